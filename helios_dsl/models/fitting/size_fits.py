"""Each family of claim sizes fitted to the claims, and tested against them."""

from collections.abc import Callable

import numpy as np

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.models.fitting.candidates import REPLICATE_SIZE, REPLICATES, Fit, Law, NoFit, bootstrap_tests
from helios_dsl.models.fitting.size_estimators import ALONG_A_LINE, SizeEstimate
from helios_dsl.models.fitting.size_likelihood import Likelihood, PolicyTerms, pareto

_TINY = 1e-300
_LARGEST_DRAW = 1e150
# Down to this part, drawing claims and dropping the small ones is faster than inverting a gamma.
_LEAST_SEEN_TO_REJECT = 0.05
_LIMITS = {
    "lognormal": "it tends to a Pareto",
    "gamma": "its shape runs out of range",
    "weibull": "its shape runs out of range",
    "pareto": "its shape runs out of range",
    "lomax": "it tends to an exponential, or its scale to 0",
    "generalized_pareto": "it tends to an exponential, or its scale to 0 (only shapes above 0 are tried)",
    "loglogistic": "it tends to a Pareto",
    "burr": "it tends to a Weibull or a Pareto",
}

_Estimator = Callable[[Floats, PolicyTerms], SizeEstimate]


def fit_sizes(claims: Floats, threshold: float, seed: int, terms: PolicyTerms | None = None) -> list[Fit | NoFit]:
    """Each family's fit to claims in rising order, each within its `terms`, whose least threshold is the one given."""
    if terms is None:
        terms = PolicyTerms(np.full(len(claims), float(threshold)), np.full(len(claims), np.inf))
    second_pareto = "generalized_pareto" if threshold else "lomax"
    families = "lognormal", "gamma", "weibull", "pareto", second_pareto, "loglogistic", "burr"
    # The far tail of a wild fit may pass the largest float, and a survival too small for one is rightly 0.
    with np.errstate(over="ignore"):
        return [
            _fit(family, claims, terms, threshold, np.random.default_rng([seed, place]))
            for place, family in enumerate(families)
        ]


def share_seen(law: Law, thresholds: Floats | float) -> float:
    """The part of a law's claims that are seen. One seen with probability s stands for 1 / s of them."""
    if np.ptp(thresholds) == 0:
        return float(np.ravel(law.sf(np.min(thresholds)))[0])
    return float(1 / np.mean(1 / np.maximum(law.sf(thresholds), 1e-200)))


def quantiles_seen(law: Law, threshold: float, levels: Floats) -> Floats:
    """The quantiles of the claims that reach the threshold."""
    return np.maximum(law.isf((1 - levels) * share_seen(law, threshold)), threshold).reshape(levels.shape)


def _is_plain(terms: PolicyTerms) -> bool:
    return bool(np.ptp(terms.thresholds) == 0 and np.isinf(terms.limits).all())


def _estimators(family: str, claims: Floats, terms: PolicyTerms, threshold: float) -> tuple[SizeEstimate, _Estimator]:
    """The claims' estimate, and the estimator for replicates."""
    along_a_line = ALONG_A_LINE.get(family) if _is_plain(terms) else None
    if along_a_line is None and family != "pareto":
        likelihood = Likelihood(family, claims, terms, threshold)
        return likelihood.estimate(), likelihood.estimate_again

    def direct(samples: Floats, own: PolicyTerms) -> SizeEstimate:
        return along_a_line(samples, threshold) if along_a_line else pareto(samples, own, threshold)

    return direct(claims[np.newaxis], terms), direct


