"""A run of whole trials that is small enough to stay in cache, and how its grains nest."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.engines.suitability import key_identities
from helios_dsl.engines.vector import segments
from helios_dsl.losses.layout import Layout
from helios_dsl.terms.nodes import OCCURRENCE, RISK, TRIAL, YEAR, Grain, Resolution

Array = TypeVar("Array", bound=NDArray[Any])


def cut_into_blocks(layout: Layout, block_rows: int) -> list[tuple[int, int]]:
    """Ranges of trials, each with about `block_rows` rows or fewer, and few enough years to number in 16 bits."""
    by_rows = np.searchsorted(layout.row_starts(), np.arange(block_rows, len(layout.loss), block_rows)).tolist()
    most = max(min(block_rows, 2**16 - 1) // layout.years, 1)
    blocks = []
    for start, stop in zip([0, *by_rows], [*by_rows, layout.size], strict=True):
        blocks += [(first, min(first + most, stop)) for first in range(start, stop, most)]
    return blocks


class Block:
    def __init__(self, layout: Layout, first: int, stop: int) -> None:
        self.layout = layout
        occurrences = slice(int(layout.trial_starts[first]), int(layout.trial_starts[stop]))
        starts = layout.occurrence_starts
        rows = occurrences if starts is None else slice(int(starts[occurrences.start]), int(starts[occurrences.stop]))
        # This block's part of an array by row, by occurrence, by year and by trial.
        self.parts = (rows, occurrences, years := slice(first * layout.years, stop * layout.years), slice(first, stop))
        # Each trial's first occurrence, and the end of the last.
        self.trial_starts = layout.trial_starts[first : stop + 1] - occurrences.start
        # The grain of a contract year, and each year's first occurrence.
        self.year, self._year_starts = TRIAL, self.trial_starts
        if layout.year_starts is not None:
            self.year, self._year_starts = YEAR, layout.year_starts[years.start : years.stop + 1] - occurrences.start
        self._owners: dict[tuple[Grain, Grain], Integers] = {}
        self._first_rows: dict[Grain, Integers] = {}

    def size(self, grain: Grain) -> int:
        part = self.parts[grain.resolution]
        return len(self.first_rows(grain)) if grain.keys else part.stop - part.start

    def coincide(self, fine: Grain, coarse: Grain) -> bool:
        return fine == coarse or (self.layout.occurrence_starts is None and (fine, coarse) == (RISK, OCCURRENCE))

    def total(self, amounts: Floats, fine: Grain, coarse: Grain) -> Floats:
        if self.coincide(fine, coarse):
            return amounts
        if (coarse, self.year) == (TRIAL, YEAR) and fine.resolution <= Resolution.YEAR:
            # Always by way of the years, so that every route to a trial's total adds in the same order.
            first, *later = self.total(amounts, fine, YEAR).reshape(-1, self.layout.years).T
            return sum(later, first)
        return segments.totals(self.owners(fine, coarse), amounts, self.size(coarse))

    def repeated(self, values: Array, coarse: Grain, fine: Grain) -> Array:
        """Each coarse value, once for each fine amount inside it."""
        return values if self.coincide(fine, coarse) else values[self.owners(fine, coarse)]  # type: ignore[return-value]

    def read(self, by_row: Array, grain: Grain) -> Array:
        """A column of the whole table, for this block: its value in the first row of each amount."""
        rows = by_row[self.parts[Resolution.RISK]]
        return rows if self.coincide(RISK, grain) else rows[self.first_rows(grain)]  # type: ignore[return-value]

    def owners(self, fine: Grain, coarse: Grain) -> Integers:
        """For each fine amount, the coarse one that it is part of."""
        if self.coincide(RISK, fine):
            fine = RISK
        if (fine, coarse) not in self._owners:
            self._owners[fine, coarse] = self._find_owners(fine, coarse)
        return self._owners[fine, coarse]

    def owners_at(self, fine: Grain, coarse: Grain, places: Integers) -> Integers:
        return places if self.coincide(fine, coarse) else self.owners(fine, coarse)[places]

    def years_of(self, grain: Grain, chosen: Flags, places: Integers) -> Integers:
        """The year of each chosen amount. `places` is where they are."""
        if grain == YEAR:
            return places
        if (RISK if self.coincide(RISK, grain) else grain, self.year) in self._owners:
            return self.owners(grain, self.year)[places]
        starts = self._row_starts(self.year) if grain == RISK else self._year_starts
        return segments.owners(segments.counts_before(chosen, starts))

    def first_rows(self, grain: Grain) -> Integers:
        if grain.keys:
            self.owners(RISK, grain)
            return self._first_rows[grain]
        return self._row_starts(grain)[:-1]

    def table_row(self, grain: Grain, index: int) -> int:
        """The layout's row at which an amount begins."""
        return self.parts[Resolution.RISK].start + (index if grain == RISK else int(self.first_rows(grain)[index]))

    def trial_label(self, grain: Grain, index: int) -> str:
        trial = index if grain == TRIAL else int(self.owners(grain, TRIAL)[index])
        return self.layout.trial_label(self.parts[Resolution.TRIAL].start + trial)

    def _row_starts(self, grain: Grain) -> Integers:
        rows, occurrences, *_ = self.parts
        starts = self.layout.occurrence_starts
        openings = {YEAR: self._year_starts, TRIAL: self.trial_starts}.get(grain)
        if starts is None:
            return np.arange(self.size(RISK) + 1) if openings is None else openings
        by_occurrence = starts[occurrences.start : occurrences.stop + 1] - rows.start
        return by_occurrence if openings is None else by_occurrence[openings]

    def _find_owners(self, fine: Grain, coarse: Grain) -> Integers:
        if fine == OCCURRENCE and coarse in (YEAR, TRIAL):
            return segments.owners(self._year_starts if coarse == YEAR else self.trial_starts)
        if (fine, coarse) == (YEAR, TRIAL):
            return np.arange(self.size(YEAR)) // self.layout.years
        if fine != RISK:
            return self.owners(RISK, coarse)[self.first_rows(fine)]
        if not coarse.keys:
            return segments.owners(self._row_starts(coarse))
        groups = self.owners(RISK, Grain(coarse.resolution))
        for key in coarse.keys:
            identities = self.read(key_identities(self.layout, key), RISK) + 1
            # In order of first row, so that sums over them do not depend on how the keys were coded.
            groups, self._first_rows[coarse] = segments.numbered(
                groups * (int(identities.max(initial=0)) + 1) + identities
            )
        return groups
