"""Each term other than a layer, as an expansion into the core."""

from fractions import Fraction
from typing import assert_never

import attrs

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.layers import apply_layer
from helios_dsl.clauses.options import capped
from helios_dsl.clauses.stream import Stream
from helios_dsl.terms.nodes import (
    OCCURRENCE,
    RISK,
    ColumnShare,
    Gate,
    Map,
    Rank,
    Resolution,
    SurplusShare,
    Term,
    Weigh,
)
from helios_dsl.terms.payoff import Payoff
from helios_dsl.terms.predicates import column_key
from helios_dsl.terms.steps import Step


def apply_term(term: spec.TermSpec, step: Step, stream: Stream, amounts: Amounts) -> Stream:
    """The stream after this term. `step` is the term's own, and is yet to learn what it pays."""
    span, with_options = term.span, step.link.options
    share: Fraction | None = Fraction(1)
    paid: Term
    match term:
        case spec.LayerTerm():
            return apply_layer(term, step, stream, amounts)
        case spec.RankedTerm():
            paid = _ranked(term, stream, amounts)
        case spec.FranchiseTerm():
            threshold = amounts.money(term.threshold, "a franchise")
            pays = amounts.money(term.pays, "a franchise") if term.pays else None
            payoff = Payoff.franchise(threshold, strict=term.over, pays=pays)
            paid = Map(stream.entering(OCCURRENCE, span), payoff, span=span)
        case spec.SurplusTerm():
            lines, line = amounts.number(term.lines, "the number of lines"), amounts.money(term.line, "a line")
            factor = SurplusShare(column_key(term.column), line, None if lines is None else lines * line)
            paid, share = Weigh(stream.entering(RISK, span), factor, span=span), None
        case spec.ColumnShareTerm():
            stream.require(Resolution.OCCURRENCE, span)
            ceded = ColumnShare(column_key(term.column))
            paid, share = Weigh(stream.entering(stream.term.grain, span), ceded, span=span), None
        case spec.ShareTerm() | spec.ScaleTerm():
            if isinstance(term, spec.ShareTerm):
                share = amounts.ratio(term.share, "a share")
            else:
                share = amounts.ratio(term.scale, "a scale", most=None)
            paid = Map(stream.entering(stream.term.grain, span), Payoff.linear(share), span=span)
        case _:
            assert_never(term)
    if with_options:
        if step.options.occurrence_limit is not None:
            stream.require(Resolution.OCCURRENCE, with_options.span)
        paid = capped(paid, step.options, None, with_options.span)
    is_plain = isinstance(term, spec.ShareTerm | spec.ScaleTerm) and not with_options
    paying = stream.paying(paid, span, share, plain=is_plain)
    is_shared = stream.is_shared or (not isinstance(term, spec.ScaleTerm) and share != 1)
    return paying._replace(steps=(*paying.steps, attrs.evolve(step, paid=paid)), is_shared=is_shared)


def _ranked(term: spec.RankedTerm, stream: Stream, amounts: Amounts) -> Term:
    count = amounts.count(term.count, "the number of occurrences", 1) if term.count else 1
    occurrences = stream.entering(OCCURRENCE, term.span)
    rank = Rank(occurrences, "size" if term.which == "largest" else "time", span=term.span)
    return Gate(occurrences, rank, ">=" if term.which == "from" else "<=", count, span=term.span)
