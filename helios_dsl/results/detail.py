"""Every trial's amounts written out, and one trial's statement of account."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from helios_dsl.arrays import Floats, Integers
from helios_dsl.diagnostics import error, listed
from helios_dsl.diagnostics.notes import Note
from helios_dsl.engines.job import Job
from helios_dsl.engines.requests import Want
from helios_dsl.engines.series import chunks
from helios_dsl.engines.suitability import differs_from_previous
from helios_dsl.engines.vector import segments
from helios_dsl.engines.vector.residue import RELATIVE
from helios_dsl.losses.columns import Column, TextColumn
from helios_dsl.losses.layout import Layout
from helios_dsl.losses.slicing import in_runs, one_trial
from helios_dsl.results.by_trial import TrialEvaluation
from helios_dsl.results.writing import Columns, arrow_table, write_table
from helios_dsl.terms.build import allocated
from helios_dsl.terms.calendar import years_in
from helios_dsl.terms.detail import as_it_falls_due, details, written_limits
from helios_dsl.terms.nodes import OCCURRENCE, RISK, YEAR, Grain, Term
from helios_dsl.terms.outputs import Output
from helios_dsl.terms.predicates import column_key
from helios_dsl.terms.treaty import Treaty
from helios_dsl.threads import as_needed


class TrialDetail(NamedTuple):
    """A run's amounts by trial, year, occurrence or row."""

    evaluation: TrialEvaluation
    treaty: Treaty
    outputs: Mapping[str, Output]

    def write(self, path: str | os.PathLike[str], per: str) -> list[Note]:
        parts, notes = self._lines(per)
        write_table(path, parts)
        return list(notes)

    def table(self, per: str) -> Any:
        lines, _ = self._lines(per, typed=True)
        parts = list(map(arrow_table, lines))
        table = pa.concat_tables(part.cast(parts[0].schema) for part in parts)
        for place, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
            is_timed = pa.types.is_timestamp(column.type)
            if is_timed and (days := column.cast(pa.date32())).cast(column.type).equals(column):
                table = table.set_column(place, name, days)
        return table

    def statement(self, label: str) -> list[dict[str, Any]]:
        year = one_trial(self.evaluation.with_columns(), label)
        columns = _Account(self, OCCURRENCE, ids=True, dates=False).columns(year)
        cells = {name: _cells(values) for name, values in columns.items()}
        return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]

    def _lines(self, per: str, *, typed: bool = False) -> tuple[Iterator[Columns], Iterable[Note]]:
        """The lines, a part at a time, and the notes on them, which are to be read after the last part."""
        evaluation = self.evaluation
        if per in ("trial", "year"):
            read = evaluation.by_year if per == "year" else lambda output: output.annual
            terms = {name: read(output) for name, output in self.outputs.items() if output.role != "account"}
            lacking = listed(name for name, term in terms.items() if term is None)
            notes = [Note(f"left out, as amounts of the whole term and of no one year: {lacking}")] if lacking else []
            return _totals(evaluation, {name: x for name, x in terms.items() if x}, by_year=per == "year"), notes
        if per not in ("occurrence", "row"):
            raise error("bad-option", f"per is {per!r}", "give trial, year, occurrence or row")
        batches = evaluation.with_columns(row_dates=typed and per == "row")
        account = _Account(self, RISK if per == "row" else OCCURRENCE, ids=typed, dates=typed)
        # Rows that were put in order must be put back all at once, and an occurrence's columns need one type.
        is_whole = batches.is_in_memory and (per != "row" or batches.parts[0]().order is not None)
        parts = batches.parts if is_whole else in_runs(batches, account.job.part_rows)
        lines = as_needed(lambda part: account.columns(part()), parts, evaluation.cache.settings.threads)
        return lines, account.notes()


def _cells(values: NDArray[Any] | Column) -> list[Any]:
    if isinstance(values, np.ndarray):
        return (values.astype(str) if values.dtype.kind == "M" else values).tolist()
    codes, labels = values.coded
    return [labels[code] for code in codes.tolist()]


