"""The public way in: compile a contract, run it, and convert it."""

from __future__ import annotations

import html
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, SupportsFloat, TypeAlias, TypedDict, TypeVar

from helios_dsl.clauses import Compilation, compile_source
from helios_dsl.clauses.binding import bound, variants, without_errors
from helios_dsl.clauses.compiler import Override
from helios_dsl.clauses.includes import Wording, read_wording
from helios_dsl.diagnostics import Diagnostic, HeliosError, Source, did_you_mean, error, listed
from helios_dsl.files import DISK, DataFrame, FileReader, MappingReader, read_source, source_from_text
from helios_dsl.terms.nodes import Term

if TYPE_CHECKING:
    from datetime import date

    from helios_dsl.analysis.summaries import ContractSummary
    from helios_dsl.dispatch import Method
    from helios_dsl.engines.requests import Backend
    from helios_dsl.losses.event_table import EventTable
    from helios_dsl.losses.layout import LossSource
    from helios_dsl.models.model import LossModel
    from helios_dsl.results.result import Result

    # A string is a model, by name or written out, and None is the file's only one.
    LossInput: TypeAlias = LossSource | EventTable | LossModel | DataFrame | str | None

# The content of each file, by its path.
Files = Mapping[str, str | bytes]


class RunKeywords(TypedDict, total=False):
    """The keywords of `Program.run`, for the functions that pass them on."""

    method: Method
    trials: int | None
    seed: int | None
    step: float | None
    buckets: int | None
    threads: int | None
    backend: Backend
    client: Any
    trend: float | str | None
    trend_to: date | str | None
    no_trend: str | Sequence[str] | None


RUN_OPTIONS = tuple(RunKeywords.__annotations__)


_Value = TypeVar("_Value")


class _ReadOnly(Mapping[str, _Value]):
    """A read-only view of a dict. Unlike `MappingProxyType`, it can be pickled."""

    def __init__(self, values: dict[str, _Value]) -> None:
        self._values = values

    def __getitem__(self, name: str) -> _Value:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


