"""The histogram, Q-Q, mean excess and Hill plots of a fit: their figures, and each in text and as a picture."""

import os
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.extras import require_extra
from helios_dsl.files import atomic_path
from helios_dsl.models.fitting.fitted import Fitted
from helios_dsl.models.fitting.size_fits import quantiles_seen
from helios_dsl.models.fitting.size_likelihood import PolicyTerms

_LEAST_ABOVE = 4
_MOST_THRESHOLDS = 100
_BAR_WIDTH = 40
_PLOT_WIDTH, _PLOT_HEIGHT = 56, 14
_TAIL_WIDTH, _TAIL_HEIGHT = 36, 8
_MOST_POINTS = 1000


class TailEstimates(NamedTuple):
    """The tail above each threshold tried. `claims` counts those above it that are not censored."""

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
    """The tail above some of the claims. The mean excess stops at the largest, and Hill's is a Pareto's shape."""
    survival = product_limit(claims, terms)[1:]
    whole = np.count_nonzero(claims < terms.limits) - np.cumsum(claims < terms.limits)
    places = np.flatnonzero((whole >= _LEAST_ABOVE) & (np.diff(claims, append=0) > 0) & (survival > 0))
    if len(places) > _MOST_THRESHOLDS:
        ranks = np.unique(np.geomspace(1, len(places), _MOST_THRESHOLDS).round().astype(np.intp))
        places = places[-ranks[::-1]]
    areas = np.cumsum((survival * np.diff(claims, append=claims[-1]))[::-1])[::-1]
    logs = [np.log(claims[at + 1 :] / np.maximum(terms.thresholds[at + 1 :], claims[at])).sum() for at in places]
    hill = whole[places] / np.maximum(logs, 1e-12)
    return TailEstimates(claims[places], whole[places], areas[places] / survival[places], hill)


def text_histogram(fitted: Fitted) -> list[str]:
    edges, found, expected = _histogram(fitted, 12)
    scale = _BAR_WIDTH / max(found.max(), expected.max())
    lines = [f"Histogram: # is the claims, | the fitted {fitted.sizes_chosen.family}"]
    lines.append(f"{'from':>14} {'claims':>9} {'fitted':>11}")
    for edge, count, mean in zip(edges, found, expected, strict=False):
        bar = list(("#" * int(np.ceil(count * scale))).ljust(_BAR_WIDTH + 1))
        bar[round(mean * scale)] = "|"
        lines.append(f"{_amount(edge):>14} {count:>9,} {mean:>11,.1f}  {''.join(bar)}".rstrip())
    return lines


def text_quantiles(fitted: Fitted) -> list[str]:
    expected, found = np.log(_quantile_pairs(fitted))
    low, high = min(expected[0], found[0]), max(expected[-1], found[-1])
    grid = np.full((_PLOT_HEIGHT, _PLOT_WIDTH), " ")
    diagonal = np.linspace(low, high, _PLOT_WIDTH)
    for mark, across, up in ((".", diagonal, diagonal), ("o", expected, found)):
        rows = np.rint((high - up) / (high - low) * (_PLOT_HEIGHT - 1)).astype(np.intp)
        grid[rows, np.rint((across - low) / (high - low) * (_PLOT_WIDTH - 1)).astype(np.intp)] = mark
    least, most = _amount(np.exp(low)), _amount(np.exp(high))
    labels = [most, *[""] * (_PLOT_HEIGHT - 2), least]
    return [
        f"Q-Q plot: the claims (up) against the fitted {fitted.sizes_chosen.family} (across); dots mark a perfect fit",
        *(f"{label:>14} |{''.join(row)}".rstrip() for label, row in zip(labels, grid, strict=True)),
        f"{'':>14} +{'-' * _PLOT_WIDTH}",
        f"{'':>14}  {least}{most:>{_PLOT_WIDTH - len(least)}}",
    ]


def text_tail(fitted: Fitted) -> list[str]:
    tail = tail_estimates(fitted.claims, fitted.terms)
    if len(tail.thresholds) < 2:
        return []
    left = _text_plot("Mean excess, by threshold", tail.thresholds, tail.mean_excess, tail.thresholds)
    right = _text_plot("Hill's shape, by threshold (log scale)", np.log(tail.thresholds), tail.hill, tail.thresholds)
    return [f"{one:{_TAIL_WIDTH + 18}}{other}".rstrip() for one, other in zip(left, right, strict=True)]


