"""Finding the best of a box of values: a grid over all of it, then ever finer ones round its best points.

An objective may have kinks, jumps, flats and several local minima, so nothing here relies on a slope.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from helios_dsl.pricing.ranges import Axis, Value, Values, moved
from helios_dsl.text.numbers import exact

# Intervals of the first grid along each continuous axis, by how many there are, up to the stated limit.
_INTERVALS = {1: 40, 2: 10, 3: 5}
_STARTS = 3
_HALVINGS = 12
# How many places on the edge of the constraints are looked at again, at each halving of the step.
_EDGE_PLACES = (16, 16, 12, 8, 4, 4, 2, 2, 2, 2)
_MOST_POLISHING = 150
_MOST_ROUNDS = 100
# A value is settled to this part of itself or, near 0, of its range.
_OF_VALUE, _OF_RANGE = Fraction(1, 50_000), Fraction(1, 10**9)
# A plainer value may be this part of its range away, and have an objective that is worse by this part.
_NEAR, _AS_GOOD = Fraction(1, 10_000), 1e-6
_DIGITS = 5


class Score(NamedTuple):
    objective: float
    premium: float
    # For each constraint, how far it is passed; it is met at 0 or below.
    excesses: tuple[float, ...]

    @property
    def is_feasible(self) -> bool:
        return not self.rank[0]

    @property
    def rank(self) -> tuple[float, float, float]:
        """Less is better: nearer to feasible, then a lower objective, rounding aside, then cheaper."""
        if math.isnan(self.objective):
            return math.inf, math.inf, math.inf
        return sum(max(each, 0.0) for each in self.excesses), float(f"{self.objective:.12e}"), self.premium


# Scores many structures, in one pass where it can.
Scorer = Callable[[Sequence[Values]], Sequence[Score]]


def first_grid(axes: Sequence[Axis]) -> list[Values]:
    return list(itertools.product(*_ticks(axes)))


class GridSearch:
    """A search from the `scores` of the first grid. Where scoring takes a pass over trials, each round tries more."""

    def __init__(self, axes: Sequence[Axis], scores: dict[Values, Score], scorer: Scorer, *, on_trials: bool) -> None:
        self.scores = scores
        self._axes = axes
        self._first = list(scores)
        self._scorer = scorer
        self._free = [place for place, axis in enumerate(axes) if axis.is_continuous]
        self._on_trials = on_trials
        # How many steps a round looks each way.
        self._reach = 4 if on_trials and len(self._free) == 1 else 2

    def best(self) -> Values:
        if self._free:
            step = Fraction(1, _INTERVALS[len(self._free)])
            self._refine(self._local_minima(), step)
            self._near_low_end(step)
            if len(self._free) > 1:
                self._polish(float(step))
                if self._on_trials and self._follow_edge(step):
                    self._polish(float(step) / 64)
        return self._plainest(self._least(self.scores))

    def _plainest(self, best: Values) -> Values:
        """The best, rounded. Its last digits mean nothing, and would hide that it is at an end of its range."""
        least = self.scores[best].objective
        if best in self._first or not self.scores[best].is_feasible or not math.isfinite(least):
            return best
        to_beat = self.scores[self._least(self._first)]
        most = min(least + _AS_GOOD * abs(least), to_beat.objective if to_beat.is_feasible else math.inf)
        for choices in (_ends_near, _rounded_near):
            pairs = zip(self._axes, best, strict=True)
            tried = list(itertools.product(*((axis.is_continuous and choices(axis, x)) or [x] for axis, x in pairs)))
            self._score(tried)
            if self.scores[found := self._least(tried)].is_feasible and self.scores[found].objective <= most:
                best = found
        return best

    def _least(self, candidates: Sequence[Values] | dict[Values, Score]) -> Values:
        return min(candidates, key=lambda values: self.scores[values].rank)

    def _score(self, candidates: Sequence[Values]) -> None:
        new = [values for values in dict.fromkeys(candidates) if values not in self.scores]
        self.scores.update(zip(new, self._scorer(new), strict=True))

    def _local_minima(self) -> list[Values]:
        """The best few points of the first grid that have no better neighbour along a continuous axis."""
        grid, shape = first_grid(self._axes), [len(ticks) for ticks in _ticks(self._axes)]
        order = sorted(range(len(grid)), key=lambda index: self.scores[grid[index]].rank)
        ranks = np.pad(np.argsort(order).reshape(shape), 1, constant_values=len(grid))
        is_least = np.logical_and.reduce([ranks < np.roll(ranks, way, axis) for axis in self._free for way in (1, -1)])
        return [grid[order[rank]] for rank in np.sort(ranks[is_least])[:_STARTS]]

    def _refine(self, starts: Sequence[Values], step: Fraction) -> None:
        """Searches round each start. `step`, a part of each range, shrinks unless a round's best is at its edge."""
        walks = dict.fromkeys(starts, step / self._reach)
        for _ in range(_MOST_ROUNDS):
            rounds = {centre: self._around(centre, size, self._reach) for centre, size in walks.items()}
            self._score([values for tried in rounds.values() for values in tried])
            going = {}
            for centre, tried in rounds.items():
                best, size = self._least([centre, *tried]), walks[centre]
                if tried[best] == self._reach:
                    going[best] = size
                elif not self._is_settled(best, size):
                    going[best] = size / self._reach
            if not (walks := going):
                return

    def _near_low_end(self, step: Fraction) -> None:
        """Searches inside the first step, where all that matters lies if a range is far too wide for the losses."""
        best = self._least(self.scores)
        sizes = [step / 2**halvings for halvings in range(1, _HALVINGS + 1)]
        probes = {self._at(best, [size] * len(self._free)): size for size in sizes}
        self._score(list(probes))
        if (found := self._least([best, *probes])) != best:
            self._refine([found], probes[found])

    def _around(self, centre: Values, step: Fraction, reach: int) -> dict[Values, int]:
        """The points near one, each with how many steps away it is."""
        found = {centre: 0}
        for moves in itertools.product(range(-reach, reach + 1), repeat=len(self._free)):
            parts = [self._part(centre, place) + move * step for place, move in zip(self._free, moves, strict=True)]
            found.setdefault(self._at(centre, parts), max(map(abs, moves)))
        return found

    def _follow_edge(self, step: Fraction) -> bool:
        """Searches the edge of the constraints, which on trials has many minima. Says whether it found a better one."""
        before, lattice = self._least(self.scores), self._first
        for count in _EDGE_PLACES:
            crossings = sorted(self._crossings(lattice, step), key=lambda each: each[0])
            step /= 2
            near = (values for _, middle in crossings[:count] for values in self._around(middle, step, 1))
            self._score(lattice := list(dict.fromkeys(near)))
        return self._least(self.scores) != before

    def _crossings(self, lattice: Sequence[Values], step: Fraction) -> Iterator[tuple[float, Values]]:
        """For neighbours on both sides of an edge: about what the objective is on it, and the point between them."""
        for values, place, way in itertools.product(lattice, self._free, (step, -step)):
            move = way * _width(self._axes[place])
            other, middle = (moved(values, place, x) for x in (move, move / 2))
            inside, outside = self.scores[values], self.scores.get(other)
            if inside.is_feasible and outside and 0 < outside.rank[0] < math.inf:
                part = min(a / (a - b) for a, b in zip(inside.excesses, outside.excesses, strict=True) if b > 0)
                yield inside.objective + part * (outside.objective - inside.objective), middle

    def _polish(self, step: float) -> None:
        """Follows slanting edges, as a grid cannot: that of a constraint by COBYLA, and that of a kink by a simplex."""
        from scipy.optimize import minimize

        start = self._least(self.scores)
        scale = abs(self.scores[start].objective) or 1.0

        def score(parts: Sequence[float]) -> Score:
            values = self._at(start, [exact(round(float(part), 10)) for part in parts])
            self._score([values])
            return self.scores[values]

        def objective(parts: Sequence[float]) -> float:
            return _finite(score(parts).objective / scale)

        def room(parts: Sequence[float]) -> list[float]:
            # It aims just inside each limit, since it may end a hair outside what it aims at.
            return [-_finite(each) - 1e-6 for each in score(parts).excesses]

        def so_far() -> list[float]:
            return [float(self._part(self._least(self.scores), place)) for place in self._free]

        box = [(0, 1)] * len(self._free)
        if self.scores[start].excesses:
            options = {"rhobeg": step / 2, "maxiter": _MOST_POLISHING}
            limits = {"type": "ineq", "fun": room}
            minimize(objective, so_far(), method="COBYLA", bounds=box, constraints=limits, tol=1e-6, options=options)
        for size in (step / 4,) if self._on_trials else (step / 4, step / 64):
            centre = np.array(so_far())
            simplex = np.vstack([centre, centre + np.diag(np.where(centre < 0.5, size, -size))])
            most = _MOST_POLISHING * (1 if self._on_trials else len(self._free))
            minimize(
                lambda parts: objective(parts) if score(parts).is_feasible else _finite(math.inf),
                centre,
                method="Nelder-Mead",
                bounds=box,
                options={"initial_simplex": simplex, "xatol": 1e-6, "maxfev": most},
            )

    def _is_settled(self, values: Values, step: Fraction) -> bool:
        sizes = [abs(Fraction(values[place] or 0)) / _width(self._axes[place]) for place in self._free]
        return step <= max(_OF_RANGE, _OF_VALUE * min(sizes))

    def _part(self, values: Values, place: int) -> Fraction:
        axis = self._axes[place]
        return ((values[place] or 0) - (axis.values[0] or 0)) / _width(axis)

    def _at(self, like: Values, parts: Sequence[Fraction]) -> Values:
        values = list(like)
        for place, part in zip(self._free, parts, strict=True):
            values[place] = _along(self._axes[place], min(max(part, Fraction(0)), Fraction(1)))
        return tuple(values)


