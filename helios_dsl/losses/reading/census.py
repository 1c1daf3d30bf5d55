"""What must be known of a whole table before any of its trials can be laid out."""

from collections.abc import Mapping, Sequence

import numpy as np

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import Diagnostic, error, listed, note, warning
from helios_dsl.losses.columns import Column
from helios_dsl.losses.currency import StatedCurrency, currencies_in, refuse_clash, refuse_mixture
from helios_dsl.losses.reading.event_ids import doubtful_event
from helios_dsl.losses.reading.names import RUNS, flag, matching
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.schema import Format
from helios_dsl.losses.reading.table import Table
from helios_dsl.losses.reading.units import written_currencies
from helios_dsl.losses.trials import checked_count, name_indices, record_weights, whole_ids
from helios_dsl.terms.predicates import column_key

_MOST_VALUES = 1000
_MOST_TYPED_ROWS = 100_000
_MEAN_SAMPLE, _ANALYTICAL, _SAMPLED = -1, 1, 2


class Census:
    def __init__(self, form: Format, options: ReadOptions) -> None:
        self.form = form
        self.options = options
        # The least and the greatest trial id, each with a place that has it.
        self.lowest: tuple[int, str] | None = None
        self.highest: tuple[int, str] | None = None
        # Every trial id, for as long as the table may be a list of years that someone typed.
        self.ids: set[int] | None = set()
        self._rows = 0
        self.is_empty = True
        # For trials that have names: each one's id, less 1.
        self.names: dict[str, int] = {}
        # By trial id, NaN where it has no row.
        self.weights: Floats = np.zeros(0)
        self.samples: set[int] = set()
        # The sample ids or types of the rows that are selected, and 1 for a row that has none.
        self.chosen_samples: set[int] = set()
        self.spans_years = False
        self.doubt: Diagnostic | None = None
        # By spelling: the currencies in the cells of the amounts, and those in a column of their own.
        self._signs: dict[str, StatedCurrency] = {}
        self._codes: dict[str, StatedCurrency] = {}
        self._values: dict[str, dict[str, str]] = {name: {} for name in (*form.dimensions, *form.watched, *form.select)}

    def add(self, table: Table) -> Integers | None:
        """Gives the trial id of each row that helps to number the trials, if there are any."""
        if not len(table):
            return None
        self.is_empty = False
        chosen = selected(table, self.form.select)
        for name, values in self._values.items():
            codes, labels = table.column(name).coded
            for code in _distinct(codes if chosen is None or name in self.form.select else codes[chosen]):
                if len(values) < _MOST_VALUES or _same(labels[code]) in map(_same, self.form.select.get(name, ())):
                    values.setdefault(_same(labels[code]), labels[code])
        self._add_samples(table, chosen)
        # Ids that are numbers are not doubted, so a survey does not read them.
        if self.doubt is None and self.form.roles.get("event") in table.names and not self.form.is_event_table:
            self.doubt = doubtful_event(table, self.form.roles["event"], merges=self.options.repeats == "merge")
        self._add_currencies(table, chosen)
        runs = {name: self.form.select[name] for name in matching(self.form.select, RUNS)}
        if self.form.is_period_table and (in_run := selected(table, runs)) is not None:
            table = table.keep(in_run)
        return self._add_trials(table) if "trial" in self.form.roles and len(table) else None

    def _add_samples(self, table: Table, chosen: Flags | None) -> None:
        columns = [whole_numbers(table, name) for name in self.form.named("sample_id", "sample_type")]
        for values in columns:
            self.samples.update(_distinct(values))
        if columns:
            self.chosen_samples.update(self.samples if chosen is None else _distinct(columns[0][chosen]))
        elif chosen is None or chosen.any():
            self.chosen_samples.add(1)

    def _add_currencies(self, table: Table, chosen: Flags | None) -> None:
        for name in self.form.money:
            if name in table.names and (signs := written_currencies(table, name)):
                for each in signs if chosen is None else written_currencies(table.keep(chosen), name):
                    self._signs.setdefault(each.spelled, each)
        for column in map(table.column, self.form.named("currency")):
            own = column if chosen is None else column.take(np.flatnonzero(chosen))
            self._codes |= {each.spelled: each for each in currencies_in(own, table.origin.name)[:_MOST_VALUES]}

    def currencies(self) -> tuple[StatedCurrency, ...]:
        """Refuses to add up several unasked."""
        refuse_mixture(self._signs.values(), "convert the amounts to one currency")
        if self._codes and (name := self.form.roles["currency"]) not in self.form.select:
            choice = flag("select", name, next(iter(self._codes)))
            hint = f"choose one, as in {choice}; if the losses are all in one currency already, use --column currency="
            refuse_mixture(self._codes.values(), hint)
        labelled = [each for name in self.form.money for each in self.form.units.get(column_key(name), ())]
        for each in labelled:
            refuse_clash(labelled, each)
        return (*labelled, *self._signs.values(), *self._codes.values())

    def _add_trials(self, table: Table) -> Integers:
        roles, origin = self.form.roles, table.origin
        column = table.column(roles["trial"])
        may_have_names = self.lowest is None and not self.form.is_period_table
        if self.names or (may_have_names and whole_ids(column, origin) is None):
            ids = name_indices(column, self.names, origin) + 1
        else:
            ids = whole_numbers(table, column.name)
        low, high = int(ids.min()), int(ids.max())
        if self.lowest is None or low < self.lowest[0]:
            self.lowest = low, origin.place(int(np.argmax(ids == low)))
        if low < 0:
            raise error("bad-trial", f"the trial at {self.lowest[1]} is {low}", "number the trials from 1")
        if self.highest is None or high > self.highest[0]:
            self.highest = high, origin.place(int(np.argmax(ids == high)))
        self._rows += len(ids)
        if self.ids is not None and self._rows <= _MOST_TYPED_ROWS and high < 100_000:
            self.ids.update(np.flatnonzero(np.bincount(ids)).tolist())
        else:
            self.ids = None
        if "weight" in roles:
            if (short := checked_count(max(high, 1)) + 1 - len(self.weights)) > 0:
                self.weights = np.append(self.weights, np.full(max(short, len(self.weights)), np.nan))
            record_weights(self.weights, ids, table.amounts(roles["weight"], "weight"), column, origin)
        if self.form.is_period_table and not self.spans_years and self.form.named("year", "date"):
            steps = np.diff(whole_numbers(table, roles["year"])) if "year" in roles else _year_steps(table, self.form)
            self.spans_years = bool(steps.any() and ((steps != 0) & (np.diff(ids) == 0)).any())
        return ids

    @property
    def is_historical(self) -> bool:
        runs = (self.form.select.get(name) or self._values[name] for name in matching(self._values, RUNS))
        return any(_same(value).startswith("hist") for values in runs for value in values)

    def choices(self, table: str) -> list[Diagnostic]:
        """Refuses to add up the values of a reporting dimension unasked."""
        notes = []
        for name, wanted in self.form.select.items():
            for value in wanted:
                if _same(value) not in self._values[name]:
                    hint = f"its values are {listed(self._values[name].values())}"
                    raise error("unknown-value", f"no row of {table} has {name} = {value}", hint)
            notes.append(note("selected-rows", f"read only the rows with {name} = {listed(wanted, 'or')}"))
        for name in (*self.form.dimensions, *self.form.watched):
            if len(values := list(self._values[name].values())) < 2:
                continue
            spelled = listed(value or "(blank)" for value in values)
            hint = f"choose one, as in {flag('select', name, values[0])}"
            if not self.form.is_event_table:
                hint += "; repeat the flag to add several together"
            if name in self.form.dimensions:
                message = f"{table} has losses for several values of {name}, which may overlap: {spelled}"
                raise error("several-views", message, hint)
            notes.append(warning("several-views", f"losses are added over all the values of {name}: {spelled}", hint))
        return notes

    def sampling(self, table: str) -> tuple[int | None, int, list[Diagnostic]]:
        """For Oasis: the one sample id or type to read, or else the number of samples in each period."""
        if not (columns := self.form.named("sample_id", "sample_type")) or not self.samples:
            return None, 1, []
        by_id = "sample_id" in self.form.roles
        mean = _MEAN_SAMPLE if by_id else _ANALYTICAL
        has = {"mean": mean in self.samples, "samples": max(self.samples) > 0 if by_id else _SAMPLED in self.samples}
        wanted = self.options.sample or ("samples" if has["samples"] else "mean")
        other = "mean" if wanted == "samples" else "samples"
        if not has[wanted] or 0 in self.samples:
            message = f"{table} has no {wanted} to read: its values of {columns[0]} are {listed(sorted(self.samples))}"
            hint = f"use --sample {other}" if has[other] and not has[wanted] else "number the samples from 1"
            raise error("bad-sample", message, hint)
        hint_text = f"--sample {other} takes the {other} instead" if has[other] else None
        if by_id and wanted == "samples":
            message = f"took the samples ({columns[0]} 1 to {max(self.samples)}): each sample of a period is a trial"
            return None, max(self.samples), [note("sample", message, hint_text)]
        only = mean if wanted == "mean" else _SAMPLED
        what = "mean loss" if wanted == "mean" else "average over the samples"
        return only, 1, [note("sample", f"took each event's {what} ({columns[0]} {only})", hint_text)]


