"""Loss models, and other calls such as a premium principle, as they were written."""

from helios_dsl.spec.amounts import Amount, Attribute, ColumnFigure
from helios_dsl.spec.base import Name, Spec
from helios_dsl.spec.conditions import DuringSeason


class QuotedText(Spec):
    text: str


ArgumentValue = Amount | ColumnFigure | QuotedText


class NamedArgument(Spec):
    name: Name
    value: ArgumentValue


class PairArgument(Spec):
    """`1M: 70%`, or `90%: gamma(...)`."""

    key: Amount
    value: "Amount | CallSpec"


class CallSpec(Spec):
    name: Name
    arguments: "tuple[Argument, ...]" = ()


Argument = NamedArgument | PairArgument | QuotedText | CallSpec | Amount


class MonthShare(Spec):
    month: int
    share: Amount


class MonthlySeason(Spec):
    """`season (Aug: 25%, Sep: 75%)`."""

    months: tuple[MonthShare, ...]


class SourceSpec(Spec):
    """`poisson(10) of lognormal(...) with peril = wind`."""

    call: CallSpec
    # Claim sizes, or the bracketed sources of a common shock.
    of: "CallSpec | ModelSpec | None" = None
    attributes: tuple[Attribute, ...] = ()
    season: DuringSeason | MonthlySeason | None = None


class ModelSpec(Spec):
    sources: tuple[SourceSpec, ...]
