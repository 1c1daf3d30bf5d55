"""`helios.portfolio`, and the book that it returns."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn, get_args

import numpy as np

from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.checking import lints
from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import Diagnostic, did_you_mean, error, listed, plural
from helios_dsl.diagnostics.notes import note_text
from helios_dsl.dispatch import RunOptions, run
from helios_dsl.engines.requests import settings_from
from helios_dsl.engines.series import Series
from helios_dsl.losses.table import Losses
from helios_dsl.losses.trials import checked_count
from helios_dsl.models.model import LossModel
from helios_dsl.models.simulation import DEFAULT_SEED, checked_seed
from helios_dsl.portfolios import recoveries
from helios_dsl.portfolios.assembly import Assembly
from helios_dsl.portfolios.holdings import BOOK, Basis, Faults, Holding, Position
from helios_dsl.portfolios.listing import Listing, read_listing
from helios_dsl.portfolios.notes import notes_on_book
from helios_dsl.portfolios.outcomes import BookOutcome
from helios_dsl.portfolios.passes import Depth, Pass, Runner
from helios_dsl.portfolios.reading import checked_reading, with_reading_hint
from helios_dsl.portfolios.sources import SourceReader
from helios_dsl.portfolios.sparse import SparseSeries
from helios_dsl.portfolios.tables import book_tables
from helios_dsl.portfolios.tail import BookTail
from helios_dsl.program import Program, compilation_of
from helios_dsl.results.outcome import Outcome, checked_level
from helios_dsl.results.result import Result, UnknownResultError
from helios_dsl.results.summary import LEVELS, RETURN_PERIODS
from helios_dsl.results.tables import Exhibit
from helios_dsl.results.writing import write_table
from helios_dsl.terms.calendar import years_in
from helios_dsl.terms.nodes import Resolution
from helios_dsl.terms.outputs import outputs
from helios_dsl.text.currencies import codes_for

# A part of the file that `write` makes holds about so many amounts.
_AMOUNTS_WRITTEN = 1 << 23


class Book(Mapping[str, Outcome]):
    """Each holding by its name; then `book`, their sum; then a retrocession's contracts, `ceded` and `net`."""

    def __init__(self, assembly: Assembly, runner: Runner, retro: Program | None, before: "Book | None" = None) -> None:
        self._assembly, self._runner, self._retro = assembly, runner, retro
        self._retro_names = _retro_names(retro, assembly)
        # A book that has grown from another on the same trials goes on from its sums.
        before = before if before and before._assembly.passes[0] is assembly.passes[0] else None
        new = assembly.passes[len(before._assembly.passes) if before else 0 :]
        self._homes: dict[str, Pass] = (before._homes if before else {}) | {
            position.name: each for each in new for position in each.positions
        }
        self._total: Floats = before._total.copy() if before else np.zeros(self.trials)
        self._gross: Floats = before._gross.copy() if before else np.zeros(self.trials)
        for name in list(assembly.positions)[len(before._homes) if before else 0 :]:
            self._measured(name).add_to(self._total)
        for each in new:
            each.figures.gross.add_to(self._gross)
        finest = Resolution.OCCURRENCE if assembly.basis == "loss" else Resolution.TRIAL
        resolutions = (position.output.term.resolution for each in new for position in each.positions)
        self._resolution: Resolution = max([before._resolution if before else finest, *resolutions])
        self._tails: dict[float, BookTail] = {}

    def __getitem__(self, name: str) -> Outcome:
        if name in self._homes:
            return self._holding(self._assembly.positions[name])
        if name == BOOK:
            return self._whole
        if name in self._retro_names and self._retro_result:
            return self._retro_result[name]
        hint = did_you_mean(str(name), self, f"the results are {listed(self)}")
        raise UnknownResultError(error("unknown-name", f"there is no result `{name}`", hint).diagnostics)

    def __contains__(self, name: object) -> bool:
        return name in self._homes or name == BOOK or name in self._retro_names

    def __iter__(self) -> Iterator[str]:
        return iter([*self._assembly.positions, BOOK, *self._retro_names])

    def __len__(self) -> int:
        return len(self._homes) + 1 + len(self._retro_names)

    @property
    def holdings(self) -> tuple[Holding, ...]:
        return tuple(each.holding for each in self._assembly.positions.values())

    @property
    def trials(self) -> int:
        return self._assembly.trials.size

    @property
    def term_years(self) -> int:
        """How many contract years make a trial."""
        return self._assembly.years

    @property
    def currency(self) -> str | None:
        return next((codes[0] for x in self._assembly.currencies if len(codes := codes_for(x.spelled)) == 1), None)

    @cached_property
    def losses(self) -> Losses:
        """The recoveries as a loss table, with a row for each holding in each occurrence: what a retrocession reads."""
        self._runner.run(self._assembly.passes, Depth.OCCURRENCES)
        return recoveries.as_losses(self._assembly)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """Notes and warnings about the book, and about the measures asked for so far."""
        retro = self._retro_result
        has_oep, has_losses = "_largest" in vars(self), "losses" in vars(self)
        doubts = self._joins.doubts if has_losses or "_joins" in vars(self) else ()
        found = notes_on_book(self._assembly, retro, doubts, has_oep=has_oep, has_losses=has_losses)
        return tuple(map(with_reading_hint, found))

    @property
    def notes(self) -> list[str]:
        return [note_text(diagnostic) for diagnostic in self.diagnostics]

    def contributions(self, level: float, names: Iterable[str] | None = None) -> dict[str, float]:
        """Each holding's mean in the book's worst trials. They add up to its TVaR. `names` asks for only some."""
        return self._by_holding(BookTail.contribution, level, names)

    def marginals(self, level: float, names: Iterable[str] | None = None) -> dict[str, float]:
        """For each holding, the book's TVaR less that of the book without it. `names` asks for only some."""
        return self._by_holding(BookTail.marginal, level, names)

    def added(self, *holdings: Holding) -> "Book":
        """A new book with these too. Only they are run, unless a table of theirs changes the book's trials."""
        assembly = self._assembly.extended(Listing([(each, None) for each in holdings]), Faults())
        self._runner.run(assembly.passes, Depth.TOTALS)
        return Book(assembly, self._runner, self._retro, self)

    def to_dict(
        self, return_periods: Sequence[float] = RETURN_PERIODS, levels: Sequence[float] = LEVELS, by: str | None = None
    ) -> dict[str, Any]:
        """What `helios portfolio --format json` prints. `by` is an attribute of the holdings."""
        from helios_dsl.portfolios.summary import book_summary

        self._runner.run(self._assembly.passes, Depth.OCCURRENCES if self._retro else Depth.SUMMARY)
        return book_summary(self, self._retro_result, return_periods, levels, by)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write each result's amount in every trial as CSV, Parquet or a workbook."""
        trials, step = self._assembly.trials, _AMOUNTS_WRITTEN // len(self) + 1
        columns: dict[str, Series] = {"trial": trials.labels()}
        columns |= {name: self._measured(name) if name in self._homes else self[name].values for name in self}
        columns |= {} if trials.weights is None else {"trial.weight": trials.weights}
        parts = (slice(start, start + step) for start in range(0, trials.size, step))
        write_table(path, ({name: series[part] for name, series in columns.items()} for part in parts))

    def __reduce__(self) -> NoReturn:
        hint = "store its `to_dict()`, or pickle its `holdings` and give them to helios.portfolio again"
        raise error("bad-option", "a book cannot be pickled", hint)

    def __repr__(self) -> str:
        return f"<Book: {plural(len(self._homes), 'holding')}, {plural(self.trials, 'trial')}>"

    def __str__(self) -> str:
        return str(Exhibit(self.to_dict(), book_tables))

    def _repr_html_(self) -> str:
        return Exhibit(self.to_dict(), book_tables)._repr_html_()

    def _measured(self, name: str) -> SparseSeries:
        return self._homes[name].figures.holdings[name].series["measured"]

    def _by_holding(
        self, measure: Callable[[BookTail, SparseSeries], float], level: float, names: Iterable[str] | None
    ) -> dict[str, float]:
        chosen = list(self._assembly.positions if names is None else [names] if isinstance(names, str) else names)
        for name in (each for each in chosen if each not in self._homes):
            hint = did_you_mean(str(name), self._homes, f"the holdings are {listed(self._homes)}")
            raise error("unknown-name", f"there is no holding `{name}`", hint)
        if self._whole.tvar(checked_level(level)) == math.inf:
            # No sample can say how an infinite mean is shared.
            return dict.fromkeys(chosen, math.nan)
        if level not in self._tails:
            self._tails[level] = BookTail(self._whole, level, self._gross, self._assembly.trials.weights)
        return {name: measure(self._tails[level], self._measured(name)) for name in chosen}

    def _holding(self, position: Position) -> BookOutcome:
        """It is made afresh each time, so that a book of thousands does not come to hold every trial of each."""
        home, is_loss = self._homes[position.name], self._assembly.basis == "loss"
        resolution = position.output.term.resolution if is_loss else Resolution.TRIAL

        def summarised(key: str) -> SparseSeries:
            self._runner.run([home], Depth.SUMMARY)
            return home.figures.holdings[position.name].series[key]

        def limited() -> tuple[Series, float] | None:
            output, treaty = position.output, position.treaty
            most = treaty.remembered("bounds", lambda: Bounds(treaty.period)).by_trial(output.base) if is_loss else None
            return None if most is None else (summarised("base"), float(most) * position.share)

        held, totals, gross = {home: [position]}, self._measured(position.name), home.figures.gross
        return BookOutcome(
            position.name, resolution, self._assembly, held, totals, gross, lambda: summarised("largest"), limited
        )

    @cached_property
    def _whole(self) -> BookOutcome:
        held = {each: each.positions for each in self._assembly.passes}
        return BookOutcome(
            BOOK, self._resolution, self._assembly, held, self._total, self._gross, lambda: self._largest
        )

    @cached_property
    def _largest(self) -> Floats | None:
        self._runner.run(self._assembly.passes, Depth.SUMMARY)
        return None if recoveries.unmatched_holdings(self._assembly) else self._joins.largest

    @cached_property
    def _joins(self) -> recoveries.Joins:
        return recoveries.joins_of(self._assembly)

    @cached_property
    def _retro_result(self) -> Result | None:
        if self._retro is None:
            return None
        compilation, options = compilation_of(self._retro), RunOptions(threads=self._assembly.reader.threads)
        quiet = ("grouped-rows", "term-trials", "few-trials")
        return run(compilation, self.losses, options._replace(quiet=quiet), lints(compilation))


