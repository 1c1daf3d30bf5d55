"""Each term, fitted into OED's one fixed order: share, risk, franchise, occurrence, aggregate, placed."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.analysis.bounds.maxima import least
from helios_dsl.diagnostics import Span
from helios_dsl.oed.records import Filter, LayerTerms, Reach, Record
from helios_dsl.oed.scopes import UnsayableError
from helios_dsl.terms.payoff import ONE

_ORDER = "OED applies one risk layer, a franchise, one occurrence layer and the annual terms, in that order"


class Inuring(NamedTuple):
    contract: str
    deemed: bool


class Cession(NamedTuple):
    """An amount that one OED row can pay, given what it is net of. `record.placed` holds the later shares."""

    record: Record
    net_of: frozenset[Inuring] = frozenset()

    @property
    def is_whole(self) -> bool:
        """Whether it is every loss, less only what inures."""
        return self.record == Record()


def shared(record: Record, factor: Fraction) -> Record:
    if record.has_terms:
        return record._replace(placed=record.placed * factor)
    return record._replace(scope={row: part * factor for row, part in record.scope.items()})


def shares_first(record: Record) -> Record:
    """A record that pays the same, with the later shares moved to the front and every amount scaled to match."""
    factor = record.placed
    return record._replace(
        scope={row: part * factor for row, part in record.scope.items()},
        risk=record.risk.times(factor),
        franchise=record.franchise * factor,
        reverse_franchise=record.reverse_franchise * factor,
        occurrence=record.occurrence.times(factor),
        aggregate=record.aggregate.times(factor),
        placed=ONE,
    )


def with_risk(record: Record, band: LayerTerms, level: str, span: Span) -> Record:
    if record._replace(risk=LayerTerms()).has_terms or (record.risk.bites and record.level != level):
        raise _out_of_order(span)
    record = shares_first(record)
    return record._replace(risk=_stacked(record.risk, band, span), level=level)


def with_franchise(record: Record, threshold: Fraction, span: Span) -> Record:
    if record._replace(risk=LayerTerms()).has_terms:
        raise _out_of_order(span)
    return shares_first(record)._replace(franchise=threshold)


def with_occurrence(record: Record, band: LayerTerms, span: Span) -> Record:
    if not band.bites:
        return record
    if record.has_annual_terms:
        raise _out_of_order(span)
    record = shares_first(record)
    return record._replace(occurrence=_stacked(record.occurrence, band, span))


def with_aggregate(record: Record, band: LayerTerms, span: Span) -> Record:
    if not band.bites:
        return record
    if record.reinstatements is not None:
        hint = "write it on the layer, as `with aad` or `with aal`"
        raise UnsayableError(span, "OED has no aggregate terms after a layer's reinstatements", hint)
    record = shares_first(record)
    return record._replace(aggregate=_stacked(record.aggregate, band, span))


def merged(cessions: Sequence[Cession]) -> Cession | None:
    """Shares of losses that are apart, as the one surplus treaty that they make; None if they make none."""
    first = cessions[0]
    if len(cessions) == 1:
        return first
    scope: dict[Filter, Fraction] = {}
    taken = Reach()
    for record, net_of in cessions:
        alike = net_of == first.net_of and record._replace(scope={}) == first.record._replace(scope={})
        if record.has_terms or not alike or taken.meets(record.scope):
            return None
        taken.add(record.scope)
        scope.update(record.scope)
    return first._replace(record=first.record._replace(scope=scope))


def below_franchise(whole: Cession, taken: Cession) -> Cession | None:
    """`x - (franchise over R on x)`, which is OED's reverse franchise; None for any other difference."""
    record, threshold = whole.record, taken.record.franchise
    later_terms = record._replace(risk=LayerTerms(), franchise=Fraction(0)).has_terms
    if later_terms or threshold <= record.franchise:
        return None
    record = shares_first(record)
    if taken != whole._replace(record=record._replace(franchise=threshold)):
        return None
    return whole._replace(record=record._replace(reverse_franchise=threshold))


def _stacked(inner: LayerTerms, outer: LayerTerms, span: Span) -> LayerTerms:
    """One layer that pays what `outer` pays on `inner`."""
    room = None if inner.limit is None else inner.limit - outer.attachment
    limit = least(room, outer.limit)
    if limit is not None and limit <= 0:
        raise UnsayableError(span, "this can never pay, and in OED a limit of 0 is unlimited", "remove the contract")
    return LayerTerms(limit, inner.attachment + outer.attachment)


def _out_of_order(span: Span) -> UnsayableError:
    return UnsayableError(span, "this term is out of OED's order", _ORDER)
