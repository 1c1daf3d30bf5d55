"""Grouping rows into occurrences, and putting each trial's occurrences in time order.

Most tables are grouped and in order already, so each step checks for that before it sorts.
Rows are gathered by indexing, which takes half the time of `take`.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Flags, Floats, Integers, Moments
from helios_dsl.losses.dates import SECONDS_IN_DAY, time_in_year
from helios_dsl.losses.sorted_trials import SortedTrials
from helios_dsl.losses.trials import Membership, starts_of
from helios_dsl.terms.calendar import MonthDay
from helios_dsl.threads import in_threads

# Rows that are in order of trial are arranged about this many at a time, in cache and on threads.
BLOCK_ROWS = 1 << 18


class Arrangement(NamedTuple):
    """Its fields are those of `Layout`."""

    order: Integers | None
    trial_starts: Integers | SortedTrials
    occurrence_starts: Integers | None = None
    dates: Moments | None = None
    # Whether the rows of some occurrence differ in their dates.
    has_spans: bool = False


def arrange(
    membership: Membership,
    trials: int,
    events: Integers | None,
    dates: Moments | None,
    sequence: Floats | None,
    inception: MonthDay,
    *,
    separate_repeats: bool,
) -> Arrangement:
    """`events` is equal on the rows of one event, and -1 on a row that has none."""
    if (in_order := membership.in_order) is None:
        return _arranged(membership.by_row(), trials, events, dates, sequence, inception, separate_repeats)
    if events is None and dates is None and sequence is None:
        return Arrangement(None, in_order)
    # The last cut could leave a sliver.
    cuts = sorted({0, *in_order.cuts(BLOCK_ROWS)[:-1], trials})

    def block(ends: tuple[int, int]) -> Arrangement:
        rows = slice(*map(in_order.start, ends))
        keys: list[Any] = [None if key is None else key[rows] for key in (events, dates, sequence)]
        ids, days, numbers = keys
        return _arranged(in_order.by_row(*ends), ends[1] - ends[0], ids, days, numbers, inception, separate_repeats)

    return _joined(in_threads(block, list(pairwise(cuts))), np.array(list(map(in_order.start, cuts))))


def _joined(blocks: Sequence[Arrangement], row_starts: Integers) -> Arrangement:
    """`row_starts` has each block's first row, and the end of the last."""
    if len(blocks) == 1:
        return blocks[0]

    orders, trial_starts, openings, dates, has_spans = zip(*blocks, strict=True)
    firsts = np.cumsum([0, *(own[-1] for own in trial_starts)])
    joins: list[Callable[[], Any]] = [
        partial(_end_to_end, orders, row_starts, closed=False),
        partial(_end_to_end, trial_starts, firsts, closed=True),
        partial(_end_to_end, openings, row_starts, closed=True),
        lambda: None if dates[0] is None else np.concatenate(dates),
    ]
    return Arrangement._make([*in_threads(operator.call, joins), any(has_spans)])


def _end_to_end(by_block: Sequence[Integers | None], firsts: Integers, *, closed: bool) -> Integers | None:
    """Places within blocks, as places in the whole. None stands for every place, and `closed` ones have the end too."""
    if all(own is None for own in by_block):
        return None
    sizes = np.diff(firsts).tolist()
    parts = [np.arange(n) if own is None else own[: len(own) - closed] for own, n in zip(by_block, sizes, strict=True)]
    found, start = np.empty(sum(map(len, parts)) + closed, np.intp), 0
    for own, first in zip(parts, firsts, strict=False):
        np.add(own, first, out=found[start : start + len(own)])
        start += len(own)
    found[start:] = firsts[-1]
    return found


