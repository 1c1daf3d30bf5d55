"""One node of the tree, or one condition, in words."""

from datetime import date
from fractions import Fraction
from typing import assert_never

from helios_dsl.diagnostics import listed, plural
from helios_dsl.spec.writing import quoted
from helios_dsl.terms import nodes
from helios_dsl.terms.build import COUNT_ONE
from helios_dsl.terms.calendar import MonthDay
from helios_dsl.terms.nodes import Factor, Grain, Resolution, Term
from helios_dsl.terms.payoff import IDENTITY, Payoff
from helios_dsl.terms.predicates import AllOf, AnyOf, ColumnDates, Compare, Dates, Not, OneOf, Predicate, Season, Value
from helios_dsl.terms.treaty import Quantity
from helios_dsl.text.dates import MONTHS
from helios_dsl.text.money import money_text, percent_text
from helios_dsl.text.numbers import decimal_text

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_COMPARISONS = {"=": "exactly", "<": "below", "<=": "at most", ">": "above", ">=": "at least"}
_OPERATORS = {"+": "the sum of", "-": "what is left of", "min": "the lesser of", "max": "the greater of"}


def describe(term: Term) -> str:
    """What this node does to its inputs."""
    match term:
        case nodes.Subject(column=None):
            return "the subject losses"
        case nodes.Subject():
            once = ", read once for each occurrence" * term.index
            return f"{'the expenses in ' * term.expenses}column {term.column}{once}"
        case nodes.Gate(count=nodes.Rank(by=by), operator=operator, number=number):
            return _ranked_text(by, operator, number)
        case nodes.Gate(count=nodes.Map(), operator=operator):
            return f"only where another amount is {'above 0' if operator == '>=' else '0'}"
        case nodes.Gate(number=number):
            return f"only occurrences with at least {plural(number, 'risk')}"
        case nodes.Select(condition=predicate):
            return f"only where {condition_text(predicate)}"
        case nodes.Map() if term.payoff == COUNT_ONE and term.resolution == Resolution.RISK:
            return "1 for each risk that is hit"
        case nodes.Map() if term.payoff == COUNT_ONE and term.grain.keys:
            return f"1 for each {listed(term.grain.keys)} that is hit"
        case nodes.Map():
            return payoff_text(term.payoff)
        case nodes.Running():
            return f"{payoff_text(term.payoff)}, on the running total{' of the year' * (term.within == nodes.YEAR)}"
        case nodes.Total():
            return f"total for each {cell_text(term.to)}"
        case nodes.Combine():
            return _OPERATORS[term.operator]
        case nodes.Weigh():
            return _factor_text(term.factor)
        case nodes.Rank():
            return f"the place of each occurrence in order of {term.by}"
        case nodes.Spread():
            return "shared back out pro rata"
        case nodes.Guard():
            return "an error if negative"
        case nodes.Prorate():
            return "in the proportion of one amount to another"
        case nodes.HourPeriods():
            periods = "each of the periods" if term.divisible else "the period"
            risks = f", with at least {plural(term.least_risks, 'risk')}" * bool(term.least_risks)
            return f"{payoff_text(term.payoff)}, on {periods} of {plural(term.hours, 'hour')} that can pay most{risks}"
        case nodes.AfterDeficit():
            deficits = [f"a deficit of {amount_text(term.opening)} in the first year"] * bool(term.opening)
            return f"what is left after {listed(deficits + ['any deficit carried forward'] * term.carried)}"
    assert_never(term)


def _factor_text(factor: Factor) -> str:
    match factor:
        case nodes.ColumnShare():
            return f"the part given by column {factor.column}"
        case nodes.SurplusShare(column=column, retention=retention, capacity=capacity):
            return f"the part of {column} that is in {money_text(capacity)} xs {money_text(retention)}"
        case nodes.TimeLeft():
            return f"times the part of {'its dates' if factor.own_dates else 'the year'} that is left"
        case nodes.Deflator():
            return f"in base money, by {index_text(factor)}"
        case nodes.ColumnAmount():
            return f"times column {factor.column}"
    assert_never(factor)


def index_text(index: nodes.Deflator) -> str:
    base = f"column {index.base}" if isinstance(index.base, str) else decimal_text(index.base)
    words = f"the index in column {index.column} over a base of {base}"
    if index.franchise is not None:
        return f"{words}, where that has risen by more than {ratio_text(index.franchise)}"
    return words if index.excess is None else f"{words}, for the rise beyond {ratio_text(index.excess)}"


def role_text(term: Term, place: int) -> str:
    """What comes before an input of this node, to say what it is there for."""
    match term:
        case nodes.Combine(operator="-") if place:
            return "less: "
        case nodes.Spread() if place:
            return "in proportion to: "
        case nodes.Gate() if place:
            return "judged by: "
        case nodes.Prorate() if place:
            return "times: " if place == 1 else "divided by: "
    return ""


def cell_text(grain: Grain) -> str:
    if not grain.keys:
        return str(grain.resolution)
    return f"{listed(grain.keys)} in {'an' if grain.resolution == Resolution.OCCURRENCE else 'a'} {grain.resolution}"


