"""Secondary uncertainty: each event's loss is its exposure times a Beta, and events mix by rate."""

import math
from functools import cached_property

import attrs
import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.models.family import special
from helios_dsl.models.size_families import beta_above
from helios_dsl.models.size_laws import Continuous

# Pairs of an event and an amount that are worth working out afresh; beyond that a table is read.
_DIRECT_PAIRS = 50_000
_FEW_EVENTS = 16
_TABLE_PAIRS = 3_000_000
_KNOTS = 400, 20_000


@attrs.frozen(eq=False, slots=False)
class ScaledBetas(Continuous):
    """Each array has one entry for each event."""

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
