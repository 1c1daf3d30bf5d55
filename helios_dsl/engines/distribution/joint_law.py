"""The measures of one yearly total plus a payoff of another, such as the net of a layer with annual terms.

There the first total is what the claims leave below and above the layer. The second is the layer's loss before its
annual terms, and the payoff is the part of that which those terms hand back.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.engines.distribution.aggregate_cache import AggregateCache
from helios_dsl.engines.distribution.grid_distribution import GridDistribution
from helios_dsl.engines.distribution.grid_refinement import allowance, estimate_from
from helios_dsl.engines.distribution.joint_total import JointGrid, JointGridTooLarge, JointTotal
from helios_dsl.engines.distribution.joint_transform import NOISE
from helios_dsl.engines.distribution.law import Grid, Law, Warn, judged
from helios_dsl.engines.distribution.normal_form import Claimwise, NormalForm, added, times
from helios_dsl.engines.distribution.reach import OutOfReach, PastTheGrid
from helios_dsl.engines.distribution.total import Estimate
from helios_dsl.engines.distribution.whole_law import merged
from helios_dsl.terms.payoff import IDENTITY, Payoff

# Relative errors: the aim, the aim on the largest grids, and the one that earns a warning.
_TOLERANCE, _LOOSEST, _WARNED = 1e-5, 1e-4, 1e-3
# The rarest chance that the transform's noise leaves readable.
_RAREST = 1e-6
# An error can be told from the third level on.
_FIRST_JUDGED = 2


class JointLaw:
    """The law of a joint total plus a constant."""

    def __init__(self, total: JointTotal, constant: float, warn: Warn) -> None:
        self._total = total
        self._constant = constant
        self._warn = warn

    @staticmethod
    def of(aggregates: AggregateCache, normal: NormalForm, warn: Warn) -> "JointLaw | None":
        """A normal form's law, or None if it is not of this kind."""
        if len(normal.curved) != 1:
            return None
        [(base, payoff)] = normal.curved.items()
        if base.timed or not payoff.is_continuous or not aggregates.total(base.claims).streams:
            return None
        least = -min(piece.slope for piece in payoff.pieces)
        # With all of the layer taken out of the first total, a claim in the layer adds an atom to that total.
        for share in (max(min(_slopes_against(normal.linear, base.claims), default=least), least), least):
            first = aggregates.nonnegative(added(normal.linear, times(base.claims, -share)))
            if first is not None:
                total = JointTotal(aggregates, first, base.claims, payoff + Payoff.linear(share))
                return JointLaw(total, float(normal.constant), warn)
        return None

    def attach_probability(self) -> float | None:
        """P(amount > 0), or None unless the amount is above 0 as soon as a claim adds to either total."""
        total = self._total
        is_plain = total.payoff.pieces[0].slope or math.isclose(total.first.claims, total.both.claims, rel_tol=1e-12)
        return total.both.paying if is_plain and not self._constant else None

    @cached_property
    def variance(self) -> float:
        if self._total.straight.variance == math.inf:
            return math.inf
        readings: list[Estimate] = []
        while (found := self._total.variance(len(readings))) is not None:
            readings.append(found)
            if _is_settled(readings, _TOLERANCE / 5, 0.0):
                break
        return max(self._judged(readings, 0.0), 0.0)

    def quantile(self, chance: float, *, upper: bool) -> float:
        """The least x with P(amount > x) <= chance; if `upper`, the largest x with P(amount >= x) >= chance."""

        def read(grid: JointGrid, at: float) -> Estimate:
            law, blur = grid.grid_law, grid.grid_law.blur(at)
            ends = (law.quantile(min(max(chance + side * blur, 0), 1), upper=upper) for side in (-1, 1) if blur)
            doubt = max((abs((law.end if end is None else end) - at) for end in ends), default=0.0)
            doubt = min(doubt, law.parts.blurred * float(grid.step)) + grid.smear
            return Estimate(_on_curve(law, at, chance), doubt)

        return self._at_quantile(chance, upper, read)

    def tail_mean(self, chance: float, *, strictly: bool) -> float:
        """The mean of the worst years of this chance; or, if `strictly`, of the years above the least of those."""

        def read(grid: JointGrid, at: float) -> Estimate:
            beyond = float(grid.grid_law.exceeding(np.array([at]))[0]) if strictly else chance
            excess = grid.mean - grid.grid_law.area(at)
            if beyond < 10 * NOISE or excess < NOISE * at:
                return Estimate(at)
            doubt = excess * grid.grid_law.blur(at) / beyond**2 if strictly else 0.0
            return Estimate(at + excess / beyond, doubt, NOISE * at / beyond)

        return self._at_quantile(chance, False, read)

    def distribution(self) -> tuple[Floats, Floats]:
        """The law, from grids of growing width. Past the last, the tail is the straight total's, moved to meet it."""
        far, chances = Law(self._total.straight, IDENTITY, Grid(), self._warn).distribution()
        x, above = self._survival()
        left = above[-1] if above[-1] > 10 * NOISE else 0.0
        chances = np.diff(np.minimum(np.cumsum(chances[::-1]), left), prepend=0.0)[::-1]
        far, chances = far[chances > 0], chances[chances > 0]
        masses = -np.diff(above)
        values = np.concatenate([(x[:-1] + x[1:]) / 2, far - far[:1] + x[-1]])
        values, masses = merged(values + self._constant, np.concatenate([masses * (masses > NOISE / 300), chances]))
        return values, masses / masses.sum()

    def _survival(self) -> tuple[Floats, Floats]:
        """Points of the survival function, straight in between. Each amount comes twice: reached, then passed."""
        total, amounts, chances = self._total, [np.zeros(1)], [np.ones(1)]
        low, width = -1.0, self._width_for(max(total.both.paying / 2, _RAREST), upper=False)
        while chances[-1][-1] > _RAREST:
            law = total.grid(width, _FIRST_JUDGED).grid_law
            if total.fits(width, _FIRST_JUDGED + 1):
                law = law.extrapolated(total.grid(width, _FIRST_JUDGED + 1).grid_law)
            x = law.points()
            x = x[(x > low) & (x <= width)]
            reached = np.where(x > 0, law.exceeding(x, or_equal=True), 1.0)
            amounts.append(np.repeat(x, 2))
            chances.append(np.column_stack([reached, law.exceeding(x)]).ravel())
            low, width = x[-1], width * (4 if total.fits(4 * width, _FIRST_JUDGED) else 2)
        above = np.minimum.accumulate(np.concatenate(chances))
        kept = np.count_nonzero(above > _RAREST) + 1
        return np.concatenate(amounts)[:kept], above[:kept]

    def _at_quantile(self, chance: float, upper: bool, read: Callable[[JointGrid, float], Estimate]) -> float:
        if min(chance, 1 - chance) < _RAREST:
            raise OutOfReach("a probability so near 0 or 1 is lost in the rounding of a two-dimensional transform")
        width = self._width_for(chance, upper=upper)
        for reach in (width, 2 * width):
            with suppress(PastTheGrid):
                return self._constant + self._refined(reach, chance, upper, read)
        raise JointGridTooLarge

    def _refined(self, width: float, chance: float, upper: bool, read: Callable[[JointGrid, float], Estimate]) -> float:
        readings: list[Estimate] = []
        while self._total.fits(width, level := len(readings)):
            grid = self._total.grid(width, level)
            if (at := grid.grid_law.quantile(chance, upper=upper)) is None:
                raise PastTheGrid
            readings.append(read(grid, at))
            if _is_settled(readings, min(_TOLERANCE * allowance(grid.grid_law), _LOOSEST), abs(self._constant)):
                break
        return self._judged(readings, abs(self._constant))

    def _judged(self, readings: list[Estimate], scale: float) -> float:
        if len(readings) <= _FIRST_JUDGED:
            raise JointGridTooLarge
        return judged(estimate_from(readings), scale, self._warn, JointGridTooLarge, _WARNED).value

    def _width_for(self, chance: float, *, upper: bool) -> float:
        """The least power of 2 that holds the quantile on its roughest grid."""

        def at(width: float) -> float:
            if not self._total.fits(width, _FIRST_JUDGED):
                raise JointGridTooLarge
            found = self._total.grid(width, 0).grid_law.quantile(chance, upper=upper)
            return math.inf if found is None else found

        width = self._total.both.typical
        while at(width) > width:
            width *= 2
        while 0 < at(width) < width / 2 and self._total.fits(width / 2, _FIRST_JUDGED) and at(width / 2) <= width / 2:
            width /= 2
        return width


