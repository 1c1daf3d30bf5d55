"""Evaluating amounts, and holding money, ratios and counts apart."""

import operator
from fractions import Fraction
from typing import Protocol, assert_never

from helios_dsl import limits, spec
from helios_dsl.clauses.currencies import Currencies
from helios_dsl.diagnostics import Span, error
from helios_dsl.syntax.literals import number_or_none, read_number
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Kind, Quantity
from helios_dsl.text.money import money_text, percent_text
from helios_dsl.text.numbers import decimal_text

_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_NOUNS = {"money": "money", "ratio": "a percentage", "number": "a plain number", "either": "a plain number"}


class Names(Protocol):
    """What the names in amounts and tests stand for. Each raises if the name is of another kind."""

    def parameter(self, name: spec.Name) -> Quantity: ...

    def premium(self, name: spec.Name) -> Quantity: ...

    def values(self, name: spec.Name) -> tuple[Value, ...]: ...


class Amounts:
    """Evaluates amounts. Each method takes one kind, and `what` names the amount in its errors."""

    def __init__(self, currencies: Currencies, names: Names) -> None:
        self._currencies = currencies
        self.names = names

    @property
    def currency(self) -> str | None:
        return self._currencies.code

    def evaluate(self, amount: spec.Amount) -> Quantity:
        match amount:
            case spec.NumberLiteral():
                number = read_number(amount)
                if number.currency:
                    return Quantity("money", self._currencies.convert(number.value, number.currency, amount.span))
                return Quantity("ratio" if number.is_percent else "number", number.value)
            case spec.Parameter():
                return self.names.parameter(amount.name)
            case spec.Unlimited():
                return Quantity("number", None)
            case spec.Bracketed():
                return self.evaluate(amount.amount)
            case spec.Negative():
                quantity = self.evaluate(amount.amount)
                return Quantity(quantity.kind, -_finite(quantity, amount.span))
            case spec.PartOf():
                quantity = self.evaluate(amount.whole)
                value = _finite(quantity, amount.whole.span)
                for part in amount.parts:
                    value = _within_limits(value * self.ratio(part, "what stands before `of`", most=None), amount.span)
                return Quantity(quantity.kind, value)
            case spec.Arithmetic():
                quantity = self.evaluate(amount.first)
                for each in amount.operations:
                    quantity = _apply(each.sign, quantity, self.evaluate(each.amount), amount.span.through(each.span))
                return quantity
            case spec.PremiumOf():
                return self.names.premium(amount.name)
            case spec.ExtremeAmount():
                return _extreme(amount, list(map(self.evaluate, amount.amounts)))
        assert_never(amount)

    def limit(self, amount: spec.Amount, what: str) -> Fraction | None:
        """Money that is 0 or more, or None for `unlimited`."""
        quantity = self.evaluate(amount)
        if quantity.kind == "ratio":
            hint = f"say what it is a percentage of, as in `{amount.span.text} of gnpi`, or give an amount"
            raise error("wrong-unit", f"{what} is money, not a percentage", hint, amount.span)
        if quantity.value is not None and quantity.value < 0:
            raise error("out-of-range", f"{what} is {money_text(quantity.value)}", "give 0 or more", amount.span)
        return quantity.value

    def money(self, amount: spec.Amount, what: str) -> Fraction:
        value = self.limit(amount, what)
        if value is None:
            raise error("out-of-range", f"{what} cannot be unlimited", "give an amount", amount.span)
        return value

    def ratio(
        self, amount: spec.Amount, what: str, most: int | None = 1, *, usual: int = 1, if_above: str = ""
    ) -> Fraction:
        """A percentage. In the hint for a plain number, one up to `usual` is taken for a factor."""
        quantity = self.evaluate(amount)
        value = _finite(quantity, amount.span)
        if quantity.kind not in ("ratio", "either"):
            is_factor = 0 <= value <= usual
            example = percent_text(value if is_factor else value / 100 if 1 < value <= 1000 else Fraction(1, 4))
            message = f"{what} is a percentage, not {_NOUNS[quantity.kind]}"
            raise error("wrong-unit", message, f"write it with a percent sign, as in `{example}`", amount.span)
        if value < 0 or (most is not None and value > most):
            hint = "give 0% or more" if most is None else f"give from 0% to {100 * most}%"
            hint += if_above * (value > 0)
            raise error("out-of-range", f"{what} cannot be {percent_text(value)}", hint, amount.span)
        return value

    def number(self, amount: spec.Amount, what: str) -> Fraction | None:
        """A plain number that is 0 or more, or None for `unlimited`."""
        quantity = self.evaluate(amount)
        if quantity.kind in ("money", "ratio"):
            message = f"{what} is a count, not {_NOUNS[quantity.kind]}"
            raise error("wrong-unit", message, "give a number with no currency or `%`", amount.span)
        if quantity.value is not None and quantity.value < 0:
            raise error("out-of-range", f"{what} is {decimal_text(quantity.value)}", "give 0 or more", amount.span)
        return quantity.value

    def count(self, amount: spec.Amount, what: str, least: int = 0) -> int:
        value = self.number(amount, what)
        if value is None or value.denominator != 1 or value < least:
            shown = "unlimited" if value is None else decimal_text(value)
            raise error("out-of-range", f"{what} is {shown}", f"give a whole number, {least} or more", amount.span)
        return int(value)

    def value(self, literal: spec.ValueLiteral) -> Value:
        """The right side of `column = ...`."""
        if literal.kind != "number":
            return Value(literal.text)
        digits = literal.text.removeprefix("-")
        number = number_or_none(digits)
        if number is None:
            if "," in digits:
                read_number(spec.NumberLiteral(digits, span=literal.span))
            return Value(literal.text)
        value = number.value
        if number.currency:
            value = self._currencies.convert(value, number.currency, literal.span)
        return Value(literal.text, value if digits == literal.text else -value)


