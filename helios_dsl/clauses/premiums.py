"""The premium of a contract, and the layers that it is read from."""

from fractions import Fraction
from typing import NamedTuple

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.stream import Stream, words_of
from helios_dsl.diagnostics import error
from helios_dsl.terms.payoff import ONE
from helios_dsl.terms.steps import Layer, layers_among


class Premium(NamedTuple):
    """A contract's fixed premium and its deposit, before `placed`."""

    amount: Fraction | None
    deposit: Fraction | None


def paid_layer(stream: Stream) -> Layer | None:
    """The one layer whose reinstatements are paid for."""
    layers = [x for x in layers_among(stream.all_steps) if x.has_paid_reinstatements]
    if len(layers) > 1:
        message = "a contract may have paid reinstatements on one layer only"
        hint = "write each layer as a contract with its own premium"
        raise error("two-paid-layers", message, hint, layers[1].span, [(layers[0].span, "this one has them too")])
    return layers[0] if layers else None


def line_of(stream: Stream) -> Fraction | None:
    """The limit that a rate on line is a part of, if the contract leaves no doubt of it."""
    layers = _rated_layers(stream)
    if len(layers) != 1 or layers[0].limit is None or layers[0].share is None:
        return None
    return layers[0].limit * layers[0].share


def premium_of(statement: spec.ContractStatement, stream: Stream, amounts: Amounts) -> Premium:
    prices = [(each, _price(each, stream, amounts)) for each in statement.premiums]
    amount = max((price for clause, price in prices if clause.kind != "deposit premium"), default=None)
    if prices and amount is None and not statement.clause(spec.SwingPremium):
        hint = "add `premium ...`, or write `minimum and deposit premium`"
        raise error("no-premium", "a deposit alone does not say what the premium is", hint, prices[0][0].span)
    return Premium(amount, next((price for clause, price in prices if clause.is_deposit), None))


def _rated_layers(stream: Stream) -> list[Layer]:
    everything = layers_among(stream.all_steps)
    reinstated = [layer for layer in everything if layer.options.reinstatements]
    paid = [layer for layer in reinstated if layer.has_paid_reinstatements]
    own, borrowed = (
        [x for x in layers_among(steps) if x.limit is not None or x.limit_column]
        for steps in (stream.steps, stream.borrowed)
    )
    return paid or reinstated or own or borrowed


def _price(clause: spec.PremiumClause, stream: Stream, amounts: Amounts) -> Fraction:
    amount = clause.amount
    if clause.is_on_line:
        line = line_of(stream)
        if line is None:
            count = len(_rated_layers(stream))
            cause = ["no layer with a limit", "no one share of its layer", "several layers with a limit"][min(count, 2)]
            cause = "a limit from a column" if count == 1 and _rated_layers(stream)[0].limit_column else cause
            message = f"a rate on line is a part of one limit, but this contract has {cause}"
            raise error("unclear-rate-on-line", message, "give the premium as an amount", clause.span)
        return amounts.ratio(amount, "a rate on line", most=None) * line
    if amounts.evaluate(amount).kind == "ratio":
        written = words_of(amount.span)
        hint = f"write `{written} of gnpi`, or `{written} rate on line`"
        raise error("wrong-unit", "this premium is a percentage of nothing", hint, amount.span)
    return amounts.money(amount, "a premium") * part_priced(clause, stream)


def part_priced(clause: spec.PremiumClause | spec.SwingPremium, stream: Stream) -> Fraction:
    """What part of a premium written as an amount is for the cover as written."""
    written_in_part = stream.parts != {None}
    whole = clause.basis == "for 100%"
    if whole and stream.is_shared:
        message = "`for 100%` goes with `part of`, and a share would not reduce this premium"
        hint = "give what is paid for the share itself, as in `premium 20% of gnpi`, or write the layer with `part of`"
        raise error("unclear-premium", message, hint, clause.span)
    if not written_in_part and clause.basis == "for the part":
        raise error("unclear-premium", "no layer here is written with `part of`", "drop `for the part`", clause.span)
    if not written_in_part or clause.basis == "for the part":
        return ONE
    if not whole:
        message = "with `part of`, this premium may be for the whole layer or for the part"
        hint = "add `for 100%` or `for the part`"
        raise error("unclear-premium", message, hint, clause.span)
    parts = {ONE if part is None else part for part in stream.parts}
    if len(parts) > 1:
        hint = "give the premium `for the part`"
        raise error("unclear-premium", "the layers are written in different parts", hint, clause.span)
    return parts.pop()
