"""The continuous families of claim sizes, with their partial moments in closed form."""

import math
from functools import cache
from typing import Any

import attrs
import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.models.size_laws import Continuous

_LARGEST_EXPONENT = 709.0
_TINY = 1e-300
# A generalized Pareto with a shape this near 0 is an exponential to every digit that a float holds of a price.
_FLAT_SHAPE = 1e-12


@cache
def special() -> Any:
    """scipy.special, which is slow to import and which simulation never needs."""
    import scipy.special

    return scipy.special


@attrs.frozen
class Lognormal(Continuous):
    mu: float
    sigma: float

    def draw(self, rng: np.random.Generator, claims: int) -> Floats:
        # rng.lognormal takes each exponential on its own, which is slower.
        found = rng.standard_normal(claims)
        found *= self.sigma
        found += self.mu
        return np.exp(found, out=found)

    def survival(self, x: Floats) -> Floats:
        return special().ndtr(self._score(x))

    def excess(self, x: Floats) -> Floats:
        score, ndtr = self._score(x), special().ndtr
        if self.sigma > 3:
            # The mean lies so far out that it would swamp the amounts of interest.
            return -self.mean * ndtr(-score - self.sigma) - x * ndtr(score)
        return self.mean * ndtr(score + self.sigma) - x * ndtr(score)

    def moment_between(self, order: int, low: float, high: float) -> float:
        centre = self.mu + order * self.sigma**2
        a, b = (((math.log(x) if x else -math.inf) - centre) / (self.sigma * math.sqrt(2)) for x in (low, high))
        part = (math.erfc(a) - math.erfc(b) if a > 0 else math.erfc(-b) - math.erfc(-a)) / 2
        return _scaled(part, order * self.mu + (order * self.sigma) ** 2 / 2)

    def _score(self, x: Floats) -> Floats:
        return (self.mu - np.log(np.maximum(x, _TINY))) / self.sigma


@attrs.frozen
class Gamma(Continuous):
    shape: float
    scale: float

    def draw(self, rng: np.random.Generator, claims: int) -> Floats:
        found = rng.standard_exponential(claims) if self.shape == 1 else rng.standard_gamma(self.shape, claims)
        found *= self.scale
        return found

    def survival(self, x: Floats) -> Floats:
        return np.exp(-x / self.scale) if self.shape == 1 else special().gammaincc(self.shape, x / self.scale)

    def excess(self, x: Floats) -> Floats:
        if self.shape == 1:
            return self.scale * self.survival(x)
        return self.mean * special().gammaincc(self.shape + 1, x / self.scale) - x * self.survival(x)

    def moment_between(self, order: int, low: float, high: float) -> float:
        whole = math.prod((self.shape + k) * self.scale for k in range(order))
        return whole * _gamma_between(self.shape + order, low / self.scale, high / self.scale)


@attrs.frozen
class Weibull(Continuous):
    shape: float
    scale: float

    def draw(self, rng: np.random.Generator, claims: int) -> Floats:
        found = rng.standard_exponential(claims)
        np.power(found, 1 / self.shape, out=found)
        found *= self.scale
        return found

    def survival(self, x: Floats) -> Floats:
        return np.exp(-self._hazard(x))

    def excess(self, x: Floats) -> Floats:
        if self.shape < 0.2:
            # The mean lies so far out that it would swamp the amounts of interest.
            return -self.mean * special().gammainc(1 / self.shape, self._hazard(x))
        hazard = self._hazard(x)
        return self.mean * special().gammaincc(1 + 1 / self.shape, hazard) - x * np.exp(-hazard)

    def moment_between(self, order: int, low: float, high: float) -> float:
        a, b = (_scaled(1.0, self.shape * math.log(x / self.scale)) if x else 0.0 for x in (low, high))
        index = 1 + order / self.shape
        return _scaled(_gamma_between(index, a, b), order * math.log(self.scale) + math.lgamma(index))

    def _hazard(self, x: Floats) -> Floats:
        return np.minimum(x / self.scale, math.exp(_LARGEST_EXPONENT / max(self.shape, 1))) ** self.shape


def _flattened(shape: float) -> float:
    return shape if abs(shape) > _FLAT_SHAPE else 0.0


