"""The canonical spelling of each token, and whether a space comes before it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from helios_dsl.spec.writing import quoted
from helios_dsl.syntax.literals import read_date, read_number, read_text
from helios_dsl.syntax.phrases import CONTENT, Phrase, Token
from helios_dsl.syntax.vocabulary import spellings
from helios_dsl.text.currencies import CURRENCIES
from helios_dsl.text.numbers import MAGNITUDES, SUFFIXES

_SIGNS = {"≤": "<=", "≥": ">=", "×": "*"}
# A noun that follows the count before it, by its phrase and terminal.
_COUNTED = {
    ("surplus", "LINE"),
    ("first", "OCCURRENCE"),
    ("largest", "OCCURRENCE"),
    ("least_risks", "RISK"),
    ("counted", "REINSTATEMENT"),
    ("hours", "HOUR"),
}
_PLURAL = {
    ("reinstatements", "REINSTATEMENT"): "reinstatements",
    ("brokerage", "REINSTATEMENT"): "reinstatements",
    ("profit_commission", "EXPENSE"): "expenses",
    ("no_claims_bonus", "CLAIM"): "claims",
    ("expenses", "EXPENSE"): "expenses",
    ("risks_attaching", "RISK"): "risks",
    ("example", "LOSS"): "losses",
}


class Word(NamedTuple):
    token: Token
    text: str
    spaced: bool


def words_in(statement: Phrase) -> list[Word]:
    words = []
    clings = False
    for phrase, token in tokens_in(statement):
        tight = token.text == "." or (phrase.kind == "tier" and token.text == "@")
        closes = token.text in (",", ")", "]", ":") or (phrase.kind == "call" and token.text == "(")
        words.append(Word(token, _spelling(phrase, token), not (clings or tight or closes)))
        clings = tight or token.text in ("(", "[") or (token.kind == "MINUS" and phrase.kind in ("negative", "value"))
    return words


def tokens_in(phrase: Phrase) -> Iterator[tuple[Phrase, Token]]:
    """Each token in order, with the phrase that holds it."""
    for item in items_of(phrase):
        if isinstance(item, Token):
            yield phrase, item
        else:
            yield from tokens_in(item)


def items_of(phrase: Phrase) -> Sequence[Phrase | Token]:
    """The items to write. Of `in excess of` one token is kept, to be spelled `xs`."""
    return phrase.items[-2:] if phrase.kind == "attachment" else phrase.items


def _spelling(phrase: Phrase, token: Token) -> str:
    if token.kind in CONTENT or phrase.kind == "name":
        return _own_word(phrase, token)
    if phrase.kind == "attachment":
        return "xs"
    if token.kind == "AND_ALSO":
        return "and"
    if token.kind == "MINUS":
        return "-"
    if token.text == "@" and phrase.kind == "counted":
        return "at"
    if not token.text.isalpha():
        return _SIGNS.get(token.text, token.text)
    if (phrase.kind, token.kind) in _COUNTED and phrase.phrases and not _is_one(phrase.phrases[0]):
        return f"{token.kind.lower()}s"
    return _PLURAL.get((phrase.kind, token.kind), spellings()[token.kind])


def _is_one(count: Phrase) -> bool:
    return count.kind == "number" and read_number(count.words[0]).value == 1


def _own_word(phrase: Phrase, token: Token) -> str:
    match token.kind:
        case "DATE":
            return read_date(token).isoformat()
        case "STRING" if token.text[0] != '"':
            return quoted(read_text(token))
        # A value may be compared as it is spelled, as in `class = 1B`.
        case "NUMBER" if phrase.kind not in ("value", "day"):
            return _amount(token)
        case "WORD" if phrase.kind in ("day", "month_share"):
            return token.text.title()
        case "WORD" if phrase.kind in ("currency", "exchange_rate"):
            return token.text.upper()
    return token.text


def _amount(token: Token) -> str:
    """An amount's spelling. Its digits stay, since `about` reads them and a reader holds them against the slip."""
    read_number(token)
    text = " ".join(token.text.split())
    text = re.sub(r"(?<=[$€£¥]) (?=[0-9.])| (?=%)", "", text)
    return re.sub(r"(?<=[0-9]) ?[A-Za-z]+\b|\b[A-Za-z]{3}\b", _unit, text)


def _unit(match: re.Match[str]) -> str:
    word = match[0].strip()
    if word.lower() in MAGNITUDES:
        return SUFFIXES[MAGNITUDES[word.lower()]]
    return match[0].upper() if word.upper() in CURRENCIES else match[0]
