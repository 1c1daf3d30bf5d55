"""The histogram and the Q-Q plot of the chosen claim sizes, in text and as a picture. Both use log scales."""

import os

import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.extras import require_extra
from helios_dsl.files import atomic_path
from helios_dsl.models.fitting.fitted import Fitted
from helios_dsl.models.fitting.size_fits import quantiles_seen, share_seen

_BAR_WIDTH = 40
_PLOT_WIDTH, _PLOT_HEIGHT = 56, 14
_MOST_POINTS = 1000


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


def require_plotting() -> None:
    require_extra("report", "--plot", "matplotlib")


def save_plot(fitted: Fitted, path: str | os.PathLike[str]) -> None:
    """The format follows the path's suffix."""
    require_plotting()
    from matplotlib.figure import Figure

    family = fitted.sizes_chosen.family
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    histogram, quantiles = figure.subplots(1, 2)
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
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=os.path.splitext(path)[1][1:].lower(), dpi=130)


def _histogram(fitted: Fitted, bins: int) -> tuple[Floats, Integers, Floats]:
    claims, law = fitted.claims, fitted.sizes_chosen.law
    edges = np.geomspace(claims[0], claims[-1], bins + 1)
    expected = -np.diff(np.ravel(law.sf(edges))) * len(claims) / share_seen(law, fitted.threshold)
    return edges, np.histogram(claims, edges)[0], np.abs(expected)


def _quantile_pairs(fitted: Fitted) -> tuple[Floats, Floats]:
    """The fitted quantile and the claim at each rank. A long list keeps all of its tail, and a sample of the rest."""
    size = len(fitted.claims)
    spread = np.linspace(0, size - 1, _MOST_POINTS).astype(np.intp)
    ranks = np.union1d(spread, np.arange(max(size - _MOST_POINTS, 0), size))
    expected = quantiles_seen(fitted.sizes_chosen.law, fitted.threshold, (ranks + 0.5) / size)
    return np.maximum(expected, np.finfo(float).tiny), fitted.claims[ranks]


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e11 else f"{value:.4g}"
