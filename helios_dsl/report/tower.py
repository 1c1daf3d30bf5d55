"""The tower: a column for each amount that layers read, and a block for each layer. It is laid out in inches."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from textwrap import wrap
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle
from matplotlib.transforms import Bbox

from helios_dsl.report.canvas import GREY, INK, MUTED, NAVY, RULE, SMALL, WIDTH, Chart, finished
from helios_dsl.report.stacks import Stack, StackedLayer, band_text, terms_of
from helios_dsl.report.text import clipped
from helios_dsl.text.money import short

_COLUMNS = 3
# More layers than this go on in the next column, so that a row fits on a printed page.
_TALLEST = 14
_LINE, _GAP = 0.165, 0.14
_LETTERS_AN_INCH = 14.5
_AXIS = 0.72
_PLOT, _SMALL_PLOT, _TALLEST_PLOT = 2.6, 1.5, 4.2
_CEDED, _FEEDING, _KEPT = "#bcd6ee", "#e9e2d0", "#f3f4f6"


class TowerColumn(NamedTuple):
    stack: Stack
    # Where the column starts: above 0 if it goes on from another.
    floor: Fraction

    @property
    def levels(self) -> set[Fraction | None]:
        return {self.floor, *(level for block in self.stack.blocks for level in (block.layer.attachment, block.top))}


class Scale(NamedTuple):
    """The height of each level, where None is the top of an unlimited layer."""

    heights: dict[Fraction | None, float]
    is_true: bool


def rows_of(stacks: Sequence[Stack]) -> list[list[TowerColumn]]:
    """The columns in rows. A programme starts a new row unless all of it fits on the last."""
    rows: list[list[TowerColumn]] = []
    for _, own in groupby(stacks, key=lambda stack: stack.programme):
        columns = []
        for stack in own:
            for start in range(0, len(stack.blocks), _TALLEST):
                floor = (start and stack.blocks[start - 1].top) or Fraction(0)
                columns.append(TowerColumn(stack._replace(blocks=stack.blocks[start : start + _TALLEST]), floor))
        if rows and len(rows[-1]) + len(columns) <= _COLUMNS:
            rows[-1] += columns
        else:
            rows += [columns[start : start + _COLUMNS] for start in range(0, len(columns), _COLUMNS)]
    return rows


def tower_chart(rows: Sequence[Sequence[TowerColumn]], *, is_long: bool = False) -> Chart:
    """Draws these rows. `is_long` says that these are a few rows of many, which are then drawn lower."""
    chart = Chart(facecolor="white")
    axes = chart.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    width = WIDTH / max(2, *map(len, rows))
    level = 0.0
    for row in rows:
        level = _draw_row(axes, row, level - 0.1, width, _SMALL_PLOT if is_long else _PLOT) - 0.15
    chart.set_size_inches(WIDTH, -level)
    axes.set(xlim=(0, WIDTH), ylim=(level, 0))
    return finished(chart)


def _draw_row(axes: Axes, row: Sequence[TowerColumn], top: float, width: float, least: float) -> float:
    """Draws a row of columns, and returns the height of its foot."""
    letters = int((width - _AXIS - 0.12) * _LETTERS_AN_INCH)
    scales = _scales(row, least)
    captions = [_caption(column, scale, letters) for column, scale in zip(row, scales, strict=True)]
    foot = top - _LINE * max(map(len, captions)) - 0.14 - max(max(scale.heights.values()) for scale in scales)
    for place, (column, scale, caption) in enumerate(zip(row, scales, captions, strict=True)):
        left, right = place * width + _AXIS, (place + 1) * width - 0.12
        for number, (line, style) in enumerate(caption):
            axes.text(left, top - _LINE * (number + 0.5), line, va="center", fontsize=SMALL, **style)
        heights = {level: foot + scale.heights[level] for level in column.levels}
        axes.add_patch(Rectangle((left, foot), right - left, max(heights.values()) - foot, color=_KEPT, linewidth=0))
        levels = sorted(level for level in column.levels if level is not None)
        for level in levels:
            label = short(float(level), 6)
            axes.text(left - 0.07, heights[level], label, ha="right", va="center", fontsize=SMALL, color=MUTED)
        covered = {block.layer.attachment for block in column.stack.blocks if block.layer.limit != 0}
        for low, high in pairwise(levels):
            if low not in covered:
                middle = (heights[low] + heights[high]) / 2
                words = "not in these layers" if low else "below the attachment"
                axes.text(left + 0.08, middle, words, va="center", fontsize=SMALL - 1, color=MUTED)
        for block in column.stack.blocks:
            box = Bbox.from_extents(left, heights[block.layer.attachment], right, heights[block.top])
            _draw_block(axes, block, box, letters, column.stack.names)
        axes.plot([left, right], [foot, foot], color=GREY if column.floor else INK, linewidth=0.8)
    return foot


def _caption(column: TowerColumn, scale: Scale, letters: int) -> list[tuple[str, dict[str, Any]]]:
    stack, bold = column.stack, int(letters * 0.85)
    lines: list[tuple[str, dict[str, Any]]] = []
    if stack.programme:
        lines.append((clipped(stack.programme, bold, stack.names), {"color": NAVY, "fontweight": "bold"}))
    heading = stack.heading + ", continued" * bool(column.floor)
    lines.append((clipped(heading, bold), {"color": INK, "fontweight": "bold"}))
    reads = wrap(stack.reads, letters, max_lines=4, placeholder=" …")
    lines += [(clipped(line, letters), {"color": MUTED}) for line in reads]
    return lines if scale.is_true else [*lines, ("not to scale", {"color": MUTED, "fontstyle": "italic"})]


def _draw_block(axes: Axes, block: StackedLayer, box: Bbox, letters: int, names: Sequence[str]) -> None:
    left, low, right, high = box.extents
    edge = left + (right - left) * (1.0 if block.share is None else min(float(block.share), 1.0))
    colour = _FEEDING if block.share is None else _CEDED
    # An unlimited layer is torn off at the top.
    teeth = [(left + (right - left) * step / 24, high - 0.06 * (step % 2)) for step in range(25)]
    roof = [(left, high), (right, high)] if block.top is not None else teeth
    axes.add_patch(Rectangle((left, low), right - left, high - low, color="white", linewidth=0))
    filled = [(left, low), *(point for point in roof if point[0] < edge), (edge, high), (edge, low)]
    axes.add_patch(Polygon(filled, facecolor=colour, edgecolor=RULE, linewidth=0.5))
    outline = MUTED if block.share is None else NAVY
    axes.add_patch(Polygon([(left, low), *roof, (right, low)], fill=False, edgecolor=outline, linewidth=0.9, zorder=2))
    band = band_text(block.layer)
    room = max(int((high - low - 0.03) / _LINE), 1)
    details = wrap(", ".join(terms_of(block)), letters - 1)
    if room > 1 + len(details):
        lines = [clipped(block.name, int(letters * 0.82), names), band, *details]
    else:
        lines = [f"{clipped(block.name, max(int(letters * 0.85) - len(band) - 2, 8), names)}: {band}"]
        lines += wrap(" ".join(details), letters - 1, max_lines=max(room - 1, 1), placeholder=" …")
    for number, line in enumerate(lines if high > low else ()):
        height = (low + high) / 2 + _LINE * ((len(lines) - 1) / 2 - number)
        weight = "normal" if number else "bold"
        axes.text(left + 0.08, height, line, va="center", fontsize=SMALL - 0.5, color=INK, fontweight=weight)


def _scales(row: Sequence[TowerColumn], least: float) -> list[Scale]:
    """Each column's scale. Those of one kind share it where a true one has room for every label."""
    scales = []
    for column in row:
        alike = [each for each in row if (each.stack.heading, each.floor) == (column.stack.heading, column.floor)]
        scales.append(_true_scale(alike, least) or _even_scale(column, least))
    return scales


