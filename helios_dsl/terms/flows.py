"""The cash that passes between the parties to a contract, besides its fixed premium and its recoveries."""

from typing import Literal, NamedTuple

from helios_dsl.terms.nodes import Term

Party = Literal["cedant", "reinsurer", "broker"]
FlowName = Literal[
    "premium",
    "reinstatement_premium",
    "additional_premium",
    "commission",
    "profit_commission",
    "no_claims_bonus",
    "brokerage",
]

# The payer and the payee of each flow, in the order that results give them.
FLOWS: dict[FlowName, tuple[Party, Party]] = {
    # A premium is a flow only where it swings with the recovery.
    "premium": ("cedant", "reinsurer"),
    "reinstatement_premium": ("cedant", "reinsurer"),
    "additional_premium": ("cedant", "reinsurer"),
    "commission": ("reinsurer", "cedant"),
    "profit_commission": ("reinsurer", "cedant"),
    "no_claims_bonus": ("reinsurer", "cedant"),
    "brokerage": ("reinsurer", "broker"),
}


class Flow(NamedTuple):
    """One kind of payment under a contract. Accounts and prices read it by its parties, never by its name."""

    name: FlowName
    # By trial, or by year in a file of several.
    amount: Term
    # What it is for each unit of a flat premium, if it is in proportion to that and so moves with a technical one.
    per_premium: Term | None = None

    @property
    def payer(self) -> Party:
        return FLOWS[self.name][0]

    @property
    def payee(self) -> Party:
        return FLOWS[self.name][1]

    def cost_to(self, party: Party) -> int:
        """1 if that party pays it, -1 if it receives it, and otherwise 0."""
        return (self.payer == party) - (self.payee == party)
