"""The law of what one claim pays. Terms are applied to the claim size before it meets any grid."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Flags, Floats
from helios_dsl.engines.distribution.payoffs import paid
from helios_dsl.models.size_laws import Continuous, Points, Sizes
from helios_dsl.terms.payoff import Payoff
from helios_dsl.text.numbers import exact

# Up to this many points are worked in exact decimals, so that their common divisor can be found.
_EXACT_POINTS = 300
_HEAVIEST_POINTS = 32
_ON_NODE = 1e-13
_GAUSS_NODES, _GAUSS_WEIGHTS = (0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5), (5 / 18, 8 / 18, 5 / 18)


class Ramp(NamedTuple):
    """The claims from `low` to `high` of a continuous law, which pay `value + slope * (claim - low)`."""

    weight: float
    law: Continuous
    low: float
    high: float
    value: float
    slope: float
    # The law's own probability of the claims between `low` and `high`, and of those above `high`.
    inside: float
    beyond: float

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the most that it pays."""
        other = self.value + self.slope * (self.high - self.low)
        return min(self.value, other), max(self.value, other)

    def moment(self, order: int, cap: float) -> float:
        """E[min(paid, cap) ** order] over its claims."""
        low, high, capped = self.low, self.high, 0.0
        if cap < self.ends[1]:
            cut = min(max(low + (cap - self.value) / self.slope, low), high)
            over, (low, high) = ((cut, high), (low, cut)) if self.slope > 0 else ((low, cut), (cut, high))
            capped = cap**order * self.law.moment_between(0, *over)
        return self.weight * (capped + self._moment_between(order, low, high))

    def _moment_between(self, order: int, low: float, high: float) -> float:
        first = self.value + self.slope * (low - self.low)
        if high - low < 1e-3 * low:
            # The moments of a thin, high layer cancel in closed form, but its survival is all but straight.
            past = (high - low) * np.array([0, *_GAUSS_NODES, 1])
            above = self.law.survival(low + past)
            if above[-1] > 0.9 * above[0]:
                above -= above[-1]
                growth = order * (first + self.slope * past[1:-1]) ** (order - 1) * self.slope * above[1:-1]
                return float(first**order * above[0] + (high - low) * growth @ _GAUSS_WEIGHTS)
        top = self.slope**order * self.law.moment_between(order, low, high)
        offset = first - self.slope * low
        if math.isinf(top) or not offset:
            return top
        return top + sum(
            math.comb(order, k) * offset ** (order - k) * self.slope**k * self.law.moment_between(k, low, high)
            for k in range(order)
        )

    def exceeding(self, amounts: Floats) -> Floats:
        above = self.law.survival(self._claims(amounts))
        found = above - self.beyond if self.slope > 0 else self.inside + self.beyond - above
        least, most = self.ends
        return self.weight * np.where(amounts >= most, 0, np.where(amounts <= least, self.inside, np.maximum(found, 0)))

    def add_to(self, tail: Floats, step: float) -> None:
        """Adds the mean of P(paid > y) over each bucket."""
        least, most = self.ends
        first = int(min(least / step, len(tail)))
        tail[:first] += self.weight * self.inside
        if first == len(tail):
            return
        tail[first] += self.weight * self.inside * (least / step - first)
        end = self._last_of_note(first, math.ceil(min(most / step, len(tail))), step)
        claims = self._claims(step * np.arange(first, max(end, first + 1) + 1, dtype=np.float64))
        if self.slope < 0:
            claims = claims[::-1]
        widths, areas = claims[1:] - claims[:-1], areas_between(self.law, claims)
        areas = areas - self.beyond * widths if self.slope > 0 else ((self.inside + self.beyond) * widths - areas)[::-1]
        tail[first : first + len(areas)] += (self.weight * abs(self.slope) / step) * areas

    def _claims(self, amounts: Floats) -> Floats:
        return np.minimum(np.maximum(self.low + (amounts - self.value) / self.slope, self.low), self.high)

    def _last_of_note(self, first: int, end: int, step: float) -> int:
        """The last bucket in which a light tail still shows in a float."""
        if self.slope < 0 or end - first < 4096:
            return end
        probes = np.geomspace(16, end - first, 48)
        weight = probes * self.law.survival(self._claims(step * (first + probes)))
        spent = np.flatnonzero(weight < 1e-20 * np.maximum.accumulate(weight) + 1e-300)
        return first + int(probes[spent[0]]) if len(spent) else end


def areas_between(law: Continuous, claims: Floats) -> Floats:
    """The area under the survival function between each claim and the next."""
    excess = law.excess(claims)
    areas = excess[:-1] - excess[1:]
    rounding = 4e-16 * max(abs(excess[0]), abs(excess[-1]))
    if rounding < 1e-11 * areas[:2].max():
        return areas
    # The buckets are too narrow to show in the differences, and so narrow enough for a trapezium.
    above, widths = law.survival(claims), np.diff(claims)
    most, least = above[:-1] * widths, above[1:] * widths
    return np.where(most - least < 1e3 * rounding, (most + least) / 2, np.clip(areas, least, most))


