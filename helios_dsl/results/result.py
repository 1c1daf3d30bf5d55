"""What a run returns."""

import os
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.diagnostics import Diagnostic, HeliosError, Span, did_you_mean, error, listed, note, plural, warning
from helios_dsl.diagnostics.notes import Note, note_text, notes_from, published
from helios_dsl.engines.requests import Want
from helios_dsl.engines.series import chunks
from helios_dsl.results.by_trial import TrialEvaluation
from helios_dsl.results.outcome import Evaluation, Outcome, PartlySimulated
from helios_dsl.results.summary import (
    LEVELS,
    RETURN_PERIODS,
    SUMMARISED,
    beyond_the_data,
    bounds_not_found,
    finer_net_measures,
    levels_beyond,
    measure_key,
    measures_of,
    name_before,
    term_keys,
)
from helios_dsl.results.tables import Exhibit, summary_tables, trial_word
from helios_dsl.results.trial_cache import KeptTrials
from helios_dsl.terms.build import annual
from helios_dsl.terms.calendar import years_in
from helios_dsl.terms.nodes import Combine, Resolution, Subject, Term, walk
from helios_dsl.terms.outputs import Output, before_annual_covers, outputs
from helios_dsl.terms.treaty import Treaty

if TYPE_CHECKING:
    import pyarrow as pa

    from helios_dsl.results.detail import TrialDetail

FORMAT = 1


class UnknownResultError(HeliosError, KeyError):
    pass


def _maximum(bounds: Bounds, term: Term, lock: threading.Lock) -> Fraction | None:
    with lock:
        return bounds.by_trial(term)


