"""Continuous laws cut to a range of claims, one at a time or pooled over the bands of a profile."""

import math
from functools import cached_property
from typing import Literal, NamedTuple, Self

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from helios_dsl.arrays import Floats, Integers
from helios_dsl.models.size_laws import Continuous, Family, PerBand

_Curve = Literal["survival", "excess"]

# So few bands, or amounts, are quicker to work out than to interpolate.
_FEW_BANDS, _FEW_AMOUNTS = 24, 16
_DIRECT_PAIRS = 1 << 17
_POINTS = chebyshev.chebpts1(13)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1))
# A band is interpolated where the last terms of its series are below this part of the sum of all the bands.
_TOLERANCE = 1e-12
# The edges of the panels, as multiples of a typical claim.
_EDGES = 1.5 ** np.arange(-40, 100)
_PANELS_BY_ENDS = 56


@attrs.frozen(eq=False)
class Window(Family):
    """The law of X - shift, given that low < X < high."""

    law: Family
    low: PerBand
    high: PerBand
    shift: PerBand
    # The law's own probability of the claims between `low` and `high`, and of those above `high`.
    inside: PerBand
    beyond: PerBand

    @staticmethod
    def of(law: Family, low: PerBand, high: PerBand, shift: PerBand) -> "Window":
        """The law between two ends that lie in its support, in order."""
        bounded = np.isfinite(high)
        beyond = np.where(bounded, law.survival(np.asarray(np.where(bounded, high, low), np.float64)), 0.0)
        return Window(law, low, high, shift, law.moments_between(0, low, high), beyond)

    def narrowed(self, low: PerBand, high: PerBand) -> "Window":
        """The window, given also that its own amount lies between these."""
        return Window.of(self.law, self._claims(low), self._claims(np.maximum(low, high)), self.shift)

    def take(self, bands: Integers | int) -> Self:
        own = (each[bands] for each in (self.low, self.high, self.shift, self.inside, self.beyond))
        return type(self)(self.law.take(bands), *own)

    @property
    def ends(self) -> tuple[PerBand, PerBand]:
        return np.maximum(self.low - self.shift, 0), self.high - self.shift

    @property
    def tail_indexes(self) -> PerBand:
        return np.where(np.isinf(self.high), self.law.tail_indexes, math.inf)

    def survival(self, x: Floats) -> Floats:
        return np.maximum(self.law.survival(self._claims(x)) - self.beyond, 0) / self.inside

    def excess(self, x: Floats) -> Floats:
        claims = self._claims(x)
        within = (self.law.excess(claims) + self.beyond * claims) / self.inside
        return within + np.maximum(self.low - self.shift - x, 0)

    def moments_between(self, order: int, low: PerBand, high: PerBand) -> Floats:
        low, high = self._claims(low), self._claims(high)
        found = self.law.moments_between(order, low, high)
        for k in range(order if np.count_nonzero(self.shift) else 0):
            # Where a lower moment is infinite the highest is too, and that decides.
            lower = np.nan_to_num(self.law.moments_between(k, low, high), posinf=0)
            found = found + math.comb(order, k) * (-self.shift) ** (order - k) * lower
        return np.maximum(found, 0) / self.inside

    def at_hazard(self, hazard: PerBand) -> Floats:
        claims = self.law.at_hazard(-np.log(np.minimum(self.beyond + self.inside * np.exp(-hazard), 1)))
        return np.clip(claims, self.low, self.high) - self.shift

    def draw(self, rng: np.random.Generator, claims: int) -> Floats:
        # Inverting is slow for some families, so it serves only the claims that a plain draw puts outside.
        found = self.law.draw(rng, claims)
        missed = np.flatnonzero((found < self.low) | (found > self.high))
        found -= self.shift
        own = self.take(missed) if np.ndim(self.low) else self
        found[missed] = own.at_hazard(rng.standard_exponential(len(missed)))
        return np.maximum(found, 0, out=found)

    def _claims(self, amounts: PerBand) -> Floats:
        return np.minimum(np.maximum(amounts + self.shift, self.low), self.high)


class _Panel(NamedTuple):
    """A curve between two edges: a Chebyshev series for the bands that are smooth there, and the other bands."""

    series: Floats
    weights: Floats
    rough: Window


