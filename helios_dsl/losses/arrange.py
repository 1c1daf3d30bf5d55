"""Grouping rows into occurrences, and putting each trial's occurrences in time order."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Floats, Integers, Moments
from helios_dsl.losses.dates import SECONDS_IN_DAY, time_in_year
from helios_dsl.losses.trials import Membership, starts_of
from helios_dsl.terms.calendar import MonthDay


class Arrangement(NamedTuple):
    order: Integers | None
    trial_starts: Integers
    occurrence_starts: Integers | None
    dates: Moments | None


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
    if membership.starts is not None and events is None and dates is None and sequence is None:
        return Arrangement(None, membership.starts, None, None)
    trial = membership.by_row()
    rows = starts = None
    if events is not None:
        repeats = [] if not separate_repeats else [sequence] if dates is None else [_day_numbers(dates)]
        rows, starts = _group([trial, events, *(key for key in repeats if key is not None)], alone=events < 0)
    if rows is not None and starts is not None:
        # From here on these describe occurrences, taken in the order of their first rows.
        by_first_row = _stable_order(rows[starts])
        trial = trial[rows[starts]][by_first_row]
        dates = None if dates is None else np.minimum.reduceat(dates[rows], starts)[by_first_row]
        sequence = None if sequence is None else np.minimum.reduceat(sequence[rows], starts)[by_first_row]
        sizes, starts = np.diff(starts, append=len(rows))[by_first_row], starts[by_first_row]
    keys: list[NDArray[Any]] = [
        trial if dates is None else (trial.astype(np.int64) << 28) + time_in_year(dates, inception)
    ]
    order = _sorting(keys if sequence is None else [*keys, sequence])
    if order is not None and dates is not None:
        dates = dates[order]
    trial_starts = starts_of(trial, trials)
    if rows is None or starts is None:
        return Arrangement(order, trial_starts, None, dates)
    if order is not None:
        sizes, starts = sizes[order], starts[order]
    occurrence_starts = np.concatenate([[0], np.cumsum(sizes)])
    rows = rows[np.arange(len(rows)) + np.repeat(starts - occurrence_starts[:-1], sizes)]
    return Arrangement(None if _is_sorted([rows]) else rows, trial_starts, occurrence_starts, dates)


def _day_numbers(dates: Moments) -> Integers:
    return dates.view(np.int64) // SECONDS_IN_DAY


def _group(keys: list[NDArray[Any]], alone: NDArray[np.bool_]) -> tuple[Integers | None, Integers | None]:
    """The rows with equal keys together, and where each group starts; Nones if no two are equal."""
    trial, events, *others = keys
    if not len(trial):
        return None, None
    width = int(events.max()) + 2
    if int(trial.max()) * width < 2**62:
        keys = [trial.astype(np.int64) * width + events + 1, *others]
    rows = _sorting(keys)
    opens = alone.copy() if rows is None else alone[rows]
    opens[0] = True
    for key in keys:
        ordered = key if rows is None else key[rows]
        opens[1:] |= ordered[1:] != ordered[:-1]
    if opens.all():
        return None, None
    return np.arange(len(trial)) if rows is None else rows, np.flatnonzero(opens)


def _sorting(keys: list[NDArray[Any]]) -> Integers | None:
    """The stable order by these keys, the first leading; None if they are in it already."""
    if _is_sorted(keys):
        return None
    return _stable_order(keys[0]) if len(keys) == 1 else np.lexsort(keys[::-1])


def _stable_order(key: Integers) -> Integers:
    """For a key of 0 or more. With the row in its low bits it needs only a plain sort, which is far faster."""
    bits = len(key).bit_length()
    if int(key.max()).bit_length() + bits > 63:
        return np.argsort(key, kind="stable")
    packed = key.astype(np.int64) << bits
    packed |= np.arange(len(key))
    packed.sort()
    packed &= (1 << bits) - 1
    return packed


def _is_sorted(keys: list[NDArray[Any]]) -> bool:
    tied: NDArray[np.bool_] | bool = True
    for key in keys:
        if (tied & (key[1:] < key[:-1])).any():
            return False
        tied = tied & (key[1:] == key[:-1])
    return True
