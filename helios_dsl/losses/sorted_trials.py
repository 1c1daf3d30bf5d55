"""The trial of each row, for a table that is in order of trial."""

from bisect import bisect_left
from functools import partial
from typing import NamedTuple

import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Integers, places_of
from helios_dsl.losses.amounts import CHECK_ROWS
from helios_dsl.threads import cached_property, in_threads

_PAGE = 256


class SortedIds(NamedTuple):
    """Ids that never fall, in little room."""

    lowest: int
    last_bytes: Integers
    # The first row of each page of 256 ids, from the page after the lowest id's up to the highest id's.
    pages: Integers


class SortedTrials:
    """The `size` trials from `first`, which have all these ids among them.

    This takes less than half as long to make as the first row of every trial, which a high layer never asks for.
    """

    def __init__(self, ids: SortedIds, first: int, size: int) -> None:
        self.size, self._bytes, self._first = size, ids.last_bytes, first % _PAGE
        self._pages = np.full((self._first + size) // _PAGE + 2, len(self._bytes))
        before = ids.lowest // _PAGE - first // _PAGE + 1
        self._pages[:before], self._pages[before : before + len(ids.pages)] = 0, ids.pages

    def start(self, trial: int) -> int:
        """The first row that is in this trial or a later one."""
        page, byte = divmod(self._first + trial, _PAGE)
        begin, end = self._pages[page : page + 2].tolist()
        return bisect_left(self._bytes, byte, begin, end)

    def cuts(self, rows: int) -> list[int]:
        """The trials at which to cut, for runs of about this many rows."""
        return (self.at(np.arange(rows, len(self._bytes), rows) - 1) + 1).tolist()

    def by_row(self, first: int, stop: int) -> Integers:
        """The trial of each row of these trials, counting from the first."""
        begin, end, first = self.start(first), self.start(stop), self._first + first
        pages = np.arange(first // _PAGE, (self._first + stop) // _PAGE + 2)
        found = (pages[:-1] * _PAGE - first).repeat(np.diff(self._pages[pages].clip(begin, end)))
        found += self._bytes[begin:end]
        return found

    def at(self, places: Integers, row: int = 0, trial: int = 0) -> Integers:
        """The trials in these rising places. The places count from `row`, and the trials from `trial`."""
        if not len(places):
            return np.zeros(0, np.intp)
        low, high = self._pages.searchsorted([row + places[0], row + places[-1]], "right").tolist()
        ends = places.searchsorted(self._pages[low - 1 : high + 1] - row)
        found = (np.arange(low - 1, high) * _PAGE - (self._first + trial)).repeat(ends[1:] - ends[:-1])
        found += self._bytes[row:].take(places, mode="clip")
        return found

    @cached_property
    def starts(self) -> Integers:
        """Each trial's first row, and the end of the last."""
        starts = np.full(self.size + 1, len(self._bytes))
        starts[: self.at(np.zeros(1, np.intp))[0] + 1] = 0
        in_threads(partial(self._fill, starts), range(0, len(self._bytes), CHECK_ROWS))
        return starts

    def _fill(self, starts: Integers, row: int) -> None:
        """For the trials that begin in the block after `row`."""
        block = self._bytes[row : row + CHECK_ROWS + 1]
        opens = np.ones(len(block), bool)
        np.not_equal(block[1:], block[:-1], out=opens[1:])
        opens[self._pages[slice(*self._pages.searchsorted([row, row + len(block)]))] - row] = True
        places = places_of(opens)
        trials = self.at(places, row)
        own = starts[trials[0] + 1 : trials[-1] + 1]
        np.add(places[1:] if len(own) == len(places) - 1 else places[1:].repeat(np.diff(trials)), row, out=own)


def sorted_ids(ids: Integers) -> SortedIds | None:
    """None if they ever fall, or lie too far apart to be trials. There is at least one."""
    lowest, highest = int(ids[0]), int(ids[-1])
    # Ids in no order show that in their first rows.
    if highest - lowest > limits.TRIALS or (ids[1:100] < ids[:-1][:99]).any():
        return None
    last_bytes = np.empty(len(ids), np.uint8)

    def pages(row: int) -> Integers | None:
        block = ids[row : row + CHECK_ROWS + 1]
        last_bytes[row : row + CHECK_ROWS] = block[:CHECK_ROWS]
        low, high = int(block[0]), int(block[-1])
        if not lowest <= low <= high <= highest or (block[1:] < block[:-1]).any():
            return None
        return block.searchsorted(np.arange(low // _PAGE + 1, high // _PAGE + 1).astype(ids.dtype) * _PAGE) + row

    by_block = in_threads(pages, range(0, len(ids), CHECK_ROWS))
    found = [each for each in by_block if each is not None]
    return SortedIds(lowest, last_bytes, np.concatenate(found)) if len(found) == len(by_block) else None
