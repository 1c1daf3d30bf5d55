"""`helios run`."""

from collections.abc import Mapping
from typing import Any, Literal

import click
from click.core import ParameterSource

from helios_dsl.analysis.checking import lints
from helios_dsl.cli.common import compilation_from, contract_options, show_json, show_notes
from helios_dsl.cli.overwriting import files_read, refuse_overwriting
from helios_dsl.cli.pricing import flattened, pricing_options, rows_as_csv, with_trend
from helios_dsl.cli.reporting import Repeatable, checked_files, report_options
from helios_dsl.cli.running import chosen_source, measure_options, source_options
from helios_dsl.cli.statements import statement_tables
from helios_dsl.dispatch import run
from helios_dsl.pricing.principles import Principle
from helios_dsl.pricing.summary import priced_summary
from helios_dsl.pricing.tables import pricing_tables, tables_after_overview, year_tables
from helios_dsl.pricing.technical import ANSWERED
from helios_dsl.results.laws import write_laws
from helios_dsl.results.overview import overview_tables
from helios_dsl.results.tables import as_text, summary_tables, trial_word


@click.command("run", cls=Repeatable)
@contract_options
@click.option("--full", is_flag=True, help="After the first screen, print every measure, cash flow and price.")
@click.option("--by", "column", metavar="COLUMN", help="Share each expected loss and TVaR out by this column.")
@click.option(
    "--format",
    "style",
    type=click.Choice(["table", "json", "csv"]),
    default="table",
    help="How to print the summary [default: table].",
)
@click.option("--out", metavar="FILE", help="Write every trial to a .csv, .csv.gz, .parquet or .xlsx file.")
@click.option(
    "--per",
    type=click.Choice(["trial", "year", "occurrence", "row"]),
    help="What each line of --out is for [default: trial].",
)
@click.option("--law", metavar="FILE", help="Write each result's distribution, in any format that --out takes.")
@report_options
@measure_options
@pricing_options
@source_options
def command(
    full: bool,
    style: str,
    out: str | None,
    per: Literal["trial", "year", "occurrence", "row"] | None,
    law: str | None,
    principle: Principle | None,
    column: str | None,
    return_periods: list[float],
    levels: list[float],
    **options: Any,
) -> None:
    """Run a contract on a loss table, a loss model or a typed-in year.

    \b
    helios run -e 'occurrence 30M xs 10M' --losses losses.csv
    helios run treaty.helios --model 'poisson(2) of pareto(shape = 2, minimum = 5M)'
    helios run treaty.helios --scenario '60M; 150M'
    helios run treaty.helios --losses claims.csv --trend 5% --price 'expected(loading = 20%)'
    """
    if per and not out:
        raise click.UsageError("--per says how to write --out, so it needs --out")
    report = checked_files(options, out, law)
    compilation = compilation_from(options)
    for path in filter(None, (out, law)):
        refuse_overwriting(path, *files_read(compilation, options["model"]))
    needs_trials = any(given is not None for given in (out, column, report and report.trial))
    with chosen_source(options, compilation, needs_trials=needs_trials) as source:
        chosen = with_trend(source, options)
        notes = [each for each in lints(compilation) if not (principle and each.code in ANSWERED)]
        result = run(compilation, chosen.losses, chosen.options._replace(thorough=True), notes)
        is_statement = chosen.is_scenario and style == "table"
        periods = [] if is_statement else return_periods
        summary = priced_summary(compilation, chosen.losses, chosen.options, result, principle, periods, levels, column)
        if chosen.is_scenario:
            summary["statement"] = result.statement(1)
        if report:
            report.write(compilation, result, summary)
        if out:
            summary["notes"] += result.write(out, per or "trial")
        if law:
            summary["notes"] += write_laws(result, law)
        show_notes(summary["notes"])
        if style == "json":
            show_json(summary)
        elif style == "csv":
            click.echo(summary_csv(summary), nl=False)
        elif is_statement:
            asked = pricing_tables(summary) if principle or column else []
            click.echo(as_text([*statement_tables(result, "1", f"The {trial_word(summary)}"), *asked]))
        else:
            source_of_levels = click.get_current_context().get_parameter_source("levels")
            click.echo(summary_text(summary, in_full=full, with_tail=source_of_levels != ParameterSource.DEFAULT))


def summary_text(summary: Mapping[str, Any], *, in_full: bool, with_tail: bool) -> str:
    """A claims list's years, the overview, and then what was asked for."""
    tables = [*year_tables(summary), *overview_tables(summary, with_tail=with_tail)]
    if in_full:
        tables += summary_tables(summary, f"Mean and spread of the {trial_word(summary)}'s total")
    text = as_text([*tables, *tables_after_overview(summary, in_full=in_full)])
    return text if in_full else f"{text}\n\n--full adds every measure of each contract, and its cash flows."


def summary_csv(summary: Mapping[str, Any]) -> bytes:
    """A row for each result. With --by, each is followed by a row for each value, which `by` names."""
    rows, term = [], {key: summary[key] for key in summary.keys() & {"term_years"}}
    for name, measures in summary["results"].items():
        rows.append({"result": name, **({"by": None} if "by" in summary else {}), **flattened(measures), **term})
        for value in summary["by"]["values"] if "by" in summary else ():
            shares = summary["by"]["results"][name]
            tails = {f"tvar_{level}": each[value] for level, each in shares["tvar"].items()}
            rows.append({"result": name, "by": value, "mean": shares["mean"][value], **tails})
    return rows_as_csv(rows)
