"""`helios diff`."""

import textwrap
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import click

from helios_dsl.analysis.diff import Comparison, Witness, compare
from helios_dsl.analysis.diff.evaluate import Figure
from helios_dsl.clauses import compile_source
from helios_dsl.cli.common import show_diagnostics, show_json, show_notes
from helios_dsl.cli.running import source_options
from helios_dsl.diagnostics import HeliosError, listed, plural
from helios_dsl.diagnostics.excerpt import printable
from helios_dsl.files import read_source
from helios_dsl.terms.amounts import money_text, percent_text
from helios_dsl.text.columns import aligned

_STATUS = {"same": 0, "different": 1, "unknown": 3}
_TROUBLE = 2
_HEADLINES = {
    "same": "same: proved for all losses",
    "different": "different",
    "unknown": "cannot tell: no proof that they are the same, and no year found on which they differ",
}
_WIDTH = 100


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
    price, price_text = None, ""
    try:
        before, after = compile_source(read_source(old)), compile_source(read_source(new))
        comparison = compare(before, after)
        if is_priced:
            from helios_dsl.cli.diff_price import price_of_change, price_table

            price = price_of_change(before, after, comparison.pairs, options)
            price_text = price_table(price)
    except HeliosError as fault:
        show_diagnostics(fault.diagnostics)
        context.exit(_TROUBLE)
    show_notes([*comparison.notes, *(price["notes"] if price else ())])
    if style == "json":
        show_json(_document(comparison) | {"price": price})
    else:
        click.echo("\n\n".join(filter(None, [*_paragraphs(comparison), price_text])))
    if status := _STATUS[comparison.verdict]:
        context.exit(status)


def _document(comparison: Comparison) -> dict[str, Any]:
    return {
        "format": 1,
        "verdict": comparison.verdict,
        "changes": [change._asdict() for change in comparison.changes],
        "witness": comparison.witness and _witness_document(comparison.witness),
        "undecided": comparison.undecided,
        "notes": comparison.notes,
    }


def _witness_document(witness: Witness) -> dict[str, Any]:
    finding = witness.finding
    amounts = {_name(each): {"old": float(each.old), "new": float(each.new)} for each in finding.figures}
    refused = {"old": finding.old_refusal, "new": finding.new_refusal}
    return {"scenario": witness.scenario, "amounts": amounts, "refused": {k: v for k, v in refused.items() if v}}


def _name(figure: Figure) -> str:
    return figure.amount.name + ("_rate" if figure.amount.kind == "rate" else "")


def _paragraphs(comparison: Comparison) -> Iterator[str]:
    lines = [_HEADLINES[comparison.verdict]]
    lines += [f"  {f'{contract}: ' if contract else ''}{text}" for contract, text in comparison.changes]
    yield "\n".join(map(printable, lines))
    if comparison.witness:
        yield "\n".join(map(printable, _witness_lines(comparison.witness)))
    if comparison.undecided:
        lead = "Other years may change" if comparison.witness else "Not proved the same:"
        yield f"{lead} {listed(comparison.undecided)}."


def _witness_lines(witness: Witness) -> Iterator[str]:
    yield f"On this {witness.trial} of {plural(len(witness.losses), 'loss')}:"
    if len(witness.scenario) > _WIDTH and any("(" in loss for loss in witness.losses):
        yield from (f"  {loss}," for loss in witness.losses[:-1])
        yield f"  {witness.losses[-1]}"
    else:
        yield from (f"  {line}" for line in textwrap.wrap(witness.scenario, _WIDTH))
    finding = witness.finding
    yield ""
    if reason := finding.old_refusal or finding.new_refusal:
        yield f"only the {'old' if finding.old_refusal else 'new'} file is refused: {reason}"
        return
    yield from aligned([("", "old", "new"), *((_name(figure), *_figure_texts(figure)) for figure in finding.figures)])


def _figure_texts(figure: Figure) -> tuple[str, str]:
    """To the cent, or to as many more places as it takes to tell the two apart."""
    is_rate = figure.amount.kind == "rate"
    step = Fraction(1, 10**4 if is_rate else 100)
    while round(figure.old / step) == round(figure.new / step):
        step /= 10
    old, new = (round(amount / step) * step for amount in (figure.old, figure.new))
    return (percent_text(old), percent_text(new)) if is_rate else (money_text(old), money_text(new))
