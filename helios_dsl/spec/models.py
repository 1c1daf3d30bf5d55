"""Loss models, and other calls such as a premium principle, as they were written."""

import attrs

from helios_dsl.spec.amounts import Amount, Attribute
from helios_dsl.spec.base import Name, Spec


@attrs.frozen
class QuotedText(Spec):
    text: str


@attrs.frozen
class NamedArgument(Spec):
    name: Name
    value: Amount


@attrs.frozen
class PairArgument(Spec):
    """`1M: 70%`, or `90%: gamma(...)`."""

    key: Amount
    value: "Amount | CallSpec"


Argument = NamedArgument | PairArgument | QuotedText | Amount


@attrs.frozen
class CallSpec(Spec):
    name: Name
    arguments: tuple[Argument, ...] = ()


@attrs.frozen
class SourceSpec(Spec):
    """`poisson(10) of lognormal(...) with peril = wind`."""

    call: CallSpec
    of: CallSpec | None = None
    attributes: tuple[Attribute, ...] = ()


@attrs.frozen
class ModelSpec(Spec):
    sources: tuple[SourceSpec, ...]
