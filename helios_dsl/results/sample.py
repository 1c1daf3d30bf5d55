"""The measures of one figure for each trial, where the trials may have weights."""

import math
import operator
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from helios_dsl.arrays import Flags, Floats
from helios_dsl.engines.series import ScratchFile, Series, chunks
from helios_dsl.results.intervals import Interval, MeanError, rank_interval
from helios_dsl.text.numbers import exact
from helios_dsl.threads import cached_property

# Probabilities this close are one: a sum of float weights must not move a quantile by a rank.
_SAME_PROBABILITY = 1e-10
_FEWEST_FOR_A_MEAN = 10
_SAMPLE_STEP = 64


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
        """Its standard error."""
        return self._excess_error(self.var(level), level).sd / (1 - level)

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
        values, weights = self._above(var + slack, level)
        return var + float(np.average(values - var, weights=weights)) if len(values) else var

    def cte_error(self, level: float) -> float:
        """Its standard error, for equal weights: a plain mean's where the VaR is sure to be one atom."""
        values, _ = self._above(self.var(level), level)
        low, high = self.quantile_interval(1 - level)
        if low == high and len(values):
            return float(values.std()) / math.sqrt(len(values))
        return self.tvar_error(level) * (1 - level) * len(self.series) / max(len(values), 1)

    def quantile_interval(self, chance: float) -> Interval:
        """Of the amount that is passed with this chance, from the trials that rank on either side of it."""
        if self._weights is None:
            upper, lower = rank_interval(len(self.series), chance)
            low = self._ranked(lower) if lower <= len(self.series) else None
            return Interval(low, self._ranked(upper) if upper else None)
        values, _, reached = self._descending
        trials = self._effective_trials(chance)
        upper, lower = rank_interval(trials, chance)
        low, high = values[reached[:-1].searchsorted(np.array([lower, upper]) * ((1 - _SAME_PROBABILITY) / trials))]
        return Interval(float(low) if lower <= trials else None, float(high) if upper else None)

    def tvar_interval(self, level: float) -> Interval:
        """It is a mean of what lies above the VaR, so a few such trials cannot bound it from above."""
        var, tvar, (least, most) = self.var(level), self.tvar(level), self.quantile_interval(1 - level)
        low = high = None
        if least is not None:
            # Where the worst trials are all alike, only those below them show how the figure could be lower.
            low = max(tvar + self._excess_error(least, level).margin(-1) / (1 - level), least)
        if most is not None and len(self._above(var, level)[0]) >= _FEWEST_FOR_A_MEAN:
            high = max(tvar + self._excess_error(var, level).margin(1) / (1 - level), most)
        return Interval(low, high)

    def _above(self, amount: float, level: float) -> tuple[Floats, Floats | None]:
        """The values above an amount, which is no lower than the interval of this level's VaR, and their weights."""
        if self._weights is None:
            rank = min(rank_interval(len(self.series), 1 - level)[1], len(self.series))
            self._ranked(rank)
            values, weights = self._worst[:rank], None
        else:
            values, weights, _ = self._descending
        count = bisect_left(values, -amount, key=operator.neg)
        return values[:count], None if weights is None else weights[:count]

    def _excess_error(self, amount: float, level: float) -> MeanError:
        """The error of the mean excess over an amount. Each trial below it adds the same, times its weight."""
        values, weights = self._above(amount, level)
        if not len(values):
            return MeanError(0.0, 0.0)
        if weights is None:
            weights = np.full(len(values), 1 / len(self.series))
        # In units of the largest, a cube cannot overflow.
        unit = float(values[0]) - amount
        parts = weights * ((values - amount) / unit)
        mean = float(parts.sum())
        parts -= weights * mean
        squares, own = parts * parts, weights * weights
        second = float(squares.sum() + mean**2 * max(self._concentration - own.sum(), 0))
        third = float((squares * parts).sum() - mean**3 * (self._cubed_weights - (own * weights).sum()))
        return MeanError(unit * math.sqrt(second), third / second**1.5 if second > 1e-200 else 0.0)

    def _effective_trials(self, chance: float) -> int:
        """The number of equal trials that would tell this chance as well as the weighted ones do."""
        _, weights, reached = self._descending
        # The trials just below the quantile might as well have been above it, so their weights count too.
        ends = (int(reached[:-1].searchsorted(times * chance)) + 1 for times in (1, 2))
        in_tail = max(float(np.square(weights[:end]).sum() / reached[end - 1]) for end in ends)
        rest = max(self._concentration - chance * in_tail, 0) / (1 - chance) if chance < 1 else in_tail
        return max(round(1 / ((1 - chance) * in_tail + chance * rest)), 1)

    @cached_property
    def _cubed_weights(self) -> float:
        weights = self._weights
        return self._concentration**2 if weights is None else float((np.square(weights) * weights).sum())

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
            # The usual measures all lie in the worst tenth, and their intervals a little past it.
            size = len(self.series)
            worst = _largest(self.series, max(rank, size // 10) + math.isqrt(size) + 2)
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
            pool = [_top(pool[0] if len(pool) == 1 else np.concatenate(pool), count)]
            floor = pool[0][0]
    return pool[0][::-1]


def _top(values: Floats, count: int) -> Floats:
    """In rising order. A sample gives an amount that they are nearly sure to reach, so that few need be sorted."""
    if 3 * (rank := count // (_SAMPLE_STEP - 8) + 32) < len(sample := values[::_SAMPLE_STEP]):
        floor = np.sort(sample)[-rank]
        above = values.compress(values > floor)
        if (short := count - len(above)) <= 0:
            values = above
        elif np.count_nonzero(values == floor) >= short:
            values = np.append(above, np.full(short, floor))
    return np.sort(values)[-count:].copy()
