"""Running the holdings of each source together, a part of its trials at a time."""

import operator
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np

from helios_dsl.arrays import Floats, Integers, Moments
from helios_dsl.diagnostics import Diagnostic, HeliosError
from helios_dsl.engines.cluster import answers_from
from helios_dsl.engines.job import Job, PartFindings
from helios_dsl.engines.passes import with_progress
from helios_dsl.engines.requests import Settings, Want
from helios_dsl.engines.suitability import Suitability
from helios_dsl.engines.vector import segments
from helios_dsl.losses.findings import notes_on
from helios_dsl.losses.layout import Batches, Layout
from helios_dsl.models.model import LossModel
from helios_dsl.portfolios.events import Keys
from helios_dsl.portfolios.holdings import Basis, Faults, Position, or_fault
from helios_dsl.portfolios.matching import MARKS, Marks, event_column, identities
from helios_dsl.portfolios.sources import BookSource
from helios_dsl.portfolios.sparse import SparseSeries
from helios_dsl.terms.build import allocated
from helios_dsl.terms.nodes import OCCURRENCE, Term
from helios_dsl.terms.predicates import column_key

# The answers of one job are held whole for a moment. It takes no more holdings than keep them to so many amounts.
_AMOUNTS_IN_JOB = 1 << 22
_ROWS_IN_PART = 1 << 19


class Depth(IntEnum):
    """How much a pass finds. Each finds all that those before it do."""

    TOTALS = 0
    # Cash flows, and largest occurrences.
    SUMMARY = 1
    # Each holding's recovery in each occurrence.
    OCCURRENCES = 2


class Paid(NamedTuple):
    """The occurrences in which something is paid."""

    # Counted through all the years of all the trials.
    years: Integers
    keys: Keys
    dates: Moments | None
    # Rises in the order of the source's own occurrences.
    ranks: Integers
    amounts: Floats
    marks: Marks | None = None

    def take(self, places: Integers) -> "Paid":
        return Paid._make(None if field is None else field.take(places) for field in self)

    @staticmethod
    def joined(parts: Sequence["Paid"], order: Integers | None = None) -> "Paid":
        """Dates are kept only if all have them. `order` gives each year another index."""
        dates = [part.dates for part in parts if part.dates is not None]
        years, marks = np.concatenate([part.years for part in parts]), None
        if any(part.marks is not None for part in parts):
            marks = np.concatenate([np.zeros(len(x.years), MARKS) if x.marks is None else x.marks for x in parts])
        return Paid(
            years if order is None else order.take(years),
            np.concatenate([part.keys for part in parts]),
            np.concatenate(dates) if len(dates) == len(parts) else None,
            np.concatenate([part.ranks for part in parts]),
            np.concatenate([part.amounts for part in parts]),
            marks,
        )


class HoldingRequest(NamedTuple):
    """What is wanted of one holding."""

    # By name, each term by trial and its factor.
    series: Mapping[str, tuple[Term, float]]
    by_occurrence: Term | None
    share: float


class HoldingFigures(NamedTuple):
    """One holding's amounts, at its share.

    `measured` is the series of the basis. A summary adds `recovery`, `base`, `largest`, `result` and the cash flows.
    """

    series: Mapping[str, SparseSeries]
    paid: Paid | None


class LossTraits(NamedTuple):
    has_events: bool
    real_dates: bool
    ordered: bool
    # The key of the column that gives a sequence, if any does.
    sequence: str


class PassFigures(NamedTuple):
    depth: Depth
    holdings: Mapping[str, HoldingFigures]
    # The subject losses of each trial.
    gross: SparseSeries
    # What all the holdings pay together, for a summary.
    paid: Paid | None
    traits: LossTraits
    notes: Sequence[Diagnostic]
    # The holdings whose figures the order of the file decides.
    unordered: Sequence[str]


@attrs.define(eq=False)
class Pass:
    """The holdings that run on one layout of one source. Books that grow from one another share it."""

    positions: Sequence[Position]
    source: BookSource
    batches: Batches
    # The book's index of each of the source's trials, where that is not its own.
    order: Integers | None
    notes: Sequence[Diagnostic]
    found: PassFigures | None = None

    @property
    def figures(self) -> PassFigures:
        assert self.found is not None
        return self.found

    def infinite_moments(self, position: Position) -> tuple[bool, bool]:
        """Whether a holding's mean, and its variance, are infinite under its model."""
        if isinstance(model := self.source.losses, LossModel) and position.share:
            return model.infinite_moments(position.output.annual)
        return False, False


