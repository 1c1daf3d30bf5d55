"""`helios run`."""

import os
from collections.abc import Mapping
from typing import Any, Literal

import click

from helios_dsl.analysis.checking import lints
from helios_dsl.cli.common import compilation_from, contract_options, show_json, show_notes
from helios_dsl.cli.running import chosen_source, measure_options, source_options
from helios_dsl.cli.statements import statement_tables
from helios_dsl.results.result import note_text
from helios_dsl.results.tables import as_text, summary_tables
from helios_dsl.results.writing import check_writable, csv_text
from helios_dsl.runs import run

# A typed-in year is in the order it was typed, and names only the values it needs.
_NOT_FOR_SCENARIOS = ("unmatched-value", "blank-events")


@click.command("run")
@contract_options
@source_options
@measure_options
@click.option("--format", "style", type=click.Choice(["table", "json", "csv"]), default="table", help="Of the summary.")
@click.option("--out", metavar="FILE", help="Write every trial to a .csv, .parquet or .xlsx file.")
@click.option(
    "--per", type=click.Choice(["trial", "occurrence", "row"]), help="One line of --out for each [default: trial]."
)
def command(
    style: str,
    out: str | None,
    per: Literal["trial", "occurrence", "row"] | None,
    return_periods: list[float],
    levels: list[float],
    **options: Any,
) -> None:
    """Run a contract on a loss table, a loss model or a typed-in year.

    \b
    helios run -e 'occurrence 30M xs 10M' --losses losses.csv
    helios run treaty.helios --model 'poisson(2) of pareto(shape = 2, minimum = 5M)'
    helios run treaty.helios --scenario '60M; 150M'
    """
    if per and not out:
        raise click.UsageError("--per says how to write --out, so it needs --out")
    if out:
        check_writable(out)
        refuse_overwriting(out, options["contract"], options["losses"])
    compilation = compilation_from(options)
    with chosen_source(options, compilation, needs_trials=out is not None) as chosen:
        result = run(compilation, chosen.losses, chosen.options._replace(thorough=True), lints(compilation))
        summary = result.to_dict([] if chosen.is_scenario and style == "table" else return_periods, levels)
        if chosen.is_scenario:
            summary["notes"] = [note_text(each) for each in result.diagnostics if each.code not in _NOT_FOR_SCENARIOS]
            summary["statement"] = result.statement(1)
        if out:
            summary["notes"] += result.write(out, per or "trial")
        show_notes(summary["notes"])
        if style == "json":
            show_json(summary)
        elif style == "csv":
            click.echo(summary_csv(summary["results"]), nl=False)
        else:
            click.echo(
                as_text(statement_tables(result, "1", "The year") if chosen.is_scenario else summary_tables(summary))
            )


def refuse_overwriting(out: str, *inputs: str | None) -> None:
    for path in inputs:
        if path and os.path.exists(path) and os.path.exists(out) and os.path.samefile(path, out):
            raise click.UsageError(f"{out} is an input of this run, and would be lost; choose another name")


def summary_csv(results: Mapping[str, Mapping[str, Any]]) -> str:
    """A row for each result. A measure by return period or level gets a column for each, as `aep_200`."""
    rows = []
    for name, measures in results.items():
        row = {"result": name}
        for key, value in measures.items():
            if isinstance(value, Mapping):
                row |= {f"{key}_{inner}": each for inner, each in value.items()}
            else:
                row[key] = " ".join(value) if isinstance(value, list) else value
        rows.append(row)
    header = list(dict.fromkeys(key for row in rows for key in row))
    return csv_text([header, *([row.get(key) for key in header] for row in rows)])
