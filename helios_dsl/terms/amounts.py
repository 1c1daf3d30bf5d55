"""Amounts written the way a slip has them."""

from decimal import Context, Decimal
from fractions import Fraction

_DIGITS = Context(prec=28)
_SUFFIXES = ((10**9, "bn"), (10**6, "M"), (10**3, "k"))


def exact(number: float) -> Fraction:
    """The decimal that a float was most likely written as: 0.1 is one tenth."""
    return Fraction(Decimal(repr(number)))


def decimal_text(number: Fraction) -> str:
    """Exact wherever 28 digits can be, and never with an exponent."""
    return f"{_DIGITS.divide(Decimal(number.numerator), Decimal(number.denominator)).normalize(_DIGITS):f}"


def money_text(amount: Fraction | None) -> str:
    """`72.1M`, `750k`, `1_234_567.89` or `unlimited`: text that the language reads back."""
    if amount is None:
        return "unlimited"
    for size, suffix in _SUFFIXES:
        if (
            size <= abs(amount)
            and (size > 1000 or abs(amount) < 10**6)
            and (amount * (10_000 if size > 1000 else 10) / size).denominator == 1
        ):
            return decimal_text(amount / size) + suffix
    return f"{Decimal(decimal_text(amount)):,f}".replace(",", "_" if abs(amount) >= 10_000 else "")


def percent_text(ratio: Fraction) -> str:
    return decimal_text(ratio * 100) + "%"
