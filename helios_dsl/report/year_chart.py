"""One year's losses as they add up, and what each contract's layers make of them."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from textwrap import wrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.arrays import Floats, Integers
from helios_dsl.diagnostics import listed, plural
from helios_dsl.report import canvas
from helios_dsl.report.canvas import GREY, HUES, INK, MUTED, NAVY, SMALL, WASH, Chart
from helios_dsl.report.stacks import StackedLayer, band_text, blocks_of, what_it_reads
from helios_dsl.report.text import clipped, in_currency
from helios_dsl.report.year import ChartYear
from helios_dsl.terms.nodes import YEAR, Resolution, Weigh
from helios_dsl.terms.treaty import Contract
from helios_dsl.text.dates import MONTHS
from helios_dsl.text.money import short

_MOST_CONTRACTS = 3
_MOST_BARS = 60


def telling_contracts(year: ChartYear) -> list[Contract]:
    """Of the first programme's layers, the aggregates that pay and then those that pay most, in the file's order."""
    layered = [contract for contract in year.bought if blocks_of(contract)] or year.bought

    def rank(contract: Contract) -> tuple[bool, float]:
        paid = year.total(contract.name)
        return paid > 0 and any("aggregate" in layer.kind for layer in contract.layers), paid

    chosen = {contract.name for contract in sorted(layered, key=rank, reverse=True)[:_MOST_CONTRACTS]}
    return [contract for contract in layered if contract.name in chosen]


def year_notes(year: ChartYear, contracts: Sequence[Contract]) -> list[str]:
    """What a reader needs to know of how this year is drawn."""
    if not len(year.losses):
        return ["It has no losses."]
    notes = [year.timing] if year.timing else []
    if not year.perils.names:
        notes.append("The losses have no peril column, so they are all one colour.")
    if len(year.losses) > _MOST_BARS:
        notes.append(
            f"Its {len(year.losses):,} occurrences are added up in {len(_periods(year)[0])} periods; "
            f"a panel of single losses shows the largest {_MOST_BARS}."
        )
    if contracts and len(contracts) < len(year.treaty.contracts):
        names = listed(contract.name for contract in contracts)
        notes.append(f"The lower panels show {names}, of {plural(len(year.treaty.contracts), 'contract')}.")
    return notes


def year_chart(year: ChartYear, contracts: Sequence[Contract]) -> Chart:
    rows = [_panels(year, contract) for contract in contracts] if len(year.losses) else []
    chart = canvas.new_chart(3.1 + 2.35 * len(rows))
    grid = chart.add_gridspec(1 + len(rows), 2, height_ratios=[1.6, *[1] * len(rows)], hspace=0.1)
    _draw_subject(chart.add_subplot(grid[0, :]), year)
    for number, panels in enumerate(rows, 1):
        for place, panel in enumerate(panels):
            panel(chart.add_subplot(grid[number, place] if len(panels) > 1 else grid[number, :]))
    key = [(Patch(color=hue), name) for hue, name in zip(_hues(year), year.perils.names, strict=False)]
    canvas.add_key(chart, [*key, (Line2D([], [], color=INK, linewidth=1.2), "net")] if len(year.losses) else [])
    return canvas.finished(chart)


def _panels(year: ChartYear, contract: Contract) -> list[Callable[[Axes], None]]:
    """What draws a contract's last two layers, or its layer and what it pays."""
    blocks = [block for block in blocks_of(contract) if not block.layer.keys][-2:]
    panels: list[Callable[[Axes], None]] = [partial(_draw_layer, year=year, block=block) for block in blocks]
    if blocks and "aggregate" in blocks[-1].layer.kind and blocks[-1].share is not None:
        return panels
    return [*panels[-1:], partial(_draw_recovery, year=year, contract=contract)]


def _draw_subject(axes: Axes, year: ChartYear) -> None:
    totals = ", ".join(f"{name} {short(year.total(name))}" for name in ("subject", "ceded", "net"))
    words = in_currency(f"Cumulative loss of {plural(len(year.losses), 'occurrence')}", year.treaty.currency)
    _label_axes(axes, year, f"Trial {clipped(year.label, 30)}: {totals}", words)
    if not len(year.losses):
        canvas.say(axes, "No losses in this trial")
        return
    _draw_cumulative(axes, year, year.losses, 5.0)
    net = year.losses - sum(year.as_paid(contract.term) for contract in year.bought)
    times, periods = _periods(year)
    levels = np.cumsum(np.bincount(periods, net, len(times)), dtype=np.float64)
    if len(year.losses) > _MOST_BARS:
        ends = times + times[0]
        axes.plot([0.0, *ends, ends[-1]], [0.0, *levels, year.total("net")], color=INK, linewidth=1.4)
    else:
        start, end = axes.get_xlim()
        _steps(axes, [start, *times, end], [*levels, year.total("net")], INK, 1.2)
    axes.set_ylim(bottom=min(axes.dataLim.y0, 0))


