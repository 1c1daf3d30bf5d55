"""Spreadsheet workbooks."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import pyarrow as pa

from helios_dsl.diagnostics import did_you_mean, error, listed, note
from helios_dsl.extras import require_extra
from helios_dsl.losses.columns import number_text
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.reading.cells import HEAD_ROWS, Cells, Piece, Request, Source
from helios_dsl.losses.reading.header import MOST_TITLE_ROWS, best_row, find_header
from helios_dsl.losses.reading.local_file import LocalFile, unreadable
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
        self._mark = "," if options.decimal == "comma" else "."
        if len(ranks) > 1:
            self.notes.append(note("sheet", f"took the sheet {likely[0]} of {file.name}", "--sheet chooses another"))

    def chunks(self, request: Request) -> Iterator[tuple[Cells, Piece | None]]:
        columns = {
            name: pa.array([self._cell(row[index], name in request.floats) for row in self._rows], pa.string())
            for index, name in enumerate(self._header.positions)
            if name in self.names
        }
        cells = Cells(pa.table(columns), Origin(self.name, "row", self._header.row + 2))
        cells = tidied(cells, request, is_first=True, is_last=True)
        wanted = [name for name in self.names if request.columns is None or name in request.columns]
        yield cells._replace(table=cells.table.select(wanted)), None

    def _cell(self, cell: object, is_amount: bool) -> str:
        text = _text(cell)
        if not isinstance(cell, float):
            return text
        # A fourth decimal keeps a stored 1.234 from passing for a thousand, whatever text lies beside it.
        return (text + "0" if is_amount and text[-4:-3] == "." else text).replace(".", self._mark)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, date) else str(cell)


def _read_sheets(file: LocalFile, chosen: str | None) -> dict[str, list[list[Any]]]:
    require_extra("excel", "reading a workbook", "python_calamine")
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        with file.opened() as stream:
            book = CalamineWorkbook.from_filelike(stream)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if chosen is not None:
            if not (found := [name for name in names if name.strip().casefold() == chosen.strip().casefold()]):
                hint = did_you_mean(chosen, names, f"its sheets are {listed(names)}")
                raise error("missing-sheet", f"{file.name} has no sheet named {chosen}", hint)
            names = found
        sheets = {name: book.get_sheet_by_name(name) for name in names}
        return {name: sheet.to_python(skip_empty_area=False) for name, sheet in sheets.items() if sheet.height}
    except CalamineError as cause:
        raise unreadable(file.name, cause) from None
