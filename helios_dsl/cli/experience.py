"""`helios burn` and `helios fit`, which bring past claims to next year."""

import os
from typing import Any

import click

from helios_dsl.cli.common import (
    choice_option,
    compilation_from,
    contract_options,
    format_option,
    read_option,
    show_diagnostics,
    show_json,
    single_option,
    stacked,
)
from helios_dsl.cli.reporting import show_summary, summary_format
from helios_dsl.cli.running import reading_arguments, table_options, trend_options
from helios_dsl.pricing.burning_cost import burn
from helios_dsl.pricing.tables import burn_rows, burn_tables
from helios_dsl.program import Program
from helios_dsl.results.tables import as_text, summary_in
from helios_dsl.syntax.literals import number_or_none

_SIZES = "lognormal gamma weibull pareto lomax generalized_pareto loglogistic burr"

_experience_options = stacked(
    single_option(
        "--experience",
        metavar="FILE",
        help="A row for each past contract year: year, exposure or premium, on_level, development and reported.",
    ),
    click.option("--exposure", metavar="AMOUNT", help="Next year's exposure, in the units of --experience."),
    click.option("--develop", metavar="TEST", help="Develop only the claims that pass, as in 'status = open'."),
    trend_options,
)


@click.command("burn")
@contract_options
@single_option("--losses", "claims", metavar="FILE", help="The past claims, each with its date or year.")
@_experience_options
@click.option("--no-trend", metavar="COLUMN", multiple=True, help="A column that is neither trended nor developed.")
@single_option("--model", metavar="NAME|TEXT", help="A loss model to set beside the experience.")
@click.option("--credibility", metavar="Z", help="The weight of the experience in a blend with the model, as 60%.")
@summary_format
@table_options
def burn_command(style: str, **options: Any) -> None:
    """Rate a contract on past claims: trended, developed, and set against on-level exposure.

    \b
    helios burn treaty.helios --losses claims.csv --experience years.csv --exposure 120M --trend 5%
    """
    for flag, name in (("--losses", "claims"), ("--experience", "experience"), ("--exposure", "exposure")):
        if options[name] is None:
            raise click.UsageError(f"{flag} is missing: a rating needs --losses, --experience and --exposure")
    program, reading = Program(compilation_from(options)), reading_arguments(options)
    rating = summary_in(burn(program, **options, **reading))
    show_summary(rating, style, burn_rows, lambda summary: as_text(burn_tables(summary)))


def _threshold(text: str) -> float:
    number = number_or_none(text.strip())
    if number is None or number.is_percent:
        raise click.BadParameter(f"{text!r} is not an amount such as 250000 or 250k")
    return float(number.value)


def _picture(path: str) -> str:
    if os.path.splitext(path)[1].lower() not in (".png", ".svg", ".pdf"):
        raise click.BadParameter(f"{path!r} does not end in .png, .svg or .pdf")
    return path


@click.command("fit")
@click.argument("file")
@read_option("--threshold", "AMOUNT", _threshold, "Claims are reported only from this size up.", default="0")
@click.option(
    "--years",
    "--trials",
    type=click.IntRange(min=1),
    metavar="N",
    help="The years that the claims cover, those with none too.",
)
@choice_option("--sizes", _SIZES, "The family of sizes for the model [default: least AIC].")
@choice_option("--counts", "poisson negative_binomial binomial", "The family of counts [default: least AIC].")
@_experience_options
@click.option("--inception", metavar="DATE", help="The first day of next year's period. Past years start on that day.")
@read_option("--plot", "FILE", _picture, "Save the plots as PNG, SVG or PDF.")
@format_option("table", "json")
@table_options
def fit_command(file: str, plot: str | None, style: str, **options: Any) -> None:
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
    if style == "json":
        show_json(fitted.to_dict())
    else:
        click.echo(str(fitted))
    show_diagnostics(fitted.diagnostics)
