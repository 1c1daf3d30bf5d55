"""Each family of counts fitted to the yearly numbers of claims, and tested against them."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import special, stats

from helios_dsl.arrays import Floats, Integers
from helios_dsl.models.fitting.candidates import (
    REPLICATE_SIZE,
    REPLICATES,
    Fit,
    Law,
    NoFit,
    bootstrap_tests,
    maximise,
    row_means,
)

_LEAST_YEARS = 3
_TINY = 1e-12

_Estimate = tuple[Mapping[str, Floats], Law]


def fit_counts(counts: Integers, seed: int) -> list[Fit | NoFit]:
    sample = np.sort(counts).astype(np.float64)[np.newaxis]
    spread = float(sample.var() / sample.mean())
    fits: list[Fit | NoFit] = []
    for place, (family, estimate) in enumerate(_ESTIMATORS.items()):
        if family != "poisson" and len(counts) < _LEAST_YEARS:
            fits.append(NoFit(family, f"it needs at least {_LEAST_YEARS} years"))
        elif family == "negative_binomial" and spread <= 1:
            fits.append(NoFit(family, "the counts' variance is not above their mean"))
        elif family == "binomial" and spread >= 1:
            fits.append(NoFit(family, "the counts' variance is not below their mean"))
        else:
            fits.append(_fit(family, estimate, sample, np.random.default_rng([seed, 100 + place])))
    return fits


def _poisson(counts: Floats) -> _Estimate:
    mean = _means(counts)
    return {"mean": mean}, stats.poisson(mean)


def _negative_binomial(counts: Floats) -> _Estimate:
    mean = _means(counts)

    def profile(log_odds: Floats) -> Floats:
        odds = np.exp(log_odds)
        size = mean / odds
        gain = row_means(special.gammaln(counts + size)) - special.gammaln(size)
        return gain + mean * log_odds - (size + mean) * np.log1p(odds)

    odds = np.exp(maximise(profile, np.full_like(mean, math.log(1e-3)), np.log(100 * (1 + counts[:, -1:])), grid=6)[0])
    return {"mean": mean, "overdispersion": 1 + odds}, stats.nbinom(mean / odds, 1 / (1 + odds))


def _binomial(counts: Floats) -> _Estimate:
    mean, most = _means(counts), np.maximum(counts[:, -1:], 1)

    def likelihood(n: Floats) -> Floats:
        ways = special.gammaln(n + 1) - row_means(special.gammaln(n - counts + 1))
        return ways + mean * np.log(mean / n) + special.xlog1py(n - mean, -mean / n)

    def trial_count(log_ratio: Floats) -> Floats:
        return most * np.exp(log_ratio)

    best = trial_count(
        maximise(lambda at: likelihood(trial_count(at)), 0 * mean, np.full_like(mean, math.log(1e3)), grid=6)[0]
    )
    below = np.floor(best)
    n = np.where(likelihood(below) >= likelihood(below + 1), below, below + 1)
    return {"n": n, "p": mean / n}, stats.binom(n.astype(np.int64), mean / n)


_ESTIMATORS: dict[str, Callable[[Floats], _Estimate]] = {
    "poisson": _poisson,
    "negative_binomial": _negative_binomial,
    "binomial": _binomial,
}


def _means(counts: Floats) -> Floats:
    # A replicate may have no claims at all.
    return np.maximum(row_means(counts), _TINY)


def _fit(family: str, estimate: Callable[[Floats], _Estimate], sample: Floats, rng: np.random.Generator) -> Fit:
    parameters, law = estimate(sample)
    years = sample.shape[1]
    tests = {}
    if years >= _LEAST_YEARS:
        size = min(years, REPLICATE_SIZE)
        fine, coarse = _cuts(law, 200), _cuts(law, max(3, min(size // 5, 10)))
        replicates = np.sort(law.rvs(size=(REPLICATES, size), random_state=rng), axis=1).astype(np.float64)
        replicated = _statistics(replicates, estimate(replicates)[1], fine, coarse)
        tests = bootstrap_tests(_statistics(sample, law, fine, coarse), years, replicated, size)
    values = {name: float(value.item()) for name, value in parameters.items()}
    return Fit(family, values, float(law.logpmf(sample).sum()), len(values), tests, law)


def _cuts(law: Law, cells: int) -> Floats:
    """The last count of each cell but the last, for cells of about equal probability."""
    return np.unique(law.ppf(np.arange(1, cells) / cells))


def _statistics(samples: Floats, law: Law, fine: Floats, coarse: Floats) -> Floats:
    """Kolmogorov-Smirnov, Anderson-Darling as a sum over the fine cells, and chi-square, for each sorted row."""
    size = samples.shape[1]
    rank = np.arange(1, size + 1)
    distance = np.maximum(rank / size - law.cdf(samples), law.cdf(samples - 1) - (rank - 1) / size).max(axis=1)

    def shares(cuts: Floats) -> tuple[Floats, Floats]:
        return np.array([np.searchsorted(row, cuts, side="right") for row in samples]) / size, law.cdf(cuts)

    found, expected = shares(fine)
    mass = np.diff(expected, prepend=0, append=1)
    weights = (mass[:, :-1] + mass[:, 1:]) / 2 / np.maximum(expected * (1 - expected), _TINY)
    anderson = size * ((found - expected) ** 2 * weights).sum(axis=1)
    found, expected = (np.diff(share, prepend=0, append=1) for share in shares(coarse))
    return np.array([distance, anderson, size * ((found - expected) ** 2 / np.maximum(expected, _TINY)).sum(axis=1)])
