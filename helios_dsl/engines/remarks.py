"""What a run says of how the losses meet expenses, index clauses and hours clauses."""

from collections.abc import Iterator, Sequence

import numpy as np

from helios_dsl.diagnostics import Diagnostic, error, listed, note, warning
from helios_dsl.losses.layout import Layout
from helios_dsl.terms.nodes import Deflator, HourPeriods, Resolution, Subject, Term, Total, Weigh
from helios_dsl.terms.predicates import fold


def remarks_on(term: Term, layout: Layout) -> list[Diagnostic]:
    """For a node that `invites_remarks`, on a table that has all that it reads."""
    match term:
        case Subject(column=str(column)):
            return list(_on_expenses(term, column, layout))
        case HourPeriods() if layout.totals_only:
            return [taken_whole(term, f"the rows of {layout.origin.name} are event totals")]
        case Weigh(factor=Deflator(column=column)) if layout.trials.size > 1 and _has_real_years(layout):
            message = f"the claims are of several years, but `{column}` has one base for them all"
            hint = "give each claim the index at the start of its own year, as in `base column wages_at_inception`"
            return [warning("fixed-base", message, hint, term.span)]
        case Total() if not layout.untimed:
            return list(_on_split_claims(term, layout))
    return []


def invites_remarks(term: Term) -> bool:
    match term:
        case Subject():
            return term.expenses
        case Weigh(factor=Deflator(base=base)):
            return not isinstance(base, str)
        case Total(input=Weigh(factor=Deflator())):
            return bool(term.to.keys) and term.resolution == Resolution.OCCURRENCE
    return isinstance(term, HourPeriods)


def taken_whole(clause: HourPeriods, cause: str) -> Diagnostic:
    message = f"{cause}, so the hours clause takes each event whole"
    return note("whole-events", message, "it divides only events whose rows have times of their own", clause.span)


def _on_expenses(term: Subject, key: str, layout: Layout) -> Iterator[Diagnostic]:
    column = layout.columns[key]
    assert column.numbers is not None
    if (text := column.spelled(row := int(np.argmax(column.numbers > 0)))).endswith("%"):
        message = f"column `{key}` is {text!r} at {layout.place(row)}, but a table's expenses are money"
        raise error("bad-cell", message, "give each row's expenses as an amount", term.span)
    if np.isnan(column.numbers.min()):
        yield note("blank-expenses", f"each blank in column `{key}` is taken as no expenses")


def _has_real_years(layout: Layout) -> bool:
    """Whether the trials are different years of history, and not alternatives for one."""
    if layout.trials.are_calendar_years or layout.dates is None or not layout.real_dates:
        return layout.trials.are_calendar_years
    return bool(np.ptp(layout.dates) > np.timedelta64(366 * layout.years, "D"))


def _on_split_claims(term: Total, layout: Layout) -> Iterator[Diagnostic]:
    keys: Sequence[str] = term.to.keys
    identities = [layout.columns[key].identities(fold) for key in keys]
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
