"""A run's amounts by occurrence or by row, where the contracts themselves may be coarser."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.terms.build import allocated, annual, combine, total
from helios_dsl.terms.nodes import OCCURRENCE, RISK, TRIAL, YEAR, Combine, Grain, Guard, Map, Running, Term, Total, fold
from helios_dsl.terms.outputs import Output
from helios_dsl.terms.payoff import ZERO, Payoff
from helios_dsl.terms.simplify import Simplifier


class Detail(NamedTuple):
    term: Term
    # Whether it is a coarser amount spread pro rata.
    is_allocated: bool


def details(outputs: Mapping[str, Output], grain: Grain) -> dict[str, Detail]:
    """The subject, the contracts and the reinstatement premiums; `ceded` and `net` are sums of those."""
    subject = total(outputs["subject"].term, grain)
    found = {}
    for name, output in outputs.items():
        if output.role in ("subject", "contract", "expenses") or (
            output.role == "flow" and name.endswith(".reinstatement_premium")
        ):
            is_premium = output.role == "flow" or any(contract.protects_premium for contract in output.contracts)
            term = as_it_falls_due(output.term) if is_premium else output.term
            found[name] = Detail(allocated(term, grain), term.resolution > grain.resolution)
        elif output.role in ("ceded", "net"):
            paid = [found[contract.name].term for contract in output.contracts if not contract.protects_premium]
            ceded = combine("+", paid or [Map(subject, Payoff.constant(ZERO))])
            found[name] = Detail(ceded if output.role == "ceded" else combine("-", [subject, ceded]), False)
    return found


def as_it_falls_due(term: Term) -> Term:
    """An amount by year or trial, given to the occurrences that run it up, where it only ever rises with them."""
    payoffs = []
    inner = term
    while isinstance(inner, Map | Guard):
        payoffs += [inner.payoff] if isinstance(inner, Map) else []
        inner = inner.input
    rises = all(payoff.is_continuous and payoff.is_nondecreasing and not payoff(ZERO) for payoff in payoffs)
    if not (
        rises and isinstance(inner, Total) and inner.to in (YEAR, TRIAL) and inner.input.grain in (RISK, OCCURRENCE)
    ):
        return term
    due = total(inner.input, OCCURRENCE)
    for payoff in reversed(payoffs):
        due = Running(due, payoff, inner.to)
    return due


def annual_limit(term: Term) -> Fraction | None:
    """The cap that is written on the year's total, or on each part of a sum. Other terms may stop it being used up."""
    return fold(Simplifier()(annual(term)), _written_cap, {})


def _written_cap(term: Term, caps: list[Fraction | None]) -> Fraction | None:
    if isinstance(term, Map):
        return term.payoff.greatest(caps[0])
    adds = isinstance(term, Guard) or (isinstance(term, Combine) and term.operator == "+")
    return sum(filter(None, caps), ZERO) if adds and None not in caps else None
