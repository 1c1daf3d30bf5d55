"""What formatting must keep, read without the formatter's own spelling rules."""

from helios_dsl.syntax.literals import read_date, read_number, read_text
from helios_dsl.syntax.phrases import CONTENT, Document, Phrase, Token

_ORDERS = {"≤": "<=", "≥": ">="}


def content(document: Document) -> tuple[object, ...]:
    """A value that is equal for two documents with the same tree and the same comments."""
    comments = [comment.text.rstrip() for comment in document.comments]
    return [_phrase(statement) for statement in document.statements], comments


def _phrase(phrase: Phrase) -> object:
    items = phrase.phrases if phrase.kind == "attachment" else phrase.items
    return phrase.kind, [_phrase(item) if isinstance(item, Phrase) else _token(phrase, item) for item in items]


def _token(phrase: Phrase, token: Token) -> object:
    if token.kind == "DATE":
        return read_date(token)
    if token.kind == "NUMBER" and phrase.kind not in ("value", "day"):
        return read_number(token)
    if token.kind == "ORDER":
        return _ORDERS.get(token.text, token.text)
    if token.kind in CONTENT or phrase.kind == "name":
        ignores_case = phrase.kind in ("day", "month_share", "currency", "exchange_rate")
        return token.kind, token.text.lower() if ignores_case else read_text(token)
    return "AT" if token.text == "@" else token.kind
