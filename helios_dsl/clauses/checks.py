"""`example` and `require`, and the losses of a year typed in."""

from collections.abc import Sequence
from datetime import date

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.narrowing import attributes_of
from helios_dsl.diagnostics import error
from helios_dsl.syntax.literals import read_number
from helios_dsl.terms.amounts import decimal_text
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Assertion, Example, Row


def example_from(statement: spec.ExampleStatement, amounts: Amounts) -> Example:
    expectations = tuple(assertion_from(each, amounts) for each in statement.expectations)
    return Example(statement.title, rows_from(statement.losses, amounts), expectations, statement.span)


def assertion_from(expected: spec.Expectation, amounts: Amounts) -> Assertion:
    amount = expected.amount
    quantity = amounts.evaluate(amount)
    if quantity.kind == "ratio":
        raise error("wrong-unit", "this figure is money, not a percentage", "give an amount", amount.span)
    rounding = None
    if expected.about:
        written = amount.amount if isinstance(amount, spec.Negative) else amount
        if not isinstance(written, spec.NumberLiteral):
            raise error("bad-amount", "`about` needs the digits written out", "write it like `about 8.7M`", amount.span)
        number = read_number(written)
        rate = abs(quantity.value / number.value) if number.value and quantity.value else 1
        rounding = number.last_digit * rate
    return Assertion(expected.path, expected.order, quantity.value, rounding, expected.span)


def rows_from(losses: Sequence[spec.TypedLoss], amounts: Amounts) -> tuple[Row, ...]:
    """One trial. A loss that leaves out an attribute that another gives has a blank there."""
    attributes = [attributes_of(loss.attributes, amounts) for loss in losses]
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
        amount = amounts.money(loss.amount, "a loss")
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


def _day(value: Value, loss: spec.TypedLoss) -> date:
    try:
        return date.fromisoformat(value.text)
    except ValueError:
        raise error("bad-date", f"`{value.text}` is not a date", "write `date = 2026-09-28`", loss.span) from None
