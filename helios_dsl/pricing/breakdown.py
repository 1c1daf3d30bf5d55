"""Each result's expected loss and TVaR, shared out by the values of a column."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import error
from helios_dsl.diagnostics.keywords import for_the_caller
from helios_dsl.engines.job import Job
from helios_dsl.engines.requests import Want
from helios_dsl.engines.vector.residue import RELATIVE
from helios_dsl.losses.columns import Column
from helios_dsl.losses.layout import Layout
from helios_dsl.losses.slicing import in_runs
from helios_dsl.models.sampling import ranges
from helios_dsl.results.outcome import Outcome, checked_level
from helios_dsl.results.result import Result, checked_result, parts_of, trial_evaluation_of, with_trials
from helios_dsl.results.summary import LEVELS, SUMMARISED, figure, measure_key
from helios_dsl.terms import faults
from helios_dsl.terms.detail import details
from helios_dsl.terms.needs import needs_of
from helios_dsl.terms.nodes import RISK
from helios_dsl.terms.predicates import column_key, fold_text
from helios_dsl.threads import as_needed

_BLANK, _UNALLOCATED = "(blank)", "(unallocated)"


def breakdown(result: Result, column: str, levels: Sequence[float] = LEVELS) -> dict[str, Any]:
    """What `helios run --by COLUMN` adds to the JSON: each result's mean and TVaR by the column's values.

    A value's share of TVaR is its mean amount in that result's own worst years, so the shares add up to the whole.
    """
    result = with_trials(checked_result(result))
    evaluation = trial_evaluation_of(result, "a breakdown by a column")
    outputs, key, settings = parts_of(result).outputs, column_key(str(column)), evaluation.cache.settings
    terms = {name: each.term for name, each in details(outputs, RISK).items() if outputs[name].role in SUMMARISED}
    job = Job([Want(term) for term in terms.values()], None, settings)
    batches = evaluation.with_columns(frozenset({key, *(needs_of(terms.values(), None).columns or ())}))
    trials, gross = batches.trials, result["subject"].values
    tails = {
        name: [Tail(result[name], checked_level(level), gross, trials.weights) for level in levels] for name in terms
    }

    def measured(part: Callable[[], Layout]) -> tuple[Column, list[list[_Weighted]]]:
        """The column, and for each result the amounts that count towards its mean and towards each TVaR."""
        layout = part()
        if key not in layout.columns:
            raise faults.missing_column(column, layout.columns, layout.origin.name, None)
        own, starts = slice(layout.first, layout.first + layout.size), layout.row_starts()
        chances = np.full(layout.size, 1 / trials.size) if trials.weights is None else trials.weights[own]
        by_row = np.repeat(chances, np.diff(starts))
        return layout.columns[key], [
            [
                _Weighted(slice(None), amounts * by_row),
                *(_in_tail(amounts, starts, chances * tail.density(own)) for tail in tails[name]),
            ]
            for name, amounts in zip(terms, job.answers(layout, settings.threads)[0], strict=True)
        ]

    labels, whole = _Labels(column), np.zeros((len(terms), 1 + len(levels), limits.BREAKDOWN_VALUES))
    for values, found in as_needed(measured, in_runs(batches, job.part_rows), settings.threads):
        codes = labels.codes(values)
        for index, measure in np.ndindex(whole.shape[:2]):
            # Row by row onto the sums so far, so that no figure depends on where the parts end.
            np.add.at(whole[index, measure], codes[found[index][measure].rows], found[index][measure].amounts)
    sums = dict(zip(terms, whole[:, :, : len(labels.names)], strict=True))
    return _as_json(result, column, labels.names, sums, levels)


class _Weighted(NamedTuple):
    """Some of a part's rows, and their amounts times their weights."""

    rows: Integers | slice
    amounts: Floats


def _in_tail(amounts: Floats, starts: Integers, weights: Floats) -> _Weighted:
    """`weights` is by trial, and 0 for most."""
    trials = np.flatnonzero(weights)
    sizes = starts[trials + 1] - starts[trials]
    rows = ranges(starts[trials], sizes)
    return _Weighted(rows, amounts[rows] * np.repeat(weights[trials], sizes))


class Tail:
    """A result's worst years. The trials that tie at VaR share what is left of the tail's probability."""

    def __init__(self, outcome: Outcome, level: float, gross: Floats, weights: Floats | None) -> None:
        self._values, self._gross, self._beyond = outcome.values, gross, 1 - level
        self._var = outcome.var(level) or 0.0
        above, at = (_chance(flags, weights) for flags in self._sides(slice(None)))
        self._part_of_tie = min(max((self._beyond - above) / at, 0.0), 1.0)

    def density(self, part: slice) -> Floats:
        above, at = self._sides(part)
        return (above + at * self._part_of_tie) / self._beyond

    def _sides(self, part: slice) -> tuple[Any, Any]:
        gap, residue = self._values[part] - self._var, RELATIVE * (self._gross[part] + abs(self._var))
        return gap > residue, np.abs(gap) <= residue


def _chance(flags: Flags, weights: Floats | None) -> float:
    return float(np.count_nonzero(flags) / len(flags) if weights is None else np.average(flags, weights=weights))


class _Labels:
    """The values seen so far, matched as `where` matches text."""

    def __init__(self, column: str) -> None:
        self.names: list[str] = []
        self._column = column
        self._places: dict[str, int] = {}

    def codes(self, column: Column) -> Integers:
        codes, labels = column.coded
        places = np.zeros(len(labels), np.intp)
        for code in column.first_rows[0].tolist():
            name = labels[code].strip() or _BLANK
            places[code] = self._places.setdefault(fold_text(name), len(self.names))
            if places[code] == len(self.names):
                self.names.append(name)
            if len(self.names) > limits.BREAKDOWN_VALUES:
                most = limits.BREAKDOWN_VALUES
                message = f"`{self._column}` has more than the limit of {most:,} values to share losses among"
                rows = for_the_caller("write --out with --per row", "read every row with result.table(per='row')")
                raise error("limit-exceeded", message, f"choose a column such as peril, or {rows}")
        return places.take(codes)


def _as_json(
    result: Result, column: str, names: Sequence[str], sums: Mapping[str, Floats], levels: Sequence[float]
) -> dict[str, Any]:
    order = np.argsort(-sums["subject"][0], kind="stable").tolist()
    wholes = {name: np.array([result[name].mean, *(result[name].tvar(level) for level in levels)]) for name in sums}
    rests = {}
    for name, whole in wholes.items():
        scale, rest = np.abs(whole) + sums["subject"].sum(axis=1), whole - sums[name].sum(axis=1)
        rests[name] = np.where(np.abs(rest) > 1e-9 * scale, rest, 0.0)
        sums[name][np.abs(sums[name]) <= RELATIVE * np.nan_to_num(scale, posinf=0)[:, None]] = 0
    # A cover on an index may pay in a year that has no loss to allocate it to.
    has_rest = any(rest.any() for rest in rests.values())

    def shares(name: str, row: int) -> dict[str, Any]:
        found = {names[place]: sums[name][row, place] for place in order}
        if has_rest:
            found[_UNALLOCATED] = found.get(_UNALLOCATED, 0.0) + rests[name][row]
        # No sample can say how an infinite mean is shared.
        return {value: figure(share if math.isfinite(wholes[name][row]) else None) for value, share in found.items()}

    results = {
        name: {
            "mean": shares(name, 0),
            "tvar": {measure_key(level): shares(name, row) for row, level in enumerate(levels, 1)},
        }
        for name in sums
    }
    return {"column": column, "values": list(results["subject"]["mean"]), "results": results}
