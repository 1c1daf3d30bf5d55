"""The peaks that claims of all but one size make in the law of a total.

Grids that are too coarse for a peak all blur it alike. They agree with each other, so halving the step does not show
their error, and it has to be bounded apart.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from helios_dsl.engines.distribution.claims import ClaimLaw, Ramp
from helios_dsl.models.counts import Counts

# A law with a smaller coefficient of variation is a peak.
_NARROW = 0.15


class Smear(NamedTuple):
    """How much of the probability near an amount may be in peaks that a grid hides, and how far it moves them."""

    part: float = 0.0
    distance: float = 0.0


class _Hump(NamedTuple):
    """What a ramp pays."""

    chance: float
    mean: float
    sd: float

    @staticmethod
    def of(ramp: Ramp) -> "_Hump":
        chance = ramp.weight * ramp.inside
        mean, square = (ramp.moment(order, math.inf) / chance for order in (1, 2))
        return _Hump(chance, mean, math.sqrt(max(square - mean * mean, 0)) if square < math.inf else math.inf)

    @property
    def is_narrow(self) -> bool:
        return self.sd < _NARROW * self.mean


class Peaks:
    def __init__(self, streams: Sequence[tuple[Counts, ClaimLaw]]) -> None:
        laws = (ramp.law for _, claims in streams for ramp in claims.ramps)
        has_any = any(law.moment(2) < (1 + _NARROW**2) * law.mean**2 for law in laws)
        self._streams = [(counts, [*map(_Hump.of, claims.ramps)]) for counts, claims in streams] if has_any else []

    def smear(self, step: float) -> Smear:
        hidden = [hump for _, humps in self._streams for hump in humps if hump.is_narrow and hump.sd < step]
        if not hidden:
            return Smear()
        split = sum(counts.mean * hump.chance for counts, humps in self._streams for hump in humps if hump.sd < step)
        spacing, noise = max(hump.mean for hump in hidden), step * math.sqrt(max(split, 1)) / 2
        # The longest ripple that the grid loses, and the size of the total's characteristic function there.
        frequency = max(2 * math.pi / spacing, 1 / (2 * noise))
        with_peaks = without = log_none = 0.0
        for counts, humps in self._streams:
            lost = [-hump.chance * math.expm1(-(min(hump.sd * frequency, 40) ** 2) / 2) for hump in humps]
            others = sum(part for hump, part in zip(humps, lost, strict=True) if hump not in hidden)
            peaked = sum(hump.chance for hump in humps if hump in hidden)
            with_peaks += counts.log_none(sum(lost))
            without += counts.log_none(others + peaked)
            log_none += counts.log_none(peaked)
        part = (math.exp(with_peaks) - math.exp(without)) / -math.expm1(log_none) if log_none else 0.0
        return Smear(min(max(part, 0.0), 1.0), max(min(step + 4 * noise, spacing / 2), step))
