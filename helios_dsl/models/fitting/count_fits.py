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
_Estimator = Callable[[Floats, Floats | None], _Estimate]


def fit_counts(counts: Integers, seed: int, volumes: Floats | None = None) -> list[Fit | NoFit]:
    """Each family's fit. `volumes` is each year's exposure as a part of that of the year that the fits are for."""
    if volumes is not None and (volumes == 1).all():
        volumes = None
    sample = (np.sort(counts) if volumes is None else counts).astype(np.float64)[np.newaxis]
    means = _means(sample, volumes) * (1 if volumes is None else volumes)
    spread = float(np.mean((sample - means) ** 2 / means) if volumes is not None else sample.var() / sample.mean())
    estimators = {"poisson": _poisson, "negative_binomial": _negative_binomial, "binomial": _binomial}
    fits: list[Fit | NoFit] = []
    for place, (family, estimate) in enumerate(estimators.items()):
        if family != "poisson" and len(counts) < _LEAST_YEARS:
            fits.append(NoFit(family, f"it needs at least {_LEAST_YEARS} years"))
        elif family == "negative_binomial" and spread <= 1:
            fits.append(NoFit(family, "the counts' variance is not above their mean"))
        elif family == "binomial" and volumes is not None:
            fits.append(NoFit(family, "its n cannot follow each year's exposure"))
        elif family == "binomial" and spread >= 1:
            fits.append(NoFit(family, "the counts' variance is not below their mean"))
        else:
            fits.append(_fit(family, estimate, sample, volumes, np.random.default_rng([seed, 100 + place])))
    return fits


def _poisson(counts: Floats, volumes: Floats | None) -> _Estimate:
    mean = _means(counts, volumes)
    return {"mean": mean}, stats.poisson(mean if volumes is None else mean * volumes)


def _negative_binomial(counts: Floats, volumes: Floats | None) -> _Estimate:
    """The estimate, where a year's variance, like its mean, is in proportion to its exposure."""
    mean = _means(counts, volumes)
    own = mean if volumes is None else mean * volumes

    def profile(log_odds: Floats) -> Floats:
        odds = np.exp(log_odds)
        size, usual = own / odds, row_means(own)
        gain = row_means(special.gammaln(counts + size)) - row_means(special.gammaln(size))
        return gain + usual * log_odds - (row_means(size) + usual) * np.log1p(odds)

    highest = np.log(100 * (1 + counts.max(axis=1, keepdims=True)))
    odds = np.exp(maximise(profile, np.full_like(mean, math.log(1e-3)), highest, grid=6)[0])
    return {"mean": mean, "overdispersion": 1 + odds}, stats.nbinom(own / odds, 1 / (1 + odds))


def _binomial(counts: Floats, volumes: Floats | None) -> _Estimate:
    mean, most = _means(counts), np.maximum(counts[:, -1:], 1)

    def likelihood(n: Floats) -> Floats:
        ways = special.gammaln(n + 1) - row_means(special.gammaln(n - counts + 1))
        return ways + mean * np.log(mean / n) + special.xlog1py(n - mean, -mean / n)

    highest = np.full_like(mean, math.log(1e3))
    best = most * np.exp(maximise(lambda log_ratio: likelihood(most * np.exp(log_ratio)), 0 * mean, highest, grid=6)[0])
    below = np.floor(best)
    n = np.where(likelihood(below) >= likelihood(below + 1), below, below + 1)
    return {"n": n, "p": mean / n}, stats.binom(n.astype(np.int64), mean / n)


def _means(counts: Floats, volumes: Floats | None = None) -> Floats:
    # A replicate may have no claims at all.
    return np.maximum(row_means(counts), _TINY) / (1 if volumes is None else volumes.mean())


def _fit(family: str, estimate: _Estimator, sample: Floats, volumes: Floats | None, rng: np.random.Generator) -> Fit:
    parameters, law = estimate(sample, volumes)
    years = sample.shape[1]
    tests = {}
    if years >= _LEAST_YEARS and volumes is not None:
        replicates = law.rvs(size=(REPLICATES, years), random_state=rng).astype(np.float64)
        replicated = _level_statistics(replicates, estimate(replicates, volumes)[1])
        tests = bootstrap_tests(_level_statistics(sample, law), years, replicated, years)
    elif years >= _LEAST_YEARS:
        size = min(years, REPLICATE_SIZE)
        fine, coarse = _cuts(law, 200), _cuts(law, max(3, min(size // 5, 10)))
        replicates = np.sort(law.rvs(size=(REPLICATES, size), random_state=rng), axis=1).astype(np.float64)
        replicated = _statistics(replicates, estimate(replicates, None)[1], fine, coarse)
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


def _level_statistics(samples: Floats, law: Law) -> Floats:
    """The same three where each year has its own law. A count is spread evenly over the levels that it holds there."""
    size = samples.shape[1]
    low, mass = law.cdf(samples - 1), np.maximum(law.pmf(samples), _TINY)

    def gaps(levels: Floats) -> Floats:
        return np.array([np.clip((level - low) / mass, 0, 1).mean(axis=1) - level for level in levels])

    levels, cells = (np.arange(200) + 0.5) / 200, max(3, min(size // 5, 10))
    fine, coarse = gaps(levels), np.diff(gaps(np.arange(1, cells) / cells), axis=0, prepend=0, append=0)
    anderson = size * (fine**2 / (levels * (1 - levels))[:, np.newaxis]).mean(axis=0)
    return np.array([np.abs(fine).max(axis=0), anderson, size * cells * (coarse**2).sum(axis=0)])
