"""`helios diff`."""

import os
from typing import Any

import click

from helios_dsl.analysis.diff import compare
from helios_dsl.analysis.diff.folders import FolderComparison, compared_file
from helios_dsl.clauses import compile_source
from helios_dsl.cli import diff_report
from helios_dsl.cli.common import format_option, show_diagnostics, show_json, show_notes
from helios_dsl.cli.diff_sides import against_revision, between_folders
from helios_dsl.cli.running import chosen_source, source_options
from helios_dsl.diagnostics import HeliosError
from helios_dsl.diagnostics.notes import Note
from helios_dsl.diffing import Diff
from helios_dsl.files import read_source

_STATUS = {"same": 0, "different": 1, "trouble": 2, "unknown": 3}


@click.command("diff")
@click.argument("paths", nargs=-1, metavar="OLD NEW | --base REV [PATH...]")
@click.option("--base", metavar="REV", help="Compare the working tree with this git revision.")
@format_option("text", "json", "markdown")
@source_options
def command(paths: tuple[str, ...], base: str | None, style: str, **options: Any) -> None:
    """Say whether two contract files, or folders, pay the same, with a proof or a year of losses.

    With --losses, --model or --scenario, also price the change between two files on those losses.

    Exit status: 0 the same, 1 different, 2 trouble, 3 cannot tell.
    """
    is_priced = any(options[name] is not None for name in ("losses", "model", "scenario"))
    context = click.get_current_context()
    if not is_priced and any(context.get_parameter_source(n) != click.core.ParameterSource.DEFAULT for n in options):
        raise click.UsageError("the flags that say how to price the change need --losses, --model or --scenario")
    if base is None and len(paths) != 2:
        raise click.UsageError("give two files or two folders, or --base REV")
    is_many = base is not None or all(map(os.path.isdir, paths))
    if is_many and is_priced:
        raise click.UsageError("a change is priced between two files, not folders or revisions")
    try:
        if is_many:
            found = between_folders(*paths) if base is None else against_revision(base, paths or [os.curdir])
            verdict = _show_many(found, style)
        else:
            verdict = _show_two(paths[0], paths[1], style, options if is_priced else None)
    except HeliosError as fault:
        show_diagnostics(fault.diagnostics)
        verdict = "trouble"
    if status := _STATUS[verdict]:
        context.exit(status)


def _show_many(found: FolderComparison, style: str) -> str:
    if style == "json":
        show_json(diff_report.as_json(found))
    else:
        text = diff_report.as_markdown(found) if style == "markdown" else diff_report.as_text(found)
        click.echo(text.encode(errors="backslashreplace").decode())
    return found.verdict


def _show_two(old: str, new: str, style: str, pricing: dict[str, Any] | None) -> str:
    before, after = compile_source(read_source(old)), compile_source(read_source(new))
    comparison, price, price_text = compare(before, after), None, ""
    if pricing:
        from helios_dsl.pricing.change import price_of_change, price_table

        with chosen_source(pricing, after) as chosen:
            price = price_of_change(before, after, comparison.pairs, *chosen)
        price_text = price_table(price)
    found = Diff(comparison, price)
    show_notes([*map(Note, comparison.notes), *(price["notes"] if price else ())])
    if style == "json":
        show_json(found.to_dict())
    elif style == "markdown":
        file = compared_file(new, before, new, after, comparison)
        click.echo(diff_report.as_markdown(FolderComparison((file,)), price_text))
    else:
        click.echo(found)
    return found.verdict
