"""Writing a table, a part at a time, as CSV, Parquet or a workbook. The file appears whole or not at all."""

import gzip
import io
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from helios_dsl import limits
from helios_dsl.diagnostics import error
from helios_dsl.extras import require_extra
from helios_dsl.files import atomic_path
from helios_dsl.losses.columns import Column, NumberColumn, column_from_values
from helios_dsl.results.rows import Row, columns_of
from helios_dsl.text.spreadsheet import csv_text, inert

Columns = Mapping[str, NDArray[Any] | Column]

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def write_table(path: str | os.PathLike[str], parts: Iterable[Columns]) -> None:
    """There must be at least one part, and each must have the same columns."""
    write, spell = format_of(path)
    with atomic_path(path) as scratch:
        write((arrow_table(columns, spell) for columns in parts), scratch)


def write_rows(path: str | os.PathLike[str], rows: Sequence[Row]) -> None:
    def column(cells: list[Any]) -> NDArray[Any]:
        is_numeric = all(cell is None or isinstance(cell, float) for cell in cells)
        return np.array(cells, dtype=np.float64 if is_numeric else object)

    write_table(path, [{key: column(cells) for key, cells in columns_of(rows).items()}])


def arrow_table(columns: Columns, spell: Callable[[str], str] = str) -> Any:
    return pa.table([_arrow(values, spell) for values in columns.values()], names=list(columns))


def format_of(path: str | os.PathLike[str]) -> tuple[Callable[[Iterator[Any], Path], None], Callable[[str], str]]:
    """What writes the format that a path names, and how it spells text. Refuses any other."""
    name = os.fspath(path).lower()
    if name.endswith((".parquet", ".pq")):
        return _parquet, str
    if name.endswith(".xlsx"):
        require_extra("excel", "writing a workbook", "openpyxl")
        return _workbook, str
    if name.endswith((".csv", ".csv.gz", ".txt")) or not Path(name).suffix:
        return partial(_csv, compressed=name.endswith(".gz")), inert
    message = f"cannot tell what format to give {os.fspath(path)}"
    raise error("bad-option", message, "end its name in .csv, .csv.gz, .parquet or .xlsx")


def _arrow(values: NDArray[Any] | Column, spell: Callable[[str], str]) -> Any:
    if isinstance(values, NumberColumn):
        values = values.values
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iufM":
            # Adding 0 turns -0.0 into 0.0.
            return pa.array(values + 0 if values.dtype.kind == "f" else values, from_pandas=True)
        values = column_from_values("", values)
    codes, labels = values.coded
    used, own_codes = values.first_rows[0], np.zeros(len(labels), np.int32)
    own_codes[used] = np.arange(len(used))
    return pa.array([spell(labels[code]) or None for code in used.tolist()], pa.string()).take(own_codes.take(codes))


def _csv(parts: Iterator[Any], scratch: Path, compressed: bool) -> None:
    from pyarrow.csv import WriteOptions, write_csv

    with gzip.open(scratch, "wb", compresslevel=3) if compressed else open(scratch, "wb") as file:
        for number, table in enumerate(parts):
            if not number:
                file.write(csv_text([table.column_names]).encode())
            for batch in table.to_batches(max_chunksize=1 << 18):
                buffer = pa.BufferOutputStream()
                write_csv(batch, buffer, WriteOptions(include_header=False))
                file.write(buffer.getvalue())


def _parquet(parts: Iterator[Any], scratch: Path) -> None:
    from pyarrow.parquet import ParquetWriter

    first = next(parts)
    # Amounts seldom repeat, and trying a dictionary on them would double the time.
    coded = [field.name for field in first.schema if not pa.types.is_floating(field.type)]
    with open(scratch, "wb") as file, ParquetWriter(file, first.schema, use_dictionary=coded) as writer:
        for table in itertools.chain([first], parts):
            writer.write_table(table.cast(first.schema))


def _workbook(parts: Iterator[Any], scratch: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    tables = []
    for table in parts:
        tables.append(table)
        if sum(map(len, tables)) > limits.SHEET_ROWS:
            message = f"a worksheet holds at most {limits.SHEET_ROWS:,} rows, and these results have more"
            raise error("limit-exceeded", message, "write .csv or .parquet")

    def cells(values: Sequence[object]) -> Iterator[object]:
        for value in values:
            # A spreadsheet keeps 15 digits of a number, too few for a long id.
            if isinstance(value, str) or (isinstance(value, int) and abs(value) >= 10**15):
                cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", str(value)))
                # Typed as text, or openpyxl would write `=...` as a formula.
                cell.data_type = "s"
                yield cell
            else:
                yield value

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("results")
    sheet.freeze_panes = "A2"
    # What openpyxl leaves open after a failed write fails again, with a traceback, when it is collected.
    # So its sheet, in a temporary file, is always closed, and its archive is made in memory.
    with closing(sheet):
        sheet.append(list(cells(tables[0].column_names)))
        for table in tables:
            for row in zip(*(column.to_pylist() for column in table.columns), strict=True):
                sheet.append(list(cells(row)))
    archive = io.BytesIO()
    workbook.save(archive)
    scratch.write_bytes(archive.getbuffer())