@attrs.frozen
class GeneralizedPareto(Continuous):
    """Pareto and Lomax are cases of it. A negative shape gives a largest claim."""

    shape: float = attrs.field(converter=_flattened)
    scale: float
    threshold: float

    @property
    def support(self) -> tuple[float, float]:
        return self.threshold, self.threshold - self.scale / self.shape if self.shape < 0 else math.inf

    @property
    def tail_index(self) -> float:
        # Rounded, so that a Pareto shape of exactly 2 or 3 survives the two divisions.
        return round(1 / self.shape, 13) if self.shape > 0 else math.inf

    def draw(self, rng: np.random.Generator, claims: int) -> Floats:
        found = rng.standard_exponential(claims)
        if self.shape:
            found *= self.shape
            np.expm1(found, out=found)
        found *= self.scale / (self.shape or 1)
        found += self.threshold
        return found

    def survival(self, x: Floats) -> Floats:
        return np.exp(-self._hazard(x))

    def excess(self, x: Floats) -> Floats:
        hazard, decay = self._hazard(x), 1 - self.shape
        if decay > 0.01:
            above = np.exp(-decay * hazard) / decay
        else:
            above = np.expm1(-decay * hazard) / decay if decay else -hazard
        return self.scale * above + np.maximum(self.threshold - x, 0)

    def moment_between(self, order: int, low: float, high: float) -> float:
        least, most = self.support
        low, high = max(low, least), min(high, most)
        if low >= high:
            return 0.0
        if high == math.inf and order >= self.tail_index:
            return math.inf
        a, b = (low - least) / self.scale, (high - least) / self.scale
        return sum(
            math.comb(order, k) * least ** (order - k) * self.scale**k * self._standard_between(k, a, b)
            for k in range(order + 1)
        )

    def _standard_between(self, order: int, low: float, high: float) -> float:
        """The partial moment at a scale of 1 and a threshold of 0."""
        shape = self.shape
        if not shape:
            return math.factorial(order) * _gamma_between(1 + order, low, high)
        if order >= self.tail_index - 0.01:
            a, b = math.log1p(shape * low), math.log1p(shape * high)
            terms = (
                math.comb(order, k) * (-1) ** (order - k) * _integral_of_exp(k - self.tail_index, a, b)
                for k in range(order + 1)
            )
            return sum(terms) / shape ** (order + 1)
        whole = math.factorial(order) / math.prod(1 - k * shape for k in range(1, order + 1))
        if low == 0 and high == math.inf:
            return whole
        a, b = abs(shape) * low, abs(shape) * high
        if shape < 0:
            ends = [(min(x, 1.0), max(1 - x, 0.0)) for x in (a, b)]
            return whole * _beta_between(1 + order, -1 / shape, *ends)
        ends = [(x / (1 + x) if x < math.inf else 1.0, 1 / (1 + x)) for x in (a, b)]
        return whole * _beta_between(1 + order, 1 / shape - order, *ends)

    def _hazard(self, x: Floats) -> Floats:
        over = np.maximum(x - self.threshold, 0) / self.scale
        if not self.shape:
            return over
        # At and past the largest claim the hazard is rightly infinite.
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.shape * over, -1)) / self.shape


def _scaled(part: float, exponent: float) -> float:
    """part * exp(exponent), where either factor alone may be beyond a float."""
    if part <= 0:
        return 0.0
    if abs(exponent) < _LARGEST_EXPONENT:
        return part * math.exp(exponent)
    exponent += math.log(part)
    return math.exp(exponent) if exponent < _LARGEST_EXPONENT else math.inf


def _integral_of_exp(rate: float, low: float, high: float) -> float:
    return math.exp(rate * low) * math.expm1(rate * (high - low)) / rate if rate else high - low


def _gamma_between(shape: float, low: float, high: float) -> float:
    """Taken from the nearer tail, so that a small probability keeps its digits."""
    if low == 0 and high == math.inf:
        return 1.0
    if low > shape:
        return float(special().gammaincc(shape, low) - special().gammaincc(shape, high))
    return float(special().gammainc(shape, high) - special().gammainc(shape, low))


def _beta_between(a: float, b: float, low: tuple[float, float], high: tuple[float, float]) -> float:
    """Each end is given as x and 1 - x, since either may be too small to recover from the other."""

    def below(end: tuple[float, float]) -> float:
        return special().betainc(a, b, end[0]) if end[0] < 0.5 else special().betaincc(b, a, end[1])

    def above(end: tuple[float, float]) -> float:
        return special().betaincc(a, b, end[0]) if end[0] < 0.5 else special().betainc(b, a, end[1])

    return float(above(low) - above(high) if low[0] > a / (a + b) else below(high) - below(low))
