"""Results from a table or a simulation."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Literal

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import Diagnostic, listed, note, warning
from helios_dsl.engines.job import Job
from helios_dsl.engines.requests import Want
from helios_dsl.engines.series import Series, chunks
from helios_dsl.engines.suitability import Suitability
from helios_dsl.engines.vector.residue import RELATIVE
from helios_dsl.losses.findings import notes_on
from helios_dsl.losses.layout import Batches, LossSource
from helios_dsl.models.model import LossModel
from helios_dsl.results.intervals import Interval, TailMeasure
from helios_dsl.results.outcome import Maximum, Outcome, checked_level, checked_return_period
from helios_dsl.results.sample import Sample
from helios_dsl.results.sampled_outcome import SampledOutcome
from helios_dsl.results.summary import SUMMARISED
from helios_dsl.results.trial_cache import SPARE_BYTES, TrialCache, losses_not_kept
from helios_dsl.terms.build import annual
from helios_dsl.terms.calendar import years_in
from helios_dsl.terms.needs import needs_of
from helios_dsl.terms.nodes import Resolution, Term
from helios_dsl.terms.outputs import Output, before_annual_covers, by_year
from helios_dsl.terms.treaty import Treaty
from helios_dsl.threads import cached_property, in_threads

_TRIALS_FOR_THREADS = 50_000
# With more trials in a temporary file, the tails of several amounts would take too much memory.
_MOST_SORTED_TOGETHER = 5_000_000
# The amounts that the engine works out. The others are sums of these.
_COMPUTED = ("contract", "expenses", "flow")
# A simulated figure is named if its standard error is more than this part of it.
_NOISY = {"SD": 0.05, "TVaR": 0.025}

_IF_INFINITE = {
    "mean": "no sample mean is given",
    "variance": "a sample's mean and TVaR settle slowly and are most often low",
}


class TrialOutcome(SampledOutcome):
    def __init__(self, name: str, output: Output, maximum: Maximum | None, evaluation: "TrialEvaluation") -> None:
        super().__init__(name, str(output.term.resolution), is_simulated=evaluation.model is not None)
        self._output = output
        self._find_maximum = maximum
        self._evaluation = evaluation
        self._cache = evaluation.cache

    @cached_property
    def mean(self) -> float:
        if self._infinite[0]:
            return (math.inf if self._infinite_above else 0) - (math.inf if self._has_infinite_tail(-1) else 0)
        kept = self._cache.mean_without_values(self._output.annual)
        return self._totals.mean if kept is None else kept

    @property
    def sd(self) -> float | None:
        if self._infinite[1]:
            return math.inf
        self._judge("SD", self._totals.sd, lambda: self._totals.sd_error)
        return self._totals.sd

    @property
    def values(self) -> Floats:
        return self._totals.read() if self._cache.keeps_sums else self._values

    @cached_property
    def attach_probability(self) -> float:
        return self._chance_above(self._totals.series, 0.0, 0 if self._output.role == "subject" else +1)

    @cached_property
    def exhaust_probability(self) -> float | None:
        if self._maximum is None:
            return None
        return self._chance(">=", self._maximum) if self._maximum else 0.0

    @cached_property
    def by_year(self) -> tuple[float, ...] | None:
        years, term = self._cache.batches.years, self._evaluation.by_year(self._output)
        if years == 1:
            return (self.mean,)
        if term is None or self._infinite[0]:
            return None
        series, size = self._cache.series(term), self._evaluation.trials
        # Trials of several years all weigh the same.
        parts = (series[part.start * years : part.stop * years] for part in chunks(size))
        return tuple((np.sum([each.reshape(-1, years).sum(axis=0) for each in parts], axis=0) / size).tolist())

    def oep(self, return_period: float) -> float | None:
        checked_return_period(return_period)
        if self._output.term.resolution >= Resolution.YEAR:
            return None
        self._evaluation.name_largest(self.name, self._output)
        return self._largest.exceeded(return_period)

    def tvar(self, level: float) -> float:
        if self._infinite_above:
            return math.inf
        found = self._totals.tvar(checked_level(level))
        self._judge("TVaR", found, lambda: self._totals.tvar_error(level))
        return found

    def cte(self, level: float) -> float:
        residue = RELATIVE * max(abs(self.var(level)), self._evaluation.largest_gross)
        return math.inf if self._infinite_above else self._totals.cte(level, residue)

    def prepare_summary(self) -> None:
        """Work out what the summary's measures share. It adds no note, so the order of threads does not show."""
        _ = self._totals.mean
        if self._output.role in SUMMARISED:
            _ = self._totals.sd, self._totals.var(0.99), self.attach_probability, self.exhaust_probability
            if self._output.term.resolution < Resolution.YEAR:
                self._largest.var(0.99)

    def _interval(self, measure: TailMeasure, at: float, found: float) -> Interval:
        low, high = super()._interval(measure, at, found)
        if self._maximum is not None and self._output.base == self._output.annual:
            high = max(min(math.inf if high is None else high, float(self._maximum)), found)
        return Interval(low, high)

    def _chance(self, operator: Literal["<", ">="], level: Fraction) -> float:
        base, least = self._output.base, float(level) * (1 - RELATIVE)
        totals = self._totals.series if base == self._output.annual else self._cache.series(base)
        if operator == ">=":
            return self._chance_above(totals, least, -1)
        gross = self._cache.series(self._evaluation.gross)
        return min(self._totals.expectation(lambda part: totals[part] < least - gross[part] * RELATIVE), 1.0)

    @cached_property
    def _maximum(self) -> Fraction | None:
        return self._find_maximum() if self._find_maximum else None

    @cached_property
    def _values(self) -> Floats:
        return self._totals.read()

    @cached_property
    def _totals(self) -> Sample:
        return Sample(self._cache.series(self._output.annual), self._cache.batches.trials.weights, self._cache.scratch)

    @cached_property
    def _largest(self) -> Sample:
        return Sample(self._cache.largest(self._output.term), self._cache.batches.trials.weights, self._cache.scratch)

    @cached_property
    def _infinite(self) -> tuple[bool, bool]:
        return self._evaluation.infinite_moments(self.name, self._output)

    @cached_property
    def _infinite_above(self) -> bool:
        return self._has_infinite_tail(1)

    def _judge(self, measure: str, figure: float | None, error: Callable[[], float]) -> None:
        """A few huge years can decide a figure that has no limit, and most samples lack their share of them."""
        if self._evaluation.model and self._maximum is None and figure and error() > _NOISY[measure] * abs(figure):
            self._evaluation.noisy.setdefault(measure, {})[self.name] = None

    def _has_infinite_tail(self, side: int) -> bool:
        model = self._evaluation.model
        return self._infinite[0] and model is not None and model.has_infinite_tail(self._output.annual, side)

    def _chance_above(self, totals: Series, level: float, side: int) -> float:
        """Once the level is moved to one side by each trial's rounding residue."""
        gross = self._cache.series(self._evaluation.gross)
        return min(self._totals.expectation(lambda part: totals[part] > level + gross[part] * (side * RELATIVE)), 1.0)


