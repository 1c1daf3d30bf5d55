"""Spreadsheet workbooks."""

import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

import pyarrow as pa

from helios_dsl.diagnostics import Diagnostic, HeliosError, did_you_mean, error, listed, note, warning
from helios_dsl.extras import require_extra
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.reading.cells import HEAD_ROWS, Cells, Piece, Request, TableSource
from helios_dsl.losses.reading.contract_columns import merged_amount
from helios_dsl.losses.reading.header import MOST_TITLE_ROWS, best_row, find_header
from helios_dsl.losses.reading.local_file import LocalFile, unreadable
from helios_dsl.losses.reading.numerals import weigh_marks
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.tidy import tidied
from helios_dsl.losses.reading.workbook_xml import Place, check_extent, ods_merges, uncalculated_formulas
from helios_dsl.text.numbers import number_text


class _Sheet(NamedTuple):
    rows: list[list[Any]]
    merges: Sequence[tuple[Place, Place]]
    # The cells that are blank in `rows` but not in the sheet: each error, and "" for a formula with no saved value.
    valueless: dict[Place, str]


class Workbook(TableSource):
    def __init__(self, file: LocalFile, options: ReadOptions) -> None:
        sheets = _read_sheets(file, options.sheet)
        heads = {name: _head(sheet.rows) for name, sheet in sheets.items()}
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
        rows, merges, self._valueless = sheets[likely[0]]
        filled = _fill_merged(rows, merges, best_row(heads[likely[0]], options)[1])
        self._header = find_header(_head(rows), self.name, options)
        self._rows = rows[self._header.row + 1 :]
        self._show_errors()
        positions = self._header.positions
        self.merged = {positions[column]: f"row {row + 1} of {self.name}" for column, row in filled.items()}
        self.names, self.head, self.notes = self._header.names, self._header.head, list(self._header.notes)
        self.title, self._decimal = self._header.title, options.decimal
        if len(ranks) > 1:
            message = f"took the sheet {likely[0]} of {file.name}"
            self.notes.append(note("sheet", message, "choose another with --sheet"))

    def _show_errors(self) -> None:
        """Writes each error of the table in its cell, so that a row of them is not taken for an empty one."""
        for (row, column), shown in self._valueless.items():
            if shown and row > self._header.row and self._header.positions[column] in self._header.names:
                self._rows[row - self._header.row - 1][column] = shown

    def chunks(self, request: Request) -> Iterator[tuple[Cells, Piece | None]]:
        if request.loss and request.loss in self.merged:
            raise merged_amount(request.loss, self.merged[request.loss])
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
        notes = (*cells.notes, *self._without_values(cells, request))
        yield cells._replace(table=cells.table.select(request.among(self.names)), notes=notes), None

    def _without_values(self, cells: Cells, request: Request) -> Iterator[Diagnostic]:
        """The first error or uncalculated formula, but for the harmless ones in totals rows or beside the table."""
        names, rows = dict(enumerate(self._header.positions)), set(cells.origin.numbered(cells.size).tolist())
        found = sorted(
            (name not in (request.loss, *request.keys, *request.floats), row + 1, name, shown)
            for (row, column), shown in self._valueless.items()
            if row > self._header.row
            and (name := names.get(column, "")) in self.names
            and (row + 1 in rows or name in request.keys)
        )
        for is_attribute, row, name, shown in found[:1]:
            place = f"in column {name} at row {row} of {self.name}"
            doubt = warning(
                "error-cell" if shown else "uncalculated-formula",
                f"the cell {place} is {shown[:20]}" if shown else f"the formula {place} has no saved value",
                f"open the workbook in a spreadsheet, {'mend the cell' if shown else 'recalculate it'} and save it",
            )
            if not is_attribute:
                raise HeliosError([doubt._replace(severity="error")])
            yield doubt


def _head(rows: list[list[Any]]) -> list[list[str]]:
    return [[_text(cell) for cell in row] for row in rows[: MOST_TITLE_ROWS + HEAD_ROWS]]


def _spelled(cell: object, mark: str, is_amount: bool) -> str:
    if not isinstance(cell, float):
        return _text(cell)
    # A spreadsheet means 15 digits: it may store a typed 33.3% as 0.33299999999999996.
    text = number_text(cell if is_amount or cell.is_integer() else float(f"{cell:.15g}"))
    # A fourth decimal keeps a stored 1.234 from passing for a thousand.
    return (text + "0" if is_amount and text[-4:-3] == "." else text).replace(".", mark)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, date) else str(cell)


def _fill_merged(rows: list[list[Any]], merges: Iterable[tuple[Place, Place]], header: int) -> dict[int, int]:
    """Copies each merged cell down its rows. Gives, by column, the first row of a merge that was copied."""
    filled: dict[int, int] = {}
    for (top, column), (bottom, _) in sorted(merges):
        if header < top < len(rows) and column < len(rows[top]) and rows[top][column] != "":
            # A row with nothing of its own is only there to make the one above taller.
            for row in filter(lambda cells: any(cell != "" for cell in cells), rows[top + 1 : bottom + 1]):
                row[column] = rows[top][column]
                filled.setdefault(column, top)
    return filled


def _read_sheets(file: LocalFile, chosen: str | None) -> dict[str, _Sheet]:
    require_extra("excel", "reading a workbook", "python_calamine")
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        with file.opened() as stream:
            archive = zipfile.ZipFile(stream) if zipfile.is_zipfile(stream) else None
            if archive:
                check_extent(archive, file.name)
            stream.seek(0)
            book = CalamineWorkbook.from_filelike(stream)
            names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            if chosen is not None:
                if not (found := [name for name in names if name.strip().casefold() == chosen.strip().casefold()]):
                    hint = did_you_mean(chosen, names, f"its sheets are {listed(names)}")
                    raise error("missing-sheet", f"{file.name} has no sheet named {chosen}", hint)
                names = found
            return {name: sheet for name in names if (sheet := _read_sheet(book, archive, name)).rows}
    except HeliosError:
        raise
    except Exception as cause:  # Each reader has errors of its own.
        raise unreadable(file.name, cause) from None


def _read_sheet(book: Any, archive: zipfile.ZipFile | None, name: str) -> _Sheet:
    from python_calamine import CellError

    ods = archive if archive and "content.xml" in archive.namelist() else None
    sheet = book.get_sheet_by_name(name, load_merged_cells=not ods)
    rows = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    valueless = dict.fromkeys(uncalculated_formulas(archive, name) if archive else (), "")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells) if CellError in map(type, cells) else ():
            if isinstance(cell, CellError):
                cells[column] = ""
                valueless.setdefault((row, column), cell.value or "#ERROR")
    return _Sheet(rows, list(ods_merges(ods, name)) if ods else sheet.merged_cell_ranges, valueless)
