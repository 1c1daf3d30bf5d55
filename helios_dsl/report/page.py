"""The report: what goes on the page and in which order, with its headline figures and its tables."""

import base64
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from importlib.resources import files
from pathlib import PurePath
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.explain.english import plain_english
from helios_dsl.analysis.explain.tree import tree_of
from helios_dsl.clauses import Compilation
from helios_dsl.diagnostics import listed
from helios_dsl.pricing.tables import pricing_tables, study_tables
from helios_dsl.report.curves import exceedance_chart
from helios_dsl.report.density import density_chart
from helios_dsl.report.stacks import blocks_of, inuring_steps, purchases, stacks_of
from helios_dsl.report.studies import Study, cost_chart, frontier_chart, structure_text
from helios_dsl.report.svg import Pictures, pictures
from helios_dsl.report.text import parameter_text, showable
from helios_dsl.report.tower import rows_of, tower_chart
from helios_dsl.report.year import ChartYear, telling_trial
from helios_dsl.report.year_chart import telling_contracts, year_chart, year_notes
from helios_dsl.results.overview import programme_table
from helios_dsl.results.precision import FigureWriter
from helios_dsl.results.result import Result
from helios_dsl.results.tables import DisplayTable, heading_of, summary_tables, trial_word
from helios_dsl.terms.treaty import Contract, Cover, Treaty
from helios_dsl.text.money import short
from helios_dsl.version import __version__

_MOST_CURVES = 6
_MOST_STRUCTURES = 101
_MOST_TOWER_ROWS = 12
_TEMPLATES = files("helios_dsl.report") / "templates"
Summary = Mapping[str, Any]
# What fits across a printed page.
_LETTERS_ACROSS = 122


def page(
    compilation: Compilation,
    result: Result,
    summary: Summary,
    trial: str | None,
    inputs: Mapping[str, str],
    study: Study | None,
) -> str:
    """The page, from the JSON of the run and of any sweep or search. `inputs` say how to repeat it."""
    treaty, values = compilation.treaty, compilation.treaty.parameter_values()
    parameters = {name: parameter_text(values[name], each.kind) for name, each in treaty.parameters.items()}
    bounds = Bounds(treaty.period)
    with pictures() as drawn:
        sections = {
            "year": _year(drawn, result, trial),
            "study": study and _study(drawn, study),
            "tower": _tower(drawn, treaty),
            "curves": result.trials != 1 and drawn.inline(exceedance_chart(result), "AEP and OEP curves"),
            "density": result.trials != 1 and drawn.inline(density_chart(result), "The density of the total"),
            "programmes": _programmes(drawn, treaty, result, summary),
        }
    return rendered(
        "report.html",
        drawn,
        {**summary, "notes": list(dict.fromkeys([*(study["notes"] if study else ()), *summary["notes"]]))},
        inputs,
        **sections,
        title=_title(compilation),
        basis=heading_of(summary),
        treaty=treaty,
        headlines=headlines(summary),
        tables=fitted(summary_tables(summary)),
        prices=fitted(pricing_tables(summary)),
        explained=[_explained(compilation, each, bounds) for each in treaty.named.values()],
        sources=[document.source for document in compilation.wording.documents],
        parameters=parameters,
        overridden=[f"{name} = {text}" for name, text in parameters.items() if name in compilation.overrides],
    )


