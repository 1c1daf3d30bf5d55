"""A run's prices, the ratios that go beside them, and its summary with those in it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, cast

from helios_dsl.clauses import Compilation
from helios_dsl.diagnostics.notes import Note, note_text, notes_from
from helios_dsl.dispatch import RunOptions, run
from helios_dsl.losses.layout import LossSource
from helios_dsl.losses.trend import Trend
from helios_dsl.pricing.breakdown import breakdown
from helios_dsl.pricing.measures import Measurer, Sum, output_of, read_together
from helios_dsl.pricing.premiums import PremiumSet, known, protections
from helios_dsl.pricing.principles import Principle, read_principle
from helios_dsl.pricing.technical import ANSWERED
from helios_dsl.results.result import Result, checked_result, parts_of, summary_of, trial_evaluation_of
from helios_dsl.results.summary import SUMMARISED, Figure, figure, measure_key
from helios_dsl.terms.build import annual
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.treaty import Contract

_MOST_YEARS = 200


class Price(NamedTuple):
    """One contract's price for one year, after `placed`. What is not available is None; a ratio needs a limit."""

    technical_premium: float | None
    # The mean for a year, at the technical premium.
    reinstatement_premium: float | None
    rate_on_line: float | None
    loss_on_line: float | None
    payback: float | None
    notes: tuple[str, ...]


def price(result: Result, principle: str) -> dict[str, Price]:
    """Each contract's up-front premium by a principle, such as "standard_deviation(loading = 0.15)"."""
    premium_set = _premiums_of(checked_result(result), read_principle(principle))
    return {name: _price_in(premium_set, name) for name in parts_of(result).treaty.contracts}


def _premiums_of(result: Result, principle: Principle | None) -> PremiumSet:
    """The premiums, with every contract priced. In a single run, one that cannot be is an error."""
    premium_set = PremiumSet(Measurer(result), principle)
    if principle is not None:
        read_together([result])
        for name in parts_of(result).treaty.contracts:
            premium_set.premium(name)
            for refusal in premium_set.refusals.values():
                raise refusal
    return premium_set


def _price_in(premium_set: PremiumSet, name: str) -> Price:
    contract = premium_set.contract(name)
    premium = None if math.isnan(premium_set.premium(name)) else premium_set.premium(name)
    return Price(
        premium,
        None if premium is None else premium_set.reinstatement_premium(name) / contract.payments,
        _ratio(premium, contract.line),
        _ratio(premium_set.measurer.paid(contract).mean / contract.payments, contract.line),
        _ratio(contract.line, premium),
        tuple(map(note_text, premium_set.notes(name))),
    )


def price_keys(premium_set: PremiumSet, name: str) -> dict[str, Figure]:
    """What the JSON of a contract gains."""
    contract, found = premium_set.contract(name), _price_in(premium_set, name)
    quoted = premium_set.quoted(name)
    is_long = premium_set.measurer.result.term_years > 1
    keys: dict[str, float | Fraction | None] = {"annual_premium": quoted} if is_long else {}
    keys |= {
        "line": contract.line,
        "loss_on_line": found.loss_on_line,
        "rate_on_line": _ratio(quoted, contract.line),
        "payback": _ratio(contract.line, quoted),
    }
    if premium_set.principle is not None:
        keys |= {
            "technical_premium": found.technical_premium,
            "technical_reinstatement_premium": found.reinstatement_premium,
            "technical_rate_on_line": found.rate_on_line,
            "technical_payback": found.payback,
        }
    return {key: figure(value) for key, value in keys.items()}


