"""What each node means.

A term's value in a trial is a dict from cells to amounts. A cell is the tuple of rows that one amount
stands for: a row, an occurrence, a key's rows, or the whole trial.
"""

from collections.abc import Hashable, Iterable
from datetime import date
from fractions import Fraction
from typing import assert_never

from helios_dsl import limits
from helios_dsl.diagnostics import Span
from helios_dsl.reference.year import Year
from helios_dsl.terms import faults, nodes
from helios_dsl.terms.calendar import COMMON_YEAR, calendar_year, month_day, time_left
from helios_dsl.terms.nodes import TRIAL, Grain, Resolution, Term, fold
from helios_dsl.terms.payoff import ZERO, Payoff
from helios_dsl.terms.predicates import COMPARISONS, AllOf, AnyOf, Compare, Not, OneOf, Predicate, Season, Value

Cell = tuple[int, ...]
Amounts = dict[Cell, Fraction]


class Reference:
    """The amounts of any term in one trial."""

    def __init__(self, year: Year) -> None:
        self.year = year
        self._occurrence_of = {row: index for index, each in enumerate(year.occurrences) for row in each.rows}
        self._cells: dict[Grain, list[Cell]] = {}
        self._known: dict[Term, Amounts] = {}
        # The length of the longest pro rata rate so far, which says how slow the arithmetic has become.
        self.bits = 0

    def amounts(self, root: Term) -> Amounts:
        """In time order, for a term at risk or occurrence resolution."""
        return fold(root, self._meaning, self._known)

    def total(self, term: Term) -> Fraction:
        return sum(self.amounts(term).values(), ZERO)

    def _meaning(self, term: Term, inputs: list[Amounts]) -> Amounts:
        x = inputs[0] if inputs else {}
        match term:
            case nodes.Subject(column=column):
                if column is None:
                    return {cell: self.year.rows[cell[0]].loss for cell in self._cells_of(term.grain)}
                return {cell: self._number(column, cell, term, faults.AMOUNT) for cell in self._cells_of(term.grain)}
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
                for cell, amount in x.items():
                    for key in term.to.keys:
                        if not self._value(key, cell, term).text.strip() and amount:
                            raise faults.bad_cell(key, "", self.year.place(cell[0]), faults.KEY, term.span)
                return self._totals(x, term.to, term.span)
            case nodes.Running():
                paid, before = {}, ZERO
                for cell, amount in x.items():
                    paid[cell] = term.payoff(before + amount) - term.payoff(before)
                    before += amount
                return paid
            case nodes.Rank():
                above = [cell for cell in x if x[cell] > 0]
                ranked = sorted(above, key=lambda cell: -x[cell]) if term.by == "size" else above
                return dict.fromkeys(x, ZERO) | {cell: Fraction(place) for place, cell in enumerate(ranked, 1)}
            case nodes.Spread():
                basis = inputs[1]
                wholes = self._totals(basis, term.input.grain, term.span)
                rate = {row: wholes[cell] and x[cell] / wholes[cell] for cell in x for row in cell}
                bits = max((each.denominator.bit_length() for each in rate.values()), default=0)
                self.bits = max(self.bits, bits)
                if bits > limits.EXACT_BITS:
                    raise faults.too_many_digits(self.year.name, term.span)
                return {cell: amount * rate[cell[0]] for cell, amount in basis.items()}
            case nodes.Guard():
                if (least := min(x.values(), default=ZERO)) < 0:
                    raise faults.negative_amount(term, float(least), self.year.name)
                return x
        assert_never(term)

    def _cells_of(self, grain: Grain, span: Span | None = None) -> list[Cell]:
        if grain not in self._cells:
            groups: dict[Hashable, list[int]] = {(0,): []} if grain == TRIAL else {}
            for row, occurrence in self._occurrence_of.items():
                keys = (self._cell(key, row, span).folded for key in grain.keys)
                groups.setdefault((_owner(grain.resolution, row, occurrence), *keys), []).append(row)
            self._cells[grain] = [tuple(rows) for rows in groups.values()]
        return self._cells[grain]

    def _totals(self, fine: Amounts, grain: Grain, span: Span | None) -> Amounts:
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
                index = isinstance(term, nodes.Subject)
                raise faults.differs_in_occurrence(column, self.year.place(row), term.span, index=index)
        return first

    def _number(self, column: str, cell: Cell, term: Term, wanted: str) -> Fraction:
        text, number = self._value(column, cell, term)
        if number is None or number < 0 or (wanted == faults.PART and number > 1):
            raise faults.bad_cell(column, text, self.year.place(cell[0]), wanted, term.span)
        return number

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
                return time_left(month_day(day), factor.period or own_year)
            case nodes.ColumnShare():
                return self._number(factor.column, cell, term, faults.PART)
            case nodes.SurplusShare():
                insured = self._number(factor.column, cell, term, faults.AMOUNT)
                return insured and Payoff.layer(factor.capacity, factor.retention)(insured) / insured
        assert_never(factor)

    def _selected(self, predicate: Predicate, cell: Cell, amount: Fraction, term: Term) -> bool:
        verdict = self._verdict(predicate, cell, term)
        if isinstance(verdict, Compare) and amount:
            text = self._value(verdict.column, cell, term).text
            raise faults.bad_cell(verdict.column, text, self.year.place(cell[0]), faults.NUMBER, term.span)
        return verdict is True

    def _verdict(self, predicate: Predicate, cell: Cell, term: Term) -> bool | Compare:
        """True or False; or, where the answer hangs on a cell that is no number, the test that reads it."""
        match predicate:
            case Not():
                verdict = self._verdict(predicate.operand, cell, term)
                return not verdict if isinstance(verdict, bool) else verdict
            case AllOf() | AnyOf():
                verdicts = [self._verdict(operand, cell, term) for operand in predicate.operands]
                decisive = isinstance(predicate, AnyOf)
                unknown = (verdict for verdict in verdicts if isinstance(verdict, Compare))
                return decisive if decisive in verdicts else next(unknown, not decisive)
            case OneOf():
                return any(map(self._value(predicate.column, cell, term).matches, predicate.values))
            case Compare():
                number = self._value(predicate.column, cell, term).number
                return predicate if number is None else COMPARISONS[predicate.operator](number, predicate.number)
            case Season():
                return predicate.holds(month_day(self._day(cell, term)))
        day = self._day(cell, term)
        if not self.year.real_dates:
            if predicate.period is None:
                raise faults.unreal_dates(self.year.name, term.span)
            day = predicate.period.as_if(month_day(day))
        return predicate.first <= day <= predicate.last


def _owner(resolution: Resolution, row: int, occurrence: int) -> int:
    """What a row has in common with the others of its cell."""
    match resolution:
        case Resolution.RISK:
            return row
        case Resolution.OCCURRENCE:
            return occurrence
        case Resolution.TRIAL:
            return 0
    assert_never(resolution)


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
    assert term.resolution < Resolution.TRIAL
    occurrences = nodes.Total(term, Grain(Resolution.OCCURRENCE))
    return max(reference.amounts(occurrences).values(), default=ZERO)
