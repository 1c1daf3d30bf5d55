"""The kinds of loss that `where` and `during` conditions can tell apart, with an invented sample of each.

`_samples` finds the cases of one column. A proof needs all their combinations, so `regions_of` merges those on which
whole conditions agree, and spends a budget. A search needs only a few, so `kinds_of_loss` lists the likeliest as rows.
"""

from calendar import isleap
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import MAXYEAR, MINYEAR, date, timedelta
from fractions import Fraction
from itertools import islice, pairwise, product
from typing import NamedTuple, TypeVar, assert_never

from helios_dsl.terms import nodes
from helios_dsl.terms.calendar import COMMON_YEAR, MonthDay, Period, in_year, month_day, years_in
from helios_dsl.terms.needs import columns_read, factors_in
from helios_dsl.terms.nodes import Factor, HourPeriods, Select, Term, Total
from helios_dsl.terms.payoff import ONE, ZERO
from helios_dsl.terms.predicates import (
    ColumnDates,
    Compare,
    Dates,
    OneOf,
    Predicate,
    Season,
    Test,
    Value,
    settled,
    tests_in,
)
from helios_dsl.terms.treaty import Row
from helios_dsl.text.money import money_text
from helios_dsl.text.numbers import decimal_text

MOST_KINDS = 200
MOST_REGIONS = 600
# Stands for the occurrence's date among the columns. No column's key has a space.
WHEN = "the date"
_LEAP_YEAR = 2028
# Far above any amount that can be written.
VAST = Fraction(10**80)


class RegionValue(NamedTuple):
    value: Value
    # What `<` and `>` read. An answer that hangs on a cell with no number is refused, so any number will do there.
    number: Fraction


class Day(NamedTuple):
    day: MonthDay
    # None in a simulated year.
    real: date | None
    # The contract year of its trial, counted from 0.
    year: int = 0


_Sample = TypeVar("_Sample", bound=RegionValue | Day)


class Region(NamedTuple):
    """The answer of each condition, and a loss that gets those answers."""

    answers: tuple[bool, ...]
    sample: Mapping[str, RegionValue | Day]


class Regions(NamedTuple):
    found: list[Region]
    # Whether every loss lies in one of them.
    complete: bool


def number(amount: Fraction) -> Value:
    return Value(decimal_text(amount), amount)


def number_cell(amount: Fraction) -> Value:
    return Value(money_text(amount), amount)


def column_of(test: Test) -> str:
    return WHEN if isinstance(test, Season | Dates) else test.column


def reading_of(test: Test) -> str:
    """What a test reads, for a proof. A column read as dates, or as dates that move, counts as another column."""
    return f"{test.column} as dates in {test.moves_into}" if isinstance(test, ColumnDates) else column_of(test)


def predicates_in(terms: Iterable[Term]) -> list[Predicate]:
    return [term.condition for term in terms if isinstance(term, Select)]


def keys_in(terms: Iterable[Term]) -> set[str]:
    """The columns by which rows are grouped or counted."""
    return {key for term in terms if isinstance(term, Total | HourPeriods) for key in columns_read(term)}


def values_read(terms: Iterable[Term]) -> set[str]:
    """The columns whose values matter, and not only whether two rows agree in them."""
    return {key for term in terms if not isinstance(term, Total | HourPeriods) for key in columns_read(term)}


def holds(predicate: Predicate, row: Row) -> bool:
    def answer(test: Test) -> bool:
        if isinstance(test, OneOf | Compare | ColumnDates):
            return bool(test.holds(row.cells[test.column]))
        assert row.day is not None
        return _passes(test, Day(month_day(row.day), row.day, row.year))

    return settled(predicate, answer) is True


def kinds_of_loss(predicates: Iterable[Predicate], period: Period | None, terms: Iterable[Term] = ()) -> list[Row]:
    """Rows with no loss yet, those that pass most tests first. There may be more if MOST_KINDS are given.

    Columns that `terms` take a share from get the values that cede the most, and an index stands at its base.
    """
    tests = _by_column(predicates, column_of)
    dated = tests.pop(WHEN, [])
    choices: dict[str, list[Value]] = {column: [] for column in tests}
    for factor in dict.fromkeys(factors_in(terms)):
        for column in factor.columns:
            choices.setdefault(column, []).extend(map(number, _ceding_most(factor)))
    for column, own in tests.items():
        values = (cell.value for cell in _most_passed_first(own, _cells(own, typed=True)))
        choices[column] += [value if value.number is None else number(value.number) for value in values]
    first = min((test.first for test in dated if isinstance(test, Dates)), default=None)
    year = period or (Period(first, first) if first else COMMON_YEAR)
    offered = [Day(month_day(year.start), year.start), *_days(dated, year)] if dated else []
    within = (each for each in offered if each.real and year.start <= each.real < year.anniversary(year.years))
    days = _most_passed_first(dated, within) or [Day(month_day(year.start), year.start)]
    combinations = product(*map(dict.fromkeys, choices.values()))
    tables = (dict(zip(choices, cells, strict=True)) for cells in combinations)
    rows = (Row(ZERO, cells, day=day.real, year=day.year) for cells in tables for day in days)
    return list(islice(rows, MOST_KINDS))


