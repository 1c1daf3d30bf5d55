"""Exceedance curves: the loss that is reached once in so many years."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from helios_dsl.diagnostics import listed, plural
from helios_dsl.portfolios.book import Book, assembly_of
from helios_dsl.report import canvas
from helios_dsl.report.canvas import AMBER, GREY, HUES, MUTED, NAVY, SMALL, Chart
from helios_dsl.report.text import clipped, in_currency
from helios_dsl.results.intervals import CONFIDENCE
from helios_dsl.results.outcome import Outcome
from helios_dsl.results.result import Result, finer_net, trial_evaluation_of

Charted = Result | Book
Measure = Literal["aep", "oep"]
# The loss at each return period, in rising order.
Curve = dict[float, float]
TOTALS = ("subject", "ceded", "net")
_LONGEST = 1000
_BAND_ALPHA = 0.18
_TICKS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
_TITLES = {"aep": "AEP: the {}'s total", "oep": "OEP: the {}'s largest occurrence"}
_COLOURS = {"subject": GREY, "book": HUES[2], "ceded": AMBER, "net": NAVY}


def return_periods(result: Charted) -> list[float]:
    """The return periods to draw, never beyond the data. For trials of equal weight they are the curve's steps."""
    if result.trials is None:
        return sorted({*np.geomspace(2, _LONGEST, 41).round(3).tolist(), *map(float, _TICKS[1:])})
    if isinstance(result, Book):
        trials = assembly_of(result).trials
    else:
        trials = trial_evaluation_of(result, "a curve").cache.batches.trials
    shortest = 1 if trials.size < 100 else 2
    if trials.weights is not None:
        return sorted({*np.geomspace(shortest, _LONGEST, 400).round(4).tolist(), *map(float, _TICKS[shortest - 1 :])})
    ranks = np.unique(np.geomspace(max(trials.size / _LONGEST, 1), trials.size / shortest, 240).round())
    # A hair longer than N / k, so that rounding cannot give the next trial down.
    steps = np.minimum(trials.size / ranks * (1 + 1e-12), trials.size).tolist()
    return sorted({*steps, *(float(years) for years in _TICKS if shortest <= years <= trials.size)})


def _drawn_outcome(result: Charted, name: str, measure: Measure) -> Outcome:
    """The result itself; or, for a net that annual covers leave with no OEP, the net before them."""
    finer = finer_net(result, name) if measure == "oep" and isinstance(result, Result) else None
    return finer.outcome if finer else result[name]


def curve_of(result: Charted, name: str, measure: Measure, periods: Sequence[float]) -> Curve:
    read = getattr(_drawn_outcome(result, name, measure), measure)
    return {years: loss for years in periods if (loss := read(years)) is not None and np.isfinite(loss)}


def exceedance_chart(result: Charted, names: Sequence[str] = TOTALS) -> Chart:
    chart = canvas.new_chart(3.7)
    periods = return_periods(result)
    colours = colours_of(names)
    panels, unit = chart.subplots(1, 2), "term" if result.term_years > 1 else "year"
    measures: tuple[Measure, ...] = ("aep", "oep")
    for axes, measure in zip(panels, measures, strict=True):
        up = in_currency("loss", result.currency) * (measure == "aep")
        canvas.style_axes(axes, _TITLES[measure].format(unit), f"return period, {unit}s", up)
        _draw(axes, result, {name: curve_of(result, name, measure, periods) for name in names}, colours, measure)
    drawn = [axes for axes in panels if axes.lines]
    highest = max((axes.dataLim.y1 for axes in drawn), default=0)
    for axes in drawn:
        # One scale for both, unless that would flatten the occurrences.
        top = highest if 3 * axes.dataLim.y1 > highest else axes.dataLim.y1
        axes.set_ylim(min(0, axes.dataLim.y0), 1.08 * top or 1)
    # The bands come after the scale is set, since one with no upper end runs to the top.
    bands = [
        _draw_band(axes, result, name, measure, periods, colours[name])
        for axes, measure in zip(panels, measures, strict=True)
        for name in names
        if axes.lines
    ]
    words = {measure: measure.upper() for measure in _TITLES}
    lines = [(Line2D([], [], color=colours[name], linewidth=2), label_of(result, name, words)) for name in names]
    for name in names:
        if isinstance(result, Result) and (finer := finer_net(result, name)):
            label = f"{finer.outcome.name} (OEP{', simulated' * bool(finer.outcome._simulated_measures())})"
            lines.append((Line2D([], [], color=colours[name], linewidth=2, linestyle="--"), label))
    band = Patch(color=GREY, alpha=2 * _BAND_ALPHA, linewidth=0), f"{CONFIDENCE:.0%} confidence interval"
    canvas.add_key(chart, [*lines, band] if any(bands) else lines)
    return canvas.finished(chart)


