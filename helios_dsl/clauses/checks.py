"""`example` and `require`, and the losses of a year typed in."""

from collections.abc import Sequence
from datetime import date

from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.narrowing import attributes_of, comparison_in
from helios_dsl.diagnostics import error
from helios_dsl.syntax.literals import read_number, read_text
from helios_dsl.syntax.phrases import Phrase
from helios_dsl.terms.amounts import decimal_text
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Assertion, Example, Row


def example_from(statement: Phrase, amounts: Amounts) -> Example:
    expectations = tuple(assertion_from(phrase, amounts) for phrase in statement.phrases if phrase.kind == "expect")
    rows = rows_from([phrase for phrase in statement.phrases if phrase.kind == "loss"], amounts)
    return Example(read_text(statement.words[0]), rows, expectations, statement.span)


def assertion_from(phrase: Phrase, amounts: Amounts) -> Assertion:
    path, amount = phrase.phrases
    quantity = amounts.evaluate(amount)
    if quantity.kind == "ratio":
        raise error("wrong-unit", "this figure is money, not a percentage", "give an amount", amount.span)
    rounding = None
    if phrase.has("ABOUT"):
        written = amount.phrases[0] if amount.kind == "negative" else amount
        if written.kind != "number":
            raise error("bad-amount", "`about` needs the digits written out", "write it like `about 8.7M`", amount.span)
        number = read_number(written.words[0])
        rate = abs(quantity.value / number.value) if number.value and quantity.value else 1
        rounding = number.last_digit * rate
    return Assertion(
        tuple(word.text for word in path.words), comparison_in(phrase), quantity.value, rounding, phrase.span
    )


def rows_from(losses: Sequence[Phrase], amounts: Amounts) -> tuple[Row, ...]:
    """One trial. A loss that leaves out an attribute that another gives has a blank there."""
    attributes = [attributes_of(loss, amounts) for loss in losses]
    blanks = {column: Value("") for cells in attributes for column in cells}
    rows = []
    for loss, cells in zip(losses, attributes, strict=True):
        for role in ("date", "sequence"):
            if role in blanks and role not in cells:
                hint = f"give every loss a {role}, or none of them"
                raise error("missing-column", f"this loss has no {role}, but others do", hint, loss.span)
        if "sequence" in cells and cells["sequence"].number is None:
            raise error("bad-sequence", "this loss's sequence is not a number", "give a number", loss.span)
        if "loss" in cells or "trial" in cells:
            raise error("bad-attribute", "a loss cannot have `loss` or `trial` as an attribute", "drop it", loss.span)
        amount = amounts.money(loss.phrases[0], "a loss")
        rows.append(
            Row(
                amount,
                {**blanks, **cells, "loss": Value(decimal_text(amount), amount)},
                event=cells["event"].text.strip() or None if "event" in cells else None,
                day=_day(cells["date"], loss) if "date" in cells else None,
                sequence=cells["sequence"].number if "sequence" in cells else None,
            )
        )
    return tuple(rows)


def _day(value: Value, loss: Phrase) -> date:
    try:
        return date.fromisoformat(value.text)
    except ValueError:
        raise error("bad-date", f"`{value.text}` is not a date", "write `date = 2026-09-28`", loss.span) from None
