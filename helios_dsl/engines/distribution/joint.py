"""What can be said of a normal form that has no law of its own: its mean, and a little more."""

import math

import numpy as np

from helios_dsl.engines.distribution.aggregate_cache import AggregateCache, joint
from helios_dsl.engines.distribution.law import Grid, Law, Warn
from helios_dsl.engines.distribution.normal_form import Base, NormalForm, added, is_nothing
from helios_dsl.engines.distribution.payoffs import indicator
from helios_dsl.engines.distribution.reach import Undefined
from helios_dsl.engines.distribution.total import Estimate
from helios_dsl.terms.payoff import IDENTITY, ZERO, Payoff

_DEGREE = 16
_ABOVE_ZERO = indicator(IDENTITY, ">", ZERO)


def mean_of(aggregates: AggregateCache, normal: NormalForm, grid: Grid, warn: Warn) -> Estimate:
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


def variance_of(aggregates: AggregateCache, normal: NormalForm) -> float:
    variance = aggregates.total(normal.straightened().linear).variance
    if normal.curved and variance < math.inf:
        raise joint(normal)
    return variance


def chance_of_any(aggregates: AggregateCache, normal: NormalForm) -> float:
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
    """The mean of a payoff of the total so far, averaged over the ends of all the days."""
    errors = []

    def mean_after(days: float) -> float:
        found = Law(aggregates.total_until(base.claims, days), payoff, grid, warn).mean
        errors.append(found.error)
        return found.value

    days = np.arange(1.0, aggregates.cells.days + 1)
    if math.isinf(whole := mean_after(days[-1])):
        return Estimate(whole)
    # Unless a season breaks it, the mean is smooth in time, and a few days tell all the others.
    curve = np.polynomial.Chebyshev.interpolate(lambda at: np.array([*map(mean_after, at)]), _DEGREE, [0, days[-1]])
    doubt = float(np.abs(curve.coef[-4:]).sum())
    if doubt <= 1e-6 * abs(whole) and len({cell.day for cell in aggregates.cells.all}) == 1:
        return Estimate(float(np.mean(curve(days))), doubt + max(errors))
    return Estimate(float(np.mean([*map(mean_after, days)])), max(errors))
