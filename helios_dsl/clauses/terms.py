"""Each term other than a layer, as an expansion into the core."""

from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.layers import LAYER_KINDS, apply_layer
from helios_dsl.clauses.narrowing import column_name
from helios_dsl.clauses.options import CAPS, capped, read_options
from helios_dsl.clauses.stream import Stream
from helios_dsl.syntax.phrases import Phrase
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

_PROPORTIONAL = ("share", "share_column", "surplus")
_RANKED = ("from_occurrence", "first", "largest")
TERM_KINDS = frozenset({*LAYER_KINDS, *_PROPORTIONAL, *_RANKED, "scale", "franchise"})


def apply_term(phrase: Phrase, with_options: Phrase | None, stream: Stream, amounts: Amounts) -> Stream:
    if phrase.kind in LAYER_KINDS:
        return apply_layer(phrase, with_options, stream, amounts)
    span = phrase.span
    options = read_options(with_options, CAPS if phrase.kind in _PROPORTIONAL else (), span, amounts)
    if phrase.kind in _RANKED:
        return stream.paying(_ranked(phrase, stream, amounts), span)
    if phrase.kind == "franchise":
        threshold, *pays = (amounts.money(amount, "a franchise") for amount in phrase.phrases)
        payoff = Payoff.franchise(threshold, strict=phrase.has("OVER"), pays=pays[0] if pays else None)
        return stream.paying(Map(stream.entering(OCCURRENCE, span), payoff, span=span), span)
    share = None
    paid: Term
    if phrase.kind == "surplus":
        lines = amounts.number(phrase.phrases[0], "the number of lines")
        line = amounts.money(phrase.phrases[1], "a line")
        factor = SurplusShare(column_name(phrase.words[0]), line, None if lines is None else lines * line)
        paid = Weigh(stream.entering(RISK, span), factor, span=span)
    elif phrase.kind == "share_column":
        stream.require(Resolution.OCCURRENCE, span)
        paid = Weigh(stream.entering(stream.term.grain, span), ColumnShare(column_name(phrase.words[0])), span=span)
    else:
        share = amounts.ratio(phrase.phrases[0], f"a {phrase.kind}", most=1 if phrase.kind == "share" else None)
        paid = Map(stream.entering(stream.term.grain, span), Payoff.linear(share), span=span)
    if with_options:
        if options.occurrence_limit is not None:
            stream.require(Resolution.OCCURRENCE, with_options.span)
        paid = capped(paid, options, None, with_options.span)
    return stream.paying(paid, span, share)._replace(
        is_shared=stream.is_shared or (phrase.kind != "scale" and share != 1)
    )


def _ranked(phrase: Phrase, stream: Stream, amounts: Amounts) -> Term:
    count = amounts.count(phrase.phrases[0], "the number of occurrences", 1) if phrase.phrases else 1
    occurrences = stream.entering(OCCURRENCE, phrase.span)
    rank = Rank(occurrences, "size" if phrase.kind == "largest" else "time", span=phrase.span)
    return Gate(occurrences, rank, ">=" if phrase.kind == "from_occurrence" else "<=", count, span=phrase.span)
