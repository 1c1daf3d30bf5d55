"""A year of losses that the search makes up, as rows for the reference engine and as text to paste."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.spec.writing import column_text, quoted
from helios_dsl.syntax.vocabulary import keywords
from helios_dsl.terms.calendar import Period, month_day
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Row
from helios_dsl.text.money import money_text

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
        return Loss(self.amount, {**self.cells, column: Value(_exact_text(number), number)})

    def moved(self, period: Period | None, year: int, hours: int) -> "Loss":
        """This loss on the same day of another year of the period, and then so many hours later."""
        moment = _moment(self.cells)
        if moment is None or not (period or hours):
            return self
        day = period.as_if(month_day(moment), year % period.years) if period else moment
        moment = datetime.combine(day, moment.time()) + timedelta(hours=hours)
        return Loss(self.amount, {**self.cells, "date": Value(moment.isoformat(" ", "minutes").removesuffix(" 00:00"))})


Year = Sequence[Loss]


def rows_of(year: Year) -> list[Row]:
    """The rows that `loss_text` would be read as, without the cost of parsing it."""
    return [Row.typed(amount, {**cells, LOSS: Value("", amount)}, _moment(cells)) for amount, cells in year]


def _moment(cells: Mapping[str, Value]) -> datetime | None:
    try:
        return datetime.fromisoformat(cells["date"].text) if "date" in cells else None
    except ValueError:
        return None


def common_period(periods: Sequence[Period | None]) -> Period | None:
    """The dates that losses must have, for every file of several years to read them. It may end before it starts."""
    terms = [period for period in periods if period and period.years > 1]
    return Period(max(each.start for each in terms), min(each.end for each in terms)) if terms else None


def loss_text(loss: Loss) -> str:
    cells = ", ".join(f"{column_text(column)} = {_value_text(value)}" for column, value in loss.cells.items())
    return _exact_text(loss.amount) + (f" ({cells})" if cells else "")


def _exact_text(amount: Fraction) -> str:
    """An amount as exact wording, so a third is written as a division."""
    is_decimal = 10**12 % amount.denominator == 0
    return money_text(amount) if is_decimal else f"({amount.numerator} / {amount.denominator})"


def _value_text(value: Value) -> str:
    is_word = value.text.isidentifier() and value.text.lower() not in keywords()
    is_date = len(value.text) == len("2026-01-01") and value.text[4] == "-" and _moment({"date": value})
    return value.text if value.number is not None or is_word or is_date else quoted(value.text)
