"""A run's contracts at one set of premiums: the technical ones, or the quoted ones."""

import math
from collections.abc import Iterable, Mapping
from functools import partial

from helios_dsl.diagnostics import Diagnostic, listed, note
from helios_dsl.pricing.evidence import pricing_notes
from helios_dsl.pricing.measures import Measurer, Sum, times
from helios_dsl.pricing.principles import Principle
from helios_dsl.pricing.technical import NoPriceError, held_flows, paid_per_premium, technical_premium
from helios_dsl.results.result import parts_of
from helios_dsl.terms.build import annual, fixed, scaled
from helios_dsl.terms.detail import as_it_falls_due
from helios_dsl.terms.nodes import Term, rewrite, walk
from helios_dsl.terms.payoff import ONE
from helios_dsl.terms.treaty import Contract
from helios_dsl.text.numbers import exact


def known(value: float | None) -> float:
    """The figure, or NaN for a missing one, so that it spreads to all that is worked out from it."""
    return math.nan if value is None else value


class PremiumSet:
    """A run's premiums by a principle, or with none as quoted. A contract that has no price is in `refusals`."""

    def __init__(self, measurer: Measurer, principle: Principle | None) -> None:
        self.measurer = measurer
        self.principle = principle
        self.refusals: dict[str, NoPriceError] = {}
        self._written = parts_of(measurer.result).treaty.contracts
        self._entries: dict[str, tuple[Contract, float]] = {}

    def contract(self, name: str) -> Contract:
        """The contract as written, but that a protection repays the reinstatement premium which these premiums give."""
        return self._entry(name)[0]

    def premium(self, name: str) -> float:
        """The premium for one year. A quoted swing's is its mean."""
        return self._entry(name)[1]

    def quoted(self, name: str) -> float | None:
        """The premium of the wording for one year, which for a swing is its mean."""
        contract = self._written[name]
        if swing := contract.flow("premium"):
            return self.measurer.mean(f"{name}.premium", ((1 / contract.payments, annual(swing)),))
        return None if contract.premium is None else float(contract.premium)

    def term_premium(self, names: Iterable[str]) -> float:
        """The premium of these contracts for a whole trial."""
        return sum((premium * contract.payments for contract, premium in map(self._entry, names)), 0.0)

    def reinstatement_premium(self, name: str) -> float:
        """The mean reinstatement premium for a whole trial."""
        share = self.contract(name).reinstated_share
        mean = 0.0 if share is None else self.measurer.mean(f"{name}.reinstatements", ((1.0, annual(share)),))
        return mean and mean * self.premium(name)

    def recovery(self, names: Iterable[str]) -> float:
        members = (self._written[name] for name in names)
        return self.measurer.mean("ceded", tuple((1.0, annual(x.term)) for x in members if not x.protects_premium))

    def settlements(self, names: Iterable[str]) -> Sum:
        """All that the cedant pays or gets back later, recoveries of loss aside. It needs finite premiums."""
        parts: Sum = ()
        for contract, premium in map(self._entry, names):
            if self.principle is None and contract.flow("premium"):
                # A swing's mean counts as its premium, and what it differs by is settled later.
                parts += times(1.0, tuple((x.cost_to("cedant"), annual(x.amount)) for x in contract.flows.values()))
                parts += ((-premium * contract.payments, fixed(ONE, contract.term)),)
            else:
                parts += times(premium, paid_per_premium(contract, "cedant")) + held_flows(contract, "cedant")
            parts += protections([contract])
        return parts

    def net_cost(self, names: list[str]) -> float:
        premium = self.term_premium(names)
        later = self.measurer.mean("the retained cost", self.settlements(names)) if math.isfinite(premium) else 0.0
        return premium + later - self.recovery(names)

    def notes(self, name: str) -> list[Diagnostic]:
        contract, premium = self._entry(name)
        if name in self.refusals:
            cause = self.refusals[name].diagnostics[0]
            return [note(cause.code, cause.message, cause.hint)]
        if self.principle is None:
            return []
        protected = self._protected(self._written[name])
        if lacking := [other.name for other in protected if not math.isfinite(self.premium(other.name))]:
            return [note("no-price", f"{name} has no technical premium, for want of a finite one on {listed(lacking)}")]
        found = list(pricing_notes(self.measurer, contract, self.principle, None if math.isnan(premium) else premium))
        if protected:
            names = listed(other.name for other in protected)
            message = f"{name} is priced on reinstatements of the technical premium of {names}, not the quoted one"
            found.append(note("protected-premium", message))
        return found

    def _entry(self, name: str) -> tuple[Contract, float]:
        if name not in self._entries:
            try:
                self._entries[name] = self._priced(self._written[name])
            except NoPriceError as refusal:
                self._entries[name], self.refusals[name] = (self._written[name], math.nan), refusal
        return self._entries[name]

    def _priced(self, contract: Contract) -> tuple[Contract, float]:
        if self.principle is None:
            return contract, known(self.quoted(contract.name))
        charged: dict[Term, Term] = {}
        for written in self._protected(contract):
            other, premium = self._entry(written.name)
            if other.reinstated_share is None or not math.isfinite(premium):
                return contract, math.nan
            flow = as_it_falls_due(scaled(other.reinstated_share, exact(float(premium))))
            if charged.setdefault(_as_read(written), flow) != flow:
                message = f"`{contract.name}` protects two contracts that are quoted alike but priced apart"
                raise NoPriceError.of(contract, message, "give each a protection of its own")
        contract = _reading(contract, charged) if charged else contract
        return contract, known(technical_premium(self.measurer, contract, self.principle))

    def _protected(self, contract: Contract) -> list[Contract]:
        """The contracts whose paid reinstatements it reads, of all those that it needs."""
        if not contract.protects_premium:
            return []
        read = set(walk([contract.term]))
        needed = (self._written[name] for name in sorted(contract.needs))
        return [x for x in needed if x.reinstated_share is not None and x.premium is not None and _as_read(x) in read]


def protections(members: Iterable[Contract]) -> Sum:
    """What premium protections take off the cedant's costs."""
    return tuple((-1.0, annual(contract.term)) for contract in members if contract.protects_premium)


def _as_read(contract: Contract) -> Term:
    """Its reinstatement premium, as it stands in the tree of a protection."""
    return as_it_falls_due(contract.flows["reinstatement_premium"].amount)


def _reading(contract: Contract, others: Mapping[Term, Term]) -> Contract:
    """The contract with other terms in the place of some that it reads."""
    share, read = contract.reinstated_share, partial(rewrite, rule=lambda term: term, done=dict(others))
    flows = {name: flow._replace(amount=read(flow.amount)) for name, flow in contract.flows.items()}
    term, base = read(contract.term), read(contract.base)
    return contract._replace(term=term, base=base, flows=flows, reinstated_share=share and read(share))
