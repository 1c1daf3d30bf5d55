"""`--method auto`: exact where it can be, and otherwise simulated, saying why."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import attrs

from helios_dsl.diagnostics import Diagnostic, HeliosError, note
from helios_dsl.engines.distribution.reach import OutOfReach
from helios_dsl.models.model import LossModel
from helios_dsl.results.by_trial import TrialEvaluation
from helios_dsl.results.exact import ExactEvaluation, SharedLaws, measures_of
from helios_dsl.results.outcome import Evaluation, Outcome
from helios_dsl.terms.build import annual
from helios_dsl.terms.outputs import Output
from helios_dsl.terms.treaty import Treaty


def automatic_evaluation(
    treaty: Treaty,
    model: LossModel,
    simulate: Callable[[], TrialEvaluation],
    step: float | None = None,
    buckets: int | None = None,
    shared: SharedLaws | None = None,
) -> Evaluation:
    """`simulate` is called once at most, and only when a figure needs it."""
    exact = ExactEvaluation(treaty, model, "fft", step, buckets, shared)
    contracts = {
        name: Output("contract", contract.term, annual(contract.term), (contract,))
        for name, contract in treaty.contracts.items()
    }
    if (found := exact.first_out_of_reach(contracts)) is None:
        return _MostlyExact(exact, simulate)
    name, fault = found
    unused = "; the grid given was not used" if step is not None or buckets is not None else ""
    message = f"the run was simulated: `{name}` has no exact law, because {fault.cause}{unused}"
    simulation = simulate()
    simulation.note_first(note("simulated", message, span=fault.span))
    return simulation


class _MostlyExact:
    def __init__(self, exact: ExactEvaluation, simulate: Callable[[], Evaluation]) -> None:
        self._exact = exact
        self._simulate = simulate
        self._refusals: list[Diagnostic] = []
        # For each cause, the amounts with a measure that was simulated because of it, and those measures.
        self._simulated: dict[str, dict[str, dict[str, None]]] = {}

    @cached_property
    def _simulation(self) -> Evaluation | None:
        """None if the model is too large to simulate, which must not cost the user the exact figures."""
        try:
            return self._simulate()
        except HeliosError as refusal:
            if any(each.code != "limit-exceeded" for each in refusal.diagnostics):
                raise
            self._refusals = [attrs.evolve(each, severity="note") for each in refusal.diagnostics]
            return None

    @property
    def method(self) -> str:
        return self._exact.method

    @property
    def model(self) -> LossModel:
        return self._exact.model

    @property
    def trials(self) -> None:
        return None

    def prepare(self, outputs: Mapping[str, Output]) -> None:
        self._exact.first_out_of_reach(outputs)

    def outcome(self, name: str, output: Output, maximum: Fraction | None) -> Outcome:
        sampled: list[Outcome] = []

        def fallback(measure: str, fault: OutOfReach) -> Outcome | None:
            if not fault.can_be_simulated or self._simulation is None:
                self._exact.lacks(name, measure, fault)
                return None
            if not sampled:
                sampled.append(self._simulation.outcome(name, output, maximum))
            self._simulated.setdefault(fault.cause, {}).setdefault(name, {})[measure] = None
            return sampled[0]

        return self._exact.outcome(name, output, maximum, fallback)

    def notes(self) -> Sequence[Diagnostic]:
        found = [*self._exact.notes(), *self._refusals]
        if not self._simulated or self._simulation is None:
            return found
        trials = self._simulation.trials
        found += [
            note("simulated-measure", f"simulated on {trials:,} trials: {measures_of(names)}, because {cause}")
            for cause, names in self._simulated.items()
        ]
        return list(dict.fromkeys([*found, *self._simulation.notes()]))
