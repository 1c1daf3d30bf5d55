"""A column of dates: the order of its day, month and year, and its moments."""

import re
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Integers, Moments
from helios_dsl.diagnostics import Diagnostic, HeliosError, error, listed, note
from helios_dsl.losses.dates import checked_dates
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.reading.cells import Array, as_text, converted, encoded
from helios_dsl.losses.reading.options import DateOrder
from helios_dsl.text.dates import PIVOT, TIME, spelling_of

_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?", re.ASCII)
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def iso_timestamps(column: Array) -> Array | None:
    if pa.types.is_timestamp(column.type) or pa.types.is_date32(column.type):
        return column
    return converted(column, pa.timestamp("s")) if pa.types.is_string(column.type) else None


def _days_and_times(column: Array) -> list[tuple[Integers, list[str]]]:
    """Each as codes and labels. Apart, they have few enough distinct values to be read one by one."""
    codes, labels = encoded(as_text(column))
    days = pc.replace_substring_regex(labels, TIME, "")
    times = pc.if_else(pc.equal(days, labels), "0:00", pc.replace_substring_regex(labels, f"^.*?{TIME}", r"\1\2"))
    return [(own[codes], distinct.to_pylist()) for own, distinct in map(encoded, (days, times))]


def seconds_of(time: str) -> int | None:
    if not (clock := _CLOCK.fullmatch(" ".join(time.casefold().split()))):
        return None
    hour, minute, second = (int(field or 0) for field in clock.groups()[:3])
    if hour > (12 if clock[4] else 23) or minute > 59 or second > 59:
        return None
    return 3600 * (hour % 12 + 12 * (clock[4] == "pm") if clock[4] else hour) + 60 * minute + second


class OrderFinder:
    """Narrows down the order of day, month and year, as it is shown more of a column."""

    def __init__(self, name: str, given: DateOrder | None) -> None:
        self._name = name
        self._given = given
        self._possible: list[DateOrder] = []
        self._unclear: tuple[str, str] | None = None
        self._notes: dict[str, Diagnostic] = {}

    @property
    def is_open(self) -> bool:
        """Whether a date has been seen whose order is still to be found."""
        return self._given is None and len(self._possible) > 1

    @property
    def is_settled(self) -> bool:
        return self._given is not None or len(self._possible) == 1

    def add(self, column: Array, origin: Origin) -> None:
        if iso_timestamps(column) is not None:
            return
        (codes, labels), (_, times) = _days_and_times(column)
        if any(re.search("[+-].*[1-9]", time) for time in times):
            self._say("time-zones", "times are taken as written, without their time zones")
        for index, label in enumerate(labels):
            if (spelling := spelling_of(label)) is None:
                continue
            if all(len(field) < 4 for field in spelling.fields):
                self._say("short-years", f"two-digit years are taken as {1900 + PIVOT} to {1999 + PIVOT}")
            if spelling.order or self._given or len(self._possible) == 1:
                continue
            # 26-01-31 may have its year first; 1/31/26 is not written that way.
            orders = self._possible or _ORDERS[: 3 if re.match(r"\d\d([-/])\d\d\1\d\d\b", label) else 2]
            moments = {order: moment for order in orders if (moment := spelling.moment(order))}
            self._possible = list(moments) or self._possible
            if self._unclear is None and len(set(moments.values())) > 1:
                self._unclear = label, origin.place(int(np.argmax(codes == index)))

    def _say(self, code: str, message: str) -> None:
        if code not in self._notes:
            self._notes[code] = note(code, f"in column {self._name}, {message}")

    def order(self) -> tuple[DateOrder | None, list[Diagnostic]]:
        if self.is_open and self._unclear:
            choices = listed((f"--dates {order} ({_WORDS[order]})" for order in self._possible), "or")
            message = "the date {} at {} reads more than one way, and no other date settles it"
            raise error("ambiguous-date", message.format(*self._unclear), f"say which, with {choices}")
        if self._given is None and len(self._possible) == 1:
            self._say("date-order", f"dates are read {_WORDS[self._possible[0]]}, the only order that fits")
        return self._given or next(iter(self._possible), None), list(self._notes.values())


def moments_in(column: Array, order: DateOrder | None) -> Moments:
    """With NaT for a cell that is no date."""
    if (stamps := iso_timestamps(column)) is not None:
        return pc.cast(stamps, pa.timestamp("s")).to_numpy(zero_copy_only=False)
    (day_codes, labels), (time_codes, times) = _days_and_times(column)
    days = np.array([_day(label, order) for label in labels], dtype="datetime64[s]")
    return days[day_codes] + np.array(list(map(seconds_of, times)), dtype="timedelta64[s]")[time_codes]


def read_dates(column: Array, order: DateOrder | None, origin: Origin) -> Moments:
    moments = moments_in(column, order)
    # As a whole number, a missing date is the least of all.
    if np.isnat(moments.view(np.int64).min(initial=0).astype(moments.dtype)):
        row = int(np.argmax(np.isnat(moments)))
        raise _bad_date(as_text(column[row : row + 1])[0].as_py(), order, origin.place(row))
    return checked_dates(moments, origin)


def _day(label: str, order: DateOrder | None) -> datetime | None:
    spelling = spelling_of(label)
    return spelling.moment(order) if spelling else _from_serial(label) if order == "excel" else None


def _from_serial(label: str) -> datetime | None:
    if not re.fullmatch(r"[0-9]{1,6}([.,][0-9]+)?", label):
        return None
    return datetime(1899, 12, 30) + timedelta(seconds=round(86_400 * float(label.replace(",", "."))))


def _bad_date(label: str, order: DateOrder | None, place: str) -> HeliosError:
    hint = "write dates as 2026-09-28; if another column gives the year, --column date= leaves the dates out"
    if not label:
        return error("bad-date", f"the date at {place} is missing", "give every row its date")
    if _from_serial(label):
        hint = (
            "for a spreadsheet's day numbers (46023 is 1 January 2026) use --dates excel; for a year or an order, "
            "use --column trial=NAME or --column sequence=NAME"
        )
    elif order in _WORDS and (spelling := spelling_of(label)) and not spelling.order:
        hint = f"dates are being read {_WORDS[order]}: correct it, or give the order with --dates"
    return error("bad-date", f"the date at {place} is {label[:60]!r}, which is not a calendar date", hint)
