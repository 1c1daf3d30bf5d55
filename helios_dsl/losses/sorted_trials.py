"""The trial of each row, for a table that is in order of trial."""

from functools import partial

import numpy as np

from helios_dsl.arrays import Integers
from helios_dsl.losses.amounts import CHECK_ROWS
from helios_dsl.threads import cached_property, in_threads

_PAGE = 256


class SortedTrials:
    """Holds the last byte of each row's trial id, and the first row of each page of 256 ids.

    That takes less than half as long to make as the first row of every trial, which a high layer never asks for.
    """

    def __init__(self, ids: Integers, last_bytes: Integers, first: int, size: int) -> None:
        """There are some `ids`, all among the `size` trials from `first`. `last_bytes` is from the function below."""
        self.size = size
        self._bytes, self._first = last_bytes, first % _PAGE
        self._pages = np.full((self._first + size) // _PAGE + 2, len(ids))
        firsts = np.arange(first - self._first, int(ids[-1]) + 1, _PAGE).astype(ids.dtype)
        self._pages[: len(firsts)] = np.searchsorted(ids, firsts)

    def start(self, trial: int) -> int:
        """The first row that is in this trial or a later one."""
        page, byte = divmod(self._first + trial, _PAGE)
        begin, end = self._pages[page : page + 2].tolist()
        return begin + int(self._bytes[begin:end].searchsorted(np.uint8(byte)))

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
        # numpy finds set flags twice as fast once over a tenth of them are set, so set some spare ones.
        spare = len(block) // 16 + 1
        opens = np.ones(len(block) + spare, bool)
        np.not_equal(block[1:], block[:-1], out=opens[1 : len(block)])
        opens[self._pages[slice(*self._pages.searchsorted([row, row + len(block)]))] - row] = True
        places = np.flatnonzero(opens)[:-spare]
        trials = self.at(places, row)
        own = starts[trials[0] + 1 : trials[-1] + 1]
        np.add(places[1:] if len(own) == len(places) - 1 else places[1:].repeat(np.diff(trials)), row, out=own)


def last_bytes_if_sorted(ids: Integers) -> Integers | None:
    """None if the ids ever fall."""
    # Ids in no order show that in their first rows.
    if (ids[1:100] < ids[:-1][:99]).any():
        return None
    found = np.empty(len(ids), np.uint8)

    def falls(row: int) -> bool:
        block = ids[row : row + CHECK_ROWS + 1]
        found[row : row + CHECK_ROWS] = block[:CHECK_ROWS]
        return bool((block[1:] < block[:-1]).any())

    return None if any(in_threads(falls, range(0, len(ids), CHECK_ROWS))) else found
