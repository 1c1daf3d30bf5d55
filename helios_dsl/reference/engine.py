"""What each node means.

A term's value in a trial is a dict from cells to amounts. A cell is the tuple of rows that one amount
stands for: a row, an occurrence, a key's rows, a year, or the whole trial. In a trial of several years each year
also has a negative number of its own, so that years with no rows can be told apart.
"""

from bisect import bisect_left
from collections.abc import Hashable, Iterable, Sequence
from datetime import date
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple, assert_never

from helios_dsl import limits
from helios_dsl.diagnostics import Span
from helios_dsl.reference.year import Year
from helios_dsl.terms import faults, nodes, predicates
from helios_dsl.terms.calendar import COMMON_YEAR, Period, calendar_year, month_day, time_left
from helios_dsl.terms.nodes import TRIAL, YEAR, Grain, Resolution, Term, fold
from helios_dsl.terms.payoff import ZERO, Payoff
from helios_dsl.terms.predicates import COMPARISONS, Predicate, Value

Cell = tuple[int, ...]
CellAmounts = dict[Cell, Fraction]
# Whether a condition holds or, where that hangs on a cell that is no number or date, the test that reads it.
_Verdict = bool | predicates.Compare | predicates.ColumnDates


class Reference:
    """The amounts of any term in one trial."""

    def __init__(self, year: Year) -> None:
        self.year = year
        self._occurrence_of = {row: index for index, each in enumerate(year.occurrences) for row in each.rows}
        self._cells: dict[Grain, list[Cell]] = {}
        self._known: dict[Term, CellAmounts] = {}
        # The length of the longest pro rata rate so far, which says how slow the arithmetic has become.
        self.bits = 0

    def amounts(self, root: Term) -> CellAmounts:
        """A term's amount in each cell. At risk or occurrence resolution they are in time order."""
        return fold(root, self._meaning, self._known)

    def total(self, term: Term) -> Fraction:
        return sum(self.amounts(term).values(), ZERO)

    def _meaning(self, term: Term, inputs: list[CellAmounts]) -> CellAmounts:
        x = inputs[0] if inputs else {}
        match term:
            case nodes.Subject(column=column):
                if column is None:
                    return {cell: self.year.rows[cell[0]].loss for cell in self._cells_of(term.grain)}
                return {cell: self._column_amount(column, cell, term) for cell in self._cells_of(term.grain)}
            case nodes.Gate(operator=operator, number=number):
                return {c: x[c] if COMPARISONS[operator](inputs[1][c], number) else ZERO for c in x}
            case nodes.Select(condition=predicate):
                return {cell: x[cell] if self._selected(predicate, cell, x[cell], term) else ZERO for cell in x}
            case nodes.Map():
                return {cell: term.payoff(amount) for cell, amount in x.items()}
            case nodes.Weigh():
                return {cell: amount and amount * self._factor(term, cell) for cell, amount in x.items()}
            case nodes.Combine():
                return {cell: _combined(term, [each[cell] for each in inputs]) for cell in x}
            case nodes.Total():
                self._require_keys(x, term.to.keys, term)
                return self._totals(x, term.to, term.span)
            case nodes.Running():
                paid = {}
                for cells in self._in_turn(x, term.within):
                    before = ZERO
                    for cell in cells:
                        paid[cell] = term.payoff(before + x[cell]) - term.payoff(before)
                        before += x[cell]
                return paid
            case nodes.Rank():
                places = dict.fromkeys(x, ZERO)
                for cells in self._in_turn(x, term.within):
                    above = [cell for cell in cells if x[cell] > 0]
                    ranked = sorted(above, key=lambda cell: -x[cell]) if term.by == "size" else above
                    places |= {cell: Fraction(place) for place, cell in enumerate(ranked, 1)}
                return places
            case nodes.Prorate():
                _, part, whole = inputs
                return self._short({c: whole[c] and x[c] * part[c] / whole[c] for c in x}, term)
            case nodes.HourPeriods():
                self._require_keys(x, term.keys, term)
                return {cell: self._periods(term, cell, x) for cell in self._cells_of(term.grain)}
            case nodes.AfterDeficit():
                left, deficit = {}, term.opening
                for cell, profit in x.items():
                    left[cell] = max(profit - deficit, ZERO)
                    deficit = max(deficit - profit, ZERO) if term.carried else ZERO
                return left
            case nodes.Spread():
                basis = inputs[1]
                wholes = self._totals(basis, term.input.grain, term.span)
                rates = self._short({cell: wholes[cell] and x[cell] / wholes[cell] for cell in x}, term)
                rate = {row: rates[cell] for cell in x for row in cell}
                return {cell: amount * rate[cell[0]] for cell, amount in basis.items()}
            case nodes.Guard():
                if (least := min(x.values(), default=ZERO)) < 0:
                    raise faults.negative_amount(term, float(least), self.year.name)
                return x
        assert_never(term)

    def _short(self, amounts: CellAmounts, term: Term) -> CellAmounts:
        """The amounts, if their digits are within the limit."""
        bits = max((each.denominator.bit_length() for each in amounts.values()), default=0)
        self.bits = max(self.bits, bits)
        if bits > limits.EXACT_BITS:
            raise faults.too_many_digits(self.year.name, term.span)
        return amounts

    def _cells_of(self, grain: Grain, span: Span | None = None) -> list[Cell]:
        if grain not in self._cells:
            years = range(self.year.years)
            groups: dict[Hashable, list[int]] = {(0,): []} if grain == TRIAL else {}
            groups |= {(year,): [] for year in years if grain == YEAR}
            for row in self._occurrence_of:
                keys = (self._cell(key, row, span).folded for key in grain.keys)
                groups.setdefault((self._owner(grain.resolution, row), *keys), []).append(row)
            for year in years if len(years) > 1 and grain in (YEAR, TRIAL) else ():
                groups[(self._owner(grain.resolution, -1 - year),)].append(-1 - year)
            self._cells[grain] = [tuple(rows) for rows in groups.values()]
        return self._cells[grain]

    def _owner(self, resolution: Resolution, row: int) -> int:
        """What a row has in common with the others of its cell."""
        match resolution:
            case Resolution.RISK:
                return row
            case Resolution.OCCURRENCE:
                return self._occurrence_of[row]
            case Resolution.YEAR:
                return -1 - row if row < 0 else self.year.occurrences[self._occurrence_of[row]].year
            case Resolution.TRIAL:
                return 0
        assert_never(resolution)

    def _in_turn(self, cells: Iterable[Cell], within: Grain) -> list[list[Cell]]:
        """The cells of each year, or of the whole trial, in time order."""
        return [list(run) for _, run in groupby(cells, lambda cell: self._owner(within.resolution, cell[0]))]

    def _require_keys(self, amounts: CellAmounts, keys: Iterable[str], term: Term) -> None:
        for key in keys:
            for cell, amount in amounts.items():
                if not self._value(key, cell, term).text.strip() and amount:
                    raise faults.bad_cell(key, "", self.year.place(cell[0]), faults.KEY, term.span)

    def _periods(self, term: nodes.HourPeriods, occurrence: Cell, amounts: CellAmounts) -> Fraction:
        rows = [row for row in occurrence if amounts[row,]]
        losses = []
        for row in rows:
            day, time = self.year.rows[row].day, self.year.rows[row].time
            if day is None and len(rows) > 1:
                raise faults.missing_dates(self.year.name, term.span)
            risk = tuple(self._cell(key, row, term.span).folded for key in term.keys) or row
            losses.append(_TimedLoss(24 * day.toordinal() + time // 3600 if day else 0, amounts[row,], risk))
        return _best_periods(term, losses)

    def _totals(self, fine: CellAmounts, grain: Grain, span: Span | None) -> CellAmounts:
        by_first_row = {cell[0]: amount for cell, amount in fine.items() if amount}
        return {
            cell: sum((by_first_row[row] for row in cell if row in by_first_row), ZERO)
            for cell in self._cells_of(grain, span)
        }

    def _cell(self, column: str, row: int, span: Span | None) -> Value:
        cells = self.year.rows[row].cells
        if column not in cells:
            raise faults.missing_column(column, cells, self.year.name, span)
        return cells[column]

    def _value(self, column: str, cell: Cell, term: Term) -> Value:
        """A column's one value for all the rows of a cell."""
        first = self._cell(column, cell[0], term.span)
        for row in cell[1:]:
            if not first.matches(self._cell(column, row, term.span)):
                if keys := term.inputs and term.inputs[0].grain.keys:
                    raise faults.differs_in_key(column, keys, self.year.place(row), term.span)
                index = isinstance(term, nodes.Subject)
                raise faults.differs_in_occurrence(column, self.year.place(row), term.span, index=index)
        return first

    def _number(self, column: str, cell: Cell, term: Term, wanted: faults.Wanted) -> Fraction:
        text, number = self._value(column, cell, term)
        if number is None or not wanted.allows(number):
            raise faults.bad_cell(column, text, self.year.place(cell[0]), wanted, term.span)
        return number

    def _column_amount(self, column: str, cell: Cell, term: nodes.Subject) -> Fraction:
        if term.expenses and not self._value(column, cell, term).text.strip():
            return ZERO
        return self._number(column, cell, term, faults.AMOUNT)

    def _as_if(self, cell: Cell, period: Period, term: Term) -> date:
        return period.as_if(month_day(self._day(cell, term)), self._owner(Resolution.YEAR, cell[0]))

    def _day(self, cell: Cell, term: Term) -> date:
        day = self.year.occurrences[self._occurrence_of[cell[0]]].day
        if day is None:
            raise faults.missing_dates(self.year.name, term.span)
        return day

    def _factor(self, term: nodes.Weigh, cell: Cell) -> Fraction:
        match factor := term.factor:
            case nodes.TimeLeft():
                day = self._day(cell, term)
                own_year = calendar_year(day.year) if self.year.real_dates else COMMON_YEAR
                year = self._owner(Resolution.YEAR, cell[0])
                return time_left(month_day(day), factor.period or own_year, year, factor.own_dates)
            case nodes.ColumnShare():
                return self._number(factor.column, cell, term, faults.PART)
            case nodes.SurplusShare():
                insured = self._number(factor.column, cell, term, faults.AMOUNT)
                return insured and Payoff.layer(factor.capacity, factor.retention)(insured) / insured
            case nodes.Deflator(base=base):
                index = self._number(factor.column, cell, term, faults.INDEX)
                return factor.at(
                    index / (self._number(base, cell, term, faults.INDEX) if isinstance(base, str) else base)
                )
            case nodes.ColumnAmount():
                return self._number(factor.column, cell, term, faults.AMOUNT)
        assert_never(factor)

    def _selected(self, predicate: Predicate, cell: Cell, amount: Fraction, term: Term) -> bool:
        if term.grain.keys and not amount:
            # Rows with no amount may have no key, and so have nothing in common.
            return False
        verdict = self._verdict(predicate, cell, term)
        if not isinstance(verdict, bool) and amount:
            text = self._value(verdict.column, cell, term).text
            wanted = faults.NUMBER if isinstance(verdict, predicates.Compare) else faults.DATE
            raise faults.bad_cell(verdict.column, text, self.year.place(cell[0]), wanted, term.span)
        return verdict is True

    def _verdict(self, predicate: Predicate, cell: Cell, term: Term) -> _Verdict:
        match predicate:
            case predicates.Not():
                verdict = self._verdict(predicate.operand, cell, term)
                return not verdict if isinstance(verdict, bool) else verdict
            case predicates.AllOf() | predicates.AnyOf():
                verdicts = [self._verdict(operand, cell, term) for operand in predicate.operands]
                decisive = isinstance(predicate, predicates.AnyOf)
                unknown = (verdict for verdict in verdicts if not isinstance(verdict, bool))
                return decisive if decisive in verdicts else next(unknown, not decisive)
            case predicates.OneOf():
                return any(map(self._value(predicate.column, cell, term).matches, predicate.values))
            case predicates.Compare():
                number = self._value(predicate.column, cell, term).number
                return predicate if number is None else COMPARISONS[predicate.operator](number, predicate.number)
            case predicates.Season():
                return predicate.holds(month_day(self._day(cell, term)))
            case predicates.ColumnDates(moves_into=period):
                moves = self._as_if(cell, period, term).year - self._day(cell, term).year if period else 0
                holds = predicate.holds(self._value(predicate.column, cell, term), moves * self.year.real_dates)
                return predicate if holds is None else holds
            case predicates.Dates():
                day = self._day(cell, term)
                if predicate.as_if or not self.year.real_dates:
                    if predicate.period is None:
                        raise faults.unreal_dates(self.year.name, term.span)
                    day = self._as_if(cell, predicate.period, term)
                return predicate.first <= day <= predicate.last
        assert_never(predicate)


def _combined(term: nodes.Combine, amounts: Iterable[Fraction]) -> Fraction:
    first, *others = amounts
    match term.operator:
        case "min" | "max":
            return (min if term.operator == "min" else max)(first, *others)
        case "+" | "-":
            return first + sum(others) if term.operator == "+" else first - sum(others)
    assert_never(term.operator)


def largest(reference: Reference, term: Term) -> Fraction:
    """The trial's largest occurrence of an amount that is finer than the trial."""
    assert term.resolution <= Resolution.OCCURRENCE
    occurrences = nodes.Total(term, Grain(Resolution.OCCURRENCE))
    return max(reference.amounts(occurrences).values(), default=ZERO)


class _TimedLoss(NamedTuple):
    hour: int
    amount: Fraction
    risk: Hashable


def _best_periods(clause: nodes.HourPeriods, losses: Sequence[_TimedLoss]) -> Fraction:
    """What an hours clause pays on an occurrence's losses above 0, by trying each hour that could start a period."""
    if not losses:
        return ZERO
    losses = sorted(losses, key=lambda loss: loss.hour)
    hours = [loss.hour for loss in losses]
    paid: dict[tuple[int, int], Fraction] = {}
    # The most that periods from each hour on can pay.
    best: dict[int, Fraction] = {}
    for start in range(hours[-1], hours[0] - 1, -1):
        rows = bisect_left(hours, start), bisect_left(hours, start + clause.hours)
        if rows not in paid:
            inside = losses[slice(*rows)]
            is_met = len({loss.risk for loss in inside}) >= clause.least_risks
            paid[rows] = clause.payoff(sum((loss.amount for loss in inside), ZERO)) if is_met else ZERO
        later = best.get(start + clause.hours, ZERO) if clause.divisible else ZERO
        best[start] = max(best.get(start + 1, ZERO), paid[rows] + later)
    return best[hours[0]]
