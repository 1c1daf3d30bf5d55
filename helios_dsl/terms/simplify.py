"""Rewrites that keep every amount and every refusal of a negative amount, and save work."""

from collections.abc import Iterable
from functools import reduce
from typing import assert_never

from helios_dsl import limits
from helios_dsl.terms import nodes
from helios_dsl.terms.nodes import Grain, Operator, Term, fold, rewrite
from helios_dsl.terms.payoff import IDENTITY, Payoff

# Payoffs are merged only while they stay small, or a short file could build a huge one.
_MOST_PIECES = 64
_MOST_PUSHES = 40
MERGES = {"+": Payoff.__add__, "-": Payoff.__sub__, "min": Payoff.lesser, "max": Payoff.greater}


class Simplifier:
    """Simplifies terms, and remembers its work, so that terms which share subtrees still do afterwards."""

    def __init__(self) -> None:
        self._done: dict[Term, Term] = {}
        self._totals: dict[tuple[Term, Grain], Term] = {}
        self._signed: dict[Term, bool] = {}

    def __call__(self, root: Term) -> Term:
        return rewrite(root, self._rewritten, self._done)

    def may_be_negative(self, root: Term) -> bool:
        return fold(root, _may_be_negative, self._signed)

    def _rewritten(self, term: Term) -> Term:
        match term:
            case nodes.Total():
                return self._total(term.input, term.to, 0)
            case nodes.Map():
                return self._map(term.input, term.payoff)
            case nodes.Combine():
                return self._combine(term.operator, term.operands)
            case nodes.Guard() if not self.may_be_negative(term.input):
                return term.input
            case nodes.Running() if term.payoff.share is not None:
                return self._map(term.input, term.payoff)
            case nodes.Select() | nodes.Gate() | nodes.Weigh():
                # A share moves outwards, where it merges with the payoffs above it.
                base, payoff = self._as_payoff(term.input)
                if base is not term.input and payoff.share is not None:
                    return self._map(term.with_inputs([base, *term.inputs[1:]]), payoff)
        return term

    def _total(self, term: Term, grain: Grain, pushes: int) -> Term:
        if term.grain == grain:
            return term
        if (term, grain) not in self._totals:
            movable = not grain.keys and pushes < _MOST_PUSHES
            self._totals[term, grain] = self._pushed(term, grain, pushes + 1) if movable else nodes.Total(term, grain)
        return self._totals[term, grain]

    def _pushed(self, term: Term, grain: Grain, pushes: int) -> Term:
        match term:
            case nodes.Total():
                return self._total(term.input, grain, pushes)
            case nodes.Running() if grain.resolution >= term.within.resolution:
                paid = self._map(self._total(term.input, term.within, pushes), term.payoff)
                return paid if grain == term.within else nodes.Total(paid, grain)
            case nodes.Map() if term.payoff.share is not None:
                return self._map(self._total(term.input, grain, pushes), term.payoff)
            case nodes.Spread() if term.whole and term.input.resolution <= grain.resolution:
                return self._total(term.input, grain, pushes)
            case nodes.Combine() if term.operator in "+-":
                return self._combine(term.operator, [self._total(x, grain, pushes) for x in term.operands])
        return nodes.Total(term, grain)

    def _map(self, term: Term, payoff: Payoff) -> Term:
        base, inner = self._as_payoff(term)
        if base is not term and inner.is_nonnegative and _is_small(inner) and _is_small(payoff):
            term, payoff = base, payoff.after(inner)
        return term if payoff == IDENTITY else nodes.Map(term, payoff)

    def _combine(self, operator: Operator, operands: Iterable[Term]) -> Term:
        operands = tuple(operands)
        bases, payoffs = zip(*map(self._as_payoff, operands), strict=True)
        if (
            len(set(bases)) == 1
            and not self.may_be_negative(bases[0])
            and sum(len(payoff.pieces) for payoff in payoffs) <= _MOST_PIECES
            and all(map(_is_small, payoffs))
        ):
            return self._map(bases[0], reduce(MERGES[operator], payoffs))
        return nodes.Combine(operator, operands)

    def _as_payoff(self, term: Term) -> tuple[Term, Payoff]:
        if isinstance(term, nodes.Map):
            return term.input, term.payoff
        return term, IDENTITY


def _may_be_negative(term: Term, inputs: list[bool]) -> bool:
    match term:
        case nodes.Subject() | nodes.Guard() | nodes.HourPeriods() | nodes.AfterDeficit():
            return False
        case nodes.Map():
            return not term.payoff.is_nonnegative
        case nodes.Combine():
            return term.operator == "-" or any(inputs)
        case (
            nodes.Select()
            | nodes.Gate()
            | nodes.Weigh()
            | nodes.Total()
            | nodes.Running()
            | nodes.Rank()
            | nodes.Spread()
            | nodes.Prorate()
        ):
            return any(inputs)
    assert_never(term)


def _is_small(payoff: Payoff) -> bool:
    return len(payoff.pieces) <= _MOST_PIECES and all(
        number.denominator.bit_length() + number.numerator.bit_length() <= limits.FRACTION_BITS // 4
        for piece in payoff.pieces
        for number in piece
    )
