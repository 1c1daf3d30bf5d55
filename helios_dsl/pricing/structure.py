"""What one structure costs the cedant, and what it leaves it with."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from helios_dsl.diagnostics import Diagnostic, note
from helios_dsl.pricing.gauges import Gauge, Measured, Sum, times
from helios_dsl.pricing.prices import protections
from helios_dsl.pricing.principles import Principle
from helios_dsl.pricing.technical import (
    ANSWERED,
    NoPriceError,
    cedant_pays_per_premium,
    held_commissions,
    pricing_notes,
    technical_premium,
)
from helios_dsl.results.result import parts_of
from helios_dsl.results.summary import figure, measure_key
from helios_dsl.terms.build import annual


def known(value: float | None) -> float:
    """NaN stands for a missing figure, so that it spreads to all that is worked out from it."""
    return math.nan if value is None else value


class Structure:
    """The first programme, at technical premiums or, with no principle, at the quoted ones."""

    def __init__(self, gauge: Gauge, principle: Principle | None, *, buys: bool = True) -> None:
        self.gauge = gauge
        self.principle = principle
        self._net = parts_of(gauge.result)[2]["net" if buys else "subject"]
        self.contracts = self._net.contracts
        self._refusals: dict[str, Diagnostic] = {}

    @cached_property
    def premiums(self) -> list[float]:
        if self.principle is None:
            return [math.nan if each.premium is None else float(each.premium) for each in self.contracts]
        found = []
        for contract in self.contracts:
            try:
                found.append(known(technical_premium(self.gauge, contract, self.principle)))
            except NoPriceError as refusal:
                found.append(math.nan)
                cause = refusal.diagnostics[0]
                self._refusals[contract.name] = note(cause.code, cause.message, cause.hint)
        return found

    @property
    def premium(self) -> float:
        return sum(self.premiums, 0.0)

    @cached_property
    def net(self) -> Measured:
        return self.gauge.measured("net", ((1.0, self._net.annual),))

    @cached_property
    def retained(self) -> Measured:
        """The net loss and all that the cedant pays or gets back later. It needs a finite premium."""
        return self.gauge.measured("the retained cost", ((1.0, self._net.annual), *self._adjustments))

    @property
    def recovery(self) -> float:
        paid = tuple((1.0, annual(each.term)) for each in self.contracts if not each.protects_premium)
        return self.gauge.mean("ceded", paid)

    @property
    def net_cost(self) -> float:
        later = self.gauge.mean("the retained cost", self._adjustments) if math.isfinite(self.premium) else 0.0
        return self.premium + later - self.recovery

    def point(self, levels: Sequence[float]) -> dict[str, Any]:
        reinstatements = sum(
            premium * self.gauge.mean(f"{each.name}.reinstatements", ((1.0, each.reinstated_share),))
            for each, premium in zip(self.contracts, self.premiums, strict=True)
            if each.reinstated_share is not None
        )
        return {
            "premium": figure(self.premium),
            "reinstatement_premium": figure(reinstatements),
            "expected_recovery": figure(self.recovery),
            "net_cost": figure(self.net_cost),
            "net_mean": figure(self.net.mean),
            "net_var": {measure_key(level): figure(self.net.var(level)) for level in levels},
            "net_tvar": {measure_key(level): figure(self.net.tvar(level)) for level in levels},
        }

    def notes(self) -> list[Diagnostic]:
        """On all that has been measured so far."""
        if self.principle is None:
            return list(self.gauge.result.diagnostics)
        found: list[Diagnostic] = []
        for contract, premium in zip(self.contracts, self.premiums, strict=True):
            if contract.name in self._refusals:
                found.append(self._refusals[contract.name])
            else:
                found += pricing_notes(self.gauge, contract, self.principle, None if math.isnan(premium) else premium)
        return [*(each for each in self.gauge.result.diagnostics if each.code not in ANSWERED), *found]

    @cached_property
    def _adjustments(self) -> Sum:
        parts = protections(self.contracts)
        for contract, premium in zip(self.contracts, self.premiums, strict=True):
            parts += times(premium, cedant_pays_per_premium(contract)) + times(-1.0, held_commissions(contract))
        return parts
