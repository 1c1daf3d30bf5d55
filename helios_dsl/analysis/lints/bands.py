"""What part of which losses each contract takes.

A layer's figures come from its step. What follows it is read from the tree, since that belongs to the way from the
contract down to the layer: one step may be reached by several ways, and a `-`, a sum or a `where` is no step at all.
"""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple, assert_never

from helios_dsl import spec
from helios_dsl.analysis.bounds.cancelling import unnarrowed
from helios_dsl.analysis.bounds.maxima import least
from helios_dsl.analysis.kinds import MOST_KINDS, holds, kinds_of_loss
from helios_dsl.terms.build import SUBJECT
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import (
    AfterDeficit,
    Combine,
    Gate,
    Guard,
    HourPeriods,
    Map,
    Prorate,
    Rank,
    Running,
    Select,
    Spread,
    Subject,
    SurplusShare,
    Term,
    Total,
    Weigh,
)
from helios_dsl.terms.payoff import ONE
from helios_dsl.terms.predicates import Predicate
from helios_dsl.terms.steps import Layer, Options, StepId
from helios_dsl.terms.treaty import Contract

_MOST_STEPS = 5_000
_Passing = Select | Gate | Map | Weigh | Total | Running | Rank | Spread | Guard | Prorate | HourPeriods | AfterDeficit


class Band(NamedTuple):
    """A layer of a contract or, with no layer, the whole of some losses."""

    contract: Contract
    layer: Layer | None
    # The losses that it reads, before the conditions that narrow them.
    source: Term
    conditions: tuple[Predicate, ...]
    share: Fraction
    # False if something after it decides whether it pays: a deductible, a rank, a `lesser of`.
    firm: bool
    # True if it shares a cap with other layers, as a top-and-drop does.
    pooled: bool
    # True if no other layer of the contract comes before it.
    first: bool
    # True for a surplus, whose layer is one of the sum insured.
    surplus: bool = False
    # The most of the layer's own payments that later terms let through in a year.
    later_cap: Fraction | None = None
    # For a second-event cover that is otherwise firm: how many occurrences it lets go by.
    waits: int = 0


class _Way(NamedTuple):
    """What has been met on the way down from the contract."""

    conditions: tuple[Predicate, ...] = ()
    share: Fraction = ONE
    firm: bool = True
    capped: bool = False
    pooled: bool = False
    kinds: frozenset[str] = frozenset()
    # In what the term that has been reached pays.
    cap: Fraction | None = None
    waits: int = 0

    def capped_at(self, cap: Fraction | None) -> "_Way":
        return self._replace(capped=True, cap=least(self.cap, cap))


