"""The claims to fit, and the year of each."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from helios_dsl.arrays import Floats, Integers, Moments
from helios_dsl.diagnostics import Diagnostic, HeliosError, error, note, warning
from helios_dsl.losses.amounts import checked_losses
from helios_dsl.losses.dates import years_and_days
from helios_dsl.losses.event_table import EventTable
from helios_dsl.losses.findings import Findings, notes_on
from helios_dsl.losses.layout import Batches
from helios_dsl.losses.reading import names, read_losses, read_table
from helios_dsl.terms.needs import Needs

_DIALECT = frozenset({"decimal", "dates", "sheet"})
# A stretch in which a Poisson expects this many claims is empty less than once in 1,000.
_MISSED_CLAIMS = 7


class Claims(NamedTuple):
    name: str
    amounts: Floats
    # The years that the list covers, those with no claim too; None if that is unknown.
    years: int | None = None
    # Each claim's year, from 0; None if only their number is known.
    year_of: Integers | None = None
    notes: Sequence[Diagnostic] = ()


def read_claims(path: str, years: int | None = None, **options: Any) -> Claims:
    """Any loss table, with the options of `read_losses`; or a list of amounts with no dates."""
    try:
        table = read_losses(path, trials=years, **options)
    except HeliosError as fault:
        if fault.diagnostics[0].code == "missing-column" and (claims := _undated(path, years, options)):
            return claims
        raise
    if isinstance(table, EventTable):
        hint = f'it is a model already: use `event_table("{path}")`'
        raise error("not-claims", f"{path} is an event loss table, not a list of claims", hint)
    return _by_year(path, table.batches(Needs()))


def _by_year(name: str, batches: Batches) -> Claims:
    if batches.trials.weights is not None:
        hint = "to fit it as if they were equally likely, use --column weight="
        raise error("not-claims", f"the trials of {name} have unequal weights", hint)
    amounts, years, dates, findings, rows = [], [], [], list[Findings](), 0
    for layout in batches.layouts():
        starts = layout.occurrence_starts
        amounts.append(layout.loss if starts is None else np.add.reduceat(layout.loss, starts[:-1]))
        years.append(np.repeat(layout.first + np.arange(layout.size), np.diff(layout.trial_starts)))
        if layout.dates is not None and layout.real_dates:
            dates.append(layout.dates)
        findings += filter(None, [layout.findings])
        rows += len(layout.loss)
    claims, notes = np.concatenate(amounts), [*batches.notes, *notes_on(findings)]
    if rows != len(claims):
        message = f"the {rows:,} rows are {len(claims):,} occurrences, and each one's total is fitted as a claim"
        notes = [each for each in notes if each.code != "grouped-rows"]
        notes.append(note("fitted-occurrences", message, "to fit the rows, use --column event="))
    if dates and rows:
        notes += _part_years(np.concatenate(dates), batches.trials.size)
    return Claims(name, claims, batches.trials.size, np.concatenate(years), notes)


def _part_years(dates: Moments, count: int) -> Iterator[Diagnostic]:
    """A first or last year is suspect if the others have many claims in the part of it that has none."""
    days = years_and_days(dates)[1]
    first, last = int(dates.argmin()), int(dates.argmax())
    for end, row, missed in (("starts", first, days < days[first]), ("ends", last, days > days[last])):
        if (usual := missed.sum() / max(count - 1, 1)) > _MISSED_CLAIMS:
            yield warning(
                "part-year",
                f"the list {end} on {dates[row].astype('datetime64[D]')}, and other years have {usual:,.0f} claims "
                "in the rest of that year: counting it as a whole year understates the count and overstates its spread",
                "remove that year's claims",
            )


def _undated(path: str, years: int | None, options: dict[str, Any]) -> Claims | None:
    """None unless the table has a clear column of amounts, and no option asks for more than that."""
    columns = options.get("columns", {})
    if path == "-" or options.keys() - _DIALECT - {"columns"} or columns.keys() - {"loss"}:
        return None
    table = read_table(path, **{name: options[name] for name in options.keys() & _DIALECT})
    found = [columns["loss"]] if columns else names.matching(table.columns, ("loss", *names.LOSS))
    if len(found) != 1:
        return None
    return Claims(path, checked_losses(table.amounts(found[0]), table.origin, copy=False), years, None, table.notes)
