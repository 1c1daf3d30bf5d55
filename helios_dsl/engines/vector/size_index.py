"""The amounts of a block that are above a threshold, so that a high layer reads only those.

`Scattered` is quick to make. `Stacked` costs more to make and far less to use, so it is kept with a
table that is used again. It holds losses only, never what a contract paid. Both add in the same order.

Where a trial is several years, what is called a trial here is one of those years.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.engines.vector import segments

Kernel = Callable[[Floats], Floats]

_STEPS_PER_DOUBLING = 4
# A column with fewer amounts is not worth a numpy call of its own.
_THINNEST_COLUMN = 256
_MOST_COLUMNS = 254


def threshold_for(attachment: float) -> float:
    """The attachment rounded down to a short list of values, so that near ones share an index."""
    step = math.floor(math.log2(attachment) * _STEPS_PER_DOUBLING - 1e-6)
    return 2.0 ** (step / _STEPS_PER_DOUBLING)


class Sparse(NamedTuple):
    """`size` amounts, which are 0 but in these rising places. Leaving a 0 out of a sum changes no bit of it."""

    amounts: Floats
    places: Integers
    size: int


def dense(values: Floats | Sparse) -> Floats:
    if not isinstance(values, Sparse):
        return values
    amounts = np.zeros(values.size)
    amounts[values.places] = values.amounts
    return amounts


class Scattered(NamedTuple):
    """Amounts in the block's order, each with its trial and its place among all the block's amounts."""

    amounts: Floats
    trial: Integers
    trials: int
    places: Integers

    def above(self, threshold: float) -> "Scattered":
        kept = np.flatnonzero(self.amounts > threshold)
        return Scattered(self.amounts.take(kept), self.trial.take(kept), self.trials, self.places.take(kept))

    def totals(self, paid: Floats, out: Floats | None = None) -> Floats:
        return segments.totals(self.trial, paid, self.trials)

    def running(self, paid: Floats, payoff: Kernel) -> Floats:
        """What each amount adds to a payoff of its trial's running total."""
        heads = segments.openings(self.trial)
        so_far = payoff(segments.running_totals(paid, heads))
        return _steps(so_far, heads, 0.0, np.empty(len(paid)))


class Stacked:
    """Every trial's first amount, then every second one, and so on, with the busiest trials first.

    Each of those columns is then added as one contiguous slice. The few amounts left follow, trial by trial.
    """

    def __init__(self, scattered: Scattered, *, is_kept: bool) -> None:
        amounts, trial, trials, _ = scattered
        counts = np.bincount(trial, minlength=trials)
        starts = np.cumsum(counts) - counts
        capped = np.minimum(counts, _MOST_COLUMNS)
        busiest_first = np.argsort((_MOST_COLUMNS - capped).astype(np.uint8), kind="stable")
        self._filled, *heights = (trials - np.cumsum(np.bincount(capped))).tolist()
        heights = [self._filled, *(height for height in heights if height >= _THINNEST_COLUMN)]
        ends = np.cumsum(heights).tolist()
        self._columns = [slice(end - height, end) for height, end in zip(heights, ends, strict=True)]
        self._rest = slice(ends[-1], len(amounts))
        # Trials with no amount all read the 0 that follows the others' totals.
        places = np.full(trials, self._filled)
        places[busiest_first[: self._filled]] = np.arange(self._filled)
        # Narrow places save room in an index that a table keeps, but `take` widens them each time.
        self._places = places.astype(np.min_scalar_type(self._filled)) if is_kept else places
        starts_in_order = starts[busiest_first]
        rest = np.flatnonzero(np.arange(len(trial)) - starts[trial] >= len(heights))
        self._places_of_rest = places[trial[rest]]
        columns = [starts_in_order[:height] + column for column, height in enumerate(heights)]
        self.amounts = amounts[np.concatenate([*columns, rest])]
        self.bytes = self.amounts.nbytes + self._places.nbytes + self._places_of_rest.nbytes

    def totals(self, paid: Floats, out: Floats | None = None) -> Floats:
        """From what each of `amounts` pays."""
        sums = np.empty(self._filled + 1)
        sums[:-1], sums[-1] = paid[: self._filled], 0.0
        for column in self._columns[1:]:
            tallest = sums[: column.stop - column.start]
            np.add(tallest, paid[column], out=tallest)
        if len(self._places_of_rest):
            np.add.at(sums, self._places_of_rest, paid[self._rest])
        return sums.take(self._places, mode="wrap", out=out)

    def running(self, paid: Floats, payoff: Kernel) -> Floats:
        first, last = self._columns[0], self._columns[-1]
        pairs = [
            (one, slice(before.start, before.start + one.stop - one.start)) for before, one in pairwise(self._columns)
        ]
        heads = segments.openings(self._places_of_rest)
        before_heads = last.start + self._places_of_rest[heads]
        so_far = np.empty(len(paid))
        so_far[first] = paid[first]
        for column, before in pairs:
            np.add(so_far[before], paid[column], out=so_far[column])
        rest = paid[self._rest].copy()
        rest[heads] += so_far[before_heads]
        so_far[self._rest] = segments.running_totals(rest, heads)
        due = payoff(so_far)
        steps = so_far
        steps[first] = due[first]
        for column, before in pairs:
            np.subtract(due[column], due[before], out=steps[column])
        _steps(due[self._rest], heads, due[before_heads], steps[self._rest])
        return steps


def _steps(so_far: Floats, heads: Integers, before_heads: Floats | float, out: Floats) -> Floats:
    np.subtract(so_far[1:], so_far[:-1], out=out[1:])
    out[heads] = so_far[heads] - before_heads
    return out