def _added_keys(
    premium_set: PremiumSet, return_periods: Sequence[float], levels: Sequence[float]
) -> dict[str, dict[str, Any]]:
    """What pricing adds to each result of a run's JSON."""
    result = premium_set.measurer.result
    added: dict[str, dict[str, Any]] = {}
    for name, output in parts_of(result).outputs.items():
        if output.role == "contract":
            added[name] = price_keys(premium_set, name)
        elif output.role == "ceded" and premium_set.principle:
            names = [contract.name for contract in output.contracts]
            reinstated = (premium_set.reinstatement_premium(each.name) / each.payments for each in output.contracts)
            added[name] = {
                "technical_premium": figure(sum(map(premium_set.premium, names))),
                "technical_reinstatement_premium": figure(sum(reinstated)),
                "technical_net_cost": figure(premium_set.net_cost(names)),
            }
            if result.term_years > 1:
                added[name]["annual_premium"] = figure(sum(known(premium_set.quoted(each)) for each in names))
        elif output.role == "net" and (premiums_paid := _reinstatement_premiums(output.contracts, premium_set)):
            parts = ((1.0, output.annual), *premiums_paid)
            # As a net, a simulated figure is held to the exact subject just as the plain net is.
            net = output_of(parts)._replace(role="net", contracts=output.contracts)
            outcome = parts_of(result).evaluation.outcome(f"{name} with reinstatement premium", net, None)
            measures = {
                "mean": figure(outcome.mean),
                "aep": {measure_key(years): figure(outcome.aep(years)) for years in return_periods},
                "var": {measure_key(level): figure(outcome.var(level)) for level in levels},
                "tvar": {measure_key(level): figure(outcome.tvar(level)) for level in levels},
            }
            added[name] = {"with_reinstatement_premium": measures}
    return added


def _reinstatement_premiums(members: Sequence[Contract], premium_set: PremiumSet) -> Sum:
    """The reinstatement premiums, at each quoted premium or else the technical one. Empty unless all are known."""
    parts: Sum = ()
    for contract in members:
        if contract.reinstated_share is None:
            continue
        if contract.premium is not None:
            parts += ((1.0, annual(contract.flows["reinstatement_premium"].amount)),)
        elif math.isfinite(technical := premium_set.premium(contract.name)):
            parts += ((technical, annual(contract.reinstated_share)),)
        else:
            return ()
    return parts and parts + protections(members)


def _ratio(above: float | Fraction | None, below: float | Fraction | None) -> float | None:
    return None if above is None or not below else float(above / below)


def priced_summary(
    compilation: Compilation,
    losses: object,
    options: RunOptions,
    result: Result,
    principle: Principle | None,
    return_periods: Sequence[float],
    levels: Sequence[float],
    column: str | None = None,
) -> dict[str, Any]:
    """What `helios run --format json` prints. `result` is that of the compilation on these losses and options."""
    premium_set = _premiums_of(result, principle)
    added = _added_keys(premium_set, return_periods, levels)
    remarks = [each for name in compilation.treaty.contracts for each in premium_set.notes(name)]
    shared = {} if column is None else {"by": breakdown(result, column, levels)}
    # Last, so that the engine's notes cover what was measured above.
    summary = summary_of(result, return_periods, levels)
    for name, keys in added.items():
        summary["results"][name] |= keys
    answered = {Note.of(each) for each in result.diagnostics if principle and each.code in ANSWERED}
    summary["notes"] = [each for each in summary["notes"] if each not in answered] + notes_from(remarks)
    if column is not None:
        remark = f"an amount coarser than a row is shared by {column} in proportion to its own input"
        summary["notes"].append(Note(remark))
    priced = {"price": principle.to_dict()} if principle else {}
    return summary | priced | shared | _years(compilation, losses, options, result)


def _years(compilation: Compilation, losses: object, options: RunOptions, result: Result) -> dict[str, Any]:
    """A burning cost: the trend, and each past year of a claims list."""
    found: dict[str, Any] = {}
    if options.trend is not None:
        trend = Trend.of([compilation.treaty], options.trend, options.trend_to, options.no_trend or ())
        found["trend"] = trend.to_dict()
    if result.method != "table" or (result.trials or 0) > _MOST_YEARS:
        return found
    own = trials = trial_evaluation_of(result, "a burning cost").cache.batches.trials
    labels = [trials.label(index) for index in range(trials.size)]
    if (length := result.term_years) > 1:
        # The trials are numbered, so the table itself must say which years each holds.
        own = cast(LossSource, losses).batches(Needs(compilation.treaty.period)).trials
        if own.are_calendar_years:
            starts = range(0, length * trials.size, length)
            labels = [f"{own.label(start)} to {own.label(start + length - 1)}" for start in starts]
    if not (found or own.are_calendar_years):
        return found
    reported = run(compilation, losses, options._replace(trend=None, trend_to=None, no_trend=None)) if found else result
    names = [name for name, output in parts_of(result).outputs.items() if output.role in SUMMARISED]
    years = [
        {
            "year": label,
            "as_reported": float(reported["subject"].values[index]),
            "results": {name: float(result[name].values[index]) for name in names},
        }
        for index, label in enumerate(labels)
    ]
    return found | {"years": years}
