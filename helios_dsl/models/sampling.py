"""Fast, exact samplers for simulation. Each holds the tables that it needs, and can be pickled."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from helios_dsl.arrays import Floats, Integers
from helios_dsl.losses.event_table import EventTable
from helios_dsl.models.band_sizes import BandAtoms, Stretches
from helios_dsl.models.counts import Binomial, Counts, CountTable, NegativeBinomial, Poisson, ZeroModified
from helios_dsl.models.event_sizes import losses_at
from helios_dsl.models.profiles import Profile
from helios_dsl.models.size_laws import Family, Mixture, Points, Sizes
from helios_dsl.models.source import ClaimSource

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


class TableDraws(NamedTuple):
    """Occurrences drawn from a table: the table's row and the loss of each of their rows, in order."""

    rows: Integers
    loss: Floats
    # How many rows each occurrence has. None where each has one.
    widths: Integers | None = None


class EventSampler:
    """Draws occurrences from an event table."""

    def __init__(self, table: EventTable) -> None:
        self._table = table
        rate = table.rate if table.grouped is None else table.rate[table.grouped.firsts]
        # A table whose rates are all 0 is never asked for an occurrence.
        self._pick = Picker(rate if rate.any() else np.ones(len(rate)))

    def __call__(self, rng: Generator, size: int) -> TableDraws:
        table, rows = self._table, self._pick(rng, size)
        if (grouped := table.grouped) is not None:
            widths = np.diff(grouped.starts)[rows]
            rows = grouped.order[ranges(grouped.starts[rows], widths)]
            return TableDraws(rows, losses_at(table, rows, np.repeat(rng.random(size), widths)), widths)
        loss = table.mean[rows]
        if (betas := table.betas) is not None:
            places = np.flatnonzero(betas.uncertain[rows])
            events = rows[places]
            loss[places] = betas.exposure[events] * rng.beta(betas.alpha[events], betas.beta[events])
        return TableDraws(rows, loss)


class BandSampler:
    """Draws claims from a profile."""

    def __init__(self, profile: Profile) -> None:
        self._sizes = sizes = profile.sizes.times(profile.rate if profile.rate.any() else 1.0)
        parts: list[BandAtoms | Stretches] = [sizes.atoms, *sizes.stretches]
        self._bands = np.concatenate([part.bands for part in parts])
        self._pick = Picker(np.concatenate([part.weights for part in parts]))
        self._starts = np.cumsum([len(part.bands) for part in parts]).tolist()

    def __call__(self, rng: Generator, size: int) -> TableDraws:
        chosen, loss = self._pick(rng, size), np.empty(size)
        places = np.flatnonzero(chosen < self._starts[0])
        loss[places] = self._sizes.atoms.values[chosen[places]]
        for part, (start, end) in zip(self._sizes.stretches, pairwise(self._starts), strict=True):
            places = np.flatnonzero((start <= chosen) & (chosen < end))
            loss[places] = part.laws.take(chosen[places] - start).draw(rng, len(places))
        return TableDraws(self._bands[chosen], loss)


def ranges(starts: Integers, widths: Integers) -> Integers:
    """So many consecutive numbers from each start."""
    return np.arange(widths.sum()) + np.repeat(starts - (np.cumsum(widths) - widths), widths)


def claim_sampler(source: ClaimSource) -> DrawSizes | EventSampler | BandSampler:
    if source.table is None:
        return size_sampler(source.sizes)
    return BandSampler(source.table) if isinstance(source.table, Profile) else EventSampler(source.table)


def count_sampler(counts: Counts) -> DrawCounts:
    if isinstance(counts, CountTable):
        return partial(_points, np.array(counts.counts), Picker(np.array(counts.probabilities)))
    if isinstance(counts, ZeroModified):
        return partial(_some_or_none, _above_zero(counts.base), counts.some)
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


def _points(values: NDArray[Any], pick: Picker, rng: Generator, size: int) -> NDArray[Any]:
    return values[pick(rng, size)]


def _mixed(parts: list[DrawSizes], pick: Picker, rng: Generator, size: int) -> Floats:
    chosen, found = pick(rng, size), np.empty(size)
    for index, draw in enumerate(parts):
        places = np.flatnonzero(chosen == index)
        found[places] = draw(rng, len(places))
    return found


def _some_or_none(draw: DrawCounts, some: float, rng: Generator, size: int) -> Integers:
    return draw(rng, size) * (rng.random(size) < some)


def _above_zero(counts: Counts) -> DrawCounts:
    """Draws the counts given that they are not 0."""
    if isinstance(counts, CountTable):
        values = np.array(counts.counts)
        return partial(_points, values, Picker(np.array(counts.probabilities) * (values > 0)))
    if counts.log_none(1.0) < math.log(0.5):
        return partial(_redrawn, count_sampler(counts))
    assert isinstance(counts, Poisson | NegativeBinomial | Binomial)
    return partial(_from_first_claim, counts)


def _redrawn(draw: DrawCounts, rng: Generator, size: int) -> Integers:
    found = draw(rng, size)
    empty = np.flatnonzero(found == 0)
    while len(empty):
        found[empty] = draw(rng, len(empty))
        empty = empty[found[empty] == 0]
    return found


def _from_first_claim(counts: Poisson | NegativeBinomial | Binomial, rng: Generator, size: int) -> Integers:
    """For counts that are seldom above 0: draws when the first claim comes, and then how many follow it."""
    log_none = np.log1p(rng.random(size) * math.expm1(counts.log_none(1.0)))
    match counts:
        case Poisson():
            return 1 + rng.poisson(np.maximum(counts.rate + log_none, 0))
        case Binomial():
            before = np.minimum(log_none // math.log1p(-counts.p), counts.n - 1).astype(np.intp)
            return 1 + rng.binomial(counts.n - 1 - before, counts.p)
    # The odds of a claim in the time before the first, which update the gamma law of the year's rate.
    past = np.expm1(-log_none / counts.size)
    return 1 + rng.poisson(rng.gamma(counts.size + 1, np.maximum(counts.odds - past, 0) / (1 + past)))
