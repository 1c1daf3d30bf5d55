"""`where` and `during` as they were written."""

from datetime import date
from typing import Literal

import attrs

from helios_dsl.spec.amounts import Amount, ValueLiteral
from helios_dsl.spec.base import Name, Spec

Order = Literal["=", "<", "<=", ">", ">="]


@attrs.frozen(eq=False, repr=False)
class MatchTest(Spec):
    """`column = value` or `column in (...)`; negated, `!=` or `not in`."""

    column: str
    values: tuple[ValueLiteral, ...]
    negated: bool = False


@attrs.frozen(eq=False, repr=False)
class OrderTest(Spec):
    column: str
    order: Order
    amount: Amount


@attrs.frozen(eq=False, repr=False)
class DateTest(Spec):
    column: str
    order: Order
    day: date


@attrs.frozen(eq=False, repr=False)
class ListTest(Spec):
    """`column in perils`, where a `let` holds the list."""

    column: str
    name: Name
    negated: bool = False


@attrs.frozen(eq=False, repr=False)
class NotTest(Spec):
    test: "Condition"


@attrs.frozen(eq=False, repr=False)
class AllTests(Spec):
    tests: tuple["Condition", ...]


@attrs.frozen(eq=False, repr=False)
class AnyTest(Spec):
    tests: tuple["Condition", ...]


Condition = MatchTest | OrderTest | DateTest | ListTest | NotTest | AllTests | AnyTest


@attrs.frozen(eq=False, repr=False)
class Where(Spec):
    test: Condition


@attrs.frozen(eq=False, repr=False)
class DayOfYear(Spec):
    month: int
    day: int


@attrs.frozen(eq=False, repr=False)
class DuringSeason(Spec):
    first: DayOfYear
    last: DayOfYear


@attrs.frozen(eq=False, repr=False)
class DuringDates(Spec):
    first: date
    last: date


Narrowing = Where | DuringSeason | DuringDates
