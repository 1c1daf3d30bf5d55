"""From a census to the trials: how many there are, what each weighs, and which one a row is in, if any."""

import math
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import Diagnostic, error, note, warning
from helios_dsl.losses.currency import StatedCurrency
from helios_dsl.losses.reading.cells import as_text, flags, is_numeric
from helios_dsl.losses.reading.census import Census, selected, whole_numbers
from helios_dsl.losses.reading.names import NO_VALUE
from helios_dsl.losses.reading.numerals import read_numerals, weigh_marks
from helios_dsl.losses.reading.options import Skip
from helios_dsl.losses.reading.schema import Format
from helios_dsl.losses.reading.table import Table
from helios_dsl.losses.trial_range import LeftOut, TrialRange
from helios_dsl.losses.trials import (
    CALENDAR_YEARS,
    Trials,
    checked_count,
    doubtful_years,
    guessed_first,
    number_trials,
    share_remainder,
    too_few_trials,
    trials_of_names,
    weighted,
)
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.predicates import column_key

# Oasis writes a weight to six decimals.
_ROUNDING = 5.01e-7
# A round weight is taken at its word, unremarked, if the count cannot be smaller by more than this part.
_COUNT_SLACK = 0.01


class Numbering(NamedTuple):
    form: Format
    # None for a claims list or an event table.
    trials: Trials | None
    stated_years: int | None = None
    # The one sample id or type that is read; or else each period has `samples` trials.
    only: int | None = None
    samples: int = 1
    currencies: tuple[StatedCurrency, ...] = ()
    # For a table with a trial column: the only ids to read, and whether the table writes those years with two digits.
    trial_range: TrialRange | None = None
    short_years: bool = False
    skip: tuple[Skip, ...] = ()

    def deciding(self) -> list[str]:
        """The columns that `wanted` reads."""
        asked = ("trial", "loss") if self.trial_range or self.skip else ()
        return [*self.form.select, *self.form.named("sample_id", "sample_type", *asked)]

    def wanted(self, table: Table) -> Flags | None:
        chosen = self._chosen(table)
        if not (self.trial_range or self.skip):
            return chosen
        chosen = np.ones(len(table), bool) if chosen is None else chosen
        return chosen & ~np.logical_or.reduce(list(self._dropped(table, chosen).values()))

    def kept(self, table: Table) -> Table:
        return table if (wanted := self.wanted(table)) is None else table.keep(wanted)

    def left_out(self, tables: Iterable[Table]) -> list[Diagnostic]:
        """How many of the chosen rows are out of range or _skipped, and how much. Only then are the tables read."""
        found: dict[str, LeftOut] = {}
        for table in tables if self.trial_range or self.skip else ():
            chosen = np.ones(len(table), bool) if (rows := self._chosen(table)) is None else rows
            for reason, dropped in self._dropped(table, chosen).items():
                loss = _losses_among(table, self.form.roles["loss"], dropped)
                found[reason] = found.get(reason, LeftOut(reason)).add(dropped, loss, table.origin)
        return [each for rows_of_reason in found.values() for each in rows_of_reason.notes()]

    def skipped_rows(self, tables: Iterable[Table]) -> Iterator[Table]:
        """The rows that only `skip` leaves out. The tables are read only if it is given."""
        for table in tables if self.skip else ():
            rows = self._replace(skip=()).wanted(table)
            rows = np.ones(len(table), bool) if rows is None else rows
            dropped = _skipped(_losses_among(table, self.form.roles["loss"], rows), self.skip, rows)
            yield table.keep(np.logical_or.reduce(list(dropped.values())))

    def _dropped(self, table: Table, chosen: Flags) -> dict[str, Flags]:
        dropped = {}
        if self.trial_range:
            inside = self.trial_range.holds(self._file_ids(table))
            dropped[self.trial_range.outside], chosen = chosen & ~inside, chosen & inside
        if self.skip:
            dropped |= _skipped(_losses_among(table, self.form.roles["loss"], chosen), self.skip, chosen)
        return dropped

    def _chosen(self, table: Table) -> Flags | None:
        chosen = selected(table, self.form.select)
        for name in self.form.named("sample_id", "sample_type")[:1]:
            values = whole_numbers(table, name)
            matches = values > 0 if self.only is None else values == self.only
            chosen = matches if chosen is None else chosen & matches
        return chosen

    def _file_ids(self, table: Table) -> Integers:
        """Each row's trial or period as the file numbers it. Names are numbered from 1."""
        if self.form.is_one_year:
            return np.ones(len(table), np.int64)
        if self.trials is None or not self.trials.names:
            ids = whole_numbers(table, self.form.roles["trial"])
            return self.trial_range.full_years(ids) if self.trial_range and self.short_years else ids
        codes, labels = table.column(self.form.roles["trial"]).coded
        spelled = pa.array([label.strip() for label in labels], pa.string())
        return pc.index_in(spelled, pa.array(self.trials.names)).to_numpy()[codes] + 1

    def ids(self, table: Table) -> Integers:
        """Each row's trial. The samples of a period are consecutive trials."""
        assert self.trials is not None
        ids = self._file_ids(table)
        if self.samples == 1:
            return ids
        sample, first = whole_numbers(table, self.form.roles["sample_id"]), self.trials.first
        return (ids.astype(np.int64) - first) * self.samples + sample - 1 + first


