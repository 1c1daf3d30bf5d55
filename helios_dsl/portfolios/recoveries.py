"""A book's recoveries by occurrence, with those of one event joined across its sources."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Floats, Integers
from helios_dsl.diagnostics import Diagnostic, error, listed, note, warning
from helios_dsl.engines.vector.residue import RELATIVE
from helios_dsl.losses.columns import Column, LazyColumns, NumberColumn, column_from_values
from helios_dsl.losses.event_table import EventTable
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.table import Losses, Rows
from helios_dsl.losses.trials import Membership, Trials
from helios_dsl.models.catalogues import padded_ids, shared_ids
from helios_dsl.models.model import LossModel
from helios_dsl.portfolios.assembly import Assembly
from helios_dsl.portfolios.events import key_of, mixed
from helios_dsl.portfolios.holdings import Position
from helios_dsl.portfolios.passes import Paid, Pass
from helios_dsl.terms.nodes import Resolution
from helios_dsl.terms.predicates import column_key

# Allocation divides and multiplies, which leaves more residue than a sum does.
_SLACK = 64 * RELATIVE
# The book's OEP joins a run of years at a time, which has about so many rows.
_ROWS_JOINED = 1 << 19


def attributes_of(position: Position) -> dict[str, object]:
    """A holding's own columns, by `column_key`."""
    holding = position.holding
    given = {column_key(str(key)): value for key, value in holding.attributes.items()}
    return given | {"name": holding.name, "contract": holding.contract, "catalogue": holding.catalogue}


