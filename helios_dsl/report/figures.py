"""The page's tables and headline figures, from the JSON of a run."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from helios_dsl.results.tables import DisplayTable, summary_tables, trial_word
from helios_dsl.text.money import money_writer, short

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
    found = [
        Headline(f"{mean}{name} loss".capitalize(), brief(result["mean"]), precision(result))
        for name, result in (("subject", subject), ("ceded", ceded), ("net", net))
    ]
    if known := [years for years, loss in net["aep"].items() if loss is not None and float(years) > 1]:
        years = "200" if "200" in known else max(known, key=float)
        label = f"Net, 1 in {years} {trial_word(summary)}s"
        found.append(Headline(label, brief(net["aep"][years]), f"subject {brief(subject['aep'][years])}"))
    is_long = "term_years" in summary
    if ceded.get("technical_premium") is not None:
        quoted = ceded.get("annual_premium" if is_long else "premium")
        aside = "" if quoted is None else f"quoted {brief(quoted)}"
        found.append(Headline("Technical premium" + ", a year" * is_long, brief(ceded["technical_premium"]), aside))
    elif ceded.get("premium") is not None:
        found.append(
            Headline(
                "Premium" + " for the term" * is_long,
                brief(ceded["premium"]),
                f"net cost {brief(ceded.get('net_cost'))}",
            )
        )
    return found


def run_tables(summary: Summary) -> list[DisplayTable]:
    """One year has no tail to speak of."""
    if summary["trials"] == 1:
        results = summary["results"]
        summary = {**summary, "results": {**results, "subject": {**results["subject"], "var": {}}}}
    return fitted(summary_tables(summary))


def programme_table(summary: Summary, programmes: Sequence[str]) -> DisplayTable:
    """A column for each programme, beside buying nothing."""
    results = summary["results"]
    subject = results["subject"]
    money = money_writer(subject["mean"])
    ceded = [results[f"{name}.ceded"] for name in programmes]
    nets = [subject, *(results[f"{name}.net"] for name in programmes)]
    yearly = ", for one year" * ("term_years" in summary)
    costs = {
        "mean": "mean recovery",
        "premium": "quoted premium",
        "reinstatement_premium": "mean reinstatement premium, as quoted",
        "additional_premium": "mean additional premium",
        "net_cost": "cedant's net cost, as quoted",
        "technical_premium": f"technical premium{yearly}",
        "technical_reinstatement_premium": f"mean reinstatement premium, technical{yearly}",
        "technical_net_cost": "cedant's net cost, technical",
    }
    rows = [
        [label, money(0), *(money(each.get(key)) for each in ceded)]
        for key, label in costs.items()
        if key == "mean" or any(each.get(key) for each in ceded)
    ]
    rows += [[label, *(money(net[key]) for net in nets)] for key, label in (("mean", "net mean"), ("sd", "net SD"))]
    rows += [[f"net AEP, 1 in {years}", *(money(net["aep"][years]) for net in nets)] for years in subject["aep"]]
    rows += [
        [f"net {word} {100 * float(level):.10g}%", *(money(net[word.lower()][level]) for net in nets)]
        for word in ("VaR", "TVaR")
        for level in subject["var"]
    ]
    return DisplayTable("What each costs, and what it leaves", ["", "buying nothing", *programmes], rows)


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
