"""The claims to fit, with the year, the threshold and the limit of each, and signs of limits that were not given."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from helios_dsl.arrays import Floats, Integers, Moments
from helios_dsl.diagnostics import Diagnostic, error, listed, note, plural, warning
from helios_dsl.losses.amounts import checked_losses
from helios_dsl.losses.columns import Column
from helios_dsl.losses.dates import time_in_year
from helios_dsl.losses.findings import Findings, notes_on
from helios_dsl.losses.layout import Batches
from helios_dsl.losses.reading import names, read_table
from helios_dsl.models.fitting.size_likelihood import PolicyTerms
from helios_dsl.terms import faults
from helios_dsl.terms.calendar import MonthDay

TERM_ROLES = ("threshold", "limit")
_DIALECT = frozenset({"decimal", "dates", "sheet"})
# A stretch in which a Poisson expects this many claims is empty less than once in 1,000.
_MISSED_CLAIMS = 7
_LEAST_AT_LARGEST, _LEAST_BELOW = 3, 5
_EFFECT = "fitted as their full size, they make the tail too light"
# Amounts rounded to fewer values than this are all in piles.
_LEAST_DISTINCT = 20


class ClaimList(NamedTuple):
    name: str
    amounts: Floats
    # The years that the list covers, those with no claim too; None if that is unknown.
    years: int | None = None
    # Each claim's year, from 0; None if only their number is known.
    year_of: Integers | None = None
    notes: Sequence[Diagnostic] = ()
    # The amounts are capped at these limits, and both are in the same money as the amounts.
    terms: PolicyTerms | None = None
    # The amounts before trend and development, if they had any.
    as_reported: Floats | None = None
    # Each year's exposure as a part of next year's.
    volumes: Floats | None = None


def claims_in(
    reported: Batches, adjusted: Batches | None, columns: Mapping[str, str], start: MonthDay = 101
) -> ClaimList:
    """A table's claims. `adjusted` has the same rows, trended or developed, and `columns` is by `TERM_ROLES`."""
    amounts, scaled = list[Floats](), list[Floats]()
    years, dates, findings, rows = [], [], list[Findings](), 0
    notes, terms, name = list(reported.notes), list[PolicyTerms](), ""
    for part, layout in enumerate(reported.layouts()):
        name, starts = layout.origin.name, layout.occurrence_starts
        if reported.trials.weights is not None:
            hint = "to fit it as if they were equally likely, use --column weight="
            raise error("not-claims", f"the trials of {name} have unequal weights", hint)
        changed = layout if adjusted is None else adjusted.parts[part]()
        for found, loss in ((amounts, layout.loss), (scaled, changed.loss)):
            found.append(loss if starts is None else np.add.reduceat(loss, starts[:-1]))
        if columns and len(amounts[-1]) != len(layout.loss):
            message = f"rows of {name} share an event id, and such an occurrence has no one {listed(columns, 'or')}"
            raise error("not-claims", message, "to fit the rows, use --column event=")
        terms += [_terms(layout.columns, columns, len(layout.loss), layout.place, name)] if columns else []
        notes += [] if "limit" in columns else at_named_limits(layout.loss, layout.columns)
        years.append(np.repeat(layout.first + np.arange(layout.size), np.diff(layout.trial_starts)))
        if layout.dates is not None and layout.real_dates:
            dates.append(layout.dates)
        findings += filter(None, [changed.findings])
        rows += len(layout.loss)
    claims = ClaimList(name, np.concatenate(amounts), reported.trials.size, np.concatenate(years))
    notes += notes_on(findings)
    if rows != (count := len(claims.amounts)):
        message = f"the {rows:,} rows are {count:,} occurrences, and each one's total is fitted as a claim"
        notes = [each for each in notes if each.code != "grouped-rows"]
        notes.append(note("fitted-occurrences", message, "to fit the rows, use --column event="))
    if dates and rows:
        notes += _part_years(np.concatenate(dates), reported.trials.size, start)
    own = PolicyTerms(*map(np.concatenate, zip(*terms, strict=True))) if terms else None
    return _within_terms(claims._replace(notes=notes), own, None if adjusted is None else np.concatenate(scaled))


def _terms(
    columns: Mapping[str, Column], roles: Mapping[str, str], size: int, place: Callable[[int], str], table: str
) -> PolicyTerms:
    found = {"threshold": np.zeros(size), "limit": np.full(size, np.inf)}
    for role, name in roles.items():
        column = columns[names.find_column(name, list(columns), table)]
        numbers = column.numbers
        faulty = None if numbers is None else numbers <= 0 if role == "limit" else numbers < 0
        if numbers is None or faulty is None or faulty.any():
            row = column.first_text_row() if faulty is None else int(np.argmax(faulty))
            wanted = f"an amount{' above 0' if role == 'limit' else ''}, or leave it blank for no {role}"
            raise faults.bad_cell(column.name, column.spelled(row), place(row), wanted, None)
        found[role] = np.where(np.isnan(numbers), found[role], numbers)
    if (crossed := found["limit"] <= found["threshold"]).any():
        message = f"the limit at {place(int(np.argmax(crossed)))} is not above the threshold"
        raise error("bad-cell", message, "measure the loss, the threshold and the limit all from the ground up")
    return PolicyTerms(found["threshold"], found["limit"])


