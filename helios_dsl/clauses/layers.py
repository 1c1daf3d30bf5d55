"""`risk`, `occurrence`, `aggregate` and `running aggregate`."""

from fractions import Fraction
from typing import Literal

from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.narrowing import column_name
from helios_dsl.clauses.options import CAPS, capped, read_options
from helios_dsl.clauses.stream import Stream, words_of
from helios_dsl.diagnostics import Span, error
from helios_dsl.syntax.phrases import Phrase
from helios_dsl.terms.amounts import money_text
from helios_dsl.terms.build import eroded, scaled, total
from helios_dsl.terms.nodes import OCCURRENCE, RISK, TRIAL, Gate, Grain, Map, Resolution, Spread, Term
from helios_dsl.terms.payoff import ONE, ZERO, Payoff
from helios_dsl.terms.treaty import Layer

LAYER_KINDS: dict[str, Literal["risk", "occurrence", "aggregate", "running aggregate"]] = {
    "risk": "risk",
    "occurrence": "occurrence",
    "aggregate": "aggregate",
    "running_aggregate": "running aggregate",
}
_OPTIONS = {"risk": (*CAPS, "reinstatements"), "occurrence": (*CAPS, "reinstatements", "least_risks")}
_COUNT_ONE = Payoff.franchise(ZERO, strict=True, pays=ONE)


def apply_layer(phrase: Phrase, with_options: Phrase | None, stream: Stream, amounts: Amounts) -> Stream:
    span = phrase.span
    limit, attachment, part = _figures(phrase.phrases[0], amounts)
    keys = _keys(phrase)
    options = read_options(with_options, _OPTIONS.get(phrase.kind, ()), span, amounts)
    if options.reinstatements and limit is None:
        hint = "give the layer a limit, or drop the reinstatements"
        raise error(
            "misplaced-option", "an unlimited layer has no limit to reinstate", hint, options.reinstatements.span
        )
    payoff = Payoff.layer(limit, attachment)
    paid: Term
    match phrase.kind:
        case "risk" if keys:
            stream.require(Resolution.RISK, span)
            by_key = Map(stream.entering(Grain(Resolution.OCCURRENCE, keys), span), payoff, span=span)
            paid = Spread(by_key, stream.entering(RISK, span), whole=True, span=span)
        case "aggregate" if keys:
            stream.require(Resolution.OCCURRENCE, span)
            paid = total(Map(stream.entering(Grain(Resolution.TRIAL, keys), span), payoff, span=span), TRIAL, span)
        case "running_aggregate":
            paid = eroded(stream.entering(stream.term.grain, span), payoff, span)
        case _:
            grain = {"risk": RISK, "occurrence": OCCURRENCE, "aggregate": TRIAL}[phrase.kind]
            paid = Map(stream.entering(grain, span), payoff, span=span)
    if with_options:
        if options.least_risks is not None:
            paid = _warranted(paid, stream, options.least_risks, with_options.span)
        paid = capped(paid, options, limit, with_options.span)
    layer = Layer(LAYER_KINDS[phrase.kind], limit, attachment, part, keys, *options, stream.term, paid, span)
    paying = stream.paying(scaled(paid, ONE if part is None else part, span), span)
    parts = stream.parts if part is None else stream.parts - {None} | {part}
    return paying._replace(layers=(*paying.layers, layer), is_shared=False, parts=parts)


def _warranted(paid: Term, stream: Stream, least: int, span: Span) -> Term:
    risks = total(Map(stream.entering(RISK, span), _COUNT_ONE, span=span), OCCURRENCE, span)
    return Gate(paid, risks, ">=", least, span=span)


def _keys(phrase: Phrase) -> tuple[str, ...]:
    per = phrase.find("per")
    if per and phrase.kind not in ("risk", "aggregate"):
        hint = "`risk ... per key` totals each key within an occurrence, and `aggregate ... per key` within a trial"
        raise error("misplaced-option", f"`{LAYER_KINDS[phrase.kind]}` cannot take `per`", hint, per.span)
    return tuple(sorted({column_name(word) for word in per.words})) if per else ()


def _figures(layer: Phrase, amounts: Amounts) -> tuple[Fraction | None, Fraction, Fraction | None]:
    """The limit, the attachment, and the part of the layer that is covered."""
    written = {phrase.kind: phrase.phrases[0] for phrase in layer.phrases}
    limit = amounts.limit(written["limit"], "a limit") if "limit" in written else None
    attachment = amounts.money(written["attachment"], "an attachment") if "attachment" in written else ZERO
    if "part" not in written:
        if "limit" in written and "attachment" in written:
            _refuse_share_or_limit(written["limit"], written["attachment"], amounts)
        return limit, attachment, None
    part = written["part"]
    if amounts.evaluate(part).kind == "ratio":
        return limit, attachment, amounts.ratio(part, "the part of a layer")
    size = amounts.money(part, "the part of a layer")
    if not limit or size > limit:
        message = f"{money_text(size)} cannot be part of a limit of {money_text(limit)}"
        raise error("out-of-range", message, "write the smaller amount first, or use `share`", layer.span)
    return limit, attachment, size / limit


def _refuse_share_or_limit(limit: Phrase, attachment: Phrase, amounts: Amounts) -> None:
    if limit.kind != "part_of_amount":
        return
    whole = limit.phrases[-1]
    while attachment.kind == "bracketed":
        attachment = attachment.phrases[0]
    if attachment.kind == "part_of_amount":
        other = attachment.phrases[-1]
        # Two names may hold one value today and differ under --set, so names must match as names.
        by_name = whole.kind == other.kind == "name"
        if whole.span.text == other.span.text if by_name else amounts.evaluate(whole)[1] == amounts.evaluate(other)[1]:
            return
    share, above = words_of(limit.phrases[0].span), words_of(attachment.span)
    raise error(
        "share-or-limit",
        f"`{words_of(limit.span)} xs {above}` may be a share of a layer, or a smaller limit",
        f"for a share write `{share} part of {words_of(whole.span)} xs {above}`; "
        f"for a limit write `({words_of(limit.span)}) xs {above}`",
        limit.span,
    )
