"""The measures of a holding, or of the whole book."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.engines.series import Series
from helios_dsl.engines.vector.residue import RELATIVE
from helios_dsl.results.outcome import checked_level, checked_return_period
from helios_dsl.results.sample import Sample
from helios_dsl.results.sampled_outcome import SampledOutcome
from helios_dsl.threads import cached_property


class BookAmounts(NamedTuple):
    """What an outcome reads. The functions may need another pass over the losses."""

    totals: Series
    gross: Series
    weights: Floats | None
    years: int
    is_simulated: bool
    # Each trial's largest occurrence, if there is such a thing.
    largest: Callable[[], Series | None]
    # What uses up its limits in each trial, and the most that that can be.
    limited: Callable[[], tuple[Series, float] | None]
    # Whether the mean, and the variance, are infinite under a model.
    infinite: Callable[[], tuple[bool, bool]]


class BookOutcome(SampledOutcome):
    """The total of each of a book's trials."""

    def __init__(self, name: str, resolution: str, amounts: BookAmounts) -> None:
        super().__init__(name, resolution, is_simulated=amounts.is_simulated)
        self._amounts = amounts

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
        totals, gross = self._totals.series, self._amounts.gross
        return min(self._totals.expectation(lambda part: totals[part] > gross[part] * RELATIVE), 1.0)

    @property
    def exhaust_probability(self) -> float | None:
        if (limited := self._amounts.limited()) is None:
            return None
        (used, most), gross = limited, self._amounts.gross
        reached = self._totals.expectation(lambda part: used[part] > most - (most + gross[part]) * RELATIVE)
        return min(reached, 1.0) if most else 0.0

    @property
    def by_year(self) -> tuple[float, ...] | None:
        return (self.mean,) if self._amounts.years == 1 else None

    def oep(self, return_period: float) -> float | None:
        checked_return_period(return_period)
        return None if self._largest is None else self._largest.exceeded(return_period)

    def tvar(self, level: float) -> float:
        return math.inf if self._infinite[0] else self._totals.tvar(checked_level(level))

    def cte(self, level: float) -> float:
        residue = RELATIVE * max(abs(self.var(level)), float(np.max(self._amounts.gross[:])))
        return math.inf if self._infinite[0] else self._totals.cte(level, residue)

    @cached_property
    def _totals(self) -> Sample:
        return Sample(self._amounts.totals[:], self._amounts.weights)

    @cached_property
    def _largest(self) -> Sample | None:
        largest = self._amounts.largest()
        return None if largest is None else Sample(largest, self._amounts.weights)

    @cached_property
    def _infinite(self) -> tuple[bool, bool]:
        return self._amounts.infinite()
