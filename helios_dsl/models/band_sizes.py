"""A law of claim sizes for each of many bands, held as arrays so that all are cut and weighed at once."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.models.size_laws import Family, PerBand, Points, Sizes, mixed
from helios_dsl.models.windows import PooledBands, Window


class BandAtoms(NamedTuple):
    """Amounts, each with its band and its probability there."""

    bands: Integers
    weights: Floats
    values: Floats


class Stretches(NamedTuple):
    """Continuous laws of one family, each with its band and its probability there."""

    bands: Integers
    weights: Floats
    laws: Window


@attrs.frozen(eq=False)
class BandSizes:
    """The claim sizes of `count` bands. A band's probabilities may fall short of 1."""

    count: int
    atoms: BandAtoms
    stretches: Sequence[Stretches]

    @staticmethod
    def of_family(law: Family, count: int) -> "BandSizes":
        """A family in every band. What it leaves above its largest claim is a claim of just that size."""
        low, high = (np.broadcast_to(end, count).astype(np.float64) for end in law.ends)
        bands, whole = np.arange(count), Window.of(law, low, high, np.zeros(count))
        return _gathered(count, [BandAtoms(bands, whole.beyond, high)], [Stretches(bands, whole.inside, whole)])

    @staticmethod
    def of_amounts(amounts: Floats, count: int) -> "BandSizes":
        """In every band, each of these is equally likely."""
        values, repeats = np.unique(amounts, return_counts=True)
        bands = np.repeat(np.arange(count), len(values))
        return BandSizes(count, BandAtoms(bands, np.tile(repeats / len(amounts), count), np.tile(values, count)), ())

    @staticmethod
    def added(parts: Sequence["BandSizes"]) -> "BandSizes":
        return _gathered(parts[0].count, [x.atoms for x in parts], [each for x in parts for each in x.stretches])

    def moments(self, order: int) -> Floats:
        """Each band's moment. Order 0 is the probability."""
        parts = [(self.atoms.bands, self.atoms.weights * self.atoms.values**order)]
        for bands, weights, laws in self.stretches:
            parts.append((bands, weights * (laws.moments_between(order, 0.0, math.inf) if order else 1)))
        return np.sum([np.bincount(bands, each, self.count) for bands, each in parts], axis=0, dtype=np.float64)

    @property
    def tail_indexes(self) -> Floats:
        found = np.full(self.count, math.inf)
        for bands, _, laws in self.stretches:
            np.minimum.at(found, bands, laws.tail_indexes)
        return found

    def times(self, factors: PerBand) -> "BandSizes":
        """With each band's probabilities multiplied."""
        factors = np.broadcast_to(factors, self.count)
        atoms = self.atoms._replace(weights=self.atoms.weights * factors[self.atoms.bands])
        stretches = [each._replace(weights=each.weights * factors[each.bands]) for each in self.stretches]
        return _gathered(self.count, [atoms], stretches)

    def within(self, low: PerBand, high: PerBand) -> "BandSizes":
        """Only the claims above `low` and up to `high`, with the probabilities that they had."""
        low, high = np.broadcast_to(low, self.count), np.broadcast_to(high, self.count)
        bands, weights, values = self.atoms
        atoms, stretches = BandAtoms(bands, weights * ((low[bands] < values) & (values <= high[bands])), values), []
        for bands, weights, laws in self.stretches:
            left = laws.narrowed(low[bands], high[bands])
            stretches.append(Stretches(bands, weights * (left.inside / laws.inside), left))
        return _gathered(self.count, [atoms], stretches)

    def limited(self, limit: PerBand, deductible: PerBand) -> "BandSizes":
        limit, deductible = np.broadcast_to(limit, self.count), np.broadcast_to(deductible, self.count)
        bands, weights, values = self.atoms
        atoms, stretches = [BandAtoms(bands, weights, np.clip(values - deductible[bands], 0, limit[bands]))], []
        for bands, weights, laws in self.stretches:
            low, high = deductible[bands], deductible[bands] + limit[bands]
            below = laws.moments_between(0, 0.0, low)
            above = laws.moments_between(0, np.where(np.isinf(high), 0, high), math.inf) * np.isfinite(high)
            atoms.append(BandAtoms(bands, weights * below, np.zeros(len(bands))))
            atoms.append(BandAtoms(bands, weights * above, limit[bands]))
            left = laws.narrowed(low, high)
            paid = attrs.evolve(left, shift=left.shift + low)
            stretches.append(Stretches(bands, weights * (left.inside / laws.inside), paid))
        return _gathered(self.count, atoms, stretches)

    def pooled(self) -> Sizes:
        """One law for the claims of all the bands, each as likely as its probabilities make it."""
        parts: list[tuple[float, Sizes]] = []
        if len(self.atoms.values):
            values, places = np.unique(self.atoms.values, return_inverse=True)
            whole = float(self.atoms.weights.sum())
            parts.append((whole, Points(values, np.bincount(places, self.atoms.weights) / whole)))
        for _, weights, laws in self.stretches:
            whole = float(weights.sum())
            parts.append((whole, PooledBands(weights / whole, laws) if len(weights) > 1 else laws.take(0)))
        return mixed(parts)


def _gathered(count: int, atoms: Iterable[BandAtoms], stretches: Iterable[Stretches]) -> BandSizes:
    """These parts together, without what has no probability."""
    bands, weights, values = map(np.concatenate, zip(*atoms, strict=True))
    kept, left = weights > 0, []
    for each in stretches:
        if len(own := np.flatnonzero(each.weights > 0)):
            left.append(Stretches(each.bands[own], each.weights[own], each.laws.take(own)))
    return BandSizes(count, BandAtoms(bands[kept], weights[kept], values[kept]), left)