@attrs.frozen(eq=False, slots=False)
class PooledBands(Continuous):
    """A mixture of windows. The weights are above 0, and total 1.

    The sum of many bands is interpolated between their ends, so that its cost hardly grows with their number.
    """

    weights: Floats
    bands: Window
    _panels: dict[tuple[_Curve, int], _Panel] = attrs.field(factory=dict, init=False)
    _moments: dict[tuple[int, float, float], float] = attrs.field(factory=dict, init=False)

    @cached_property
    def support(self) -> tuple[float, float]:
        least, most = self.bands.ends
        return float(least.min()), float(most.max())

    @property
    def tail_index(self) -> float:
        return float(self.bands.tail_indexes.min())

    def moment_between(self, order: int, low: float, high: float) -> float:
        low, high = max(low, self.support[0]), min(high, self.support[1])
        if low >= high:
            return 0.0
        if (key := (order, low, high)) not in self._moments:
            self._moments[key] = float(self.weights @ self.bands.moments_between(order, low, high))
        return self._moments[key]

    def survival(self, x: Floats) -> Floats:
        return np.maximum(self._curve("survival", x), 0)

    def excess(self, x: Floats) -> Floats:
        return self._curve("excess", x)

    def _curve(self, curve: _Curve, x: Floats) -> Floats:
        if len(self.weights) <= _FEW_BANDS or len(x) <= _FEW_AMOUNTS:
            return _summed(curve, self.weights, self.bands, x)
        found, order = np.empty(len(x)), np.argsort(x, kind="stable")
        edges = self._edges
        starts = np.searchsorted(x[order], edges)
        for place in np.flatnonzero(np.diff(starts)).tolist():
            own, panel = order[starts[place] : starts[place + 1]], self._panel(curve, place)
            scaled = (x[own] - edges[place]) * (2 / (edges[place + 1] - edges[place])) - 1
            found[own] = chebyshev.chebval(scaled, panel.series) + _summed(curve, panel.weights, panel.rough, x[own])
        past = order[starts[-1] :]
        found[past] = _summed(curve, self.weights, self.bands, x[past])
        return found

    @cached_property
    def _edges(self) -> Floats:
        """The panels' edges. Few bands begin or end in any one, and none is wide beside its distance from 0."""
        breaks = np.unique(self.bands.ends)
        typical = float(np.median(self.bands.at_hazard(np.full(len(self.weights), math.log(2))))) or 1.0
        some = breaks[:: max(len(breaks) // _PANELS_BY_ENDS, 1)]
        return np.unique(np.concatenate([[0], some[np.isfinite(some)], typical * _EDGES]))

    def _panel(self, curve: _Curve, place: int) -> _Panel:
        if (curve, place) not in self._panels:
            low, high = self._edges[place : place + 2]
            least, most = self.bands.ends
            live = np.flatnonzero(most > low)
            values = getattr(self.bands.take(live), curve)(low + (high - low) * (_POINTS[:, None] + 1) / 2)
            series = np.einsum("ij,jk->ik", _TO_SERIES, values * self.weights[live])
            is_rough = np.abs(series[-2:]).max(axis=0) > _TOLERANCE * np.abs(series[0]).sum()
            is_rough |= (most[live] < high) | ((low < least[live]) & (least[live] < high))
            smooth, rough = series[:, ~is_rough].sum(axis=1), live[is_rough]
            smooth[0] += self._at_ends[curve][most <= low].sum()
            self._panels[curve, place] = _Panel(smooth, self.weights[rough], self.bands.take(rough))
        return self._panels[curve, place]

    @cached_property
    def _at_ends(self) -> dict[_Curve, Floats]:
        """What each band adds to a curve from its largest claim on."""
        most = np.nan_to_num(self.bands.ends[1], posinf=0)
        return {"survival": np.zeros(len(most)), "excess": self.weights * self.bands.excess(most)}


def _summed(curve: _Curve, weights: Floats, bands: Window, x: Floats) -> Floats:
    found, count = np.zeros(len(x)), max(_DIRECT_PAIRS // max(len(weights), 1), 1)
    for start in range(0, len(x) if len(weights) else 0, count):
        values = getattr(bands, curve)(x[start : start + count, None])
        found[start : start + count] = np.einsum("ij,j->i", values, weights)
    return found
