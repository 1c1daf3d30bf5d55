"""Whether a table has what a tree reads. Both table engines run these checks first."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import partial
from typing import TypeVar

import attrs
import numpy as np

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import Diagnostic, HeliosError, Span, error, listed, nearest, warning
from helios_dsl.engines.remarks import invites_remarks, remarks_on
from helios_dsl.losses.columns import Column
from helios_dsl.losses.dates import years_and_days
from helios_dsl.losses.findings import Findings, spellings_in
from helios_dsl.losses.layout import Layout
from helios_dsl.terms import faults
from helios_dsl.terms.calendar import month_day
from helios_dsl.terms.needs import columns_read, reads_dates
from helios_dsl.terms.nodes import OCCURRENCE, Gate, HourPeriods, Select, Subject, Term, Total, walk
from helios_dsl.terms.predicates import ColumnDates, Compare, Dates, OneOf, Season, Test, Value, fold_text, tests_in

Fact = TypeVar("Fact")

# For each value that no row matches, the nearest values that do exist; for dates, the first and last.
# A warranty is unmatched if no occurrence has a second risk.
Unmatched = dict[tuple[str, Value] | Dates | Gate | HourPeriods, list[str]]

_MOST_CANDIDATES = 2_000
# A warning offers values near one of a list only, so the later values of a long list share one search.
_MOST_SEARCHES = 12


class Suitability:
    def __init__(self, roots: Iterable[Term], risk_terms: Sequence[Span]) -> None:
        self._risk_terms = risk_terms
        terms = walk(roots)
        self._warranties = warranties(terms)
        self._readers = [term for term in terms if columns_read(term) or reads_dates(term)]
        self._timed = [term for term in terms if isinstance(term, HourPeriods)]
        self._remarked = list(filter(invites_remarks, terms))
        self._columns = sorted({key for term in self._readers for key in columns_read(term)})
        self._lists = [test for term in self._readers for test in _tests(term) if isinstance(test, OneOf)]
        self._dates = [x for term in self._readers for x in _tests(term) if isinstance(x, Dates) and not x.as_if]
        self._column_dates = [x for term in self._readers for x in _tests(term) if isinstance(x, ColumnDates)]
        seasons = [test for term in self._readers for test in _tests(term) if isinstance(test, Season)]
        is_placed = any(test.first == 229 for test in seasons)
        self._before_leap_day = [test for test in seasons if test.last == 228 and not is_placed]

    def check(self, layout: Layout) -> Unmatched:
        if layout.totals_only and self._risk_terms:
            raise error(
                "no-risks",
                f"this term reads each risk, but the rows of {layout.origin.name} are event totals",
                "run it on a table with a row for each risk or claim, "
                "name the column that tells risks apart with `per`, or write an `occurrence` layer",
                self._risk_terms[0],
            )
        _check_present(self._readers, layout)
        if self._timed and layout.dates is None and not (layout.totals_only or layout.untimed):
            raise faults.missing_dates(layout.origin.name, self._timed[0].span)
        for term in self._readers:
            if not layout.real_dates and any(isinstance(x, Dates) and x.period is None for x in _tests(term)):
                raise faults.unreal_dates(layout.origin.name, term.span)
            for key in columns_read(term):
                _check_column(term, key, layout)
        unmatched: Unmatched = {each: [] for each in self._warranties if layout.occurrence_starts is None}
        for one_of in self._lists:
            absent = [value for value in one_of.values if not _is_present(layout, one_of.column, value)]
            near: list[str] = []
            for rank, value in enumerate(absent):
                if rank < _MOST_SEARCHES:
                    near = unmatched[one_of.column, value] = nearest_values(layout, one_of.column, value)
                unmatched.setdefault((one_of.column, value), near)
        if self._dates and layout.real_dates and layout.dates is not None:
            days = layout.dates.astype("datetime64[D]")
            for test in self._dates:
                if not ((days >= np.datetime64(test.first)) & (days <= np.datetime64(test.last))).any():
                    unmatched[test] = [str(days.min()), str(days.max())] if len(days) else []
        return unmatched

    def findings(self, layout: Layout) -> Findings:
        """The layout's own, with the spellings in the columns that are read and the dates that seem left out."""
        if layout.findings is None or not len(layout.loss):
            return Findings()
        columns = (layout.columns[key] for key in self._columns)
        spellings = {
            each.name: remembered(
                layout, ("spellings", each.name), partial(spellings_in, each, layout.origin, layout.order)
            )
            for each in columns
        }
        remarks = list(layout.findings.remarks)
        for dates in self._dates:
            remarks += remembered(layout, ("other years", dates, dates.span), partial(_other_years, dates, layout))
        for test in self._column_dates:
            remarks += remembered(layout, ("unmoved", test, test.period, test.span), partial(_unmoved, test, layout))
        for days in self._before_leap_day:
            remarks += remembered(layout, ("leap days", days.span), partial(_leap_days, days, layout))
        for term in self._remarked:
            remarks += remembered(layout, ("remarks", term, term.span), partial(remarks_on, term, layout))
        return attrs.evolve(layout.findings, spellings=spellings, remarks=remarks)

    def warnings(self, by_part: Sequence[Unmatched]) -> list[Diagnostic]:
        found = [faults.single_risks(each.span) for each in self._warranties if all(each in part for part in by_part)]
        for test in self._lists:
            absent = [value for value in test.values if all((test.column, value) in part for part in by_part)]
            if absent:
                near = list(dict.fromkeys(label for part in by_part for label in part[test.column, absent[0]]))
                best = nearest(absent[0].text, near, cutoff=0)
                found.append(
                    warning(
                        "unmatched-value",
                        f"no loss has {test.column} = {listed((value.text for value in absent), 'or')}",
                        f"the nearest values that exist are {listed(best)}" if best else "no loss has any value there",
                        test.span,
                    )
                )
        for dates in self._dates:
            if all(dates in part for part in by_part) and (ends := [end for part in by_part for end in part[dates]]):
                message = f"no loss is dated {dates.first} to {dates.last}: they run from {min(ends)} to {max(ends)}"
                hint = "for those days of every year, leave the year out, as in `during Jun 1 to Nov 30`"
                found.append(warning("unmatched-value", message, hint, dates.span))
        return list(dict.fromkeys(found))


