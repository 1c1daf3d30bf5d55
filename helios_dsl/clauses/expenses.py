"""The loss and the expenses in an amount, through each term and each way of combining amounts."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from helios_dsl import spec
from helios_dsl.clauses.stream import Stream
from helios_dsl.diagnostics import Span
from helios_dsl.terms.build import above_zero, combine, prorated, scaled, total
from helios_dsl.terms.nodes import RISK, Gate, Grain, Guard, Operator, Spread, Term
from helios_dsl.terms.payoff import ONE, ZERO
from helios_dsl.terms.steps import Step
from helios_dsl.terms.treaty import Split


class Payment(NamedTuple):
    """What a term pays on what it reads."""

    step: Step
    paid: Term
    # The same in base money, where an index makes the two differ.
    base: Term | None = None
    # The same by the term's `per` keys, if it has any.
    by_key: Term | None = None
    # For a share, a scale or a surplus: its part of any amount, before its options.
    part_of: Callable[[Term], Term] | None = None
    # The part of each amount that it passes on; None if the data says.
    share: Fraction | None = ONE


def as_read(stream: Stream, treatment: spec.Treatment) -> Stream:
    """What a term reads of a stream."""
    if stream.split and treatment == "pro rata in addition":
        return stream._replace(term=stream.split.loss)
    return stream


def split_of(payment: Payment, stream: Stream, treatment: spec.Treatment, span: Span) -> Split | None:
    """The loss and the expenses that a term pays."""
    if stream.split is None:
        return None
    paid, read = payment.paid, as_read(stream, treatment)
    is_added = treatment == "pro rata in addition"

    def share_out(part: Term) -> Term:
        source = stream._replace(term=part)
        if payment.part_of:
            ceded, uncapped = (payment.part_of(each.entering(paid.grain, span)) for each in (source, read))
            if paid == uncapped:
                return ceded
            # Its caps are on the loss, so they cut nothing where there is none.
            without_loss = [Gate(ceded, above_zero(uncapped, span), "<=", 0, span=span)] if is_added else []
            return combine("+", [prorated(ceded, paid, uncapped, span), *without_loss], span)
        by_key = payment.by_key or paid
        shared = prorated(source.entering(by_key.grain, span), by_key, read.entering(by_key.grain, span), span)
        return from_keys(shared, paid.grain, source, span)

    return Split(paid if is_added else share_out(stream.split.loss), share_out(stream.split.expenses))


def from_keys(amounts: Term, grain: Grain, source: Stream, span: Span) -> Term:
    """Amounts by key at the grain of their term: shared among the rows of `source`, or added up."""
    if amounts.grain.keys and grain == RISK:
        return Spread(amounts, source.entering(RISK, span), whole=True, span=span)
    return total(amounts, grain, span)


def cut_pro_rata(stream: Stream, after: Term, span: Span) -> Stream:
    """The stream after a corridor or a cap, which cuts each of its parts alike."""
    return stream.mapped(lambda part: prorated(part, after, stream.term, span)).followed()


def combined_split(
    operator: Operator, streams: Sequence[Stream], treatment: spec.Treatment, span: Span
) -> Split | None:
    if not any(stream.split for stream in streams):
        return None
    grain = Grain(max(stream.term.resolution for stream in streams))
    splits = [stream.split or Split(stream.term, scaled(stream.term, ZERO)) for stream in streams]
    losses, expenses = ([total(each, grain, span) for each in parts] for parts in zip(*splits, strict=True))
    if operator in ("+", "-"):
        return Split(combine(operator, losses, span), combine(operator, expenses, span))
    best, *others = (total(as_read(stream, treatment).term, grain, span) for stream in streams)
    winner = Split(losses[0], expenses[0])
    for other, loss, expense in zip(others, losses[1:], expenses[1:], strict=True):
        before, best = best, combine(operator, [best, other], span)
        gain = combine("-", [before, best] if operator == "min" else [best, before], span)
        wins = above_zero(Guard(gain, "is compared", span=span), span)
        winner = Split(_either(wins, loss, winner.loss), _either(wins, expense, winner.expenses))
    return winner


def _either(flag: Term, if_set: Term, otherwise: Term) -> Term:
    return combine("+", [Gate(if_set, flag, ">=", 1), Gate(otherwise, flag, "<=", 0)])
