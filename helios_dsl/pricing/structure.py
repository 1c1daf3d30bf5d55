"""What one structure costs the cedant and leaves it with, and the objectives and constraints that judge it."""

import math
import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from helios_dsl.clauses import Compilation
from helios_dsl.diagnostics import Diagnostic, HeliosError, error
from helios_dsl.pricing.calls import LEVEL, MEASURE, RATE, Call, Signature, read_call, wrong_call
from helios_dsl.pricing.measures import Measured, Measurer
from helios_dsl.pricing.premiums import PremiumSet, known
from helios_dsl.pricing.principles import Principle, cost_of_capital
from helios_dsl.pricing.technical import ANSWERED
from helios_dsl.results.intervals import DEVIATIONS, TailMeasure
from helios_dsl.results.result import Result, parts_of
from helios_dsl.results.summary import figure, flow_error, measure_key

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


class Structure:
    """The first programme, at technical premiums or, with no principle, at the quoted ones."""

    def __init__(self, measurer: Measurer, principle: Principle | None, *, buys: bool = True) -> None:
        self.measurer = measurer
        self.premium_set = PremiumSet(measurer, principle)
        self._net_name = "net" if buys else "subject"
        self._net = parts_of(measurer.result).outputs[self._net_name]
        self.names = [contract.name for contract in self._net.contracts]

    @property
    def premium(self) -> float:
        """The premium for the whole term, like every figure of a structure."""
        return self.premium_set.term_premium(self.names)

    @cached_property
    def net(self) -> Measured:
        return self.measurer.measured("net", ((1.0, self._net.annual),))

    @cached_property
    def retained(self) -> Measured:
        """The net loss and all that the cedant pays or gets back later. It needs a finite premium."""
        later = self.premium_set.settlements(self.names)
        return self.measurer.measured("the retained cost", ((1.0, self._net.annual), *later))

    @property
    def net_cost(self) -> float:
        return self.premium_set.net_cost(self.names)

    def point(self, levels: Sequence[float]) -> dict[str, Any]:
        return {
            "premium": figure(self.premium),
            "reinstatement_premium": figure(sum(map(self.premium_set.reinstatement_premium, self.names))),
            "expected_recovery": figure(self.premium_set.recovery(self.names)),
            "net_cost": figure(self.net_cost),
            "net_mean": figure(self.net.mean),
            "net_var": {measure_key(level): figure(self.net.var(level)) for level in levels},
            "net_tvar": {measure_key(level): figure(self.net.tvar(level)) for level in levels},
        }

    def sampling_errors(self, levels: Sequence[float]) -> dict[str, Any]:
        """What a point gains on trials: roughly how far sampling may have moved each of its figures."""
        result, contracts = self.measurer.result, self._net.contracts
        if not result.trials:
            return {}
        net = result[self._net_name]

        def tail(measure: TailMeasure, level: float) -> float:
            low, high = net.confidence_interval(measure, level) or (None, None)
            return math.inf if low is None or high is None else (high - low) / (2 * DEVIATIONS)

        recovery = (result["ceded"].standard_error or 0.0) if contracts else 0.0
        flows = {flow: flow_error(flow, contracts, result) for flow in ("premium", "reinstatement_premium")}
        if self.premium_set.principle and recovery:
            # A technical premium moves in proportion to the recovery.
            part = recovery / result["ceded"].mean
            reinstated = sum(map(self.premium_set.reinstatement_premium, self.names))
            flows = {"premium": part * self.premium, "reinstatement_premium": part * reinstated}
        means = flows | {"expected_recovery": recovery, "net_cost": recovery, "net_mean": net.standard_error}
        errors: dict[str, Any] = {key: figure(error) for key, error in means.items()}
        errors["net_var"] = {measure_key(level): figure(tail("var", level)) for level in levels}
        errors["net_tvar"] = {measure_key(level): figure(tail("tvar", level)) for level in levels}
        return {"sampling_errors": errors}

    def notes(self) -> list[Diagnostic]:
        """The notes on all that has been measured so far."""
        found = [each for name in self.names for each in self.premium_set.notes(name)]
        answered = ANSWERED if self.premium_set.principle else ()
        return [*(each for each in self.measurer.result.diagnostics if each.code not in answered), *found]


class NoCover:
    """The figures for buying nothing that some runs share. `point` is None once their losses are seen to differ."""

    def __init__(self, measure: Callable[[Structure], dict[str, Any]]) -> None:
        self.point: dict[str, Any] | None = None
        self._measure = measure
        self._losses: object = None

    def add(self, result: Result) -> None:
        losses = parts_of(result).evaluation.model or result["subject"].mean
        if self._losses is None or (self.point and losses != self._losses):
            own = {"parameters": {}, **self._measure(Structure(Measurer(result), None, buys=False))}
            self.point = own if self.point in (None, own) else None
        self._losses = losses


def objective_of(call: Call, structure: Structure) -> float:
    """The objective's value; NaN where a premium or a measure is not available."""
    if not math.isfinite(structure.premium):
        return structure.premium
    retained, level = structure.retained, call.numbers["level"]
    if call.name == "total_cost":
        return structure.premium + retained.mean + known(cost_of_capital(retained, call))
    if call.name == "cte":
        return structure.premium + known(structure.measurer.cte(retained, level))
    return structure.premium + known((retained.var if call.name == "var" else retained.tvar)(level))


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


def read_objective(text: str) -> Call:
    return read_call(text, "objective", _OBJECTIVES)


def read_constraint(text: str) -> Constraint:
    match = re.fullmatch(r"([^<>]+)<=([^<>=]+)", text) if isinstance(text, str) else None
    if match is None:
        hint = "write `premium <= 5M` or `net_var(99.5%) <= 20M`"
        raise error("bad-option", f"`{text}` is not a constraint", hint)
    measure = match[1].strip()
    return Constraint(read_call(measure if "(" in measure else f"{measure}()", "figure", _LIMITED), match[2].strip())
