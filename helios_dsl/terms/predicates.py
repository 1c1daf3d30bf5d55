"""What `where` and `during` ask of a row or an occurrence. Spans take no part in equality."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY
from datetime import date, datetime
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from helios_dsl.diagnostics import Span
from helios_dsl.frozen import Frozen
from helios_dsl.terms.calendar import MonthDay, Period, in_year, month_day
from helios_dsl.text.spreadsheet import unguarded

Comparison = Literal["=", "<", "<=", ">", ">="]
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_AS_TYPED = str.maketrans("\xa0\u202f‘’‐‑–", "  ''---", "\xad\u200b")


def fold_text(text: str) -> str:
    """Text as it is compared: without regard to case, outer spaces, or a word processor's spaces and marks."""
    text = (text if text.isascii() else text.translate(_AS_TYPED)).strip().casefold()
    return text if unguarded(text) == text else text.lstrip("'")


def column_key(name: str) -> str:
    """A column's name as it is matched, so that `sum_insured` finds "Sum Insured"."""
    return "_".join(name.casefold().replace("-", " ").split())


def day_in(text: str) -> date | None:
    """The day of an ISO date, with or without a time."""
    try:
        return datetime.fromisoformat(text.strip()).date()
    except ValueError:
        return None


class Value(NamedTuple):
    """A value as spelled, and as a number if it is one. Two values match as numbers only if both are."""

    text: str
    number: Fraction | None = None

    @property
    def folded(self) -> str:
        return fold_text(self.text)

    @property
    def percentage(self) -> Fraction | None:
        """The number, if it is written with `%`."""
        return self.number if self.text.rstrip().endswith("%") else None

    def matches(self, other: "Value") -> bool:
        if self.number is not None and other.number is not None:
            return self.number == other.number
        return fold_text(self.text) == fold_text(other.text)


class _Predicate(Frozen):
    _: KW_ONLY
    span: Span | None = None


class OneOf(_Predicate):
    """`column = value` and `column in (...)`. The column is a `column_key`."""

    column: str
    values: tuple[Value, ...]

    def holds(self, value: Value) -> bool:
        return any(map(value.matches, self.values))


class Compare(_Predicate):
    column: str
    operator: Comparison
    number: Fraction

    def holds(self, value: Value) -> bool | None:
        """Whether the value passes, or None if it is no number."""
        return None if value.number is None else COMPARISONS[self.operator](value.number, self.number)


class Season(_Predicate):
    """The occurrence falls between two days of the year, both counted. It may wrap the year's end."""

    first: MonthDay
    last: MonthDay

    def holds(self, day: Any) -> Any:
        """Whether a MonthDay is in the season, or each of an array of them."""
        if self.first <= self.last:
            return (day >= self.first) & (day <= self.last)
        return (day >= self.first) | (day <= self.last)


class Dates(_Predicate):
    """The occurrence falls between two real dates. One with no real year is read as if in `period`.

    With `as_if`, every occurrence is read so: it has the date of its day in the contract year that it stands for.
    """

    first: date
    last: date
    period: Period | None
    as_if: bool = False


class ColumnDates(_Predicate):
    """A column's date lies between two dates, both counted.

    With `moves_into`, it first moves by the whole years that bring the occurrence's own real date into that period.
    """

    column: str
    first: date
    last: date
    moves_into: Period | None = None
    _: KW_ONLY
    # For a date that does not move: the contract's period, which only a warning reads.
    period: Period | None = None

    def holds(self, value: Value, years: int = 0) -> bool | None:
        """Whether the date passes once it has moved by so many years, or None if the value is no date."""
        if (day := day_in(value.text)) is None:
            return None
        year = day.year + years
        return self.first.year <= year <= self.last.year and self.first <= in_year(year, month_day(day)) <= self.last


class Not(_Predicate):
    operand: "Predicate"


class AllOf(_Predicate):
    operands: tuple["Predicate", ...]


class AnyOf(_Predicate):
    operands: tuple["Predicate", ...]


Test = OneOf | Compare | Season | Dates | ColumnDates
Predicate = Test | Not | AllOf | AnyOf


def tests_in(predicate: Predicate) -> Iterator[Test]:
    if isinstance(predicate, Not):
        yield from tests_in(predicate.operand)
    elif isinstance(predicate, AllOf | AnyOf):
        for operand in predicate.operands:
            yield from tests_in(operand)
    else:
        yield predicate


def settled(predicate: Predicate, answer: Callable[[Test], bool | None]) -> Predicate | bool:
    """Whether the predicate holds. If that hangs on tests that `answer` leaves open, with None, it is what is left."""
    match predicate:
        case Not():
            inner = settled(predicate.operand, answer)
            return not inner if isinstance(inner, bool) else Not(inner)
        case AllOf() | AnyOf():
            decisive, left = isinstance(predicate, AnyOf), []
            for operand in predicate.operands:
                if not isinstance(part := settled(operand, answer), bool):
                    left.append(part)
                elif part == decisive:
                    return decisive
            return type(predicate)(tuple(left)) if left else not decisive
    found = answer(predicate)
    return predicate if found is None else found
