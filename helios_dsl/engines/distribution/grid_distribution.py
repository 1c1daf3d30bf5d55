"""The law of a total on one grid, and how to read it between the nodes."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats

# Amounts this close, as a part of their size, are one amount reached by two roundings.
SAME = 2e-14


class Parts(NamedTuple):
    """The atomic and smooth parts of a total. It is an atom in the years when every claim is a node of the grid."""

    # The probability that the total is an atom above each node.
    atom_tail: Floats
    # The probability that it is an atom above 0, and that it is not an atom.
    atomic: float
    smooth: float
    # The density may jump at every node that is a multiple of this. With 0 there are no such nodes.
    stride: int = 0
    # If some claims are atoms that fall between nodes, and count as smooth: over how many buckets that spreads a total.
    blurred: int = 0


class GridDistribution:
    """A total's law on one grid.

    `tail[k]` is the mean of P(total > x) from `nodes[k]` to `nodes[k + 1]`. Below the first node it is 1.
    """

    def __init__(self, nodes: Floats, tail: Floats, parts: Callable[[], Parts], noise: float, effort: float) -> None:
        self.nodes = nodes
        self.start, self.end = float(nodes[0]), float(nodes[-1])
        self.tail = tail
        self._make_parts = parts
        # The rounding error of a probability, as a part of the largest and in itself.
        self.noise, self.rounding = noise, noise * float(tail[0])
        # How near the grid is to the limit on its size, from 0 to 1.
        self.effort = effort

    @cached_property
    def parts(self) -> Parts:
        return self._make_parts()

    @cached_property
    def _areas(self) -> Floats:
        return np.concatenate([[0.0], (self.tail * (self.nodes[1:] - self.nodes[:-1])).cumsum()])

    @cached_property
    def _moments(self) -> Floats:
        past = self.nodes - self.start
        return np.concatenate([[0.0], np.cumsum(self.tail * np.diff(past) * (past[:-1] + past[1:]) / 2)])

    def area(self, x: float) -> float:
        """The integral of P(total > t) from the first node to x."""
        bucket, past = self._place(x)
        if not past:
            return float(self._areas[bucket])
        if not self.parts.smooth:
            return float(self._areas[bucket] + past * self.tail[bucket])
        knots, heights = (each[2 * bucket : 2 * bucket + 3] for each in self._curve)
        points = np.minimum(knots, x)
        along = np.interp(points, knots, heights)
        smooth = np.diff(points) @ (along[:-1] + along[1:]) / 2
        return float(self._areas[bucket] + past * self.parts.atom_tail[bucket] + smooth)

    def moment(self, x: float) -> float:
        """The integral of (t - first node) P(total > t) from the first node to x."""
        bucket, past = self._place(x)
        rest = (self.area(x) - self._areas[bucket]) * (x - self.start - past / 2)
        return float(self._moments[bucket] + rest)

    def exceeding(self, x: Floats, *, or_equal: bool = False) -> Floats:
        """P(total > x), for x above 0 and short of the last node."""
        bucket = np.searchsorted(self.nodes, x * (1 - SAME if or_equal else 1 + SAME), side="right") - 1
        found = self._atom_tail[np.clip(bucket, -1, len(self.tail) - 1) + 1]
        return found + np.interp(x, *self._curve) if self.parts.smooth else found

    def blur(self, x: float) -> float:
        """How much probability stands out near x that may be an atom on either side of it."""
        if not self.parts.blurred or x < self.start:
            return 0.0
        places = self._place(x)[0] + self.parts.blurred * np.array([-3, -1, 1, 3])
        smooth = self._smooth_tail[np.clip(places, 0, len(self.tail) - 1)]
        before, near, after = -np.diff(smooth)
        return abs(float(near - (before + after) / 2)) / 2

    def near(self, x: float, distance: float) -> float:
        """The probability of a total within this distance of x, or more where the grid ends sooner."""
        first, last = self.nodes.searchsorted([x - distance, x + distance])
        below = float(self.tail[first - 2]) if first >= 2 else 1.0
        return max(below - float(self.tail[min(last, len(self.tail) - 1)]), 0.0)

    def quantile(self, chance: float, *, upper: bool) -> float | None:
        """The least x with P(total > x) <= chance, or if `upper` < chance. None if it is past the grid."""
        tie = 2e-10 * min(chance, 1 - chance) + (1e-10 * float(self.tail[-1]) + self.rounding)
        level = chance - tie if upper else chance + tie
        atoms = self._atom_tail[1:]
        smooth = self._curve[1] if self.parts.smooth else np.zeros(2 * len(atoms) + 1)
        reached = atoms + smooth[2::2] <= level
        bucket = int(reached.argmax())
        if not reached[bucket] or (self.parts.smooth and bucket >= len(atoms) - 2):
            return None
        if atoms[bucket] + smooth[2 * bucket] <= level:
            return float(self.nodes[bucket])
        knots, heights = (each[2 * bucket : 2 * bucket + 3][::-1] for each in self._curve)
        return float(np.interp(chance - atoms[bucket], heights, knots))

    def points(self) -> Floats:
        """The amounts between which the survival function is a straight line."""
        return self._curve[0] if self.parts.smooth else self.nodes

    def extrapolated(self, finer: "GridDistribution") -> "GridDistribution":
        """This grid, without the error that halving its step has shown; or the finer one, if that error is uneven."""
        shift = round((finer.start - self.start) / float(finer.nodes[1] - finer.nodes[0]))
        halves = np.concatenate([np.ones(max(shift, 0)), finer.tail[max(-shift, 0) :]])
        count = min(len(halves) // 2, len(self.tail))
        tail = self.tail.copy()
        tail[:count] += 4 / 3 * ((halves[: 2 * count : 2] + halves[1 : 2 * count : 2]) / 2 - tail[:count])
        smooth = tail - self.parts.atom_tail
        overshoot = np.abs(smooth - np.minimum.accumulate(np.clip(smooth, 0, self.parts.smooth))).sum()
        if self.parts.blurred or overshoot > 1e-7 * tail[len(tail) // 16 :].sum() + len(tail) * self.rounding:
            return finer
        return GridDistribution(self.nodes, tail, lambda: self.parts, self.noise, self.effort)

    def _place(self, x: float) -> tuple[int, float]:
        """The node at or before x, and how far past it x is."""
        bucket = int(self.nodes.searchsorted(x * (1 + SAME), side="right")) - 1
        past = x - float(self.nodes[bucket])
        return bucket, past if past > SAME * x else 0.0

    @cached_property
    def _atom_tail(self) -> Floats:
        """The atoms' tail, with that below the first node in front, and with no atoms that are only rounding."""
        parts = self.parts
        tail = np.minimum.accumulate(np.maximum(np.concatenate([[parts.atomic], parts.atom_tail]), 0))
        kept = np.concatenate([[True], -np.diff(tail) > self.noise * parts.atomic / 10])
        return tail[np.maximum.accumulate(np.where(kept, np.arange(len(tail)), 0))]

    @cached_property
    def _smooth_tail(self) -> Floats:
        return np.minimum.accumulate(np.clip(self.tail - self.parts.atom_tail, 0, self.parts.smooth))

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """The smooth part's survival function: two straight lines to a bucket, which keep the bucket's mean."""
        mean, stride = self._smooth_tail, self.parts.stride
        padded = np.pad(mean, 2, mode="edge")
        heights = (padded[1:-2] + padded[2:-1]) / 2
        if stride >= 4:
            # Where the slope may break, each side is carried up to the node by itself.
            nodes = np.arange(-round(self.start / float(self.nodes[1] - self.nodes[0])) % stride, len(heights), stride)
            sides = 1.5 * heights[nodes] - (padded[nodes] + padded[nodes + 3]) / 4
            heights[nodes] = np.clip(sides, padded[nodes + 2], padded[nodes + 1])
        heights[0] = self.parts.smooth
        fall = heights[:-1] - heights[1:]
        turn = np.divide(mean - heights[1:], fall, out=np.full(len(mean), 0.5), where=fall > 0)
        # A turn on a node would be a vertical drop, which has no one height.
        turn = np.clip(turn, 1e-6, 1 - 1e-6)
        knots, levels = np.empty((2, 2 * len(mean) + 1))
        knots[::2], knots[1::2] = self.nodes, self.nodes[:-1] + turn * np.diff(self.nodes)
        levels[::2], levels[1::2] = heights, mean
        return knots, levels
