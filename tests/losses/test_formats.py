"""Invented tables in each layout."""

from datetime import date
from decimal import Decimal

import click
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from helios_dsl.cli.running import reading_arguments, table_options
from helios_dsl.losses.reading import read_losses
from tests.losses.support import dates, labels, layout_of, mean, occurrences, refusal, said, totals, warnings_of

SPLT = """Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,SampleId,Loss
1,0.25,7,1,9,1,0,0,1,-4,999
1,0.25,7,1,9,1,0,0,1,-1,15
1,0.25,7,1,9,1,0,0,1,1,10
1,0.25,7,1,9,1,0,0,1,2,20
1,0.25,7,1,2,29,6,30,1,-1,1
1,0.25,7,1,2,29,6,30,1,2,2
3,0.25,8,3,1,1,0,0,1,-1,4
3,0.25,8,3,1,1,0,0,1,1,8
"""
RMS_ELT = (
    "EVENTID,PERSPCODE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE\n1,GR,100,10,5,900\n1,GU,150,9,9,900\n2,GR,40,1,2,500\n"
)


def test_oasis_samples_are_trials_and_statistics_are_not_losses(save):
    losses = read_losses(save(SPLT))
    assert occurrences(losses) == [[[10]], [[2], [20]], [], [], [[8]], [], [], []]
    assert dates(losses)[1].endswith("-02-29T06:30:00")
    assert layout_of(losses).totals_only and not layout_of(losses).real_dates
    assert occurrences(read_losses(save(SPLT), sample="mean", repeats="merge")) == [[[15, 1]], [], [[4]], []]


@pytest.mark.parametrize(("given", "size"), [(4, 8), (8, 8), (12, 12)])
def test_a_stated_count_is_of_periods_or_of_trials(save, given, size):
    assert read_losses(save(SPLT), trials=given).trials == size


def test_a_count_that_the_weights_deny_or_cannot_give(save):
    assert "4 periods" in refusal(save(SPLT), trials=10)
    for weight, periods in (("0.000033", 30_000), ("0.000003", 300_000)):
        path = save(SPLT.replace("0.25", weight))
        assert "--trials" in refusal(path)
        assert mean(read_losses(path, trials=periods, sample="mean")) == pytest.approx(20 / periods)
    assert read_losses(save(SPLT.replace("0.25", "0.333333"))).trials == 6


def test_unequal_weights_are_not_rescaled(save):
    assert mean(read_losses(save(SPLT.replace("3,0.25", "3,0.1")))) == pytest.approx(0.25 * 16 + 0.1 * 4)


def test_summaries_are_added_only_when_asked(save):
    path = save(SPLT + "4,0.25,9,4,1,1,0,0,2,-1,100\n")
    assert "--select SummaryId=1" in refusal(path)
    assert totals(read_losses(path, sample="mean", select={"summaryid": 2})) == [0, 0, 0, 100]
    assert totals(read_losses(path, sample="mean", select={"SummaryId": [1, 2]})) == [16, 0, 4, 100]
    assert "1 and 2" in refusal(path, select={"SummaryId": 3})


def test_rms_period_table(save):
    text = """PeriodId,EventId,EventDate,LossDate,Loss,Weight
1,5,8/30/2020 12:00:00 AM,8/30/2020 12:00:00 AM,10,0.2
1,5,8/30/2020 12:00:00 AM,9/2/2020 12:00:00 AM,5,0.2
1,5,10/1/2020 12:00:00 AM,10/1/2020 12:00:00 AM,7,0.2
2,6,1/5/2020 12:00:00 AM,1/5/2020 12:00:00 AM,1,0.2
"""
    assert occurrences(read_losses(save(text))) == [[[10, 5], [7]], [[1]], [], [], []]
    assert "long-periods" in said(read_losses(save(text.replace("10/1/2020", "10/1/2022"))))


def test_verisk_events_are_by_model_and_one_perspective_is_chosen(save):
    path = save("YearID,ModelCode,EventID,GroundUpLoss,GrossLoss\n1,21,5,9,4\n1,11,5,8,3\n1,21,5,2,1\n")
    assert "--column loss=" in refusal(path)
    merged = read_losses(path, columns={"loss": "GrossLoss"}, trials=2, repeats="merge")
    assert occurrences(merged) == [[[4, 1], [3]], []]
    assert said(read_losses(path, columns={"loss": "GrossLoss"}))["derived-trials"].startswith("warning")


