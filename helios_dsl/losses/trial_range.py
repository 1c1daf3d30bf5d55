"""The trials that a user asks for by their first and last id, and what is said of rows that are left out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import Diagnostic, HeliosError, error, note, plural
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.trials import Trials, checked_count
from helios_dsl.text.dates import PIVOT


class TrialRange(NamedTuple):
    """Both ends are included."""

    first: int
    last: int

    def __str__(self) -> str:
        return f"{self.first}..{self.last}"

    @property
    def trials(self) -> Trials:
        return Trials(self.last - self.first + 1, self.first)

    def holds(self, ids: Integers) -> Flags:
        return (ids >= self.first) & (ids <= self.last)

    def in_four_digits(self) -> "TrialRange":
        """A year of two digits is read as it is in a date."""
        if self.last >= 100:
            return self
        first = self.first + (1900 if self.first >= PIVOT else 2000)
        return TrialRange(first, first + (self.last - self.first) % 100)

    def full_years(self, ids: Integers) -> Integers:
        """Each year of two digits, as the first year from the start of the range that ends in them."""
        return np.where(ids < 100, self.first + (ids - self.first) % 100, ids)

    def check_count(self, count: int | None, samples: int = 1) -> None:
        if count not in (None, size := self.trials.size, size * samples):
            message = f"the trial count is {count:,}, but the range {self} has {plural(size * samples, 'trial')}"
            raise error("bad-trial-count", message, "leave out --trials")

    def no_rows(self, table: str, lowest: int, highest: int) -> HeliosError:
        message = f"no row of {table} is in the range {self}: its trials run from {lowest} to {highest}"
        return error("bad-option", message, "give the ids or years as the table has them, with --trial-range")

    @property
    def outside(self) -> str:
        return f"outside the trials {self.first} to {self.last}"


class YearChoice(NamedTuple):
    """How the user narrowed a table to some of its years."""

    trial_range: TrialRange | None = None
    # The columns of years or dates of which only some values were read.
    selected: tuple[str, ...] = ()


def checked_range(given: Any) -> TrialRange:
    ends = list(given) if isinstance(given, Sequence | np.ndarray) and not isinstance(given, range) else []
    if len(ends) != 2 or not all(isinstance(x, int | np.integer) and not isinstance(x, bool) and x >= 0 for x in ends):
        raise error("bad-option", f"trial_range is {given!r}", "give the first and the last id, as in (2015, 2024)")
    found = TrialRange(*map(int, ends))
    if found.last < PIVOT <= found.first < 100:
        # As in 98..03.
        found = found.in_four_digits()
    if found.last < found.first:
        raise error("bad-option", f"the trial range {found} runs backwards", "give the first trial, then the last")
    checked_count(found.trials.size)
    return found


class LeftOut(NamedTuple):
    """The rows that were left out for one reason, so far."""

    reason: str
    rows: int = 0
    amount: float = 0
    first_place: str = ""

    def add(self, dropped: Flags, loss: Floats, origin: Origin) -> "LeftOut":
        if not (rows := int(np.count_nonzero(dropped))):
            return self
        place = self.first_place or origin.place(int(np.argmax(dropped)))
        return LeftOut(self.reason, self.rows + rows, self.amount + float(np.nansum(loss[dropped])), place)

    def notes(self) -> list[Diagnostic]:
        if not self.rows:
            return []
        amount = f", {self.amount:,.2f} in all" if self.amount else ""
        where = f"{'the first is' if self.rows > 1 else 'it is'} at {self.first_place}"
        return [note("left-out-rows", f"left out {plural(self.rows, 'row')} {self.reason}{amount}; {where}")]
