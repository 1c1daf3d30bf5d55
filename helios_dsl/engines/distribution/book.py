"""A model's claims in cells, and the yearly totals that have been made of them."""

from collections.abc import Hashable
from threading import Lock

import numpy as np

from helios_dsl.engines.distribution.blend import Base, Blend, Claimwise, based, is_nothing, times
from helios_dsl.engines.distribution.cells import Cell, Cells, Kinds, Question
from helios_dsl.engines.distribution.claims import ClaimLaw
from helios_dsl.engines.distribution.payoffs import NOTHING, indicator
from helios_dsl.engines.distribution.reach import OutOfReach
from helios_dsl.engines.distribution.total import Stream, YearlyTotal
from helios_dsl.models.counts import Poisson
from helios_dsl.models.model import LossModel
from helios_dsl.models.sizes import Sizes
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.payoff import ONE, ZERO, Payoff

_KEPT_TOTALS = 24


class Book:
    def __init__(self, cells: Cells, method: str) -> None:
        self.cells = cells
        self.method = method
        self._totals: dict[Claimwise, YearlyTotal] = {}
        self._lock = Lock()

    def total(self, amounts: Claimwise) -> YearlyTotal:
        with self._lock:
            # Putting it back last makes the first the one that has waited longest.
            known = self._totals.pop(amounts, None)
            total = self._totals[amounts] = known or self.total_until(amounts, None)
            if len(self._totals) > _KEPT_TOTALS:
                del self._totals[next(iter(self._totals))]
        return total

    def total_until(self, amounts: Claimwise, days: float | None) -> YearlyTotal:
        """Of the first so many days of the contract year. The Poisson sources become one."""
        sources = self.cells.kinds.model.sources
        rate = sum(source.counts.mean for source in sources if isinstance(source.counts, Poisson))
        passed = None if days is None else np.clip(days - np.arange(self.cells.days), 0, 1)
        parts: dict[int | None, list[tuple[float, Sizes, Payoff]]] = {}
        for cell, payoff in zip(self.cells.all, amounts, strict=True):
            time = np.count_nonzero(cell.days) if passed is None else passed[cell.days].sum()
            weight, counts = cell.share * float(time) / self.cells.days, sources[cell.source].counts
            if weight and payoff != NOTHING:
                pooled = isinstance(counts, Poisson)
                part = weight * (counts.mean / rate if pooled else 1), cell.sizes, payoff
                parts.setdefault(None if pooled else cell.source, []).append(part)
        streams = (
            Stream(Poisson(rate) if source is None else sources[source].counts, ClaimLaw(own))
            for source, own in parts.items()
        )
        return YearlyTotal(streams, self.method)

    def nonnegative(self, amounts: Claimwise) -> Claimwise | None:
        """The same on every claim that can happen, and never negative; None if a claim can pay less than 0."""
        found = []
        for cell, payoff in zip(self.cells.all, amounts, strict=True):
            if not payoff.is_nonnegative:
                if can_pay(cell, indicator(payoff, "<", ZERO)):
                    return None
                payoff = payoff.greater(NOTHING)
            found.append(payoff)
        return tuple(found)

    def single(self, blend: Blend) -> tuple[Base, Payoff] | None:
        """As a payoff of one yearly total, if it is that."""
        curved = list(blend.curved.items())
        if len(curved) > 1 or (curved and curved[0][0].timed):
            return None
        if curved and is_nothing(blend.linear):
            base, payoff = curved[0]
            return base, payoff + Payoff.constant(blend.constant) if blend.constant else payoff
        for sign in (ONE, -ONE):
            if (amounts := self.nonnegative(times(blend.linear, sign))) is not None:
                base, share = based(amounts)
                line = Payoff.linear(ZERO if is_nothing(amounts) else sign * share, blend.constant)
                if not curved:
                    return base, line
                return (base, curved[0][1] + line) if base == curved[0][0] else None
        return None


def can_pay(cell: Cell, payoff: Payoff) -> bool:
    return ClaimLaw([(1.0, cell.sizes, payoff)]).paying > 0


def joint(blend: Blend) -> OutOfReach:
    """Why a blend that is not `single` has no law here."""
    if any(base.timed for base in blend.curved):
        return OutOfReach("it depends on when in the year the claims fall")
    if blend.curved:
        return OutOfReach("it needs the joint law of several yearly totals")
    return OutOfReach("some claims add to it and others take from it")


class SharedLaws:
    """Lets the evaluations of many treaties on one model share their laws, and one fine grid."""

    def __init__(self) -> None:
        self._kinds: dict[LossModel, Kinds] = {}
        self._books: dict[Hashable, Book] = {}

    def kinds(self, model: LossModel) -> Kinds:
        if model not in self._kinds:
            self._kinds[model] = Kinds(model)
        return self._kinds[model]

    def book(self, model: LossModel, period: Period | None, questions: frozenset[Question], method: str) -> Book:
        key = model, period, questions, method
        if key not in self._books:
            self._books[key] = Book(Cells(self.kinds(model), period, questions), method)
        return self._books[key]
