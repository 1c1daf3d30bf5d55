"""What the parametric families of claim sizes share. Their parameters may be arrays, with an entry for each band."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Any, Self

import attrs
import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.models.size_laws import Continuous

# A float, or an array of them.
PerBand = Any

# The nodes and weights of tanh-sinh quadrature on (0, 1), which allows a singularity at either end.
_STEPS = np.arange(-38, 39) / 12
NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
WEIGHTS = np.pi / 12 * np.cosh(_STEPS) * NODES * NODES[::-1]
_AT_ONCE = 1 << 18
# So much more hazard than this leaves a probability that no float shows: of a bounded law, and of any.
_SPENT, _ALL_SPENT = 45.0, 600.0


@cache
def special() -> Any:
    """scipy.special, which is slow to import and which most simulations never need."""
    import scipy.special

    return scipy.special


class Family(Continuous):
    """A parametric law. Every method but `moment_between` broadcasts its arguments against the parameters."""

    @property
    def ends(self) -> tuple[PerBand, PerBand]:
        """The least and the largest claim."""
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
