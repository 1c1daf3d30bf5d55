"""What the claims say of their own tail, with no family: their survival, mean excess and Hill estimate."""

from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.models.fitting.size_likelihood import PolicyTerms

_LEAST_ABOVE = 4
_MOST_POINTS = 100


class TailEstimates(NamedTuple):
    """Each array has an entry for each threshold tried. `claims` counts those above it that are not censored."""

    thresholds: Floats
    claims: Integers
    mean_excess: Floats
    hill: Floats


def product_limit(claims: Floats, terms: PolicyTerms) -> Floats:
    """The survival before the first claim and after each, allowing for thresholds and limits. The claims are sorted."""
    at_risk = np.searchsorted(np.sort(terms.thresholds), claims, side="right") - np.arange(len(claims))
    # Where a claim is alone in its stretch the estimate would end there, though larger claims follow.
    at_risk[:-1] = np.maximum(at_risk[:-1], 2)
    return np.append(1, np.cumprod(1 - (claims < terms.limits) / at_risk))


def tail_estimates(claims: Floats, terms: PolicyTerms) -> TailEstimates:
    """At some of the claims. The mean excess stops at the largest claim, and Hill's estimate is a Pareto's shape."""
    survival = product_limit(claims, terms)[1:]
    whole = np.count_nonzero(claims < terms.limits) - np.cumsum(claims < terms.limits)
    places = np.flatnonzero((whole >= _LEAST_ABOVE) & (np.diff(claims, append=0) > 0) & (survival > 0))
    if len(places) > _MOST_POINTS:
        places = places[::-1][np.unique(np.geomspace(1, len(places), _MOST_POINTS).round().astype(np.intp)) - 1][::-1]
    areas = np.cumsum((survival * np.diff(claims, append=claims[-1]))[::-1])[::-1]
    logs = [np.log(claims[at + 1 :] / np.maximum(terms.thresholds[at + 1 :], claims[at])).sum() for at in places]
    hill = whole[places] / np.maximum(logs, 1e-12)
    return TailEstimates(claims[places], whole[places], areas[places] / survival[places], hill)
