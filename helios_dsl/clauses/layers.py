"""`risk`, `occurrence`, `aggregate` and `running aggregate`."""

from fractions import Fraction

import attrs

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.options import capped
from helios_dsl.clauses.stream import Stream, words_of
from helios_dsl.diagnostics import Span, error
from helios_dsl.terms.amounts import money_text
from helios_dsl.terms.build import eroded, scaled, total
from helios_dsl.terms.nodes import OCCURRENCE, RISK, TRIAL, Gate, Grain, Map, Resolution, Spread, Term
from helios_dsl.terms.payoff import ONE, ZERO, Payoff
from helios_dsl.terms.predicates import column_key
from helios_dsl.terms.steps import Layer, Step

_COUNT_ONE = Payoff.franchise(ZERO, strict=True, pays=ONE)


def apply_layer(term: spec.LayerTerm, step: Step, stream: Stream, amounts: Amounts) -> Stream:
    span, options, with_options = term.span, step.options, step.link.options
    limit, attachment, part = _figures(term, amounts)
    keys = _keys(term)
    if options.reinstatements and limit is None:
        hint = "give the layer a limit, or drop the reinstatements"
        raise error(
            "misplaced-option", "an unlimited layer has no limit to reinstate", hint, options.reinstatements.span
        )
    payoff = Payoff.layer(limit, attachment)
    paid: Term
    match term.basis:
        case "risk" if keys:
            stream.require(Resolution.RISK, span)
            by_key = Map(stream.entering(Grain(Resolution.OCCURRENCE, keys), span), payoff, span=span)
            paid = Spread(by_key, stream.entering(RISK, span), whole=True, span=span)
        case "aggregate" if keys:
            stream.require(Resolution.OCCURRENCE, span)
            paid = total(Map(stream.entering(Grain(Resolution.TRIAL, keys), span), payoff, span=span), TRIAL, span)
        case "running aggregate":
            paid = eroded(stream.entering(stream.term.grain, span), payoff, span)
        case _:
            grain = {"risk": RISK, "occurrence": OCCURRENCE, "aggregate": TRIAL}[term.basis]
            paid = Map(stream.entering(grain, span), payoff, span=span)
    if with_options:
        if options.least_risks is not None:
            paid = _warranted(paid, stream, options.least_risks, with_options.span)
        paid = capped(paid, options, limit, with_options.span)
    fields = attrs.asdict(attrs.evolve(step, paid=paid), recurse=False)
    layer = Layer(**fields, kind=term.basis, limit=limit, attachment=attachment, part=part, keys=keys)
    paying = stream.paying(scaled(paid, ONE if part is None else part, span), span)
    parts = stream.parts if part is None else stream.parts - {None} | {part}
    return paying._replace(steps=(*paying.steps, layer), is_shared=False, parts=parts)


def _warranted(paid: Term, stream: Stream, least: int, span: Span) -> Term:
    risks = total(Map(stream.entering(RISK, span), _COUNT_ONE, span=span), OCCURRENCE, span)
    return Gate(paid, risks, ">=", least, span=span)


def _keys(term: spec.LayerTerm) -> tuple[str, ...]:
    per = term.per
    if per and term.basis not in ("risk", "aggregate"):
        hint = "`risk ... per key` totals each key within an occurrence, and `aggregate ... per key` within a trial"
        raise error("misplaced-option", f"`{term.basis}` cannot take `per`", hint, per.span)
    return tuple(sorted(set(map(column_key, per.columns)))) if per else ()


def _figures(layer: spec.LayerTerm, amounts: Amounts) -> tuple[Fraction | None, Fraction, Fraction | None]:
    """The limit, the attachment, and the part of the layer that is covered."""
    limit = amounts.limit(layer.limit, "a limit") if layer.limit else None
    attachment = amounts.money(layer.attachment, "an attachment") if layer.attachment else ZERO
    part = layer.part
    if part is None:
        if isinstance(layer.limit, spec.PartOf) and layer.attachment:
            _refuse_share_or_limit(layer.limit, layer.attachment, amounts)
        return limit, attachment, None
    if amounts.evaluate(part).kind == "ratio":
        return limit, attachment, amounts.ratio(part, "the part of a layer")
    size = amounts.money(part, "the part of a layer")
    if not limit or size > limit:
        message = f"{money_text(size)} cannot be part of a limit of {money_text(limit)}"
        raise error("out-of-range", message, "write the smaller amount first, or use `share`", layer.span)
    return limit, attachment, size / limit


def _refuse_share_or_limit(limit: spec.PartOf, attachment: spec.Amount, amounts: Amounts) -> None:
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
