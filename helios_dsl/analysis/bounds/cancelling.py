"""Bounds on a difference, in which what is taken off cancels part of what it is taken from.

`net of` an unlimited layer is at most the retention, though both its parts are unlimited.
"""

from collections.abc import Callable, Container, Mapping
from fractions import Fraction

from helios_dsl.analysis.bounds.maxima import Most, greatest_shortfall, least, times
from helios_dsl.terms.nodes import Combine, Grain, Guard, Map, Resolution, Running, Spread, Term, Total
from helios_dsl.terms.payoff import ONE, ZERO, Payoff

_MOST_STEPS = 400
_MOST_PIECES = 200

# For a term totalled to a resolution: the most that it can be, and whether it may be negative.
Known = Callable[[Term, Resolution], tuple[Most, bool]]


def after_cancelling(root: Term, resolution: Resolution, known: Known, whole: Container[Term]) -> Most:
    """A bound on the term's total at that resolution. The spreads in `whole` are known to lose no money.

    The total is held as a sum of multiples and payoffs of other totals. The deepest is opened first, so
    that all the ways to a shared subtree have met before it is bounded.
    """
    multiples: dict[Term, Fraction] = {root: ONE}
    payoffs: dict[Term, Payoff] = {}
    bound, steps = ZERO, 0
    while steps < _MOST_STEPS:
        if not multiples:
            return max(bound, ZERO)
        term = max(multiples, key=lambda each: each.depth)
        multiple, payoff = multiples.pop(term), payoffs.pop(term, None)
        steps += 1 + len(term.inputs)
        parts = _parts(term, resolution, whole)
        opens = parts is not None or _is_payoff(term, resolution)
        if payoff is not None:
            # Only the steady slope is passed on: the rest of the payoff is bounded here.
            passed = multiple + payoff.pieces[-1].slope if opens else ZERO
            most = (payoff + Payoff.linear(multiple - passed)).greatest(_most(term, resolution, known)[0])
            if most is None or len(payoff.pieces) > _MOST_PIECES:
                return None
            bound, multiple = bound + most, passed
        if not multiple:
            continue
        if parts is not None:
            for part, factor in parts.items():
                multiples[part] = multiples.get(part, ZERO) + multiple * factor
        elif opens:
            assert isinstance(term, Map | Running)
            base, paid = _base(term.input), term.payoff.times(multiple)
            multiples.setdefault(base, ZERO)
            payoffs[base] = payoffs[base] + paid if base in payoffs else paid
        elif (
            multiple < 0 and isinstance(term, Running) and term.grain == Grain(resolution) and _is_endless(term, known)
        ):
            # It takes off its last slope of each occurrence, but for what its deductibles hold back.
            multiples[term.input] = multiples.get(term.input, ZERO) + multiple * term.payoff.pieces[-1].slope
            bound -= multiple * greatest_shortfall(term.payoff)
        else:
            most, signed = _most(term, resolution, known)
            most = times(most, multiple) if multiple > 0 else None if signed else ZERO
            if most is None:
                return None
            bound += most
    return None


def _parts(term: Term, resolution: Resolution, whole: Container[Term]) -> Mapping[Term, Fraction] | None:
    """The term's total as a sum of multiples of its inputs' totals, if it is one."""
    if isinstance(term, Total | Guard):
        return {term.input: ONE}
    if isinstance(term, Map) and (share := term.payoff.share) is not None:
        return {term.input: share}
    if isinstance(term, Spread) and (term.whole or term in whole) and term.input.resolution <= resolution:
        return {term.input: ONE}
    if isinstance(term, Combine) and term.operator in "+-":
        parts = {term.operands[0]: ONE}
        for operand in term.operands[1:]:
            parts[operand] = parts.get(operand, ZERO) + (1 if term.operator == "+" else -1)
        return parts
    return None


def _is_payoff(term: Term, resolution: Resolution) -> bool:
    if isinstance(term, Running):
        return resolution == term.within.resolution
    return isinstance(term, Map) and term.grain == Grain(resolution)


def _is_endless(term: Running, known: Known) -> bool:
    return known(term, term.resolution)[0] is None


def _base(term: Term) -> Term:
    while isinstance(term, Total | Guard):
        term = term.input
    return term


def _most(term: Term, resolution: Resolution, known: Known) -> tuple[Most, bool]:
    most, signed = known(term, resolution)
    if signed and isinstance(term, Spread) and term.input.resolution <= resolution:
        # However a spread falls on the rows, it adds up to what was spread, or to nothing.
        spread, signed = known(term.input, resolution)
        return least(most, spread), signed
    return most, signed