def test_analyze_re_days_give_the_order(save):
    losses = read_losses(save("Trial,Day,EventId,Loss\n1,200.5,7,1\n1,200.25,7,2\n1,3,8,4\n"), trials=2)
    assert occurrences(losses) == [[[4], [2], [1]], []]
    assert "Analyze Re" in said(losses)["table-format"]


def test_openquake_needs_its_effective_time(save):
    path = save('#,,"investigation_time=50.0, checksum=1"\nevent_id,loss,loss_type\n0,2E+02,structural\n')
    assert "effective time" in refusal(path)
    assert read_losses(path, trials=500).rate.tolist() == [0.002]


def test_an_rms_event_table_with_its_rates_apart(save):
    path, rates = save(RMS_ELT), save("EventID;Rate\n2;0,5\n9;1\n1;0,25\n", "rates.csv")
    assert "--select PERSPCODE=GR" in refusal(path, rates=rates)
    assert "--rates" in refusal(path, select={"perspcode": "gr"})
    table = read_losses(path, select={"perspcode": "gr"}, rates=rates)
    assert [table.rate.tolist(), table.mean.tolist(), table.sd.tolist()] == [[0.25, 0.5], [100, 40], [15, 3]]
    assert "event 2 at line 4" in refusal(path, select={"perspcode": "gr"}, rates={"eventid": [1], "rate": [1]})
    assert "repeated-event" in refusal(path, select={"perspcode": ["gr", "gu"]}, rates=rates)


def test_an_oasis_event_table_takes_one_sample_type(save):
    path = save(
        "EventId,SummaryId,SampleType,EventRate,MeanLoss,SDLoss,MaxLoss\n1,1,1,0.1,50,0,99\n1,1,2,0.1,40,9,99\n"
    )
    assert read_losses(path).mean.tolist() == [40]
    assert read_losses(path, sample="mean").mean.tolist() == [50]


def test_the_totals_row_of_an_event_table_is_no_event(save):
    assert read_losses(save("id,rate,loss\n1,10%,5\n2,0.2,7\nTotal,0.3,12\n")).rate.tolist() == [0.1, 0.2]
    assert len(read_losses(save("name,rate,loss\nAnna,0.1,5\nBob,0.2,7\nTotal,0.3,12\n"))) == 2


def test_a_row_with_the_yearly_mean_is_no_event(save):
    assert len(read_losses(save("id,rate,loss\nA,0.1,5\nB,0.2,7\n,0.3,1.9\n"))) == 2
    assert len(read_losses(save("id,rate,loss\n1,0.1,5\n2,0.2,7\n3,0.3,1.9\n"))) == 3


def test_a_month_and_a_day_beside_a_year_are_a_date(save):
    assert occurrences(read_losses(save("Year,Month,Day,Loss\n1,9,1,5\n1,3,2,6\n"))) == [[[6], [5]]]


def test_in_a_plain_table_other_columns_are_attributes_until_they_are_given_a_role(save):
    path = save("trial,event_id,weight,loss\n1,a,0.75,4\n1,a,0.75,4\n2,a,0.25,16\n")
    losses = read_losses(path)
    assert occurrences(losses) == [[[4], [4]], [[16]]] and mean(losses) == 12
    assert "--column event=event_id" in said(losses)["unused-column"]
    assert "--column weight=weight" in said(losses)["unused-column"]
    losses = read_losses(path, columns={"event": "event_id", "weight": "weight"})
    assert occurrences(losses) == [[[4, 4]], [[16]]] and mean(losses) == 10
    assert "unused-column" not in said(read_losses(path, columns={"event": None, "weight": ""}))