class _Batch(NamedTuple):
    """Some of a pass's holdings, which one job answers."""

    # First, so that pickle meets each term after its inputs.
    job: Job
    suitability: Suitability
    requests: Mapping[str, HoldingRequest]


class _PartFigures(NamedTuple):
    holdings: dict[str, HoldingFigures]
    gross: SparseSeries
    paid: Paid | None
    traits: LossTraits
    findings: list[PartFindings]


class _Work(NamedTuple):
    """What is done to each part of a pass. It can be pickled."""

    batches: Sequence[_Batch]
    gross: Want
    depth: Depth
    catalogue: str
    stream: int
    threads: int | None

    def on(self, part: Callable[[], Layout]) -> _PartFigures:
        # A copy has no indexes. A table that is used again would build them, at more than one holding costs.
        layout = attrs.evolve(part())
        every = self._occurrences(layout) if self.depth else None
        holdings, findings, gross = {}, [], None
        for job, _, requests in self.batches:
            found, finding = job.answers(layout, self.threads)
            answers = dict(zip(job.wants, found, strict=True))
            findings.append(finding)
            gross = gross or SparseSeries.of(answers[self.gross])
            for name, (terms, by_occurrence, share) in requests.items():
                made = {each: SparseSeries.of(answers[Want(each[0])], each[1]) for each in set(terms.values())}
                series, paid = {key: made[each] for key, each in terms.items()}, None
                if every and by_occurrence:
                    amounts = answers[Want(by_occurrence)]
                    places = np.flatnonzero(amounts != 0)
                    amounts = amounts.take(places) * share
                    np.add.at(every.amounts, places, amounts)
                    largest = np.zeros(layout.size)
                    np.maximum.at(largest, every.years.take(places) // layout.years - layout.first, amounts)
                    series["largest"] = SparseSeries.of(largest)
                    if self.depth == Depth.OCCURRENCES:
                        paid = every.take(places)._replace(amounts=amounts)
                holdings[name] = HoldingFigures(series, paid)
        assert gross is not None
        sequence = column_key(layout.findings.sequence_column) if layout.findings else ""
        traits = LossTraits(event_column(layout) is not None, layout.real_dates, layout.ordered, sequence)
        return _PartFigures(holdings, gross, every and every.take(np.flatnonzero(every.amounts != 0)), traits, findings)

    def _occurrences(self, layout: Layout) -> Paid:
        years = segments.owners(layout.trial_starts if layout.year_starts is None else layout.year_starts)
        keys, marks = identities(layout, years, self.catalogue, self.stream)
        ranks = np.arange(len(years)) + (layout.first << 32)
        return Paid(years + layout.first * layout.years, keys, layout.dates, ranks, np.zeros(len(years)), marks)


class Runner:
    """Runs passes, on this machine's threads or on a cluster."""

    def __init__(self, basis: Basis, settings: Settings) -> None:
        self._basis, self._settings = basis, settings
        self._lock = threading.Lock()

    def run(self, passes: Sequence[Pass], depth: Depth) -> None:
        """Those that have not yet been run so deep. The faults of all are raised together."""
        with self._lock:
            due = [each for each in passes if each.found is None or each.found.depth < depth]
            works = [self._work(each, each.positions, depth) for each in due]
            tasks = [
                partial(or_fault, work.on, part)
                for each, work in zip(due, works, strict=True)
                for part in each.batches.parts
            ]
            answers, faults = iter(self._answers(tasks)), Faults()
            for each, work in zip(due, works, strict=True):
                found = [next(answers) for _ in each.batches.parts]
                parts = [part for part in found if isinstance(part, _PartFigures)]
                if len(parts) == len(found):
                    each.found = _collected(each, work, parts)
                else:
                    failed = next(place for place, part in enumerate(found) if isinstance(part, HeliosError))
                    self._blame(each, each.batches.parts[failed], depth, found[failed], faults)
            faults.raise_any()

    def _answers(self, tasks: Sequence[Callable[[], _PartFigures | HeliosError]]) -> list[_PartFigures | HeliosError]:
        settings = self._settings
        if settings.has_cluster and tasks:
            return list(answers_from(tasks, settings))
        return with_progress(operator.call, tasks, settings.threads, settings.progress)

    def _blame(self, failed: Pass, part: Callable[[], Layout], depth: Depth, fault: object, faults: Faults) -> None:
        """Runs each holding alone on a part that failed, to find whose fault it is."""
        is_found = False
        with faults.of(*(each.label for each in failed.positions)):
            layout = part()
            for position in failed.positions:
                if isinstance(own := or_fault(self._work(failed, [position], depth).on, lambda: layout), HeliosError):
                    faults.add(own.diagnostics, [position.label])
                    is_found = True
            if not is_found and isinstance(fault, HeliosError):
                raise fault

    def _work(self, run: Pass, positions: Sequence[Position], depth: Depth) -> _Work:
        batches, gross = run.batches, Want(positions[0].outputs["subject"].annual)
        trials, rows = batches.trials.size // len(batches.parts), _ROWS_IN_PART
        if batches.is_in_memory and depth:
            rows = len(batches.parts[0]().loss)
        step = max(_AMOUNTS_IN_JOB // (3 * trials + rows if depth else trials + 1), 1)
        jobs = [self._batch(positions[start : start + step], gross, depth) for start in range(0, len(positions), step)]
        threads = 1 if self._settings.has_cluster else self._settings.threads
        return _Work(jobs, gross, depth, run.source.origin.catalogue or "", run.source.stream, threads)

    def _batch(self, positions: Sequence[Position], gross: Want, depth: Depth) -> _Batch:
        requests = {each.name: self._request(each, depth) for each in positions}
        terms = list(dict.fromkeys([gross.term, *(term for each in requests.values() for term in _terms_of(each))]))
        suitability = Suitability(terms, [span for each in positions for span in each.risk_terms])
        return _Batch(Job(list(map(Want, terms)), suitability, self._settings), suitability, requests)

    def _request(self, position: Position, depth: Depth) -> HoldingRequest:
        output, share = position.output, position.share
        series = {"measured": (output.annual, share)}
        if position.result is not None and self._basis == "result":
            series["measured"] = position.result, -share
        if not depth:
            return HoldingRequest(series, None, share)
        series |= {"recovery": (output.annual, share), "base": (output.base, share)}
        if position.result is not None:
            series["result"] = position.result, share
        for contract in output.contracts:
            flows = (f"{contract.name}.{flow}" for flow in contract.flows)
            series |= {name: (position.outputs[name].annual, share) for name in flows}
        return HoldingRequest(series, allocated(output.term, OCCURRENCE), share)


def _terms_of(request: HoldingRequest) -> Iterator[Term]:
    yield from (term for term, _ in request.series.values())
    if request.by_occurrence is not None:
        yield request.by_occurrence


def _collected(run: Pass, work: _Work, parts: Sequence[_PartFigures]) -> PassFigures:
    def joined(paid: Sequence[Paid | None]) -> Paid | None:
        return Paid.joined([each for each in paid if each], run.order) if paid[0] else None

    holdings = {}
    for name in list(parts[0].holdings):
        own = [part.holdings.pop(name) for part in parts]
        series = {key: SparseSeries.joined([each.series[key] for each in own], run.order) for key in own[0].series}
        holdings[name] = HoldingFigures(series, joined([each.paid for each in own]))
    notes, unordered = list[Diagnostic](), list[str]()
    for number, (job, suitability, requests) in enumerate(work.batches):
        findings = [part.findings[number] for part in parts]
        notes += [*notes_on([x.table for x in findings]), *suitability.warnings([x.unmatched for x in findings])]
        if any(each.unordered for each in findings):
            terms = {job.wants[index].term for index in job.order_dependent}
            unordered += [name for name, each in requests.items() if terms.intersection(_terms_of(each))]
    gross = SparseSeries.joined([part.gross for part in parts], run.order)
    paid = joined([part.paid for part in parts])
    return PassFigures(work.depth, holdings, gross, paid, parts[0].traits, list(dict.fromkeys(notes)), unordered)
