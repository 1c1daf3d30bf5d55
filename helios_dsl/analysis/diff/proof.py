"""Proofs that two terms pay alike, and that two files refuse the same years. False means only "not proved"."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from typing import assert_never

from helios_dsl.analysis.diff.budget import Budget, OutOfBudgetError
from helios_dsl.analysis.diff.forms import by_zone, unit
from helios_dsl.analysis.diff.normal import Condition, Normaliser, conditions_in
from helios_dsl.analysis.diff.trimming import Trimmer
from helios_dsl.analysis.kinds import column_of, regions_of
from helios_dsl.terms import nodes
from helios_dsl.terms.calendar import Period, inception, years_in
from helios_dsl.terms.needs import columns_read, reads
from helios_dsl.terms.nodes import OCCURRENCE, Resolution, Term, rewrite, walk
from helios_dsl.terms.predicates import Predicate, tests_in
from helios_dsl.terms.simplify import Simplifier


def in_one_order(old: Period | None, new: Period | None) -> bool:
    """Whether two periods put a trial's occurrences in the same order, and in the same contract years."""
    return (inception(old), years_in(old)) == (inception(new), years_in(new))


class Prover:
    """Proves terms alike by their normal forms.

    `roots` are both files' terms, and `periods` their periods.
    """

    def __init__(self, roots: Iterable[Term], budget: Budget, periods: tuple[Period | None, Period | None]) -> None:
        self._reworded = _Synonyms(roots, budget)
        self._trimmed = Trimmer(budget, max(periods, key=years_in))
        self._budget = budget
        self._one_order = in_one_order(*periods)
        self._signs = Simplifier()
        self._normalisers: dict[frozenset[Condition], Normaliser | None] = {}

    def same(self, old: Term, new: Term) -> bool:
        """Whether terms of one grain are proved to pay alike, on all losses that both read and neither refuses."""
        old, new = self._reworded(old), self._reworded(new)
        if old == new and self._one_order:
            return True
        try:
            normal = self._normaliser([old, new])
            return normal(old) == normal(new) or normal(self._trimmed(old)) == normal(self._trimmed(new))
        except OutOfBudgetError:
            return False

    def same_refusals(self, old: Sequence[Term], new: Sequence[Term]) -> bool:
        """Whether both are proved to refuse the same years, for a negative amount or a mixed occurrence."""
        sides = walk(map(self._reworded, old)), walk(map(self._reworded, new))
        uniform = _uniform_columns(sides[0])
        if uniform != _uniform_columns(sides[1]):
            return False
        old_checks, new_checks = ([term for term in side if _checks_amounts(term, uniform)] for side in sides)
        if self._one_order and set(old_checks) == set(new_checks):
            return True
        try:
            normal = self._normaliser([*old_checks, *new_checks])
            return all(
                _demands(filter(self._may_fail, own), normal) <= _demands(other, normal)
                for own, other in ((old_checks, new_checks), (new_checks, old_checks))
            )
        except OutOfBudgetError:
            return False

    def _may_fail(self, check: Term) -> bool:
        return not isinstance(check, nodes.Guard) or self._signs.may_be_negative(self._signs(check.input))

    def _normaliser(self, roots: Sequence[Term]) -> Normaliser:
        self._budget.spend(1)
        terms = walk(roots)
        self._budget.spend(len(terms) // 4)
        conditions = conditions_in(terms)
        key = frozenset(conditions)
        if key not in self._normalisers:
            # None stays if the conditions are too many, so that they are not tried again.
            self._normalisers[key] = None
            self._normalisers[key] = Normaliser(conditions, self._budget)
        normaliser = self._normalisers[key]
        if normaliser is None or (not self._one_order and any(map(_hangs_on_order, terms))):
            raise OutOfBudgetError
        return normaliser


def _hangs_on_order(term: Term) -> bool:
    return reads(term).order or term.resolution == Resolution.YEAR


def _uniform_columns(terms: Sequence[Term]) -> set[str]:
    """The columns that must have one value in every occurrence, whatever it pays."""
    return {
        column
        for term in terms
        if not isinstance(term, nodes.Weigh | nodes.HourPeriods)
        and (term.input if isinstance(term, nodes.Total) else term).grain == OCCURRENCE
        for column in columns_read(term)
    }


def _checks_amounts(term: Term, uniform: set[str]) -> bool:
    """Whether the node refuses some years for the amounts that reach it."""
    match term:
        case nodes.Guard():
            return True
        case nodes.Weigh() | nodes.Select() if term.grain.keys:
            return True
        case nodes.Weigh():
            return term.grain == OCCURRENCE and not uniform.issuperset(term.factor.columns)
        case (
            nodes.Subject()
            | nodes.Select()
            | nodes.Gate()
            | nodes.Map()
            | nodes.Combine()
            | nodes.Total()
            | nodes.Running()
            | nodes.Rank()
            | nodes.Spread()
            | nodes.Prorate()
            | nodes.HourPeriods()
            | nodes.AfterDeficit()
        ):
            return False
    assert_never(term)


def _demands(checks: Iterable[Term], normal: Normaliser) -> set[Hashable]:
    """Each amount that must not be negative, and each that needs one value of a column wherever it is not 0."""
    return {
        (tuple(columns_read(check)), zone, unit(local)[1])
        for check in checks
        for zone, local in by_zone(normal(check.inputs[0])).items()
        if not (isinstance(check, nodes.Guard) and normal.kinks.is_nonnegative(local))
    }


class _Synonyms:
    """Gives conditions that mean the same one wording, so that most proofs need only compare trees.

    Only conditions on the very same columns are merged, since what a term reads decides what it refuses.
    """

    def __init__(self, roots: Iterable[Term], budget: Budget) -> None:
        by_columns: dict[frozenset[str], dict[Predicate, None]] = {}
        for predicate, _ in conditions_in(walk(roots)):
            by_columns.setdefault(frozenset(map(column_of, tests_in(predicate))), {})[predicate] = None
        self._standard: dict[Predicate, Predicate] = {}
        self._done: dict[Term, Term] = {}
        with suppress(OutOfBudgetError):
            for group in by_columns.values():
                self._merge(list(group), budget)

    def _merge(self, predicates: list[Predicate], budget: Budget) -> None:
        regions, complete = regions_of(predicates, budget.spend) if len(predicates) > 1 else ([], False)
        first: dict[tuple[bool, ...], Predicate] = {}
        for index, predicate in enumerate(predicates) if complete else ():
            standard = first.setdefault(tuple(region.answers[index] for region in regions), predicate)
            if standard is not predicate:
                self._standard[predicate] = standard

    def __call__(self, root: Term) -> Term:
        return rewrite(root, self._reworded, self._done) if self._standard else root

    def _reworded(self, term: Term) -> Term:
        if isinstance(term, nodes.Select) and term.condition in self._standard:
            return nodes.Select(term.input, self._standard[term.condition], span=term.span)
        return term
