"""`helios run`."""

from collections.abc import Mapping
from typing import Any

import click
from click.core import ParameterSource

from helios_dsl.analysis.checking import lints
from helios_dsl.cli.common import choice_option
from helios_dsl.cli.reporting import (
    compilation_to_run,
    out_option,
    run_options,
    show_summary,
    write_report,
)
from helios_dsl.cli.running import chosen_source
from helios_dsl.dispatch import run
from helios_dsl.pricing.prices import priced_summary
from helios_dsl.pricing.tables import pricing_tables, tables_after_overview, year_tables
from helios_dsl.pricing.technical import ANSWERED
from helios_dsl.results.overview import overview_tables
from helios_dsl.results.result import detail_of, write_laws
from helios_dsl.results.rows import summary_rows
from helios_dsl.results.statements import statement_tables
from helios_dsl.results.tables import as_text, summary_tables, trial_word


@click.command("run")
@click.option("--full", is_flag=True, help="After the first screen, print every measure, cash flow and price.")
@out_option("every trial")
@choice_option("--per", "trial year occurrence row", "What each line of --out is for [default: trial].")
@click.option("--law", metavar="FILE", help="Write each result's distribution, in any format that --out takes.")
@run_options
def command(full: bool, style: str, out: str | None, per: str | None, law: str | None, **options: Any) -> None:
    """Run a contract on a loss table, a loss model or a typed-in year.

    \b
    helios run -e 'occurrence 30M xs 10M' --losses losses.csv
    helios run treaty.helios --model 'poisson(2) of pareto(shape = 2, minimum = 5M)'
    helios run treaty.helios --scenario '60M; 150M'
    helios run treaty.helios --losses claims.csv --trend 5% --price 'expected(loading = 20%)'
    """
    if per and not out:
        raise click.UsageError("--per says how to write --out, so it needs --out")
    compilation, principle, column = compilation_to_run(options, out, law), options["price"], options["column"]
    needs_trials = any(given is not None for given in (out, column, options["trial"]))
    is_statement = options["scenario"] is not None and style == "table"
    has_levels = click.get_current_context().get_parameter_source("levels") != ParameterSource.DEFAULT
    # A measure that is not shown is not taken, so that no note speaks of it.
    shows_tail = has_levels or full or column or options["report"] or style != "table"

    def text(summary: Mapping[str, Any]) -> str:
        if is_statement:
            asked = pricing_tables(summary) if principle or column else []
            return as_text([*statement_tables(result, "1", f"The {trial_word(summary)}"), *asked])
        tables = [*year_tables(summary), *overview_tables(summary, with_tail=has_levels)]
        tables += summary_tables(summary, after_overview=True) if full else []
        shown = as_text([*tables, *tables_after_overview(summary, in_full=full)])
        return shown if full else f"{shown}\n\n--full adds every measure of each contract, and its cash flows."

    with chosen_source(options, compilation, needs_trials=needs_trials) as (losses, how):
        notes = [each for each in lints(compilation) if not (principle and each.code in ANSWERED)]
        result = run(compilation, losses, how._replace(thorough=True), notes)
        periods = [] if is_statement else options["return_periods"]
        levels = options["levels"] if shows_tail else []
        summary = priced_summary(compilation, losses, how, result, principle, periods, levels, column)
        if options["scenario"] is not None:
            summary["statement"] = result.statement(1)
        if options["report"]:
            write_report(options, compilation, result, summary)
        if out:
            summary["notes"] += detail_of(result, "writing").write(out, per or "trial")
        if law:
            summary["notes"] += write_laws(result, law)
        show_summary(summary, style, summary_rows, text)
