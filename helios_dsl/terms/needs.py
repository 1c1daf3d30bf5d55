"""What a tree asks of the losses."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, assert_never

from helios_dsl.terms import nodes
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import Term, walk
from helios_dsl.terms.predicates import ColumnDates, Compare, Dates, OneOf, Season, tests_in


class Needs(NamedTuple):
    period: Period | None = None
    # By `column_key`. None asks for every column.
    columns: frozenset[str] | None = frozenset()
    dates: bool = False
    order: bool = False
    # The contract's. Losses that state another are refused.
    currency: str | None = None
    # The columns that `share column` reads.
    shares: frozenset[str] = frozenset()
    # The columns that are read as amounts or compared with numbers, and those of them whose rows are added up.
    numbers: frozenset[str] = frozenset()
    added: frozenset[str] = frozenset()
    # Those of them that are surely money, and those of these in which a percentage is an error, not a warning.
    money: frozenset[str] = frozenset()
    only_money: frozenset[str] = frozenset()
    # Whether each row's own hour is read, and the columns that are read as dates.
    hours: bool = False
    date_columns: frozenset[str] = frozenset()
    expense_column: str | None = None
    # What `per` adds rows up to, and whether a term takes each row as a risk.
    grains: frozenset[nodes.Grain] = frozenset()
    risks: bool = False


class Reads(NamedTuple):
    """What one node reads of the losses itself, apart from its inputs."""

    columns: Sequence[str] = ()
    # Those of them that hold money, or are compared with numbers.
    numbers: Sequence[str] = ()
    dates: bool = False
    order: bool = False
    hours: bool = False
    date_columns: Sequence[str] = ()
    # As in `Needs`.
    money: Sequence[str] = ()
    only_money: Sequence[str] = ()


def reads(term: Term) -> Reads:
    match term:
        case nodes.Subject():
            columns = [] if term.column is None else [term.column]
            money = [] if term.index else columns
            return Reads(columns, columns, money=money, only_money=money if term.expenses else ())
        case nodes.Select():
            tests = list(tests_in(term.condition))
            on_columns = [test for test in tests if not isinstance(test, Season | Dates)]
            numeric = [
                test.column
                for test in on_columns
                if isinstance(test, Compare) or (isinstance(test, OneOf) and any(each.number for each in test.values))
            ]
            dated = [test for test in tests if isinstance(test, ColumnDates)]
            dates = len(on_columns) < len(tests) or any(test.moves_into for test in dated)
            return Reads([x.column for x in on_columns], numeric, dates, date_columns=[x.column for x in dated])
        case nodes.Weigh(factor=factor):
            match factor:
                case nodes.ColumnShare():
                    return Reads(factor.columns)
                case nodes.Deflator():
                    return Reads(factor.columns, factor.columns)
                case nodes.SurplusShare():
                    return Reads(factor.columns, factor.columns, money=factor.columns)
                case nodes.ColumnAmount():
                    return Reads(factor.columns, factor.columns, money=factor.columns, only_money=factor.columns)
                case nodes.TimeLeft():
                    return Reads(dates=True)
            assert_never(factor)
        case nodes.Total():
            return Reads(term.to.keys)
        case nodes.Running() | nodes.Rank():
            return Reads(order=True)
        case nodes.HourPeriods():
            return Reads(term.keys, hours=True)
        case (
            nodes.Gate()
            | nodes.Map()
            | nodes.Combine()
            | nodes.Spread()
            | nodes.Guard()
            | nodes.Prorate()
            | nodes.AfterDeficit()
        ):
            return Reads()
    assert_never(term)


def columns_read(term: Term) -> Sequence[str]:
    return reads(term).columns


def reads_dates(term: Term) -> bool:
    return reads(term).dates


def factors_in(terms: Iterable[Term]) -> list[nodes.Factor]:
    return [term.factor for term in terms if isinstance(term, nodes.Weigh)]


def reads_an_index(root: Term) -> bool:
    """Whether a tree reads a column once for each occurrence, as a cover on an industry loss does."""
    return any(isinstance(term, nodes.Subject) and term.index for term in walk([root]))


def needs_of(roots: Iterable[Term], period: Period | None) -> Needs:
    terms = walk(roots)
    read = list(map(reads, terms))
    subjects = [term for term in terms if isinstance(term, nodes.Subject)]
    return Needs(
        period,
        frozenset(column for each in read for column in each.columns),
        any(each.dates for each in read),
        any(each.order for each in read),
        shares=frozenset(each.column for each in factors_in(terms) if isinstance(each, nodes.ColumnShare)),
        numbers=frozenset(column for each in read for column in each.numbers),
        added=frozenset(each.column for each in subjects if each.column and not each.index),
        money=frozenset(column for each in read for column in each.money),
        only_money=frozenset(column for each in read for column in each.only_money),
        grains=frozenset(term.to for term in terms if isinstance(term, nodes.Total) and term.to.keys),
        hours=any(each.hours for each in read),
        date_columns=frozenset(column for each in read for column in each.date_columns),
        expense_column=next((each.column for each in subjects if each.expenses), None),
    )
