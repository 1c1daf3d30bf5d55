"""Sources whose columns have types: Parquet, Arrow files and data frames."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.diagnostics import error
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.reading.cells import HEAD_ROWS, Array, Cells, Piece, Request, TableSource, is_numeric
from helios_dsl.losses.reading.local_file import LocalFile, unreadable
from helios_dsl.losses.reading.names import distinct_names
from helios_dsl.threads import in_threads

CHUNK_ROWS = 1 << 20
_LEADING_ROWS = 1 << 16


def _simple(column: Array) -> Array:
    """As numbers, dates, timestamps or text. Text that is in a dictionary stays so."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        chunks = [_simple_dictionary(chunk) for chunk in column.chunks]
        return pa.chunked_array(chunks) if chunks else pa.chunked_array([], pa.string())
    if pa.types.is_float16(kind):
        return pc.cast(column, pa.float64())
    if is_numeric(column) or pa.types.is_date32(kind):
        return column
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        if getattr(kind, "tz", None) and kind.tz != "UTC":
            column = pc.local_timestamp(column)
        return pc.cast(column, pa.timestamp("s"), safe=False)
    try:
        text = pc.cast(column, pa.string())
        text.validate(full=True)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        text = _spelled(column.to_pylist())
    return pc.cast(text, pa.float64()) if pa.types.is_decimal(kind) and kind.scale else text


def _simple_dictionary(chunk: Array) -> Array:
    values = _simple(chunk.dictionary)
    if not pa.types.is_string(values.type):
        return values.take(chunk.indices)
    return pa.DictionaryArray.from_arrays(pc.cast(chunk.indices, pa.int32()), pc.fill_null(values, ""), safe=False)


def _as_asked(table: pa.Table, request: Request) -> pa.Table:
    columns = {name: table[name] for name in request.among(table.column_names)}
    coded = [name for name in columns if pa.types.is_dictionary(columns[name].type) and not request.may_be_coded(name)]
    return pa.table(columns | {name: pc.cast(columns[name], pa.string()) for name in coded})


def _spelled(values: Sequence[object]) -> Array:
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def _simplified(table: pa.Table, names: Sequence[str]) -> pa.Table:
    return pa.table(in_threads(_simple, table.columns, _threads_for(table.num_rows)), names=list(names))


def _threads_for(rows: int) -> int | None:
    return None if rows > CHUNK_ROWS else 1


class Frame(TableSource):
    def __init__(self, table: pa.Table, origin: Origin) -> None:
        self.name, self.names = origin.name, distinct_names(table.column_names, origin.name)
        self._cells = Cells(_simplified(table, self.names), origin)
        self.head = _as_asked(self._cells.table[:HEAD_ROWS], Request())

    def chunks(self, request: Request) -> Iterator[tuple[Cells, Piece | None]]:
        yield self._cells._replace(table=_as_asked(self._cells.table, request)), None


def frame_source(frame: Any) -> Frame:
    try:
        table = _arrow_table(frame)
    except (pa.ArrowException, TypeError, ValueError) as cause:
        message = f"this {type(frame).__name__} cannot be read as a table: {str(cause)[:200]}"
        raise error("bad-table", message, "give a path, or a pandas, polars or Arrow table") from None
    return Frame(table, Origin("the table", "row", 0))


def _arrow_table(frame: Any) -> pa.Table:
    if type(frame).__name__ == "LazyFrame":
        frame = frame.collect()
    if hasattr(frame, "iloc") and frame.ndim == 1:
        frame = frame.to_frame()
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
            frame = frame.reset_index(levels)
        copies = in_threads(_from_pandas, [series for _, series in frame.items()], _threads_for(len(frame)))
        return pa.table(copies, names=list(map(str, frame.columns)))
    if isinstance(frame, Mapping):
        columns = {
            str(name): np.array(cells) if isinstance(cells, np.ndarray) else cells for name, cells in frame.items()
        }
        return pa.table(columns)
    if not hasattr(frame, "__arrow_c_stream__"):
        raise TypeError("it has no named columns")
    return pa.table(frame)


def _from_pandas(series: Any) -> Array:
    if str(series.dtype).startswith("period"):
        # Arrow would give each period's count from 1970.
        series = series.astype(str).where(series.notna())
    try:
        shared = pa.array(series, from_pandas=True)
        # The frame's owner may yet change its memory. Arrow's own pool is the quickest place for a copy.
        return pa.chunked_array(
            [pa.concat_arrays([chunk]) for chunk in getattr(shared, "chunks", [shared])], shared.type
        )
    except (pa.ArrowException, OverflowError):
        return _spelled([None if blank else cell for cell, blank in zip(series, series.isna(), strict=True)])


