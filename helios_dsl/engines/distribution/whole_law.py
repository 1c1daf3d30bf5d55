"""The whole law of a payoff of a yearly total, pieced together from grids of growing scale."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.engines.distribution.grid_distribution import GridDistribution
from helios_dsl.engines.distribution.grid_refinement import allowance, band_ends, refined_laws
from helios_dsl.engines.distribution.payoffs import paid
from helios_dsl.engines.distribution.reach import GridTooLarge
from helios_dsl.engines.distribution.total import YearlyTotal
from helios_dsl.terms.payoff import Payoff

_FEWEST_BUCKETS = 2048
# The gap between one grid and the next, before it is extrapolated away.
_TOLERANCE = 1e-4
# Grids are read down to this part of the probability of any loss. Past it the tail is continued by its form.
_DEEPEST = 1e-10
_FARTHEST = 1e120
_FAR_POINTS = 20_000


class PiecewiseLaw(NamedTuple):
    """A law in stretches: each probability is spread evenly from its `low` to its `high`, or is an atom there."""

    low: Floats
    high: Floats
    masses: Floats

    def points(self) -> tuple[Floats, Floats]:
        return merged((self.low + self.high) / 2, self.masses)

    def quantile(self, chance: float, *, upper: bool) -> float:
        ends = np.unique(np.concatenate([self.low, self.high]))
        tie = 1e-9 * min(chance, 1 - chance)
        level = chance - tie if upper else chance + tie
        place = bisect_left(range(len(ends)), True, key=lambda index: self._exceeding(float(ends[index])) <= level)
        if chance >= 1 or not place:
            return float(ends[0])
        before, after = ends[place - 1], ends[place]
        reaching = self._exceeding(after) + self.masses[(self.low == after) & (self.high == after)].sum()
        if reaching > level:
            return float(after)
        return float(np.interp(chance, [reaching, self._exceeding(before)], [after, before]))

    def _exceeding(self, x: float) -> float:
        across = np.flatnonzero((self.low <= x) & (self.high > x))
        part = (self.high[across] - x) / (self.high[across] - self.low[across])
        return float(self.masses[self.low > x].sum() + np.sum(self.masses[across] * part))


def merged(values: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """The values and their probabilities in rising order, with no value twice and no probability of 0."""
    values, masses = values[masses > 0], masses[masses > 0]
    if np.any(values[1:] < values[:-1]):
        order = np.argsort(values, kind="stable")
        values, masses = values[order], masses[order]
    firsts = np.flatnonzero(np.concatenate([[True], values[1:] > values[:-1]]))
    return (values, masses) if len(firsts) == len(values) else (values[firsts], np.add.reduceat(masses, firsts))


def whole_law(total: YearlyTotal, payoff: Payoff) -> PiecewiseLaw:
    cuts = np.array([float(x) for x in payoff.breakpoints[1:]])
    # Past the last breakpoint of a payoff that ends flat, every total is alike.
    last = math.inf if payoff.pieces[-1].slope else float(payoff.breakpoints[-1])
    x, above = _survival(total, payoff, cuts, min(last, total.most))
    x, above = _continued(total, x, above, cuts) if x[-1] < min(last, total.most) else (x, above)
    if last < math.inf and x[-1] >= last:
        x, above = np.append(x, [2 * last + 1] * 2), np.append(above, [above[-1], 0])
    else:
        x, above = np.append(x, x[-1]), np.append(above, 0)
    masses = -np.diff(above)
    masses[0] = math.exp(total.log_zero)
    low, high, masses = (each[masses > 0] for each in (x[:-1], x[1:], masses))
    first = np.where(low == high, paid(payoff, low), paid(payoff, low, side=1))
    second = np.where(low == high, first, paid(payoff, high, side=-1))
    return PiecewiseLaw(np.minimum(first, second), np.maximum(first, second), masses)


def _survival(total: YearlyTotal, payoff: Payoff, cuts: Floats, reach: float) -> tuple[Floats, Floats]:
    """Points of the survival function, straight in between. Each amount comes twice: reached, then passed."""
    amounts, chances = [np.zeros(2)], [np.array([1.0, total.paying])]
    if not total.streams or not reach:
        return amounts[0], chances[0]
    low = total.floor
    if low:
        amounts.append(np.repeat([*cuts[cuts < low], low], 2))
        chances.append(np.ones(len(amounts[-1])))
    smallest = min([low + total.least_width / 16 if total.bulk else total.typical / 4, *cuts[cuts > low]])
    deepest = max(_DEEPEST * total.paying, 100 * total.noise * total.paying)
    for end in band_ends(total, smallest):
        if low >= reach or chances[-1][-1] <= deepest or low > _FARTHEST:
            break
        high = min(end, reach)
        grid_law = _fine_law(total, payoff, low, high)
        x = np.unique(np.concatenate([grid_law.points(), cuts, [high]]))
        x = x[(x > low) & (x <= high)]
        amounts.append(np.repeat(x, 2))
        chances.append(np.column_stack([grid_law.exceeding(x, or_equal=True), grid_law.exceeding(x)]).ravel())
        low = high
    x, above = np.concatenate(amounts), np.minimum.accumulate(np.concatenate(chances))
    # A discrete law is not continued, and so is read as far as rounding allows.
    least = 10 * total.noise * total.paying if total.is_discrete else deepest
    count = np.count_nonzero(above > least) + 1
    return x[:count], above[:count]


def _fine_law(total: YearlyTotal, payoff: Payoff, low: float, high: float) -> GridDistribution:
    marks = [mark for mark in payoff.breakpoints if low < mark <= high]
    probes = np.linspace(low, high, 33)
    before: tuple[GridDistribution, Floats] | None = None
    for grid_law, step in refined_laws(total, high, marks, _FEWEST_BUCKETS):
        if step is None:
            return grid_law
        areas = np.array([grid_law.area(x) for x in probes])
        areas -= areas[0]
        if before is not None:
            means = np.diff(areas)
            spread = np.minimum(means, (high - low) / 32 - means).sum() + 1e-3 * (grid_law.area(low) + 1e-6 * areas[-1])
            if np.abs(areas - before[1]).max() <= _TOLERANCE * allowance(grid_law) * spread:
                return before[0].extrapolated(grid_law)
        before = grid_law, areas
    raise GridTooLarge(total.method)


def _continued(total: YearlyTotal, x: Floats, above: Floats, cuts: Floats) -> tuple[Floats, Floats]:
    """The survival function continued: a heavy tail as the largest claim's, and a light one at a steady rate."""
    start, chance = float(x[-1]), float(above[-1])
    if chance <= 0 or not start or start >= _FARTHEST:
        return x, above
    one_claim = float(total.claims_exceeding(np.array([start]))[0])
    earlier = float(x[np.count_nonzero(above > 20 * chance) - 1])
    decay = (start - earlier) / math.log(20)
    if total.is_discrete or decay <= 0:
        return x, above
    is_heavy = one_claim > chance / 2
    end = min(_FARTHEST if is_heavy else start + 200 * decay, total.most)
    points = start * np.exp(math.log(end / start) * np.linspace(0, 1, _FAR_POINTS if is_heavy else 1000)[1:] ** 2)
    points = np.unique(np.concatenate([points, cuts[(cuts > start) & (cuts < end)]]))
    light = chance * np.exp((start - points) / decay)
    # Where the grid and the largest claim all but agree, the closed form is the better of the two.
    scale = chance / one_claim if is_heavy and abs(chance / one_claim - 1) > 1e-4 else 1
    far = np.maximum(light, total.claims_exceeding(points) * scale)
    index = min(claims.tail_index for _, claims in total.streams)
    if is_heavy and index < math.inf:
        # Straight lines lie above a falling power, by this much of its area.
        far /= 1 + index * (index + 1) / 12 * np.gradient(np.log(points)) ** 2
    far = np.minimum.accumulate(np.minimum(far, chance))
    count = np.count_nonzero(far > 1e-250)
    x, above = np.concatenate([x, points[:count]]), np.concatenate([above, far[:count]])
    if is_heavy and count == len(points) and end == _FARTHEST and 1 < index < math.inf:
        # What is left of the mean goes in one last point.
        x, above = np.append(x, end * index / (index - 1)), np.append(above, above[-1])
    return x, above
