"""Figures laid out for reading, as text or as HTML."""

import copy
import html
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from helios_dsl.diagnostics import plural, printable
from helios_dsl.diagnostics.notes import published
from helios_dsl.results.precision import FigureWriter, Measures
from helios_dsl.results.summary import name_before
from helios_dsl.terms.flows import FLOWS
from helios_dsl.text.columns import aligned
from helios_dsl.text.money import level_text

_METHODS = {
    "table": "a loss table",
    "simulate": "simulation",
    "panjer": "Panjer's recursion",
    "fft": "FFT",
    "convolution": "direct convolution",
}
# Every flow gets a column. The keys after those only shorten a heading, and keep their places.
_PAYMENTS: dict[str, str] = {
    "premium": "premium",
    "deposit_premium": "deposit",
    "adjustment_premium": "adjustment",
    **{name: name.replace("_", " ") for name in FLOWS},
    "reinstatement_premium": "reinst. premium",
    "additional_premium": "addl. premium",
    "profit_commission": "profit comm.",
    "no_claims_bonus": "bonus",
}
_ACCOUNTS = {"reinsurer_result": "reinsurer's result", "net_cost": "cedant's net cost", "total_cost": "total cost"}
_BLANKS = {"-", ""}

_Column = tuple[str, Callable[[Measures], str]]


class DisplayTable(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    # The leading columns that hold words, and so line up on the left.
    word_columns: int = 1


def summary_tables(summary: Mapping[str, Any], *, after_overview: bool = False) -> list[DisplayTable]:
    """Every measure in the JSON of a run. `after_overview` leaves out the heading and chances that it has shown."""
    results = distinct_results(summary)
    subject, unit, write = results["subject"], trial_word(summary), FigureWriter(summary)

    def table(title: str, columns: Sequence[_Column], shown: Mapping[str, Measures] = results) -> DisplayTable:
        rows = [[name, *(read(result) for _, read in columns)] for name, result in shown.items()]
        return without_blanks(DisplayTable(title, ["", *(heading for heading, _ in columns)], rows))

    def amount(heading: str, key: str, at: str | int | None = None) -> _Column:
        return heading, lambda result: write.amount(result, key, at)

    def used(headings: Mapping[str, str]) -> list[_Column]:
        return [amount(heading, key) for key, heading in headings.items() if any(r.get(key) for r in results.values())]

    means = [amount("mean", "mean"), *used({"expenses": "of it expenses"})]
    precision = used({"standard_error": "std error", "error_estimate": "grid error"})
    chances = [(word, partial(write.ratio, key=f"{word}_probability")) for word in ("attach", "exhaust")]
    years = [amount(f"year {year + 1}", "by_year", year) for year in range(summary.get("term_years", 0))]
    title = f"Mean and spread of the {unit}'s total" if after_overview else heading_of(summary) + legend_of(summary)
    tables = [
        table(title, [*means, amount("SD", "sd"), *precision, *chances]),
        table(f"How often, in {unit}s", [] if after_overview else how_often(write), contracts_in(summary)),
        table("Mean of each contract year", years),
        table(
            f"AEP: the {unit}'s total, by return period{' in terms' * (unit == 'term')}",
            [amount(key, "aep", key) for key in subject["aep"]],
        ),
        table(
            f"OEP: the {unit}'s largest occurrence",
            [amount(key, "oep", key) for key in subject["oep"]],
            dict(occurrence_measures(name, result) for name, result in results.items()),
        ),
        table(f"Tail of the {unit}'s total", [amount(*column) for column in tail_columns(summary)]),
    ]
    if priced := {name: result for name, result in results.items() if result.get("premium") is not None}:
        tables.append(table(f"Cash flows, mean for a {unit}", used(_PAYMENTS), priced))
        tables.append(table("Accounts", [("loss ratio", partial(write.ratio, key="loss_ratio")), *used(_ACCOUNTS)]))
    return [each for each in tables if each.rows]


def how_often(write: FigureWriter) -> list[_Column]:
    return [
        ("attaches", partial(write.return_period, event="attach")),
        ("full limit", partial(write.return_period, event="full_limit")),
        ("reinsurer loses", partial(write.ratio, key="reinsurer_loss_probability")),
    ]


def contracts_in(summary: Mapping[str, Any]) -> dict[str, Measures]:
    """The results that are contracts."""
    return {name: result for name, result in summary["results"].items() if "max_recovery" in result}


def without_repeats(names: Collection[str], contracts: Collection[str]) -> list[str]:
    """Plain `ceded` and `net` repeat the first programme's, and `ceded` repeats a lone contract."""
    has_programmes = any(name.endswith(".ceded") for name in names)
    repeats = {"ceded", "net"} if has_programmes else {"ceded"} - {*contracts} if len(contracts) == 1 else set()
    return [name for name in names if name.partition(".")[0] not in repeats]


def distinct_results(summary: Mapping[str, Any]) -> dict[str, Measures]:
    return {name: summary["results"][name] for name in without_repeats(summary["results"], contracts_in(summary))}


def tail_columns(summary: Mapping[str, Any], of: str = "subject") -> list[tuple[str, str, str]]:
    """The heading, key and level of each VaR and TVaR that the data reaches."""
    levels = [key for key in summary["results"][of]["var"] if key not in summary.get("levels_beyond_data", ())]
    return [(f"{word} {level_text(key)}", word.lower(), key) for word in ("VaR", "TVaR") for key in levels]


def occurrence_measures(name: str, result: Measures) -> tuple[str, Measures]:
    """A result and its name; or, where annual covers leave a net with no OEP, the net before them and its label."""
    if (finer := result.get("before_annual_covers")) is None:
        return name, result
    return name_before(name, finer["covers"]), finer


def without_blanks(table: DisplayTable) -> DisplayTable:
    """A table without the rows and the columns that hold no figure."""
    words = table.word_columns
    rows = [row for row in table.rows if set(row[words:]) - _BLANKS]
    kept = [n for n in range(len(table.header)) if n < words or {row[n] for row in rows} - _BLANKS]
    return table._replace(header=[table.header[n] for n in kept], rows=[[row[n] for n in kept] for row in rows])


def legend_of(summary: Mapping[str, Any]) -> str:
    return " (~ simulated)" if "seed" in summary and not summary["trials"] else ""


def heading_of(summary: Mapping[str, Any], what: str = "Losses", source: str = "") -> str:
    """`source` says what the figures are from, if that is not the method."""
    trials = f", {plural(summary['trials'], 'trial')}" if summary["trials"] else ""
    seed = f", seed {summary['seed']}" if "seed" in summary else ""
    currency = f", in {summary['currency']}" if summary["currency"] else ""
    span = f"over the term of {summary['term_years']} years" if "term_years" in summary else "a year"
    return f"{what} {span}, {source or 'from ' + _METHODS[summary['method']]}{trials}{seed}{currency}"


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


class Exhibit:
    """A command's JSON, which reads as its tables and its notes."""

    def __init__(self, summary: Mapping[str, Any], tables: Callable[[Mapping[str, Any]], list[DisplayTable]]) -> None:
        self._summary = summary
        self._tables = tables

    @property
    def notes(self) -> list[str]:
        return list(map(str, self._summary["notes"]))

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--format json`."""
        return copy.deepcopy(published(self._summary))

    def __str__(self) -> str:
        return "\n\n".join([as_text(self._tables(self._summary)), *self.notes])

    def _repr_html_(self) -> str:
        return as_html(self._tables(self._summary), self.notes)


def summary_in(exhibit: Exhibit) -> Mapping[str, Any]:
    """Its JSON, with each note still a `Note`."""
    return exhibit._summary
