"""The kinds of loss that a set of `where` and `during` conditions can tell apart."""

from calendar import isleap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import MAXYEAR, MINYEAR, date, timedelta
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from helios_dsl.analysis.diff.budget import Budget
from helios_dsl.terms.amounts import money_text
from helios_dsl.terms.calendar import MonthDay, in_year, month_day
from helios_dsl.terms.payoff import ZERO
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

MOST_REGIONS = 600
# Stands for the occurrence's date among the columns. No column's key has a space.
WHEN = "the date"
_LEAP_YEAR = 2028


class RegionValue(NamedTuple):
    value: Value
    # What `<` and `>` read. An answer that hangs on a cell with no number is refused, so any number will do there.
    number: Fraction


class Day(NamedTuple):
    day: MonthDay
    # None in a simulated year.
    real: date | None


class Region(NamedTuple):
    """The answer of each condition, and a loss that gets those answers."""

    answers: tuple[bool, ...]
    sample: Mapping[str, RegionValue | Day]


class Regions(NamedTuple):
    found: list[Region]
    # Whether every loss lies in one of them.
    complete: bool


def regions_of(predicates: Sequence[Predicate], budget: Budget, year: date | None = None) -> Regions:
    """Settles one column at a time, and merges the cases that leave the same questions open.

    Given the first day of a `year`, it offers only samples that can be typed in, and dates of that year first.
    """
    tests: dict[str, dict[Test, None]] = {}
    for test in (test for predicate in predicates for test in tests_in(predicate)):
        tests.setdefault(column_of(test), {})[test] = None
    cases: dict[tuple[Predicate | bool, ...], dict[str, RegionValue | Day]] = {tuple(predicates): {}}
    complete = True
    for column, own in tests.items():
        samples: dict[tuple[bool, ...], RegionValue | Day] = {}
        checks = [_listed_in(test.values) if isinstance(test, OneOf) else partial(_holds, test) for test in own]
        for sample in _days(own, year) if column == WHEN else _cells(own, typed=year is not None):
            budget.spend(1 + len(checks) // 4)
            samples.setdefault(tuple(check(sample) for check in checks), sample)
        earlier, cases = cases, {}
        for answers, sample in samples.items():
            known = dict(zip(own, answers, strict=True))
            for questions, chosen in earlier.items():
                budget.spend(len(questions))
                left = tuple(_settled(question, known) for question in questions)
                if left not in cases and len(cases) == MOST_REGIONS:
                    complete = False
                else:
                    cases.setdefault(left, {**chosen, column: sample})
    return Regions([Region(tuple(map(bool, answers)), sample) for answers, sample in cases.items()], complete)


def number_cell(number: Fraction) -> Value:
    return Value(money_text(number), number)


def column_of(test: Test) -> str:
    return WHEN if isinstance(test, Season | Dates) else test.column


def _settled(question: Predicate | bool, known: Mapping[Test, bool]) -> Predicate | bool:
    match question:
        case bool():
            return question
        case Not():
            inner = _settled(question.operand, known)
            return not inner if isinstance(inner, bool) else Not(inner)
        case AllOf() | AnyOf():
            decisive = isinstance(question, AnyOf)
            parts = [_settled(operand, known) for operand in question.operands]
            if decisive in parts:
                return decisive
            left = tuple(part for part in parts if not isinstance(part, bool))
            return type(question)(left) if left else not decisive
    return known.get(question, question)


def _listed_in(values: Sequence[Value]) -> Callable[[RegionValue | Day], bool]:
    """`Value.matches` against a whole list at once, since a list of postcodes may run to thousands."""
    numbers = {value.number for value in values}
    spellings = {fold(value.text) for value in values}
    words = {fold(value.text) for value in values if value.number is None}

    def holds(sample: RegionValue | Day) -> bool:
        assert isinstance(sample, RegionValue)
        text, number = sample.value
        return fold(text) in spellings if number is None else number in numbers or fold(text) in words

    return holds


def _holds(test: Test, sample: RegionValue | Day) -> bool:
    match test, sample:
        case Compare(operator=operator, number=bound), RegionValue(number=number):
            return COMPARISONS[operator](number, bound)
        case Season() as season, Day(day=day):
            return season.holds(day)
        case Dates(first=first, last=last, period=period), Day(day=day, real=real):
            when = real or (period and period.as_if(day))
            return when is not None and first <= when <= last
    raise AssertionError(test)


def _cells(tests: Iterable[Test], *, typed: bool) -> Iterator[RegionValue]:
    """A cell may be a number, or text that is spelled like one: `1k` and `1000` are then not the same."""
    values = [value for test in tests if isinstance(test, OneOf) for value in test.values]
    marks = {test.number for test in tests if isinstance(test, Compare)}
    marks |= {value.number for value in values if value.number is not None}
    numbers = _around(sorted(marks))
    spellings = {fold(value.text) for value in values}
    other = next(text for count in range(len(values) + 1) if (text := f"other{count or ''}") not in spellings)
    yield from (RegionValue(number_cell(number), number) for number in numbers)
    yield from (RegionValue(Value(value.text), value.number or ZERO) for value in values)
    yield RegionValue(Value(other), ZERO)
    if not typed:
        texts = [other, *(value.text for value in values if value.number is None)]
        yield from (RegionValue(Value(text, number), number) for text in texts for number in numbers)


def _around(marks: Sequence[Fraction]) -> list[Fraction]:
    """The marks, and a number in each stretch that they cut off."""
    if not marks:
        return []
    between = [
        Fraction(low // 1 + 1) if low // 1 + 1 < high < low + 100 else (low + high) / 2 for low, high in pairwise(marks)
    ]
    above = 2 * marks[-1] if marks[-1] >= 10_000 else marks[-1] + 1
    below = marks[0] / 2 if marks[0] >= 10_000 or 0 < marks[0] < 1 else marks[0] - 1
    return [*marks, *between, above, below]


def _days(tests: Iterable[Test], year: date | None) -> Iterator[Day]:
    """Answers change only at a condition's ends, so the days at and beside them stand for all."""
    ends = [101, 229]
    years = {_LEAP_YEAR}
    for test in tests:
        if isinstance(test, Season):
            ends += [test.first, test.last]
        elif isinstance(test, Dates):
            ends += map(month_day, (test.first, test.last, test.period.start if test.period else test.first))
            years.update(end.year + shift for end in (test.first, test.last) for shift in range(-8, 9))
    days = list(
        dict.fromkeys(month_day(in_year(_LEAP_YEAR, end) + timedelta(shift)) for shift in (0, 1, -1) for end in ends)
    )
    dates = [
        in_year(each, day)
        for each in years
        for day in days
        if MINYEAR <= each <= MAXYEAR and (day != 229 or isleap(each))
    ]
    if year is None:
        yield from (Day(day, None) for day in days)
    else:
        dates += [in_year(year.year + (day < month_day(year)), day) for day in days]
        dates.sort(key=lambda each: (not 0 <= (each - year).days < 365, abs(each - year)))
    yield from (Day(month_day(each), each) for each in dates)
