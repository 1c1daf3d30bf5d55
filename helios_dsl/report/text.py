"""Amounts and users' words, made fit for a label."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from itertools import accumulate

from rich.cells import cell_len

from helios_dsl.text.money import level_text, short

# Controls, direction overrides, and what XML or UTF-8 cannot hold.
_UNSHOWABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# Runs of letters, cut at capitals, and of digits; anything else stands alone. Each keeps the mark that follows it.
_WORDS = re.compile(r"(?:[A-Z]?[a-z]+|[A-Z]+|[0-9]+|.)[_ ]?")


def showable(text: str) -> str:
    return _UNSHOWABLE.sub("\ufffd", text)


def clipped(text: str, most: int, among: Iterable[str] = ()) -> str:
    """The text on one line, no wider than about `most` letters, and unlike any other that it is `among`."""
    return _apart(tuple(dict.fromkeys(among)), most).get(text) or _cut(text, most)


@lru_cache(maxsize=16)
def _apart(texts: tuple[str, ...], most: int) -> dict[str, str]:
    """Texts that a plain cut would confuse lose their commonest words or, if that is not enough, are numbered."""
    counts = Counter(word for text in texts for word in {each.rstrip("_ ") for each in _WORDS.findall(text)})

    def without_common_words(text: str, _: int) -> str:
        words = _WORDS.findall(text)
        shared = [counts[word.rstrip("_ ")] for word in words]
        for place in sorted(range(len(words)), key=lambda place: -shared[place]):
            if shared[place] == 1 or cell_len(text) <= most:
                break
            words[place] = "…"
            text = re.sub("_?…+", "…", "".join(words))
        return _cut(text, most)

    def numbered(text: str, number: int) -> str:
        return f"{_cut(text, most - len(str(number)) - 2)} #{number}"

    labels = {text: _cut(text, most) for text in texts}
    for shorten in (without_common_words, numbered):
        uses = Counter(labels.values())
        labels |= {text: shorten(text, number) for number, text in enumerate(texts, 1) if uses[labels[text]] > 1}
    return labels


def _cut(text: str, most: int) -> str:
    """The text with its middle cut out, since long names most often differ at their ends."""
    text = " ".join(showable(text).split())
    if cell_len(text) <= most:
        return text
    head = sum(width <= most * 2 // 3 for width in accumulate(map(cell_len, text)))
    tail = sum(width < most - most * 2 // 3 for width in accumulate(map(cell_len, reversed(text))))
    return f"{text[:head]}…{text[len(text) - tail :]}"


def parameter_text(value: float | str, kind: str, digits: int = 12) -> str:
    if isinstance(value, str) or value == float("inf"):
        return "unlimited"
    if kind == "ratio":
        return level_text(value, digits)
    words = short(value, digits)
    return words if words == short(value, min(digits, 5)) else f"{float(f'{value:.{digits}g}'):,.15g}"


def in_currency(words: str, currency: str | None) -> str:
    return f"{words}, {currency}" if currency else words
