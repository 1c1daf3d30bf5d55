"""The most that a term can pay, from the tree alone. None is unlimited.

No year of losses exceeds a bound. That some year reaches it is shown apart, in `extremes`.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce
from math import prod
from operator import add, and_, or_
from typing import NamedTuple

from helios_dsl.analysis.bounds.cancelling import after_cancelling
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
from helios_dsl.analysis.bounds.narrowing import narrowed_at_source
from helios_dsl.analysis.days import EVERY_DAY, Days, days_of, parts_of_year
from helios_dsl.terms import nodes
from helios_dsl.terms.nodes import OCCURRENCE, TRIAL, Resolution, Term, fold
from helios_dsl.terms.payoff import IDENTITY, ONE, ZERO, Payoff
from helios_dsl.terms.predicates import AllOf, OneOf, Predicate

_MOST_OCCURRENCES = 2**20
_MOST_IN_TURN = 12


class _Reach(NamedTuple):
    """The most in one of a term's cells, in an occurrence and in a trial, counting negative cells as 0."""

    cell: Most = None
    # At trial resolution: the most that one more occurrence adds.
    occurrence: Most = None
    trial: Most = None
    # How many occurrences of a trial can have an amount, and on which days.
    occurrences: int | None = None
    days: Days = EVERY_DAY
    signed: bool = False
    # An occurrence never changes what was paid before it or, at trial resolution, lowers the total.
    settled: bool = True

    def at(self, resolution: Resolution) -> Most:
        match resolution:
            case Resolution.RISK:
                return self.cell
            case Resolution.OCCURRENCE:
                return self.occurrence
            case Resolution.TRIAL:
                return self.trial
        raise NotImplementedError(resolution)  # PENDING: assert_never

    def scaled(self, factor: Most) -> "_Reach":
        return _Reach(times(self.cell, factor), times(self.occurrence, factor), times(self.trial, factor), *self[3:])


