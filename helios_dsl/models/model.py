"""A loss model: a sum of sources, each a number of claims and a law of their sizes."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import assert_never

import attrs

from helios_dsl.diagnostics import Diagnostic, error
from helios_dsl.losses.currency import StatedCurrency
from helios_dsl.losses.event_table import EventTable
from helios_dsl.models.attributes import columns_by_kind
from helios_dsl.models.catalogues import catalogue_of, near_ids, shared_ids
from helios_dsl.models.counts import Poisson, counts_from, shocked
from helios_dsl.models.event_sizes import sizes_from_events
from helios_dsl.models.files import ModelFiles, faults_at
from helios_dsl.models.profiles import Profile, read_profile
from helios_dsl.models.sizes import sizes_from
from helios_dsl.models.source import ClaimSource, Pool, pools_of
from helios_dsl.models.tails import tail_index
from helios_dsl.terms.models import Compound, EventTableFile, Model, ModelSource, ProfileFile
from helios_dsl.terms.nodes import Term


@attrs.frozen(eq=False, repr=False, slots=False)
class LossModel:
    """What `helios.model` returns. Its moments are those of the yearly total, in closed form."""

    sources: tuple[ClaimSource, ...]
    text: str
    notes: tuple[Diagnostic, ...] = ()
    # The paths of the files that it read.
    files: tuple[str, ...] = ()
    # What its profiles and plain tables say of their currency.
    currencies: tuple[StatedCurrency, ...] = ()

    @staticmethod
    def from_terms(model: Model) -> "LossModel":
        """Reads the files that the model names."""
        files = ModelFiles(model.reader, model.currency)
        sources = tuple(_sources(model, files))
        notes, paths = tuple(dict.fromkeys(files.notes)), tuple(x.path for x in model.files)
        return LossModel(sources, model.text, notes, paths, tuple(files.currencies))

    @staticmethod
    def from_events(events: EventTable) -> "LossModel":
        source = ClaimSource(Poisson(events.yearly_rate()), sizes_from_events(events), {}, events)
        return LossModel((source,), f'event_table("{events.origin.name}")', events.notes, (events.origin.name,))

    @cached_property
    def pools(self) -> list[Pool]:
        """Its independent parts. Sources under one shock are not independent, and are in one pool."""
        return pools_of(self.sources)

    @property
    def mean(self) -> float:
        return sum((source.counts.mean * source.sizes.mean for source in self.sources if source.counts.mean), 0.0)

    @property
    def variance(self) -> float:
        return self._cumulant(1)

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)

    @property
    def skewness(self) -> float:
        """Infinite where the third moment is, and 0 for a total that never varies."""
        third, variance = self._cumulant(2), self.variance
        if third == math.inf:
            return math.inf
        return third / variance / self.sd if variance else 0.0

    def infinite_moments(self, term: Term) -> tuple[bool, bool]:
        """Whether the mean, and the variance, of a term's yearly total are infinite under this model."""
        index = tail_index(term, self.sources)
        return index <= 1, index <= 2

    def has_infinite_tail(self, term: Term, side: int) -> bool:
        """Whether the mean of the upper tail (1) or the lower one (-1) is infinite."""
        return tail_index(term, self.sources, side) <= 1

    def _cumulant(self, place: int) -> float:
        return sum((pool.cumulants(self.sources)[place] for pool in self.pools), 0.0)

    def __repr__(self) -> str:
        return f"<LossModel: {' '.join(self.text.split())}>"


def _sources(model: Model, files: ModelFiles) -> Iterator[ClaimSource]:
    """The sources in the model's order. The tables of a catalogue are one source, in the place of the first."""
    found: dict[int | str, list[ClaimSource]] = {}
    for place, source in enumerate(model.sources):
        with faults_at(source.span):
            read = _source(source, files)
            found.setdefault(read.catalogue or place, []).append(read)
    tables = [(key, own.events) for key, members in found.items() for own in members if own.events is not None]
    files.notes += shared_ids([(key if isinstance(key, str) else None, table) for key, table in tables])
    for members in found.values():
        if len(members) == 1:
            yield members[0]
            continue
        events = [own.events for own in members if own.events is not None]
        files.notes += near_ids(events)
        table = catalogue_of(events, columns_by_kind(members))
        counts, sizes = shocked(table.yearly_rate(), members[0].shock), sizes_from_events(table)
        yield attrs.evolve(members[0], counts=counts, sizes=sizes, attributes={}, table=table)


def _source(source: ModelSource, files: ModelFiles) -> ClaimSource:
    table: EventTable | Profile | None = None
    match source:
        case Compound():
            counts, sizes = counts_from(source.counts), sizes_from(source.sizes, files)
        case EventTableFile():
            table = files.events(source.file)
            counts, sizes = Poisson(table.yearly_rate()), sizes_from_events(table)
        case ProfileFile():
            table = read_profile(source, files)
            counts, sizes = Poisson(float(table.rate.sum())), table.pooled()
        case _:
            assert_never(source)
    if table is not None and (key := next((key for key in source.attributes if key in table.columns), None)):
        hint = "give the attribute another name, or leave it out"
        raise error("duplicate-attribute", f"{table.origin.name} already has a column `{key}`", hint)
    counts = shocked(counts.mean, source.shock) if source.shock else counts
    catalogue = source.catalogue if isinstance(source, EventTableFile) else None
    return ClaimSource(counts, sizes, dict(source.attributes), table, source.season, source.shock, catalogue)
