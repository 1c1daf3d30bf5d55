"""Numbers as people write them: with either decimal mark, thousands marks, a suffix or a percent sign."""

import math
import re
from decimal import Context, Decimal
from fractions import Fraction

MAGNITUDES = {
    **dict.fromkeys(["k", "thousand"], 10**3),
    **dict.fromkeys(["m", "mm", "mn", "million", "millions"], 10**6),
    **dict.fromkeys(["b", "bn", "billion", "billions"], 10**9),
}
# How Helios itself spells each, the largest first.
SUFFIXES = {10**9: "bn", 10**6: "M", 10**3: "k"}
_DIGITS = Context(prec=28)


def _pattern(mark: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{thousands}\d{{3}})+|(?:[ '’]\d{{3}})+|(?:{thousands}\d\d)+{thousands}\d{{3}})"
    return rf"^[+-]?(?:(?:\d+|{grouped})(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d{{1,4}})?$"


# By decimal mark. Python and Arrow read these patterns alike.
NUMERALS = {"point": _pattern(r"\.", ","), "comma": _pattern(",", r"\.")}
THOUSANDS_MARKS = {"point": "[, '’]", "comma": "[. '’]"}
# Sixteen digits in a row are an identifier: as floats, two of them could fall together.
_NOT_PLAIN = re.compile(r"[,'’]| [0-9]|^[0-9]{16,}$")


def bare_numeral(text: str, mark: str) -> str | None:
    """`1,250.5` or `33.3%` as `Fraction` and `float` read it, or None if it is no number."""
    digits = text.removesuffix("%").rstrip()
    if not re.match(NUMERALS[mark], digits, re.ASCII):
        return None
    digits, _, exponent = re.sub(THOUSANDS_MARKS[mark], "", digits).replace(",", ".").lower().partition("e")
    # The point is moved in the text, since 33.3 / 100 is not the float 0.333.
    return f"{digits}e{int(exponent or 0) - 2 * text.endswith('%')}"


def plain_number(text: str) -> float | None:
    """`12.5` or `25%` as a number, a blank as NaN, and anything else as None."""
    if not (text := text.strip()):
        return math.nan
    numeral = bare_numeral(text, "point")
    return float(numeral) if numeral and not _NOT_PLAIN.search(text) else None


def number_text(number: float) -> str:
    return "" if number != number else repr(number).removesuffix(".0")


def exact(number: float) -> Fraction:
    """The decimal that a float was most likely written as: 0.1 is one tenth."""
    return Fraction(Decimal(repr(number)))


def decimal_text(number: Fraction) -> str:
    """A number in digits, exact wherever 28 of them can be, and never with an exponent."""
    return f"{_DIGITS.divide(Decimal(number.numerator), Decimal(number.denominator)).normalize(_DIGITS):f}"
