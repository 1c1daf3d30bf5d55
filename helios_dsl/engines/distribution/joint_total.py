"""One yearly total plus a payoff of another, on grids of any width and fineness."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Flags, Floats
from helios_dsl.engines.distribution.aggregate_cache import AggregateCache
from helios_dsl.engines.distribution.grid_distribution import GridDistribution, Parts
from helios_dsl.engines.distribution.grid_refinement import divisor_of
from helios_dsl.engines.distribution.joint_transform import NOISE, ClaimKind, ClaimPairs, LatticeAxis, compounded
from helios_dsl.engines.distribution.normal_form import Claimwise, added, times
from helios_dsl.engines.distribution.payoffs import paid
from helios_dsl.engines.distribution.reach import OutOfReach
from helios_dsl.engines.distribution.total import Estimate, YearlyTotal
from helios_dsl.engines.distribution.transform import Lattice, transformed
from helios_dsl.models.counts import Counts
from helios_dsl.terms.payoff import Payoff

_FEWEST_BUCKETS = 48
_UNSEEN = 1e-11
# An axis with no nodes to cut claims at, and one that holds every amount at its only node.
_UNCUT, _IGNORED = LatticeAxis(1.0, 0), LatticeAxis(math.inf, 1)


class JointGridTooLarge(OutOfReach):
    def __init__(self) -> None:
        limit = f"the limit of {limits.JOINT_BUCKETS:,} buckets"
        super().__init__(f"it needs the joint distribution of two yearly totals, on a grid that is past {limit}")


class Steps(NamedTuple):
    """The steps of the amount itself and of its two totals. Many small claims need a finer one than their total."""

    own: Fraction
    first: Fraction
    second: Fraction


class JointGrid(NamedTuple):
    grid_law: GridDistribution
    step: Fraction
    # The whole mean as this lattice has it, so that what is left of it past a quantile has only the tail's error.
    mean: float
    # How far a quantile may be moved by peaks that are too narrow for the lattice.
    smear: float


class _Layout(NamedTuple):
    steps: Steps
    own: LatticeAxis
    across: LatticeAxis
    # The second total's own law, which is as long as its axis.
    second_tail: Floats


class JointTotal:
    """`first + payoff(second)`, of two totals of the same claims. The payoff is continuous and never falls.

    A grid is named by the width that it must reach, and by a level, which is how often its steps have been halved.
    """

    def __init__(self, aggregates: AggregateCache, first: Claimwise, second: Claimwise, payoff: Payoff) -> None:
        self.first, self.second, self.payoff = aggregates.total(first), aggregates.total(second), payoff
        self.both = aggregates.total(added(first, second))
        # The amount is this total, give or take a part that is fixed from the payoff's last breakpoint on.
        self.straight = aggregates.total(added(first, times(second, payoff.pieces[-1].slope)))
        self._slope = float(payoff.pieces[-1].slope)
        self._steepest = float(max(piece.slope for piece in payoff.pieces))
        cells = aggregates.cells.all
        self._streams = [
            (counts, [ClaimKind(weight, cells[at].sizes, first[at], second[at]) for at, weight in weights.items()])
            for counts, weights in aggregates.streams()
        ]
        self._roughest: dict[float, Steps] = {}
        self._layouts: dict[tuple[float, int], _Layout | None] = {}
        self._grids: dict[tuple[float, int], JointGrid] = {}

    def fits(self, width: float, level: int) -> bool:
        return self._layout(width, level) is not None

    def grid(self, width: float, level: int) -> JointGrid:
        if (layout := self._layout(width, level)) is None:
            raise JointGridTooLarge
        if (width, level) not in self._grids:
            self._grids[width, level] = self._solved(layout)
        return self._grids[width, level]

    def variance(self, level: int) -> Estimate | None:
        """The variance, from a grid for the second total alone. None if this level's is too large."""
        step = self._variance_step / 2**level
        tail = self._second_tail(step, float(self.payoff.breakpoints[-1]))
        if tail is None:
            return None
        along = LatticeAxis(float(step), len(tail))
        bounded = paid(self.payoff, along.edges) - self._slope * along.edges
        chances = -np.diff(tail, prepend=1.0, append=0.0)
        centred = bounded - chances @ bounded
        # The straight total's mean at each node is how fast that node's probability grows when each claim is
        # made likelier in proportion to what it adds.
        nudge = 1e-4 / (self.straight.mean + math.sqrt(self.straight.variance) or 1)
        streams = self._pairs(_UNCUT, along)
        added_by = [pairs.first + (self._slope * pairs.second if self._slope else 0) for _, pairs in streams]
        more, less = (
            compounded(streams, _IGNORED, along, [1 + side * nudge * each for each in added_by])[0] for side in (1, -1)
        )
        means = (more - less) / (2 * nudge)
        covariance = means @ centred[:-1] + (self.straight.mean - means.sum()) * centred[-1]
        own = float(chances @ centred**2)
        rounding = NOISE * self.straight.variance + self.both.noise / nudge * float(np.abs(centred[-1]))
        return Estimate(self.straight.variance + own + 2 * float(covariance), 0.0, rounding)

    @cached_property
    def _variance_step(self) -> Fraction:
        last = float(self.payoff.breakpoints[-1])
        return self._second_step(last, min(last, 8 * self.second.typical) / _FEWEST_BUCKETS)

    def _pairs(self, across: LatticeAxis, along: LatticeAxis) -> list[tuple[Counts, ClaimPairs]]:
        return [(counts, ClaimPairs.of(kinds, across, along)) for counts, kinds in self._streams]

    def _layout(self, width: float, level: int) -> _Layout | None:
        if (width, level) not in self._layouts:
            rough = self._roughest[width] = self._roughest.get(width) or self._steps(width)
            steps = Steps(*(step / 2**level for step in rough))
            # The margin lets every level read as far as the width.
            own = LatticeAxis(float(steps.own), (math.ceil(width / rough.own) + 4) * 2**level)
            across = LatticeAxis(float(steps.first), own.nodes * int(steps.own / steps.first))
            tail = self._second_tail(steps.second, self._second_reach(own.step * own.nodes))
            self._layouts[width, level] = None
            if tail is not None and across.nodes * len(tail) <= limits.JOINT_BUCKETS:
                self._layouts[width, level] = _Layout(steps, own, across, tail)
        return self._layouts[width, level]

    def _steps(self, width: float) -> Steps:
        """Steps that hold the atoms where they can. Splitting claims adds no more variance than one step of the sum."""
        first, second, payoff = self.first, self.second, self.payoff
        own = width / _FEWEST_BUCKETS
        if width < 8 * self.both.capped_mean(width):
            own = min(own, math.hypot(_spread(first, width), _spread(second, width) * self._steepest) / 4)
        finer = min(max(math.sqrt(6 / first.claims), own / first.capped_mean(width)), 1) if first.claims else 1
        marks = [*first.atoms(width), *map(payoff, [*payoff.breakpoints, *second.atoms(math.inf)])]
        marks += [x for _, claims in first.streams for x in claims.kinks]
        unit = divisor_of(None, (x for x in marks if x <= width), own / 8)
        most = own / self._steepest * min(math.sqrt(6 / second.claims), 1)
        return Steps(_within(unit, own), _within(unit, own * finer), self._second_step(self._second_reach(width), most))

    def _second_step(self, reach: float, most: float) -> Fraction:
        most = min(most, _spread(self.second, reach) / math.sqrt(self.second.claims) / 2)
        return _within(divisor_of(None, [*self.second.atoms(reach), *self.payoff.breakpoints], most / 8), most)

    def _second_reach(self, width: float) -> float:
        """The second total past which it adds no more, or takes the amount past the width."""
        last = self.payoff.pieces[-1]
        return float(last.start) + (max(width - float(last.value), 0) / self._slope if self._slope else 0)

    def _second_tail(self, step: Fraction, reach: float) -> Floats | None:
        """The second total's tail as far as the reach, or as any year goes. None if that is too far."""
        most = math.ceil(reach / step) + 1
        for nodes in (min(2**power, most) for power in range(8, 17, 2)):
            lattices = [Lattice(counts, claims.tail(float(step), nodes)) for counts, claims in self.second.streams]
            tail = transformed(lattices, 0, nodes)
            if nodes == most or tail[-1] < _UNSEEN * tail[0]:
                return tail[: np.count_nonzero(tail >= _UNSEEN * tail[0]) + 2]
        return None

    def _solved(self, layout: _Layout) -> JointGrid:
        steps, own, across, second_tail = layout
        along = LatticeAxis(float(steps.second), len(second_tail))
        returned = paid(self.payoff, along.edges)
        streams = self._pairs(across, along)

        def years(of: Callable[[ClaimPairs], Flags | float]) -> Floats:
            """The years with only such claims. In the last column, the second total is past its axis."""
            factors = [of(pairs) for _, pairs in streams]
            within = compounded(streams, across, along, factors)
            return np.hstack([within, compounded(streams, across, _IGNORED, factors) - within.sum(1, keepdims=True)])

        places = own.places(across.edges[:-1, None] + returned)
        masses = _split(years(lambda _: 1.0), places, own.nodes)
        atoms, is_blurred = np.zeros(own.nodes), False
        if sum(counts.log_none(float(x.masses @ ~x.first_is_atom)) for counts, x in streams) > math.log(NOISE):
            # The amount is an atom if the first total is, and the second either is or lies where the payoff is flat.
            sharp = years(lambda pairs: pairs.first_on(across) & pairs.second_on(along))
            found = sharp + _flatness(returned) * (years(lambda pairs: pairs.first_on(across)) - sharp)
            on_node = places == np.rint(places)
            atoms = _split(found[on_node], places[on_node], own.nodes)
            is_blurred = found[~on_node].sum() > 10 * NOISE or _has_stray_atoms(streams, across, along)
        if np.abs(masses - atoms).sum() < 10 * NOISE:
            masses = atoms
        parts = Parts(atoms.sum() - atoms.cumsum(), atoms[1:].sum(), 1 - atoms.sum(), self._stride(own), 3 * is_blurred)
        nodes = np.arange(own.nodes + 1, dtype=np.float64) * steps.own.numerator / steps.own.denominator
        effort = across.nodes * along.nodes / limits.JOINT_BUCKETS
        grid_law = GridDistribution(nodes, 1 - masses.cumsum(), lambda: parts, NOISE, effort)
        mean = self.first.mean + float(second_tail @ np.diff(returned))
        mean += self._slope * (self.second.mean - along.step * float(second_tail.sum())) if self._slope else 0
        smear = math.prod(self.first.smear(steps.first)) + math.prod(self.second.smear(steps.second)) * self._steepest
        return JointGrid(grid_law, steps.own, mean, smear)

    def _stride(self, own: LatticeAxis) -> int:
        """The node at whose multiples the density may jump."""
        kinks = [x for _, claims in self.first.streams for x in [*claims.exact_atoms, *claims.kinks]]
        marks = [*kinks, *map(self.payoff, [*self.payoff.breakpoints, *self.second.atoms(math.inf)])]
        places = own.places(np.array(marks, np.float64))
        return int(np.gcd.reduce(places[(places == np.rint(places)) & (places < own.nodes)].astype(np.intp)))


