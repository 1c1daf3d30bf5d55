"""What follows `with`: the risk warranty, the occurrence limit, AAD, AAL and reinstatements."""

from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple

from helios_dsl import limits
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Span, error
from helios_dsl.syntax.phrases import Phrase
from helios_dsl.terms.build import annual, eroded, total
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import OCCURRENCE, TRIAL, Map, Running, Spread, Term, TimeLeft, Weigh
from helios_dsl.terms.payoff import IDENTITY, ZERO, Payoff
from helios_dsl.terms.treaty import Layer, Reinstatements, Tier

CAPS = ("occurrence_limit", "aad", "aal")
_WHERE_ALLOWED = {
    "least_risks": "an `occurrence` layer",
    "reinstatements": "a `risk` or `occurrence` layer",
    **dict.fromkeys(CAPS, "a `risk` or `occurrence` layer, a `share` or a `surplus`"),
}


class Options(NamedTuple):
    least_risks: int | None = None
    occurrence_limit: Fraction | None = None
    aad: Fraction | None = None
    aal: Fraction | None = None
    reinstatements: Reinstatements | None = None


def read_options(phrase: Phrase | None, allowed: Collection[str], term: Span, amounts: Amounts) -> Options:
    options = Options()
    seen: dict[str, Span] = {}
    for option in phrase.phrases if phrase else ():
        if option.kind not in allowed:
            message = f"`{words_of(term)}` cannot take `{words_of(option.span)}`"
            raise error("misplaced-option", message, f"that option goes on {_WHERE_ALLOWED[option.kind]}", option.span)
        if option.kind in seen:
            tiers = "for several prices, write `with reinstatements 1@0%, 2@100%`"
            hint = tiers if option.kind == "reinstatements" else "keep one"
            raise error(
                "repeated-clause", "this option is given twice", hint, option.span, [(seen[option.kind], "first here")]
            )
        seen[option.kind] = option.span
        match option.kind:
            case "least_risks":
                options = options._replace(least_risks=amounts.count(option.phrases[0], "the number of risks", 1))
            case "occurrence_limit":
                options = options._replace(occurrence_limit=amounts.limit(option.phrases[0], "an occurrence limit"))
            case "aad":
                options = options._replace(aad=amounts.money(option.phrases[0], "an aggregate deductible"))
            case "aal":
                options = options._replace(aal=amounts.limit(option.phrases[0], "an aggregate limit"))
            case _:
                options = options._replace(reinstatements=_reinstatements(option, amounts))
    return options


def annual_cap(limit: Fraction | None, aal: Fraction | None, reinstatements: Reinstatements | None) -> Fraction | None:
    times = reinstatements.times if reinstatements else None
    caps = [aal, None if times is None or limit is None else (1 + times) * limit]
    return min((cap for cap in caps if cap is not None), default=None)


def capped(term: Term, options: Options, limit: Fraction | None, span: Span) -> Term:
    """The occurrence limit, then the deductible, then the annual cap, at the term's own resolution."""
    erosion = Payoff.layer(annual_cap(limit, options.aal, options.reinstatements), options.aad or ZERO)
    if options.occurrence_limit is None:
        return eroded(term, erosion, span)
    paid: Term = Map(total(term, OCCURRENCE, span), Payoff.layer(options.occurrence_limit), span=span)
    if erosion != IDENTITY:
        paid = Running(paid, erosion, span=span)
    return paid if term.grain == OCCURRENCE else Spread(paid, term, whole=True, span=span)


def reinstated_share(layer: Layer, period: Period | None) -> Term:
    """The trial's reinstatement premium for each unit of premium."""
    reinstatements, limit = layer.reinstatements, layer.limit
    assert reinstatements is not None and limit is not None
    cap = annual_cap(limit, layer.aal, reinstatements)
    charge, start = Payoff.constant(ZERO), ZERO
    for tier in reinstatements.tiers if limit else ():
        width = None if tier.times is None else tier.times * limit
        charge += Payoff.layer(width, start).times(tier.price / limit)
        start += width or ZERO
    # Limit that the annual cap leaves no room to use is not put back, and so not charged.
    charge = charge.after(Payoff.layer(None if cap is None else max(cap - limit, ZERO)))
    span = reinstatements.span
    if not reinstatements.pro_rata_time:
        return Map(annual(layer.paid), charge, span=span)
    pieces = Running(total(layer.paid, OCCURRENCE, span), charge, span=span)
    return total(Weigh(pieces, TimeLeft(period), span=span), TRIAL, span)


def _reinstatements(option: Phrase, amounts: Amounts) -> Reinstatements:
    pro_rata = option.find("pro_rata")
    tiers = [_tier(phrase, amounts) for phrase in option.phrases if phrase is not pro_rata]
    if any(tier.times is None for tier in tiers[:-1]):
        raise error("out-of-range", "nothing comes after unlimited reinstatements", "put them last", option.span)
    if len(tiers) > limits.REINSTATEMENT_PRICES or sum(tier.times or 0 for tier in tiers) > limits.REINSTATEMENTS:
        most = f"{limits.REINSTATEMENTS:,} reinstatements at {limits.REINSTATEMENT_PRICES} prices"
        message = f"this is past the limit of {most}"
        raise error("limit-exceeded", message, "write `unlimited`", option.span)
    return Reinstatements(tuple(tiers), pro_rata is not None and pro_rata.has("TIME"), option.span)


def _tier(phrase: Phrase, amounts: Amounts) -> Tier:
    count, *price = phrase.phrases
    what = "the number of reinstatements"
    times = None if amounts.number(count, what) is None else amounts.count(count, what)
    if phrase.has("FREE") and price:
        raise error(
            "unpriced-reinstatement", "a free reinstatement has no price", "drop `free` or the price", phrase.span
        )
    if not phrase.has("FREE") and not price:
        written = count.span.text
        raise error(
            "unpriced-reinstatement",
            "these reinstatements have neither a price nor `free`",
            f"write `{written} free reinstatements`, or `{written} reinstatements at 100%`",
            phrase.span,
        )
    return Tier(times, amounts.ratio(price[0], "the price of a reinstatement", most=None) if price else ZERO)
