"""Which of the columns that a file reads hold no loss, and so are never trended."""

from collections.abc import Iterable, Mapping

from helios_dsl import spec
from helios_dsl.clauses.includes import Wording
from helios_dsl.syntax.literals import read_number
from helios_dsl.terms.nodes import Subject, walk
from helios_dsl.terms.steps import Layer
from helios_dsl.terms.treaty import Contract


def untrended_columns(wording: Wording, contracts: Iterable[Contract]) -> frozenset[str]:
    """Indices, a layer's figures from columns, and what a sliding payout reads unless its points are money."""
    lets = wording.lets
    found: set[str | None] = set()
    for step in (step for contract in contracts for step in contract.steps):
        found.update(step.options.deflator.columns if step.options.deflator else ())
        found.update((step.limit_column, step.attachment_column) if isinstance(step, Layer) else ())
        term = step.link.head
        if isinstance(term, spec.SlidingPayoutTerm) and not any(_is_money(each.index, lets) for each in term.points):
            found.update(each.column for each in walk([step.input]) if isinstance(each, Subject) and each.index)
    return frozenset(filter(None, found))


def _is_money(amount: spec.Spec, lets: Mapping[str, spec.Spec]) -> bool:
    """Whether it is written with a suffix or a currency, itself or in a `let` that it reads."""
    numbers = (read_number(each) for each in spec.descendants(amount, lets) if isinstance(each, spec.NumberLiteral))
    return any(number.has_suffix or number.currency for number in numbers)
