"""Dated claims brought to the money of one day."""

import math
from collections.abc import Callable, Iterable
from datetime import date, datetime
from functools import partial
from numbers import Real

import attrs
import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Floats, Moments
from helios_dsl.diagnostics import error, listed, note
from helios_dsl.losses.columns import Column, LazyColumns, NumberColumn
from helios_dsl.losses.dates import years_and_days
from helios_dsl.losses.layout import Batches, Layout, LossSource
from helios_dsl.syntax.literals import number_or_none
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.nodes import Select, Subject, SurplusShare, Weigh, walk
from helios_dsl.terms.predicates import Compare, tests_in
from helios_dsl.terms.treaty import Treaty

_DAYS_BEFORE_MONTH = np.cumsum([0, 0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


@attrs.frozen
class Trend:
    """A yearly rate, compounded from each occurrence's date to `to`."""

    rate: float
    to: date
    # The loss, and the other columns that the contracts read as money.
    columns: tuple[str, ...]
    # Columns that a `where` compares with a number. They may be money or not, and stay as they are.
    compared: tuple[str, ...]

    @staticmethod
    def of(treaties: Iterable[Treaty], rate: object, to: date | str | None) -> "Trend":
        treaties = list(treaties)
        terms = walk(contract.term for treaty in treaties for contract in treaty.contracts.values())
        money = ["loss", *(term.column for term in terms if isinstance(term, Subject) and term.column)]
        money += [x.factor.column for x in terms if isinstance(x, Weigh) and isinstance(x.factor, SurplusShare)]
        conditions = (x.condition for x in terms if isinstance(x, Select))
        compared = [x.column for each in conditions for x in tests_in(each) if isinstance(x, Compare)]
        columns = tuple(dict.fromkeys(money))
        others = tuple(column for column in dict.fromkeys(compared) if column not in columns)
        return Trend(yearly_rate(rate), _target(treaties[0], to), columns, others)

    def factors(self, dates: Moments) -> Floats:
        years = _in_years(np.array([self.to], "datetime64[s]")) - _in_years(dates)
        if np.abs(years).max(initial=0) * abs(math.log1p(self.rate)) > math.log(limits.LARGEST_AMOUNT):
            message = f"the trend changes a loss by more than the limit of {limits.LARGEST_AMOUNT:.0e} times"
            raise error("limit-exceeded", message, "check the dates: a trend needs those on which the claims occurred")
        return np.power(1 + self.rate, years)


@attrs.frozen(eq=False)
class TrendedLosses:
    """A `LossSource`."""

    source: LossSource
    trend: Trend

    def batches(self, needs: Needs) -> Batches:
        batches, trend = self.source.batches(needs._replace(dates=True)), self.trend
        message = f"{listed(trend.columns)} trended by {100 * trend.rate:.10g}% a year from each date to {trend.to}"
        hint = f"left as written, since a `where` does not say if it is money: {listed(trend.compared)}"
        return batches._replace(
            parts=[partial(_trended, part, trend) for part in batches.parts],
            notes=[*batches.notes, note("trended", message, hint if trend.compared else None)],
        )


def yearly_rate(given: object) -> float:
    """A number, or text such as "5%"."""
    rate = given
    if isinstance(given, str):
        text = given.strip()
        number = number_or_none(text[1:] if text.startswith(("+", "-")) else text)
        rate = None if number is None or number.currency else -number.value if text[0] == "-" else number.value
    if isinstance(rate, bool) or not isinstance(rate, Real) or not -1 < float(rate) < 1:
        message = f"the trend is {given!r}, which is not a yearly rate between -100% and 100%"
        raise error("bad-option", message, "write it like 5% or 0.05")
    return float(rate)


def _target(treaty: Treaty, to: date | str | None) -> date:
    if to is None:
        if treaty.period is None:
            hint = "give --trend-to DATE (trend_to= in Python), or add a `period` to the contract"
            raise error("bad-option", "there is no date to trend the losses to", hint)
        return treaty.period.start + (treaty.period.end - treaty.period.start) // 2
    if isinstance(to, date):
        return to.date() if isinstance(to, datetime) else to
    try:
        return date.fromisoformat(to)
    except (ValueError, TypeError):
        raise error("bad-option", f"the date to trend to is {to!r}", "write it like 2026-07-01") from None


def _in_years(dates: Moments) -> Floats:
    """Every year counts 365 days, so that an anniversary is a whole number of years away."""
    years, days = years_and_days(dates)
    return years + (_DAYS_BEFORE_MONTH[days // 100] + days % 100 - 1) / 365


def _trended(part: Callable[[], Layout], trend: Trend) -> Layout:
    layout = part()
    if layout.dates is None or not layout.real_dates:
        message = f"a trend runs from each claim's date, and {layout.origin.name} has no dates with years"
        raise error("missing-column", message, "add a date column, or name it with --column date=NAME")
    factors = trend.factors(layout.dates)
    if layout.occurrence_starts is not None:
        factors = np.repeat(factors, np.diff(layout.occurrence_starts))
    makers = {key: partial(_column, layout, key, factors if key in trend.columns else None) for key in layout.columns}
    return attrs.evolve(layout, loss=layout.loss * factors, columns=LazyColumns(makers))


def _column(layout: Layout, key: str, factors: Floats | None) -> Column:
    column = layout.columns[key]
    # A column of text is left for the engine to refuse, at its row.
    return column if factors is None or column.numbers is None else NumberColumn(column.name, column.numbers * factors)
