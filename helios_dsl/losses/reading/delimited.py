"""CSV and its kin, read a block of whole lines at a time."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from helios_dsl import limits
from helios_dsl.arrays import Integers
from helios_dsl.diagnostics import Diagnostic, HeliosError, error, note, plural, warning
from helios_dsl.files import decode
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.reading.cells import HEAD_ROWS, Array, Cells, Piece, Request, TableSource, converted, has_letters
from helios_dsl.losses.reading.header import MOST_TITLE_ROWS, best_row, find_header
from helios_dsl.losses.reading.local_file import LocalFile
from helios_dsl.losses.reading.names import matching
from helios_dsl.losses.reading.numerals import weigh_marks
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.tidy import may_need_tidying, tidied
from helios_dsl.losses.reading.total_labels import TOTAL

# A block holds whole lines.
BLOCK_BYTES = limits.LINE_BYTES
# The csv module keeps one limit on a cell for the whole process, and its default is far below ours.
csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
_HEAD_BYTES = 1 << 20
# An amount in a description, whose commas part no cells.
_GROUPED = re.compile(r"\b\d{1,3}(?:(?:,\d{3}){2,}|,0\d\d)\b")
# An amount, an id or a date: digits, and no word longer than a currency's code.
_FIGURE = re.compile(r"(?s)(?=.{0,40}\d)(?!.*[^\W\d]{4}).{1,60}")
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


class FileLayout(NamedTuple):
    """All that it takes to read any block of a file."""

    file: LocalFile
    separator: str
    positions: Sequence[str]
    names: Sequence[str]
    # Whether digits with a point among them can be taken at face value.
    decimal_point: bool
    # The columns whose first rows have a few words between them.
    few_valued: Sequence[str]
    # Those whose first rows are ISO days.
    days: Sequence[str]


class TextBlock(NamedTuple):
    start: int
    size: int
    line: int
    is_first: bool
    is_last: bool


class Delimited(TableSource):
    def __init__(self, file: LocalFile, options: ReadOptions) -> None:
        self.name = file.name
        data = file.read(0, _HEAD_BYTES)
        start = len(codecs.BOM_UTF8) if data.startswith(codecs.BOM_UTF8) else 0
        lines = data[start:].splitlines(keepends=True)[: MOST_TITLE_ROWS + HEAD_ROWS]
        text = [decode(line, "utf-8") for line in lines]
        stated = re.fullmatch(r'"?sep=([,;\t| ~^:])"?\s*', text[0], re.IGNORECASE) if text else None
        if stated:
            text[0] = "\n"
        readings = {mark: _records(text, mark) for mark in (stated[1] if stated else ",;\t|")}
        scores = {mark: best_row([row for row, _ in records], options)[0] for mark, records in readings.items()}
        separator = max(scores, key=scores.__getitem__)
        if not stated and scores[separator] and not scores[separator][0] and scores[separator][-1] == 1:
            readings[" "] = _records([line.strip() + "\n" for line in text], " ")
            separator = " " if best_row([row for row, _ in readings[" "]], options)[0][:1] == (True,) else separator
        _name_row_names(readings[separator], text, options)
        header = find_header([row for row, _ in readings[separator]], file.name, options)
        self._header_lines = readings[separator][header.row][1]
        self._start = start + sum(map(len, lines[: self._header_lines]))
        self.names, self.head, self.notes = header.names, header.head, [*file.notes, *header.notes]
        self.title = header.title
        if separator != "," and len(self.names) > 1:
            spelled = _SEPARATORS.get(separator, repr(separator))
            self.notes.append(note("separator", f"the columns of {file.name} are separated by {spelled}"))
        if any(line.encode() != raw for line, raw in zip(text[bool(stated) :], lines[bool(stated) :], strict=True)):
            self.notes.append(note("encoding", f"{file.name} is not UTF-8, and is read as Windows-1252"))
        shown = {weigh_marks(self.head[name]).mark for name in matching(self.names, ("loss", "meanloss", "perspvalue"))}
        self.decimal_point = separator == "," or shown == {"point"}
        point = options.decimal == "point" or (self.decimal_point and not options.decimal)
        few_valued = [name for name in self.names if _has_few_words(self.head[name])]
        days = [name for name in self.names if converted(self.head[name], pa.date32()) is not None]
        self._shape = FileLayout(file, separator, header.positions, header.names, point, few_valued, days)
        self.cell_count = file.size * len(lines) * len(self.names) // sum(map(len, lines))
        self.chunk_count = max(1, -(-(file.size - self._start) // BLOCK_BYTES))

    def chunks(self, request: Request) -> Iterator[tuple[Cells, Piece | None]]:
        file, start, line = self._shape.file, self._start, self._header_lines + 1
        while True:
            data = file.read(start, BLOCK_BYTES)
            is_last = start + len(data) >= file.size or not data
            size = len(data) if is_last else _whole_lines(data)
            if not size and not is_last:
                message = f"line {line} of {file.name} is longer than the limit of {BLOCK_BYTES:,} bytes"
                raise error("limit-exceeded", message, "check that this is a table, with one row on each line")
            block = TextBlock(start, size, line, start == self._start, is_last)
            cells, lines = _parse(self._shape, block, data, request)
            yield cells, partial(_read_again, self._shape, block)
            if is_last:
                return
            start, line = start + size, line + lines


def _has_few_words(head: Array) -> bool:
    return len(head) > 10 * len(pc.unique(head)) and has_letters(head)


def _read_again(shape: FileLayout, block: TextBlock, request: Request) -> Cells:
    return _parse(shape, block, shape.file.read(block.start, block.size), request)[0]


def _records(lines: list[str], separator: str) -> list[tuple[list[str], int]]:
    """The rows that can be read, each with the number of its last line."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    records = []
    with suppress(csv.Error):
        for row in reader:
            records.append((row, reader.line_num))
    return records


