"""Fast, exact samplers for simulation. Each holds the tables that it needs, and can be pickled."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from helios_dsl.arrays import Floats, Integers
from helios_dsl.losses.event_table import EventTable
from helios_dsl.models.counts import Binomial, Counts, NegativeBinomial, Poisson
from helios_dsl.models.family import Family
from helios_dsl.models.size_laws import Mixture, Points, Sizes

DrawCounts = Callable[[Generator, int], Integers]
DrawSizes = Callable[[Generator, int], Floats]

_COUNT_TABLE = 2048
# Past this mean a year's sizes take far longer than its count, however that is drawn.
_LARGEST_TABLED_MEAN = 500
_GUIDE_BITS = 12, 20


class Picker:
    """Draws indexes in proportion to their weights, by inverting the distribution function.

    A guide table answers at once for each cell of [0, 1) that lies within one index, and a search does the rest.
    """

    def __init__(self, weights: Floats) -> None:
        self._ends = np.cumsum(weights)
        self._ends /= self._ends[-1]
        cells = 1 << min(max((16 * len(weights)).bit_length(), _GUIDE_BITS[0]), _GUIDE_BITS[1])
        at_edges = np.searchsorted(self._ends, np.arange(cells + 1) / cells, side="right")
        self._guide = np.where(at_edges[:-1] == at_edges[1:], at_edges[:-1], -1)

    def __call__(self, rng: Generator, size: int) -> Integers:
        return self.at(rng.random(size))

    def at(self, uniform: Floats) -> Integers:
        found = self._guide.take((uniform * len(self._guide)).astype(np.intp), mode="clip")
        unsure = np.flatnonzero(found < 0)
        found[unsure] = np.searchsorted(self._ends, uniform[unsure], side="right")
        return found


class EventSampler:
    """Draws occurrences from an event table: the row of each, and its loss."""

    def __init__(self, table: EventTable) -> None:
        self._mean, self._betas = table.mean, table.betas
        # A table whose rates are all 0 is never asked for an occurrence.
        self._pick = Picker(table.rate if table.rate.any() else np.ones(len(table)))

    def __call__(self, rng: Generator, size: int) -> tuple[Integers, Floats]:
        rows = self._pick(rng, size)
        loss = self._mean[rows]
        if (betas := self._betas) is not None:
            places = np.flatnonzero(betas.uncertain[rows])
            events = rows[places]
            loss[places] = betas.exposure[events] * rng.beta(betas.alpha[events], betas.beta[events])
        return rows, loss


def count_sampler(counts: Counts) -> DrawCounts:
    assert isinstance(counts, Poisson | NegativeBinomial | Binomial)
    mean, variance = counts.mean, counts.variance
    if not variance or mean > _LARGEST_TABLED_MEAN:
        return counts.draw
    # Every family here has P(k) / P(k - 1) = a + b / k, and the mean and variance fix a and b.
    k = np.arange(1, min(_COUNT_TABLE, counts.most) + 1)
    log_weights = np.append(0, np.cumsum(np.log(((1 - mean / variance) * (k - 1) + mean / variance * mean) / k)))
    weights = np.exp(log_weights - log_weights.max())
    holds_tail = counts.most <= _COUNT_TABLE or weights[-1] < 1e-30
    return Picker(np.trim_zeros(weights, "b")) if holds_tail else counts.draw


def size_sampler(sizes: Sizes) -> DrawSizes:
    match sizes:
        case Points() if len(sizes.values) > 1:
            return partial(_points, sizes.values, Picker(sizes.probabilities))
        case Mixture():
            return partial(_mixed, [size_sampler(law) for law in sizes.laws], Picker(np.array(sizes.weights)))
        case Points():
            return partial(_constant, sizes.values[0])
        case Family():
            return sizes.draw
    raise TypeError(f"{type(sizes).__name__} is drawn by its events")


def _constant(value: float, _rng: Generator, size: int) -> Floats:
    return np.full(size, value)


def _points(values: Floats, pick: Picker, rng: Generator, size: int) -> Floats:
    return values[pick(rng, size)]


def _mixed(parts: list[DrawSizes], pick: Picker, rng: Generator, size: int) -> Floats:
    chosen, found = pick(rng, size), np.empty(size)
    for index, draw in enumerate(parts):
        places = np.flatnonzero(chosen == index)
        found[places] = draw(rng, len(places))
    return found
