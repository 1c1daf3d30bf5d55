"""Rows labelled as totals. In each table `|` is a line break."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from helios_dsl.losses.reading import read_losses, read_table, subtotals
from tests.losses.support import refusal, said, totals, warnings_of

PIVOT = "Year,Peril,Loss|2020,Fire,100|2020,Fire,50|2020,Fire Total,150|2020,Wind,20|2020,Wind Total,20"
SUMS = {
    "pivot": (PIVOT, [170]),
    "nested": (f"{PIVOT}|2020 Total,,170|2021,Fire,30|2021,Fire Total,30|2021 Total,,30|Grand Total,,200", [170, 30]),
    "nested in one column": (f"{PIVOT}|2020,Total,170|2021,Fire,30|2021,Fire Total,30|2021,Total,30", [170, 30]),
    "with no trial": ("Peril,Year,Loss|Fire,2020,9|Fire,2021,5|Fire Total,,14|Wind,2020,2|Wind Total,,2", [11, 5]),
    "claims": (
        "date,c,loss|2020-01-15,a,10|2020-02-15,b,5|2020-12-31,Total,15|2021-01-15,c,2|2022-01-01,Total,2",
        [15, 2],
    ),
    "rounded": ("year,p,loss|2020,a,12.4|2020,b,5.3|2020,All,17.8|2021,a,20.0|2021,b,2.5|2021,All,22.5", [17.7, 22.5]),
    "by year": ("year,c,loss|2016,a,9|2016,b,5|2016,Total 2016,14|2017,a,4|2017,2017 Total,4", [14, 4]),
    "german": (
        "year;loss|2020;100|2020;50|2020 Ergebnis;150|2021;200|2021 Ergebnis;200|Gesamtergebnis;350",
        [150, 200],
    ),
    "above": (
        "date,c,loss|2020-01-01,Total,15|2020-01-15,a,10|2020-02-15,b,5|2021-01-01,Total,3|2021-01-15,c,3",
        [15, 3],
    ),
    "apart": ("trial,peril,loss|1,a,10|2,a,4|1,b,20|2,b,1|1,All perils,30|2,All perils,5", [30, 5]),
    "by event": ("trial,event,line,loss|1,1,H,9|1,1,M,5|1,1,Total,14|1,2,H,7|1,2,M,1|1,2,Total,8", [22]),
    "two ways": ("trial,a,b,loss|1,x,p,1|1,x,q,2|1,y,p,4|1,x,All,3|1,y,All,4|1,All,p,5|1,All,q,2|1,All,All,7", [7]),
    **{
        label: (f"trial,peril,loss|1,a,25|1,b,7|1,{label},32|2,a,12|2,b,73|2,{label},85", [32, 85])
        for label in (
            *("ALL_PERILS", "AllPerils", "All Perils Combined", "Total_2019", "** TOTAL **", "Overall"),
            *('"Total, all perils"', '"All perils, total"', "Total (all perils)", '"Grand total, gross"'),
        )
    },
    "of an empty trial": ("trial,p,loss|1,a,1|1,b,2|1,All,3|2,All,0", [3, 0]),
    "beside a firm": ("trial,c,loss|1,a,9|1,Total SA,5|1,Total,14|2,Total SA,4|2,b,3|2,Total,7", [14, 7]),
}


@pytest.mark.parametrize("way", SUMS)
def test_sums_are_left_out(lines, way, stream):
    losses = read_losses(lines(SUMS[way][0]), stream=stream)
    assert totals(losses) == pytest.approx(SUMS[way][1])
    assert "totals row" in said(losses)["skipped-rows"] and not warnings_of(losses)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,type,loss|2020,Partial,100|2020,Total loss,100|2021,Total loss,700", [200, 700]),
        ("date,insured,loss|2020-01-15,a,10|2020-02-15,b,20|2020-03-15,Total SA,70", [100]),
        ("year,cover,loss|2020,All risks,100|2020,Fire,100|2021,All risks,700", [200, 700]),
        ('trial,insured,loss|1,a,10|1,b,20|1,"Total, Inc.",70', [100]),
        ("trial,region,loss|1,All,5|1,All,5|1,All,10", [20]),
        ("year,cover,loss|2020,Combined,100|2020,Fire,30|2021,Aggregate,700", [130, 700]),
        ("date,claim,loss,Loss Type|2019-02-01,C1,100,Fire|2020-02-01,C2,200,Theft", [100, 200]),
        ('claim,date,loss,desc|C1,2020-01-03,1000,"Fire|PD 1,250,000 and BI 300,000"|C2,2021-01-03,20,x', [1000, 20]),
        ('trial,loss,desc|1,1000,"Fire|1,250,000 paid, the rest open"|2,20,x', [1000, 20]),
        ("trial,loss|1,5|2,6|Average,5.5", [5, 6]),
    ],
)
def test_real_values_are_data(lines, text, expected, stream):
    losses = read_losses(lines(text), stream=stream)
    assert totals(losses) == expected and not warnings_of(losses)


@pytest.mark.parametrize(
    ("text", "expected", "words"),
    [
        ("trial,kind,loss|1,Total,50|1,Partial,10|1,Partial,20", [80], "kind = Total at line 2"),
        ("trial,peril,loss|1,Fire,5|1,Fire,6|1,Fire Total,20|2,Fire,1", [31, 1], "Fire Total at line 4"),
        ("trial,kind,loss|1,Partial,10|1,Partial,20|1,Total loss,30", [60], "Total loss at line 4"),
        ("trial,claim,loss|1,a,1|1,b,2|1,,3|2,a,4|2,b,5|2,,9", [6, 18], "blank claim, as at line 4"),
        ("trial,insured,loss|1,a,12|1,b,7|1,c,5|1,Total,25", [49], "insured = Total at line 5"),
        ("trial,claim,loss|1,a,1|1,b,2|1,c,4|1,,7", [14], "blank claim, as at line 5"),
        ("trial,claim,insured,loss|1,C1,a,1.2|1,C2,b,2.25|1,C3,Total,3.45", [6.9], "insured = Total at line 4"),
        ("trial,id,kind,loss|1,1,a,1|1,2,b,2|1,3,Total loss,3|2,4,a,4|2,5,b,5|2,6,Total loss,9", [6, 18], "line 4"),
        ("trial,loss|1,5|2,6|Total,99", [5, 6], "has 99, though the rows that it would total add up to 11"),
    ],
)
def test_a_doubtful_total_earns_a_warning(lines, text, expected, words, stream):
    losses = read_losses(lines(text), stream=stream)
    assert totals(losses) == expected and words in warnings_of(losses)


@pytest.mark.parametrize("label", ["Total", "All"])
def test_one_stale_total_is_an_error(lines, label, stream):
    path = lines(f"year,p,loss|2020,a,120|2020,b,50|2020,{label},170|2021,a,200|2021,b,25|2021,{label},220")
    message = refusal(path, stream=stream)
    assert "line 7" in message and "has 220" in message and "add up to 225" in message


@pytest.mark.parametrize("look", [20, 1000])
def test_every_total_of_a_long_table_is_checked(lines, monkeypatch, look, stream):
    monkeypatch.setattr(subtotals, "LOOK_ROWS", look)
    text = "trial,peril,loss" + "".join(f"|{trial},a,20|{trial},b,30|{trial},All,50" for trial in range(1, 41))
    losses = read_losses(lines(f"{text}|Total,,2000"), stream=stream)
    assert totals(losses) == [50] * 40 and not warnings_of(losses)
    for amount in (50, 500):
        assert "line 122" in refusal(lines(f"{text}|400,All,{amount}"), stream=stream)


def test_totals_can_be_selected(lines, stream):
    path = lines("trial,peril,loss|1,A,10|1,B,20|1,Total,30|2,Total,4|2,C,4|Grand Total,,34")
    losses = read_losses(path, select={"peril": "Total"}, stream=stream)
    assert totals(losses) == [30, 4] and not warnings_of(losses)


def test_each_file_of_a_folder_has_its_own_total(lines, stream):
    folder = lines("trial,loss|1,5|2,6", "all/a.csv").parent
    lines("trial,loss|1,1|2,2|Total,3", "all/b.csv")
    assert totals(losses := read_losses(folder, stream=stream)) == [6, 8] and not warnings_of(losses)
    lines("trial,loss|1,1|Total,3", "all/b.csv")
    assert "b.csv, which has 3" in warnings_of(read_losses(folder, stream=stream))


def test_frames_and_tables_with_no_roles(lines):
    assert totals(read_losses({"year": ["1", "1", "Total"], "loss": [1.5, 2, 3.5]})) == [3.5]
    assert read_table(lines("claim,loss|a,1|b,2|Total,3|c,4|d,5|Total,9")).amounts("loss").tolist() == [1, 2, 4, 5]


@pytest.mark.parametrize("label", ["Total", "All perils", '"Total, all perils"'])
def test_totals_stacked_at_the_end_of_a_long_table_are_left_out(lines, monkeypatch, label, stream):
    monkeypatch.setattr(subtotals, "LOOK_ROWS", 30)
    rows = (f"|{trial},{peril}" for peril in ("a,1", "b,2", f"{label},3") for trial in range(1, 21))
    losses = read_losses(lines("trial,peril,loss" + "".join(rows)), stream=stream)
    assert totals(losses) == [3] * 20 and not warnings_of(losses)


@pytest.mark.parametrize("values", [("a", "b"), ("7", "8"), ("All risks", "Fire")])
@pytest.mark.parametrize(("last", "expected"), [("Total,60", 3), ("Total SA,5", 8)])
def test_one_label_at_the_end_of_a_long_table(lines, monkeypatch, values, last, expected, stream):
    monkeypatch.setattr(subtotals, "LOOK_ROWS", 30)
    rows = "".join(f"|{trial},{values[0]},1|{trial},{values[1]},2" for trial in range(1, 21))
    losses = read_losses(lines(f"trial,what,loss{rows}|20,{last}"), stream=stream)
    assert totals(losses) == [3] * 19 + [expected] and not warnings_of(losses)


def test_late_totals_of_a_frame_and_of_a_table_with_no_roles(lines, monkeypatch):
    monkeypatch.setattr(subtotals, "LOOK_ROWS", 4)
    frame = {"trial": [1, 2, 3] * 3, "peril": [*"aaabbb", *["Total"] * 3], "loss": [1] * 3 + [2] * 3 + [3] * 3}
    assert totals(read_losses(frame)) == [3, 3, 3]
    assert read_table(lines("claim,loss" + "|a,1" * 6 + "|Total,6|b,2|c,3|Total,5")).amounts("loss").sum() == 11


def test_a_late_total_with_no_trial_in_a_typed_table(tmp_path, monkeypatch, stream):
    monkeypatch.setattr(subtotals, "LOOK_ROWS", 10)
    table = {"trial": [*sorted([*range(1, 21)] * 2), None], "peril": [*"ab" * 20, "Total"], "loss": [1, 2] * 20 + [60]}
    pq.write_table(pa.table(table), path := tmp_path / "losses.parquet")
    assert totals(read_losses(path, stream=stream)) == [3] * 20
    pq.write_table(pa.table(table | {"peril": [*"ab" * 20, "a"]}), path)
    assert "row 41" in refusal(path, stream=stream)