class TrialEvaluation:
    """`model` is what the trials were drawn from, if they were: it knows which moments are infinite."""

    def __init__(
        self,
        treaty: Treaty,
        source: LossSource,
        cache: TrialCache,
        model: LossModel | None = None,
        *,
        thorough: bool = False,
    ) -> None:
        self.cache = cache
        self._treaty = treaty
        self.gross = annual(treaty.subject)
        self._source: LossSource | None = source
        self.model = model
        self._thorough = thorough
        self._names: dict[Want, str] = {}
        self._notes = list(cache.batches.notes)
        # The amounts read so far that have an infinite mean, and those that have only an infinite variance.
        self._infinite: dict[str, dict[str, None]] = {}
        if cache.batches.method == "table" and cache.batches.trials.are_calendar_years:
            message = "these are past years, and nothing was developed or on-levelled"
            self._notes.append(note("not-developed", message, "`helios burn` rates them for next year"))
        # By measure, the amounts in which sampling error is large.
        self.noisy: dict[str, dict[str, None]] = {}

    @property
    def method(self) -> str:
        return self.cache.batches.method

    @property
    def trials(self) -> int:
        return self.cache.batches.trials.size

    @cached_property
    def largest_gross(self) -> float:
        gross = self.cache.series(self.gross)
        return float(max(gross[part].max() for part in chunks(len(gross))))

    def with_columns(self, keys: frozenset[str] | None = None, *, row_dates: bool = False) -> Batches:
        """The same trials with these columns, or with all that they have, not only those that the contracts read."""
        if self._source is None:
            raise losses_not_kept()
        needs = needs_of(self._treaty.roots, self._treaty.period)
        return self._source.batches(
            needs._replace(columns=keys, dates=True, order=True, hours=needs.hours or row_dates)
        )

    def without_losses(self, treaty: Treaty, cache: TrialCache) -> "TrialEvaluation":
        """A copy that has only the amounts in this cache. `treaty` is its own, with nothing remembered."""
        kept = copy.copy(self)
        kept._treaty, kept._source, kept.cache = treaty, None, cache
        kept._names, kept._notes, kept.noisy = dict(self._names), list(self._notes), copy.deepcopy(self.noisy)
        kept._infinite = copy.deepcopy(self._infinite)
        return kept

    def by_year(self, output: Output) -> Term | None:
        return by_year(output, self._treaty)

    def outcome(self, name: str, output: Output, maximum: Maximum | None) -> TrialOutcome:
        if output.role in ("contract", "flow", "ceded", "net"):
            self._names.setdefault(Want(output.annual), name)
        return TrialOutcome(name, output, maximum, self)

    def name_largest(self, name: str, output: Output) -> None:
        if output.role in ("contract", "flow", "ceded", "net"):
            self._names.setdefault(Want(output.term, "largest"), f"the OEP of {name}")

    def prepare_summary(self, outcomes: Mapping[str, Outcome], outputs: Mapping[str, Output]) -> None:
        """One pass for all that a summary still needs, and then the slow part of its measures, on threads."""
        if self.cache.keeps_sums:
            return
        self.cache.compute(self._summary_wants(outputs))
        if self.trials >= _TRIALS_FOR_THREADS and (not self.cache.scratch or self.trials <= _MOST_SORTED_TOGETHER):
            own = [each for each in outcomes.values() if isinstance(each, TrialOutcome)]
            in_threads(TrialOutcome.prepare_summary, own, self.cache.settings.threads)

    def notes(self) -> Sequence[Diagnostic]:
        found = list(self._notes)
        for moment, heavy in self._infinite.items():
            message = f"the {moment} of {listed(heavy, most=4)} is infinite under this model, so {_IF_INFINITE[moment]}"
            found.append(warning("infinite-moment", message))
        for measure, noisy in self.noisy.items():
            message = f"the simulated {measure} of {listed(noisy)} has a standard error of over {_NOISY[measure]:.1%}"
            hint = "on a heavy tail it is most often too low, and may be far too low: give more --trials"
            found.append(warning("noisy-measure", message, hint))
        if names := [name for want, name in self._names.items() if want in self.cache.order_dependent]:
            message = f"the losses have no date or sequence, so their order in the file decides {listed(names, most=4)}"
            found.append(note("file-order", message, "add a date or sequence column to say what came first"))
        return found

    def note_first(self, diagnostic: Diagnostic) -> None:
        self._notes.insert(0, diagnostic)

    def is_swamped(self, series: Series) -> bool:
        """Whether the subject's rounding residue is as much as a ten-thousandth of an amount that is not just 0."""
        own, gross = (
            Sample(each, self.cache.batches.trials.weights) for each in (series, self.cache.series(self.gross))
        )
        return 0 < abs(own.mean) < 1e4 * RELATIVE * gross.mean

    def infinite_moments(self, name: str, output: Output) -> tuple[bool, bool]:
        mean, variance = self.model.infinite_moments(output.annual) if self.model else (False, False)
        if variance:
            self._infinite.setdefault("mean" if mean else "variance", {})[name] = None
        return mean, variance

    def _wants(self, outputs: Mapping[str, Output]) -> list[Want]:
        wants = []
        for name, output in outputs.items():
            if output.role in _COMPUTED:
                wants.append(Want(output.annual))
                self._names.setdefault(wants[-1], name)
        if not self._thorough:
            return wants
        # Pricing reads these, which would otherwise cost a pass each.
        shares = (contract.reinstated_share for contract in self._treaty.contracts.values())
        return [*wants, *self._summary_wants(outputs), *(Want(annual(share)) for share in shares if share is not None)]

    def _summary_wants(self, outputs: Mapping[str, Output]) -> list[Want]:
        """What a summary needs besides the contracts' own totals."""
        shown = [output for output in outputs.values() if output.role in SUMMARISED]
        terms = [self.gross, *(each.base for each in shown if each.role == "contract" and each.base != each.annual)]
        if years_in(self._treaty.period) > 1:
            terms += filter(None, (self.by_year(each) for each in shown if each.role in ("subject", "contract")))
            # An account is drawn year by year, so it is no sum of the totals of trials.
            terms += (each.annual for each in outputs.values() if each.role == "account")
        shown += filter(None, [before_annual_covers(each, self._treaty) for each in shown])
        by_occurrence = (each.term for each in shown if each.term.resolution < Resolution.YEAR)
        return [*map(Want, terms), *(Want(term, "largest") for term in by_occurrence)]


