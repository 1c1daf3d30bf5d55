"""An amount for each trial, kept small: most treaties pay in few trials."""

from collections.abc import Sequence

import attrs
import numpy as np

from helios_dsl.arrays import Floats, Integers, places_of

_SAMPLED = 31


@attrs.frozen(eq=False)
class SparseSeries:
    """A `Series` that is `usual` but for the `amounts` at its `places`, which rise. With no places it has them all."""

    size: int
    usual: float
    places: Integers | None
    amounts: Floats
    least: float

    @staticmethod
    def of(values: Floats, factor: float = 1.0) -> "SparseSeries":
        """A copy of the values, times the factor."""
        sampled = np.sort(values[:: len(values) // _SAMPLED + 1])
        usual = float(sampled[len(sampled) // 2])
        places = places_of(values != usual)
        is_sparse = 2 * len(places) < len(values)
        amounts, usual = (values.take(places) if is_sparse else values) * factor, usual * factor
        least = float(amounts.min(initial=usual))
        return SparseSeries(len(values), usual, places.astype(np.int32) if is_sparse else None, amounts, least)

    @staticmethod
    def joined(parts: Sequence["SparseSeries"], order: Integers | None) -> "SparseSeries":
        """The parts end to end, with each amount moved to its place in `order`."""
        if len(parts) == 1 and order is None:
            return parts[0]
        values = np.concatenate([part[:] for part in parts])
        if order is not None:
            values[order] = values.copy()
        return SparseSeries.of(values)

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice, /) -> Floats:
        if self.places is None:
            return self.amounts[part]
        start, stop, _ = part.indices(self.size)
        own = slice(*self.places.searchsorted(np.array([start, stop], self.places.dtype)))
        values = np.full(stop - start, self.usual)
        values[self.places[own].astype(np.intp) - start] = self.amounts[own]
        return values

    def add_to(self, total: Floats) -> None:
        if self.places is None or self.usual:
            total += self[:]
        else:
            np.add.at(total, self.places.astype(np.intp), self.amounts)
