"""Which contract of one file is which of the other, and the amounts that must then agree."""

from typing import Literal, NamedTuple

from helios_dsl.analysis.diff.proof import Prover
from helios_dsl.terms.build import annual, combine, fixed
from helios_dsl.terms.flows import FLOWS, FlowName
from helios_dsl.terms.nodes import Term
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.treaty import Contract, Treaty

_NOTHING = fixed(ZERO)
_MOST_RENAMES = 2_500


class PairedAmount(NamedTuple):
    """One figure by trial, in each file. A `rate` is reinstatement premium for each unit of a premium not given."""

    name: str
    kind: Literal["recovery", "flow", "rate", "total"]
    old: Term
    new: Term


class Pair(NamedTuple):
    """A contract in the old file and the new. One side is None if it was added or removed."""

    old: Contract | None
    new: Contract | None

    @property
    def name(self) -> str:
        return next(contract.name for contract in (self.new, self.old) if contract)

    def amounts(self) -> list[PairedAmount]:
        """The recoveries and the cash flows of both. A cash flow that a contract does not have is 0."""
        old, new = (annual(contract.term) if contract else _NOTHING for contract in self)
        found = [PairedAmount(self.name, "recovery", old, new)]
        if any(contract and contract.split for contract in self):
            found.append(PairedAmount(f"{self.name}.expenses", "flow", *map(_expenses, self)))
        unpriced = any(contract and not contract.is_priced for contract in self)
        for flow in FLOWS:
            as_rate = unpriced and flow == "reinstatement_premium"
            terms = [contract and (contract.reinstated_share if as_rate else contract.flow(flow)) for contract in self]
            if any(terms):
                old, new = (annual(term or _instead_of(flow, each)) for term, each in zip(terms, self, strict=True))
                found.append(PairedAmount(f"{self.name}.{flow}", "rate" if as_rate else "flow", old, new))
        return found


def _expenses(contract: Contract | None) -> Term:
    return annual(contract.expenses) if contract and contract.expenses else _NOTHING


def _instead_of(flow: FlowName, contract: Contract | None) -> Term:
    """What stands against a flow that only the other contract has: a fixed premium against a swing, else 0."""
    if flow == "premium" and contract and contract.premium:
        return fixed(contract.premium, grain=contract.account)
    return _NOTHING


def paired(old: Treaty, new: Treaty, prover: Prover) -> list[Pair]:
    """The contracts in pairs: by name, then those that are proved alike, then the last one left in each file."""
    partners = {name: old.contracts[name] for name in new.contracts if name in old.contracts}
    gone = {name: contract for name, contract in old.contracts.items() if name not in partners}
    fresh = [contract for name, contract in new.contracts.items() if name not in partners]
    for contract in fresh if len(fresh) * len(gone) <= _MOST_RENAMES else ():
        twin = next((name for name, each in gone.items() if _alike(each, contract, prover)), None)
        if twin:
            partners[contract.name] = gone.pop(twin)
    fresh = [contract for contract in fresh if contract.name not in partners]
    if len(fresh) == len(gone) == 1:
        partners[fresh[0].name] = gone.popitem()[1]
    kept = [Pair(partners.get(name), contract) for name, contract in new.contracts.items()]
    return [*kept, *(Pair(contract, None) for contract in gone.values())]


def paired_by_name(old: Treaty, new: Treaty) -> list[Pair]:
    return [Pair(old.contracts.get(name), new.contracts.get(name)) for name in {**new.contracts, **old.contracts}]


def _alike(old: Contract, new: Contract, prover: Prover) -> bool:
    return old.premiums() == new.premiums() and all(
        prover.same(amount.old, amount.new) for amount in Pair(old, new).amounts()
    )


def totals(old: Treaty, new: Treaty) -> list[PairedAmount]:
    """What is ceded in all, and under each programme that both files have."""
    before, after = old.structures, new.structures
    return [
        PairedAmount(f"{name}.ceded" if name else "ceded", "total", _ceded(old, before[name]), _ceded(new, members))
        for name, members in after.items()
        if name in before
    ]


def _ceded(treaty: Treaty, names: tuple[str, ...]) -> Term:
    contracts = [treaty.contracts[name] for name in sorted(names)]
    return combine("+", [annual(each.term) for each in contracts if not each.protects_premium] or [_NOTHING])
