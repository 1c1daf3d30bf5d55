"""The continuous families of claim sizes, with their partial moments in closed form."""

import math
from collections.abc import Callable, Mapping

import attrs
import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.models.size_laws import Family, HazardFamily, PerBand, integrated, moments_by_hazard, special

_LARGEST_EXPONENT = 709.0
_TINY = 1e-300
# Stands for 0 where a formula has a limit there, and reaches it to every digit.
_ALL_BUT_ZERO = 1e-100
# A generalized Pareto with a shape this near 0 is an exponential to every digit that a float holds of a price.
_FLAT_SHAPE = 1e-12


@attrs.frozen
class Lognormal(Family):
    mu: PerBand
    sigma: PerBand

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
        mean = np.exp(self.mu + self.sigma**2 / 2)
        # Where the mean lies so far out that it would swamp the amounts of interest, it is taken off.
        side = 1 - 2 * (self.sigma > 3)
        return side * mean * ndtr(side * (score + self.sigma)) - x * ndtr(score)

    def at_hazard(self, hazard: PerBand) -> Floats:
        return np.exp(self.mu - self.sigma * special().ndtri_exp(-hazard))

    def moments_between(self, order: int, low: PerBand, high: PerBand) -> Floats:
        a, b = (self._score(x) + order * self.sigma for x in (low, high))
        side = np.where(a < 0, 1, -1)
        part = side * (special().ndtr(side * a) - special().ndtr(side * b))
        return part * np.exp(order * self.mu + (order * self.sigma) ** 2 / 2)

    def moment_between(self, order: int, low: float, high: float) -> float:
        # Plain floats are several times as quick, and load no scipy.
        centre = self.mu + order * self.sigma**2
        a, b = (((math.log(x) if x else -math.inf) - centre) / (self.sigma * math.sqrt(2)) for x in (low, high))
        part = (math.erfc(a) - math.erfc(b) if a > 0 else math.erfc(-b) - math.erfc(-a)) / 2
        return _scaled(part, order * self.mu + (order * self.sigma) ** 2 / 2)

    def _score(self, x: Floats) -> Floats:
        return (self.mu - np.log(np.maximum(x, _TINY))) / self.sigma


@attrs.frozen
class Gamma(Family):
    shape: PerBand
    scale: PerBand

    def draw(self, rng: np.random.Generator, claims: int) -> Floats:
        found = rng.standard_exponential(claims) if self._is_exponential else rng.standard_gamma(self.shape, claims)
        found *= self.scale
        return found

    def survival(self, x: Floats) -> Floats:
        return np.exp(-x / self.scale) if self._is_exponential else special().gammaincc(self.shape, x / self.scale)

    def excess(self, x: Floats) -> Floats:
        if self._is_exponential:
            return self.scale * self.survival(x)
        return self.shape * self.scale * special().gammaincc(self.shape + 1, x / self.scale) - x * self.survival(x)

    def at_hazard(self, hazard: PerBand) -> Floats:
        return self.scale * special().gammainccinv(self.shape, np.exp(-hazard))

    @property
    def _is_exponential(self) -> bool:
        return not np.count_nonzero(self.shape != 1)

    def moments_between(self, order: int, low: PerBand, high: PerBand) -> Floats:
        whole = math.prod((self.shape + k) * self.scale for k in range(order))
        return whole * _gamma_between(self.shape + order, low / self.scale, high / self.scale)


@attrs.frozen
class Weibull(HazardFamily):
    shape: PerBand
    scale: PerBand

    def draw(self, rng: np.random.Generator, claims: int) -> Floats:
        found = rng.standard_exponential(claims)
        np.power(found, 1 / self.shape, out=found)
        found *= self.scale
        return found

    def excess(self, x: Floats) -> Floats:
        mean, hazard = self.scale * special().gamma(1 + 1 / self.shape), self.hazard(x)
        return _either(
            # The mean lies so far out that it would swamp the amounts of interest.
            self.shape < 0.2,
            lambda: -mean * special().gammainc(1 / self.shape, hazard),
            lambda: mean * special().gammaincc(1 + 1 / self.shape, hazard) - x * np.exp(-hazard),
        )

    def moments_between(self, order: int, low: PerBand, high: PerBand) -> Floats:
        index = 1 + order / self.shape
        return _gamma_between(index, self.hazard(low), self.hazard(high)) * self.scale**order * special().gamma(index)

    def hazard(self, x: PerBand) -> Floats:
        return np.minimum(x / self.scale, np.exp(_LARGEST_EXPONENT / np.maximum(self.shape, 1))) ** self.shape

    def at_hazard(self, hazard: PerBand) -> Floats:
        return self.scale * hazard ** (1 / self.shape)


def _either(chosen: PerBand, one: Callable[[], Floats], other: Callable[[], Floats]) -> Floats:
    """Each band's own formula, so that the constant in its `excess` does not hang on the bands beside it."""
    if not (count := np.count_nonzero(chosen)):
        return other()
    return one() if count == np.size(chosen) else np.where(chosen, one(), other())


