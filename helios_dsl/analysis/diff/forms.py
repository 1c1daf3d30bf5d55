"""Normal forms: an amount as a sum of multiples of atoms, each confined to one zone.

A zone is a kind of row within a kind of occurrence, as the conditions tell them apart, so `where` and `during`
only drop zones. A payoff is a sum of kinks, so layers add, split and take shares by plain arithmetic. Equal
forms are equal amounts on all losses; the converse does not always hold.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Literal, NamedTuple, TypeVar, assert_never

from helios_dsl.terms.nodes import Grain, Resolution
from helios_dsl.terms.payoff import ONE, ZERO, Payoff

# The kind of row and the kind of occurrence. An amount that is too coarse to have one has ANY there.
Zone = tuple[int, int]
ANY = -1
WHOLE_TRIAL = (ANY, ANY)

# An atom's number in its table.
Atom = int
Entry = tuple[Zone, Atom]
# The part of a form that lies in one zone.
Local = Mapping[Atom, Fraction]
Form = Mapping[Entry, Fraction]
FrozenLocal = tuple[tuple[Atom, Fraction], ...]
FrozenForm = tuple[tuple[Entry, Fraction], ...]

Key = TypeVar("Key", Atom, Entry)


class ColumnAtom(NamedTuple):
    name: str | None
    by_occurrence: bool
    expenses: bool


class Unity(NamedTuple):
    """1 in every year or trial."""


class Kink(NamedTuple):
    """A never-negative base's `excess` over a level, or 1 if it `reaches` or `passes` the level."""

    base: FrozenLocal
    level: Fraction
    kind: Literal["excess", "reaches", "passes"]


class PositivePart(NamedTuple):
    base: FrozenLocal


class Summed(NamedTuple):
    grain: Grain
    zone: Zone
    atom: Atom


class RunningExcess(NamedTuple):
    """What each occurrence adds to the excess of the base's running total over a level."""

    base: FrozenForm
    level: Fraction
    within: Grain


class Place(NamedTuple):
    base: FrozenForm
    by: str
    within: Grain


class Gated(NamedTuple):
    """The atom, where a rank, a count or a flag is at least `least`."""

    gate: FrozenForm
    least: int
    atom: Atom


class Weighed(NamedTuple):
    factors: tuple[str, ...]
    atom: Atom


class Shared(NamedTuple):
    """Amounts at a coarse grain, spread over a basis. If `whole`, they add up to those amounts again."""

    amounts: FrozenForm
    grain: Grain
    basis: FrozenForm
    whole: bool


class Prorated(NamedTuple):
    """One atom times another over a whole, and 0 where that is 0."""

    atoms: tuple[Atom, ...]
    whole: FrozenLocal


class BestPeriods(NamedTuple):
    """What an hours clause pays on the rows of an occurrence."""

    rows: FrozenForm
    payoff: Payoff
    hours: int
    divisible: bool
    least_risks: int
    keys: tuple[str, ...]


class ProfitLeft(NamedTuple):
    """A year's profit after the deficit that it meets."""

    profit: FrozenForm
    opening: Fraction
    carried: bool


Description = (
    ColumnAtom
    | Unity
    | Kink
    | PositivePart
    | Summed
    | RunningExcess
    | Place
    | Gated
    | Weighed
    | Shared
    | Prorated
    | BestPeriods
    | ProfitLeft
)


class AtomTable:
    """Gives equal descriptions one number, which keeps forms shallow however deep their terms are."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[type, Description], Atom] = {}
        self._descriptions: list[Description] = []
        self._signed: set[Atom] = set()

    def number(self, description: Description) -> Atom:
        atom = self._numbers.setdefault((type(description), description), len(self._descriptions))
        if atom == len(self._descriptions):
            self._descriptions.append(description)
            if self._may_be_negative(description):
                self._signed.add(atom)
        return atom

    def __getitem__(self, atom: Atom) -> Description:
        return self._descriptions[atom]

    def is_plainly_nonnegative(self, parts: Iterable[tuple[Atom, Fraction]]) -> bool:
        return all(weight > 0 and atom not in self._signed for atom, weight in parts)

    def _may_be_negative(self, description: Description) -> bool:
        if isinstance(description, Shared):
            parts = ((atom, weight) for (_, atom), weight in (*description.amounts, *description.basis))
            return not self.is_plainly_nonnegative(parts)
        if isinstance(description, Prorated):
            return not self._signed.isdisjoint(description.atoms)
        return isinstance(description, Summed | Gated | Weighed) and description.atom in self._signed


def mix(parts: Iterable[tuple[Fraction | int, Mapping[Key, Fraction]]]) -> dict[Key, Fraction]:
    """The sum of these multiples."""
    total: dict[Key, Fraction] = {}
    for factor, part in parts:
        for key, weight in part.items():
            total[key] = total.get(key, ZERO) + factor * weight
    return {key: weight for key, weight in total.items() if weight}


def frozen(form: Mapping[Key, Fraction]) -> tuple[tuple[Key, Fraction], ...]:
    return tuple(sorted(form.items()))


def unit(form: Mapping[Key, Fraction]) -> tuple[Fraction, tuple[tuple[Key, Fraction], ...]]:
    """The form as a positive multiple of a standard one, which all its positive multiples share."""
    size = abs(form[min(form)]) if form else ONE
    return size, tuple((key, weight / size) for key, weight in frozen(form))


def multiple(form: Mapping[Key, Fraction], base: tuple[tuple[Key, Fraction], ...]) -> Fraction | None:
    """The factor, if the form is a multiple of the base."""
    factor = form.get(base[0][0], ZERO) / base[0][1]
    return None if mix([(1, form), (-factor, dict(base))]) else factor


def by_zone(form: Form) -> dict[Zone, dict[Atom, Fraction]]:
    zones: dict[Zone, dict[Atom, Fraction]] = {}
    for (zone, atom), weight in form.items():
        zones.setdefault(zone, {})[atom] = weight
    return zones


def from_zones(zones: Mapping[Zone, Local]) -> Form:
    return {(zone, atom): weight for zone, local in zones.items() for atom, weight in local.items()}


def support(form: FrozenForm) -> list[Zone]:
    return sorted({zone for (zone, _), _ in form})


def coarsened(zone: Zone, grain: Grain) -> Zone:
    match resolution := grain.resolution:
        case Resolution.RISK:
            return zone
        case Resolution.OCCURRENCE:
            return ANY, zone[1]
        case Resolution.YEAR | Resolution.TRIAL:
            return WHOLE_TRIAL
    assert_never(resolution)
