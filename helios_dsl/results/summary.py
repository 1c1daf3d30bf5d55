"""One result's measures, as the JSON of a run has them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, get_args

from helios_dsl.analysis.bounds.extremes import quick_extremes
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.diagnostics import HeliosError, listed, plural
from helios_dsl.results.intervals import TailMeasure
from helios_dsl.results.outcome import Outcome
from helios_dsl.terms.calendar import Period, years_in
from helios_dsl.terms.flows import FLOWS
from helios_dsl.terms.nodes import Resolution, Term
from helios_dsl.terms.outputs import Output
from helios_dsl.terms.treaty import Contract

RETURN_PERIODS = (10, 50, 100, 200)
LEVELS = (0.99, 0.995)
SUMMARISED = ("subject", "contract", "ceded", "net")

Figure = float | str | None


def figure(value: float | Fraction | None) -> Figure:
    """JSON has no infinity."""
    if value is None or math.isnan(value):
        return None
    return "infinite" if value == math.inf else "-infinite" if value == -math.inf else float(value) + 0.0


def measure_key(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def term_keys(period: Period | None) -> dict[str, int]:
    """What the head of a JSON gains where a trial is several years."""
    return {"term_years": years} if (years := years_in(period)) > 1 else {}


def quoted_premium(contract: Contract, outcomes: Mapping[str, Outcome]) -> float | None:
    """The premium of a whole trial, which for a swing is its mean."""
    if contract.flow("premium"):
        return outcomes[f"{contract.name}.premium"].mean
    return None if contract.premium is None else float(contract.premium * contract.payments)


def flow_error(flow: str, contracts: Sequence[Contract], outcomes: Mapping[str, Outcome]) -> float:
    """The sum of the standard errors of these contracts' mean flows, which bounds that of their total."""
    return sum(outcomes[name].standard_error or 0 for each in contracts if (name := f"{each.name}.{flow}") in outcomes)


def measures_of(
    name: str,
    outcomes: Mapping[str, Outcome],
    output: Output,
    bounds: Bounds,
    period: Period | None,
    return_periods: Sequence[float],
    levels: Sequence[float],
) -> dict[str, Any]:
    outcome = outcomes[name]
    found = _common_keys(outcome, return_periods, levels)
    if years_in(period) > 1:
        found["by_year"] = outcome.by_year and list(map(figure, outcome.by_year))
    if output.role == "contract":
        contract = output.contracts[0]
        found |= {"title": contract.title, "max_recovery": _bound(bounds.by_trial(contract.term))}
        if contract.term.resolution < Resolution.YEAR:
            found["max_occurrence_recovery"] = _bound(bounds.by_occurrence(contract.term))
        if contract.protects_premium:
            found["protects_premium"] = True
        if not _is_settled(contract.term, bounds, period):
            found["bound_found"] = False
        found |= _chances(contract, outcomes)
    if output.role in ("contract", "ceded"):
        found |= _expenses(output.contracts, outcomes) | _account(output.contracts, outcomes)
        if errors := {flow: figure(x) for flow in FLOWS if (x := flow_error(flow, output.contracts, outcomes))}:
            found["cash_flow_errors"] = errors
    if f"{name}.total_cost" in outcomes:
        found["total_cost"] = figure(outcomes[f"{name}.total_cost"].mean)
    return found | outcome._extra_keys() | _sampling_keys(outcome, return_periods, levels)


def usual_measures(outcome: Outcome, return_periods: Sequence[float], levels: Sequence[float]) -> dict[str, Any]:
    """Those that need nothing but the outcome."""
    return _common_keys(outcome, return_periods, levels) | _sampling_keys(outcome, return_periods, levels)


def _common_keys(outcome: Outcome, return_periods: Sequence[float], levels: Sequence[float]) -> dict[str, Any]:
    return {
        "resolution": outcome.resolution,
        "mean": figure(outcome.mean),
        "sd": figure(outcome.sd),
        "standard_error": figure(outcome.standard_error),
        "attach_probability": figure(outcome.attach_probability),
        "exhaust_probability": figure(outcome.exhaust_probability),
        "aep": {measure_key(years): figure(outcome.aep(years)) for years in return_periods},
        "oep": {measure_key(years): figure(outcome.oep(years)) for years in return_periods},
        "var": {measure_key(level): figure(outcome.var(level)) for level in levels},
        "tvar": {measure_key(level): figure(outcome.tvar(level)) for level in levels},
        "cte": {measure_key(level): figure(outcome.cte(level)) for level in levels},
    }


def _chances(contract: Contract, outcomes: Mapping[str, Outcome]) -> dict[str, Figure]:
    """How often a contract attaches, pays one full limit, and loses its reinsurer money."""
    outcome = outcomes[contract.name]
    attach = outcome.attach_probability
    full = outcome._chance(">=", contract.line) if contract.line else None
    loss = outcomes[f"{contract.name}.reinsurer_result"]._chance("<", Fraction(0)) if contract.is_priced else None
    return {
        "attach_return_period": _return_period(attach),
        "full_limit_probability": figure(full),
        "full_limit_return_period": _return_period(full),
        "reinsurer_loss_probability": figure(loss),
    }


def _return_period(chance: float | None) -> float | None:
    return 1 / chance if chance and math.isfinite(1 / chance) else None


def name_before(net: str, covers: Sequence[str]) -> str:
    """What a net is called when these annual covers are left out of it."""
    return f"{net} before {covers[0] if len(covers) == 1 else 'annual covers'}"