def _name(year: ChartYear, name: str) -> str:
    return clipped(name, 20, [*year.treaty.contracts, *year.treaty.covers])


def _draw_layer(axes: Axes, year: ChartYear, block: StackedLayer) -> None:
    layer = block.layer
    title = f"{_name(year, block.name)}: {band_text(layer)}"
    reads, read = what_it_reads(year.treaty, block), layer.read
    if layer.options.deflator:
        reads, read = f"in base money, {reads}", Weigh(read, layer.options.deflator)
    if layer.options.hours:
        reads = f"whole, before the hours clause, {reads}"
    if "aggregate" in layer.kind:
        spread = ", spread pro rata" if read.resolution >= Resolution.YEAR else ""
        restarts = layer.annual == YEAR and not layer.for_the_term
        _label_axes(axes, year, title, f"Cumulative loss{' in each year' * restarts}{spread}, {reads}")
        _draw_cumulative(axes, year, year.by_occurrence(read), 2.8, restarts=restarts)
    else:
        by_risk = layer.kind == "risk"
        _label_axes(
            axes, year, title, f"{'Largest risk of each occurrence' if by_risk else 'Each occurrence'}, {reads}"
        )
        amounts = year.largest_risks(read) if by_risk else year.by_occurrence(read)
        # The tallest first, so that none hides another of the same day.
        shown = np.argsort(-amounts, kind="stable")[:_MOST_BARS]
        _bars(axes, year, year.times[shown], np.zeros(len(shown)), amounts[shown], year.perils.codes[shown], 2.8)
    top = None if block.top is None else float(block.top)
    _mark_band(axes, float(layer.attachment), top, "exhausts")


def _draw_recovery(axes: Axes, year: ChartYear, contract: Contract) -> None:
    most = Bounds(year.treaty.period).by_trial(contract.base)
    spread = ", spread pro rata" if contract.term.resolution >= Resolution.YEAR else ""
    counted = " that counts against its limits" * (contract.base != contract.term)
    limit = "annual limit" if year.length == 1 else "term's limit"
    words = f"Cumulative recovery{counted}{spread}{'' if most is not None else ', with no annual limit'}"
    _label_axes(axes, year, f"{_name(year, contract.name)} pays {short(year.total(contract.name))}", words)
    _draw_cumulative(axes, year, year.by_occurrence(contract.base), 2.8)
    if most:
        _mark_band(axes, 0.0, float(most), limit)
    else:
        axes.set_ylim(0, 1.08 * axes.dataLim.y1 or 1)


def _mark_band(axes: Axes, low: float, high: float | None, word: str) -> None:
    reached = max(axes.dataLim.y1, low)
    ceiling = 1.16 * max(reached, high or 1.3 * low) or 1.0
    axes.set_ylim(0, ceiling)
    axes.axhspan(low, ceiling if high is None else high, color=WASH, linewidth=0, zorder=0)
    is_thin = high is not None and high - low < 0.11 * ceiling
    marks = [(low, "attaches", "top" if is_thin else "center")] if low else []
    marks += [] if high is None else [(high, word, "bottom" if is_thin and low else "center")]
    for level, words, side in marks:
        axes.axhline(level, color=NAVY, linewidth=0.8, linestyle="--", zorder=4)
        label = f" {words} {short(level, 6)}"
        axes.text(1, level, label, transform=axes.get_yaxis_transform(), va=side, fontsize=SMALL - 1, color=NAVY)


