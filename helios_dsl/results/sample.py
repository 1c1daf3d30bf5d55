"""The measures of one figure for each trial, where the trials may have weights."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from helios_dsl.arrays import Flags, Floats
from helios_dsl.results.book import CHUNK
from helios_dsl.terms.amounts import exact

# Probabilities this close are one: a sum of float weights must not move a quantile by a rank.
_SAME_PROBABILITY = 1e-10


class Sample:
    """Work is done in chunks, so a hundred million trials need little more memory than they take."""

    def __init__(self, values: Floats, weights: Floats | None) -> None:
        self.values = values
        self._weights = weights
        self._worst = values[:0]

    @cached_property
    def mean(self) -> float:
        return float(self.values.mean() if self._weights is None else (self.values * self._weights).sum())

    @cached_property
    def sd(self) -> float | None:
        """With unequal weights the divisor is 1 - sum(w**2), which is (n - 1) / n when they are equal."""
        values, weights = self.values, self._weights
        if weights is None:
            chunks = (values[start : start + CHUNK] for start in range(0, len(values), CHUNK))
            squares, divisor = math.fsum(np.square(chunk - self.mean).sum() for chunk in chunks), len(values) - 1.0
        else:
            squares, divisor = float((np.square(values - self.mean) * weights).sum()), 1 - self._concentration
        if divisor <= 0:
            return None
        return 0.0 if values.min() == values.max() else math.sqrt(squares / divisor)

    @property
    def standard_error(self) -> float | None:
        return None if self.sd is None else self.sd * math.sqrt(self._concentration)

    def probability(self, holds: Flags) -> float:
        if self._weights is None:
            return np.count_nonzero(holds) / len(holds)
        return min(float(self._weights[holds].sum()), 1.0)

    def exceeded(self, return_period: float) -> float | None:
        """None where the data holds nothing so rare."""
        if self._weights is None:
            rank = len(self.values) / exact(float(return_period))
            return None if rank < 1 else float(self._largest(math.ceil(rank))[-1])
        values, weights, reached = self._descending
        probability = 1 / return_period * (1 - _SAME_PROBABILITY)
        if return_period > len(self.values) and 1 / return_period * (1 + _SAME_PROBABILITY) < weights.min():
            return None
        return float(values[min(int(np.searchsorted(reached, probability)), len(values) - 1)])

    def var(self, level: float) -> float:
        if self._weights is None:
            return float(self._largest(math.floor(self._tail(level)) + 1)[-1])
        values, _, reached = self._descending
        index = np.searchsorted(reached, (1 - level) * (1 + _SAME_PROBABILITY), side="right")
        return float(values[min(int(index), len(values) - 1)])

    def tvar(self, level: float) -> float:
        var = self.var(level)
        if self._weights is None:
            tail = self._tail(level)
            return var + float((self._largest(math.floor(tail)) - var).sum()) / float(tail)
        return var + float(((self.values - var).clip(0.0, np.inf) * self._weights).sum()) / (1 - level)

    def cte(self, level: float) -> float:
        var = self.var(level)
        above = self.values > var
        if not self.probability(above):
            return var
        return float(np.average(self.values[above], weights=None if self._weights is None else self._weights[above]))

    def distribution(self) -> tuple[Floats, Floats]:
        if self._weights is None:
            values, counts = np.unique(self.values, return_counts=True)
            return values, counts / len(self.values)
        values, groups = np.unique(self.values, return_inverse=True)
        return values, np.bincount(groups, self._weights).astype(np.float64)

    @cached_property
    def _concentration(self) -> float:
        return 1 / len(self.values) if self._weights is None else float(np.square(self._weights).sum())

    def _tail(self, level: float) -> Fraction:
        """How many trials lie beyond the level. Exact, or 1 - 0.995 of 10,000 would not be 50."""
        count = (1 - exact(float(level))) * len(self.values)
        nearest = round(count)
        return Fraction(nearest) if 0 < nearest < len(self.values) and abs(count - nearest) < 1e-7 else count

    def _largest(self, count: int) -> Floats:
        """That many of the largest values, in falling order."""
        worst = self._worst
        if count > len(worst):
            # The usual measures all lie in the worst tenth.
            kept = min(max(count, len(self.values) // 10 + 1), len(self.values))
            worst = self.values[:0]
            for start in range(0, len(self.values), max(CHUNK, kept)):
                worst = np.concatenate([worst, self.values[start : start + max(CHUNK, kept)]])
                worst.sort()
                worst = worst[-kept:]
            worst = self._worst = worst[::-1].copy()
        return worst[:count]

    @cached_property
    def _descending(self) -> tuple[Floats, Floats, Floats]:
        """The values that have any weight, their weights, and the probability of reaching each."""
        assert self._weights is not None
        order = np.argsort(-self.values, kind="stable")
        order = order[self._weights[order] > 0]
        weights = self._weights[order]
        return self.values[order], weights, np.cumsum(weights, dtype=np.longdouble).astype(np.float64)
