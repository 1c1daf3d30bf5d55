"""What a search makes least, and the limits that it keeps to."""

import math
import re
from typing import NamedTuple

from helios_dsl.clauses import Compilation
from helios_dsl.diagnostics import HeliosError, error
from helios_dsl.pricing.calls import LEVEL, MEASURE, RATE, Call, Signature, read_call, wrong_call
from helios_dsl.pricing.premiums import known
from helios_dsl.pricing.principles import cost_of_capital
from helios_dsl.pricing.structure import Structure

_OBJECTIVES = {
    "var": Signature("var(99.5%)", {"level": LEVEL}),
    "tvar": Signature("tvar(99%)", {"level": LEVEL}),
    "cte": Signature("cte(99%)", {"level": LEVEL}),
    "total_cost": Signature(
        "total_cost(rate = 6%, level = 99.5%)", {"rate": RATE, "level": LEVEL}, {"measure": MEASURE}
    ),
}
_LIMITED = {
    "premium": Signature("premium <= 5M", {}),
    "net_cost": Signature("net_cost <= 1M", {}),
    "net_mean": Signature("net_mean <= 10M", {}),
    "net_var": Signature("net_var(99.5%) <= 20M", {"level": LEVEL}),
    "net_tvar": Signature("net_tvar(99%) <= 30M", {"level": LEVEL}),
}
_ROUNDING = 1e-12


class Objective(NamedTuple):
    call: Call

    @property
    def level(self) -> float:
        return self.call.numbers["level"]

    def of(self, structure: Structure) -> float:
        """NaN where a premium or a measure is not available."""
        if not math.isfinite(structure.premium):
            return structure.premium
        retained = structure.retained
        if self.call.name == "total_cost":
            return structure.premium + retained.mean + known(cost_of_capital(retained, self.call))
        if self.call.name == "cte":
            return structure.premium + known(structure.measurer.cte(retained, self.level))
        return structure.premium + known((retained.var if self.call.name == "var" else retained.tvar)(self.level))


class Constraint(NamedTuple):
    call: Call
    # Read for each structure, since it may use a `let` that varies.
    cap: str

    @property
    def text(self) -> str:
        return f"{self.call.text.removesuffix('()')} <= {self.cap}"

    def limit(self, compilation: Compilation) -> float:
        try:
            kind, value = compilation.amount(self.cap, "<constraint>")
        except HeliosError as fault:
            raise wrong_call(fault) from None
        if kind == "ratio":
            raise error("bad-option", f"the limit in `{self.text}` is a percentage of nothing", "give an amount")
        return math.inf if value is None else float(value)

    def amount(self, structure: Structure) -> float:
        if self.call.name in ("premium", "net_cost"):
            return structure.premium if self.call.name == "premium" else structure.net_cost
        if self.call.name == "net_mean":
            return structure.net.mean
        measure = structure.net.var if self.call.name == "net_var" else structure.net.tvar
        return known(measure(self.call.numbers["level"]))

    def excess(self, structure: Structure, compilation: Compilation) -> float:
        """How far the limit is passed, as a part of it. It is met at 0 or below."""
        amount, limit = self.amount(structure), self.limit(compilation)
        if math.isinf(limit):
            return -1.0
        return math.inf if math.isnan(amount) else (amount - limit) / (abs(limit) or 1) - _ROUNDING


def read_objective(text: str) -> Objective:
    return Objective(read_call(text, "objective", _OBJECTIVES))


def read_constraint(text: str) -> Constraint:
    match = re.fullmatch(r"([^<>]+)<=([^<>=]+)", text) if isinstance(text, str) else None
    if match is None:
        hint = "write `premium <= 5M` or `net_var(99.5%) <= 20M`"
        raise error("bad-option", f"`{text}` is not a constraint", hint)
    measure = match[1].strip()
    return Constraint(read_call(measure if "(" in measure else f"{measure}()", "figure", _LIMITED), match[2].strip())
