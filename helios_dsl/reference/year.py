"""One trial's rows, as occurrences in time order."""

from collections.abc import Hashable, Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.terms.calendar import Period, inception, month_day, years_in
from helios_dsl.terms.treaty import Row


class Occurrence(NamedTuple):
    rows: tuple[int, ...]
    day: date | None
    # The contract year of the trial, counted from 0.
    year: int = 0


class Year(NamedTuple):
    rows: Sequence[Row]
    occurrences: Sequence[Occurrence]
    # For messages: the trial, and each row if "loss 3" will not do.
    name: str = "this year"
    places: Sequence[str] = ()
    real_dates: bool = True
    # How many contract years the trial has.
    years: int = 1

    def place(self, row: int) -> str:
        return self.places[row] if self.places else f"loss {row + 1} of {self.name}"


def arranged(rows: Sequence[Row], period: Period | None, name: str = "this year") -> Year:
    """The rows as a year. Those of one event are an occurrence, dated by the earliest. Ties keep their order."""
    events: dict[Hashable, list[int]] = {}
    for index, row in enumerate(rows):
        events.setdefault(index if row.event is None else (row.event, row.year), []).append(index)
    timed = []
    for members in events.values():
        moments = [(day, rows[index].time) for index in members if (day := rows[index].day)]
        day, time = min(moments, default=(None, 0))
        in_year = (month_day(day) < inception(period), month_day(day), time) if day else (False, 0, 0)
        sequence = min(rows[index].sequence or Fraction(0) for index in members)
        year = rows[members[0]].year
        timed.append(((year, in_year, sequence), Occurrence(tuple(members), day, year)))
    return Year(
        rows, [occurrence for _, occurrence in sorted(timed, key=lambda pair: pair[0])], name, years=years_in(period)
    )
