"""A term applied to a stream, and the expansion of each term other than a layer."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import assert_never

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.expenses import Payment, as_read, split_of
from helios_dsl.clauses.layers import layer_payment
from helios_dsl.clauses.options import capped
from helios_dsl.clauses.stream import Stream
from helios_dsl.diagnostics import error
from helios_dsl.terms import nodes
from helios_dsl.terms.build import combine
from helios_dsl.terms.nodes import OCCURRENCE, Grain, Resolution, Term
from helios_dsl.terms.payoff import ZERO, Payoff, Piece
from helios_dsl.terms.predicates import column_key
from helios_dsl.terms.steps import Layer, Step


def apply_term(term: spec.TermSpec, step: Step, stream: Stream, amounts: Amounts, treatment: spec.Treatment) -> Stream:
    """The stream after this term. `step` is the term's own, and is yet to learn what it pays."""
    payment = _payment(term, step, as_read(stream, treatment), amounts)
    step, whole, base = payment.step, payment.paid, payment.base
    split = split_of(payment, stream, treatment, term.span)
    if split and treatment == "pro rata in addition":
        whole, base = combine("+", split, term.span), base or payment.paid
    is_plain = isinstance(term, spec.ShareTerm | spec.ScaleTerm) and not step.link.options
    if is_plain and stream.base and payment.part_of:
        base = payment.part_of(stream.base)
    paying = stream.paying(whole, term.span, payment.share, plain=is_plain)
    paying = paying._replace(steps=(*paying.steps, step), split=split, base=base)
    if isinstance(step, Layer):
        parts = stream.parts if step.part is None else stream.parts - {None} | {step.part}
        return paying._replace(is_shared=False, parts=parts)
    return paying._replace(is_shared=stream.is_shared or (not isinstance(term, spec.ScaleTerm) and payment.share != 1))


def _payment(term: spec.TermSpec, step: Step, stream: Stream, amounts: Amounts) -> Payment:
    span = term.span
    paid: Term
    match term:
        case spec.LayerTerm():
            return layer_payment(term, step, stream, amounts)
        case spec.SurplusTerm():
            lines, line = amounts.number(term.lines, "the number of lines"), amounts.money(term.line, "a line")
            factor = nodes.SurplusShare(column_key(term.column), line, None if lines is None else lines * line)
            stream.require(Resolution.RISK, span)
            return _proportional(step, stream, partial(nodes.Weigh, factor=factor, span=span), None)
        case spec.ColumnShareTerm():
            stream.require(Resolution.OCCURRENCE, span)
            part = nodes.ColumnShare(column_key(term.column))
            return _proportional(step, stream, partial(nodes.Weigh, factor=part, span=span), None)
        case spec.ShareTerm() | spec.ScaleTerm():
            if isinstance(term, spec.ShareTerm):
                share = amounts.ratio(term.share, "a share", if_above="; for a loading, use `scale`")
            else:
                share = amounts.ratio(term.scale, "a scale", most=None, usual=5)
            return _proportional(step, stream, partial(nodes.Map, payoff=Payoff.linear(share), span=span), share)
        case spec.RankedTerm():
            paid = _ranked(term, stream, amounts, step.annual)
        case spec.FranchiseTerm():
            threshold = amounts.money(term.threshold, "a franchise")
            pays = amounts.money(term.pays, "a franchise") if term.pays else None
            payoff = Payoff.franchise(threshold, strict=term.over, pays=pays)
            paid = nodes.Map(stream.entering(OCCURRENCE, span), payoff, span=span)
        case spec.SlidingPayoutTerm():
            paid = nodes.Map(stream.entering(OCCURRENCE, span), _sliding_payout(term, amounts), span=span)
        case _:
            assert_never(term)
    return Payment(replace(step, paid=paid), paid)


def _proportional(step: Step, stream: Stream, part_of: Callable[[Term], Term], share: Fraction | None) -> Payment:
    paid, options = part_of(stream.entering(stream.term.grain, step.span)), step.options
    if written := step.link.options:
        if options.occurrence_limit is not None or options.occurrence_sublimits or options.annual_sublimits:
            stream.require(Resolution.OCCURRENCE, written.span, is_option=True)
        if options.aad is not None or options.aal is not None:
            stream.require(step.annual.resolution, written.span, is_option=True)
        paid = capped(paid, step, written.span)
    return Payment(replace(step, paid=paid), paid, part_of=part_of, share=share)


def _ranked(term: spec.RankedTerm, stream: Stream, amounts: Amounts, within: Grain) -> Term:
    count = amounts.count(term.count, "the number of occurrences", 1) if term.count else 1
    occurrences = stream.entering(OCCURRENCE, term.span)
    rank = nodes.Rank(occurrences, "size" if term.which == "largest" else "time", within, span=term.span)
    return nodes.Gate(occurrences, rank, ">=" if term.which == "from" else "<=", count, span=term.span)


def _sliding_payout(term: spec.SlidingPayoutTerm, amounts: Amounts) -> Payoff:
    points = [(amounts.money(each.index, "an index"), amounts.money(each.payout, "a payout")) for each in term.points]
    if any(before[1] >= after[1] for before, after in pairwise(points)):
        hint = "each point is `payout at index`: write them in order of rising payout"
        raise error("unclear-slide", "the payout does not rise from point to point", hint, term.span)
    rises = points[0][0] < points[1][0]
    if any(before[0] == after[0] or (before[0] < after[0]) != rises for before, after in pairwise(points)):
        hint = "the index must rise all the way, or fall all the way"
        raise error("unclear-slide", "one value of the index would have two payouts", hint, term.span)
    trigger, least = points[0]
    pieces = Payoff.through(sorted(points)).pieces
    if rises:
        pieces = (*([Piece(ZERO, ZERO, ZERO, ZERO)] if trigger else []), *(x for x in pieces if x.start >= trigger))
    else:
        pieces = (*(x for x in pieces if x.start < trigger), Piece(trigger, least, ZERO, ZERO))
    # An index of 0 is an occurrence that was narrowed away, or that had none.
    return Payoff.of([pieces[0]._replace(at=ZERO), *pieces[1:]])
