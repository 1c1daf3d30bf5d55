"""The kinds of loss that `where` and `during` conditions can tell apart, with an invented sample of each.

`_samples` finds the cases of one column. `kinds_of_loss` lists their combinations as rows, and `regions_of` merges
those on which whole conditions agree.
"""

from calendar import isleap
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import MAXYEAR, MINYEAR, date, timedelta
from fractions import Fraction
from itertools import islice, pairwise, product
from typing import NamedTuple, TypeVar

from helios_dsl.terms.amounts import decimal_text, money_text
from helios_dsl.terms.calendar import COMMON_YEAR, MonthDay, Period, in_year, month_day
from helios_dsl.terms.nodes import Factor, Select, SurplusShare, Term, Weigh
from helios_dsl.terms.payoff import ONE, ZERO
from helios_dsl.terms.predicates import Compare, Dates, OneOf, Predicate, Season, Test, Value, settled, tests_in
from helios_dsl.terms.treaty import Row

MOST_KINDS = 200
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


def predicates_in(terms: Iterable[Term]) -> list[Predicate]:
    return [term.condition for term in terms if isinstance(term, Select)]


def holds(predicate: Predicate, row: Row) -> bool:
    def answer(test: Test) -> bool:
        if isinstance(test, OneOf | Compare):
            return bool(test.holds(row.cells[test.column]))
        assert row.day is not None
        return _passes(test, Day(month_day(row.day), row.day))  # type: ignore  # PENDING

    return settled(predicate, answer) is True


def kinds_of_loss(predicates: Iterable[Predicate], period: Period | None, terms: Iterable[Term] = ()) -> list[Row]:
    """Rows with no loss yet, those that pass most tests first. There may be more if MOST_KINDS are given.

    Columns that `terms` take a share from get the values that cede the most.
    """
    tests = _by_column(predicates)
    dated = tests.pop(WHEN, [])
    choices: dict[str, list[Value]] = {column: [] for column in tests}
    for factor in dict.fromkeys(term.factor for term in terms if isinstance(term, Weigh)):
        for column in factor.columns:
            choices.setdefault(column, []).append(number(_ceding_most(factor)))
    for column, own in tests.items():
        values = (cell.value for cell in _most_passed_first(own, _cells(own, typed=True)))
        choices[column] += [value if value.number is None else number(value.number) for value in values]
    first = min((test.first for test in dated if isinstance(test, Dates)), default=None)
    year = period or (Period(first, first) if first else COMMON_YEAR)
    offered = [Day(month_day(year.start), year.start), *_days(dated, year.start)] if dated else []
    within = (each for each in offered if each.real and year.start <= each.real < year.renewal)
    days = [each.real for each in _most_passed_first(dated, within)] or [year.start]
    combinations = product(*map(dict.fromkeys, choices.values()))
    rows = (Row(ZERO, dict(zip(choices, cells, strict=True)), day=day) for cells in combinations for day in days)
    return list(islice(rows, MOST_KINDS))


def regions_of(predicates: Sequence[Predicate], spend: Callable[[int], None], year: date | None = None) -> Regions:
    """Settles one column at a time, and merges the cases that leave the same questions open. It spends its steps.

    Given the first day of a `year`, it offers only samples that can be typed in, and dates of that year first.
    """
    cases: dict[tuple[Predicate | bool, ...], dict[str, RegionValue | Day]] = {tuple(predicates): {}}
    complete = True
    for column, own in _by_column(predicates).items():
        offered: list[RegionValue | Day] = []
        for sample in _days(own, year) if column == WHEN else _cells(own, typed=year is not None):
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


def _by_column(predicates: Iterable[Predicate]) -> dict[str, list[Test]]:
    found: dict[str, list[Test]] = {}
    for test in dict.fromkeys(test for predicate in predicates for test in tests_in(predicate)):
        found.setdefault(column_of(test), []).append(test)
    return found


def _ceding_most(factor: Factor) -> Fraction:
    if not isinstance(factor, SurplusShare):
        return ONE
    return factor.retention + (factor.retention * 10**30 if factor.capacity is None else factor.capacity) or ONE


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
        passed = frozenset(index for index, test in others if _passes(test, sample))  # type: ignore  # PENDING
        if isinstance(sample, RegionValue):
            text, amount = sample.value.folded, sample.value.number
            passed |= by_text[text] if amount is None else by_number[amount] | by_number[text]
        if passed not in seen:
            seen.add(passed)
            yield passed, sample


def _most_passed_first(tests: Sequence[Test], offered: Iterable[_Sample]) -> list[_Sample]:
    found = islice(_samples(tests, offered), 2 * MOST_KINDS)
    return [sample for _, sample in sorted(found, key=lambda pair: -len(pair[0]))]


def _passes(test: Compare | Season | Dates, sample: RegionValue | Day) -> bool:
    match test, sample:
        case Compare() as compare, RegionValue(number=amount):
            return bool(compare.holds(Value("", amount)))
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
    spellings = {value.folded for value in values}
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
