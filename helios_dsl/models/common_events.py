"""Events that several rows share: within one event table, or across the tables of a catalogue."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property, partial

import attrs
import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.diagnostics import Diagnostic, error, warning
from helios_dsl.losses.columns import Column, TextColumn
from helios_dsl.losses.event_table import EventTable, same_rates
from helios_dsl.losses.origin import FILE_SHIFT, Origin
from helios_dsl.models.family import NODES, WEIGHTS, special
from helios_dsl.models.size_laws import Continuous, Points, Sizes
from helios_dsl.terms.needs import Needs

_LEADING_ZEROS = re.compile(r"(?<![0-9])0+(?=[0-9])")


def losses_at(table: EventTable, rows: Integers, quantiles: Floats) -> Floats:
    """The loss of each row at a quantile of its secondary uncertainty."""
    loss = table.mean[rows]
    if (betas := table.betas) is not None:
        places = np.flatnonzero(betas.uncertain[rows])
        own = rows[places]
        loss[places] = betas.exposure[own] * special().betaincinv(betas.alpha[own], betas.beta[own], quantiles[places])
    return loss


@attrs.frozen(eq=False, slots=False)
class JointLosses(Sizes):
    """The total of an event's rows, which share one quantile. Only its moments are known."""

    table: EventTable
    rows: Integers
    # Each row's event, counted from 0, and each event's probability.
    events: Integers
    probabilities: Floats

    def moment(self, order: int) -> float:
        if order == 1:
            return float(self.probabilities @ np.bincount(self.events, self.table.mean[self.rows]))
        return float(self._higher_moments[order - 2])

    @cached_property
    def _higher_moments(self) -> Floats:
        found = np.zeros(2)
        for node, weight in zip(NODES, WEIGHTS, strict=True):
            totals = np.bincount(self.events, losses_at(self.table, self.rows, np.full(len(self.rows), node)))
            found += weight * (totals ** np.array([[2], [3]])) @ self.probabilities
        return found

    def parts(self) -> list[tuple[float, Points | Continuous]]:
        raise AssertionError("the exact methods refuse uncertain events of several rows before they ask for a law")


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


def _labels(table: EventTable) -> list[str]:
    """Each row's event id, spelled as any table would spell it."""
    if table.ids is None:
        message = f"{table.origin.name} has no event ids, by which a catalogue's tables share their events"
        raise error("missing-column", message, "add a column `event`")
    codes, labels = table.ids.coded
    spelled = [label.strip().removesuffix(".0") for label in labels]
    return [spelled[code] for code in codes.tolist()]


def padded_ids(tables: Sequence[EventTable]) -> Iterator[Diagnostic]:
    """Warns of ids that the tables of a catalogue spell alike but for leading zeros."""
    seen: dict[str, tuple[str, EventTable]] = {}
    ids = {table: dict.fromkeys(_labels(table)) for table in tables}
    for table, labels in ids.items():
        for label in labels:
            first, owner = seen.setdefault(_LEADING_ZEROS.sub("", label), (label, table))
            if first not in labels or label not in ids[owner]:
                yield warning(
                    "near-values",
                    f"event {first} of {owner.origin.name} and event {label} of {table.origin.name} differ only by "
                    "leading zeros, but are taken as independent: if they are the same, the tail is understated",
                    "spell the ids in one way in all the tables of a catalogue",
                )
                break


def shared_ids(tables: Sequence[tuple[str | None, EventTable]]) -> Iterator[Diagnostic]:
    """Warns of tables that are taken as independent, though they look like views of the same events.

    Each comes with its catalogue, if it names one.
    """
    named = [(catalogue, table) for catalogue, table in tables if table.ids is not None]
    rates = cache(lambda table: dict(zip(_labels(table), table.rate.tolist(), strict=True)))
    for (catalogue, one), (other_catalogue, other) in itertools.combinations(named, 2):
        if catalogue and other_catalogue:
            continue
        own, theirs = rates(one), rates(other)
        shared = [label for label in own if label and label in theirs]
        alike = int(same_rates(*(np.array([each[label] for label in shared]) for each in (own, theirs))).sum())
        # Tables that each number their events from 1 agree on a few rates by chance.
        if 2 * alike > len(shared):
            yield warning(
                "shared-events",
                f"{one.origin.name} and {other.origin.name} share the ids and rates of {alike:,} of their events, "
                "but are taken as independent: if the events are the same, the tail is understated",
                'give both one catalogue, as in `event_table("a.csv", catalogue = "us_wind")`, or each its own',
            )
