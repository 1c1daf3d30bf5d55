"""Measuring the sums that pricing makes up, such as a recovery less its reinstatement premium."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.arrays import Floats, Integers
from helios_dsl.engines.requests import Want
from helios_dsl.engines.vector.residue import RELATIVE
from helios_dsl.models.tails import tail_index
from helios_dsl.results.by_trial import TrialEvaluation
from helios_dsl.results.outcome import Outcome
from helios_dsl.results.result import Result, parts_of, trial_evaluation_of
from helios_dsl.results.sample import Sample
from helios_dsl.results.trial_cache import TrialCache
from helios_dsl.terms.build import annual, combine, scaled
from helios_dsl.terms.nodes import Term
from helios_dsl.terms.outputs import Output
from helios_dsl.terms.treaty import Contract
from helios_dsl.text.numbers import exact

# Amounts by trial, each with its factor. The first factor is 1.
Sum = tuple[tuple[float, Term], ...]

SUBSAMPLES = 20
_MOST_IN_SUBSAMPLE = 50_000

# Each has the measures that a price reads.
Measured = Outcome | Sample


def times(factor: float, parts: Sum) -> Sum:
    return tuple((factor * own, term) for own, term in parts if factor * own)


def output_of(parts: Sum) -> Output:
    added, taken = (
        [scaled(term, exact(abs(float(factor)))) for factor, term in parts if factor * sign > 0] for sign in (1, -1)
    )
    term = combine("-", [combine("+", added), *taken])
    return Output("account", term, term)


class Measurer:
    """Measures sums on a run's own engine. `name` is for the engine's notes."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self._known: dict[Sum, Measured] = {}
        outputs = reversed(list(parts_of(result).outputs.items()))
        self._names: dict[Sum, str] = {((1.0, output.annual),): name for name, output in outputs}

    def measured(self, name: str, parts: Sum) -> Measured:
        if len(parts) > 1:
            return self._measured(name, parts)
        if parts not in self._known:
            self._known[parts] = self._measured(name, parts)
        return self._known[parts]

    def mean(self, name: str, parts: Sum) -> float:
        """A sum's mean, taken part by part so that it needs no joint law."""
        return sum(factor * self.measured(name, ((1.0, term),)).mean for factor, term in parts)

    def paid(self, contract: Contract) -> Outcome:
        """The run's own outcome, unless the contract has been put on other premiums."""
        treaty, evaluation, _ = parts_of(self.result)
        if contract.term == treaty.contracts[contract.name].term:
            return self.result[contract.name]
        output = Output("contract", contract.term, annual(contract.term), (contract,))
        return evaluation.outcome(contract.name, output, lambda: Bounds(treaty.period).by_trial(output.annual))

    def cte(self, amount: Measured, level: float) -> float | None:
        return amount.cte(level)

    def distorted_tail_index(self, parts: Sum, power: float) -> float:
        """The power at which the sum's survival function falls once it is raised to this one; infinity above 2."""
        if (model := parts_of(self.result).evaluation.model) is None:
            return math.inf
        return tail_index(output_of(parts).term, model.sources, power=power)

    def _measured(self, name: str, parts: Sum) -> Measured:
        if parts in self._names:
            return self.result[self._names[parts]]
        return parts_of(self.result).evaluation.outcome(name, output_of(parts), None)


class _Subsample(Measurer):
    """Measures sums on some of the trials."""

    def __init__(self, result: Result, trials: Integers, values: dict[Term, Floats]) -> None:
        super().__init__(result)
        self._cache = trial_evaluation_of(result, "a subsample").cache
        self._trials = trials
        self._values = values
        weights = self._cache.batches.trials.weights
        self._weights = None if weights is None else weights[trials] / weights[trials].sum()

    def cte(self, amount: Measured, level: float) -> float | None:
        assert isinstance(amount, Sample)
        return amount.cte(level, RELATIVE * self.result["subject"].values.max())

    def _measured(self, name: str, parts: Sum) -> Measured:
        total = np.zeros(len(self._trials))
        for factor, term in parts:
            if term not in self._values:
                self._values[term] = self._cache.series(term)[:]
            total += factor * self._values[term][self._trials]
        return Sample(total, self._weights)


class Subsamples:
    """Random parts of the trials, the same for every run on them. How a figure varies over them tells its noise."""

    def __init__(self, result: Result) -> None:
        trials = trial_evaluation_of(result, "a subsample").cache.batches.trials
        possible = None if trials.weights is None else np.flatnonzero(trials.weights)
        count = trials.size if possible is None else len(possible)
        size = min(count // 2, _MOST_IN_SUBSAMPLE)
        random = np.random.default_rng(0)
        picks = [np.sort(random.choice(count, size, replace=False)) for _ in range(SUBSAMPLES if size > 1 else 0)]
        self._picks = picks if possible is None else [possible[pick] for pick in picks]
        self._scale = math.sqrt(size / (count - size))

    def measurers(self, result: Result) -> Iterator[Measurer]:
        values: dict[Term, Floats] = {}
        return (_Subsample(result, pick, values) for pick in self._picks)

    def standard_error(self, figures: Sequence[float]) -> float:
        """The standard error of a figure from all the trials, given its value on each subsample."""
        finite = [figure for figure in figures if math.isfinite(figure)]
        return float(np.std(finite, ddof=1)) * self._scale if len(finite) > 1 else 0.0


def read_together(results: Iterable[Result]) -> None:
    """One more pass over the losses for all that pricing these results will read, rather than one for each."""
    wants: dict[TrialCache, list[Want]] = {}
    for result in results:
        treaty, evaluation, outputs = parts_of(result)
        if isinstance(evaluation, TrialEvaluation):
            cache = evaluation.cache
            terms = [outputs["subject"].annual, *(each.reinstated_share for each in treaty.contracts.values())]
            leaves = (leaf for term in terms if term for leaf in cache.leaves(annual(term)))
            wants.setdefault(cache, []).extend(map(Want, leaves))
    for cache, own in wants.items():
        cache.compute(own)
