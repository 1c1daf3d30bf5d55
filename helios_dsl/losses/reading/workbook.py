"""Spreadsheet workbooks."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from typing import Any

import pyarrow as pa

from helios_dsl import limits
from helios_dsl.diagnostics import did_you_mean, error, listed, note
from helios_dsl.extras import require_extra
from helios_dsl.losses.columns import number_text
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.reading.cells import HEAD_ROWS, Cells, Piece, Request, Source
from helios_dsl.losses.reading.header import MOST_TITLE_ROWS, best_row, find_header
from helios_dsl.losses.reading.local_file import LocalFile, unreadable
from helios_dsl.losses.reading.numerals import weigh_marks
from helios_dsl.losses.reading.options import Options
from helios_dsl.losses.reading.tidy import tidied


class Workbook(Source):
    def __init__(self, file: LocalFile, options: Options) -> None:
        sheets = _read_sheets(file, options.sheet)
        heads = {
            name: [[_text(cell) for cell in row] for row in rows[: MOST_TITLE_ROWS + HEAD_ROWS]]
            for name, rows in sheets.items()
        }
        scores = {name: best_row(head, options)[0] for name, head in heads.items()}
        if not any(scores.values()):
            raise error("empty-file", f"{file.name} is empty", "fill in a row of column names and then the losses")
        # A sheet of notes has no row with two known column names, or with one.
        ranks = {name: min(score[4], 2) for name, score in scores.items() if score}
        likely = [name for name, rank in ranks.items() if rank == max(ranks.values())]
        if len(likely) > 1:
            message = f"{file.name} has tables on the sheets {listed(likely)}"
            raise error("ambiguous-table", message, f'choose one, as in --sheet "{likely[0]}"')
        self.name = f"{file.name} (sheet {likely[0]})"
        self._header = find_header(heads[likely[0]], self.name, options)
        self._rows = sheets[likely[0]][self._header.row + 1 :]
        self.names, self.head, self.notes = self._header.names, self._header.head, list(self._header.notes)
        self.title, self._decimal = self._header.title, options.decimal
        if len(ranks) > 1:
            self.notes.append(note("sheet", f"took the sheet {likely[0]} of {file.name}", "--sheet chooses another"))

    def chunks(self, request: Request) -> Iterator[tuple[Cells, Piece | None]]:
        places = {name: index for index, name in enumerate(self._header.positions) if name in self.names}
        amounts = [places[name] for name in dict.fromkeys([*request.floats, *filter(None, [request.loss])])]
        # Stored numbers are spelled with the mark of any amounts that were typed as text.
        typed = [cell for index in amounts for row in self._rows if isinstance(cell := row[index], str)]
        mark = "," if (self._decimal or weigh_marks(pa.array(typed, pa.string())).mark) == "comma" else "."
        columns = {
            name: pa.array([_spelled(row[index], mark, index in amounts) for row in self._rows], pa.string())
            for name, index in places.items()
        }
        cells = Cells(pa.table(columns), Origin(self.name, "row", self._header.row + 2))
        cells = tidied(cells, request, is_first=True, is_last=True)
        wanted = [name for name in self.names if request.columns is None or name in request.columns]
        yield cells._replace(table=cells.table.select(wanted)), None


def _spelled(cell: object, mark: str, is_amount: bool) -> str:
    text = _text(cell)
    if not isinstance(cell, float):
        return text
    # A fourth decimal keeps a stored 1.234 from passing for a thousand.
    return (text + "0" if is_amount and text[-4:-3] == "." else text).replace(".", mark)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, date) else str(cell)


def _read_sheets(file: LocalFile, chosen: str | None) -> dict[str, list[list[Any]]]:
    require_extra("excel", "reading a workbook", "python_calamine")
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        with file.opened() as stream:
            _check_extent(stream, file.name)
            stream.seek(0)
            book = CalamineWorkbook.from_filelike(stream)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if chosen is not None:
            if not (found := [name for name in names if name.strip().casefold() == chosen.strip().casefold()]):
                hint = did_you_mean(chosen, names, f"its sheets are {listed(names)}")
                raise error("missing-sheet", f"{file.name} has no sheet named {chosen}", hint)
            names = found
        sheets = {name: book.get_sheet_by_name(name) for name in names}
        return {name: sheet.to_python(skip_empty_area=False) for name, sheet in sheets.items() if sheet.height}
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as cause:
        raise unreadable(file.name, cause) from None


def _check_extent(stream: Any, name: str) -> None:
    """A sheet is read as a full grid, so one stray cell far away could take all the memory."""
    if not zipfile.is_zipfile(stream):
        return
    archive = zipfile.ZipFile(stream)
    for member in archive.namelist():
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            continue
        width, height, tail, sheet = 26, 0, b"", archive.open(member)
        while data := sheet.read(1 << 22):
            data, tail = tail + data, data[-200:]
            # Only a cell that is not written as <c ... /> has a value.
            for letters in set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', data)):
                width = max(width, sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])))
            if last := re.match(
                rb'<c r="[A-Z]+(\d{1,12})', data[data.rfind(b'<c r="', 0, max(data.rfind(b"</c>"), 0)) :]
            ):
                height = max(height, int(last[1]))
        if width * height > limits.SHEET_CELLS:
            raise error(
                "limit-exceeded",
                f"a sheet of {name} spans {height:,} by {width:,} cells, past the limit of {limits.SHEET_CELLS:,}",
                "delete any stray cells far from the table, or save it as CSV",
            )
