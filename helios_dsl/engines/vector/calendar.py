"""Tests and factors that read dates, for the occurrences of a block."""

from datetime import date
from functools import lru_cache

import numpy as np

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.engines.suitability import remembered
from helios_dsl.engines.vector.block import Block
from helios_dsl.losses.dates import years_and_days
from helios_dsl.terms.calendar import COMMON_YEAR, Period, calendar_year, month_day, time_left
from helios_dsl.terms.nodes import OCCURRENCE, YEAR, Grain, Resolution, TimeLeft
from helios_dsl.terms.predicates import ColumnDates, Dates, Season, day_in

_LEAP_YEAR = calendar_year(2000)
_MONTH_DAYS = years_and_days(np.arange("2000-01-01", "2001-01-01", dtype="datetime64[D]"))[1].tolist()
# A table by day has this many places for each contract year.
_PLACES = max(_MONTH_DAYS) + 1


def during(test: Season | Dates, block: Block) -> Flags:
    years, days = _years_and_days(block)
    if isinstance(test, Season):
        return test.holds(days)
    if test.period is None or (block.layout.real_dates and not test.as_if):
        return _between(years.astype(np.int32) * 10_000 + days, test)
    return _between(_as_if(test.period), test).take(_places(days, block))


def column_days(column: str, block: Block, grain: Grain) -> Integers:
    """Each amount's date in a column as a number like 20261231, or 0 where it has none."""
    codes, labels = block.layout.columns[column].coded
    by_label = remembered(
        block.layout, ("days", column), lambda: np.array([_number(day_in(label)) for label in labels], np.int32)
    )
    return by_label.take(block.read(codes, grain))


def column_between(test: ColumnDates, days: Integers, block: Block, grain: Grain) -> Flags:
    """`days` is what `column_days` gives."""
    if test.moves_into and block.layout.real_dates:
        own_years, own_days = _years_and_days(block)
        moves = _as_if(test.moves_into).take(_places(own_days, block)) // 10_000 - own_years
        moved = days + 10_000 * block.repeated(moves, OCCURRENCE, grain)
        moved -= (days % 10_000 == 229) & ~_is_leap(moved // 10_000)
        return _between(moved, test) & (days > 0)
    return _between(days, test)


def part_left(factor: TimeLeft, block: Block) -> Floats:
    years, days = _years_and_days(block)
    if factor.period or not block.layout.real_dates:
        return _part_left(factor.period or COMMON_YEAR, factor.own_dates).take(_places(days, block))
    return np.where(_is_leap(years), _part_left(_LEAP_YEAR, None)[days], _part_left(COMMON_YEAR, None)[days])


def _years_and_days(block: Block) -> tuple[Integers, Integers]:
    assert block.layout.dates is not None
    return years_and_days(block.layout.dates[block.parts[Resolution.OCCURRENCE]])


def _places(days: Integers, block: Block) -> Integers:
    """Where each occurrence is in a table by contract year and day."""
    return block.owners(OCCURRENCE, YEAR) % block.layout.years * _PLACES + days if block.year == YEAR else days


def _is_leap(years: Integers) -> Flags:
    return (years % 4 == 0) & ((years % 100 != 0) | (years % 400 == 0))


def _number(day: date | None) -> int:
    return 0 if day is None else 10_000 * day.year + month_day(day)


def _between(days: Integers, test: Dates | ColumnDates) -> Flags:
    return (days >= _number(test.first)) & (days <= _number(test.last))


@lru_cache(maxsize=16)
def _as_if(period: Period) -> Integers:
    table = np.zeros((period.years, _PLACES), np.int32)
    table[:, _MONTH_DAYS] = [[_number(period.as_if(day, year)) for day in _MONTH_DAYS] for year in range(period.years)]
    return table.ravel()


@lru_cache(maxsize=16)
def _part_left(period: Period, own_dates: Period | None) -> Floats:
    table = np.zeros((period.years, _PLACES))
    for year in range(period.years):
        table[year, _MONTH_DAYS] = [float(time_left(day, period, year, own_dates)) for day in _MONTH_DAYS]
    return table.ravel()
