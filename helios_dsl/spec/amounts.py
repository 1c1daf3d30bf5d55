"""Amounts and values as they were written. `clauses` evaluates them."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from helios_dsl.spec.base import Name, Role, Spec, children

Sign = Literal["+", "-", "*", "/"]


class NumberLiteral(Spec):
    """A number with its suffix and unit, as spelled: `USD 2.5M`, `25%`."""

    text: str


class Parameter(Spec):
    """The value of a `let`."""

    name: Name


class Unlimited(Spec):
    pass


class Bracketed(Spec):
    """An amount in brackets. They are kept, since `(30% of 40M) xs 10M` is unclear without them."""

    amount: "Amount"


class Negative(Spec):
    amount: "Amount"


class PartOf(Spec):
    """Parts of an amount, as in `50% of 80% of gnpi`."""

    parts: tuple["Amount", ...]
    whole: "Amount"


class Operation(Spec):
    sign: Sign
    amount: "Amount"


class Arithmetic(Spec):
    """Operations on a first amount, from left to right. A product inside a sum is an operand of its own."""

    first: "Amount"
    operations: tuple[Operation, ...]

    @property
    def operands(self) -> tuple["Amount", ...]:
        return self.first, *(each.amount for each in self.operations)

    @property
    def is_product(self) -> bool:
        return all(each.sign in "*/" for each in self.operations)


class PremiumOf(Spec):
    """`cat.premium`: that contract's fixed premium for a year, after `placed`."""

    name: Name


class ExtremeAmount(Spec):
    which: Literal["lesser", "greater"]
    amounts: tuple["Amount", ...]


Amount = NumberLiteral | Parameter | Unlimited | Bracketed | Negative | PartOf | Arithmetic | PremiumOf | ExtremeAmount


class ColumnFigure(Spec):
    """A figure that each loss brings with it, as in `risk column policy_limit`."""

    column: str


class ValueLiteral(Spec):
    """The right side of `column = ...`. A date's text is year-month-day, and a string's has no quotes."""

    text: str
    kind: Literal["word", "string", "number", "date"] = "string"


class ValueList(Spec):
    values: tuple[ValueLiteral, ...]


class Attribute(Spec):
    """`column = value`, on a loss or a source of losses."""

    column: str
    value: ValueLiteral


class WrittenFigure(NamedTuple):
    """An amount, and the term, option or clause that holds it."""

    name: str
    role: Role
    amount: Amount
    holder: Spec


def figures(piece: Spec) -> Iterator[WrittenFigure]:
    """Every figure in a piece and in those inside it."""
    for field, hint in type(piece).__annotations__.items():
        for mark in getattr(hint, "__metadata__", ()):
            if isinstance(amount := getattr(piece, field), Amount):
                yield WrittenFigure(mark.name, mark.role, amount, piece)
    for child in children(piece):
        if not isinstance(child, Amount):
            yield from figures(child)
