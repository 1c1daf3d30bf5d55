"""What all the charts share: size, colours, axes, and the care that users' text needs."""

from collections.abc import Sequence
from functools import cache
from io import BytesIO
from typing import Any

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from helios_dsl.report.text import clipped, showable
from helios_dsl.text.money import short

# Inches, and points.
WIDTH = 9.0
SMALL = 9.0
INK, MUTED, RULE, WASH = "#1c2430", "#5b6675", "#d9dee5", "#eaf1f8"
NAVY, AMBER, GREY = "#1f4e79", "#d9730d", "#98a2b0"
# Hues that stay apart for colour-blind readers, after Okabe and Ito.
HUES = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#6a4c93", "#8c6d31")
# It comes with matplotlib, so a chart is laid out alike on every machine.
FONT = "DejaVu Sans"


class Chart(Figure):
    """A figure that a notebook shows whether or not pyplot has been loaded."""

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


def new_chart(height: float) -> Chart:
    return Chart(figsize=(WIDTH, height), layout="constrained", facecolor="white")


def style_axes(axes: Axes, title: str, across: str = "", up: str = "") -> None:
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold", color=INK)
    axes.set_xlabel(across, fontsize=SMALL, color=MUTED)
    axes.set_ylabel(up, fontsize=SMALL, color=MUTED)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)
    axes.tick_params(labelsize=SMALL, labelcolor=MUTED, color=GREY, left=False)
    axes.grid(axis="y", color=RULE, linewidth=0.6)
    axes.set_axisbelow(True)
    money_ticks(axes.yaxis)


def money_ticks(axis: Axis, most: int = 6) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda amount, _: short(amount, 9)))


def say(axes: Axes, words: str) -> None:
    """Puts words in the place of a plot that cannot be drawn."""
    axes.set(xticks=[], yticks=[], xlabel="", ylabel="")
    axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", va="center", fontsize=SMALL, color=MUTED)


def add_key(chart: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    if not entries:
        return
    labels = [clipped(label, 44, (each for _, each in entries)) for _, label in entries]
    columns = max(1, min(len(labels), 125 // (max(map(len, labels)) + 8)))
    place: Any = "outside lower center"
    # A legend drops a label that starts with an underscore, so the words go in afterwards.
    key = chart.legend(
        [mark for mark, _ in entries], ["-"] * len(labels), loc=place, ncols=columns, frameon=False, fontsize=SMALL
    )
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set(text=label, color=INK)


def finished(chart: Chart) -> Chart:
    """The chart, with its words never read as mathematics, and in an installed font that has their letters."""
    for text in texts_of(chart):
        words = showable(text.get_text())
        others = dict.fromkeys(filter(None, map(_font_with, lacking(words))))
        text.set(text=words, parse_math=False, usetex=False, fontfamily=[FONT, *others])
    return chart


def texts_of(chart: Figure) -> list[Text]:
    return [text for text in chart.findobj(Text) if text.get_text()]


def lacking(words: str) -> list[str]:
    """The characters that the charts' own font does not have."""
    return [character for character in words if not character.isascii() and ord(character) not in _own_characters()]


@cache
def _own_characters() -> frozenset[int]:
    wanted = (font_manager.FontProperties(family=[FONT], weight=weight) for weight in ("normal", "bold"))
    regular, bold = (font_manager.get_font(font_manager.findfont(each)).get_charmap() for each in wanted)
    return frozenset(regular.keys() & bold.keys())


@cache
def _installed_fonts() -> list[tuple[str, frozenset[int]]]:
    files = {
        entry.name: entry.fname
        for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.fname)
        if entry.style == "normal" and not entry.name.lstrip(".").replace(" ", "").startswith("LastResort")
    }
    fonts = []
    for name, file in sorted(files.items()):
        try:
            fonts.append((name, frozenset(font_manager.get_font(file).get_charmap())))
        except (OSError, RuntimeError):
            # matplotlib's list of fonts outlives the fonts that are removed.
            continue
    return fonts


def _font_with(character: str) -> str | None:
    return next((name for name, characters in _installed_fonts() if ord(character) in characters), None)
