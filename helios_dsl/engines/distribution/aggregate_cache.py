"""A model's claims in cells, and the yearly totals that have been made of them."""

from collections.abc import Hashable
from threading import Lock

import numpy as np

from helios_dsl.engines.distribution.cells import ClaimCell, ClaimCells, Kinds, Question
from helios_dsl.engines.distribution.claims import ClaimLaw
from helios_dsl.engines.distribution.normal_form import Base, Claimwise, NormalForm, based, is_nothing, times
from helios_dsl.engines.distribution.payoffs import NOTHING, indicator
from helios_dsl.engines.distribution.reach import OutOfReach
from helios_dsl.engines.distribution.total import CompoundSource, YearlyTotal
from helios_dsl.models.counts import Counts
from helios_dsl.models.model import LossModel
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.payoff import ONE, ZERO, Payoff

_KEPT_TOTALS = 24


class AggregateCache:
    def __init__(self, cells: ClaimCells, method: str) -> None:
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
        """The total of the first so many days of the contract year."""
        streams = []
        for counts, weights in self.streams(days):
            parts = [(x, self.cells.all[at].sizes, amounts[at]) for at, x in weights.items() if amounts[at] != NOTHING]
            streams += [CompoundSource(counts, ClaimLaw(parts))] if parts else []
        return YearlyTotal(streams, self.method)

    def streams(self, days: float | None = None) -> list[tuple[Counts, dict[int, float]]]:
        """Independent counts, one for each pool of sources, each with the chance that its claim is of each cell."""
        pools = self.cells.kinds.model.pools
        shares = {source: (pool, share) for pool, own in enumerate(pools) for source, share in own.shares.items()}
        passed = None if days is None else np.clip(days - np.arange(self.cells.days), 0, 1)
        parts: dict[int, dict[int, float]] = {}
        for place, cell in enumerate(self.cells.all):
            if time := cell.time if passed is None else float(passed @ cell.days):
                pool, share = shares[cell.source]
                parts.setdefault(pool, {})[place] = cell.share * time * share
        return [(pools[pool].counts, own) for pool, own in parts.items()]

    def nonnegative(self, amounts: Claimwise) -> Claimwise | None:
        """Never-negative amounts that equal these on every claim that can happen; None if one can pay below 0."""
        found = []
        for cell, payoff in zip(self.cells.all, amounts, strict=True):
            if not payoff.is_nonnegative:
                if can_pay(cell, indicator(payoff, "<", ZERO)):
                    return None
                payoff = payoff.greater(NOTHING)
            found.append(payoff)
        return tuple(found)

    def single(self, normal: NormalForm) -> tuple[Base, Payoff] | None:
        """The normal form as a payoff of one yearly total, if it is that."""
        curved = list(normal.curved.items())
        if len(curved) > 1 or (curved and curved[0][0].timed):
            return None
        if curved and is_nothing(normal.linear):
            base, payoff = curved[0]
            return base, payoff + Payoff.constant(normal.constant) if normal.constant else payoff
        for sign in (ONE, -ONE):
            if (amounts := self.nonnegative(times(normal.linear, sign))) is not None:
                base, share = based(amounts)
                line = Payoff.linear(ZERO if is_nothing(amounts) else sign * share, normal.constant)
                if not curved:
                    return base, line
                return (base, curved[0][1] + line) if base == curved[0][0] else None
        return None


def can_pay(cell: ClaimCell, payoff: Payoff) -> bool:
    return ClaimLaw([(1.0, cell.sizes, payoff)]).paying > 0


def joint(normal: NormalForm) -> OutOfReach:
    """The refusal for a normal form that is not `single`, and so has no law here."""
    if any(base.timed for base in normal.curved):
        return OutOfReach("it depends on when in the year the claims fall")
    if normal.curved:
        return OutOfReach("it needs the joint distribution of several yearly totals")
    return OutOfReach("some claims add to it and others take from it")


class SharedLaws:
    """Lets the evaluations of many treaties on one model share their laws, and one fine grid."""

    def __init__(self) -> None:
        self._kinds: dict[LossModel, Kinds] = {}
        self._aggregates: dict[Hashable, AggregateCache] = {}

    def kinds(self, model: LossModel) -> Kinds:
        if model not in self._kinds:
            self._kinds[model] = Kinds(model)
        return self._kinds[model]

    def aggregates(
        self, model: LossModel, period: Period | None, questions: frozenset[Question], method: str
    ) -> AggregateCache:
        key = model, period, questions, method
        if key not in self._aggregates:
            self._aggregates[key] = AggregateCache(ClaimCells(self.kinds(model), period, questions), method)
        return self._aggregates[key]
