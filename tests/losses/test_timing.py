"""Dates and ids that may not mean what they are read as."""

from datetime import date

import pandas as pd
import pytest

from helios_dsl.losses.reading import delimited, partition, read_losses
from helios_dsl.losses.table import Losses
from helios_dsl.terms.calendar import Period
from tests.losses.support import notes_of, occurrences, refusal, said, totals


def test_an_id_used_in_two_years_of_a_claims_list(save):
    path = save("year,date,event,loss\n2020,2020-09-10,1,8\n2021,2021-03-20,1,8\n")
    assert "differ in column year" in refusal(path)
    assert occurrences(read_losses(path, repeats="separate")) == [[[8]], [[8]]]
    assert occurrences(read_losses(path, columns={"trial": "year"})) == [[[8]], [[8]]]
    assert occurrences(merged := read_losses(path, repeats="merge")) == [[[8, 8]]]
    assert "from 2020-09-10 to 2021-03-20" in said(merged)["derived-trials"]


def test_a_storm_over_the_new_year_is_one_occurrence(save):
    losses = read_losses(save("year,date,event,loss\n2020,2020-12-31,1,8\n2021,2021-01-01,1,8\n"))
    assert occurrences(losses) == [[[8, 8]]]
    assert "its year differs" in said(losses)["long-event"]


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("first", ["trial", "office"])
def test_a_merge_over_more_than_two_months_earns_a_warning(save, first, stream):
    text = f"{first},event,date,loss\n1,A,2026-06-01,1\n1,B,2026-01-01,2\n1,A,2026-03-01,4\n"
    assert occurrences(losses := read_losses(save(text), stream=stream)) == [[[2], [1, 4]]]
    assert "event A runs from 2026-03-01 at line 4" in said(losses)["long-event"]
    assert "long-event" not in said(read_losses(save(text), repeats="merge", stream=stream))
    assert "long-event" not in said(read_losses(save(text.replace("06-01", "05-01")), stream=stream))


@pytest.mark.parametrize("stream", [False, True])
def test_a_note_where_the_contract_year_changes_the_order_of_dates(save, stream):
    text = "trial,date,loss\nwet,2022-12-01,1\ndry,2020-09-10,2\ndry,2021-03-20,4\n"
    losses = read_losses(save(text), stream=stream)
    assert occurrences(losses) == [[[1]], [[4], [2]]]
    assert "in trial dry, 2021-03-20 comes before 2020-09-10" in said(losses)["reordered-dates"]
    june = notes_of(losses, Period(date(2026, 6, 1), date(2027, 5, 31)))
    assert "reordered-dates" not in [note.code for note in june]


@pytest.mark.parametrize(
    ("trial", "first_trial", "warned"),
    [([1, 2], None, True), ([1, 2], 1, False), ([0, 2], None, False), ([1, 3], None, False)],
)
def test_weights_that_could_be_one_place_off(trial, first_trial, warned):
    losses = Losses.from_arrays(trial=trial, loss=[1, 2], weights=[0.5, 0.3, 0.2], first_trial=first_trial)
    assert ("first_trial=0" in said(losses).get("first-trial", "")) == warned


@pytest.mark.parametrize("stream", [False, True])
def test_each_catalogue_has_its_own_years(save, monkeypatch, stream):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 32)
    monkeypatch.setattr(partition, "_MOST_WAITING", -1e9)
    path = save("CatalogTypeCode,YearID,EventID,GrossLoss\nSTC,3,1,1\n" + "HIST,1992,1,2\n" * 5 + "STC,1,2,4\n")
    assert totals(read_losses(path, select={"CatalogTypeCode": "STC"}, trials=4, stream=stream)) == [4, 0, 1, 0]
    assert totals(read_losses(path, select={"CatalogTypeCode": "HIST"}, stream=stream)) == [10]


def test_analyze_re_with_a_trial_id(save):
    assert occurrences(read_losses(save("Trial ID,Event ID,Day,Loss\n1,7,200,1\n1,7,20,2\n"))) == [[[2], [1]]]


def test_pandas_periods_and_series():
    years = pd.DataFrame({"year": pd.PeriodIndex(["2019", "2021"], freq="Y"), "loss": [1, 2]})
    assert totals(read_losses(years)) == [1, 0, 2]
    assert totals(read_losses(years.groupby("year").loss.sum())) == [1, 0, 2]


@pytest.mark.parametrize("twin", ["a - Copy.csv", "a - Copy (2).csv", "a copy.csv"])
def test_a_duplicate_in_a_folder_is_not_added(save, twin):
    save("trial,loss\n1,4\n", f"run/{twin}")
    assert "two copies" in refusal(save("trial,loss\n1,4\n", "run/a.csv").parent)