def _spread(total: YearlyTotal, cap: float) -> float:
    """The total's SD, if its counts were Poisson and its claims capped."""
    return math.sqrt(sum(counts.mean * claims.moment(2, cap) for counts, claims in total.streams))


def _within(unit: Fraction | None, most: float) -> Fraction:
    """The largest step up to `most` that is the unit times a power of 2."""
    unit = unit or Fraction(1)
    return unit * Fraction(2) ** math.floor(math.log2(most / unit))


def _split(masses: Floats, places: Floats, nodes: int) -> Floats:
    """The mass at each node, once each is split between its two nodes so that its mean is kept."""
    below = places.astype(np.intp).ravel()
    masses, past = masses.ravel(), places.ravel() - below
    whole, upper = (np.bincount(below, x, nodes)[:nodes] for x in (masses, masses * past))
    return np.asarray(whole - np.diff(upper, prepend=0.0))


def _flatness(returned: Floats) -> Floats:
    """For each node, the part of the totals around it on which the payoff is flat."""
    flat = np.pad(np.diff(returned) == 0, 1, mode="edge").astype(np.float64)
    return (flat[:-1] + flat[1:]) / 2


def _has_stray_atoms(streams: Sequence[tuple[Counts, ClaimPairs]], across: LatticeAxis, along: LatticeAxis) -> bool:
    """Whether some claims pay a fixed amount that falls between nodes."""
    return any(
        np.any((x.first_is_atom != x.first_on(across)) | (x.second_is_atom != x.second_on(along))) for _, x in streams
    )
