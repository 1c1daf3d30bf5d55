"""A model's claims, sorted into the kinds that a term tells apart: by attribute, and by day of the year."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import Diagnostic, HeliosError, Span, error, listed, nearest, warning
from helios_dsl.engines.distribution.reach import OutOfReach
from helios_dsl.frozen import Frozen
from helios_dsl.losses.columns import Column
from helios_dsl.losses.event_table import EventTable
from helios_dsl.models.attributes import OWN_COLUMNS, columns_by_kind, kinds_in, value_at, values_in
from helios_dsl.models.model import LossModel
from helios_dsl.models.seasons import contract_days, day_weights
from helios_dsl.models.size_laws import Sizes
from helios_dsl.terms import faults
from helios_dsl.terms.calendar import COMMON_YEAR, Period, years_in
from helios_dsl.terms.needs import columns_read
from helios_dsl.terms.nodes import HourPeriods, Select, Subject, Term, Total
from helios_dsl.terms.predicates import (
    COMPARISONS,
    ColumnDates,
    Compare,
    Dates,
    OneOf,
    Predicate,
    Season,
    Test,
    Value,
    settled,
    tests_in,
)

# The answer of a comparison with a cell that is no number or date. The others are 0 and 1.
_UNKNOWN = 2


class NumericAttribute(Frozen):
    """A column that is read as a number."""

    column: str


class Filled(Frozen):
    """A key column, of which only blanks matter when each claim is its own occurrence."""

    column: str


Question = Test | NumericAttribute | Filled


class ClaimCell(NamedTuple):
    source: int
    # One of its claims' rows in the columns by kind, and one of its days.
    kind: int
    day: int
    # The part of the source's claims that have its attributes, whatever their day.
    share: float
    # On each day that is the cell's, the part of the source's claims that fall on it.
    days: Floats
    sizes: Sizes

    @property
    def time(self) -> float:
        """The part of the source's claims that fall on its days. For all of them it is exactly 1."""
        found = float(self.days.sum())
        return 1.0 if found > 1 - 1e-13 else found


def questions_in(terms: Iterable[Term]) -> frozenset[Question]:
    found: set[Question] = set()
    for term in terms:
        if isinstance(term, Select):
            found.update(tests_in(term.condition))
        else:
            found.update(map(Filled if isinstance(term, Total | HourPeriods) else NumericAttribute, columns_read(term)))
    return frozenset(found)


class Kinds:
    """The attributes of a model's claims."""

    def __init__(self, model: LossModel) -> None:
        self.model = model
        self.columns = columns_by_kind(model.sources)
        # Where each source's kinds begin, and where the last end.
        self.firsts: list[int] = [0, *accumulate(map(kinds_in, model.sources))]
        self._answers: dict[Question, Integers] = {}

    def check(self, terms: Iterable[Term]) -> list[Diagnostic]:
        """Raises for a column that no source has, and warns of each value that no claim has."""
        found: list[Diagnostic] = []
        for term in terms:
            # A source with no expenses has a blank there.
            for column in () if isinstance(term, Subject) and term.expenses else columns_read(term):
                if column not in self.columns and column not in OWN_COLUMNS:
                    raise _missing(column, self.columns, term.span)
            if isinstance(term, Select):
                for test in tests_in(term.condition):
                    if isinstance(test, Dates) and test.period is None:
                        raise faults.unreal_dates("a model", test.span)
                    if isinstance(test, OneOf) and test.column not in OWN_COLUMNS:
                        found += self._unmatched(test)
        return found

    def answers(self, question: OneOf | Compare | ColumnDates | NumericAttribute | Filled) -> Integers:
        """For each kind, a number that differs only where the answer does."""
        if question not in self._answers:
            if question.column in OWN_COLUMNS:
                raise OutOfReach(f"it reads the column `{question.column}` of each claim")
            if question.column not in self.columns:
                return np.zeros(self.firsts[-1], np.intp)
            codes, values = values_in(self.columns[question.column])
            if not isinstance(question, NumericAttribute):
                codes = np.array([_answer(question, value) for value in values])[codes]
            self._answers[question] = codes
        return self._answers[question]

    def value(self, column: str, cell: ClaimCell) -> Value:
        return value_at(self.columns[column], cell.kind) if column in self.columns else Value("")

    def bad_cell(self, column: str, cell: ClaimCell, wanted: str, span: Span | None) -> HeliosError:
        table = self.model.sources[cell.source].table
        row = cell.kind - self.firsts[cell.source]
        place = f"source {cell.source + 1} of the model" if table is None else table.origin.place(row)
        return faults.bad_cell(column, self.value(column, cell).text, place, wanted, span)

    def _unmatched(self, test: OneOf) -> Iterator[Diagnostic]:
        known = values_in(self.columns[test.column])[1]
        texts = [value.text for value in known if value.text.strip()][: limits.KINDS_OF_CLAIM]
        for value in test.values:
            if not any(map(value.matches, known)):
                message = f"no claim of the model has `{test.column}` = {value.text}"
                near = listed(nearest(value.text, texts, cutoff=0))
                hint = f"the nearest values that exist are {near}" if texts else "no claim has any value there"
                yield warning("unmatched-value", message, hint, test.span)


