"""Ids that join rows which may be separate losses, and rows that may be one loss several times over.

Only a table's first rows are looked at, so a large table costs no more, and says the same however it is read.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Flags, Integers
from helios_dsl.diagnostics import Diagnostic, warning
from helios_dsl.losses.dates import years_and_days
from helios_dsl.losses.reading import names
from helios_dsl.losses.reading.cells import Array, Cells, as_text, encoded, flags, is_numeric, more_than
from helios_dsl.losses.reading.event_ids import ROUNDED_ID, SETTLE_EVENTS, are_kinds, are_placeholders
from helios_dsl.losses.reading.names import flag
from helios_dsl.losses.reading.numbering import Numbering
from helios_dsl.losses.reading.schema import Format
from helios_dsl.losses.reading.table import Dialect, Table
from helios_dsl.losses.table import Repeats
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.nodes import Resolution
from helios_dsl.terms.predicates import column_key
from helios_dsl.threads import cached_property

SAMPLE_ROWS = 50_000
_CLAIM = re.compile(r"claims?|(?:claim|clm|loss)(?:id|no|nr|nbr|num|ref|reference|number|key|code)|schadennummer")
_DEVELOPMENT = re.compile(
    r"dev(?:elopment)?(?:years?|yr|period|months?|quarter|qtr|lag|age)?|dy|maturity|ageinmonths"
    r"|(?:valuation|evaluation|val|eval)(?:year|yr|period|month|quarter)"
)
# Numbers that stand for no id, if they stand apart from the others.
_FILLER = r"^(?:0+|-1|-?9{3,}|-9+)(?:[.,]0+)?$"
# Rows of one kind that are this close in time may well be one event.
_ONE_EVENT = np.timedelta64(7, "D")
_ONE_OCCURRENCE = "which are read as one occurrence, though that looks like"


def columns_judged(columns: Sequence[str], form: Format) -> list[str]:
    """The columns that `RowMeaning` reads, besides a contract's keys. With none, there is nothing to doubt."""
    events = [] if form.is_period_table else form.named("event")
    ages = _named(columns, _DEVELOPMENT, form)
    return [*events, *_named(columns, _CLAIM, form), *ages, *(form.named("loss") if ages else ())]


def first_rows(chunks: Iterable[Cells]) -> Cells:
    cells = more_than(SAMPLE_ROWS - 1, chunks)
    return cells.between(0, min(cells.size, SAMPLE_ROWS))


def _named(columns: Sequence[str], pattern: re.Pattern[str], form: Format) -> list[str]:
    taken = {name for role, name in form.roles.items() if role != "event"}
    found = (name for name in columns if name not in taken and not form.totals_only)
    return [name for name in found if pattern.fullmatch(names.squash(name.replace("#", " no")))][:1]