def number(census: Census, table: str) -> tuple[Numbering, list[Diagnostic]]:
    form, count, wanted, skip = census.form, census.options.trials, census.options.trial_range, census.options.skip
    notes = census.choices(table)
    only, samples, sampling = census.sampling(table)
    notes += sampling
    currencies = census.currencies()
    if not census.is_empty and not any(each > 0 if only is None else each == only for each in census.chosen_samples):
        message = f"no row of {table} has all the values that were chosen"
        raise error("unknown-value", message, "check --select and --sample")
    if census.doubt:
        notes.append(census.doubt)
    if form.needs_effective_time and count is None and not wanted:
        hint = "give the effective time with --trials: investigation_time x event sets x realisations"
        raise error("unknown-trial-count", f"{table} does not say how many years it covers", hint)
    if "trial" not in form.roles:
        return Numbering(form, Trials(1) if form.is_one_year else None, count, only, 1, currencies, skip=skip), notes
    if wanted:
        numbering, counting = _in_range(census, wanted, samples, table)
        return numbering._replace(only=only, currencies=currencies, skip=skip), notes + counting + _long(census, table)
    if census.lowest is None or census.highest is None:
        if count is None:
            message = f"{table} has no rows, so its trial count is unknown"
            raise error("no-losses", message, "export it again; if no trial has a loss, give the count with --trials")
        return Numbering(form, Trials(count)), [
            *notes,
            warning("no-losses", f"{table} has no rows, so every loss is 0"),
        ]
    if census.names:
        periods, counting = trials_of_names(list(census.names), count, form.roles["trial"], table)
    elif form.is_period_table:
        first = min(census.lowest[0], 1)
        # A model's ids are calendar years only in a historical catalogue, or where the user's count says so.
        if "weight" not in form.roles and (count is not None or census.is_historical):
            first = number_trials(census.lowest[0], census.highest[0], count)[0].first
        periods, samples, counting = _periods(census, first, census.highest[0], samples, table)
    else:
        periods, counting = number_trials(census.lowest[0], census.highest[0], count)
        counting += guessed_first(periods, census.highest[0])
        if count is None and census.ids is not None:
            counting = doubtful_years(census.ids, periods, form.roles["trial"], table) or counting
    if census.highest[0] - periods.first >= periods.size:
        raise too_few_trials(periods, *census.highest)
    trials = periods._replace(size=checked_count(periods.size * samples), samples=samples)
    if "weight" in form.roles:
        weights = _weights_of(census, periods)
        if not (form.is_period_table and _are_even(weights[~np.isnan(weights)], periods.size)):
            trials, scaling = weighted(trials, np.repeat(share_remainder(weights), samples) / samples)
            counting += scaling
    return Numbering(form, trials, count, only, samples, currencies, skip=skip), notes + counting + _long(census, table)


def _long(census: Census, table: str) -> list[Diagnostic]:
    if not census.spans_years:
        return []
    message = f"a period of {table} spans more than a year, but each is read as one contract year"
    return [warning("long-periods", message, "if annual terms should apply yearly, export one-year periods")]


