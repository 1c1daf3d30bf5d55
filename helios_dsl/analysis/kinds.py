"""Invented losses, one of each kind that a tree's `where` and `during` can tell apart."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from fractions import Fraction
from itertools import islice, pairwise, product

from helios_dsl.analysis.days import EVERY_DAY, day_of, days_of, parts_of_year
from helios_dsl.terms.amounts import decimal_text
from helios_dsl.terms.calendar import COMMON_YEAR, Period, month_day
from helios_dsl.terms.nodes import ColumnShare, Select, SurplusShare, Term, Weigh
from helios_dsl.terms.payoff import ONE, ZERO
from helios_dsl.terms.predicates import (
    COMPARISONS,
    AllOf,
    AnyOf,
    Compare,
    Dates,
    Not,
    OneOf,
    Predicate,
    Season,
    Test,
    Value,
    fold,
    tests_in,
)
from helios_dsl.terms.treaty import Row

MOST_KINDS = 200


def number(amount: Fraction) -> Value:
    return Value(decimal_text(amount), amount)


def predicates_in(terms: Iterable[Term]) -> list[Predicate]:
    return [term.condition for term in terms if isinstance(term, Select)]


def kinds_of_loss(predicates: Iterable[Predicate], period: Period | None, terms: Iterable[Term] = ()) -> list[Row]:
    """Rows with no loss yet, those that pass most tests first. There may be more if MOST_KINDS are given.

    Columns that `terms` take a share from get the values that cede the most.
    """
    tests = dict.fromkeys(test for predicate in predicates for test in tests_in(predicate))
    by_column: dict[str, list[OneOf | Compare]] = {}
    for test in tests:
        if isinstance(test, OneOf | Compare):
            by_column.setdefault(test.column, []).append(test)
    ceding: dict[str, list[Value]] = {}
    for term in terms:
        if isinstance(term, Weigh) and isinstance(factor := term.factor, ColumnShare | SurplusShare):
            ceding.setdefault(factor.column, []).append(number(_ceding_most(factor)))
    columns = list({**by_column, **ceding})
    choices = [list(_values(by_column.get(column, []), ceding.get(column, []))) for column in columns]
    days = _days([test for test in tests if isinstance(test, Season | Dates)], period)
    rows = (Row(ZERO, dict(zip(columns, cells, strict=True)), day=day) for cells in product(*choices) for day in days)
    return list(islice(rows, MOST_KINDS))


def holds(predicate: Predicate, row: Row) -> bool:
    match predicate:
        case Not():
            return not holds(predicate.operand, row)
        case AllOf():
            return all(holds(operand, row) for operand in predicate.operands)
        case AnyOf():
            return any(holds(operand, row) for operand in predicate.operands)
        case OneOf() | Compare():
            return _passes(predicate, row.cells[predicate.column])
    assert row.day is not None
    if isinstance(predicate, Season):
        return predicate.holds(month_day(row.day))
    return predicate.first <= row.day <= predicate.last


def _passes(test: OneOf | Compare, value: Value) -> bool:
    if isinstance(test, OneOf):
        return any(map(value.matches, test.values))
    return value.number is not None and COMPARISONS[test.operator](value.number, test.number)


def _ceding_most(factor: ColumnShare | SurplusShare) -> Fraction:
    if isinstance(factor, ColumnShare):
        return ONE
    return factor.retention + (factor.retention * 10**30 if factor.capacity is None else factor.capacity) or ONE


def _values(tests: Sequence[OneOf | Compare], ceding: Sequence[Value]) -> Iterator[Value]:
    listed = [value for test in tests if isinstance(test, OneOf) for value in test.values]
    yield from dict.fromkeys(ceding)
    if any(isinstance(test, Compare) for test in tests):
        points = {test.number for test in tests if isinstance(test, Compare)}
        marks = sorted(points | {value.number for value in listed if value.number is not None})
        between = [(low + high) / 2 for low, high in pairwise(marks)]
        listed += map(number, [*marks, *between, marks[-1] + 1, marks[0] / 2 if marks[0] > 0 else marks[0] - 1])
    elif tests:
        taken = {fold(value.text) for value in listed}
        listed.append(next(Value(text) for n in range(len(taken) + 1) if (text := f"other{n or ''}") not in taken))
    # A long list in one test is one kind, and is told so without trying each value on it.
    if len(tests) == 1 and isinstance(tests[0], OneOf):
        listed = [listed[0], listed[-1]]
    verdicts: dict[tuple[bool, ...], Value] = {}
    for value in islice(dict.fromkeys(listed), 2 * MOST_KINDS):
        verdicts.setdefault(tuple(_passes(test, value) for test in tests), value)
    yield from (verdicts[verdict] for verdict in sorted(verdicts, key=sum, reverse=True))


def _days(tests: Sequence[Test], period: Period | None) -> list[date]:
    spans = [test for test in tests if isinstance(test, Dates)]
    if not period and spans:
        first = min(test.first for test in spans)
        period = Period(first, first)
    year = period or COMMON_YEAR
    days = [year.start] if tests else []
    for part in parts_of_year(days_of(test) for test in tests if isinstance(test, Season)):
        days.append(year.start if part == EVERY_DAY else year.as_if(day_of(part)))
    for test in spans:
        days += [day for day in (test.first, test.last, test.last + timedelta(1)) if year.start <= day < year.renewal]
    verdicts: dict[tuple[bool, ...], date] = {}
    for day in days:
        verdicts.setdefault(tuple(holds(test, Row(ZERO, day=day)) for test in tests), day)
    return [verdicts[verdict] for verdict in sorted(verdicts, key=sum, reverse=True)]
