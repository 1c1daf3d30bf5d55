"""The most that a term can pay, from the tree alone. None is unlimited.

No trial's losses exceed a bound. That some trial reaches it is shown apart, in `extremes`.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations
from math import prod
from operator import add, and_, or_
from typing import NamedTuple, assert_never

from helios_dsl.analysis.bounds.cancelling import after_cancelling, narrowed_at_source
from helios_dsl.analysis.bounds.maxima import (
    Most,
    best_rate,
    best_split,
    best_step,
    greatest,
    least,
    paying_amounts,
    steepest,
    summed,
    times,
)
from helios_dsl.analysis.days import EVERY_DAY, Days, count_years, days_of, parts_of_year, whole_years
from helios_dsl.terms import nodes
from helios_dsl.terms.calendar import Period, years_in
from helios_dsl.terms.nodes import OCCURRENCE, TRIAL, YEAR, Grain, Resolution, Term, fold
from helios_dsl.terms.payoff import IDENTITY, ONE, ZERO, Payoff
from helios_dsl.terms.predicates import AllOf, Not, OneOf, Predicate
from helios_dsl.terms.simplify import Simplifier

_MOST_OCCURRENCES = 2**20
_MOST_IN_TURN = 12
_MOST_CASES = 150

# The most in a cell, in an occurrence and in a trial.
_Maxima = tuple[Most, Most, Most]


class _Bound(NamedTuple):
    """The most in one of a term's cells, in an occurrence and in a trial, counting negative cells as 0."""

    cell: Most = None
    # By year or by trial: the most that one more occurrence adds.
    occurrence: Most = None
    trial: Most = None
    # How many occurrences of a trial can have an amount, and on which days.
    occurrences: int | None = None
    days: Days = EVERY_DAY
    signed: bool = False
    # An occurrence never changes what was paid before it or, by year or by trial, lowers the total.
    settled: bool = True

    def at(self, resolution: Resolution) -> Most:
        match resolution:
            case Resolution.RISK:
                return self.cell
            case Resolution.OCCURRENCE:
                return self.occurrence
            case Resolution.YEAR | Resolution.TRIAL:
                return self.trial
        assert_never(resolution)

    def with_most(self, cell: Most, occurrence: Most, trial: Most) -> "_Bound":
        return _Bound(cell, occurrence, trial, self.occurrences, self.days, self.signed, self.settled)

    def scaled(self, factor: Most) -> "_Bound":
        return self.with_most(times(self.cell, factor), times(self.occurrence, factor), times(self.trial, factor))

    @property
    def most(self) -> _Maxima:
        return self.cell, self.occurrence, self.trial

    def tightened(self, other: _Maxima) -> "_Bound":
        """This bound, with each of its three amounts no more than the other's."""
        return self.with_most(*map(least, self.most, other))


