"""What a fitted family reports, and the search and the bootstrap that all families share.

Every estimator works on a matrix with one sample in each row, so a whole bootstrap is one call.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from helios_dsl.arrays import Flags, Floats

REPLICATES = 499
# The statistics are scaled so that their laws have settled by this size, and no replicate need be larger.
REPLICATE_SIZE = 1000
TESTS = ("kolmogorov_smirnov", "anderson_darling", "chi_square")

_GOLDEN = (math.sqrt(5) - 1) / 2

# A frozen distribution of scipy.stats.
Law = Any


class Test(NamedTuple):
    statistic: float
    p_value: float


class Fit(NamedTuple):
    """A fitted family, whose `parameters` are named as the language names them."""

    family: str
    parameters: Mapping[str, float]
    log_likelihood: float
    estimated: int
    tests: Mapping[str, Test]
    law: Law

    @property
    def aic(self) -> float:
        return 2 * self.estimated - 2 * self.log_likelihood


class NoFit(NamedTuple):
    """A family whose likelihood has no maximum on this data."""

    family: str
    reason: str


def maximise(
    profile: Callable[[Floats], Floats], low: Floats, high: Floats, *, grid: int = 12, steps: int = 34
) -> tuple[Floats, Flags]:
    """For each row, the best point from `low` to `high`, and whether that is one of the two ends.

    A coarse grid picks the hill, and a golden-section search climbs it.
    """
    cell = (high - low) / grid
    best = np.argmax([profile(low + step * cell) for step in range(grid + 1)], axis=0) if grid > 2 else 1
    left, right = np.maximum(low + (best - 1) * cell, low), np.minimum(low + (best + 1) * cell, high)
    inner = left + _GOLDEN * (right - left)
    height = profile(inner)
    # `inner` is always the golden point nearer to `right`, which may lie on either side of `left`.
    for _ in range(steps):
        other = right + _GOLDEN * (left - right)
        other_height = profile(other)
        better = other_height > height
        left, right = np.where(better, left, right), np.where(better, inner, other)
        inner, height = np.where(better, other, inner), np.where(better, other_height, height)
    return inner, np.minimum(inner - low, high - inner) < 1e-3 * cell


def bootstrap_tests(observed: Floats, size: int, replicated: Floats, replicate_size: int) -> dict[str, Test]:
    """The TESTS, from a row of statistics each. A p-value is the part of the replicates that fit no better."""
    comparable = observed.copy()
    # Stephens's scaling, under which the Kolmogorov-Smirnov distance hardly depends on the sample's size.
    comparable[0] *= (math.sqrt(size) + 0.12) / (math.sqrt(replicate_size) + 0.12)
    worse = (replicated >= comparable * (1 - 1e-9)).sum(axis=1)
    return {
        name: Test(float(statistic), float((count + 1) / (replicated.shape[1] + 1)))
        for name, statistic, count in zip(TESTS, observed[:, 0], worse, strict=True)
    }


def row_means(values: Floats) -> Floats:
    return values.mean(axis=1, keepdims=True)
