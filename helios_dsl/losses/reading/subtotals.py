"""Rows labelled as totals. One is left out only if it is a sum, and one that is kept though it reads so is named."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import Diagnostic, error, note, warning
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.reading.cells import (
    Array,
    Cells,
    as_text,
    encoded,
    flags,
    is_numeric,
    is_text,
    more_than,
)
from helios_dsl.losses.reading.names import flag, squash
from helios_dsl.losses.reading.numerals import read_numerals
from helios_dsl.losses.reading.options import DecimalMark
from helios_dsl.losses.reading.sums import AmountSequence, Sums, last_places, nearest_sums
from helios_dsl.losses.reading.total_labels import FORMS, LabelFamily, families_in, forms_of, labels_in

# Labels are first judged in as many rows as a spreadsheet holds. A column that has totals there, or labels of a new
# form later, is then checked to its end.
LOOK_ROWS = 1 << 20
_FIRST_ROWS = 2000
# The part of a total by which rounding may miss it. Where the label may be data, a near miss must not pass by chance.
_MOST_ROUNDING = {True: 0.05, False: 1e-3}
_CLAIM_ID = re.compile(r"claim|(?:claim|loss)?(?:id|no|nr|ref|reference|number)")

# Gives a table's chunks in order, with at least the columns named.
Scan = Callable[[Sequence[str]], Iterable[Cells]]


class _Labelled(NamedTuple):
    sequence: AmountSequence
    # The totals that had no trial or date, and so were skipped as the file was read.
    skipped: Flags
    # By column: each entry's cell, and its form.
    labels: pa.Table
    forms: dict[str, Integers]
    origin: Origin


class _Verdict(NamedTuple):
    family: LabelFamily
    entries: Integers
    sums: Sums
    are: Literal["totals", "doubtful", "data"]


class Totals:
    def __init__(self, loss: str, trial: str | None, mark: DecimalMark | None, chosen: Collection[str] = ()) -> None:
        """Finds a table's totals rows. `chosen` are the columns by which the user selects rows."""
        self._loss, self._trial, self._chosen = loss, trial, chosen
        self._mark: DecimalMark = mark or "point"
        self.columns = [loss, *filter(None, [trial])]
        self._place = 1.0
        self._leaves_some = False
        # The rows that `watch` may still pass over, the labels that it has seen, and the columns checked to their end.
        self._rows_looked_at = LOOK_ROWS
        self._late: dict[str, set[str]] = {}
        self._checked: set[str] = set()

    def without(self, cells: Cells) -> Cells:
        """A whole table, less its totals."""
        numbers, notes = self.find(cells.table.column_names, lambda _: [cells], lambda _: [cells])
        self.watch(cells.without(numbers))
        if self.has_missed_some(lambda _: [cells]):
            return self.without(cells)
        cells = cells.without(numbers)
        return cells._replace(notes=(*cells.notes, *notes, *(self.check_skipped([cells]) if cells.totals else ())))

    def find(self, texts: Sequence[str], leading: Scan, scan: Scan) -> tuple[Integers, list[Diagnostic]]:
        """The numbers of the rows to leave out. `texts` are the columns that may have labels."""
        self._checked.update(self._late)
        self._rows_looked_at = LOOK_ROWS
        # Most tables show by their text alone that they have no totals, and the amounts are slower to read.
        if not (
            self._loss in texts
            or self._checked
            or (texts and _may_have_totals(more_than(LOOK_ROWS, leading(texts)), texts))
        ):
            return np.zeros(0, np.int64), []
        first = more_than(LOOK_ROWS, leading([*self.columns, *texts]))
        head, top = (_first_rows(first, count) for count in (LOOK_ROWS, _FIRST_ROWS))
        self._place = float(last_places(self._amounts(top.table[self._loss])).min(initial=1))
        names = [name for name in head.table.column_names if name != self._loss]
        families = [family for name in names for family in families_in(name, head.table[name])]
        # A common value such as `All risks` soon shows that it is data, and a large table is spared the rest.
        for _, early in list(self._judged([top], families)) if head.size > 10 * _FIRST_ROWS else ():
            if early.are == "data" and (early.sums.counts > 0).sum() >= 30:
                families.remove(early.family)
        judged = list(self._judged([head], families))
        if first.size > LOOK_ROWS or self._checked:
            self._checked.update(verdict.family.column for _, verdict in judged if verdict.are != "data")
            columns = self._checked
            for name, labels in self._late.items():
                values = [pc.unique(as_text(head.table[name])), pa.array(sorted(labels))]
                families += families_in(name, pa.chunked_array(values))
            known = {family[:2]: family for family in families}
            families = [
                known.get((name, form), LabelFamily(name, form, not form))
                for name in names
                for form in range(len(FORMS) * (name in columns))
            ]
            judged = [each for each in judged if each[1].family.column not in columns]
            judged += self._judged(scan([*columns, *self.columns]), families) if columns else ()
        numbers: list[Integers] = [np.zeros(0, np.int64)]
        notes: list[Diagnostic] = []
        for listing, verdict in judged:
            if verdict.family.column in self._chosen:
                self._leaves_some |= verdict.are == "totals"
                continue
            if verdict.are == "totals" and _are_claims(head, listing, verdict):
                verdict = verdict._replace(are="doubtful")
            notes += _said(listing, verdict)
            if verdict.are == "totals":
                # A total of nothing stays, since it may be all that shows its trial.
                of_something = (verdict.sums.counts > 0) | (listing.sequence.trials[verdict.entries] < 0)
                numbers.append(listing.sequence.numbers[verdict.entries[of_something]])
        left_out = np.unique(np.concatenate(numbers))
        self._rows_looked_at -= len(left_out)
        return left_out, [*notes, *self._unlabelled(top.without(left_out), names)]

    def check_skipped(self, chunks: Iterable[Cells]) -> list[Diagnostic]:
        """Once the others are left out: the totals that had no trial or date."""
        listing = self._labelled_rows(chunks, {})
        if self._leaves_some or not listing.skipped.any():
            return []
        sums = nearest_sums(listing.sequence, listing.skipped, [listing.skipped], self._place, _MOST_ROUNDING[True])
        if sums.agrees.all():
            return []
        message = f"skipped the totals row at {_first_miss(listing, np.flatnonzero(listing.skipped), sums)}"
        return [warning("wrong-total", message, "check that no rows were lost or changed since it was worked out")]

    def _judged(self, chunks: Iterable[Cells], families: Sequence[LabelFamily]) -> Iterator[tuple[_Labelled, _Verdict]]:
        if not families:
            return
        listing = self._labelled_rows(chunks, {family.column: forms_of for family in families})
        members = {family: listing.forms[family.column] == family.form for family in families}
        gone, labelled = listing.skipped, np.logical_or.reduce([listing.skipped, *members.values()])
        # Inner totals are the more numerous, and must be set aside before the outer ones add up.
        for family in sorted(families, key=lambda each: (each.column in self._chosen, -members[each].sum())):
            if (own := members[family] & ~gone).any():
                verdict = self._verdict(listing, family, own, [gone, labelled])
                gone = gone | own if verdict.are == "totals" else gone
                yield listing, verdict

    def _verdict(self, listing: _Labelled, family: LabelFamily, own: Flags, others: list[Flags]) -> _Verdict:
        sums = nearest_sums(listing.sequence, own, others, self._place, _MOST_ROUNDING[family.reads_as_total])
        entries, counts = np.flatnonzero(own), sums.counts[sums.agrees & (sums.counts > 0)]
        # How much would have had to agree by chance. The plainer the label, the less is asked.
        plainness = 0 if not family.reads_as_total else 2 if family.form else 1
        evidence = (plainness + (counts > 1) + (counts > 4)).sum() if len(counts) >= (~sums.agrees).sum() else 0
        doubtful = family.reads_as_total or evidence >= 1
        return _Verdict(family, entries, sums, "totals" if evidence >= 2 else "doubtful" if doubtful else "data")

    @property
    def is_watching(self) -> bool:
        """Whether the chunks so far have gone past the rows that `find` looks at."""
        return self._rows_looked_at < 0

    def watch(self, cells: Cells) -> None:
        """For each chunk in turn, after `find`: keeps the labels that come too late for it to have seen."""
        later = cells.table.slice(min(max(self._rows_looked_at, 0), cells.size))
        self._rows_looked_at -= cells.size
        for name in later.column_names if later.num_rows else ():
            if name not in (self._loss, *self._chosen, *self._checked):
                self._late.setdefault(name, set()).update(labels_in(later[name]))

    def has_missed_some(self, leading: Scan) -> bool:
        """Whether a late label has a form that its column had not shown. If so, `find` must be called again."""
        late = {name: labels for name, labels in self._late.items() if labels and name not in self._checked}
        self._late = {}
        if late:
            head = more_than(LOOK_ROWS, leading(list(late))).table[:LOOK_ROWS]
            for name, labels in late.items():
                # A dictionary holds the values of later rows too.
                if _forms(labels) - _forms(labels_in(pa.chunked_array([as_text(pc.unique(head[name]))]))):
                    self._late[name] = labels
        return bool(self._late)

    def _unlabelled(self, top: Cells, names: Sequence[str]) -> Iterator[Diagnostic]:
        """Warns of sums with a blank label, which is how a roll-up writes its totals."""
        for name in names:
            cells = top.table[name]
            if name in self._chosen or not is_text(cells) or not 1 <= (_blanks(cells) == 0).sum() <= top.size / 2:
                continue
            listing = self._labelled_rows([top], {name: _blanks})
            blank = listing.forms[name] == 0
            sums = nearest_sums(listing.sequence, blank, [listing.skipped], self._place, _MOST_ROUNDING[False])
            if sums.agrees.all() and ((sums.counts > 1).sum() > 1 or sums.counts.max() > 2):
                place = listing.origin.place(int(blank.argmax()))
                message = f"each row with a blank {name}, as at {place}, is a sum of others, but is read as data"
                yield warning("possible-total", message, "if they are totals, remove them")
                return

    def _amounts(self, cells: Array) -> Floats:
        """The cells as numbers. A faulty one is 0, and is left for the check of the losses."""
        values = cells.to_numpy() if is_numeric(cells) else read_numerals(as_text(cells), self._mark, money=True).values
        return np.where(np.abs(values := values.astype(np.float64)) < 1e100, values, 0)

    def _labelled_rows(self, chunks: Iterable[Cells], readers: dict[str, Callable[[Array], Integers]]) -> _Labelled:
        """Each run of unlabelled rows in a trial becomes one entry, so that a streamed table need not fit in memory."""
        parts, skipped, origin = [], list[tuple[int, str]](), Origin()
        for cells in chunks:
            table, origin, numbers = cells.table, cells.origin, cells.origin.numbered(cells.size)
            skipped += cells.totals
            if not cells.size:
                continue
            trial = as_text(table[self._trial]) if self._trial else pa.repeat("", cells.size)
            alone = np.zeros(cells.size, bool)
            for name, read in readers.items():
                alone |= read(table[name]) >= 0
            opens = alone | np.append(True, alone[:-1] | (np.diff(encoded(trial)[0]) != 0) | (np.diff(numbers) != 1))
            starts, amounts = np.flatnonzero(opens), self._amounts(table[self._loss])
            sums = (np.add.reduceat(each, starts) for each in (amounts, (amounts != 0).astype(np.int64)))
            labels = (as_text(table[name].take(starts)) for name in readers)
            parts.append([numbers[starts], *sums, trial.take(starts), *labels])
        blank = pa.array([None] * len(skipped), pa.string())
        stated = self._amounts(pa.array([text for _, text in skipped], pa.string()))
        places = np.array([number for number, _ in skipped], np.int64)
        parts.append([places, stated, np.full(len(skipped), -1), *[blank] * (1 + len(readers))])
        headings = list(map(str, range(4 + len(readers))))
        entries = pa.concat_tables(pa.table(part, names=headings) for part in parts).sort_by("0")
        numbers, amounts, counts = (column.to_numpy() for column in entries.columns[:3])
        labels_by_name = pa.table(dict(zip(readers, entries.columns[4:], strict=True)))
        forms = {name: np.where(counts < 0, -1, read(labels_by_name[name])) for name, read in readers.items()}
        trials = as_text(entries["3"])
        ids = np.where(flags(pc.equal(trials, "")) | (forms.get(self._trial or "", -1) >= 0), -1, encoded(trials)[0])
        sequence = AmountSequence(numbers, amounts, counts, ids)
        return _Labelled(sequence, counts < 0, labels_by_name, forms, origin._replace(numbers=numbers))


