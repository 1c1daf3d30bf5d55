"""Payoffs as sums of kinks, and back again, so that one payoff on another becomes a single one."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import pairwise

from helios_dsl.analysis.diff import forms
from helios_dsl.analysis.diff.budget import Budget
from helios_dsl.analysis.diff.forms import Atom, Form, Local, mix, multiple, support, unit
from helios_dsl.terms.nodes import Grain
from helios_dsl.terms.payoff import ONE, ZERO, Payoff, Piece

_NOTHING = Payoff.constant(ZERO)
_MOST_BASES = 4


class Kinks:
    """Applies payoffs to normal forms.

    What enters a term is never negative, or the run is refused; the refusals are compared apart.
    """

    def __init__(self, atoms: forms.AtomTable, budget: Budget) -> None:
        self._atoms = atoms
        self._budget = budget
        self._unity = atoms.number(forms.Unity())

    def paid(self, payoff: Payoff, local: Local) -> Local:
        first = payoff.pieces[0]
        if local.keys() <= {self._unity}:
            return mix([(payoff(local.get(self._unity, ZERO)), {self._unity: ONE})])
        if len(payoff.pieces) == 1 and first.at == first.value:
            return mix([(first.slope, local), (first.at, {self._unity: ONE})])
        size, own = unit(local)
        base, inner = self._as_payoff(local) or (own, Payoff.linear(size))
        return self._expanded(up_to(self._composed(payoff, inner), self._most(dict(base))), base)

    def paid_running(self, payoff: Payoff, form: Form, within: Grain) -> Form:
        if not form:
            return form
        size, own = unit(form)
        base, inner = self._as_running(form, within) or (own, Payoff.linear(size))
        pieces = self._composed(payoff, inner).pieces
        excesses = [(new.slope - old.slope, self._running(base, new.start, within)) for old, new in pairwise(pieces)]
        return mix([(pieces[0].slope, dict(base)), *excesses])

    def positive_part(self, local: Local) -> Local:
        if split := self._as_payoff(local):
            return self._expanded(split[1].greater(_NOTHING), split[0])
        opposite = mix([(-1, local)])
        if self.is_nonnegative(local):
            return local
        if self.is_nonnegative(opposite):
            return {}
        # max(x, 0) is x + max(-x, 0), so one sign serves for both.
        flipped = local[min(local)] < 0
        size, base = unit(opposite if flipped else local)
        return mix([(size, {self._atoms.number(forms.PositivePart(base)): ONE}), (int(flipped), local)])

    def is_nonnegative(self, local: Local, depth: int = _MOST_BASES) -> bool:
        """Whether the amount is shown to be a sum of payoffs and atoms that are never negative."""
        if self._atoms.is_plainly_nonnegative(local.items()):
            return True
        for base in self._bases(local) if depth else ():
            payoff, rest = self._without_payoff(local, base)
            if payoff.is_nonnegative and self.is_nonnegative(rest, depth - 1):
                return True
        return False

    def _most(self, local: Local) -> Fraction | None:
        """A bound on a sum of capped payoffs; None where none is known."""
        most = ZERO
        for base in self._bases(local):
            payoff, local = self._without_payoff(local, base)
            if (greatest := payoff.greatest()) is None:
                return None
            most += greatest
        return most if self._atoms.is_plainly_nonnegative(mix([(-1, local)]).items()) else None

    def _without_payoff(self, local: Local, base: forms.FrozenLocal) -> tuple[Payoff, Local]:
        """A payoff of the base, and what is left when that is taken out."""
        payoff, rest = self._without_kinks(local, base)
        slope = max(rest.get(base[0][0], ZERO) / base[0][1], ZERO)
        return payoff + Payoff.linear(slope), mix([(1, rest), (-slope, dict(base))])

    def _composed(self, outer: Payoff, inner: Payoff) -> Payoff:
        bits = max(number.denominator.bit_length() for piece in inner.pieces for number in piece)
        self._budget.spend(len(outer.pieces) * len(inner.pieces) * (4 + bits // 100))
        return outer.after(inner.greater(_NOTHING))

    def _as_payoff(self, local: Local) -> tuple[forms.FrozenLocal, Payoff] | None:
        """The amount as a payoff of one base that is never negative."""
        constant = Payoff.constant(local.get(self._unity, ZERO))
        varying = {atom: weight for atom, weight in local.items() if atom != self._unity}
        for base in self._bases(local):
            payoff, rest = self._without_kinks(varying, base)
            if (slope := multiple(rest, base)) is not None:
                return base, payoff + constant + Payoff.linear(slope)
        for sign in (1, -1) if varying else ():
            size, base = unit(mix([(sign, varying)]))
            if self._atoms.is_plainly_nonnegative(base):
                return base, constant + Payoff.linear(sign * size)
        return None

    def _bases(self, local: Local) -> list[forms.FrozenLocal]:
        """The bases of the kinks, newest first, since a base can hold only older kinks."""
        kinks = (self._atoms[atom] for atom in sorted(local, reverse=True))
        return list(dict.fromkeys(kink.base for kink in kinks if isinstance(kink, forms.Kink)))

    def _without_kinks(self, local: Local, base: forms.FrozenLocal) -> tuple[Payoff, Local]:
        self._budget.spend(len(local))
        payoffs, rest = [], {}
        for atom, weight in local.items():
            kink = self._atoms[atom]
            if not isinstance(kink, forms.Kink) or kink.base != base:
                rest[atom] = weight
            elif kink.kind == "excess":
                payoffs.append(Payoff.layer(None, kink.level).times(weight))
            else:
                payoffs.append(Payoff.franchise(kink.level, strict=kink.kind == "passes", pays=weight))
        return self._sum(payoffs), rest

    def _sum(self, payoffs: Iterable[Payoff]) -> Payoff:
        total = _NOTHING
        for payoff in payoffs:
            self._budget.spend(2 * len(total.pieces))
            total += payoff
        return total

    def _expanded(self, payoff: Payoff, base: forms.FrozenLocal) -> Local:
        first = payoff.pieces[0]
        return mix([(first.at, {self._unity: ONE}), (first.slope, dict(base)), (1, dict(self._kinks(payoff, base)))])

    def _kinks(self, payoff: Payoff, base: forms.FrozenLocal) -> Iterator[tuple[Atom, Fraction]]:
        for before, piece in zip([None, *payoff.pieces], payoff.pieces, strict=False):
            weights = {forms.Kink(base, piece.start, "passes"): piece.value - piece.at}
            if before:
                weights[forms.Kink(base, piece.start, "reaches")] = piece.at - before.line(piece.start)
                weights[forms.Kink(base, piece.start, "excess")] = piece.slope - before.slope
            yield from ((self._atoms.number(kink), weight) for kink, weight in weights.items() if weight)

    def _running(self, base: forms.FrozenForm, level: Fraction, within: Grain) -> Form:
        atom = self._atoms.number(forms.RunningExcess(base, level, within))
        return {(zone, atom): ONE for zone in support(base)}

    def _as_running(self, form: Form, within: Grain) -> tuple[forms.FrozenForm, Payoff] | None:
        """The form as a payoff on the running total of one base."""
        weights = {atom: weight for (_, atom), weight in form.items()}
        excesses = [
            (each, weights[atom])
            for atom in weights
            if isinstance(each := self._atoms[atom], forms.RunningExcess) and each.within == within
        ]
        for base in dict.fromkeys(each.base for each, _ in excesses):
            self._budget.spend(len(form))
            own = [(each.level, weight) for each, weight in excesses if each.base == base]
            rest = mix([(1, form), *((-weight, self._running(base, level, within)) for level, weight in own)])
            if (slope := multiple(rest, base)) is not None:
                layers = [Payoff.layer(None, level).times(weight) for level, weight in own]
                return base, self._sum([Payoff.linear(slope), *layers])
        return None


def up_to(payoff: Payoff, most: Fraction | None) -> Payoff:
    """The payoff without the kinks that an amount of at most this size can never feel."""
    if not most:
        return payoff
    pieces = [piece for piece in payoff.pieces if piece.start < most]
    return Payoff.of([*pieces, Piece(most, payoff(most), payoff(most), pieces[-1].slope)])
