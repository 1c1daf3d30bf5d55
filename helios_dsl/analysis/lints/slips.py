"""Lints that need only one statement at a time."""

from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction
from itertools import pairwise

from helios_dsl import spec
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.days import days_of, season
from helios_dsl.analysis.examples import moved_into
from helios_dsl.analysis.explain.describing import amount_text, ratio_text
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Diagnostic, listed, plural, warning
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.needs import reads_an_index
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.predicates import Dates, Season, column_key
from helios_dsl.terms.steps import Layer
from helios_dsl.terms.treaty import Contract

# What a slip puts after `per` to say what a layer applies to. A column may well be called `risk` or `claim`.
_BASES = {"occurrence": "occurrence", "event": "occurrence", "year": "aggregate", "annum": "aggregate"}


def contract_slips(compilation: Compilation, bounds: Bounds) -> Iterator[Diagnostic]:
    treaty = compilation.treaty
    for cover in treaty.covers.values():
        for layer in cover.layers:
            yield from _aal_mismatch(layer)
    for contract in treaty.contracts.values():
        for layer in contract.layers:
            yield from _aal_mismatch(layer)
            yield from _missing_premium(contract, layer)
        if prices := contract.statement.premiums:
            yield from _high_rate(contract, sorted(prices, key=lambda each: (each.is_deposit, each.is_minimum)), bounds)
        if slide := contract.statement.clause(spec.SlidingCommission):
            yield from _rising_slide(slide, compilation)
        if corridor := contract.statement.clause(spec.LossCorridor):
            yield from _corridor_share(corridor, compilation)
        if (dates := contract.statement.clause(spec.Effective)) and dates.attaching_by and treaty.period:
            yield from _short_run_off(dates, treaty.period)


def _aal_mismatch(layer: Layer) -> Iterator[Diagnostic]:
    written, aal, most = layer.options.reinstatements, layer.options.aal, layer.reinstated_limit
    if written and most and aal not in (None, most):
        given = f"{amount_text(layer.limit)} with {plural(written.times or 0, 'reinstatement')} is {amount_text(most)}"
        message = f"the annual aggregate limit is {amount_text(aal)}, but {given} a year"
        hint = f"write `aal {amount_text(most)}`, drop it, or change the number of reinstatements"
        yield warning("aal-mismatch", message, f"the lower one applies: {hint}", written.span)


def _missing_premium(contract: Contract, layer: Layer) -> Iterator[Diagnostic]:
    if contract.premium is None and layer.options.reinstatements and layer.options.reinstatements.are_paid:
        message = f"these reinstatements are priced as a part of the premium, and `{contract.name}` has none"
        hint = "add `premium ...` to the contract, or make them `free`"
        yield warning("missing-premium", message, hint, layer.options.reinstatements.span)


def _high_rate(contract: Contract, prices: list[spec.PremiumClause], bounds: Bounds) -> Iterator[Diagnostic]:
    premium, line = contract.premium or ZERO, contract.line or _sum_on_an_index(contract, bounds)
    hint = "check the premium and the limit; both are for 100%, before `placed`"
    if line and premium > line and _never_pays_back(contract, bounds):
        message = f"the rate on line is {ratio_text(round(premium / line, 4))}: "
        message += f"a premium of {amount_text(premium)} for a limit of {amount_text(line)}"
        yield warning("high-rate-on-line", message, hint, prices[0].span)
    elif contract.layers and "commission" not in contract.flows and not contract.statement.clause(spec.LossRatioCap):
        most, premium = bounds.by_trial(contract.base), premium * contract.payments
        if most and premium > most:
            span, trial = (f" over {contract.payments} years", "the term") if contract.payments > 1 else ("", "a year")
            message = (
                f"the premium of {amount_text(premium)}{span} is above the {amount_text(most)} that {trial} can recover"
            )
            message += ", before any added expenses or index" * (contract.base != contract.term)
            yield warning("high-rate-on-line", message, hint, prices[0].span)


def _sum_on_an_index(contract: Contract, bounds: Bounds) -> Fraction | None:
    """What an industry loss warranty pays, which is its limit though it has no layer."""
    return bounds.by_occurrence(contract.term) if not contract.layers and reads_an_index(contract.term) else None


def _never_pays_back(contract: Contract, bounds: Bounds) -> bool:
    """A working layer may rightly cost more than one limit, but not more with its reinstatements than it can pay."""
    if contract.reinstated_share is None:
        return not contract.layers
    most, reinstated = map(bounds.by_trial, (contract.base, contract.reinstated_share))
    return bool(most and reinstated and (contract.premium or ZERO) * (contract.payments + reinstated) > most)


