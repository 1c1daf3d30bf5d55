"""Event tables that share their events: joining those of a catalogue, and warning of others that look so."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial

import numpy as np

from helios_dsl.diagnostics import Diagnostic, error, warning
from helios_dsl.losses.columns import Column, TextColumn
from helios_dsl.losses.event_table import EventTable, same_rates
from helios_dsl.losses.origin import FILE_SHIFT, Origin
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.predicates import fold_text

_LEADING_ZEROS = re.compile(r"(?<![0-9])0+(?=[0-9])")


def catalogue_of(tables: Sequence[EventTable], columns: Mapping[str, Column]) -> EventTable:
    """One table with the rows of all of these, and these columns."""
    labels = list(itertools.chain.from_iterable(map(_labels, tables)))
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(label, len(places)) for label in labels], np.intp)
    files, numbers = list[tuple[str, str]](), []
    for table in tables:
        numbers.append(table.origin.numbered(len(table)).astype(np.int64) + (len(files) << FILE_SHIFT))
        files += table.origin.files or [(table.origin.name, table.origin.unit)]
    return EventTable(
        rate=np.concatenate([table.rate for table in tables]),
        mean=np.concatenate([table.mean for table in tables]),
        sd=np.concatenate([table.betas.sd if table.betas else np.zeros(len(table)) for table in tables]),
        exposure=np.concatenate([table.betas.exposure if table.betas else table.mean for table in tables]),
        ids=TextColumn("event", codes, list(places)),
        columns=columns,
        origin=Origin(" and ".join(x.origin.name for x in tables), numbers=np.concatenate(numbers), files=files),
        currencies=tuple(each for table in tables for each in table.currencies),
        check=partial(_check_each, tables),
    )


def _check_each(tables: Sequence[EventTable], needs: Needs) -> list[Diagnostic]:
    return [each for table in tables if table.check for each in table.check(needs)]


def ids_to_share(table: EventTable) -> Column:
    if table.ids is None:
        message = f"{table.origin.name} has no event ids, by which a catalogue's tables share their events"
        raise error("missing-column", message, "add a column `event`")
    return table.ids


def _labels(table: EventTable) -> list[str]:
    codes, labels = ids_to_share(table).coded
    spelled = common_spellings(labels)
    return [spelled[code] for code in codes.tolist()]


def common_spellings(ids: Sequence[str]) -> list[str]:
    """One table's distinct ids as any table would spell them. A spreadsheet saves 001 as 1, so those are one event."""
    bare = [each.strip().removesuffix(".0") for each in ids]
    short = [each.lstrip("0") or "0" if each.isdecimal() else each for each in bare]
    # A table that has both 1 and 001 means two events by them.
    return short if short == bare or len(set(short)) == len(set(bare)) else bare


def loosely(label: str) -> str:
    """An event id without what a person would overlook in it: its case, and any leading zeros."""
    return _LEADING_ZEROS.sub("", fold_text(label))


def near_ids(tables: Sequence[EventTable]) -> Iterator[Diagnostic]:
    """Warns of ids that the tables of a catalogue spell almost alike."""
    seen: dict[str, tuple[str, EventTable]] = {}
    ids = {table: dict.fromkeys(_labels(table)) for table in tables}
    for table, labels in ids.items():
        for label in labels:
            first, owner = seen.setdefault(loosely(label), (label, table))
            if first not in labels or label not in ids[owner]:
                yield warning(
                    "near-values",
                    f"event {first} of {owner.origin.name} and event {label} of {table.origin.name} differ only by "
                    "case or leading zeros, but are taken as independent: if they are one, the tail is understated",
                    "spell the ids in one way in all the tables of a catalogue",
                )
                break


def shared_ids(tables: Sequence[tuple[str | None, EventTable]]) -> Iterator[Diagnostic]:
    """Warns of tables that are taken as independent, though they look like views of the same events.

    Each comes with its catalogue, if it is in one. That of a book which has no name is the empty text.
    """
    named = [(catalogue, table) for catalogue, table in tables if table.ids is not None]
    rates = cache(lambda table: dict(zip(_labels(table), table.rate.tolist(), strict=True)))
    for (catalogue, one), (other_catalogue, other) in itertools.combinations(named, 2):
        if (catalogue and other_catalogue) or catalogue == other_catalogue == "":
            continue
        own, theirs = rates(one), rates(other)
        shared = [label for label in own if label and label in theirs]
        alike = int(same_rates(*(np.array([each[label] for label in shared]) for each in (own, theirs))).sum())
        # Tables that each number their events from 1 agree on a few rates by chance.
        if 2 * alike > len(shared):
            first, second = one.origin.name, other.origin.name
            both = f"two uses of {first}" if first == second else f"{first} and {second}"
            yield warning(
                "shared-events",
                f"{both} share the ids and rates of {alike:,} of their events, "
                "but are taken as independent: if the events are the same, the tail is understated",
                'give both one catalogue, as in `event_table("a.csv", catalogue = "us_wind")`, or each its own',
            )
