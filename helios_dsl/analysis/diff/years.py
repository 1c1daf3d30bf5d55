"""A year of losses that the search makes up, as rows for the reference engine and as text to paste."""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.spec.writing import quoted
from helios_dsl.syntax.vocabulary import keywords
from helios_dsl.terms.amounts import money_text
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Row

LOSS = "loss"


class Loss(NamedTuple):
    amount: Fraction
    # With `date` and `event` among them, as in an example.
    cells: Mapping[str, Value]

    def number(self, column: str) -> Fraction | None:
        return self.amount if column == LOSS else self.cells[column].number if column in self.cells else None

    def having(self, column: str, number: Fraction) -> "Loss":
        if column == LOSS:
            return Loss(number, self.cells)
        return Loss(self.amount, {**self.cells, column: Value(amount_text(number), number)})


Year = Sequence[Loss]


def rows_of(year: Year) -> list[Row]:
    """As `scenario_text` would be read, without the cost of parsing it."""
    rows = []
    for amount, cells in year:
        event = cells["event"].text if "event" in cells else None
        sequence = cells["sequence"].number if "sequence" in cells else None
        rows.append(Row(amount, {**cells, LOSS: Value("", amount)}, event, _day(cells), sequence=sequence))
    return rows


def _day(cells: Mapping[str, Value]) -> date | None:
    try:
        return date.fromisoformat(cells["date"].text) if "date" in cells else None
    except ValueError:
        return None


def scenario_text(year: Year) -> str:
    """It reads as the losses of an `example`, and after `--scenario`."""
    return ", ".join(map(loss_text, year))


def loss_text(loss: Loss) -> str:
    cells = ", ".join(f"{_column_text(column)} = {_value_text(value)}" for column, value in loss.cells.items())
    return amount_text(loss.amount) + (f" ({cells})" if cells else "")


def amount_text(amount: Fraction) -> str:
    """Exact, so a third is written as a division."""
    is_decimal = 10**12 % amount.denominator == 0
    return money_text(amount) if is_decimal else f"({amount.numerator} / {amount.denominator})"


def _column_text(column: str) -> str:
    return column if column.isidentifier() and column != "not" else quoted(column)


def _value_text(value: Value) -> str:
    is_word = value.text.isidentifier() and value.text.lower() not in keywords()
    is_date = len(value.text) == len("2026-01-01") and value.text[4] == "-" and _day({"date": value})
    return value.text if value.number is not None or is_word or is_date else quoted(value.text)
