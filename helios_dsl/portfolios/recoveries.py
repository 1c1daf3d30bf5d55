"""A book's recoveries by occurrence, with those of one event joined across its sources."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Floats, Integers
from helios_dsl.diagnostics import Diagnostic, error, listed, note, warning
from helios_dsl.engines.vector.residue import RELATIVE
from helios_dsl.losses.columns import Column, LazyColumns, NumberColumn, column_from_values
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.table import Losses, Rows
from helios_dsl.losses.timing import LONG_EVENT
from helios_dsl.losses.trials import Membership, Trials
from helios_dsl.portfolios.assembly import Assembly
from helios_dsl.portfolios.events import key_of, mixed
from helios_dsl.portfolios.holdings import Position
from helios_dsl.portfolios.matching import Clock, Doubt, matches, varies
from helios_dsl.portfolios.passes import Paid, Pass
from helios_dsl.terms.nodes import Resolution
from helios_dsl.terms.predicates import column_key

# Allocation divides and multiplies, which leaves more residue than a sum does.
_SLACK = 64 * RELATIVE
# The book's OEP joins a run of years at a time, which has about so many rows.
_ROWS_JOINED = 1 << 19
# The rank of what is paid with no loss to go to.
_LAST = np.iinfo(np.int64).max


def attributes_of(position: Position) -> dict[str, object]:
    """A holding's own columns, by `column_key`."""
    holding = position.holding
    given = {column_key(str(key)): value for key, value in holding.attributes.items()}
    return given | {"name": holding.name, "contract": holding.contract, "catalogue": holding.catalogue}


class Joins(NamedTuple):
    # The most that the book pays for one occurrence of each trial.
    largest: Floats
    # The first case of each kind of guess that joining the sources took.
    doubts: list[Diagnostic]


