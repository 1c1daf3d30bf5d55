"""What follows `with`: the risk warranty, the occurrence limit, AAD, AAL and reinstatements."""

from fractions import Fraction
from typing import assert_never

from helios_dsl import limits, spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Span, error
from helios_dsl.terms.build import annual, eroded, total
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import OCCURRENCE, TRIAL, Map, Running, Spread, Term, TimeLeft, Weigh
from helios_dsl.terms.payoff import IDENTITY, ZERO, Payoff
from helios_dsl.terms.steps import Layer, Options, Reinstatements, Tier, annual_cap


def read_options(link: spec.Link, amounts: Amounts) -> Options:
    options = Options()
    seen: dict[type, Span] = {}
    for option in link.options.options if link.options else ():
        if places := _misplaced(option, link.head):
            message = f"`{words_of(link.head.span)}` cannot take `{words_of(option.span)}`"
            raise error("misplaced-option", message, f"that option goes on {places}", option.span)
        if first := seen.get(type(option)):
            tiers = "for several prices, write `with reinstatements 1@0%, 2@100%`"
            hint = tiers if isinstance(option, spec.ReinstatementOption) else "keep one"
            raise error("repeated-clause", "this option is given twice", hint, option.span, [(first, "first here")])
        seen[type(option)] = option.span
        match option:
            case spec.RiskWarranty():
                options = options._replace(least_risks=amounts.count(option.count, "the number of risks", 1))
            case spec.OccurrenceLimit():
                options = options._replace(occurrence_limit=amounts.limit(option.amount, "an occurrence limit"))
            case spec.AnnualDeductible():
                options = options._replace(aad=amounts.money(option.amount, "an aggregate deductible"))
            case spec.AnnualLimit():
                options = options._replace(aal=amounts.limit(option.amount, "an aggregate limit"))
            case spec.ReinstatementOption():
                options = options._replace(reinstatements=_reinstatements(option, amounts))
            case _:
                assert_never(option)
    return options


def _misplaced(option: spec.Option, term: spec.Spec) -> str | None:
    """The terms that take this option, if this one does not."""
    basis = term.basis if isinstance(term, spec.LayerTerm) else None
    match option:
        case spec.RiskWarranty():
            return None if basis == "occurrence" else "an `occurrence` layer"
        case spec.ReinstatementOption():
            return None if basis in ("risk", "occurrence") else "a `risk` or `occurrence` layer"
        case spec.OccurrenceLimit() | spec.AnnualDeductible() | spec.AnnualLimit():
            is_proportional = isinstance(term, spec.ShareTerm | spec.ColumnShareTerm | spec.SurplusTerm)
            fits = is_proportional or basis in ("risk", "occurrence")
            return None if fits else "a `risk` or `occurrence` layer, a `share` or a `surplus`"
    assert_never(option)


def capped(term: Term, options: Options, limit: Fraction | None, span: Span) -> Term:
    """The occurrence limit, then the deductible, then the annual cap, at the term's own resolution."""
    erosion = Payoff.layer(annual_cap(limit, options), options.aad or ZERO)
    if options.occurrence_limit is None:
        return eroded(term, erosion, span)
    paid: Term = Map(total(term, OCCURRENCE, span), Payoff.layer(options.occurrence_limit), span=span)
    if erosion != IDENTITY:
        paid = Running(paid, erosion, span=span)
    return paid if term.grain == OCCURRENCE else Spread(paid, term, whole=True, span=span)


def reinstated_share(layer: Layer, period: Period | None) -> Term:
    """The trial's reinstatement premium for each unit of premium."""
    reinstatements, limit = layer.options.reinstatements, layer.limit
    assert reinstatements is not None and limit is not None
    cap = layer.annual_cap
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


def _reinstatements(option: spec.ReinstatementOption, amounts: Amounts) -> Reinstatements:
    tiers = [_tier(tier, amounts) for tier in option.tiers]
    if any(tier.times is None for tier in tiers[:-1]):
        raise error("out-of-range", "nothing comes after unlimited reinstatements", "put them last", option.span)
    if len(tiers) > limits.REINSTATEMENT_PRICES or sum(tier.times or 0 for tier in tiers) > limits.REINSTATEMENTS:
        most = f"{limits.REINSTATEMENTS:,} reinstatements at {limits.REINSTATEMENT_PRICES} prices"
        message = f"this is past the limit of {most}"
        raise error("limit-exceeded", message, "write `unlimited`", option.span)
    return Reinstatements(tuple(tiers), option.pro_rata_time, option.span)


def _tier(tier: spec.ReinstatementTier, amounts: Amounts) -> Tier:
    what = "the number of reinstatements"
    times = None if amounts.number(tier.count, what) is None else amounts.count(tier.count, what)
    return Tier(times, amounts.ratio(tier.price, "the price of a reinstatement", most=None) if tier.price else ZERO)