class RowMeaning:
    """The doubts about some first rows of a table, as they bear on a contract."""

    def __init__(self, cells: Cells, dialect: Dialect, numbering: Numbering, repeats: Repeats | None) -> None:
        self._cells, self._dialect = cells, dialect
        self._form, self._numbering, self._repeats = numbering.form, numbering, repeats
        self._known: dict[object, list[Diagnostic]] = {}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # A slice would be pickled with the whole of its table.
        cells = self._cells._replace(table=self._cells.table.take(np.arange(self._cells.size)))
        return RowMeaning, (cells, self._dialect, self._numbering, self._repeats)

    def __call__(self, needs: Needs) -> list[Diagnostic]:
        if (asked := (needs.grains, needs.risks)) not in self._known:
            self._known[asked] = list(self._doubts(needs)) if len(self._table) > 1 else []
        return self._known[asked]

    def _doubts(self, needs: Needs) -> Iterator[Diagnostic]:
        form, columns = self._form, self._table.names
        claim = next(iter(_named(columns, _CLAIM, form)), None)
        if self._repeats != "merge":
            if "event" in form.roles and not form.is_period_table:
                yield from self._doubtful_event(form.roles["event"])
            for name in columns:
                if keyed := [grain.resolution for grain in needs.grains if column_key(name) in grain.keys]:
                    yield from self._doubtful_key(name, max(keyed))
        for name in _named(columns, _DEVELOPMENT, form):
            if name not in form.select and (found := self._cumulative(name, claim)):
                yield found
                return
        if claim:
            yield from self._repeated_claim(claim, needs)

    @cached_property
    def _table(self) -> Table:
        return self._numbering.kept(Table(self._cells, self._dialect))

    @cached_property
    def _trials(self) -> Integers:
        """Each row's trial. A claims list has calendar years here, since its contract years are not yet known."""
        if self._numbering.trials is None:
            return years_and_days(self._table.dates(self._form.roles["date"]))[0].astype(np.int64)
        return self._numbering.ids(self._table)

    @property
    def _are_years(self) -> bool:
        return self._numbering.trials is None or self._numbering.trials.are_calendar_years

    @cached_property
    def _occurrences(self) -> Integers:
        alone = np.arange(len(self._table))
        if "event" not in self._form.roles:
            return alone
        events = self._table.column(self._form.roles["event"]).identities(str.strip)
        keys = [np.where(events < 0, ~alone, events)]
        if self._numbering.trials is not None:
            keys.append(self._trials)
        if self._repeats == "separate" and "date" in self._form.roles:
            keys.append(self._table.dates(self._form.roles["date"]).astype("datetime64[D]").view(np.int64))
        return _groups(*keys)

    def _coded(self, name: str) -> tuple[Integers, Array]:
        return encoded(as_text(self._table.cells.table[name]))

    def _shared(self, name: str, groups: Integers, rows: Flags) -> str | None:
        """In words, the first of these rows that is in one group with another."""
        sizes = np.bincount(groups)[groups]
        if not (rows := rows & (sizes > 1)).any():
            return None
        row = int(np.argmax(rows))
        label = as_text(self._table.cells.table[name][row : row + 1])[0].as_py()[:60]
        others = "another row" if sizes[row] == 2 else f"{sizes[row] - 1:,} other rows"
        return f"{name} is {label} at {self._table.origin.place(row)} and on {others}"

    def _doubtful_event(self, name: str) -> Iterator[Diagnostic]:
        # An id that joins no rows does no harm.
        if self._occurrences.max() + 1 == len(self._table):
            return
        codes, labels = self._coded(name)
        fillers = _fillers(codes, labels, lambda: self._occurrences)
        if fillers.any() and (shared := self._shared(name, self._occurrences, fillers[codes])):
            message = f"{shared}, {_ONE_OCCURRENCE} a placeholder for an event id"
            yield warning("doubtful-event", message, SETTLE_EVENTS)
        if is_numeric(self._table.cells.table[name]):
            return
        kinds = are_kinds(codes, labels, self._trials if self._are_years else None)
        if not kinds.any():
            return
        rows = kinds[codes]
        hint = "--column event= makes each row an occurrence; --repeats merge says that they are one"
        if "date" in self._form.roles:
            dates, groups = self._table.dates(self._form.roles["date"]), self._occurrences
            earliest = np.full(groups.max() + 1, dates.max())
            np.minimum.at(earliest, groups, dates)
            rows &= dates - earliest[groups] > _ONE_EVENT
            hint += "; --repeats separate makes one for each date"
        if shared := self._shared(name, self._occurrences, rows):
            yield warning("doubtful-event", f"{shared}, {_ONE_OCCURRENCE} a kind of event, not an id", hint)

    def _doubtful_key(self, name: str, resolution: Resolution) -> Iterator[Diagnostic]:
        codes, labels = self._coded(name)

        def groups() -> Integers:
            return _groups(codes, self._trials if resolution > Resolution.OCCURRENCE else self._occurrences)

        words = are_placeholders(labels)
        if pc.all(pc.match_substring_regex(labels, "^[A-Z]{0,5}$")).as_py() and len(labels) > 1:
            # Among such codes, NA is North America or Namibia.
            words &= ~flags(pc.equal(labels, "NA"))
        rounded = flags(pc.match_substring_regex(labels, ROUNDED_ID))
        for odd, what, fix in (
            (words | _fillers(codes, labels, groups), "a placeholder", "give each row its true id"),
            (rounded, "a rounded id", "export it again, with the ids formatted as text"),
        ):
            if odd.any() and (shared := self._shared(name, groups(), odd[codes])):
                message = f"{shared}, which `per` adds up as one, though that looks like {what}"
                yield warning("doubtful-key", message, f"{fix}; or, if they are one, use --repeats merge")

    def _claims(self, name: str) -> Integers:
        """A number for each claim. A row with no id is a claim of its own."""
        codes, labels = self._coded(name)
        has_no_id = flags(pc.equal(labels, "")) | are_placeholders(labels)
        keys = [codes, np.where(has_no_id[codes], np.arange(len(codes)), -1)]
        first = flags(pc.match_substring_regex(labels, r"^\D*0*1$"))[codes]
        # Real claims may be paid over several years, unless each year numbers its own from 1.
        years = np.unique(self._trials)
        restarts = len(years) > 1 and len(np.unique(self._trials[first])) == len(years) and len(labels) > 1
        return _groups(*keys, self._trials) if restarts or not self._are_years else _groups(*keys)

    def _repeated_claim(self, name: str, needs: Needs) -> Iterator[Diagnostic]:
        if pc.count_distinct(self._table.cells.table[name]).as_py() == len(self._table):
            return
        claims = self._claims(name)
        keyed = [grain.resolution for grain in needs.grains if column_key(name) in grain.keys]
        is_split = _distinct(claims, self._occurrences)[claims] > 1
        is_settled = self._form.events_declined or max(keyed, default=Resolution.RISK) > Resolution.OCCURRENCE
        event = self._form.roles.get("event")
        if not is_settled and name != event and (shared := self._shared(name, claims, is_split)):
            join = f"give them one {event}" if event else f"use {flag('column', 'event', name)}"
            hint = f"if they are parts of one claim, {join}; if they are its value at several dates, keep the last; "
            hint += f"if they are separate, {'rename the column' if event else 'use --column event='}"
            yield warning("repeated-claim", f"{shared}, which are read as separate occurrences", hint)
        elif (
            needs.risks and not keyed and (shared := self._shared(name, _groups(claims, self._occurrences), ~is_split))
        ):
            hint = f"if they are parts of one claim, write `per {column_key(name)}` after the `risk` layer"
            yield warning("repeated-claim", f"{shared}, which are read as separate risks", hint)

    def _cumulative(self, name: str, claim: str | None) -> Diagnostic | None:
        """Whether a claim, or else a year, has rows at several ages, each of which seems to hold the one before."""
        table = self._table
        codes, labels = self._coded(name)
        numbers = table.column(name).numbers
        ages = codes if numbers is None else np.unique(numbers, return_inverse=True)[1]
        owners = self._claims(claim) if claim else self._occurrences if "event" in self._form.roles else self._trials
        owners = _groups(owners)
        cells = _groups(owners, ages)
        rows = np.unique(cells, return_index=True)[1]
        loss = np.bincount(cells, np.nan_to_num(table.amounts(self._form.roles["loss"])))
        follows = np.diff(owners[rows]) == 0
        # An estimate may be cut back, but by far less than one payment falls short of the one before.
        holds = (loss[1:] >= 0.8 * loss[:-1])[follows]
        if not len(holds) or holds.mean() < 0.75:
            return None
        later, earlier = (int(rows[np.argmax(follows) + step]) for step in (1, 0))
        whose = f"{claim} {table.column(claim).spelled(earlier)}" if claim else "one year or event"
        message = (
            f"{whose} has rows for several values of {name}, as at {table.origin.place(earlier)} and "
            f"{table.origin.place(later)}: the amounts look cumulative, and all of them are counted"
        )
        choice = flag("select", name, labels[codes[later]].as_py())
        hint = f"keep only the latest rows, or read one age, as in {choice}; if they are increments, select every age"
        return warning("development-rows", message, hint)


