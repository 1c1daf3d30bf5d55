"""What every law of claim sizes offers, and the two that need no formula: points and mixtures."""

import math
from abc import ABC, abstractmethod

import attrs
import numpy as np

from helios_dsl.arrays import Floats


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
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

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
    """The weights are above 0, and total 1."""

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