def _ends_near(axis: Axis, value: Value) -> list[Value]:
    return [end for end in axis.values if abs(Fraction(end or 0) - (value or 0)) <= _NEAR * _width(axis)]


def _rounded_near(axis: Axis, value: Value) -> list[Value]:
    """The value rounded down and up, since one of the two may break a constraint."""
    if not value or value in axis.values:
        return []
    unit = Fraction(10) ** (math.floor(math.log10(abs(value))) + 1 - _DIGITS)
    low, high = (Fraction(end or 0) for end in axis.values)
    rounded = (way(value / unit) * unit for way in (math.floor, math.ceil))
    return [each for each in rounded if low < each < high and abs(each - value) <= _NEAR * _width(axis)]


def _finite(number: float) -> float:
    return number if math.isfinite(number) else 1e6


def _ticks(axes: Sequence[Axis]) -> list[Values]:
    count = _INTERVALS.get(sum(axis.is_continuous for axis in axes), 1)
    return [
        tuple(_along(axis, Fraction(place, count)) for place in range(count + 1)) if axis.is_continuous else axis.values
        for axis in axes
    ]


def _width(axis: Axis) -> Fraction:
    return Fraction(axis.values[-1] or 0) - (axis.values[0] or 0)


def _along(axis: Axis, part: Fraction) -> Fraction:
    return (axis.values[0] or 0) + part * _width(axis)
