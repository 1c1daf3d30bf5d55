"""Experience rating: what each contract would have paid in past years, as a rate on next year's exposure."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from helios_dsl.analysis.checking import lints
from helios_dsl.arrays import Integers
from helios_dsl.diagnostics import Diagnostic, error, listed, warning
from helios_dsl.diagnostics.notes import notes_from
from helios_dsl.dispatch import RunOptions, run
from helios_dsl.engines.job import Job
from helios_dsl.engines.requests import Want
from helios_dsl.files import TableInput
from helios_dsl.losses.experience import Experience
from helios_dsl.losses.layout import LossSource
from helios_dsl.losses.reading.experience_table import read_experience
from helios_dsl.models.model import LossModel
from helios_dsl.pricing.adjustment import Adjustment, checked_exposure, claims_from, number_from
from helios_dsl.pricing.tables import burn_tables
from helios_dsl.program import Program, compilation_of
from helios_dsl.results.result import FORMAT, Result, parts_of, trial_evaluation_of
from helios_dsl.results.summary import figure
from helios_dsl.results.tables import Exhibit
from helios_dsl.terms.build import combine
from helios_dsl.terms.calendar import years_in
from helios_dsl.terms.nodes import RISK, Map, Rank, Resolution, Running, Spread, Term, Total, rewrite, walk
from helios_dsl.terms.treaty import Contract, Treaty

# A rating gives no premiums, and does develop its claims.
_QUIET = ("no-premium", "not-developed")


class ExperienceRate(NamedTuple):
    """One contract's figures for next year. The last two need a model, and the last a credibility too."""

    rate: float
    loss_cost: float
    model_cost: float | None
    blended_cost: float | None


class BurningCost(Exhibit, Mapping[str, ExperienceRate]):
    """What `burn` returns: the rate of each contract by name, and of `ceded`, their total."""

    def __getitem__(self, name: str) -> ExperienceRate:
        found = self._summary["results"][name]
        figures: list[Any] = [found.get(key) for key in ExperienceRate._fields]
        return ExperienceRate(*(np.inf if each == "infinite" else each for each in figures))

    def __iter__(self) -> Iterator[str]:
        return iter(self._summary["results"])

    def __len__(self) -> int:
        return len(self._summary["results"])

    def __repr__(self) -> str:
        return f"<BurningCost: {listed(f'{name} {each.loss_cost:,.10g}' for name, each in self.items())}>"


def burn(
    program: Program,
    claims: TableInput | LossSource,
    experience: TableInput,
    *,
    exposure: float | str,
    trend: float | str | None = None,
    trend_to: date | str | None = None,
    no_trend: str | Sequence[str] | None = None,
    develop: str | None = None,
    model: LossModel | str | None = None,
    credibility: float | str | None = None,
    **reading: Any,
) -> BurningCost:
    """Rate a program on past claims, as `helios burn` does.

    `claims` and `experience` are paths or data frames, and `exposure` is next year's. `develop` is a test such as
    "status = open". `model`, a name or a model, is blended with the experience, which gets the weight `credibility`.
    The other keywords are those of `Program.run` and `read_losses`.
    """
    compilation, volume = compilation_of(program), checked_exposure(exposure)
    weight = _checked_credibility(credibility, model, compilation.treaty)
    if (years := years_in(compilation.treaty.period)) > 1:
        message = f"the period is {years} years, and experience is rated a year at a time"
        raise error("bad-period", message, "rate a file whose period is the first of those years")
    table = read_experience(experience, reading.get("decimal"), compilation.treaty.currency)
    adjustment = Adjustment(table, develop, trend, trend_to, no_trend)
    history = adjustment.applied(compilation, claims_from(claims, reading))
    table = history.experience or table
    reported = run(compilation, history.reported, RunOptions())
    adjusted = run(compilation, history.adjusted, RunOptions(quiet=_QUIET), lints(compilation))
    results = _rates(reported, adjusted, table, volume)
    notes = [*adjusted.diagnostics, *history.notes, *table.doubts_about(volume)]
    notes += _doubts(compilation.treaty, results)
    if model is not None or weight is not None:
        modelled = run(compilation, model, RunOptions(quiet=_QUIET))
        for name, figures in results.items():
            figures |= _blend(figures["loss_cost"], modelled, name, weight)
        notes += modelled.diagnostics
    head: dict[str, Any] = {"format": FORMAT, "currency": compilation.treaty.currency, "exposure": volume}
    if used := history.trend:
        head["trend"] = used.to_dict()
    head |= {key: value for key, value in (("develop", develop), ("credibility", weight)) if value is not None}
    head |= {"notes": notes_from(dict.fromkeys(notes)), "years": _years(table), "results": results}
    return BurningCost(head, burn_tables)


