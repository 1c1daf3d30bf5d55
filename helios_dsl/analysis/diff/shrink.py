"""Makes a year that shows a difference as small and as round as it can, while it still shows it."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from math import ceil, floor, log10

from helios_dsl.analysis.diff.budget import Budget, OutOfBudgetError
from helios_dsl.analysis.diff.evaluate import Evaluator, Evidence
from helios_dsl.analysis.diff.years import LOSS, Loss, Year, rows_of
from helios_dsl.terms.nodes import Subject
from helios_dsl.terms.payoff import ZERO

# Longer years are shortened and rounded in bulk, but not loss by loss.
_FEW = 12
_MOST_DIGITS = 14


class Shrinker:
    """Shrinks a year. `amounts` are at and between breakpoints, where one loss may do the work of several."""

    def __init__(self, evaluator: Evaluator, evidence: Evidence, amounts: Collection[Fraction], budget: Budget) -> None:
        self._evaluator = evaluator
        self._evidence = evidence
        self._amounts = sorted(amounts, reverse=True)[:_FEW]
        self._budget = budget
        self._money = {LOSS} | {
            term.column for term in evaluator.all_terms if isinstance(term, Subject) and term.column
        }
        self._year: Year = ()

    def shrunk(self, year: Year) -> Year:
        self._year = year
        with suppress(OutOfBudgetError):
            while self._take_first(self._shorter()):
                pass
            self._take_first(self._plainer())
            self._round()
        return self._year

    def _take_first(self, candidates: Iterable[Year]) -> bool:
        for year in candidates:
            engines = self._evaluator.engines(rows_of(year), self._budget)
            if self._evaluator.finding(engines, self._budget).evidence >= self._evidence:
                self._year = year
                return True
        return False

    def _shorter(self) -> Iterator[Year]:
        year = self._year
        total = sum(loss.amount for loss in year)
        for amount in self._amounts:
            if amount and 0 < (count := ceil(total / amount)) < len(year):
                yield [loss.having(LOSS, amount) for loss in year[:count]]
        size = len(year) // 2
        while size:
            starts = range(0, len(year), size)
            for start in starts if len(year) <= 3 * _FEW else (0, len(year) - size):
                yield [*year[:start], *year[start + size :]]
            size //= 2
        for gone in range(len(year)) if 1 < len(year) <= _FEW else ():
            rest = [*year[:gone], *year[gone + 1 :]]
            for index, loss in enumerate(rest):
                yield [*rest[:index], loss.having(LOSS, loss.amount + year[gone].amount), *rest[index + 1 :]]
        for amount in self._amounts if len(year) > 1 else ():
            yield [loss.having(LOSS, amount) for loss in year[:-1]]

    def _plainer(self) -> Iterator[Year]:
        """The year without events, or else with them numbered from 1."""
        if all("event" in loss.cells for loss in self._year):
            yield [Loss(amount, {k: v for k, v in cells.items() if k != "event"}) for amount, cells in self._year]
            events = list(dict.fromkeys(loss.cells["event"] for loss in self._year))
            numbers = {event: Fraction(number) for number, event in enumerate(events, 1)}
            yield [loss.having("event", numbers[loss.cells["event"]]) for loss in self._year]

    def _round(self) -> None:
        for column in sorted(self._money):
            for number in dict.fromkeys(loss.number(column) for loss in self._year):
                rows = {row for row, loss in enumerate(self._year) if loss.number(column) == number}
                self._take_first(self._with(column, rows, rounder) for rounder in _rounder(number or ZERO))
            for row in range(len(self._year)) if 1 < len(self._year) <= _FEW else ():
                self._take_first(self._with_row_rounded(column, row))

    def _with_row_rounded(self, column: str, row: int) -> Iterator[Year]:
        """Years with one loss rounded. Where a total has to be exact, the last loss makes up the difference."""
        number = self._year[row].number(column) or ZERO
        for rounder in _rounder(number):
            *others, last = year = self._with(column, {row}, rounder)
            yield year
            made_up = (last.number(column) or ZERO) + number - rounder
            if row < len(others) and made_up >= 0:
                yield [*others, last.having(column, made_up)]

    def _with(self, column: str, rows: Collection[int], number: Fraction) -> Year:
        return [loss.having(column, number) if row in rows else loss for row, loss in enumerate(self._year)]


def _rounder(number: Fraction) -> Iterator[Fraction]:
    """Numbers near this one with fewer digits, the roundest first."""
    if number <= 0:
        return
    tried = set()
    magnitude = floor(log10(number))
    for digits in range(_MOST_DIGITS):
        step = Fraction(10) ** (magnitude - digits)
        below = number // step * step
        if below == number:
            return
        for candidate in (below, below + step):
            if candidate not in tried:
                tried.add(candidate)
                yield candidate
