"""Ways to put terms together that record each change of resolution."""

from collections.abc import Sequence
from fractions import Fraction
from typing import assert_never

from helios_dsl.diagnostics import Span
from helios_dsl.terms import nodes
from helios_dsl.terms.nodes import OCCURRENCE, RISK, TRIAL, YEAR, Grain, Operator, Prorate, Term, walk
from helios_dsl.terms.payoff import IDENTITY, ONE, ZERO, Payoff

SUBJECT = nodes.Subject()
COUNT_ONE = Payoff.franchise(ZERO, strict=True, pays=ONE)


def total(term: Term, grain: Grain, span: Span | None = None) -> Term:
    return term if term.grain == grain else nodes.Total(term, grain, span=span)


def annual(term: Term) -> Term:
    """The total of each trial."""
    return total(term, TRIAL)


def scaled(term: Term, factor: Fraction, span: Span | None = None) -> Term:
    return term if factor == 1 else nodes.Map(term, Payoff.linear(factor), span=span)


def fixed(amount: Fraction, like: Term = SUBJECT, grain: Grain = TRIAL, span: Span | None = None) -> Term:
    """The same amount in every trial or year, as a payoff of a term whose total is wanted anyway."""
    return nodes.Map(
        total(like if like.resolution <= grain.resolution else SUBJECT, grain), Payoff.constant(amount), span=span
    )


def above_zero(term: Term, span: Span | None = None) -> Term:
    """1 for each amount above 0, and otherwise 0."""
    return nodes.Map(term, COUNT_ONE, span=span)


def prorated(term: Term, part: Term, whole: Term, span: Span | None = None) -> Term:
    return part if term == whole else Prorate(term, part, whole, span=span)


def combine(operator: Operator, operands: Sequence[Term], span: Span | None = None) -> Term:
    """The operands combined at the coarsest of their resolutions. Keys are kept only if all have the same."""
    if len(operands) == 1:
        return operands[0]
    grains = {operand.grain for operand in operands}
    grain = grains.pop() if len(grains) == 1 else Grain(max(each.resolution for each in grains))
    return nodes.Combine(operator, tuple(total(operand, grain, span) for operand in operands), span=span)


def eroded(term: Term, payoff: Payoff, span: Span | None = None, within: Grain = TRIAL) -> Term:
    """A payoff on the running total of the year or the trial, at the term's own resolution."""
    if payoff == IDENTITY:
        return term
    if term.grain == within:
        return nodes.Map(term, payoff, span=span)
    if term.grain == YEAR:
        return nodes.Running(term, payoff, within, span=span)
    running = nodes.Running(total(term, OCCURRENCE, span), payoff, within, span=span)
    return running if term.grain == OCCURRENCE else nodes.Spread(running, term, whole=True, span=span)


def allocated(root: Term, grain: Grain = RISK, span: Span | None = None) -> Term:
    """A coarse amount taken back to `grain`, each step in proportion to its own allocated input."""
    done: dict[Term, Term] = {}

    def fine(term: Term) -> Term:
        return done.get(term) or total(term, grain, span)

    def pro_rata(term: Term, sources: Sequence[Term]) -> Term:
        if term.grain.keys and grain != RISK:
            # Keys may differ within an occurrence, so the way there is through the rows.
            return nodes.Total(allocated(term, RISK, span), grain, span=span)
        return nodes.Spread(term, combine("+", list(map(fine, sources)), span), span=span)

    for term in walk([root], stop=lambda each: each.resolution <= grain.resolution and not each.grain.keys):
        match term:
            case nodes.Subject():
                # An index has no rows of its own, so it follows the subject losses.
                done[term] = nodes.Spread(term, SUBJECT, span=span)
            case nodes.Total() | nodes.Guard():
                done[term] = fine(term.input)
            case nodes.Combine(operator="+" | "-"):
                done[term] = nodes.Combine(term.operator, tuple(map(fine, term.operands)), span=span)
            case nodes.Combine():
                done[term] = pro_rata(term, term.operands)
            case (
                nodes.Select()
                | nodes.Gate()
                | nodes.Map()
                | nodes.Weigh()
                | nodes.Running()
                | nodes.Rank()
                | nodes.Spread()
                | nodes.Prorate()
                | nodes.HourPeriods()
                | nodes.AfterDeficit()
            ):
                done[term] = pro_rata(term, [term.input])
            case _:
                assert_never(term)
    return fine(root)