def _totals(evaluation: TrialEvaluation, terms: Mapping[str, Term], *, by_year: bool) -> Iterator[Columns]:
    """A line for each trial, or for each of its contract years."""
    cache = evaluation.cache
    trials, lines = cache.batches.trials, cache.batches.years if by_year else 1
    cache.compute(Want(leaf) for term in terms.values() for leaf in cache.leaves(term))
    amounts = {name: cache.series(term) for name, term in terms.items()}
    names = trials.labels() if trials.names else None
    for part in chunks(trials.size):
        labels = trials.first + np.arange(part.start, part.stop) if names is None else names[part]
        weights = {} if trials.weights is None else {"trial.weight": trials.weights[part]}
        years = {"trial.year": np.tile(np.arange(1, lines + 1), len(labels))} if by_year else {}
        own = {name: series[part.start * lines : part.stop * lines] for name, series in amounts.items()}
        yield {"trial": labels.repeat(lines), **years, **own, **weights}


class _Account:
    """The input's columns and the amounts, for each occurrence or each row."""

    def __init__(self, run: TrialDetail, grain: Grain, *, ids: bool, dates: bool) -> None:
        """With `ids` and `dates`, those columns are as they were read, not as they were spelled."""
        evaluation, treaty, outputs = run
        self._ids, self._dates = ids, dates
        self._cache = evaluation.cache
        self._outputs = outputs
        self._grain = grain
        self._details = details(outputs, grain)
        contracts = treaty.contracts if grain == OCCURRENCE else {}
        years = years_in(treaty.period)
        self._limits = {name: caps for name in contracts if (caps := written_limits(contracts[name].base, years))}
        terms = {name: detail.term for name, detail in self._details.items()}
        # A limit is used up in order of time, even where the recovery is shown pro rata.
        for name in self._limits:
            terms[f"{name}.limit_left"] = allocated(as_it_falls_due(contracts[name].base), grain)
        self._names = list(terms)
        self.job = Job([Want(term) for term in terms.values()], None, self._cache.settings)
        self._by_trial = {
            name: self._cache.series(outputs[name].annual) for name, each in self._details.items() if each.is_allocated
        }
        self._short: set[str] = set()
        self._negative: set[str] = set()
        self._unordered = False

    def columns(self, layout: Layout) -> Columns:
        answers, findings = self.job.answers(layout, self._cache.settings.threads)
        if findings.unordered:
            self._unordered = True
        amounts = dict(zip(self._names, answers, strict=True))
        trial = self._owners(layout.trial_starts, layout)
        year = trial if layout.year_starts is None else self._owners(layout.year_starts, layout)
        gross = segments.totals(trial, amounts["subject"], layout.size)
        for name, detail in self._details.items():
            if self._outputs[name].role == "net":
                amounts[name][np.abs(amounts[name]) <= amounts["subject"] * RELATIVE] = 0.0
                if amounts[name].min(initial=0) < 0 and (amounts[name] < -gross[trial] * RELATIVE).any():
                    self._negative.add(name)
            if detail.is_allocated:
                whole = self._by_trial[name][layout.first : layout.first + layout.size]
                if (np.abs(segments.totals(trial, amounts[name], layout.size) - whole) > 1e-9 * (gross + whole)).any():
                    self._short.add(name)
        for name, caps in self._limits.items():
            paid = amounts[f"{name}.limit_left"]
            lefts = [_left(float(cap), paid, year if by == YEAR else trial, gross[trial]) for by, cap in caps.items()]
            amounts[f"{name}.limit_left"] = np.min(lefts, axis=0)
        # The input's own column says which trial a line is in, unless a trial is a sample or several years.
        has_own = "trial" in layout.columns and layout.years == 1 and not (self._ids and layout.trials.samples > 1)
        places = {} if has_own else _places(layout, trial, year)
        taken = set(map(column_key, [*amounts, *places]))
        given = {f"input.{name}" if column_key(name) in taken else name: values for name, values in self._given(layout)}
        if has_own and self._ids:
            given[layout.columns["trial"].name] = _places(layout, trial, year)["trial"]
        moments = layout.dates if self._grain == OCCURRENCE else layout.row_dates
        if self._dates and layout.real_dates and moments is not None:
            heading = layout.columns["date"].name if "date" in layout.columns else "date"
            given["input.date" if "date" in taken else heading] = (
                moments.astype("datetime64[D]") if self._grain == OCCURRENCE else moments
            )
        elif self._dates and self._cache.batches.method == "simulate" and layout.dates is not None:
            starts = layout.occurrence_starts if self._grain == RISK else None
            days = layout.dates.astype("datetime64[D]")
            given["input.date" if "date" in taken else "date"] = (
                days if starts is None else days.repeat(np.diff(starts))
            )
        columns: dict[str, NDArray[Any] | Column] = {**places, **given, **amounts}
        if self._grain == OCCURRENCE or layout.order is None:
            return columns
        in_file_order = np.empty_like(layout.order)
        in_file_order[layout.order] = np.arange(len(layout.order))
        return {name: values.take(in_file_order) for name, values in columns.items()}

    def notes(self) -> Iterator[Note]:
        unit = "rows" if self._grain == RISK else "occurrences"
        if spread := listed(name for name, detail in self._details.items() if detail.is_allocated):
            yield Note(f"allocated to {unit} in proportion to their own input: {spread}")
        if short := listed(sorted(self._short)):
            cause = "since it pays where there is no loss to allocate to"
            yield Note(f"the {unit} add up to less than the trials for {short}, {cause}", "warning")
        if negative := listed(sorted(self._negative)):
            yield Note(f"{negative} is negative in some {unit}: more is paid than was lost", "warning")
        if self._unordered:
            yield Note(f"the losses have no date or sequence, so their order in the file decides what the {unit} get")

    def _owners(self, starts: Integers, layout: Layout) -> Integers:
        """The trial or year of each line, given the occurrence at which each starts."""
        rows = layout.occurrence_starts if self._grain == RISK else None
        return segments.owners(starts if rows is None else rows[starts])

    def _given(self, layout: Layout) -> Iterator[tuple[str, NDArray[Any] | Column]]:
        starts = layout.occurrence_starts if self._grain == OCCURRENCE else None
        for key, column in layout.columns.items():
            if starts is None:
                yield column.name, column
            elif key == "date" and layout.dates is not None and layout.real_dates:
                yield column.name, layout.dates.astype("datetime64[D]")
            elif key == layout.loss_column and column.numbers is not None:
                yield column.name, np.add.reduceat(column.numbers, starts[:-1]) if len(layout.loss) else np.zeros(0)
            else:
                yield column.name, _where_constant(column, layout)


def _places(layout: Layout, trial: Integers, year: Integers) -> dict[str, NDArray[Any]]:
    """Which trial and contract year each line is in."""
    trials = layout.trials
    labels = trials.labels()[layout.first + trial] if trials.names else trials.first + layout.first + trial
    return {"trial": labels} | ({"trial.year": year % layout.years + 1} if layout.years > 1 else {})


def _left(limit: float, paid: Floats, owners: Integers, gross: Floats) -> Floats:
    left = limit - segments.running_totals(paid, segments.openings(owners))
    return np.where(left > (limit + gross) * RELATIVE, left, 0.0)


def _where_constant(column: Column, layout: Layout) -> Column:
    """Each occurrence's value, and a blank where its rows differ."""
    assert layout.occurrence_starts is not None
    first_rows = layout.occurrence_starts[:-1]
    differing = np.searchsorted(first_rows, np.flatnonzero(differs_from_previous(column, layout)), side="right") - 1
    column = column.take(first_rows)
    if not len(differing):
        return column
    codes, labels = column.coded
    codes = codes.astype(np.intp)
    codes[differing] = len(labels)
    return TextColumn(column.name, codes, [*labels, ""])
