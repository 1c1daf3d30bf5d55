"""Merged cells, and formulas that were never worked out."""

import zipfile

import openpyxl
import pytest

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


def test_merged_cells_of_an_open_document(tmp_path):
    def cell(text, more=""):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'

    rows = [
        cell("trial") + cell("event") + cell("loss"),
        cell(1) + cell("a", 'table:number-rows-spanned="2"') + cell(10),
        cell(1) + "<table:covered-table-cell/>" + cell(20),
    ]
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="Data">{body}</table:table>'
        archive.writestr("content.xml", f"<office:document-content {spaces}>{table}</office:document-content>")
    assert occurrences(read_losses(tmp_path / "a.ods")) == [[[10, 20]]]


def test_a_formula_with_no_saved_value(sheet):
    top = [["trial", "peril", "loss"], [1, "wind", 5]]
    for row in ([2, "fire", "=C2*2"], ["=A2+1", "=B2", "=C2"]):
        assert "row 3" in (message := refusal(sheet([*top, row, [3, "fire", 1]]))) and "recalculate" in message
    assert "recalculate" in warnings_of(read_losses(sheet([*top, [2, "=B2", 6]])))
    losses = read_losses(sheet([*top, [2, "fire", 6, None, "=C3*2"], ["Total", None, "=SUM(C2:C3)"]]))
    assert totals(losses) == [5, 6] and not warnings_of(losses)
