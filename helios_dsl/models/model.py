"""A loss model: a sum of independent sources, each a number of claims and a law of their sizes."""

import math
from collections.abc import Mapping

import attrs

from helios_dsl.diagnostics import Diagnostic, HeliosError, error
from helios_dsl.losses.event_table import EventTable
from helios_dsl.models.counts import Poisson, counts_from
from helios_dsl.models.sizes import sizes_from, sizes_from_events
from helios_dsl.models.source import ClaimSource
from helios_dsl.models.tails import tail_index
from helios_dsl.terms.models import Compound, EventTableFile, Model
from helios_dsl.terms.nodes import Term
from helios_dsl.terms.predicates import Value


@attrs.frozen(eq=False, repr=False)
class LossModel:
    """What `helios.model` returns. Its moments are those of the yearly total, in closed form."""

    sources: tuple[ClaimSource, ...]
    text: str
    notes: tuple[Diagnostic, ...] = ()

    @staticmethod
    def from_terms(model: Model) -> "LossModel":
        """Reads the event tables that the model names."""
        sources = tuple(map(_source, model.sources))
        notes = (note for source in sources if source.events is not None for note in source.events.notes)
        return LossModel(sources, model.text, tuple(dict.fromkeys(notes)))

    @staticmethod
    def from_events(events: EventTable) -> "LossModel":
        return LossModel((_event_source(events, {}),), f'event_table("{events.origin.name}")', events.notes)

    @property
    def mean(self) -> float:
        return self._cumulant(0)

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
        return sum(source.cumulants[place] for source in self.sources)

    def __repr__(self) -> str:
        return f"<LossModel: {' '.join(self.text.split())}>"


def _source(source: Compound | EventTableFile) -> ClaimSource:
    if isinstance(source, Compound):
        return ClaimSource(counts_from(source.counts), sizes_from(source.sizes), dict(source.attributes))
    events = _read_events(source)
    for key in source.attributes:
        if key in events.columns:
            raise error(
                "duplicate-attribute",
                f"{source.path} already has a column `{key}`",
                "give the attribute another name, or leave it out",
                source.span,
            )
    return _event_source(events, source.attributes)


def _event_source(events: EventTable, attributes: Mapping[str, Value]) -> ClaimSource:
    sizes = sizes_from_events(events)
    return ClaimSource(Poisson(float(events.rate.sum())), sizes, dict(attributes), events)


def _read_events(source: EventTableFile) -> EventTable:
    # The readers load pyarrow, which other models never need.
    from helios_dsl.losses.reading import read_losses

    try:
        table = read_losses(source.path)
    except HeliosError as fault:
        raise HeliosError(attrs.evolve(each, span=each.span or source.span) for each in fault.diagnostics) from None
    if not isinstance(table, EventTable):
        raise error(
            "not-an-event-table",
            f"{source.path} holds trials or dated claims, not events with yearly rates",
            "an event table has a rate and a mean loss for each event; run this one with --losses",
            source.span,
        )
    return table
