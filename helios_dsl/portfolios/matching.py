"""Which occurrences of a book's sources are one. In a year, those of one event are, unless it came more than once."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.losses.arrange import repeat_numbers
from helios_dsl.losses.columns import Column, NumberColumn
from helios_dsl.losses.dates import years_and_days
from helios_dsl.losses.layout import Layout
from helios_dsl.models.catalogues import loosely
from helios_dsl.models.simulation import OCCURRENCE_IDS
from helios_dsl.portfolios.events import Keys, event_keys, mixed
from helios_dsl.terms.predicates import column_key

# What is known of an occurrence besides its key. Each field is 0 where a source has nothing to say.
Marks = NDArray[np.void]
MARKS = np.dtype(
    [
        # The id as it is spelled, which its key overlooks; and the vendor's model.
        ("spelling", "u4"),
        ("model", "u4"),
        # Of the event's occurrences in that year of its table: how many others, earlier ones, and earlier at its time.
        ("others", "i4"),
        ("turn", "i4"),
        ("turn_at_time", "i4"),
        ("clock", "i4"),
        # A month and day, or a sequence.
        ("time", "f8"),
    ]
)


class Clock(IntEnum):
    NONE = 0
    SEQUENCE = 1
    DATE = 2
    # In this table, an event on another day is another occurrence.
    EXACT_DATE = 3


class Doubt(NamedTuple):
    """Why a match is a guess. `cause` follows the names of the holdings."""

    cause: str
    hint: str


_SPELLING = Doubt(
    "have event ids that differ only by case or leading zeros, which are taken as different events",
    "if they are one, spell them alike",
)
_MODEL = Doubt(
    "have an event id that several models use, and not every table says which model",
    "give every table the column of model codes",
)
_REPEAT = Doubt(
    "have an event that comes more than once, and their dates do not say which occurrences are the same",
    "give every table the date of each occurrence, and read them with --repeats separate",
)
_MONTHS = Doubt(
    "date one event id months apart, and it is taken as one occurrence",
    "use --repeats separate if they are different events, or --repeats merge if they are one",
)


class Matches(NamedTuple):
    # Equal for the rows of one occurrence.
    numbers: Integers
    # For each doubt that arises, the rows of one event that raises it.
    doubts: Mapping[Doubt, Integers]


def event_column(layout: Layout) -> Column | None:
    return layout.columns.get(column_key(layout.findings.event_column)) if layout.findings else None


def identities(layout: Layout, years: Integers, catalogue: str, stream: int) -> tuple[Keys, Marks | None]:
    """Each occurrence's key, which any source would give its event, and its marks. `years` has the year of each."""
    starts = layout.occurrence_starts
    firsts = np.arange(len(layout.loss)) if starts is None else starts[:-1]
    if isinstance(drawn := layout.columns.get(OCCURRENCE_IDS), NumberColumn):
        return drawn.values.take(firsts), None
    rows = firsts if layout.order is None else layout.order[firsts]
    keys, fields = mixed(stream, layout.origin.numbered(len(layout.loss))[rows]), dict[str, Any]()
    if len(firsts) and layout.findings:
        clock, times = _times(layout, firsts, years)
        fields |= {"clock": clock, "time": times} if clock else {}
        if (column := event_column(layout)) is not None:
            model = layout.columns.get(column_key(layout.findings.model_column))
            shared, blank, own = _of_events(column.take(firsts), model and model.take(firsts), catalogue, years, times)
            keys, fields = np.where(blank, keys, shared), fields | own
    if not fields:
        return keys, None
    marks = np.zeros(len(keys), MARKS)
    for name, values in fields.items():
        marks[name] = values
    return keys, marks


def _times(layout: Layout, firsts: Integers, years: Integers) -> tuple[Clock, Floats | None]:
    assert layout.findings is not None
    if layout.dates is not None:
        clock = {None: Clock.DATE, "separate": Clock.EXACT_DATE}.get(layout.findings.repeats, Clock.NONE)
        return clock, years_and_days(layout.dates)[1].astype(np.float64)
    column = layout.columns.get(column_key(layout.findings.sequence_column))
    if column is None or column.numbers is None:
        return Clock.NONE, None
    times = np.minimum.reduceat(column.numbers, firsts)
    # A sequence that begins each year at 0 or 1 only counts this table's own occurrences.
    is_count = np.isin(times[np.diff(years, prepend=-1) > 0], (0, 1)).all()
    return (Clock.NONE, None) if is_count else (Clock.SEQUENCE, times)


