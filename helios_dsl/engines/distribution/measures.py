"""The measures of one amount. Each raises OutOfReach if it needs simulation."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.engines.distribution.aggregate_cache import AggregateCache, joint
from helios_dsl.engines.distribution.joint_law import JointLaw
from helios_dsl.engines.distribution.largest import largest_quantile
from helios_dsl.engines.distribution.law import Grid, Law, Warn
from helios_dsl.engines.distribution.normal_form import Base, NormalForm, added, is_nothing
from helios_dsl.engines.distribution.payoffs import indicator
from helios_dsl.engines.distribution.reach import Undefined
from helios_dsl.engines.distribution.total import Estimate
from helios_dsl.terms.payoff import IDENTITY, ZERO, Payoff
from helios_dsl.text.numbers import exact

_DEGREE = 16
_ABOVE_ZERO = indicator(IDENTITY, ">", ZERO)


class AmountMeasures:
    """The measures of a normal form. One with no law of its own has a mean, and a little more."""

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

    @cached_property
    def _joint(self) -> JointLaw | None:
        return None if self._single else JointLaw.of(self._aggregates, self._normal, self._warn)

    @property
    def is_single(self) -> bool:
        """Whether it is a payoff of one yearly total."""
        return self._single is not None

    @cached_property
    def mean(self) -> Estimate:
        return self._law.mean if self._single else _mean_of(self._aggregates, self._normal, self._grid, self._warn)

    def sd(self) -> float:
        if self._joint:
            return math.sqrt(self._joint.variance)
        return math.sqrt(self._law.variance if self._single else _variance_of(self._aggregates, self._normal))

    def attach_probability(self) -> float:
        if self._joint and (found := self._joint.attach_probability()) is not None:
            return found
        return self._law.chance(">", ZERO) if self._single else _chance_of_any(self._aggregates, self._normal)

    def chance(self, operator: Literal["<", ">="], level: Fraction) -> float:
        return self._law.chance(operator, level)

    def aep(self, return_period: float) -> float:
        return float((self._joint or self._law).quantile(1 / return_period, upper=True))

    def oep(self, return_period: float) -> float:
        return largest_quantile(self._aggregates, self._normal, 1 / return_period, self._warn)

    def var(self, level: float) -> float:
        return float((self._joint or self._law).quantile(_beyond(level), upper=False))

    def tvar(self, level: float) -> float:
        return self._tail_mean(_beyond(level), strictly=False)

    def cte(self, level: float) -> float:
        return self._tail_mean(_beyond(level), strictly=True)

    def _tail_mean(self, chance: float, *, strictly: bool) -> float:
        if self._single is None and self.mean.value == math.inf:
            return math.inf
        if self._joint:
            return self._joint.tail_mean(chance, strictly=strictly)
        var = self._law.quantile(chance, upper=False)
        chance = self._law.chance(">", var) if strictly else chance
        return self._law.tail_mean(var, chance) if chance else float(var)

    def distribution(self) -> tuple[Floats, Floats]:
        return (self._joint or self._law).distribution()

    def _warn(self, code: str, fault: str, hint: str) -> None:
        self.doubts.append((code, fault, hint))


def _beyond(level: float) -> float:
    """1 - level, with the digits that subtracting floats would lose."""
    return float(1 - exact(float(level)))


def _mean_of(aggregates: AggregateCache, normal: NormalForm, grid: Grid, warn: Warn) -> Estimate:
    if any(aggregates.total(base.claims).mean == math.inf for base in normal.curved):
        normal = normal.straightened()
    parts = [Estimate(float(normal.constant) + aggregates.total(normal.linear).mean)]
    for base, payoff in normal.curved.items():
        if base.timed:
            parts.append(_averaged(aggregates, base, payoff, grid, warn))
        else:
            parts.append(Law(aggregates.total(base.claims), payoff, grid, warn).mean)
    found = Estimate(*map(sum, zip(*parts, strict=True)))
    if math.isnan(found.value):
        raise Undefined("it is the difference of two amounts whose means are infinite", hint="give the covers limits")
    return found


def _variance_of(aggregates: AggregateCache, normal: NormalForm) -> float:
    variance = aggregates.total(normal.straightened().linear).variance
    if normal.curved and variance < math.inf:
        raise joint(normal)
    return variance


def _chance_of_any(aggregates: AggregateCache, normal: NormalForm) -> float:
    """P(amount > 0), where each part is above 0 as soon as one of its claims is."""
    amounts = aggregates.nonnegative(normal.linear)
    if amounts is None or normal.constant:
        raise joint(normal)
    for base, payoff in normal.curved.items():
        if indicator(payoff, ">", ZERO) != _ABOVE_ZERO:
            raise joint(normal)
        amounts = added(amounts, base.claims)
    return 0.0 if is_nothing(amounts) else aggregates.total(amounts).paying


def _averaged(aggregates: AggregateCache, base: Base, payoff: Payoff, grid: Grid, warn: Warn) -> Estimate:
    """The mean of a payoff of the total so far, averaged over the ends of its days."""
    errors = []

    def mean_after(days: float) -> float:
        found = Law(aggregates.total_until(base.claims, days), payoff, grid, warn).mean
        errors.append(found.error)
        return found.value

    days = np.array(base.timed, np.float64)
    if math.isinf(whole := mean_after(days[-1])):
        return Estimate(whole)
    # Unless a season breaks it, the mean is smooth in time, and a few days tell all the others.
    curve = np.polynomial.Chebyshev.interpolate(lambda at: np.array([*map(mean_after, at)]), _DEGREE, [0, days[-1]])
    doubt = float(np.abs(curve.coef[-4:]).sum())
    if doubt <= 1e-6 * abs(whole) and all(np.ptp(cell.days) == 0 for cell in aggregates.cells.all):
        return Estimate(float(np.mean(curve(days))), doubt + max(errors))
    return Estimate(float(np.mean([*map(mean_after, days)])), max(errors))