def joins_of(book: Assembly) -> Joins:
    every, largest = [each.figures.paid for each in book.passes if each.figures.paid], np.zeros(book.trials.size)
    years, doubts = book.trials.size * book.years, dict[Doubt, Diagnostic]()
    step = years // (sum(len(each.years) for each in every) // _ROWS_JOINED + 1) + 1
    sources = np.unique([id(each.source) for each in book.passes], return_inverse=True)[1]
    for first in range(0, years, step):
        parts = [x.take(np.flatnonzero((x.years >= first) & (x.years < first + step))) for x in every]
        paid, runs = Paid.joined(parts), np.repeat(np.arange(len(parts)), [len(each.years) for each in parts])
        occurrences, found = matches(paid.keys, paid.years, paid.marks, sources.take(runs))
        np.maximum.at(largest, paid.years // book.years, np.bincount(occurrences, paid.amounts).take(occurrences))
        for doubt, rows in found.items():
            names = listed((book.passes[run].positions[0].name for run in np.unique(runs[rows])), most=4)
            message = (
                f"in trial {book.trials.label(paid.years[rows[0]] // book.years)}, the losses of {names} {doubt.cause}"
            )
            doubts.setdefault(doubt, warning("doubtful-event", message, doubt.hint))
    return Joins(largest, [*doubts.values(), *_parted_by_years(book)])


def _parted_by_years(book: Assembly) -> Iterator[Diagnostic]:
    """Warns of a real event that falls in different years for two holdings, as where they incept on different days."""
    if not book.table_trials or not book.table_trials.are_calendar_years:
        return
    dated = [(x, paid) for x in book.passes if (paid := x.figures.paid) and paid.dates is not None]
    if len(dated := [(run, paid) for run, paid in dated if run.figures.traits.real_dates]) < 2:
        return
    paid = Paid.joined([own for _, own in dated])
    assert paid.dates is not None
    order = np.lexsort((paid.dates, paid.keys))
    runs = np.repeat(np.arange(len(dated)), [len(own.years) for _, own in dated])[order]
    keys, years, dates = paid.keys[order], paid.years[order], paid.dates[order]
    is_parted = (np.diff(keys) == 0) & (np.diff(runs) != 0) & (np.diff(years) != 0) & (np.diff(dates) <= LONG_EVENT)
    for row in np.flatnonzero(is_parted)[:1].tolist():
        one, other = (
            f"{book.table_trials.label(years[x])} for {dated[runs[x]][0].positions[0].name}" for x in (row, row + 1)
        )
        day = dates[row].astype("datetime64[D]")
        message = f"an event of {day} is in the contract year {one}, but {other}, so its recoveries are not joined"
        yield warning(
            "unjoined-events", message, "to join them, give the tables a `trial` column with each event's year"
        )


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
    occurrences = matches(paid.keys, paid.years, paid.marks, owner).numbers
    rows = Rows(
        loss=paid.amounts,
        membership=Membership(None, paid.years),
        trials=trials,
        event=NumberColumn("event", occurrences),
        dates=paid.dates,
        real_dates=all(each.figures.traits.real_dates for each in book.passes),
        sequence=None if paid.dates is not None else _sequence(book, paid, occurrences),
        columns=LazyColumns(makers | {"loss": partial(NumberColumn, "loss", paid.amounts)}),
        repeats="merge",
        currencies=book.currencies,
        untimed=True,
        origin=Origin("the book's recoveries", "row", 1),
    )
    return Losses(rows)


def _sequence(book: Assembly, paid: Paid, occurrences: Integers) -> Floats | None:
    """The order of the only source, or that of a column which is on one scale in all of them."""
    traits, is_last = [each.figures.traits for each in book.passes], paid.ranks == _LAST
    if len(book.sources) == 1 and traits[0].ordered:
        return np.unique(paid.ranks, return_inverse=True)[1].astype(np.float64)
    if paid.marks is None or len({each.sequence for each in traits}) > 1:
        return None
    if not ((paid.marks["clock"] == Clock.SEQUENCE) | is_last).all() or varies(occurrences, paid.marks["time"]).any():
        return None
    return np.unique(np.where(is_last, np.inf, paid.marks["time"]), return_inverse=True)[1].astype(np.float64)


def unmatched_holdings(book: Assembly) -> list[str]:
    """Those whose tables have no event ids, though the catalogue has other tables whose events may be the same."""
    return [
        position.name
        for tables in book.tables_by_catalogue.values()
        if _source_count(tables) > 1
        for run in tables
        if not run.figures.traits.has_events
        for position in run.positions
    ]


def notes_on_joins(book: Assembly, *, is_retro: bool) -> Iterator[Diagnostic]:
    """What an OEP of the book, or a retrocession, takes for granted."""
    tables, drawn = book.tables_by_catalogue, book.drawn_by_catalogue
    unnamed = [[x for x in tables.get("", ()) if x.figures.traits.has_events], drawn.get("", [])]
    if names := [
        position.name for runs in unnamed if _source_count(runs) > 1 for x in runs for position in x.positions
    ]:
        message = f"the events of {listed(names, most=4)} are joined by their ids, though no catalogue is named"
        hint = "give one `catalogue` to the holdings whose tables share event ids, and another to any that do not"
        yield warning("joined-events", message, hint)
    named = {x.source.origin.losses: x for catalogue, runs in tables.items() if catalogue for x in runs}
    for run in (each for each in tables.get("", ()) if each.source.origin.losses in named):
        one, other = named[run.source.origin.losses].positions[0].name, run.positions[0].name
        message = (
            f"{one} and {other} have the same table, but only {one} names a catalogue, so they share no occurrence"
        )
        yield warning("shared-events", message, "give both the same `catalogue`")
    if is_retro and (names := unmatched_holdings(book)):
        message = f"the losses of {listed(names, most=4)} have no event ids, so no other table shares their occurrences"
        yield warning("unjoined-events", message, "add the ids; or, if that is right, give each its own `catalogue`")
    allocated = [name for name, each in book.positions.items() if each.output.term.resolution >= Resolution.YEAR]
    if is_retro and allocated:
        message = f"the recoveries of {listed(allocated, most=4)} are on totals, and go to occurrences pro rata"
        yield note("unjoined-events", message)


def _source_count(runs: Sequence[Pass]) -> int:
    return len({run.source.origin.key for run in runs})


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
    keys, ranks = mixed(key_of(position.name), alone), np.full(len(alone), _LAST)
    return Paid.joined([paid, Paid((alone + 1) * book.years - 1, keys, dates, ranks, rest[alone])])


def _column(key: str, values: NDArray[Any], rows: Integers) -> Column:
    return column_from_values(key, values).take(rows)
