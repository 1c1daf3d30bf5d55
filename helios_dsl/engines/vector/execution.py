"""One plan, run on one block."""

from collections.abc import Sequence
from functools import partial
from typing import assert_never

import numpy as np

from helios_dsl.arrays import Flags, Floats, Integers, places_of
from helios_dsl.engines.suitability import comparable, key_identities, remembered
from helios_dsl.engines.vector import segments
from helios_dsl.engines.vector.block import Block
from helios_dsl.engines.vector.hours import Claims, best_periods
from helios_dsl.engines.vector.kernels import Pieces, Ramps, combined
from helios_dsl.engines.vector.plan import Plan, Stage
from helios_dsl.engines.vector.reading import Reading, Unusable
from helios_dsl.engines.vector.residue import RELATIVE
from helios_dsl.engines.vector.size_index import Kernel, Scattered, Sparse, Stacked, dense
from helios_dsl.terms import faults
from helios_dsl.terms.needs import columns_read
from helios_dsl.terms.nodes import (
    OCCURRENCE,
    RISK,
    TRIAL,
    YEAR,
    AfterDeficit,
    Combine,
    Gate,
    Grain,
    Guard,
    HourPeriods,
    Map,
    Prorate,
    Rank,
    Resolution,
    Running,
    Select,
    Spread,
    Subject,
    Term,
    Total,
    Weigh,
)
from helios_dsl.terms.predicates import COMPARISONS, tests_in

# A block's indexes by size, oldest first.
Indexes = dict[tuple[Term, float], Stacked]

# Stacking pays for itself within one run once this many stages read the same amounts.
_READS_TO_STACK = 4
# A layer keeps only what it pays if at most this part of the amounts reach it.
_SPARSE = 0.25


