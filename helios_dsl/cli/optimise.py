"""`helios optimise`."""

from typing import Any

import click

from helios_dsl.cli.reporting import Repeatable
from helios_dsl.cli.studying import run_study, study_options, vary_option
from helios_dsl.pricing.objectives import read_constraint, read_objective
from helios_dsl.pricing.optimum import Question, optimum


@click.command("optimise", cls=Repeatable)
@vary_option("NAME=LOW..HIGH", "A `let` and its range. With :STEP, or a list, only those values are tried. Repeatable.")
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
@study_options
def command(objective: str, constraints: tuple[str, ...], **options: Any) -> None:
    """Find the best value of one or more `let`s, such as a retention.

    \b
    helios optimise treaty.helios --vary retention=0..5M --price 'expected(loading = 20%)' --minimise 'tvar(99%)'
    """
    limits = [read_constraint(text) for text in constraints]
    question = Question(options["principle"], read_objective(objective), limits, options["levels"])
    run_study(options, lambda runner: optimum(runner, question), searching=True)
