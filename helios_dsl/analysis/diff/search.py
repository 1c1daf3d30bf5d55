"""Looks for a year of losses on which two files differ.

Years of like losses come first, smallest first; each one's sweep says how many losses the breakpoints still out
of reach would take. Mixed years, drawn with a fixed seed from the amounts at breakpoints, take turns with them.
"""

import heapq
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from random import Random
from typing import NamedTuple

from helios_dsl.analysis.diff.breakpoint_scan import Sweep, Sweeper
from helios_dsl.analysis.diff.budget import Budget, OutOfBudgetError
from helios_dsl.analysis.diff.evaluate import Evaluator, Evidence
from helios_dsl.analysis.diff.sample_values import SampleValues
from helios_dsl.analysis.diff.years import LOSS, Loss, Year
from helios_dsl.terms.nodes import Resolution
from helios_dsl.terms.payoff import ZERO

MOST_LOSSES = 5_000
_MANY = 64
# Once a year shows something, this part of the budget goes on looking for one that shows more.
_SECOND_THOUGHTS = 0.1


class YearShape(NamedTuple):
    """A year of like losses. Shapes sort by size."""

    size: int
    kind: int
    rows: int
    # The columns that are swept, and the key whose value differs from row to row.
    swept: tuple[str, ...]
    varied: str
    # The hours by which the later half of each event's rows follow the others.
    gap: int = 0
    # Whether the occurrences take turns among the years of the term.
    in_every_year: bool = False


