"""The number of claims in a year: the (a, b, 0) class, of which a fixed number is the edge."""

import math
from abc import ABC, abstractmethod
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Integers
from helios_dsl.terms.models import Distribution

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
    """The mean is `size * odds`, and the variance is `1 + odds` times that."""

    size: float
    odds: float

    @property
    def cumulants(self) -> tuple[float, float, float]:
        mean = self.size * self.odds
        return mean, mean * (1 + self.odds), mean * (1 + self.odds) * (1 + 2 * self.odds)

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
    """With p = 1, a fixed number."""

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
    raise ValueError(f"{distribution.family} is not a family of counts")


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