def finer_net_measures(outcome: Outcome, covers: Sequence[str], return_periods: Sequence[float]) -> dict[str, Any]:
    """The OEP of a net that leaves out these annual covers."""
    found: dict[str, Any] = {
        "covers": list(covers),
        "oep": {measure_key(years): figure(outcome.oep(years)) for years in return_periods},
    }
    if intervals := _intervals(outcome, "oep", return_periods):
        found["confidence_intervals"] = {"oep": intervals}
    return found | ({"simulated": ["oep"]} if outcome._simulated_measures() else {})


def _intervals(outcome: Outcome, measure: TailMeasure, places: Sequence[float]) -> dict[str, Any]:
    found = {measure_key(at): outcome.confidence_interval(measure, at) for at in places}
    return {key: {"low": figure(ends.low), "high": figure(ends.high)} for key, ends in found.items() if ends}


def _sampling_keys(outcome: Outcome, return_periods: Sequence[float], levels: Sequence[float]) -> dict[str, Any]:
    """The standard error of each simulated figure, and the interval of each tail figure that comes from trials."""
    errors: dict[str, Any] = {
        measure: figure(error)
        for measure in ("sd", "attach_probability", "exhaust_probability")
        if (error := outcome._simulation_error(measure)) is not None
    }
    places = dict.fromkeys(["aep", "oep"], return_periods) | dict.fromkeys(["var", "tvar", "cte"], levels)
    for measure, each in places.items():
        for at in each:
            if (error := outcome._simulation_error(measure, at)) is not None:
                errors.setdefault(measure, {})[measure_key(at)] = figure(error)
    intervals = {tail: ends for tail in get_args(TailMeasure) if (ends := _intervals(outcome, tail, places[tail]))}
    return {key: found for key, found in [("standard_errors", errors), ("confidence_intervals", intervals)] if found}


def levels_beyond(subject: Outcome, levels: Sequence[float]) -> list[float]:
    """Those that are rarer than any of the trials."""
    return [level for level in levels if subject.aep(round(1 / (1 - level), 6)) is None]


def beyond_the_data(
    subject: Outcome, trials: int, return_periods: Sequence[float], levels: Sequence[float], unit: str
) -> Iterator[str]:
    """Notes on the measures that ask for something rarer than the trials hold."""
    data = f"beyond the data, which has {plural(trials, 'trial')}"
    if periods := [f"{years:g}" for years in return_periods if subject.aep(years) is None]:
        yield f"AEP and OEP at {listed(periods)} {unit}s lie {data}"
    if rare := [f"{100 * level:.10g}%" for level in levels_beyond(subject, levels)]:
        yield f"VaR and TVaR at {listed(rare)} lie {data}, so they are only its worst trial"
    if trials == 1:
        yield "one trial gives no standard deviation"


def bounds_not_found(results: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """The note on contracts that are given as unlimited only for want of a bound."""
    if names := [f"`{name}`" for name, measures in results.items() if measures.get("bound_found") is False]:
        yield f'no bound was found for {listed(names)}: "unlimited" there does not show that there is none'


def _is_settled(term: Term, bounds: Bounds, period: Period | None) -> bool:
    """Whether each maximum has a bound, or is shown to have none by a year that pays without end."""
    if bounds.by_trial(term) is not None:
        return True
    if (extremes := quick_extremes(term, period)) is None:
        return False
    if term.resolution < Resolution.YEAR and bounds.by_occurrence(term) is None:
        return extremes.by_occurrence(None) is None
    return extremes.by_trial(None) is None


def _bound(bound: Fraction | None) -> Figure:
    return "unlimited" if bound is None else float(bound)


def _expenses(contracts: Sequence[Contract], outcomes: Mapping[str, Outcome]) -> dict[str, Figure]:
    """The part of the mean recovery that is expenses, in a file that has them."""
    parts = [outcomes[name] for each in contracts if (name := f"{each.name}.expenses") in outcomes]
    try:
        return {"expenses": figure(sum(part.mean for part in parts))} if parts else {}
    except HeliosError as refusal:
        # A recovery may be exact where its split is not. The engine has a note on that.
        if any(each.code != "out-of-reach" for each in refusal.diagnostics):
            raise
        return {"expenses": None}


def _account(contracts: Sequence[Contract], outcomes: Mapping[str, Outcome]) -> dict[str, Figure]:
    """Mean cash flows of one contract, or of several together. What hangs on a missing premium is None."""

    def mean(flow: str) -> float:
        return sum(outcomes[name].mean for each in contracts if (name := f"{each.name}.{flow}") in outcomes)

    def premium(members: Sequence[Contract]) -> float:
        return math.fsum(quoted_premium(each, outcomes) or 0 for each in members)

    priced = all(contract.is_priced for contract in contracts)
    # A total's loss ratio leaves out premium protections, as its mean does.
    covers = [contract for contract in contracts if not contract.protects_premium or len(contracts) == 1]
    recovery, written = sum(outcomes[each.name].mean for each in covers), premium(covers)
    found = {"premium": figure(premium(contracts) if priced else None)} | {
        flow: figure(mean(flow)) for flow in FLOWS if flow != "premium"
    }
    if any(contract.reinstated_share is not None and contract.premium is None for contract in contracts):
        found["reinstatement_premium"] = None
    if len(contracts) == 1:
        found |= {kind: figure(amount) for kind, amount in contracts[0].premiums(premium(contracts)).items()}
    found["loss_ratio"] = figure(recovery / written if priced and written else None)
    return found | {account: figure(mean(account) if priced else None) for account in ("reinsurer_result", "net_cost")}
