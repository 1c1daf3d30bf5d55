"""A run of whole trials that is small enough to stay in cache, and how its grains nest."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.engines.suitability import key_identities
from helios_dsl.engines.vector import segments
from helios_dsl.losses.layout import Layout
from helios_dsl.terms.nodes import OCCURRENCE, RISK, TRIAL, YEAR, Grain, Resolution
from helios_dsl.threads import cached_property

Array = TypeVar("Array", bound=NDArray[Any])


# A block's part of an array by row, by occurrence, by year and by trial.
Parts = tuple[slice, slice, slice, slice]


def cut_into_blocks(layout: Layout, block_rows: int) -> list[Parts]:
    """Runs of trials, each with about `block_rows` rows or fewer, and few enough years to number in 16 bits."""
    by_rows = layout.cuts(block_rows)
    # A table with few rows is worth no second block for a few more years.
    most = max(min(block_rows, 2**16 - 1 if by_rows else 2**17) // layout.years, 1)
    blocks = []
    for start, stop in zip([0, *by_rows], [*by_rows, layout.size], strict=True):
        blocks += [_parts(layout, first, min(first + most, stop)) for first in range(start, stop, most)]
    return blocks


def _parts(layout: Layout, first: int, stop: int) -> Parts:
    occurrences = slice(layout.first_occurrence(first), layout.first_occurrence(stop))
    starts = layout.occurrence_starts
    rows = occurrences if starts is None else slice(int(starts[occurrences.start]), int(starts[occurrences.stop]))
    return rows, occurrences, slice(first * layout.years, stop * layout.years), slice(first, stop)


class Block:
    def __init__(self, layout: Layout, parts: Parts) -> None:
        self.layout, self.parts = layout, parts
        # The grain of a contract year.
        self.year = TRIAL if layout.year_starts is None else YEAR
        self._owners: dict[tuple[Grain, Grain], Integers] = {}
        self._first_rows: dict[Grain, Integers] = {}

    @cached_property
    def trial_starts(self) -> Integers:
        """Each trial's first occurrence, and the end of the last."""
        return self._own(self.layout.trial_starts, TRIAL)

    @cached_property
    def _year_starts(self) -> Integers:
        return self.trial_starts if self.layout.year_starts is None else self._own(self.layout.year_starts, YEAR)

    def _own(self, starts: Integers, grain: Grain) -> Integers:
        part = self.parts[grain.resolution]
        return starts[part.start : part.stop + 1] - self.parts[Resolution.OCCURRENCE].start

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
        if coarse in (YEAR, TRIAL) and not fine.keys and len(amounts) > segments.SHORT * self.size(coarse):
            return segments.sums(amounts, self._starts(fine, coarse))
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
        """`places` rise."""
        if self.coincide(fine, coarse):
            return places
        if coarse == TRIAL and self.coincide(RISK, fine) and (trials := self.layout.sorted_trials):
            return trials.at(places, self.parts[Resolution.RISK].start, self.parts[Resolution.TRIAL].start)
        return self.owners(fine, coarse).take(places, mode="clip")

    def years_of(self, grain: Grain, chosen: Flags, places: Integers) -> Integers:
        """The year of each chosen amount. `places` is where they are."""
        is_known = (RISK if self.coincide(RISK, grain) else grain, self.year) in self._owners
        if grain == YEAR or is_known or self.layout.sorted_trials:
            return self.owners_at(grain, self.year, places)
        return segments.owners(segments.counts_before(chosen, self._starts(grain, self.year)))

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

    def _starts(self, fine: Grain, coarse: Grain) -> Integers:
        """Each year's or trial's first row or occurrence, and the end of the last."""
        if fine == RISK:
            return self._row_starts(coarse)
        return self._year_starts if coarse == YEAR else self.trial_starts

    def _row_starts(self, grain: Grain) -> Integers:
        rows, occurrences, *_ = self.parts
        starts = self.layout.occurrence_starts
        openings = self._starts(OCCURRENCE, grain) if grain in (YEAR, TRIAL) else None
        if starts is None:
            return np.arange(self.size(RISK) + 1) if openings is None else openings
        by_occurrence = starts[occurrences.start : occurrences.stop + 1] - rows.start
        return by_occurrence if openings is None else by_occurrence[openings]

    def _find_owners(self, fine: Grain, coarse: Grain) -> Integers:
        if fine == OCCURRENCE and coarse in (YEAR, TRIAL):
            return segments.owners(self._starts(fine, coarse))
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