class CounterexampleSearch:
    """Tries years until one gives the evidence `wanted` or the budget is spent, and keeps the best."""

    def __init__(self, evaluator: Evaluator, wanted: Evidence, budget: Budget) -> None:
        self._evaluator = evaluator
        self._sweeper = Sweeper(evaluator)
        self._wanted = wanted
        self._budget = budget
        self._random = Random(0)
        self._queue: list[YearShape] = []
        self._seen: set[YearShape] = set()
        self._counts = [1, 1, 1, 1, 2, 2, 3]
        self.evidence = Evidence.NOTHING
        self.year: Year = ()
        # Amounts of one loss at, between and beyond breakpoints.
        self.amounts: set[Fraction] = set()

    def run(self) -> None:
        with suppress(OutOfBudgetError):
            samples = SampleValues(self._evaluator, self._budget)
            sweeps = dict.fromkeys([*((column,) for column in samples.amounts), tuple(samples.amounts)])
            for kind in range(len(samples.kinds)):
                for swept in sweeps:
                    self._offer(YearShape(1, kind, 1, swept, ""), 1, 1)
            on_mixed = 0
            while self.evidence < self._wanted:
                before = self._budget.spent
                if self._queue and (self._queue[0].size <= 2 or 3 * on_mixed > before - self._budget.steps / 50):
                    self._try_shape(heapq.heappop(self._queue), samples)
                else:
                    self._try(self._mixed_year(samples))
                    on_mixed += self._budget.spent - before

    def _try(self, year_at: Callable[[Fraction], Year]) -> Sweep:
        sweep = self._sweeper.sweep(year_at, self._wanted, self._budget)
        if sweep.evidence > self.evidence:
            self.evidence, self.year = sweep.evidence, sweep.year
            self._budget.steps = min(self._budget.steps, self._budget.spent + _SECOND_THOUGHTS * self._budget.steps)
        return sweep

    def _offer(self, shape: YearShape, occurrences: int, rows: int) -> None:
        shape = shape._replace(size=occurrences * rows, rows=rows)
        if shape.size <= MOST_LOSSES and shape not in self._seen:
            self._seen.add(shape)
            heapq.heappush(self._queue, shape)

    def _try_shape(self, shape: YearShape, samples: SampleValues) -> None:
        year = [Loss(ZERO, samples.kinds[shape.kind])] * shape.size
        if shape.rows > 1:
            year = [loss.having("event", Fraction(index // shape.rows + 1)) for index, loss in enumerate(year)]
        if shape.varied:
            year = [loss.having(shape.varied, Fraction(index + 1)) for index, loss in enumerate(year)]
        if shape.gap or shape.in_every_year:
            term = samples.term if shape.in_every_year else None
            places = (divmod(index, shape.rows) for index in range(shape.size))
            year = [
                loss.moved(term, event, shape.gap * (2 * row >= shape.rows))
                for loss, (event, row) in zip(year, places, strict=True)
            ]
        sweep = self._try(_moving(year, range(shape.size), shape.swept))
        occurrences = shape.size // shape.rows
        if shape.size == 1:
            stops = sweep.stops
            self.amounts.update(stops[1:], ((low + high) / 2 for low, high in pairwise(stops)), [2 * stops[-1]])
            for varied in ("", *samples.keys):
                for counts in ((2, 1), (1, 2), (3, 1), (2, 2)):
                    self._offer(shape._replace(varied=varied), *counts)
                for gap in (*samples.gaps, 0):
                    for rows in (2, *samples.least_risks, *(2 * least for least in samples.least_risks)):
                        self._offer(shape._replace(varied=varied, gap=gap), 1, rows)
                for years in (2, samples.term.years) if samples.term else ():
                    for rows in (1, 2, *samples.least_risks):
                        self._offer(shape._replace(varied=varied, in_every_year=True), years, rows)
        for resolution, growth in self._growth(sweep):
            if resolution == Resolution.TRIAL:
                for count in _larger(occurrences, growth):
                    self._offer(shape, count, shape.rows)
                    self._counts += [count] * (count < 40 and count not in self._counts)
            elif resolution == Resolution.OCCURRENCE:
                for count in _larger(shape.rows, growth):
                    self._offer(shape, occurrences, count)

    def _growth(self, sweep: Sweep) -> Iterator[tuple[Resolution, Fraction]]:
        """How many times over each watched amount would have to grow to meet the next levels that it fell short of."""
        for watched, peak in zip(self._sweeper.watched_amounts, sweep.peaks, strict=True):
            for level in [level for level in watched.levels if 0 < peak <= level][:2]:
                yield watched.grows_with, level / peak

    def _mixed_year(self, samples: SampleValues) -> Callable[[Fraction], Year]:
        """A few runs of like losses, of which one run or one loss is swept."""
        random = self._random
        amounts = sorted(self.amounts - {ZERO}) or [Fraction(10**6), Fraction(2 * 10**6)]
        year: list[Loss] = []
        runs = []
        event = 0
        sharing = random.choice((0, 0, 0.4, 0.8))
        for _ in range(random.choice((1, 2, 2, 2, 3, 3, 4))):
            loss = Loss(ZERO, samples.any_kind(random))
            for column in samples.amounts:
                loss = loss.having(column, random.choice(amounts))
            runs.append(range(len(year), len(year) + random.choice(self._counts)))
            for _ in runs[-1]:
                is_apart = not year or random.random() >= sharing
                event += is_apart
                if samples.gaps and not is_apart:
                    # An event's rows follow one another by up to two periods.
                    loss = Loss(loss.amount, {**loss.cells, "date": year[-1].cells["date"]})
                    loss = loss.moved(None, 0, sum(random.choices((0, *samples.gaps), k=2)))
                year.append(loss.having("event", Fraction(event)) if sharing else loss)
        run = random.choice(runs)
        return _moving(year, random.choice((run, run[-1:])), [random.choice([LOSS, *samples.amounts])])


def _larger(count: int, growth: Fraction) -> list[int]:
    """The counts to try next. A deductible makes the estimate too high, so they also grow by cheap steps."""
    estimate = int(count * growth) + 1
    if count >= _MANY and estimate <= MOST_LOSSES:
        return [estimate]
    return [estimate, min(estimate, count + 1 if count < 8 else 2 * count)]


def _moving(year: Year, rows: Collection[int], columns: Collection[str]) -> Callable[[Fraction], Year]:
    def year_at(amount: Fraction) -> Year:
        moved = list(year)
        for row in rows:
            for column in columns:
                moved[row] = moved[row].having(column, amount)
        return moved

    return year_at
