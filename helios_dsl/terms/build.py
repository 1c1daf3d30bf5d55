"""Ways to put terms together that record each change of resolution."""

from collections.abc import Sequence
from fractions import Fraction

from helios_dsl.diagnostics import Span
from helios_dsl.terms.nodes import (
    OCCURRENCE,
    RISK,
    TRIAL,
    Combine,
    Grain,
    Guard,
    Map,
    Operator,
    Running,
    Spread,
    Subject,
    Term,
    Total,
    Unary,
    walk,
)
from helios_dsl.terms.payoff import IDENTITY, Payoff

SUBJECT = Subject()


def total(term: Term, grain: Grain, span: Span | None = None) -> Term:
    return term if term.grain == grain else Total(term, grain, span=span)


def annual(term: Term) -> Term:
    """The total of each trial."""
    return total(term, TRIAL)


def scaled(term: Term, factor: Fraction, span: Span | None = None) -> Term:
    return term if factor == 1 else Map(term, Payoff.linear(factor), span=span)


def fixed(amount: Fraction, like: Term = SUBJECT) -> Term:
    """The same amount in every trial, as a payoff of a term whose total is wanted anyway."""
    return Map(annual(like), Payoff.constant(amount))


def combine(operator: Operator, operands: Sequence[Term], span: Span | None = None) -> Term:
    """At the coarsest of the operands' resolutions."""
    if len(operands) == 1:
        return operands[0]
    grain = Grain(max(operand.resolution for operand in operands))
    return Combine(operator, tuple(total(operand, grain, span) for operand in operands), span=span)


def eroded(term: Term, payoff: Payoff, span: Span | None = None) -> Term:
    """A payoff on the trial's running total, at the term's own resolution."""
    if payoff == IDENTITY:
        return term
    if term.grain == TRIAL:
        return Map(term, payoff, span=span)
    running = Running(total(term, OCCURRENCE, span), payoff, span=span)
    return running if term.grain == OCCURRENCE else Spread(running, term, whole=True, span=span)


def allocated(root: Term, grain: Grain = RISK, span: Span | None = None) -> Term:
    """A coarse amount taken back to `grain`, each step in proportion to its own allocated input."""
    done: dict[Term, Term] = {}
    for term in walk([root], stop=_AlreadyFine(grain)):
        inputs = [done.get(each) or total(each, grain, span) for each in term.inputs[: _shared_inputs(term)]]
        if isinstance(term, Total | Guard):
            done[term] = inputs[0]
        elif isinstance(term, Combine) and term.operator in "+-":
            done[term] = Combine(term.operator, tuple(inputs), span=span)
        else:
            # An index has no rows of its own, so it follows the subject losses.
            basis = combine("+", inputs, span) if inputs else SUBJECT
            if term.grain.keys and grain != RISK:
                # Keys may differ within an occurrence, so the way there is through the rows.
                done[term] = Total(allocated(term, RISK, span), grain, span=span)
            else:
                done[term] = Spread(term, basis, span=span)
    return done.get(root) or total(root, grain, span)


def _shared_inputs(term: Term) -> int:
    """How many of a term's inputs are money that flows into it, unlike a rank that it reads."""
    return 1 if isinstance(term, Unary) else len(term.inputs)


class _AlreadyFine:
    def __init__(self, grain: Grain) -> None:
        self._resolution = grain.resolution

    def __contains__(self, term: object) -> bool:
        return isinstance(term, Term) and term.resolution <= self._resolution and not term.grain.keys
