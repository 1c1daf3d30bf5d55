"""One invented table, saved in many ways."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date

import openpyxl
import pyarrow as pa
import pytest

from helios_dsl.losses.reading import read_losses, read_table
from tests.losses.support import dates, labels, layout_of, occurrences, refusal, said, totals, warnings_of

HEADER = "trial,event,date,region,loss\n"
BODY = "1,a,2026-03-14,Zürich,1250000.5\n1,a,2026-03-15,Bern,750\n1,b,2026-02-01,Bern,20000\n3,a,2026-12-31,Bern,5\n"
CLEAN = HEADER + BODY
SEMICOLONS = CLEAN.replace(",", ";")


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("losses.csv", text)
    return buffer.getvalue()


SAVED = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "sep line": "sep=;\n" + SEMICOLONS,
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "quoted and spaced": each_line(lambda line: '"' + line.replace(",", '" , "') + '" '),
    "empty edges": each_line(lambda line: f",{line},,"),
    "reversed": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "capitals": HEADER.upper() + BODY,
    "unit in name": CLEAN.replace("loss", "Loss (USD)"),
    "titles": "Loss listing\nTrials,3\n\n" + CLEAN,
    "units": HEADER + ",,,,USD\n" + BODY,
    "empty rows": HEADER + "\n" + BODY.replace("\n", "\n  \n,,,,\n"),
    "totals": CLEAN + "Total,,,,1270755.5\n",
    "totals under a name": CLEAN + ",,,Grand Total,1270755.5\n",
    "totals of every column": CLEAN + "6,Total,2026-12-31,,1270755.5\n",
    "totals with no label": CLEAN + ",,,,1270755.5\n",
    "subtotals": CLEAN.replace("\n3,", "\n1 Total,,,,1270750.5\n3,"),
    "footnote": CLEAN + "\n(4 rows affected)\n",
    "repeated header": CLEAN.replace("\n3,", f"\n{HEADER}3,"),
    "unsorted": HEADER + "".join(BODY.splitlines(keepends=True)[index] for index in (3, 0, 2, 1)),
    "decimal comma": SEMICOLONS.replace("1250000.5", "1.250.000,50").replace("20000", "20.000"),
    "spaced thousands": SEMICOLONS.replace("1250000.5", "1\u202f250\u00a0000,5 €"),
    "baht": CLEAN.replace("1250000.5", "THB 1250000.5").replace("20000", "20 thousand THB"),
    "dollars": CLEAN.replace("1250000.5", '"$1,250,000.50"').replace("20000", '"USD 20,000"'),
    "swiss": CLEAN.replace("1250000.5", "CHF 1'250'000.5"),
    "lakhs": CLEAN.replace("1250000.5", '"12,50,000.5"'),
    "suffixes": CLEAN.replace("1250000.5", "1.2500005M").replace("20000", "20k"),
    "float ids": CLEAN.replace("\n1,", "\n1.0,"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "utf-32": CLEAN.encode("utf-32"),
    "utf-8 joined to windows-1252": CLEAN.replace("Bern", "Bern\xa0", 1).encode().replace(b"\xc2\xa0", b"\xa0"),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "zip": zipped(CLEAN),
}


def assert_is_the_table(losses):
    assert occurrences(losses) == [[[20000], [1250000.5, 750]], [], [[5]]]
    assert dates(losses) == ["2026-02-01T00:00:00", "2026-03-14T00:00:00", "2026-12-31T00:00:00"]
    assert labels(layout_of(losses).columns["region"]) == ["Bern", "Zürich", "Bern", "Bern"]


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_table(save, way):
    assert_is_the_table(read_losses(save(SAVED[way])))


@pytest.mark.parametrize(
    ("way", "words"),
    [
        ("totals", "totals row at line 6"),
        ("titles", "skipped 2 rows above"),
        ("decimal comma", "decimal comma"),
        ("tabs", "separated by tabs"),
        ("utf-16", "UTF-16"),
        ("windows-1252", "Windows-1252"),
    ],
)
def test_what_was_done_is_said(save, way, words):
    assert words in "".join(said(read_losses(save(SAVED[way]))).values())


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(SAVED["gzip"])))
    assert_is_the_table(read_losses("-"))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_with_notes_titles_and_totals(tmp_path):
    cells = [line.split(",") for line in BODY.splitlines()]
    rows = [[None, int(t), e, date.fromisoformat(d), region, float(loss)] for t, e, d, region, loss in cells]
    data = [["Losses"], [], [None, *HEADER.strip().split(",")], *rows, [None, "Total", None, None, None, 1270755.5]]
    assert_is_the_table(read_losses(workbook(tmp_path / "a.xlsx", Notes=[["Invented data"]], Data=data)))


def test_a_workbook_with_two_tables_needs_a_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Gross=[["trial", "loss"], [1, 9]], Net=[["trial", "loss"], [1, 4], [2, "x"]])
    assert '--sheet "Gross"' in refusal(path)
    assert totals(read_losses(path, sheet="gross")) == [9]
    assert "row 3 of" in refusal(path, sheet="Net")


def test_stored_numbers_keep_their_value_beside_text_with_a_decimal_comma(tmp_path):
    rows = [["trial", "loss", "factor"], [1, 1.234, 1.125], [2, "1.000,5", 2]]
    losses = read_losses(workbook(tmp_path / "a.xlsx", Data=rows))
    assert totals(losses) == [1.234, 1000.5]
    assert layout_of(losses).columns["factor"].numbers.tolist() == [1.125, 2]


def test_a_stray_cell_far_away_is_refused_at_once(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["CCC30000"] = "trial", "stray"
    book.save(tmp_path / "a.xlsx")
    assert "limit-exceeded" in refusal(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("text", "point", "comma"), [("1;1.234\n2;500", [1.234, 500], [1234, 500]), ("1;1,234", [1234], [1.234])]
)
def test_a_mark_that_reads_two_ways_is_asked_about(save, text, point, comma):
    path = save(f"trial;loss\n{text}\n")
    assert "line 2" in refusal(path) and "--decimal" in refusal(path)
    assert totals(read_losses(path, decimal="point")) == point
    assert totals(read_losses(path, decimal="comma")) == comma


def test_a_file_of_commas_has_a_decimal_point(save):
    assert totals(read_losses(save("trial,loss\n1,1.234\n"))) == [1.234]
    assert totals(read_losses(save('trial,loss\n1,"1,234"\n'))) == [1234]
    assert "--decimal" in refusal(save('trial,loss\n1,"250,000"\n1,"750,000"\n1,"1,50"\n'))


@pytest.mark.parametrize(
    "spelling",
    [
        *("14/03/2026", "3/14/2026", "14.3.26", "2026/03/14", "20260314", "14 Mar 2026", "14-MAR-26", "14MAR2026"),
        *('"March 14th, 2026"', "Sat 14 March 2026", "14. März 2026", "2026年3月14日", "3/14/2026 12:00 AM"),
        "2026-03-14T00:00:00.000+09:00",
    ],
)
def test_date_spellings(save, spelling):
    assert dates(read_losses(save(f"date,loss\n{spelling},1\n"))) == ["2026-03-14T00:00:00"]


def test_a_date_that_reads_two_ways_is_settled_by_another_or_by_the_flag(save):
    path = save("date,loss\n03/04/2026,1\n")
    assert "--dates dmy" in refusal(path)
    assert dates(read_losses(path, dates="mdy"))[0].startswith("2026-03-04")
    assert dates(read_losses(save("date,loss\n03/04/2026,1\n13/04/2026,1\n")))[0].startswith("2026-04-03")
    assert "--dates ymd" in refusal(save("date,loss\n26-01-31,1\n"))


def test_day_numbers_need_the_flag(save):
    path = save("date,loss\n46023.5,1\n")
    assert "--dates excel" in refusal(path)
    assert dates(read_losses(path, dates="excel")) == ["2026-01-01T12:00:00"]


def test_attributes_keep_their_spelling_and_offer_numbers(save):
    text = "trial;id;code;share;long;loss\n1;007;1_1;12,5%;12345678901234567;1,5\n1;7;NA;;12345678901234568;2\n"
    columns = layout_of(read_losses(save(text))).columns
    assert list(columns) == ["trial", "id", "code", "share", "long", "loss"]
    assert labels(columns["id"]) == ["007", "7"]
    assert labels(columns["code"]) == ["1_1", "NA"]
    assert columns["code"].numbers is None and columns["long"].numbers is None
    assert str(columns["share"].numbers.tolist()) == "[0.125, nan]"
    assert columns["loss"].take(slice(0, 1)).numbers.tolist() == [1.5]


def test_a_row_that_only_mentions_a_total_is_data(save):
    assert totals(read_losses(save("kind,trial,loss\nPartial,1,5\nTotal,1,9\nTotal,2,14\n"))) == [14, 14]
    losses = read_losses(save("kind,trial,loss\nPartial,1,5\nTotal,2,9\n"))
    assert totals(losses) == [5, 9] and "line 3" in said(losses)["possible-total"]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("trial,loss,alae\n1,5,1\n1,7\n", "short-row"),
        ("trial,loss (USD 000)\n1,5\n", "scaled-amounts"),
        ("trial,loss\n,millions\n1,5\n", "scaled-amounts"),
        ("trial,loss,\n1,5,250\n", "unnamed-column"),
        ("trial,event,loss\n1,NA,5\n1,NA,6\n", "doubtful-event"),
        ("trial,event,loss\n1,EV-1,5\n1,,5\n1, TBC ,6\n", "doubtful-event"),
        ("trial,event,loss\n1,Ian,5\n1,IAN,6\n", "doubtful-event"),
        ("trial,event,loss\n1,É1,5\n1,é1,6\n", "doubtful-event"),
        ("trial,event,loss\n1,17,5\n1,17.0,6\n", "doubtful-event"),
        ("trial,event,loss\n1,17,5\n1,017,6\n", "doubtful-event"),
        ("trial,event,loss\n1,1.23457E+15,5\n", "doubtful-event"),
        ("Amounts in thousands\ntrial,loss\n1,5\n", "scaled-amounts"),
        ("trial,loss\nwet,5\ndry,6\nAverage,5.5\n", "possible-total"),
        ("trial,loss\n1001,5\n1002,6\n", "derived-trials"),
        ("date,loss\n2020-01-01,5\n1900-01-01,6\n", "stray-date"),
        ("date,as at,loss\n2020-01-01,2020,5\n2020-01-01,2021,6\n", "several-views"),
        ("year,model,event,loss\n1,21,5,8\n1,11,5,8\n", "several-views"),
        ("year,loss\n2019/20,5\n2021/22,6\n", "derived-trials"),
        ("trial,event,loss\n1,Total,9\n1,A,5\n", "possible-total"),
        ("id,rate,loss,cv\n1,0.1,5,2\n", "unused-column"),
        ("PeriodId,EventId,LossDate,Loss\n1,7,2020-08-01,8\n", "split-events"),
    ],
)
def test_doubtful_files_earn_a_warning(save, text, code):
    assert said(read_losses(save(text)))[code].startswith("warning")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('Title\n\ntrial,note,loss\n1,"two\nlines",5\n\n2,x,-3\n', "line 7"),
        ("trial,loss\r\n1,5\r\n\r\n2,\r\n", "line 4"),
        ("trial,loss\n1,n/a\n2,5\n", "line 2"),
        ("trial,loss\n1,5\n2,(300)\n", "negative"),
        ("trial,loss\n1,5\n2,5%\n", "'5%'"),
        ("trial,loss\n1,5\n,7\n", "line 3"),
        ("trial,loss\n1,5\n2,5\nx,7\n", "line 4"),
        ("trial,loss\n1,1,250\n", "line 2"),
        ('trial,note,loss\n1,"open,5\n2,"b",6\n', "line 2"),
        ("trial,loss\n1,$5\n1,€5\n", "mixed-currencies"),
        ("trial;loss\n1;1,5\n1;2,5\n1;3.5\n", "line 4"),
        ("date,loss\n13/01/2026,1\n01/13/2026,1\n", "line 3"),
        ("date,loss\n2026-02-30,1\n", "line 2"),
        ("trial,loss,Loss\n1,5,6\n", "repeated-column"),
        ("trial,los\n1,5\n", "--column loss=los"),
        ("1,5\n2,6\n", "no-header"),
        ("trial,loss\n", "--trials"),
        ("\n", "empty-file"),
        ('[{"trial": 1}]', "unknown-file-type"),
        (SAVED["gzip"][:-9], "cut short"),
    ],
)
def test_a_fault_is_named_with_its_line(save, text, words):
    assert words in refusal(save(text))


def test_a_path_is_never_a_uri(save, monkeypatch, tmp_path):
    path = save(CLEAN)
    monkeypatch.chdir(tmp_path)
    assert "only local files" in refusal(path.as_uri())


def test_any_table_can_be_read_with_no_roles(save):
    table = read_table(save("Claims\nWhen;Size\n13.01.2020;1.000,5\n02.03.2021;7\nTotal;1.007,5\n"))
    assert table.amounts("size").tolist() == [1000.5, 7]
    assert table.dates("when").astype("datetime64[D]").tolist() == [date(2020, 1, 13), date(2021, 3, 2)]
    assert table.origin.place(1).startswith("line 4")
    assert read_table(save("loss\n1,5\n2,25\n")).amounts("loss").tolist() == [1.5, 2.25]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("trial;loss|1;1.500,- €|2;20,50 €|3;7,--", [1500, 20.5, 7]),
        ("trial;loss|1;CHF 1’500.–|2;CHF 20.50", [1500, 20.5]),
        ("trial,note,loss|1,a\x01b,5", [5]),
        ('"trial" "loss"|"1" 1 100|"2" 3 200', [100, 0, 200]),
        ('"trial"\t"peril"\t"loss"|"1"\t2\t"wind"\t100', [0, 100]),
        ("trial,loss,note|1,250,a,|2,700,x,|Total,950,", [250, 700]),
        ('trial,note,loss|1,"Paid to A, 500|rest, fees",5|2,"a, b, c|d, e, f",6', [5, 6]),
        ('trial,loss,note|1,5,"Roof, 2 doors|walls, 3 floors, stock"', [5]),
        ("year,loss|2001,1|2002,1|2020,1", [1, 1, *[0] * 17, 1]),
        ("year,loss|1,1|2,1|20,1", [1, 1, *[0] * 17, 1]),
    ],
)
def test_ordinary_files_read_with_no_warning(lines, text, expected):
    losses = read_losses(lines(text))
    assert totals(losses) == expected and not warnings_of(losses)


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("trial,loss,note|1,250,000,|2,700,x", "4 cells, but the header has 3"),
        ("trial,loss,note|2,700,x,|1,250,000,,", "line 3"),
        ('year,cause,loss|2020,fire,100|2021,",700|2021,",200|2022,flood,5', "lines 3 to 4"),
        ('year,loss,cause|2021,"1,700","|2021,200,"', "lines 2 to 3"),
        ('year,cause,loss|2021,"Big fire,700|2021,x,50|2021,pipe 6",200', "lines 2 to 4"),
        ("trial;loss|1;1.500,50-", "negative"),
        ("trial\x01loss|1\x015", "unknown-file-type"),
    ],
)
def test_cells_that_would_be_misread(lines, text, words, stream):
    assert words in refusal(lines(text), stream=stream)


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    ("years", "words"),
    [
        ((98, 99, "00", "01"), "two digits"),
        ((18, 19, 20), "two digits"),
        ((2018, 2019, 202), "202 is among"),
        ((2018, 2019, 20200), "20200 is among"),
        ((2018, 2019, 2200), "between 2019 and 2200"),
    ],
)
def test_doubtful_years(lines, years, words, stream):
    path = lines("year,loss" + "".join(f"|{year},5" for year in years))
    assert words in warnings_of(read_losses(path, stream=stream))
    assert not warnings_of(read_losses(path, stream=stream, trials=30_000))