def _checked_credibility(given: object, model: object, treaty: Treaty) -> float | None:
    if not isinstance(model, LossModel | str | None):
        raise error("bad-option", f"the model is a {type(model).__name__}", "give a name, or helios.model(text)")
    if given is None:
        return None
    if not 0 <= (weight := number_from(given)) <= 1:
        raise error("bad-option", f"the credibility is {given!r}, not from 0 to 100%", "write it like 60% or 0.6")
    if model is None and len(treaty.models) != 1:
        raise error("bad-option", "a credibility blends the experience with a model", "name one with --model")
    return weight


def _years(table: Experience) -> list[dict[str, Any]]:
    keys = ("exposure", "on_level", "development", "reported", "adjusted_exposure")
    return [
        {"year": year} | {key: float(getattr(table, key)[row]) for key in keys}
        for row, year in enumerate(table.years.tolist())
    ]


def _rates(reported: Result, adjusted: Result, table: Experience, exposure: float) -> dict[str, dict[str, Any]]:
    results, bases = {}, table.adjusted_exposure
    for name, output in parts_of(adjusted).outputs.items():
        if output.role == "contract" or name == "ceded":
            before, after = (each[name].values[table.places] for each in (reported, adjusted))
            counts = _claims_to(output.contracts, adjusted)
            claims = [None] * len(bases) if counts is None else counts[table.places].tolist()
            rows = zip(table.years.tolist(), claims, before.tolist(), after.tolist(), bases.tolist(), strict=True)
            rate = float(after.sum() / bases.sum())
            results[name] = {
                "rate": rate,
                "loss_cost": rate * exposure,
                "years": [
                    {"year": year, "claims": count, "as_reported": old, "adjusted": new, "rate": new / base}
                    for year, count, old, new, base in rows
                ],
            }
    return results


def _claims_to(contracts: Sequence[Contract], result: Result) -> Integers | None:
    """By trial, the risks or occurrences that reach the contracts' layers. None where only a year's total does."""
    terms = [term for contract in contracts for term in _before_annual_terms(contract)]
    if not terms or any(term.resolution > Resolution.OCCURRENCE for term in terms):
        return None
    cache, term = trial_evaluation_of(result, "a burning cost").cache, combine("+", terms)
    layout = cache.batches.parts[0]()
    (amounts,), _ = Job([Want(term)], None, cache.settings).answers(layout, None)
    starts = layout.row_starts() if term.grain == RISK else layout.trial_starts
    return np.diff(np.concatenate([[0], np.cumsum(amounts > 0)])[starts])


def _before_annual_terms(contract: Contract) -> list[Term]:
    """What each layer would pay with no annual deductible or limit; for a contract with no layer, what it pays."""

    def bare(term: Term) -> Term:
        if isinstance(term, Spread) and isinstance(term.input, Total) and term.input.input == term.basis:
            return term.basis
        return term.input if isinstance(term, Running) else term

    layers = [layer for layer in contract.layers if layer.kind != "aggregate"]
    return [rewrite(layer.paid, bare, {layer.input: layer.input}) for layer in layers] or [contract.term]


def _doubts(treaty: Treaty, results: Mapping[str, Mapping[str, Any]]) -> Iterator[Diagnostic]:
    def is_annual(term: Term) -> bool:
        is_bent = isinstance(term, Map) and term.resolution == Resolution.TRIAL and term.payoff.share is None
        return is_bent or isinstance(term, Running | Rank)

    if names := [name for name, each in treaty.contracts.items() if any(map(is_annual, walk([each.term])))]:
        message = f"the annual terms of {listed(names)} meet each past year's volume, not next year's"
        yield warning("unscaled-terms", message, "if the volume has changed much, price them on a fitted model")
    if names := [name for name in treaty.contracts if not results[name]["rate"]]:
        message = f"no claim reaches {listed(names, 'or')}, so the experience gives that cover away"
        yield warning("free-cover", message, "rate it on a model")


def _blend(loss_cost: float, modelled: Result, name: str, weight: float | None) -> dict[str, Any]:
    mean, sampling = modelled[name].mean, modelled[name].standard_error
    found = {"model_cost": figure(mean)} | ({"model_standard_error": figure(sampling)} if sampling else {})
    if weight is None:
        return found
    # With full credibility even an infinite model counts for nothing.
    return found | {"blended_cost": figure(loss_cost if weight == 1 else weight * loss_cost + (1 - weight) * mean)}