def _off_zero(value: PerBand) -> PerBand:
    return np.where(value == 0, _ALL_BUT_ZERO, value)


def _flattened(shape: PerBand) -> PerBand:
    if np.ndim(shape):
        # One formula must serve all the bands.
        return np.where(np.abs(shape) > _FLAT_SHAPE, shape, _ALL_BUT_ZERO)
    return shape if abs(shape) > _FLAT_SHAPE else 0.0


@attrs.frozen
class GeneralizedPareto(HazardFamily):
    """The family of which Pareto, Lomax and uniform laws are cases. A negative shape gives a largest claim."""

    shape: PerBand = attrs.field(converter=_flattened)
    scale: PerBand
    threshold: PerBand

    @property
    def ends(self) -> tuple[PerBand, PerBand]:
        most = self.threshold - self.scale / np.minimum(self.shape, -_ALL_BUT_ZERO)
        return self.threshold, np.where(self.shape < 0, most, math.inf)

    @property
    def tail_indexes(self) -> PerBand:
        return np.where(self.shape > _FLAT_SHAPE, np.round(1 / np.maximum(self.shape, _FLAT_SHAPE), 13), math.inf)

    @property
    def support(self) -> tuple[float, float]:
        return self.threshold, self.threshold - self.scale / self.shape if self.shape < 0 else math.inf

    @property
    def tail_index(self) -> float:
        # Rounded, so that a Pareto shape of exactly 2 or 3 survives the two divisions.
        return round(1 / self.shape, 13) if self.shape > 0 else math.inf

    def at_hazard(self, hazard: PerBand) -> Floats:
        if not np.count_nonzero(self.shape):
            return hazard * self.scale + self.threshold
        found = hazard * self.shape
        np.expm1(found, out=found)
        found *= self.scale / self.shape
        found += self.threshold
        return found

    def excess(self, x: Floats) -> Floats:
        hazard, decay = self.hazard(x), _off_zero(1 - self.shape)
        above = _either(decay > 0.01, lambda: np.exp(-decay * hazard), lambda: np.expm1(-decay * hazard)) / decay
        return self.scale * above + np.maximum(self.threshold - x, 0)

    def moments_between(self, order: int, low: PerBand, high: PerBand) -> Floats:
        return moments_by_hazard(self, order, low, high, self._beyond)

    def _beyond(self, order: int, low: PerBand) -> Floats:
        """The moment above `low`. What a claim exceeds that by is a generalized Pareto too."""
        is_finite = order < self.tail_indexes
        scale, found, moment = self.scale + self.shape * (low - self.threshold), low**order, 1.0
        for k in range(1, order + 1):
            moment = moment * k * scale / np.where(is_finite, 1 - k * self.shape, 1)
            found = found + math.comb(order, k) * low ** (order - k) * moment
        return np.where(is_finite, found * self.survival(low), math.inf)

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
            return math.factorial(order) * float(_gamma_between(1 + order, low, high))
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

    def hazard(self, x: PerBand) -> Floats:
        over = np.maximum(x - self.threshold, 0) / self.scale
        if not np.count_nonzero(self.shape):
            return over
        # At and past the largest claim the hazard is rightly infinite.
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.shape * over, -1)) / self.shape


@attrs.frozen
class Burr(HazardFamily):
    """P(X > x) = (1 + (x / scale) ** power) ** -shape. With a shape of 1 it is log-logistic."""

    shape: PerBand
    power: PerBand
    scale: PerBand

    @property
    def tail_indexes(self) -> PerBand:
        return np.round(self.shape * self.power, 13)

    def hazard(self, x: PerBand) -> Floats:
        return self.shape * np.logaddexp(0, self._log_odds(x))

    def at_hazard(self, hazard: PerBand) -> Floats:
        own = np.maximum(hazard / self.shape, _TINY)
        return self.scale * np.exp((own + np.log(-np.expm1(-own))) / self.power)

    def excess(self, x: Floats) -> Floats:
        above = _either(self.tail_indexes < 1.01, lambda: -integrated(self, 1, 0.0, x), lambda: self._beyond(1, x))
        return above - x * self.survival(x)

    def moments_between(self, order: int, low: PerBand, high: PerBand) -> Floats:
        return moments_by_hazard(self, order, low, high, self._beyond)

    def _beyond(self, order: int, low: PerBand) -> Floats:
        is_finite, odds = order < self.tail_indexes, self._log_odds(low)
        a, b = 1 + order / self.power, np.where(is_finite, self.shape - order / self.power, 1)
        near = special().betainc(np.where(odds < 0, a, b), np.where(odds < 0, b, a), special().expit(-np.abs(odds)))
        whole = self.scale**order * self.shape * special().beta(a, b)
        # So far out that the odds are past a float, the incomplete Beta function is a plain power.
        far = self.scale**order * self.shape / b * np.exp(-b * np.maximum(odds, 0))
        found = np.where(odds > _LARGEST_EXPONENT / 2, far, whole * np.where(odds < 0, 1 - near, near))
        return np.where(is_finite, found, math.inf)

    def _log_odds(self, x: PerBand) -> Floats:
        with np.errstate(divide="ignore"):
            return self.power * np.log(x / self.scale)


