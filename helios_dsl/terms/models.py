"""Loss models as data. `clauses` checks their parameters, and `models` gives them numbers."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import attrs

from helios_dsl.diagnostics import Span
from helios_dsl.files import DISK, FileReader
from helios_dsl.terms.predicates import Season, Value


@attrs.frozen
class DataFile:
    """A file that a model reads. Two are equal if they are written alike, in whatever folder."""

    written: str
    path: str = attrs.field(eq=False)
    span: Span = attrs.field(eq=False)


class Distribution(NamedTuple):
    """A family and its parameters, in the family's one canonical form."""

    family: str
    parameters: Mapping[str, float]
    # For `mixture` and `discrete`: each part with its probability. For a family that wraps another: that one.
    parts: tuple[tuple[float, "Distribution"], ...] = ()
    # The parameters that a profile's columns give. With any, the family and its parameters are as written.
    columns: Mapping[str, str] = {}
    file: DataFile | None = None

    def descendants(self) -> Iterator["Distribution"]:
        """This one and all inside it."""
        yield self
        for _, part in self.parts:
            yield from part.descendants()


class SeasonPart(NamedTuple):
    """A part of a source's claims, which fall evenly over these days."""

    days: Season
    share: float


class Shock(NamedTuple):
    """A yearly gamma factor of mean 1. Sources with the same `number` share it."""

    number: int
    variance: float


@attrs.frozen(kw_only=True)
class _Source:
    attributes: Mapping[str, Value]
    # Empty where claims fall evenly over the year.
    season: tuple[SeasonPart, ...]
    shock: Shock | None
    span: Span = attrs.field(eq=False)


@attrs.frozen
class Compound(_Source):
    counts: Distribution
    sizes: Distribution


@attrs.frozen
class EventTableFile(_Source):
    file: DataFile
    catalogue: str | None


@attrs.frozen
class ProfileFile(_Source):
    file: DataFile
    # A ratio, a column's name, or None for the column `loss_ratio`.
    loss_ratio: float | str | None
    sizes: Distribution


ModelSource = Compound | EventTableFile | ProfileFile


class Model(NamedTuple):
    """A sum of sources, which are independent unless they share a shock or a catalogue."""

    sources: tuple[ModelSource, ...]
    text: str
    # That of the file which it was written in or for.
    currency: str | None = None
    reader: FileReader = DISK

    @property
    def files(self) -> list[DataFile]:
        """Every file that it reads."""
        tables = [source.file for source in self.sources if not isinstance(source, Compound)]
        sizes = (source.sizes for source in self.sources if not isinstance(source, EventTableFile))
        return [*tables, *(law.file for each in sizes for law in each.descendants() if law.file)]
