"""An hours clause, on all the occurrences of a block at once.

The occurrences that outlast a period lie end to end on one line of hours, in stretches of one period's length.
Every sum stays within one occurrence, so no figure depends on the others.
"""

from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.engines.vector import segments
from helios_dsl.engines.vector.size_index import Kernel
from helios_dsl.terms.nodes import HourPeriods

# The most starts that are tried in one step, so that its arrays stay in the cache.
_MOST_STARTS = 1 << 16


class Claims(NamedTuple):
    """Rows above 0, grouped by occurrence."""

    amounts: Floats
    occurrence: Integers
    # None takes each occurrence whole.
    hour: Integers | None
    # A number that only the rows of one risk in one occurrence share. None makes each row a risk.
    risk: Integers | None

    def take(self, rows: Integers) -> "Claims":
        hour, risk = (None if each is None else each.take(rows) for each in (self.hour, self.risk))
        return Claims(self.amounts.take(rows), self.occurrence.take(rows), hour, risk)


def best_periods(clause: HourPeriods, payoff: Kernel, claims: Claims, occurrences: int) -> Floats:
    """What the clause pays on each occurrence."""
    paid = payoff(segments.totals(claims.occurrence, claims.amounts, occurrences))
    if clause.least_risks:
        risks = claims.occurrence if claims.risk is None else claims.occurrence[segments.numbered(claims.risk)[1]]
        paid *= np.bincount(risks, minlength=occurrences) >= clause.least_risks
    if claims.hour is None or not len(claims.hour):
        return paid
    heads = segments.openings(claims.occurrence)
    spans = np.maximum.reduceat(claims.hour, heads) - np.minimum.reduceat(claims.hour, heads)
    # No period pays unless the whole does, and one that fits in a period has nothing to choose.
    is_open = (spans >= clause.hours) & (paid[claims.occurrence[heads]] > 0)
    if is_open.any():
        rows = np.flatnonzero(np.repeat(is_open, np.diff(heads, append=len(claims.hour))))
        line = _Timeline(clause, payoff, claims.take(rows))
        paid[claims.occurrence[heads[is_open]]] = line.best_division() if clause.divisible else line.best_period()
    return paid


class _Timeline:
    def __init__(self, clause: HourPeriods, payoff: Kernel, claims: Claims) -> None:
        assert claims.hour is not None
        self._hours, self._least_risks, self._payoff = clause.hours, clause.least_risks, payoff
        hours = claims.hour - claims.hour.min()
        order = np.argsort(claims.occurrence * (int(hours.max()) + 1) + hours, kind="stable")
        claims, heads = claims.take(order), segments.openings(claims.occurrence)
        self._starts = np.append(heads, len(order))
        self._owner = segments.owners(self._starts)
        # No choice on one side of a gap of two periods bears on the other side, so a longer gap is cut to that.
        elapsed = np.cumsum(np.diff(hours.take(order), prepend=0).clip(0, 2 * clause.hours))
        elapsed -= elapsed[heads][self._owner]
        self._stretches = elapsed[self._starts[1:] - 1] // clause.hours + 1
        # A spare stretch after each occurrence keeps its last period clear of the next.
        self._origins = (np.cumsum(self._stretches + 1) - self._stretches - 1) * clause.hours
        self._times = elapsed + self._origins[self._owner]
        # The loss of an occurrence before a row is at that row's number plus the occurrence's.
        self._loss_before = np.insert(segments.running_totals(claims.amounts, heads), heads, 0.0)
        self._entries = None if claims.risk is None else self._entries_of(claims.risk)

    def best_period(self) -> Floats:
        """Any period can move later until it starts with a row, and lose nothing."""
        firsts, ends = (np.searchsorted(self._times, self._times + after) for after in (0, self._hours))
        return segments.largest(self._paid(self._owner, self._times, firsts, ends), self._starts)

    def best_division(self) -> Floats:
        """Any period can move earlier until it meets the first row, the period before, or a change in its rows.

        So it need start only at certain places in a stretch: that of the first row, and those just after any row.
        """
        hours, count = self._hours, len(self._origins)
        keys = np.unique(np.append(self._owner * hours + (self._times + 1) % hours, np.arange(count) * hours))
        bounds = np.searchsorted(keys, np.arange(count + 1) * hours)
        widths, places = np.diff(bounds), keys % hours
        best, classes = np.empty(count), np.frexp(widths - 1)[1]
        for size in np.unique(classes):
            alike = np.flatnonzero(classes == size)
            alike = alike[np.argsort(-self._stretches[alike], kind="stable")]
            width = int(widths[alike].max())
            for chosen in np.array_split(alike, min(-(-len(alike) * width // _MOST_STARTS), len(alike))):
                # An occurrence with fewer places than the others repeats its last.
                own = bounds[chosen, None] + np.minimum(np.arange(width), widths[chosen, None] - 1)
                best[chosen] = self._divided(chosen, places[own[:, ::-1]])
        return best

    def _divided(self, chosen: Integers, places: Integers) -> Floats:
        """From the last stretch back: the most that periods from each place on can pay.

        The occurrences come longest first, and each one's places latest first.
        """
        stretches = self._stretches[chosen]
        starts = places + (self._origins[chosen] + stretches * self._hours)[:, None]
        ends, best = np.searchsorted(self._times, starts), np.zeros(places.shape)
        for count in np.searchsorted(-stretches, -np.arange(stretches[0])).tolist():
            starts, later = starts[:count] - self._hours, best[:count]
            firsts = np.searchsorted(self._times, starts)
            taken = self._paid(chosen[:count, None], starts, firsts, ends[:count]) + later
            np.maximum(np.maximum.accumulate(taken, axis=1), later[:, -1:].copy(), out=later)
            ends = firsts
        return best[:, -1]

    def _paid(self, owners: Integers, starts: Integers, firsts: Integers, ends: Integers) -> Floats:
        """For the periods from these hours, which hold the rows from `firsts` up to `ends`."""
        loss = self._loss_before[ends + owners] - self._loss_before[firsts + owners]
        paid = self._payoff(loss.ravel()).reshape(loss.shape)
        if self._least_risks:
            entered = ends if self._entries is None else np.searchsorted(self._entries, starts, side="right")
            paid *= entered - firsts >= self._least_risks
        return paid

    def _entries_of(self, risks: Integers) -> Integers:
        """In order, the earliest start of a period in which each row is the first of its risk."""
        order = np.argsort(risks, kind="stable")
        times = self._times.take(order)
        entries = times - self._hours + 1
        again = np.flatnonzero(np.diff(risks.take(order)) == 0)
        entries[again + 1] = np.maximum(entries[again + 1], times[again] + 1)
        return np.sort(entries)
