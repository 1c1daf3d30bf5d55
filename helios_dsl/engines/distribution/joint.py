"""What can be said of a blend that has no law of its own: its mean, and a little more."""

import math

import numpy as np

from helios_dsl.engines.distribution.blend import Base, Blend, added, is_nothing
from helios_dsl.engines.distribution.book import Book, joint
from helios_dsl.engines.distribution.law import Grid, Law, Warn
from helios_dsl.engines.distribution.payoffs import indicator
from helios_dsl.engines.distribution.reach import Undefined
from helios_dsl.engines.distribution.total import Estimate
from helios_dsl.terms.payoff import IDENTITY, ZERO, Payoff

_DEGREE = 16
_ABOVE_ZERO = indicator(IDENTITY, ">", ZERO)


def mean_of(book: Book, blend: Blend, grid: Grid, warn: Warn) -> Estimate:
    if any(book.total(base.claims).mean == math.inf for base in blend.curved):
        blend = blend.straightened()
    parts = [Estimate(float(blend.constant) + book.total(blend.linear).mean)]
    for base, payoff in blend.curved.items():
        if base.timed:
            parts.append(_averaged(book, base, payoff, grid, warn))
        else:
            parts.append(Law(book.total(base.claims), payoff, grid, warn).mean)
    found = Estimate(*map(sum, zip(*parts, strict=True)))
    if math.isnan(found.value):
        raise Undefined("it is the difference of two amounts whose means are infinite", hint="give the covers limits")
    return found


def variance_of(book: Book, blend: Blend) -> float:
    variance = book.total(blend.straightened().linear).variance
    if blend.curved and variance < math.inf:
        raise joint(blend)
    return variance


def chance_of_any(book: Book, blend: Blend) -> float:
    """P(amount > 0), where each part is above 0 as soon as one of its claims is."""
    amounts = book.nonnegative(blend.linear)
    if amounts is None or blend.constant:
        raise joint(blend)
    for base, payoff in blend.curved.items():
        if indicator(payoff, ">", ZERO) != _ABOVE_ZERO:
            raise joint(blend)
        amounts = added(amounts, base.claims)
    return 0.0 if is_nothing(amounts) else book.total(amounts).paying


def _averaged(book: Book, base: Base, payoff: Payoff, grid: Grid, warn: Warn) -> Estimate:
    """The mean of a payoff of the total so far, averaged over the ends of all the days."""
    errors = []

    def mean_after(days: float) -> float:
        found = Law(book.total_until(base.claims, days), payoff, grid, warn).mean
        errors.append(found.error)
        return found.value

    days = np.arange(1.0, book.cells.days + 1)
    if math.isinf(whole := mean_after(days[-1])):
        return Estimate(whole)
    # Unless a season breaks it, the mean is smooth in time, and a few days tell all the others.
    curve = np.polynomial.Chebyshev.interpolate(lambda at: np.array([*map(mean_after, at)]), _DEGREE, [0, days[-1]])
    doubt = float(np.abs(curve.coef[-4:]).sum())
    if doubt <= 1e-6 * abs(whole) and len({cell.day for cell in book.cells.all}) == 1:
        return Estimate(float(np.mean(curve(days))), doubt + max(errors))
    return Estimate(float(np.mean([*map(mean_after, days)])), max(errors))
