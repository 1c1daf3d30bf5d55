"""Two programs compared: the verdict, and what the change is worth on given losses."""

from __future__ import annotations

import copy
import textwrap
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, Unpack

from helios_dsl.analysis.diff import Comparison, Witness, compare
from helios_dsl.analysis.diff.evaluate import Figure
from helios_dsl.diagnostics import error, listed, plural, printable
from helios_dsl.diagnostics.notes import published
from helios_dsl.program import Program, RunKeywords, check_keywords, compilation_of, source_of
from helios_dsl.text.columns import aligned
from helios_dsl.text.money import money_text, percent_text

if TYPE_CHECKING:
    from helios_dsl.models.model import LossModel
    from helios_dsl.program import LossInput

_HEADLINES = {
    "same": "same: proved for all losses",
    "different": "different",
    "unknown": "cannot tell: no proof that they are the same, and no year found on which they differ",
}
_WIDTH = 100


class Diff:
    """What `diff` returns. As a string, it is what `helios diff` prints."""

    def __init__(self, comparison: Comparison, price: Mapping[str, Any] | None = None) -> None:
        self._comparison = comparison
        self._price = price

    @property
    def verdict(self) -> Literal["same", "different", "unknown"]:
        return self._comparison.verdict

    @property
    def notes(self) -> list[str]:
        return [*self._comparison.notes, *map(str, self._price["notes"] if self._price else ())]

    def to_dict(self) -> dict[str, Any]:
        """What `helios diff --format json` prints."""
        comparison = self._comparison
        return {
            "format": 1,
            "verdict": comparison.verdict,
            "changes": [change._asdict() for change in comparison.changes],
            "witness": comparison.witness and _witness_document(comparison.witness),
            "undecided": list(comparison.undecided),
            "notes": list(comparison.notes),
            "price": self._price and copy.deepcopy(published(self._price)),
        }

    def __repr__(self) -> str:
        return f"<Diff: {self.verdict}, {plural(len(self._comparison.changes), 'change')}>"

    def __str__(self) -> str:
        paragraphs = list(_paragraphs(self._comparison))
        if self._price:
            from helios_dsl.pricing.change import price_table

            paragraphs.append(price_table(self._price))
        return "\n\n".join(paragraphs)


def diff(
    old: Program,
    new: Program,
    losses: LossInput = None,
    *,
    model: LossModel | str | None = None,
    scenario: str | None = None,
    **options: Unpack[RunKeywords],
) -> Diff:
    """Whether two programs pay the same, with a proof or a year of losses.

    With `losses`, a `model` or a `scenario` it also prices the change. The other keywords are those of `Program.run`.
    """
    check_keywords("diff", options)
    before, after = compilation_of(old), compilation_of(new)
    given = [each for each in (losses, model, scenario) if each is not None]
    if len(given) > 1 or (options and not given):
        raise error(
            "bad-option", "a change is priced on one source of losses", "give one of losses=, model= and scenario="
        )
    comparison = compare(before, after)
    if not given:
        return Diff(comparison)
    from helios_dsl.dispatch import RunOptions, typed_year
    from helios_dsl.pricing.change import price_of_change

    chosen: tuple[object, RunOptions] = given[0], RunOptions(**options)
    if scenario is not None:
        chosen = typed_year(source_of(scenario).text, after, chosen[1])
    return Diff(comparison, price_of_change(before, after, comparison.pairs, *chosen))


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
