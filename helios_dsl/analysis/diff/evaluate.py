"""Runs a year through both files on the reference engine, and says how they differ on it."""

from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.analysis.diff.budget import Budget
from helios_dsl.analysis.diff.pairing import PairedAmount
from helios_dsl.analysis.diff.proof import in_one_order
from helios_dsl.analysis.diff.years import common_period
from helios_dsl.clauses.checks import first_days
from helios_dsl.diagnostics import HeliosError
from helios_dsl.reference.engine import Reference
from helios_dsl.reference.year import arranged
from helios_dsl.terms.build import annual, combine, fixed
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import Combine, HourPeriods, Term, Total, walk
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.treaty import Row

# The faults that a contract's own terms cause on sound data. Any other means that the year cannot be read.
REFUSALS = ("negative-amount", "varying-column", "varying-index")
_BITS_PER_STEP = 1_000
# So few shared parts cost little to run, and their breakpoints help to find a plain year.
_FEW_PARTS = 8


class Evidence(IntEnum):
    """What a year shows, from the least telling to the most."""

    NOTHING = 0
    REFUSAL = 1
    CASH_FLOW = 2
    RECOVERY = 3


class Figure(NamedTuple):
    amount: PairedAmount
    old: Fraction
    new: Fraction


class YearDifference(NamedTuple):
    evidence: Evidence
    # The amounts that differ; or, where one file refuses the year, why.
    figures: tuple[Figure, ...] = ()
    old_refusal: str | None = None
    new_refusal: str | None = None


def evidence_of(amount: PairedAmount) -> Evidence:
    return Evidence.RECOVERY if amount.kind in ("recovery", "total") else Evidence.CASH_FLOW


class Evaluator:
    """Runs both files' amounts on a year: the `suspects`, which may differ, and the rest only if one does."""

    def __init__(
        self,
        amounts: Sequence[PairedAmount],
        suspects: Sequence[PairedAmount],
        periods: tuple[Period | None, Period | None],
    ) -> None:
        self._amounts = amounts
        self._one_order = periods[0] == periods[1] or (in_one_order(*periods) and not common_period(periods))
        self._suspects = suspects = list(map(_without_common_parts, suspects)) if self._one_order else suspects
        self.periods = periods
        self.all_terms = walk(term for amount in amounts for term in (amount.old, amount.new))
        self.sides = walk(amount.old for amount in suspects), walk(amount.new for amount in suspects)
        self.size = len({*self.sides[0], *self.sides[1]})
        self._hours_clauses = sum(isinstance(term, HourPeriods) for term in {*self.sides[0], *self.sides[1]})

    def engines(self, rows: Sequence[Row], budget: Budget) -> tuple[Reference, Reference]:
        """An engine for each file. One serves both where it can, so that shared terms are run once."""
        budget.spend((self.size + 4) * (len(rows) + 2))
        old = _engine(rows, self.periods[0])
        for occurrence in old.year.occurrences if self._hours_clauses else ():
            # The reference engine tries each hour of an event.
            hours = [24 * day.toordinal() + rows[i].time // 3600 for i in occurrence.rows if (day := rows[i].day)]
            budget.spend(self._hours_clauses * (max(hours, default=0) - min(hours, default=0)))
        return old, old if self._one_order else _engine(rows, self.periods[1])

    def finding(self, engines: tuple[Reference, Reference], budget: Budget) -> YearDifference:
        if len(engines[0].year.rows) != len(engines[1].year.rows):
            return YearDifference(Evidence.NOTHING)
        rows = len(engines[0].year.rows) + 2
        found, terms = _finding(self._suspects, engines), self.size
        if found.evidence:
            budget.spend((len(self.all_terms) - self.size) * rows)
            found, terms = _finding(self._amounts, engines), len(self.all_terms)
        # Arithmetic on long fractions takes time as the square of their length.
        budget.spend(terms * rows * (max(engine.bits for engine in engines) // _BITS_PER_STEP) ** 2)
        return found


def _engine(rows: Sequence[Row], period: Period | None) -> Reference:
    """An engine for one file. A file of several years reads no losses unless all are dated in its period."""
    if period is None or period.years == 1:
        rows = [row._replace(year=0) if row.year else row for row in rows]
    else:
        dated = list(zip(rows, first_days(rows), strict=True))
        is_within = all(period.start <= day <= period.end for _, day in dated)
        rows = [row._replace(year=period.year_of(day)) for row, day in dated] if is_within else []
    return Reference(arranged(rows, period))


def _without_common_parts(amount: PairedAmount) -> PairedAmount:
    """Two sums that differ by as much, without the parts that both have, so that the search reads only the change."""
    old, new = _parts(amount.old), _parts(amount.new)
    if (old & new).total() <= _FEW_PARTS:
        return amount
    old_term, new_term = (
        combine("+", [*map(annual, own.elements())] or [fixed(ZERO)]) for own in (old - new, new - old)
    )
    return amount._replace(old=old_term, new=new_term)


def _parts(root: Term) -> Counter[Term]:
    """Terms whose totals by trial add up to the root's. A sum that is met again is left whole."""
    parts, opened, stack = Counter[Term](), set(), [root]
    while stack:
        term = stack.pop()
        if term not in opened and (isinstance(term, Total) or (isinstance(term, Combine) and term.operator == "+")):
            opened.add(term)
            stack += reversed(term.inputs)
        else:
            parts[term] += 1
    return parts


def _finding(amounts: Sequence[PairedAmount], engines: tuple[Reference, Reference]) -> YearDifference:
    old = _run(engines[0], [amount.old for amount in amounts])
    new = _run(engines[1], [amount.new for amount in amounts])
    if isinstance(old, list) and isinstance(new, list):
        figures = tuple(Figure(*each) for each in zip(amounts, old, new, strict=True) if each[1] != each[2])
        evidence = max((evidence_of(figure.amount) for figure in figures), default=Evidence.NOTHING)
        return YearDifference(evidence, figures)
    if isinstance(old, str) and isinstance(new, list):
        return YearDifference(Evidence.REFUSAL, old_refusal=old)
    if isinstance(old, list) and isinstance(new, str):
        return YearDifference(Evidence.REFUSAL, new_refusal=new)
    return YearDifference(Evidence.NOTHING)


def _run(engine: Reference, terms: Sequence[Term]) -> list[Fraction] | str | None:
    """The totals, or the reason for a refusal, or None for a year that cannot be read."""
    try:
        return [engine.total(term) for term in terms]
    except HeliosError as fault:
        cause = fault.diagnostics[0]
        return cause.message if cause.code in REFUSALS else None