def _groups(*keys: Integers) -> Integers:
    """Numbers from 0 that are equal where all the keys are, in the order of the keys."""
    packed = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        span = int(np.ptp(key)) + 1
        if (int(packed.max()) + 1) * span >= 2**63:
            packed = np.unique(packed, return_inverse=True)[1]
        packed = packed * span + (key - key.min())
    return np.arange(len(packed)) if (packed[1:] > packed[:-1]).all() else np.unique(packed, return_inverse=True)[1]


def _distinct(groups: Integers, values: Integers) -> Integers:
    """How many values each group has."""
    return np.bincount(groups[np.unique(_groups(groups, values), return_index=True)[1]])


def _fillers(codes: Integers, labels: Array, groups: Callable[[], Integers]) -> Flags:
    """The labels such as 0 or 9999 that are no part of the run of the other ids, or join far more rows than they do."""
    odd = flags(pc.match_substring_regex(labels, _FILLER))
    if not odd.any():
        return odd
    is_number = flags(pc.match_substring_regex(labels, r"^-?\d+(?:\.0+)?$"))
    values = pc.cast(pc.if_else(pa.array(is_number), labels, "nan"), pa.float64()).to_numpy()
    for code in np.flatnonzero(odd & is_number)[:10].tolist():
        others = np.delete(values, code)
        if values[code] < 0 or not len(others := others[others >= 0]):
            continue
        usual_gap = np.ptp(others) / max(len(others) - 1, 1)
        if np.abs(others - values[code]).min() > 20 * max(usual_gap, 1):
            continue
        sizes = np.bincount(groups())
        own, rest = (sizes[np.flatnonzero(np.bincount(groups()[rows]))] for rows in (codes == code, codes != code))
        odd[code] = own.mean() > max(rest.max(), 4 * rest.mean())
    return odd
