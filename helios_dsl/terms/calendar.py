"""Contract years. Each starts on an anniversary of inception, and a trial is one or several."""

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

    def anniversary(self, years: int) -> date:
        """The first day of the contract year that starts so many years after inception."""
        day = in_year(self.start.year + years, month_day(self.start))
        return day + timedelta(days=day.day != self.start.day)

    @property
    def renewal(self) -> date:
        """The first day of the second contract year."""
        return self.anniversary(1)

    @property
    def years(self) -> int:
        return self.year_of(self.end) + 1

    def year_of(self, day: date) -> int:
        """The contract year that holds a date, counted from 0."""
        return day.year - self.start.year - (month_day(day) < month_day(self.start))

    @property
    def is_short(self) -> bool:
        return (self.renewal - self.end).days > 1

    @property
    def days(self) -> tuple[MonthDay, MonthDay]:
        """Its first and last days of the year. One that ends with February takes in another year's 29th."""
        last = month_day(self.end)
        return month_day(self.start), 229 if last == 228 and (self.end + timedelta(days=1)).month == 3 else last

    def as_if(self, day: MonthDay, year: int = 0) -> date:
        """The date that has the given month and day in one of the contract years, counted from 0."""
        return in_year(self.start.year + year + (day < month_day(self.start)), day)


def years_in(period: Period | None) -> int:
    """How many contract years make a trial."""
    return period.years if period else 1


def inception(period: Period | None) -> MonthDay:
    return month_day(period.start) if period else 101


def calendar_year(year: int) -> Period:
    return Period(date(year, 1, 1), date(year, 12, 31))


# Stands for the contract year where neither the contract nor the losses give one. It has 365 days.
COMMON_YEAR = calendar_year(2001)


def time_left(day: MonthDay, period: Period, year: int = 0, own_dates: Period | None = None) -> Fraction:
    """The part of the contract year that remains, or of a contract's own dates, the day itself counted."""
    if own_dates:
        days = (own_dates.end - own_dates.start).days + 1
        return Fraction(min(max((own_dates.end - period.as_if(day, year)).days + 1, 0), days), days)
    start, renewal = period.anniversary(year), period.anniversary(year + 1)
    return Fraction((renewal - period.as_if(day, year)).days, (renewal - start).days)
