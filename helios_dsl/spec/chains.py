"""Chains as they were written: what they start from, and the terms applied to that."""

from typing import Literal

from helios_dsl.spec.base import Name, Spec
from helios_dsl.spec.conditions import Narrowing
from helios_dsl.spec.terms import Option, TermSpec, With


class SubjectOrigin(Spec):
    pass


class NamedOrigin(Spec):
    """What a contract or a cover pays or, with a `flow`, that cash flow of a contract."""

    name: Name
    flow: Name | None = None
    deemed: bool = False


class ColumnOrigin(Spec):
    """`column expenses`, or `event column industry_loss`."""

    column: str
    by_event: bool = False


class Group(Spec):
    sum: "ChainSum"


class NetOf(Spec):
    payers: tuple["Origin", ...]


class Allocated(Spec):
    origin: "Origin"


class Extreme(Spec):
    which: Literal["lesser", "greater"]
    arguments: tuple["ChainSum", ...]


Origin = SubjectOrigin | NamedOrigin | ColumnOrigin | Group | NetOf | Allocated | Extreme


class Link(Spec):
    """A term with its options, or an origin, and what narrows its input."""

    head: TermSpec | Origin
    options: With | None = None
    narrowings: tuple[Narrowing, ...] = ()

    @property
    def option_list(self) -> tuple[Option, ...]:
        return self.options.options if self.options else ()


class Chain(Spec):
    """Links joined by `on`, as written, so the last applies first. `subtracted` is its sign in its sum."""

    links: tuple[Link, ...]
    subtracted: bool = False


class ChainSum(Spec):
    chains: tuple[Chain, ...]
