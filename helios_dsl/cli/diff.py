"""`helios diff`."""

from typing import Any

import click

from helios_dsl.analysis.diff import compare
from helios_dsl.clauses import compile_source
from helios_dsl.cli.common import show_diagnostics, show_json, show_notes
from helios_dsl.cli.running import chosen_source, source_options
from helios_dsl.diagnostics import HeliosError
from helios_dsl.diffing import Diff
from helios_dsl.files import read_source

_STATUS = {"same": 0, "different": 1, "unknown": 3}
_TROUBLE = 2


@click.command("diff")
@click.argument("old")
@click.argument("new")
@click.option("--format", "style", type=click.Choice(["text", "json"]), default="text", help="[default: text]")
@source_options
def command(old: str, new: str, style: str, **options: Any) -> None:
    """Say whether two contract files pay the same, with a proof or a year of losses.

    With --losses, --model or --scenario, also price the change on those losses.

    Exit status: 0 the same, 1 different, 2 trouble, 3 cannot tell.
    """
    is_priced = any(options[name] is not None for name in ("losses", "model", "scenario"))
    context = click.get_current_context()
    if not is_priced and any(context.get_parameter_source(n) != click.core.ParameterSource.DEFAULT for n in options):
        raise click.UsageError("the flags that say how to price the change need --losses, --model or --scenario")
    price = None
    try:
        before, after = compile_source(read_source(old)), compile_source(read_source(new))
        comparison = compare(before, after)
        if is_priced:
            from helios_dsl.pricing.change import price_of_change

            with chosen_source(options, after) as chosen:
                price = price_of_change(before, after, comparison.pairs, chosen.losses, chosen.options)
    except HeliosError as fault:
        show_diagnostics(fault.diagnostics)
        context.exit(_TROUBLE)
    found = Diff(comparison, price)
    show_notes(found.notes)
    if style == "json":
        show_json(found.to_dict())
    else:
        click.echo(found)
    if status := _STATUS[found.verdict]:
        context.exit(status)
