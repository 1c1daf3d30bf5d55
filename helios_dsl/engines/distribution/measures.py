"""The measures of one amount. Each raises OutOfReach if it needs simulation."""

import math
from fractions import Fraction
from functools import cached_property

from helios_dsl.arrays import Floats
from helios_dsl.engines.distribution.aggregate_cache import AggregateCache, joint
from helios_dsl.engines.distribution.joint import chance_of_any, mean_of, variance_of
from helios_dsl.engines.distribution.largest import largest_quantile
from helios_dsl.engines.distribution.law import Grid, Law
from helios_dsl.engines.distribution.normal_form import NormalForm
from helios_dsl.engines.distribution.total import Estimate
from helios_dsl.terms.amounts import exact
from helios_dsl.terms.payoff import ZERO


class AmountMeasures:
    def __init__(self, aggregates: AggregateCache, normal: NormalForm, grid: Grid) -> None:
        self._aggregates = aggregates
        self._normal = normal
        self._grid = grid
        # What is in doubt of the figures so far: a code, the fault and a hint for each. The reader clears it.
        self.doubts: list[tuple[str, str, str]] = []
        self._single = aggregates.single(normal)

    @cached_property
    def _law(self) -> Law:
        if self._single is None:
            raise joint(self._normal)
        base, payoff = self._single
        return Law(self._aggregates.total(base.claims), payoff, self._grid, self._warn)

    def require_law(self) -> None:
        if self._single is None:
            raise joint(self._normal)

    @cached_property
    def mean(self) -> Estimate:
        return self._law.mean if self._single else mean_of(self._aggregates, self._normal, self._grid, self._warn)

    def sd(self) -> float:
        return math.sqrt(self._law.variance if self._single else variance_of(self._aggregates, self._normal))

    def attach_probability(self) -> float:
        return self._law.chance(">", ZERO) if self._single else chance_of_any(self._aggregates, self._normal)

    def exhaust_probability(self, maximum: Fraction) -> float:
        return self._law.chance(">=", maximum)

    def aep(self, return_period: float) -> float:
        return float(self._law.quantile(1 / return_period, upper=True))

    def oep(self, return_period: float) -> float:
        return largest_quantile(self._aggregates, self._normal, 1 / return_period, self._warn)

    def var(self, level: float) -> float:
        return float(self._var(level))

    def tvar(self, level: float) -> float:
        if self._single is None and self.mean.value == math.inf:
            return math.inf
        return self._law.tail_mean(self._var(level), _beyond(level))

    def cte(self, level: float) -> float:
        if self._single is None and self.mean.value == math.inf:
            return math.inf
        var = self._var(level)
        chance = self._law.chance(">", var)
        return self._law.tail_mean(var, chance) if chance else float(var)

    def distribution(self) -> tuple[Floats, Floats]:
        return self._law.distribution()

    def _warn(self, code: str, fault: str, hint: str) -> None:
        self.doubts.append((code, fault, hint))

    def _var(self, level: float) -> Fraction:
        return self._law.quantile(_beyond(level), upper=False)


def _beyond(level: float) -> float:
    """1 - level, with the digits that subtracting floats would lose."""
    return float(1 - exact(float(level)))
