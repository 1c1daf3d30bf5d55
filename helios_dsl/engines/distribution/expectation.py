"""The mean of a payoff of a yearly total, or of its squared distance from a centre.

It is an integral of the survival function. A grid is needed only up to the payoff's last breakpoint: what lies
beyond follows from the total's own moments, however heavy its tail.
"""

import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from helios_dsl.engines.distribution.grid_distribution import SAME, GridDistribution
from helios_dsl.engines.distribution.grid_refinement import RefinedLaw, Refinement, allowance, band_ends, refined_laws
from helios_dsl.engines.distribution.total import Estimate, YearlyTotal
from helios_dsl.engines.distribution.transform import WRAPPED
from helios_dsl.terms.payoff import Payoff


class Slope(NamedTuple):
    """A stretch from `start` to `end`, on which the integrand's derivative is `rate + bend * (x - start)`."""

    start: float
    end: float
    rate: float
    bend: float

    def within(self, low: float, high: float) -> "Slope":
        start = max(self.start, low)
        return Slope(start, min(self.end, high), self.rate + self.bend * (start - self.start), self.bend)


class Jump(NamedTuple):
    """The integrand's steps on reaching an amount, and on passing it."""

    at: float
    reaching: float
    passing: float


class Integral:
    """The mean of a function of a yearly total, as an integral of its survival function."""

    def __init__(self, total: YearlyTotal, payoff: Payoff, centre: float | None = None) -> None:
        self.total = total
        self._centre = centre
        pieces = [piece for piece in payoff.pieces if float(piece.start) <= total.most * (1 + SAME)]
        self.marks = [piece.start for piece in pieces if float(piece.start) > total.floor]
        self.reach = float(self.marks[-1]) if self.marks else 0.0
        self._known = self._level(pieces[0].at)
        self._slopes: list[Slope] = []
        self._jumps: list[Jump] = []
        self._last: Slope | None = None
        before = pieces[0].at
        for piece, following in zip(pieces, [*pieces[1:], None], strict=True):
            start = float(piece.start)
            if not before == piece.at == piece.value:
                left, at, right = map(self._level, (before, piece.at, piece.value))
                self._add_jump(Jump(start, at - left, right - at))
            if piece.slope:
                slope = float(piece.slope)
                rate, bend = (slope, 0.0) if centre is None else (2 * slope * (piece.value - centre), 2 * slope**2)
                self._add_slope(Slope(start, float(following.start) if following else math.inf, rate, bend))
            before = piece.line(following.start) if following else before

    def settled(self, tolerance: float, fewest: int, *, steady: bool, scale: float = 0.0) -> Estimate:
        """The mean, to within `tolerance` of its size plus `scale`. A `steady` grid ignores the breakpoints."""
        if not self.marks or math.isinf(self._known):
            return Estimate(self._known)
        bands = self._bands(fewest, steady)
        while True:
            spent = (place for place, band in enumerate(bands) if self._is_spent(band.refined.grid_law))
            bands = bands[: next(spent, len(bands)) + 1]
            found = self._summed([band.estimate for band in bands])
            aim = tolerance * (abs(found.value) + scale)
            open_ = [
                band
                for band in bands
                if not band.is_final
                and band.estimate.truncation * len(bands) > aim * allowance(band.refined.grid_law) + found.rounding
            ]
            if not open_:
                return found
            max(open_, key=lambda band: band.estimate.truncation).advance()

    def on(self, refined: RefinedLaw) -> Estimate:
        """The mean on one grid, with no refinement."""
        return self._summed([self._read(self.total.floor, self.reach, refined)])

    def _level(self, amount: Fraction) -> float:
        return float(amount) if self._centre is None else (float(amount) - self._centre) ** 2

    def _add_jump(self, jump: Jump) -> None:
        if jump.at > self.total.floor:
            self._jumps.append(jump)
        else:
            self._known += jump.reaching + jump.passing * (1 if jump.at else self.total.paying)

    def _add_slope(self, slope: Slope) -> None:
        total = self.total
        if slope.end < math.inf:
            width = max(min(slope.end, total.floor) - slope.start, 0)
            self._known += width * (slope.rate + slope.bend * width / 2)
            self._slopes += [slope] if slope.end > total.floor else []
        elif math.isinf(total.variance if slope.bend else total.mean):
            self._known = math.copysign(math.inf, slope.bend or slope.rate)
        elif slope.start > total.floor:
            self._last = slope
        else:
            excess = total.mean - slope.start
            self._known += slope.rate * excess + (slope.bend / 2 * (total.variance + excess**2) if slope.bend else 0)

    def _bands(self, fewest: int, steady: bool) -> list[Refinement]:
        total, bands, low = self.total, [], self.total.floor
        smallest = float(self.marks[0])
        # A mean survives a grid that is too coarse for the claims, but a variance does not.
        if self._centre is not None:
            smallest = min(smallest, total.floor + total.least_width / 16 if total.bulk else total.typical)
        for end in band_ends(total, smallest):
            high = min(end, self.reach)
            marks = [mark for mark in self.marks if low < float(mark) <= high]
            if marks or any(slope.start < high and slope.end > low for slope in self._slopes):
                reach = total.floor + 2.0 ** math.ceil(math.log2(high - total.floor)) if steady else high
                laws = refined_laws(total, reach, [] if steady else marks, fewest)
                bands.append(Refinement(total, laws, partial(self._read, low, high)))
            if high == self.reach or (bands and self._is_spent(bands[-1].refined.grid_law)):
                break
            low = high
        return bands

    def _is_spent(self, grid_law: GridDistribution) -> bool:
        """Whether nothing lies past this grid."""
        return (
            grid_law.end < self.reach
            and grid_law.tail[-1] <= grid_law.rounding
            and self.total.claims_exceeding(np.array([grid_law.end - grid_law.start]))[0] < 1e-25
        )

    def _read(self, low: float, high: float, refined: RefinedLaw) -> Estimate:
        law = refined.grid_law
        value = blur = rounding = 0.0
        # The error in the area under the whole grid, and in one probability.
        wrapped = WRAPPED * abs(float(law.tail[-1]))
        in_area = law.noise * law.area(high) + wrapped * (high - law.start) + 1e-15 * law.start
        for slope in (each.within(low, high) for each in self._slopes):
            if (width := slope.end - slope.start) > 0:
                area = law.area(slope.end) - law.area(slope.start)
                value += (slope.rate - slope.bend * (slope.start - law.start)) * area
                value += slope.bend * (law.moment(slope.end) - law.moment(slope.start)) if slope.bend else 0
                rounding += (abs(slope.rate) + slope.bend * width) * in_area * math.sqrt(width / (high - law.start))
        for jump in self._jumps:
            if low < jump.at <= high:
                at, size = np.array([jump.at]), abs(jump.reaching) + abs(jump.passing)
                value += jump.reaching * law.exceeding(at, or_equal=True)[0] + jump.passing * law.exceeding(at)[0]
                blur += size * law.blur(jump.at)
                rounding += size * (law.rounding + wrapped)
        if self._last and high == self.reach:
            width, area, past = high - law.start, law.area(high), self.total.mean - law.start
            value += self._last.rate * (past - area)
            rounding += abs(self._last.rate) * (in_area + 1e-15 * self.total.mean)
            if self._last.bend:
                second = self.total.variance + self.total.added_variance(law, refined.step) + past**2
                value += self._last.bend * (second / 2 - law.moment(high) - width * (past - area))
                rounding += self._last.bend * (width * in_area + 1e-15 * second)
        return Estimate(float(value), blur + self._hidden(low, high, refined), rounding)

    def _hidden(self, low: float, high: float, refined: RefinedLaw) -> float:
        """The error that peaks too narrow for the grid may cause, where the integrand jumps or bends."""
        part, distance = self.total.smear(refined.step)
        if not part:
            return 0.0
        changes = [(jump.at, (abs(jump.reaching) + abs(jump.passing)) / 2) for jump in self._jumps]
        for slope in [*self._slopes, *filter(None, [self._last])]:
            changes.append((slope.start, abs(slope.rate) * distance / 4))
            if slope.end < math.inf:
                changes.append((slope.end, abs(slope.rate + slope.bend * (slope.end - slope.start)) * distance / 4))
        return part * sum(size * refined.grid_law.near(at, distance) for at, size in changes if low < at <= high)

    def _summed(self, parts: list[Estimate]) -> Estimate:
        value, truncation, rounding = map(math.fsum, zip(Estimate(self._known), *parts, strict=True))
        rounding += 1e-15 * abs(self._known)
        return Estimate(value if abs(value) > rounding else 0.0, truncation, rounding)