def _in_range(census: Census, wanted: TrialRange, samples: int, table: str) -> tuple[Numbering, list[Diagnostic]]:
    """The trials that the user asked for. Their weights keep the proportions that they have in the whole table."""
    if census.names:
        message = f"the trials of {table} have names, such as {next(iter(census.names))}, so they have no range"
        raise error("bad-option", message, "choose them with --select, or number them")
    wanted.check_count(census.options.trials, samples)
    periods = wanted.trials
    trials, notes = periods._replace(size=checked_count(periods.size * samples), samples=samples), list[Diagnostic]()
    if census.lowest is None or census.highest is None:
        return Numbering(census.form, trials), [warning("no-losses", f"{table} has no rows, so every loss is 0")]
    lowest, highest = census.lowest[0], census.highest[0]
    is_short = lowest < 100 and wanted.first in CALENDAR_YEARS and periods.size <= 100
    is_short &= not census.form.is_period_table and "weight" not in census.form.roles
    is_short &= highest < 100 or all(each < 100 or each in CALENDAR_YEARS for each in census.ids or [highest, 100])
    if is_short:
        notes.append(note("short-years", f"the two-digit years of {table} are taken as years from {wanted.first} on"))
    elif highest < wanted.first or lowest > wanted.last:
        raise wanted.no_rows(table, lowest, highest)
    seen = census.weights[~np.isnan(census.weights)]
    if len(seen):
        first, last = min(lowest, wanted.first), max(highest, wanted.last)
        if census.form.is_period_table and (implied := _implied_periods(seen)):
            first = min(first, 1)
            last = max(last, first + checked_count(round(implied)) - 1)
            if (seen == seen[0]).all() and (seen[0] - _ROUNDING) * (wanted.last - first + 1) > 1:
                message = f"the range {wanted} goes past the {implied:,.0f} periods that the weights of {table} mean"
                raise error("bad-trial-count", message, "end it sooner, or set the weights aside with --column weight=")
        if not (census.form.is_period_table and (seen == seen[0]).all()):
            weights = share_remainder(_weights_of(census, TrialRange(first, last).trials))
            own = weights[wanted.first - first :][: periods.size]
            trials, scaling = weighted(trials, np.repeat(own, samples) / samples)
            notes += scaling
    return Numbering(census.form, trials, samples=samples, trial_range=wanted, short_years=is_short), notes


def _weights_of(census: Census, periods: Trials) -> Floats:
    """NaN for a period with no row."""
    weights = np.full(checked_count(periods.size), np.nan)
    seen = census.weights[periods.first : periods.first + periods.size]
    weights[: len(seen)] = seen
    return weights


def _implied_periods(weights: Floats) -> float | None:
    """Weights that are not probabilities, such as 1 on every row, say nothing of the count."""
    are_chances = 0 < weights.sum() <= 1 + _ROUNDING * len(weights) and weights.max() > 1e-12
    return 1 / weights.mean() if are_chances else None


def _are_even(weights: Floats, periods: int) -> bool:
    """Whether every period weighs the same: its share of 1 as rounded, or 1 itself."""
    return bool((weights == weights[0]).all() and (weights[0] == 1 or abs(weights[0] - 1 / periods) <= _ROUNDING))


