"""A table too large for memory, read a run of trials at a time.

A first scan takes the census and learns which trials each chunk of the source has. Where few chunks have any one
trial, a part reads them again from the source. Otherwise a second scan sorts each chunk's rows into temporary files.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import attrs
import numpy as np
import pyarrow as pa

from helios_dsl.arrays import Integers
from helios_dsl.diagnostics import Diagnostic, note, plural
from helios_dsl.losses.currency import check_currency
from helios_dsl.losses.layout import Batches, Layout, Progress
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.reading import subtotals
from helios_dsl.losses.reading.attributes import manners, may_differ_by_part
from helios_dsl.losses.reading.cells import Cells, Piece, Request, TableSource, joined
from helios_dsl.losses.reading.census import Census
from helios_dsl.losses.reading.local_file import ScratchFolder, unreadable, writing_scratch
from helios_dsl.losses.reading.numbering import Numbering, number
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.rows import checked_rows
from helios_dsl.losses.reading.schema import Format
from helios_dsl.losses.reading.table import Dialect, Table, settle_dialect
from helios_dsl.losses.reading.text_column import Manner
from helios_dsl.losses.reading.units import contract_columns
from helios_dsl.losses.table import Repeats, lay_out
from helios_dsl.losses.trials import Trials
from helios_dsl.terms.calendar import MonthDay, inception
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.predicates import column_key

PART_CELLS = 8_000_000
# One trial id in this many rows is kept, to find where to cut.
SAMPLE_STEP = 1024
# Parts may read the source this many times over before it is worth sorting.
_MOST_REREADING = 2.5


class _Chunk(NamedTuple):
    piece: Piece | None
    rows: int
    lowest: int
    highest: int


class _Survey(NamedTuple):
    dialect: Dialect
    numbering: Numbering
    chunks: Sequence[_Chunk]
    sampled_ids: Integers
    # Whether the trial id never falls.
    in_order: bool
    notes: Sequence[Diagnostic]


@attrs.frozen(kw_only=True)
class _Part:
    """The trials whose ids in the file run from `start` up to `end`."""

    start: int
    end: int
    pieces: Sequence[Piece]
    request: Request
    form: Format
    dialect: Dialect
    numbering: Numbering
    repeats: Repeats | None
    inception: MonthDay

    def __call__(self) -> Layout:
        return self.laid_out()[0]

    def laid_out(self) -> tuple[Layout, list[Diagnostic]]:
        every, samples = self.numbering.trials, self.numbering.samples
        assert every is not None
        table = Table(joined(self._own_rows(piece(self.request)) for piece in self.pieces), self.dialect)
        first = (self.start - every.first) * samples
        own = Trials((self.end - self.start) * samples, every.first + first, every.names[first : self.end - 1])
        rows = checked_rows(table, self.form, own, self.numbering.ids(table, self.form), self.repeats)
        layout, notes = lay_out(rows, self.inception)
        return attrs.evolve(layout, trials=every, first=first), notes

    def _own_rows(self, cells: Cells) -> Cells:
        table = Table(cells, self.dialect)
        ids = self.numbering.file_ids(table, self.form)
        own, wanted = (ids >= self.start) & (ids < self.end), self.numbering.wanted(table, self.form)
        return cells.keep(own if wanted is None else own & wanted)


class StreamedLosses:
    """A table that stays on disk. Its first run scans it, and its rows are checked as they are reached."""

    def __init__(
        self,
        source: TableSource,
        form: Format,
        options: ReadOptions,
        notes: Sequence[Diagnostic],
        progress: Progress | None,
    ) -> None:
        self._source = source
        self._form = form
        self._options = options
        self._notes = notes
        self._progress = progress
        # The numbers of the rows that hold totals.
        self._left_out: Integers = np.zeros(0, np.int64)
        self._manners: dict[str, Manner] = {}
        self._doubts: dict[MonthDay, list[Diagnostic]] = {}
        # The columns that were last sorted into temporary files, the cuts, and each part's pieces.
        self._sorted: tuple[set[str], list[int], list[list[Piece]]] | None = None

    @property
    def trials(self) -> int:
        return self._trials.size

    def __len__(self) -> int:
        return sum(chunk.rows for chunk in self._survey.chunks)

    def __repr__(self) -> str:
        return f"<StreamedLosses: {self._source.name}>"

    def batches(self, needs: Needs) -> Batches:
        """For the engines."""
        survey, columns = self._survey, self._columns(needs)
        check_currency(survey.numbering.currencies, needs.currency)
        request, cuts = self._form.request(columns), self._cuts(len(columns))
        dialect = survey.dialect._replace(manners=self._manners_of(columns, needs))
        written = {column_key(name): manner.currencies for name, manner in self._manners.items()}
        contract_columns(self._source, self._form, survey.numbering.currencies, lambda key: written.get(key, ()))(needs)
        pieces = self._in_place(cuts)
        if pieces is None:
            if self._sorted is None or not self._sorted[0].issuperset(columns):
                self._sorted = set(columns), cuts, self._spill(request, cuts)
            _, cuts, pieces = self._sorted
        how = ", sorted through temporary files" if self._sorted and pieces is self._sorted[2] else ""
        message, hint = f"streamed {plural(len(self), 'row')} in {plural(len(pieces), 'part')}{how}", None
        if len(pieces) > 1 and not survey.in_order:
            message += "; output by row goes a run of trials at a time, not in the order of the table"
            hint = "to keep that order, sort the table by trial, or use --no-stream"
        streamed = note("streamed", message, hint)
        parts = [
            _Part(
                start=start,
                end=end,
                pieces=own,
                request=request,
                form=self._form,
                dialect=dialect,
                numbering=survey.numbering,
                repeats=self._options.repeats,
                inception=inception(needs.period),
            )
            for (start, end), own in zip(pairwise(cuts), pieces, strict=True)
        ]
        return Batches("table", self._trials, parts, [*survey.notes, *self._date_doubts(parts[0]), streamed])

    def _date_doubts(self, part: _Part) -> list[Diagnostic]:
        """From one part, since only whole trials show them and a further pass would double the time."""
        if "date" not in self._form.roles or self._form.is_period_table:
            return []
        if part.inception not in self._doubts:
            self._doubts[part.inception] = [each for each in part.laid_out()[1] if each.code != "blank-events"]
        return self._doubts[part.inception]

    @property
    def _trials(self) -> Trials:
        assert self._survey.numbering.trials is not None
        return self._survey.numbering.trials

    def _columns(self, needs: Needs) -> list[str]:
        names = {column_key(name): name for name in self._source.names}
        # For a column that is missing, the engine's error lists those that there are.
        if needs.columns is None or not needs.columns <= names.keys():
            return list(names.values())
        roles = [name for role, name in self._form.roles.items() if role not in ("weight", "currency")]
        return [name for key, name in names.items() if key in needs.columns or name in (*roles, *self._form.select)]

    def _manners_of(self, columns: Sequence[str], needs: Needs) -> dict[str, Manner]:
        settled = (*self._manners, *self._form.amounts, *self._form.named("trial"))
        read = [name for name in columns if needs.columns is None or column_key(name) in needs.columns]
        if names := [name for name in read if name not in settled and may_differ_by_part(self._source, name)]:
            choosing = [*self._form.select, *self._form.named("sample_id", "sample_type")]
            with self._scan(self._form.request([*names, *choosing])) as scan:
                self._manners |= manners(
                    (self._wanted(cells) for cells, _ in scan), names, self._survey.dialect.decimal
                )
        return dict(self._manners)

    def _wanted(self, cells: Cells) -> Cells:
        wanted = self._survey.numbering.wanted(Table(cells, self._survey.dialect), self._form)
        return cells if wanted is None else cells.keep(wanted)

    def _chunks(self, request: Request) -> Iterator[tuple[Cells, Piece | None]]:
        for cells, piece in self._source.chunks(request):
            if cells.size and len(self._left_out):
                first, last = cells.origin.take(np.array([0, cells.size - 1])).numbered(2)
                own = self._left_out[slice(*np.searchsorted(self._left_out, [first, last + 1]))]
                yield cells.without(own), piece and partial(_without, piece, own)
            else:
                yield cells, piece

    @contextmanager
    def _scan(self, request: Request) -> Iterator[Iterator[tuple[Cells, Piece | None]]]:
        if self._progress is None:
            yield self._chunks(request)
            return
        with self._progress(self._source.chunk_count) as advance:

            def counted() -> Iterator[tuple[Cells, Piece | None]]:
                for chunk in self._chunks(request):
                    yield chunk
                    advance()

            yield counted()

    @cached_property
    def _survey(self) -> _Survey:
        source, form = self._source, self._form
        spelled = source.chunks(form.request([*form.amounts, *form.named("date")]))
        dialect, spelling = settle_dialect(
            lambda: (cells for cells, _ in spelled), source, form.amounts, form.roles.get("date"), self._options
        )
        totals = subtotals.Totals(form.roles["loss"], form.roles["trial"], dialect.decimal, form.select)
        self._left_out, summing = totals.find(self._first_rows(), self._cells)
        census, random = Census(form, self._options), np.random.default_rng(0)
        chunks, sampled, notes = [], [np.zeros(0, np.int64)], list(self._notes)
        has_totals, in_order, last = False, True, 0
        # Amounts that are text may carry a currency.
        texts = filter(source.has_text, form.named("loss"))
        with self._scan(form.request([*form.census_columns, *texts])) as scan:
            for cells, piece in scan:
                notes += cells.notes
                has_totals |= bool(cells.totals)
                if (ids := census.add(Table(cells, dialect))) is None:
                    chunks.append(_Chunk(piece, 0, 0, -1))
                else:
                    chunks.append(_Chunk(piece, len(ids), int(ids.min()), int(ids.max())))
                    in_order, last = in_order and last <= ids[0] and bool((ids[1:] >= ids[:-1]).all()), int(ids[-1])
                    sampled.append(random.choice(ids, -(-len(ids) // SAMPLE_STEP)))
        numbering, counting = number(census, source.name)
        notes += [*summing, *(totals.check_skipped(self._cells(totals.columns)) if has_totals else ())]
        sampled_ids = np.sort(np.concatenate(sampled))
        return _Survey(dialect, numbering, chunks, sampled_ids, in_order, [*notes, *spelling, *counting])

    def _first_rows(self) -> Cells:
        """Enough of them to look for totals in."""
        parts: list[Cells] = []
        texts = filter(self._source.has_text, self._source.names)
        for cells, _ in self._source.chunks(self._form.request([*self._form.named("loss", "trial"), *texts])):
            parts.append(cells)
            if sum(part.size for part in parts) > subtotals.LOOK_ROWS:
                break
        return joined(parts)

    def _cells(self, columns: Sequence[str]) -> Iterator[Cells]:
        with self._scan(self._form.request(columns)) as scan:
            yield from (cells for cells, _ in scan)

    def _cuts(self, width: int) -> list[int]:
        """The first id of each part, and the end of the last."""
        # Parts smaller than a chunk would save little memory, and each would read the whole chunk.
        rows = max(PART_CELLS // max(width, 2), *(chunk.rows for chunk in self._survey.chunks))
        step = max(rows // SAMPLE_STEP, 1)
        first, periods = self._trials.first, self._trials.size // self._survey.numbering.samples
        return sorted({first, *self._survey.sampled_ids[step::step].tolist(), first + periods})

    def _in_place(self, cuts: list[int]) -> list[list[Piece]] | None:
        chunks = self._survey.chunks
        needed = [
            [chunk for chunk in chunks if chunk.lowest < end and chunk.highest >= start] or chunks[:1]
            for start, end in pairwise(cuts)
        ]
        read = sum(chunk.rows for part in needed for chunk in part)
        if not all(chunk.piece for chunk in chunks) or read > _MOST_REREADING * len(self):
            return None
        return [[chunk.piece for chunk in part if chunk.piece] for part in needed]

    def _spill(self, request: Request, cuts: list[int]) -> list[list[Piece]]:
        """A file for each chunk, with a batch of rows for each part."""
        scratch = ScratchFolder()
        pieces: list[list[Piece]] = [[] for _ in cuts[1:]]
        try:
            with self._scan(request) as scan:
                for index, (cells, _) in enumerate(scan):
                    ids = self._survey.numbering.file_ids(Table(cells, self._survey.dialect), self._form)
                    # Rows of another run, which was not selected, may be in no part.
                    in_a_part = (ids >= cuts[0]) & (ids < cuts[-1])
                    cells, ids = cells.keep(in_a_part), ids[in_a_part]
                    part = (np.searchsorted(cuts, ids, "right") - 1).astype(np.min_scalar_type(len(cuts)))
                    order, sizes = np.argsort(part, kind="stable"), np.bincount(part, minlength=len(pieces))
                    table = cells.table.append_column("", pa.array(cells.origin.numbered(cells.size))).take(order)
                    batch = pa.record_batch([column.combine_chunks() for column in table.columns], schema=table.schema)
                    origin = cells.origin._replace(numbers=None)
                    with writing_scratch(), pa.ipc.new_file(_opened(scratch, index, "wb"), batch.schema) as writer:
                        for own, (start, end) in enumerate(pairwise([0, *np.cumsum(sizes).tolist()])):
                            writer.write_batch(batch[start:end])
                            if end > start or not index:
                                pieces[own].append(partial(_read_spilled, scratch, index, own, origin))
        except BaseException:
            scratch.remove()
            raise
        return pieces


def _without(piece: Piece, numbers: Integers, request: Request) -> Cells:
    return piece(request).without(numbers)


def _opened(scratch: ScratchFolder, chunk: int, mode: str) -> pa.NativeFile:
    return pa.OSFile(os.path.join(scratch.path, f"{chunk}.arrow"), mode)


def _read_spilled(scratch: ScratchFolder, chunk: int, part: int, origin: Origin, request: Request) -> Cells:
    try:
        with _opened(scratch, chunk, "rb") as file:
            table = pa.table(pa.ipc.open_file(file).get_batch(part))
    except OSError as cause:
        raise unreadable(f"the temporary copy of {origin.name} in {scratch.path}", cause) from None
    return Cells(table.select(request.columns), origin._replace(numbers=table[""].to_numpy()))