def _forms(labels: Collection[str]) -> set[int]:
    return set(forms_of(pa.array(list(labels), pa.string())).tolist())


def _may_have_totals(first: Cells, names: Sequence[str]) -> bool:
    columns = {name: first.table[name][:LOOK_ROWS] for name in names}
    return any(any(families_in(name, cells)) or 0 in _blanks(cells[:_FIRST_ROWS]) for name, cells in columns.items())


def _first_rows(cells: Cells, count: int) -> Cells:
    if cells.size <= count:
        return cells
    end = cells.origin.take(np.array([count])).numbered(1)[0]
    return cells.between(0, count)._replace(totals=tuple(each for each in cells.totals if each[0] < end))


def _are_claims(head: Cells, listing: _Labelled, verdict: _Verdict) -> bool:
    """A few short sums may be chance, as they most likely are if none is exact, or each has its own claim id."""
    if len(verdict.entries) > 3 or verdict.sums.counts[verdict.sums.agrees].max() > 4:
        return False
    if not np.isclose(verdict.sums.amounts, listing.sequence.amounts[verdict.entries], rtol=1e-3, atol=0).any():
        return True
    rows = np.flatnonzero(np.isin(head.origin.numbered(head.size), listing.sequence.numbers[verdict.entries]))
    for name in head.table.column_names:
        if len(rows) and name != verdict.family.column and _CLAIM_ID.fullmatch(squash(name)):
            ids = as_text(head.table[name])
            codes, own = encoded(ids)[0], ids.take(rows)
            if (np.bincount(codes)[codes[rows]] == 1).all() and (np.maximum(_blanks(own), forms_of(own)) < 0).all():
                return True
    return False