def _periods(census: Census, first: int, last: int, samples: int, table: str) -> tuple[Trials, int, list[Diagnostic]]:
    """A catastrophe model's periods, and the samples in each. The table has only the periods with a loss."""
    count, least = census.options.trials, last - first + 1
    weights = census.weights[~np.isnan(census.weights)]
    implied = _implied_periods(weights)
    is_equal = implied is not None and bool((weights == weights[0]).all())
    if count is not None:
        periods, samples = _stated_periods(count, samples, least, implied)
        if is_equal and implied and not _are_even(weights, periods):
            message = f"the trial count is {count:,}, but the weights of {table} mean {implied:,.0f} periods"
            hint = "leave out --trials, or set the weights aside with --column weight="
            raise error("bad-trial-count", message, hint)
        message = f"the {periods * samples:,} trials are {periods:,} periods of {samples:,} samples"
        notes = [note("derived-trials", message)] if samples > 1 else []
        notes += guessed_first(Trials(periods, first), last) if first > 1 else []
        return Trials(periods, first), samples, notes
    if implied is None:
        source = f"the calendar years {first} to {last}" if first > 1 else "its largest id"
        message = f"{table} does not say how many periods it has: took {least:,}, from {source}"
        hint = "if the last periods have no loss, every figure is too high: give the true count with --trials"
        if first <= 1 and census.lowest and (start := number_trials(census.lowest[0], last, None)[0].first) > 1:
            hint = f"give the true count with --trials, which is {last - start + 1} if the ids are calendar years"
        found = warning("derived-trials", message + _in_all(least, samples), hint)
        return Trials(checked_count(least), first, is_open=True), samples, [found]
    periods = checked_count(max(round(implied), least + (len(weights) == least and weights.sum() < 1 - 1e-3)))
    if is_equal and (periods > round(implied) or _is_rounded(float(weights[0]), periods)):
        message = f"the period weight in {table} is {weights[0]:g}, which does not settle the number of periods"
        raise error("unknown-trial-count", message, "give the count with --trials")
    message = f"took {periods:,} periods from the weights{_in_all(periods, samples)}"
    if is_equal and _is_in_millionths(weight := float(weights[0])):
        fewest, most = max(least, math.ceil(1 / (weight + 5e-7))), round(1 / (weight - 5e-7))
        if fewest < (1 - _COUNT_SLACK) * periods:
            message += f", but {weight:.6f} fits any count from {fewest:,} to {most:,}"
            return Trials(periods, first), samples, [warning("derived-trials", message, "give the count with --trials")]
    if not _are_even(weights, periods) and len(weights) < periods:
        message += f"; the {periods - len(weights):,} with no row share the remaining {max(1 - weights.sum(), 0):.6g}"
    return Trials(periods, first), samples, [note("derived-trials", message)]


def _in_all(periods: int, samples: int) -> str:
    return f", and so {periods * samples:,} trials" if samples > 1 else ""


def _stated_periods(count: int, samples: int, least: int, implied: float | None) -> tuple[int, int]:
    """The user's count is of trials where that fits the table, and otherwise of periods."""
    known = max(round(implied or 0), least)
    if implied and samples > 1 and not count % known and (count == known or count >= known * samples):
        # The last samples may have had no loss at all.
        return known, max(count // known, samples)
    return (count, samples) if count % samples or count // samples < least else (count // samples, samples)


def _is_in_millionths(weight: float) -> bool:
    millionths = max(round(weight * 1e6), 1)
    return abs(weight * 1e6 - millionths) <= 1e-6 * millionths


def _is_rounded(weight: float, periods: int) -> bool:
    """0.000033 stands for any count near 30,303, but 0.000020 is taken at its word."""
    if not _is_in_millionths(weight) or not 1_000_000 % round(weight * 1e6):
        return False
    return any(abs(weight - 1 / other) <= _ROUNDING for other in (max(periods - 1, 0.5), periods + 1))


def _losses_among(table: Table, name: str, rows: Flags) -> Floats:
    """The losses of these rows. Any other row, and one that says in a word that it has no amount, has NaN."""
    if not is_numeric(cells := table.cells.table[name]):
        rows = rows & ~flags(pc.is_in(pc.utf8_lower(as_text(cells)), pa.array(NO_VALUE)))
    if rows.all():
        return table.amounts(name)
    loss = np.full(len(table), np.nan)
    loss[rows] = table.keep(rows).amounts(name)
    return loss


def _skipped(loss: Floats, kinds: Collection[Skip], rows: Flags) -> dict[str, Flags]:
    """Those of these rows that are left out, by the reason."""
    found = {"blank": np.isnan(loss), "negative": (loss < 0) & np.isfinite(loss)}
    return {f"with a {kind} loss": rows & found[kind] for kind in kinds}


def lost_amounts(skipped_rows: Iterable[Table], loss: str, needs: Needs) -> list[Diagnostic]:
    """What the skipped rows hold in the other columns that a contract adds up, such as expenses."""
    keys, lost = needs.added - {column_key(loss)}, dict[str, LeftOut]()
    for table in skipped_rows if keys else ():
        for name in (name for name in table.names if column_key(name) in keys):
            cells = as_text(table.cells.table[name])
            values = read_numerals(cells, table.dialect.decimal or weigh_marks(cells).mark or "point").values
            lost[name] = lost.get(name, LeftOut(name)).add(values > 0, values, table.origin)
    return [
        warning(
            "left-out-rows",
            f"the skipped rows take {each.amount:,.2f} of column {name} with them, as at {each.first_place}",
            "to keep those amounts, write 0 for the loss",
        )
        for name, each in lost.items()
        if each.rows
    ]
