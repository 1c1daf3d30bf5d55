"""`helios import oed` and `helios export oed`."""

import os
from collections.abc import Iterable, Sequence

import click

from helios_dsl.clauses import compile_source
from helios_dsl.diagnostics import Diagnostic
from helios_dsl.files import read_source, source_from_text, write_text
from helios_dsl.oed import export_oed, import_oed
from helios_dsl.oed.writing import INFO_FILE, SCOPE_FILE

_LOSSY = "Go on even where something that changes what is paid cannot be carried over. Each one is named."


@click.group("import")
def import_command() -> None:
    """Turn another format's contracts into a Helios file."""


@click.group("export")
def export_command() -> None:
    """Write a Helios file's contracts in another format."""


@import_command.command("oed")
@click.argument("info", type=click.Path())
@click.argument("scope", type=click.Path())
@click.option("--out", type=click.Path(), help="Write the contract to this file, not to standard output.")
@click.option("--lossy", is_flag=True, help=_LOSSY)
def import_from_oed(info: str, scope: str, out: str | None, lossy: bool) -> None:
    """Read OED's reinsurance INFO and SCOPE files, and print them as a contract."""
    if out and os.path.realpath(out) in map(os.path.realpath, (info, scope)):
        raise click.BadParameter("that would overwrite an OED file", param_hint="--out")
    text, diagnostics = import_oed(info, scope, lossy=lossy)
    _report(diagnostics)
    if out:
        write_text(out, text)
    else:
        click.echo(text.encode("utf-8"), nl=False)


@export_command.command("oed")
@click.argument("contract", type=click.Path())
@click.argument("folder", metavar="DIR", type=click.Path(), required=False)
@click.option("-e", "text", metavar="TEXT", help="The contract itself, in place of a file.")
@click.option(
    "--rename",
    metavar="OLD=NEW",
    multiple=True,
    help="The OED field for a column (line=LOB), or the OED codes for a peril (hurricane=WTC,WSS).",
)
@click.option("--lossy", is_flag=True, help=_LOSSY)
def export_to_oed(contract: str, folder: str | None, text: str | None, rename: Sequence[str], lossy: bool) -> None:
    """Write the CONTRACT file as ri_info.csv and ri_scope.csv in the folder DIR."""
    if (text is None) == (folder is None):
        raise click.UsageError("give a contract file or -e TEXT, and then the folder to write to")
    renames = {old.strip(): new for old, _, new in (each.partition("=") for each in rename)}
    if not all(old and new for old, new in renames.items()) or len(renames) < len(rename):
        raise click.BadParameter("give each name once, as OLD=NEW", param_hint="--rename")
    source = read_source(contract) if text is None else source_from_text(text, "<text>")
    folder = contract if folder is None else folder
    _report(export_oed(compile_source(source), folder, renames, lossy=lossy))
    click.echo(f"Wrote {os.path.join(folder, INFO_FILE)} and {os.path.join(folder, SCOPE_FILE)}", err=True)


def _report(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        click.echo(str(diagnostic), err=True)
