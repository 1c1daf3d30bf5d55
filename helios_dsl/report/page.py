"""The report: what goes on the page, and in which order."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import PurePath
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.explain.english import plain_english
from helios_dsl.analysis.explain.tree import Branch, tree_of
from helios_dsl.clauses import Compilation
from helios_dsl.diagnostics import listed
from helios_dsl.diagnostics.notes import Note
from helios_dsl.pricing.tables import pricing_tables, study_tables
from helios_dsl.report import figures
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
from helios_dsl.results.tables import heading_of, summary_tables, trial_word
from helios_dsl.terms.treaty import Contract, Cover, Treaty
from helios_dsl.version import __version__

_MOST_CURVES = 6
_MOST_STRUCTURES = 101
_MOST_TOWER_ROWS = 12
_TEMPLATES = files("helios_dsl.report") / "templates"


class Explained(NamedTuple):
    kind: str
    name: str
    title: str | None
    wording: str
    english: list[str]
    tree: list[Branch]


def page(
    compilation: Compilation,
    result: Result,
    summary: figures.Summary,
    trial: str | None,
    inputs: Mapping[str, str],
    study: Study | None,
) -> str:
    """`summary` and `study` are the JSON of the run, and of a sweep or optimisation. `inputs` say how to repeat it."""
    treaty = compilation.treaty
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
        list(dict.fromkeys([*(study["notes"] if study else ()), *summary["notes"]])),
        **sections,
        title=_title(compilation),
        basis=heading_of(summary),
        treaty=treaty,
        unit=trial_word(summary),
        headlines=figures.headlines(summary),
        tables=figures.fitted(summary_tables(summary)),
        prices=figures.fitted(pricing_tables(summary)),
        explained=_explained(compilation),
        sources=[document.source for document in compilation.wording.documents],
        parameters=_parameters(compilation),
        overridden=[
            f"{name} = {text}" for name, text in _parameters(compilation).items() if name in compilation.overrides
        ],
        facts=facts_of(summary, inputs),
    )


def rendered(template: str, drawn: Pictures, notes: Sequence[Note], **values: Any) -> str:
    """A template that extends `page.html`, with the styles of its charts."""
    style = (_TEMPLATES / "report.css").read_text(encoding="utf-8") + drawn.stylesheet()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("helios_dsl.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    text = environment.get_template(template).render(
        values,
        style=Markup(style),
        style_hash=Markup(base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()),
        warnings=[note.text for note in notes if note.severity == "warning"],
        notes=[note.text for note in notes if note.severity != "warning"],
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


def _programmes(drawn: Pictures, treaty: Treaty, result: Result, summary: figures.Summary) -> dict[str, Any] | None:
    if not treaty.programmes:
        return None
    names = list(treaty.programmes)
    curves = ["subject", *(f"{name}.net" for name in names[:_MOST_CURVES])]
    return {
        "tables": figures.fitted([programme_table(summary, names, FigureWriter(summary))]),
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
        "tables": figures.fitted(study_tables(study), _MOST_STRUCTURES),
    }


def _explained(compilation: Compilation) -> list[Explained]:
    treaty, bounds = compilation.treaty, Bounds(compilation.treaty.period)
    named: list[Cover | Contract] = [*treaty.covers.values(), *treaty.contracts.values()]
    return [
        Explained(
            type(each).__name__.lower(),
            each.name,
            each.title if isinstance(each, Contract) else None,
            each.span.text,
            plain_english(compilation, each.name, bounds),
            tree_of(treaty, each.name),
        )
        for each in named
    ]


def _parameters(compilation: Compilation) -> dict[str, str]:
    values = compilation.treaty.parameter_values()
    return {name: parameter_text(values[name], each.kind) for name, each in compilation.treaty.parameters.items()}


def facts_of(summary: figures.Summary, inputs: Mapping[str, str]) -> dict[str, str]:
    own = {"Method": summary["method"], "Trials": summary["trials"], "Seed": summary.get("seed")}
    known = {label: str(value) for label, value in own.items() if value is not None}
    return {**inputs, **known, "Version": f"Helios {__version__}"}