def warranties(terms: Iterable[Term]) -> list[Gate | HourPeriods]:
    """Those that ask for several risks in one occurrence."""
    return [
        term
        for term in terms
        if (isinstance(term, Gate) and isinstance(term.count, Total) and term.number > 1)
        or (isinstance(term, HourPeriods) and term.least_risks > 1)
    ]


def remembered(layout: Layout, key: object, find: Callable[[], Fact]) -> Fact:
    """A fact about the table alone, which every later run on it can use."""
    if key not in layout.indexes:
        layout.indexes[key] = find()
    return layout.indexes[key]


def key_identities(layout: Layout, key: str) -> Integers:
    return remembered(layout, ("identities", key), lambda: layout.columns[key].identities(fold_text))


def comparable(column: Column) -> Floats | Integers:
    """A figure for each row that is equal where the values are."""
    return column.identities(fold_text) if column.numbers is None else np.nan_to_num(column.numbers, nan=-np.inf)


def differs_from_previous(column: Column, layout: Layout) -> Flags:
    """The rows whose value is not that of the row before, in the same occurrence."""
    assert layout.occurrence_starts is not None
    values = comparable(column)
    differs = np.zeros(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=differs[1:])
    differs[layout.occurrence_starts[:-1]] = False
    return differs


def nearest_values(layout: Layout, key: str, value: Value) -> list[str]:
    labels = [label for label in _present_labels(layout, key).values() if label.strip()]
    return nearest(value.text, labels[:_MOST_CANDIDATES], cutoff=0)


def _tests(term: Term) -> list[Test]:
    return list(tests_in(term.condition)) if isinstance(term, Select) else []


def _check_present(readers: Sequence[Term], layout: Layout) -> None:
    """One error names every column that is missing, each where it is first read."""
    missing: dict[str | None, HeliosError] = {}
    for term in readers:
        if reads_dates(term) and layout.dates is None:
            missing.setdefault(None, faults.missing_dates(layout.origin.name, term.span))
        for key in columns_read(term):
            if key not in layout.columns and key not in missing:
                span = next((test.span for test in _tests(term) if getattr(test, "column", None) == key), term.span)
                missing[key] = faults.missing_column(key, layout.columns, layout.origin.name, span)
    if missing:
        raise HeliosError(each for fault in missing.values() for each in fault.diagnostics)