def arrow_file_source(file: LocalFile) -> Frame:
    with _native(file) as stream:
        table = pa.ipc.open_file(stream).read_all()
        table.validate(full=True)
        return Frame(table, Origin(file.name, "row", 1))


@contextmanager
def _native(file: LocalFile) -> Iterator[Any]:
    try:
        # Given a path, pyarrow would look for a URI in it.
        with file.opened(), pa.OSFile(file.path.encode(errors="surrogateescape")) as stream:
            yield stream
    except (pa.ArrowException, UnicodeError) as cause:
        raise unreadable(file.name, cause) from None


@contextmanager
def _parquet(file: LocalFile, metadata: Any = None, coded: Sequence[str] = (), buffer: int = 1 << 20) -> Iterator[Any]:
    import pyarrow.parquet

    with _native(file) as stream:
        yield pyarrow.parquet.ParquetFile(
            stream, metadata=metadata, read_dictionary=coded, buffer_size=buffer, pre_buffer=False
        )


class Parquet(TableSource):
    def __init__(self, file: LocalFile) -> None:
        self.name, self._file = file.name, file
        with _parquet(file) as reader:
            stored = [name for name in reader.schema_arrow.names if not name.startswith("__index_level_")]
            self.names = distinct_names(stored, file.name)
            self._stored = dict(zip(self.names, stored, strict=True))
            first = next(reader.iter_batches(HEAD_ROWS), None)
            head = reader.schema_arrow.empty_table() if first is None else pa.table(first)
            self.head = _as_asked(_simplified(head.select(stored), self.names), Request())
            self._metadata = reader.metadata
            sizes = [reader.metadata.row_group(group).num_rows for group in range(reader.num_row_groups)]
        self._runs: list[tuple[list[int], int]] = []
        for group, size in enumerate(sizes):
            if self._runs and self._runs[-1][1] + size <= CHUNK_ROWS:
                groups, rows = self._runs.pop()
                self._runs.append(([*groups, group], rows + size))
            else:
                self._runs.append(([group], size))
        self.cell_count = sum(sizes) * len(self.names)
        self.chunk_count = sum(1 if rows <= 4 * CHUNK_ROWS else -(-rows // CHUNK_ROWS) for _, rows in self._runs) or 1

    def chunks(self, request: Request) -> Iterator[tuple[Cells, Piece | None]]:
        row = 1
        for groups, rows in self._runs or [([], 0)]:
            if rows <= 4 * CHUNK_ROWS:
                piece = partial(self._read, groups, row)
                yield piece(request), piece
                row += rows
                continue
            # A row group can be entered only at its start, so these rows have no piece.
            yield from ((cells, None) for cells in self._batches(groups, row, request, CHUNK_ROWS))
            row += rows

    def leading(self, request: Request) -> Iterator[Cells]:
        if not self.cell_count:
            return super().leading(request)
        return self._batches(None, 1, request, min(_LEADING_ROWS, CHUNK_ROWS))

    def _batches(self, groups: list[int] | None, row: int, request: Request, size: int) -> Iterator[Cells]:
        with self._reader(request) as (reader, stored):
            for batch in reader.iter_batches(size, groups, stored):
                yield self._cells(pa.table(batch).select(stored), request, row)
                row += batch.num_rows

    def _read(self, groups: list[int], row: int, request: Request) -> Cells:
        with self._reader(request, buffer=0) as (reader, stored):
            return self._cells(reader.read_row_groups(groups, stored, request.threads).select(stored), request, row)

    @contextmanager
    def _reader(self, request: Request, buffer: int = 1 << 20) -> Iterator[tuple[Any, list[str]]]:
        """With the stored names of the columns that are asked for. With no buffer, each is read at once."""
        names = request.among(self.names)
        coded = [self._stored[name] for name in names if request.may_be_coded(name) and name in self._few_valued]
        with _parquet(self._file, self._metadata, coded, buffer) as reader:
            yield reader, [self._stored[name] for name in names]

    @cached_property
    def _few_valued(self) -> set[str]:
        """The columns of text that take under two bytes a row, as only the codes of a short dictionary do."""
        groups = [self._metadata.row_group(0)] if self._runs else []
        columns = [group.column(index) for group in groups for index in range(group.num_columns)]
        small = {each.path_in_schema for each in columns if each.total_uncompressed_size < 2 * each.num_values}
        return {name for name, stored in self._stored.items() if stored in small and self.has_text(name)}

    def _cells(self, table: pa.Table, request: Request, row: int) -> Cells:
        simple = _simplified(table, request.among(self.names))
        return Cells(_as_asked(simple, request), Origin(self.name, "row", row))
