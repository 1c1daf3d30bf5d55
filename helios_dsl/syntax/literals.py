"""Amounts, dates and strings, as exact values."""

import re
from datetime import date
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from helios_dsl import limits, spec
from helios_dsl.diagnostics import did_you_mean, error
from helios_dsl.syntax.phrases import Token
from helios_dsl.terms.calendar import MonthDay, month_day
from helios_dsl.text.currencies import SIGNS
from helios_dsl.text.dates import MONTHS
from helios_dsl.text.numbers import MAGNITUDES

_AMOUNT = re.compile(
    r"""(?:(?P<code>[A-Za-z]{3})\s+)? (?P<sign>[A-Z]{0,2}[$€£¥])? \s*
        (?P<digits>[0-9_.,'’]+) (?:[eE](?P<exponent>[+-]?[0-9]+))? \s*?
        (?P<suffix>%|\w*?) (?:\s*(?P<late_sign>[€£])|\s+(?P<late_code>[A-Za-z]{3}))?""",
    re.VERBOSE,
)
_DIGITS = re.compile(r"([0-9]+(_[0-9]+)*|[1-9][0-9]{0,2}(,[0-9]{3})+|)(\.[0-9]+(_[0-9]+)*)?")
# A bare `$` or `¥` is left as it is: the file's currency says which one it means.
_SIGNS = SIGNS | {"$": "$", "¥": "¥"}
_MONTH_NUMBERS = {name[:size]: number for number, name in enumerate(MONTHS, 1) for size in (3, 9)} | {"sept": 9}


class Number(NamedTuple):
    value: Fraction
    is_percent: bool
    currency: str | None
    # The size of the last digit written: 100k for `8.7M`.
    last_digit: Fraction
    has_suffix: bool


class _MisspeltError(Exception):
    """A cause and its fix."""


def read_number(token: Token | spec.NumberLiteral) -> Number:
    if len(token.text) > limits.NUMBER_CHARACTERS and len("".join(token.text.split())) > limits.NUMBER_CHARACTERS:
        message = f"this number is longer than the limit of {limits.NUMBER_CHARACTERS} characters"
        raise error("limit-exceeded", message, "round it", token.span)
    try:
        return _number(" ".join(token.text.split()))
    except _MisspeltError as fault:
        raise error("bad-amount", f"`{token.text}` {fault.args[0]}", fault.args[1], token.span) from None


def number_or_none(text: str) -> Number | None:
    """The text as a number, or None for a value such as `1B2`, which may be a code."""
    try:
        return _number(text) if len(text) <= limits.NUMBER_CHARACTERS else None
    except _MisspeltError:
        return None


@lru_cache(maxsize=4096)
def _number(text: str) -> Number:
    match = _AMOUNT.fullmatch(text)
    if not match:
        raise _MisspeltError("is not an amount", "write it like `10M`, `750k`, `USD 1_500_000` or `25%`")
    digits, suffix = match["digits"], match["suffix"].lower()
    if not _DIGITS.fullmatch(digits):
        raise _MisspeltError(*_respelling(text, digits))
    if suffix not in MAGNITUDES and suffix not in ("", "%"):
        raise _MisspeltError(f"has the unknown suffix `{match['suffix']}`", "use k, M, bn or %")
    signs = [match[name] for name in ("sign", "late_sign") if match[name]]
    if any(sign not in _SIGNS for sign in signs):
        raise _MisspeltError("has an unknown currency sign", "use the currency's code, as in `USD 10M`")
    codes = {_SIGNS[sign] for sign in signs} | {match[name].upper() for name in ("code", "late_code") if match[name]}
    if len(codes) > 1:
        codes -= {"$", "¥"}
    if len(codes) > 1 or (codes and suffix == "%"):
        raise _MisspeltError("has two units", "give one currency, or `%`")
    exponent = int(match["exponent"] or 0)
    whole, _, decimals = digits.replace(",", "").replace("_", "").partition(".")
    if abs(exponent) <= limits.NUMBER_CHARACTERS:
        last_digit = Fraction(10) ** (exponent - len(decimals) - 2 * (suffix == "%")) * MAGNITUDES.get(suffix, 1)
        value = int(whole + decimals) * last_digit
        if value <= limits.LARGEST_AMOUNT:
            return Number(value, suffix == "%", next(iter(codes), None), last_digit, suffix in MAGNITUDES)
    raise _MisspeltError(
        f"is past the limit on the size of a number, {limits.LARGEST_AMOUNT:.0e}", "for no limit, write `unlimited`"
    )


def _respelling(text: str, digits: str) -> tuple[str, str]:
    if re.fullmatch(r"[0-9]{1,3}([.'’][0-9]{3})+(,[0-9]+)?", digits):
        cause, better = "has thousands marks that Helios does not read", re.sub(r"[.'’]", "_", digits).replace(",", ".")
    elif re.fullmatch(r"[0-9]+,[0-9]+", digits):
        cause, better = "has a decimal comma", digits.replace(",", ".")
    else:
        return (
            "has its digits grouped in a way that could be misread",
            "write it like `1_500_000`, `1,500,000` or `1.5M`",
        )
    return cause, f"write `{text.replace(digits, better)}`"


def read_date(token: Token) -> date:
    year, month, day = map(int, re.split(r"\D", token.text))
    try:
        if year < 9998:
            return date(year, month, day)
    except ValueError:
        pass
    raise error("bad-date", f"there is no such date as {token.text}", "write year-month-day", token.span)


def read_month(month: Token) -> int:
    number = _MONTH_NUMBERS.get(month.text.lower())
    if number is None:
        hint = did_you_mean(month.text, (name.title() for name in MONTHS), "write a day like `Jun 1`")
        raise error("bad-date", f"`{month.text}` is not a month", hint, month.span)
    return number


def read_month_day(month: Token, day: Token) -> MonthDay:
    number = read_month(month)
    try:
        return month_day(date(2000, number, int(re.sub(r"(?i)(st|nd|rd|th)$", "", day.text[:9]))))
    except ValueError:
        raise error("bad-date", f"{month.text} has no day {day.text}", "write a day like `Jun 1`", day.span) from None


def read_text(token: Token) -> str:
    """A word as it is, or what a string holds. Only `\\"` and `\\\\` are escapes, so Windows paths survive."""
    if token.kind != "STRING":
        return token.text
    return re.sub(r'\\(["\\])', r"\1", token.text[1:-1]) if token.text[0] == '"' else token.text[1:-1]
