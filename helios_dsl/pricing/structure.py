"""What one structure costs the cedant, and what it leaves it with."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from helios_dsl.diagnostics import Diagnostic
from helios_dsl.pricing.measures import Measured, Measurer
from helios_dsl.pricing.premiums import PremiumSet
from helios_dsl.pricing.principles import Principle
from helios_dsl.pricing.technical import ANSWERED
from helios_dsl.results.result import Result, parts_of
from helios_dsl.results.summary import figure, measure_key


class Structure:
    """The first programme, at technical premiums or, with no principle, at the quoted ones."""

    def __init__(self, measurer: Measurer, principle: Principle | None, *, buys: bool = True) -> None:
        self.measurer = measurer
        self.premium_set = PremiumSet(measurer, principle)
        self._net = parts_of(measurer.result).outputs["net" if buys else "subject"]
        self.names = [contract.name for contract in self._net.contracts]

    @property
    def premium(self) -> float:
        """For the whole term, like every figure of a structure."""
        return self.premium_set.term_premium(self.names)

    @cached_property
    def net(self) -> Measured:
        return self.measurer.measured("net", ((1.0, self._net.annual),))

    @cached_property
    def retained(self) -> Measured:
        """The net loss and all that the cedant pays or gets back later. It needs a finite premium."""
        return self.measurer.measured(
            "the retained cost", ((1.0, self._net.annual), *self.premium_set.settlements(self.names))
        )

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

    def notes(self) -> list[Diagnostic]:
        """On all that has been measured so far."""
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
