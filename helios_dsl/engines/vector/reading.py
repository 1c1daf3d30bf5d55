"""What stages read from the table's columns and dates: conditions, factors and other amounts."""

from functools import reduce
from typing import NamedTuple, assert_never

import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import HeliosError
from helios_dsl.engines.vector import calendar
from helios_dsl.engines.vector.block import Block
from helios_dsl.engines.vector.residue import RELATIVE
from helios_dsl.losses.layout import Layout
from helios_dsl.terms import faults
from helios_dsl.terms.nodes import (
    OCCURRENCE,
    RISK,
    ColumnAmount,
    ColumnShare,
    Deflator,
    Factor,
    Grain,
    Subject,
    SurplusShare,
    Term,
    TimeLeft,
)
from helios_dsl.terms.predicates import (
    COMPARISONS,
    AllOf,
    AnyOf,
    ColumnDates,
    Compare,
    Dates,
    Not,
    OneOf,
    Predicate,
    Season,
    Test,
    fold_text,
)

_MOST_COMPARISONS = 6
# Dividing by a smaller index could overflow.
_LEAST_INDEX = 1 / limits.LARGEST_LOSS


class Verdict(NamedTuple):
    """Where a condition surely holds, and where it may. They differ only where a number or a date is missing."""

    surely: Flags
    perhaps: Flags


class Unusable(NamedTuple):
    """The amounts whose cell in a column is not what is `wanted`."""

    amounts: Flags
    column: str
    wanted: str


class Reading:
    """Shared by all the blocks of one layout."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._matching_labels: dict[OneOf, Flags] = {}

    def amounts(self, term: Subject, block: Block) -> Floats:
        if term.column is None:
            return block.read(self._layout.loss, RISK)
        values = self.numbers(term.column, block, term.grain)
        if term.expenses and np.isnan(values.min(initial=0)):
            values = np.where(np.isnan(values), 0.0, values)
        if not (values.min(initial=0) >= 0 and values.max(initial=0) <= limits.LARGEST_LOSS):
            sound = (values >= 0) & (values <= limits.LARGEST_LOSS)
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

    def factor(self, factor: Factor, block: Block, grain: Grain) -> tuple[Floats, list[Unusable]]:
        """The factors, and the cells that give no usable one. Any finite factor stands in for those."""
        match factor:
            case TimeLeft():
                return block.repeated(calendar.part_left(factor, block), OCCURRENCE, grain), []
            case ColumnShare():
                return self._in_range(factor.column, block, grain, faults.PART, most=1)
            case ColumnAmount():
                return self._in_range(factor.column, block, grain, faults.AMOUNT)
            case SurplusShare():
                insured, unusable = self._in_range(factor.column, block, grain, faults.AMOUNT)
                ceded = insured - float(factor.retention)
                ceded.clip(0.0, np.inf if factor.capacity is None else float(factor.capacity), out=ceded)
                return np.divide(ceded, insured, out=ceded, where=insured.min(initial=1) > 0 or insured > 0), unusable
            case Deflator():
                index, unusable = self._in_range(factor.column, block, grain, faults.INDEX, _LEAST_INDEX)
                if not isinstance(factor.base, str):
                    return _deflated(factor, float(factor.base) / index), unusable
                base, more = self._in_range(factor.base, block, grain, faults.INDEX, _LEAST_INDEX)
                return _deflated(factor, base / index), unusable + more
        assert_never(factor)

    def _in_range(
        self, column: str, block: Block, grain: Grain, wanted: str, least: float = 0, most: float = limits.LARGEST_LOSS
    ) -> tuple[Floats, list[Unusable]]:
        values = self.numbers(column, block, grain)
        if values.min(initial=1) >= least and values.max(initial=0) <= most:
            return values, []
        unusable = ~((values >= least) & (values <= most))
        return np.where(unusable, float(least > 0), values), [Unusable(unusable, column, wanted)]

    def unreadable(self, test: Test, block: Block, grain: Grain) -> list[Unusable]:
        """The cells that leave a test with no answer."""
        if isinstance(test, Compare):
            return [Unusable(np.isnan(self.numbers(test.column, block, grain)), test.column, faults.NUMBER)]
        if isinstance(test, ColumnDates):
            return [Unusable(calendar.column_days(test.column, block, grain) == 0, test.column, faults.DATE)]
        return []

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
                return Verdict(holds, holds)
            case ColumnDates():
                days = calendar.column_days(predicate.column, block, grain)
                holds = calendar.column_between(predicate, days, block, grain)
                return Verdict(holds, holds if days.all() else holds | (days == 0))
            case Season() | Dates():
                holds = block.repeated(calendar.during(predicate, block), OCCURRENCE, grain)
                return Verdict(holds, holds)
        assert_never(predicate)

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
            texts = {fold_text(value.text) for value in test.values if value.number is None or not numbers}
            self._matching_labels[test] = np.array([fold_text(label) in texts for label in labels], bool)
        as_text = _among(block.read(codes, grain), self._matching_labels[test])
        return as_text if holds is None else holds | as_text


def _among(codes: Integers, is_chosen: Flags) -> Flags:
    """Whether each code is a chosen one. A comparison takes a tenth of the time of a look-up."""
    if not 0 < len(chosen := np.flatnonzero(is_chosen).tolist()) <= _MOST_COMPARISONS:
        return is_chosen.take(codes)
    return reduce(np.logical_or, (codes == code for code in chosen))


def _joined(join: np.ufunc, one: Verdict, other: Verdict) -> Verdict:
    surely = join(one.surely, other.surely)
    certain = one.surely is one.perhaps and other.surely is other.perhaps
    return Verdict(surely, surely if certain else join(one.perhaps, other.perhaps))


def _deflated(factor: Deflator, full: Floats) -> Floats:
    """From the factors of a full index clause."""
    if factor.franchise is not None:
        # An index that is just at the franchise does not pass it, however the division rounds.
        full[full >= (1 - RELATIVE) / float(1 + factor.franchise)] = 1.0
    if factor.excess is not None:
        np.minimum(full * float(1 + factor.excess), 1.0, out=full)
    return full
