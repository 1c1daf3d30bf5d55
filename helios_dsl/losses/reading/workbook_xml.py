"""What the reader of workbooks does not tell, from the files themselves. Rows and columns count from 0."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from helios_dsl import limits
from helios_dsl.diagnostics import error

Place = tuple[int, int]
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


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


def uncalculated_formulas(archive: ZipFile, sheet: str) -> list[Place]:
    """The formulas of an .xlsx sheet that have no saved value, and so are read as blank."""
    parts = ["xl/workbook.xml", "xl/_rels/workbook.xml.rels"]
    if not set(parts) <= set(archive.namelist()):
        return []
    book, links = (ElementTree.fromstring(archive.read(part)) for part in parts)
    entries = (each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
    ids = [value for entry in entries for key, value in entry.items() if key.endswith("}id")]
    targets = [link.get("Target", "") for link in links if link.get("Id") in ids]
    members = [name for name in archive.namelist() for target in targets if name in (target[1:], f"xl/{target}")]
    # Some writers store a 0, and ask for everything to be worked out on opening.
    zero = b"0?" if any(each.get("fullCalcOnLoad") in ("1", "true") for each in book) else b""
    formula = rb'<c r="([A-Z]{1,3})(\d{1,9})"(?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v>%s</v>)?</c>'
    return [
        (int(row) - 1, _column_count(letters) - 1)
        for member in members
        for data in _windows(archive, member)
        if b"<f" in data
        for letters, row in re.findall(formula % zero, data)
    ]


def ods_merges(archive: ZipFile, sheet: str) -> Iterator[tuple[Place, Place]]:
    """The top and the bottom cell of each merge that spans rows."""
    if not any(re.search(rb'rows-spanned="(?!1")', data) for data in _windows(archive, "content.xml")):
        return
    row, is_wanted = 0, False
    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start" and element.tag == f"{_ODS}table":
            row, is_wanted = 0, element.get(f"{_ODS}name") == sheet
        elif event == "end" and element.tag == f"{_ODS}table-row":
            column = 0
            for cell in element if is_wanted else ():
                if (span := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                    yield (row, column), (row + span - 1, column)
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            row += int(element.get(f"{_ODS}number-rows-repeated", 1))
            element.clear()