def amount_text(amount: Fraction | None) -> str:
    """An amount as text, rounded to the cent."""
    return money_text(amount if amount is None or abs(amount) < 1 else round(amount, 2))


def quantity_text(quantity: Quantity) -> str:
    is_ratio = quantity.kind == "ratio" and quantity.value is not None
    return percent_text(quantity.value or Fraction(0)) if is_ratio else money_text(quantity.value)


def ratio_text(ratio: Fraction) -> str:
    return percent_text(round(ratio, 8) or ratio)


def ordinal(number: int) -> str:
    if 1 <= number <= len(_ORDINALS):
        return _ORDINALS[number - 1]
    ending = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number:,}{ending}"


def _ranked_text(by: str, operator: str, number: int) -> str:
    if operator == ">=":
        return f"only the {ordinal(number)} and later occurrences above 0"
    count = "" if number == 1 else f"{number:,} "
    if by == "size":
        return f"only the {count}largest occurrence{'s' * (number != 1)}"
    return f"only the first {count}occurrence{'s' * (number != 1)} above 0"


def payoff_text(payoff: Payoff) -> str:
    first, last = payoff.pieces[0], payoff.pieces[-1]
    attachment = payoff.attachment
    if attachment is None:
        return "nothing"
    if payoff.share is not None:
        if payoff.share > 10:
            return f"times {amount_text(payoff.share)}"
        return "the whole amount" if payoff == IDENTITY else f"{ratio_text(payoff.share)} of it"
    if payoff == Payoff.constant(first.at):
        return f"a fixed {amount_text(first.at)}"
    if payoff == Payoff.layer(limit := payoff.greatest(), attachment):
        return f"{amount_text(limit)} xs {amount_text(attachment)}" if attachment else f"up to {amount_text(limit)}"
    strict, pays = not last.at, None if last.slope else last.value
    if payoff == Payoff.franchise(attachment, strict=strict, pays=pays):
        paid = "the whole amount" if pays is None else amount_text(pays)
        return f"{paid} if the amount is {'above' if strict else 'at least'} {amount_text(attachment)}"
    kept = IDENTITY - payoff
    if kept.attachment is not None and (width := kept.greatest()) and kept == Payoff.layer(width, kept.attachment):
        return f"all but {amount_text(width)} xs {amount_text(kept.attachment)}"
    if len(payoff.pieces) == 1 and not first.value and not first.slope:
        return f"{amount_text(first.at)} if the amount is 0"
    points = []
    for piece in payoff.pieces:
        jump = "" if piece.at == piece.value else f" and {amount_text(piece.value)} just above"
        points.append(f"{amount_text(piece.at)} at {amount_text(piece.start)}{jump}")
    beyond = f"{ratio_text(last.slope)} of the rest" if last.slope else "flat"
    return f"sliding through {listed(points)}, then {beyond}"


def condition_text(predicate: Predicate, *, negated: bool = False) -> str:
    """A condition in words. A `not` is said of each test that it reaches, as a sentence cannot show its end."""
    verb = "is not" if negated else "is"
    match predicate:
        case Not():
            return condition_text(predicate.operand, negated=not negated)
        case OneOf(column=column, values=values):
            verb, last = ("is neither", "nor") if negated and len(values) > 1 else (verb, "or")
            return f"{column} {verb} {listed(map(_value_text, values), last, most=60)}"
        case Compare():
            return f"{predicate.column} {verb} {_COMPARISONS[predicate.operator]} {_number_text(predicate.number)}"
        case AllOf() | AnyOf():
            joint = " and " if isinstance(predicate, AllOf) != negated else " or "
            parts = ((condition_text(each, negated=negated), _is_compound(each)) for each in predicate.operands)
            return joint.join(f"({text})" if is_compound else text for text, is_compound in parts)
        case Season():
            return f"the date {verb} from {day_text(predicate.first)} to {day_text(predicate.last)}"
        case Dates():
            return f"the date {verb} from {predicate.first} to {predicate.last}"
        case ColumnDates(column=column, first=first, last=last):
            if first == date.min or last == date.max:
                return f"{column} {verb} on or {f'before {last}' if first == date.min else f'after {first}'}"
            return f"{column} {verb} from {first} to {last}"
    assert_never(predicate)


def _is_compound(predicate: Predicate) -> bool:
    while isinstance(predicate, Not):
        predicate = predicate.operand
    return isinstance(predicate, AllOf | AnyOf) or (isinstance(predicate, OneOf) and len(predicate.values) > 1)


def day_text(day: MonthDay) -> str:
    return f"{day % 100} {MONTHS[day // 100 - 1].title()}"


def _value_text(value: Value) -> str:
    return value.text if value.text.isidentifier() or value.number is not None else quoted(value.text)


def _number_text(number: Fraction) -> str:
    # A year or a class reads badly as `2k`.
    return decimal_text(number) if abs(number) < 10_000 else money_text(number)
