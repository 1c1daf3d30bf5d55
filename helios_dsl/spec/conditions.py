"""`where` and `during` as they were written."""

from datetime import date
from typing import Literal

import attrs

from helios_dsl.spec.amounts import Amount, ValueLiteral
from helios_dsl.spec.base import Name, Spec

Order = Literal["=", "<", "<=", ">", ">="]


@attrs.frozen
class MatchTest(Spec):
    """`column = value` or `column in (...)`; negated, `!=` or `not in`."""

    column: str
    values: tuple[ValueLiteral, ...]
    negated: bool = False


@attrs.frozen
class OrderTest(Spec):
    column: str
    order: Order
    amount: Amount


@attrs.frozen
class DateTest(Spec):
    column: str
    order: Order
    day: date


@attrs.frozen
class ListTest(Spec):
    """`column in perils`, where a `let` holds the list."""

    column: str
    name: Name
    negated: bool = False


@attrs.frozen
class NotTest(Spec):
    test: "Condition"


@attrs.frozen
class AllTests(Spec):
    tests: tuple["Condition", ...]


@attrs.frozen
class AnyTest(Spec):
    tests: tuple["Condition", ...]


Condition = MatchTest | OrderTest | DateTest | ListTest | NotTest | AllTests | AnyTest


@attrs.frozen
class Where(Spec):
    test: Condition


@attrs.frozen
class DayOfYear(Spec):
    month: int
    day: int


@attrs.frozen
class DuringSeason(Spec):
    first: DayOfYear
    last: DayOfYear


@attrs.frozen
class DuringDates(Spec):
    first: date
    last: date


Narrowing = Where | DuringSeason | DuringDates
