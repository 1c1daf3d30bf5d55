"""Gives conditions that mean the same one wording, so that most proofs need only compare trees."""

from collections.abc import Iterable
from contextlib import suppress

import attrs

from helios_dsl.analysis.diff.budget import Budget, OutOfBudgetError
from helios_dsl.analysis.diff.normal import conditions_in
from helios_dsl.analysis.kinds import column_of, regions_of
from helios_dsl.terms.nodes import Select, Term, rewrite, walk
from helios_dsl.terms.predicates import Predicate, tests_in


class Synonyms:
    """Only conditions on the very same columns are merged, since what a term reads decides what it refuses."""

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
        if isinstance(term, Select) and term.condition in self._standard:
            return attrs.evolve(term, condition=self._standard[term.condition])
        return term
