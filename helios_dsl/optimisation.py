"""Sweeps and searches, joined to the engines that run their structures."""

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from helios_dsl.analysis.checking import lints
from helios_dsl.clauses import Compilation
from helios_dsl.diagnostics import Diagnostic, error, listed
from helios_dsl.dispatch import RunOptions, model_named, run_all
from helios_dsl.losses.event_table import EventTable
from helios_dsl.models.model import LossModel
from helios_dsl.models.simulation import DEFAULT_SEED
from helios_dsl.pricing.objectives import read_constraint, read_objective
from helios_dsl.pricing.optimum import Question, optimum
from helios_dsl.pricing.principles import read_principle
from helios_dsl.pricing.ranges import axes_from
from helios_dsl.pricing.tables import study_tables
from helios_dsl.pricing.variants import VariantRunner
from helios_dsl.program import Program, RunKeywords, check_keywords, compilation_of
from helios_dsl.results.result import Result
from helios_dsl.results.summary import LEVELS
from helios_dsl.results.tables import as_html, as_text

if TYPE_CHECKING:
    from helios_dsl.program import LossInput


class Optimum:
    """What `optimise` returns."""

    def __init__(self, study: Mapping[str, Any]) -> None:
        self._study = study

    @property
    def best(self) -> dict[str, float]:
        """The value of each varied `let`, ready for `program.bind(**best)`."""
        return {name: float("inf" if x == "unlimited" else x) for name, x in self._study["best"].items()}

    @property
    def objective(self) -> float:
        return float(self._study["objective"])

    @property
    def notes(self) -> list[str]:
        return list(self._study["notes"])

    def to_dict(self) -> dict[str, Any]:
        """What `helios optimise --format json` prints, with the whole curve."""
        return copy.deepcopy(dict(self._study))

    def __repr__(self) -> str:
        return f"<Optimum: {listed(f'{name} = {x:,.10g}' for name, x in self.best.items())}>"

    def __str__(self) -> str:
        return "\n\n".join([as_text(study_tables(self._study)), *self.notes])

    def _repr_html_(self) -> str:
        return as_html(study_tables(self._study), self.notes)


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
    runner = bench_for(compilation, vary, losses, RunOptions(**options), lints(compilation), searching=True)
    return Optimum(optimum(runner, question))


def bench_for(
    compilation: Compilation,
    vary: Mapping[str, object],
    losses: object,
    options: RunOptions,
    notes: Sequence[Diagnostic] = (),
    *,
    searching: bool = False,
) -> VariantRunner:
    """A search needs the same losses for every structure, and on a model one grid too."""
    axes = axes_from(compilation, vary)
    named = losses if isinstance(losses, str) else None
    model = model_named(compilation, named) if losses is None or named is not None else None
    source = _read_once(losses, options) if model is None else LossModel.from_terms(model)
    is_automatic = options.method == "auto" and isinstance(source, LossModel)
    if searching and isinstance(source, LossModel) and options.method != "simulate":
        from helios_dsl.results.exact import SharedLaws

        options = options._replace(shared=SharedLaws())

    def run(compilations: Sequence[Compilation], method: Any) -> list[Result]:
        own = source
        if model is not None and any(model_named(each, named) != model for each in compilations):
            if searching:
                message = "a `let` that varies changes the loss model, which the cedant cannot choose"
                raise error("bad-option", message, "vary the terms of the contracts; a sweep may vary the model")
            own = named
        grid: dict[str, Any] = {"step": None, "buckets": None} if is_automatic and method == "simulate" else {}
        return run_all(compilations, own, options._replace(method=method, **grid), notes)

    seed = DEFAULT_SEED if options.seed is None else options.seed
    return VariantRunner(compilation, axes, run, "fft" if is_automatic else options.method, seed, is_automatic)


def _read_once(losses: Any, options: RunOptions) -> object:
    is_frame = type(losses).__module__.partition(".")[0] in ("pandas", "polars", "pyarrow")
    if is_frame or hasattr(losses, "__arrow_c_stream__"):
        from helios_dsl.losses.reading import read_losses

        losses = read_losses(losses, trials=options.trials if options.method == "auto" else None)
    return LossModel.from_events(losses) if isinstance(losses, EventTable) else losses
