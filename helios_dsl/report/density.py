"""The density of the yearly total, before and after the cover. An atom has no density, and is drawn as a spike."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.lib.stride_tricks import sliding_window_view

from helios_dsl.arrays import Flags, Floats
from helios_dsl.diagnostics import listed
from helios_dsl.report.canvas import MUTED, SMALL, Chart, add_key, finished, money_ticks, new_chart, say, style_axes
from helios_dsl.report.curves import colours_of, label_of
from helios_dsl.report.text import clipped, in_currency
from helios_dsl.results.result import Result
from helios_dsl.text.money import percent, short

_SHOWN = 0.99
_LEAST_ATOM = 0.002
# An exact law with no more points than this is discrete: a continuous one has thousands.
_FEW_POINTS = 300
_MOST_BANDS = 100
# Amounts that agree to this many digits of the largest shown differ only by rounding.
_DIGITS = 9


class SplitLaw(NamedTuple):
    """A law's atoms, and the probability per unit of money that the rest of it has in each band."""

    atoms: Floats
    chances: Floats
    density: Floats
    # The probability of a total past the last band.
    beyond: float


def density_chart(result: Result, names: Sequence[str] = ("subject", "net")) -> Chart:
    laws = {name: law for name in names if (law := result[name].distribution()) is not None}
    unit = "term" if result.term_years > 1 else "year"
    title, across = f"Density of the {unit}'s total", in_currency("loss", result.currency)
    if not laws:
        chart = new_chart(2)
        style_axes(axes := chart.subplots(), title)
        say(axes, "Not available")
        return finished(chart)
    edges, colours = _edges(list(laws.values()), result.trials), colours_of(names)
    sampled = {name for name in laws if result.trials or "distribution" in result[name]._simulated_measures()}
    splits = {name: _split(*law, edges, name in sampled) for name, law in laws.items()}
    has_atoms = any(len(each.atoms) for each in splits.values())
    has_density = any(each.density.any() for each in splits.values()) or not has_atoms
    heights = [2.2] * has_density + [1.0] * has_atoms
    chart = new_chart(2.6 + 0.7 * len(heights))
    panels = chart.subplots(len(heights), 1, sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    if has_density:
        width = float(edges[1] - edges[0])
        style_axes(panels[0], title, up=f"chance in a band of {short(width, 3)}")
        for name, split in splits.items():
            panels[0].stairs(split.density * width, edges, fill=True, color=colours[name], alpha=0.18, linewidth=0)
            panels[0].stairs(split.density * width, edges, baseline=None, color=colours[name], linewidth=1.6)
    if has_atoms:
        style_axes(panels[-1], "Totals that have a chance of their own", up="chance")
        _draw_atoms(panels[-1], splits, colours)
    for axes in panels:
        axes.set_ylim(0, 1.08 * axes.dataLim.y1 if axes.dataLim.y1 > 0 else 1)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda chance, _: f"{100 * chance:g}%"))
    margin = (edges[-1] - edges[0]) / 100
    panels[-1].set_xlim(edges[0] - margin, edges[-1] + margin)
    panels[-1].set_xlabel(across, fontsize=SMALL, color=MUTED)
    money_ticks(panels[-1].xaxis, 8)
    words, top = "\n".join(_left_out(names, splits)), panels[0]
    top.text(0.99, 0.96, words, transform=top.transAxes, ha="right", va="top", fontsize=SMALL - 1, color=MUTED)
    marks = {name: Line2D([], [], color=colours[name], linewidth=2) for name in laws}
    add_key(chart, [(mark, label_of(result, name, {"distribution": "density"})) for name, mark in marks.items()])
    return finished(chart)


def _edges(laws: Sequence[tuple[Floats, Floats]], trials: int | None) -> Floats:
    """Bands of a round width, which hold all but the far tail of each law."""
    ends = []
    for amounts, chances in laws:
        reached = chances.cumsum()
        # Where most years have no loss, it is the others that are worth seeing.
        last = 1 - (1 - _SHOWN) * min(5 * (1 - chances[0]), 1)
        ends += amounts[reached[:-1].searchsorted([(1 - _SHOWN) / 10, last])].tolist()
    low, high = min(ends), max(ends)
    low = 0.0 if 0 < low < high / 3 else low
    bands = _MOST_BANDS if trials is None else min(max(round(math.sqrt(trials) * 1.5), 5), _MOST_BANDS)
    locator = MaxNLocator(bands, steps=[1, 2, 2.5, 5, 10])
    return np.asarray(locator.tick_values(low, high if high - low > 1e-6 * abs(high) else low + (abs(low) or 1)))


def _split(amounts: Floats, chances: Floats, edges: Floats, is_sampled: bool) -> SplitLaw:
    least = float(chances.min())
    decimals = _DIGITS - math.ceil(math.log10(np.abs(edges).max()))
    amounts, groups = np.unique(amounts.round(decimals), return_inverse=True)
    chances = np.bincount(groups, chances).astype(np.float64)
    # In a sample, an atom is an amount that several trials share.
    is_atom = (chances >= max(_LEAST_ATOM, 1.5 * least)) | (len(chances) == 1) if is_sampled else _stands_out(chances)
    rest, masses = amounts[~is_atom], chances[~is_atom]
    if is_sampled or not len(rest):
        in_bands = np.histogram(rest, edges, weights=masses)[0]
    else:
        # Each point of an exact law stands for a stretch, which may straddle the edge of a band.
        in_bands = np.diff(np.interp(edges, rest, masses.cumsum() - masses / 2, left=0))
    shown = is_atom & (amounts >= edges[0]) & (amounts <= edges[-1])
    beyond = float(chances[amounts > edges[-1]].sum())
    return SplitLaw(amounts[shown], chances[shown], in_bands / np.diff(edges), beyond)


def _stands_out(chances: Floats) -> Flags:
    """Which points of an exact law are atoms. The others are small stretches, each much like those beside it."""
    if len(chances) <= _FEW_POINTS:
        return np.ones(len(chances), np.bool_)
    beside = np.delete(sliding_window_view(np.pad(chances, 2), 5), 2, axis=1).max(axis=1)
    return np.asarray((chances >= _LEAST_ATOM) & (chances > 3 * beside))


def _draw_atoms(axes: Axes, splits: dict[str, SplitLaw], colours: dict[str, str]) -> None:
    # Each is thinner than the last, so that spikes which coincide all show.
    for (name, split), width in zip(splits.items(), np.linspace(4, 1.5, len(splits)), strict=True):
        if not len(split.atoms):
            continue
        axes.vlines(split.atoms, 0, split.chances, color=colours[name], linewidth=width)
        axes.plot(split.atoms, split.chances, "o", color=colours[name], markersize=2 * width + 1, clip_on=False)


def _left_out(names: Sequence[str], splits: dict[str, SplitLaw]) -> list[str]:
    past = [f"{percent(each.beyond)} for {clipped(name, 24)}" for name, each in splits.items() if each.beyond > 5e-5]
    missing = [clipped(name, 24) for name in names if name not in splits]
    return [f"Past the right edge: {listed(past)}"] * bool(past) + [f"Not available: {listed(missing)}"] * bool(missing)
