"""The form that the engine brings every term to."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.engines.distribution.payoffs import NOTHING, least_ratio
from helios_dsl.terms.payoff import ONE, ZERO, Payoff

# What a claim pays, as a payoff of its size, for each cell of the model.
Claimwise = tuple[Payoff, ...]


class Base(NamedTuple):
    """A yearly total of amounts that are never negative. Two that differ only by a share are one base.

    With days in `timed`, it is the total so far, and a payoff of it is averaged over the ends of those days of the
    contract year, which are counted from 1.
    """

    claims: Claimwise
    timed: range = range(0)


class NormalForm(NamedTuple):
    """A trial's amount: a constant, plus what each claim pays by itself, plus payoffs of yearly totals.

    At a finer resolution, an occurrence's amount is what it adds to that sum.
    """

    linear: Claimwise
    # Each pays nothing on 0, and none is a mere share.
    curved: Mapping[Base, Payoff] = {}
    constant: Fraction = ZERO

    @staticmethod
    def of(base: Base, payoff: Payoff) -> "NormalForm":
        constant = payoff.pieces[0].at
        payoff = payoff - Payoff.constant(constant) if constant else payoff
        if payoff.share is not None and not base.timed:
            return NormalForm(times(base.claims, payoff.share), {}, constant)
        return NormalForm((NOTHING,) * len(base.claims), {base: payoff}, constant)

    def times(self, factor: Fraction) -> "NormalForm":
        curved = {base: payoff.times(factor) for base, payoff in self.curved.items() if factor}
        return NormalForm(times(self.linear, factor), curved, self.constant * factor)

    def plus(self, other: "NormalForm") -> "NormalForm":
        linear, curved = added(self.linear, other.linear), dict(self.curved)
        for base, payoff in other.curved.items():
            curved[base] = payoff = curved[base] + payoff if base in curved else payoff
            if payoff.share is not None and not (base.timed and payoff.share):
                linear = added(linear, times(base.claims, payoff.share))
                del curved[base]
        return NormalForm(linear, curved, self.constant + other.constant)

    def straightened(self) -> "NormalForm":
        """The same amount, with every curved part flat in the end, so that only the linear part is unbounded."""
        linear, curved = self.linear, dict(self.curved)
        for base, payoff in self.curved.items():
            if (slope := payoff.pieces[-1].slope) and not base.timed:
                linear, curved[base] = added(linear, times(base.claims, slope)), payoff - Payoff.linear(slope)
        return NormalForm(linear, curved, self.constant)

    def lower_bound(self, *, by_occurrence: bool) -> Claimwise | None:
        """Amounts by claim that it is never below, if there are any."""
        bound = self.linear
        for base, payoff in self.curved.items():
            ratio = least_ratio(payoff, of_steps=by_occurrence)
            if ratio is None or self.constant < 0:
                return None
            bound = added(bound, times(base.claims, min(ratio, ZERO) if base.timed else ratio))
        return bound if self.constant >= 0 else None


def each(change: Callable[..., Payoff], *amounts: Claimwise) -> Claimwise:
    """A function applied cell by cell. Most cells hold the same few payoffs, so each combination is worked once."""
    done: dict[tuple[int, ...], Payoff] = {}
    found = []
    for payoffs in zip(*amounts, strict=True):
        key = tuple(map(id, payoffs))
        if key not in done:
            done[key] = change(*payoffs)
        found.append(done[key])
    return tuple(found)


def is_nothing(amounts: Claimwise) -> bool:
    return all(payoff is NOTHING or payoff == NOTHING for payoff in amounts)


def times(amounts: Claimwise, factor: Fraction) -> Claimwise:
    return amounts if factor == 1 else each(lambda payoff: payoff.times(factor), amounts)


def added(a: Claimwise, b: Claimwise) -> Claimwise:
    return b if is_nothing(a) else a if is_nothing(b) else each(Payoff.__add__, a, b)


def based(amounts: Claimwise) -> tuple[Base, Fraction]:
    """Amounts that are never negative, as a base and the share of it."""
    pieces = [piece for payoff in amounts for piece in payoff.pieces]
    steepest = max((abs(piece.slope) for piece in pieces), default=ZERO)
    share = steepest or max((max(piece.at, piece.value) for piece in pieces), default=ZERO) or ONE
    return Base(times(amounts, 1 / share)), share