def _finite(quantity: Quantity, span: Span) -> Fraction:
    if quantity.value is None:
        raise error("out-of-range", "`unlimited` has no meaning here", "give an amount", span)
    return quantity.value


def _extreme(amount: spec.ExtremeAmount, quantities: list[Quantity]) -> Quantity:
    finite = [each for each in quantities if each.value is not None]
    if not finite or (amount.which == "greater" and len(finite) < len(quantities)):
        return Quantity("number", None)
    kind = finite[0].kind
    for other in finite[1:]:
        if (shared := _result_kind("+", kind, other.kind)) is None:
            message = f"cannot compare {_NOUNS[kind]} and {_NOUNS[other.kind]}"
            raise error("wrong-unit", message, "say what the percentage is of, as in `5% of gnpi`", amount.span)
        kind = shared
    return Quantity(kind, (min if amount.which == "lesser" else max)(_finite(each, amount.span) for each in finite))


def _apply(sign: spec.Sign, left: Quantity, right: Quantity, span: Span) -> Quantity:
    kind = _result_kind(sign, left.kind, right.kind)
    if kind is None:
        verb = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide"}[sign]
        message = f"cannot {verb} {_NOUNS[left.kind]} and {_NOUNS[right.kind]}"
        raise error("wrong-unit", message, "to raise an amount by 5%, write `105% of` it", span)
    if sign == "/" and right.value == 0:
        raise error("out-of-range", "this divides by 0", "change the divisor", span)
    return Quantity(kind, _within_limits(_OPERATIONS[sign](_finite(left, span), _finite(right, span)), span))


def _result_kind(sign: spec.Sign, left: Kind, right: Kind) -> Kind | None:
    kinds = {left, right}
    if sign in ("+", "-"):
        if "ratio" in kinds:
            return "ratio" if kinds <= {"ratio", "either"} else None
        return "money" if "money" in kinds else "either" if "either" in kinds else "number"
    if sign == "*":
        if "money" in kinds:
            return "money" if left != right else None
        return left if left == right else "either"
    if right == "money":
        return None if left == "ratio" else "ratio"
    if left == "money":
        return "either" if right == "number" else "money"
    return "ratio" if left == "ratio" else "number" if right == "ratio" else "either"


def _within_limits(value: Fraction, span: Span) -> Fraction:
    too_small = value and abs(value) * limits.LARGEST_AMOUNT**3 < 1
    if abs(value) > limits.LARGEST_AMOUNT or too_small or value.denominator.bit_length() > limits.FRACTION_BITS:
        message = f"this number is past the limits: at most {limits.LARGEST_AMOUNT:.0e}, and a few hundred digits"
        raise error("limit-exceeded", message, "write the amount out, rounded", span)
    return value
