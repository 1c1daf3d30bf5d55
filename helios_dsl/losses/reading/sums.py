"""Whether a row's amount is the sum of other rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.losses.origin import FILE_SHIFT


class AmountSequence(NamedTuple):
    """A table's amounts in order. An entry is a labelled row, or a run of other rows in one trial."""

    # The number of its first row, as `Origin` has it.
    numbers: Integers
    amounts: Floats
    # How many of its rows have a loss.
    counts: Integers
    # -1 where it has none.
    trials: Integers


class Sums(NamedTuple):
    """For each row asked about, the nearest sum."""

    agrees: Flags
    amounts: Floats
    counts: Floats


def last_places(amounts: Floats) -> Floats:
    """1 for 12, and 0.1 for 12.4."""
    places = np.zeros(len(amounts))
    for decimals in range(4, -1, -1):
        places[np.round(amounts, decimals) == amounts] = 10.0**-decimals
    return places


def nearest_sums(sequence: AmountSequence, asked: Flags, others: list[Flags], place: float, most: float) -> Sums:
    """The sum that each asked entry is nearest to. Each of `others` guesses which entries are totals too.

    Rows that are shown to `place` may miss their total by their rounding, up to the part `most` of it.
    """
    rows = np.flatnonzero(asked)
    stated = sequence.amounts[rows]
    rounding, size = last_places(stated) / 2, np.abs(stated)
    noise = 1e-14 * np.abs(sequence.amounts).sum()
    best = Sums(np.zeros(len(rows), bool), np.zeros(len(rows)), np.zeros(len(rows)))
    for totals in others:
        for sums, counts in _candidates(sequence, rows, totals | asked):
            # Many roundings mostly cancel. A sum may also have been taken in single precision.
            slack = rounding + place * np.minimum(counts / 2, 1.5 * np.sqrt(counts)) * (counts > 1)
            agrees = np.abs(sums - stated) <= np.minimum(slack, most * size) + 1e-6 * size + noise
            # Zero is the sum of no rows wherever it stands.
            agrees &= (counts > 0) | (size == 0)
            nearer = (counts > 0) & ((best.counts == 0) | (np.abs(sums - stated) < np.abs(best.amounts - stated)))
            better = np.where(best.agrees, agrees & (counts > best.counts), agrees | nearer)
            nearest = np.where(better, sums, best.amounts), np.where(better, counts, best.counts)
            best = Sums(agrees | best.agrees, *nearest)
    return best


def _candidates(sequence: AmountSequence, rows: Integers, totals: Flags) -> Iterator[tuple[Floats, Floats]]:
    """Sums that each row may be, with how many rows are in them."""
    yield from _runs_above(sequence, rows, totals)
    backwards = AmountSequence._make(field[::-1] for field in sequence)
    yield from _runs_above(backwards, len(totals) - 1 - rows, totals[::-1])
    # Wherever they stand, a trial's totals may add up to its other rows between them.
    trials, own = sequence.trials + 1, sequence.trials[rows] + 1
    sums, counts = (np.bincount(trials, np.where(totals, 0, each))[own] for each in (sequence.amounts, sequence.counts))
    stated = sequence.amounts[rows]
    together, sharing = np.bincount(own, stated)[own], np.bincount(own)[own]
    yield np.where(own > 0, sums - together + stated, 0), np.where(own > 0, counts / sharing, 0)


def _runs_above(sequence: AmountSequence, rows: Integers, totals: Flags) -> Iterator[tuple[Floats, Floats]]:
    sums, counts = (
        np.append(0.0, np.cumsum(np.where(totals, 0, each))) for each in (sequence.amounts, sequence.counts)
    )

    def latest(starts: Integers) -> Integers:
        return starts[np.searchsorted(starts, rows, "right") - 1]

    files = _changes(sequence.numbers >> FILE_SHIFT)
    starts = np.union1d(files, np.flatnonzero(totals) + 1)
    previous, top = latest(starts), latest(files)
    floor = np.where(sequence.trials[rows] < 0, 0, latest(_changes(sequence.trials)))
    # A total that follows a total takes in several of the runs above it.
    near = np.searchsorted(sums[starts], sums[rows] - sequence.amounts[rows])
    outer = (np.where(previous == rows, starts[np.clip(near - step, 0, len(starts) - 1)], previous) for step in (0, 1))
    # Only a file's last row may reach beyond its own trial.
    grand = np.where(np.isin(rows + 1, [*files, len(totals)]), top, rows)
    for start in (*(np.clip(each, floor, rows) for each in (previous, top, *outer)), grand):
        yield sums[rows] - sums[start], counts[rows] - counts[start]


def _changes(values: Integers) -> Integers:
    return np.append(0, np.flatnonzero(np.diff(values)) + 1)
