"""One contract's technical premium: the least up-front premium that meets a principle."""

import math
from collections.abc import Callable
from functools import cache

from helios_dsl.diagnostics import HeliosError, error, listed
from helios_dsl.pricing.measures import Measurer, Sum, times
from helios_dsl.pricing.principles import Principle
from helios_dsl.terms.build import annual
from helios_dsl.terms.flows import Party
from helios_dsl.terms.nodes import Map, Term, fold
from helios_dsl.terms.payoff import ZERO, Payoff
from helios_dsl.terms.treaty import Contract

# The codes of the complaints that a technical premium answers.
ANSWERED = ("no-premium", "missing-premium")

_TOLERANCE = 1e-10
_MOST_STEPS = 60


class NoPriceError(HeliosError):
    """No premium meets the principle."""

    @staticmethod
    def of(contract: Contract, message: str, hint: str) -> "NoPriceError":
        return NoPriceError(error("no-price", message, hint, contract.span).diagnostics)


class _Unavailable(Exception):
    pass


def held_flows(contract: Contract, party: Party) -> Sum:
    """What that party pays, less what it receives, of the flows that do not move with the technical premium."""
    # A technical premium is the flat one that would replace a swing.
    held = (flow for flow in contract.flows.values() if flow.per_premium is None and flow.name != "premium")
    return tuple((float(flow.cost_to(party)), annual(flow.amount)) for flow in held if flow.cost_to(party))


def technical_premium(measurer: Measurer, contract: Contract, principle: Principle) -> float | None:
    """The premium for one year, from the outgo of the whole term. None where the engine lacks a measure."""
    if (own := scaling_costs(contract)) and contract.placed and contract.premium == 0:
        message = f"`{contract.name}` has a premium of 0, which leaves no {own} to gross up for"
        raise NoPriceError.of(contract, message, "quote any premium above 0")
    unmet = f"no premium for `{contract.name}` meets the principle"
    name = f"{contract.name}.outgo"
    recovery: Sum = ((1.0, annual(contract.term)),)
    outgo = recovery + held_flows(contract, "reinsurer")
    per_premium = paid_per_premium(contract, "reinsurer")
    expected = measurer.mean(name, outgo)
    power = principle.power
    if not math.isfinite(expected) or (power is not None and measurer.distorted_tail_index(outgo, power) <= 1):
        return math.inf
    has_broker = any((flow.payer, flow.payee) == ("reinsurer", "broker") for flow in contract.flows.values())
    deductions = principle.expenses + (0.0 if has_broker else principle.brokerage)
    kept = contract.payments * (1 - deductions) - measurer.mean(name, per_premium)
    if kept <= _TOLERANCE:
        raise NoPriceError.of(contract, f"{unmet}: commission, brokerage and expenses take all of it", "lower them")
    if principle.call.name == "expected":
        # Its margin is a part of the expected recovery, whatever else is paid.
        return max(expected + principle.call.numbers["loading"] * measurer.mean(name, recovery), 0.0) / kept

    @cache
    def needed(premium: float) -> float:
        """The premium that the principle asks for, if reinstatements are charged on this one."""
        margin = principle.margin(measurer.measured(name, outgo + times(premium, per_premium)))
        if margin is None:
            raise _Unavailable
        # An additional premium may be more than enough by itself.
        return max(expected + margin, 0.0) / kept

    try:
        if not 0 < needed(0.0) < math.inf or all(fold(term, _is_fixed, {}) for _, term in per_premium):
            return needed(0.0)
        found = _least_root(lambda premium: premium - needed(premium), max(expected, 0.0) / kept)
    except _Unavailable:
        return None
    if found is None:
        cause = "a higher one makes the reinsurer's result vary by more than it pays for"
        raise NoPriceError.of(contract, f"{unmet}: {cause}", "use a smaller loading, or another principle")
    return found


def paid_per_premium(contract: Contract, party: Party) -> Sum:
    """What that party pays, less what it receives, for each unit of up-front premium."""
    # The share of reinstatement premium is known even where no premium is quoted.
    share = contract.reinstated_share
    parts: Sum = () if share is None else ((1.0 if party == "cedant" else -1.0, annual(share)),)
    flows = (x for x in contract.flows.values() if x.name != "reinstatement_premium" and x.cost_to(party))
    return parts + tuple((float(flow.cost_to(party)), annual(flow.per_premium)) for flow in flows if flow.per_premium)


def _is_fixed(term: Term, inputs: list[bool]) -> bool:
    """Whether an amount by trial is the same in every one, and so adds nothing to a margin."""
    is_constant = isinstance(term, Map) and term.payoff == Payoff.constant(term.payoff(ZERO))
    return is_constant or (bool(inputs) and all(inputs))


def scaling_costs(contract: Contract) -> str:
    costs = (flow.name for flow in contract.flows.values() if flow.per_premium and flow.payer == "reinsurer")
    return listed(sorted(name.replace("_", " ") for name in costs))


def _least_root(surplus: Callable[[float], float], start: float) -> float | None:
    """The least root of a concave or rising function that is not above 0 up to `start`. No secant leaps both roots."""
    before, now = 0.0, start or -surplus(0.0) / 1024
    for _ in range(_MOST_STEPS):
        if abs(surplus(now)) <= _TOLERANCE * now:
            return now
        if surplus(now) > 0:
            from scipy.optimize import brentq

            return float(brentq(surplus, before, now, xtol=_TOLERANCE * now))
        slope = (surplus(now) - surplus(before)) / (now - before)
        if slope <= 0:
            # So near the root, a slope is only the engine's own error.
            return now if abs(surplus(now)) <= 1e-5 * now else None
        before, now = now, now - surplus(now) / slope
    return None