def _text_plot(title: str, across: Floats, up: Floats, thresholds: Floats) -> list[str]:
    grid = np.full((_TAIL_HEIGHT, _TAIL_WIDTH), " ")
    rows = np.rint((1 - up / up.max()) * (_TAIL_HEIGHT - 1)).astype(np.intp)
    grid[rows, np.rint((across - across[0]) / np.ptp(across) * (_TAIL_WIDTH - 1)).astype(np.intp)] = "o"
    labels, least = [_amount(up.max()), *[""] * (_TAIL_HEIGHT - 2), "0"], _amount(thresholds[0])
    return [
        title,
        *(f"{label:>14} |{''.join(row)}" for label, row in zip(labels, grid, strict=True)),
        f"{'':>14} +{'-' * _TAIL_WIDTH}",
        f"{'':>14}  {least}{_amount(thresholds[-1]):>{_TAIL_WIDTH - len(least)}}",
    ]


def require_plotting() -> None:
    require_extra("report", "a plot", "matplotlib")


def save_plot(fitted: Fitted, path: str | os.PathLike[str]) -> None:
    """Saves the four plots, in the format of the path's suffix."""
    require_plotting()
    from matplotlib.figure import Figure

    family = fitted.sizes_chosen.family
    figure = Figure(figsize=(11, 8.5), layout="constrained")
    (histogram, quantiles), (excess, hill) = figure.subplots(2, 2)
    edges, found, expected = _histogram(fitted, int(np.clip(np.sqrt(len(fitted.claims)), 8, 40)))
    histogram.stairs(found, edges, fill=True, color="#9db8d2", label="claims")
    histogram.plot(np.sqrt(edges[:-1] * edges[1:]), expected, color="#b5401f", label=f"fitted {family}")
    histogram.set(xscale="log", title="Histogram", xlabel="claim size", ylabel="claims")
    histogram.legend()
    across, up = _quantile_pairs(fitted)
    ends = [min(across[0], up[0]), max(across[-1], up[-1])]
    quantiles.plot(ends, ends, color="#b5401f", linewidth=1)
    quantiles.plot(across, up, "o", color="#2f5d8a", markersize=3)
    quantiles.set(xscale="log", yscale="log", title="Q-Q plot", xlabel=f"fitted {family}", ylabel="claims")
    tail = tail_estimates(fitted.claims, fitted.terms)
    excess.plot(tail.thresholds, tail.mean_excess, "o", color="#2f5d8a", markersize=3)
    excess.set(title="Mean excess", xlabel="threshold", ylabel="mean excess")
    reach = 1.96 * tail.hill / np.sqrt(tail.claims)
    hill.fill_between(tail.thresholds, tail.hill - reach, tail.hill + reach, color="#9db8d2", label="95% interval")
    hill.plot(tail.thresholds, tail.hill, color="#2f5d8a")
    hill.set(xscale="log" if len(reach) else "linear", title="Hill plot", xlabel="threshold", ylabel="Pareto shape")
    hill.legend()
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=os.path.splitext(path)[1][1:].lower(), dpi=130)


def _histogram(fitted: Fitted, bins: int) -> tuple[Floats, Integers, Floats]:
    """The edges of the bins, and the claims found and expected in each, of those that are not censored."""
    claims, terms, law = fitted.claims, fitted.terms, fitted.sizes_chosen.law
    edges = np.geomspace(claims[0], claims[-1], bins + 1)
    seen, capped = (np.ravel(law.sf(each)) for each in terms)
    passing = [(np.clip(chance, capped, seen) / seen).sum() for chance in np.ravel(law.sf(edges))]
    return edges, np.histogram(claims[claims < terms.limits], edges)[0], np.abs(np.diff(passing))


def _quantile_pairs(fitted: Fitted) -> tuple[Floats, Floats]:
    """The fitted quantile beside each claim that is not censored. A long list keeps its tail, and a sample besides."""
    whole, survival = np.flatnonzero(fitted.claims < fitted.terms.limits), product_limit(fitted.claims, fitted.terms)
    size = len(whole)
    spread = np.linspace(0, size - 1, _MOST_POINTS).astype(np.intp)
    ranks = whole[np.union1d(spread, np.arange(max(size - _MOST_POINTS, 0), size))]
    levels = np.minimum(1 - (survival[ranks] + survival[ranks + 1]) / 2, 1 - 1e-12)
    expected = quantiles_seen(fitted.sizes_chosen.law, fitted.threshold, levels)
    return np.maximum(expected, np.finfo(float).tiny), fitted.claims[ranks]


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e11 else f"{value:.4g}"
