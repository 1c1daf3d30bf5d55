"""The calendar, for whole arrays of dates."""

import re
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Integers, Moments
from helios_dsl.diagnostics import error
from helios_dsl.losses.origin import Origin
from helios_dsl.terms.calendar import MonthDay

SECONDS_IN_DAY = 86_400
_ZONE = re.compile(r"(:\d\d(?:\.\d+)?) ?(?:Z|[+-]\d\d:?(?:\d\d)?)$")
_EARLIEST, _LATEST = np.array(["0001-01-01", "9998-01-01"], "datetime64[s]").view(np.int64)


def checked_dates(given: NDArray[Any], origin: Origin, *, copy: bool = False) -> Moments:
    """The dates, to the second."""
    hint = "give dates as datetime64, as date objects, or as text such as 2026-09-28"
    if given.dtype.kind in "iufb" and len(given):
        raise error("bad-date", "the dates are plain numbers", f"{hint}; a number that gives order is a sequence")
    if given.dtype.kind != "M":
        cells = given.tolist()
        for row, cell in enumerate(cells):
            # numpy would read "20260928" as a year, and "2026" as a date.
            if isinstance(cell, int | float) or (isinstance(cell, str) and cell.count("-") < 2):
                raise error("bad-date", f"the date at {origin.place(row)} is {cell!r}", hint)
            # It would also move a local time to UTC, and perhaps to another year.
            if isinstance(cell, datetime):
                cells[row] = cell.replace(tzinfo=None) if cell == cell else None
            elif isinstance(cell, str):
                cells[row] = _ZONE.sub(r"\1", cell.strip())
        given = np.array(cells, dtype=object)
    try:
        dates = given.astype("datetime64[s]", copy=copy)
    except (ValueError, TypeError) as cause:
        raise error("bad-date", f"a date in {origin.name} cannot be read: {cause}", hint) from None
    # As a whole number, a missing date is the least of all.
    seconds = dates.view(np.int64)
    if seconds.min(initial=0) < _EARLIEST or seconds.max(initial=0) >= _LATEST:
        faulty = (seconds < _EARLIEST) | (seconds >= _LATEST)
        row = int(np.argmax(faulty))
        if np.isnat(dates[row]):
            raise error("bad-date", f"the date at {origin.place(row)} is missing", "give every row its date")
        message = f"the date at {origin.place(row)} is outside the years 1 to 9997"
        raise error("bad-date", message, "correct it; where there is a trial column, any one year will do")
    return dates


def has_times(dates: Moments) -> bool:
    """Whether any of the first dates is not at midnight."""
    return bool((dates[:10_000].astype("datetime64[s]", copy=False).view(np.int64) % SECONDS_IN_DAY).any())


def years_and_days(dates: Moments) -> tuple[Integers, Integers]:
    """Each date's year and MonthDay."""
    days = dates.astype("datetime64[s]", copy=False).view(np.int64) // SECONDS_IN_DAY
    if len(days) and (earliest := int(days.min())) + len(days) > (latest := int(days.max())) + 1:
        # Calendar conversion is slow, so convert each distinct day once.
        years, month_days = _converted(np.arange(earliest, latest + 1))
        days -= earliest
        return years[days], month_days[days]
    return _converted(days)


def _converted(day_numbers: Integers) -> tuple[Integers, Integers]:
    days = day_numbers.astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    years, month = np.divmod(months.view(np.int64), 12)
    month_days = 100 * (month + 1) + (days - months).astype(np.int64) + 1
    return (years + 1970).astype(np.int16), month_days.astype(np.int16)


def contract_years(dates: Moments, inception: MonthDay) -> Integers:
    """The year in which each date's contract year starts."""
    years, days = years_and_days(dates)
    return years.astype(np.intp) - (days < inception)


def years_later(dates: Moments, years: Integers) -> Moments:
    """Where there is no 29 February, it is the 28th."""
    months = dates.astype("datetime64[M]")
    moved = (months + 12 * years) + (dates - months)
    return moved - np.timedelta64(1, "D") * (moved >= months + 12 * years + 1)


def time_in_year(dates: Moments, inception: MonthDay) -> Integers:
    """A number that rises through the contract year. It is as small as the dates allow, since that sorts faster."""
    seconds = dates.view(np.int64)
    if not len(seconds):
        return seconds
    days = seconds // SECONDS_IN_DAY
    has_times = (days * SECONDS_IN_DAY != seconds).any()
    first, last = contract_years(np.array([seconds.min(), seconds.max()]).view(dates.dtype), inception)
    if first == last:
        return seconds - seconds.min() if has_times else days
    month_days = years_and_days(dates)[1].astype(np.int64)
    month_days += 1300 * (month_days < inception)
    return month_days * SECONDS_IN_DAY + seconds % SECONDS_IN_DAY if has_times else month_days
