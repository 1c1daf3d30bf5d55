"""The largest occurrence of a year."""

import math
from collections.abc import Callable
from fractions import Fraction

import attrs
import numpy as np

from helios_dsl.engines.distribution.aggregate_cache import AggregateCache
from helios_dsl.engines.distribution.law import Grid, Law, Warn
from helios_dsl.engines.distribution.normal_form import Claimwise, NormalForm, each
from helios_dsl.engines.distribution.payoffs import NOTHING, indicator, masked
from helios_dsl.engines.distribution.reach import OutOfReach
from helios_dsl.engines.distribution.total import CompoundSource, YearlyTotal
from helios_dsl.models.counts import Counts, Numbers
from helios_dsl.terms.payoff import IDENTITY, Payoff

_TIE = 1e-12
_ORDER = "what each occurrence gets under these annual terms depends on their order"


def largest_quantile(aggregates: AggregateCache, normal: NormalForm, chance: float, warn: Warn) -> float:
    """The largest x that the year's largest occurrence reaches with at least this chance."""
    if not normal.curved:
        amounts = aggregates.nonnegative(normal.linear) or each(lambda payoff: payoff.greater(NOTHING), normal.linear)
        return _largest_claim(aggregates.total(amounts), chance)
    if (single := aggregates.single(normal)) is None:
        raise OutOfReach(_ORDER)
    base, payoff = single
    share, cap = payoff.pieces[0].slope, payoff.breakpoints[-1]
    if share <= 0 or payoff != Payoff.layer(cap).times(share):
        raise OutOfReach(_ORDER)
    return float(share) * _largest_under_cap(aggregates, base.claims, cap, chance, warn)


def _largest_claim(total: YearlyTotal, chance: float) -> float:
    if total.paying < chance * (1 - _TIE):
        return 0.0
    if chance >= 1:
        return max((claims.support[0] for counts, claims in total.streams if counts.least), default=0.0)
    low, high = 1e-100, 1e150
    while high > low * (1 + 1e-13):
        points = np.geomspace(low, high, 33) if high > 2 * low else np.linspace(low, high, 33)
        log_none = sum(counts.log_pgf(-claims.exceeding(points)) for counts, claims in total.streams)
        count = min(max(int(np.sum(-np.expm1(log_none) >= chance * (1 - _TIE))), 1), 32)
        low, high = float(points[count - 1]), float(points[count])
    atoms = np.concatenate([claims.values for _, claims in total.streams])
    return float(next(iter(atoms[(atoms >= low) & (atoms <= high)]), low))


def _largest_under_cap(
    aggregates: AggregateCache, amounts: Claimwise, cap: Fraction, chance: float, warn: Warn
) -> float:
    """A quantile of the year's largest payment under an annual cap.

    A payment reaches x if the first claim of x or more finds at least x of the annual cap unused.
    """
    total = aggregates.total(amounts)
    unhindered = min(_largest_claim(total, chance), float(cap))
    if not unhindered:
        return 0.0
    paying = (cell for cell, payoff in zip(aggregates.cells.all, amounts, strict=True) if payoff != NOTHING)
    seasons = {cell.days.tobytes() for cell in paying}
    if len(total.streams) > 1 or len(seasons) > 1 or total.bulk or chance >= 1:
        raise OutOfReach(_ORDER)
    counts, claims = total.streams[0]
    atoms = sorted({cap, *(x for x in claims.exact_atoms if x < cap)})

    def surplus(amount: float) -> float:
        x = next((atom for atom in atoms if float(atom) == amount), Fraction(amount))
        small = aggregates.total_until(each(lambda payoff: masked(payoff, indicator(payoff, "<", x)), amounts), None)
        large = float(claims.exceeding(np.array([math.nextafter(amount, 0)]))[0])
        found = -math.expm1(counts.log_none(large))
        if found and small.streams:
            before = YearlyTotal([CompoundSource(_BeforeFirst.of(counts, large), small.streams[0].claims)], "fft")
            found *= Law(before, IDENTITY, Grid(), warn).chance("<=", cap - x)
        return found - chance * (1 - 1e-9)

    return _last_nonnegative(surplus, unhindered, total)


def _last_nonnegative(surplus: Callable[[float], float], high: float, total: YearlyTotal) -> float:
    """Where a function that never rises is last 0 or more: by steps that double, then by false position."""
    if (at_high := surplus(high)) >= 0:
        return high
    low, gap = high, 1 / 64
    while (at_low := surplus(low := low / (1 + gap))) < 0:
        high, at_high, gap = low, at_low, 4 * gap
        if gap > 1e30:
            return 0.0
    for attempt in range(100):
        if high - low <= 1e-7 * high:
            break
        part = 0.5 if attempt % 3 == 2 else min(max(at_low / (at_low - at_high), 0.02), 0.98)
        if (at := surplus(middle := low + part * (high - low))) >= 0:
            low, at_low = middle, at
        else:
            high, at_high = middle, at
    atoms = total.streams[0].claims.values
    return float(next(iter(atoms[(atoms >= low) & (atoms <= high)]), float(f"{(low + high) / 2:.7g}")))


@attrs.frozen
class _BeforeFirst(Counts):
    """The number of claims before the first large one, given that there is one.

    A claim is large with the chance `large`, and is otherwise one of the law that goes with these counts, whose
    weights are those of all claims. Only its generating function is known.
    """

    pgf: Callable[[Numbers], Numbers]
    bound: float

    @staticmethod
    def of(counts: Counts, large: float) -> "_BeforeFirst":
        def pgf(shift: Numbers) -> Numbers:
            # The chances of a large claim and of the others may round to more than 1.
            shift = shift - large if np.iscomplexobj(shift) else np.maximum(shift - large, -1)
            return np.expm1(counts.log_pgf(shift)) / shift

        return _BeforeFirst(pgf, counts.mean)

    @property
    def cumulants(self) -> tuple[float, float, float]:
        return self.bound, math.inf, math.inf

    def thinned(self, kept: float) -> Counts:
        return _BeforeFirst(lambda shift: self.pgf(kept * shift), self.bound)

    def given_none(self, chance: float) -> Counts:
        return _BeforeFirst(lambda shift: self.pgf((1 - chance) * shift - chance), self.bound)

    def log_pgf(self, shift: Numbers) -> Numbers:
        return np.log(self.pgf(shift) / self.pgf(np.zeros(1)))