def _arranged(
    trial: Integers,
    trials: int,
    events: Integers | None,
    dates: Moments | None,
    sequence: Floats | None,
    inception: MonthDay,
    separate_repeats: bool,
) -> Arrangement:
    size = 0
    seconds = None if dates is None else dates.view(np.int64)
    rows = opens = starts = None
    if events is not None and (size := len(events)):
        repeats = [] if not separate_repeats else [sequence] if seconds is None else [seconds // SECONDS_IN_DAY]
        rows, opens, starts = _group([trial, events, *(key for key in repeats if key is not None)], alone=events < 0)
    has_spans, first_rows = False, None
    if opens is not None and starts is not None:
        # From here on these describe occurrences.
        first_rows = None if rows is None else rows[starts]
        trial = trial[starts if first_rows is None else first_rows]
        if seconds is not None:
            seconds, has_spans = _least(seconds if rows is None else seconds[rows], opens, starts)
        if sequence is not None:
            sequence, _ = _least(sequence if rows is None else sequence[rows], opens, starts)
    dates = None if seconds is None else seconds.view("datetime64[s]")
    times = None if dates is None else time_in_year(dates, inception)
    order = _sorting([key for key in (trial, times, sequence, first_rows) if key is not None])
    if order is not None and dates is not None:
        dates = dates[order]
    trial_starts = starts_of(trial, trials)
    if starts is None:
        return Arrangement(order, trial_starts, None, dates)
    occurrence_starts = np.append(starts, size)
    if order is not None:
        sizes = np.diff(occurrence_starts)[order]
        np.cumsum(sizes, out=occurrence_starts[1:])
        moved = np.repeat(starts[order] - occurrence_starts[:-1], sizes)
        moved += np.arange(size)
        rows = moved if rows is None else rows[moved]
    order = None if rows is None or _is_sorted([rows]) else rows
    return Arrangement(order, trial_starts, occurrence_starts, dates, has_spans)


def repeat_numbers(
    trial: Integers, events: Integers, dates: Moments | None, sequence: Floats | None, views: Sequence[Integers]
) -> Integers | None:
    """How many earlier rows have each row's trial, event, day and view. None if no row has any."""
    when = sequence if dates is None else dates.view(np.int64) // SECONDS_IN_DAY
    rows, _, starts = _group([trial, events, *([] if when is None else [when]), *views], alone=events < 0)
    if starts is None:
        return None
    places = np.arange(len(events))
    numbers = np.empty_like(places)
    numbers[places if rows is None else rows] = places - np.repeat(starts, np.diff(starts, append=len(events)))
    return numbers


class _Groups(NamedTuple):
    """All are None if each row is a group of its own."""

    # The order that puts each group's rows together; None if they are so already.
    rows: Integers | None = None
    # In that order, the rows that begin a group: as flags, and as places.
    opens: Flags | None = None
    starts: Integers | None = None


def _group(keys: Sequence[NDArray[Any]], alone: Flags) -> _Groups:
    """The groups of rows that have equal keys, of which the first two are the trial and the event."""
    opens = _changes(keys) | alone
    starts = None if opens.all() else np.flatnonzero(opens)
    heads = np.flatnonzero(opens & ~alone) if alone.any() else starts
    if not _has_repeats(*(key if heads is None else key[heads] for key in keys[:2])):
        return _Groups() if starts is None else _Groups(None, opens, starts)
    if (rows := _sorting(keys)) is not None:
        opens = _changes([key[rows] for key in keys]) | alone[rows]
    return _Groups() if opens.all() else _Groups(rows, opens, np.flatnonzero(opens))


def _changes(keys: Sequence[NDArray[Any]]) -> Flags:
    """The first row, and those in which a key is not that of the row before."""
    changes = np.zeros(len(keys[0]), bool)
    changes[0] = True
    for key in keys:
        changes[1:] |= key[1:] != key[:-1]
    return changes


def _has_repeats(trial: Integers, events: Integers) -> bool:
    """Whether a pair comes twice. Sorting the pairs alone is far quicker than sorting the rows by them."""
    if (events[1:] > events[:-1]).all():
        return False
    pairs = trial.astype(np.int64) << 32
    pairs |= events
    pairs.sort()
    return bool((pairs[1:] == pairs[:-1]).any())


def _least(values: NDArray[Any], opens: Flags, starts: Integers) -> tuple[NDArray[Any], bool]:
    """Each group's least value, and whether any group has several."""
    varies = bool(((values[1:] != values[:-1]) > opens[1:]).any())
    return np.minimum.reduceat(values, starts) if varies else values[starts], varies


def _sorting(keys: Sequence[NDArray[Any]]) -> Integers | None:
    """The stable order by these keys, the first leading; None if they are in it already.

    As many keys as fit are packed into one number, with the row in its low bits. A plain sort of those is
    ten times as fast as `np.lexsort`.
    """
    if _is_sorted([key[:100] for key in keys]) and _is_sorted(keys):
        return None
    size = len(keys[0])
    row_bits, pending, order = size.bit_length(), [_from_zero(key) for key in keys], None
    while pending:
        packed, bits = np.arange(size), row_bits
        while pending and bits + pending[-1][1] <= 63:
            key, width = pending.pop()
            key = key if order is None else key[order]
            packed |= np.left_shift(key, bits, out=key)
            bits += width
        packed.sort()
        packed &= (1 << row_bits) - 1
        order = packed if order is None else order[packed]
    return order


def _from_zero(key: NDArray[Any]) -> tuple[Integers, int]:
    """A new array of whole numbers in the same order as the key's values, and how many bits they take: 31 at most."""
    lowest, highest = float(key.min()), float(key.max())
    if -(2**30) < lowest <= highest < 2**31 + min(lowest, 0) and (key.dtype.kind != "f" or (key == key.round()).all()):
        return np.subtract(key, int(lowest), dtype=np.int64, casting="unsafe"), int(highest - lowest).bit_length()
    distinct, ranks = np.unique(key, return_inverse=True)
    return ranks, len(distinct).bit_length()


def _is_sorted(keys: Sequence[NDArray[Any]]) -> bool:
    tied: Flags | None = None
    for place, key in enumerate(keys, 1):
        falls = key[1:] < key[:-1]
        if (falls if tied is None else falls & tied).any():
            return False
        if place < len(keys):
            tied = key[1:] == key[:-1] if tied is None else tied & (key[1:] == key[:-1])
    return True