def colours_of(names: Sequence[str]) -> dict[str, str]:
    own = _COLOURS if set(names) <= _COLOURS.keys() else {"subject": GREY}
    hues = cycle(HUES)
    return {name: own.get(name) or next(hues) for name in names}


def label_of(result: Charted, name: str, words: Mapping[str, str]) -> str:
    """A curve's label. Beside exact curves, a simulated one says so: its noise can take it across them."""
    measures = [word for measure, word in words.items() if measure in result[name]._simulated_measures()]
    return f"{name} ({listed(measures)} simulated)" if measures else name


def _draw_band(axes: Axes, result: Charted, name: str, measure: Measure, periods: Sequence[float], colour: str) -> bool:
    """The confidence interval of each point that comes from trials. Returns whether there are any."""
    (bottom, top), ends = axes.get_ylim(), np.full((len(periods), 2), np.nan)
    outcome = _drawn_outcome(result, name, measure)
    for row, years in zip(ends, periods, strict=True):
        if found := outcome.confidence_interval(measure, years):
            row[:] = bottom if found.low is None else found.low, top if found.high is None else found.high
    if np.isnan(ends).all():
        return False
    step: Literal["post"] | None = "post" if result.trials else None
    axes.fill_between(periods, ends[:, 0], ends[:, 1], step=step, color=colour, alpha=_BAND_ALPHA, linewidth=0)
    return True


def _draw(axes: Axes, result: Charted, curves: dict[str, Curve], colours: dict[str, str], measure: Measure) -> None:
    missing = [name for name, curve in curves.items() if len(curve) < 2]
    if len(missing) == len(curves):
        canvas.say(axes, f"No curve can be drawn from {plural(1, 'trial')}" if result.trials == 1 else "Not available")
        return
    axes.set_xscale("log")
    drawn = {name: curve for name, curve in curves.items() if name not in missing}
    style = "steps-post" if result.trials else "default"
    # Each is thinner than the last, so that curves which coincide all show.
    for (name, curve), width in zip(drawn.items(), np.linspace(2.8, 1.4, len(drawn)), strict=True):
        dashes = "-" if _drawn_outcome(result, name, measure).name == result[name].name else "--"
        years, losses = list(curve), list(curve.values())
        axes.plot(years, losses, color=colours[name], drawstyle=style, linestyle=dashes, linewidth=width, clip_on=False)
    first, last = min(map(min, drawn.values())), max(map(max, drawn.values()))
    ticks = [years for years in _TICKS if first / 1.001 <= years <= last * 1.001]
    axes.set_xticks(ticks, [f"{years:,}" for years in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlim(first, last * 1.03)
    if missing:
        by_year = measure == "oep" and all(result[name].resolution in ("year", "trial") for name in missing)
        why = "a cover applies to a total" if result.term_years > 1 else "a term applies to the year's total"
        cause = why if by_year else "not available"
        words = f"No {clipped(listed(missing, 'or', most=2), 24)}: {cause}"
        axes.text(0.01, 0.96, words, transform=axes.transAxes, va="top", fontsize=SMALL - 1, color=MUTED)
