"""`helios sweep` and `helios optimise`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import click

from helios_dsl.analysis.checking import lints
from helios_dsl.clauses.binding import bound
from helios_dsl.cli.common import named_values, stacked
from helios_dsl.cli.reporting import compilation_to_run, out_option, run_options, show_summary, write_report
from helios_dsl.cli.running import chosen_source
from helios_dsl.dispatch import run
from helios_dsl.optimisation import best_values, runner_for
from helios_dsl.pricing.optimum import Question, optimum
from helios_dsl.pricing.prices import priced_summary
from helios_dsl.pricing.structure import read_constraint, read_objective
from helios_dsl.pricing.sweeps import sweep
from helios_dsl.pricing.tables import pricing_tables, structure_row, study_tables
from helios_dsl.pricing.variants import VariantRunner
from helios_dsl.results.tables import as_text
from helios_dsl.results.writing import write_rows

_study_options = stacked(out_option("a row for each structure"), run_options)
_vary = partial(click.option, "--vary", multiple=True, required=True, callback=named_values)


@click.command("sweep")
@_vary(metavar="NAME=LOW..HIGH:STEP", help="A `let` and its values, or a list such as NAME=5M,10M. Repeatable.")
@_study_options
def sweep_command(**options: Any) -> None:
    """Run many values of one or more `let`s on the same losses.

    \b
    helios sweep treaty.helios --losses losses.csv --vary retention=5M..20M:1M
    helios sweep treaty.helios --vary cession=0%..50%:10% --vary limit=20M,50M --price 'wang(lambda = 0.3)'
    """
    measures = options["return_periods"], options["levels"]
    _run_study(options, lambda runner: sweep(runner, options["price"], *measures), searching=False)


@click.command("optimise")
@_vary(metavar="NAME=LOW..HIGH", help="A `let` and its range; with :STEP, or a list, only those values. Repeatable.")
@click.option(
    "--minimise",
    "--minimize",
    "objective",
    metavar="OBJECTIVE",
    required=True,
    help="var(99.5%), tvar(99%) or cte(99%) of retained loss plus premium, or total_cost(rate = 6%, level = 99.5%).",
)
@click.option(
    "--subject-to",
    "constraints",
    metavar="LIMIT",
    multiple=True,
    help="Such as 'premium <= 5M' or 'net_var(99.5%) <= 20M'; also net_tvar, net_mean and net_cost. Repeatable.",
)
@_study_options
def optimise_command(objective: str, constraints: tuple[str, ...], **options: Any) -> None:
    """Find the best value of one or more `let`s, such as a retention.

    \b
    helios optimise treaty.helios --vary retention=0..5M --price 'expected(loading = 20%)' --minimise 'tvar(99%)'
    """
    limits = [read_constraint(text) for text in constraints]
    question = Question(options["price"], read_objective(objective), limits, options["levels"])
    _run_study(options, lambda runner: optimum(runner, question), searching=True)


def _run_study(options: dict[str, Any], make: Callable[[VariantRunner], dict[str, Any]], *, searching: bool) -> None:
    """A report, and --by, are of the best structure or, for a sweep, of the file's own."""
    vary, column = options["vary"], options["column"]
    if both := vary.keys() & options["settings"].keys():
        raise click.UsageError(f"{min(both)} is both set and varied")
    compilation, tables = compilation_to_run(options, options["out"]), []
    needs_trials = column is not None or options["trial"] is not None
    with chosen_source(options, compilation, needs_trials=needs_trials) as (losses, how):
        study = make(runner_for(compilation, vary, losses, how, searching=searching))
        if options["report"] or column is not None:
            compilation, again = bound(compilation, best_values(study)), how._replace(thorough=True)
            if study["method"] == "simulate":
                again = again._replace(method="simulate", step=None, buckets=None)
            result = run(compilation, losses, again, lints(compilation))
            measures = options["return_periods"], options["levels"]
            summary = priced_summary(compilation, losses, how, result, options["price"], *measures, column)
            if column is not None:
                study["by"], tables = summary["by"], pricing_tables(summary)
            if options["report"]:
                write_report(options, compilation, result, summary, study)
    if options["out"]:
        write_rows(options["out"], list(map(structure_row, study["points"])))
    marked = [structure_row(x) | ({"best": x == study["best_point"]} if searching else {}) for x in study["points"]]
    show_summary(study, options["style"], lambda _: marked, lambda _: as_text([*study_tables(study), *tables]))
