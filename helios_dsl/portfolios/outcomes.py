"""The measures of a holding, or of the whole book."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.engines.series import Series
from helios_dsl.engines.vector.residue import RELATIVE
from helios_dsl.portfolios.assembly import Assembly
from helios_dsl.portfolios.holdings import Position
from helios_dsl.portfolios.passes import Pass
from helios_dsl.results.outcome import checked_level, checked_return_period
from helios_dsl.results.sample import Sample
from helios_dsl.results.sampled_outcome import SampledOutcome
from helios_dsl.terms.nodes import Resolution
from helios_dsl.threads import cached_property


class BookOutcome(SampledOutcome):
    """The total of each of a book's trials, over the holdings of each pass that are `held`."""

    def __init__(
        self,
        name: str,
        resolution: Resolution,
        book: Assembly,
        held: Mapping[Pass, Sequence[Position]],
        totals: Series,
        gross: Series,
        largest: Callable[[], Series | None],
        limited: Callable[[], tuple[Series, float] | None] = lambda: None,
    ) -> None:
        """The functions may need another pass over the losses.

        `largest` gives each trial's largest occurrence, if that is known. `limited` gives what uses up the limits in
        each trial, and the most that that can be.
        """
        self._years, self._weights, self._held = book.years, book.trials.weights, held
        self._drawn = [run for run in held if run.batches.method == "simulate"]
        super().__init__(name, str(resolution), is_simulated=len(self._drawn) == len(held) and self._weights is None)
        self._series, self._gross, self._limited = totals, gross, limited
        self._find_largest = largest if resolution < Resolution.YEAR else lambda: None

    @property
    def mean(self) -> float:
        return math.inf if self._infinite[0] else self._totals.mean

    @property
    def sd(self) -> float | None:
        return math.inf if self._infinite[1] else self._totals.sd

    @property
    def values(self) -> Floats:
        return self._totals.read()

    @property
    def attach_probability(self) -> float:
        totals, gross = self._totals.series, self._gross
        return min(self._totals.expectation(lambda part: totals[part] > gross[part] * RELATIVE), 1.0)

    @property
    def exhaust_probability(self) -> float | None:
        if (limited := self._limited()) is None:
            return None
        (used, most), gross = limited, self._gross
        reached = self._totals.expectation(lambda part: used[part] > most - (most + gross[part]) * RELATIVE)
        return min(reached, 1.0) if most else 0.0

    @property
    def by_year(self) -> tuple[float, ...] | None:
        return (self.mean,) if self._years == 1 else None

    def oep(self, return_period: float) -> float | None:
        checked_return_period(return_period)
        return None if self._largest is None else self._largest.exceeded(return_period)

    def tvar(self, level: float) -> float:
        return math.inf if self._infinite[0] else self._totals.tvar(checked_level(level))

    def cte(self, level: float) -> float:
        residue = RELATIVE * max(abs(self.var(level)), float(np.max(self._gross[:])))
        return math.inf if self._infinite[0] else self._totals.cte(level, residue)

    @cached_property
    def _totals(self) -> Sample:
        return Sample(self._series[:], self._weights)

    @cached_property
    def _largest(self) -> Sample | None:
        largest = self._find_largest()
        return None if largest is None else Sample(largest, self._weights)

    @cached_property
    def _infinite(self) -> tuple[bool, bool]:
        found = [run.infinite_moments(each) for run in self._drawn for each in self._held[run]]
        return any(mean for mean, _ in found), any(variance for _, variance in found)
