"""A book's JSON, laid out for reading."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from helios_dsl.diagnostics import plural
from helios_dsl.portfolios.holdings import BOOK
from helios_dsl.results.tables import DisplayTable, trial_word
from helios_dsl.text.money import level_text, money_writer, percent

_Json = Mapping[str, Any]


def book_heading(summary: _Json) -> str:
    what = "Recoveries" if summary["basis"] == "loss" else "The reinsurer's loss (its result, negated)"
    span = f"over the term of {summary['term_years']} years" if "term_years" in summary else "a year"
    seed = f", seed {summary['seed']}" if "seed" in summary else ""
    currency = f", in {summary['currency']}" if summary["currency"] else ""
    counts = f"{plural(len(summary['holdings']), 'holding')}, {plural(summary['trials'], 'trial')}"
    return f"{what} {span}, {counts}{seed}{currency}"


def book_tables(summary: _Json) -> list[DisplayTable]:
    return [*total_tables(summary), *holding_tables(summary), *breakdown_tables(summary)]


def total_tables(summary: _Json) -> list[DisplayTable]:
    """The book, and what its retrocession makes of it."""
    holdings, money, unit = set(summary["holdings"]), _writer(summary), trial_word(summary)
    results = {name: each for name, each in summary["results"].items() if name not in holdings}
    # A retrocession is on recoveries under either basis, and must not be read as if it were on the result.
    suffix = "" if summary["basis"] == "loss" else " (recoveries)"
    labelled = {name if name == BOOK else name + suffix: each for name, each in results.items()}

    def table(title: str, columns: Mapping[str, Sequence[str]]) -> DisplayTable:
        rows = [[name, *(money(_at(each, path)) for path in columns.values())] for name, each in labelled.items()]
        return DisplayTable(title, ["", *columns], rows)

    first = {"mean": ["mean"], "SD": ["sd"], "std error": ["standard_error"]}
    first |= {"premium": ["premium"]} if any(each.get("premium") for each in results.values()) else {}
    periods, levels = results[BOOK]["aep"], results[BOOK]["var"]
    tails = {f"{word} {level_text(x)}": [word.lower(), x] for word in ("VaR", "TVaR") for x in levels}
    tables = [
        table(book_heading(summary), first),
        table(f"AEP: the {unit}'s total, by return period", {x: ["aep", x] for x in periods}),
        table(f"OEP: the {unit}'s largest occurrence", {x: ["oep", x] for x in periods}),
        table(f"Tail of the {unit}'s total", tails),
    ]
    return [each for each in tables if any(cell != "-" for row in each.rows for cell in row[1:])]


def holding_tables(summary: _Json) -> list[DisplayTable]:
    """Each holding's own figures, and then its part in the book's TVaR at each level."""
    results, money, book = summary["results"], _writer(summary), summary["results"][BOOK]
    is_priced = any(results[name]["premium"] is not None for name in summary["holdings"])

    def table(title: str, columns: Mapping[str, Callable[[_Json], str]]) -> DisplayTable:
        rows = [[name, *(read(results[name]) for read in columns.values())] for name in (*summary["holdings"], BOOK)]
        return DisplayTable(title, ["", *columns], rows)

    def amount(*path: str) -> Callable[[_Json], str]:
        return lambda result: money(_at(result, path))

    def at_level(level: str) -> DisplayTable:
        def contribution(result: _Json) -> Any:
            return result.get("contribution", book["tvar"])[level]

        columns = {
            "on its own": amount("tvar", level),
            "marginal": amount("marginal", level),
            "contribution": lambda result: money(contribution(result)),
            "of TVaR": lambda result: percent(_ratio(contribution(result), book["tvar"][level])),
        }
        priced = {
            "premium": amount("premium"),
            "of premium": lambda result: percent(_ratio(result["premium"], book["premium"])),
        }
        return table(f"TVaR {level_text(level)} by holding", columns | (priced if is_priced else {}))

    own = {
        "share": lambda result: level_text(result["share"]) if "share" in result else "-",
        "mean": amount("mean"),
        "SD": amount("sd"),
        "attach" if summary["basis"] == "loss" else "loses": lambda result: percent(result["attach_probability"]),
    }
    accounts = {
        "premium": amount("premium"),
        "loss ratio": lambda result: percent(result["loss_ratio"]),
        "reinsurer's result": amount("reinsurer_result"),
    }
    return [table("The holdings", own | (accounts if is_priced else {})), *map(at_level, book["tvar"])]


def breakdown_tables(summary: _Json) -> list[DisplayTable]:
    if "by" not in summary:
        return []
    by, book, money = summary["by"], summary["results"][BOOK], _writer(summary)
    shares = by["results"][BOOK]
    paths = {"mean": ["mean"], "premium": ["premium"]} if any(shares["premium"].values()) else {"mean": ["mean"]}
    paths |= {f"contribution to TVaR {level_text(level)}": ["tvar", level] for level in book["tvar"]}
    rows = [[value, *(money(_at(shares, [*path, value])) for path in paths.values())] for value in by["values"]]
    rows.append([BOOK, *(money(_at(book, path)) for path in paths.values())])
    return [DisplayTable(f"The book by {by['column']}", ["", *paths], rows)]


def _writer(summary: _Json) -> Callable[[Any], str]:
    return money_writer(summary["results"][BOOK]["recovery"])


def _at(document: Any, path: Sequence[str]) -> Any:
    for key in path:
        document = None if document is None else document.get(key)
    return document


def _ratio(part: Any, whole: Any) -> float | None:
    return part / whole if isinstance(part, float) and isinstance(whole, float) and whole > 0 else None
