"""What a tree asks of the losses."""

from collections.abc import Iterable
from typing import NamedTuple

from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import (
    Rank,
    Running,
    Select,
    Subject,
    SurplusShare,
    Term,
    TimeLeft,
    Total,
    Weigh,
    walk,
)
from helios_dsl.terms.predicates import Compare, Dates, OneOf, Season, tests_in


class Needs(NamedTuple):
    period: Period | None = None
    # By `column_key`. None asks for every column.
    columns: frozenset[str] | None = frozenset()
    dates: bool = False
    order: bool = False
    # The contract's. Losses that state another are refused.
    currency: str | None = None
    # The columns that are read as amounts or compared with numbers, and those of them whose rows are added up.
    numbers: frozenset[str] = frozenset()
    added: frozenset[str] = frozenset()


def columns_read(term: Term) -> list[str]:
    """The columns that this node itself reads."""
    match term:
        case Subject(column=str(column)):
            return [column]
        case Total():
            return list(term.to.keys)
        case Weigh():
            return list(term.factor.columns)
        case Select():
            return [test.column for test in tests_in(term.condition) if not isinstance(test, Season | Dates)]
    return []


def _numbers_read(term: Term) -> list[str]:
    if isinstance(term, Select):
        return [
            test.column
            for test in tests_in(term.condition)
            if isinstance(test, Compare) or (isinstance(test, OneOf) and any(each.number for each in test.values))
        ]
    is_money = isinstance(term, Subject) or (isinstance(term, Weigh) and isinstance(term.factor, SurplusShare))
    return columns_read(term) if is_money else []


def reads_dates(term: Term) -> bool:
    if isinstance(term, Select):
        return any(isinstance(test, Season | Dates) for test in tests_in(term.condition))
    return isinstance(term, Weigh) and isinstance(term.factor, TimeLeft)


def needs_of(roots: Iterable[Term], period: Period | None) -> Needs:
    terms = walk(roots)
    return Needs(
        period,
        frozenset(column for term in terms for column in columns_read(term)),
        any(map(reads_dates, terms)),
        any(isinstance(term, Running | Rank) for term in terms),
        numbers=frozenset(column for term in terms for column in _numbers_read(term)),
        added=frozenset(term.column for term in terms if isinstance(term, Subject) and term.column and not term.index),
    )