def _is_settled(readings: list[Estimate], tolerance: float, scale: float) -> bool:
    if len(readings) <= _FIRST_JUDGED:
        return False
    found = estimate_from(readings)
    return found.truncation <= tolerance * (abs(found.value) + scale) + found.rounding


def _on_curve(law: GridDistribution, at: float, chance: float) -> float:
    """A quantile between nodes, read again from a cubic. A straight line's error is too uneven to extrapolate away."""
    step, parts = float(law.nodes[1]), law.parts
    bucket = int(at / step)
    if at in law.nodes[bucket : bucket + 2]:
        return at
    # The four buckets stay between two nodes at which the density may jump, if those are far enough apart.
    stride = parts.stride if parts.stride >= 4 else len(law.tail)
    start = bucket - bucket % stride
    first = min(max(round(at / step) - 2, start), start + stride - 4, len(law.tail) - 4)
    smooth = (law.tail - parts.atom_tail)[first : first + 4]
    areas = np.polynomial.Polynomial.fit(np.arange(first, first + 5), np.append(0, smooth.cumsum()), 4)
    height, slope = float(areas.deriv()(at / step)), float(areas.deriv(2)(at / step))
    move = (chance - float(parts.atom_tail[bucket]) - height) / slope if slope < 0 else 0.0
    return at + step * move if abs(move) < 0.25 else at


def _slopes_against(amounts: Claimwise, base: Claimwise) -> Iterator[Fraction]:
    """How fast the amounts rise against the base, wherever the base rises."""
    for own, other in set(zip(amounts, base, strict=True)):
        for x in {*own.breakpoints, *other.breakpoints}:
            if (slope := other.piece_at(x).slope) > 0:
                yield own.piece_at(x).slope / slope
