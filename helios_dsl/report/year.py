"""One trial, occurrence by occurrence, as the year's chart needs it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.engines.job import Job
from helios_dsl.engines.requests import Want
from helios_dsl.engines.vector import segments
from helios_dsl.losses.layout import Layout
from helios_dsl.losses.slicing import one_trial
from helios_dsl.results.result import Result, parts_of, trial_evaluation_of
from helios_dsl.terms.build import allocated
from helios_dsl.terms.calendar import inception
from helios_dsl.terms.nodes import OCCURRENCE, RISK, Resolution, Term

_MOST_PERILS = 7
_TELLING_YEARS = 100


class Perils(NamedTuple):
    # Each occurrence's index into the names, which run from the largest loss down. The last may stand for the rest.
    codes: Integers
    names: list[str]
    has_rest: bool = False


class ChartYear:
    def __init__(self, result: Result, label: str) -> None:
        evaluation = trial_evaluation_of(result, "the chart of a year")
        self.label = label
        self.treaty = parts_of(result).treaty
        # The covers of the first programme, which make up `ceded`.
        self.bought = [each for each in parts_of(result).outputs["ceded"].contracts if not each.protects_premium]
        self._result = result
        self._settings = evaluation.cache.settings
        self._layout = one_trial(evaluation.with_columns(), label)
        self.losses = self.by_occurrence(self.treaty.subject)
        # How many contract years the trial has, and which of them each occurrence is in.
        self.length = self._layout.years
        starts = self._layout.year_starts
        self.years = segments.owners(self._layout.trial_starts if starts is None else starts)
        # Where 1 January falls, in months after inception; None where the occurrences have only their order.
        # In a term of several years, the times are in contract years.
        self.new_year, self.times, self.timing = self._timing() if self.length == 1 else self._term_timing()
        self.perils = _perils(self._layout, self.losses)

    def total(self, name: str) -> float:
        return float(self._result[name].values[self._layout.first])

    def by_occurrence(self, term: Term) -> Floats:
        """A term's amounts, with one of the whole year spread pro rata."""
        return self._amounts(allocated(term, OCCURRENCE))

    def as_paid(self, term: Term) -> Floats:
        """A term's amounts by occurrence: a year's goes to its last one, and the whole trial's to none."""
        if term.resolution < Resolution.YEAR:
            return self.by_occurrence(term)
        paid = np.zeros(len(self.losses))
        if term.resolution == Resolution.YEAR:
            last = np.flatnonzero(np.diff(self.years, append=self.length))
            paid[last] = self._amounts(term)[self.years[last]]
        return paid

    def largest_risks(self, term: Term) -> Floats:
        rows, starts = self._amounts(allocated(term, RISK)), self._layout.occurrence_starts
        return rows if starts is None else segments.largest(rows, starts)

    def _amounts(self, term: Term) -> Floats:
        return Job([Want(term)], None, self._settings).answers(self._layout, 1)[0][0]

    def _timing(self) -> tuple[float | None, Floats, str]:
        dates, order = self._layout.dates, np.arange(1.0, len(self.losses) + 1)
        if dates is None:
            how = "sequence" if self._layout.ordered else "the order they were given"
            return None, order, f"The losses have no dates, so they are shown in {how}."
        month, day = divmod(inception(self.treaty.period), 100)
        start = month - 1 + (day - 1) / 31
        months = dates.astype("datetime64[M]")
        days = (dates.astype("datetime64[D]") - months).astype(np.int64)
        times = (months.astype(np.int64) % 12 + days / 31 - start) % 12
        if np.isnat(dates).any() or (np.diff(times + 12 * self.years) < 0).any():
            return None, order, "The dates do not run through one contract year, so the losses are shown in order."
        return -start % 12, times + 0.5 / 31, ""

    def _term_timing(self) -> tuple[float | None, Floats, str]:
        new_year, times, timing = self._timing()
        if new_year is not None:
            return new_year, np.minimum(times / 12, 0.999) + self.years.astype(np.float64), timing
        counts = np.bincount(self.years, minlength=self.length)
        places = times - 0.5 - (np.cumsum(counts) - counts)[self.years]
        return None, places / counts[self.years] + self.years, timing


def telling_trial(result: Result) -> tuple[str, str]:
    """A bad year for the contracts, but not a freak, and the reason for choosing it."""
    trials = trial_evaluation_of(result, "the chart of a year").cache.batches.trials
    if trials.size == 1:
        return trials.label(0), "It is the only trial."
    possible = np.True_ if trials.weights is None else trials.weights > 0
    ceded = result["ceded"]
    name, level = "ceded", ceded.aep(_TELLING_YEARS)
    unit = "terms" if result.term_years > 1 else "years"
    reason = f"Its ceded loss is the one that is reached once in {_TELLING_YEARS} {unit}."
    if not level:
        level, reason = ceded.values.max(where=possible, initial=0), "It has the largest ceded loss."
    if not level:
        name, reason = "subject", "Nothing is ceded in any trial, and this one has the largest loss."
        level = result[name].values.max(where=possible, initial=0)
    # Many trials may exhaust the cover alike. The middle one of them by subject loss is typical.
    tied = np.flatnonzero((result[name].values == level) & possible)
    index = tied[np.argsort(result["subject"].values[tied], kind="stable")[len(tied) // 2]]
    return trials.label(int(index)), reason


def _perils(layout: Layout, losses: Floats) -> Perils:
    """With no peril column there are no names, and every code is 0."""
    if "peril" not in layout.columns:
        return Perils(np.zeros(len(losses), np.intp), [])
    codes, labels = layout.columns["peril"].coded
    spellings: dict[str, str] = {}
    names = [spellings.setdefault(label.strip().casefold(), label.strip()) or "(blank)" for label in labels]
    distinct: Sequence[str] = [*dict.fromkeys(names), "(several perils)"]
    places = {name: place for place, name in enumerate(distinct)}
    codes = np.array([places[name] for name in names], dtype=np.intp)[codes]
    if layout.occurrence_starts is not None and len(codes):
        lowest, highest = (pick.reduceat(codes, layout.occurrence_starts[:-1]) for pick in (np.minimum, np.maximum))
        codes = np.where(lowest == highest, lowest, len(distinct) - 1)
    present = np.unique(codes)
    ranked = present[np.argsort(-np.bincount(codes, losses, len(distinct))[present], kind="stable")]
    kept = ranked if len(ranked) <= _MOST_PERILS + 1 else ranked[:_MOST_PERILS]
    ranks = np.full(len(distinct), len(kept))
    ranks[kept] = np.arange(len(kept))
    rest = [f"{len(ranked) - len(kept):,} other perils"] if len(kept) < len(ranked) else []
    return Perils(ranks[codes], [*(distinct[code] for code in kept), *rest], bool(rest))