def bands_of(contract: Contract, among: int) -> list[Band]:
    """A contract's bands. It looks less deeply `among` many contracts, so that long inuring is not quadratic."""
    # By identity: an equal layer of a contract that this one reads is not its own.
    layers = {id(layer.paid): layer for layer in contract.layers}
    bands: list[Band] = []
    stack = [(contract.base, _Way())]
    for _ in range(min(_MOST_STEPS, max(20 * _MOST_STEPS // among, 50))):
        if not stack:
            break
        term, way = stack.pop()
        if layer := layers.get(id(term)):
            source, conditions = unnarrowed(layer.input)
            firm = way.firm and layer.kind not in way.kinds and not layer.has_column_figure
            first = isinstance(without_expenses(source), Subject) or (
                isinstance(source, Combine) and source.operator == "-"
            )
            waits = way.waits if firm else 0
            conditions = way.conditions + conditions
            band = Band(contract, layer, source, conditions, way.share, firm and not waits, way.pooled, first)
            bands.append(band._replace(later_cap=way.cap, waits=waits))
            if not first:
                firm = firm and not layer.attachment and not layer.options.aad
                below = way.capped_at(layer.limit if "aggregate" in layer.kind and not layer.keys else None)
                stack.append((layer.input, below._replace(firm=firm, kinds=way.kinds | {layer.kind})))
        elif isinstance(term, Subject) and term.expenses:
            continue
        elif isinstance(term, Combine) and term.operator != "-" and without_expenses(term) is term:
            way = way._replace(firm=way.firm and term.operator == "+", pooled=way.capped)
            stack += [(operand, way) for operand in reversed(term.operands)]
        elif isinstance(term, Subject | Combine):
            bands.append(Band(contract, None, term, way.conditions, way.share, way.firm, way.pooled, True))
        else:
            if isinstance(term, Weigh) and isinstance(term.factor, SurplusShare):
                bands.append(_surplus(contract, term, term.factor, way))
            stack.append((term.input, _through(term, way)))
    return bands


def _surplus(contract: Contract, term: Weigh, lines: SurplusShare, way: _Way) -> Band:
    source, conditions = unnarrowed(term.input)
    link = spec.Link(spec.LayerTerm("risk", span=term.span or contract.span))
    layer = Layer(
        id=StepId(contract.name, 0),
        link=link,
        options=Options(),
        input=term.input,
        read=term.input,
        paid=term,
        kind="risk",
        limit=lines.capacity,
        attachment=lines.retention,
        keys=(lines.column,),
    )
    conditions, firm = way.conditions + conditions, way.firm and not way.waits
    return Band(contract, layer, source, conditions, way.share, firm, way.pooled, first=False, surplus=True)


def _through(term: _Passing, way: _Way) -> _Way:
    match term:
        case Map() if term.payoff.share is not None:
            share = term.payoff.share
            return way._replace(share=way.share * share, cap=way.cap / share if way.cap and share else way.cap)
        case Running() if term.payoff.attachment == 0:
            return way.capped_at(term.payoff.greatest())
        case Gate(count=Rank(by="time"), operator=">=", number=number):
            return way._replace(waits=way.waits + number - 1)
        case Select(condition=condition):
            return way._replace(conditions=(*way.conditions, condition))
        case Map() if not term.payoff.is_continuous and not term.payoff.pieces[-1].slope:
            # A fixed sum may be any multiple of the loss that sets it off.
            return way._replace(firm=False, share=2 * way.share)
        case Weigh() if term.factor.most is None or term.factor.most > 1:
            return way._replace(firm=False, share=way.share * (term.factor.most or 2))
        case Map() | Running() | Gate() | Weigh() | Prorate() | HourPeriods() | AfterDeficit():
            return way._replace(firm=False)
        case Total() | Rank() | Spread() | Guard():
            return way
    assert_never(term)


def without_expenses(source: Term) -> Term:
    """The subject losses for those with their expenses, so that layers on either stand in one tower."""
    match source:
        case Combine(operator="+", operands=(Subject(column=None), Subject(expenses=True))):
            return SUBJECT
    return source


def untotalled(term: Term) -> Term:
    while isinstance(term, Total):
        term = term.input
    return term


def part_read(source: Term) -> Fraction:
    """The part of the losses that a layer on a `share` reads. Two layers may each read a part of their own."""
    part = ONE
    while isinstance(source, Total | Guard | Select | Gate) or (
        isinstance(source, Map) and source.payoff.share is not None
    ):
        if isinstance(source, Map):
            part *= source.payoff.share or 0
        source = source.input
    return min(part, ONE)


def source_key(source: Term) -> Hashable:
    """The same for `net of a, b` and `net of b, a`."""
    if isinstance(source, Combine) and source.operator == "-":
        return without_expenses(untotalled(source.operands[0])), frozenset(map(untotalled, source.operands[1:]))
    return without_expenses(source)


class BandScopes:
    """Which kinds of loss each band reads, as the bits of an integer."""

    def __init__(self, bands: Sequence[Band], period: Period | None) -> None:
        conditions = dict.fromkeys(condition for band in bands for condition in band.conditions)
        self.kinds = kinds_of_loss(conditions, period)
        self.complete = len(self.kinds) < MOST_KINDS
        passing = {
            condition: sum(holds(condition, kind) << index for index, kind in enumerate(self.kinds))
            for condition in conditions
        }
        self.of_band: list[int] = []
        for band in bands:
            scope = (1 << len(self.kinds)) - 1
            for condition in band.conditions:
                scope &= passing[condition]
            self.of_band.append(scope)
