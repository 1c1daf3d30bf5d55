"""A run's prices, and the ratios that go beside them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from helios_dsl.diagnostics import error
from helios_dsl.pricing.gauges import Gauge, Sum, output_of, read_together
from helios_dsl.pricing.principles import Principle, read_principle
from helios_dsl.pricing.technical import pricing_notes, technical_premium
from helios_dsl.results.result import Result, note_text, parts_of
from helios_dsl.results.summary import Figure, figure, measure_key
from helios_dsl.terms.build import annual
from helios_dsl.terms.treaty import Contract


class Price(NamedTuple):
    """Of one contract, after `placed`. A figure that is not available is None, and a ratio needs a limit."""

    technical_premium: float | None
    # The mean for a year, at the technical premium.
    reinstatement_premium: float | None
    rate_on_line: float | None
    loss_on_line: float | None
    payback: float | None
    notes: tuple[str, ...]


def price(result: Result, principle: str) -> dict[str, Price]:
    """Each contract's up-front premium by a principle, such as "standard_deviation(loading = 0.15)"."""
    return prices_of(checked_result(result), read_principle(principle))


def checked_result(result: object) -> Result:
    if not isinstance(result, Result):
        raise error("bad-option", f"the result is of type {type(result).__name__}", "give what program.run returns")
    return result


def prices_of(result: Result, principle: Principle) -> dict[str, Price]:
    read_together([result])
    gauge = Gauge(result)
    return {
        name: price_at(gauge, contract, principle, technical_premium(gauge, contract, principle))
        for name, contract in parts_of(result)[0].contracts.items()
    }


def price_at(gauge: Gauge, contract: Contract, principle: Principle, premium: float | None) -> Price:
    share = contract.reinstated_share
    reinstated = 0.0 if share is None else gauge.mean(f"{contract.name}.reinstatements", ((1.0, share),))
    return Price(
        premium,
        None if premium is None else reinstated and premium * reinstated,
        _ratio(premium, contract.line),
        _ratio(gauge.result[contract.name].mean, contract.line),
        _ratio(contract.line, premium),
        tuple(map(note_text, pricing_notes(gauge, contract, principle, premium))),
    )


def price_keys(result: Result, contract: Contract, found: Price | None) -> dict[str, Figure]:
    """What the JSON of a contract gains."""
    keys = {
        "line": contract.line,
        "loss_on_line": _ratio(result[contract.name].mean, contract.line),
        "rate_on_line": _ratio(contract.premium, contract.line),
        "payback": _ratio(contract.line, contract.premium),
    }
    if found is not None:
        keys |= {
            "technical_premium": found.technical_premium,
            "technical_reinstatement_premium": found.reinstatement_premium,
            "technical_rate_on_line": found.rate_on_line,
            "technical_payback": found.payback,
        }
    return {key: figure(value) for key, value in keys.items()}


def added_keys(
    result: Result, prices: Mapping[str, Price], return_periods: Sequence[float], levels: Sequence[float]
) -> dict[str, dict[str, Any]]:
    """What pricing adds to each result of a run's JSON. `prices` is empty without a principle."""
    added: dict[str, dict[str, Any]] = {}
    for name, output in parts_of(result)[2].items():
        if output.role == "contract":
            added[name] = price_keys(result, output.contracts[0], prices.get(name))
        elif output.role == "ceded" and prices:
            own = [prices[contract.name] for contract in output.contracts]
            added[name] = {
                "technical_premium": _total(each.technical_premium for each in own),
                "technical_reinstatement_premium": _total(each.reinstatement_premium for each in own),
            }
        elif output.role == "net" and (premiums_paid := _reinstatement_premiums(output.contracts, prices)):
            parts = ((1.0, output.annual), *premiums_paid)
            outcome = parts_of(result)[1].outcome(f"{name} with reinstatement premium", output_of(parts), None)
            measures = {
                "mean": figure(outcome.mean),
                "aep": {measure_key(years): figure(outcome.aep(years)) for years in return_periods},
                "var": {measure_key(level): figure(outcome.var(level)) for level in levels},
                "tvar": {measure_key(level): figure(outcome.tvar(level)) for level in levels},
            }
            added[name] = {"with_reinstatement_premium": measures}
    return added


def protections(members: Sequence[Contract]) -> Sum:
    """What premium protections take off the cedant's costs."""
    return tuple((-1.0, annual(contract.term)) for contract in members if contract.protects_premium)


def _reinstatement_premiums(members: Sequence[Contract], prices: Mapping[str, Price]) -> Sum:
    """At each quoted premium or, where there is none, the technical one. Empty unless they are all known."""
    parts: Sum = ()
    for contract in members:
        if contract.reinstated_share is None:
            continue
        technical = prices[contract.name].technical_premium if prices else None
        if contract.premium is not None:
            parts += ((1.0, contract.flows["reinstatement_premium"]),)
        elif technical is not None and math.isfinite(technical):
            parts += ((technical, contract.reinstated_share),)
        else:
            return ()
    return parts and parts + protections(members)


def _total(amounts: Iterable[float | None]) -> Figure:
    return figure(sum(math.nan if each is None else each for each in amounts))


def _ratio(above: float | Fraction | None, below: float | Fraction | None) -> float | None:
    return None if above is None or not below else float(above / below)
