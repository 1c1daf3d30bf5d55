"""What the rows of a table show once they are laid out.

A large table is laid out in parts. Each part has its own findings, and `notes_on` speaks for them all, so a check
made here says the same of a table however it was read.
"""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence

import attrs

from helios_dsl.arrays import Integers
from helios_dsl.diagnostics import Diagnostic, note, plural, warning
from helios_dsl.losses.columns import Column, NumberColumn
from helios_dsl.losses.origin import Origin
from helios_dsl.terms.predicates import fold_text

SETTLE_REPEATS = "use --repeats separate if they are different events, or --repeats merge if they are one"
# A column with more values than this holds ids or amounts.
_MOST_VALUES = 5000


@attrs.frozen(kw_only=True)
class Spellings:
    """The values of a column of text in some rows, and the first row with each."""

    labels: Sequence[str]
    origin: Origin


@attrs.frozen(kw_only=True)
class Findings:
    """What one part of a table showed. It holds none of the part's rows."""

    rows: int = 0
    occurrences: int = 0
    # The columns that have these roles, and how an event id that comes again was read.
    event_column: str = ""
    model_column: str = ""
    sequence_column: str = ""
    repeats: str | None = None
    # In a table of event totals: the rows whose event came earlier on that day, and the place of the first.
    second_events: int = 0
    first_second_event: str = ""
    # The rows that have no event id.
    blank_events: int = 0
    # The occurrences that last over two months, and the first of them in words.
    long_events: int = 0
    first_long_event: str = ""
    # Of those that have one code, only the first part's are given.
    remarks: Sequence[Diagnostic] = ()
    # By name, for the columns that the contracts read.
    spellings: Mapping[str, Spellings | None] = attrs.field(factory=dict)


def spellings_in(column: Column, origin: Origin, order: Integers | None) -> Spellings | None:
    """None for a column of ids or amounts."""
    if isinstance(column, NumberColumn) or column.numbers is not None or len(column.coded[1]) > _MOST_VALUES:
        return None
    codes, rows = column.first_rows
    labels = [column.coded[1][code] for code in codes.tolist()]
    return Spellings(labels=labels, origin=origin.take(rows if order is None else order[rows]))


def notes_on(parts: Sequence[Findings]) -> Iterator[Diagnostic]:
    """What the user should know of a whole table, from the findings of its parts in order."""
    rows, occurrences = sum(part.rows for part in parts), sum(part.occurrences for part in parts)
    if rows > occurrences:
        column = next(part.event_column for part in parts if part.event_column)
        yield note("grouped-rows", f"{rows:,} rows make {plural(occurrences, 'occurrence')}, by {column}")
    if count := sum(part.second_events for part in parts):
        first = next(part.first_second_event for part in parts if part.second_events)
        message = f"each row that repeats an event in its trial ({count:,} in all, as at {first}) is another occurrence"
        yield note("second-occurrence", message, "if they are parts of one, use --repeats merge")
    if blank := sum(part.blank_events for part in parts):
        yield note("blank-events", f"each row with no event id ({blank:,} in all) is its own occurrence")
    if count := sum(part.long_events for part in parts):
        first = next(part.first_long_event for part in parts if part.long_events)
        others = f"; {count:,} events or more last over two months" if count > 1 else ""
        yield warning("long-event", f"{first}, and is one occurrence{others}", SETTLE_REPEATS)
    said: set[str] = set()
    for part in parts:
        yield from (remark for remark in part.remarks if remark.code not in said)
        said.update(remark.code for remark in part.remarks)
    for name in dict.fromkeys(name for part in parts for name in part.spellings):
        yield from near_values(name, [each for part in parts if (each := part.spellings.get(name))])


def near_values(column: str, parts: Sequence[Spellings]) -> list[Diagnostic]:
    """Values that a person would take for one, and that `where` and `per` tell apart."""
    places: dict[str, tuple[Origin, int]] = {}
    for part in parts:
        for row, label in enumerate(part.labels):
            places.setdefault(label, (part.origin, row))
        if len(places) > _MOST_VALUES:
            return []
    seen: dict[str, str] = {}
    for label in places:
        bare = " ".join(unicodedata.normalize("NFKC", label).casefold().strip(" .,;:'\"").split())
        if fold_text(first := seen.setdefault(bare, label)) != fold_text(label) and any(map(str.isalpha, bare)):
            one, other = (f"{each!r} at {Origin.place(*places[each])}" for each in (first, label))
            message = f"in column {column}, {one} and {other} are different values"
            return [warning("near-values", message, "if they are one, spell them alike")]
    return []
