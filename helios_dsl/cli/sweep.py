"""`helios sweep`."""

from typing import Any

import click

from helios_dsl.cli.reporting import Repeatable
from helios_dsl.cli.studying import run_study, study_options, vary_option
from helios_dsl.pricing.sweeps import sweep


@click.command("sweep", cls=Repeatable)
@vary_option("NAME=LOW..HIGH:STEP", "A `let` and its values, or a list such as NAME=5M,10M. Repeatable.")
@study_options
def command(**options: Any) -> None:
    """Run many values of one or more `let`s on the same losses.

    \b
    helios sweep treaty.helios --losses losses.csv --vary retention=5M..20M:1M
    helios sweep treaty.helios --vary cession=0%..50%:10% --vary limit=20M,50M --price 'wang(lambda = 0.3)'
    """
    measures = options["return_periods"], options["levels"]
    run_study(options, lambda runner: sweep(runner, options["principle"], *measures), searching=False)
