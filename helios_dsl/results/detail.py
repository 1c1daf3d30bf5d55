"""Every trial's amounts written out, and one trial's statement of account."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_dsl.diagnostics import error, listed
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
from helios_dsl.results.writing import Columns, table_writer
from helios_dsl.terms.build import allocated
from helios_dsl.terms.detail import annual_limit, as_it_falls_due, details
from helios_dsl.terms.nodes import OCCURRENCE, RISK, Grain
from helios_dsl.terms.outputs import Output
from helios_dsl.terms.predicates import column_key
from helios_dsl.terms.treaty import Treaty
from helios_dsl.threads import as_needed

_GRAINS = {"occurrence": OCCURRENCE, "row": RISK}


def write_detail(
    evaluation: TrialEvaluation,
    treaty: Treaty,
    outputs: Mapping[str, Output],
    path: str | os.PathLike[str],
    per: str,
) -> list[str]:
    if per != "trial" and per not in _GRAINS:
        raise error("bad-option", f"per is {per!r}", "give trial, occurrence or row")
    with table_writer(path) as writer:
        if per == "trial":
            for columns in _by_trial(evaluation, outputs):
                writer.write(columns)
            return []
        account = _Account(evaluation, treaty, outputs, _GRAINS[per])
        batches = evaluation.every_column()
        # Rows that were put in order must be put back all at once, and an occurrence's columns need one type.
        is_whole = batches.is_in_memory and (per != "row" or batches.parts[0]().order is not None)
        parts = batches.parts if is_whole else in_runs(batches, account.job.part_rows)
        for columns in as_needed(lambda part: account.columns(part()), parts, evaluation.cache.settings.threads):
            writer.write(columns)
    return account.notes()


def statement(
    evaluation: TrialEvaluation, treaty: Treaty, outputs: Mapping[str, Output], label: str
) -> list[dict[str, Any]]:
    year = one_trial(evaluation.every_column(), label)
    columns = _Account(evaluation, treaty, outputs, OCCURRENCE).columns(year)
    cells = {name: _cells(values) for name, values in columns.items()}
    return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]


def _cells(values: NDArray[Any] | Column) -> list[Any]:
    if isinstance(values, np.ndarray):
        return (values.astype(str) if values.dtype.kind == "M" else values).tolist()
    codes, labels = values.coded
    return [labels[code] for code in codes.tolist()]


def _by_trial(evaluation: TrialEvaluation, outputs: Mapping[str, Output]) -> Iterator[Columns]:
    trials = evaluation.cache.batches.trials
    amounts = {name: evaluation.cache.series(each.annual) for name, each in outputs.items() if each.role != "account"}
    names = trials.labels() if trials.names else None
    for part in chunks(trials.size):
        labels = trials.first + np.arange(part.start, part.stop) if names is None else names[part]
        weights = {} if trials.weights is None else {"trial.weight": trials.weights[part]}
        yield {"trial": labels, **{name: series[part] for name, series in amounts.items()}, **weights}


class _Account:
    """The input's columns and the amounts, for each occurrence or each row."""

    def __init__(
        self, evaluation: TrialEvaluation, treaty: Treaty, outputs: Mapping[str, Output], grain: Grain
    ) -> None:
        self._cache = evaluation.cache
        self._outputs = outputs
        self._grain = grain
        self._details = details(outputs, grain)
        contracts = treaty.contracts if grain == OCCURRENCE else {}
        self._limits = {name: float(limit) for name in contracts if (limit := annual_limit(contracts[name].term))}
        terms = {name: detail.term for name, detail in self._details.items()}
        # A limit is used up in order of time, even where the recovery is shown pro rata.
        for name in self._limits:
            terms[f"{name}.limit_left"] = allocated(as_it_falls_due(contracts[name].term), grain)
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
        trial = segments.owners(layout.row_starts() if self._grain == RISK else layout.trial_starts)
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
        for name, limit in self._limits.items():
            left = limit - segments.running_totals(amounts[f"{name}.limit_left"], segments.openings(trial))
            amounts[f"{name}.limit_left"] = np.where(left > (limit + gross[trial]) * RELATIVE, left, 0.0)
        taken = set(map(column_key, amounts))
        given = {
            f"input.{name}" if column_key(name) in taken else name: values
            for name, values in self._given(layout, trial)
        }
        columns: dict[str, NDArray[Any] | Column] = {**given, **amounts}
        if self._grain == OCCURRENCE or layout.order is None:
            return columns
        in_file_order = np.empty_like(layout.order)
        in_file_order[layout.order] = np.arange(len(layout.order))
        return {name: values.take(in_file_order) for name, values in columns.items()}

    def notes(self) -> list[str]:
        unit = "rows" if self._grain == RISK else "occurrences"
        spread = [name for name, detail in self._details.items() if detail.is_allocated]
        notes = [f"allocated to {unit} in proportion to their own input: {listed(spread)}"] if spread else []
        if self._short:
            notes.append(
                f"warning: the {unit} add up to less than the trials for {listed(sorted(self._short))}, "
                "since it pays where there is no loss to allocate to"
            )
        if self._negative:
            notes.append(
                f"warning: {listed(sorted(self._negative))} is negative in some {unit}: more is paid than was lost"
            )
        if self._unordered:
            notes.append(f"the losses have no date or sequence, so their order in the file decides what the {unit} get")
        return notes

    def _given(self, layout: Layout, trial: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any] | Column]]:
        starts = layout.occurrence_starts if self._grain == OCCURRENCE else None
        if "trial" not in layout.columns:
            trials = layout.trials
            yield (
                "trial",
                trials.labels()[layout.first + trial] if trials.names else trials.first + layout.first + trial,
            )
        for key, column in layout.columns.items():
            if starts is None:
                yield column.name, column
            elif key == "date" and layout.dates is not None and layout.real_dates:
                yield column.name, layout.dates.astype("datetime64[D]")
            elif key == layout.loss_column and column.numbers is not None:
                yield column.name, np.add.reduceat(column.numbers, starts[:-1]) if len(trial) else np.zeros(0)
            else:
                yield column.name, _where_constant(column, layout)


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
