"""Real dates that suggest other occurrences, or another order, than the table is given."""

from collections.abc import Sequence

import attrs
import numpy as np

from helios_dsl.arrays import Moments
from helios_dsl.diagnostics import Diagnostic, error, note, warning
from helios_dsl.losses.columns import Column
from helios_dsl.losses.findings import SETTLE_REPEATS, Findings
from helios_dsl.losses.layout import Layout
from helios_dsl.terms.calendar import MonthDay, in_year

LONG_EVENT = np.timedelta64(62, "D")


def with_merged_events(
    findings: Findings, layout: Layout, dates: Moments, event: Column, years: Sequence[Column]
) -> Findings:
    """Occurrences that may be two events with one id. `dates`, `event` and `years` are in the table's own order."""
    if layout.occurrence_starts is None or layout.dates is None:
        return findings
    starts, sizes = layout.occurrence_starts[:-1], np.diff(layout.occurrence_starts)
    rows = np.arange(len(dates)) if layout.order is None else layout.order
    is_long = np.maximum.reduceat(dates[rows], starts) - layout.dates > LONG_EVENT

    def joined(occurrence: int) -> str:
        own = rows[starts[occurrence] :][: sizes[occurrence]]
        first, last = (int(own[pick(dates[own])]) for pick in (np.argmin, np.argmax))
        ends = (f"{dates[row].astype('datetime64[D]')} at {layout.origin.place(row)}" for row in (first, last))
        return f"event {event.spelled(first)} runs from {' to '.join(ends)}"

    found = []
    for year in years:
        ids = year.identities(str.strip)[rows]
        differs = np.maximum.reduceat(ids, starts) != np.minimum.reduceat(ids, starts)
        if (both := differs & is_long).any():
            message = f"{joined(int(np.argmax(both)))}, and its rows differ in column {year.name}"
            raise error(
                "repeated-event", message, f"{SETTLE_REPEATS}; or make that column the trial with --column trial=NAME"
            )
        if differs.any():
            message = f"{joined(int(np.argmax(differs)))}, and is one occurrence though its {year.name} differs"
            found.append(warning("long-event", message, SETTLE_REPEATS))
    count = int(is_long.sum())
    first = joined(int(np.argmax(is_long))) if count else ""
    return attrs.evolve(findings, long_events=count, first_long_event=first, remarks=[*findings.remarks, *found])


def changed_order(layout: Layout, start: MonthDay) -> list[Diagnostic]:
    """A trial whose dates lie in several contract years may not run in the order of those dates."""
    if (dates := layout.dates) is None or not len(dates):
        return []
    seconds = dates.view(np.int64)
    goes_back = np.concatenate([[False], seconds[1:] < seconds[:-1], [False]])
    goes_back[layout.trial_starts] = False
    if not goes_back.any():
        return []
    index, begins = int(np.argmax(goes_back)), in_year(2000, start)
    trial = layout.trial_label(int(np.searchsorted(layout.trial_starts, index, side="right")) - 1)
    later, earlier = dates[index - 1 : index + 1].astype("datetime64[D]")
    message = (
        f"in trial {trial}, {later} comes before {earlier}: a trial is one contract year, "
        f"ordered by month and day from {begins.day} {begins:%B}"
    )
    return [note("reordered-dates", message, "if the trials start on another day, give the contract that `period`")]
