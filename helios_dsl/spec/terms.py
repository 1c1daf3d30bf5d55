"""Terms and their options as they were written."""

from typing import Annotated, Literal

from helios_dsl.spec.amounts import Amount, ColumnFigure
from helios_dsl.spec.base import FigureField, Spec
from helios_dsl.spec.conditions import Condition

Basis = Literal["risk", "occurrence", "aggregate", "running aggregate"]


class Per(Spec):
    columns: tuple[str, ...]


class LayerTerm(Spec):
    """`occurrence 25% part of 40M xs 10M`. It has a limit, an attachment or both."""

    basis: Basis
    limit: Annotated[Amount | ColumnFigure | None, FigureField("the limit", "limit")] = None
    attachment: Annotated[Amount | ColumnFigure | None, FigureField("the attachment", "attachment")] = None
    part: Annotated[Amount | None, FigureField("the part", "cap")] = None
    per: Per | None = None
    for_the_term: bool = False


class ShareTerm(Spec):
    share: Annotated[Amount, FigureField("the share", "ratio")]


class ColumnShareTerm(Spec):
    column: str


class ScaleTerm(Spec):
    scale: Annotated[Amount, FigureField("the scale", "ratio")]


class SurplusTerm(Spec):
    lines: Annotated[Amount, FigureField("the number of lines", "count")]
    line: Annotated[Amount, FigureField("the line", "retention")]
    column: str


class FranchiseTerm(Spec):
    threshold: Annotated[Amount, FigureField("the franchise", "threshold")]
    over: bool = False
    pays: Annotated[Amount | None, FigureField("the sum paid", "payout")] = None


class RankedTerm(Spec):
    """`first 3 occurrences`, `largest occurrence` or `from occurrence 2`."""

    which: Literal["first", "largest", "from"]
    count: Annotated[Amount | None, FigureField("the number of occurrences", "count")] = None


class PayoutPoint(Spec):
    payout: Annotated[Amount, FigureField("the payout", "payout")]
    index: Annotated[Amount, FigureField("the index", "threshold")]


class SlidingPayoutTerm(Spec):
    points: tuple[PayoutPoint, ...]


TermSpec = (
    LayerTerm | ShareTerm | ColumnShareTerm | ScaleTerm | SurplusTerm | FranchiseTerm | RankedTerm | SlidingPayoutTerm
)


class IndexMargin(Spec):
    """The inflation that an index clause ignores: all of it once it is passed, or only the excess counts."""

    kind: Literal["franchise", "excess"]
    size: Annotated[Amount, FigureField("the margin of the index", "ratio")]


class IndexOption(Spec):
    column: str
    base: Annotated[Amount | ColumnFigure, FigureField("the base of the index", "count")]
    margin: IndexMargin | None = None


class HoursOption(Spec):
    hours: Annotated[Amount, FigureField("the number of hours", "count")]
    divisible: bool = False
    only_for: Condition | None = None


class RiskWarranty(Spec):
    count: Annotated[Amount, FigureField("the number of risks", "count")]
    per: Per | None = None


class OccurrenceLimit(Spec):
    amount: Annotated[Amount, FigureField("the occurrence limit", "cap")]
    only_for: Condition | None = None


class AnnualDeductible(Spec):
    amount: Annotated[Amount, FigureField("the annual aggregate deductible", "retention")]


class AnnualLimit(Spec):
    amount: Annotated[Amount, FigureField("the annual aggregate limit", "cap")]
    only_for: Condition | None = None


class TermLimit(Spec):
    amount: Annotated[Amount, FigureField("the term limit", "cap")]


class ReinstatementTier(Spec):
    """A number of reinstatements at one price. With no price they are free."""

    count: Annotated[Amount, FigureField("the number of reinstatements", "count")]
    price: Annotated[Amount | None, FigureField("the price of a reinstatement", "ratio")] = None


class ReinstatementOption(Spec):
    """A layer's reinstatements. With no tiers it is `no reinstatements`."""

    tiers: tuple[ReinstatementTier, ...] = ()
    pro_rata_time: bool = False


Option = (
    IndexOption
    | HoursOption
    | RiskWarranty
    | OccurrenceLimit
    | AnnualDeductible
    | AnnualLimit
    | ReinstatementOption
    | TermLimit
)


class With(Spec):
    options: tuple[Option, ...]
