"""The first scan of a table, which learns all that must be known of the whole before any trial is laid out."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Protocol

import numpy as np
import pyarrow.compute as pc

from helios_dsl.arrays import Integers
from helios_dsl.diagnostics import Diagnostic, HeliosError
from helios_dsl.losses.layout import Progress
from helios_dsl.losses.reading import subtotals
from helios_dsl.losses.reading.cells import Array, Cells, Piece, Request, TableSource, as_text, has_letters
from helios_dsl.losses.reading.census import Census
from helios_dsl.losses.reading.numbering import Numbering, number
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.schema import Format
from helios_dsl.losses.reading.table import Dialect, Table, settle_dialect
from helios_dsl.threads import prefetched


class Observer(Protocol):
    """Is told of each chunk (its cells, the way to read it again, and its trial ids), and then of the numbering."""

    def restart(self) -> None: ...

    def add(self, cells: Cells, piece: Piece | None, ids: Integers | None) -> None: ...

    def narrow(self, numbering: Numbering) -> None: ...


class Survey:
    """A table's dialect, its totals rows, its census and the numbering of its trials, with the notes on those.

    `held` is the table's chunks, with every column, if they are in memory; otherwise each scan reads the source.
    """

    def __init__(
        self,
        source: TableSource,
        form: Format,
        options: ReadOptions,
        held: Sequence[Cells] = (),
        progress: Progress | None = None,
        observer: Observer | None = None,
    ) -> None:
        self.source, self.form, self.options, self._progress = source, form, options, progress
        self.held = [Table(cells, Dialect()) for cells in held]
        # The numbers of the rows that hold totals.
        self._left_out: Integers = np.zeros(0, np.int64)
        self.dialect = Dialect()
        amounts, dates = (self._texts(names) for names in (form.amounts, form.named("date")))
        spelled = self.leading([*amounts, *dates]) if amounts or dates else ()
        self.dialect, spelling = settle_dialect(spelled, source, amounts, next(iter(dates), None), options)

        totals = subtotals.Totals(form.roles["loss"], form.roles.get("trial"), self.dialect.decimal, form.select)
        while True:
            self._left_out, summing = totals.find(self._texts(source.names), self.leading, self._cells)
            self.held = [Table(self._less_totals(cells), self.dialect) for cells in held]
            try:
                census, notes, has_totals = self._census(totals, observer)
                if not totals.has_missed_some(self.leading):
                    break
            except HeliosError:
                # The fault may be that of a late total, which has no trial.
                if not totals.has_missed_some(self.leading):
                    raise
            # Totals that begin late in a long table show only in the census, which must then be taken without them.
            self.held, self._left_out = [Table(cells, self.dialect) for cells in held], self._left_out[:0]
        skipped = totals.check_skipped(self._cells(totals.columns)) if has_totals else ()
        self.numbering, counting = number(census, source.name)
        if observer:
            observer.narrow(self.numbering)
        left_out = self.numbering.left_out((table for table, _ in self.scan(self.numbering.deciding())))
        self.notes = tuple(dict.fromkeys([*notes, *summing, *skipped, *spelling, *counting, *left_out]))

    def _census(self, totals: subtotals.Totals, observer: Observer | None) -> tuple[Census, list[Diagnostic], bool]:
        """With the notes on the chunks, and whether any of them had totals rows that were skipped as it was read."""
        form, source = self.form, self.source
        census, notes, has_totals = Census(form, self.options), [*form.notes, *source.notes], False
        if observer:
            observer.restart()
        # Amounts that are text may carry a currency, ids may be doubtful, and a column of kinds may label totals.
        texts, last = self._texts(source.names), None
        columns = [*form.census_columns, *self._texts(form.named("loss", "event"))]
        columns += [name for name in texts if self.held or _holds_kinds(source.head[name])]
        for table, piece in self.scan(columns):
            last = piece if len(table) else last
            self.origin = table.origin._replace(numbers=None)
            notes += table.notes
            has_totals |= bool(table.cells.totals)
            totals.watch(table.cells)
            ids = census.add(table)
            if observer:
                observer.add(table.cells, piece, ids)
        # Ids and figures are slow to read. A total that is labelled among them, and comes late, ends the table.
        if totals.is_watching and (others := [name for name in texts if name not in columns]):
            for cells in [last(form.request(others))] if last else self.leading(others):
                totals.watch(cells)
        return census, notes, has_totals

    def scan(self, columns: Sequence[str]) -> Iterator[tuple[Table, Piece | None]]:
        """Every chunk, less its totals rows, with at least these columns and the way to read it again."""
        if self.held:
            yield from self._chunks(columns)
            return
        with self._progress(self.source.chunk_count) if self._progress else nullcontext(lambda: None) as advance:
            for chunk in prefetched(self._chunks(columns)):
                yield chunk
                advance()

    def leading(self, columns: Sequence[str]) -> Iterator[Cells]:
        """As `scan`, for a reader that will most likely stop early."""
        if self.held:
            return (table.cells for table in self.held)
        return map(self._less_totals, self.source.leading(self.form.request(columns)))

    def _cells(self, columns: Sequence[str]) -> Iterator[Cells]:
        return (table.cells for table, _ in self.scan(columns))

    def _chunks(self, columns: Sequence[str]) -> Iterator[tuple[Table, Piece | None]]:
        if self.held:
            yield from ((table, partial(_selected, table.cells)) for table in self.held)
            return
        for cells, piece in self.source.chunks(self.form.request(columns)):
            own = self._totals_in(cells)
            yield Table(cells.without(own), self.dialect), piece and partial(_without, piece, own)

    def _less_totals(self, cells: Cells) -> Cells:
        return cells.without(self._totals_in(cells))

    def _totals_in(self, cells: Cells) -> Integers:
        if not cells.size or not len(self._left_out):
            return self._left_out[:0]
        first, last = cells.origin.take(np.array([0, cells.size - 1])).numbered(2)
        return self._left_out[slice(*np.searchsorted(self._left_out, [first, last + 1]))]

    def _texts(self, names: Sequence[str]) -> list[str]:
        """Those of these columns that must be read to see any text in them."""
        return [name for name in names if self.held or self.source.has_text(name)]


def _holds_kinds(head: Array) -> bool:
    """Whether a column's first cells are a few words that repeat, or blanks."""
    cells = as_text(head)
    return 2 * len(pc.unique(cells)) <= len(cells) and (has_letters(cells) or pc.index(cells, "").as_py() >= 0)


def _without(piece: Piece, numbers: Integers, request: Request) -> Cells:
    return piece(request).without(numbers)


def _selected(cells: Cells, request: Request) -> Cells:
    return cells._replace(table=cells.table.select(request.among(cells.table.column_names)))
