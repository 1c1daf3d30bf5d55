"""A run on a loss model by the distribution engine."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from numbers import Integral, Real

from helios_dsl import limits
from helios_dsl.diagnostics import Diagnostic, error, listed, note, warning
from helios_dsl.engines.distribution import panjer
from helios_dsl.engines.distribution.aggregate_cache import AggregateCache, SharedLaws
from helios_dsl.engines.distribution.cells import questions_in
from helios_dsl.engines.distribution.law import Grid
from helios_dsl.engines.distribution.measures import AmountMeasures
from helios_dsl.engines.distribution.reach import OutOfReach
from helios_dsl.engines.distribution.reduction import Reduction
from helios_dsl.models.model import LossModel
from helios_dsl.results.exact_outcome import ExactOutcome, Fallback
from helios_dsl.results.outcome import Maximum, Outcome
from helios_dsl.terms.nodes import Term, walk
from helios_dsl.terms.outputs import Output, outputs
from helios_dsl.terms.treaty import Treaty
from helios_dsl.text.numbers import exact

__all__ = ["ExactEvaluation", "SharedLaws"]

_WORDS = {each.lower(): each for each in ("SD", "AEP", "OEP", "VaR", "TVaR", "CTE")} | {
    "attach_probability": "chance of attaching",
    "exhaust_probability": "chance of exhaustion",
}
_STEPS = 1e-30, 1e30
# With more uncertain events than this, their mixed law is read from a table with few enough knots to matter.
_MANY_BETAS = 1_000
_MANY_CLAIMS = 10_000_000


class ExactEvaluation:
    """An `Evaluation`. Those that are given one `shared` reuse each other's laws, and vary smoothly with a term."""

    def __init__(
        self,
        treaty: Treaty,
        model: LossModel,
        method: str,
        step: float | None = None,
        buckets: int | None = None,
        shared: SharedLaws | None = None,
    ) -> None:
        self.method = method
        self.trials = None
        self.treaty = treaty
        self.model = model
        self.outputs = treaty.remembered("outputs", lambda: outputs(treaty))
        self.contracts = {name: each for name, each in self.outputs.items() if each.role == "contract"}
        self.grid = Grid(_checked_step(step), _checked_buckets(buckets), steady=shared is not None)
        self._shared = shared or SharedLaws()
        self._reductions: dict[AggregateCache, Reduction] = {}
        self._amounts: dict[tuple[str, Term], AmountMeasures] = {}
        self._notes: dict[object, Diagnostic] = {each: each for each in [*model.notes, *self._opening_notes()]}
        # For each cause, the amounts that lack a measure because of it, and those measures.
        self._missing: dict[tuple[str, str], dict[str, dict[str, None]]] = {}
        if treaty.risk_terms and any(source.events is not None for source in model.sources):
            raise error(
                "no-risks",
                "this term reads each risk, but an event loss table holds only each event's total",
                "use an `occurrence` term, or losses with a row for each risk",
                treaty.risk_terms[0],
            )

    def require_means(self) -> None:
        if (found := self.first_out_of_reach()) is not None:
            name, fault = found
            raise fault.refusal(self.method, f"the mean of `{name}`")

    def first_out_of_reach(self) -> tuple[str, OutOfReach] | None:
        """A contract whose very mean needs simulation, and why. Raises what is wrong with any of them."""
        found = None
        for name, output in self.contracts.items():
            try:
                if not (amount := self._amount(name, output)).is_single:
                    _ = amount.mean
            except OutOfReach as fault:
                fault.span = fault.span or output.contracts[0].span
                found = found or (name, fault)
        return found

    @property
    def are_single(self) -> bool:
        """Whether each contract is a payoff of one yearly total."""
        return all(self._amount(name, output).is_single for name, output in self.contracts.items())

    def outcome(
        self,
        name: str,
        output: Output,
        maximum: Maximum | None,
        fallback: Fallback | None = None,
        by_trial: Callable[[], Outcome] | None = None,
    ) -> ExactOutcome:
        amount = partial(self._amount, name)
        fallback = fallback or (lambda measure, _, fault: self.lacks(name, measure, fault))
        return ExactOutcome(name, output, maximum, amount, fallback, partial(self._warn, name), by_trial)

    def notes(self) -> Sequence[Diagnostic]:
        missing = [
            note("needs-simulation", f"{self.method} gives no {listed_measures(names)}, because {cause}", hint)
            for (cause, hint), names in self._missing.items()
        ]
        return [*self._notes.values(), *missing]

    def _amount(self, name: str, output: Output) -> AmountMeasures:
        if (name, output.annual) not in self._amounts:
            self._amounts[name, output.annual] = self._reduced(name, output)
        return self._amounts[name, output.annual]

    def _reduced(self, name: str, output: Output) -> AmountMeasures:
        reduction = self._reduction(output.annual)
        normal = reduction(output.annual)
        if output.role == "net" and (negative := reduction.is_negative(normal)) is not False:
            message = f"`{name}` {'is' if negative else 'may be'} negative in some years: more is ceded than is lost"
            hint = "look for contracts that overlap, or one that should be net of another"
            self._notes[name] = warning("negative-net", message, hint)
        return AmountMeasures(reduction.aggregates, normal, self.grid)

    def _reduction(self, root: Term) -> Reduction:
        terms = walk([root])
        questions = questions_in(terms)
        if questions:
            self._notes.update((each, each) for each in self._shared.kinds(self.model).check(terms))
        aggregates = self._shared.aggregates(self.model, self.treaty.period, questions, self.method)
        if aggregates not in self._reductions:
            self._reductions[aggregates] = Reduction(aggregates)
        return self._reductions[aggregates]

    def _warn(self, name: str, measure: str, code: str, fault: str, hint: str) -> None:
        # One grid spoils many figures alike, so a grid's fault is told once for each amount.
        key = (name, code) if self.grid.is_given else (name, code, measure)
        others = "; its other figures may be affected too" if code == "coarse-grid" else ""
        self._notes.setdefault(
            key, warning(code, f"the {measure} of `{name}` {fault}{others}", hint, about=(name, measure))
        )

    def lacks(self, name: str, measure: str, fault: OutOfReach) -> None:
        """Notes a measure that is out of reach, and refuses if it is the mean."""
        self._missing.setdefault((fault.cause, fault.hint), {}).setdefault(name, {})[measure] = None
        if measure == "mean":
            raise fault.refusal(self.method, f"the mean of `{name}`")

    def _opening_notes(self) -> list[Diagnostic]:
        found, sources = [], self.model.sources
        if self.method == "panjer" and not all(panjer.is_stable(source.counts) for source in sources):
            message = (
                "Panjer's recursion is unfit for binomial, fixed and tabled counts, so those sources use the transform"
            )
            found.append(note("unstable-recursion", message))
        if sum(source.counts.mean for source in sources) > _MANY_CLAIMS:
            message = f"past {_MANY_CLAIMS:,} claims a year the grid widens the total: a quantile may be off by its SD"
            found.append(warning("inexact", message, "rely on the means and SDs that have no yearly term"))
        betas = (source.events.betas for source in sources if source.events is not None)
        if any(each is not None and each.uncertain.sum() > _MANY_BETAS for each in betas):
            message = (
                f"with more than {_MANY_BETAS:,} uncertain events their mixed law is interpolated; "
                "the error estimates leave that out"
            )
            found.append(note("interpolated-events", message, "figures with no yearly term have exact means"))
        return found