def test_obvious_spellings_are_taken_and_said(save):
    losses = read_losses(save("Year,Event ID,Amount,Cause of Loss\n2019,a,1,x\n2019,a,2,x\n2021,a,4,x\n"))
    assert occurrences(losses) == [[[1, 2]], [], [[4]]]
    assert "Year as the trial" in said(losses)["table-format"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,paid,incurred\n1,1,2\n", "--column loss="),
        ("year,GrossLoss,CededLoss\n1,1,2\n", "--column loss="),
        ("year,date,loss\n2019,2020-01-05,1\n", "--column trial=year"),
        ("period,date,loss\n3,2020-01-05,1\n", "--column trial=period"),
        ("year,rate,loss\n1,0.1,5\n", "--column rate=rate"),
        ("Period,EventId,SummaryId,Quantile,Loss\n1,1,1,0.5,5\n", "quantiles"),
    ],
)
def test_no_role_is_guessed_where_money_depends_on_it(save, text, words):
    assert words in refusal(save(text))


def test_a_year_beside_dates(save):
    assert read_losses(save("year,date,loss\n2020,2020-01-05,1\n")).trials is None
    assert totals(read_losses(save("year,date,loss\n1,2020-01-05,1\n2,2020-01-05,2\n"))) == [1, 2]


@pytest.mark.parametrize("keys", [("trial", 1, 2, 3), ("date", "2020-01-01", "2021-01-01", "2022-01-01")])
def test_choosing_rows_keeps_every_trial(save, keys):
    path = save("{},peril,loss\n{},fire,1\n{},wind,2\n{},fire,4\n".format(*keys))
    assert totals(read_losses(path, select={"peril": "Wind"})) == [0, 2, 0]


@pytest.mark.parametrize(
    "options",
    [
        {"sample": "mean"},
        {"decimal": "."},
        {"columns": {"GrossLoss": "loss"}},
        {"columns": {"rate": "x"}},
        {"columns": "loss"},
        {"sheet": "a"},
    ],
)
def test_an_option_that_cannot_apply_is_refused(save, options):
    assert "bad-option" in refusal(save("trial,x,loss\n1,1,5\n"), **options)


COLUMNS = {"Trial": [2, 1], "date": [date(2026, 3, 1), date(2026, 4, 1)], "peril": ["wind", None], "loss": [1.5, 2.0]}


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(COLUMNS).astype({"peril": "category", "Trial": "Int64"}),
        pd.DataFrame(COLUMNS).set_index("Trial"),
        pd.DataFrame(COLUMNS).assign(date=lambda f: pd.to_datetime(f.date).dt.tz_localize("Asia/Tokyo"), x=[1, "a"]),
        pl.DataFrame(COLUMNS),
        pl.DataFrame(COLUMNS).cast({"peril": pl.Categorical, "Trial": pl.UInt8}).lazy(),
        pa.table({**COLUMNS, "loss": [Decimal("1.50"), Decimal("2.00")], "tags": [[1], []]}),
    ],
)
def test_frames(frame):
    losses = read_losses(frame, trials=3)
    assert totals(losses) == [2, 1.5, 0]
    assert labels(layout_of(losses).columns["peril"]) == ["", "wind"]
    assert labels(layout_of(losses).columns["date"]) == ["2026-04-01", "2026-03-01"]


def test_a_later_change_to_a_frame_does_no_harm():
    frame = pd.DataFrame({"trial": [1, 2], "loss": [1.0, 2.0]})
    losses = read_losses(frame)
    frame.loc[0, "loss"] = -5
    assert totals(losses) == [1, 2]
    assert "row 0" in refusal(frame)
    assert "bad-table" in refusal(7)


def test_a_folder_is_one_table(save, tmp_path):
    save("trial,loss\n1,2\n", "all/peril=wind/part-10.csv")
    save("LOSS,TRIAL\n1,1\n", "all/peril=wind/part-2.csv")
    pq.write_table(pa.table({"trial": [2], "loss": [4.5]}), save("", "all/peril=fire/part.parquet"))
    save("", "all/_SUCCESS")
    losses = read_losses(tmp_path / "all")
    assert occurrences(losses) == [[[1], [2]], [[4.5]]]
    assert labels(layout_of(losses).columns["peril"]) == ["wind", "wind", "fire"]
    path = save("trial,loss\n1,2\n1,-2\n", "all/peril=wind/part-3.csv")
    assert f"line 3 of {path}" in refusal(tmp_path / "all")


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": "trial,loss\n1,1\n", "b.csv": "trial,loss,x\n1,1,1\n"},
        {"a.csv": "trial,loss\n1,1\n", "a.tsv": "trial\tloss\n1\t1\n"},
        {"a.csv": "trial,loss\n1,1.234\n", "b.csv": "trial;loss\n1;1,5\n1;2,5\n"},
        {"gul_S1_splt.csv": SPLT, "il_S1_splt.csv": SPLT},
    ],
)
def test_a_folder_of_unlike_tables_is_refused(save, tmp_path, files):
    for name, text in files.items():
        save(text, name)
    assert "mixed-tables" in refusal(tmp_path)