def _rising_slide(slide: spec.SlidingCommission, compilation: Compilation) -> Iterator[Diagnostic]:
    points = sorted((compilation.value(x.loss_ratio), compilation.value(x.commission)) for x in slide.points)
    for (ratio, rate), (next_ratio, next_rate) in pairwise(points):
        if next_rate > rate:
            yield warning(
                "rising-slide",
                f"the commission rises from {ratio_text(rate)} to {ratio_text(next_rate)} "
                f"as the loss ratio worsens from {ratio_text(ratio)} to {ratio_text(next_ratio)}",
                "each point is `commission at loss ratio`, and the lowest loss ratio earns the most",
                slide.span,
            )
            return


def _corridor_share(corridor: spec.LossCorridor, compilation: Compilation) -> Iterator[Diagnostic]:
    """Warns of `50% of 75% to 85%`, which on a slip is half of that band."""
    match corridor.low:
        case spec.PartOf(parts=(spec.NumberLiteral() as part,), whole=spec.NumberLiteral() as low):
            start, high = ratio_text(compilation.value(corridor.low)), words_of(corridor.high.span)
            yield warning(
                "corridor-share",
                f"this corridor runs from {start} to {high}, since `{words_of(corridor.low.span)}` is {start}",
                f"for a part of the band write `loss corridor {low.text} to {high} retained {part.text}`; "
                f"otherwise write `{start} to {high}`",
                corridor.low.span,
            )


def _short_run_off(dates: spec.Effective, period: Period) -> Iterator[Diagnostic]:
    """Warns if the period ends before a policy of a year that starts on the last of the dates."""
    expiry = Period(dates.last, dates.last).renewal - timedelta(1)
    if period.end < expiry:
        end = period.anniversary(period.year_of(expiry) + 1) - timedelta(1)
        yield warning(
            "short-run-off",
            f"a policy that attaches on {dates.last} may have losses until {expiry}, "
            f"but those after the period ends on {period.end} are not counted",
            f"let the `period` run to {end}",
            dates.span,
        )


def dates_outside_period(compilation: Compilation) -> Iterator[Diagnostic]:
    period = compilation.treaty.period
    if period is None:
        return
    named = f"the period, {period.start} to {period.end}"
    days = season(*period.days)
    for statement in compilation.wording.statements:
        for during in (x for x in spec.descendants(statement) if isinstance(x, spec.DuringDates | spec.DuringSeason)):
            match compilation.predicate(during):
                case Dates(first=first, last=last) if first < period.start or last > period.end:
                    how = "is wholly" if last < period.start or first > period.end else "runs"
                case Season() as written if period.is_short and not days_of(written) & days:
                    how = "is wholly"
                case _:
                    continue
            message = f"`{words_of(during.span)}` {how} outside {named}"
            yield warning("outside-period", message, "correct these dates, or the period", during.span)
    for example in compilation.treaty.examples:
        for row in example.rows:
            # A loss on a day that a short period leaves out pays nothing, which an example may well show.
            if day := moved_into(period, row):
                message = f'a loss of example "{example.title}" is dated {row.day}, outside {named}'
                hint = f"an example is one contract year, so it counts as if on {day}"
                yield warning("outside-period", message, hint, example.span)
                break


def bases_as_keys(compilation: Compilation) -> Iterator[Diagnostic]:
    """Warns of `per occurrence`. On a slip that says what a layer applies to, but here it names a column."""
    for statement in compilation.wording.statements:
        for term in spec.find(spec.LayerTerm, statement):
            if not term.per or term.for_the_term:
                continue
            key, *others = term.per.columns
            if others or column_key(key) not in _BASES:
                continue
            from helios_dsl.syntax.rewording import changed_lines

            text, span = statement.span.source.text, statement.span
            # The basis is the term's first word, and the key its last.
            layer = text[term.span.start + len(term.basis) : term.per.span.start].rstrip(" \t")
            bases = dict.fromkeys([_BASES[column_key(key)], term.basis])
            lines = [
                text[span.start : term.span.start] + each + layer + text[term.span.end : span.end] for each in bases
            ]
            shown = [
                f"`{changed_lines(span.text, each)}`" for each in lines if compilation.errors_after(span, each) == []
            ]
            message = f"`per {key}` applies this `{term.basis}` layer to each value of a column called `{key}`"
            hint = f"write {listed(shown, 'or')}" if shown else f"leave out `per {key}`"
            yield warning(
                "basis-as-key", message, f"{hint}, since a layer's first word says what it applies to", term.per.span
            )


def unused_names(compilation: Compilation) -> Iterator[Diagnostic]:
    """Warns of unused names. Those in an included file, or a file with no contract, are for others to use."""
    treaty = compilation.treaty
    if not treaty.contracts:
        return
    checks = [*treaty.requirements, *(each for example in treaty.examples for each in example.expectations)]
    used = {*treaty.uses, *(check.path[0] for check in checks)}
    for statement in compilation.wording.documents[0].statements:
        if isinstance(statement, spec.LetStatement | spec.CoverStatement) and (name := statement.name).text not in used:
            hint = "write the name where it is meant, or remove it"
            yield warning("unused-name", f"nothing uses `{spec.keyword_of(statement)} {name.text}`", hint, name.span)