def _within_terms(claims: ClaimList, terms: PolicyTerms | None, adjusted: Floats | None) -> ClaimList:
    """The claims adjusted and capped. A threshold and a limit met each as it was reported, so they move with it."""
    amounts, notes = claims.amounts, list(claims.notes)
    if adjusted is not None:
        claims = claims._replace(amounts=adjusted, as_reported=amounts)
    if terms is None:
        return claims
    if over := int((amounts > terms.limits).sum()):
        message = f"the limit is passed by {plural(over, 'claim')}, and each is censored at its limit"
        notes.append(warning("censored", message, "a limit is measured as the loss is: add any deductible to it"))
    factors = np.divide(claims.amounts, amounts, out=np.ones(len(amounts)), where=amounts > 0)
    moved = PolicyTerms(terms.thresholds * factors, terms.limits * factors)
    return claims._replace(amounts=np.minimum(amounts, terms.limits) * factors, terms=moved, notes=notes)


def _part_years(dates: Moments, count: int, start: MonthDay) -> Iterator[Diagnostic]:
    """Warns of a first or last year if the others have many claims in the part of it that has none."""
    days = time_in_year(dates.astype("datetime64[D]").astype(dates.dtype), start)
    first, last = int(dates.argmin()), int(dates.argmax())
    for end, row, missed in (("starts", first, days < days[first]), ("ends", last, days > days[last])):
        if (usual := missed.sum() / max(count - 1, 1)) > _MISSED_CLAIMS:
            yield warning(
                "part-year",
                f"the list {end} on {dates[row].astype('datetime64[D]')}, and other years have {usual:,.0f} claims "
                "in the rest of that year: counting it as a whole year understates the count and overstates its spread",
                "remove that year's claims",
            )


def undated_claims(
    given: Any, years: int | None, options: Mapping[str, Any], roles: Mapping[str, str]
) -> ClaimList | None:
    """A plain list of amounts. None unless the table has a clear column of them, and no option asks for more."""
    columns = options.get("columns", {})
    asks_for_more = options.keys() - _DIALECT - {"columns"} or columns.keys() - {"loss"}
    if asks_for_more or not all(columns.values()) or (isinstance(given, str) and given == "-"):
        return None
    table = read_table(given, **{name: options[name] for name in options.keys() & _DIALECT})
    found = [columns["loss"]] if columns else names.matching(table.columns, ("loss", *names.LOSS))
    if len(found) != 1:
        return None
    amounts, origin = checked_losses(table.amounts(found[0]), table.origin, copy=False), table.origin
    notes = [*table.notes, *(() if "limit" in roles else at_named_limits(amounts, table.columns))]
    terms = _terms(table.columns, roles, len(amounts), origin.place, origin.name) if roles else None
    return _within_terms(ClaimList(origin.name, amounts, years, None, notes), terms, None)


def at_named_limits(loss: Floats, columns: Mapping[str, Column]) -> Iterator[Diagnostic]:
    """Warns of claims that equal a column whose heading speaks of a limit."""
    for key in columns:
        limits = columns[key].numbers if "limit" in key or names.squash(key) in ("suminsured", "tiv") else None
        if limits is not None and (count := int(((loss == limits) & (loss > 0)).sum())):
            message = f"column {columns[key].name} is reached by {plural(count, 'claim')}: {_EFFECT}"
            yield warning("claims-at-limits", message, f"use {names.flag('column', 'limit', columns[key].name)}")


def piled_up(amounts: Floats) -> Iterator[Diagnostic]:
    """Warns of a pile at the largest amount, or at one in the upper half that stops a third of those that reach it."""
    values, counts = np.unique(amounts, return_counts=True)
    reaching = np.cumsum(counts[::-1])[::-1]
    is_pile = (counts >= _LEAST_BELOW) & (3 * counts >= reaching) & (2 * reaching <= len(amounts))
    is_pile &= len(values) >= _LEAST_DISTINCT
    is_pile[-1] = counts[-1] >= _LEAST_AT_LARGEST
    if is_pile.any():
        piles = listed(f"{counts[each]:,} at {values[each]:,.10g}" for each in np.flatnonzero(is_pile))
        hint = "if those are policy limits, name their column with --column limit=NAME"
        yield warning("claims-at-limits", f"claims pile up, {piles}: {_EFFECT}", hint)