def assembly_of(book: Book) -> Assembly:
    """For its summary and its report."""
    return book._assembly


def files_of(book: Book) -> list[str]:
    """The paths of the contracts and the losses that it read."""
    programs = [*(each.program for each in book.holdings), *filter(None, [book._retro])]
    paths = [document.source.name for each in programs for document in compilation_of(each).wording.documents]
    for source in book._assembly.sources.values():
        if isinstance(source.origin.given, os.PathLike):
            paths.append(os.fspath(source.origin.given))
        elif isinstance(source.losses, LossModel):
            paths += source.losses.files
    return list(dict.fromkeys(paths))


def portfolio(
    holdings: Iterable[Holding] | str | os.PathLike[str],
    *,
    trials: int | None = None,
    seed: int | None = None,
    basis: Basis = "loss",
    retro: Program | None = None,
    threads: int | None = None,
    client: Any = None,
    reading: Mapping[str, Any] | None = None,
) -> Book:
    """Run a reinsurer's holdings on the same trials, and add them up. A path is that of a table which lists them.

    `basis="result"` measures the negative of the reinsurer's result in place of recoveries. `retro` is run on the
    book's recoveries. `reading` has keywords of `read_losses`, for the tables that are given by their paths.
    """
    options = RunOptions(trials=trials, seed=seed, threads=threads, client=client)
    return run_book(holdings, basis, retro, options, checked_reading({} if reading is None else reading))


