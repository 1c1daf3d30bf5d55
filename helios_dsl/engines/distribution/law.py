"""The measures of a payoff of one yearly total, on the engine's own grids or on the user's."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import error
from helios_dsl.engines.distribution.expectation import Integral
from helios_dsl.engines.distribution.grid_distribution import SAME
from helios_dsl.engines.distribution.grid_refinement import RefinedLaw, first_step
from helios_dsl.engines.distribution.payoffs import NOTHING, indicator, paid
from helios_dsl.engines.distribution.quantiles import known_quantile, quantile, sharpened
from helios_dsl.engines.distribution.reach import GridTooLarge, OutOfReach, Undefined
from helios_dsl.engines.distribution.total import Estimate, YearlyTotal
from helios_dsl.engines.distribution.whole_law import PiecewiseLaw, merged, whole_law
from helios_dsl.terms.payoff import ONE, Payoff
from helios_dsl.terms.predicates import Comparison

# Relative errors: the aim for a price and for other figures; then those that earn a warning, and a refusal.
_FOR_PRICES, _FOR_OTHERS = 5e-7, 2e-6
_WARNED_ON_GIVEN_GRID, _WARNED, _REFUSED = 1e-5, 1e-4, 1e-2
# A quantile that falls on an attachment pays nothing, so its error is set beside this part of the total's SD.
_NEGLIGIBLE = 1e-6
_FEWEST, _FEWEST_FOR_QUANTILES, _FEWEST_STEADY = 96, 1024, 4096

# A code, what is wrong with a figure, and the fix.
Warn = Callable[[str, str, str], None]


class Grid(NamedTuple):
    """What the caller has fixed. A `steady` grid is fine and ignores breakpoints, so that figures vary smoothly."""

    step: Fraction | None = None
    buckets: int | None = None
    steady: bool = False

    @property
    def is_given(self) -> bool:
        return self.step is not None or self.buckets is not None

    @property
    def fewest(self) -> int:
        return _FEWEST_STEADY if self.steady else _FEWEST


class Law:
    """The law of a payoff of one yearly total."""

    def __init__(self, total: YearlyTotal, payoff: Payoff, grid: Grid, warn: Warn) -> None:
        self.total = total
        self.payoff = payoff
        self._grid = grid
        self._warn = warn
        self._sharpened: dict[tuple[float, bool], Estimate] = {}

    @cached_property
    def mean(self) -> Estimate:
        # Gains and losses may cancel to nothing, and then no error is small beside the mean.
        scale = 0.0 if self.payoff.is_nonnegative else abs(float(self.payoff.pieces[0].at))
        return self._integrated(Integral(self.total, self.payoff), _FOR_PRICES, scale)

    @cached_property
    def variance(self) -> float:
        if len(self.payoff.pieces) == 1 and self.payoff.is_continuous:
            slope = float(self.payoff.pieces[0].slope)
            return slope**2 * self.total.variance if slope else 0.0
        if self.payoff.pieces[-1].slope and self.total.variance == math.inf:
            return math.inf
        return max(self._integrated(Integral(self.total, self.payoff, self.mean.value), _FOR_OTHERS).value, 0.0)

    def chance(self, operator: Comparison, level: Fraction) -> float:
        """The probability that the payoff compares so with the level."""
        # A long event table's total is lumpy on any grid, so its probabilities are held to an absolute error.
        scale = 0.1 if self.total.has_many_atoms else 0.0
        found = self._integrated(Integral(self.total, indicator(self.payoff, operator, level)), _FOR_OTHERS, scale)
        return min(max(found.value, 0.0), 1.0)

    def tail_mean(self, level: Fraction, chance: float) -> float:
        """The level, plus the mean of what is paid above it in the years of this chance."""
        over = (self.payoff - Payoff.constant(level)).greater(NOTHING)
        excess = self._integrated(Integral(self.total, over), _FOR_PRICES, abs(float(level)) * chance)
        return float(level) + max(excess.value, 0.0) / chance

    def quantile(self, chance: float, *, upper: bool) -> Fraction:
        """The least x with P(payoff > x) <= chance; if `upper`, the largest x with P(payoff >= x) >= chance."""
        if self.payoff.is_nondecreasing:
            return self._paid_at_quantile(chance, upper)
        if chance >= 1 and self.payoff.pieces[-1].slope < 0 and self.total.most == math.inf:
            raise Undefined("the amount has no least value", hint="ask for a return period above 1")
        if chance < 1 and self.payoff.times(-ONE).is_nondecreasing:
            return self._paid_at_quantile(1 - chance, not upper)
        found = self._stretches.quantile(chance, upper=upper)
        return _snapped(found, [level for piece in self.payoff.pieces for level in (piece.at, piece.value)])

    def distribution(self) -> tuple[Floats, Floats]:
        if self.payoff.pieces[-1].slope and self.total.mean == math.inf:
            raise Undefined("its mean is infinite", hint="give the cover a limit")
        # A lattice moves small totals to 0 and others across a threshold, which only a jump would show.
        if self._grid.is_given and self.payoff.is_continuous and self.total.streams and (found := self._on_lattice()):
            return found
        values, masses = self._stretches.points()
        mean = Law(self.total, self.payoff, Grid(steady=self._grid.steady), self._warn).mean
        gap = abs(float(np.sum(values * masses)) - mean.value)
        size = abs(mean.value) + float(np.sum(masses * np.abs(values - mean.value)))
        if gap > _WARNED * size + 10 * mean.error:
            self._warn("inexact", f"has a mean that is off by {gap:.3g}", "compare it with --method simulate")
        return values, masses

    @cached_property
    def _stretches(self) -> PiecewiseLaw:
        return whole_law(self.total, self.payoff)

    def _paid_at(self, amount: float) -> Fraction:
        return self.payoff(_snapped(amount, list(self.payoff.breakpoints)))

    def _integrated(self, integral: Integral, tolerance: float, scale: float = 0.0) -> Estimate:
        found = integral.settled(tolerance, self._grid.fewest, steady=self._grid.steady, scale=scale)
        needs_grid = integral.marks and math.isfinite(found.value)
        if needs_grid and (refined := self._given(integral.reach, integral.marks)):
            return self._compared(integral.on(refined).value, found, scale)
        return self._judged(found, scale)

    def _paid_at_quantile(self, chance: float, upper: bool) -> Fraction:
        """What is paid at the total's quantile. Its error is judged beside that, which may be a tiny part."""
        total, fewest = self.total, max(self._grid.fewest, _FEWEST_FOR_QUANTILES)
        if (known := known_quantile(total, chance, upper=upper)) is not None:
            return self._paid_at(known)
        found = quantile(total, chance, fewest, upper=upper)
        own, scale = self._paid_within(found)
        if own.error > _FOR_OTHERS * (size := abs(own.value) + scale):
            if (chance, upper) not in self._sharpened:
                size *= found.error / own.error
                self._sharpened[chance, upper] = sharpened(total, chance, fewest, found, size, upper=upper)
            found = self._sharpened[chance, upper]
            own, scale = self._paid_within(found)
        if refined := self._given(total.floor + 1.1 * (found.value - total.floor), []):
            if (given := refined.grid_law.quantile(chance, upper=upper)) is not None:
                self._compared(float(self._paid_at(given)), own, scale)
                return self._paid_at(given)
            self._warn_short(refined)
        self._judged(own, scale)
        return self._paid_at(self._possible(found.value))

    def _paid_within(self, amount: Estimate) -> tuple[Estimate, float]:
        """What is paid on a total that has an error, and a payment too small to tell from nothing."""
        totals = (self._possible(amount.value + side * amount.error) for side in (-1, 0, 1))
        low, middle, high = (float(self._paid_at(total)) for total in totals)
        doubt = max(abs(high - middle), abs(middle - low))
        slope = max(abs(float(piece.slope)) for piece in self.payoff.pieces)
        return Estimate(middle, doubt), _NEGLIGIBLE * slope * min(amount.value, math.sqrt(self.total.variance))

    def _possible(self, amount: float) -> float:
        total = self.total
        return min(max(amount, total.least, total.least_claim if amount > 0 else 0.0), total.most)

    def _judged(self, found: Estimate, scale: float) -> Estimate:
        return judged(found, scale, self._warn, lambda: GridTooLarge(self.total.method))

    def _compared(self, given: float, own: Estimate, scale: float) -> Estimate:
        """The figure on the user's grid, whose error is measured against the engine's own."""
        found = Estimate(given, abs(given - own.value) + own.truncation, own.rounding)
        if found.truncation > _WARNED_ON_GIVEN_GRID * (abs(own.value) + scale) + 10 * own.rounding:
            off = f"about {100 * found.truncation / abs(own.value):.2g}%" if own.value else "all of its size"
            self._warn_coarse(f"is off by {off}")
        return found

    def _given(self, reach: float, marks: list[Fraction], *, whole: bool = False) -> RefinedLaw | None:
        """The user's grid, if there is one and it reaches this far."""
        total, (step, buckets, _) = self.total, self._grid
        if step is None:
            if buckets is None:
                return None
            end = max(reach, total.floor + total.least_width)
            step = first_step(total, reach, end - total.floor, marks, max(buckets // 2, 1))
            while (self._origin(step) + buckets - 3) * step < end and step < end:
                step *= 2
        origin = self._origin(step)
        if buckets is None:
            buckets = math.ceil(max(reach, total.floor + total.least_width) / step) + 8 - origin
        # A window is safe only if it is wide enough to hold the bulk's lower half.
        elif origin and total.bulk and (origin + buckets) * step < total.bulk.mean:
            origin = 0
        try:
            refined = RefinedLaw(total.given_window(step, origin, buckets), step)
        except GridTooLarge as fault:
            if whole and self._grid.buckets is None:
                return None
            message = f"{buckets:,} buckets of {float(step):g} are past what {total.method} allows"
            hint = f"give a larger --step and at most {limits.BUCKETS:,} --buckets, leave both out, or {fault.hint}"
            raise error("limit-exceeded", message, hint) from None
        if refined.grid_law.end < reach:
            self._warn_short(refined)
            return None
        return refined

    def _origin(self, step: Fraction) -> int:
        """The amount from which the user's buckets are counted."""
        return self.total.origin(step) if self.total.method == "fft" else 0

    def _on_lattice(self) -> tuple[Floats, Floats] | None:
        total, last = self.total, self.payoff.pieces[-1]
        if not last.slope:
            reach = float(last.start)
        elif self._grid.step and self._grid.buckets:
            reach = 0.0
        else:
            rare = max(1e-9, 1e3 * total.noise) * total.paying
            reach = quantile(total, rare, _FEWEST_FOR_QUANTILES, upper=False).value * 1.5
        if (refined := self._given(reach, [], whole=True)) is None or refined.step is None:
            return None
        grid_law = refined.grid_law
        if last.slope and total.mean - grid_law.start - grid_law.area(grid_law.end) > 1e-8 * total.mean:
            self._warn_short(refined)
            return None
        tail = np.minimum.accumulate(np.clip(grid_law.tail, 0, 1))
        tail[tail < grid_law.rounding / 10] = 0
        values, masses = merged(paid(self.payoff, grid_law.nodes), -np.diff(tail, prepend=1.0, append=0.0))
        spread = float(np.sum(masses * (values - np.sum(masses * values)) ** 2))
        if abs(spread - Law(total, self.payoff, Grid(), self._warn).variance) > 2 * _WARNED_ON_GIVEN_GRID * spread:
            self._warn_coarse("has the wrong spread")
        return values, masses

    def _warn_short(self, refined: RefinedLaw) -> None:
        end = refined.grid_law.end
        cause = f"lies past the grid given, which ends at {end:,.10g}, so the engine's own grid was used"
        self._warn("short-grid", cause, "give more --buckets or a larger --step, or leave both out")

    def _warn_coarse(self, fault: str) -> None:
        hint = "give a smaller --step or more --buckets, or leave both out"
        self._warn("coarse-grid", f"{fault}, because the grid given is too coarse", hint)


def judged(
    found: Estimate, scale: float, warn: Warn, refusal: Callable[[], OutOfReach], warned: float = _WARNED
) -> Estimate:
    """The figure, with a warning or a refusal if its error is large beside its size plus `scale`."""
    size = abs(found.value) + scale
    if found.truncation > _REFUSED * size + 10 * found.rounding:
        raise refusal()
    if not size or found.error <= warned * size:
        return found
    if found.truncation > found.rounding:
        cause = f"may be off by {found.error / size:.2%}, even on the finest grid that the limits allow"
        warn("inexact", cause, "compare it with --method simulate")
    elif found.value:
        cause = f"is so small that rounding could be up to {found.error / size:.2%} of it"
        warn("inexact", cause, "rely on its leading digits only")
    return found


def _snapped(amount: float, known: list[Fraction]) -> Fraction:
    """The exact amount that a float stands for: one of these, if it is all but equal."""
    return next((each for each in known if abs(amount - each) <= SAME * abs(amount)), Fraction(amount))