def _name_row_names(records: list[tuple[list[str], int]], lines: list[str], options: ReadOptions) -> None:
    """R starts each row with its name, in quotes, and writes no heading for those."""
    table = [each for each in records[best_row([row for row, _ in records], options)[1] :] if each[0]]
    if len(table) < 2 or not all(lines[end - 1].startswith('"') for _, end in table):
        return
    header, *rows = (row for row, _ in table)
    # The last row may be cut short.
    one_more = all(len(row) == len(header) + 1 for row in rows[:-1] or rows) and any(row[-1] for row in rows)
    if one_more and len({row[0] for row in rows}) == len(rows):
        header.insert(0, "")


def _whole_lines(data: bytes) -> int:
    """The length up to the last line end that is not inside quotes."""
    mark = b"\n" if b"\n" in data else b"\r"
    last = end = data.rfind(mark, 0, len(data) - (mark == b"\r")) + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(1000):
        if quotes % 2 == 0:
            return end or last
        before = data.rfind(mark, 0, max(end - 1, 0)) + 1
        quotes, end = quotes - data.count(b'"', before, end), before
    return last


def _parse(shape: FileLayout, block: TextBlock, data: bytes, request: Request) -> tuple[Cells, int]:
    """The block's rows, and how many lines it has. It tries the quickest way first."""
    origin = Origin(shape.file.name, "line", block.line)
    wanted = request.among(shape.names)
    types = dict.fromkeys(request.integers, pa.int64())
    types |= dict.fromkeys(request.floats if shape.decimal_point else (), pa.float64())
    ending = decode(data[max(block.size - 2000, 0) : block.size], "utf-8").rstrip().rsplit("\n", 1)[-1]
    if request.keys and request.loss and not (block.is_last and re.search(f"{TOTAL}|average|mean|aal", ending)):
        checked = list(dict.fromkeys([*wanted, *request.keys, request.loss]))
        coded = dict.fromkeys(filter(request.may_be_coded, shape.few_valued), pa.dictionary(pa.int32(), pa.string()))
        kinds = {name: (coded | types).get(name, pa.string()) for name in checked}
        days = {name: pa.date32() for name in request.days if name in shape.days and name in checked}
        table = _by_arrow(shape, data, block.size, kinds | days)
        table = _by_arrow(shape, data, block.size, kinds) if table is None and days else table
        if table is not None and not may_need_tidying(table, request):
            return Cells(table.select(wanted), origin), table.num_rows
    data = decode(data[: block.size], "utf-8").removesuffix("\x1a").encode()
    table = _by_arrow(shape, data, len(data), dict.fromkeys(shape.names, pa.string()))
    read, widths = _by_python(shape, data.decode(), origin, request) if table is None else (Cells(table, origin), None)
    cells = tidied(read, request, is_first=block.is_first, is_last=block.is_last)
    if widths is not None and cells.size:
        kept = np.isin(read.origin.numbered(read.size), cells.origin.numbered(cells.size))
        cells = cells._replace(notes=(*cells.notes, *_uneven_rows(shape, widths[kept], cells.origin)))
    columns = {name: cells.table[name] for name in wanted}
    for name in types.keys() & columns.keys():
        if (numbers := converted(columns[name], types[name])) is not None:
            columns[name] = numbers
    return cells._replace(table=pa.table(columns)), _line_count(data, len(data))


