"""Warnings that a figure asks more of the trials, or of a law's far tail, than they can tell."""

from collections.abc import Iterator

import numpy as np

from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.diagnostics import Diagnostic, plural, warning
from helios_dsl.pricing.measures import Measurer
from helios_dsl.pricing.principles import Principle, survival_of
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


def doubts(measurer: Measurer, contract: Contract, principle: Principle) -> Iterator[Diagnostic]:
    """On a finite technical premium."""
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
            yield warning(
                "far-tail",
                message,
                "give the cover a lower annual limit, or use a milder distortion",
                about=contract.name,
            )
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
    """A distortion gives the worst trial all the weight of the worse years that the trials lack."""
    if principle.distortion is None or (law := paid.distribution()) is None:
        return False
    values, chances = law
    chance = np.minimum(chances[-1:], 1 / trials)
    loading = float(values[-1] * (principle.distortion(chance) - chance)[0])
    return loading > _MUCH * (paid.mean + (principle.margin(paid) or 0.0))