class Result(Mapping[str, Outcome]):
    """Each amount of a run by name: `subject`, each contract, `ceded`, `net`, and `NAME.commission` and the like."""

    def __init__(
        self,
        treaty: Treaty,
        evaluation: Evaluation,
        notes: Iterable[Diagnostic] = (),
        seed: int | None = None,
        quiet: Collection[str] = (),
        *,
        again: Callable[[Treaty], Evaluation] | None = None,
    ) -> None:
        """`again` makes an evaluation by laws once more, and is pickled in its place."""
        self._again = again
        self._treaty = treaty
        self._evaluation = evaluation
        self._outputs = treaty.remembered("outputs", lambda: outputs(treaty))
        self._notes = tuple(notes)
        self._seed = seed
        self._quiet = quiet
        self._outcomes: dict[str, Outcome] = {}
        self._bounds = treaty.remembered("bounds", lambda: Bounds(treaty.period))
        self._lock = threading.Lock()

    def __getitem__(self, name: str) -> Outcome:
        if name not in self._outputs:
            hint = did_you_mean(str(name), self._outputs, f"the results are {listed(self._outputs)}")
            raise UnknownResultError(error("unknown-name", f"there is no result `{name}`", hint).diagnostics)
        with self._lock:
            if name not in self._outcomes:
                output = self._outputs[name]
                capped = output.role in ("contract", "ceded")
                maximum = partial(_maximum, self._bounds, output.base, self._lock) if capped else None
                self._outcomes[name] = self._evaluation.outcome(name, output, maximum)
            return self._outcomes[name]

    def __contains__(self, name: object) -> bool:
        return name in self._outputs

    def __iter__(self) -> Iterator[str]:
        return iter(self._outputs)

    def __len__(self) -> int:
        return len(self._outputs)

    @property
    def method(self) -> str:
        """`table`, `simulate`, `panjer`, `fft` or `convolution`."""
        return self._evaluation.method

    @property
    def trials(self) -> int | None:
        return self._evaluation.trials

    @property
    def term_years(self) -> int:
        """How many contract years make a trial."""
        return years_in(self._treaty.period)

    @property
    def currency(self) -> str | None:
        return self._treaty.currency

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each `let` in this run; 25% is 0.25, and unlimited is infinity."""
        return self._treaty.parameter_values()

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """Notes and warnings about the run, and about the measures asked for so far."""
        found = [*self._notes, *self._net_doubts(), *self._contract_notes(), *self._evaluation.notes()]
        return tuple(each for each in dict.fromkeys(found) if each.code not in self._quiet)

    @property
    def notes(self) -> list[str]:
        return [note_text(diagnostic) for diagnostic in self.diagnostics]

    def to_dict(
        self, return_periods: Sequence[float] = RETURN_PERIODS, levels: Sequence[float] = LEVELS
    ) -> dict[str, Any]:
        """What `helios run --format json` prints."""
        if not (isinstance(return_periods, Iterable) and isinstance(levels, Iterable)):
            raise error("bad-option", "the return periods and levels must be lists", "write to_dict([200], [0.995])")
        return published(summary_of(self, return_periods, levels))

    def write(
        self, path: str | os.PathLike[str], per: Literal["trial", "year", "occurrence", "row"] = "trial"
    ) -> list[str]:
        """Write every trial's amounts as CSV, Parquet or a workbook. Returns notes on what was allocated."""
        return list(map(str, detail_of(self, "writing").write(path, per)))

    def table(self, per: Literal["trial", "year", "occurrence", "row"] = "trial") -> "pa.Table":
        """What `write` writes, as an Arrow table with trial ids and real dates."""
        return detail_of(self, "a table").table(per)

    def statement(self, trial: int | str) -> list[dict[str, Any]]:
        """One trial's statement of account: a dict for each occurrence, in time order."""
        return detail_of(self, "a statement").statement(str(trial))

    def __reduce__(self) -> tuple[Any, ...]:
        treaty = self._treaty._replace(memo={}, models={})
        # Inputs come before the terms that read them, so that pickling a deep tree needs no deep recursion.
        terms = walk([*treaty.roots, *(term for each in self._outputs.values() for term in (each.annual, each.base))])
        evaluation = self._evaluation
        kept = self._kept(evaluation, treaty, terms) if isinstance(evaluation, TrialEvaluation) else self._again
        return _unpickled, (terms, treaty, kept, self._notes, self._seed, self._quiet)

    def _kept(self, evaluation: TrialEvaluation, treaty: Treaty, terms: Sequence[Term]) -> TrialEvaluation:
        """With each amount by trial that a measure, a table or a price reads."""
        cache = KeptTrials(evaluation.cache, set(terms))
        shares = (each.reinstated_share for each in treaty.contracts.values() if each.reinstated_share is not None)
        totals = (term for each in self._outputs.values() for term in (each.annual, evaluation.by_year(each)) if term)
        roots = [*totals, *map(annual, shares)]
        cache.compute(Want(leaf) for root in roots for leaf in cache.leaves(root))
        Result(self._treaty, evaluation.without_losses(self._treaty, cache)).to_dict()
        cache.compute(Want(x.term, "largest") for x in self._outputs.values() if x.term.resolution < Resolution.YEAR)
        cache.close()
        return evaluation.without_losses(treaty, cache)

    def __repr__(self) -> str:
        trials = f", {plural(self.trials, 'trial')}" if self.trials else ""
        return f"<Result by {self.method}{trials}: {listed(self._outputs)}>"

    def __str__(self) -> str:
        return str(Exhibit(self.to_dict(), summary_tables))

    def _repr_html_(self) -> str:
        return Exhibit(self.to_dict(), summary_tables)._repr_html_()

    def _net_doubts(self) -> Iterator[Diagnostic]:
        evaluation = self._evaluation
        if not isinstance(evaluation, TrialEvaluation):
            return
        nets = [name for name, output in self._outputs.items() if output.role == "net"]
        for name in nets[1:] or nets:
            net = evaluation.cache.series(self._outputs[name].annual)
            parts = ((part.start, net[part]) for part in chunks(len(net)))
            found = [(values.min(), start + values.argmin(), (values < 0).sum()) for start, values in parts]
            least, index, _ = min(found)
            if evaluation.is_swamped(net):
                yield warning(
                    "swamped-net",
                    f"the subject is so much larger than {name} that rounding in their difference may bias it",
                    "write what is kept as a contract of its own, such as `occurrence 10M`, for exact figures",
                )
            if least < 0:
                trials = plural(sum(count for _, _, count in found), "trial")
                yield warning(
                    "negative-net",
                    f"{name} is negative in {trials}, down to {least:,.10g} "
                    f"in trial {evaluation.cache.batches.trials.label(index)}: the contracts pay more than was lost",
                    "look for contracts that overlap, or one that should be net of another",
                    about=name,
                )

    def _contract_notes(self) -> Iterator[Diagnostic]:
        yield from self._treaty.remembered("left out", lambda: list(_left_out_of_net(self._treaty)))
        programmes = self._treaty.programmes.values()
        bought = {name for programme in programmes for name in programme.contracts}
        if programmes and (unbought := [name for name in self._treaty.contracts if name not in bought]):
            yield note("no-programme", f"no programme has {listed(unbought, 'or')}, so no ceded or net counts it")
        for name, contract in self._treaty.contracts.items():
            if contract.reinstated_share is not None and contract.premium is None:
                yield note("no-premium", f"{name} has no premium, so its reinstatement premium is not known")


