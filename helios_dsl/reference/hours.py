"""What an hours clause pays on one occurrence, by trying each hour on which a period could start."""

from bisect import bisect_left
from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.terms.nodes import HourPeriods
from helios_dsl.terms.payoff import ZERO


class TimedLoss(NamedTuple):
    hour: int
    amount: Fraction
    risk: Hashable


def best_periods(clause: HourPeriods, losses: Sequence[TimedLoss]) -> Fraction:
    """The losses are those above 0."""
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