def listed_measures(names: Mapping[str, Mapping[str, None]]) -> str:
    """Lists measures by amount, taking together the amounts that have the same ones."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, measures in names.items():
        groups.setdefault(tuple(_WORDS.get(each, each) for each in measures), []).append(f"`{name}`")
    return "; ".join(f"{', '.join(words)} of {listed(members)}" for words, members in groups.items())


def _checked_step(step: object) -> Fraction | None:
    if step is None:
        return None
    if isinstance(step, bool) or not isinstance(step, Real) or not _STEPS[0] <= float(step) <= _STEPS[1]:
        hint = f"give an amount from {_STEPS[0]:g} to {_STEPS[1]:g}, or leave it out"
        raise error("bad-option", f"the step is {step!r}", hint)
    return step if isinstance(step, Fraction) else exact(float(step))


def _checked_buckets(buckets: object) -> int | None:
    if buckets is None:
        return None
    if isinstance(buckets, bool) or not isinstance(buckets, Integral) or int(buckets) < 2:
        raise error("bad-option", f"the number of buckets is {buckets!r}", "give a whole number, 2 or more")
    if int(buckets) > limits.BUCKETS:
        message = f"{int(buckets):,} buckets are past the limit of {limits.BUCKETS:,}"
        raise error("limit-exceeded", message, "give fewer, or leave it out")
    return int(buckets)
