"""The law of a total of a few distinct claim sizes, by listing its values. It needs no common step."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.engines.distribution.claims import ClaimLaw
from helios_dsl.engines.distribution.transform import Lattice, transformed
from helios_dsl.models.counts import Counts

_MOST_PAIRS = 2_000_000
_MOST_CLAIMS = 2048
_NEGLIGIBLE = 1e-19

# Whole numbers of a unit in rising order, and the probability of each.
Listing = tuple[Integers, Floats]
_CERTAIN_ZERO: Listing = np.zeros(1, np.int64), np.ones(1)


class _TooMany(Exception):
    pass


def common_divisor(a: Fraction, b: Fraction) -> Fraction:
    return Fraction(math.gcd(a.numerator, b.numerator), math.lcm(a.denominator, b.denominator))


def enumerated(
    streams: Sequence[tuple[Counts, ClaimLaw]], unit: Fraction, reach: float
) -> tuple[Floats, Floats] | None:
    """The totals up to `reach` and their probabilities, or None if they are too many. Every claim is an atom."""
    if reach / unit > 2**61:
        return None
    lister = _Lister(int(reach / unit * (1 + 1e-12)))
    found = _CERTAIN_ZERO
    try:
        for counts, claims in streams:
            atoms = {int(value / unit): mass / claims.paying for value, mass in claims.exact_atoms.items()}
            found = lister.added(found, lister.compounded(counts.thinned(claims.paying), atoms))
    except _TooMany:
        return None
    return found[0] * float(unit.numerator) / unit.denominator, found[1]


class _Lister:
    def __init__(self, last: int) -> None:
        self._last = last
        self._pairs = 0

    def compounded(self, counts: Counts, atoms: dict[int, float]) -> Listing:
        if counts.mean > _MOST_CLAIMS:
            raise _TooMany
        within = sorted(value for value in atoms if value <= self._last)
        claim = np.array(within, np.int64), np.array([atoms[value] for value in within])
        above = transformed([Lattice(counts, np.ones(1))], 0, _MOST_CLAIMS)
        total, parts = _CERTAIN_ZERO, []
        for chance, left in zip(-np.diff(above, prepend=1.0), above, strict=True):
            parts.append((total[0], total[1] * max(chance, 0)))
            if left < 1e-15 * above[0] or not len((total := self.added(total, claim))[0]):
                return self._merged(*map(np.concatenate, zip(*parts, strict=True)))
        raise _TooMany

    def added(self, a: Listing, b: Listing) -> Listing:
        self._pairs += len(a[0]) * len(b[0])
        if self._pairs > _MOST_PAIRS:
            raise _TooMany
        return self._merged(np.add.outer(a[0], b[0]).ravel(), np.outer(a[1], b[1]).ravel())

    def _merged(self, values: Integers, masses: Floats) -> Listing:
        kept = (values <= self._last) & (masses > _NEGLIGIBLE)
        distinct, places = np.unique(values[kept], return_inverse=True)
        return distinct, np.bincount(places, masses[kept], len(distinct)).astype(np.float64)