def _other_years(test: Dates, layout: Layout) -> list[Diagnostic]:
    """Full dates take one year's losses, though each trial of a burning cost stands for the contract's year."""
    if layout.dates is None or not layout.real_dates or layout.trials.size == 1:
        return []
    days = layout.dates.astype("datetime64[D]")
    outside = (days < np.datetime64(test.first)) | (days > np.datetime64(test.last))
    if outside.all() and layout.size == layout.trials.size:
        # That is `unmatched-value`.
        return []
    if (test.last - test.first).days < 365:
        outside &= Season(month_day(test.first), month_day(test.last)).holds(years_and_days(layout.dates)[1])
    if not outside.any():
        return []
    message = (
        f"`during {test.first} to {test.last}` leaves out the same days of other years, such as "
        f"{days[np.argmax(outside)]}, but those years still count in every mean"
    )
    hint = "for those days of every year, leave the year out, as in `during Jun 1 to Nov 30`"
    return [warning("other-years", message, hint, test.span)]


def _unmoved(test: ColumnDates, layout: Layout) -> list[Diagnostic]:
    """A date in or after the contract's period is compared with those of claims of other years, as they stand."""
    day, period = test.first if test.last == date.max else test.last, test.period
    # An earlier date, such as a retroactive date or a date of birth, is meant as a real one.
    if period is None or day.year < period.start.year - 1:
        return []
    if layout.dates is not None and layout.real_dates:
        ends = np.array([layout.dates.min(), layout.dates.max()]).astype("datetime64[D]").tolist()
        others = [each.year for each in ends if not period.start <= each <= period.end]
    elif layout.trials.are_calendar_years:
        years = [layout.trials.first, layout.trials.first + layout.trials.size - 1]
        others = [year for year in years if not 0 <= year - period.start.year < period.years]
    else:
        return []
    if not others:
        return []
    message = (
        f"`{test.column}` is compared with {day} as it stands, but claims of other years, such as {others[0]}, "
        f"stand for the period from {period.start}"
    )
    hint = "test a column that suits every year, such as the years from loss to report, or use `during Jul 1 to Dec 31`"
    return [warning("other-years", message, hint, test.span)]


def _leap_days(test: Season, layout: Layout) -> list[Diagnostic]:
    if layout.dates is None or not (years_and_days(layout.dates)[1] == 229).any():
        return []
    message = "these days end on 28 February, so they leave out the losses of 29 February"
    return [warning("leap-day", message, "to take those in, end on Feb 29", test.span)]


def _check_column(term: Term, key: str, layout: Layout) -> None:
    column = layout.columns[key]
    compared = any(isinstance(test, Compare) and test.column == key for test in _tests(term))
    if (compared or not isinstance(term, Select | Total | HourPeriods)) and column.numbers is None:
        row = column.first_text_row()
        raise faults.bad_cell(key, column.spelled(row), layout.place(row), faults.NUMBER, term.span)
    if (term.inputs[0] if term.inputs else term).grain == OCCURRENCE and layout.occurrence_starts is not None:
        rows = remembered(
            layout, ("varies", key), lambda: np.flatnonzero(differs_from_previous(column, layout))[:1].tolist()
        )
        if rows:
            raise faults.differs_in_occurrence(key, layout.place(rows[0]), term.span, index=isinstance(term, Subject))


def _present_labels(layout: Layout, key: str) -> dict[str, str]:
    def find() -> dict[str, str]:
        column = layout.columns[key]
        labels = [column.coded[1][code] for code in column.first_rows[0].tolist()]
        return {fold_text(label): label for label in labels}

    return remembered(layout, ("labels", key), find)


def _is_present(layout: Layout, key: str, value: Value) -> bool:
    numbers = None if value.number is None else layout.columns[key].numbers
    if numbers is None or value.number is None:
        return fold_text(value.text) in _present_labels(layout, key)
    number = float(value.number)
    return remembered(layout, ("has", key, number), lambda: bool((numbers == number).any()))
