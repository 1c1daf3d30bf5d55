"""The normal form of each node of the tree."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import product
from typing import assert_never

from helios_dsl.analysis.diff import forms
from helios_dsl.analysis.diff.budget import Budget, OutOfBudgetError
from helios_dsl.analysis.diff.forms import (
    Atom,
    Form,
    Zone,
    by_zone,
    coarsened,
    from_zones,
    frozen,
    mix,
    multiple,
    support,
    unit,
)
from helios_dsl.analysis.diff.kinks import Kinks
from helios_dsl.analysis.kinds import WHEN, column_of, regions_of
from helios_dsl.terms import nodes
from helios_dsl.terms.nodes import OCCURRENCE, TRIAL, YEAR, Grain, Term, fold
from helios_dsl.terms.payoff import IDENTITY, ONE, Payoff
from helios_dsl.terms.predicates import Predicate, tests_in
from helios_dsl.terms.simplify import Simplifier

# A condition, and whether it is asked of whole occurrences (1) or of rows (0): its place in a zone.
Condition = tuple[Predicate, int]
_MOST_NESTED_TOTALS = 100


def conditions_in(terms: Iterable[Term]) -> list[Condition]:
    return list(dict.fromkeys(_condition(term) for term in terms if isinstance(term, nodes.Select)))


def _condition(term: nodes.Select) -> Condition:
    return term.condition, int(term.grain == OCCURRENCE or set(map(column_of, tests_in(term.condition))) == {WHEN})


class Normaliser:
    """Brings terms that ask only these conditions to normal forms. Only one normaliser's forms can be compared."""

    def __init__(self, conditions: Sequence[Condition], budget: Budget) -> None:
        self._budget = budget
        self._atoms = forms.AtomTable()
        self.kinks = Kinks(self._atoms, budget)
        self._signs = Simplifier()
        self._forms: dict[Term, Form] = {}
        self._totals: dict[tuple[Zone, Atom, Grain], Form] = {}
        self._answers: dict[Condition, list[bool]] = {}
        self._kinds: list[range] = []
        for side in (0, 1):
            predicates = [predicate for predicate, own in conditions if own == side]
            regions, complete = regions_of(predicates, budget.spend)
            if not complete:
                raise OutOfBudgetError
            self._kinds.append(range(len(regions)))
            for index, predicate in enumerate(predicates):
                self._answers[predicate, side] = [region.answers[index] for region in regions]

    def __call__(self, root: Term) -> Form:
        return fold(root, self._form, self._forms)

    def _form(self, term: Term, inputs: list[Form]) -> Form:
        self._budget.spend(1 + sum(map(len, inputs)))
        x = inputs[0] if inputs else {}
        match term:
            case nodes.Subject():
                atom = self._atoms.number(forms.ColumnAtom(term.column, term.index, term.expenses))
                rows = [forms.ANY] if term.index else self._kinds[0]
                self._budget.spend(len(rows) * len(self._kinds[1]))
                return {((row, occurrence), atom): ONE for row in rows for occurrence in self._kinds[1]}
            case nodes.Gate():
                return self._gated(x, term)
            case nodes.Select() if term.grain.keys:
                # The keys of one occurrence may answer differently, so no zone holds the answer.
                return self._times(x, repr(term.condition))
            case nodes.Select():
                condition = _condition(term)
                answers, side = self._answers[condition], condition[1]
                return {(zone, atom): weight for (zone, atom), weight in x.items() if answers[zone[side]]}
            case nodes.Map():
                return self._paid(term.payoff, x, term.grain)
            case nodes.Weigh():
                return self._weighed(x, term)
            case nodes.Combine():
                return self._combined(term, inputs)
            case nodes.Total():
                return self._total(x, term.to)
            case nodes.Running():
                return self.kinks.paid_running(term.payoff, x, term.within)
            case nodes.Rank():
                place = forms.Place(unit(x)[1], term.by, term.within)
                return {(zone, self._atoms.number(place)): ONE for zone in support(place.base)}
            case nodes.Spread():
                return self._spread(term)
            case nodes.Guard():
                return x
            case nodes.Prorate():
                return self._prorated(*inputs)
            case nodes.HourPeriods():
                return self._by_periods(x, term)
            case nodes.AfterDeficit():
                atom = self._atoms.number(forms.ProfitLeft(frozen(x), term.opening, term.carried))
                return {(forms.WHOLE_TRIAL, atom): ONE}
        assert_never(term)

    def _prorated(self, form: Form, part: Form, whole: Form) -> Form:
        """A pro rata form, made atom by atom, so that the expenses on two layers add up to those on one."""
        amounts, parts = by_zone(form), by_zone(part)
        products = []
        for zone, local in by_zone(whole).items():
            size, standard = unit(local)
            for (one, weight), (other, share) in product(amounts.get(zone, {}).items(), parts.get(zone, {}).items()):
                self._budget.spend(1)
                atom = self._atoms.number(forms.Prorated(tuple(sorted((one, other))), standard))
                products.append((weight * share / size, {(zone, atom): ONE}))
        return mix(products)

    def _by_periods(self, form: Form, term: nodes.HourPeriods) -> Form:
        """An hours clause's form. A single period is the one with most loss, so layers on it add and split."""
        warranty = (term.least_risks, term.keys) if term.least_risks > 1 else (0, ())
        zones = {}
        for zone in {coarsened(zone, OCCURRENCE) for zone, _ in form}:
            size, rows = unit({entry: x for entry, x in form.items() if coarsened(entry[0], OCCURRENCE) == zone})
            payoff = term.payoff.after(Payoff.linear(size))
            inner, outer = (payoff, IDENTITY) if term.divisible else (IDENTITY, payoff)
            atom = self._atoms.number(forms.BestPeriods(rows, inner, term.hours, term.divisible, *warranty))
            zones[zone] = self.kinks.paid(outer, {atom: ONE})
        return from_zones(zones)

    def _paid(self, payoff: Payoff, form: Form, grain: Grain) -> Form:
        zones = by_zone(form) or ({forms.WHOLE_TRIAL: {}} if grain in (YEAR, TRIAL) else {})
        return from_zones({zone: self.kinks.paid(payoff, local) for zone, local in zones.items()})

    def _each_atom(self, form: Form, change: Callable[[Atom], forms.Gated | forms.Weighed]) -> Form:
        return mix((weight, {(zone, self._atoms.number(change(atom))): ONE}) for (zone, atom), weight in form.items())

    def _gated(self, form: Form, gate: nodes.Gate) -> Form:
        """The gated form. Counts are whole numbers, so `at most n` is all that is not `at least n + 1`."""
        least, key = gate.number + (gate.operator == "<="), frozen(self._forms[gate.count])

        def gated(atom: Atom) -> forms.Gated:
            inner = self._atoms[atom]
            if isinstance(inner, forms.Gated) and inner.gate == key:
                return forms.Gated(key, max(least, inner.least), inner.atom)
            return forms.Gated(key, least, atom)

        # Whatever is paid on has a place of its own, and at least one risk.
        is_own_rank = isinstance(gate.count, nodes.Rank) and gate.count.input == gate.input
        if least == 1 and (is_own_rank or isinstance(gate.count, nodes.Total)):
            passed = form
        else:
            passed = self._each_atom(form, gated)
        return passed if gate.operator == ">=" else mix([(1, form), (-1, passed)])

    def _weighed(self, form: Form, term: nodes.Weigh) -> Form:
        factor = term.factor
        if not isinstance(factor, nodes.SurplusShare):
            return self._times(form, repr(factor))
        # As with layers, a surplus is the unlimited one less the one that starts where it ends.
        levels = [(1, factor.retention)]
        levels += [] if factor.capacity is None else [(-1, factor.retention + factor.capacity)]
        return mix((sign, self._times(form, repr((factor.column, level)))) for sign, level in levels)

    def _times(self, form: Form, factor: str) -> Form:
        def weighed(atom: Atom) -> forms.Weighed:
            inner = self._atoms[atom]
            factors, atom = inner if isinstance(inner, forms.Weighed) else ((), atom)
            return forms.Weighed(tuple(sorted([*factors, factor])), atom)

        return self._each_atom(form, weighed)

    def _combined(self, term: nodes.Combine, operands: list[Form]) -> Form:
        if term.operator in ("+", "-"):
            return mix((-1 if index and term.operator == "-" else 1, form) for index, form in enumerate(operands))
        sign = 1 if term.operator == "max" else -1
        best, *others = map(dict, sorted(set(map(frozen, operands))))
        for other in others:
            gains = by_zone(mix([(sign, other), (-sign, best)]))
            gain = from_zones({zone: self.kinks.positive_part(local) for zone, local in gains.items()})
            best = mix([(1, best), (sign, gain)])
        return best

    def _total(self, form: Form, grain: Grain, depth: int = 0) -> Form:
        if depth > _MOST_NESTED_TOTALS:
            raise OutOfBudgetError
        for zone, atom in form:
            if (zone, atom, grain) not in self._totals:
                self._totals[zone, atom, grain] = self._total_of_atom(zone, atom, grain, depth + 1)
            self._budget.spend(len(self._totals[zone, atom, grain]))
        return mix((weight, self._totals[zone, atom, grain]) for (zone, atom), weight in form.items())

    def _total_of_atom(self, zone: Zone, atom: Atom, grain: Grain, depth: int) -> Form:
        """One atom's total. Where that over several zones is known, the first zone's is that less the others'."""
        whole: Form | None = None
        match None if grain.keys else self._atoms[atom]:
            case forms.Summed(zone=inner_zone, atom=inner):
                return self._total({(inner_zone, inner): ONE}, grain, depth)
            case forms.RunningExcess(base=base, level=level, within=within) if within.resolution <= grain.resolution:
                zones = support(base)
                if zone == zones[0]:
                    whole = self._paid(Payoff.layer(None, level), self._total(dict(base), within, depth), within)
                    whole = whole if within == grain else self._total(whole, grain, depth)
            case forms.Shared(whole=True) as shared if shared.grain.resolution <= grain.resolution:
                coarse = coarsened(zone, shared.grain)
                zones = [each for each in support(shared.basis) if coarsened(each, shared.grain) == coarse]
                if zone == zones[0]:
                    whole = {entry: weight for entry, weight in shared.amounts if entry[0] == coarse}
                    whole = whole if shared.grain == grain else self._total(whole, grain, depth)
        if whole is None:
            return self._summed(zone, atom, grain)
        return mix([(1, whole), *((-1, self._summed(other, atom, grain)) for other in zones[1:])])

    def _summed(self, zone: Zone, atom: Atom, grain: Grain) -> Form:
        return {(coarsened(zone, grain), self._atoms.number(forms.Summed(grain, zone, atom))): ONE}

    def _spread(self, term: nodes.Spread) -> Form:
        """A spread's form. Layers on the basis's own total are spread one by one, so that they too add and split."""
        amounts, grain = self._forms[term.input], term.input.grain
        basis = unit(self._forms[term.basis])[1]
        total = self._total(dict(basis), grain)
        if not amounts or not total:
            return {}

        def shared(part: Form, *, whole: bool) -> Form:
            size, standard = unit(part)
            atom = self._atoms.number(forms.Shared(standard, grain, basis, whole))
            paying = support(standard)
            return {(zone, atom): size for zone in support(basis) if coarsened(zone, grain) in paying}

        layers = self._layers_on(total, amounts)
        slope = multiple(mix([(1, amounts), *((-weight, layer) for weight, layer in layers)]), frozen(total))
        if slope is None:
            return shared(amounts, whole=term.whole or self._vanishes_with(term.input, total))
        plain = shared(total, whole=True) if self._signs.may_be_negative(term.basis) else dict(basis)
        return mix([(slope, plain), *((weight, shared(layer, whole=True)) for weight, layer in layers)])

    def _layers_on(self, total: Form, amounts: Form) -> list[tuple[Fraction, Form]]:
        """The atoms among the amounts that are kinks of this total, and so are 0 wherever it is."""
        bases = {zone: unit(local)[1] for zone, local in by_zone(total).items()}
        running_base = unit(total)[1]
        return [
            (weight, {(zone, atom): ONE})
            for (zone, atom), weight in amounts.items()
            if (isinstance(each := self._atoms[atom], forms.Kink) and each.base == bases.get(zone))
            or (isinstance(each, forms.RunningExcess) and each.base == running_base)
        ]

    def _vanishes_with(self, term: Term, total: Form) -> bool:
        passes_on = isinstance(term, nodes.Running | nodes.Select | nodes.Gate | nodes.Weigh) or (
            isinstance(term, nodes.Map) and not term.payoff.pieces[0].at
        )
        return passes_on and unit(self._forms[term.inputs[0]])[1] == unit(total)[1]