def test_the_flags_become_keywords():
    seen = []

    @click.command()
    @table_options
    def command(**options):
        seen.extend([reading_arguments(options), options])

    CliRunner().invoke(command, "--column Loss=Gross --column event= --select a=1 --select a=2 --no-stream")
    assert seen == [{"columns": {"loss": "Gross", "event": ""}, "select": {"a": ["1", "2"]}, "stream": False}, {}]
    assert CliRunner().invoke(command, "--column Gross").exit_code == 2


@pytest.mark.parametrize(
    "top",
    [
        "YearID,EventID,Month,Day,GrossLoss",
        "PeriodId,EventId,Month,Day,Loss",
        "PeriodId,EventId,EventMonth,EventDay,Loss",
        "Trial,EventId,Month,Day,Loss",
        "TrialId,EventId,Month,Day,Loss",
        "year,event_id,Month,Day,Loss",
    ],
)
def test_month_and_day_date_every_layout(lines, top):
    assert occurrences(read_losses(lines(f"{top}|1,2,11,5,7|1,1,2,20,100"))) == [[[100], [7]]]


def test_a_day_of_the_year_beside_a_month(lines):
    path = lines("YearID,EventID,Month,Day,GrossLoss|1,2,11,309,7|1,1,2,51,100")
    assert occurrences(read_losses(path)) == [[[100], [7]]]


@pytest.mark.parametrize(
    "name", ["Financial Perspective", "Loss Perspective", "AnalysisName", "ResultSID", "Catalog", "LossSetId"]
)
def test_more_reporting_dimensions(lines, name):
    path = lines(f"YearID,EventID,{name},Loss|1,5,a,100|1,5,b,80")
    assert "several-views" in refusal(path)
    assert totals(read_losses(path, select={name: "b"})) == [80]


def test_a_models_ids_are_not_calendar_years(lines):
    path = lines("YearID,EventID,GrossLoss|1990,1,5|2005,2,5")
    assert read_losses(path).trials == 2005 and "16 if the ids are calendar years" in warnings_of(read_losses(path))
    assert read_losses(path, trials=16).trials == 16


def test_an_exceedance_curve_is_no_event_table(lines):
    path = lines("Return Period,Frequency,Loss|10,0.1,100|100,0.01,500")
    assert "exceedance curve" in refusal(path)
    assert len(read_losses(path, columns={"rate": "Frequency"})) == 2
    assert len(read_losses(lines("EventId,Return Period,Rate,Loss|1,10,0.1,100"))) == 1


@pytest.mark.parametrize("compression", ["uncompressed", "lz4", "zstd"])
@pytest.mark.parametrize(
    "loss",
    [pa.array([1.5, 2, 4]), pa.array([1.5, 2, 4], pa.float16()), pa.array([1.5, 2, 4]).dictionary_encode()],
    ids=["float64", "float16", "dictionary"],
)
def test_an_arrow_file(tmp_path, stream, compression, loss):
    path = tmp_path / "losses.feather"
    pyarrow.feather.write_feather(pa.table({"trial": [1, 3, 1], "loss": loss}), path, compression=compression)
    assert totals(read_losses(path, stream=stream)) == [5.5, 0, 2]
    path.write_bytes(path.read_bytes()[:-20])
    assert "losses.feather" in refusal(path, stream=stream)


def test_a_folder_whose_files_store_numbers_in_different_types(tmp_path, stream):
    pq.write_table(pa.table({"trial": pa.array([1, 2], pa.int8()), "loss": [10, 20]}), tmp_path / "a.parquet")
    pq.write_table(pa.table({"trial": [2, 3], "loss": pa.array([0.5, 0.25], pa.float32())}), tmp_path / "b.parquet")
    assert totals(read_losses(tmp_path, stream=stream)) == [10, 20.5, 0.25]
