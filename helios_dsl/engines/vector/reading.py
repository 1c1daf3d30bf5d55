"""What stages read from the table's columns and dates: conditions, factors and other amounts."""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import HeliosError
from helios_dsl.engines.vector.block import Block
from helios_dsl.losses.dates import years_and_days
from helios_dsl.losses.layout import Layout
from helios_dsl.terms import faults
from helios_dsl.terms.calendar import COMMON_YEAR, Period, calendar_year, time_left
from helios_dsl.terms.nodes import OCCURRENCE, RISK, ColumnShare, Grain, Resolution, Subject, Term, TimeLeft, Weigh
from helios_dsl.terms.predicates import COMPARISONS, AllOf, AnyOf, Compare, Dates, Not, OneOf, Predicate, Season, fold

_MOST_COMPARISONS = 6
_LEAP_YEAR = calendar_year(2000)
_MONTH_DAYS = years_and_days(np.arange("2000-01-01", "2001-01-01", dtype="datetime64[D]"))[1].tolist()


class Verdict(NamedTuple):
    """Where a condition surely holds, and where it may. They differ only where a number is blank."""

    surely: Flags
    perhaps: Flags


class Reading:
    """Shared by all the blocks of one layout."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._matching_labels: dict[OneOf, Flags] = {}

    def amounts(self, term: Subject, block: Block) -> Floats:
        if term.column is None:
            return block.read(self._layout.loss, RISK)
        values = self.numbers(term.column, block, term.grain)
        if not (sound := (values >= 0) & (values <= limits.LARGEST_LOSS)).all():
            raise self.bad_cell(term.column, ~sound, block, term, faults.AMOUNT)
        return values

    def numbers(self, column: str, block: Block, grain: Grain) -> Floats:
        numbers = self._layout.columns[column].numbers
        assert numbers is not None
        return block.read(numbers, grain)

    def bad_cell(self, column: str, faulty: Flags, block: Block, term: Term, wanted: str) -> HeliosError:
        grain = term.inputs[0].grain if term.inputs else term.grain
        row = block.table_row(grain, int(np.argmax(faulty)))
        text = self._layout.columns[column].spelled(row)
        return faults.bad_cell(column, text, self._layout.place(row), wanted, term.span)

    def factor(self, term: Weigh, block: Block) -> tuple[Floats, Flags | None]:
        """The factors, and where the table gives no usable one (and the factor is 0)."""
        factor = term.factor
        if isinstance(factor, TimeLeft):
            return block.repeated(self._time_left(factor.period, block), OCCURRENCE, term.grain), None
        values = self.numbers(factor.column, block, term.grain)
        least, most, unusable = (
            values.min(initial=1),
            1 if isinstance(factor, ColumnShare) else limits.LARGEST_LOSS,
            None,
        )
        if not (least >= 0 and values.max(initial=0) <= most):
            unusable = ~((values >= 0) & (values <= most))
            values, least = np.where(unusable, 0.0, values), 0
        if isinstance(factor, ColumnShare):
            return values, unusable
        ceded = values - float(factor.retention)  # type: ignore  # PENDING
        ceded.clip(0.0, np.inf if factor.capacity is None else float(factor.capacity), out=ceded)  # type: ignore  # PENDING
        return np.divide(ceded, values, out=ceded, where=True if least > 0 else values > 0), unusable

    def verdict(self, predicate: Predicate, block: Block, grain: Grain) -> Verdict:
        match predicate:
            case Not():
                surely, perhaps = self.verdict(predicate.operand, block, grain)
                never = ~perhaps
                return Verdict(never, never if surely is perhaps else ~surely)
            case AllOf() | AnyOf():
                join = np.logical_and if isinstance(predicate, AllOf) else np.logical_or
                verdicts = (self.verdict(operand, block, grain) for operand in predicate.operands)
                return reduce(lambda one, other: _joined(join, one, other), verdicts)
            case Compare():
                numbers = self.numbers(predicate.column, block, grain)
                holds = COMPARISONS[predicate.operator](numbers, float(predicate.number))
                blank = np.isnan(numbers)
                return Verdict(holds, holds | blank if blank.any() else holds)
            case OneOf():
                holds = self._one_of(predicate, block, grain)
            case _:
                holds = block.repeated(self._during(predicate, block), OCCURRENCE, grain)  # type: ignore  # PENDING
        return Verdict(holds, holds)

    def _one_of(self, test: OneOf, block: Block, grain: Grain) -> Flags:
        column = self._layout.columns[test.column]
        numbers = [float(value.number) for value in test.values if value.number is not None]
        if numbers and column.numbers is None:
            numbers = []
        holds = np.isin(self.numbers(test.column, block, grain), numbers) if numbers else None
        if holds is not None and len(numbers) == len(test.values):
            return holds
        codes, labels = column.coded
        if test not in self._matching_labels:
            texts = {fold(value.text) for value in test.values if value.number is None or not numbers}
            self._matching_labels[test] = np.array([fold(label) in texts for label in labels], bool)
        as_text = _among(block.read(codes, grain), self._matching_labels[test])
        return as_text if holds is None else holds | as_text

    def _years_and_days(self, block: Block) -> tuple[Integers, Integers]:
        assert self._layout.dates is not None
        return years_and_days(self._layout.dates[block.parts[Resolution.OCCURRENCE]])

    def _during(self, test: Season | Dates, block: Block) -> Flags:
        years, days = self._years_and_days(block)
        if isinstance(test, Season):
            return test.holds(days)
        if self._layout.real_dates or test.period is None:
            numbers = years.astype(np.int32) * 10_000 + days
            first, last = (10_000 * end.year + 100 * end.month + end.day for end in (test.first, test.last))
            return (numbers >= first) & (numbers <= last)
        return np.isin(days, [day for day in _MONTH_DAYS if test.first <= test.period.as_if(day) <= test.last])

    def _time_left(self, period: Period | None, block: Block) -> Floats:
        years, days = self._years_and_days(block)
        if period or not self._layout.real_dates:
            return _time_left_by_day(period or COMMON_YEAR)[days]
        leap = (years % 4 == 0) & ((years % 100 != 0) | (years % 400 == 0))
        return np.where(leap, _time_left_by_day(_LEAP_YEAR)[days], _time_left_by_day(COMMON_YEAR)[days])


def _among(codes: Integers, is_chosen: Flags) -> Flags:
    """Whether each code is a chosen one. A comparison takes a tenth of the time of a look-up."""
    if not 0 < len(chosen := np.flatnonzero(is_chosen).tolist()) <= _MOST_COMPARISONS:
        return is_chosen.take(codes)
    return reduce(np.logical_or, (codes == code for code in chosen))


def _joined(join: np.ufunc, one: Verdict, other: Verdict) -> Verdict:
    surely = join(one.surely, other.surely)
    certain = one.surely is one.perhaps and other.surely is other.perhaps
    return Verdict(surely, surely if certain else join(one.perhaps, other.perhaps))


@lru_cache(maxsize=16)
def _time_left_by_day(period: Period) -> Floats:
    table = np.zeros(max(_MONTH_DAYS) + 1)
    table[_MONTH_DAYS] = [float(time_left(day, period)) for day in _MONTH_DAYS]
    return table
