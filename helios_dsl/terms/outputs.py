"""The amounts that a run reports, each as a term under the name that results give it."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from helios_dsl.terms.build import annual, combine, fixed, scaled, total
from helios_dsl.terms.calendar import years_in
from helios_dsl.terms.nodes import YEAR, Resolution, Term
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.treaty import Contract, Treaty


class Output(NamedTuple):
    role: Literal["subject", "contract", "ceded", "net", "expenses", "flow", "account"]
    # At its own resolution, and by trial. The second is built from other outputs' totals where it can be.
    term: Term
    annual: Term
    contracts: tuple[Contract, ...] = ()

    @property
    def base(self) -> Term:
        """What uses up its limits, by trial: a recovery in base money and without added expenses."""
        members = [each for each in self.contracts if self.role == "contract" or not each.protects_premium]
        if self.role not in ("contract", "ceded") or all(each.base == each.term for each in members):
            return self.annual
        return combine("+", [annual(each.base) for each in members])


def outputs(treaty: Treaty) -> dict[str, Output]:
    """Subject, contracts, ceded and net; then the expenses and the cash flows; then the accounts drawn from them."""
    subject = treaty.subject
    found = {"subject": Output("subject", subject, annual(subject))}
    for name, contract in treaty.contracts.items():
        found[name] = Output("contract", contract.term, annual(contract.term), (contract,))
    structures = {
        name and f"{name}.": tuple(treaty.contracts[member] for member in members)
        for name, members in treaty.structures.items()
    }
    for prefix, members in structures.items():
        ceded, net = _ceded_and_net(found, members)
        found.setdefault(prefix + "ceded", ceded)
        found[prefix + "net"] = net
    for name, contract in treaty.contracts.items():
        if treaty.expense_column and not contract.protects_premium:
            part = contract.expenses or scaled(contract.term, ZERO)
            found[f"{name}.expenses"] = Output("expenses", part, annual(part), (contract,))
        for flow in contract.flows.values():
            found[f"{name}.{flow.name}"] = Output("flow", flow.amount, annual(flow.amount), (contract,))
    accounts: dict[str, tuple[Term, tuple[Contract, ...]]] = {}
    for name, contract in treaty.contracts.items():
        if contract.is_priced:
            cost = _net_cost(contract)
            accounts[f"{name}.net_cost"] = cost, (contract,)
            accounts[f"{name}.reinsurer_result"] = _reinsurer_result(contract, cost), (contract,)
    for prefix, members in structures.items():
        if members and all(contract.is_priced for contract in members):
            cost = combine("+", [_net_cost(contract) for contract in members])
            accounts[prefix + "ceded.net_cost"] = cost, members
            accounts[prefix + "net.total_cost"] = combine("+", [total(subject, cost.grain), cost]), members
    return found | {name: Output("account", term, annual(term), members) for name, (term, members) in accounts.items()}


def by_year(output: Output, treaty: Treaty) -> Term | None:
    """An amount for each contract year, from other outputs' where it can be. None if it belongs to the whole term."""
    if years_in(treaty.period) == 1:
        return output.annual
    if output.term.resolution == Resolution.TRIAL:
        return None
    if output.role not in ("ceded", "net"):
        return total(output.term, YEAR)
    ceded = combine("+", [total(each.term, YEAR) for each in output.contracts if not each.protects_premium])
    return ceded if output.role == "ceded" else combine("-", [total(treaty.subject, YEAR), ceded])


def before_annual_covers(output: Output, treaty: Treaty) -> Output | None:
    """A net that annual covers leave with no occurrences, net of only its finer covers. None if it has none."""
    if output.role != "net" or output.term.resolution < Resolution.YEAR:
        return None
    finer = [each for each in output.contracts if each.term.resolution < Resolution.YEAR and not each.protects_premium]
    return _ceded_and_net(treaty.remembered("outputs", lambda: outputs(treaty)), finer)[1] if finer else None


def _ceded_and_net(found: Mapping[str, Output], members: Sequence[Contract]) -> tuple[Output, Output]:
    """From the outputs of the subject and the contracts."""
    subject, own = found["subject"], [found[each.name] for each in members if not each.protects_premium]
    terms, totals = [each.term for each in own] or [fixed(ZERO)], [each.annual for each in own] or [annual(fixed(ZERO))]
    ceded = Output("ceded", combine("+", terms), combine("+", totals), tuple(members))
    net = combine("-", [subject.term, ceded.term]), combine("-", [subject.annual, ceded.annual])
    return ceded, Output("net", *net, tuple(members))


def _net_cost(contract: Contract) -> Term:
    """What the cedant pays for the contract, less all that comes back under it."""
    flows = contract.flows.values()
    paid = [
        fixed(contract.premium or ZERO, contract.term, contract.account),
        *(flow.amount for flow in flows if flow.payer == "cedant"),
    ]
    back = [flow.amount for flow in flows if flow.payee == "cedant"]
    return combine("-", [combine("+", paid), contract.term, *back])


def _reinsurer_result(contract: Contract, net_cost: Term) -> Term:
    """The cedant's net cost is the reinsurer's gain, but for what either of them pays to others or gets from them."""
    flows = [(flow.cost_to("cedant") + flow.cost_to("reinsurer"), flow.amount) for flow in contract.flows.values()]
    gained = combine("+", [net_cost, *(amount for cost, amount in flows if cost < 0)])
    return combine("-", [gained, *(amount for cost, amount in flows if cost > 0)])
