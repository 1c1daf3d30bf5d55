"""A run's amounts by occurrence or by row, where the contracts themselves may be coarser."""

from collections.abc import Mapping
from typing import NamedTuple

from helios_dsl.terms.build import SUBJECT, allocated, combine, total
from helios_dsl.terms.nodes import OCCURRENCE, TRIAL, Grain, Map, Running, Term, Total
from helios_dsl.terms.outputs import Output
from helios_dsl.terms.payoff import ZERO, Payoff


class Detail(NamedTuple):
    term: Term
    # Whether it is a coarser amount spread pro rata.
    is_allocated: bool


def details(outputs: Mapping[str, Output], grain: Grain) -> dict[str, Detail]:
    """The subject, the contracts and the reinstatement premiums; `ceded` and `net` are sums of those."""
    subject = total(SUBJECT, grain)
    found = {}
    for name, output in outputs.items():
        if output.role in ("subject", "contract") or (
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
    """A premium by trial, given to the occurrences that run it up, where it only ever rises with them."""
    payoffs = []
    inner = term
    while isinstance(inner, Map):
        payoffs.append(inner.payoff)
        inner = inner.input
    rises = all(payoff.is_continuous and payoff.is_nondecreasing and not payoff(ZERO) for payoff in payoffs)
    if not (rises and isinstance(inner, Total) and inner.to == TRIAL and not inner.input.grain.keys):
        return term
    due = total(inner.input, OCCURRENCE)
    for payoff in reversed(payoffs):
        due = Running(due, payoff)
    return due
