"""Bounds on a difference, in which what is taken off cancels part of what it is taken from.

`net of` an unlimited layer is at most the retention, though both its parts are unlimited.
"""

from collections.abc import Callable, Container, Mapping
from fractions import Fraction

from helios_dsl.analysis.bounds.maxima import Most, greatest_shortfall, least, times
from helios_dsl.terms.nodes import (
    OCCURRENCE,
    Combine,
    Grain,
    Guard,
    Map,
    Resolution,
    Running,
    Select,
    Spread,
    Term,
    Total,
    Weigh,
)
from helios_dsl.terms.payoff import ONE, ZERO, Payoff
from helios_dsl.terms.predicates import AllOf, AnyOf, OneOf, Predicate, fold_text

_MOST_STEPS = 400
_MOST_PIECES = 200
_DEEPEST, _WIDEST = 12, 40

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


def unnarrowed(term: Term) -> tuple[Term, tuple[Predicate, ...]]:
    conditions = []
    while isinstance(term, Select):
        conditions.append(term.condition)
        term = term.input
    return term, tuple(conditions)


def narrowed_at_source(root: Select) -> Term | None:
    """The same amounts with a `where` moved down to the losses, so that a difference under it can cancel.

    In `net of x where line = motor`, with `x` on the motor losses, both sides then read one amount. The conditions
    have no span. None if the move makes no condition needless.
    """
    source, conditions = unnarrowed(root)
    given = AllOf(conditions)
    done: dict[Term, Term] = {}
    needless: list[Predicate] = []

    def moved(term: Term, depth: int) -> Term:
        if term in done:
            return done[term]
        if depth and isinstance(term, Select):
            done[term] = moved(term.input, depth - 1)
            if _implies(given, term.condition):
                needless.append(term.condition)
            else:
                done[term] = Select(done[term], term.condition)
        elif depth and _is_local(term) and len(term.inputs) <= _WIDEST:
            done[term] = term.with_inputs([moved(each, depth - 1) for each in term.inputs])
        else:
            done[term] = Select(term, given)
        return done[term]

    equal = moved(source, _DEEPEST)
    return equal if needless else None


def _is_local(term: Term) -> bool:
    """Whether each amount comes from its own rows alone. A condition holds for all of an occurrence, or is refused."""
    return isinstance(term, Map | Guard | Weigh | Combine) or (isinstance(term, Total) and term.to == OCCURRENCE)


def _implies(given: Predicate, wanted: Predicate) -> bool:
    """Whether one condition implies another. False means only that it is not plain from the wording."""
    if given == wanted:
        return True
    if isinstance(wanted, AllOf):
        return all(_implies(given, each) for each in wanted.operands)
    if isinstance(given, AllOf | AnyOf):
        return (any if isinstance(given, AllOf) else all)(_implies(each, wanted) for each in given.operands)
    if isinstance(wanted, AnyOf):
        return any(_implies(given, each) for each in wanted.operands)
    if isinstance(given, OneOf) and isinstance(wanted, OneOf) and given.column == wanted.column:
        few, many = ({(fold_text(text), number) for text, number in test.values} for test in (given, wanted))
        return few <= many
    return False
