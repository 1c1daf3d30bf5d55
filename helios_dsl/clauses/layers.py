"""`risk`, `occurrence`, `aggregate` and `running aggregate`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from operator import itemgetter
from typing import TypeVar, assert_never

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.expenses import Payment, from_keys
from helios_dsl.clauses.options import capped, keys_of, warranted
from helios_dsl.clauses.stream import Stream, words_of
from helios_dsl.diagnostics import Span, error
from helios_dsl.terms import nodes
from helios_dsl.terms.build import above_zero, combine, eroded, prorated, scaled, total
from helios_dsl.terms.nodes import OCCURRENCE, RISK, TRIAL, Grain, Resolution, Term
from helios_dsl.terms.payoff import ONE, ZERO, Payoff
from helios_dsl.terms.predicates import AllOf, Not, Predicate, column_key
from helios_dsl.terms.steps import Layer, Options, Step
from helios_dsl.text.money import money_text

Choice = TypeVar("Choice")


def layer_payment(term: spec.LayerTerm, step: Step, stream: Stream, amounts: Amounts) -> Payment:
    span, options = term.span, step.options
    layer = _layer(term, step, amounts)
    grain = _grain(term, layer, stream)
    paying = RISK if term.basis == "risk" else Grain(grain.resolution)
    source = stream
    if options.deflator:
        indexed = step.link.options.span if step.link.options else span
        stream.require(Resolution.RISK, indexed, is_option=True)
        deflated = nodes.Weigh(stream.entering(RISK, span), options.deflator, span=indexed)
        source = stream._replace(term=deflated, may_be_negative=False)
    by_key, base = _in_base_money(term, layer, source, grain, paying)
    paid = base
    if options.deflator:
        by_key = prorated(stream.entering(grain, span), by_key, source.entering(grain, span), span)
        paid = from_keys(by_key, paying, stream, span)
    part = ONE if layer.part is None else layer.part
    return Payment(
        replace(layer, paid=base),
        scaled(paid, part, span),
        scaled(base, part, span) if options.deflator else None,
        scaled(by_key, part, span) if grain.keys else None,
    )


def _in_base_money(
    term: spec.LayerTerm, layer: Layer, source: Stream, grain: Grain, paying: Grain
) -> tuple[Term, Term]:
    """What 100% of the layer pays after its options: for each amount that it applies to, and at its resolution."""
    span, options, written = term.span, layer.options, layer.link.options
    payoff = Payoff.layer(layer.limit, layer.attachment)
    if written and options.hours:
        source.require(Resolution.RISK, written.span, is_option=True)
        each = _paid_by_periods(source, payoff, options, span)
        options = options._replace(least_risks=None, occurrence_limit=None, occurrence_sublimits=())
    elif layer.has_column_figure:
        each = _by_columns(source.entering(grain, span), layer, span)
    elif term.basis == "running aggregate":
        each = eroded(source.entering(grain, span), payoff, span, TRIAL if term.for_the_term else layer.annual)
    else:
        each = nodes.Map(source.entering(grain, span), payoff, span=span)
    paid = from_keys(each, paying, source, span)
    if written is None:
        return each, paid
    paid = warranted(paid, source, options, written.span)
    paid = capped(paid, replace(layer, options=options), written.span, grain if grain.keys else None)
    # An aggregate for each key takes no cap, and its total cannot be taken apart again.
    return each if grain.keys and term.basis == "aggregate" else total(paid, grain, span), paid


def _grain(term: spec.LayerTerm, layer: Layer, stream: Stream) -> Grain:
    """That of the amounts to which the layer applies."""
    annual = Resolution.TRIAL if term.for_the_term else layer.annual.resolution
    match term.basis:
        case "risk":
            stream.require(Resolution.RISK, term.span)
            return Grain(Resolution.OCCURRENCE, layer.keys) if layer.keys else RISK
        case "occurrence":
            return OCCURRENCE
        case "aggregate":
            stream.require(Resolution.OCCURRENCE if layer.keys else annual, term.span)
            return Grain(annual, layer.keys)
        case "running aggregate":
            stream.require(annual, term.span)
            return stream.term.grain
    assert_never(term.basis)


def _by_columns(amounts: Term, layer: Layer, span: Span) -> Term:
    def capped_by(term: Term, column: str) -> Term:
        cap = nodes.Weigh(above_zero(amounts, span), nodes.ColumnAmount(column), span=span)
        return combine("min", [term, cap], span)

    excess = amounts
    if layer.attachment_column:
        excess = combine("-", [amounts, capped_by(amounts, layer.attachment_column)], span)
        excess = nodes.Guard(excess, "is left above an attachment", span=span)
    paid = nodes.Map(excess, Payoff.layer(layer.limit, layer.attachment), span=span)
    return capped_by(paid, layer.limit_column) if layer.limit_column else paid


def _layer(term: spec.LayerTerm, step: Step, amounts: Amounts) -> Layer:
    if term.per and term.basis not in ("risk", "aggregate"):
        hint = "`risk ... per key` totals each key within an occurrence, and `aggregate ... per key` within a trial"
        raise error("misplaced-option", f"`{term.basis}` cannot take `per`", hint, term.per.span)
    limit, attachment, part = _figures(term, amounts)
    limit_column, attachment_column = (_column(term, step, each) for each in (term.limit, term.attachment))
    if (reinstatements := step.options.reinstatements) and limit is None:
        cause = "a limit from a column is not one" if limit_column else "an unlimited layer has no"
        hint = "cap the year with `aal`" if limit_column else "give the layer a limit, or drop the reinstatements"
        raise error("misplaced-option", f"{cause} limit to reinstate", hint, reinstatements.span)
    return Layer(
        **vars(step),
        kind=term.basis,
        limit=limit,
        attachment=attachment,
        part=part,
        keys=keys_of(term.per),
        limit_column=limit_column,
        attachment_column=attachment_column,
    )


def _column(term: spec.LayerTerm, step: Step, figure: spec.Amount | spec.ColumnFigure | None) -> str | None:
    if not isinstance(figure, spec.ColumnFigure):
        return None
    if term.basis not in ("risk", "occurrence") or step.options.hours:
        what = "a layer with an hours clause" if step.options.hours else f"`{term.basis}`"
        hint = "only a plain `risk` or `occurrence` layer can: give an amount"
        raise error("misplaced-option", f"{what} cannot take a figure from a column", hint, figure.span)
    return column_key(figure.column)


def _figures(layer: spec.LayerTerm, amounts: Amounts) -> tuple[Fraction | None, Fraction, Fraction | None]:
    """The limit, the attachment, and the part of the layer that is covered."""
    limit = amounts.limit(layer.limit, "a limit") if isinstance(layer.limit, spec.Amount) else None
    attachment = amounts.money(layer.attachment, "an attachment") if isinstance(layer.attachment, spec.Amount) else ZERO
    part = layer.part
    if part is None:
        if isinstance(layer.limit, spec.PartOf) and layer.attachment:
            _refuse_share_or_limit(layer.limit, layer.attachment, amounts)
        return limit, attachment, None
    if amounts.evaluate(part).kind == "ratio":
        return limit, attachment, amounts.ratio(part, "the part of a layer")
    size = amounts.money(part, "the part of a layer")
    if isinstance(layer.limit, spec.ColumnFigure):
        message = "an amount is no one part of a limit that comes from a column"
        raise error("out-of-range", message, "give the part as a percentage", layer.span)
    if not limit or size > limit:
        message = f"{money_text(size)} cannot be part of a limit of {money_text(limit)}"
        raise error("out-of-range", message, "write the smaller amount first, or use `share`", layer.span)
    return limit, attachment, size / limit


def _refuse_share_or_limit(limit: spec.PartOf, attachment: spec.Amount | spec.ColumnFigure, amounts: Amounts) -> None:
    whole = limit.whole
    while isinstance(attachment, spec.Bracketed):
        attachment = attachment.amount
    if isinstance(attachment, spec.PartOf):
        other = attachment.whole
        # Two names may hold one value today and differ under --set, so names must match as names.
        by_name = isinstance(whole, spec.Parameter) and isinstance(other, spec.Parameter)
        if whole == other if by_name else amounts.evaluate(whole).value == amounts.evaluate(other).value:
            return
    share, above = words_of(limit.parts[0].span), words_of(attachment.span)
    raise error(
        "share-or-limit",
        f"`{words_of(limit.span)} xs {above}` may be a share of a layer, or a smaller limit",
        f"for a share write `{share} part of {words_of(whole.span)} xs {above}`; "
        f"for a limit write `({words_of(limit.span)}) xs {above}`",
        limit.span,
    )


def _paid_by_periods(stream: Stream, layer: Payoff, options: Options, span: Span) -> Term:
    """What a layer with an hours clause pays. The warranty and the occurrence limits apply to each period first."""
    rows = stream.entering(RISK, span)
    # Of the sublimits whose tests an event passes, only the lowest can bind.
    caps = sorted((each for each in options.occurrence_sublimits if each.cap is not None), key=itemgetter(0))
    parts = []
    for clause, clause_tests in _first_to_pass((each, each.test) for each in options.hours):
        for cap, cap_tests in _first_to_pass(caps):
            payoff = Payoff.layer(cap).after(Payoff.layer(options.occurrence_limit).after(layer))
            tests = (*clause_tests, *cap_tests)
            paid: Term
            if clause is None:
                paid = warranted(nodes.Map(stream.entering(OCCURRENCE, span), payoff, span=span), stream, options, span)
            else:
                timed = nodes.Select(rows, AllOf(tests), span=span) if tests else rows
                warranty = options.least_risks or 0, options.risk_keys
                paid = nodes.HourPeriods(timed, payoff, clause.hours, clause.divisible, *warranty, span=span)
            # On the whole occurrence, a test is refused unless all its rows give one answer.
            parts.append(nodes.Select(paid, AllOf(tests), span=span) if tests else paid)
    return combine("+", parts, span)


def _first_to_pass(
    choices: Iterable[tuple[Choice, Predicate | None]],
) -> Iterator[tuple[Choice | None, tuple[Predicate, ...]]]:
    """Each choice with the tests under which it is the first that applies, and then None for the rest."""
    failed: tuple[Predicate, ...] = ()
    for choice, test in choices:
        yield choice, (*failed, test) if test else failed
        if test is None:
            return
        failed += (Not(test),)
    yield None, failed
