"""Events that several sources share: how a catalogue's are drawn.

Each event has random numbers of its own, worked out from its id. So it falls in the same trials, at the same time and
quantile, in every table that has it, whatever else that table or the book holds.
"""

import hashlib
import itertools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_dsl import limits
from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import error, listed
from helios_dsl.losses.columns import Column, NumberColumn
from helios_dsl.losses.event_table import EventTable, same_rates
from helios_dsl.models.catalogues import common_spellings, ids_to_share
from helios_dsl.models.event_sizes import losses_at
from helios_dsl.models.sampling import TableDraws, ranges
from helios_dsl.models.seasons import day_weights
from helios_dsl.models.simulation import CommonDraws
from helios_dsl.terms.calendar import COMMON_YEAR
from helios_dsl.terms.models import SeasonPart

Keys = NDArray[np.uint64]

_NUMBER = re.compile(r"0|[1-9][0-9]{0,19}")

# Changing any of these changes the losses that a seed gives.
_SPAN_BITS = 12
_GOLDEN = 0x9E3779B97F4A7C15
_POISSON_ENDS = np.cumsum(np.exp(-1.0) / np.cumprod(np.arange(20.0).clip(1)))


def key_of(*words: object) -> int:
    """63 bits that stand for these words on any machine."""
    return int.from_bytes(hashlib.blake2b(repr(words).encode(), digest_size=8).digest(), "little") >> 1


def mixed(keys: Keys | int, counters: NDArray[Any] | int) -> Keys:
    """The number at each counter of each key's SplitMix64 stream."""
    bits = (np.atleast_1d(counters).astype(np.uint64) + 1) * np.uint64(_GOLDEN) + keys
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> shift
        bits *= factor
    return bits ^ (bits >> 31)


def event_keys(ids: Column, catalogue: str, spelled: Callable[[str], str] = str) -> tuple[Keys, Flags]:
    """A key for each row's event that any table of the catalogue would give it, and which rows have no id."""
    if isinstance(ids, NumberColumn) and ids.values.dtype.kind in "iu" and ids.values.min(initial=0) >= 0:
        return mixed(key_of(catalogue), ids.values), np.zeros(len(ids.values), bool)
    codes, labels = ids.coded
    bare = list(map(spelled, common_spellings(labels)))
    numbers = [int(x) % 2**64 if _NUMBER.fullmatch(x) else key_of(x) for x in bare]
    blank = np.array([not label for label in bare], bool)
    return mixed(key_of(catalogue), np.array(numbers, np.uint64)).take(codes), blank.take(codes)


class CatalogueTable:
    """Draws one table's events as its catalogue has them. `stream` is the source's own key, for rows with no id."""

    def __init__(
        self, table: EventTable, catalogue: str, season: tuple[SeasonPart, ...], seed: int, stream: int
    ) -> None:
        self.ids = ids_to_share(table)
        if table.yearly_rate() > limits.CATALOGUE_RATE:
            message = f"{table.origin.name} is past the limit of {limits.CATALOGUE_RATE:,} events a year"
            raise error("limit-exceeded", message, "name it in a `model` with no catalogue, to draw it on its own")
        self.table, self.catalogue, self.season, self._seed = table, catalogue, season, key_of(seed)
        # Each event's first row.
        self.rows = np.arange(len(table)) if table.grouped is None else table.grouped.firsts
        keys, blank = event_keys(self.ids.take(self.rows), catalogue)
        self.keys, self.rates = np.where(blank, mixed(stream, self.rows), keys), table.rate[self.rows]

    def __call__(self, first: int, size: int) -> CommonDraws:
        spans = range(first >> _SPAN_BITS, (first + size - 1 >> _SPAN_BITS) + 1)
        events, trials, ids = map(np.concatenate, zip(*map(self._in_span, spans), strict=True))
        kept = np.flatnonzero((trials >= first) & (trials < first + size))
        # The top bits of an occurrence's id are its time in the year.
        kept = kept[np.lexsort((ids[kept], trials[kept]))]
        events, ids, widths = events[kept], ids[kept], None
        rows, quantiles = events, _uniform(mixed(ids, 0))
        if (grouped := self.table.grouped) is not None:
            widths = np.diff(grouped.starts)[events]
            rows, quantiles = grouped.order[ranges(grouped.starts[events], widths)], np.repeat(quantiles, widths)
        drawn = TableDraws(rows, losses_at(self.table, rows, quantiles), widths)
        return CommonDraws(np.bincount(trials[kept] - first, minlength=size), ids, drawn)

    def _in_span(self, span: int) -> tuple[Integers, Integers, Keys]:
        """The event, trial and id of each occurrence in one span of trials.

        An event's expected count is cut into cells of 1. Each cell has a Poisson number of points, and those within
        the count occur. So rates that differ only in their last digits give almost the same occurrences.
        """
        expected = self.rates * (1 << _SPAN_BITS)
        widths = np.ceil(expected).astype(np.intp)
        events, cells = np.repeat(np.arange(len(widths)), widths), ranges(np.zeros_like(widths), widths)
        streams = mixed(mixed(self.keys ^ mixed(self._seed, span), 0).take(events), cells)
        counts = _POISSON_ENDS.searchsorted(_uniform(streams))
        points = mixed(np.repeat(streams, counts), ranges(np.zeros_like(counts), counts))
        occurs = _uniform(points) < np.repeat(expected.take(events) - cells, counts)
        points = points[occurs]
        trials = (mixed(points, 0) >> 64 - _SPAN_BITS).astype(np.intp) + (span << _SPAN_BITS)
        return np.repeat(events, counts)[occurs], trials, mixed(points, 1)


def check_seasons(tables: Sequence[CatalogueTable]) -> None:
    """Refuses an event that has two seasons in one catalogue, since it could not fall on one day in both."""
    seasons: dict[bytes, list[CatalogueTable]] = {}
    for each in tables:
        seasons.setdefault(day_weights(each.season, COMMON_YEAR).round(12).tobytes(), []).append(each)
    for these, those in itertools.combinations(seasons.values(), 2):
        keys = [np.concatenate([each.keys for each in own]) for own in (these, those)]
        if len(shared := np.intersect1d(keys[0], keys[1])):
            names = dict.fromkeys(
                next(x.table.origin.name for x in own if shared[0] in x.keys) for own in (these, those)
            )
            message = f"one catalogue gives the same events of {listed(names)} two different seasons"
            raise error("bad-model", message, "name each in a `model` with the same `season`, or with none")


def check_rates(tables: Sequence[CatalogueTable]) -> None:
    """Refuses an event that has two rates in one catalogue."""
    if len(tables) < 2:
        return
    keys, rates = np.concatenate([each.keys for each in tables]), np.concatenate([each.rates for each in tables])
    order = np.argsort(keys)
    pairs = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    if not len(differing := pairs[~same_rates(rates[order[pairs]], rates[order[pairs + 1]])]):
        return
    starts, places = np.cumsum([0, *(len(each.keys) for each in tables)]), []
    for index in sorted(order[differing[0] :][:2].tolist()):
        own = tables[number := int(starts.searchsorted(index, "right")) - 1]
        row = int(own.rows[index - starts[number]])
        places.append(f"{rates[index]:.10g} at {own.table.origin.place(row)}")
    raise error(
        "repeated-event",
        f"event {own.ids.spelled(row)} has a rate of {places[0]}, and of {places[1]}",
        "the tables of one catalogue share their events; if these do not, give each its own `catalogue`",
    )


def _uniform(bits: Keys) -> Floats:
    return ((bits >> 12) + 0.5) * 2.0**-52