def run_book(
    holdings: Iterable[Holding] | str | os.PathLike[str],
    basis: Basis,
    retro: Program | None,
    options: RunOptions,
    reading: Mapping[str, Any],
) -> Book:
    """With `options.thorough`, the first pass over the losses finds all that a summary needs."""
    if basis not in get_args(Basis):
        raise error("bad-option", f"the basis is {basis!r}", "give loss or result")
    runner = Runner(basis, settings_from(options.threads, "auto", options.client, options.progress))
    trials = None if options.trials is None else checked_count(options.trials)
    seed, faults = checked_seed(DEFAULT_SEED if options.seed is None else options.seed), Faults()
    if isinstance(holdings, str | os.PathLike):
        folder, listing = os.path.dirname(holdings), read_listing(os.fspath(holdings), faults)
    elif isinstance(holdings, Iterable):
        folder, listing = "", Listing([(each, None) for each in holdings])
    else:
        raise error("bad-option", f"the holdings are of type {type(holdings).__name__}", "give a list of them")
    reader = SourceReader(trials, seed, options.threads, folder, reading, options.progress)
    assembly = Assembly(basis, reader).extended(listing, faults)
    _retro_names(retro, assembly)
    runner.run(assembly.passes, Depth.OCCURRENCES if retro else Depth.SUMMARY if options.thorough else Depth.TOTALS)
    return Book(assembly, runner, retro)


def _retro_names(retro: Program | None, assembly: Assembly) -> list[str]:
    """The results that it adds, if it suits the book."""
    if retro is None:
        return []
    treaty = compilation_of(retro).treaty
    if (years := years_in(treaty.period)) != assembly.years:
        message = f"the retrocession's period is {plural(years, 'year')}, but the book's is {assembly.years}"
        raise error("bad-period", message, "give it a period as long as that of the holdings")
    if not treaty.contracts:
        raise error("no-contract", "the retrocession has no contract", "add one, such as `occurrence 10M xs 5M`")
    every = treaty.remembered("outputs", lambda: outputs(treaty))
    names = [name for name, output in every.items() if output.role in ("contract", "ceded", "net")]
    if shared := [f"`{name}`" for name in names if name in assembly.positions or name in (BOOK, "trial")]:
        raise error("defined-twice", f"the book and the retrocession both have {listed(shared)}", "rename one")
    return names