class Bounds:
    """Upper bounds on what terms pay. With `occurrences`, they are for trials that have at most that many.

    A period of several years is bounded twice: as a whole, and by bounds for which the `whole` is any one year.
    """

    def __init__(self, period: Period | None, occurrences: int | None = None, whole: Grain = TRIAL) -> None:
        self._period = period
        self._occurrences = occurrences
        self._whole = whole
        self._years = years_in(period)
        self._yearly = Bounds(period, occurrences, YEAR) if whole == TRIAL and self._years > 1 else None
        self._known: dict[Term, _Bound] = {}
        # The most that a spread gives for each unit of its basis, where that is known. It then loses no money.
        self._rates: dict[Term, Fraction] = {}
        # For each sum that is another term after a sublimit: that term, which it never exceeds.
        self._before_sublimit: dict[Term, Term] = {}
        self._signs = Simplifier()
        self._shorter: dict[int, Bounds] = {}

    def by_trial(self, term: Term) -> Fraction | None:
        return self._total(term, Resolution.TRIAL)

    def by_year(self, term: Term) -> Fraction | None:
        """The most in one contract year. For a term by trial, this is the trial's."""
        if self._yearly is None or term.resolution == Resolution.TRIAL:
            return self.by_trial(term)
        return least(self._yearly._total(term, Resolution.YEAR), self._reach(term).trial)

    def reaching(self, term: nodes.Map | nodes.Running) -> Fraction | None:
        """The most that a term's payoff is applied to."""
        if isinstance(term, nodes.Map):
            return self.by_cell(term.input)
        return self.by_year(term.input) if term.within == YEAR else self.by_trial(term.input)

    def by_occurrence(self, term: Term) -> Fraction | None:
        """The most for one occurrence. By year or by trial, this is the most that one more occurrence adds."""
        if term.resolution >= Resolution.YEAR:
            return self._reach(term).occurrence
        return self._total(term, Resolution.OCCURRENCE)

    def by_cell(self, term: Term) -> Fraction | None:
        """The most for one amount at the term's own resolution."""
        return self._reach(term).cell

    def fewest_occurrences(self, term: Term) -> int | None:
        """The fewest occurrences with which a trial may pay anything. None if none does."""
        if self.by_trial(term) == 0:
            return None
        too_few, enough = -1, 1
        while enough < _MOST_OCCURRENCES and self._never_pays(term, enough):
            too_few, enough = enough, 2 * enough
        return bisect_left(range(enough), True, lo=too_few + 1, key=lambda count: not self._never_pays(term, count))

    def _never_pays(self, term: Term, occurrences: int) -> bool:
        return self._shorter.setdefault(occurrences, Bounds(self._period, occurrences)).by_trial(term) == 0

    def _reach(self, root: Term) -> _Bound:
        return self._known.get(root) or fold(root, self._tightest, self._known)

    def _tightest(self, term: Term, inputs: list[_Bound]) -> _Bound:
        if term.resolution > self._whole.resolution:
            # One year says nothing of an amount for the whole trial.
            return _Bound(signed=self._signs.may_be_negative(term), settled=False)
        reach = self._of(term, inputs)
        if self._yearly and term.resolution < Resolution.TRIAL:
            year, count = self._yearly._reach(term), count_years(reach.days, self._years)
            if term.resolution < Resolution.YEAR:
                occurrence = least(reach.occurrence, year.occurrence)
            else:
                # An occurrence that changes earlier years too is not bounded by what it does to its own.
                occurrence = least(reach.occurrence, None if reach.signed else year.trial) if reach.settled else None
            occurrences = least(reach.occurrences, year.occurrences and year.occurrences * count)
            trial = least(reach.trial, times(year.trial, count))
            reach = reach.with_most(least(reach.cell, year.cell), occurrence, trial)._replace(occurrences=occurrences)
        return _consistent(reach, term, self._whole)

    def _total(self, term: Term, resolution: Resolution) -> Most:
        days = self._reach(term).days
        most, signed = self._known_total(term, resolution)
        if signed and resolution > term.resolution:
            most = least(most, after_cancelling(term, resolution, self._known_total, self._rates))
            if self._yearly and resolution == Resolution.TRIAL:
                return least(most, times(self.by_year(term), count_years(days, self._years)))
        return most

    def _known_total(self, term: Term, resolution: Resolution) -> tuple[Most, bool]:
        reach = self._known[term]
        return reach.at(resolution), reach.signed

    def _of(self, term: Term, inputs: list[_Bound]) -> _Bound:
        x = inputs[0] if inputs else _Bound(occurrences=self._occurrences)
        match term:
            case nodes.Subject():
                return x
            case nodes.Combine():
                return self._combined(term, inputs)
            case nodes.Map():
                return _mapped(term, x, self._whole)
            case nodes.Total() | nodes.Guard():
                return self._totalled(term, x)
            case nodes.Running():
                return self._running(term, x)
            case nodes.Gate(count=nodes.Rank() as rank):
                return x._replace(occurrences=self._kept(term, rank, x), settled=x.settled and rank.by == "time")
            case nodes.Gate() if term.resolution >= Resolution.YEAR:
                # One more occurrence may open the gate to a whole year's amount.
                return x._replace(occurrence=None, settled=False)
            case nodes.Gate():
                return x._replace(settled=x.settled and inputs[1].settled)
            case nodes.Select(condition=predicate):
                x = x._replace(days=x.days & days_of(predicate))
                return self._narrowed(term, x) if x.signed and term.span else x
            case nodes.Weigh():
                return x.scaled(term.factor.most)
            case nodes.Spread():
                return self._spread(term, *inputs)
            case nodes.Rank():
                return _Bound()
            case nodes.Prorate():
                return self._prorated(term, *inputs)
            case nodes.HourPeriods():
                return _by_periods(term, x)
            case nodes.AfterDeficit():
                return _Bound(x.cell, None, x.trial, days=x.days, settled=False)
        assert_never(term)

    def _running(self, term: nodes.Running, x: _Bound) -> _Bound:
        payoff, count = term.payoff, x.occurrences
        if term.within.resolution > self._whole.resolution:
            # Earlier years may have taken the running total anywhere.
            return x.with_most(*(best_step(payoff, most, None) for most in x.most))
        if count and payoff.attachment and x.cell:
            # The first to have an amount cannot come to more than the deductible.
            count = max(count - payoff.attachment // x.cell, 0)
        cell, occurrence = (best_step(payoff, most, x.trial) for most in (x.cell, x.occurrence))
        trial = best_split(payoff, x.trial, x.trial, None) if term.within != self._whole else payoff.greatest(x.trial)
        return x.with_most(cell, occurrence, trial)._replace(occurrences=count)

    def _kept(self, gate: nodes.Gate, rank: nodes.Rank, x: _Bound) -> int | None:
        """How many occurrences pass a test of their place, which may be counted over less or more than the whole."""
        if gate.operator == "<=":
            return least(x.occurrences, gate.number if rank.within.resolution >= self._whole.resolution else None)
        if x.occurrences is None or rank.within.resolution > self._whole.resolution:
            return x.occurrences
        return max(x.occurrences - gate.number + 1, 0)

    def _prorated(self, term: nodes.Prorate, x: _Bound, part: _Bound, whole: _Bound) -> _Bound:
        if x.signed or part.signed or whole.signed:
            return _Bound(signed=True, settled=False)
        # A part of the whole gets no more than is paid on the whole, as included expenses do.
        by_rate = x.scaled(self._rate(term.part, term.whole))
        cell, occurrence, trial = by_rate.tightened(part.scaled(ONE if self._is_part(term) else None).most).most
        is_fine = term.resolution < Resolution.YEAR
        settled = is_fine and x.settled and part.settled and whole.settled
        count = least(x.occurrences, part.occurrences)
        return _Bound(cell, occurrence if is_fine else None, trial, count, x.days & part.days, False, settled)

    def _is_part(self, term: nodes.Prorate) -> bool:
        """Whether the input is one operand of a sum that is the whole, and has been totalled and narrowed alike."""
        part, whole = term.input, term.whole
        while isinstance(whole, nodes.Total | nodes.Select | nodes.Guard):
            if not part.inputs or whole.with_inputs(part.inputs[:1]) != part:
                return False
            part, whole = part.inputs[0], whole.input
        is_sum = isinstance(whole, nodes.Combine) and whole.operator == "+"
        return is_sum and part in whole.inputs and not self._known[whole].signed

    def _narrowed(self, term: nodes.Select, x: _Bound) -> _Bound:
        """The bound on some cells of a difference. If any is negative, they may come to more than all do."""
        whole = term.input
        if isinstance(whole, nodes.Combine) and whole.operator == "-" and not self._known[whole.operands[0]].signed:
            first, *others = whole.operands
            taken = summed(
                self._rate(other, first.input if isinstance(first, nodes.Total) else first) for other in others
            )
            if taken is not None and taken <= 1 and x.occurrence is None:
                x = x.tightened((None, self.by_occurrence(whole), self.by_trial(whole)))
        if x.cell is None and (equal := narrowed_at_source(term)):
            return x.tightened(self._reach(equal).most)
        return x

    def _totalled(self, term: nodes.Total | nodes.Guard, x: _Bound) -> _Bound:
        occurrence, trial = x.occurrence, x.trial
        is_coarse = term.resolution >= Resolution.YEAR
        if is_coarse and term.input.resolution < Resolution.YEAR:
            # One more occurrence may push another out of the largest, but their total only rises, by at most itself.
            settled = self._known[term.input.inputs[0]].settled if _keeps_largest(term) else x.settled
            x = x._replace(settled=settled and not x.signed, occurrences=None)
            occurrence = occurrence if settled else None
        if isinstance(term, nodes.Guard):
            x = x._replace(signed=False)
        if self._known[term.input].signed and not term.grain.keys:
            # Negative cells may offset others only in a total that is itself a cell, or is known to have none.
            if term.resolution == Resolution.OCCURRENCE or (term.resolution == Resolution.RISK and not x.signed):
                occurrence = self._total(term.input, Resolution.OCCURRENCE)
            if term.grain == self._whole or not x.signed:
                trial = self._total(term.input, self._whole.resolution)
        cell = x.cell if isinstance(term, nodes.Guard) else trial if is_coarse else occurrence
        return x.with_most(cell, occurrence, trial)

    def _combined(self, term: nodes.Combine, operands: Sequence[_Bound]) -> _Bound:
        cells, occurrences, trials, counts, days, signs, settled = zip(*operands, strict=True)
        signed, by_trial = any(signs), term.resolution >= Resolution.YEAR
        count = None if None in counts else least(sum(counts), self._occurrences)
        reach = _Bound(None, None, None, count, reduce(or_, days), signed, all(settled))
        if term.operator == "min":
            occurrence = greatest(occurrences) if by_trial else least(*occurrences)
            reach = reach.with_most(least(*cells), occurrence, least(*trials))
            return reach if signed else reach._replace(occurrences=least(*counts), days=reduce(and_, days))
        if term.operator == "max":
            occurrence = greatest(occurrences) if by_trial else summed(occurrences)
            return reach.with_most(greatest(cells), occurrence, summed(trials))
        if term.operator == "+":
            # Covers for different seasons never pay on one occurrence.
            seasons = [[each for each in operands if each.days & part] for part in parts_of_year(days)]
            cell = greatest(summed(each.cell for each in season) for season in seasons)
            occurrence = greatest(summed(each.occurrence for each in season) for season in seasons)
            reach = reach.with_most(cell, occurrence, summed(trials))
            if not signed:
                return reach if by_trial else self._sum_of_parts(term, reach)
        else:
            reach = reach._replace(signed=True, settled=reach.settled and not by_trial)
            if not any(signs[1:]):
                occurrence = None if by_trial and not all(settled[1:]) else occurrences[0]
                reach = reach.with_most(cells[0], occurrence, trials[0])
                if cells[0] is None and None not in cells[1:]:
                    return reach
        if term.grain.keys:
            return reach
        cancelled = after_cancelling(term, term.resolution, self._known_total, self._rates)
        return reach._replace(cell=least(reach.cell, cancelled))

    def _sum_of_parts(self, term: nodes.Combine, reach: _Bound) -> _Bound:
        """The bound on a sum by risk or by occurrence, whose operands cannot all pay their most at once."""
        reach = reach.tightened((None, self._in_turn(term), None))
        if len(term.operands) <= _MOST_CASES and all(_exclude(*pair) for pair in combinations(term.operands, 2)):
            reach = reach.tightened((greatest(self._known[each].cell for each in term.operands), None, None))
        if len(term.operands) == 2 and (cases := _other_case(term.operands[1])):
            before, passing = cases
            if passing in self._known and (rate := self._rate(term.operands[0], passing)) is not None and rate <= 1:
                self._before_sublimit[term] = before
                reach = reach._replace(occurrences=least(reach.occurrences, self._known[before].occurrences))
                return reach if self._known[before].signed else reach.tightened(self._known[before].most)
        return reach

    def _in_turn(self, term: nodes.Combine) -> Most:
        """The most for one occurrence, where parts of a sum erode on one running total, as a back-up does."""
        parts: dict[Term, list[tuple[Term, Payoff]]] = {}
        for operand in term.operands:
            base, payoff = _as_running(operand, self._whole)
            parts.setdefault(base, []).append((operand, payoff))
        steps = []
        for base, own in parts.items():
            x, step = self._known[base], summed(self._known[operand].occurrence for operand, _ in own)
            if 1 < len(own) <= _MOST_IN_TURN and not x.signed:
                step = least(step, best_step(reduce(add, (payoff for _, payoff in own)), x.occurrence, x.trial))
            steps.append(step)
        return summed(steps)

    def _spread(self, term: nodes.Spread, x: _Bound, basis: _Bound) -> _Bound:
        within = term.input.resolution < Resolution.YEAR
        count = least(basis.occurrences, x.occurrences)
        settled = within and x.settled and basis.settled
        reach = _Bound(None, None, None, count, x.days & basis.days, x.signed or basis.signed, settled)
        if basis.signed:
            return reach
        rate = self._rate(term.input, term.basis)
        if rate is not None:
            self._rates[term] = rate
        occurrence = least(x.occurrence if within else x.trial, times(basis.occurrence, rate))
        is_fine = term.resolution < Resolution.YEAR
        return reach.with_most(least(x.cell, times(basis.cell, rate)), occurrence if is_fine else None, x.trial)

    def _rate(self, term: Term, basis: Term) -> Most:
        """The most that a term pays for each unit of a basis that it was worked out from."""
        rate: Most = ONE
        ends = (basis, basis.inputs[0]) if isinstance(basis, nodes.Guard) or basis in self._rates else (basis,)
        while term not in ends:
            if isinstance(term, nodes.Map):
                rate = times(rate, best_rate(term.payoff, self._known[term.input].cell))
            elif isinstance(term, nodes.HourPeriods):
                rate = times(rate, best_rate(term.payoff, self._known[term.input].occurrence))
            elif isinstance(term, nodes.Running):
                rate = times(rate, steepest(term.payoff))
            elif isinstance(term, nodes.Spread) and term in self._rates:
                rate, term = times(rate, self._rates[term]), term.basis
                continue
            elif term in self._before_sublimit:
                term = self._before_sublimit[term]
                continue
            elif isinstance(term, nodes.Weigh):
                rate = times(rate, term.factor.most)
            elif not isinstance(term, nodes.Total | nodes.Guard | nodes.Select | nodes.Gate):
                return None
            term = term.input
        return rate


def _exclude(one: Term, other: Term) -> bool:
    """Whether two amounts are narrowed by tests of which one plainly denies the other, as an hours clause's are."""
    tests, others = (
        set(x.condition.operands) if isinstance(x, nodes.Select) and isinstance(x.condition, AllOf) else set()
        for x in (one, other)
    )
    return not (others.isdisjoint(map(Not, tests)) and tests.isdisjoint(map(Not, others)))


def _other_case(rest: Term) -> tuple[Term, Term] | None:
    """For the amounts of a term that fail a test: that term, and its amounts that pass."""
    match rest:
        case nodes.Select(condition=Not(operand=test)):
            return rest.input, nodes.Select(rest.input, test)
        case nodes.Spread(input=nodes.Select(input=nodes.Total() as by_key, condition=Not(operand=test))):
            if by_key.input == rest.basis:
                return rest.basis, rest.with_inputs([nodes.Select(by_key, test), rest.basis])
    return None


def _as_running(term: Term, within: Grain) -> tuple[Term, Payoff]:
    """Each occurrence's total of a term that is finer than a year, as a running payoff of another."""
    payoff = IDENTITY
    while (
        isinstance(term, nodes.Total)
        or (isinstance(term, nodes.Running) and term.within == within)
        or (isinstance(term, nodes.Map) and term.payoff.share is not None)
        or (isinstance(term, nodes.Spread) and term.whole and term.input.grain == OCCURRENCE)
    ):
        if isinstance(term, nodes.Map | nodes.Running):
            if len(payoff.pieces) > _MOST_IN_TURN:
                break
            payoff = term.payoff if payoff is IDENTITY else payoff.after(term.payoff)
        term = term.input
    return term, payoff


def _by_periods(term: nodes.HourPeriods, x: _Bound) -> _Bound:
    """The bound on an hours clause. An event may last for any number of periods."""
    payoff = term.payoff
    cell = best_split(payoff, x.occurrence, x.occurrence, None) if term.divisible else payoff.greatest(x.occurrence)
    trial = best_split(payoff, x.occurrence, x.trial, None if term.divisible else x.occurrences)
    return _Bound(cell, cell, trial, least(x.occurrences, paying_amounts(payoff, x.trial)), x.days, False, x.settled)


def _mapped(term: nodes.Map, x: _Bound, over: Grain) -> _Bound:
    payoff = term.payoff
    if (share := payoff.share) is not None:
        return x.scaled(share)
    cell = payoff.greatest(x.cell)
    if term.resolution >= Resolution.YEAR:
        settled, days = x.settled and payoff.is_nondecreasing, EVERY_DAY if payoff(ZERO) else x.days
        if term.grain.keys:
            step = times(x.occurrence, steepest(payoff)) if x.settled else None
            trial = best_split(
                payoff, x.cell, x.trial, _key_count(term) if term.resolution == over.resolution else None
            )
        else:
            step = None if x.occurrence is None else best_step(payoff, x.occurrence, x.cell)
            trial = cell if term.grain == over else None if payoff(ZERO) else best_split(payoff, x.cell, x.trial, None)
        return _Bound(cell, step, trial, days=days, settled=settled)
    whole = term.grain == OCCURRENCE
    occurrence = cell if whole else best_split(payoff, x.cell, x.occurrence, _key_count(term))
    trial = best_split(payoff, x.cell, x.trial, x.occurrences if whole else None)
    count = least(x.occurrences, paying_amounts(payoff, x.trial))
    return _Bound(cell, occurrence, trial, count, x.days, False, x.settled)


def _keeps_largest(total: nodes.Total | nodes.Guard) -> bool:
    """Whether it adds up the largest occurrences, over no less than they are ranked within."""
    rank = total.input.count if isinstance(total.input, nodes.Gate) else None
    return isinstance(rank, nodes.Rank) and rank.by == "size" and rank.within.resolution <= total.resolution


def _key_count(term: nodes.Map) -> int | None:
    """How many keys a layer with `per` can pay on, where a `where` lists them all."""
    values: dict[str, int] = {}
    below = term.input
    while term.grain.keys and isinstance(
        below, nodes.Total | nodes.Guard | nodes.Select | nodes.Gate | nodes.Weigh | nodes.Map
    ):
        if isinstance(below, nodes.Select):
            for test in _lists_in(below.condition):
                # A number has many spellings, and each is a key of its own.
                if all(value.number is None for value in test.values):
                    count = len({value.folded for value in test.values})
                    values[test.column] = min(count, values.get(test.column, count))
        below = below.input
    keys = term.grain.keys
    return prod(values[key] for key in keys) if keys and all(key in values for key in keys) else None


def _lists_in(predicate: Predicate) -> Iterator[OneOf]:
    if isinstance(predicate, OneOf):
        yield predicate
    elif isinstance(predicate, AllOf):
        for operand in predicate.operands:
            yield from _lists_in(operand)


def _consistent(reach: _Bound, term: Term, whole: Grain) -> _Bound:
    """Each figure tightened by the others."""
    (cell, occurrence, trial), count, days = reach.most, reach.occurrences, reach.days
    if count == 0 or not days or cell == 0:
        cell = trial = ZERO
    if term.resolution >= Resolution.YEAR:
        trial = least(cell, trial) if term.grain == whole else trial
        occurrence = occurrence if reach.signed else least(occurrence, trial)
        days = EVERY_DAY if term.resolution == Resolution.TRIAL else whole_years(days)
        return _Bound(least(cell, trial), occurrence, trial, None, days, reach.signed, reach.settled)
    occurrence = least(occurrence, trial, cell if term.grain == OCCURRENCE else None)
    trial = least(trial, times(occurrence, count))
    return reach.with_most(least(cell, occurrence), occurrence, trial)
