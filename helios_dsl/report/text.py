"""Amounts and users' words, made fit for a label."""

import re
import unicodedata
from itertools import accumulate

# Controls, direction overrides, and what XML or UTF-8 cannot hold.
_UNSHOWABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SUFFIXES = ((1e9, "bn"), (1e6, "M"), (1e3, "k"))


def showable(text: str) -> str:
    return _UNSHOWABLE.sub("\ufffd", text)


def width_of(character: str) -> int:
    return 2 if unicodedata.east_asian_width(character) in "WF" else 0 if unicodedata.combining(character) else 1


def clipped(text: str, most: int) -> str:
    """On one line, and no wider than about `most` letters. The middle goes, since long names differ at their ends."""
    text = " ".join(showable(text).split())
    if sum(map(width_of, text)) <= most:
        return text
    head = sum(width <= most * 2 // 3 for width in accumulate(map(width_of, text)))
    tail = sum(width < most - most * 2 // 3 for width in accumulate(map(width_of, reversed(text))))
    return f"{text[:head]}…{text[len(text) - tail :]}"


def short(amount: float, digits: int = 4) -> str:
    """`72.15M`, to that many significant digits."""
    amount = float(f"{amount:.{digits}g}") + 0.0
    size, suffix = next((each for each in _SUFFIXES if abs(amount) >= each[0]), (1.0, ""))
    return f"{amount / size:,.12g}{suffix}"


def parameter_text(value: float | str, kind: str, digits: int = 12) -> str:
    if isinstance(value, str) or value == float("inf"):
        return "unlimited"
    if kind == "ratio":
        return f"{100 * value:.{digits}g}%"
    words = short(value, digits)
    return words if words == short(value, min(digits, 5)) else f"{float(f'{value:.{digits}g}'):,.15g}"


def in_currency(words: str, currency: str | None) -> str:
    return f"{words}, {currency}" if currency else words
