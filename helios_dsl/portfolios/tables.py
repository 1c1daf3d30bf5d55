"""A book's JSON, laid out for reading."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from helios_dsl.diagnostics import plural
from helios_dsl.portfolios.holdings import BOOK
from helios_dsl.results.overview import by_return_period
from helios_dsl.results.precision import FigureWriter
from helios_dsl.results.tables import (
    DisplayTable,
    contracts_in,
    heading_of,
    tail_columns,
    trial_word,
    without_blanks,
    without_repeats,
)
from helios_dsl.text.money import level_text, percent

_Json = Mapping[str, Any]


def book_heading(summary: _Json) -> str:
    what = "Recoveries" if summary["basis"] == "loss" else "The reinsurer's loss (its result, negated)"
    return heading_of(summary, what, plural(len(summary["holdings"]), "holding"))


def book_tables(summary: _Json, *, every_level: bool = True) -> list[DisplayTable]:
    own, *tails = holding_tables(summary)
    tails = tails if every_level else tails[:1]
    return [own._replace(title=book_heading(summary)), *total_tables(summary), *tails, *breakdown_tables(summary)]


def total_tables(summary: _Json) -> list[DisplayTable]:
    """The book, and what its retrocession makes of it."""
    results, write = summary["results"], book_writer(summary, is_brief=True)
    names = without_repeats([name for name in results if name not in summary["holdings"]], contracts_in(summary))
    # A retrocession is on recoveries under either basis, and must not be read as if it were on the result.
    suffix = "" if summary["basis"] == "loss" else " (recoveries)"
    labelled = {name if name == BOOK else name + suffix: results[name] for name in names}
    tail = tail_columns(summary, BOOK)
    curves = by_return_period("The book by return period", labelled, write, trial_word(summary), tail)
    costs = {"mean": "pays", "standard_error": "std error", "premium": "premium", "net_cost": "net cost"}
    rows = [[name, *(write.amount(each, key) for key in costs)] for name, each in contracts_in(summary).items()]
    return [curves, without_blanks(DisplayTable("The retrocession", ["", *costs.values()], rows))] if rows else [curves]


def holding_tables(summary: _Json) -> list[DisplayTable]:
    """Each holding's own figures, and then its part in the book's TVaR at each level."""
    results, write, book = summary["results"], book_writer(summary), summary["results"][BOOK]

    def table(title: str, cells: Callable[[_Json], Mapping[str, str]]) -> DisplayTable:
        rows = [[name, *cells(results[name]).values()] for name in (*summary["holdings"], BOOK)]
        return without_blanks(DisplayTable(title, ["", *cells(book)], rows))

    def own(result: _Json) -> dict[str, str]:
        return {
            "share": level_text(result["share"]) if "share" in result else "-",
            "mean": write.amount(result, "mean"),
            "std error": write.amount(result, "standard_error"),
            "SD": write.amount(result, "sd"),
            "attach" if summary["basis"] == "loss" else "loses": write.ratio(result, "attach_probability"),
            "premium": write.amount(result, "premium"),
            "loss ratio": write.ratio(result, "loss_ratio"),
            "reinsurer's result": write.amount(result, "reinsurer_result"),
        }

    def in_tail(level: str, result: _Json) -> dict[str, str]:
        part, contribution = partial(write.part, book, "tvar", level), result.get("contribution", book["tvar"])[level]
        return {
            "on its own": write.amount(result, "tvar", level),
            "marginal": part(result["marginal"][level]) if "marginal" in result else "-",
            "contribution": part(contribution),
            "of TVaR": part(contribution, as_ratio=True) if _ratio(1.0, book["tvar"][level]) else "-",
            "premium": write.amount(result, "premium"),
            "of premium": percent(_ratio(result["premium"], book["premium"])),
        }

    tails = (table(f"TVaR {level_text(level)} by holding", partial(in_tail, level)) for level in _levels(summary))
    return [table("The holdings", own), *tails]


def breakdown_tables(summary: _Json) -> list[DisplayTable]:
    if "by" not in summary:
        return []
    by, book, write = summary["by"], summary["results"][BOOK], book_writer(summary)
    shares, levels = by["results"][BOOK], _levels(summary)
    columns: dict[str, tuple[str, str | None]] = {"mean": ("mean", None), "premium": ("premium", None)}
    columns |= {f"contribution to TVaR {level_text(level)}": ("tvar", level) for level in levels}

    def cell(value: str, key: str, at: str | None) -> str:
        return write.part(book, key, at, (shares[key] if at is None else shares[key][at])[value])

    rows = [[value, *(cell(value, *column) for column in columns.values())] for value in by["values"]]
    rows.append([BOOK, *(write.amount(book, *column) for column in columns.values())])
    return [without_blanks(DisplayTable(f"The book by {by['column']}", ["", *columns], rows))]


def book_writer(summary: _Json, *, is_brief: bool = False) -> FigureWriter:
    return FigureWriter(summary, is_brief=is_brief, scale=summary["results"][BOOK]["recovery"])


def _levels(summary: _Json) -> list[str]:
    return [level for _, key, level in tail_columns(summary, BOOK) if key == "tvar"]


def _ratio(part: Any, whole: Any) -> float | None:
    return part / whole if isinstance(part, float) and isinstance(whole, float) and whole > 0 else None
