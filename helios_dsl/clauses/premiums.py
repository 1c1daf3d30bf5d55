"""The premium of a contract, and the layers that it is read from."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.stream import Stream, words_of
from helios_dsl.diagnostics import error
from helios_dsl.syntax.literals import read_number
from helios_dsl.syntax.phrases import Phrase
from helios_dsl.terms.payoff import ONE
from helios_dsl.terms.treaty import Layer


class Premium(NamedTuple):
    """Before `placed`."""

    amount: Fraction | None
    deposit: Fraction | None


def paid_layer(stream: Stream) -> Layer | None:
    """The one layer whose reinstatements are paid for."""
    layers = [x for x in (*stream.borrowed, *stream.layers) if x.has_paid_reinstatements]
    if len(layers) > 1:
        raise error(
            "two-paid-layers",
            "a contract may have paid reinstatements on one layer only",
            "write each layer as a contract with its own premium",
            layers[1].span,
            [(layers[0].span, "this one has them too")],
        )
    return layers[0] if layers else None


def line_of(stream: Stream) -> Fraction | None:
    """The limit that a rate on line is a part of, if the contract leaves no doubt of it."""
    layers = _rated_layers(stream)
    if len(layers) != 1 or layers[0].limit is None or layers[0].later_shares is None:
        return None
    return layers[0].limit * (ONE if layers[0].part is None else layers[0].part) * layers[0].later_shares


def premium_of(clauses: Mapping[str, Phrase], stream: Stream, amounts: Amounts) -> Premium:
    stated, minimum, deposit = (
        _price(clauses[kind], stream, amounts) if kind in clauses else None
        for kind in ("premium", "minimum_premium", "deposit_premium")
    )
    if stated is None and minimum is None and deposit is not None:
        hint = "add `premium ...`, or write `minimum and deposit premium`"
        raise error(
            "no-premium", "a deposit alone does not say what the premium is", hint, clauses["deposit_premium"].span
        )
    return Premium(max((x for x in (stated, minimum) if x is not None), default=None), deposit)


def _rated_layers(stream: Stream) -> list[Layer]:
    everything = (*stream.borrowed, *stream.layers)
    reinstated = [layer for layer in everything if layer.reinstatements]
    paid = [layer for layer in reinstated if layer.has_paid_reinstatements]
    own, borrowed = ([x for x in layers if x.limit is not None] for layers in (stream.layers, stream.borrowed))
    return paid or reinstated or own or borrowed


def _price(clause: Phrase, stream: Stream, amounts: Amounts) -> Fraction:
    amount = clause.phrases[0]
    if clause.has("on_line"):
        line = line_of(stream)
        if line is None:
            count = len(_rated_layers(stream))
            cause = ["no layer with a limit", "no one share of its layer", "several layers with a limit"][min(count, 2)]
            message = f"a rate on line is a part of one limit, but this contract has {cause}"
            raise error("unclear-rate-on-line", message, "give the premium as an amount", clause.span)
        return amounts.ratio(amount, "a rate on line", most=None) * line
    if amounts.evaluate(amount).kind == "ratio":
        written = words_of(amount.span)
        hint = f"write `{written} of gnpi`, or `{written} rate on line`"
        raise error("wrong-unit", "this premium is a percentage of nothing", hint, amount.span)
    return amounts.money(amount, "a premium") * _basis(clause, stream)


def _basis(clause: Phrase, stream: Stream) -> Fraction:
    """What part of a premium written as an amount is for the cover as written."""
    written_in_part = stream.parts != {None}
    whole = clause.find("for_whole")
    if whole and read_number(whole.words[0])[:2] != (ONE, True):
        raise error("unclear-premium", "a premium is `for 100%` or `for the part`", "write one of those", whole.span)
    if whole and stream.is_shared:
        message = "`for 100%` goes with `part of`, and a share would not reduce this premium"
        hint = "give what is paid for the share itself, as in `premium 20% of gnpi`, or write the layer with `part of`"
        raise error("unclear-premium", message, hint, whole.span)
    if not written_in_part and clause.has("for_part"):
        raise error("unclear-premium", "no layer here is written with `part of`", "drop `for the part`", clause.span)
    if not written_in_part or clause.has("for_part"):
        return ONE
    if not whole:
        raise error(
            "unclear-premium",
            "with `part of`, this premium may be for the whole layer or for the part",
            "add `for 100%` or `for the part`",
            clause.span,
        )
    parts = {ONE if part is None else part for part in stream.parts}
    if len(parts) > 1:
        hint = "give the premium `for the part`"
        raise error("unclear-premium", "the layers are written in different parts", hint, clause.span)
    return parts.pop()