def _of_events(
    ids: Column, model: Column | None, catalogue: str, years: Integers, times: Floats | None
) -> tuple[Keys, Flags, dict[str, Any]]:
    """The keys, which occurrences have no id, and the marks that are not all 0."""
    (keys, blank), fields = event_keys(ids, catalogue), dict[str, Any]()
    if not isinstance(ids, NumberColumn) and not "".join(ids.coded[1]).isdecimal():
        spelled, keys = keys, event_keys(ids, catalogue, loosely)[0]
        fields["spelling"] = spelled ^ keys
    views = []
    if model is not None:
        codes, unstated = event_keys(model, "", loosely)
        fields["model"], views = np.where(unstated, 0, codes | 1), [model.identities(str.strip)]
    events = ids.identities(str.strip)
    if (earlier := repeat_numbers(years, events, None, None, views)) is not None:
        later = repeat_numbers(years[::-1], events[::-1], None, None, [each[::-1] for each in views])
        assert later is not None
        at_time = repeat_numbers(years, events, None, times, views)
        fields |= {"others": earlier + later[::-1], "turn": earlier, "turn_at_time": 0 if at_time is None else at_time}
    return keys, blank, fields


def matches(keys: Keys, years: Integers, marks: Marks | None, sources: Integers) -> Matches:
    """`sources` is equal on the rows that come from one table."""
    ids = _numbered(keys := mixed(keys, years))
    if marks is None or not len(ids):
        return Matches(ids, {})
    # A table that has no model codes means the model of the others.
    unstated = marks["model"] == 0
    models = np.where(unstated, _greatest(ids, marks["model"]), marks["model"])
    respelled, remodelled = varies(ids, marks["spelling"]), varies(ids, models)
    events = _numbered(keys := mixed(mixed(keys, marks["spelling"]), models)) if (respelled | remodelled).any() else ids
    clocks, others = np.minimum(marks["clock"], Clock.DATE), _greatest(events, marks["others"])
    is_timed = (clocks != Clock.NONE) & ~varies(events, clocks)
    is_exact = ~_any(events, marks["clock"] != Clock.EXACT_DATE)
    by_time = is_timed & (is_exact | (others > 0))
    places = np.where(by_time, mixed(marks["time"].view(np.uint64), marks["turn_at_time"]), marks["turn"].astype("u8"))
    numbers = _numbered(mixed(keys, places)) if varies(events, places).any() else events
    owners = np.zeros(numbers.max() + 1, np.intp)
    owners[numbers] = events
    is_unmatched = np.where(is_timed, np.bincount(owners)[events] > others + 1, varies(events, marks["others"]))
    months = (marks["time"] // 100).astype(np.int32)
    apart = _greatest(events, months) - months
    doubtful = {
        _SPELLING: respelled,
        _MODEL: remodelled & unstated,
        _REPEAT: is_unmatched & ~is_exact,
        _MONTHS: is_timed & ~by_time & (clocks == Clock.DATE) & (apart > 2) & (apart < 10),
    }
    is_shared = varies(ids, sources)
    found = {doubt: np.flatnonzero(rows & is_shared) for doubt, rows in doubtful.items()}
    return Matches(numbers, {doubt: np.flatnonzero(ids == ids[rows[0]]) for doubt, rows in found.items() if len(rows)})


def varies(groups: Integers, values: NDArray[Any]) -> Flags:
    """For each row, whether the values of its group differ."""
    return _any(groups, values != _greatest(groups, values))


def _numbered(keys: Keys) -> Integers:
    return np.unique(keys, return_inverse=True)[1]


def _any(groups: Integers, flags: Flags) -> Flags:
    found = np.zeros(len(groups), bool)
    found[groups[flags]] = True
    return found[groups]


def _greatest(groups: Integers, values: NDArray[Any]) -> NDArray[Any]:
    if not len(values) or (values == values[0]).all():
        return values
    found = np.full(len(groups), values.min())
    np.maximum.at(found, groups, np.ascontiguousarray(values))
    return found[groups]
