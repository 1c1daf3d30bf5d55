"""Evaluating amounts, and holding money, ratios and counts apart."""

import operator
from collections.abc import Callable
from fractions import Fraction

from helios_dsl import limits
from helios_dsl.clauses.currencies import Currencies
from helios_dsl.diagnostics import Span, error
from helios_dsl.syntax.literals import number_or_none, read_date, read_number, read_text
from helios_dsl.syntax.phrases import Phrase, Token
from helios_dsl.terms.amounts import decimal_text, money_text, percent_text
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Kind, Quantity

_OPERATIONS = {"PLUS": operator.add, "MINUS": operator.sub, "TIMES": operator.mul, "DIVIDE": operator.truediv}
_NOUNS = {"money": "money", "ratio": "a percentage", "number": "a plain number", "either": "a plain number"}


class Amounts:
    """`lookup` gives the value of a `let`, or raises."""

    def __init__(self, currencies: Currencies, lookup: Callable[[Token], Quantity]) -> None:
        self._currencies = currencies
        self._lookup = lookup

    def evaluate(self, phrase: Phrase) -> Quantity:
        match phrase.kind:
            case "number":
                number = read_number(phrase.words[0])
                if number.currency:
                    return Quantity("money", self._currencies.convert(number.value, number.currency, phrase.span))
                return Quantity("ratio" if number.is_percent else "number", number.value)
            case "name":
                word = phrase.items[0]
                assert isinstance(word, Token)
                return self._lookup(word)
            case "unlimited":
                return Quantity("number", None)
            case "bracketed":
                return self.evaluate(phrase.phrases[0])
            case "negative":
                quantity = self.evaluate(phrase.phrases[0])
                return Quantity(quantity.kind, -_finite(quantity, phrase.span))
            case "part_of_amount":
                *parts, whole = phrase.phrases
                quantity = self.evaluate(whole)
                value = _finite(quantity, whole.span)
                for part in parts:
                    value = _within_limits(value * self.ratio(part, "what stands before `of`", most=None), phrase.span)
                return Quantity(quantity.kind, value)
        first, *others = phrase.phrases
        quantity = self.evaluate(first)
        for sign, operand in zip(phrase.items[1::2], others, strict=True):
            quantity = _apply(sign.kind, quantity, self.evaluate(operand), phrase.span.through(operand.span))
        return quantity

    def limit(self, phrase: Phrase, what: str) -> Fraction | None:
        """Money that is 0 or more, or None for `unlimited`."""
        quantity = self.evaluate(phrase)
        if quantity.kind == "ratio":
            hint = f"say what it is a percentage of, as in `{phrase.span.text} of gnpi`, or give an amount"
            raise error("wrong-unit", f"{what} is money, not a percentage", hint, phrase.span)
        if quantity.value is not None and quantity.value < 0:
            raise error("out-of-range", f"{what} is {money_text(quantity.value)}", "give 0 or more", phrase.span)
        return quantity.value

    def money(self, phrase: Phrase, what: str) -> Fraction:
        value = self.limit(phrase, what)
        if value is None:
            raise error("out-of-range", f"{what} cannot be unlimited", "give an amount", phrase.span)
        return value

    def ratio(self, phrase: Phrase, what: str, most: int | None = 1) -> Fraction:
        quantity = self.evaluate(phrase)
        value = _finite(quantity, phrase.span)
        if quantity.kind not in ("ratio", "either"):
            is_factor = 0 <= value <= (5 if what == "a scale" else 1)
            example = percent_text(value if is_factor else value / 100 if 1 < value <= 1000 else Fraction(1, 4))
            message = f"{what} is a percentage, not {_NOUNS[quantity.kind]}"
            raise error("wrong-unit", message, f"write it with a percent sign, as in `{example}`", phrase.span)
        if value < 0 or (most is not None and value > most):
            hint = "give 0% or more" if most is None else f"give from 0% to {100 * most}%"
            hint += "; for a loading, use `scale`" if what == "a share" and value > 0 else ""
            raise error("out-of-range", f"{what} cannot be {percent_text(value)}", hint, phrase.span)
        return value

    def number(self, phrase: Phrase, what: str) -> Fraction | None:
        """A plain number that is 0 or more, or None for `unlimited`."""
        quantity = self.evaluate(phrase)
        if quantity.kind in ("money", "ratio"):
            message = f"{what} is a count, not {_NOUNS[quantity.kind]}"
            raise error("wrong-unit", message, "give a number with no currency or `%`", phrase.span)
        if quantity.value is not None and quantity.value < 0:
            raise error("out-of-range", f"{what} is {decimal_text(quantity.value)}", "give 0 or more", phrase.span)
        return quantity.value

    def count(self, phrase: Phrase, what: str, least: int = 0) -> int:
        value = self.number(phrase, what)
        if value is None or value.denominator != 1 or value < least:
            shown = "unlimited" if value is None else decimal_text(value)
            raise error("out-of-range", f"{what} is {shown}", f"give a whole number, {least} or more", phrase.span)
        return int(value)

    def value(self, phrase: Phrase) -> Value:
        """The right side of `column = ...`."""
        token = phrase.words[0]
        if token.kind == "DATE":
            return Value(read_date(token).isoformat())
        if token.kind != "NUMBER":
            return Value(read_text(token))
        sign = "-" if phrase.has("MINUS") else ""
        number = number_or_none(token.text)
        if number is None:
            if "," in token.text:
                read_number(token)
            return Value(sign + token.text)
        value = self._currencies.convert(number.value, number.currency, token.span) if number.currency else number.value
        return Value(sign + token.text, -value if sign else value)


def _finite(quantity: Quantity, span: Span) -> Fraction:
    if quantity.value is None:
        raise error("out-of-range", "`unlimited` has no meaning here", "give an amount", span)
    return quantity.value


def _apply(sign: str, left: Quantity, right: Quantity, span: Span) -> Quantity:
    kind = _result_kind(sign, left.kind, right.kind)
    if kind is None:
        verb = {"PLUS": "add", "MINUS": "subtract", "TIMES": "multiply", "DIVIDE": "divide"}[sign]
        message = f"cannot {verb} {_NOUNS[left.kind]} and {_NOUNS[right.kind]}"
        raise error("wrong-unit", message, "to raise an amount by 5%, write `105% of` it", span)
    if sign == "DIVIDE" and right.value == 0:
        raise error("out-of-range", "this divides by 0", "change the divisor", span)
    return Quantity(kind, _within_limits(_OPERATIONS[sign](_finite(left, span), _finite(right, span)), span))


def _result_kind(sign: str, left: Kind, right: Kind) -> Kind | None:
    kinds = {left, right}
    if sign in ("PLUS", "MINUS"):
        if "ratio" in kinds:
            return "ratio" if kinds <= {"ratio", "either"} else None
        return "money" if "money" in kinds else "either" if "either" in kinds else "number"
    if sign == "TIMES":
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