def largest_occurrences(book: Assembly) -> Floats:
    """The most that the book pays for one occurrence of each trial."""
    sources, largest = [each.figures.paid for each in book.passes if each.figures.paid], np.zeros(book.trials.size)
    years = book.trials.size * book.years
    step = years // (sum(len(each.years) for each in sources) // _ROWS_JOINED + 1) + 1
    for first in range(0, years, step):
        paid = Paid.joined([x.take(np.flatnonzero((x.years >= first) & (x.years < first + step))) for x in sources])
        occurrences = _occurrences(paid)
        np.maximum.at(largest, paid.years // book.years, np.bincount(occurrences, paid.amounts).take(occurrences))
    return largest


def as_losses(book: Assembly) -> Losses:
    """A row for each holding in each occurrence in which it pays, with the holding's attributes."""
    numbers = {name: number for number, name in enumerate(book.positions)}
    parts, owners = [], []
    for run in book.passes:
        own = [_checked(run, position, book) for position in run.positions]
        joined = Paid.joined(own)
        order = np.argsort(joined.ranks, kind="stable")
        parts.append(joined.take(order))
        owners.append(np.repeat([numbers[x.name] for x in run.positions], [len(x.years) for x in own]).take(order))
    paid, owner = Paid.joined(parts), np.concatenate(owners)
    trials = book.trials if book.years == 1 else Trials(book.trials.size * book.years)
    attributes = [attributes_of(each) for each in book.positions.values()]
    makers = {
        key: partial(_column, key, np.array([each.get(key) for each in attributes], object), owner)
        for key in dict.fromkeys(key for each in attributes for key in each)
    }
    makers["trial"] = partial(_column, "trial", trials.labels(), paid.years)
    traits = [each.figures.traits for each in book.passes]
    is_ordered = paid.dates is None and len(book.sources) == 1 and traits[0].ordered
    rows = Rows(
        loss=paid.amounts,
        membership=Membership(None, paid.years),
        trials=trials,
        event=NumberColumn("event", _occurrences(paid)),
        dates=paid.dates,
        real_dates=all(each.real_dates for each in traits),
        sequence=np.unique(paid.ranks, return_inverse=True)[1].astype(np.float64) if is_ordered else None,
        columns=LazyColumns(makers | {"loss": partial(NumberColumn, "loss", paid.amounts)}),
        repeats="merge",
        currencies=book.currencies,
        untimed=True,
        origin=Origin("the book's recoveries", "row", 1),
    )
    return Losses(rows)


def unmatched_holdings(book: Assembly) -> list[str]:
    """Those whose tables have no event ids, though the catalogue has other tables whose events may be the same."""
    return [
        position.name
        for tables in _tables_by_catalogue(book).values()
        if _source_count(tables) > 1
        for run in tables
        if not run.figures.traits.has_events
        for position in run.positions
    ]


def notes_on_joins(book: Assembly, *, is_retro: bool) -> Iterator[Diagnostic]:
    """What an OEP of the book, or a retrocession, takes for granted."""
    tables, drawn = _tables_by_catalogue(book), _drawn_by_catalogue(book)
    unnamed = [[x for x in tables.get("", ()) if x.figures.traits.has_events], drawn.get("", [])]
    if names := [
        position.name for runs in unnamed if _source_count(runs) > 1 for x in runs for position in x.positions
    ]:
        message = f"the events of {listed(names, most=4)} are joined by their ids, though no catalogue is named"
        hint = "give one `catalogue` to the holdings whose tables share event ids, and another to any that do not"
        yield warning("joined-events", message, hint)
    if is_retro and (names := unmatched_holdings(book)):
        message = f"the losses of {listed(names, most=4)} have no event ids, so no other table shares their occurrences"
        yield warning("unjoined-events", message, "add the ids; or, if that is right, give each its own `catalogue`")
    allocated = [name for name, each in book.positions.items() if each.output.term.resolution >= Resolution.YEAR]
    if is_retro and allocated:
        message = f"the recoveries of {listed(allocated, most=4)} are on totals, and go to occurrences pro rata"
        yield note("unjoined-events", message)


def notes_on_catalogues(book: Assembly) -> Iterator[Diagnostic]:
    """Warns of sources that are taken as independent, though they seem to have the same events."""
    tables = _tables_by_catalogue(book)
    for catalogue, drawn in _drawn_by_catalogue(book).items():
        if years := [run for run in tables.get(catalogue, ()) if run.figures.traits.has_events]:
            message = (
                f"{drawn[0].positions[0].name} has an event table and {years[0].positions[0].name} a table of years "
                "in one catalogue, but the events that are drawn cannot fall in those years, so they are independent"
            )
            yield warning("unjoined-events", message, "use one kind of table, or give each kind its own `catalogue`")
    events = [
        ("shared" if place in source.common else None, own.events)
        for source in book.sources.values()
        if isinstance(source.losses, LossModel)
        for place, own in enumerate(source.losses.sources)
        if own.events is not None
    ]
    yield from shared_ids(events)
    catalogues: dict[str, list[EventTable]] = {}
    for drawn_table in (each for source in book.sources.values() for each in source.common.values()):
        catalogues.setdefault(drawn_table.catalogue, []).append(drawn_table.table)
    for own in catalogues.values():
        yield from padded_ids(own) if len(own) > 1 else ()


def _tables_by_catalogue(book: Assembly) -> dict[str, list[Pass]]:
    found: dict[str, list[Pass]] = {}
    for run in (each for each in book.passes if each.batches.method == "table"):
        found.setdefault(run.source.origin.catalogue or "", []).append(run)
    return found


def _drawn_by_catalogue(book: Assembly) -> dict[str, list[Pass]]:
    found: dict[str, list[Pass]] = {}
    for run in book.passes:
        for catalogue in dict.fromkeys(table.catalogue for table in run.source.common.values()):
            found.setdefault(catalogue, []).append(run)
    return found


def _source_count(runs: Sequence[Pass]) -> int:
    return len({run.source.origin.key for run in runs})


def _occurrences(paid: Paid) -> Integers:
    """A number for each row, equal for the rows of one occurrence."""
    return np.unique(mixed(paid.keys, paid.years), return_inverse=True)[1]


def _checked(run: Pass, position: Position, book: Assembly) -> Paid:
    """A holding's rows, less rounding residue. What it pays with no loss to go to is an occurrence of its own."""
    figures, gross = run.figures.holdings[position.name], run.figures.gross[:]
    assert figures.paid is not None
    paid, totals = figures.paid, figures.series["recovery"][:]
    slack = _SLACK * (gross + np.abs(totals))
    trials = paid.years // book.years
    rest = totals - np.bincount(trials, paid.amounts, len(totals))
    if len(negative := np.append(trials[paid.amounts < -slack.take(trials)], np.flatnonzero(rest < -slack))):
        message = f"{position.label} has a negative recovery in an occurrence of trial {book.trials.label(negative[0])}"
        raise error("negative-amount", message, "a retrocession's losses cannot be negative; leave that holding out")
    paid = paid.take(np.flatnonzero(paid.amounts > 0))
    if not len(alone := np.flatnonzero(rest > slack)):
        return paid
    end = position.treaty.period.end if position.treaty.period else "2001-12-31"
    dates = None if paid.dates is None else np.full(len(alone), np.datetime64(end, "s"))
    keys, ranks = mixed(key_of(position.name), alone), np.full(len(alone), np.iinfo(np.int64).max)
    return Paid.joined([paid, Paid((alone + 1) * book.years - 1, keys, dates, ranks, rest[alone])])


def _column(key: str, values: NDArray[Any], rows: Integers) -> Column:
    return column_from_values(key, values).take(rows)
