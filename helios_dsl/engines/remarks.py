"""What a run says of how the losses meet amounts in columns, index clauses and hours clauses."""

from collections.abc import Iterator, Sequence

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import Diagnostic, listed, note, warning
from helios_dsl.losses.columns import TextColumn
from helios_dsl.losses.dates import has_times
from helios_dsl.losses.layout import Layout
from helios_dsl.terms import faults
from helios_dsl.terms.nodes import ColumnAmount, Deflator, HourPeriods, Resolution, Subject, Term, Total, Weigh
from helios_dsl.terms.predicates import fold_text

# An index is judged in the first rows. One in other units than its base is out by about 100 times.
_FIRST_ROWS = 10_000
_FURTHEST_INDEX = 20


def remarks_on(term: Term, layout: Layout) -> list[Diagnostic]:
    """For a node that `invites_remarks`, on a table that has all that it reads."""
    match term:
        case Subject(column=str(column)):
            return list(_on_expenses(term, column, layout))
        case HourPeriods() if layout.totals_only:
            return [taken_whole(term, f"the rows of {layout.origin.name} are event totals")]
        case HourPeriods() if (times := layout.hours_clause_times()) is not None and not has_times(times):
            message = f"the dates of {layout.origin.name} have no times, so the hours clause puts each row at 0:00"
            hint = "write the time after each date; a file may have it in a column `time` or `hour`"
            return [note("no-times", message, hint, term.span)]
        case Weigh(factor=ColumnAmount(column=column)):
            _refuse_percentages(term, column, layout)
        case Weigh(factor=Deflator() as index):
            return list(_on_index(term, index, layout))
        case Total() if not layout.untimed:
            return list(_on_split_claims(term, layout))
    return []


def invites_remarks(term: Term) -> bool:
    match term:
        case Subject():
            return term.expenses
        case Weigh(factor=Deflator() | ColumnAmount()):
            return True
        case Total(input=Weigh(factor=Deflator())):
            return bool(term.to.keys) and term.resolution == Resolution.OCCURRENCE
    return isinstance(term, HourPeriods)


def taken_whole(clause: HourPeriods, cause: str) -> Diagnostic:
    message = f"{cause}, so the hours clause takes each event whole"
    return note("whole-events", message, "it divides only events whose rows have times of their own", clause.span)


def _on_expenses(term: Subject, key: str, layout: Layout) -> Iterator[Diagnostic]:
    column = layout.columns[key]
    assert column.numbers is not None
    _refuse_percentages(term, key, layout)
    if np.isnan(column.numbers.min()):
        yield note("blank-expenses", f"each blank in column `{key}` is taken as no expenses")


def _refuse_percentages(term: Term, key: str, layout: Layout) -> None:
    """For losses that were typed or given as arrays. A file's cells are checked as they are read."""
    if isinstance(column := layout.columns[key], TextColumn) and any("%" in label for label in column.coded[1]):
        for row in column.first_rows[1].tolist():
            if "%" in (text := column.spelled(row)):
                raise faults.percent_as_money(key, f"is {text!r} at {layout.place(row)}", term.span)


def _on_index(term: Term, index: Deflator, layout: Layout) -> Iterator[Diagnostic]:
    def first(key: str) -> Floats:
        numbers = layout.columns[key].numbers
        assert numbers is not None
        return numbers[:_FIRST_ROWS]

    values = first(index.column)
    bases = first(index.base) if isinstance(index.base, str) else np.full(len(values), float(index.base))
    low, high = np.minimum(values, bases), np.maximum(values, bases)
    if (far := (low > 0) & (high / _FURTHEST_INDEX > low)).any():
        row = int(np.argmax(far))
        message = f"`{index.column}` is {values[row]:g} at {layout.place(row)}, far from its base of {bases[row]:g}"
        hint = "write both on one scale: 150 against a base of 100, or 1.5 or 150% against a base of 1"
        yield warning("out-of-scale", message, hint, term.span)
    if not isinstance(index.base, str) and layout.trials.size > 1 and _has_real_years(layout):
        message = f"the claims are of several years, but `{index.column}` has one base for them all"
        hint = "give each claim the index at the start of its own year, as in `base column wages_at_inception`"
        yield warning("fixed-base", message, hint, term.span)


def _has_real_years(layout: Layout) -> bool:
    """Whether the trials are different years of history, and not alternatives for one."""
    if layout.trials.are_calendar_years or layout.dates is None or not layout.real_dates:
        return layout.trials.are_calendar_years
    return bool(np.ptp(layout.dates) > np.timedelta64(366 * layout.years, "D"))


def _on_split_claims(term: Total, layout: Layout) -> Iterator[Diagnostic]:
    keys: Sequence[str] = term.to.keys
    identities = [layout.columns[key].identities(fold_text) for key in keys]
    rows = np.flatnonzero(np.min(identities, axis=0) >= 0)
    starts = layout.occurrence_starts
    occurrences = rows if starts is None else np.searchsorted(starts, rows, side="right")
    claims = [each[rows] for each in identities]
    if not _has_real_years(layout):
        # The trials of a simulation may each number their claims afresh.
        claims.append(np.searchsorted(layout.row_starts(), rows, side="right"))
    order = np.lexsort(claims)
    is_same_claim = np.logical_and.reduce([np.diff(each[order]) == 0 for each in claims])
    if (splits := is_same_claim & (np.diff(occurrences[order]) != 0)).any():
        one, other = rows[order[int(np.argmax(splits)) :][:2]].tolist()
        message = (
            f"{layout.place(one)} and {layout.place(other)} have the same {listed(keys)}, but are different "
            "occurrences, so each bears its own attachment"
        )
        yield warning("split-claims", message, "give the payments of one claim the same event id", term.span)
