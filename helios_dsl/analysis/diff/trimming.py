"""Takes out of a tree what another kind of term makes idle, which normal forms alone do not see.

Every rewrite keeps each amount of the term that it starts from, on all the years that are not refused.
"""

from fractions import Fraction

from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.diff.budget import Budget
from helios_dsl.analysis.diff.kinks import up_to
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import Gate, Map, Rank, Running, Select, Term, Total, rewrite
from helios_dsl.terms.payoff import Payoff
from helios_dsl.terms.simplify import Simplifier

_STEPS_PER_TERM = 50


class Trimmer:
    def __init__(self, budget: Budget, period: Period | None) -> None:
        self._budget = budget
        self._bounds = Bounds(period)
        self._simplified = Simplifier()
        self._done: dict[Term, Term] = {}

    def __call__(self, root: Term) -> Term:
        # A second round meets the payoffs that the first has brought together.
        for _ in range(2):
            root = rewrite(self._simplified(root), self._trimmed, self._done)
        return root

    def _trimmed(self, term: Term) -> Term:
        self._budget.spend(_STEPS_PER_TERM)
        if isinstance(term, Gate):
            return _counted_before_payoff(_counted_in_money(_counted_once(term)))
        if not isinstance(term, Map | Running) or term.payoff.share is not None:
            return term
        payoff, below = up_to(term.payoff, self._bounds.reaching(term)), term.input
        last = payoff.pieces[-1]
        if last.start and not last.slope and last.at == last.value:
            below = self._uncapped(below, last.start)
        return Running(below, payoff, term.within) if isinstance(term, Running) else Map(below, payoff)

    def _uncapped(self, term: Term, enough: Fraction) -> Term:
        """The term without the limits that only act above `enough`. Below that, the two are equal."""
        steps: list[Map | Select | Gate | Total] = []
        while True:
            self._budget.spend(1)
            if isinstance(term, Map) and (needed := _needed_for(term.payoff, enough)):
                steps.append(Map(term.input, up_to(term.payoff, needed)))
                enough = needed
            elif isinstance(term, Select | Gate | Total) and not self._simplified.may_be_negative(term.input):
                steps.append(term)
            else:
                break
            term = term.input
        for step in reversed(steps):
            term = step.with_inputs([term, *step.inputs[1:]])
        return term


def _needed_for(payoff: Payoff, amount: Fraction) -> Fraction | None:
    """The least input on which a payoff that rises steadily from 0 pays this much."""
    if payoff.is_continuous and payoff.is_nondecreasing and not payoff.pieces[0].at:
        for piece, end in payoff.spans():
            if piece.slope and (end is None or piece.line(end) >= amount):
                return piece.start + (amount - piece.value) / piece.slope
    return None


def _own_rank(term: Term) -> tuple[Gate, Rank] | None:
    """The test and the rank of a term that keeps occurrences by their place among those of its input."""
    if isinstance(term, Gate) and isinstance(term.count, Rank) and term.count.input == term.input:
        return term, term.count
    return None


def _counted_once(term: Gate) -> Gate:
    """A place among the occurrences that another count has kept, as a place among them all."""
    outer, inner = _own_rank(term), _own_rank(term.input)
    if not outer or not inner or (outer[1].by, outer[1].within) != (inner[1].by, inner[1].within):
        return term
    passed_over = max(inner[0].number - 1, 0) if inner[0].operator == ">=" else 0
    return Gate(term.input, inner[1], term.operator, term.number + passed_over)


def _counted_before_payoff(term: Term) -> Term:
    """A count by time, moved below a payoff that pays on every amount above 0, and so changes no place."""
    ranked, below = _own_rank(term), term.inputs[0]
    if not ranked or ranked[1].by != "time" or not isinstance(below, Map):
        return term
    if below.payoff.attachment != 0 or not below.payoff.is_nondecreasing:
        return term
    rank = ranked[1].with_inputs([below.input])
    return Map(Gate(below.input, rank, ranked[0].operator, ranked[0].number), below.payoff)


def _counted_in_money(term: Gate) -> Term:
    """A count of occurrences as a layer on their total, where each gets one fixed sum or nothing."""
    ranked, below = _own_rank(term), term.input
    if not ranked or not isinstance(below, Map):
        return term
    sums = {amount for piece in below.payoff.pieces for amount in (piece.at, piece.value) if amount}
    if len(sums) != 1 or any(piece.slope for piece in below.payoff.pieces):
        return term
    each, (gate, rank) = sums.pop(), ranked
    if gate.operator == "<=":
        return Running(below, Payoff.layer(each * gate.number), rank.within)
    return Running(below, Payoff.layer(None, each * max(gate.number - 1, 0)), rank.within)