def summary_of(result: Result, return_periods: Sequence[float], levels: Sequence[float]) -> dict[str, Any]:
    """`Result.to_dict`, with each note still a `Note`."""
    treaty, evaluation, outputs = parts_of(result)
    if isinstance(evaluation, TrialEvaluation):
        evaluation.prepare_summary(result, outputs)
    results = {
        name: measures_of(name, result, output, result._bounds, treaty.period, return_periods, levels)
        for name, output in outputs.items()
        if output.role in SUMMARISED
    }
    parts = list(results.values())
    for name, measures in results.items():
        if finer := finer_net(result, name):
            measures["before_annual_covers"] = finer_net_measures(*finer, return_periods)
            parts.append(measures["before_annual_covers"])
    notes = [*notes_from(result.diagnostics), *map(Note, bounds_not_found(results))]
    term = term_keys(treaty.period)
    if result.trials and "few-trials" not in result._quiet:
        notes += map(Note, beyond_the_data(result["subject"], result.trials, return_periods, levels, trial_word(term)))
    is_drawn = result.method == "simulate" or any(each.get("simulated") for each in parts)
    seed = {"seed": result._seed} if is_drawn else {}
    head = {"format": FORMAT, "method": result.method, "trials": result.trials, **seed, "currency": result.currency}
    rare = levels_beyond(result["subject"], levels) if result.trials else []
    beyond = {"levels_beyond_data": list(map(measure_key, rare))} if rare else {}
    return head | term | beyond | {"notes": notes, "results": results}


def _unpickled(
    terms: object, treaty: Treaty, kept: TrialEvaluation | Callable[[Treaty], Evaluation], *rest: Any
) -> Result:
    if isinstance(kept, TrialEvaluation):
        return Result(treaty, kept, *rest)
    return Result(treaty, kept(treaty), *rest, again=kept)


def _left_out_of_net(treaty: Treaty) -> Iterator[Diagnostic]:
    """Warns of each column that a contract adds to the losses, since it pays on money that `subject` does not count."""
    read: dict[Term, frozenset[str | None]] = {}
    found: dict[str, Span | None] = {}
    for term in walk(contract.term for contract in treaty.contracts.values()):
        parts = [read[each] for each in term.inputs]
        if isinstance(term, Subject) and not (term.index or term.expenses):
            parts = [frozenset([None if term.column == "loss" else term.column])]
        read[term] = frozenset().union(*parts)
        if isinstance(term, Combine) and term.operator == "+" and None in read[term]:
            added = (column for part in parts if None not in part for column in part if column)
            found = dict.fromkeys(added, term.span) | found
    for column in sorted(found):
        message = f"column {column} is added to the losses here, but `subject` and `net` leave it out"
        hint = f"if it holds expenses, drop it here and write `expenses column {column} included`"
        yield warning("uncounted-column", message, hint, found[column])


class ResultParts(NamedTuple):
    treaty: Treaty
    evaluation: Evaluation
    outputs: Mapping[str, Output]


def parts_of(result: Result) -> ResultParts:
    """For pricing and reports, which ask the engine for amounts of their own."""
    return ResultParts(result._treaty, result._evaluation, result._outputs)


class FinerNet(NamedTuple):
    outcome: Outcome
    # The annual covers that it leaves out.
    covers: list[str]


def finer_net(result: Result, name: str) -> FinerNet | None:
    """For a net that annual covers leave with no OEP, the net of all its finer covers."""
    output = result._outputs[name]
    if (finer := before_annual_covers(output, result._treaty)) is None:
        return None
    counted = {each.name for each in finer.contracts}
    covers = [each.name for each in output.contracts if each.name not in counted and not each.protects_premium]
    label = name_before(name, covers)
    with result._lock:
        if label not in result._outcomes:
            result._outcomes[label] = result._evaluation.outcome(label, finer, None)
        return FinerNet(result._outcomes[label], covers)


def with_trials(result: Result) -> Result:
    """The result itself; or all of it simulated, if it is exact only in part and can be."""
    evaluation = result._evaluation
    if not isinstance(evaluation, PartlySimulated) or (simulation := evaluation.simulation()) is None:
        return result
    return Result(result._treaty, simulation, result._notes, result._seed, result._quiet)


def trial_evaluation_of(result: Result, purpose: str) -> TrialEvaluation:
    result = with_trials(result)
    if not isinstance(result._evaluation, TrialEvaluation):
        message = f"{purpose} needs trials, and {result.method} gives only their distribution"
        raise error("no-trials", message, "run with --method simulate")
    return result._evaluation


def detail_of(result: Result, purpose: str) -> "TrialDetail":
    # Imported here since it loads pyarrow, which a summary never needs.
    from helios_dsl.results.detail import TrialDetail

    return TrialDetail(trial_evaluation_of(result, purpose), result._treaty, result._outputs)


def checked_result(result: object) -> Result:
    if not isinstance(result, Result):
        raise error("bad-option", f"the result is of type {type(result).__name__}", "give what program.run returns")
    return result


def write_laws(result: Result, path: str | os.PathLike[str]) -> list[Note]:
    """A row for each amount that a result can be. Returns the new notes, on laws that are simulated or left out."""
    # Imported here since it loads pyarrow, which a summary never needs.
    from helios_dsl.results.writing import Columns, write_table

    def law(name: str) -> Columns:
        amounts, chances = result[name].distribution() or (np.empty(0), np.empty(0))
        return {"result": np.full(len(amounts), name), "amount": amounts, "probability": chances}

    known = result.diagnostics
    write_table(path, (law(name) for name, output in result._outputs.items() if output.role in SUMMARISED))
    return notes_from(each for each in result.diagnostics if each not in known)