def regions_of(predicates: Sequence[Predicate], spend: Callable[[int], None], period: Period | None = None) -> Regions:
    """Settles one column at a time, and merges the cases that leave the same questions open. It spends its steps.

    Given a `period`, it offers only samples that can be typed in, and dates of that period first.
    """
    cases: dict[tuple[Predicate | bool, ...], dict[str, RegionValue | Day]] = {tuple(predicates): {}}
    complete = True
    for column, own in _by_column(predicates, column_of if period else reading_of).items():
        offered: list[RegionValue | Day] = []
        for sample in _days(own, period) if column == WHEN else _cells(own, typed=period is not None):
            spend(1 + len(own) // 4)
            offered.append(sample)
        earlier, cases = cases, {}
        for passed, sample in _samples(own, offered):
            known = {test: index in passed for index, test in enumerate(own)}
            for questions, chosen in earlier.items():
                spend(len(questions))
                left = tuple(each if isinstance(each, bool) else settled(each, known.get) for each in questions)
                if left not in cases and len(cases) == MOST_REGIONS:
                    complete = False
                else:
                    cases.setdefault(left, {**chosen, column: sample})
    return Regions([Region(tuple(map(bool, answers)), sample) for answers, sample in cases.items()], complete)


def _by_column(predicates: Iterable[Predicate], name: Callable[[Test], str]) -> dict[str, list[Test]]:
    found: dict[str, list[Test]] = {}
    for test in dict.fromkeys(test for predicate in predicates for test in tests_in(predicate)):
        found.setdefault(name(test), []).append(test)
    return found


def _ceding_most(factor: Factor) -> list[Fraction]:
    match factor:
        case nodes.ColumnShare() | nodes.TimeLeft():
            return [ONE]
        case nodes.SurplusShare(retention=retention, capacity=capacity):
            return [retention + (retention * 10**30 if capacity is None else capacity) or ONE]
        case nodes.Deflator(base=base):
            return [ONE if isinstance(base, str) else base]
        case nodes.ColumnAmount():
            # It may be a limit or an attachment.
            return [VAST, ZERO]
    assert_never(factor)


def _samples(tests: Sequence[Test], offered: Iterable[_Sample]) -> Iterator[tuple[frozenset[int], _Sample]]:
    """The first sample for each way in which one column's tests come out, with the places of those that it passes."""
    # This is `Value.matches` by index, since a list of postcodes may run to thousands.
    by_text: dict[str, set[int]] = defaultdict(set)
    by_number: dict[Fraction | str, set[int]] = defaultdict(set)
    for index, test in enumerate(tests):
        for value in test.values if isinstance(test, OneOf) else ():
            by_text[value.folded].add(index)
            by_number[value.folded if value.number is None else value.number].add(index)
    others = [(index, test) for index, test in enumerate(tests) if not isinstance(test, OneOf)]
    seen = set()
    for sample in offered:
        passed = frozenset(index for index, test in others if _passes(test, sample))
        if isinstance(sample, RegionValue):
            text, amount = sample.value.folded, sample.value.number
            passed |= by_text[text] if amount is None else by_number[amount] | by_number[text]
        if passed not in seen:
            seen.add(passed)
            yield passed, sample


def _most_passed_first(tests: Sequence[Test], offered: Iterable[_Sample]) -> list[_Sample]:
    found = islice(_samples(tests, offered), 2 * MOST_KINDS)
    return [sample for _, sample in sorted(found, key=lambda pair: -len(pair[0]))]


def _passes(test: Compare | ColumnDates | Season | Dates, sample: RegionValue | Day) -> bool:
    match test, sample:
        case Compare() as compare, RegionValue(number=amount):
            return bool(compare.holds(Value("", amount)))
        case ColumnDates() as dates, RegionValue(value=value):
            return bool(dates.holds(value))
        case Season() as season, Day(day=day):
            return season.holds(day)
        case Dates(first=first, last=last, period=period, as_if=as_if), Day(day=day, real=real, year=year):
            when = real if real and not as_if else period and period.as_if(day, year)
            return when is not None and first <= when <= last
    raise AssertionError(test)


def _cells(tests: Sequence[Test], *, typed: bool) -> Iterator[RegionValue]:
    """Cells to try: numbers, and text that is spelled like one, where `1k` and `1000` are not the same."""
    values = [value for test in tests if isinstance(test, OneOf) for value in test.values]
    marks = {test.number for test in tests if isinstance(test, Compare)}
    marks |= {value.number for value in values if value.number is not None}
    numbers = _around(sorted(marks))
    spellings = {value.folded for value in values}
    other = next(text for count in range(len(values) + 1) if (text := f"other{count or ''}") not in spellings)
    # A test of dates refuses any other cell, so it is given none.
    if ends := [end.toordinal() for x in tests if isinstance(x, ColumnDates) for end in (x.first, x.last)]:
        last = date.max.toordinal()
        days = (end + shift for shift in (0, 1, -1) for end in ends if 1 < end < last)
        texts = [*(date.fromordinal(day).isoformat() for day in days), *(value.text for value in values), "2026-01-01"]
        yield from (RegionValue(Value(text), ZERO) for text in texts)
        return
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


def _days(tests: Sequence[Test], period: Period | None) -> Iterator[Day]:
    """The days at and beside the conditions' ends. Answers change only there, so these stand for all."""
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
    if period is None:
        count = max((years_in(test.period) for test in tests if isinstance(test, Dates)), default=1)
        for year in range(count):
            yield from (Day(day, None, year) for day in days)
            yield from (Day(month_day(each), each, year) for each in dates)
        return
    start, end = period.start, period.anniversary(period.years)
    dates += [period.as_if(day, year) for year in range(period.years) for day in days]
    if period.years > 1:
        # Losses typed in for several years must lie in the period.
        dates = [each for each in dates if start <= each < end]
    dates.sort(key=lambda each: (not start <= each < end, abs(each - start)))
    yield from (Day(month_day(each), each, period.year_of(each) if period.years > 1 else 0) for each in dates)
