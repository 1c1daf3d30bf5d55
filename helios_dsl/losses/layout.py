"""Losses as the engines read them: whole trials, their occurrences in time order."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import attrs
import numpy as np

from helios_dsl.arrays import Floats, Integers, Moments
from helios_dsl.diagnostics import Diagnostic
from helios_dsl.losses.columns import Column
from helios_dsl.losses.currency import StatedCurrency
from helios_dsl.losses.findings import Findings
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.sorted_trials import SortedTrials
from helios_dsl.losses.trials import Trials
from helios_dsl.terms.needs import Needs


@attrs.frozen(eq=False, kw_only=True)
class Layout:
    """A run of consecutive trials. Rows are in order of trial, then occurrence, then the file."""

    loss: Floats
    # Where each row is an occurrence, these may be left to be worked out.
    _trial_starts: Integers | SortedTrials
    # Where a trial is several contract years: each year's first occurrence, and the end of the last.
    year_starts: Integers | None = None
    # Each occurrence's first row, and the end of the last. None where each row is an occurrence.
    occurrence_starts: Integers | None = None
    # By occurrence. Without `real_dates`, only the month, day and time mean anything.
    dates: Moments | None = None
    real_dates: bool = True
    # By row, and only where `Needs.hours` asks for them.
    row_dates: Moments | None = None
    # False where nothing but the file's order says which occurrence came first.
    ordered: bool = False
    # True where the format holds event totals, not risks.
    totals_only: bool = False
    # True for losses that have no hours to choose among: a model's claims, or single losses typed with no dates.
    untimed: bool = False
    # By `column_key`, in this layout's row order.
    columns: Mapping[str, Column] = attrs.field(factory=dict)
    # The key of the column that `loss` came from.
    loss_column: str = "loss"
    # The table's row that each row came from; None where the order is the same.
    order: Integers | None = None
    origin: Origin = attrs.field(factory=Origin)
    # All the trials of the run, and the index among them of this layout's first.
    trials: Trials
    first: int = 0
    # What a table's rows showed as they were laid out. A simulation has none.
    findings: Findings | None = None
    # Where an engine keeps the indexes that it builds for a table that is used again.
    indexes: dict[object, Any] = attrs.field(factory=dict, init=False, repr=False)

    @property
    def trial_starts(self) -> Integers:
        """Each trial's first occurrence, and the end of the last."""
        return self._trial_starts.starts if isinstance(self._trial_starts, SortedTrials) else self._trial_starts

    @property
    def sorted_trials(self) -> SortedTrials | None:
        return self._trial_starts if isinstance(self._trial_starts, SortedTrials) else None

    @property
    def size(self) -> int:
        return self._trial_starts.size if isinstance(self._trial_starts, SortedTrials) else len(self._trial_starts) - 1

    @property
    def occurrences(self) -> int:
        return len(self.loss) if self.occurrence_starts is None else len(self.occurrence_starts) - 1

    def first_occurrence(self, trial: int) -> int:
        starts = self._trial_starts
        return starts.start(trial) if isinstance(starts, SortedTrials) else int(starts[trial])

    def cuts(self, rows: int) -> list[int]:
        """The trials at which to cut, for runs of about this many rows."""
        if isinstance(self._trial_starts, SortedTrials):
            return self._trial_starts.cuts(rows)
        return np.searchsorted(self.row_starts(), np.arange(rows, len(self.loss), rows)).tolist()

    @property
    def years(self) -> int:
        """How many contract years make a trial."""
        return 1 if self.year_starts is None else (len(self.year_starts) - 1) // self.size

    def row_starts(self) -> Integers:
        """Each trial's first row, and the end of the last."""
        return self.trial_starts if self.occurrence_starts is None else self.occurrence_starts[self.trial_starts]

    def hours_clause_times(self) -> Moments | None:
        """Each row's time, or None where an hours clause takes every occurrence whole."""
        if self.totals_only or self.untimed or self.occurrence_starts is None:
            return None
        assert self.row_dates is not None
        return self.row_dates

    def place(self, row: int) -> str:
        return self.origin.place(row if self.order is None else int(self.order[row]))

    def trial_label(self, trial: int) -> str:
        return self.trials.label(self.first + trial)


class Batches(NamedTuple):
    """All the trials of a source, in consecutive parts that are loaded one at a time.

    A part can be called again for a later pass, and pickled to be sent to a cluster.
    """

    method: str
    trials: Trials
    parts: Sequence[Callable[[], Layout]]
    notes: Sequence[Diagnostic] = ()
    # Whether each pass reads a file again.
    is_streamed: bool = False
    # How many contract years make a trial.
    years: int = 1
    # What a table says of its currency.
    currencies: Sequence[StatedCurrency] = ()

    @property
    def is_in_memory(self) -> bool:
        """Whether this is a table that is held whole, as its one part."""
        return self.method == "table" and not self.is_streamed

    def layouts(self) -> Iterator[Layout]:
        return (part() for part in self.parts)


class LossSource(Protocol):
    """A table in memory, a table too large for that, or a simulation."""

    def batches(self, needs: Needs) -> Batches: ...


# Given a count of parts, a progress display opens and yields the function to call as each one ends.
Progress = Callable[[int], AbstractContextManager[Callable[[], None]]]
