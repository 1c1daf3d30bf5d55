"""The number of claims in a year: the (a, b, 0) class, its zero-modified laws, and tables of counts."""

import math
from abc import ABC, abstractmethod
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Floats, Integers
from helios_dsl.terms.models import Distribution, Shock

# Real or complex.
Numbers = NDArray[np.inexact[Any]]


class Counts(ABC):
    @property
    @abstractmethod
    def cumulants(self) -> tuple[float, float, float]:
        """The mean, the variance and the third central moment."""

    @property
    def mean(self) -> float:
        return self.cumulants[0]

    @property
    def variance(self) -> float:
        return self.cumulants[1]

    @property
    def least(self) -> int:
        return 0

    @property
    def most(self) -> float:
        return math.inf if self.mean else 0

    @property
    def is_regular(self) -> bool:
        """Whether it is of the (a, b, 0) class, which has no gaps and no lump far below its mean."""
        return isinstance(self, Poisson | NegativeBinomial | Binomial)

    @property
    def largest_shift(self) -> float:
        """The shift from which `log_pgf` has no value."""
        return math.inf

    @abstractmethod
    def thinned(self, kept: float) -> "Counts":
        """The claims that remain when each is kept with this probability."""

    @abstractmethod
    def given_none(self, chance: float) -> "Counts":
        """The number of claims, given that none does what each does with this chance."""

    @abstractmethod
    def log_pgf(self, shift: Numbers) -> Numbers:
        """log E[(1 + shift) ** N]. Taking the distance from 1 keeps the digits of rare claims."""

    def log_none(self, chance: float) -> float:
        """The log of the probability that no claim does what each does with this chance."""
        return float(self.log_pgf(np.array([-min(chance, 1.0)]))[0])


@attrs.frozen
class Poisson(Counts):
    rate: float

    @property
    def cumulants(self) -> tuple[float, float, float]:
        return self.rate, self.rate, self.rate

    def draw(self, rng: np.random.Generator, trials: int) -> Integers:
        return rng.poisson(self.rate, trials)

    def thinned(self, kept: float) -> Counts:
        return Poisson(self.rate * kept)

    def given_none(self, chance: float) -> Counts:
        return self.thinned(1 - chance)

    def log_pgf(self, shift: Numbers) -> Numbers:
        return self.rate * shift


@attrs.frozen
class NegativeBinomial(Counts):
    """Counts whose mean is `size * odds`, and whose variance is `1 + odds` times that."""

    size: float
    odds: float

    @property
    def cumulants(self) -> tuple[float, float, float]:
        mean = self.size * self.odds
        return mean, mean * (1 + self.odds), mean * (1 + self.odds) * (1 + 2 * self.odds)

    @property
    def largest_shift(self) -> float:
        return 1 / self.odds

    def draw(self, rng: np.random.Generator, trials: int) -> Integers:
        return rng.poisson(rng.gamma(self.size, self.odds, trials))

    def thinned(self, kept: float) -> Counts:
        return NegativeBinomial(self.size, self.odds * kept)

    def given_none(self, chance: float) -> Counts:
        return self.thinned((1 - chance) / (1 + self.odds * chance))

    def log_pgf(self, shift: Numbers) -> Numbers:
        return _log_power(-self.odds * shift, -self.size)


@attrs.frozen
class Binomial(Counts):
    """Of n risks, each claims with the chance p. With p = 1 it is a fixed number."""

    n: int
    p: float

    @property
    def cumulants(self) -> tuple[float, float, float]:
        variance = self.n * self.p * (1 - self.p)
        return self.n * self.p, variance, variance * (1 - 2 * self.p)

    @property
    def least(self) -> int:
        return self.n if self.p == 1 else 0

    @property
    def most(self) -> float:
        return self.n if self.p else 0

    def draw(self, rng: np.random.Generator, trials: int) -> Integers:
        return np.full(trials, self.n) if self.p == 1 else rng.binomial(self.n, self.p, trials)

    def thinned(self, kept: float) -> Counts:
        return Binomial(self.n, self.p * kept)

    def given_none(self, chance: float) -> Counts:
        return self if self.p == 1 else self.thinned((1 - chance) / (1 - self.p * chance))

    def log_pgf(self, shift: Numbers) -> Numbers:
        return _log_power(self.p * shift, self.n) if self.n else np.zeros_like(shift)


