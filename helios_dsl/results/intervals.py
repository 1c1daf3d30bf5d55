"""Confidence intervals for figures that are read from independent trials."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

CONFIDENCE = 0.95
# The normal quantile that goes with it.
DEVIATIONS = 1.959963984540054

TailMeasure = Literal["aep", "oep", "var", "tvar"]


class Interval(NamedTuple):
    """A 95% confidence interval. An end is None where the trials cannot bound the figure on that side."""

    low: float | None
    high: float | None


@lru_cache(maxsize=1024)
def rank_interval(trials: int, chance: float) -> tuple[int, int]:
    """The places from the top between which the amount that is passed with this chance lies, whatever the law.

    The number of trials above that amount is binomial. A place of 0, or past the last, means that there is no bound.
    """
    if chance >= 1:
        return trials, trials + 1
    mean, reach = trials * chance, 7 * math.sqrt(trials * chance * (1 - chance)) + 10
    counts = np.arange(max(int(mean - reach), 0), min(int(mean + reach), trials) + 1)
    logs = np.append(0, np.log((trials - counts[:-1]) / counts[1:] * (chance / (1 - chance))).cumsum())
    reached = np.exp(logs - logs.max()).cumsum()
    fewest, most = counts[reached.searchsorted(reached[-1] * np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2)]
    return int(fewest), int(most) + 1


class MeanError(NamedTuple):
    """The sampling error of a mean: its SD, and its skewness."""

    sd: float
    skewness: float

    def margin(self, side: int) -> float:
        """From the mean to one end of its interval, by Hall's (1992) transformation, which allows for skewness."""
        bend, normal = self.skewness / 3, -side * DEVIATIONS
        if abs(bend) < 1e-6:
            return -self.sd * normal
        return -self.sd * (math.cbrt(1 + 3 * bend * (normal - bend / 2)) - 1) / bend