@attrs.frozen
class Beta(Family):
    a: PerBand
    b: PerBand
    maximum: PerBand

    @property
    def ends(self) -> tuple[PerBand, PerBand]:
        return 0.0, self.maximum

    def draw(self, rng: np.random.Generator, claims: int) -> Floats:
        return self.maximum * rng.beta(self.a, self.b, claims)

    def survival(self, x: Floats) -> Floats:
        return self._above(0, x)

    def excess(self, x: Floats) -> Floats:
        return self._above(1, x) - x * self._above(0, x)

    def at_hazard(self, hazard: PerBand) -> Floats:
        return self.maximum * special().betainccinv(self.a, self.b, np.exp(-hazard))

    def moments_between(self, order: int, low: PerBand, high: PerBand) -> Floats:
        return self._above(order, low) - self._above(order, high)

    def _above(self, order: int, x: PerBand) -> Floats:
        whole = math.prod(self.maximum * (self.a + k) / (self.a + self.b + k) for k in range(order))
        return whole * beta_above(self.a + order, self.b, np.minimum(x / self.maximum, 1))


@attrs.frozen
class PartialLosses(HazardFamily):
    """Bernegger's MBBEFD law below its maximum. The rest of the probability, 1 / g, is a total loss."""

    log_b: PerBand = attrs.field(converter=_off_zero)
    g: PerBand
    maximum: PerBand

    @property
    def ends(self) -> tuple[PerBand, PerBand]:
        return 0.0, self.maximum

    def draw(self, rng: np.random.Generator, claims: int) -> Floats:
        return self.at_hazard(-np.log1p(rng.random(claims) * (1 / self.g - 1)))

    def survival(self, x: Floats) -> Floats:
        return 1 / (1 + self._odds(x))

    def hazard(self, x: PerBand) -> Floats:
        return np.log1p(self._odds(x))

    def at_hazard(self, hazard: PerBand) -> Floats:
        part = np.minimum(np.expm1(hazard) / np.maximum(self.g - 1, _ALL_BUT_ZERO), 1)
        return np.where(part < 1, -np.log1p(part * np.expm1(-self.log_b)) / self.log_b, 1) * self.maximum

    def excess(self, x: Floats) -> Floats:
        growth = np.expm1(np.minimum(x / self.maximum, 1) * self.log_b)
        bend = _off_zero(growth * (np.expm1(np.log(self.g) + self.log_b) / np.expm1(self.log_b)))
        return np.log1p(bend) / bend * growth * (-self.maximum / self.log_b)

    def moments_between(self, order: int, low: PerBand, high: PerBand) -> Floats:
        return moments_by_hazard(self, order, low, high)

    def _odds(self, x: PerBand) -> Floats:
        return np.expm1(np.minimum(x / self.maximum, 1) * -self.log_b) * ((self.g - 1) / np.expm1(-self.log_b))


# By the name and the parameters of each family's canonical form.
FAMILY_CLASSES: Mapping[str, Callable[..., Family]] = {
    "lognormal": Lognormal,
    "gamma": Gamma,
    "weibull": Weibull,
    "generalized_pareto": GeneralizedPareto,
    "pareto": lambda shape, minimum: GeneralizedPareto(1 / shape, minimum / shape, minimum),
    "lomax": lambda shape, scale: GeneralizedPareto(1 / shape, scale / shape, 0.0),
    "burr": Burr,
    "beta": Beta,
    "mbbefd": lambda b, g, maximum: PartialLosses(np.log(b), g, maximum),
}


def beta_above(a: PerBand, b: PerBand, x: PerBand) -> Floats:
    """P(Beta(a, b) > x), from the nearer tail."""
    low = x < a / (a + b)
    near = special().betainc(np.where(low, a, b), np.where(low, b, a), np.where(low, x, 1 - x))
    return np.where(low, 1 - near, near)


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


def _gamma_between(shape: PerBand, low: PerBand, high: PerBand) -> PerBand:
    """P(low < Gamma(shape) < high), from the nearer tail, so that a small probability keeps its digits."""
    if isinstance(low + high + shape, float) and low == 0 and high == math.inf:
        return 1.0
    above, below = special().gammaincc, special().gammainc
    return np.where(low > shape, above(shape, low) - above(shape, high), below(shape, high) - below(shape, low))


def _beta_between(a: float, b: float, low: tuple[float, float], high: tuple[float, float]) -> float:
    """P(low < Beta(a, b) < high). Each end is x and 1 - x, since either may be too small to recover."""

    def below(end: tuple[float, float]) -> float:
        return special().betainc(a, b, end[0]) if end[0] < 0.5 else special().betaincc(b, a, end[1])

    def above(end: tuple[float, float]) -> float:
        return special().betaincc(a, b, end[0]) if end[0] < 0.5 else special().betainc(b, a, end[1])

    return float(above(low) - above(high) if low[0] > a / (a + b) else below(high) - below(low))
