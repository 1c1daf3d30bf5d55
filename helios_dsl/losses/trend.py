"""Claims brought to the money of one day."""

import math
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, timedelta
from functools import partial
from numbers import Real
from typing import Literal

import attrs
import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Floats, Integers
from helios_dsl.diagnostics import Diagnostic, HeliosError, did_you_mean, error, listed, note, warning
from helios_dsl.losses.columns import Column, LazyColumns, NumberColumn
from helios_dsl.losses.dates import years_and_days
from helios_dsl.losses.findings import Findings
from helios_dsl.losses.layout import Batches, Layout, LossSource
from helios_dsl.losses.trial_range import TrialRange
from helios_dsl.syntax.literals import number_or_none
from helios_dsl.terms.calendar import MonthDay, Period, inception, month_day
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.nodes import Select, Subject, SurplusShare, Term, Weigh, walk
from helios_dsl.terms.predicates import Compare, column_key, tests_in
from helios_dsl.terms.treaty import Treaty
from helios_dsl.text.money import level_text

_DAYS_BEFORE_MONTH = np.cumsum([0, 0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
# From inception to the middle of a year, in whole days, as the default date to trend to counts it.
_HALF_YEAR = 182 / 365
# Magnitudes, wind speeds, pressures and rainfalls are all less than this.
_LEAST_MONEY = 10_000

# Money is trended, and so is an index, which may be no money. What is only compared may be either, and stays as it is.
Use = Literal["money", "index", "compared"]


def _uses(term: Term) -> Iterator[tuple[str, Use]]:
    """How one node reads each column that a trend might change."""
    match term:
        case Subject(column=str(column)):
            yield column, "index" if term.index else "money"
        case Weigh(factor=SurplusShare(column=column)):
            yield column, "money"
        case Select():
            yield from ((test.column, "compared") for test in tests_in(term.condition) if isinstance(test, Compare))


@attrs.frozen(kw_only=True)
class Trend:
    """A yearly rate, compounded from each occurrence's date to `to`. Columns are named by `column_key`."""

    rate: float
    # One date, or one for each contract year of a term.
    to: tuple[date, ...]
    # The columns that are trended beside the loss, and those of them that are read only as an index.
    money: tuple[str, ...]
    indices: tuple[str, ...]
    compared: tuple[str, ...]
    # Those that the user has exempted.
    exempt: tuple[str, ...]

    @staticmethod
    def of(treaties: Iterable[Treaty], rate: object, to: date | str | None, no_trend: object = ()) -> "Trend":
        treaties, exempt = list(treaties), _column_keys(no_trend)
        # Whatever else reads a column, the user's word or the wording's keeps it as it is.
        fixed = set(exempt).union(*(treaty.untrended for treaty in treaties))
        uses: dict[str, set[Use]] = {}
        for term in walk(root for treaty in treaties for root in treaty.roots):
            for column, use in _uses(term):
                if column not in fixed:
                    uses.setdefault(column, set()).add(use)
        money = tuple(key for key, own in uses.items() if own != {"compared"})
        return Trend(
            rate=yearly_rate(rate),
            to=_middles(treaties[0].period) if to is None else (_target(to),),
            money=money,
            indices=tuple(key for key in money if "money" not in uses[key]),
            compared=tuple(key for key, own in uses.items() if own == {"compared"}),
            exempt=exempt,
        )

    @property
    def columns(self) -> tuple[str, ...]:
        """All that is trended, with `loss` for the loss under any heading."""
        return tuple(dict.fromkeys(["loss", *self.money]))

    def to_dict(self) -> dict[str, object]:
        return {"rate": self.rate, "to": self.to[0].isoformat(), "columns": list(self.columns)}

    def check_exempt(self, layout: Layout) -> None:
        for key in self.exempt:
            if key == layout.loss_column:
                raise error("bad-option", f"column {key} is the loss, which a trend is for", "leave out the trend")
            if key not in layout.columns:
                hint = did_you_mean(key, layout.columns, f"its columns are {listed(layout.columns, most=30)}")
                raise error("missing-column", f"{layout.origin.name} has no column {key} to leave untrended", hint)

    def factors(self, layout: Layout, start: MonthDay) -> Floats:
        """What each occurrence is multiplied by, in a layout whose trials are single years."""
        targets = np.array([_in_years(day.year, month_day(day)) for day in self.to])
        read_as = (layout.first + np.arange(layout.size)) // layout.trials.samples % len(targets)
        years = np.repeat(targets[read_as], np.diff(layout.trial_starts)) - _times(layout, start)
        if np.abs(years).max(initial=0) * abs(math.log1p(self.rate)) > math.log(limits.LARGEST_AMOUNT):
            message = f"the trend changes a loss by more than the limit of {limits.LARGEST_AMOUNT:.0e} times"
            raise error("limit-exceeded", message, "check the dates: a trend needs those on which the claims occurred")
        return np.power(1 + self.rate, years)


@attrs.frozen(eq=False)
class TrendedLosses:
    """A `LossSource` with a trend applied."""

    source: LossSource
    trend: Trend

    def batches(self, needs: Needs) -> Batches:
        columns = None if needs.columns is None else needs.columns | set(self.trend.exempt)
        batches = self.source.batches(needs._replace(dates=True, columns=columns))
        start = inception(needs.period)
        return batches._replace(parts=[partial(_trended, part, self.trend, start) for part in batches.parts])


def yearly_rate(given: object) -> float:
    """A trend's rate, from a number or from text such as "5%"."""
    rate = given
    if isinstance(given, str):
        text = given.strip()
        number = number_or_none(text[1:] if text.startswith(("+", "-")) else text)
        rate = None if number is None or number.currency else -number.value if text[0] == "-" else number.value
    if isinstance(rate, bool) or not isinstance(rate, Real) or not -1 < float(rate) < 1:
        message = f"the trend is {given!r}, which is not a yearly rate between -100% and 100%"
        raise error("bad-option", message, "write it like 5% or 0.05")
    return float(rate)


def _middles(period: Period | None) -> tuple[date, ...]:
    if period is None:
        hint = "give --trend-to DATE, or add a `period` to the contract"
        raise error("bad-option", "there is no date to trend the losses to", hint)
    starts = [period.anniversary(year) for year in range(period.years)]
    ends = [*(start - timedelta(days=1) for start in starts[1:]), period.end]
    return tuple(start + (end - start) // 2 for start, end in zip(starts, ends, strict=True))


def _target(to: date | str) -> date:
    if isinstance(to, date):
        return to.date() if isinstance(to, datetime) else to
    try:
        return date.fromisoformat(to)
    except (ValueError, TypeError):
        raise error("bad-option", f"the date to trend to is {to!r}", "write it like 2026-07-01") from None


def _column_keys(given: object) -> tuple[str, ...]:
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str) for name in names):
        raise error("bad-option", f"no_trend is {given!r}", "give a column's name, or a list of them")
    return tuple(dict.fromkeys(column_key(str(name)) for name in names))


def _in_years(years: Integers | int, days: Integers | MonthDay) -> Floats:
    """Dates as years with fractions. Each year has 365 days, so that an anniversary is a whole number of years away."""
    return np.asarray(years + (_DAYS_BEFORE_MONTH[days // 100] + days % 100 - 1) / 365)


def _times(layout: Layout, start: MonthDay) -> Floats:
    """When each occurrence happened: on its date, or failing that in the calendar year that its trial is named for."""
    if layout.dates is not None and layout.real_dates:
        return _in_years(*years_and_days(layout.dates))
    if not layout.trials.are_calendar_years:
        raise _no_years(layout)
    years = layout.trials.first + layout.first + np.repeat(np.arange(layout.size), np.diff(layout.trial_starts))
    if layout.dates is None:
        return _in_years(years, start) + _HALF_YEAR
    return _in_years(years, years_and_days(layout.dates)[1])


def _no_years(layout: Layout) -> HeliosError:
    trials, table = layout.trials, layout.origin.name
    ids = TrialRange(trials.first, trials.first + trials.size - 1)
    found, hint = f"{ids.first} to {ids.last} are not years of four digits", ""
    if trials.names:
        found = f"have names, such as {trials.names[0]}"
        hint = "write each as the year in which it starts, as in 2019; or "
    elif ids.last < 100:
        # Without a range, the trials run from 0 or 1 whatever the first year is.
        full = ids.in_four_digits() if ids.first > 1 else "1985..1999"
        hint = f"if they are years of two digits, give them in full, as in --trial-range {full}; or "
    hint += "name the column with --column date=NAME, or with --column trial=NAME for years of four digits"
    message = f"a trend runs from each claim's date or year, but {table} has no real dates, and its trials {found}"
    return error("missing-column", message, hint)


def _trended(part: Callable[[], Layout], trend: Trend, start: MonthDay) -> Layout:
    layout = part()
    trend.check_exempt(layout)
    factors = trend.factors(layout, start)
    if layout.occurrence_starts is not None:
        factors = np.repeat(factors, np.diff(layout.occurrence_starts))
    findings = layout.findings or Findings()
    findings = attrs.evolve(findings, remarks=[*findings.remarks, *_remarks(layout, trend)])
    return attrs.evolve(multiplied(layout, factors, trend.money), findings=findings)


def multiplied(layout: Layout, factors: Floats, columns: Iterable[str]) -> Layout:
    """The layout with the loss, and these columns, times a factor for each row."""
    keys = {layout.loss_column, *columns}
    makers = {key: partial(_column, layout, key, factors if key in keys else None) for key in layout.columns}
    return attrs.evolve(layout, loss=layout.loss * factors, columns=LazyColumns(makers))


def _remarks(layout: Layout, trend: Trend) -> Iterator[Diagnostic]:
    since = "the middle of each contract year" if layout.dates is None else "each date"
    target = trend.to[0] if len(trend.to) == 1 else "the middle of the year of the term that it is read as"
    message = f"{listed(trend.columns)} trended by {level_text(trend.rate)} a year from {since} to {target}"
    compared = [key for key in trend.compared if key != layout.loss_column]
    hint = f"left as written, since a `where` does not say if it is money: {listed(compared)}"
    yield note("trended", message, hint if compared else None)
    for key in trend.indices:
        numbers = layout.columns[key].numbers if key in layout.columns and "loss" not in key else None
        if numbers is not None and 0 < np.nanmax(np.abs(numbers), initial=0) < _LEAST_MONEY:
            message = f"column {key} is trended as money, but its values look like measurements"
            hint = f"if it is no money, use --no-trend {key}; if it is, put `loss` in its name"
            yield warning("trended-index", message, hint)


def _column(layout: Layout, key: str, factors: Floats | None) -> Column:
    column = layout.columns[key]
    # A column of text is left for the engine to refuse, at its row.
    return column if factors is None or column.numbers is None else NumberColumn(column.name, column.numbers * factors)
