"""Runs a year through both files on the reference engine, and says how they differ on it."""

from collections.abc import Sequence
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.analysis.diff.budget import Budget
from helios_dsl.analysis.diff.pairing import PairedAmount
from helios_dsl.diagnostics import HeliosError
from helios_dsl.reference.engine import Reference
from helios_dsl.reference.year import arranged
from helios_dsl.terms.calendar import Period, inception
from helios_dsl.terms.nodes import Term, walk
from helios_dsl.terms.treaty import Row

# The faults that a contract's own terms cause on sound data. Any other means that the year cannot be read.
REFUSALS = ("negative-amount", "varying-column", "varying-index")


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
    """`suspects` are the amounts that may differ. The others are run only when one of those does."""

    def __init__(
        self,
        amounts: Sequence[PairedAmount],
        suspects: Sequence[PairedAmount],
        periods: tuple[Period | None, Period | None],
    ) -> None:
        self._amounts = amounts
        self._suspects = suspects
        self.periods = periods
        self.all_terms = walk(term for amount in amounts for term in (amount.old, amount.new))
        self.sides = walk(amount.old for amount in suspects), walk(amount.new for amount in suspects)
        self._size = len({*self.sides[0], *self.sides[1]})

    def engines(self, rows: Sequence[Row], budget: Budget) -> tuple[Reference, Reference]:
        """One engine serves both where it can, so that the terms that they share are run once."""
        budget.spend((self._size + 4) * (len(rows) + 2))
        old = Reference(arranged(rows, self.periods[0]))
        one_order = inception(self.periods[0]) == inception(self.periods[1])
        return old, old if one_order else Reference(arranged(rows, self.periods[1]))

    def finding(self, engines: tuple[Reference, Reference], budget: Budget) -> YearDifference:
        if not _finding(self._suspects, engines).evidence:
            return YearDifference(Evidence.NOTHING)
        budget.spend((len(self.all_terms) - self._size) * (len(engines[0].year.rows) + 2))
        return _finding(self._amounts, engines)


def _finding(amounts: Sequence[PairedAmount], engines: tuple[Reference, Reference]) -> YearDifference:
    old = _run(engines[0], [amount.old for amount in amounts])
    new = _run(engines[1], [amount.new for amount in amounts])
    if isinstance(old, list) and isinstance(new, list):
        figures = tuple(Figure(*each) for each in zip(amounts, old, new, strict=True) if each[1] != each[2])
        return YearDifference(
            max((evidence_of(figure.amount) for figure in figures), default=Evidence.NOTHING), figures
        )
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
