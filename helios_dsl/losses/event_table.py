"""An event loss table: events that each occur at a yearly Poisson rate."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import Diagnostic, error, note, warning
from helios_dsl.losses.columns import Column
from helios_dsl.losses.currency import StatedCurrency
from helios_dsl.losses.origin import Origin
from helios_dsl.terms.needs import Needs

# At its bound a Beta becomes two points, so a variance stops at this part of the bound.
_MOST_OF_BOUND = 1 - 1e-6
# An SD below this part of the mean is rounding, and would give Beta parameters too large to compute with.
_LEAST_CV = 1e-6


class Betas(NamedTuple):
    """Secondary uncertainty: an `uncertain` event's loss is `exposure` times a Beta, and any other's is its mean.

    Each array has one entry for each event. `sd` is the loss's own: after any cap, and 0 where it is certain.
    The other three hold 1 there.
    """

    uncertain: Flags
    alpha: Floats
    beta: Floats
    exposure: Floats
    sd: Floats


class EventRows(NamedTuple):
    """Which rows make up each event, where some event has several."""

    # By row: its event, counted from 0, and whether that has other rows too.
    events: Integers
    is_shared: Flags
    # The rows in order of event; where each event's begin among them, and where the last end.
    order: Integers
    starts: Integers

    @property
    def firsts(self) -> Integers:
        """Each event's first row."""
        return self.order[self.starts[:-1]]


def same_rates(one: Floats, other: Floats) -> Flags:
    """Whether two rates are one, but for the digits that a file may drop."""
    return np.isclose(one, other, rtol=1e-5, atol=0)


def _floats(given: Floats) -> Floats:
    values = np.array(given, dtype=np.float64)
    values.flags.writeable = False
    return values