class Bounds:
    """Upper bounds on what terms pay. With `occurrences`, they are for years that have at most that many."""

    def __init__(self, occurrences: int | None = None) -> None:
        self._occurrences = occurrences
        self._known: dict[Term, _Reach] = {}
        # The most that a spread gives for each unit of its basis, where that is known. It then loses no money.
        self._rates: dict[Term, Fraction] = {}
        self._shorter: dict[int, Bounds] = {}

    def by_trial(self, term: Term) -> Fraction | None:
        return self._total(term, Resolution.TRIAL)

    def by_occurrence(self, term: Term) -> Fraction | None:
        """The most for one occurrence. At trial resolution, this is the most that one more occurrence adds."""
        if term.resolution == Resolution.TRIAL:
            return self._reach(term).occurrence
        return self._total(term, Resolution.OCCURRENCE)

    def by_cell(self, term: Term) -> Fraction | None:
        """The most for one amount at the term's own resolution."""
        return self._reach(term).cell

    def fewest_occurrences(self, term: Term) -> int | None:
        """The fewest occurrences with which a year may pay anything. None if no year does."""
        if self.by_trial(term) == 0:
            return None
        too_few, enough = -1, 1
        while enough < _MOST_OCCURRENCES and self._never_pays(term, enough):
            too_few, enough = enough, 2 * enough
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (middle, enough) if self._never_pays(term, middle) else (too_few, middle)
        return enough

    def _never_pays(self, term: Term, occurrences: int) -> bool:
        return self._shorter.setdefault(occurrences, Bounds(occurrences)).by_trial(term) == 0

    def _reach(self, root: Term) -> _Reach:
        return self._known.get(root) or fold(root, lambda term, x: _consistent(self._of(term, x), term), self._known)

    def _total(self, term: Term, resolution: Resolution) -> Most:
        self._reach(term)
        most, signed = self._known_total(term, resolution)
        if signed and resolution > term.resolution:
            return least(most, after_cancelling(term, resolution, self._known_total, self._rates))
        return most

    def _known_total(self, term: Term, resolution: Resolution) -> tuple[Most, bool]:
        reach = self._known[term]
        return reach.at(resolution), reach.signed

    def _of(self, term: Term, inputs: list[_Reach]) -> _Reach:
        x = inputs[0] if inputs else _Reach(occurrences=self._occurrences)
        match term:
            case nodes.Subject():
                return x
            case nodes.Combine():
                return self._combined(term, inputs)
            case nodes.Map():
                return _mapped(term, x)
            case nodes.Total() | nodes.Guard():
                return self._totalled(term, x)
            case nodes.Running():
                step = best_step(term.payoff, x.cell, x.trial)
                count, deductible = x.occurrences, term.payoff.attachment
                if count and deductible and x.cell:
                    # The first to have an amount cannot come to more than the deductible.
                    count = max(count - deductible // x.cell, 0)
                return x._replace(cell=step, occurrence=step, trial=term.payoff.greatest(x.trial), occurrences=count)
            case nodes.Gate(count=nodes.Rank() as rank, operator=operator, number=number):
                after = None if x.occurrences is None else max(x.occurrences - number + 1, 0)
                count = least(x.occurrences, number) if operator == "<=" else after
                return x._replace(occurrences=count, settled=x.settled and rank.by == "time")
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
                return _Reach()
        raise NotImplementedError(term)  # PENDING: assert_never

    def _narrowed(self, term: nodes.Select, x: _Reach) -> _Reach:
        """Some cells of a difference. Unless none is negative, they may come to more than all of them do."""
        whole, most = term.input, [x[:3]]
        if isinstance(whole, nodes.Combine) and whole.operator == "-" and not self._known[whole.operands[0]].signed:
            first, *others = whole.operands
            taken = summed(
                self._rate(other, first.input if isinstance(first, nodes.Total) else first) for other in others
            )
            if taken is not None and taken <= 1 and x.occurrence is None:
                most.append((None, self.by_occurrence(whole), self.by_trial(whole)))
        if x.cell is None and (equal := narrowed_at_source(term)):
            most.append(self._reach(equal)[:3])
        cell, occurrence, trial = (least(*each) for each in zip(*most, strict=True))
        return _Reach(cell, occurrence, trial, *x[3:])

    def _totalled(self, term: nodes.Total | nodes.Guard, x: _Reach) -> _Reach:
        occurrence, trial = x.occurrence, x.trial
        if term.resolution == Resolution.TRIAL and term.input.resolution < Resolution.TRIAL:
            # One more occurrence may push another out of the largest, but their total only rises, by at most itself.
            settled = self._known[term.input.inputs[0]].settled if _keeps_largest(term.input) else x.settled
            x = x._replace(days=EVERY_DAY, settled=settled and not x.signed, occurrences=None)
            occurrence = occurrence if settled else None
        if isinstance(term, nodes.Guard):
            x = x._replace(signed=False)
        if self._known[term.input].signed and not term.grain.keys:
            # Negative cells may offset others only in a total that is itself a cell, or is known to have none.
            if term.resolution == Resolution.OCCURRENCE or (term.resolution == Resolution.RISK and not x.signed):
                occurrence = self._total(term.input, Resolution.OCCURRENCE)
            if term.resolution == Resolution.TRIAL or not x.signed:
                trial = self._total(term.input, Resolution.TRIAL)
        cell = x.cell if isinstance(term, nodes.Guard) else trial if term.resolution == Resolution.TRIAL else occurrence
        return _Reach(cell, occurrence, trial, *x[3:])

    def _combined(self, term: nodes.Combine, operands: Sequence[_Reach]) -> _Reach:
        cells, occurrences, trials, counts, days, signs, settled = zip(*operands, strict=True)
        signed, by_trial = any(signs), term.grain == TRIAL
        count = None if None in counts else least(sum(counts), self._occurrences)
        reach = _Reach(None, None, None, count, reduce(or_, days), signed, all(settled))
        if term.operator == "min":
            occurrence = greatest(occurrences) if by_trial else least(*occurrences)
            reach = _Reach(least(*cells), occurrence, least(*trials), *reach[3:])
            return reach if signed else reach._replace(occurrences=least(*counts), days=reduce(and_, days))
        if term.operator == "max":
            occurrence = greatest(occurrences) if by_trial else summed(occurrences)
            return _Reach(greatest(cells), occurrence, summed(trials), *reach[3:])
        if term.operator == "+":
            # Covers for different seasons never pay on one occurrence.
            seasons = [[each for each in operands if each.days & part] for part in parts_of_year(days)]
            cell = greatest(summed(each.cell for each in season) for season in seasons)
            occurrence = greatest(summed(each.occurrence for each in season) for season in seasons)
            reach = _Reach(cell, occurrence, summed(trials), *reach[3:])
            if not signed:
                return reach if by_trial else reach._replace(occurrence=least(occurrence, self._in_turn(term)))
        else:
            reach = reach._replace(signed=True, settled=reach.settled and not by_trial)
            if not any(signs[1:]):
                occurrence = None if by_trial and not all(settled[1:]) else occurrences[0]
                reach = _Reach(cells[0], occurrence, trials[0], *reach[3:])
                if cells[0] is None and None not in cells[1:]:
                    return reach
        cancelled = after_cancelling(term, term.resolution, self._known_total, self._rates)
        return reach._replace(cell=least(reach.cell, cancelled))

    def _in_turn(self, term: nodes.Combine) -> Most:
        """The most for one occurrence, where parts of a sum erode on one running total, as a back-up does."""
        parts: dict[Term, list[tuple[Term, Payoff]]] = {}
        for operand in term.operands:
            base, payoff = _as_running(operand)
            parts.setdefault(base, []).append((operand, payoff))
        steps = []
        for base, own in parts.items():
            x, step = self._known[base], summed(self._known[operand].occurrence for operand, _ in own)
            if 1 < len(own) <= _MOST_IN_TURN and not x.signed:
                step = least(step, best_step(reduce(add, (payoff for _, payoff in own)), x.occurrence, x.trial))
            steps.append(step)
        return summed(steps)

    def _spread(self, term: nodes.Spread, x: _Reach, basis: _Reach) -> _Reach:
        within = term.input.resolution < Resolution.TRIAL
        count = least(basis.occurrences, x.occurrences)
        settled = within and x.settled and basis.settled
        reach = _Reach(None, None, None, count, x.days & basis.days, x.signed or basis.signed, settled)
        if basis.signed:
            return reach
        rate = self._rate(term.input, term.basis)
        if rate is not None:
            self._rates[term] = rate
        return _Reach(
            least(x.cell, times(basis.cell, rate)),
            least(x.occurrence if within else x.trial, times(basis.occurrence, rate)),
            x.trial,
            *reach[3:],
        )

    def _rate(self, term: Term, basis: Term) -> Most:
        """The most that a term pays for each unit of a basis that it was worked out from."""
        rate: Most = ONE
        ends = (basis, basis.inputs[0]) if isinstance(basis, nodes.Guard) or basis in self._rates else (basis,)
        while term not in ends:
            if isinstance(term, nodes.Map):
                rate = times(rate, best_rate(term.payoff, self._known[term.input].cell))
            elif isinstance(term, nodes.Running):
                rate = times(rate, steepest(term.payoff))
            elif isinstance(term, nodes.Spread) and term in self._rates:
                rate, term = times(rate, self._rates[term]), term.basis
                continue
            elif isinstance(term, nodes.Weigh):
                rate = times(rate, term.factor.most)
            elif not isinstance(term, nodes.Total | nodes.Guard | nodes.Select | nodes.Gate):
                return None
            term = term.input
        return rate


def _as_running(term: Term) -> tuple[Term, Payoff]:
    """Each occurrence's total of a term that is finer than the trial, as a running payoff of another."""
    payoff = IDENTITY
    while (
        isinstance(term, nodes.Running | nodes.Total)
        or (isinstance(term, nodes.Map) and term.payoff.share is not None)
        or (isinstance(term, nodes.Spread) and term.whole and term.input.grain == OCCURRENCE)
    ):
        if isinstance(term, nodes.Map | nodes.Running):
            if len(payoff.pieces) > _MOST_IN_TURN:
                break
            payoff = term.payoff if payoff is IDENTITY else payoff.after(term.payoff)
        term = term.input
    return term, payoff


def _mapped(term: nodes.Map, x: _Reach) -> _Reach:
    payoff = term.payoff
    if (share := payoff.share) is not None:
        return x.scaled(share)
    cell = payoff.greatest(x.cell)
    if term.grain == TRIAL:
        step = None if x.occurrence is None else best_step(payoff, x.occurrence, x.trial)
        return _Reach(cell, step, cell, settled=x.settled and payoff.is_nondecreasing)
    if term.resolution == Resolution.TRIAL:
        step = times(x.occurrence, steepest(payoff)) if x.settled else None
        trial = best_split(payoff, x.cell, x.trial, _key_count(term))
        return _Reach(cell, step, trial, settled=x.settled and payoff.is_nondecreasing)
    whole = term.grain == OCCURRENCE
    occurrence = cell if whole else best_split(payoff, x.cell, x.occurrence, _key_count(term))
    trial = best_split(payoff, x.cell, x.trial, x.occurrences if whole else None)
    count = least(x.occurrences, paying_amounts(payoff, x.trial))
    return _Reach(cell, occurrence, trial, count, x.days, False, x.settled)


def _keeps_largest(term: Term) -> bool:
    return isinstance(term, nodes.Gate) and isinstance(term.count, nodes.Rank) and term.count.by == "size"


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


def _consistent(reach: _Reach, term: Term) -> _Reach:
    """Each figure tightened by the others."""
    cell, occurrence, trial, count, days = reach[:5]
    if count == 0 or not days or cell == 0:
        cell = trial = ZERO
    if term.resolution == Resolution.TRIAL:
        trial = trial if term.grain.keys else least(cell, trial)
        occurrence = occurrence if reach.signed else least(occurrence, trial)
        return _Reach(least(cell, trial), occurrence, trial, None, EVERY_DAY, *reach[5:])
    occurrence = least(occurrence, trial, cell if term.grain == OCCURRENCE else None)
    trial = least(trial, times(occurrence, count))
    return _Reach(least(cell, occurrence), occurrence, trial, *reach[3:])