def _fit(family: str, claims: Floats, terms: PolicyTerms, threshold: float, rng: np.random.Generator) -> Fit | NoFit:
    (parameters, law, at_edge), estimate = _estimators(family, claims, terms, threshold)
    if np.any(at_edge) or share_seen(law, terms.thresholds) < 1e-100:
        return NoFit(family, f"the likelihood has no maximum: {_LIMITS[family]}")
    size, is_plain = min(len(claims), REPLICATE_SIZE), _is_plain(terms)
    cells = max(3, min(round(2 * size**0.4), size // 5))
    # Each replicate's claims have the thresholds and limits of real ones.
    own = terms.take(np.arange(size) if is_plain else rng.permutation(len(claims))[:size])
    replicates = _replicates(law, own, rng)
    if is_plain:
        replicates.sort(axis=1)
    is_limited = bool(np.isfinite(terms.limits).any())
    observed = _statistics(claims[np.newaxis], law, terms, cells, is_limited)
    replicated = _statistics(replicates, estimate(replicates, own).law, own, cells, is_limited)
    tests = bootstrap_tests(observed, len(claims), replicated, size)
    censored = claims >= terms.limits
    likelihood = law.logpdf(claims[~censored]).sum() + law.logsf(claims[censored]).sum()
    values = {name: float(value.item()) for name, value in parameters.items()}
    estimated = 3 if family == "burr" else 1 if family == "pareto" and threshold else 2
    return Fit(family, values, float(likelihood - law.logsf(terms.thresholds).sum()), estimated, tests, law)


def _replicates(law: Law, terms: PolicyTerms, rng: np.random.Generator) -> Floats:
    size, threshold = len(terms.limits), float(terms.thresholds.min())
    if np.ptp(terms.thresholds) or share_seen(law, threshold) < _LEAST_SEEN_TO_REJECT:
        drawn = law.isf((1 - rng.random((REPLICATES, size))) * law.sf(terms.thresholds))
    else:
        kept: list[Floats] = []
        while sum(map(len, kept)) < REPLICATES * size:
            batch = law.rvs(size=(REPLICATES, size), random_state=rng)
            kept.append(batch[batch >= threshold])
        drawn = np.concatenate(kept)[: REPLICATES * size].reshape(REPLICATES, size)
    return np.clip(np.clip(drawn, 1 / _LARGEST_DRAW, _LARGEST_DRAW), terms.thresholds, terms.limits)


def _statistics(samples: Floats, law: Law, terms: PolicyTerms, cells: int, is_limited: bool) -> Floats:
    """Kolmogorov-Smirnov, Anderson-Darling, and chi-square on cells of equal probability, for each row.

    Each claim is taken to its level in its own law, given its threshold. Under a true fit those are uniform.
    """
    size = samples.shape[1]
    thresholds = terms.thresholds if np.ptp(terms.thresholds) else terms.thresholds[0]
    above = np.clip(law.sf(samples) / np.maximum(law.sf(thresholds), _TINY), _TINY, 1)
    below = 1 - above if np.any(thresholds) else law.cdf(samples)
    # A claim exactly at the law's lower end would make the statistic infinite, so it counts as half a rank above.
    at_end = samples <= np.maximum(law.support()[0], thresholds)
    if is_limited:
        return _censored_statistics(np.where(at_end, 1 - 0.5 / size, above), samples >= terms.limits, cells)
    if np.ndim(thresholds):
        order = np.argsort(-above, axis=1)
        above, below, at_end = (np.take_along_axis(each, order, axis=1) for each in (above, below, at_end))
    rank = np.arange(1, size + 1)
    distance = np.maximum(rank / size - below, below - (rank - 1) / size).max(axis=1)
    logs = np.log(np.where(at_end, 0.5 / size, np.maximum(below, _TINY))) + np.log(above[:, ::-1])
    anderson = -size - ((2 * rank - 1) * logs).sum(axis=1) / size
    found = _by_cell(np.minimum((below * cells).astype(np.intp), cells - 1), cells)
    return np.array([distance, anderson, ((found - size / cells) ** 2).sum(axis=1) * cells / size])


def _censored_statistics(above: Floats, censored: Flags, cells: int) -> Floats:
    """The first two on the Kaplan-Meier estimate, up to the highest level. Chi-square is on each cell's hazard."""
    size = above.shape[1]
    order = np.argsort(-above, axis=1)
    hazard = np.maximum(-np.log(np.take_along_axis(above, order, axis=1)), _TINY)
    is_whole, level = ~np.take_along_axis(censored, order, axis=1), -np.expm1(-hazard)
    after = 1 - np.cumprod(1 - is_whole / np.arange(size, 0, -1), axis=1)
    before = np.pad(after[:, :-1], ((0, 0), (1, 0)))
    distance = np.maximum(np.abs(after - level), np.abs(before - level)).max(axis=1)
    # On a step of height F, (F - u)^2 / (u (1 - u)) is F^2 / u + (1 - F)^2 / (1 - u) - 1.
    steps = before**2 * np.diff(np.log(level), prepend=0) + (1 - before) ** 2 * np.diff(hazard, prepend=0)
    anderson = size * (steps.sum(axis=1) - level[:, -1])
    cell, starts = np.minimum((level * cells).astype(np.intp), cells - 1), -np.log1p(-np.arange(cells) / cells)
    passing = size - np.cumsum(_by_cell(cell, cells), axis=1)
    expected = _by_cell(cell, cells, hazard - starts[cell]) + passing * np.diff(starts, append=starts[-1])
    # A cell that few claims enter expects next to none, and would otherwise decide the sum.
    chi_square = ((_by_cell(cell, cells, is_whole) - expected) ** 2 / np.maximum(expected, 1)).sum(axis=1)
    return np.array([distance, anderson, chi_square])


def _by_cell(cell: Integers, cells: int, weights: Floats | Flags | None = None) -> Floats:
    """For each row, the number or the weight of its claims in each cell."""
    places = (cell + cells * np.arange(len(cell))[:, np.newaxis]).ravel()
    sums = np.bincount(places, None if weights is None else weights.ravel(), len(cell) * cells)
    return sums.reshape(-1, cells).astype(np.float64)
