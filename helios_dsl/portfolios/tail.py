"""The book's TVaR, shared among its holdings and without each of them. Both read only the book's worst trials."""

from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.portfolios.sparse import SparseSeries
from helios_dsl.pricing.breakdown import Tail
from helios_dsl.results.outcome import Outcome
from helios_dsl.results.sample import Sample


class _Worst(NamedTuple):
    """Some of the book's worst trials."""

    trials: Integers
    totals: Floats
    # Each trial's place among them. All other trials have the place after the last.
    places: Integers
    # The largest total of the others.
    rest: float

    def of(self, holding: SparseSeries) -> Floats:
        if holding.places is None:
            return holding.amounts.take(self.trials)
        amounts = np.full(len(self.trials) + 1, holding.usual)
        amounts[self.places.take(holding.places)] = holding.amounts
        return amounts[:-1]


class BookTail:
    """The book beyond one level. `gross` is all its subject losses by trial, from which rounding residue comes."""

    def __init__(self, book: Outcome, level: float, gross: Floats, weights: Floats | None) -> None:
        self._level, self._weights, self._totals = level, weights, book.values
        self._tvar = book.tvar(level) or 0.0
        self._beyond = (1 - level) * len(self._totals)
        density = Tail(book, level, gross, weights).density(slice(None))
        shares = density / len(density) if weights is None else density * weights
        self._in_tail = self._among(np.flatnonzero(shares != 0), 0.0)
        self._shares = shares.take(self._in_tail.trials)
        self._worst: dict[int, _Worst] = {}

    def contribution(self, holding: SparseSeries) -> float:
        """Its mean in the book's worst trials."""
        return float((self._in_tail.of(holding) * self._shares).sum())

    def marginal(self, holding: SparseSeries) -> float:
        """The book's TVaR less that of the rest, for which ever more trials are read until no other could count."""
        count = int(1.5 * self._beyond) + 2
        while True:
            worst = self._first(count)
            var, tvar = self._measures(worst.totals - worst.of(holding), worst)
            if worst.rest - holding.least <= var:
                return self._tvar - tvar
            count *= 3

    def _measures(self, amounts: Floats, worst: _Worst) -> tuple[float, float]:
        """VaR and TVaR, if the other trials are all lower."""
        if self._weights is None:
            cut = max(len(amounts) - int(self._beyond) - 1, 0)
            amounts.partition(cut)
            var = float(amounts[cut])
            return var, var + float((amounts[cut + 1 :] - var).sum()) / self._beyond
        weights = self._weights.take(worst.trials)
        if worst.rest > -np.inf and weights.sum() < 1.001 * (1 - self._level):
            return -np.inf, 0.0
        sample = Sample(amounts, weights)
        return sample.var(self._level), sample.tvar(self._level)

    def _first(self, count: int) -> _Worst:
        if count not in self._worst:
            totals = self._totals
            rest = np.partition(totals, -count - 1)[-count - 1] if count < len(totals) else -np.inf
            above = np.flatnonzero(totals > rest)
            trials = np.append(above, np.flatnonzero(totals == rest)[: count - len(above)])
            self._worst[count] = self._among(trials, float(rest))
        return self._worst[count]

    def _among(self, trials: Integers, rest: float) -> _Worst:
        places = np.full(len(self._totals), len(trials))
        places[trials] = np.arange(len(trials))
        return _Worst(trials, self._totals.take(trials), places, rest)