def _uneven_rows(shape: FileLayout, widths: Integers, origin: Origin) -> Iterator[Diagnostic]:
    # Blank cells at the end are harmless on every row. On only some, a separator inside a cell has pushed them there.
    if shape.separator != " " and (long := widths > max(widths.min(), len(shape.positions))).any():
        row = int(np.argmax(long))
        raise _ragged(shape, origin.place(row), int(widths[row]))
    if len(short := np.flatnonzero(widths <= shape.positions.index(shape.names[-1]))):
        message = f"{origin.place(short[0])} has too few cells, so its last columns are taken as blank"
        more = f"; {len(short):,} lines are like it" if len(short) > 1 else ""
        yield warning("short-row", message + more, "if a cell is missing from the middle, add its separator")


def _ragged(shape: FileLayout, place: str, width: int) -> HeliosError:
    return error(
        "ragged-row",
        f"{place} has {plural(width, 'cell')}, but the header has {len(shape.positions)}",
        f"put quotes round any number or text with {shape.separator!r} in it, or name every column",
    )


def _are_rows(shape: FileLayout, lines: Sequence[str], request: Request) -> bool:
    """Whether the lines of what is read as one row would be rows of their own, but for a stray quotation mark."""
    if shape.separator != " " and "".join(lines).count(shape.separator) < 2 * len(shape.positions) - 2:
        return False
    figures = []
    for line in lines:
        line = re.sub(r'"[^"]+"', lambda quoted: quoted[0].replace(shape.separator, ""), line)
        cells = _GROUPED.sub("0", line).split(shape.separator.strip() or None)
        if len(cells) >= len(shape.positions):
            named = zip(shape.positions, cells, strict=False)
            figures.append({name: _manner(cell) for name, cell in named if _FIGURE.fullmatch(cell)})
    if len(figures) < 2:
        return False
    first, *others = figures
    needed = first.keys() & request.keys | {request.loss} if request.loss else first.keys()
    return bool(needed) and any(
        all(name in each and each[name] == first.get(name) for name in needed) for each in others
    )


def _manner(figure: str) -> tuple[bool, bool]:
    """Whether it has words in it, and whether it is spelled like a date."""
    return any(map(str.isalpha, figure)), bool(re.search(r"\d[-/]\d", figure))


def _line_count(data: bytes, size: int) -> int:
    ends = data.count(b"\n", 0, size)
    if b"\r" in data:
        ends += data.count(b"\r", 0, size) - data.count(b"\r\n", 0, size)
    return ends + (size > 0 and data[size - 1] not in b"\r\n")


def _by_arrow(shape: FileLayout, data: bytes, size: int, types: dict[str, pa.DataType]) -> pa.Table | None:
    """None unless each line is one row, with the right number of cells of the right types."""
    quoted = b'"' in data
    if shape.separator == " " or (quoted and f'{shape.separator} "'.encode() in data):
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[:size]),
            pyarrow.csv.ReadOptions(column_names=list(shape.positions)),
            pyarrow.csv.ParseOptions(delimiter=shape.separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[""]),
        )
    except pa.ArrowInvalid:
        return None
    return None if quoted and table.num_rows != _line_count(data, size) else table


def _by_python(shape: FileLayout, text: str, origin: Origin, request: Request) -> tuple[Cells, Integers]:
    """With the number of cells that each row had."""
    separator, width = shape.separator, len(shape.positions)
    if separator != " ":
        text = re.sub(rf'" +(?=[{re.escape(separator)}\r\n]|$)', '"', text)
    written = io.StringIO(text, newline="").readlines()
    reader = csv.reader(written, delimiter=separator, skipinitialspace=True, strict=True)
    rows, lines, widths, line = [], [], [], origin.first
    try:
        for row in reader:
            widths.append(len(row))
            end = origin.first + reader.line_num
            if end > line + 1 and _are_rows(shape, written[line - origin.first : reader.line_num], request):
                raise error(
                    "bad-quotes",
                    f"quotation marks join lines {line} to {end - 1} of {origin.name}, which look like rows, into one",
                    'write out what a ditto mark stands for; for a quotation mark itself, write "" inside quotes',
                )
            if len(row) != width:
                if any(cell.strip() for cell in islice(row, width, None)) and not row[0].startswith("# "):
                    raise _ragged(shape, f"line {line} of {origin.name}", len(row))
                row = row[:width] + [""] * (width - len(row))
            rows.append(row)
            lines.append(line)
            line = end
    except csv.Error:
        message = f"a quotation mark at line {line} of {origin.name} is not closed where its cell ends"
        raise error("bad-quotes", message, 'close it, and write a quotation mark inside quotes as ""') from None
    columns = {
        name: pa.array([row[index] for row in rows], pa.string())
        for index, name in enumerate(shape.positions)
        if name in shape.names
    }
    return Cells(pa.table(columns), origin._replace(numbers=np.array(lines, np.int64))), np.array(widths)
