"""Gaps and overlaps between the layers of one programme that read the same losses."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from operator import and_
from typing import NamedTuple

from helios_dsl.analysis.explain.describing import amount_text, ratio_text
from helios_dsl.analysis.lints.bands import Band, BandScopes, part_read, source_key
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Diagnostic, listed, note, plural, warning
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.predicates import Not
from helios_dsl.terms.steps import Layer

_NO_TOP = Fraction(10**100)
_EFFORT = 10_000
_MOST_BACK_UPS = 6


class _Storey(NamedTuple):
    bottom: Fraction
    top: Fraction
    scope: int
    layer: Layer
    band: Band

    def extent(self) -> tuple[Fraction, Fraction]:
        return self.bottom, self.top


def gaps_and_overlaps(bands: Sequence[Band], period: Period | None, overlapping: set[str]) -> Iterator[Diagnostic]:
    """Adds to `overlapping` the contracts that are found to overlap one below them."""
    by_kind: dict[Hashable, dict[Hashable, list[Band]]] = {}
    for band in bands:
        if band.layer and band.share and band.layer.limit != 0:
            kind = "surplus" if band.surplus else band.layer.kind.removeprefix("running ")
            towers = by_kind.setdefault((kind, band.layer.keys, band.layer.for_the_term), {})
            towers.setdefault(source_key(band.source), []).append(band)
    for towers in by_kind.values():
        for tower in towers.values():
            if len(tower) > 1:
                scopes = BandScopes(tower, period)
                storeys = sorted(map(_storey, tower, scopes.of_band), key=_Storey.extent)
                beside = [_storey(band, 0) for other in towers.values() if other is not tower for band in other]
                yield from _gaps(storeys, scopes, beside, bands, period)
                if (in_full := list(map(_beyond_sublimits, tower))) != tower:
                    scopes = BandScopes(in_full, period)
                    storeys = sorted(map(_storey, in_full, scopes.of_band), key=_Storey.extent)
                yield from _overlaps(storeys, len(scopes.kinds), overlapping)


def _beyond_sublimits(band: Band) -> Band:
    """On the losses that no sublimit caps. Another layer may be there to pay what a sublimit leaves."""
    assert band.layer is not None
    sublimits = (*band.layer.options.occurrence_sublimits, *band.layer.options.annual_sublimits)
    return band._replace(conditions=(*band.conditions, *(Not(each.test) for each in sublimits)))


def separate_periods(bands: Sequence[Band], period: Period | None) -> Iterator[Diagnostic]:
    """The note on layers with `divisible` that read the same losses."""
    by_source: dict[Hashable, list[Band]] = {}
    for band in bands:
        if band.layer and any(clause.divisible for clause in band.layer.options.hours):
            by_source.setdefault(source_key(band.source), []).append(band)
    for group in by_source.values():
        scopes = BandScopes(group, period)
        storeys = list(map(_storey, group, scopes.of_band))
        meeting = {
            one.layer.span: one
            for one in storeys
            if any(other.layer.span != one.layer.span and one.scope & other.scope for other in storeys)
        }
        if meeting:
            names = listed(dict.fromkeys(f"`{each.band.contract.name}`" for each in meeting.values()))
            yield note(
                "separate-periods",
                f"{len(meeting)} layers with `divisible`, in {names}, read the same losses, "
                "and each chooses its own periods",
                "if one choice must serve them all, give each period an event id of its own in the losses",
                next(iter(meeting)),
            )


def _storey(band: Band, scope: int) -> _Storey:
    layer = band.layer
    assert layer is not None
    # A layer that attaches where the data says may fill any gap.
    height = _NO_TOP if layer.attachment_column else layer.limit or _NO_TOP
    return _Storey(layer.attachment, layer.attachment + height, scope, layer, band)


def _gaps(
    storeys: Sequence[_Storey],
    scopes: BandScopes,
    beside: Sequence[_Storey],
    bands: Sequence[Band],
    period: Period | None,
) -> Iterator[Diagnostic]:
    """Any layer that shares some of the losses may fill a gap, even one `beside` the tower, on another amount."""
    reported = set()
    for lower, upper in _apart(storeys, scopes):
        bottom, top = lower.top, upper.bottom
        fillers = [each for each in storeys if each.scope & lower.scope & upper.scope or not scopes.complete]
        # One that attaches no higher than the lower layer is a cap or a cover of another sort, not the next layer.
        near = (each for each in beside if lower.bottom < each.bottom < top and bottom < each.top)
        fillers += [each for each in near if _may_meet([lower.band, upper.band, each.band], period)]
        for filler in sorted(fillers, key=_Storey.extent):
            if filler.bottom < top and bottom < filler.top:
                if filler.bottom > bottom:
                    top = filler.bottom
                    break
                bottom = filler.top
        gap = bottom, top, lower.scope & upper.scope
        if bottom < top and gap not in reported and not _bridged(lower.band, upper.band, bands):
            reported.add(gap)
            yield warning(
                "layer-gap",
                f"no layer pays from {amount_text(bottom)} to {amount_text(top)}{_of_what(upper)}"
                f"{_on_which(lower, upper)}, between {_name(lower, upper)} and {_name(upper, lower)}",
                f"the layer below ends at {amount_text(bottom)}: attach there, or raise its limit",
                upper.layer.span,
                [(lower.layer.span, f"this ends at {amount_text(lower.top)}")],
            )


def _apart(storeys: Sequence[_Storey], scopes: BandScopes) -> Iterator[tuple[_Storey, _Storey]]:
    """Neighbours that do not touch. A cover for only some of the losses may stand far off on purpose."""
    firm = [each for each in storeys if each.band.firm and not each.band.pooled and (each.scope or not scopes.complete)]
    alike: dict[Hashable, list[_Storey]] = {}
    for storey in firm:
        alike.setdefault(storey.scope if scopes.complete else frozenset(storey.band.conditions), []).append(storey)
    for group in alike.values():
        yield from _steps(group)
    for first, *_ in alike.values() if scopes.complete else ():
        for lower, upper in _steps([each for each in firm if each.scope & first.scope == first.scope]):
            is_thin = upper.bottom - lower.top <= min(lower.top - lower.bottom, upper.top - upper.bottom)
            # A cover on a few named risks, above one on them all, is facultative and no part of the tower.
            if is_thin and lower.scope != upper.scope and lower.band.conditions:
                yield lower, upper


def _steps(storeys: Sequence[_Storey]) -> Iterator[tuple[_Storey, _Storey]]:
    lower = storeys[0]
    for upper in storeys[1:]:
        if lower.top < upper.bottom:
            yield lower, upper
        lower = upper if upper.top > lower.top else lower


def _may_meet(bands: Sequence[Band], period: Period | None) -> bool:
    scopes = BandScopes(bands, period)
    return not scopes.complete or bool(reduce(and_, scopes.of_band))


def _bridged(lower: Band, upper: Band, bands: Sequence[Band]) -> bool:
    """A layer that is net of the lower one alone may be meant to sit on top of it."""
    return any(
        lower.contract.name in band.contract.needs
        and band.layer
        and lower.layer
        and (band.layer.kind, band.surplus) == (lower.layer.kind, lower.surplus)
        and upper.contract.name not in band.contract.needs
        for band in bands
    )


def _overlaps(storeys: Sequence[_Storey], kinds: int, overlapping: set[str]) -> Iterator[Diagnostic]:
    firm = [storey for storey in storeys if storey.band.firm or storey.band.waits]
    groups = dict.fromkeys(tuple(i for i, each in enumerate(firm) if each.scope >> kind & 1) for kind in range(kinds))
    reported: set[tuple[int, int]] = set()
    for group in groups:
        if all(firm[lower].top <= firm[upper].bottom for lower, upper in pairwise(group)):
            continue
        edges = sorted({edge for index in group for edge in firm[index].extent()})
        # In a vast tangle of layers the lowest are enough to show it.
        tried = edges[: max(_EFFORT // len(group), 2)]
        paying = [_at_once({i: firm[i] for i in group if firm[i].bottom <= edge < firm[i].top}) for edge in tried]
        shares = [sum((firm[index].band.share for index in members), ZERO) for members in paying] + [ZERO]
        for step, members in enumerate(paying):
            if len(members) < 2 or (members[-2], members[-1]) in reported:
                continue
            lower, upper = firm[members[-2]], firm[members[-1]]
            # Layers placed in part overlap by mistake too: then a thin band is ceded more than those beside it.
            staggered = lower.bottom < upper.bottom and lower.top < upper.top
            too_much = shares[step] * part_read(upper.band.source) > 1
            if too_much or (staggered and shares[step - 1] < shares[step] > shares[step + 1]):
                reported.add((members[-2], members[-1]))
                overlapping.update(firm[index].band.contract.name for index in members[1:])
                yield _overlap([firm[index] for index in members], edges[step], edges[step + 1])


def _at_once(storeys: Mapping[int, _Storey]) -> list[int]:
    """Of layers on one band, the heaviest set that pays together: a back-up waits until those before it are spent."""
    best: list[int] = []
    spans = {index: _limits_used(storey.layer, storey.band) for index, storey in storeys.items()}
    for moment in sorted({start for start, _ in spans.values()})[:_MOST_BACK_UPS]:
        together = [index for index, (start, end) in spans.items() if start <= moment < end]
        best = max(best, together, key=lambda chosen: sum(storeys[index].band.share for index in chosen))
    return best


def _limits_used(layer: Layer, band: Band) -> tuple[Fraction, Fraction]:
    """When in the year it pays, counted in total losses to the layer."""
    size = layer.limit or 1
    start, cap = (layer.options.aad or ZERO) / size, layer.annual_cap
    end = _NO_TOP if cap is None else start + cap / size
    start += band.waits
    return start, end if band.later_cap is None else min(end, start + band.later_cap / size)


def _overlap(paying: Sequence[_Storey], bottom: Fraction, top: Fraction) -> Diagnostic:
    """Just these layers pay together from `bottom` to `top`. The last two may overlap further."""
    *others, lower, upper = paying
    shared = upper.bottom, min(lower.top, upper.top)
    some = _on_which(lower, upper)
    ceded = f"{ratio_text(sum((storey.band.share for storey in paying), ZERO))} "
    ceded += "of it is ceded" if shared == (bottom, top) else f"is ceded {_band_text(bottom, top)}"
    joint = f"; with {plural(len(others), 'other layer')}," if others else ", so"
    if lower.bottom < upper.bottom and lower.top < _NO_TOP:
        hint = f"the layer below ends at {amount_text(lower.top)}: attach there, or make one net of the other"
    else:
        hint = "give each its part with `placed`, or put alternatives in separate `programme`s"
    return warning(
        "layer-overlap",
        f"{_name(lower, upper)} and {_name(upper, lower)} both pay {_band_text(*shared)}{_of_what(upper)}{some}"
        f"{joint} {ceded}",
        hint,
        upper.layer.span,
        [(lower.layer.span, "this pays it too")],
    )


def _band_text(bottom: Fraction, top: Fraction) -> str:
    return f"above {amount_text(bottom)}" if top >= _NO_TOP else f"from {amount_text(bottom)} to {amount_text(top)}"


def _of_what(storey: _Storey) -> str:
    return " of the sum insured" if storey.band.surplus else ""


def _on_which(lower: _Storey, upper: _Storey) -> str:
    return "" if lower.scope == upper.scope else " on losses that meet the conditions of both"


def _name(storey: _Storey, other: _Storey) -> str:
    contract = storey.band.contract
    return f"`{words_of(storey.layer.span) if contract is other.band.contract else contract.name}`"
