"""A `where` moved down to the losses, so that a difference under it can cancel.

In `net of x where line = motor`, with `x` on the motor losses, both sides then read one amount.
"""

from helios_dsl.terms.nodes import OCCURRENCE, Combine, Guard, Map, Select, Term, Total, Weigh
from helios_dsl.terms.predicates import AllOf, AnyOf, OneOf, Predicate, fold

_DEEPEST, _WIDEST = 12, 40


def unnarrowed(term: Term) -> tuple[Term, tuple[Predicate, ...]]:
    conditions = []
    while isinstance(term, Select):
        conditions.append(term.condition)
        term = term.input
    return term, tuple(conditions)


def narrowed_at_source(root: Select) -> Term | None:
    """A term with the same amounts, whose conditions have no span. None if the move makes no condition needless."""
    source, conditions = unnarrowed(root)
    given = AllOf(conditions)
    done: dict[Term, Term] = {}
    needless: list[Predicate] = []

    def moved(term: Term, depth: int) -> Term:
        if term in done:
            return done[term]
        if depth and isinstance(term, Select):
            done[term] = moved(term.input, depth - 1)
            if _implies(given, term.condition):
                needless.append(term.condition)
            else:
                done[term] = Select(done[term], term.condition)
        elif depth and _is_local(term) and len(term.inputs) <= _WIDEST:
            done[term] = term.with_inputs([moved(each, depth - 1) for each in term.inputs])
        else:
            done[term] = Select(term, given)
        return done[term]

    equal = moved(source, _DEEPEST)
    return equal if needless else None


def _is_local(term: Term) -> bool:
    """Whether each amount comes from its own rows alone. A condition holds for all of an occurrence, or is refused."""
    return isinstance(term, Map | Guard | Weigh | Combine) or (isinstance(term, Total) and term.to == OCCURRENCE)


def _implies(given: Predicate, wanted: Predicate) -> bool:
    """Whether one condition implies another. False means only that it is not plain from the wording."""
    if given == wanted:
        return True
    if isinstance(wanted, AllOf):
        return all(_implies(given, each) for each in wanted.operands)
    if isinstance(given, AllOf | AnyOf):
        return (any if isinstance(given, AllOf) else all)(_implies(each, wanted) for each in given.operands)
    if isinstance(wanted, AnyOf):
        return any(_implies(given, each) for each in wanted.operands)
    if isinstance(given, OneOf) and isinstance(wanted, OneOf) and given.column == wanted.column:
        few, many = ({(fold(text), number) for text, number in test.values} for test in (given, wanted))
        return few <= many
    return False
