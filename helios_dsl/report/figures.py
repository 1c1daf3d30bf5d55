"""The page's tables and headline figures, from the JSON of a run."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from helios_dsl.results.precision import FigureWriter
from helios_dsl.results.tables import DisplayTable, trial_word
from helios_dsl.text.money import short

Summary = Mapping[str, Any]
# What fits across a printed page.
_LETTERS_ACROSS = 122


class Headline(NamedTuple):
    label: str
    figure: str
    aside: str


def headlines(summary: Summary) -> list[Headline]:
    subject, ceded, net = (summary["results"][name] for name in ("subject", "ceded", "net"))
    mean = "" if summary["trials"] == 1 else "Mean "
    writer = FigureWriter(summary, is_brief=True)

    def written(result: Summary, key: str, at: str | None = None) -> str:
        text = writer.amount(result, key, at)
        return "not available" if text == "-" else text

    found = [
        Headline(f"{mean}{name} loss".capitalize(), written(result, "mean"), precision(result))
        for name, result in (("subject", subject), ("ceded", ceded), ("net", net))
    ]
    if known := [years for years, loss in net["aep"].items() if loss is not None and float(years) > 1]:
        years = "200" if "200" in known else max(known, key=float)
        label = f"Net, 1 in {years} {trial_word(summary)}s"
        found.append(Headline(label, written(net, "aep", years), f"subject {written(subject, 'aep', years)}"))
    is_long = "term_years" in summary
    if ceded.get("technical_premium") is not None:
        quoted = "annual_premium" if is_long else "premium"
        aside = "" if ceded.get(quoted) is None else f"quoted {written(ceded, quoted)}"
        found.append(Headline("Technical premium" + ", a year" * is_long, written(ceded, "technical_premium"), aside))
    elif ceded.get("premium") is not None:
        found.append(
            Headline(
                "Premium" + " for the term" * is_long,
                written(ceded, "premium"),
                f"net cost {written(ceded, 'net_cost')}",
            )
        )
    return found


def fitted(tables: Iterable[DisplayTable], most_rows: int = 1000) -> list[DisplayTable]:
    """A table with no figures goes, a wide one is cut into several, and a long one is thinned and says so."""
    return [
        part
        for table in tables
        if any(cell != "-" for row in table.rows for cell in row[table.word_columns :])
        for part in _narrowed(_thinned(table, most_rows))
    ]


def _thinned(table: DisplayTable, most: int) -> DisplayTable:
    count = len(table.rows)
    if count <= most:
        return table
    rows = [table.rows[round(place * (count - 1) / (most - 1))] for place in range(most)]
    return table._replace(title=f"{table.title} ({most} of {count:,} rows; --format json has all)", rows=rows)


def _narrowed(table: DisplayTable) -> Iterator[DisplayTable]:
    # Headings wrap between words, and long names anywhere.
    widths = [
        2 + min(max(len(cell) - cell.count(",") / 2 for cell in [*heading.split(), *cells]), 30)
        for heading, *cells in zip(table.header, *table.rows, strict=True)
    ]
    words = table.word_columns
    groups: list[list[int]] = [[]]
    for column in range(words, len(widths)):
        if groups[-1] and sum(widths[each] for each in (*range(words), *groups[-1], column)) > _LETTERS_ACROSS:
            groups.append([])
        groups[-1].append(column)
    for number, group in enumerate(groups):
        header, *rows = ([row[each] for each in (*range(words), *group)] for row in (table.header, *table.rows))
        yield DisplayTable(table.title + ", continued" * bool(number), header, rows, words)


def brief(figure: object) -> str:
    return short(figure) if isinstance(figure, int | float) else "not available" if figure is None else str(figure)


def precision(result: Summary) -> str:
    error = result.get("standard_error")
    return f"standard error {short(error, 2)}" if isinstance(error, float) and error else ""
