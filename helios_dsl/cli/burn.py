"""`helios burn`."""

from typing import Any

import click

from helios_dsl.cli.common import compilation_from, contract_options, show_json, show_notes, single_option
from helios_dsl.cli.experience import experience_options
from helios_dsl.cli.pricing import rows_as_csv
from helios_dsl.cli.table_options import reading_arguments, table_options
from helios_dsl.pricing.burn_exhibit import burn_rows, burn_tables
from helios_dsl.pricing.burning_cost import burn
from helios_dsl.program import Program
from helios_dsl.results.tables import as_text


@click.command("burn")
@contract_options
@single_option("--losses", "claims", metavar="FILE", help="The past claims, each with its date or year.")
@experience_options
@click.option("--no-trend", metavar="COLUMN", multiple=True, help="A column that is neither trended nor developed.")
@single_option("--model", metavar="NAME|TEXT", help="A loss model to set beside the experience.")
@click.option("--credibility", metavar="Z", help="The weight of the experience in a blend with the model, as 60%.")
@click.option("--format", "style", type=click.Choice(["table", "json", "csv"]), default="table", show_default=True)
@table_options
def command(style: str, **options: Any) -> None:
    """Rate a contract on past claims: trended, developed, and set against on-level exposure.

    \b
    helios burn treaty.helios --losses claims.csv --experience years.csv --exposure 120M --trend 5%
    """
    for flag, name in (("--losses", "claims"), ("--experience", "experience"), ("--exposure", "exposure")):
        if options[name] is None:
            raise click.UsageError(f"{flag} is missing: a rating needs --losses, --experience and --exposure")
    program, reading = Program(compilation_from(options)), reading_arguments(options)
    document = burn(program, **options, **reading).to_dict()
    show_notes(document["notes"])
    if style == "json":
        show_json(document)
    elif style == "csv":
        click.echo(rows_as_csv(burn_rows(document)), nl=False)
    else:
        click.echo(as_text(burn_tables(document)))
