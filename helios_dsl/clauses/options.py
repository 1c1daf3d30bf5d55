"""What follows `with`: how each option is read, and the caps that they put on a term."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import assert_never

from helios_dsl import limits, spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.narrowing import predicate_of
from helios_dsl.clauses.stream import Stream, words_of
from helios_dsl.diagnostics import Span, error
from helios_dsl.terms import nodes
from helios_dsl.terms.build import above_zero, combine, eroded, total
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import OCCURRENCE, RISK, Grain, Resolution, Term
from helios_dsl.terms.payoff import IDENTITY, ZERO, Payoff
from helios_dsl.terms.predicates import Not, Predicate, column_key
from helios_dsl.terms.steps import Hours, Layer, Options, Reinstatements, Step, Sublimit, Tier

_Tested = spec.HoursOption | spec.OccurrenceLimit | spec.AnnualLimit


def read_options(link: spec.Link, amounts: Amounts, period: Period | None) -> Options:
    options = Options()
    seen: dict[object, Span] = {}
    for option in link.option_list:
        if places := _misplaced(option, link.head):
            message = f"`{words_of(link.head.span)}` cannot take `{words_of(option.span)}`"
            raise error("misplaced-option", message, f"that option goes on {places}", option.span)
        written = option.only_for if isinstance(option, _Tested) else None
        test = predicate_of(written, amounts, period) if written else None
        if first := seen.get((type(option), test)):
            tiers = "for several prices, write `with reinstatements 1@0%, 2@100%`"
            hint = tiers if isinstance(option, spec.ReinstatementOption) else "keep one"
            raise error("repeated-clause", "this option is given twice", hint, option.span, [(first, "first here")])
        seen[type(option), test] = option.span
        options = _with(options, option, test, amounts)
        tested = options.hours, options.occurrence_sublimits, options.annual_sublimits
        if max(map(len, tested)) > limits.TESTED_OPTIONS:
            message = f"a term is limited to {limits.TESTED_OPTIONS} options of one kind"
            raise error("limit-exceeded", message, "join the tests that have one figure with `or`", option.span)
        if options.hours and options.deflator:
            message = "a layer cannot have both an hours clause and an index clause"
            raise error("misplaced-option", message, "hours go with events, and an index with claims", option.span)
    return options


def _with(options: Options, option: spec.Option, test: Predicate | None, amounts: Amounts) -> Options:
    match option:
        case spec.IndexOption():
            return options._replace(deflator=_deflator(option, amounts))
        case spec.HoursOption():
            if options.hours and options.hours[-1].test is None:
                message = "an earlier hours clause takes every event, so this one is never reached"
                raise error("misplaced-option", message, "put the clause with no `for` last", option.span)
            hours = amounts.count(option.hours, "the number of hours", 1)
            if hours > limits.HOURS:
                message = f"a period is limited to {limits.HOURS:,} hours"
                raise error("limit-exceeded", message, "with no hours clause, an event is taken whole", option.span)
            return options._replace(hours=(*options.hours, Hours(hours, option.divisible, test)))
        case spec.RiskWarranty():
            least = amounts.count(option.count, "the number of risks", 1)
            return options._replace(least_risks=least, risk_keys=keys_of(option.per))
        case spec.OccurrenceLimit():
            cap = amounts.limit(option.amount, "an occurrence limit")
            if test:
                return options._replace(occurrence_sublimits=(*options.occurrence_sublimits, Sublimit(cap, test)))
            return options._replace(occurrence_limit=cap)
        case spec.AnnualDeductible():
            return options._replace(aad=amounts.money(option.amount, "an aggregate deductible"))
        case spec.AnnualLimit():
            cap = amounts.limit(option.amount, "an aggregate limit")
            if test:
                return options._replace(annual_sublimits=(*options.annual_sublimits, Sublimit(cap, test)))
            return options._replace(aal=cap)
        case spec.ReinstatementOption():
            return options._replace(reinstatements=_reinstatements(option, amounts))
        case spec.TermLimit():
            return options._replace(term_limit=amounts.limit(option.amount, "a term limit"))
    assert_never(option)


def _misplaced(option: spec.Option, term: spec.Spec) -> str | None:
    """The terms that take this option, if this one does not."""
    basis = term.basis if isinstance(term, spec.LayerTerm) else None
    is_proportional = isinstance(term, spec.ShareTerm | spec.ColumnShareTerm | spec.SurplusTerm)
    match option:
        case spec.RiskWarranty() | spec.HoursOption():
            return None if basis == "occurrence" else "an `occurrence` layer"
        case spec.ReinstatementOption():
            return None if basis in ("risk", "occurrence") else "a `risk` or `occurrence` layer"
        case spec.IndexOption():
            fits = basis in ("risk", "occurrence", "aggregate")
            return None if fits else "a `risk`, `occurrence` or `aggregate` layer"
        case spec.OccurrenceLimit() | spec.AnnualDeductible() | spec.AnnualLimit():
            fits = is_proportional or basis in ("risk", "occurrence")
            return None if fits else "a `risk` or `occurrence` layer, a `share` or a `surplus`"
        case spec.TermLimit():
            fits = is_proportional or (isinstance(term, spec.LayerTerm) and not (basis == "aggregate" and term.per))
            return None if fits else "a `share`, a `surplus`, or any layer but an `aggregate` with `per`"
    assert_never(option)


def keys_of(per: spec.Per | None) -> tuple[str, ...]:
    return tuple(sorted(set(map(column_key, per.columns)))) if per else ()


def _deflator(option: spec.IndexOption, amounts: Amounts) -> nodes.Deflator:
    base: Fraction | str
    if isinstance(option.base, spec.ColumnFigure):
        base = column_key(option.base.column)
    else:
        kind, value = amounts.evaluate(option.base)
        if kind == "money" or value is None or value <= 0:
            hint = f"give the value of `{option.column}` at the base date, as in `base 100`"
            raise error("out-of-range", "the base of an index is a number above 0", hint, option.base.span)
        base = value
    margins = {}
    if margin := option.margin:
        margins[margin.kind] = amounts.ratio(margin.size, f"the {margin.kind} of an index", most=None)
    return nodes.Deflator(column_key(option.column), base, margins.get("franchise"), margins.get("excess"))


def warranted(paid: Term, stream: Stream, options: Options, span: Span) -> Term:
    """What is paid for the occurrences that hit enough risks."""
    if options.least_risks is None:
        return paid
    stream.require(Resolution.RISK, span, is_option=True)
    grain = Grain(Resolution.OCCURRENCE, options.risk_keys) if options.risk_keys else RISK
    risks = total(above_zero(stream.entering(grain, span), span), OCCURRENCE, span)
    return nodes.Gate(paid, risks, ">=", options.least_risks, span=span)


def capped(term: Term, step: Step, span: Span, keys: Grain | None = None) -> Term:
    """The occurrence limits, the deductible, the annual caps and the term limit in turn, at the term's resolution.

    With `keys`, the test of a sublimit needs one answer for all the rows of each.
    """
    options, annual = step.options, step.annual
    cap, deductible = step.annual_cap, options.aad or ZERO
    for most, test in options.occurrence_sublimits:
        limited = partial(_limited, most=most, erosion=IDENTITY, annual=annual, span=span)
        term = _sublimited(term, test, keys, span, limited)
    first_erosion = Payoff.layer(None if options.annual_sublimits else cap, deductible)
    term = _limited(term, options.occurrence_limit, first_erosion, annual, span)
    for most, test in options.annual_sublimits:
        term = _sublimited(term, test, keys, span, partial(eroded, payoff=Payoff.layer(most), span=span, within=annual))
    if options.annual_sublimits:
        term = eroded(term, Payoff.layer(cap), span, annual)
    return eroded(term, Payoff.layer(options.term_limit), span)


def _limited(term: Term, most: Fraction | None, erosion: Payoff, annual: Grain, span: Span) -> Term:
    if most is None:
        return eroded(term, erosion, span, annual)
    paid = eroded(nodes.Map(total(term, OCCURRENCE, span), Payoff.layer(most), span=span), erosion, span, annual)
    return paid if term.grain == OCCURRENCE else nodes.Spread(paid, term, whole=True, span=span)


def _sublimited(term: Term, test: Predicate, keys: Grain | None, span: Span, cap: Callable[[Term], Term]) -> Term:
    def where(condition: Predicate) -> Term:
        if keys is None:
            return nodes.Select(term, condition, span=span)
        return nodes.Spread(nodes.Select(total(term, keys, span), condition, span=span), term, whole=True, span=span)

    return combine("+", [cap(where(test)), where(Not(test))], span)


def reinstated_share(layer: Layer, period: Period | None, own_dates: Period | None = None) -> Term:
    """The year's reinstatement premium for each unit of premium."""
    reinstatements, limit = layer.options.reinstatements, layer.limit
    assert reinstatements is not None and limit is not None
    cap = layer.annual_cap
    charge, start = Payoff.constant(ZERO), ZERO
    for tier in reinstatements.tiers if limit else ():
        width = None if tier.times is None else tier.times * limit
        charge += Payoff.layer(width, start).times(tier.price / limit)
        start += width or ZERO
    # Limit that the annual cap or the term limit leaves no room to use is not put back, and so not charged.
    charge = charge.after(Payoff.layer(None if cap is None else max(cap - limit, ZERO)))
    span, used = reinstatements.span, layer.paid
    if layer.options.term_limit is not None:
        room = Payoff.layer(max(layer.options.term_limit - limit, ZERO))
        used = nodes.Running(total(used, OCCURRENCE, span), room, span=span)
    if not reinstatements.pro_rata_time:
        return nodes.Map(total(used, layer.annual), charge, span=span)
    pieces = nodes.Running(total(used, OCCURRENCE, span), charge, layer.annual, span=span)
    return total(nodes.Weigh(pieces, nodes.TimeLeft(period, own_dates), span=span), layer.annual, span)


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
