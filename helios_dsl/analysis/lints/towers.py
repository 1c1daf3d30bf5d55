"""Gaps and overlaps between the layers of one programme that read the same losses."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from helios_dsl.analysis.describing import amount_text, ratio_text
from helios_dsl.analysis.lints.bands import Band, Scopes, part_read, source_key
from helios_dsl.clauses.options import annual_cap
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Diagnostic, plural, warning
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.treaty import Layer

_NO_TOP = Fraction(10**100)
_EFFORT = 10_000
_MOST_BACK_UPS = 6


class _Storey(NamedTuple):
    bottom: Fraction
    top: Fraction
    scope: int
    layer: Layer
    band: Band


def gaps_and_overlaps(bands: Sequence[Band], period: Period | None, overlapping: set[str]) -> Iterator[Diagnostic]:
    """Adds to `overlapping` the contracts that are found to overlap one below them."""
    towers: dict[Hashable, list[Band]] = {}
    for band in bands:
        if band.layer and band.share and band.layer.limit != 0:
            kind = "surplus" if band.surplus else band.layer.kind.removeprefix("running ")
            towers.setdefault((kind, band.layer.keys, source_key(band.source)), []).append(band)
    for tower in towers.values():
        if len(tower) > 1:
            scopes = Scopes(tower, period)
            storeys = [
                _Storey(layer.attachment, layer.attachment + (layer.limit or _NO_TOP), scope, layer, band)
                for band, scope in zip(tower, scopes.of_band, strict=True)
                if (layer := band.layer)
            ]
            storeys.sort(key=lambda storey: storey[:2])
            yield from _gaps(storeys, scopes, bands)
            yield from _overlaps(storeys, len(scopes.kinds), overlapping)


def _gaps(storeys: Sequence[_Storey], scopes: Scopes, bands: Sequence[Band]) -> Iterator[Diagnostic]:
    """Between layers of just the same scope. Any layer that shares some of those losses may fill it."""
    alike: dict[Hashable, list[_Storey]] = {}
    for storey in storeys:
        if storey.band.firm and not storey.band.pooled and (storey.scope or not scopes.complete):
            alike.setdefault(storey.scope if scopes.complete else frozenset(storey.band.conditions), []).append(storey)
    for lower, *others in alike.values():
        for upper in others:
            bottom, top = lower.top, upper.bottom
            for filler in storeys if bottom < top else ():
                if filler.bottom < top and bottom < filler.top and (filler.scope & upper.scope or not scopes.complete):
                    if filler.bottom > bottom:
                        top = filler.bottom
                        break
                    bottom = filler.top
            if bottom < top and not _bridged(lower.band, upper.band, bands):
                yield warning(
                    "layer-gap",
                    f"no layer pays from {amount_text(bottom)} to {amount_text(top)}{_of_what(upper)}, "
                    f"between {_name(lower, upper)} and {_name(upper, lower)}",
                    f"the layer below ends at {amount_text(bottom)}: attach there, or raise its limit",
                    upper.layer.span,
                    [(lower.layer.span, f"this ends at {amount_text(lower.top)}")],
                )
            lower = upper if upper.top > lower.top else lower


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
        edges = sorted({edge for index in group for edge in firm[index][:2]})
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
    start, cap = (layer.aad or ZERO) / size, annual_cap(layer.limit, layer.aal, layer.reinstatements)
    end = _NO_TOP if cap is None else start + cap / size
    start += band.waits
    return start, end if band.later_cap is None else min(end, start + band.later_cap / size)


def _overlap(paying: Sequence[_Storey], bottom: Fraction, top: Fraction) -> Diagnostic:
    """Just these layers pay together from `bottom` to `top`. The last two may overlap further."""
    *others, lower, upper = paying
    shared = upper.bottom, min(lower.top, upper.top)
    some = "" if lower.scope == upper.scope else " on losses that meet the conditions of both"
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


def _name(storey: _Storey, other: _Storey) -> str:
    contract = storey.band.contract
    return f"`{words_of(storey.layer.span) if contract is other.band.contract else contract.name}`"
