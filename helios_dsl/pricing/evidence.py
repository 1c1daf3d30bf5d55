"""What is said of a technical premium: how it was worked out, and where it asks too much of the losses."""

import math
from collections.abc import Iterator
from typing import assert_never

import numpy as np

from helios_dsl import spec
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.diagnostics import Diagnostic, listed, note, plural, warning
from helios_dsl.pricing.measures import Measurer
from helios_dsl.pricing.principles import Principle, survival_of
from helios_dsl.pricing.technical import scaling_costs
from helios_dsl.results.default_trials import FEWEST_IN_TAIL
from helios_dsl.results.outcome import Outcome
from helios_dsl.results.result import parts_of
from helios_dsl.terms.build import annual
from helios_dsl.terms.treaty import Contract
from helios_dsl.text.money import level_text

DOUBTS = ("free-cover", "thin-tail", "far-tail")

# A part of the distorted mean that is too much to come from loading one trial.
_MUCH = 0.1
# Past this chance a law is continued by its form, or cut off, and may be out by a tenth of what it adds to a price.
_REMOTE = 1e-10
# So this part of a price from there may put it out by 0.1%.
_TELLING = 0.01
_MORE = "use more trials, or a model"


def thin_tail(trials: int | None, level: float, text: str) -> str | None:
    """Why a measure at this level is not to be trusted, if it is not."""
    if not trials or round(trials * (1 - level), 6) >= FEWEST_IN_TAIL:
        return None
    return f"with {plural(trials, 'trial')}, fewer than {FEWEST_IN_TAIL} lie beyond the level of {text}"


def pricing_notes(
    measurer: Measurer, contract: Contract, principle: Principle, premium: float | None
) -> Iterator[Diagnostic]:
    name, recovery = contract.name, ((1.0, annual(contract.term)),)
    if premium is None:
        yield note("no-price", f"{name} has no technical premium, since this run lacks a measure that it needs")
    elif math.isinf(premium):
        message = f"the technical premium of {name} is infinite, since its tail is too heavy for this principle"
        yield warning("infinite-price", message, "give the cover a limit")
    elif principle.power is not None:
        index = measurer.distorted_tail_index(recovery, principle.power)
        if index <= (1.1 if measurer.result.trials is None else 2):
            message = f"the distorted tail of {name} is so heavy that its technical premium is likely to be too low"
            yield warning("heavy-distorted-tail", message, "give the cover a limit")
    elif principle.call.name == "cost_of_capital" and principle.call.numbers["rate"] and premium:
        paid = measurer.measured(name, recovery)
        if principle.margin(paid) == 0 and paid.sd:
            message = f"{name} is charged for no capital, since its VaR at that level is not above its mean"
            yield note("no-capital", message, "use `measure = tvar`, or a higher level")
    if premium is not None and math.isfinite(premium):
        yield from _doubts(measurer, contract, principle)
    if contract.flow("premium"):
        yield note("flat-premium", f"the technical premium of {name} is the flat one that would replace its swing")
    if own := scaling_costs(contract):
        yield note("grossed-up", f"the technical premium of {name} is grossed up for its own {own}")
    if held := listed(spec.clause_name(each) for each in contract.statement.clauses if _is_held_at_quote(each)):
        yield note("held-at-quote", f"{name} is priced with its {held} worked out from the quoted premium")


def _is_held_at_quote(clause: spec.Clause) -> bool:
    """Whether it is no fixed part of the premium, and so stays at the amounts that the quoted premium gives it."""
    match clause:
        case spec.SlidingCommission() | spec.ProfitCommission() | spec.LossCorridor() | spec.LossRatioCap():
            return True
        case spec.AdditionalPremium() | spec.SwingPremium() | spec.Expenses() | spec.Effective():
            return False
        case spec.PremiumClause() | spec.Placed() | spec.FlatCommission() | spec.Brokerage() | spec.NoClaimsBonus():
            return False
    assert_never(clause)


def _doubts(measurer: Measurer, contract: Contract, principle: Principle) -> Iterator[Diagnostic]:
    """Warnings that a finite premium asks more of the trials, or of a law's far tail, than they can tell."""
    trials, paid, call = measurer.result.trials, measurer.paid(contract), principle.call
    if trials == 1:
        return
    if not paid.mean:
        can_pay = Bounds(parts_of(measurer.result).treaty.period).by_trial(contract.term) != 0
        if can_pay and (trials or principle.distortion):
            years = f"any of the {trials:,} trials" if trials else "any year that is likely enough to compute"
            message = f"{contract.name} pays nothing in {years}, so its price is for no loss"
            yield warning("free-cover", message, _MORE if trials else "check its attachment against the model")
    elif not trials:
        # A tail that falls as a power is continued by its closed form.
        index = measurer.distorted_tail_index(((1.0, annual(contract.term)),), principle.power or 1.0)
        if index > 2 and (part := _part_from_far_tail(paid, principle)) > _TELLING:
            message = (
                f"by {call.text}, {part:.0%} of the technical premium of {contract.name} is for years rarer than "
                "one in ten billion, which are only estimated, so it may be out by more than 0.1%"
            )
            hint = "give the cover a lower annual limit, or use a milder distortion"
            yield warning("far-tail", message, hint, about=contract.name)
    elif call.name == "cost_of_capital":
        level = call.numbers["level"]
        is_settled = (paid.exhaust_probability or 0) * trials >= FEWEST_IN_TAIL or not call.numbers["rate"]
        if not is_settled and (cause := thin_tail(trials, level, level_text(level))):
            yield warning("thin-tail", f"{cause}, so the capital of {contract.name} rests on very few years", _MORE)
    elif not paid.exhaust_probability and _leans_on_worst_trial(paid, trials, principle):
        message = (
            f"over a tenth of the technical premium of {contract.name} is the loading of its one worst trial, "
            "so it is likely to be too low"
        )
        yield warning("thin-tail", message, _MORE)


def _part_from_far_tail(paid: Outcome, principle: Principle) -> float:
    if principle.distortion is None or (law := paid.distribution()) is None:
        return 0.0
    values, chances = law
    survival = survival_of(chances)
    areas = np.diff(values) * principle.distortion(survival)
    far = float(areas[survival < _REMOTE].sum())
    return far and far / float(values[0] + areas.sum())


def _leans_on_worst_trial(paid: Outcome, trials: int, principle: Principle) -> bool:
    """Whether much of the price is the weight that a distortion gives the worst trial, for want of worse ones."""
    if principle.distortion is None or (law := paid.distribution()) is None:
        return False
    values, chances = law
    chance = np.minimum(chances[-1:], 1 / trials)
    loading = float(values[-1] * (principle.distortion(chance) - chance)[0])
    return loading > _MUCH * (paid.mean + (principle.margin(paid) or 0.0))
