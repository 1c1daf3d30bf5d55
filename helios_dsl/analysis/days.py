"""Sets of days of a trial, as the bits of an integer: 366 for each contract year, in the order of the calendar."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import cache, reduce
from operator import and_, or_

from helios_dsl import limits
from helios_dsl.terms.calendar import MonthDay, Period, month_day
from helios_dsl.terms.predicates import AllOf, AnyOf, Dates, Not, Predicate, Season

Days = int
_LEAP_YEAR = 2000
_FIRST_YEAR: Days = (1 << 366) - 1
_YEARS = [_FIRST_YEAR << 366 * year for year in range(limits.YEARS)]
EVERY_DAY: Days = sum(_YEARS)


def whole_years(days: Days) -> Days:
    """All the days of each contract year that holds one of these."""
    return sum(year for year in _YEARS if year & days)


def count_years(days: Days, years: int) -> int:
    """How many of a trial's contract years hold one of these days."""
    return sum(bool(year & days) for year in _YEARS[:years])


@cache
def season(first: MonthDay, last: MonthDay) -> Days:
    start, end = (date(_LEAP_YEAR, *divmod(day, 100)).timetuple().tm_yday for day in (first, last))
    from_start, to_end = _FIRST_YEAR ^ ((1 << start - 1) - 1), (1 << end) - 1
    return (from_start & to_end if start <= end else from_start | to_end) * (EVERY_DAY // _FIRST_YEAR)


@cache
def _read_as_within(first: date, last: date, period: Period) -> Days:
    """The days that stand for a date from `first` to `last` in the period."""
    days = [month_day(date(_LEAP_YEAR, 1, 1) + timedelta(place)) for place in range(366)]
    dates = (period.as_if(day, year) for year in range(period.years) for day in days)
    return sum(1 << place for place, each in enumerate(dates) if first <= each <= last)


def days_of(predicate: Predicate) -> Days:
    """The days on which it may hold."""
    match predicate:
        case Season():
            return season(predicate.first, predicate.last)
        case Dates(as_if=True, period=Period() as period):
            return _read_as_within(predicate.first, predicate.last, period)
        case Dates() if (predicate.last - predicate.first).days < 365:
            days = season(month_day(predicate.first), month_day(predicate.last))
            # A simulated 29 February is read as the 28th in a year that has none.
            return days | season(229, 229) if days & season(228, 228) else days
        case AllOf():
            return reduce(and_, map(days_of, predicate.operands))
        case AnyOf():
            return reduce(or_, map(days_of, predicate.operands))
        case Not(operand=Season() as excluded):
            return EVERY_DAY ^ days_of(excluded)
    return EVERY_DAY


def parts_of_year(seasons: Iterable[Days]) -> list[Days]:
    """The year cut so that each season holds either all of a part or none of it."""
    parts = [EVERY_DAY]
    for days in dict.fromkeys(seasons):
        parts = [side for part in parts for side in (part & days, part & ~days) if side]
    return parts
