"""Valid wording that a slip would read another way. Unlike lints, these warnings reach a run in Python too."""

import re
from collections.abc import Iterator, Mapping

from helios_dsl.clauses.currencies import resolved
from helios_dsl.clauses.includes import Wording
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Diagnostic, note, warning
from helios_dsl.syntax.literals import number_or_none
from helios_dsl.syntax.phrases import Phrase, Token
from helios_dsl.terms.nodes import Gate, Select, Term, walk
from helios_dsl.terms.treaty import Contract, Treaty

# Nobody ends a decimal amount with a third place of 0, but `500.000` is how much of Europe writes 500k.
_THOUSANDS_POINT = re.compile(r"(?<![\d.,_])[1-9]\d{0,2}\.\d\d0(?![\w%.,])")
_DECIMAL_COMMA = re.compile(r"(?<![\d.,_])\d,\d{3}(?![\w.,])")
# Currencies of which a dollar buys a thousand or so.
_SMALL_UNITS = re.compile("(?i)ARS|CLP|COP|IDR|IQD|KRW|MNT|NGN|PYG|TZS|UGX")
_MONEY = ("part", "limit", "attachment", "occurrence_limit", "aad", "aal")
_WITH_AMOUNTS = ("let", "cover", "contract", "bare")


def wording_warnings(wording: Wording, treaty: Treaty) -> Iterator[Diagnostic]:
    has_rates = any(statement.kind == "exchange_rate" for statement in wording.statements)
    lets = {each.words[0].text: each.phrases[0] for each in wording.statements if each.kind == "let"}
    for statement in wording.statements:
        if statement.kind == "exchange_rate":
            if not _SMALL_UNITS.search(statement.words[1].text):
                yield from _doubtful_mark(statement.words[1], _DECIMAL_COMMA)
        elif statement.kind in _WITH_AMOUNTS and (has_rates or _THOUSANDS_POINT.search(statement.span.text)):
            for phrase in statement.descendants():
                if isinstance(phrase, Phrase) and phrase.kind == "number":
                    yield from _doubtful_mark(phrase.words[0], _THOUSANDS_POINT)
                elif isinstance(phrase, Phrase) and phrase.kind == "link" and treaty.currency:
                    yield from _mixed_currency(phrase, lets, treaty.currency)
    for contract in treaty.contracts.values():
        if contract.reinstated_share is not None:
            yield from _narrowed_reinstatement(contract)


def _doubtful_mark(token: Token, pattern: re.Pattern[str]) -> Iterator[Diagnostic]:
    match, number = pattern.search(token.text), number_or_none(token.text)
    if match and number and not number.has_suffix and not number.is_percent:
        whole, decimals = re.split("[.,]", match[0])
        as_decimal, as_thousands = f"{whole}.{decimals}".rstrip("0").rstrip("."), f"{whole}_{decimals}"
        read, other = (as_decimal, as_thousands) if "." in match[0] else (as_thousands, as_decimal)
        message = f"`{match[0]}` is read as {read}, but may mean {other}"
        yield warning("doubtful-mark", message, f"write `{read}` or `{other}`", token.span)


def _mixed_currency(link: Phrase, lets: Mapping[str, Phrase], currency: str) -> Iterator[Diagnostic]:
    """On a slip, `EUR 10M xs 5M` is in euros throughout."""
    holders = [link.phrases[0].find("layer"), link.find("options")]
    amounts = [each.phrases[0] for holder in holders if holder for each in holder.phrases if each.kind in _MONEY]
    written = [lets.get(each.span.text, each) if each.kind == "name" else each for each in amounts]
    numbers = [(each, number) for each in written if (number := number_or_none(each.span.text)) and number.value]
    codes = (resolved(number.currency, currency) for _, number in numbers if number.currency)
    foreign = next((code for code in codes if code != currency), None)
    for amount, number in numbers if foreign else ():
        if not number.currency and not number.is_percent:
            text = amount.span.text
            message = f"`{text}` is in {currency}, the file's currency, but the same layer has an amount in {foreign}"
            yield warning("mixed-currency", message, f"write `{foreign} {text}` or `{currency} {text}`", amount.span)


def _narrowed_reinstatement(contract: Contract) -> Iterator[Diagnostic]:
    [layer] = [each for each in contract.layers if each.has_paid_reinstatements]
    after: set[Term] = {layer.paid}
    for term in walk([contract.term], stop={layer.paid}):
        if after.intersection(term.inputs):
            after.add(term)
            if isinstance(term, Select | Gate):
                # Counting events after a reinstated layer may be meant, so that is only noted.
                yield (note if isinstance(term, Gate) else warning)(
                    "narrowed-reinstatement",
                    f"`{contract.name}` is charged reinstatement premium even on the losses that this leaves out",
                    f"put the reinstatements on a layer that comes after this, not on `{words_of(layer.span)}`",
                    term.span,
                )