class Execution:
    """`indexes` is None on a table's first run, when it is not yet known to be worth indexing."""

    def __init__(self, plan: Plan, block: Block, reading: Reading, indexes: Indexes | None) -> None:
        self._plan = plan
        self._block = block
        self._reading = reading
        self._indexes = indexes
        self._values: dict[int, Floats | Sparse] = {}
        self._pruned: dict[int, dict[float, Scattered]] = {}
        self._stacked: Indexes = {}
        self._gross: dict[tuple[Subject, Resolution], Floats] = {}
        self._block_totals: dict[Subject, float] = {}

    def run(self, answers: Sequence[Floats]) -> dict[int, float]:
        """Fills this block's part of each answer, and returns its share of each `sum`."""
        block, measures, sums = self._block, self._plan.measures, {}
        trials = block.parts[Resolution.TRIAL]
        for slot, stage in enumerate(self._plan.stages):
            # Where it can, a stage writes straight into its answer.
            parts = [answers[i][block.parts[stage.term.resolution]] for i in stage.answers if measures[i] == "values"]
            value = self._values[slot] = self._computed(stage, parts[0] if parts else None)
            for part in parts:
                if part is not value:
                    part[:] = dense(value)
            largest = None
            for index in stage.answers:
                if measures[index] == "largest":
                    largest = self._largest(slot) if largest is None else largest
                    after = self._plan.after_largest.get(index)
                    answers[index][trials] = after(largest) if after else largest
                elif measures[index] == "sum":
                    weights = block.layout.trials.weights
                    amounts = dense(value)
                    sums[index] = float(
                        (amounts if weights is None else amounts * weights[block.layout.first :][trials]).sum()
                    )
            for finished in stage.finished:
                del self._values[finished]
                self._pruned.pop(finished, None)
        return sums

    def _computed(self, stage: Stage, out: Floats | None) -> Floats | Sparse:
        term, kernel, block = stage.term, stage.kernel, self._block
        if isinstance(term, Subject):
            return self._reading.amounts(term, block)
        if stage.threshold is not None:
            # A stack is by year, so it cannot run on through a trial of several.
            spans_years = any(isinstance(x, Running) and x.within != block.year for x, _, _ in stage.steps)
            reached = (self._above if spans_years else self._reaching)(stage.inputs[0], stage.threshold)
            by_year = self._pruned_total(stage, stage.threshold, reached, out if term.grain == block.year else None)
            return block.total(by_year, block.year, term.grain)
        if isinstance(first := self._values[stage.inputs[0]], Sparse) and (kept := self._kept_sparse(stage, first)):
            return kept
        match term:
            case Total():
                return self._total(stage.inputs[0], term)
            case Running():
                assert kernel
                paying = self._paying(stage.inputs[0])
                size = block.size(term.grain)
                return Sparse(self._running(term, paying, paying.amounts, kernel), paying.places, size)
            case Combine():
                operands = [self._values[slot] for slot in stage.inputs]
                return combined(term.operator, operands, out, self._plan.use_numexpr)
            case Spread():
                return self._spread(term, *(self._values[slot] for slot in stage.inputs))
        x, *others = [dense(self._values[slot]) for slot in stage.inputs]
        match term:
            case Map():
                assert kernel
                return self._mapped(term, kernel, x, out)
            case Gate(operator=operator, number=number):
                return np.multiply(x, COMPARISONS[operator](others[0], number), out=out)
            case Select():
                # Cast first, since numpy's own casting on the way takes twice as long.
                chosen = self._selected(term, x).astype(np.float64)
                return np.multiply(x, chosen, out=chosen if out is None else out)
            case Weigh():
                factors, unusable = self._reading.factor(term.factor, block, term.grain)
                self._require_one_value(term, x)
                for cells in unusable:
                    self._refuse_unless_nil(cells, x, term)
                return np.multiply(x, factors, out=out)
            case Rank():
                return segments.ranks(
                    x, block.owners(OCCURRENCE, term.within), self._slack(term.input), by_size=term.by == "size"
                )
            case Prorate():
                return self._prorated(term, x, *others)
            case HourPeriods():
                assert kernel
                return self._periods(term, x, kernel)
            case AfterDeficit():
                return _after_deficit(term, x.reshape(-1, block.layout.years if term.grain == YEAR else 1))
            case Guard():
                return x if x.min(initial=0.0) >= 0 else self._without_residue(term, x)
        assert_never(term)

    def _kept_sparse(self, stage: Stage, x: Sparse) -> Sparse | None:
        """What a stage makes of a sparse input, if it leaves 0 as 0 and has nothing to refuse."""
        term = stage.term
        if isinstance(term, Map) and isinstance(stage.kernel, Ramps) and not term.payoff.pieces[0].at:
            return x._replace(amounts=stage.kernel(x.amounts))
        return x if isinstance(term, Guard) and x.amounts.min(initial=0.0) >= 0 else None

    def _mapped(self, term: Map, kernel: Ramps | Pieces, x: Floats, out: Floats | None) -> Floats | Sparse:
        least = kernel.nil_below if term.grain.resolution < Resolution.YEAR else None
        if isinstance(kernel, Ramps):
            if least is None or np.count_nonzero(reached := x > least) > _SPARSE * len(x):
                return kernel(x, out)
            places = places_of(reached)
            return Sparse(kernel(x.take(places, mode="clip")), places, len(x))
        if least is None:
            return kernel(x, out, self._slack(term.input))
        places = np.flatnonzero(x >= least - self._most_slack(term.input))
        return Sparse(kernel(x[places], None, self._slack(term.input, places=places)), places, len(x))

    def _total(self, slot: int, total: Total) -> Floats | Sparse:
        term, to, x, block = self._plan.stages[slot].term, total.to, self._values[slot], self._block
        if to.keys:
            self._require_keys(to.keys, dense(x), total)
        elif isinstance(term, Subject):
            return self._gross_total(term, to)
        if not isinstance(x, Sparse):
            return block.total(x, term.grain, to)
        if to.resolution >= Resolution.YEAR and not to.keys:
            return block.total(self._paying(slot).totals(x.amounts), block.year, to)
        if block.coincide(term.grain, to):
            return x
        if to.keys or term.grain.keys:
            return block.total(dense(x), term.grain, to)
        owners = block.owners_at(term.grain, to, x.places)
        places = owners[segments.openings(owners)]
        return Sparse(segments.totals(owners, x.amounts, block.size(to))[places], places, block.size(to))

    def _gross_total(self, column: Subject, to: Grain) -> Floats:
        if (column, to.resolution) not in self._gross:
            amounts = self._reading.amounts(column, self._block)
            self._gross[column, to.resolution] = self._block.total(amounts, column.grain, to)
        return self._gross[column, to.resolution]

    def _largest(self, slot: int) -> Floats:
        if not isinstance(x := self._values[slot], Sparse) or x.amounts.min(initial=0.0) < 0:
            return segments.largest(dense(x), self._block.trial_starts)
        paid = self._paying(slot)
        found = np.zeros(self._block.size(TRIAL))
        np.maximum.at(found, paid.trial // self._block.layout.years, paid.amounts)
        return found

    def _pruned_total(self, stage: Stage, threshold: float, reached: Scattered | Stacked, out: Floats | None) -> Floats:
        values = [reached.amounts]
        for term, inputs, kernel in stage.steps:
            x = values[inputs[0]]
            if kernel:
                x = self._running(term, reached, x, kernel) if isinstance(term, Running) else kernel(x)
            elif isinstance(term, Combine):
                x = combined(term.operator, [values[each] for each in inputs], None, self._plan.use_numexpr)
            elif isinstance(term, Guard) and x.min(initial=0.0) < 0:
                if isinstance(reached, Stacked):
                    # Only the block's own order says where an amount came from.
                    return self._pruned_total(stage, threshold, self._above(stage.inputs[0], threshold), out)
                x = self._without_residue(term, x, reached.places)
            values.append(x)
        return reached.totals(values[-1], out)

    def _running(self, term: Running, reached: Scattered | Stacked, amounts: Floats, payoff: Kernel) -> Floats:
        if term.within != self._block.year:
            assert isinstance(reached, Scattered)
            reached = reached._replace(trial=reached.trial // self._block.layout.years)
        return reached.running(amounts, payoff)

    def _paying(self, slot: int) -> Scattered:
        """The amounts of a stage, less most or all of those that are 0."""
        if not isinstance(x := self._values[slot], Sparse):
            return self._scattered(slot, x, x != 0)
        block = self._block
        year = block.owners_at(self._plan.stages[slot].term.grain, block.year, x.places)
        return Scattered(x.amounts, year, block.size(block.year), x.places)

    def _scattered(self, slot: int, x: Floats, chosen: Flags) -> Scattered:
        places = places_of(chosen)
        year = self._block.years_of(self._plan.stages[slot].term.grain, chosen, places)
        return Scattered(x.take(places, mode="clip"), year, self._block.size(self._block.year), places)

    def _above(self, slot: int, threshold: float) -> Scattered:
        pruned = self._pruned.setdefault(slot, {})
        if threshold not in pruned:
            lower = max((each for each in pruned if each < threshold), default=None)
            if lower is not None:
                pruned[threshold] = pruned[lower].above(threshold)
            elif isinstance(x := self._values[slot], Sparse):
                pruned[threshold] = self._paying(slot).above(threshold)
            else:
                pruned[threshold] = self._scattered(slot, x, x > threshold)
        return pruned[threshold]

    def _reaching(self, slot: int, threshold: float) -> Scattered | Stacked:
        """The amounts of a stage that are above the threshold, in the form that is best for this run."""
        term = self._plan.stages[slot].term
        key = term, threshold
        indexes = self._indexes if term in self._plan.table_facts else None
        if stacked := (indexes or {}).get(key) or self._stacked.get(key):
            return stacked
        if indexes is None and self._plan.pruned_reads[slot, threshold] < _READS_TO_STACK:
            return self._above(slot, threshold)
        stacked = self._stacked[key] = Stacked(self._above(slot, threshold), is_kept=indexes is not None)
        if indexes is not None:
            indexes[key] = stacked
            # The indexes of a table never take more room than its losses.
            room = self._block.layout.loss[self._block.parts[Resolution.RISK]].nbytes
            for oldest in list(indexes):
                if sum(each.bytes for each in list(indexes.values())) > room:
                    indexes.pop(oldest, None)
        return stacked

    def _selected(self, term: Select, x: Floats) -> Flags:
        self._require_one_value(term, x)
        surely, perhaps = self._reading.verdict(term.condition, self._block, term.grain)
        for test in tests_in(term.condition) if perhaps is not surely else ():
            for cells in self._reading.unreadable(test, self._block, term.grain):
                self._refuse_unless_nil(cells._replace(amounts=cells.amounts & perhaps & ~surely), x, term)
        return surely

    def _periods(self, term: HourPeriods, x: Floats, payoff: Kernel) -> Floats:
        block, times = self._block, self._block.layout.hours_clause_times()
        self._require_keys(term.keys, x, term)
        rows = self._above_residue(x, term.input)
        claims = Claims(
            x.take(rows),
            block.owners(RISK, OCCURRENCE).take(rows),
            None if times is None else block.read(times, RISK).take(rows).view(np.int64) // 3600,
            block.owners(RISK, Grain(Resolution.OCCURRENCE, term.keys)).take(rows) if term.keys else None,
        )
        return best_periods(term, payoff, claims, block.size(OCCURRENCE))

    def _spread(
        self, term: Spread, coarse: Floats | Sparse, basis: Floats | Sparse, wholes: Floats | Sparse | None = None
    ) -> Floats | Sparse:
        block, grain = self._block, term.input.grain
        if term.whole and block.coincide(term.grain, grain):
            return coarse
        coarse, wholes = (
            dense(coarse),
            block.total(dense(basis), term.grain, grain) if wholes is None else dense(wholes),
        )
        owners = None
        if isinstance(basis, Sparse):
            owners = block.owners_at(term.grain, grain, basis.places)
            coarse, wholes = coarse[owners], wholes[owners]
        nil = 0.0 if term.whole else self._slack(term.basis, grain, owners)
        # A masked division is several times as slow as one by 1 whose result is then dropped.
        usable = (np.abs(wholes) > nil).astype(np.float64)
        rates = coarse * usable / (wholes * usable + (1 - usable))
        if isinstance(basis, Sparse):
            return basis._replace(amounts=basis.amounts * rates)
        shares = block.repeated(rates, grain, term.grain)
        return np.multiply(basis, shares, out=shares)

    def _prorated(self, term: Prorate, x: Floats, part: Floats, whole: Floats) -> Floats:
        # The residue in a part would grow with the input, so that counts as nothing too.
        places = self._above_residue(whole, term.whole, self._above_residue(part, term.part))
        paid = np.zeros(len(x))
        paid[places] = x.take(places) * (part.take(places) / whole.take(places))
        return paid

    def _above_residue(self, x: Floats, term: Term, among: Integers | None = None) -> Integers:
        """The places of a term's amounts that are above 0 by more than rounding."""
        places = np.flatnonzero(x > 0) if among is None else among
        if not self._plan.residues[term].cancels:
            return places if among is None else places[x[places] > 0]
        amounts = x[places]
        if amounts.min(initial=np.inf) > self._most_slack(term):
            return places
        return places[amounts > self._slack(term, places=places)]

    def _most_slack(self, term: Term) -> float:
        """The slack of the whole block, which that of no amount comes near."""
        gains, fixed, _, _ = self._plan.residues[term]
        for column in gains.keys() - self._block_totals.keys():
            self._block_totals[column] = float(self._reading.amounts(column, self._block).sum())
        return 2 * RELATIVE * (fixed + sum(gain * self._block_totals[column] for column, gain in gains.items()))

    def _without_residue(self, term: Guard, x: Floats, places: Integers | None = None) -> Floats:
        """`places` says which of the term's amounts `x` holds, if not all."""
        if (negative := x < -self._slack(term.input, places=places)).any():
            index = int(np.argmax(negative))
            trial = self._block.trial_label(term.grain, index if places is None else int(places[index]))
            raise faults.negative_amount(term, float(x[index]), f"trial {trial}")
        return x.clip(0.0, np.inf)

    def _require_keys(self, keys: Sequence[str], x: Floats, term: Term) -> None:
        for key in keys:
            blank = self._block.read(key_identities(self._block.layout, key), term.inputs[0].grain) < 0
            self._refuse_unless_nil(Unusable(blank, key, faults.KEY), x, term)

    def _require_one_value(self, term: Select | Weigh, x: Floats) -> None:
        """The rows of a key must agree in each column that is read. Those of an occurrence were checked before."""
        block = self._block
        for column in columns_read(term) if term.grain.keys else ():
            values = remembered(block.layout, ("values", column), partial(comparable, block.layout.columns[column]))
            differs = block.read(values, RISK) != block.repeated(block.read(values, term.grain), term.grain, RISK)
            if differs.any():
                differs &= block.repeated(np.abs(x) > self._slack(term.input), term.grain, RISK)
            if differs.any():
                place = block.layout.place(block.table_row(RISK, int(np.argmax(differs))))
                raise faults.differs_in_key(column, term.grain.keys, place, term.span)

    def _refuse_unless_nil(self, cells: Unusable, x: Floats, term: Term) -> None:
        """A bad cell matters only where there is an amount to apply it to."""
        if cells.amounts.any() and (faulty := cells.amounts & (np.abs(x) > self._slack(term.inputs[0]))).any():
            raise self._reading.bad_cell(cells.column, faulty, self._block, term, cells.wanted)

    def _slack(self, term: Term, grain: Grain | None = None, places: Integers | None = None) -> Floats:
        """The most that rounding may have moved each amount of a term, its totals at `grain`, or those in `places`."""
        block, grain = self._block, grain or term.grain
        gains, fixed, reach, _ = self._plan.residues[term]
        wide = Grain(max(reach, grain.resolution))
        slack = np.full(block.size(wide), fixed * RELATIVE)
        for column, gain in gains.items():
            slack += self._gross_total(column, wide) * (gain * RELATIVE)
        if places is None:
            return block.repeated(slack, wide, grain)
        return slack[block.owners_at(grain, wide, places)]


def _after_deficit(term: AfterDeficit, profits: Floats) -> Floats:
    """`profits` has a row for each trial, and a column for each of its years."""
    left = profits.copy()
    left[:, 0] -= float(term.opening)
    for year in range(1, left.shape[1]) if term.carried else ():
        left[:, year] += np.minimum(left[:, year - 1], 0.0)
    return left.ravel().clip(0.0, np.inf)
