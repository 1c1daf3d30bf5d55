"""The public way in: compile a contract, and run it."""

from __future__ import annotations

import html
import os
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

from helios_dsl.clauses import Compilation, compile_source
from helios_dsl.clauses.binding import bound, variants, without_errors
from helios_dsl.clauses.compiler import Override
from helios_dsl.clauses.includes import Wording
from helios_dsl.diagnostics import Diagnostic, HeliosError, Source, error, listed
from helios_dsl.files import read_source, source_from_text
from helios_dsl.terms.nodes import Term

if TYPE_CHECKING:
    from datetime import date

    from helios_dsl.models.model import LossModel
    from helios_dsl.results.result import Result

RUN_OPTIONS = (
    *("method", "trials", "seed", "step", "buckets", "threads", "backend", "client"),
    *("trend", "trend_to", "no_trend"),
)


class Program:
    """A compiled contract file. It is immutable, can be pickled, and is safe to share between threads."""

    __slots__ = ("_compilation",)

    def __init__(self, compilation: Compilation) -> None:
        self._compilation = without_errors(compilation)

    @property
    def tree(self) -> Mapping[str, Term]:
        """Each contract's typed tree. The nodes are for reading, and are not yet a stable interface."""
        return MappingProxyType({name: contract.term for name, contract in self._compilation.treaty.contracts.items()})

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each `let`; 25% is 0.25, and unlimited is infinity."""
        return self._compilation.treaty.parameter_values()

    def bind(self, /, **values: object) -> Program:
        """A new program with these values for its `let`s: numbers, or text such as "15M"."""
        return Program(bound(self._compilation, values))

    def explain(self) -> str:
        """Each contract in plain English, and its tree with each change of resolution."""
        from helios_dsl.analysis.explain.tree import explain

        return explain(self._compilation)

    def run(
        self,
        losses: object = None,
        *,
        method: Literal["auto", "simulate", "panjer", "fft", "convolution"] = "auto",
        trials: int | None = None,
        seed: int | None = None,
        step: float | None = None,
        buckets: int | None = None,
        threads: int | None = None,
        backend: Literal["auto", "numpy", "numexpr"] = "auto",
        client: Any = None,
        trend: float | str | None = None,
        trend_to: date | str | None = None,
        no_trend: str | Sequence[str] | None = None,
    ) -> Result:
        """Run on a loss table, a pandas, polars or Arrow table, or a loss model.

        A string names a `model` of the file, and None means its only one. `method`, `seed`, `step` and
        `buckets` are for models. `threads`, `backend` and `client`, a Dask client, change no figure.
        `trend`, a yearly rate, brings claims to the date `trend_to`: by default the middle of the period.
        It leaves alone the columns in `no_trend`.
        """
        from helios_dsl.analysis.checking import lints
        from helios_dsl.dispatch import RunOptions, run

        options = RunOptions(method, trials, seed, step, buckets, threads, backend, client)
        options = options._replace(thorough=None, trend=trend, trend_to=trend_to, no_trend=no_trend)
        return run(self._compilation, losses, options, lints(self._compilation))

    def sweep(self, losses: object = None, /, **arguments: Any) -> list[Result]:
        """A result for each value of a `let`, or each combination for several, from one pass over the losses.

        The other keywords are those of `run`. Each result's `parameters` says which values it is for.
        """
        from helios_dsl.analysis.checking import lints
        from helios_dsl.dispatch import RunOptions, run_all

        # A list is a `let`'s values, unless it is of columns for a `no_trend` that is no `let`.
        lists = {name for name, each in arguments.items() if _is_list(each)} - ({"no_trend"} - self.parameters.keys())
        values = {name: each for name, each in arguments.items() if name not in RUN_OPTIONS or name in lists}
        for name, each in values.items():
            if not _is_list(each):
                raise error(
                    "bad-option", f"{name} is {each!r}, not a list of values", f"write {name}=[...], or bind it"
                )
        options = RunOptions(**{name: each for name, each in arguments.items() if name not in values})
        return run_all(variants(self._compilation, values), losses, options, lints(self._compilation))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self._compilation.wording, self._compilation.overrides)

    def __repr__(self) -> str:
        return f"<Program: {listed(self.tree) or 'no contracts'}>"

    def _repr_html_(self) -> str:
        wording = self._compilation.wording.documents[0].source.text
        return f"<pre>{html.escape(wording)}</pre><hr><pre>{html.escape(self.explain())}</pre>"


def compile(text: str) -> Program:
    """Contract text as a program. An `include` is relative to the working folder."""
    return Program(compile_source(_source(text)))


def load(path: str | os.PathLike[str]) -> Program:
    """A contract file as a program."""
    if not isinstance(path, str | os.PathLike):
        raise error("bad-option", f"the path is of type {type(path).__name__}", "give a string or a pathlib.Path")
    return Program(compile_source(read_source(path)))


def check(text: str) -> list[Diagnostic]:
    """What `helios check` finds: errors, failed examples and lints. It raises nothing."""
    from helios_dsl.analysis.checking import check_compilation

    try:
        return list(check_compilation(compile_source(_source(text))))
    except HeliosError as refusal:
        return list(refusal.diagnostics)


def model(text: str) -> LossModel:
    """A loss model, such as "poisson(10) of lognormal(mu = 15.5, sigma = 1.5)"."""
    from helios_dsl.models.model import LossModel

    return LossModel.from_terms(compile_source(_source("")).model(_source(text).text))


def compilation_of(program: Program) -> Compilation:
    """For the parts of Helios that take a program from a user."""
    return program._compilation


def _source(text: str) -> Source:
    if not isinstance(text, str):
        message = f"the text is of type {type(text).__name__}"
        raise error("bad-option", message, "give a string; helios.load reads a file")
    return source_from_text(text, "<text>")


def _is_list(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str)


def _rebuilt(wording: Wording, overrides: Mapping[str, Override]) -> Program:
    return Program(Compilation(wording, overrides))