@attrs.frozen(eq=False, repr=False, kw_only=True)
class EventTable:
    """Events with their rates and losses, checked when it is made. What it had to assume is added to `notes`."""

    rate: Floats = attrs.field(converter=_floats)
    mean: Floats = attrs.field(converter=_floats)
    # The independent and the correlated SD, already added.
    sd: Floats | None = attrs.field(default=None, converter=attrs.converters.optional(_floats))
    exposure: Floats | None = attrs.field(default=None, converter=attrs.converters.optional(_floats))
    # Rows with one id are one event, and occur together.
    ids: Column | None = None
    # By `column_key`.
    columns: Mapping[str, Column] = attrs.field(factory=dict)
    origin: Origin = attrs.field(factory=Origin)
    notes: tuple[Diagnostic, ...] = ()
    currencies: tuple[StatedCurrency, ...] = ()
    # Refuses a contract that reads a column which is unfit for it.
    check: Callable[[Needs], list[Diagnostic]] | None = None
    # None where every event's loss is its mean.
    betas: Betas | None = attrs.field(init=False)
    # None where each row is an event of its own.
    grouped: EventRows | None = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        if not len(self.rate):
            raise error("no-losses", f"{self.origin.name} has no events", "add a row for each event")
        self._check("rate", self.rate, "give each event its expected number of occurrences in a year")
        self._check("mean loss", self.mean, "give each event its mean loss, with 0 for none")
        if self.sd is not None:
            self._check("standard deviation", self.sd, "give each event its SD, with 0 for a certain loss")
        object.__setattr__(self, "grouped", self._grouped())
        betas, found = self._secondary_uncertainty()
        object.__setattr__(self, "betas", betas)
        object.__setattr__(self, "notes", (*self.notes, *(each for each in found if each not in self.notes)))

    def __len__(self) -> int:
        return len(self.rate)

    def __repr__(self) -> str:
        count = len(self) if self.grouped is None else len(self.grouped.firsts)
        return f"<EventTable: {count:,} events, {self.yearly_rate():.6g} a year>"

    def yearly_rate(self, rows: Flags | None = None) -> float:
        """The occurrences in a year of the events of these rows, or of all."""
        firsts = slice(None) if self.grouped is None else self.grouped.firsts
        return float((self.rate[firsts] if rows is None else self.rate[firsts][rows[firsts]]).sum())

    def _grouped(self) -> EventRows | None:
        if self.ids is None:
            return None
        ids = self.ids.identities(str.strip)
        events = np.unique(np.where(ids < 0, -1 - np.arange(len(ids)), ids), return_inverse=True)[1]
        if (sizes := np.bincount(events)).max() == 1:
            return None
        found = EventRows(events, sizes[events] > 1, np.argsort(events, kind="stable"), np.append(0, np.cumsum(sizes)))
        firsts = found.firsts[events]
        if (differs := ~same_rates(self.rate, self.rate[firsts])).any():
            row = int(differs.argmax())
            one, other = (f"{self.rate[x]:.10g} at {self.origin.place(x)}" for x in (int(firsts[row]), row))
            raise error(
                "repeated-event",
                f"event {self.ids.spelled(row)} has a rate of {one}, and of {other}",
                "the rows of one event occur together, so give them one rate; give separate events separate ids",
            )
        return found

    def unread_dates(self) -> list[Diagnostic]:
        """The warning for a contract that reads dates, if the events have dates of their own."""
        if not (dated := [key for key in self.columns if key in ("date", "eventdate", "event_date")]):
            return []
        message = f"column {dated[0]} of {self.origin.name} is only an attribute: each event falls on a random day"
        return [warning("unused-column", message, "to keep each event's day, run on a table of years")]

    def _check(self, name: str, values: Floats, hint: str) -> None:
        faulty = ~((values >= 0) & (values <= limits.LARGEST_LOSS))
        if faulty.any():
            row, count = int(np.argmax(faulty)), int(faulty.sum())
            value = "missing" if np.isnan(values[row]) else f"{values[row]:g}"
            others = f"; {count:,} rows in all have no usable {name}" if count > 1 else ""
            raise error("bad-event", f"the {name} at {self.origin.place(row)} is {value}{others}", hint)

    def _secondary_uncertainty(self) -> tuple[Betas | None, list[Diagnostic]]:
        if self.sd is None or not (spread := self.sd > _LEAST_CV * self.mean).any():
            return None, []
        if self.exposure is None:
            message = (
                f"{self.origin.name} has standard deviations but no exposure, so each event's loss is taken "
                "as its mean: SDs, tails and high layers are understated"
            )
            return None, [warning("no-exposure", message, "add a column `exposure`: the most each event can cost")]
        exposure = np.where(spread, self.exposure, self.mean)
        self._check("exposure", exposure, "give each event that has an SD the most that it can cost")
        if (above := self.mean > exposure).any():
            row = int(np.argmax(above))
            raise error(
                "bad-event",
                f"the mean loss at {self.origin.place(row)} is {self.mean[row]:,.2f}, "
                f"above its exposure of {exposure[row]:,.2f}",
                "no loss can pass its exposure: check that the two are in one unit and from one perspective",
            )
        bound = self.mean * (exposure - self.mean)
        variance = np.where(spread, np.minimum(self.sd**2, _MOST_OF_BOUND * bound), 0)
        notes = []
        if count := int((capped := spread & (self.sd**2 > bound)).sum()):
            row, others = int(np.argmax(capped)), f"; {count:,} events in all were capped" if count > 1 else ""
            message = (
                f"the SD at {self.origin.place(row)} is {self.sd[row]:,.2f}, which no loss with that mean and exposure "
                f"can have, so it was capped just below {np.sqrt(bound[row]):,.2f}{others}"
            )
            notes = [note("capped-sd", message, "the bound is sqrt(mean x (exposure - mean)); the means are unchanged")]
        uncertain = variance > 0
        if not uncertain.any():
            return None, notes
        exposure = np.where(uncertain, exposure, 1)
        size = np.where(uncertain, bound, 3) / np.where(uncertain, variance, 1) - 1
        alpha = np.where(uncertain, size * self.mean / exposure, 1)
        beta = np.where(uncertain, size * (exposure - self.mean) / exposure, 1)
        return Betas(uncertain, alpha, beta, exposure, np.sqrt(variance)), notes
