"""The measures of one figure for each trial, where the trials may have weights."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from helios_dsl.arrays import Flags, Floats
from helios_dsl.engines.series import ScratchFile, Series, chunks
from helios_dsl.text.numbers import exact
from helios_dsl.threads import cached_property

# Probabilities this close are one: a sum of float weights must not move a quantile by a rank.
_SAME_PROBABILITY = 1e-10


class Sample:
    """The usual measures read a chunk at a time, so the trials need not all be in memory."""

    def __init__(self, series: Series, weights: Floats | None, scratch: ScratchFile | None = None) -> None:
        self.series = series
        self._weights = weights
        self._scratch = scratch
        self._worst: Series = np.empty(0)

    def read(self) -> Floats:
        values = self.series[:]
        values.flags.writeable = False
        return values

    @cached_property
    def mean(self) -> float:
        return self.expectation(lambda part: self.series[part])

    @cached_property
    def sd(self) -> float | None:
        """With unequal weights the divisor is 1 - sum(w**2), which is (n - 1) / n when they are equal."""
        size, first = len(self.series), self.series[:1]
        divisor = (size - 1) / size if self._weights is None else 1 - self._concentration
        if divisor <= 0:
            return None
        if not any((self.series[part] != first).any() for part in chunks(size)):
            return 0.0
        return math.sqrt(self.expectation(lambda part: np.square(self.series[part] - self.mean)) / divisor)

    @property
    def standard_error(self) -> float | None:
        return None if self.sd is None else self.sd * math.sqrt(self._concentration)

    def expectation(self, of: Callable[[slice], Floats | Flags]) -> float:
        """The mean of what a function gives for each run of trials."""
        weights, size = self._weights, len(self.series)
        if weights is None:
            found = (of(part) for part in chunks(size))
            return math.fsum(np.count_nonzero(each) if each.dtype == bool else each.sum() for each in found) / size
        return math.fsum((of(part) * weights[part]).sum() for part in chunks(size))

    def exceeded(self, return_period: float) -> float | None:
        """None where the data holds nothing so rare."""
        if self._weights is None:
            rank = len(self.series) / exact(float(return_period))
            return None if rank < 1 else self._ranked(math.ceil(rank))
        values, weights, reached = self._descending
        if return_period > len(self.series) and (1 + _SAME_PROBABILITY) / return_period < weights.min():
            return None
        return float(values[np.searchsorted(reached[:-1], (1 - _SAME_PROBABILITY) / return_period)])

    def var(self, level: float) -> float:
        if self._weights is None:
            return self._ranked(math.floor(self._tail(level)) + 1)
        values, _, reached = self._descending
        return float(values[np.searchsorted(reached[:-1], (1 - level) * (1 + _SAME_PROBABILITY), side="right")])

    def tvar(self, level: float) -> float:
        var = self.var(level)
        if self._weights is None:
            tail = self._tail(level)
            return var + float((self._worst[: math.floor(tail)] - var).sum()) / float(tail)
        return var + self.expectation(lambda part: (self.series[part] - var).clip(0.0, np.inf)) / (1 - level)

    def tvar_error(self, level: float) -> float:
        """Its standard error, for equal weights."""
        var, tail = self.var(level), self._tail(level)
        return math.sqrt(np.square(self._worst[: math.floor(tail)] - var).sum()) / float(tail)

    @cached_property
    def sd_error(self) -> float:
        """Its standard error, for equal weights."""
        if not (sd := self.sd):
            return 0.0
        kurtosis = self.expectation(lambda part: np.square(np.square((self.series[part] - self.mean) / sd)))
        return sd * math.sqrt(max(kurtosis - 1, 0) / len(self.series)) / 2

    def cte(self, level: float, slack: float = 0.0) -> float:
        """A value within `slack` of the VaR is the VaR, and so not above it."""
        var = self.var(level)
        chance = self.expectation(lambda part: self.series[part] > var + slack)
        excess = self.expectation(lambda part: (self.series[part] - var) * (self.series[part] > var + slack))
        return var + excess / chance if chance else var

    def distribution(self) -> tuple[Floats, Floats]:
        if self._weights is None:
            values, counts = np.unique(self.series[:], return_counts=True)
            return values, counts / len(self.series)
        values, groups = np.unique(self.series[:], return_inverse=True)
        return values, np.bincount(groups, self._weights).astype(np.float64)

    @cached_property
    def _concentration(self) -> float:
        return 1 / len(self.series) if self._weights is None else float(np.square(self._weights).sum())

    def _tail(self, level: float) -> Fraction:
        """How many trials lie beyond the level. Exact, or 1 - 0.995 of 10,000 would not be 50."""
        count = (1 - exact(float(level))) * len(self.series)
        nearest = round(count)
        return Fraction(nearest) if 0 < nearest < len(self.series) and abs(count - nearest) < 1e-7 else count

    def _ranked(self, rank: int) -> float:
        """The value in this place from the top. Afterwards `_worst` has at least that many, in falling order."""
        if rank > len(self._worst):
            # The usual measures all lie in the worst tenth.
            worst = _largest(self.series, max(rank, len(self.series) // 10 + 1))
            self._worst = self._scratch.keep(worst) if self._scratch else worst
        return float(self._worst[rank - 1 : rank][0])

    @cached_property
    def _descending(self) -> tuple[Floats, Floats, Floats]:
        """The values that have any weight, their weights, and the probability of reaching each."""
        assert self._weights is not None
        values = self.series[:]
        order = np.argsort(-values, kind="stable")
        order = order[self._weights[order] > 0]
        weights = self._weights[order]
        return values[order], weights, np.cumsum(weights, dtype=np.longdouble).astype(np.float64)


def _largest(series: Series, count: int) -> Floats:
    """In falling order."""
    pool: list[Floats] = []
    floor = -np.inf
    for part in chunks(len(series)):
        values = series[part]
        pool.append(values.compress(values > floor) if pool else values)
        if sum(map(len, pool)) >= 2 * count or part.stop == len(series):
            pool = [np.concatenate(pool)]
            pool[0].sort()
            pool = [pool[0][-count:].copy()]
            floor = pool[0][0]
    return pool[0][::-1]
