"""A run's amounts by occurrence or by row, where the contracts themselves may be coarser."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.terms import nodes
from helios_dsl.terms.build import allocated, annual, combine, total
from helios_dsl.terms.nodes import OCCURRENCE, RISK, TRIAL, YEAR, Grain, Term, fold, rewrite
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
            ceded = combine("+", paid or [nodes.Map(subject, Payoff.constant(ZERO))])
            found[name] = Detail(ceded if output.role == "ceded" else combine("-", [subject, ceded]), False)
    return found


def as_it_falls_due(term: Term) -> Term:
    """An amount by year or trial, given to the occurrences that run it up, where it only ever rises with them."""
    payoffs = []
    inner = term
    while inner.grain in (YEAR, TRIAL) and isinstance(inner, nodes.Map | nodes.Running | nodes.Guard | nodes.Total):
        if isinstance(inner, nodes.Map | nodes.Running):
            payoffs.append((inner.payoff, inner.within if isinstance(inner, nodes.Running) else inner.grain))
        inner = inner.input
    rises = all(payoff.is_continuous and payoff.is_nondecreasing and not payoff(ZERO) for payoff, _ in payoffs)
    if not rises or inner is term or inner.grain not in (RISK, OCCURRENCE):
        return term
    due = total(inner, OCCURRENCE)
    for payoff, within in reversed(payoffs):
        due = nodes.Running(due, payoff, within)
    return due


def written_limits(term: Term, years: int) -> dict[Grain, Fraction]:
    """The caps that are written on the total of a trial and of a year, or on each part of a sum.

    Other terms may stop them being used up.
    """
    totals = {TRIAL: annual(term)}
    if years > 1 and term.grain != TRIAL:
        totals[YEAR] = total(rewrite(term, _without_term_limit, {}), YEAR)
    return {grain: cap for grain, each in totals.items() if (cap := fold(Simplifier()(each), _written_cap, {}))}


def _without_term_limit(term: Term) -> Term:
    if isinstance(term, nodes.Running) and term.within == TRIAL and term.payoff == Payoff.layer(term.payoff.greatest()):
        return term.input
    return term


def _written_cap(term: Term, caps: list[Fraction | None]) -> Fraction | None:
    if isinstance(term, nodes.Map):
        return term.payoff.greatest(caps[0])
    adds = isinstance(term, nodes.Guard) or (isinstance(term, nodes.Combine) and term.operator == "+")
    return sum(filter(None, caps), ZERO) if adds and None not in caps else None
