"""The report of a reinsurer's book: its curves, and each holding's contribution beside its premium."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes

from helios_dsl.portfolios.book import Book
from helios_dsl.portfolios.holdings import BOOK
from helios_dsl.portfolios.tables import book_heading, book_writer, breakdown_tables, holding_tables, total_tables
from helios_dsl.report import canvas
from helios_dsl.report.canvas import AMBER, INK, MUTED, NAVY, RULE, SMALL, Chart
from helios_dsl.report.curves import exceedance_chart
from helios_dsl.report.page import Headline, Summary, fitted, precision, rendered
from helios_dsl.report.svg import pictures
from helios_dsl.report.text import clipped, in_currency
from helios_dsl.results.tables import tail_columns
from helios_dsl.text.money import level_text, short

_MOST_BARS = 25


def book_page(book: Book, summary: Summary, title: str, inputs: Mapping[str, str]) -> str:
    level = next((key for _, _, key in tail_columns(summary, BOOK)), "")
    has_retro = "net" in summary["results"] and "net" not in summary["holdings"]
    # On the basis of results, the retrocession's recoveries are not of a kind with the book's curve.
    names = [BOOK, "ceded", "net"] if has_retro and summary["basis"] == "loss" else [BOOK]
    is_finite = isinstance(summary["results"][BOOK]["tvar"].get(level), float)
    with pictures() as drawn:
        curves = book.trials > 1 and drawn.inline(exceedance_chart(book, names), "The book's AEP and OEP curves")
        bars = is_finite and drawn.inline(contribution_chart(summary, level), "Each holding's contribution and premium")
    return rendered(
        "book.html",
        drawn,
        summary,
        inputs,
        title=title,
        basis=book_heading(summary),
        headlines=_headlines(summary, level, has_retro=has_retro),
        curves=curves,
        has_retro=len(names) > 1,
        contributions=bars,
        tail=level and level_text(1 - float(level), 6),
        totals=fitted(total_tables(summary)),
        holdings=fitted(holding_tables(summary), len(book)),
        breakdown=fitted(breakdown_tables(summary), len(book)),
    )


def contribution_chart(summary: Summary, level: str) -> Chart:
    """A bar for each holding, the largest contribution first. Those past the most that fit share the last."""
    results = summary["results"]
    names = sorted(summary["holdings"], key=lambda name: -results[name]["contribution"][level])
    shown = names if len(names) <= _MOST_BARS else names[: _MOST_BARS - 1]
    rows = [(clipped(name, 28, shown), [name]) for name in shown]
    rows += [(f"{len(rest):,} others", rest)] if (rest := names[len(shown) :]) else []
    chart = canvas.new_chart(0.9 + 0.28 * len(rows))
    is_priced = any(results[name]["premium"] is not None for name in names)
    panels = chart.subplots(1, 1 + is_priced, sharey=True, squeeze=False)[0]
    parts = [sum(results[name]["contribution"][level] for name in members) for _, members in rows]
    canvas.style_axes(panels[0], in_currency(f"Contribution to TVaR {level_text(level)}", summary["currency"]))
    _bars(panels[0], parts, results[BOOK]["tvar"][level], NAVY)
    if is_priced:
        premiums = [[results[name]["premium"] for name in members] for _, members in rows]
        canvas.style_axes(panels[1], in_currency("Premium", summary["currency"]))
        _bars(panels[1], [None if None in each else sum(each) for each in premiums], results[BOOK]["premium"], AMBER)
    panels[0].set_yticks(range(len(rows)), [label for label, _ in rows], color=INK)
    panels[0].set_ylim(len(rows) - 0.4, -0.6)
    return canvas.finished(chart)


def _bars(axes: Axes, amounts: Sequence[float | None], whole: float | None, colour: str) -> None:
    """Draws bars, each labelled with its amount and its part of the whole."""
    lengths = [amount or 0.0 for amount in amounts]
    axes.barh(range(len(amounts)), lengths, height=0.66, color=colour)
    for row, amount in enumerate(amounts):
        words = "none given" if amount is None else short(amount, 3)
        words += f"  ({amount / whole:.0%})" if amount is not None and whole and whole > 0 else ""
        place = max(amount or 0.0, 0.0), row
        axes.annotate(words, place, (4, 0), textcoords="offset points", va="center", fontsize=SMALL - 1, color=MUTED)
    low, high = min(0.0, *lengths), max(0.0, *lengths)
    axes.set_xlim(low, high + 0.32 * (high - low) or 1)
    axes.grid(axis="y", visible=False)
    axes.grid(axis="x", color=RULE, linewidth=0.6)
    canvas.money_ticks(axes.xaxis, 5)


def _headlines(summary: Summary, level: str, *, has_retro: bool) -> list[Headline]:
    """`level` is empty if the data reaches none."""
    results, write = summary["results"], book_writer(summary, is_brief=True)
    book, mean = results[BOOK], "Mean recovery" if summary["basis"] == "loss" else "Mean loss"
    found = [Headline(mean, write.amount(book, "mean"), precision(book))]
    if level:
        tvar, alone = f"TVaR {level_text(level)}", [results[name]["tvar"][level] for name in summary["holdings"]]
        is_finite = all(isinstance(each, float) for each in [*alone, book["tvar"][level]])
        apart = f"{write.part(book, 'tvar', level, sum(alone))} holding by holding" if is_finite else ""
        found.append(Headline(tvar, write.amount(book, "tvar", level), apart))
        if has_retro:
            net, label = results["net"], f"Net recoveries, {tvar}"
            found.append(Headline(label, write.amount(net, "tvar", level), f"mean {write.amount(net, 'mean')}"))
    if book["premium"] is not None:
        found.append(
            Headline("Premium", write.amount(book, "premium"), f"loss ratio {write.ratio(book, 'loss_ratio')}")
        )
        found.append(Headline("Reinsurer's mean result", write.amount(book, "reinsurer_result"), ""))
    return found
