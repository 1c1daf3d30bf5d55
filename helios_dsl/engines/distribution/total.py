"""The yearly total of independent claims: what is known of it in closed form, and its law on any grid."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property, partial, reduce
from typing import NamedTuple

import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Floats
from helios_dsl.engines.distribution import convolution, panjer
from helios_dsl.engines.distribution.claims import ClaimLaw
from helios_dsl.engines.distribution.enumeration import common_divisor, enumerated
from helios_dsl.engines.distribution.grid_distribution import GridDistribution, Parts
from helios_dsl.engines.distribution.peaks import Peaks, Smear
from helios_dsl.engines.distribution.reach import GridTooLarge
from helios_dsl.engines.distribution.transform import Lattice, transformed
from helios_dsl.models.counts import Counts

# A total is this many SDs below its mean with a probability of less than exp(-60).
_DEVIATIONS = 11
_KEPT_BUCKETS = 2**20
_ROUNDING = 1e-13
_LOG_NEGLIGIBLE = -45


class CompoundSource(NamedTuple):
    counts: Counts
    claims: ClaimLaw


class Estimate(NamedTuple):
    value: float
    # What a finer grid might still change, and what no grid would.
    truncation: float = 0.0
    rounding: float = 0.0

    @property
    def error(self) -> float:
        return self.truncation + self.rounding


class Bulk(NamedTuple):
    """Bounds on the mean, from below, and on the spread to the left, from above, with large claims capped."""

    mean: float
    variance: float
    claims: float

    def floor(self, step: float) -> float:
        """The amount that the total is all but never below."""
        # Splitting a claim between two nodes adds to its variance.
        variance = self.variance + min(self.claims * step / 4, self.mean) * step
        return max(self.mean - _DEVIATIONS * math.sqrt(variance), 0.0)


class YearlyTotal:
    """The yearly total of independent claims. Only `mean` and `variance` allow claims that pay negative amounts."""

    def __init__(self, streams: Iterable[CompoundSource], method: str) -> None:
        self.streams = [stream for stream in streams if stream.counts.mean and stream.claims.paying]
        self.method = method
        self.claims = sum(counts.mean * claims.paying for counts, claims in self.streams)
        # By the chance of more, whether it is the upper quantile, and the fewest buckets that were used.
        self.quantiles: dict[tuple[float, bool, int], Estimate] = {}
        self._grid_laws: dict[Fraction, GridDistribution] = {}
        self._given: tuple[tuple[Fraction, int, int], GridDistribution] | None = None
        self._listing: GridDistribution | None = None
        self._unlistable = math.inf

    @cached_property
    def mean(self) -> float:
        return self.capped_mean(math.inf)

    def capped_mean(self, cap: float) -> float:
        return sum((counts.mean * claims.moment(1, cap) for counts, claims in self.streams), 0.0)

    @cached_property
    def variance(self) -> float:
        found = 0.0
        for counts, claims in self.streams:
            if (second := claims.moment(2)) == math.inf:
                return math.inf
            square = claims.moment(1) ** 2
            spread = second - square if second - square > 1e-15 * second else 0
            found += counts.mean * spread + counts.variance * square
        return found

    @cached_property
    def log_zero(self) -> float:
        return sum((counts.log_none(claims.paying) for counts, claims in self.streams), 0.0)

    @property
    def paying(self) -> float:
        """The probability of a total above 0."""
        return 0.0 - math.expm1(self.log_zero)

    @property
    def least(self) -> float:
        return sum((counts.least * claims.support[0] for counts, claims in self.streams if counts.least), 0.0)

    @property
    def least_claim(self) -> float:
        """The least amount above 0 that a total can be."""
        return min((claims.support[0] for _, claims in self.streams), default=0.0)

    @cached_property
    def most(self) -> float:
        return sum((counts.most * claims.support[1] for counts, claims in self.streams), 0.0)

    @property
    def is_discrete(self) -> bool:
        return not any(claims.ramps for _, claims in self.streams)

    @property
    def noise(self) -> float:
        """The rounding error of a probability on a grid, as a part of the largest."""
        return _ROUNDING + 2e-16 * self.claims

    @cached_property
    def typical(self) -> float:
        """A power of 2 of the order of the total in the years when it is above 0."""
        low, high = -400, 400
        while high - low > 1:
            middle = (low + high) // 2
            if self.capped_mean(2.0**middle) <= 2.0**middle * self.paying / 2:
                high = middle
            else:
                low = middle
        return 2.0**high

    @cached_property
    def bulk(self) -> Bulk | None:
        """The total's bulk, where claims are so many that it stays far from 0."""
        if self.claims <= _DEVIATIONS**2 or not all(counts.is_regular for counts, _ in self.streams):
            return None
        best = max((self._bulk(self.typical / 2**power) for power in range(0, 48, 3)), key=lambda each: each.floor(0))
        return best if best.floor(0) else None

    def _bulk(self, cap: float) -> Bulk:
        variance = sum(
            counts.mean * claims.moment(2, cap) + max(counts.variance - counts.mean, 0) * claims.moment(1, cap) ** 2
            for counts, claims in self.streams
        )
        return Bulk(self.capped_mean(cap), variance, self.claims)

    @property
    def floor(self) -> float:
        """The amount that the total is all but never below."""
        return self.bulk.floor(0) if self.bulk else 0.0

    @property
    def least_width(self) -> float:
        """How far past the floor a grid must run to hold the bulk."""
        return 2 * _DEVIATIONS * math.sqrt(self.bulk.variance) if self.bulk else 0.0

    def smear(self, step: Fraction | None) -> Smear:
        return Smear() if step is None else self._peaks.smear(float(step))

    @cached_property
    def _peaks(self) -> Peaks:
        return Peaks(self.streams)

    def claims_exceeding(self, amounts: Floats) -> Floats:
        """The expected number of claims above each amount."""
        return sum((counts.mean * claims.exceeding(amounts) for counts, claims in self.streams), np.zeros(len(amounts)))

    def added_variance(self, grid_law: GridDistribution, step: Fraction | None) -> float:
        """What splitting the claims between this grid's nodes has added to the total's variance."""
        if step is None:
            return 0.0
        size, buckets = float(step), len(grid_law.tail)
        squares = size**2 * (2 * np.arange(buckets) + 1)
        return sum(
            counts.mean * (float(np.sum(squares * claims.tail(size, buckets))) - claims.moment(2, size * buckets))
            for counts, claims in self.streams
        )

    def atoms(self, reach: float) -> list[Fraction]:
        """The amounts up to `reach` that claims pay with a probability of their own, the likeliest first."""
        rates = [(counts.mean * mass, x) for counts, claims in self.streams for x, mass in claims.exact_atoms.items()]
        return [x for _, x in sorted(rates, reverse=True) if float(x) <= reach]

    @property
    def has_many_atoms(self) -> bool:
        """Whether there are more atoms than `atoms` lists."""
        return any(len(claims.exact_atoms) < len(claims.values) for _, claims in self.streams)

    def holds_atoms(self, step: Fraction, reach: float) -> bool:
        return all(np.all(claims.on_lattice(float(step)) | (claims.values > reach)) for _, claims in self.streams)

    def origin(self, step: Fraction) -> int:
        """The first node that matters."""
        return int(self.bulk.floor(float(step)) / step) if self.bulk else 0

    def grid_law(self, step: Fraction, reach: float) -> GridDistribution:
        """The law on the multiples of `step`, from the floor to a little past `reach`."""
        known = self._grid_laws.get(step)
        if known is None or known.end < reach + 2.5 * float(step):
            origin = self.origin(step)
            if origin and self.bulk:
                reach = max(reach, self.bulk.mean)
            known = self._window(step, origin, max(math.ceil(reach / float(step)) + 3 - origin, 8))
            if sum(len(each.tail) for each in self._grid_laws.values()) > _KEPT_BUCKETS:
                self._grid_laws = {}
            self._grid_laws[step] = known
        return known

    def given_window(self, step: Fraction, origin: int, buckets: int) -> GridDistribution:
        """The user's grid, which every measure reads in turn."""
        given = self._given
        if given is None or given[0] != (step, origin, buckets):
            given = self._given = (step, origin, buckets), self._window(step, origin, buckets)
        return given[1]

    def _window(self, step: Fraction, origin: int, buckets: int) -> GridDistribution:
        # Only the transform can skip the nodes below the window.
        length = buckets if self.method == "fft" else origin + buckets
        if length > limits.BUCKETS:
            raise GridTooLarge(self.method)
        size = float(step)
        lattices = [Lattice(counts, claims.tail(size, buckets)) for counts, claims in self.streams]
        effort = length / limits.BUCKETS
        if self.method == "panjer":
            effort = max(effort, math.sqrt(panjer.work(lattices, length) / limits.PANJER_MULTIPLICATIONS))
        elif self.method == "convolution":
            effort = max(effort, math.sqrt(convolution.work(lattices, length) / limits.CONVOLUTION_MULTIPLICATIONS))
        if effort > 1:
            raise GridTooLarge(self.method)
        tail = self._solved(lattices, origin, buckets)
        nodes = np.arange(origin, origin + buckets + 1, dtype=np.float64)
        # Dividing last keeps a node such as 0.3 at the float that 0.3 is read as.
        nodes = nodes * step.numerator / step.denominator if max(step.as_integer_ratio()) < 2**53 else nodes * size
        return GridDistribution(nodes, tail, partial(self._parts, step, origin, tail), self.noise, effort)

    def listing(self, reach: float) -> GridDistribution | None:
        """A grid whose nodes are the very values of a discrete total, if they are few enough."""
        if self._listing is not None and self._listing.end > reach:
            return self._listing
        if reach >= self._unlistable or self.has_many_atoms:
            return None
        end = reach * (1 + 1e-9)
        found = enumerated(self.streams, reduce(common_divisor, self.atoms(math.inf)), end)
        if found is None:
            self._unlistable = reach
            return None
        values, masses = (each[found[0] > 0] for each in found)
        tail = self.paying - np.concatenate([[0.0], np.cumsum(masses)])
        nodes = np.concatenate([[0.0], values, [end * (1 + 1e-11)]])
        self._listing = GridDistribution(nodes, tail, lambda: Parts(tail, self.paying, 0.0), 10 * self.noise, 0.0)
        return self._listing

    def _solved(self, lattices: Sequence[Lattice], origin: int, buckets: int) -> Floats:
        lattices = [each for each in lattices if each.tail[0] > 0]
        if not lattices:
            return np.zeros(buckets)
        if self.method == "panjer":
            return panjer.recursed(lattices, origin + buckets)[origin:].copy()
        if self.method == "convolution":
            return convolution.convolved(lattices, origin + buckets)[origin:].copy()
        return transformed(lattices, origin, buckets)

    def _parts(self, step: Fraction, origin: int, tail: Floats) -> Parts:
        size, buckets = float(step), len(tail)
        lattices, log_atomic, blurred = [], 0.0, 0
        for counts, claims in self.streams:
            sharp = claims.on_lattice(size) | (claims.values >= size * buckets)
            blurred = blurred if sharp.all() else max(3, math.ceil(math.sqrt(self.claims)))
            kept = 1 - claims.paying + float(claims.masses[sharp].sum())
            loose = float(claims.masses[~sharp].sum()) + sum(ramp.weight * ramp.inside for ramp in claims.ramps)
            log_atomic += counts.log_none(loose if kept else 1.0)
            if sharp.any() and log_atomic > -math.inf:
                lattices.append(Lattice(counts.given_none(loose), claims.tail(size, buckets, sharp) / kept))
        if not log_atomic:
            return Parts(tail, self.paying, 0.0)
        stride = self._stride(step, (origin + buckets) * size)
        if not lattices or log_atomic < _LOG_NEGLIGIBLE:
            return Parts(np.zeros(buckets), 0.0, self.paying, stride, blurred)
        atom_tail = math.exp(log_atomic) * self._solved(lattices, origin, buckets)
        atomic = -math.exp(log_atomic) * math.expm1(self.log_zero - log_atomic)
        return Parts(atom_tail, atomic, -math.expm1(log_atomic), stride, blurred)

    def _stride(self, step: Fraction, reach: float) -> int:
        kinks = [x for _, claims in self.streams for x in claims.kinks if x <= reach]
        places = (x / step for x in [*self.atoms(reach), *kinks])
        return math.gcd(*(place.numerator for place in places if place.denominator == 1))