def _distinct(values: Integers) -> list[int]:
    """In rising order. Counting a few small values is far quicker than `np.unique`."""
    if not len(values) or (high := int(values.max())) - (low := int(values.min())) > len(values):
        return np.unique(values).tolist()
    return [low] if low == high else (np.flatnonzero(np.bincount(values - low)) + low).tolist()


def _year_steps(table: Table, form: Format) -> Integers:
    return np.abs(np.diff(table.dates(form.roles["date"]))) // np.timedelta64(366, "D")


def _same(label: str) -> str:
    return label.strip().casefold().removesuffix(".0")


def selected(table: Table, select: Mapping[str, Sequence[str]]) -> Flags | None:
    chosen = None
    for name, values in select.items():
        codes, labels = table.column(name).coded
        wanted = set(map(_same, values))
        matches = np.array([_same(label) in wanted for label in labels], dtype=bool)[codes]
        chosen = matches if chosen is None else chosen & matches
    return chosen


def whole_numbers(table: Table, name: str) -> Integers:
    column: Column = table.column(name)
    numbers = whole_ids(column, table.origin, name)
    if numbers is None:
        row = column.first_text_row()
        message = f"the {name} at {table.origin.place(row)} is {column.spelled(row)[:60]!r}"
        raise error("bad-trial", message, "give a whole number there, or remove the row")
    return numbers
