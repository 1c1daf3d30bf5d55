"""Maximum likelihood for claim sizes that are seen only from a threshold up.

Each family has two parameters, one of which follows from the other, so each search is along one line.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from helios_dsl.arrays import Flags, Floats
from helios_dsl.clauses.families import LEAST_WEIBULL_SHAPE
from helios_dsl.models.fitting.candidates import Law, maximise, row_means

_TINY = 1e-300


class SizeEstimate(NamedTuple):
    """A law for each sample. `at_edge` marks those whose likelihood was still rising where the search ends."""

    parameters: Mapping[str, Floats]
    law: Law
    at_edge: Flags | bool = False


def shape_and_scale(family: Law, shape: Floats, scale: Floats, at_edge: Flags | bool = False) -> SizeEstimate:
    return SizeEstimate({"shape": shape, "scale": scale}, family(shape, scale=scale), at_edge)


def lognormal(claims: Floats, threshold: float) -> SizeEstimate:
    logs = np.log(claims)
    mu, sigma = row_means(logs), logs.std(axis=1, keepdims=True)
    at_edge: Flags | bool = False
    if threshold:
        mean, variance = mu - math.log(threshold), sigma**2

        def precision(score: Floats) -> Floats:
            """1 / sigma, given the threshold's standard score."""
            square = variance + mean**2
            return (np.sqrt((score * mean) ** 2 + 4 * square) - score * mean) / (2 * square)

        def profile(point: Floats) -> Floats:
            score = np.sinh(point)
            tau = precision(score)
            return np.log(tau) - (tau**2 * variance + (tau * mean + score) ** 2) / 2 - special.log_ndtr(-score)

        point, at_edge = maximise(profile, np.arcsinh(-mean / sigma) - 1, np.full_like(mu, math.asinh(20)), steps=44)
        sigma = 1 / precision(np.sinh(point))
        mu = math.log(threshold) - np.sinh(point) * sigma
    # A median below the least float belongs to a search that ran off its edge.
    return SizeEstimate({"mu": mu, "sigma": sigma}, stats.lognorm(sigma, scale=np.exp(np.maximum(mu, -600))), at_edge)


def gamma(claims: Floats, threshold: float) -> SizeEstimate:
    mean = row_means(claims)
    mean_log, cut = row_means(np.log(claims / mean)), threshold / mean

    def likelihood(shape: Floats, log_scale: Floats) -> Floats:
        rate = np.exp(-log_scale)
        seen = np.maximum(special.gammaincc(shape, cut * rate), _TINY)
        return shape * (mean_log - log_scale) - rate - special.gammaln(shape) - np.log(seen)

    def best_log_scale(shape: Floats) -> Floats:
        if not threshold:
            return -np.log(shape)
        # A gamma's mean excess over any threshold lies between its scale and its mean.
        ends = np.log(1 - cut), np.log((1 - cut) / shape)
        return maximise(lambda at: likelihood(shape, at), np.minimum(*ends), np.maximum(*ends), grid=2)[0]

    def profile(log_shape: Floats) -> Floats:
        return likelihood(np.exp(log_shape), best_log_scale(np.exp(log_shape)))

    point, at_edge = maximise(profile, *_logs_between(mean, 1e-3, 1e6), grid=6)
    shape = np.exp(point)
    return shape_and_scale(stats.gamma, shape, mean * np.exp(best_log_scale(shape)), at_edge)


def weibull(claims: Floats, threshold: float) -> SizeEstimate:
    largest = claims.max(axis=1, keepdims=True)
    logs = np.log(claims / largest)
    mean_log = row_means(logs)

    def mean_power(shape: Floats) -> Floats:
        return row_means(np.exp(shape * logs)) - (threshold / largest) ** shape

    def profile(log_shape: Floats) -> Floats:
        shape = np.exp(log_shape)
        return log_shape + shape * mean_log - np.log(mean_power(shape))

    point, at_edge = maximise(profile, *_logs_between(largest, LEAST_WEIBULL_SHAPE, 1e4), grid=6)
    shape = np.exp(point)
    return shape_and_scale(stats.weibull_min, shape, largest * mean_power(shape) ** (1 / shape), at_edge)


def lomax(claims: Floats, threshold: float) -> SizeEstimate:
    excess = claims - threshold
    mean = row_means(excess)

    def profile(log_scale: Floats) -> Floats:
        mean_log = row_means(np.log1p(excess * np.exp(-log_scale)))
        return -np.log(mean_log) - log_scale - mean_log

    typical = np.median(excess, axis=1, keepdims=True)
    point, at_edge = maximise(profile, np.log(np.where(typical > 0, typical, mean) / 1e4), np.log(mean * 1e3))
    scale = np.exp(point)
    return excess_pareto(1 / row_means(np.log1p(excess / scale)), scale, threshold)._replace(at_edge=at_edge)


def excess_pareto(shape: Floats, scale: Floats, threshold: float) -> SizeEstimate:
    """A Lomax above a threshold, which is given as the generalized Pareto that it is."""
    law = stats.lomax(shape, loc=threshold, scale=scale)
    if not threshold:
        return SizeEstimate({"shape": shape, "scale": scale}, law)
    return SizeEstimate({"shape": 1 / shape, "scale": scale / shape, "threshold": np.full_like(shape, threshold)}, law)


ALONG_A_LINE = {"lognormal": lognormal, "gamma": gamma, "weibull": weibull, "lomax": lomax, "generalized_pareto": lomax}


def _logs_between(like: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    return np.full_like(like, math.log(low)), np.full_like(like, math.log(high))
