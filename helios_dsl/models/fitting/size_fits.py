"""Each family of claim sizes fitted to the claims, and tested against them."""

from collections.abc import Callable

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.models.fitting.candidates import REPLICATE_SIZE, REPLICATES, Fit, Law, NoFit, bootstrap_tests
from helios_dsl.models.fitting.size_estimators import SizeEstimate, estimators

_TINY = 1e-300
_LARGEST_DRAW = 1e150
# Down to this part, drawing claims and dropping the small ones is faster than inverting a gamma.
_LEAST_SEEN_TO_REJECT = 0.05
_LIMITS = {
    "lognormal": "it tends to a Pareto",
    "gamma": "its shape runs out of range",
    "weibull": "its shape runs out of range",
    "lomax": "it tends to an exponential, or its scale to 0",
    "generalized_pareto": "it tends to an exponential, or its scale to 0 (only shapes above 0 are tried)",
}


def fit_sizes(claims: Floats, threshold: float, seed: int) -> list[Fit | NoFit]:
    """The claims are in rising order, and none is below the threshold."""
    return [
        _fit(family, estimate, claims, threshold, np.random.default_rng([seed, place]))
        for place, (family, estimate) in enumerate(estimators(threshold).items())
    ]


def share_seen(law: Law, threshold: float) -> float:
    """The part of a law's claims that reach the threshold."""
    return float(np.ravel(law.sf(threshold))[0])


def quantiles_seen(law: Law, threshold: float, levels: Floats) -> Floats:
    """The quantiles of the claims that reach the threshold."""
    return np.maximum(law.isf((1 - levels) * share_seen(law, threshold)), threshold).reshape(levels.shape)


def _fit(
    family: str,
    estimate: Callable[[Floats, float], SizeEstimate],
    claims: Floats,
    threshold: float,
    rng: np.random.Generator,
) -> Fit | NoFit:
    sample = claims[np.newaxis]
    parameters, law, at_edge = estimate(sample, threshold)
    seen = share_seen(law, threshold)
    if np.any(at_edge) or seen < 1e-100:
        return NoFit(family, f"the likelihood has no maximum: {_LIMITS[family]}")
    size = min(len(claims), REPLICATE_SIZE)
    cells = max(3, min(round(2 * size**0.4), size // 5))
    replicates = _replicates(law, threshold, size, rng)
    tests = bootstrap_tests(
        _statistics(sample, law, threshold, cells),
        len(claims),
        _statistics(replicates, estimate(replicates, threshold).law, threshold, cells),
        size,
    )
    return Fit(
        family,
        {name: float(value.item()) for name, value in parameters.items()},
        float(law.logpdf(sample).sum() - len(claims) * np.log(seen)),
        1 if family == "pareto" and threshold else 2,
        tests,
        law,
    )


def _replicates(law: Law, threshold: float, size: int, rng: np.random.Generator) -> Floats:
    seen = share_seen(law, threshold)
    # The far tail of a wild fit may pass the largest float; it is cut back below.
    with np.errstate(over="ignore"):
        if seen < _LEAST_SEEN_TO_REJECT:
            drawn = quantiles_seen(law, threshold, rng.random(REPLICATES * size))
        else:
            kept: list[Floats] = []
            while sum(map(len, kept)) < REPLICATES * size:
                batch = law.rvs(size=(REPLICATES, size), random_state=rng)
                kept.append(batch[batch >= threshold])
            drawn = np.concatenate(kept)[: REPLICATES * size]
    return np.sort(np.clip(drawn, 1 / _LARGEST_DRAW, _LARGEST_DRAW).reshape(REPLICATES, size), axis=1)


def _statistics(samples: Floats, law: Law, threshold: float, cells: int) -> Floats:
    """Kolmogorov-Smirnov, Anderson-Darling, and chi-square on cells of equal probability, for each row."""
    rows, size = samples.shape
    # A survival too small for a float is rightly 0.
    with np.errstate(over="ignore"):
        above = np.clip(law.sf(samples) / np.maximum(law.sf(threshold), _TINY), _TINY, 1)
        below = 1 - above if threshold else law.cdf(samples)
    rank = np.arange(1, size + 1)
    distance = np.maximum(rank / size - below, below - (rank - 1) / size).max(axis=1)
    # A claim exactly at the law's lower end would make the statistic infinite, so it counts as half a rank above.
    at_end = samples <= np.maximum(law.support()[0], threshold)
    logs = np.log(np.where(at_end, 0.5 / size, np.maximum(below, _TINY))) + np.log(above[:, ::-1])
    anderson = -size - ((2 * rank - 1) * logs).sum(axis=1) / size
    cell = np.minimum((below * cells).astype(np.intp), cells - 1) + cells * np.arange(rows)[:, np.newaxis]
    found = np.bincount(cell.ravel(), minlength=rows * cells).reshape(rows, cells)
    return np.array([distance, anderson, ((found - size / cells) ** 2).sum(axis=1) * cells / size])
