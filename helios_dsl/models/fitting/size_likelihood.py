"""Maximum likelihood for claim sizes by a search of all the parameters, with each claim's own threshold and limit.

Amounts are taken as logs about their centre, and most families as a law of `level + slope * log`. In those terms a
likelihood has no long, curved ridge.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.clauses.families import LEAST_WEIBULL_SHAPE
from helios_dsl.models.fitting.size_estimators import SizeEstimate, excess_pareto, shape_and_scale

_TINY = 1e-300
_NUDGE = 1e-5
# A replicate's search ends where its log-likelihood is about this near its top, which no statistic can tell from it.
_NEAR_ENOUGH = 1e-3
_MOST_STEPS = 30


class PolicyTerms(NamedTuple):
    """For each claim: the size from which it would be seen, and that at which it would be capped, or infinity."""

    thresholds: Floats
    limits: Floats

    def take(self, claims: Integers | Flags) -> "PolicyTerms":
        return PolicyTerms(self.thresholds[claims], self.limits[claims])


class _Form(NamedTuple):
    """A family. The first two take the logs, a level and the other parameters, and a density may lack a constant."""

    log_density: Callable[..., Floats]
    log_survival: Callable[..., Floats]
    # From the centre, the least threshold, a level and the others.
    estimate: Callable[..., SizeEstimate]
    levels: tuple[float, float]
    others: Sequence[tuple[float, float]]


def _softplus(z: Floats) -> Floats:
    return np.maximum(z, 0) + np.log1p(np.exp(-np.abs(z)))


def _scale(centre: float, level: Floats, slope: Floats) -> Floats:
    return np.exp(np.clip(centre - level / slope, -600, 600))


def _burr_density(logs: Floats, level: Floats, slope: Floats, shape: Floats | float = 1) -> Floats:
    z = level + slope * logs
    return np.log(shape * slope) + z - (shape + 1) * _softplus(z)


def _burr_survival(logs: Floats, level: Floats, slope: Floats, shape: Floats | float = 1) -> Floats:
    return -shape * _softplus(level + slope * logs)


def _lognormal(centre: float, _: float, level: Floats, slope: Floats) -> SizeEstimate:
    law = stats.lognorm(1 / slope, scale=_scale(centre, level, slope))
    return SizeEstimate({"mu": centre - level / slope, "sigma": 1 / slope}, law)


def _loglogistic(centre: float, _: float, level: Floats, slope: Floats) -> SizeEstimate:
    return shape_and_scale(partial(stats.burr12, d=1), slope, _scale(centre, level, slope))


def _burr(centre: float, _: float, level: Floats, slope: Floats, shape: Floats) -> SizeEstimate:
    scale = _scale(centre, level, slope)
    return SizeEstimate({"shape": shape, "power": slope, "scale": scale}, stats.burr12(slope, shape, scale=scale))


_LOMAX = _Form(
    lambda logs, level, shape: np.log(shape) + level - (shape + 1) * _softplus(level + logs),
    lambda logs, level, shape: -shape * _softplus(level + logs),
    lambda centre, threshold, level, shape: excess_pareto(shape, np.exp(centre - level), threshold),
    (-30, 10),
    [(1e-3, 1e3)],
)
_FORMS = {
    "lognormal": _Form(
        lambda logs, level, slope: np.log(slope) - (level + slope * logs) ** 2 / 2,
        lambda logs, level, slope: special.log_ndtr(-level - slope * logs),
        _lognormal,
        (-20, 20),
        [(1e-2, 1e4)],
    ),
    "gamma": _Form(
        lambda logs, level, a: a * (np.log(a) + level + logs - np.exp(level + logs)) - special.gammaln(a),
        lambda logs, level, a: np.log(np.maximum(special.gammaincc(a, a * np.exp(level + logs)), _TINY)),
        lambda centre, _, level, a: shape_and_scale(stats.gamma, a, np.exp(centre - level) / a),
        (-60, 20),
        [(1e-3, 1e6)],
    ),
    "weibull": _Form(
        lambda logs, level, slope: np.log(slope) + level + slope * logs - np.exp(level + slope * logs),
        lambda logs, level, slope: -np.exp(level + slope * logs),
        lambda centre, _, level, slope: shape_and_scale(stats.weibull_min, slope, _scale(centre, level, slope)),
        (-30, 15),
        [(LEAST_WEIBULL_SHAPE, 1e4)],
    ),
    "lomax": _LOMAX,
    "generalized_pareto": _LOMAX,
    "loglogistic": _Form(_burr_density, _burr_survival, _loglogistic, (-30, 15), [(1e-2, 1e4)]),
    "burr": _Form(_burr_density, _burr_survival, _burr, (-30, 15), [(1e-2, 1e4), (1e-2, 1e3)]),
}


class Likelihood:
    """One family's likelihood on a list of claims. A point is a level, then the logs of the other parameters."""

    def __init__(self, family: str, claims: Floats, terms: PolicyTerms, threshold: float) -> None:
        """`threshold` is the least of the claims' own."""
        self._form, self._threshold = _FORMS[family], threshold
        self._origin = threshold if self._form is _LOMAX else 0.0
        logs = np.log(claims[claims > self._origin] - self._origin)
        self._centre = float(logs.mean())
        self._bounds = np.array([self._form.levels, *np.log(self._form.others)])
        start = np.zeros(len(self._bounds))
        start[1] = 0 if self._form is _LOMAX else -math.log(logs.std())
        each_claim = self._by_claim(claims[np.newaxis], terms)
        self._best = self._search(lambda point: -each_claim(point[np.newaxis], [0]).mean(), start)

    def estimate(self) -> SizeEstimate:
        at_edge = bool((np.abs(self._bounds - self._best[:, np.newaxis]) < 0.05).any())
        return self._estimate(self._best[np.newaxis])._replace(at_edge=at_edge)

    def estimate_again(self, replicates: Floats, terms: PolicyTerms) -> SizeEstimate:
        """For samples drawn from the estimate, and so near it: by the steps of Berndt, Hall, Hall and Hausman."""
        each_claim, size = self._by_claim(replicates, terms), len(self._best)
        points, reach = np.tile(self._best, (len(replicates), 1)), np.ones(len(replicates))
        rows = np.arange(len(replicates))
        here = each_claim(points, rows)
        for _ in range(_MOST_STEPS):
            nudged = (each_claim(points[rows] + nudge, rows) for nudge in _NUDGE * np.eye(size))
            scores = np.stack([np.clip((each - here) / _NUDGE, -1e6, 1e6) for each in nudged], axis=1)
            slope, information = scores.sum(axis=2, keepdims=True), scores @ scores.swapaxes(1, 2)
            steps = (np.linalg.pinv(information, hermitian=True) @ slope)[..., 0]
            steps *= (reach[rows] / np.maximum(np.abs(steps).max(axis=1), 1))[:, np.newaxis]
            tried = np.clip(points[rows] + steps, *self._bounds.T)
            there = each_claim(tried, rows)
            better = there.sum(axis=1) > here.sum(axis=1)
            points[rows[better]], here[better] = tried[better], there[better]
            reach[rows] = np.where(better, np.minimum(2 * reach[rows], 1), reach[rows] / 4)
            going = (steps * slope[..., 0]).sum(axis=1) > _NEAR_ENOUGH
            if not going.any():
                break
            rows, here = rows[going], here[going]
        return self._estimate(points)

    def _search(self, cost: Callable[[Floats], float], point: Floats) -> Floats:
        low, high = self._bounds.T
        # A simplex can collapse short of the top, so a second one starts from where the first ends.
        for width in (0.5, 0.1):
            point = np.clip(point, low, high - width)
            simplex = np.vstack([point, point + width * np.eye(len(point))])
            options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": 1e-11, "maxfev": 2000}
            point = optimize.minimize(cost, point, method="Nelder-Mead", bounds=self._bounds, options=options).x
        return point

    def _by_claim(self, samples: Floats, terms: PolicyTerms) -> Callable[[Floats, Integers | list[int]], Floats]:
        """Each claim's log-likelihood, as a function of a point for each of some rows."""
        form, censored = self._form, samples >= terms.limits
        distinct, own = np.unique(terms.thresholds, return_inverse=True)
        with np.errstate(divide="ignore"):
            logs, cuts = (np.log(each - self._origin) - self._centre for each in (samples, distinct))

        def each_claim(points: Floats, rows: Integers | list[int]) -> Floats:
            parameters, chosen = _parameters(points), logs[rows]
            # Far from the top a term may overflow, and such a point is only the worse for it.
            with np.errstate(over="ignore", invalid="ignore"):
                found = form.log_density(chosen, *parameters)
                row, claim = np.nonzero(censored[rows])
                found[row, claim] = form.log_survival(chosen[row, claim], *(each[row, 0] for each in parameters))
                seen = form.log_survival(cuts, *parameters)
                found -= seen if len(cuts) == 1 else seen[:, own]
            return np.where(np.isfinite(found), np.maximum(found, -1e100), -1e100)

        return each_claim

    def _estimate(self, points: Floats) -> SizeEstimate:
        return self._form.estimate(self._centre, self._threshold, *_parameters(points))


def _parameters(points: Floats) -> list[Floats]:
    """Each parameter as a column, with a row for each point."""
    return [points[:, :1], *(np.exp(each[:, np.newaxis]) for each in points.T[1:])]


def pareto(samples: Floats, terms: PolicyTerms, threshold: float) -> SizeEstimate:
    """A Pareto, whose shape is the claims not censored over the logs of how far all claims pass their thresholds."""
    minimum = np.full((len(samples), 1), threshold) if threshold else samples.min(axis=1, keepdims=True)
    passed = np.log(samples / np.maximum(terms.thresholds, minimum)).sum(axis=1, keepdims=True)
    # A replicate may be censored throughout.
    shape = np.maximum((samples < terms.limits).sum(axis=1, keepdims=True), 0.5) / np.maximum(passed, 1e-12)
    return SizeEstimate({"shape": shape, "minimum": minimum}, stats.pareto(shape, scale=minimum))