@attrs.frozen
class ZeroModified(Counts):
    """With the chance `some`, the `base` counts given that they are above 0; otherwise none."""

    base: Counts
    some: float

    @staticmethod
    def of(base: Counts, some: float) -> Counts:
        if not some or not base.mean:
            return Poisson(0.0)
        return ZeroModified(base.base if isinstance(base, ZeroModified) else base, some)

    @property
    def scale(self) -> float:
        """Each count above 0 is this many times as likely as in the base."""
        return self.some / -math.expm1(self.base.log_none(1.0))

    @property
    def cumulants(self) -> tuple[float, float, float]:
        (mean, variance, third), scale = self.base.cumulants, self.scale
        between = scale * (1 - scale) * mean
        third = scale * third + between * (3 * variance + (1 - 2 * scale) * mean**2)
        return scale * mean, max(scale * variance + between * mean, 0.0), third

    @property
    def least(self) -> int:
        if self.some < 1:
            return 0
        if isinstance(self.base, CountTable) and self.base.kept == 1:
            return min(filter(None, self.base.counts))
        return max(self.base.least, 1)

    @property
    def most(self) -> float:
        return self.base.most

    @property
    def largest_shift(self) -> float:
        return self.base.largest_shift

    def thinned(self, kept: float) -> Counts:
        return ZeroModified.of(self.base.thinned(kept), -math.expm1(self.log_none(kept)))

    def given_none(self, chance: float) -> Counts:
        left = self.base.given_none(chance)
        some = self.scale * math.exp(self.base.log_none(chance)) * -math.expm1(left.log_none(1.0))
        return ZeroModified.of(left, some / (some + (1 - self.some)) if self.some < 1 else 1.0)

    def log_pgf(self, shift: Numbers) -> Numbers:
        with np.errstate(over="ignore"):
            change = np.expm1(self.base.log_pgf(shift))
        return _log_sum(self.some * (change / -np.expm1(self.base.log_none(1.0))))


@attrs.frozen
class CountTable(Counts):
    """Each of these counts with its probability. Each claim is then kept with the chance `kept`."""

    counts: tuple[int, ...]
    probabilities: tuple[float, ...]
    kept: float = 1.0

    @property
    def cumulants(self) -> tuple[float, float, float]:
        means, variances, thirds = np.array([Binomial(n, self.kept).cumulants for n in self.counts]).T
        gaps = means - (mean := float(means @ self.probabilities))
        variance, third = np.array([variances + gaps**2, thirds + 3 * variances * gaps + gaps**3]) @ self.probabilities
        return mean, float(variance), float(third)

    @property
    def least(self) -> int:
        return min(self.counts) if self.kept == 1 else 0

    @property
    def most(self) -> float:
        return max(self.counts) if self.kept else 0

    def thinned(self, kept: float) -> Counts:
        return attrs.evolve(self, kept=self.kept * kept)

    def given_none(self, chance: float) -> Counts:
        if (spared := 1 - self.kept * chance) <= 0:
            return Poisson(0.0)
        weights: Floats = self.probabilities * spared ** (np.array(self.counts, np.float64) - min(self.counts))
        return CountTable(self.counts, tuple((weights / weights.sum()).tolist()), self.kept * (1 - chance) / spared)

    def log_pgf(self, shift: Numbers) -> Numbers:
        change, whole = np.zeros_like(shift), np.zeros_like(shift)
        with np.errstate(over="ignore"):
            for count, chance in zip(self.counts, self.probabilities, strict=True):
                own = np.expm1(Binomial(count, self.kept).log_pgf(shift))
                change += chance * own
                whole += chance * (own + 1)
        # The probabilities add up to 1 only to within rounding, which must not make the impossible possible.
        return _log_sum(np.where(whole == 0, -1, change))


def shocked(rate: float, shock: Shock | None) -> Counts:
    """Poisson counts, whose rate a gamma factor may multiply."""
    return NegativeBinomial(1 / shock.variance, rate * shock.variance) if shock and rate else Poisson(rate)


def counts_from(distribution: Distribution) -> Counts:
    given = distribution.parameters
    match distribution.family:
        case "poisson":
            return Poisson(given["mean"])
        case "negative_binomial":
            odds = given["overdispersion"] - 1
            return NegativeBinomial(given["mean"] / odds, odds) if odds and given["mean"] else Poisson(given["mean"])
        case "binomial":
            return Binomial(round(given["n"]), given["p"])
        case "fixed":
            return Binomial(round(given["n"]), 1.0)
        case "zero_modified":
            return ZeroModified.of(counts_from(distribution.parts[0][1]), 1 - given["p0"])
        case "discrete":
            chances, laws = zip(*distribution.parts, strict=True)
            return CountTable(tuple(round(law.parameters["n"]) for law in laws), chances)
    raise ValueError(f"{distribution.family} is not a family of counts")


def _log_sum(change: Numbers) -> Numbers:
    """log(1 + change), for a generating function, which is never negative on the real line."""
    return _log_power(change if np.iscomplexobj(change) else np.maximum(change, -1), 1)


def _log_power(shift: Numbers, power: float) -> Numbers:
    """log((1 + shift) ** power). numpy's complex log1p loses the digits of a small argument."""
    # The log of 0 is rightly minus infinity: the event cannot happen.
    with np.errstate(divide="ignore"):
        if not np.iscomplexobj(shift):
            return power * np.log1p(shift)
        x, y = shift.real, shift.imag
        growth = x * (2 + x) + y * y
        log_size = np.where(growth > -0.5, 0.5 * np.log1p(np.maximum(growth, -0.5)), np.log(np.hypot(1 + x, y)))
    found = np.empty(shift.shape, np.complex128)
    found.real, found.imag = power * log_size, power * np.arctan2(y, 1 + x)
    return found
