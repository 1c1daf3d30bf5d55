"""An `occurrence` layer with an hours clause."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import TypeVar

from helios_dsl.clauses.options import warranted
from helios_dsl.clauses.stream import Stream
from helios_dsl.diagnostics import Span
from helios_dsl.terms.build import combine
from helios_dsl.terms.nodes import OCCURRENCE, RISK, HourPeriods, Map, Select, Term
from helios_dsl.terms.payoff import Payoff
from helios_dsl.terms.predicates import AllOf, Not, Predicate
from helios_dsl.terms.steps import Options

Choice = TypeVar("Choice")


def paid_by_periods(stream: Stream, layer: Payoff, options: Options, span: Span) -> Term:
    """By occurrence, after the warranty and the occurrence limits, which apply to each period before the choice."""
    rows = stream.entering(RISK, span)
    # Of the sublimits whose tests an event passes, only the lowest can bind.
    caps: list[tuple[Fraction | None, Predicate | None]] = [
        x for x in options.occurrence_sublimits if x.cap is not None
    ]
    caps.sort(key=lambda each: each[0] or 0)
    parts = []
    for clause, clause_tests in _first_to_pass((each, each.test) for each in options.hours):
        for cap, cap_tests in _first_to_pass(caps):
            payoff = Payoff.layer(cap).after(Payoff.layer(options.occurrence_limit).after(layer))
            tests = (*clause_tests, *cap_tests)
            paid: Term
            if clause is None:
                paid = warranted(Map(stream.entering(OCCURRENCE, span), payoff, span=span), stream, options, span)
            else:
                timed = Select(rows, AllOf(tests), span=span) if tests else rows
                warranty = options.least_risks or 0, options.risk_keys
                paid = HourPeriods(timed, payoff, clause.hours, clause.divisible, *warranty, span=span)
            # On the whole occurrence, a test is refused unless all its rows give one answer.
            parts.append(Select(paid, AllOf(tests), span=span) if tests else paid)
    return combine("+", parts, span)


def _first_to_pass(
    choices: Iterable[tuple[Choice, Predicate | None]],
) -> Iterator[tuple[Choice | None, tuple[Predicate, ...]]]:
    """Each choice with the tests under which it is the first that applies, and then None for the rest."""
    failed: tuple[Predicate, ...] = ()
    for choice, test in choices:
        yield choice, (*failed, test) if test else failed
        if test is None:
            return
        failed += (Not(test),)
    yield None, failed
