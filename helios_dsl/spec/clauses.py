"""The clauses that follow a contract's chain, as they were written."""

import re
from datetime import date
from typing import Annotated, Literal

from helios_dsl.spec.amounts import Amount
from helios_dsl.spec.base import FigureField, Spec

PremiumKind = Literal["premium", "minimum premium", "deposit premium", "minimum and deposit premium"]
Treatment = Literal["included", "pro rata in addition", "excluded"]
PremiumBasis = Literal["rate on line", "for 100%", "for the part"]


class PremiumClause(Spec):
    amount: Annotated[Amount, FigureField("the premium", "premium")]
    kind: PremiumKind = "premium"
    basis: PremiumBasis | None = None

    @property
    def is_on_line(self) -> bool:
        return self.basis == "rate on line"

    @property
    def is_minimum(self) -> bool:
        return self.kind in ("minimum premium", "minimum and deposit premium")

    @property
    def is_deposit(self) -> bool:
        return self.kind in ("deposit premium", "minimum and deposit premium")


class SwingPremium(Spec):
    rate: Annotated[Amount, FigureField("the swing's part of the recovery", "ratio")]
    minimum: Annotated[Amount, FigureField("the swing's minimum", "premium")]
    maximum: Annotated[Amount, FigureField("the swing's maximum", "premium")]
    fixed: Annotated[Amount | None, FigureField("the swing's fixed part", "premium")] = None
    basis: Literal["for 100%", "for the part"] | None = None


class AdditionalPremium(Spec):
    rate: Annotated[Amount, FigureField("the additional premium's part of the recovery", "ratio")]
    above: Annotated[Amount | None, FigureField("the recovery that bears no additional premium", "retention")] = None
    maximum: Annotated[Amount | None, FigureField("the most additional premium", "premium")] = None


class Expenses(Spec):
    """How a contract treats expenses. It names a column unless the treatment is `excluded`."""

    treatment: Treatment
    column: str | None = None


class Effective(Spec):
    """A contract's own dates. With `attaching_by`, they are tested on that column and not on the date of loss."""

    first: date
    last: date
    attaching_by: str | None = None


class Placed(Spec):
    part: Annotated[Amount, FigureField("the part placed", "ratio")]


class FlatCommission(Spec):
    rate: Annotated[Amount, FigureField("the commission", "ratio")]


class SlidePoint(Spec):
    commission: Annotated[Amount, FigureField("the commission", "ratio")]
    loss_ratio: Annotated[Amount, FigureField("the loss ratio", "ratio")]


class SlidingCommission(Spec):
    points: tuple[SlidePoint, ...]
    corridor: Literal["before", "after"] | None = None


class ProfitCommission(Spec):
    rate: Annotated[Amount, FigureField("the profit commission", "ratio")]
    expenses: Annotated[Amount | None, FigureField("the reinsurer's expenses", "ratio")] = None
    brought_forward: Annotated[Amount | None, FigureField("the deficit brought forward", "retention")] = None
    carried_forward: bool = False


class LossCorridor(Spec):
    low: Annotated[Amount, FigureField("the start of the corridor", "ratio")]
    high: Annotated[Amount, FigureField("the end of the corridor", "ratio")]
    retained: Annotated[Amount | None, FigureField("the part of the corridor retained", "ratio")] = None


class LossRatioCap(Spec):
    ratio: Annotated[Amount, FigureField("the loss ratio cap", "ratio")]


class Brokerage(Spec):
    rate: Annotated[Amount, FigureField("the brokerage", "ratio")]
    on_reinstatements: Annotated[Amount | None, FigureField("the brokerage on reinstatements", "ratio")] = None


class NoClaimsBonus(Spec):
    rate: Annotated[Amount, FigureField("the no claims bonus", "ratio")]


Clause = (
    PremiumClause
    | SwingPremium
    | AdditionalPremium
    | Expenses
    | Effective
    | Placed
    | FlatCommission
    | SlidingCommission
    | ProfitCommission
    | LossCorridor
    | LossRatioCap
    | Brokerage
    | NoClaimsBonus
)


def clause_name(clause: Clause) -> str:
    """What messages call a clause: the words of its class's name, as in "loss ratio cap"."""
    if isinstance(clause, PremiumClause):
        return clause.kind
    return " ".join(re.findall("[A-Z][a-z]*", type(clause).__name__)).lower().removeprefix("flat ")
