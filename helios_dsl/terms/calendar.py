"""The contract year. Every trial is one, and starts on the anniversary of inception."""

from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

# A day of the year is the number 100 * month + day, so 1 July is 701.
MonthDay = int


def month_day(day: date) -> MonthDay:
    return 100 * day.month + day.day


def in_year(year: int, day: MonthDay) -> date:
    """That day of that year. Where there is no 29 February, it is the 28th."""
    month, number = divmod(day, 100)
    try:
        return date(year, month, number)
    except ValueError:
        return date(year, month, number - 1)


class Period(NamedTuple):
    start: date
    end: date

    @property
    def renewal(self) -> date:
        """The first day of the next contract year."""
        anniversary = in_year(self.start.year + 1, month_day(self.start))
        return anniversary + timedelta(days=anniversary.day != self.start.day)

    @property
    def is_short(self) -> bool:
        return (self.renewal - self.end).days > 1

    def as_if(self, day: MonthDay) -> date:
        """The date of this contract year that has the given month and day."""
        return in_year(self.start.year + (day < month_day(self.start)), day)


def inception(period: Period | None) -> MonthDay:
    return month_day(period.start) if period else 101


def calendar_year(year: int) -> Period:
    return Period(date(year, 1, 1), date(year, 12, 31))


# Stands for the contract year where neither the contract nor the losses give one. It has 365 days.
COMMON_YEAR = calendar_year(2001)


def time_left(day: MonthDay, period: Period) -> Fraction:
    """The part of the contract year that remains, the day itself counted."""
    return Fraction((period.renewal - period.as_if(day)).days, (period.renewal - period.start).days)
