"""The reference engine on years too long to write out, in which occurrences and rows stand for many copies."""

from collections.abc import Collection, Container, Sequence
from fractions import Fraction
from typing import NamedTuple, assert_never

from helios_dsl.diagnostics import HeliosError, Span
from helios_dsl.reference.engine import Cell, CellAmounts, Reference
from helios_dsl.reference.year import Occurrence, Year
from helios_dsl.terms import nodes
from helios_dsl.terms.nodes import RISK, TRIAL, YEAR, Grain, Resolution, Term, walk
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Row


class Run(NamedTuple):
    """An occurrence that happens `times` times on end, with `copies` of each of its rows.

    The copies fall in so many equal `bursts`, each within one hour, and further apart than any hours clause reaches.
    """

    rows: tuple[Row, ...]
    times: int = 1
    copies: int = 1
    bursts: int = 1


class _UnevenError(Exception):
    """The occurrences of a run are not all paid alike. It holds the run, and how many come before the change."""


class Trier:
    """Works terms out on such years until its effort, counted in steps of the tree for each row, is spent.

    Each copy of a row has a value of its own in the columns `own_keys`. A trial has so many `years`.
    """

    def __init__(self, own_keys: Collection[str], effort: int, years: int = 1) -> None:
        self._years = years
        self._own_keys = own_keys
        self._effort = effort
        self._read_singly: dict[Term, set[Term]] = {}

    @property
    def is_spent(self) -> bool:
        return self._effort <= 0

    def amounts(self, term: Term, runs: Sequence[Run]) -> list[Fraction] | None:
        """One amount for all the copies of a cell. None if the term refuses the year, or the effort is spent."""
        runs = [run for run in runs if run.times]
        if term not in self._read_singly and any(run.times > 1 for run in runs):
            self._read_singly[term] = _read_singly(term)
        while not self.is_spent:
            engine = _Repeated(runs, self._own_keys, self._read_singly.get(term, ()), self._years)
            try:
                return list(engine.amounts(term).values())
            except _UnevenError as uneven:
                index, before = uneven.args
                run = runs[index]
                runs[index : index + 1] = [run._replace(times=n) for n in (before, 1, run.times - before - 1) if n]
            except HeliosError:
                break
            finally:
                self._effort -= engine.steps * max(len(engine.year.rows), 1)
        return None


def _read_singly(root: Term) -> set[Term]:
    """The terms whose amounts matter one by one. The others are only added up, so a run's mean serves for them."""
    singly = {root}
    for term in reversed(walk([root])):
        if isinstance(term, nodes.Total) and term.grain in (YEAR, TRIAL):
            continue
        adds_up = (
            isinstance(term, nodes.Total | nodes.Select | nodes.Gate | nodes.Weigh | nodes.Spread)
            or (isinstance(term, nodes.Map) and term.payoff.share is not None)
            or (isinstance(term, nodes.Combine) and term.operator in "+-")
        )
        if term in singly or not adds_up:
            singly.update(term.inputs)
        elif not isinstance(term, nodes.Combine):
            singly.update(term.inputs[1:])
    return singly


class _Repeated(Reference):
    """The reference engine, with each cell standing for all its copies."""

    def __init__(
        self, runs: Sequence[Run], own_keys: Collection[str], read_singly: Container[Term], years: int
    ) -> None:
        rows: list[Row] = []
        occurrences = []
        for run in runs:
            members = tuple(range(len(rows), len(rows) + len(run.rows)))
            occurrences.append(Occurrence(members, run.rows[0].day, run.rows[0].year))
            for row in run.rows:
                keys = dict.fromkeys(own_keys, Value(f"key {len(rows)}"))
                rows.append(row._replace(cells={**row.cells, **keys}) if keys else row)
        super().__init__(Year(rows, occurrences, years=years))
        self._runs = runs
        self._own_keys = own_keys
        self._read_singly = read_singly
        self._adding = RISK
        self.steps = 0

    def _meaning(self, term: Term, inputs: list[CellAmounts]) -> CellAmounts:
        self.steps += 1
        match term:
            case nodes.Running() if term.grain != YEAR:
                return self._running(term)
            case nodes.Rank():
                return self._ranks(super()._meaning(term, inputs), term.within)
            case nodes.Total():
                self._adding = term.input.grain
            case nodes.Spread():
                self._adding = term.basis.grain
            case nodes.Gate(count=nodes.Rank() as rank, number=number):
                for cell, place in self._known[rank].items():
                    if place and self._run(cell).times > 1 and place <= number < place + self._run(cell).times:
                        raise _UnevenError(self._occurrence_of[cell[0]], number - int(place))
            case (
                nodes.Subject()
                | nodes.Select()
                | nodes.Gate()
                | nodes.Map()
                | nodes.Weigh()
                | nodes.Combine()
                | nodes.Guard()
                | nodes.Running()
                | nodes.Prorate()
                | nodes.HourPeriods()
                | nodes.AfterDeficit()
            ):
                # Each copy of a cell gets what one alone would.
                pass
            case _:
                assert_never(term)
        return super()._meaning(term, inputs)

    def _run(self, cell: Cell) -> Run:
        return self._runs[self._occurrence_of[cell[0]]]

    def _copies(self, cell: Cell, grain: Grain) -> int:
        """How many cells of the whole year this one stands for."""
        if grain == RISK or any(key in self._own_keys for key in grain.keys):
            return self._run(cell).times * self._run(cell).copies
        return self._run(cell).times if grain.resolution == Resolution.OCCURRENCE else 1

    def _totals(self, fine: CellAmounts, grain: Grain, span: Span | None) -> CellAmounts:
        weighed = {
            cell: amount * (self._copies(cell, self._adding) // self._copies(cell, grain))
            for cell, amount in fine.items()
            if amount
        }
        return super()._totals(weighed, grain, span)

    def _periods(self, term: nodes.HourPeriods, occurrence: Cell, amounts: CellAmounts) -> Fraction:
        run, rows = self._run(occurrence), [row for row in occurrence if amounts[row,]]
        copies = run.copies // run.bursts
        risks = len({tuple(self._cell(key, row, term.span).folded for key in term.keys) or row for row in rows})
        if not term.keys or any(key in self._own_keys for key in term.keys):
            risks *= copies
        paid = term.payoff(copies * sum((amounts[row,] for row in rows), ZERO)) if risks >= term.least_risks else ZERO
        return paid * run.bursts if term.divisible else paid

    def _running(self, term: nodes.Running) -> CellAmounts:
        amounts, paid = self._known[term.input], {}
        for cells in self._in_turn(amounts, term.within):
            before, paid_before = ZERO, ZERO
            for cell in cells:
                times = self._run(cell).times
                after = before + times * amounts[cell]
                for point in term.payoff.breakpoints if times > 1 and term in self._read_singly else ():
                    if before < point < after:
                        raise _UnevenError(self._occurrence_of[cell[0]], (point - before) // amounts[cell])
                paid_after = term.payoff(after)
                paid[cell] = (paid_after - paid_before) / times
                before, paid_before = after, paid_after
        return paid

    def _ranks(self, places: CellAmounts, within: Grain) -> CellAmounts:
        """The places, counted through all the copies. Each run has the place of its first occurrence."""
        for cells in self._in_turn(places, within):
            place = 1
            for cell in sorted((cell for cell in cells if places[cell]), key=places.__getitem__):
                places[cell] = Fraction(place)
                place += self._run(cell).times
        return places
