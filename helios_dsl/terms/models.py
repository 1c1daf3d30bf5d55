"""Loss models as data. `clauses` checks their parameters, and `models` gives them numbers."""

from collections.abc import Mapping
from typing import NamedTuple

from helios_dsl.diagnostics import Span
from helios_dsl.terms.predicates import Value


class Distribution(NamedTuple):
    """A family and its parameters, in the family's one canonical form."""

    family: str
    parameters: Mapping[str, float]
    # For `mixture` and `discrete`: each part with its probability.
    parts: tuple[tuple[float, "Distribution"], ...] = ()


class Compound(NamedTuple):
    counts: Distribution
    sizes: Distribution
    attributes: Mapping[str, Value]
    span: Span


class EventTableFile(NamedTuple):
    path: str
    attributes: Mapping[str, Value]
    span: Span


class Model(NamedTuple):
    """A sum of independent sources."""

    sources: tuple[Compound | EventTableFile, ...]
    text: str
