"""`helios fit`."""

import os
from typing import Any

import click

from helios_dsl.cli.common import show_diagnostics, show_json
from helios_dsl.cli.experience import experience_options
from helios_dsl.cli.table_options import reading_arguments, table_options
from helios_dsl.syntax.literals import number_or_none

_SIZES = ("lognormal", "gamma", "weibull", "pareto", "lomax", "generalized_pareto", "loglogistic", "burr")
_COUNTS = ("poisson", "negative_binomial", "binomial")


def _threshold(context: click.Context, parameter: click.Parameter, text: str | None) -> float:
    if text is None:
        return 0.0
    number = number_or_none(text.strip())
    if number is None or number.is_percent:
        raise click.BadParameter(f"{text!r} is not an amount such as 250000 or 250k")
    return float(number.value)


def _picture(context: click.Context, parameter: click.Parameter, path: str | None) -> str | None:
    if path is not None and os.path.splitext(path)[1].lower() not in (".png", ".svg", ".pdf"):
        raise click.BadParameter(f"{path!r} does not end in .png, .svg or .pdf")
    return path


@click.command("fit")
@click.argument("file")
@click.option("--threshold", metavar="AMOUNT", callback=_threshold, help="Claims are reported only from this size up.")
@click.option(
    "--years",
    "--trials",
    type=click.IntRange(min=1),
    metavar="N",
    help="The years that the claims cover, those with none too.",
)
@click.option("--sizes", type=click.Choice(_SIZES), help="The family of sizes for the model [default: least AIC].")
@click.option("--counts", type=click.Choice(_COUNTS), help="The family of counts for the model [default: least AIC].")
@experience_options
@click.option("--inception", metavar="DATE", help="The first day of next year's period. Past years start on that day.")
@click.option("--plot", metavar="FILE", callback=_picture, help="Save the plots as PNG, SVG or PDF.")
@click.option("--format", "form", type=click.Choice(["table", "json"]), default="table", show_default=True)
@table_options
def command(file: str, plot: str | None, form: str, **options: Any) -> None:
    """Fit a loss model to a list of claims, and print it as a `model` statement.

    --column limit=NAME censors each claim that has reached its limit, and --column threshold=NAME gives each claim
    its own threshold.
    """
    from helios_dsl.models.fitting import charts
    from helios_dsl.pricing.model_fit import fit

    if plot:
        charts.require_plotting()
    reading = reading_arguments(options)
    fitted = fit(file, **options, **reading)
    if plot:
        fitted.plot(plot)
    if form == "json":
        show_json(fitted.to_dict())
    else:
        click.echo(str(fitted))
    show_diagnostics(fitted.diagnostics)