def _blanks(cells: Array) -> Integers:
    return np.where(flags(pc.equal(as_text(cells), "")), 0, -1)


def _first_miss(listing: _Labelled, entries: Integers, sums: Sums) -> str:
    row = int(np.argmin(sums.agrees))
    stated, found = (f"{round(each, 6):,.15g}" for each in (listing.sequence.amounts[entries[row]], sums.amounts[row]))
    rows = f"the rows that it would total add up to {found}" if sums.counts[row] else "it has no rows to total"
    return f"{listing.origin.place(entries[row])}, which has {stated}, though {rows}"


def _said(listing: _Labelled, verdict: _Verdict) -> Iterator[Diagnostic]:
    (name, _, _), entries, sums, are = verdict
    entry = entries[np.argmin(sums.agrees)]
    label = listing.labels[name][entry].as_py()
    row = f"{name} = {label} at {listing.origin.place(entry)}"
    more = f", and {len(entries) - 1:,} more like it" if len(entries) > 1 else ""
    if are == "doubtful":
        message = f"took the row with {row} as a loss{more}, though its label is like that of a total"
        yield warning("possible-total", message, "if it is a total, remove it; if not, another label ends this warning")
    elif are == "totals" and sums.agrees.all():
        message = f"skipped the totals row with {row}{more}"
        yield note("skipped-rows", message, f"{flag('select', name, label)} reads such rows and no others")
    elif are == "totals":
        message = f"the rows like {name} = {label} hold sums of others, except at {_first_miss(listing, entries, sums)}"
        raise error("wrong-total", message, "correct or remove that row; if it is a loss, give it another label")
