"""Layouts made from others: some of one's trials, or several end to end."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise

import attrs
import numpy as np

from helios_dsl.arrays import Integers
from helios_dsl.losses.columns import Column, LazyColumns, NumberColumn, TextColumn, concatenated, ready, rows_of
from helios_dsl.losses.findings import Findings
from helios_dsl.losses.layout import Batches, Layout


def one_trial(batches: Batches, label: str) -> Layout:
    """With all its columns. The parts have about as many trials each, so the first that is loaded most often has it."""
    trial = batches.trials.index_of(label)
    low, high, first, stop = 0, len(batches.parts), 0, batches.trials.size
    while True:
        guess = low + (trial - first) * (high - low) // (stop - first)
        layout = batches.parts[guess]()
        if trial < layout.first:
            high, stop = guess, layout.first
        elif (index := trial - layout.first) >= layout.size:
            low, first = guess + 1, layout.first + layout.size
        else:
            return detached(trials_of(layout, index, index + 1), layout.columns)


def in_runs(batches: Batches, rows: int) -> Sequence[Callable[[], Layout]]:
    """The parts, with a table in memory cut into runs of trials that have about this many rows."""
    if not batches.is_in_memory:
        return batches.parts
    layout = batches.parts[0]()
    return [partial(trials_of, layout, *ends) for ends in pairwise(sorted({0, *layout.cuts(rows), layout.size}))]


def trials_of(layout: Layout, first: int, stop: int) -> Layout:
    starts, year_starts, years = layout.occurrence_starts, layout.year_starts, layout.years
    begin, end = int(layout.trial_starts[first]), int(layout.trial_starts[stop])
    rows = slice(begin, end) if starts is None else slice(int(starts[begin]), int(starts[end]))
    return attrs.evolve(
        layout,
        loss=layout.loss[rows],
        trial_starts=layout.trial_starts[first : stop + 1] - begin,
        year_starts=None if year_starts is None else year_starts[first * years : stop * years + 1] - begin,
        occurrence_starts=None if starts is None else starts[begin : end + 1] - rows.start,
        dates=None if layout.dates is None else layout.dates[begin:end],
        row_dates=None if layout.row_dates is None else layout.row_dates[rows],
        columns=rows_of(layout.columns, rows),
        order=None,
        origin=layout.origin.take(np.arange(rows.start, rows.stop) if layout.order is None else layout.order[rows]),
        first=layout.first + first,
        findings=layout.findings and (Findings() if first else layout.findings),
    )


def selection(layout: Layout, trials: Integers | int) -> Layout:
    """These trials of one year each, in this order, or the first so many. The rows keep their order in the file."""
    trial_starts, occurrences = _members(layout.trial_starts, trials)
    occurrence_starts, chosen = None, occurrences
    if layout.occurrence_starts is not None:
        occurrence_starts, chosen = _members(layout.occurrence_starts, occurrences)
    rows = slice(chosen) if isinstance(chosen, int) else chosen
    order, origin = layout.order, layout.origin
    if order is not None or not isinstance(rows, slice):
        order = np.arange(len(layout.loss))[rows] if order is None else order[rows]
        is_kept = np.zeros(len(layout.loss), bool)
        is_kept[order] = True
        order, origin = (np.cumsum(is_kept) - 1)[order], origin.take(np.flatnonzero(is_kept))
    dates = layout.dates
    return attrs.evolve(
        layout,
        loss=layout.loss[rows],
        trial_starts=trial_starts,
        occurrence_starts=occurrence_starts,
        dates=None if dates is None else dates[:occurrences] if isinstance(occurrences, int) else dates[occurrences],
        row_dates=None if layout.row_dates is None else layout.row_dates[rows],
        columns=rows_of(layout.columns, rows),
        order=order,
        origin=origin,
    )


def _members(starts: Integers, chosen: Integers | int) -> tuple[Integers, Integers | int]:
    """The starts of the chosen groups, and their members. A number stands for the first so many."""
    if isinstance(chosen, int):
        return starts[: chosen + 1], int(starts[chosen])
    sizes = np.diff(starts)[chosen]
    own_starts = np.concatenate([[0], np.cumsum(sizes)])
    return own_starts, np.repeat(starts[chosen] - own_starts[:-1], sizes) + np.arange(own_starts[-1])


def joined(blocks: Sequence[Layout]) -> Layout:
    """Consecutive blocks of a simulation, as one."""
    first, last = blocks[0], blocks[-1]
    by_occurrence = None
    if any(each.occurrence_starts is not None for each in blocks):
        by_occurrence = [
            np.arange(len(each.loss) + 1) if each.occurrence_starts is None else each.occurrence_starts
            for each in blocks
        ]
    dates = [each.dates for each in blocks if each.dates is not None]
    return attrs.evolve(
        first,
        loss=np.concatenate([each.loss for each in blocks]),
        trial_starts=_end_to_end([each.trial_starts for each in blocks]),
        occurrence_starts=_end_to_end(by_occurrence) if by_occurrence else None,
        dates=np.concatenate(dates) if dates else None,
        columns=LazyColumns({key: partial(_joined_column, blocks, key) for key in first.columns}),
        origin=first.origin._replace(name=f"simulated years {first.first + 1:,} to {last.first + last.size:,}"),
    )


def _end_to_end(starts: Sequence[Integers]) -> Integers:
    before = np.cumsum([0, *(each[-1] for each in starts)])
    return np.concatenate([[0], *(each[1:] + offset for each, offset in zip(starts, before, strict=False))])


def _joined_column(blocks: Sequence[Layout], key: str) -> Column:
    return concatenated([each.columns[key] for each in blocks])


def detached(layout: Layout, keys: Iterable[str]) -> Layout:
    """With only these columns, and no tie to the whole table, so that it is small when pickled."""
    return attrs.evolve(layout, columns={key: _detached(layout.columns[key]) for key in keys})


def _detached(column: Column) -> Column:
    if isinstance(column, NumberColumn):
        return column
    codes, labels = column.coded
    used, first_rows, own_codes = np.unique(codes, return_index=True, return_inverse=True)
    numbers = None if column.numbers is None else column.numbers[first_rows]
    return TextColumn(column.name, own_codes, [labels[code] for code in used.tolist()], ready(numbers))
