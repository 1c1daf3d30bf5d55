"""Each written term of a contract, beside the nodes that it became."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from helios_dsl import spec
from helios_dsl.diagnostics import Span
from helios_dsl.terms.nodes import TRIAL, Deflator, Grain, Term
from helios_dsl.terms.payoff import ONE, ZERO
from helios_dsl.terms.predicates import Predicate


class Tier(NamedTuple):
    """Reinstatements at one price, as a part of the premium. A count of None is unlimited."""

    times: int | None
    price: Fraction


class Reinstatements(NamedTuple):
    tiers: tuple[Tier, ...]
    pro_rata_time: bool
    span: Span

    @property
    def times(self) -> int | None:
        counts = [tier.times for tier in self.tiers]
        return None if None in counts else sum(filter(None, counts))

    @property
    def are_paid(self) -> bool:
        return any(tier.price and tier.times != 0 for tier in self.tiers)


class Hours(NamedTuple):
    """An hours clause, for the events that pass its test."""

    hours: int
    divisible: bool
    test: Predicate | None


class Sublimit(NamedTuple):
    cap: Fraction | None
    test: Predicate


class Options(NamedTuple):
    """What follows a term's `with`, evaluated. A cap of None is unlimited."""

    least_risks: int | None = None
    occurrence_limit: Fraction | None = None
    aad: Fraction | None = None
    aal: Fraction | None = None
    reinstatements: Reinstatements | None = None
    term_limit: Fraction | None = None
    deflator: Deflator | None = None
    hours: tuple[Hours, ...] = ()
    # The columns by which the warranty tells risks apart. With none, each row is a risk.
    risk_keys: tuple[str, ...] = ()
    occurrence_sublimits: tuple[Sublimit, ...] = ()
    annual_sublimits: tuple[Sublimit, ...] = ()


class StepId(NamedTuple):
    """The contract or cover that a term is written in, and its place among that one's terms."""

    owner: str
    place: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Step:
    """One written term, as one contract or cover sees it."""

    id: StepId
    link: spec.Link
    options: Options
    # What it reads, already narrowed by the conditions of its own link.
    input: Term
    # The part of that to which its figures apply, which leaves out any expenses that it pays in addition.
    read: Term
    # What it pays after its options. For a layer that is 100% of it, in base money and without added expenses.
    paid: Term
    # What its annual terms run over: the year in a file of several, and otherwise the trial.
    annual: Grain = TRIAL

    @property
    def span(self) -> Span:
        return self.link.head.span

    @property
    def annual_cap(self) -> Fraction | None:
        return self.options.aal


@dataclass(frozen=True, kw_only=True, eq=False)
class Layer(Step):
    """A step that is a layer. Amounts are for 100% of it, and a limit of None is unlimited."""

    kind: spec.Basis
    limit: Fraction | None
    attachment: Fraction = ZERO
    part: Fraction | None = None
    keys: tuple[str, ...] = ()
    # Where a figure comes from a column, the limit above is None or the attachment 0.
    limit_column: str | None = None
    attachment_column: str | None = None
    # The product of the shares applied to it later; None if one of them is read from the data.
    later_share: Fraction | None = ONE
    # Whether nothing but plain shares is applied to it later.
    is_last: bool = True

    @property
    def share(self) -> Fraction | None:
        """The part of the layer that is passed on, before `placed`."""
        return None if self.later_share is None else self.later_share * (ONE if self.part is None else self.part)

    @property
    def for_the_term(self) -> bool:
        return isinstance(self.link.head, spec.LayerTerm) and self.link.head.for_the_term

    @property
    def has_column_figure(self) -> bool:
        return bool(self.limit_column or self.attachment_column)

    @property
    def has_paid_reinstatements(self) -> bool:
        return self.options.reinstatements is not None and self.options.reinstatements.are_paid

    @property
    def reinstated_limit(self) -> Fraction | None:
        """The limit with all its reinstatements. It is None unless they are counted."""
        times = self.options.reinstatements.times if self.options.reinstatements else None
        return None if times is None or self.limit is None else (1 + times) * self.limit

    @property
    def annual_cap(self) -> Fraction | None:
        return min((cap for cap in (self.options.aal, self.reinstated_limit) if cap is not None), default=None)


def layers_among(steps: tuple[Step, ...]) -> tuple[Layer, ...]:
    return tuple(step for step in steps if isinstance(step, Layer))