class Program:
    """A compiled contract file. It is immutable, can be pickled, and is safe to share between threads."""

    __slots__ = ("_compilation",)

    def __init__(self, compilation: Compilation) -> None:
        self._compilation = without_errors(compilation)

    @property
    def tree(self) -> Mapping[str, Term]:
        """Each contract's typed tree. The nodes are for reading, and are not yet a stable interface."""
        return _ReadOnly({name: contract.term for name, contract in self._compilation.treaty.contracts.items()})

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each `let`; 25% is 0.25, and unlimited is infinity."""
        return self._compilation.treaty.parameter_values()

    @property
    def text(self) -> str:
        """The canonical wording, with includes and bound values taken in. Programs with equal text are equal."""
        from helios_dsl.analysis.canonical import canonical_text

        return canonical_text(self._compilation)

    @property
    def contracts(self) -> Mapping[str, ContractSummary]:
        """Each contract's main figures, by its name."""
        from helios_dsl.analysis.summaries import contract_summaries

        compilation = self._compilation
        return _ReadOnly(compilation.treaty.remembered("summaries", lambda: contract_summaries(compilation)))

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of the losses that its contracts name."""
        from helios_dsl.analysis.summaries import column_names

        return column_names(self._compilation)

    def to_dict(self) -> dict[str, Any]:
        """`text` as plain JSON, which `from_dict` reads."""
        from helios_dsl.analysis.canonical import canonical_json

        return canonical_json(self._compilation)

    def check(self) -> list[Diagnostic]:
        """What `helios check` finds, with the bound values."""
        from helios_dsl.analysis.checking import check_compilation

        return list(check_compilation(self._compilation))

    def bind(self, /, **values: SupportsFloat | str | Collection[SupportsFloat | str]) -> Program:
        """A new program with these values for its `let`s: numbers, or text such as "15M"."""
        return Program(bound(self._compilation, values))

    def explain(self) -> str:
        """Each contract in plain English, and its tree with each change of resolution."""
        from helios_dsl.analysis.explain.tree import explain

        return explain(self._compilation)

    def run(
        self,
        losses: LossInput = None,
        *,
        method: Method = "auto",
        trials: int | None = None,
        seed: int | None = None,
        step: float | None = None,
        buckets: int | None = None,
        threads: int | None = None,
        backend: Backend = "auto",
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

    def sweep(self, losses: LossInput = None, /, **arguments: Any) -> list[Result]:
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

    def __eq__(self, other: object) -> bool:
        return self.text == other.text if isinstance(other, Program) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        from helios_dsl.analysis.canonical import bound_values

        values = listed(bound_values(self._compilation))
        return f"<Program: {listed(self.tree) or 'no contracts'}{values and f', with {values}'}>"

    def _repr_html_(self) -> str:
        wording = self.text if self._compilation.overrides else self._compilation.wording.documents[0].source.text
        return f"<pre>{html.escape(wording)}</pre><hr><pre>{html.escape(self.explain())}</pre>"


def compile(text: str, *, files: Files | None = None) -> Program:
    """Contract text as a program. The files that it names are in the working folder or, with `files`, only there."""
    return Program(compile_source(source_of(text), reader_of(files)))


def from_dict(data: Mapping[str, object], *, files: Files | None = None) -> Program:
    """The JSON form as a program. A value in it is only ever a value. `files` is as for `compile`."""
    from helios_dsl.syntax.from_json import read_data

    return Program(Compilation(read_wording(read_data(data, "<data>"), reader_of(files))))


def load(path: str | os.PathLike[str]) -> Program:
    """A contract file as a program. One whose name ends in .json is in the JSON form."""
    return Program(compile_source(read_source(checked_path(path))))


def check(text: str, *, files: Files | None = None) -> list[Diagnostic]:
    """What `helios check` finds: errors, failed examples and lints. It raises nothing."""
    from helios_dsl.analysis.checking import check_compilation

    try:
        return list(check_compilation(compile_source(source_of(text), reader_of(files))))
    except HeliosError as refusal:
        return list(refusal.diagnostics)


def model(text: str, *, files: Files | None = None) -> LossModel:
    """A loss model, such as "poisson(10) of lognormal(mu = 15.5, sigma = 1.5)"."""
    from helios_dsl.models.model import LossModel

    return LossModel.from_terms(compile_source(source_of(""), reader_of(files)).model(source_of(text).text))


def compilation_of(program: Program) -> Compilation:
    """For the parts of Helios that take a program from a user."""
    if not isinstance(program, Program):
        message = f"the program is of type {type(program).__name__}"
        raise error("bad-option", message, "give what helios.compile or helios.load returns")
    return program._compilation


def check_keywords(function: str, options: Mapping[str, object]) -> None:
    for name in options.keys() - set(RUN_OPTIONS):
        hint = did_you_mean(name, RUN_OPTIONS, f"the others are {listed(RUN_OPTIONS)}")
        raise error("bad-option", f"{function} has no option `{name}`", hint)


def checked_path(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | os.PathLike):
        raise error("bad-option", f"the path is of type {type(path).__name__}", "give a string or a pathlib.Path")
    return os.fspath(path)


def reader_of(files: Files | None) -> FileReader:
    return DISK if files is None else MappingReader(files)


def source_of(text: str) -> Source:
    if not isinstance(text, str):
        message = f"the text is of type {type(text).__name__}"
        raise error("bad-option", message, "give a string; helios.load reads a file")
    return source_from_text(text, "<text>")


def _is_list(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str)


def _rebuilt(wording: Wording, overrides: Mapping[str, Override]) -> Program:
    return Program(Compilation(wording, overrides))


def format(text: str, *, files: Files | None = None) -> str:
    """The text as `helios fmt` lays it out. It raises the text's errors."""
    from helios_dsl.analysis.canonical import formatted

    return formatted(source_of(text), reader_of(files))


def import_oed(info: str | os.PathLike[str], scope: str | os.PathLike[str], *, lossy: bool = False) -> Program:
    """OED's reinsurance files as a program. Its `check()` and its runs say what was assumed or left out."""
    from helios_dsl import oed

    text, diagnostics = oed.import_oed(checked_path(info), checked_path(scope), lossy=lossy)
    wording = read_wording(Source("<imported>", text))
    return Program(Compilation(wording._replace(diagnostics=(*wording.diagnostics, *diagnostics))))


def export_oed(
    program: Program, folder: str | os.PathLike[str], *, rename: Mapping[str, str] | None = None, lossy: bool = False
) -> list[Diagnostic]:
    """Writes ri_info.csv and ri_scope.csv in the folder. Returns what was assumed or left out."""
    from helios_dsl import oed

    names = {} if rename is None else rename
    if not isinstance(names, Mapping) or not all(isinstance(each, str) for pair in names.items() for each in pair):
        raise error("bad-option", f"rename is {rename!r}", "give a dict of strings, such as {'line': 'LOB'}")
    return list(oed.export_oed(compilation_of(program), checked_path(folder), names, lossy=lossy))
