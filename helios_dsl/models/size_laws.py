"""What every law of claim sizes offers: points, mixtures, and the base classes of the parametric families."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Any, Self

import attrs
import numpy as np

from helios_dsl.arrays import Floats, Integers

# A float, or an array with an entry for each band of a profile.
PerBand = Any

# The nodes and weights of tanh-sinh quadrature on (0, 1), which allows a singularity at either end.
_STEPS = np.arange(-38, 39) / 12
NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
WEIGHTS = np.pi / 12 * np.cosh(_STEPS) * NODES * NODES[::-1]
_AT_ONCE = 1 << 18
# So much more hazard than this leaves a probability that no float shows: of a bounded law, and of any.
_SPENT, _ALL_SPENT = 45.0, 600.0


class Sizes(ABC):
    @abstractmethod
    def moment(self, order: int) -> float:
        """E[X ** order], for an order up to 3; math.inf where it is infinite."""

    @property
    def mean(self) -> float:
        return self.moment(1)

    @property
    def tail_index(self) -> float:
        """The power at which the survival function falls; infinite where it falls faster than any."""
        return math.inf

    @abstractmethod
    def parts(self) -> list[tuple[float, "Points | Continuous"]]:
        """The law as a flat mixture: each part with its probability."""


class Continuous(Sizes):
    """A law with no atoms."""

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the largest claim."""

    @abstractmethod
    def survival(self, x: Floats) -> Floats:
        """P(X > x), for finite x of 0 or more."""

    @abstractmethod
    def excess(self, x: Floats) -> Floats:
        """E[max(X - x, 0)] up to a constant, so that its differences are layers' means even where it is infinite."""

    @abstractmethod
    def moment_between(self, order: int, low: float, high: float) -> float:
        """E[X ** order; low < X < high]. Order 0 is the probability, and `high` may be infinite."""

    def moment(self, order: int) -> float:
        return self.moment_between(order, 0.0, math.inf)

    def parts(self) -> list[tuple[float, "Points | Continuous"]]:
        return [(1.0, self)]


@attrs.frozen(eq=False)
class Points(Sizes):
    """Amounts in any order, and the probability of each."""

    values: Floats
    probabilities: Floats

    def moment(self, order: int) -> float:
        return float(np.sum(self.probabilities * self.values**order))

    def parts(self) -> list[tuple[float, "Points | Continuous"]]:
        return [(1.0, self)]


@attrs.frozen(eq=False)
class Mixture(Sizes):
    """Laws with their weights, which are above 0 and total 1."""

    weights: tuple[float, ...]
    laws: tuple[Sizes, ...]

    @property
    def tail_index(self) -> float:
        return min(law.tail_index for law in self.laws)

    def moment(self, order: int) -> float:
        return sum(weight * law.moment(order) for weight, law in zip(self.weights, self.laws, strict=True))

    def parts(self) -> list[tuple[float, "Points | Continuous"]]:
        pairs = zip(self.weights, self.laws, strict=True)
        return [(weight * share, part) for weight, law in pairs for share, part in law.parts()]


def point(value: float) -> Points:
    return Points(np.array([float(value)]), np.ones(1))


def mixed(parts: list[tuple[float, Sizes]]) -> Sizes:
    """The mixture of these laws, in proportion to their weights. With none, a claim of 0."""
    if not parts:
        return point(0.0)
    whole = math.fsum(weight for weight, _ in parts)
    parts = [(weight / whole, law) for weight, law in parts if weight > 0]
    if len(parts) == 1:
        return parts[0][1]
    points = [(weight, law) for weight, law in parts if isinstance(law, Points)]
    if len(points) == len(parts):
        values = np.concatenate([law.values for _, law in points])
        return Points(values, np.concatenate([weight * law.probabilities for weight, law in points]))
    return Mixture(tuple(weight for weight, _ in parts), tuple(law for _, law in parts))


@cache
def special() -> Any:
    """scipy.special, which is slow to import and which most simulations never need."""
    import scipy.special

    return scipy.special


class Family(Continuous):
    """A parametric law. Every method but `moment_between` broadcasts its arguments against the parameters."""

    @property
    def ends(self) -> tuple[PerBand, PerBand]:
        """The support, by band."""
        return 0.0, math.inf

    @property
    def tail_indexes(self) -> PerBand:
        return math.inf

    @property
    def support(self) -> tuple[float, float]:
        least, most = self.ends
        return float(least), float(most)

    @property
    def tail_index(self) -> float:
        return float(self.tail_indexes)

    @abstractmethod
    def at_hazard(self, hazard: PerBand) -> Floats:
        """The claim x at which -log P(X > x) is this."""

    @abstractmethod
    def moments_between(self, order: int, low: PerBand, high: PerBand) -> Floats:
        """`moment_between` on arrays, for ends that lie in the support."""

    def moment_between(self, order: int, low: float, high: float) -> float:
        least, most = self.support
        low, high = max(low, least), min(high, most)
        return float(self.moments_between(order, low, high)) if low < high else 0.0

    def draw(self, rng: np.random.Generator, claims: int) -> Floats:
        return self.at_hazard(rng.standard_exponential(claims))

    def take(self, bands: Integers | int) -> Self:
        own: Any = self
        given = attrs.asdict(own, recurse=False)
        return attrs.evolve(own, **{name: value[bands] for name, value in given.items() if np.ndim(value)})


class HazardFamily(Family):
    """A family whose hazard has a closed form, from which its survival and its moments follow."""

    @abstractmethod
    def hazard(self, x: PerBand) -> Floats:
        """-log P(X > x)."""

    def survival(self, x: Floats) -> Floats:
        return np.exp(-self.hazard(x))


def moments_by_hazard(
    law: HazardFamily, order: int, low: PerBand, high: PerBand, beyond: Callable[[int, PerBand], Floats] | None = None
) -> Floats:
    """Partial moments where no closed form serves all orders. `beyond` gives those that have no upper end."""
    if beyond is not None and not np.all(bounded := np.isfinite(high)):
        within = moments_by_hazard(law, order, low, np.where(bounded, high, low)) if np.any(bounded) else 0.0
        return np.where(bounded, within, beyond(order, low))
    if order > 1:
        return integrated(law, order, low, high)
    first, last = np.minimum(law.hazard(low), 2 * _ALL_SPENT), law.hazard(high)
    if not order:
        return np.exp(-first) * -np.expm1(first - last)
    return np.maximum(low * np.exp(-first) - high * np.exp(-last) + (law.excess(low) - law.excess(high)), 0)


def integrated(law: HazardFamily, order: int, low: PerBand, high: PerBand) -> Floats:
    """A partial moment between finite ends, by quadrature over the hazard. It is good to about 12 digits."""
    first, last = np.minimum(law.hazard(low), _ALL_SPENT), law.hazard(high)
    width = np.where(np.isinf(last), _SPENT, np.minimum(last, _ALL_SPENT) - first)
    found, count = np.zeros(width.shape), max(_AT_ONCE // max(width.size, 1), 1)
    for start in range(0, len(NODES), count):
        hazard = first + np.multiply.outer(NODES[start : start + count], width)
        values = np.minimum(law.at_hazard(hazard), high) ** order * np.exp(-hazard)
        found += np.einsum("i,i...->...", WEIGHTS[start : start + count], values)
    return found * width