class ClaimCells:
    """A model's claims, divided into cells whose claims all give the same answers."""

    def __init__(self, kinds: Kinds, period: Period | None, questions: Collection[Question]) -> None:
        if (years := years_in(period)) > 1:
            raise OutOfReach(f"a trial is a term of {years} years, and the exact methods work out one year")
        self.kinds = kinds
        self.year = period or COMMON_YEAR
        self.days = (self.year.renewal - self.year.start).days
        self._by_day = {each: self._holds_by_day(each) for each in questions if isinstance(each, Season | Dates)}
        by_kind = [kinds.answers(each) for each in questions if not isinstance(each, Season | Dates)]
        seasons = _groups(list(self._by_day.values()), self.days)
        self.all: list[ClaimCell] = []
        for index, source in enumerate(kinds.model.sources):
            first, end = kinds.firsts[index : index + 2]
            groups = _groups([answers[first:end] for answers in by_kind], end - first) if source.counts.mean else []
            if source.events is not None and groups:
                _require_whole_events(source.events, groups, questions)
            weights = day_weights(source.season, self.year)
            spells = [(int(days.argmax()), own) for days in seasons if (own := weights * days).any()]
            for rows in groups:
                share, sizes = source.part(rows) if len(groups) > 1 else (1.0, source.sizes)
                kind = first + int(rows.argmax())
                self.all += [ClaimCell(index, kind, day, share, days, sizes) for day, days in spells if share]
        if len(self.all) > limits.KINDS_OF_CLAIM:
            raise _too_many_cells()

    def verdict(self, predicate: Predicate, cell: ClaimCell) -> Predicate | bool:
        """Whether it holds for the cell's claims, or the part of it that compares what is no number or date."""

        def answer(test: Test) -> bool | None:
            if isinstance(test, Season | Dates):
                return bool(self._by_day[test][cell.day])
            code = self.kinds.answers(test)[cell.kind]
            return None if code == _UNKNOWN else bool(code)

        return settled(predicate, answer)

    def _holds_by_day(self, test: Season | Dates) -> Flags:
        days = contract_days(self.year)
        if isinstance(test, Season):
            return test.holds(days)
        return np.array([test.first <= (test.period or self.year).as_if(day) <= test.last for day in days.tolist()])


def _require_whole_events(table: EventTable, groups: Sequence[Flags], questions: Collection[Question]) -> None:
    """Refuses an event whose rows are uncertain or treated apart, since one claim stands for them all."""
    if (grouped := table.grouped) is None:
        return
    if table.betas is not None and (table.betas.uncertain & grouped.is_shared & (table.rate > 0)).any():
        raise OutOfReach("an event has several rows with secondary uncertainty")
    firsts = grouped.firsts[grouped.events]
    reads_each = any(isinstance(each, NumericAttribute | Filled) for each in questions)
    if reads_each or any((rows != rows[firsts]).any() for rows in groups):
        raise OutOfReach("it tells apart the rows of one event, which occur together")


def _groups(answers: Sequence[Integers | Flags], size: int) -> list[Flags]:
    if not answers or size == 1:
        return [np.ones(size, np.bool_)]
    # The questions come from a set. The order of the cells is that of the sums, so it must not follow theirs.
    answers = sorted(answers, key=lambda each: each.astype(np.int64).tobytes())
    distinct, codes = np.unique(np.array(answers).T, axis=0, return_inverse=True)
    if len(distinct) > limits.KINDS_OF_CLAIM:
        raise _too_many_cells()
    return [codes.ravel() == code for code in range(len(distinct))]


def _too_many_cells() -> OutOfReach:
    return OutOfReach(f"it treats more than {limits.KINDS_OF_CLAIM:,} kinds of claim differently")


def _answer(question: OneOf | Compare | ColumnDates | Filled, value: Value) -> int:
    if isinstance(question, Filled):
        return bool(value.folded)
    if isinstance(question, OneOf):
        return question.holds(value)
    if isinstance(question, ColumnDates):
        holds = question.holds(value)
        return _UNKNOWN if holds is None else holds
    if value.number is None:
        return _UNKNOWN
    return COMPARISONS[question.operator](float(value.number), float(question.number))


def _missing(column: str, known: Mapping[str, Column], span: Span | None) -> HeliosError:
    if known:
        return faults.missing_column(column, known, "the model", span)
    hint = f"give each source its value, as in `poisson(2) of ... with {column} = ...`"
    return error("missing-column", f"there is no column `{column}` in the model", hint, span)
