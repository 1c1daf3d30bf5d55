"""Valid wording that a slip would read another way. Unlike lints, these warnings reach a run in Python too."""

import re
from collections.abc import Iterator, Mapping
from fractions import Fraction

from helios_dsl import spec
from helios_dsl.clauses.currencies import resolved
from helios_dsl.clauses.includes import Wording
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Diagnostic, Span, note, warning
from helios_dsl.syntax.literals import number_or_none
from helios_dsl.terms.nodes import Gate, Select, Term, walk
from helios_dsl.terms.treaty import Contract, Treaty
from helios_dsl.text.money import money_text

# Nobody ends a decimal amount with a third place of 0, but `500.000` is how much of Europe writes 500k.
_THOUSANDS_POINT = re.compile(r"(?<![\d.,_])[1-9]\d{0,2}\.\d\d0(?![\w%.,])")
_DECIMAL_COMMA = re.compile(r"(?<![\d.,_])\d,\d{3}(?![\w.,])")
# Currencies of which a dollar buys a thousand or so.
_SMALL_UNITS = re.compile("(?i)ARS|CLP|COP|IDR|IQD|KRW|MNT|NGN|PYG|TZS|UGX")
# No amount from here up is taken to have lost a suffix.
SMALL_AMOUNT = 10_000


def wording_warnings(wording: Wording, treaty: Treaty) -> Iterator[Diagnostic]:
    rates, lets = wording.of_kind(spec.RateStatement), wording.lets
    for rate in rates:
        if not _SMALL_UNITS.search(rate.price.text):
            yield from _doubtful_mark(rate.price, _DECIMAL_COMMA)
    for statement in wording.statements:
        has_amounts = isinstance(statement, spec.LetStatement | spec.CoverStatement | spec.ContractStatement)
        if has_amounts and (rates or _THOUSANDS_POINT.search(statement.span.text)):
            for piece in spec.descendants(statement):
                if isinstance(piece, spec.NumberLiteral):
                    yield from _doubtful_mark(piece, _THOUSANDS_POINT)
                elif isinstance(piece, spec.Link) and isinstance(piece.head, spec.TermSpec) and treaty.currency:
                    yield from _mixed_currency(piece, lets, treaty.currency)
        if treaty.lists:
            yield from _list_as_a_word(statement, treaty)
    for contract in treaty.contracts.values():
        if contract.reinstated_share is not None:
            yield from _narrowed_reinstatement(contract)


def _doubtful_mark(token: spec.NumberLiteral, pattern: re.Pattern[str]) -> Iterator[Diagnostic]:
    match, number = pattern.search(token.text), number_or_none(token.text)
    if match and number and not number.has_suffix and not number.is_percent:
        whole, decimals = re.split("[.,]", match[0])
        as_decimal, as_thousands = f"{whole}.{decimals}".rstrip("0").rstrip("."), f"{whole}_{decimals}"
        read, other = (as_decimal, as_thousands) if "." in match[0] else (as_thousands, as_decimal)
        message = f"`{match[0]}` is read as {read}, but may mean {other}"
        yield warning("doubtful-mark", message, f"write `{read}` or `{other}`", token.span)


def _mixed_currency(link: spec.Link, lets: Mapping[str, spec.Spec], currency: str) -> Iterator[Diagnostic]:
    """Warns of `EUR 10M xs 5M` in a file of another currency. On a slip that is in euros throughout."""
    amounts = [each.amount for each in spec.figures(link) if each.role in ("limit", "cap", "attachment", "retention")]
    written = [lets.get(each.name.text, each) if isinstance(each, spec.Parameter) else each for each in amounts]
    numbers = [(each, number) for each in written if (number := number_or_none(each.span.text)) and number.value]
    codes = (resolved(number.currency, currency) for _, number in numbers if number.currency)
    foreign = next((code for code in codes if code != currency), None)
    for amount, number in numbers if foreign else ():
        if not number.currency and not number.is_percent:
            text = amount.span.text
            message = f"`{text}` is in {currency}, the file's currency, but the same layer has an amount in {foreign}"
            yield warning("mixed-currency", message, f"write `{foreign} {text}` or `{currency} {text}`", amount.span)


def _list_as_a_word(statement: spec.Statement, treaty: Treaty) -> Iterator[Diagnostic]:
    for test in spec.find(spec.MatchTest, statement):
        for value in (each for each in test.values if each.kind == "word" and each.text in treaty.lists):
            message = f"here `{value.text}` is that one word, not the list of that name"
            hint = f'write `{"not " * test.negated}in {value.text}` for the list, or `"{value.text}"` for the word'
            yield warning("list-as-word", message, hint, value.span)


def _narrowed_reinstatement(contract: Contract) -> Iterator[Diagnostic]:
    [layer] = [each for each in contract.layers if each.has_paid_reinstatements]
    after: set[Term] = {layer.paid}
    for term in walk([contract.base], stop={layer.paid}):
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


def lost_suffix(
    text: str, neighbour: Fraction, ratio: int = 1_000, span: Span | None = None, most: Fraction | None = None
) -> Diagnostic | None:
    """The warning for a small number with no suffix, beside an amount at least `ratio` times as large.

    The suffix that it offers keeps the number within `most`, which is by default ten times the neighbour.
    """
    number = number_or_none(text)
    if not number or number.has_suffix or number.is_percent or not 0 < number.value < SMALL_AMOUNT:
        return None
    if neighbour < number.value * ratio:
        return None
    fitting = (each for each in ((10**9, "bn"), (10**6, "M")) if number.value * each[0] <= (most or 10 * neighbour))
    size, suffix = next(fitting, (10**3, "k"))
    meant = text + suffix if text[-1].isdigit() else money_text(number.value * size)
    message = f"`{text}` is tiny beside {money_text(round(neighbour, 2))}, and may have lost its suffix"
    return warning("lost-suffix", message, f"did you mean `{meant}`?", span)


def lost_suffix_in_new_value(name: str, text: str, written: Fraction, span: Span | None = None) -> Diagnostic | None:
    """The same warning for a `let`'s new value, beside the one that it replaces."""
    slip = lost_suffix(text.strip(), written, span=span)
    return slip and slip._replace(message=f"`{name}` is set to {text}, where the file has {money_text(written)}")
