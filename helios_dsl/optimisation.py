"""Sweeps and searches, joined to the engines that run their structures."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from helios_dsl.analysis.checking import lints
from helios_dsl.clauses import Compilation
from helios_dsl.diagnostics import error, listed
from helios_dsl.dispatch import RunOptions, loss_source, model_named, run_all
from helios_dsl.models.model import LossModel
from helios_dsl.models.simulation import DEFAULT_SEED
from helios_dsl.pricing.optimum import Question, optimum
from helios_dsl.pricing.principles import read_principle
from helios_dsl.pricing.ranges import axes_from
from helios_dsl.pricing.structure import read_constraint, read_objective
from helios_dsl.pricing.tables import study_tables
from helios_dsl.pricing.variants import VariantRunner
from helios_dsl.program import Program, RunKeywords, check_keywords, compilation_of
from helios_dsl.results.result import Result
from helios_dsl.results.summary import LEVELS
from helios_dsl.results.tables import Exhibit

if TYPE_CHECKING:
    from helios_dsl.program import LossInput


class Optimum(Exhibit):
    """What `optimise` returns."""

    @property
    def best(self) -> dict[str, float]:
        """The value of each varied `let`, ready for `program.bind(**best)`."""
        return best_values(self._summary)

    @property
    def objective(self) -> float:
        return float(self._summary["objective"])

    def __repr__(self) -> str:
        return f"<Optimum: {listed(f'{name} = {x:,.10g}' for name, x in self.best.items())}>"


def optimise(
    program: Program,
    losses: "LossInput" = None,
    *,
    vary: Mapping[str, object],
    minimise: str,
    price: str | None = None,
    subject_to: str | Sequence[str] = (),
    **options: Unpack[RunKeywords],
) -> Optimum:
    """The values of `let`s that make an objective least, such as "tvar(99%)".

    `vary` gives each a tuple (low, high), a list of values, or text such as "0..5M". `price` is a premium principle,
    and `subject_to` holds limits such as "premium <= 5M". The other keywords are those of `Program.run`.
    """
    check_keywords("optimise", options)
    compilation = compilation_of(program)
    limits = [subject_to] if isinstance(subject_to, str) else subject_to
    principle = None if price is None else read_principle(price)
    question = Question(principle, read_objective(minimise), [*map(read_constraint, limits)], LEVELS)
    runner = runner_for(compilation, vary, losses, RunOptions(**options), searching=True)
    return Optimum(optimum(runner, question), study_tables)


def best_values(study: Mapping[str, Any]) -> dict[str, float]:
    """The `let`s of a search's best structure. A sweep has none."""
    return {name: float("inf" if x == "unlimited" else x) for name, x in study.get("best", {}).items()}


def runner_for(
    compilation: Compilation, vary: Mapping[str, object], losses: object, options: RunOptions, *, searching: bool
) -> VariantRunner:
    """What runs a study's structures. A search needs the same losses for each, and on a model one grid too."""
    axes, notes = axes_from(compilation, vary), lints(compilation)
    named = losses if isinstance(losses, str) else None
    model = model_named(compilation, named) if losses is None or named is not None else None
    source = loss_source(losses, options) if model is None else LossModel.from_terms(model)
    is_automatic = options.method == "auto" and isinstance(source, LossModel)
    if searching and isinstance(source, LossModel) and options.method != "simulate":
        from helios_dsl.results.exact import SharedLaws

        options = options._replace(shared=SharedLaws())

    def run(compilations: Sequence[Compilation], method: Any) -> list[Result]:
        own: object = source
        if model is not None and any(model_named(each, named) != model for each in compilations):
            if searching:
                message = "a `let` that varies changes the loss model, which the cedant cannot choose"
                raise error("bad-option", message, "vary the terms of the contracts; a sweep may vary the model")
            own = named
        grid: dict[str, Any] = {"step": None, "buckets": None} if is_automatic and method == "simulate" else {}
        return run_all(compilations, own, options._replace(method=method, **grid), notes)

    seed = DEFAULT_SEED if options.seed is None else options.seed
    return VariantRunner(compilation, axes, run, "fft" if is_automatic else options.method, seed, is_automatic)
