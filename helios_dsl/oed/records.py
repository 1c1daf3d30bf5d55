"""One row of ri_info with its rows of ri_scope: what import reads and export writes."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.terms.payoff import ONE, ZERO
from helios_dsl.terms.predicates import fold_text

TYPES = ("FAC", "QS", "SS", "PR", "CXL", "AXL")
FILTERS = (
    *("PortNumber", "AccNumber", "PolNumber", "LocGroup", "LocNumber"),
    *("CedantName", "ProducerName", "LOB", "CountryCode", "ReinsTag"),
)
RISK_KEYS = {
    "ACC": ("PortNumber", "AccNumber"),
    "POL": ("PortNumber", "AccNumber", "PolNumber"),
    "LOC": ("PortNumber", "AccNumber", "LocNumber"),
    "LGR": ("LocGroup",),
}

# The filled fields of one scope row, in the order of FILTERS. With none, it takes every loss.
Filter = tuple[tuple[str, str], ...]


class LayerTerms(NamedTuple):
    """A limit over an attachment. A limit of None is unlimited."""

    limit: Fraction | None = None
    attachment: Fraction = ZERO

    @property
    def bites(self) -> bool:
        return self.limit is not None or self.attachment != 0

    def times(self, factor: Fraction) -> "LayerTerms":
        return LayerTerms(None if self.limit is None else self.limit * factor, self.attachment * factor)


class Record(NamedTuple):
    """One OED contract, with its terms in the order in which OED applies them."""

    number: int = 0
    layer: int | None = None
    name: str = ""
    type: str = ""
    priority: int = 1
    # Each scope row with the part of the loss that is ceded. The parts differ only on a surplus treaty.
    scope: Mapping[Filter, Fraction] = {(): ONE}
    # Single perils; None is every peril.
    perils: frozenset[str] | None = None
    inception: date | None = None
    expiry: date | None = None
    uses_dates: bool = False
    level: str = ""
    risk: LayerTerms = LayerTerms()
    franchise: Fraction = ZERO
    reverse_franchise: Fraction = ZERO
    occurrence: LayerTerms = LayerTerms()
    aggregate: LayerTerms = LayerTerms()
    # The price of each reinstatement; None where there is no such clause, and so no cap.
    reinstatements: tuple[Fraction, ...] | None = None
    placed: Fraction = ONE
    deemed: Fraction = ZERO
    premium: Fraction = ZERO
    currency: str = ""

    @property
    def label(self) -> str:
        return str(self.number) if self.layer is None else f"{self.number} layer {self.layer}"

    @property
    def has_franchise(self) -> bool:
        return bool(self.franchise or self.reverse_franchise)

    @property
    def has_annual_terms(self) -> bool:
        return self.aggregate.bites or self.reinstatements is not None

    @property
    def has_terms(self) -> bool:
        return self.risk.bites or self.has_franchise or self.occurrence.bites or self.has_annual_terms

    @property
    def reinstates_risk(self) -> bool:
        """Whether its reinstatements are of RiskLimit, and not of OccLimit."""
        if self.reinstatements is None or self.risk.limit is None:
            return False
        return self.occurrence.limit is None or self.type in ("PR", "FAC")


class Reach:
    """Scope rows, indexed to tell quickly whether one loss could match these and some others."""

    def __init__(self, filters: Iterable[Filter] = ()) -> None:
        self._rows: dict[frozenset[str], list[dict[str, str]]] = {}
        self._projections: dict[frozenset[str], dict[frozenset[str], set[frozenset[tuple[str, str]]]]] = {}
        self.add(filters)

    def add(self, filters: Iterable[Filter]) -> None:
        for row in map(_folded, filters):
            shape = frozenset(row)
            self._rows.setdefault(shape, []).append(row)
            for fields, seen in self._projections.setdefault(shape, {}).items():
                seen.add(_projected(row, fields))

    def meets(self, filters: Iterable[Filter]) -> bool:
        for row in map(_folded, filters):
            for shape, projections in self._projections.items():
                shared = shape.intersection(row)
                if shared not in projections:
                    projections[shared] = {_projected(each, shared) for each in self._rows[shape]}
                if _projected(row, shared) in projections[shared]:
                    return True
        return False


def overlap(one: Record, other: Record) -> bool:
    """Whether one loss could fall under both."""
    if one.perils is not None and other.perils is not None and one.perils.isdisjoint(other.perils):
        return False
    if one.uses_dates and other.uses_dates:
        starts = [day for day in (one.inception, other.inception) if day]
        ends = [day for day in (one.expiry, other.expiry) if day]
        if max(starts) > min(ends):
            return False
    return Reach(one.scope).meets(other.scope)


def float_id(value: str) -> str | None:
    """`12` for `12.0`, which is how a data frame saves the ids of a column that has blanks."""
    return value[:-2] if re.fullmatch(r"(?:0|[1-9][0-9]{0,14})\.0", value) else None


def lacking_keys(record: Record) -> list[str]:
    """The fields that OED's rule CR5 asks for on a scope row, and that one leaves blank."""
    needed = (
        key
        for row in map(dict, record.scope)
        for keys in RISK_KEYS.values()
        if keys[-1] in row
        for key in keys
        if key not in row
    )
    return list(dict.fromkeys(needed))


def _folded(row: Filter) -> dict[str, str]:
    return {field: float_id(value) or fold_text(value) for field, value in row}


def _projected(row: Mapping[str, str], fields: frozenset[str]) -> frozenset[tuple[str, str]]:
    return frozenset((field, row[field]) for field in fields)