class ClaimLaw:
    """A mixture of atoms and ramps. What its weights leave short of 1 is a claim that pays nothing."""

    def __init__(self, parts: Iterable[tuple[float, Sizes, Payoff]]) -> None:
        self.ramps: list[Ramp] = []
        # Amounts at which the density may jump.
        self.kinks: list[Fraction] = []
        # The heaviest atoms at least, and all of them where there are few.
        self.exact_atoms: dict[Fraction, float] = {}
        self._many: list[tuple[Floats, Floats]] = []
        for weight, sizes, payoff in parts:
            for share, law in sizes.parts():
                if isinstance(law, Points):
                    self._add_points(weight * share, law, payoff)
                else:
                    self._add_continuous(weight * share, law, payoff)
        self.exact_atoms.pop(Fraction(0), None)
        few = np.array([float(value) for value in self.exact_atoms]), np.array(list(self.exact_atoms.values()))
        # The atoms other than 0.
        self.values, self.masses = map(np.concatenate, zip(few, *self._many, strict=True)) if self._many else few

    def _add_points(self, weight: float, law: Points, payoff: Payoff) -> None:
        heavy = np.arange(len(law.values))
        if len(heavy) > _EXACT_POINTS:
            light = np.ones(len(heavy), np.bool_)
            heavy = np.argpartition(law.probabilities, -_HEAVIEST_POINTS)[-_HEAVIEST_POINTS:]
            light[heavy] = False
            amounts = paid(payoff, law.values)
            for level in {piece.value for piece in payoff.pieces if not piece.slope}:
                flat = light & (amounts == float(level))
                self._add_atom(level, weight * float(law.probabilities[flat].sum()))
                light &= ~flat
            light &= amounts != 0
            self._many.append((amounts[light], weight * law.probabilities[light]))
        for value, mass in zip(law.values[heavy].tolist(), law.probabilities[heavy].tolist(), strict=True):
            self._add_atom(payoff(exact(value)), weight * mass)

    def _add_continuous(self, weight: float, law: Continuous, payoff: Payoff) -> None:
        least, most = law.support
        for piece, end in payoff.spans():
            if not piece.slope and not piece.value:
                continue
            start = float(piece.start)
            low, high = max(start, least), most if end is None else min(float(end), most)
            if low >= high or (inside := law.moment_between(0, low, high)) <= 0:
                continue
            if not piece.slope:
                self._add_atom(piece.value, weight * inside)
                continue
            value = piece.value if low == start else piece.line(exact(low))
            beyond = law.moment_between(0, high, math.inf) if high < most else 0.0
            self.ramps.append(Ramp(weight, law, low, high, float(value), float(piece.slope), inside, beyond))
            self.kinks.append(value)
            if high < math.inf:
                self.kinks.append(piece.line(exact(high) if end is None or high == most else end))

    def _add_atom(self, value: Fraction, mass: float) -> None:
        if mass > 0:
            self.exact_atoms[value] = self.exact_atoms.get(value, 0.0) + mass

    @cached_property
    def paying(self) -> float:
        """The probability of an amount other than 0."""
        found = float(self.masses.sum()) + sum(ramp.weight * ramp.inside for ramp in self.ramps)
        return 1.0 if found > 1 - 2e-15 else found

    @cached_property
    def support(self) -> tuple[float, float]:
        ends = [end for ramp in self.ramps for end in ramp.ends]
        ends += [float(self.values.min()), float(self.values.max())] if len(self.values) else []
        ends += [0.0] if self.paying < 1 else []
        return min(ends), max(ends)

    @property
    def tail_index(self) -> float:
        return min((ramp.law.tail_index for ramp in self.ramps if ramp.high == math.inf), default=math.inf)

    def moment(self, order: int, cap: float = math.inf) -> float:
        atoms = float(np.sum(self.masses * np.minimum(self.values, cap) ** order))
        return atoms + sum(ramp.moment(order, cap) for ramp in self.ramps)

    def exceeding(self, amounts: Floats) -> Floats:
        """P(paid > amount), for amounts of 0 or more."""
        values, from_here = self._sorted_atoms
        found = from_here[np.searchsorted(values, amounts, side="right")]
        return np.minimum(sum((ramp.exceeding(amounts) for ramp in self.ramps), found), 1)

    @cached_property
    def _sorted_atoms(self) -> tuple[Floats, Floats]:
        order = np.argsort(self.values)
        return self.values[order], np.append(np.cumsum(self.masses[order][::-1])[::-1], 0.0)

    def on_lattice(self, step: float) -> Flags:
        places = self.values / step
        return np.abs(places - np.rint(places)) <= _ON_NODE * places

    def tail(self, step: float, buckets: int, only: Flags | None = None) -> Floats:
        """P(paid > k * step), once each amount is split between its two nodes so that its mean is kept.

        With `only`, of those atoms alone.
        """
        found = np.zeros(buckets)
        if len(self.values) == 1 and only is None:
            # The common case, a limit, without the fixed cost of the general one.
            place, mass = min(float(self.values[0]) / step, buckets), float(self.masses[0])
            node = int(place * (1 + _ON_NODE))
            found[:node] = mass
            found[node : node + 1] = mass * (place - node) if place - node > _ON_NODE * place else 0
        elif len(self.values):
            places = np.minimum(self.values / step, buckets)
            places = np.where(self.on_lattice(step), np.rint(places), places)
            masses = self.masses if only is None else self.masses * only
            nodes = places.astype(np.intp)
            whole = np.cumsum(np.bincount(nodes, masses)[::-1])[::-1][1:]
            found[: len(whole)] = whole
            parts = np.bincount(nodes, masses * (places - nodes))[:buckets]
            found[: len(parts)] += parts
        for ramp in self.ramps if only is None else ():
            ramp.add_to(found, step)
        return found
