"""Sets of days of the year, as the bits of an integer."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import cache, reduce
from operator import and_, or_

from helios_dsl.terms.calendar import MonthDay, month_day
from helios_dsl.terms.predicates import AllOf, AnyOf, Dates, Not, Predicate, Season

Days = int
_LEAP_YEAR = 2000
EVERY_DAY: Days = (1 << 366) - 1


def day_of(days: Days) -> MonthDay:
    """The first of them in the calendar."""
    return month_day(date(_LEAP_YEAR, 1, 1) + timedelta((days & -days).bit_length() - 1))


@cache
def season(first: MonthDay, last: MonthDay) -> Days:
    start, end = (date(_LEAP_YEAR, *divmod(day, 100)).timetuple().tm_yday for day in (first, last))
    from_start, to_end = EVERY_DAY ^ ((1 << start - 1) - 1), (1 << end) - 1
    return from_start & to_end if start <= end else from_start | to_end


def days_of(predicate: Predicate) -> Days:
    """The days on which it may hold."""
    match predicate:
        case Season():
            return season(predicate.first, predicate.last)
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


def parts_of_year(seasons: Iterable[Days], year: Days = EVERY_DAY) -> list[Days]:
    """The year cut so that each season holds either all of a part or none of it."""
    parts = [year]
    for days in dict.fromkeys(seasons):
        parts = [side for part in parts for side in (part & days, part & ~days) if side]
    return parts
