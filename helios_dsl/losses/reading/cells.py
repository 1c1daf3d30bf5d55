"""Rows as a file holds them, and what every kind of file offers."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Flags, Integers
from helios_dsl.diagnostics import Diagnostic
from helios_dsl.losses.origin import Origin

# pyarrow has no type annotations.
Array = Any
HEAD_ROWS = 200


class Cells(NamedTuple):
    """Each column is numbers, dates, timestamps or text. Text is in a dictionary only if the request allows."""

    table: pa.Table
    origin: Origin
    notes: tuple[Diagnostic, ...] = ()
    # The number and the amount of each totals row that was skipped.
    totals: tuple[tuple[int, str], ...] = ()

    @property
    def size(self) -> int:
        return self.table.num_rows

    def take(self, rows: Integers) -> "Cells":
        if len(rows) and rows[-1] - rows[0] == len(rows) - 1 and (np.diff(rows) == 1).all():
            return self.between(int(rows[0]), int(rows[-1]) + 1)
        columns = [_taken(column, rows) for column in self.table.columns]
        return self._replace(table=pa.table(columns, schema=self.table.schema), origin=self.origin.take(rows))

    def between(self, start: int, end: int) -> "Cells":
        numbers = self.origin.numbers
        origin = self.origin._replace(
            first=self.origin.first + start, numbers=None if numbers is None else numbers[start:end]
        )
        return self._replace(table=self.table.slice(start, end - start), origin=origin)

    def keep(self, wanted: Flags) -> "Cells":
        if wanted.all():
            return self
        start, count = int(np.argmax(wanted)), int(np.count_nonzero(wanted))
        if wanted[start : start + count].all():
            return self.between(start, start + count)
        return self._replace(table=self.table.filter(wanted), origin=self.origin.take(np.flatnonzero(wanted)))

    def without(self, numbers: Integers) -> "Cells":
        """Less the rows with these numbers."""
        return self.keep(~np.isin(self.origin.numbered(self.size), numbers)) if len(numbers) else self


def _taken(column: Array, rows: Integers) -> Array:
    """numpy gathers plain values faster than Arrow does, and a column with one value needs no gathering."""
    if column.null_count or not len(rows) or pa.types.is_string(column.type):
        return column.take(rows)
    whole = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    plain = whole.indices if pa.types.is_dictionary(whole.type) else whole
    values = np.frombuffer(plain.buffers()[1], f"u{plain.type.byte_width}", plain.offset + len(plain))[plain.offset :]
    if len(rows) <= len(values) and values[0] == values[-1] and (values == values[0]).all():
        return whole[: len(rows)]
    # Arrow's pool keeps freed memory, and fresh memory is slow to get.
    gathered = pa.allocate_buffer(len(rows) * values.itemsize)
    values.take(rows, mode="clip", out=np.frombuffer(gathered, values.dtype))
    found = pa.Array.from_buffers(plain.type, len(rows), [None, gathered])
    return found if plain is whole else pa.DictionaryArray.from_arrays(found, whole.dictionary, safe=False)


class Request(NamedTuple):
    """Which columns to read, and what is known of them that helps to tell data from totals and remarks."""

    columns: Sequence[str] | None = None
    # The columns that say which trial or event a row is.
    keys: Sequence[str] = ()
    loss: str | None = None
    # These may be read as numbers at once, since their spelling does not matter.
    integers: Sequence[str] = ()
    floats: Sequence[str] = ()
    # Text in any column but these may come as a dictionary, if the source has it so. None stands for every column.
    plain: Sequence[str] | None = None
    # These may be read as dates at once, where they are ISO days.
    days: Sequence[str] = ()
    # Whether the source may decode the columns side by side, which takes more memory.
    threads: bool = True
    # For a table of words: a row that fills this column is no row of units or totals.
    subject: str | None = None

    def among(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if self.columns is None or name in self.columns]

    def may_be_coded(self, name: str) -> bool:
        return self.plain is not None and name not in self.plain


# Reads the same rows again. It can be pickled.
Piece = Callable[[Request], Cells]


class TableSource:
    name: str
    names: Sequence[str]
    # The first rows.
    head: pa.Table
    notes: Sequence[Diagnostic] = ()
    # The text above the column names.
    title: str = ""
    # False where 1.234 may as well be a thousand and more.
    decimal_point: bool = True
    # True for a folder where that differs from file to file.
    mixes_kinds: bool = False
    # About how many cells there are, for a source that can be read in parts.
    cell_count: int = 0
    chunk_count: int = 1
    files: Sequence[str] = ()
    # For a folder: the source of each file.
    members: Sequence["TableSource"] = ()
    # For each column in which a cell spans several rows, the place of one.
    merged: Mapping[str, str] = MappingProxyType({})

    def chunks(self, request: Request) -> Iterator[tuple[Cells, Piece | None]]:
        """The rows in order, in at least one chunk, each with the way to read it again if that is cheap."""
        raise NotImplementedError

    def leading(self, request: Request) -> Iterator[Cells]:
        """The same rows, for a reader that will most likely stop early."""
        return (cells for cells, _ in self.chunks(request))

    def has_text(self, name: str) -> bool:
        return pa.types.is_string(self.head[name].type)


def read_all(source: TableSource, request: Request) -> Cells:
    return joined(cells for cells, _ in source.chunks(request))


def more_than(rows: int, chunks: Iterable[Cells]) -> Cells:
    """The first chunks, as many as have more than so many rows between them, or else them all."""
    parts: list[Cells] = []
    for cells in chunks:
        parts.append(cells)
        if sum(part.size for part in parts) > rows:
            break
    return joined(parts)


def joined(chunks: Iterable[Cells]) -> Cells:
    parts = list(chunks)
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    totals = tuple(total for part in parts for total in part.totals)
    parts = [part for part in parts if part.size] or parts[:1]
    origin, row = parts[0].origin, parts[0].origin.first
    if len(parts) == 1:
        return Cells(parts[0].table, origin, notes, totals)
    for part in parts:
        if part.origin.numbers is not None or part.origin.first != row:
            origin = origin._replace(numbers=np.concatenate([part.origin.numbered(part.size) for part in parts]))
            break
        row += part.size
    if all(part.table.schema == parts[0].table.schema for part in parts):
        return Cells(pa.concat_tables(part.table for part in parts), origin, notes, totals)
    names = parts[0].table.column_names
    table = pa.table({name: _one_type([part.table[name] for part in parts]) for name in names})
    return Cells(table, origin, notes, totals)


def _one_type(columns: list[Array]) -> Array:
    types = {column.type for column in columns}
    if len(types) > 1:
        if all(map(is_numeric, columns)):
            common = pa.int64() if all(map(pa.types.is_integer, types)) else pa.float64()
            columns = [pc.cast(column, common, safe=False) for column in columns]
        else:
            columns = [as_text(column) for column in columns]
    return pa.chunked_array([chunk for column in columns for chunk in column.chunks], columns[0].type)


def is_numeric(column: Array) -> bool:
    return pa.types.is_integer(column.type) or pa.types.is_floating(column.type)


def is_text(column: Array) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_dictionary(column.type)


def as_text(column: Array) -> Array:
    """Without outer spaces, and empty where it is blank."""
    if pa.types.is_timestamp(column.type):
        column = pc.replace_substring(pc.cast(column, pa.string()), " 00:00:00", "")
    elif not pa.types.is_string(column.type):
        column = pc.cast(column, pa.string())
    return pc.utf8_trim(pc.fill_null(column, "") if column.null_count else column, " \t\r\n\0\u00a0\u202f\u3000\ufeff")


def has_letters(cells: Array) -> bool:
    """Or a currency sign. A look at the raw bytes is far quicker than a pattern; only `$` comes before the digits."""
    texts = (text[offsets[0] : offsets[-1]] for offsets, text in _raw(cells))
    return any(text.max(initial=0) > ord("9") or (text == ord("$")).any() for text in texts)


def has_only(cells: Array, lowest: str, highest: str) -> bool:
    """Whether every cell is filled, and only with characters in this range of ASCII."""
    if cells.null_count or not pa.types.is_string(cells.type):
        return False
    return all(
        (offsets[1:] > offsets[:-1]).all()
        and ord(lowest) <= (own := text[offsets[0] : offsets[-1]]).min()
        and own.max() <= ord(highest)
        for offsets, text in _raw(cells)
    )


def has_any(cells: Array, lowest: str, highest: str) -> bool:
    """Whether some byte of a column of text is in this range."""
    texts = (text[offsets[0] : offsets[-1]] for offsets, text in _raw(cells))
    return any((text - ord(lowest)).min(initial=255) <= ord(highest) - ord(lowest) for text in texts if len(text))


def ends_in_digits(cells: Array) -> Flags:
    """For a column of text that has some cells, and no nulls."""
    found = [
        (np.diff(offsets) > 0) & (text.take(offsets[1:] - 1, mode="clip") - ord("0") < 10)
        if len(text)
        else np.zeros(len(offsets) - 1, bool)
        for offsets, text in _raw(cells)
    ]
    return np.concatenate(found)


def has_leading_zeros(cells: Array) -> bool:
    """For a column whose cells are all filled."""
    return any(((text.take(ends[:-1]) == ord("0")) & (np.diff(ends) > 1)).any() for ends, text in _raw(cells))


def plain_integers(cells: Array) -> Integers | None:
    """The numbers, if each cell is spelled as its number is: digits alone, and no 0 before others."""
    if not has_only(cells, "0", "9") or has_leading_zeros(cells):
        return None
    numbers = converted(cells, pa.int32())
    return None if numbers is None else numbers.to_numpy().astype(np.int64)


def _raw(cells: Array) -> Iterator[tuple[Integers, Integers]]:
    """For each chunk of text that has cells: where each begins and the last ends, and the bytes."""
    for chunk in filter(len, cells.chunks):
        _, offsets, text = chunk.buffers()
        yield np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset), np.frombuffer(text or b"", np.uint8)


def converted(column: Array, kind: pa.DataType) -> Array | None:
    """None unless every cell converts."""
    try:
        # Arrow is slow to fail on every row, so a few go first.
        pc.cast(column[:10], kind)
        return pc.cast(column, kind)
    except pa.ArrowInvalid:
        return None


def flags(column: Array) -> Flags:
    return column.to_numpy(zero_copy_only=False)


def encoded(column: Array) -> tuple[Integers, Array]:
    """Each row's index into the distinct values, which are in order of first appearance.

    A dictionary keeps its own order, and may have values that repeat or that no row has. Its nulls become blanks.
    """
    if pa.types.is_dictionary(column.type):
        if isinstance(column, pa.ChunkedArray):
            column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        codes, labels = column.indices, pc.fill_null(column.dictionary, "")
        if codes.null_count:
            codes, labels = pc.fill_null(codes, len(labels)), pa.concat_arrays([labels, pa.array([""])])
        return codes.to_numpy(), labels
    coded = pc.dictionary_encode(column)
    if isinstance(coded, pa.ChunkedArray):
        if not coded.num_chunks:
            return np.zeros(0, np.int32), pa.array([], column.type)
        return np.concatenate([chunk.indices.to_numpy() for chunk in coded.chunks]), coded.chunks[-1].dictionary
    return coded.indices.to_numpy(), coded.dictionary
