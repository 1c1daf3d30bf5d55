"""The amounts of a block that are above a threshold, so that a high layer reads only those.

`Scattered` is quick to make. `Stacked` costs more to make and far less to total, so it is kept with a
table that is used again. It holds losses only, never what a contract paid.
"""

import math
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.engines.vector import segments

_STEPS_PER_DOUBLING = 4
# A column with fewer amounts is not worth a numpy call of its own.
_THINNEST_COLUMN = 256
_MOST_COLUMNS = 254


def threshold_for(attachment: float) -> float:
    """The attachment rounded down to a short ladder of values, so that near ones share an index."""
    if attachment <= 0:
        return 0.0
    step = math.floor(math.log2(attachment) * _STEPS_PER_DOUBLING)
    return min(2.0 ** (step / _STEPS_PER_DOUBLING), attachment)


class Scattered(NamedTuple):
    """Amounts in the block's order, each with its trial."""

    amounts: Floats
    trial: Integers
    trials: int

    def above(self, threshold: float) -> "Scattered":
        kept = np.flatnonzero(self.amounts > threshold)
        return Scattered(self.amounts.take(kept), self.trial.take(kept), self.trials)

    def totals(self, paid: Floats) -> Floats:
        return segments.totals(self.trial, paid, self.trials)


class Stacked:
    """Every trial's first amount, then every second one, and so on, with the busiest trials first.

    Each of those columns is then added to the totals as one contiguous slice, in each trial's own order.
    """

    def __init__(self, scattered: Scattered) -> None:
        amounts, trial, trials = scattered
        counts = np.bincount(trial, minlength=trials)
        starts = np.cumsum(counts) - counts
        capped = np.minimum(counts, _MOST_COLUMNS)
        busiest_first = np.argsort((_MOST_COLUMNS - capped).astype(np.uint8), kind="stable")
        heights = (trials - np.cumsum(np.bincount(capped)))[:-1].tolist()
        self._filled = heights[0] if heights else 0
        self._heights = heights[:1] + [height for height in heights[1:] if height >= _THINNEST_COLUMN]
        # Trials with no amount all read the 0 that follows the others' totals.
        places = np.full(trials, self._filled)
        places[busiest_first[: self._filled]] = np.arange(self._filled)
        self._places = places.astype(np.min_scalar_type(self._filled))
        starts_in_order = starts[busiest_first]
        rest = np.flatnonzero(np.arange(len(trial)) - starts[trial] >= len(self._heights))
        self._places_of_rest = places[trial[rest]]
        columns = [starts_in_order[:height] + column for column, height in enumerate(self._heights)]
        self.amounts = amounts[np.concatenate([*columns, rest])]
        self.bytes = self.amounts.nbytes + self._places.nbytes + self._places_of_rest.nbytes

    def totals(self, paid: Floats) -> Floats:
        """From what each of `amounts` pays."""
        sums = np.empty(self._filled + 1)
        sums[:-1], sums[-1] = paid[: self._filled], 0.0
        start = self._filled
        for height in self._heights[1:]:
            column = sums[:height]
            np.add(column, paid[start : start + height], out=column)
            start += height
        if start < len(paid):
            np.add.at(sums, self._places_of_rest, paid[start:])
        return sums.take(self._places, mode="wrap")
