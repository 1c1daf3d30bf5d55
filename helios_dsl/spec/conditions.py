"""`where` and `during` as they were written."""

from datetime import date
from typing import Literal

from helios_dsl.spec.amounts import Amount, ValueLiteral
from helios_dsl.spec.base import Name, Spec

Order = Literal["=", "<", "<=", ">", ">="]


class MatchTest(Spec):
    """`column = value` or `column in (...)`; negated, `!=` or `not in`."""

    column: str
    values: tuple[ValueLiteral, ...]
    negated: bool = False


class OrderTest(Spec):
    column: str
    order: Order
    amount: Amount


class DateTest(Spec):
    column: str
    order: Order
    day: date


class ListTest(Spec):
    """`column in perils`, where a `let` holds the list."""

    column: str
    name: Name
    negated: bool = False


class NotTest(Spec):
    test: "Condition"


class AllTests(Spec):
    tests: tuple["Condition", ...]


class AnyTest(Spec):
    tests: tuple["Condition", ...]


Condition = MatchTest | OrderTest | DateTest | ListTest | NotTest | AllTests | AnyTest


class Where(Spec):
    test: Condition


class DayOfYear(Spec):
    month: int
    day: int


class DuringSeason(Spec):
    first: DayOfYear
    last: DayOfYear


class DuringDates(Spec):
    first: date
    last: date


Narrowing = Where | DuringSeason | DuringDates
