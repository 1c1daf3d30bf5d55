"""Figures laid out for reading, as text or as HTML."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from helios_dsl.diagnostics import plural
from helios_dsl.diagnostics.excerpt import printable
from helios_dsl.text.columns import aligned
from helios_dsl.text.money import level_text, money_writer, percent

_METHODS = {
    "table": "a loss table",
    "simulate": "simulation",
    "panjer": "Panjer's recursion",
    "fft": "FFT",
    "convolution": "direct convolution",
}
_PAYMENTS = {
    "premium": "premium",
    "deposit_premium": "deposit",
    "adjustment_premium": "adjustment",
    "reinstatement_premium": "reinst. premium",
    "additional_premium": "addl. premium",
    "commission": "commission",
    "profit_commission": "profit comm.",
    "no_claims_bonus": "bonus",
    "brokerage": "brokerage",
}
_ACCOUNTS = {"reinsurer_result": "reinsurer's result", "net_cost": "cedant's net cost", "total_cost": "total cost"}


class DisplayTable(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    # The leading columns that hold words, and so line up on the left.
    word_columns: int = 1


def summary_tables(summary: Mapping[str, Any]) -> list[DisplayTable]:
    """From the JSON of a run."""
    results: Mapping[str, Mapping[str, Any]] = summary["results"]
    subject = results["subject"]
    money, unit = money_writer(subject["mean"]), trial_word(summary)

    def table(
        title: str, columns: Sequence[tuple[str, Callable[[Any], Any]]], names: Iterable[str] = results
    ) -> DisplayTable:
        rows = [[name, *(read(results[name]) for _, read in columns)] for name in names]
        return DisplayTable(title, ["", *(heading for heading, _ in columns)], rows)

    def column(heading: str, key: str, inner: str = "", write: Callable[[Any], str] = money) -> tuple[str, Any]:
        def read(result: Mapping[str, Any]) -> str:
            value = result[key][inner] if inner else result.get(key)
            is_drawn = value is not None and {key, f"{key} {inner}"} & set(result.get("simulated", ()))
            return f"~{write(value)}" if is_drawn else write(value)

        return heading, read

    def used(headings: Mapping[str, str]) -> list[tuple[str, Any]]:
        return [column(heading, key) for key, heading in headings.items() if any(r.get(key) for r in results.values())]

    def in_year(year: int) -> tuple[str, Any]:
        return f"year {year + 1}", lambda result: money(result["by_year"] and result["by_year"][year])

    means = [column("mean", "mean"), *used({"expenses": "of it expenses"})]
    precision = used({"standard_error": "std error", "error_estimate": "grid error"})
    chances = [column(word, f"{word}_probability", write=percent) for word in ("attach", "exhaust")]
    levels = [(key, level_text(key)) for key in subject["var"]]
    legend = " (~ simulated)" if any(result.get("simulated") for result in results.values()) else ""
    tables = [
        table(heading_of(summary) + legend, [*means, column("SD", "sd"), *precision, *chances]),
        table("Mean of each contract year", [in_year(year) for year in range(summary.get("term_years", 0))]),
        table(
            f"AEP: the {unit}'s total, by return period{' in terms' * (unit == 'term')}",
            [column(key, "aep", key) for key in subject["aep"]],
        ),
        table(f"OEP: the {unit}'s largest occurrence", [column(key, "oep", key) for key in subject["oep"]]),
        table(
            f"Tail of the {unit}'s total",
            [column(f"{word} {level}", word.lower(), key) for word in ("VaR", "TVaR") for key, level in levels],
        ),
    ]
    if priced := [name for name, result in results.items() if result.get("premium") is not None]:
        costed = [name for name, result in results.items() if name in priced or "total_cost" in result]
        tables.append(table(f"Cash flows, mean for a {unit}", used(_PAYMENTS), priced))
        tables.append(table("Accounts", [column("loss ratio", "loss_ratio", write=percent), *used(_ACCOUNTS)], costed))
    return [each for each in tables if len(each.header) > 1]


def heading_of(summary: Mapping[str, Any]) -> str:
    trials = f", {plural(summary['trials'], 'trial')}" if summary["trials"] else ""
    seed = f", seed {summary['seed']}" if "seed" in summary else ""
    currency = f", in {summary['currency']}" if summary["currency"] else ""
    span = f"over the term of {summary['term_years']} years" if "term_years" in summary else "a year"
    return f"Losses {span}, from {_METHODS[summary['method']]}{trials}{seed}{currency}"


def trial_word(summary: Mapping[str, Any]) -> str:
    """What one trial of a run or a study is."""
    return "term" if "term_years" in summary else "year"


def as_text(tables: Iterable[DisplayTable]) -> str:
    return "\n\n".join(
        "\n".join([printable(title), *aligned([header, *rows], words)]) for title, header, rows, words in tables
    )


def as_html(tables: Iterable[DisplayTable], notes: Iterable[str] = ()) -> str:
    def row(cells: Sequence[str], tag: str, word_columns: int) -> str:
        sides = ["left" if index < word_columns else "right" for index in range(len(cells))]
        written = (
            f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(written)}</tr>"

    blocks = [
        f'<table><caption style="text-align:left">{html.escape(title)}</caption>'
        f"<thead>{row(header, 'th', words)}</thead>"
        f"<tbody>{''.join(row(cells, 'td', words) for cells in rows)}</tbody></table>"
        for title, header, rows, words in tables
    ]
    return "\n".join([*blocks, *(f"<p>{html.escape(text)}</p>" for text in notes)])
