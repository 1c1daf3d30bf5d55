"""The loss of one occurrence of an event table: events mix by rate, and each may have secondary uncertainty."""

import math
from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.losses.event_table import EventRows, EventTable
from helios_dsl.models.size_families import beta_above
from helios_dsl.models.size_laws import NODES, WEIGHTS, Continuous, Points, Sizes, mixed, point, special

# Pairs of an event and an amount that are worth working out afresh; beyond that a table is read.
_DIRECT_PAIRS = 50_000
_FEW_EVENTS = 16
_TABLE_PAIRS = 3_000_000
_KNOTS = 400, 20_000
_ALL_OR_NOTHING = 2e-6


@attrs.frozen(eq=False, slots=False)
class ScaledBetas(Continuous):
    """A mixture of events, each of which costs its exposure times a Beta. Each array has an entry for each."""

    alpha: Floats
    beta: Floats
    exposure: Floats
    probabilities: Floats

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, float(self.exposure.max())

    def moment_between(self, order: int, low: float, high: float) -> float:
        whole = self.probabilities.copy()
        for k in range(order):
            whole *= self.exposure * (self.alpha + k) / (self.alpha + self.beta + k)
        above = [beta_above(self.alpha + order, self.beta, np.minimum(x / self.exposure, 1)) for x in (low, high)]
        return float(np.sum(whole * (above[0] - above[1])))

    def survival(self, x: Floats) -> Floats:
        return self._curves(x)[0]

    def excess(self, x: Floats) -> Floats:
        return self._curves(x)[1]

    def _curves(self, x: Floats) -> tuple[Floats, Floats]:
        if len(self.alpha) <= _FEW_EVENTS or len(x) * len(self.alpha) <= _DIRECT_PAIRS:
            return self._direct(x)
        knots, survival, excess = self._table
        height = np.interp(x, knots, survival)
        after = np.minimum(np.searchsorted(knots, x, side="right"), len(knots) - 1)
        return height, excess[after] + np.maximum(knots[after] - x, 0) * (height + survival[after]) / 2

    def _direct(self, x: Floats) -> tuple[Floats, Floats]:
        survival, excess = np.zeros(len(x)), np.zeros(len(x))
        events = max(_DIRECT_PAIRS // max(len(x), 1), 1)
        for first in range(0, len(self.alpha), events):
            event, place = np.nonzero(x < self.exposure[first : first + events, None])
            event += first
            a, b, exposure = self.alpha[event], self.beta[event], self.exposure[event]
            part = x[place] / exposure
            above = beta_above(a, b, part)
            edge = np.exp(special().xlogy(a, part) + b * np.log1p(-part) - self._log_scale[event])
            weight = self.probabilities[event]
            survival += np.bincount(place, weight * above, len(x))
            excess += np.bincount(place, weight * exposure * ((a / (a + b) - part) * above + edge), len(x))
        return survival, excess

    @cached_property
    def _log_scale(self) -> Floats:
        return special().betaln(self.alpha, self.beta) + np.log(self.alpha + self.beta)

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        """A survival curve of straight lines, with the right height and the right area at each knot."""
        count = min(max(_TABLE_PAIRS // len(self.alpha), _KNOTS[0]), _KNOTS[1])
        bend = self.mean / 100
        x = bend * np.sinh(np.linspace(0, math.asinh(self.support[1] / bend), count))
        survival, excess = self._direct(x)
        width, fall = np.diff(x), -np.diff(survival)
        level = np.clip(-np.diff(excess) / width, survival[1:], survival[:-1])
        where = np.divide(level - survival[1:], fall, out=np.full(count - 1, 0.5), where=fall > 0)
        knots, heights = np.empty(2 * count - 1), np.empty(2 * count - 1)
        knots[::2], knots[1::2] = x, x[:-1] + np.clip(where, 1e-9, 1 - 1e-9) * width
        heights[::2], heights[1::2] = survival, level
        areas = np.diff(knots) * (heights[:-1] + heights[1:]) / 2
        return knots, heights, np.append(np.cumsum(areas[::-1])[::-1], 0)


def losses_at(table: EventTable, rows: Integers, quantiles: Floats) -> Floats:
    """The loss of each row at a quantile of its secondary uncertainty."""
    loss = table.mean[rows]
    if (betas := table.betas) is not None:
        places = np.flatnonzero(betas.uncertain[rows])
        own = rows[places]
        loss[places] = betas.exposure[own] * special().betaincinv(betas.alpha[own], betas.beta[own], quantiles[places])
    return loss


@attrs.frozen(eq=False, slots=False)
class JointLosses(Sizes):
    """The total of an event's rows, which share one quantile. Only its moments are known."""

    table: EventTable
    rows: Integers
    # Each row's event, counted from 0, and each event's probability.
    events: Integers
    probabilities: Floats

    def moment(self, order: int) -> float:
        if order == 1:
            return float(self.probabilities @ np.bincount(self.events, self.table.mean[self.rows]))
        return float(self._higher_moments[order - 2])

    @cached_property
    def _higher_moments(self) -> Floats:
        found = np.zeros(2)
        for node, weight in zip(NODES, WEIGHTS, strict=True):
            totals = np.bincount(self.events, losses_at(self.table, self.rows, np.full(len(self.rows), node)))
            found += weight * (totals ** np.array([[2], [3]])) @ self.probabilities
        return found

    def parts(self) -> list[tuple[float, Points | Continuous]]:
        raise AssertionError("the exact methods refuse uncertain events of several rows before they ask for a law")


def sizes_from_events(table: EventTable, rows: Flags | None = None) -> Sizes:
    """The loss of one occurrence of these events (all, by default), each as likely as its rate makes it."""
    events = np.flatnonzero(table.rate > 0 if rows is None else rows & (table.rate > 0))
    betas = table.betas
    parts: list[tuple[float, Sizes]] = []
    if table.grouped is not None:
        is_shared = table.grouped.is_shared[events]
        events, parts = events[~is_shared], list(_shared_parts(table, table.grouped, events[is_shared]))
    uncertain = np.zeros(len(events), np.bool_) if betas is None else betas.uncertain[events]
    if len(fixed := events[~uncertain]):
        rate = float(table.rate[fixed].sum())
        parts.append((rate, Points(table.mean[fixed], table.rate[fixed] / rate)))
    if betas is None:
        return mixed(parts)
    # At the bound on its SD a Beta is all or nothing, but for a millionth that no grid could resolve.
    at_bound = uncertain & (betas.alpha[events] + betas.beta[events] < _ALL_OR_NOTHING)
    if len(sharp := events[at_bound]):
        hits = table.rate[sharp] * table.mean[sharp] / betas.exposure[sharp]
        parts.append((float(hits.sum()), Points(betas.exposure[sharp], hits / hits.sum())))
        parts.append((table.rate[sharp].sum() - hits.sum(), point(0)))
    if len(spread := events[uncertain & ~at_bound]):
        rate = float(table.rate[spread].sum())
        law = ScaledBetas(betas.alpha[spread], betas.beta[spread], betas.exposure[spread], table.rate[spread] / rate)
        parts.append((rate, law))
    return mixed(parts)


def _shared_parts(table: EventTable, grouped: EventRows, rows: Integers) -> Iterator[tuple[float, Sizes]]:
    """The totals of the events that have several rows: those that are certain, and then the others."""
    is_uncertain = np.zeros(len(rows), np.bool_)
    if table.betas is not None:
        is_uncertain = np.isin(grouped.events[rows], grouped.events[table.betas.uncertain])
    for own, is_joint in ((rows[~is_uncertain], False), (rows[is_uncertain], True)):
        if len(own):
            _, firsts, events = np.unique(grouped.events[own], return_index=True, return_inverse=True)
            rates, totals = table.rate[own[firsts]], np.bincount(events, table.mean[own]).astype(np.float64)
            chances = rates / rates.sum()
            yield float(rates.sum()), JointLosses(table, own, events, chances) if is_joint else Points(totals, chances)