def _label_axes(axes: Axes, year: ChartYear, title: str, words: str) -> None:
    canvas.style_axes(axes, title, "occurrence, in order" if year.new_year is None and year.length == 1 else "")
    place = axes.get_subplotspec()
    is_wide = place is None or len(place.colspan) > 1
    letters = 125 if is_wide else 60
    lines = wrap(words, letters, max_lines=2, placeholder=" …")
    # Panels side by side keep their titles level.
    lines += [""] * (not is_wide and len(lines) < 2)
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold", color=INK, pad=7 + 11 * len(lines))
    for number, line in enumerate(reversed(lines)):
        caption = axes.annotate(clipped(line, letters), (0, 1), (0, 6 + 11 * number), "axes fraction", "offset points")
        caption.set(fontsize=SMALL - 0.5, color=MUTED, in_layout=False)
    if year.length > 1:
        numbers = range(1, year.length + 1)
        axes.set_xticks([x - 0.5 for x in numbers], [f"{'year ' * (is_wide or year.length < 6)}{x}" for x in numbers])
        axes.tick_params("x", length=0)
        axes.grid(False, axis="x")
        for anniversary in numbers[:-1]:
            axes.axvline(anniversary, color=GREY, linewidth=0.6, zorder=1)
        axes.set_xlim(0, year.length)
    elif year.new_year is None:
        axes.set_xlim(0.5 - len(year.losses) / 100, max(len(year.losses), 1) * 1.01 + 0.5)
        ticks = MaxNLocator(10 if is_wide else 5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        axes.xaxis.set_major_locator(ticks)
    else:
        months = sorted(((year.new_year + number) % 12, name[:3].title()) for number, name in enumerate(MONTHS))
        months = months if is_wide else months[::2]
        axes.set_xticks([time for time, _ in months], [name for _, name in months])
        axes.set_xlim(-0.1, 12.1)


def _periods(year: ChartYear) -> tuple[Floats, Integers]:
    """The times at which bars stand, and which of them each occurrence belongs to."""
    if len(year.losses) <= _MOST_BARS:
        return year.times, np.arange(len(year.losses))
    if year.length > 1:
        # No period may span two years.
        each = _MOST_BARS // year.length
        return (np.arange(each * year.length) + 0.5) / each, (year.times * each).astype(np.intp)
    width = (len(year.losses) if year.new_year is None else 12) / _MOST_BARS
    periods = np.minimum(((year.times - 0.5 * (year.new_year is None)) / width).astype(np.intp), _MOST_BARS - 1)
    return (np.arange(_MOST_BARS) + 0.5) * width, periods


def _draw_cumulative(axes: Axes, year: ChartYear, amounts: Floats, width: float, *, restarts: bool = False) -> None:
    """Draws the running total of these amounts by peril. With `restarts`, each contract year starts from 0."""
    every_time, periods = _periods(year)
    count = len(_hues(year))
    sums = np.bincount(periods * count + year.perils.codes, amounts, len(every_time) * count).astype(np.float64)
    for start, end in pairwise(range(year.length + 1)) if restarts else [axes.get_xlim()]:
        within = (every_time >= start) & (every_time < end)
        times, pieces = every_time[within], sums.reshape(-1, count)[within]
        if len(year.losses) > _MOST_BARS:
            # Bars would be too small to show their colour.
            by_peril = np.vstack([np.zeros(count), np.cumsum(pieces, axis=0)])
            edges = [start * restarts, *(times + every_time[0])]
            axes.stackplot(edges, by_peril.T, colors=_hues(year), linewidth=0, alpha=0.85)
        elif len(times):
            tops, codes = np.cumsum(pieces), np.tile(np.arange(count), len(times))
            _steps(axes, [start, *times, end], [*tops[count - 1 :: count], tops[-1]], GREY, 0.8)
            _bars(axes, year, times.repeat(count), tops - pieces.ravel(), tops, codes, width)


def _steps(axes: Axes, times: Sequence[float], levels: Sequence[float], colour: str, width: float) -> None:
    axes.plot(times, [0.0, *levels], drawstyle="steps-post", color=colour, linewidth=width, clip_on=False)


def _bars(
    axes: Axes, year: ChartYear, times: Floats, lows: Floats, highs: Floats, codes: Integers, width: float
) -> None:
    shown = highs != lows
    colours = [_hues(year)[code] for code in codes[shown]]
    width *= 2 if len(year.losses) <= 15 else 1
    axes.vlines(times[shown], lows[shown], highs[shown], colors=colours, linewidth=width, zorder=3)
    axes.update_datalim([(times[0], 0.0)])


def _hues(year: ChartYear) -> list[str]:
    _, names, has_rest = year.perils
    return [*HUES[: len(names) - has_rest], *[GREY] * has_rest] if names else [HUES[0]]
