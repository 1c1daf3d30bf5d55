"""Warnings that a figure asks more of the trials, or of a law's far tail, than they can tell."""

from collections.abc import Iterator

import numpy as np

from helios_dsl.analysis.bounds import Bounds
from helios_dsl.diagnostics import Diagnostic, plural, warning
from helios_dsl.pricing.principles import Principle
from helios_dsl.results.outcome import Outcome
from helios_dsl.results.result import Result
from helios_dsl.terms.treaty import Contract

DOUBTS = ("free-cover", "thin-tail", "far-tail")

_FEW_IN_TAIL = 10
# A part of the distorted mean that is too much to come from loading one trial.
_MUCH = 0.1
# A law is rough, or cut off, past this chance. A distortion that lifts it to the next makes that show.
_REMOTE, _TELLING = 1e-12, 1e-3
_MORE = "use more trials, or a model"


def thin_tail(trials: int | None, level: float, text: str) -> str | None:
    """Why a measure at this level is not to be trusted, if it is not."""
    if not trials or round(trials * (1 - level), 6) >= _FEW_IN_TAIL:
        return None
    return f"with {plural(trials, 'trial')}, fewer than {_FEW_IN_TAIL} lie beyond the level of {text}"


def doubts(result: Result, contract: Contract, principle: Principle) -> Iterator[Diagnostic]:
    """On a finite technical premium."""
    trials, paid, call = result.trials, result[contract.name], principle.call
    if trials == 1:
        return
    if not trials:
        if _leans_on_far_tail(paid, principle):
            message = (
                f"{call.text} gives weight to years rarer than one in a trillion, "
                f"so the technical premium of {contract.name} may be out by several percent"
            )
            yield warning("far-tail", message, "give the cover an annual limit, or use a milder distortion")
    elif not paid.mean:
        if Bounds().by_trial(contract.term) != 0:
            message = f"{contract.name} pays nothing in any of the {trials:,} trials, so its price is for no loss"
            yield warning("free-cover", message, _MORE)
    elif call.name == "cost_of_capital":
        level = call.numbers["level"]
        is_settled = (paid.exhaust_probability or 0) * trials >= _FEW_IN_TAIL or not call.numbers["rate"]
        if not is_settled and (cause := thin_tail(trials, level, f"{100 * level:.10g}%")):
            yield warning("thin-tail", f"{cause}, so the capital of {contract.name} rests on very few years", _MORE)
    elif not paid.exhaust_probability and _leans_on_worst_trial(paid, trials, principle):
        message = (
            f"over a tenth of the technical premium of {contract.name} is the loading of its one worst trial, "
            "so it is likely to be too low"
        )
        yield warning("thin-tail", message, _MORE)


def _leans_on_far_tail(paid: Outcome, principle: Principle) -> bool:
    if principle.distortion is None or principle.distortion(np.array([_REMOTE]))[0] <= _TELLING * (1 + 1e-9):
        return False
    return (paid.exhaust_probability or 0) < _REMOTE and bool(paid.sd)


def _leans_on_worst_trial(paid: Outcome, trials: int, principle: Principle) -> bool:
    """A distortion gives the worst trial all the weight of the worse years that the trials lack."""
    if principle.distortion is None or (law := paid.distribution()) is None:
        return False
    values, chances = law
    chance = np.minimum(chances[-1:], 1 / trials)
    loading = float(values[-1] * (principle.distortion(chance) - chance)[0])
    return loading > _MUCH * (paid.mean + (principle.margin(paid) or 0.0))
