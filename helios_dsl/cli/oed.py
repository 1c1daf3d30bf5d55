"""`helios import oed` and `helios export oed`."""

import os
from typing import Any

import click

from helios_dsl.cli.common import (
    compilation_from,
    contract_options,
    named_values,
    pairs_option,
    refuse_overwriting,
    show_diagnostics,
)
from helios_dsl.files import write_text
from helios_dsl.oed import export_oed, import_oed
from helios_dsl.oed.writing import INFO_FILE, SCOPE_FILE

_LOSSY = "Go on even where something that changes what is paid cannot be carried over. Each one is named."
_RENAME = "The OED field for a column (line=LOB), or the OED codes for a peril (hurricane=WTC,WSS)."


@click.group("import")
def import_command() -> None:
    """Turn OED reinsurance files into a contract."""


@click.group("export")
def export_command() -> None:
    """Turn a contract into OED reinsurance files."""


@import_command.command("oed")
@click.argument("info", type=click.Path())
@click.argument("scope", type=click.Path())
@click.option(
    "--out", type=click.Path(), metavar="FILE", help="Write the contract to this file, not to standard output."
)
@click.option("--lossy", is_flag=True, help=_LOSSY)
def import_from_oed(info: str, scope: str, out: str | None, lossy: bool) -> None:
    """Read OED's reinsurance INFO and SCOPE files, and print them as a contract."""
    if out:
        refuse_overwriting(out, info, scope)
    text, diagnostics = import_oed(info, scope, lossy=lossy)
    show_diagnostics(diagnostics)
    if out:
        write_text(out, text)
    else:
        click.echo(text.encode("utf-8"), nl=False)


@export_command.command("oed")
@contract_options
@click.argument("folder", metavar="DIR", type=click.Path(), required=False)
@pairs_option("--rename", metavar="OLD=NEW", help=_RENAME, read=named_values)
@click.option("--lossy", is_flag=True, help=_LOSSY)
def export_to_oed(folder: str | None, rename: dict[str, str], lossy: bool, **options: Any) -> None:
    """Write the CONTRACT file as ri_info.csv and ri_scope.csv in the folder DIR."""
    if folder is None and options["text"] is not None:
        # With -e, the one argument is the folder.
        folder, options["contract"] = options["contract"], None
    if not folder:
        raise click.UsageError("give a contract file or -e TEXT, and then the folder to write to")
    show_diagnostics(export_oed(compilation_from(options), folder, rename, lossy=lossy))
    click.echo(f"Wrote {os.path.join(folder, INFO_FILE)} and {os.path.join(folder, SCOPE_FILE)}", err=True)