def _needs(column: TowerColumn) -> list[tuple[Fraction, Fraction | None, float]]:
    """Each band of the column, from the floor up, with the height that its words take."""
    blocks = {block.layer.attachment: block for block in column.stack.blocks if block.layer.limit != 0}
    levels = sorted(level for level in column.levels if level is not None)
    tops = [*levels[1:], None] if None in column.levels else levels[1:]
    return [
        (low, high, 0.05 + _LINE * (1 + any(terms_of(blocks[low]))) if low in blocks else _GAP)
        for low, high in zip(levels, tops, strict=False)
    ]


def _true_scale(columns: Sequence[TowerColumn], least: float) -> Scale | None:
    floor = columns[0].floor
    levels = {level for column in columns for level in column.levels}
    span = float(max(level for level in levels if level is not None) - floor)
    bands = [(float(high - low), need) for each in columns for low, high, need in _needs(each) if high is not None]
    beyond = 0.4 * least if None in levels else 0.0
    height = max([least - beyond, *(need * span / size for size, need in bands)]) if span else 0.0
    if height + beyond > _TALLEST_PLOT:
        return None
    heights = {
        level: height + beyond if level is None else height * float(level - floor) / (span or 1) for level in levels
    }
    return Scale(heights, True)


def _even_scale(column: TowerColumn, least: float) -> Scale:
    bands = _needs(column)
    stretch = max(least / sum(need for *_, need in bands), 1.0) if bands else 1.0
    heights: dict[Fraction | None, float] = {column.floor: 0.0}
    for low, high, need in bands:
        heights[high] = heights[low] + need * stretch
    return Scale(heights, False)
