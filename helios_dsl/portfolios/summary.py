"""A book's measures, as the JSON of `helios portfolio` has them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from helios_dsl.diagnostics import did_you_mean, error, listed
from helios_dsl.portfolios.assembly import Assembly
from helios_dsl.portfolios.book import Book, assembly_of
from helios_dsl.portfolios.holdings import BOOK, Position
from helios_dsl.portfolios.passes import Pass
from helios_dsl.portfolios.recoveries import attributes_of
from helios_dsl.results.result import FORMAT, Result
from helios_dsl.results.sample import Sample
from helios_dsl.results.summary import beyond_the_data, figure, levels_beyond, measure_key, term_keys, usual_measures
from helios_dsl.results.tables import trial_word
from helios_dsl.terms.flows import FLOWS
from helios_dsl.terms.predicates import column_key, fold_text
from helios_dsl.threads import in_threads

# The means that are added up for the book. One that is None for any holding is None for it.
_Account = dict[str, float | None]


def book_summary(
    book: Book, retro: Result | None, return_periods: Sequence[float], levels: Sequence[float], by: str | None
) -> dict[str, Any]:
    assembly = assembly_of(book)
    groups = None if by is None else _grouped(assembly, str(by))
    accounts = {each.name: _account(run, each, assembly) for run in assembly.passes for each in run.positions}
    shared = {
        key: {measure_key(level): measure(level) for level in levels}
        for key, measure in (("contribution", book.contributions), ("marginal", book.marginals))
    }
    results: dict[str, dict[str, Any]] = {}
    usual = in_threads(
        lambda name: usual_measures(book[name], return_periods, levels),
        list(assembly.positions),
        assembly.reader.threads,
    )
    for (name, position), measures in zip(assembly.positions.items(), usual, strict=True):
        own = measures | {"share": position.share} | _written(accounts[name])
        results[name] = own | {key: {x: figure(each[x][name]) for x in each} for key, each in shared.items()}
    total = {key: _sum([each[key] for each in accounts.values()]) for key in next(iter(accounts.values()))}
    results[BOOK] = usual_measures(book[BOOK], return_periods, levels) | _written(total)
    if retro:
        results |= {name: x for name, x in retro.to_dict(return_periods, levels)["results"].items() if name in book}
    term = term_keys(assembly.groups[0].needs.period)
    methods = {each.batches.method for each in assembly.passes}
    rare = levels_beyond(book[BOOK], levels)
    summary = {
        "format": FORMAT,
        "method": "simulate" if "simulate" in methods else "table",
        "basis": assembly.basis,
        "trials": book.trials,
        **({"seed": assembly.reader.seed} if "simulate" in methods else {}),
        "currency": book.currency,
        **term,
        **({"levels_beyond_data": list(map(measure_key, rare))} if rare else {}),
        "holdings": list(assembly.positions),
        "notes": [*book.notes, *beyond_the_data(book[BOOK], book.trials, return_periods, levels, trial_word(term))],
        "results": results,
    }
    return summary if groups is None else summary | {"by": _breakdown(str(by), groups, results)}


def _account(run: Pass, position: Position, assembly: Assembly) -> _Account:
    series, contracts = run.figures.holdings[position.name].series, position.output.contracts
    is_infinite = run.infinite_moments(position)[0]

    def mean(key: str) -> float:
        return Sample(series[key][:], assembly.trials.weights).mean if key in series else 0.0

    found: _Account = {flow: math.fsum(mean(f"{each.name}.{flow}") for each in contracts) for flow in FLOWS}
    fixed = position.share * float(sum((each.premium or 0) * each.payments for each in contracts))
    found["premium"] = None if position.result is None else fixed + (found["premium"] or 0)
    if any(each.reinstated_share is not None and each.premium is None for each in contracts):
        found["reinstatement_premium"] = None
    found["recovery"] = math.inf if is_infinite else mean("recovery")
    found["reinsurer_result"] = None if position.result is None else -math.inf if is_infinite else mean("result")
    return found


def _sum(amounts: Sequence[Any]) -> float | None:
    return math.fsum(amounts) if all(isinstance(each, float) for each in amounts) else None


def _written(account: _Account) -> dict[str, Any]:
    premium, recovery = account["premium"], account["recovery"]
    ratio = recovery / premium if premium and recovery is not None else None
    return {key: figure(amount) for key, amount in (account | {"loss_ratio": ratio}).items()}


def _grouped(assembly: Assembly, column: str) -> dict[str, list[str]]:
    """The holdings that have each value, matched as `where` matches text."""
    attributes, key = {name: attributes_of(each) for name, each in assembly.positions.items()}, column_key(column)
    if key not in (known := dict.fromkeys(each for own in attributes.values() for each in own)):
        hint = did_you_mean(column, known, f"they have {listed(known)}")
        raise error("missing-column", f"the holdings have no attribute `{column}`", hint)
    labels: dict[str, str] = {}
    groups: dict[str, list[str]] = {}
    for name, own in attributes.items():
        label = ("" if own.get(key) is None else str(own[key]).strip()) or "(blank)"
        groups.setdefault(labels.setdefault(fold_text(label), label), []).append(name)
    return groups


def _breakdown(column: str, groups: Mapping[str, Sequence[str]], results: Mapping[str, Any]) -> dict[str, Any]:
    means = {value: _sum([results[name]["mean"] for name in names]) for value, names in groups.items()}
    values = sorted(groups, key=lambda value: -(means[value] or 0))
    shares = {
        "mean": {value: means[value] for value in values},
        "premium": {value: _sum([results[name]["premium"] for name in groups[value]]) for value in values},
        "tvar": {
            level: {value: _sum([results[name]["contribution"][level] for name in groups[value]]) for value in values}
            for level in results[BOOK]["tvar"]
        },
    }
    return {"column": column, "values": values, "results": {BOOK: shares}}
