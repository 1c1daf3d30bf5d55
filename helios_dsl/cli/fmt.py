"""`helios fmt`."""

from pathlib import Path

import click

from helios_dsl.analysis.canonical import formatted
from helios_dsl.cli.paths import STANDARD_INPUT, configured, contract_files, standard_input
from helios_dsl.diagnostics import HeliosError, error, plural
from helios_dsl.files import decode, read_source, source_from_text, write_text


@click.command("fmt")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--check", is_flag=True, help="Change nothing; exit 1 if a file would change.")
def command(paths: tuple[str, ...], check: bool) -> None:
    """Lay contracts out in the one canonical way.

    A PATH is a file, a folder, or - to format standard input to standard output. A file with errors is left alone.
    """
    named = contract_files(paths)
    configs, faults = configured(named)
    if faults:
        raise HeliosError(dict.fromkeys(each for found in faults.values() for each in found))
    files = list(configs)
    changed = failed = 0
    for name in files:
        try:
            changed += _format_input(check) if name == STANDARD_INPUT else _format_file(name, check)
        except HeliosError as fault:
            click.echo(f"{fault}\n", err=True)
            failed += 1
    if files != [STANDARD_INPUT]:
        counts = [
            (changed, "would be reformatted" if check else "reformatted"),
            (len(files) - changed - failed, "already formatted"),
            (failed, "left alone, with errors"),
            (len(named) - len(files), "excluded"),
        ]
        click.echo("; ".join(f"{plural(count, 'file')} {state}" for count, state in counts if count), err=True)
    if failed or (check and changed):
        raise click.exceptions.Exit(1)


def _format_file(name: str, check: bool) -> bool:
    source = read_source(name)
    text = formatted(source)
    path = Path(name)
    if not path.is_file():
        raise error("unwritable-file", f"{name} is not a plain file", "to format a stream, use `helios fmt -`")
    if path.read_bytes() == text.encode():
        return False
    if not check:
        write_text(name, text)
    click.echo(f"{'would reformat' if check else 'reformatted'} {click.format_filename(name)}")
    return True


def _format_input(check: bool) -> bool:
    data = standard_input()
    text = formatted(source_from_text(decode(data), "<stdin>")).encode()
    if not check:
        click.echo(text, nl=False)
    elif text != data:
        click.echo("would reformat <stdin>")
    return text != data
