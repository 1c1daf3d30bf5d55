"""Raises some of a year's amounts from 0, stopping wherever any term of either file meets a breakpoint.

Between two stops both files are linear in the amount, so two close points there show any difference, however
narrow the stretch. Pro rata sharing bends the lines; the stops are then near the breakpoints, not on them.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, groupby
from typing import NamedTuple, assert_never

from helios_dsl.analysis.diff.budget import Budget
from helios_dsl.analysis.diff.evaluate import Evaluator, Evidence
from helios_dsl.analysis.diff.years import LOSS, Year, rows_of
from helios_dsl.diagnostics import HeliosError
from helios_dsl.reference.engine import Reference
from helios_dsl.terms import nodes
from helios_dsl.terms.build import SUBJECT
from helios_dsl.terms.nodes import YEAR, Grain, Resolution, Term
from helios_dsl.terms.payoff import IDENTITY, ZERO
from helios_dsl.terms.predicates import Compare, OneOf, tests_in

_NUDGE = Fraction(1, 10**12)
_ROUND_AMOUNT = Fraction(10**6)
_MOST_CELLS = 6


class WatchedAmount(NamedTuple):
    """An amount inside one file, and the levels at which what is made of it changes course."""

    side: int
    term: Term
    levels: tuple[Fraction, ...]
    # What its running total is taken over, where that is what is watched.
    running: Grain | None = None

    @property
    def grows_with(self) -> Resolution:
        """TRIAL if more occurrences raise it, OCCURRENCE if more rows in each do."""
        is_annual = self.running or isinstance(self.term, nodes.Rank) or self.term.resolution == Resolution.YEAR
        return Resolution.TRIAL if is_annual else self.term.resolution

    def read(self, engines: tuple[Reference, Reference]) -> list[Fraction]:
        engine = engines[self.side]
        try:
            cells = engine.amounts(self.term)
        except HeliosError:
            return []
        amounts = list(cells.values())
        if self.running == YEAR:
            years = groupby(cells, lambda cell: engine.year.rows[cell[0]].year)
            amounts = [total for _, year in years for total in accumulate(cells[cell] for cell in year)]
        elif self.running:
            amounts = list(accumulate(amounts))
        return amounts if len(amounts) <= _MOST_CELLS else [amounts[0], amounts[-1]]


def _watched_amounts(side: int, term: Term) -> Iterator[WatchedAmount]:
    match term:
        case nodes.Map() | nodes.Running() if len(term.payoff.pieces) > 1:
            within = term.within if isinstance(term, nodes.Running) else None
            yield WatchedAmount(side, term.input, term.payoff.breakpoints[1:], within)
        case nodes.HourPeriods():
            yield WatchedAmount(side, nodes.HourPeriods(term.input, IDENTITY, term.hours), term.payoff.breakpoints[1:])
        case nodes.AfterDeficit():
            yield from (WatchedAmount(side, term.input, (ZERO, term.opening), within) for within in (None, nodes.TRIAL))
        case nodes.Guard():
            yield WatchedAmount(side, term.input, (ZERO,))
        case nodes.Combine(operator="min" | "max"):
            for index, operand in enumerate(term.operands[:_MOST_CELLS]):
                for other in term.operands[:index]:
                    yield WatchedAmount(side, nodes.Combine("-", (operand, other)), (ZERO,))
        case nodes.Gate(count=count, number=number):
            yield WatchedAmount(side, count, tuple(map(Fraction, (number - 1, number))))
        case nodes.Select(condition=predicate):
            for test in tests_in(predicate):
                if isinstance(test, Compare) and test.column == LOSS:
                    yield WatchedAmount(side, SUBJECT, (test.number,))
                elif isinstance(test, OneOf) and test.column == LOSS:
                    yield WatchedAmount(side, SUBJECT, tuple(sorted(value.number or ZERO for value in test.values)))
        case (
            nodes.Subject()
            | nodes.Map()
            | nodes.Running()
            | nodes.Weigh()
            | nodes.Combine()
            | nodes.Total()
            | nodes.Rank()
            | nodes.Spread()
            | nodes.Prorate()
        ):
            pass
        case _:
            assert_never(term)


class Sweep(NamedTuple):
    # The most telling year that it met, if any shows a difference.
    evidence: Evidence
    year: Year
    stops: list[Fraction]
    # The most that each watched amount read.
    peaks: list[Fraction]


class Sweeper:
    """Scans a year's amounts from breakpoint to breakpoint, and keeps the year that shows the most."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        shared = set(evaluator.sides[0]) if evaluator.periods[0] == evaluator.periods[1] else set()
        own = evaluator.sides[0], [term for term in evaluator.sides[1] if term not in shared]
        watched = (each for side in (0, 1) for term in own[side] for each in _watched_amounts(side, term))
        self.watched_amounts = list(dict.fromkeys(watched))
        self._most_stops = 20 + 4 * sum(len(watched.levels) for watched in self.watched_amounts)

    def sweep(self, year_at: Callable[[Fraction], Year], wanted: Evidence, budget: Budget) -> Sweep:
        best: tuple[Evidence, Year] = (Evidence.NOTHING, ())
        peaks = [ZERO] * len(self.watched_amounts)

        def look(amount: Fraction) -> tuple[Evidence, tuple[Reference, Reference]]:
            year = year_at(amount)
            engines = self._evaluator.engines(rows_of(year), budget)
            return self._evaluator.finding(engines, budget).evidence, engines

        stops = [ZERO]
        while len(stops) < self._most_stops:
            start = stops[-1]
            near = [look(start + _NUDGE), look(start + 2 * _NUDGE)]
            first, second = ([watched.read(engines) for watched in self.watched_amounts] for _, engines in near)
            peaks = [max([peak, *values]) for peak, values in zip(peaks, second, strict=True)]
            end = self._next_stop(start, first, second)
            candidates = [start]
            if max(evidence for evidence, _ in near) > best[0]:
                inside = (start + end) / 2 if end else 2 * start or _ROUND_AMOUNT
                candidates += [inside, start + _NUDGE, start + 2 * _NUDGE]
            for amount in candidates:
                if best[0] < wanted and (evidence := look(amount)[0]) > best[0]:
                    best = evidence, year_at(amount)
            if end is None or best[0] >= wanted:
                break
            stops.append(end)
        return Sweep(*best, stops, peaks)

    def _next_stop(
        self, start: Fraction, first: Sequence[Sequence[Fraction]], second: Sequence[Sequence[Fraction]]
    ) -> Fraction | None:
        distances = []
        for watched, earlier, later in zip(self.watched_amounts, first, second, strict=True):
            for before, after in set(zip(earlier, later, strict=False)):
                rises = after > before
                index = bisect_right(watched.levels, after) if rises else bisect_left(watched.levels, after) - 1
                if after != before and 0 <= index < len(watched.levels):
                    distances.append((watched.levels[index] - after) / (after - before))
        if not distances:
            return None
        end = start + (2 + min(distances)) * _NUDGE
        # On a bent line the stops close in on the breakpoint for ever, unless they are rounded up past it.
        return end if end.denominator < 10**9 else Fraction(-(-end * 10**6 // 1), 10**6)
