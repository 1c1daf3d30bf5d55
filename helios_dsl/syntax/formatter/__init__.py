"""One canonical layout for contract text. The result is checked before it is returned."""

from helios_dsl.diagnostics import HeliosError, Source, error
from helios_dsl.syntax.formatter.lines import page
from helios_dsl.syntax.literals import read_date, read_number, read_text
from helios_dsl.syntax.parser import parse
from helios_dsl.syntax.phrases import CONTENT, Document, Phrase, Token

__all__ = ["format_source"]
_ORDERS = {"≤": "<=", "≥": ">="}


def format_source(source: Source) -> str:
    """The text with the same tree and the same comments. Raises if the source does not parse."""
    document = parse(source)
    if document.diagnostics:
        raise HeliosError(document.diagnostics)
    text = page(document)
    if text != source.text:
        again = parse(Source(source.name, text))
        if again.diagnostics or _content(again) != _content(document) or page(again) != text:
            message = f"the new layout of {source.name} failed the formatter's own check, so nothing was changed"
            hint = "this is a fault in Helios: please report it, with the file"
            raise error("formatter-fault", message, hint)
    return text


def _content(document: Document) -> tuple[object, ...]:
    """What formatting must keep, the tree and the comments, read without the formatter's own spelling rules."""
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
