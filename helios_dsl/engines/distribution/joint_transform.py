"""The joint law of two totals of the same claims, by a two-dimensional Fourier transform."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import fft

from helios_dsl.arrays import Flags, Floats
from helios_dsl.engines.distribution.claims import areas_between
from helios_dsl.engines.distribution.payoffs import paid
from helios_dsl.models.counts import Counts
from helios_dsl.models.size_laws import Continuous, Points, Sizes
from helios_dsl.terms.payoff import Payoff

# The exponent of the damping over one length of each axis, which is padded to twice its length.
_TILT = 10.0
# The error in a probability that is left by what wraps round, and by the rounding that the damping magnifies.
NOISE = 3e-9
_ON_NODE = 1e-9


class LatticeAxis(NamedTuple):
    """The first `nodes` multiples of a step, from 0."""

    step: float
    nodes: int

    @property
    def edges(self) -> Floats:
        """The nodes, and the first amount past them."""
        return self.step * np.arange(self.nodes + 1, dtype=np.float64)

    def places(self, amounts: Floats) -> Floats:
        """Each amount in steps. All that lie past the axis are at the first node that it lacks."""
        if self.step == math.inf:
            return np.zeros(len(amounts))
        places = np.clip(amounts / self.step, 0, self.nodes)
        nearest = np.rint(places)
        return np.where(np.abs(places - nearest) <= _ON_NODE, nearest, places)


class ClaimKind(NamedTuple):
    """Some of a stream's claims, and the two amounts that each pays."""

    weight: float
    sizes: Sizes
    first: Payoff
    second: Payoff


class ClaimPairs(NamedTuple):
    """A claim's law as points, each the mean of the claims that fall in one cell of a lattice."""

    masses: Floats
    first: Floats
    second: Floats
    # Whether all the claims of a point pay just that amount.
    first_is_atom: Flags
    second_is_atom: Flags

    @staticmethod
    def of(kinds: Iterable[ClaimKind], across: LatticeAxis, along: LatticeAxis) -> "ClaimPairs":
        found: list[ClaimPairs] = []
        for kind in kinds:
            for share, law in kind.sizes.parts():
                weighted = kind._replace(weight=kind.weight * share)
                found += [_points(weighted, law)] if isinstance(law, Points) else _cells(weighted, law, across, along)
        return ClaimPairs(*map(np.concatenate, zip(*found, strict=True)))

    def first_on(self, axis: LatticeAxis) -> Flags:
        """Whether the first amount is an atom that is at a node, or past them all."""
        return self.first_is_atom & np.equal(axis.places(self.first) % 1, 0)

    def second_on(self, axis: LatticeAxis) -> Flags:
        return self.second_is_atom & np.equal(axis.places(self.second) % 1, 0)

    def split(self, across: LatticeAxis, along: LatticeAxis, factors: Floats | Flags | float) -> Floats:
        """The masses times these factors, each split between its four nodes so that both its means are kept."""
        x, y = across.places(self.first), along.places(self.second)
        rows, columns, width = x.astype(np.intp), y.astype(np.intp), along.nodes + 2
        x, y, masses = x - rows, y - columns, self.masses * factors
        corners = (rows * width + columns) + np.array([[0], [1], [width], [width + 1]])
        parts = masses * np.array([(1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y])
        found = np.bincount(corners.ravel(), parts.ravel(), (across.nodes + 2) * width)
        return found.reshape(-1, width)[: across.nodes, : along.nodes].astype(np.float64, copy=False)


def compounded(
    streams: Sequence[tuple[Counts, ClaimPairs]],
    across: LatticeAxis,
    along: LatticeAxis,
    factors: Sequence[Floats | Flags | float],
) -> Floats:
    """The probability that the totals are at each node, with each year weighed by each of its claims' factors."""
    lattices = [pairs.split(across, along, each) for (_, pairs), each in zip(streams, factors, strict=True)]
    # The claims that add nothing are often nearly all, and their rounding would swamp the others.
    others = [pairs.masses.sum() - masses[0, 0] for (_, pairs), masses in zip(streams, lattices, strict=True)]
    for masses in lattices:
        masses[0, 0] = 0
    found = np.zeros((across.nodes, along.nodes))
    # Atoms use few of the nodes, and need a transform of those alone.
    used = sum(masses != 0 for masses in lattices)
    strides = [int(np.gcd.reduce(np.flatnonzero(np.any(used, axis=1 - axis)))) or found.shape[axis] for axis in (0, 1)]
    kept = np.s_[:: strides[0], :: strides[1]]
    shape = found[kept].shape
    padded = [fft.next_fast_len(2 * nodes, real=True) if nodes > 1 else 1 for nodes in shape]
    tilt = np.outer(*(np.exp(-_TILT / nodes * np.arange(nodes)) for nodes in shape))
    exponents = (
        counts.log_pgf(fft.fft(fft.rfft(masses[kept] * tilt, padded[1]), padded[0], axis=0) - chance)
        for (counts, _), masses, chance in zip(streams, lattices, others, strict=True)
    )
    rows = fft.ifft(np.exp(reduce(np.add, exponents)), axis=0, overwrite_x=True)[: shape[0]]
    found[kept] = fft.irfft(rows, padded[1])[:, : shape[1]] / tilt
    return found


def _points(kind: ClaimKind, law: Points) -> ClaimPairs:
    atoms = np.ones(len(law.values), np.bool_)
    amounts = paid(kind.first, law.values), paid(kind.second, law.values)
    return ClaimPairs(kind.weight * law.probabilities, *amounts, atoms, atoms)


def _cells(kind: ClaimKind, law: Continuous, across: LatticeAxis, along: LatticeAxis) -> Iterator[ClaimPairs]:
    """The claims in cells, cut wherever either amount bends or passes a node."""
    starts = sorted({*kind.first.breakpoints, *kind.second.breakpoints})
    for start, end in zip(starts, [*map(float, starts[1:]), math.inf], strict=True):
        low, high = max(float(start), law.support[0]), min(end, law.support[1])
        if low >= high:
            continue
        pieces = [payoff.piece_at(start) for payoff in (kind.first, kind.second)]
        lines = [(float(x.value) + float(x.slope) * (low - float(x.start)), float(x.slope)) for x in pieces]
        on_axes = zip(lines, (across, along), strict=True)
        crossings = (low + (axis.edges - value) / slope for (value, slope), axis in on_axes if slope)
        cuts = np.unique(np.concatenate([[low], *crossings]))
        masses, means = _means_between(law, cuts[(cuts >= low) & (cuts < high)], high)
        first, second = (x + slope * (means - low) if slope else np.full(len(means), x) for x, slope in lines)
        first_is_atom, second_is_atom = (np.full(len(means), not slope) for _, slope in lines)
        yield ClaimPairs(kind.weight * masses, first, second, first_is_atom, second_is_atom)


def _means_between(law: Continuous, cuts: Floats, high: float) -> tuple[Floats, Floats]:
    """The probability and the mean of the claims from each cut to the next, and from the last to `high`."""
    above, widths = law.survival(cuts), np.diff(cuts)
    past = areas_between(law, cuts) - above[1:] * widths if len(widths) else widths
    last = law.moment_between(0, cuts[-1], high)
    masses = np.append(-np.diff(above), last)
    past = np.append(past, law.moment_between(1, cuts[-1], high) - last * cuts[-1])
    offsets = np.divide(past, masses, out=np.zeros(len(masses)), where=masses > 1e-300)
    return masses, cuts + np.clip(offsets, 0, np.append(widths, high - cuts[-1]))
