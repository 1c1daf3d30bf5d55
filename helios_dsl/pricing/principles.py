"""The premium principles. Each says what margin the reinsurer needs above its expected outgo."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import error
from helios_dsl.pricing.calls import LEVEL, MEASURE, RATE, Call, CallParameter, Signature, read_call
from helios_dsl.pricing.measures import Measured

_PART = CallParameter("give a part of the premium, from 0% to below 100%", lambda x: 0 <= x < 1, is_percentage=True)
_GROSS_UP = {"brokerage": _PART, "expenses": _PART}
_FACTOR, _LOADING = CallParameter("give 0 or more"), CallParameter("give 0% or more", is_percentage=True)
_LAMBDA = CallParameter("give from 0 to 5", lambda x: 0 <= x <= 5)
_RHO = CallParameter("give from 1 to 10: survival is raised to the power 1 / rho", lambda x: 1 <= x <= 10)
_SIGNATURES = {
    "expected": Signature("expected(loading = 20%)", {"loading": _LOADING}, _GROSS_UP),
    "standard_deviation": Signature("standard_deviation(loading = 0.15)", {"loading": _FACTOR}, _GROSS_UP),
    "variance": Signature("variance(loading = 1e-8)", {"loading": _FACTOR}, _GROSS_UP),
    "cost_of_capital": Signature(
        "cost_of_capital(rate = 6%, level = 99.5%)", {"rate": RATE, "level": LEVEL}, {"measure": MEASURE, **_GROSS_UP}
    ),
    "wang": Signature("wang(lambda = 0.3)", {"lambda": _LAMBDA}, _GROSS_UP),
    "proportional_hazards": Signature("proportional_hazards(rho = 1.5)", {"rho": _RHO}, _GROSS_UP),
}


class Principle(NamedTuple):
    call: Call

    @property
    def brokerage(self) -> float:
        return self.call.numbers.get("brokerage", 0.0)

    @property
    def expenses(self) -> float:
        return self.call.numbers.get("expenses", 0.0)

    @property
    def power(self) -> float | None:
        """What the survival function is raised to, which can make a price infinite where the mean is not."""
        return 1 / self.call.numbers["rho"] if self.call.name == "proportional_hazards" else None

    @property
    def distortion(self) -> Callable[[Floats], Floats] | None:
        """What takes the place of each P(X > x)."""
        if self.call.name == "wang":
            return lambda survival: _wang(survival, self.call.numbers["lambda"])
        power = self.power
        return None if power is None else lambda survival: survival**power

    def margin(self, outgo: Measured) -> float | None:
        """The margin on an outgo whose mean is finite; None where the engine lacks a measure."""
        name, numbers = self.call.name, self.call.numbers
        if name == "cost_of_capital":
            return cost_of_capital(outgo, self.call)
        if self.distortion is not None:
            return _distortion_margin(outgo, self.distortion)
        if not numbers["loading"]:
            return 0.0
        return None if (sd := outgo.sd) is None else numbers["loading"] * (sd * sd if name == "variance" else sd)

    def to_dict(self) -> dict[str, object]:
        return {"principle": self.call.text, "expenses": self.expenses}


def read_principle(text: str) -> Principle:
    principle = Principle(read_call(text, "premium principle", _SIGNATURES))
    if principle.brokerage + principle.expenses >= 1:
        raise error("bad-option", "brokerage and expenses take the whole premium", "keep their sum below 100%")
    return principle


def cost_of_capital(loss: Measured, call: Call) -> float | None:
    """The rate times the capital, which is what VaR or TVaR adds to the mean, and is never below 0."""
    rate, level = call.numbers["rate"], call.numbers["level"]
    if math.isinf(loss.mean):
        return math.inf
    tail = loss.tvar(level) if call.words.get("measure") == "tvar" else loss.var(level)
    return None if tail is None else rate * max(tail - loss.mean, 0.0)


def survival_of(chances: Floats) -> Floats:
    """The chance of passing each value but the last. It is summed from the top, so the far tail keeps its digits."""
    return np.minimum(np.cumsum(chances[:0:-1])[::-1], 1.0)


def _distortion_margin(outgo: Measured, distort: Callable[[Floats], Floats]) -> float | None:
    """The area between the distorted survival function and the true one."""
    if (law := outgo.distribution()) is None:
        return None
    values, chances = law
    survival = survival_of(chances)
    return float(np.diff(values) @ (distort(survival) - survival))


def _wang(survival: Floats, shift: float) -> Floats:
    from scipy.special import ndtr, ndtri

    return np.asarray(ndtr(ndtri(survival) + shift))