def rendered(template: str, drawn: Pictures, summary: Summary, inputs: Mapping[str, str], **values: Any) -> str:
    """A template that extends `page.html`, with the styles of its charts."""
    style = (_TEMPLATES / "report.css").read_text(encoding="utf-8") + drawn.stylesheet()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("helios_dsl.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    own = {"Method": summary["method"], "Trials": summary["trials"], "Seed": summary.get("seed")}
    known = {label: str(value) for label, value in own.items() if value is not None}
    text = environment.get_template(template).render(
        values,
        style=Markup(style),
        style_hash=Markup(base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()),
        warnings=[note.text for note in summary["notes"] if note.severity == "warning"],
        notes=[note.text for note in summary["notes"] if note.severity != "warning"],
        unit=trial_word(summary),
        facts={**inputs, **known, "Version": f"Helios {__version__}"},
        version=__version__,
    )
    return showable(text) + "\n"


def _title(compilation: Compilation) -> str:
    contracts = list(compilation.treaty.contracts.values())
    if len(contracts) == 1 and contracts[0].title:
        return contracts[0].title
    path = PurePath(compilation.wording.documents[0].source.name)
    return path.name if path.suffix else "Reinsurance report"


def _tower(drawn: Pictures, treaty: Treaty) -> dict[str, Any]:
    every_row = rows_of(stacks_of(treaty))
    rows, rest = every_row[:_MOST_TOWER_ROWS], every_row[_MOST_TOWER_ROWS:]
    names = [listed(dict.fromkeys(block.name for column in row for block in column.stack.blocks)) for row in rows]
    steps = {caption: inuring_steps(contracts) for caption, contracts in purchases(treaty).items()}
    return {
        "pictures": [
            drawn.inline(tower_chart([row], is_long=len(rows) > 2), f"The layers of {shown}")
            for row, shown in zip(rows, names, strict=True)
        ],
        "steps": {caption: each for caption, each in steps.items() if len(each) > 1},
        "cut": listed(dict.fromkeys(block.name for row in rest for column in row for block in column.stack.blocks)),
        "undrawn": listed(name for name, each in treaty.contracts.items() if not blocks_of(each)),
    }


def _year(drawn: Pictures, result: Result, trial: str | None) -> dict[str, Any] | None:
    if trial is None and result.trials is None:
        return None
    label, reason = telling_trial(result) if trial is None else (trial.strip(), "")
    year = ChartYear(result, label)
    contracts = telling_contracts(year)
    return {
        "label": label,
        "words": " ".join([reason, *year_notes(year, contracts)]).strip(),
        "picture": drawn.inline(year_chart(year, contracts), f"The cumulative loss through trial {label}"),
    }


def _programmes(drawn: Pictures, treaty: Treaty, result: Result, summary: Summary) -> dict[str, Any] | None:
    if not treaty.programmes:
        return None
    names = list(treaty.programmes)
    curves = ["subject", *(f"{name}.net" for name in names[:_MOST_CURVES])]
    return {
        "tables": fitted([programme_table(summary, names, FigureWriter(summary))]),
        "picture": result.trials != 1 and drawn.inline(exceedance_chart(result, curves), "The net of each programme"),
        "drawn": min(len(names), _MOST_CURVES),
    }


def _study(drawn: Pictures, study: Study) -> dict[str, Any]:
    return {
        "json": study,
        "varied": listed(study["vary"]),
        "best": structure_text(study, study["best"]) if study.get("best") else "",
        "is_priced": any(point["net_cost"] is not None for point in study["points"]),
        "cost": drawn.inline(cost_chart(study), "The cost curve"),
        "frontier": drawn.inline(frontier_chart(study), "The frontier of cost against net risk"),
        "tables": fitted(study_tables(study), _MOST_STRUCTURES),
    }


def _explained(compilation: Compilation, named: Cover | Contract, bounds: Bounds) -> dict[str, Any]:
    return {
        "name": named.name,
        "title": named.title if isinstance(named, Contract) else "a cover",
        "wording": named.span.text,
        "english": plain_english(compilation, named.name, bounds),
        "tree": tree_of(compilation.treaty, named.name),
    }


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
        aside = f"net cost {written(ceded, 'net_cost')}"
        found.append(Headline("Premium" + " for the term" * is_long, written(ceded, "premium"), aside))
    return found


def fitted(tables: Iterable[DisplayTable], most_rows: int = 1000) -> list[DisplayTable]:
    """Tables that fit a page: one with no figures goes, a wide one is cut into several, and a long one is thinned."""
    filled = (x for x in tables if any(cell != "-" for row in x.rows for cell in row[x.word_columns :]))
    return [part for table in filled for part in _narrowed(_thinned(table, most_rows))]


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


def precision(result: Summary) -> str:
    error = result.get("standard_error")
    return f"standard error {short(error, 2)}" if isinstance(error, float) and error else ""