def prepare_together(runs: Iterable[tuple[TrialEvaluation, Mapping[str, Output]]]) -> None:
    """One pass for all these evaluations, which share a cache. If their trials would not fit, it keeps their means."""
    runs = list(runs)
    cache = runs[0][0].cache
    wants = list(dict.fromkeys(want for evaluation, outputs in runs for want in evaluation._wants(outputs)))
    if len(runs) > 1 and len(wants) * 8 * cache.batches.trials.size > 2 * SPARE_BYTES:
        cache.keeps_sums = True
        wants = [Want(want.term, "sum") for want in wants if want.measure == "values"]
    treaty, settings = runs[0][0]._treaty, cache.settings

    def planned() -> tuple[Suitability, Job]:
        suitability = Suitability([*(want.term for want in wants), treaty.subject], treaty.risk_terms)
        return suitability, Job(wants, suitability, settings)

    key = (*wants, settings.backend, settings.audit, settings.block_rows)
    suitability, job = treaty.remembered(key, planned) if len(runs) == 1 else planned()
    found = cache.run(job)
    notes = [*notes_on([part.table for part in found]), *suitability.warnings([part.unmatched for part in found])]
    cache.order_dependent.update([Want(term) for term, measure in cache.order_dependent if measure == "sum"])
    for evaluation, _ in runs:
        evaluation._notes += notes
