"""What `burn` and `fit` share: the flags that bring past claims to next year."""

import click

from helios_dsl.cli.common import single_option, stacked

experience_options = stacked(
    single_option(
        "--experience",
        metavar="FILE",
        help="A row for each past contract year: year, exposure or premium, on_level, development and reported.",
    ),
    click.option("--exposure", metavar="AMOUNT", help="Next year's exposure, in the units of --experience."),
    click.option("--develop", metavar="TEST", help="Develop only the claims that pass, as in 'status = open'."),
    click.option("--trend", metavar="RATE", help="Inflate past claims by this much a year."),
    click.option("--trend-to", metavar="DATE", help="The date to trend to [default: the middle of the period]."),
)
