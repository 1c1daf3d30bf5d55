"""Finding the yearly totals that small amounts cannot change.

A layer pays nothing below its attachment, and an amount that pays nothing erodes nothing. So a whole
inuring tower can often be worked out on the few amounts that reach it. That holds only at the tower's
own input: two rows of 6M can make one occurrence that reaches 10M.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from helios_dsl.engines.vector.size_index import threshold_for
from helios_dsl.terms.nodes import Combine, Guard, Map, Resolution, Running, Term, Total
from helios_dsl.terms.payoff import IDENTITY, ZERO, Payoff
from helios_dsl.terms.simplify import MERGES, Simplifier

_MOST_STEPS = 24
_MOST_PIECES = 16
_HIGHEST = Fraction(10**200)


class Pruned(NamedTuple):
    """A total to which no amount of `base` adds anything unless it is above `threshold`."""

    base: Term
    threshold: float


class _Low(NamedTuple):
    """Where `base` is at most `bound`, a term is just this payoff of it."""

    base: Term
    payoff: Payoff = IDENTITY
    bound: Fraction | None = None
    steps: int = 0

    def silent_up_to(self) -> Fraction | None:
        return _least([self.bound, self.payoff.attachment])


def prunable(terms: Sequence[Term], simplifier: Simplifier) -> dict[Term, Pruned]:
    """`terms` has each one after its inputs."""
    lows: dict[Term, _Low] = {}
    found: dict[Term, Pruned] = {}
    for term in terms:
        if term.grain.keys:
            continue
        if term.resolution < Resolution.YEAR:
            low = _low(term, [lows.get(each) or _Low(each) for each in term.inputs])
            if low and not simplifier.may_be_negative(low.base):
                lows[term] = low
        elif isinstance(term, Total) and term.input in lows:
            low = lows[term.input]
            if (bound := low.silent_up_to()) and bound > 1 / _HIGHEST:
                found[term] = Pruned(low.base, threshold_for(float(min(bound, _HIGHEST))))
    return found


def _low(term: Term, inputs: Sequence[_Low]) -> _Low | None:
    if not isinstance(term, Map | Running | Combine | Guard):
        return None
    if isinstance(term, Map) and not (_is_small(inputs[0]) and inputs[0].payoff.is_nonnegative):
        inputs = [_Low(term.input)]
    if len({each.base for each in inputs}) > 1 or len(inputs) > _MOST_STEPS or not all(map(_is_small, inputs)):
        return None
    first = inputs[0]._replace(steps=1 + sum(each.steps for each in inputs))
    match term:
        case Map() if term.payoff.is_continuous:
            return first._replace(payoff=term.payoff if first.payoff is IDENTITY else term.payoff.after(first.payoff))
        case Running() if bound := first.silent_up_to():
            return first._replace(payoff=Payoff.constant(ZERO), bound=bound)
        case Combine():
            payoff = reduce(MERGES[term.operator], (each.payoff for each in inputs))
            return first._replace(payoff=payoff, bound=_least([each.bound for each in inputs]))
        case Guard() if (payoff := first.payoff.after(Payoff.layer(first.bound))).is_nonnegative:
            return first._replace(payoff=payoff)
    return None


def _is_small(low: _Low) -> bool:
    return low.steps < _MOST_STEPS and len(low.payoff.pieces) <= _MOST_PIECES


def _least(bounds: Sequence[Fraction | None]) -> Fraction | None:
    return min((bound for bound in bounds if bound is not None), default=None)
