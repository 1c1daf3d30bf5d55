"""One layer that is unlike its neighbours in a tower."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from fractions import Fraction
from math import inf
from typing import NamedTuple

from helios_dsl import spec
from helios_dsl.analysis.bounds.maxima import least
from helios_dsl.analysis.explain.describing import condition_text, ratio_text
from helios_dsl.analysis.lints.bands import Band, BandScopes, source_key
from helios_dsl.diagnostics import Diagnostic, listed, plural, warning
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import Subject, walk
from helios_dsl.terms.steps import Layer
from helios_dsl.terms.treaty import Contract


class _Level(NamedTuple):
    """A layer of a tower, with what decides the losses that it reads."""

    band: Band
    layer: Layer
    source: Hashable
    keys: frozenset[str]
    # The kinds of loss that meet its conditions, as bits.
    scope: int

    @property
    def contract(self) -> Contract:
        return self.band.contract

    @property
    def reading(self) -> tuple[Hashable, ...]:
        return self.source, self.keys, self.scope

    @property
    def limits_a_year(self) -> Fraction | None:
        """None if it has no annual cap."""
        cap = least(self.layer.annual_cap, self.layer.options.term_limit, self.band.later_cap)
        return cap / self.layer.limit if cap is not None and self.layer.limit else None

    @property
    def reinstatement_prices(self) -> frozenset[Fraction]:
        written = self.layer.options.reinstatements
        return frozenset(tier.price for tier in written.tiers if tier.times != 0) if written else frozenset()


class _Trait(NamedTuple):
    """Something that the layers of a tower have in common."""

    name: str
    value: Callable[[_Level], Hashable]
    text: Callable[[_Level], str]
    # Whether the first layer may well differ so from the second, its neighbour, given its place in the tower.
    is_usual: Callable[[_Level, _Level, Sequence[_Level]], bool]


def odd_layers(bands: Sequence[Band], period: Period | None) -> Iterator[Diagnostic]:
    for tower in _towers(bands, period):
        for trait in _TRAITS:
            yield from _odd_one_out(tower, trait)
        yield from _rising_rates(tower)


def _towers(bands: Sequence[Band], period: Period | None) -> Iterator[list[_Level]]:
    """Runs of layers of one kind, in different contracts, in which each attaches where the one before ends."""
    by_kind: dict[Hashable, list[Band]] = {}
    for band in bands:
        if band.layer and band.layer.limit != 0 and band.firm and not band.pooled and not band.surplus:
            # A layer on another column is no part of a tower on the losses.
            starts = (term for term in walk([band.source]) if isinstance(term, Subject) and not term.expenses)
            kind = band.layer.kind, band.layer.for_the_term, frozenset(start.column for start in starts)
            # The same words read other amounts under another treatment of expenses.
            expenses = band.contract.statement.clause(spec.Expenses)
            by_kind.setdefault((*kind, expenses and expenses.treatment), []).append(band)
    for group in by_kind.values():
        if len(group) > 1 and (scopes := BandScopes(group, period)).complete:
            members = [
                _Level(band, band.layer, source_key(band.source), frozenset(band.layer.keys), scope)
                for band, scope in zip(group, scopes.of_band, strict=True)
                if band.layer
            ]
            above = _next_layers(members)
            for place in sorted(above.keys() - above.values()):
                tower = [members[place]]
                while place in above:
                    tower.append(members[place := above[place]])
                yield tower


def _next_layers(members: Sequence[_Level]) -> dict[int, int]:
    """The layer on top of each, by their places. Where several meet at one amount, only those that read alike pair."""
    joints: dict[Fraction, tuple[list[int], list[int]]] = {}
    for place, member in enumerate(members):
        joints.setdefault(member.layer.attachment, ([], []))[1].append(place)
        if member.layer.limit:
            joints.setdefault(member.layer.attachment + member.layer.limit, ([], []))[0].append(place)
    pairs = []
    for ending, starting in joints.values():
        alike: dict[Hashable, tuple[list[int], list[int]]] = {}
        for side, places in enumerate((ending, starting)):
            for place in places:
                reading = members[place].reading if len(ending + starting) > 2 else None
                alike.setdefault(reading, ([], []))[side].append(place)
        pairs += [(lower[0], upper[0]) for lower, upper in alike.values() if len(lower) == len(upper) == 1]
    # A cover that inures to the layer below it is facultative, and no part of the tower.
    return {
        lower: upper
        for lower, upper in pairs
        if members[upper].contract.name not in {members[lower].contract.name, *members[lower].contract.needs}
    }


def _odd_one_out(tower: Sequence[_Level], trait: _Trait) -> Iterator[Diagnostic]:
    sharing: dict[Hashable, list[int]] = {}
    for place, member in enumerate(tower):
        sharing.setdefault(trait.value(member), []).append(place)
    if len(sharing) != 2:
        return
    others, (place, *more) = sorted(sharing.values(), key=len, reverse=True)
    odd, neighbour = tower[place], tower[abs(place - 1)]
    # At an end, a layer that reads other losses in several ways is a cover of another sort.
    ways = sum(own != other for own, other in zip(odd.reading, neighbour.reading, strict=True))
    if more or (_is_at_an_end(odd, tower) and ways > 1) or trait.is_usual(odd, neighbour, tower):
        return
    names = listed(f"`{tower[each].contract.name}`" for each in others)
    yield warning(
        "odd-layer",
        f"`{odd.contract.name}` is unlike {names} in its {trait.name}: it {trait.text(odd)}, "
        f"but `{neighbour.contract.name}` {trait.text(neighbour)}",
        "word it as the rest of the tower is or, if this is meant, write `# allow: odd-layer`",
        odd.layer.span,
        [(neighbour.layer.span, "its neighbour")],
    )


def _is_at_an_end(member: _Level, tower: Sequence[_Level]) -> bool:
    return member is tower[0] or member is tower[-1]


def _usual_conditions(odd: _Level, neighbour: _Level, tower: Sequence[_Level]) -> bool:
    """The top layers, or a buy-down, are often bought for some perils only."""
    shared = odd.scope & neighbour.scope
    is_wider_base = odd is tower[0] and bool(odd.band.conditions) and shared == neighbour.scope
    return len(tower) == 2 or is_wider_base or (_is_at_an_end(odd, tower) and shared == odd.scope)


def _usual_keys(odd: _Level, neighbour: _Level, tower: Sequence[_Level]) -> bool:
    """A stop-loss on the whole account may stand on layers that are per member."""
    return odd.layer.kind != "risk" and odd is tower[-1] and odd.keys < neighbour.keys


def _usual_source(odd: _Level, neighbour: _Level, tower: Sequence[_Level]) -> bool:
    """Only a `net of` tells."""
    return not (odd.contract.needs or neighbour.contract.needs)


def _usual_cap(odd: _Level, neighbour: _Level, tower: Sequence[_Level]) -> bool:
    """A working layer has no cap, and the layers above it may be the first to have one."""
    if odd.limits_a_year is not None:
        return odd is tower[-1] or (odd is tower[0] and tower[-1].layer.limit is None)
    says_unlimited = odd.layer.limit is None or odd.layer.options.reinstatements is not None
    return says_unlimited or odd is tower[0] or len(tower) == 2


def _usual_at_an_end(odd: _Level, neighbour: _Level, tower: Sequence[_Level]) -> bool:
    return _is_at_an_end(odd, tower)


def _usual_reinstatements(odd: _Level, neighbour: _Level, tower: Sequence[_Level]) -> bool:
    """A layer with no cap at all is left to the trait before."""
    return _is_at_an_end(odd, tower) or not (odd.reinstatement_prices and neighbour.reinstatement_prices)


def _conditions_text(member: _Level) -> str:
    tests = " and ".join(map(condition_text, member.band.conditions))
    return f"pays only where {tests}" if tests else "has no condition"


def _keys_text(member: _Level) -> str:
    return f"is per {listed(member.layer.keys)}" if member.keys else "has no `per`"


def _source_text(member: _Level) -> str:
    words = " on ".join(link.head.span.text for link in member.contract.statement.cover.chains[0].links[1:])
    return f"is on `{' '.join(words.split())}`" if words else "is on the gross losses"


def _cap_text(member: _Level) -> str:
    return "has no annual cap" if member.limits_a_year is None else "has an annual cap"


def _hours_text(member: _Level) -> str:
    clauses = [f"{each.hours} hours{' divisible' * each.divisible}" for each in member.layer.options.hours]
    return f"has {listed(clauses) or 'no hours clause'}"


def _reinstatements_text(member: _Level) -> str:
    written, prices = member.layer.options.reinstatements, listed(map(ratio_text, sorted(member.reinstatement_prices)))
    count = plural(written.times, "reinstatement") if written and written.times else "unlimited reinstatements"
    return f"has {count} at {prices}"


_TRAITS = (
    _Trait("conditions", lambda member: member.scope, _conditions_text, _usual_conditions),
    _Trait("`per`", lambda member: member.keys, _keys_text, _usual_keys),
    _Trait("losses", lambda member: member.source, _source_text, _usual_source),
    _Trait("cap", lambda member: member.limits_a_year is None, _cap_text, _usual_cap),
    _Trait("reinstatements", lambda member: member.limits_a_year, _reinstatements_text, _usual_reinstatements),
    _Trait("reinstatements", lambda member: member.reinstatement_prices, _reinstatements_text, _usual_reinstatements),
    _Trait("hours", lambda member: member.layer.options.hours, _hours_text, lambda odd, other, tower: len(tower) == 2),
    _Trait(
        "price",
        lambda member: member.contract.is_priced,
        lambda member: "has a premium" if member.contract.is_priced else "has no premium",
        _usual_at_an_end,
    ),
)


def _rising_rates(tower: Sequence[_Level]) -> Iterator[Diagnostic]:
    """A higher layer on the same losses is hit less often, so it costs less on line."""
    rates = [member.contract.rate_on_line for member in tower]
    for place in range(len(tower) - 1):
        lower, upper, low, high = tower[place], tower[place + 1], rates[place], rates[place + 1]
        if not low or not high or high <= low or lower.layer.options.aad or _terms(lower) != _terms(upper):
            continue
        # Dearer reinstatements, or fewer, may take up to half off the lower layer's rate.
        has_fewer = (lower.limits_a_year or inf) < (upper.limits_a_year or inf)
        if (has_fewer or lower.reinstatement_prices != upper.reinstatement_prices) and high <= 2 * low:
            continue
        below, beyond = rates[place - 1] if place else None, rates[place + 2 : place + 3]
        is_too_cheap = below is not None and below >= high and all(each and each > low for each in beyond)
        odd, other = (lower, upper) if is_too_cheap else (upper, lower)
        yield warning(
            "odd-layer",
            f"`{upper.contract.name}` costs {ratio_text(round(high, 4))} on line, "
            f"more than the {ratio_text(round(low, 4))} of `{lower.contract.name}` below it",
            "check both premiums and limits or, if this is meant, write `# allow: odd-layer`",
            odd.layer.span,
            [(other.layer.span, "its neighbour")],
        )


def _terms(member: _Level) -> Hashable:
    """What bears on a price, apart from the layer's height, its caps and its reinstatements."""
    options = member.layer.options._replace(aal=None, reinstatements=None, occurrence_limit=None, term_limit=None)
    return member.reading, options, frozenset(member.contract.flows) - {"reinstatement_premium", "brokerage"}
