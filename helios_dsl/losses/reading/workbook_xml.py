"""What the reader of workbooks does not tell, from the files themselves. Rows and columns count from 0."""

import io
import re
from collections.abc import Iterator
from itertools import product
from typing import BinaryIO
from xml.etree import ElementTree
from zipfile import ZipFile

from helios_dsl import limits
from helios_dsl.diagnostics import error
from helios_dsl.extras import require_extra

Place = tuple[int, int]
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
# By their numbers in the binary formats.
_ERRORS = {"0x0": "#NULL!", "0x7": "#DIV/0!", "0xf": "#VALUE!", "0x17": "#REF!", "0x1d": "#NAME?", "0x24": "#NUM!"}
_ERRORS |= {"0x2a": "#N/A"}


def _windows(archive: ZipFile, member: str) -> Iterator[bytes]:
    """A member's bytes in pieces, which overlap so that each cell is whole in one of them."""
    tail, sheet = b"", archive.open(member)
    while data := sheet.read(1 << 22):
        yield tail + data
        tail = data[-20_000:]


def _column_count(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def check_extent(archive: ZipFile, name: str) -> None:
    """Refuses a huge sheet. It is read as a full grid, so one stray cell far away could take all the memory."""
    for member in archive.namelist():
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            continue
        width, height = 26, 0
        for data in _windows(archive, member):
            # Only a cell that is not written as <c ... /> has a value.
            for letters in set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', data)):
                width = max(width, _column_count(letters))
            start = data.rfind(b'<c r="', 0, max(data.rfind(b"</c>"), 0))
            if last := re.match(rb'<c r="[A-Z]+(\d{1,12})', data[start:]):
                height = max(height, int(last[1]))
        if width * height > limits.SHEET_CELLS:
            message = f"a sheet of {name} spans {height:,} by {width:,} cells, past the limit of {limits.SHEET_CELLS:,}"
            raise error("limit-exceeded", message, "delete any stray cells far from the table, or save it as CSV")


def valueless_cells(archive: ZipFile | None, stream: BinaryIO, sheet: str) -> dict[Place, str]:
    """The cells that are read as blank but are not: each error, such as `#REF!`, and "" for an uncalculated formula."""
    if archive is None:
        return _xls_errors(stream, sheet)
    if "xl/workbook.bin" in archive.namelist():
        return _xlsb_errors(stream, sheet)
    if "content.xml" in archive.namelist():
        return {
            (row + down, column + across): "".join(cell.itertext()).strip() or "#ERROR"
            for (row, column), (height, width), cell in _ods_cells(archive, sheet, rb'value-type="error"')
            if cell.get(_ODS_TYPE) == "error"
            for down, across in product(range(height), range(width))
        }
    return _xlsx_valueless(archive, sheet)


def _xls_errors(stream: BinaryIO, sheet: str) -> dict[Place, str]:
    require_extra("excel", "reading an .xls workbook", "xlrd")
    import xlrd

    stream.seek(0)
    book = xlrd.open_workbook(
        file_contents=stream.read(), logfile=io.StringIO(), on_demand=True, ignore_workbook_corruption=True
    )
    cells = book.sheet_by_name(sheet)
    return {
        (row, column): _ERRORS.get(hex(cells.cell_value(row, column)), "#ERROR")
        for row in range(cells.nrows)
        for column, kind in enumerate(cells.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }


def _xlsb_errors(stream: BinaryIO, sheet: str) -> dict[Place, str]:
    require_extra("excel", "reading an .xlsb workbook", "pyxlsb")
    import pyxlsb

    with pyxlsb.open_workbook(stream) as book, book.get_sheet(sheet) as cells:
        return {
            (each.r, each.c): _ERRORS[each.v] for row in cells.rows(sparse=True) for each in row if each.v in _ERRORS
        }


def _xlsx_valueless(archive: ZipFile, sheet: str) -> dict[Place, str]:
    parts = ["xl/workbook.xml", "xl/_rels/workbook.xml.rels"]
    if not set(parts) <= set(archive.namelist()):
        return {}
    book, links = (ElementTree.fromstring(archive.read(part)) for part in parts)
    entries = (each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
    ids = [value for entry in entries for key, value in entry.items() if key.endswith("}id")]
    targets = [link.get("Target", "") for link in links if link.get("Id") in ids]
    members = [name for name in archive.namelist() for target in targets if name in (target[1:], f"xl/{target}")]
    # Some writers store a 0, and ask for everything to be worked out on opening.
    zero = b"0?" if any(each.get("fullCalcOnLoad") in ("1", "true") for each in book) else b""
    formula = rb'<c r="([A-Z]{1,3})(\d{1,9})"(?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v>%s</v>)?</c>'
    patterns = {
        b"<f": formula % zero + b"()",
        b't="e"': rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]* t="e".*?(?:<v>(.*?)</v>|</c>)',
    }
    return {
        (int(row) - 1, _column_count(letters) - 1): shown.decode(errors="replace")
        for member in members
        for data in _windows(archive, member)
        for sign, pattern in patterns.items()
        if sign in data
        for letters, row, shown in re.findall(pattern, data, re.DOTALL)
    }


def ods_merges(archive: ZipFile, sheet: str) -> Iterator[tuple[Place, Place]]:
    """The top and the bottom cell of each merge that spans rows."""
    for (row, column), _, cell in _ods_cells(archive, sheet, rb'rows-spanned="(?!1")'):
        if (span := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
            yield (row, column), (row + span - 1, column)


def _ods_cells(archive: ZipFile, sheet: str, sign: bytes) -> Iterator[tuple[Place, Place, ElementTree.Element]]:
    """Each cell with its place, and its repeats down and across; or none, unless the file has the pattern `sign`."""
    if "content.xml" not in archive.namelist():
        return
    if not any(re.search(sign, data) for data in _windows(archive, "content.xml")):
        return
    row, is_wanted = 0, False
    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start" and element.tag == f"{_ODS}table":
            row, is_wanted = 0, element.get(f"{_ODS}name") == sheet
        elif event == "end" and element.tag == f"{_ODS}table-row":
            column, height = 0, int(element.get(f"{_ODS}number-rows-repeated", 1))
            for cell in element if is_wanted else ():
                width = int(cell.get(f"{_ODS}number-columns-repeated", 1))
                yield (row, column), (height, width), cell
                column += width
            row += height
            element.clear()
