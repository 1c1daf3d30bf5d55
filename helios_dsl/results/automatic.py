"""`--method auto`: exact where it can be, and otherwise simulated, saying why."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.diagnostics import Diagnostic, HeliosError, note
from helios_dsl.engines.distribution.reach import OutOfReach
from helios_dsl.results.by_trial import TrialEvaluation, prepare_together
from helios_dsl.results.default_trials import (
    DEFAULT_TRIALS,
    FEWEST_IN_TAIL,
    FEWEST_TRIALS,
    affordable_trials,
    fewer_trials,
)
from helios_dsl.results.exact import ExactEvaluation, listed_measures
from helios_dsl.results.outcome import Evaluation, Maximum, Outcome
from helios_dsl.terms.outputs import Output

_FOLLOW_THE_SUBJECT = ("sd", "aep", "oep", "var", "tvar")


def automatic_evaluation(
    exact: ExactEvaluation, simulate: Callable[[int], TrialEvaluation], trials: int | None
) -> Evaluation:
    """`simulate` is called once at most, and only when a figure needs it. `trials` is the user's count."""
    count = affordable_trials(exact.model, [exact.treaty]) if trials is None else trials
    if (found := exact.first_out_of_reach()) is None:
        return _MostlyExact(exact, simulate, count, is_cut_short=trials is None and count < DEFAULT_TRIALS)
    name, fault = found
    unused = "; the grid given was not used" if exact.grid.is_given else ""
    message = f"the run was simulated: `{name}` has no exact mean, because {fault.cause}{unused}"
    simulation = simulate(count)
    for each in fewer_trials(exact.model, count) if trials is None else ():
        simulation.note_first(each)
    simulation.note_first(note("simulated", message, span=fault.span))
    prepare_together([(simulation, exact.contracts)])
    return simulation


class _MostlyExact:
    """An exact evaluation, with a simulation for the measures that are out of its reach."""

    def __init__(
        self, exact: ExactEvaluation, simulate: Callable[[int], Evaluation], trials: int, *, is_cut_short: bool
    ) -> None:
        self._exact = exact
        self.method, self.model, self.trials = exact.method, exact.model, None
        self._simulate = simulate
        self._trials = trials
        self._is_cut_short = is_cut_short
        # Where a contract depends on several totals, what needs trials is given the simulation's.
        self._has_trials = not exact.are_single
        self._bounds = Bounds(exact.treaty.period)
        self._refusals: list[Diagnostic] = []
        # For each cause, the amounts with a measure that was simulated because of it, and those measures.
        self._simulated: dict[str, dict[str, dict[str, None]]] = {}

    @cached_property
    def _simulation(self) -> Evaluation | None:
        """None if the model is too large to simulate, which must not cost the user the exact figures."""
        try:
            return self._simulate(self._trials)
        except HeliosError as refusal:
            if any(each.code != "limit-exceeded" for each in refusal.diagnostics):
                raise
            self._refusals = [each._replace(severity="note") for each in refusal.diagnostics]
            return None

    def simulation(self) -> Evaluation | None:
        return self._simulation if self._has_trials else None

    def outcome(self, name: str, output: Output, maximum: Maximum | None) -> Outcome:
        @cache
        def sampled() -> Outcome:
            return (self._simulation or self._simulate(self._trials)).outcome(name, output, maximum)

        def fallback(measure: str, arguments: Sequence[float], fault: OutOfReach) -> tuple[Any, Outcome] | None:
            if not fault.can_be_simulated or self._simulation is None:
                self._exact.lacks(name, measure, fault)
                return None
            if self._is_cut_short and self._trials < _trials_needed(measure, arguments):
                hint = f"a quick simulation has only {self._trials:,} trials, too few for that: give --trials for more"
                self._exact.lacks(name, measure, OutOfReach(fault.cause, fault.span, hint))
                return None
            self._simulated.setdefault(fault.cause, {}).setdefault(name, {})[measure] = None
            figure = _read(sampled(), measure, arguments)
            if output.role == "net" and measure in _FOLLOW_THE_SUBJECT and figure is not None:
                figure = self._beside_the_subject(output, measure, arguments, sampled())
            return figure, sampled()

        return self._exact.outcome(name, output, maximum, fallback, sampled if self._has_trials else None)

    @cached_property
    def _subjects(self) -> tuple[Outcome, Outcome]:
        """Exact, and on the simulated trials."""
        assert self._simulation is not None
        subject = "subject", self._exact.outputs["subject"], None
        return self._exact.outcome(*subject, lambda *_: None), self._simulation.outcome(*subject)

    def _beside_the_subject(self, output: Output, measure: str, arguments: Sequence[float], sampled: Outcome) -> float:
        """Sampling error in a heavy tail can dwarf what is ceded, and would put net above the exact subject."""
        net = _read(sampled, measure, arguments)
        bounds = [self._bounds.by_trial(each.term) for each in output.contracts if not each.protects_premium]
        if None in bounds or net < 0:
            return net
        exact, drawn = (_read(subject, measure, arguments) for subject in self._subjects)
        if exact is None or drawn is None or not math.isfinite(exact + drawn + net):
            return net
        most = float(sum(filter(None, bounds)))
        is_possible = abs(exact - net) <= most / 2 if measure == "sd" else exact - most <= net <= exact
        if is_possible:
            return net
        if measure in ("aep", "oep", "var"):
            # Between the two figures for the subject there may be a step, past which the trials cede another amount.
            curve = "oep" if measure == "oep" else "aep"
            place = [_nearest_return_period(getattr(self._subjects[1], curve), self._trials, drawn, exact)]
            net, drawn = (_read(each, curve, place) for each in (sampled, self._subjects[1]))
        return max(exact + net - drawn, 0.0)

    def notes(self) -> Sequence[Diagnostic]:
        found = [*self._exact.notes(), *self._refusals]
        if not self._simulated or self._simulation is None:
            return found
        trials = self._trials
        hint = "the count was cut to keep the run short: give --trials for more" if self._is_cut_short else None
        found += [
            note(
                "simulated-measure", f"simulated on {trials:,} trials: {listed_measures(names)}, because {cause}", hint
            )
            for cause, names in self._simulated.items()
        ]
        return list(dict.fromkeys([*found, *self._simulation.notes()]))


def _read(outcome: Outcome, measure: str, arguments: Sequence[float]) -> Any:
    found = getattr(outcome, measure)
    return found(*arguments) if callable(found) else found


def _nearest_return_period(curve: Callable[[float], float], trials: int, start: float, amount: float) -> float:
    """That of the trial nearest to an amount. Of several alike, it is the first to be met on the way from `start`."""

    def return_period(rank: int) -> float:
        # Half a rank keeps rounding from choosing a neighbour.
        return trials / max(rank - 0.5, 1)

    def distance(rank: int) -> float:
        return (amount - curve(return_period(rank))) * math.copysign(1, start - amount)

    ranks = range(1, trials + 1)[:: 1 if start > amount else -1]
    reached = bisect_left(ranks, -1e-9 * amount, key=distance)
    return return_period(min(ranks[max(reached - 1, 0) : reached + 1], key=lambda rank: abs(distance(rank))))


def _trials_needed(measure: str, arguments: Sequence[float]) -> int:
    if not arguments:
        return FEWEST_TRIALS
    years = arguments[0] if measure in ("aep", "oep") else 1 / min(arguments[0], 1 - arguments[0])
    return max(FEWEST_TRIALS, round(FEWEST_IN_TAIL * years))
