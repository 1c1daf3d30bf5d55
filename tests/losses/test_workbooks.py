"""Merged cells, and formulas that were never worked out."""

import struct
import zipfile

import openpyxl
import pytest
import xlwt

import helios_dsl as helios
from helios_dsl.diagnostics import HeliosError
from helios_dsl.losses.reading import read_losses
from tests.losses.support import occurrences, refusal, totals, warnings_of


@pytest.fixture
def sheet(tmp_path):
    def write(rows, *merges):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for merge in merges:
            book.active.merge_cells(merge)
        book.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return write


def ceded(text, losses):
    return helios.compile(text).run(losses)["ceded"].values.tolist()


def test_a_merged_label_fills_its_rows(sheet):
    rows = [
        ["trial", "event", "peril", "uw", "loss"],
        [1, 7, "wind", 2020, 10],
        [None] * 4 + [20],
        [2, 8, "fire", 2019, 5],
    ]
    losses = read_losses(sheet(rows, "A2:A3", "B2:B3", "C2:C3", "D2:D3"))
    assert occurrences(losses) == [[[10, 20]], [[5]]] and not warnings_of(losses)
    assert ceded("share 100% where peril = wind", losses) == ceded("share 100% where uw > 2019", losses) == [30, 0]


def test_a_merged_amount_is_not_counted_twice(sheet):
    rows = [["trial", "loss", "alae"], [1, 10, 4], [1, 20, 3]]
    assert "column loss at row 2" in refusal(sheet(rows, "B2:B3"))
    losses = read_losses(sheet(rows, "C2:C3"))
    assert totals(losses) == [30]
    with pytest.raises(HeliosError, match="merged-amount"):
        ceded("share 100% on (subject + column alae)", losses)
    assert totals(read_losses(sheet(rows, "A2:A3", "B2:B3", "C2:C3"))) == [10]


def cell(text, more=""):
    return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'


def open_document(path, rows):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    spaces += ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="Data">{body}</table:table>'
        archive.writestr("content.xml", f"<office:document-content {spaces}>{table}</office:document-content>")
    return path


def test_merged_cells_of_an_open_document(tmp_path):
    rows = [
        cell("trial") + cell("event") + cell("loss"),
        cell(1) + cell("a", 'table:number-rows-spanned="2"') + cell(10),
        cell(1) + "<table:covered-table-cell/>" + cell(20),
    ]
    assert occurrences(read_losses(open_document(tmp_path / "a.ods", rows))) == [[[10, 20]]]


def test_a_formula_with_no_saved_value(sheet):
    top = [["trial", "peril", "loss"], [1, "wind", 5]]
    for row in ([2, "fire", "=C2*2"], ["=A2+1", "=B2", "=C2"]):
        assert "row 3" in (message := refusal(sheet([*top, row, [3, "fire", 1]]))) and "recalculate" in message
    assert "recalculate" in warnings_of(read_losses(sheet([*top, [2, "=B2", 6]])))
    losses = read_losses(sheet([*top, [2, "fire", 6, None, "=C3*2"], ["Total", None, "=SUM(C2:C3)"]]))
    assert totals(losses) == [5, 6] and not warnings_of(losses)


def test_an_error_is_no_blank(sheet):
    top = [["trial", "peril", "loss"], [1, "wind", 5]]
    for rest in ([["#REF!"] * 3], [["#REF!"] * 3, [3, "fire", 1]], [[2, "fire", "#REF!"]]):
        assert "at row 3" in (message := refusal(sheet(top + rest))) and "is #REF!" in message
    assert "column peril at row 3" in warnings_of(read_losses(sheet([*top, [2, "#N/A", 6]])))
    losses = read_losses(sheet([*top, [2, "fire", 6, None, "#DIV/0!"], ["Total", "#N/A", 11], [None] * 4 + ["#REF!"]]))
    assert totals(losses) == [5, 6] and not warnings_of(losses)


def test_an_error_in_an_open_document(tmp_path):
    errors = cell("#REF!", 'office:string-value="" calcext:value-type="error" table:number-columns-repeated="2"')
    rows = [cell("trial") + cell("loss"), cell(1) + cell(5), errors]
    assert "at row 3" in (message := refusal(open_document(tmp_path / "a.ods", rows))) and "is #REF!" in message


def test_an_error_in_an_old_workbook(tmp_path):
    book = xlwt.Workbook()
    data = book.add_sheet("Data")
    for column, (name, value) in enumerate([("trial", 1), ("loss", 5)]):
        data.write(0, column, name)
        data.write(1, column, value)
        data.row(2).set_cell_error(column, "#REF!")
    book.save(tmp_path / "a.xls")
    assert "at row 3" in (message := refusal(tmp_path / "a.xls")) and "is #REF!" in message


def binary_workbook(path, last_row, *merges):
    """A header, a loss of 1 in trial 1, and these cells. A merge is its top, bottom, left and right."""

    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    # By [MS-XLSB], record 6 is a cell of text, 5 one of a number, and 3 an error.
    rows = [[(6, wide("trial")), (6, wide("loss"))], [(5, struct.pack("<d", 1))] * 2, last_row]
    data = record(129) + record(148, struct.pack("<4I", 0, 2, 0, 1)) + record(145)
    for number, row in enumerate(rows):
        data += record(0, struct.pack("<I", number) + bytes(13))
        data += b"".join(record(kind, struct.pack("<2I", at, 0) + value) for at, (kind, value) in enumerate(row))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        link = '<Relationships><Relationship Id="r1" Type="{}/{}" Target="{}"/></Relationships>'
        archive.writestr("_rels/.rels", link.format(kind, "officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/_rels/workbook.bin.rels", link.format(kind, "worksheet", "worksheets/sheet1.bin"))
        archive.writestr(
            "xl/workbook.bin", record(156, bytes(8) + wide("r1") + wide("Data")) + record(144) + record(132)
        )
        merged = b"".join(record(176, struct.pack("<4I", *each)) for each in merges)
        tail = record(177, struct.pack("<I", len(merges))) + merged + record(178) if merges else b""
        archive.writestr("xl/worksheets/sheet1.bin", data + record(146) + tail + record(130))
    return path


def test_an_error_in_a_binary_workbook(tmp_path):
    message = refusal(binary_workbook(tmp_path / "a.xlsb", [(3, b"\x17")] * 2))
    assert "at row 3" in message and "is #REF!" in message


def test_merged_cells_of_a_binary_workbook(tmp_path):
    # Record 1 is a blank cell.
    path = binary_workbook(tmp_path / "a.xlsb", [(1, b""), (5, struct.pack("<d", 20))], (1, 2, 0, 0))
    assert totals(read_losses(path)) == [21]


def test_a_percentage_in_a_cell_is_the_contracts(sheet, tmp_path):
    (tmp_path / "a.csv").write_text("trial,damage,loss\n1,33.2%,1\n1,33.3%,10\n1,0.7%,100\n")
    stored = sheet([["trial", "damage", "loss"], [1, 0.332, 1], [1, 0.33299999999999996, 10], [1, 0.7 / 100, 100]])
    typed = helios.Losses.from_arrays(
        trial=[1, 1, 1], loss=[1, 10, 100], columns={"damage": ["33.2%", "33.3%", "0.7%"]}
    )
    program = helios.compile("share 100% where damage >= 33.3% or damage = 0.7%")
    for losses in (read_losses(tmp_path / "a.csv"), read_losses(stored), typed):
        assert program.run(losses)["ceded"].mean == 110
