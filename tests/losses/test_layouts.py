"""Vendors' layouts as they vary. All the data is invented."""

import pytest

import helios_dsl as helios
from helios_dsl.diagnostics import HeliosError
from tests.losses.support import labels, occurrences, refusal, warnings_of

CLIMADA = (
    "haz_type,unit,tot_value,aai_agg,event_id,event_name,event_date,event_frequency,frequency_unit,at_event,"
    "eai_exp,exp_lat,exp_lon,exp_crs|TC,USD,900,50,1,a,730120,0.1,1/year,100,20,1,2,EPSG:4326|"
    ",,,,2,b,730500,0.2,,200,20,1,3,|,,,,,,,,,,5,1,4,|,,,,,,,,,,5,1,5,"
)
MELT = "EventId,SummaryId,SampleType,EventRate,MeanLoss,MaxLoss,"


def ceded(text, losses):
    return helios.compile(text).run(losses)["ceded"].mean


def test_climadas_events_are_read_without_its_exposures(lines):
    events = helios.read_losses(lines(CLIMADA))
    assert (list(events.rate), list(events.mean)) == ([0.1, 0.2], [100, 200])
    assert labels(events.columns["event_date"]) == ["2000-01-01", "2001-01-15"]
    assert "eai_exp" not in events.columns
    assert not warnings_of(events)
    assert ceded("share 100% where haz_type = TC", events) == pytest.approx(50)


def test_climadas_units_are_heeded(lines):
    with pytest.raises(HeliosError, match="USD"):
        ceded("currency EUR share 100%", helios.read_losses(lines(CLIMADA)))
    assert "1/month" in refusal(lines(CLIMADA.replace("1/year", "1/month")))
    assert "rate at" in refusal(lines(CLIMADA.replace("0.2,", ",")))


@pytest.mark.parametrize("further", ["Layer ID", "Peril"])
def test_a_further_column_leaves_a_layout_as_it_is(lines, further):
    table = lines(f"{further},Trial,Event ID,Day,Loss|A,1,7,200.5,100|A,1,9,40.5,60|A,1,9,300,1")
    assert occurrences(helios.read_losses(table, trials=1)) == [[[60], [100], [1]]]


def test_a_list_of_calendar_years_is_no_vendors_layout(lines):
    assert helios.read_losses(lines("Peril,Trial,Event ID,Day,Loss|A,2019,7,200,100|A,2021,9,40,60")).trials == 3


def test_layers_are_not_added_unasked(lines):
    table = lines("Layer ID,Trial,Event ID,Day,Loss|A,1,7,200,100|B,1,7,200,60")
    assert '--select "Layer ID=A"' in refusal(table, trials=1)
    assert occurrences(helios.read_losses(table, trials=1, select={"Layer ID": "B"})) == [[[60]]]


@pytest.mark.parametrize(
    ("table", "columns", "sd"),
    [
        ("SDLossInd,SDLossCor|1,1,2,0.1,50,900,3,4", {}, [7]),
        ("SDLoss,SDLossInd,SDLossCor|1,1,2,0.1,50,900,5,3,4|2,1,2,0.1,50,900,,3,4|3,1,2,0.1,50,900,0,,", {}, [5, 7, 0]),
        ("SDLoss,SDLossInd,SDLossCor|1,1,2,0.1,50,900,5,3,4", {"sd_independent": "SDLossInd"}, [7]),
        ("SDLoss,SDLossInd,SDLossCor|1,1,2,0.1,50,900,5,3,4", {"sd": "SDLossCor"}, [4]),
    ],
)
def test_ords_sd_in_parts(lines, table, columns, sd):
    events = helios.read_losses(lines(MELT + table), columns=columns)
    assert list(events.sd) == sd
    assert not warnings_of(events)


@pytest.mark.parametrize(
    ("table", "warns"),
    [
        (MELT + "SDLoss|1,1,2,0,1000,1000,0|2,1,2,0.01,20,100,0", True),
        ("id,rate,loss|1,0.0000,1000|2,0.0100,20", True),
        ("id,rate,loss|1,0,1000|2,0.00002,20|3,0.01234,5", True),
        ("id,rate,loss|1,0,1000|2,0.01,20", False),
        ("id,rate,loss|1,0.0,1000|2,0.0000213457,20", False),
        ("id,rate,loss|1,0.0000,0|2,0.0100,20", False),
    ],
)
def test_rates_rounded_to_nothing(lines, table, warns):
    assert ("rounded-rates" in warnings_of(helios.read_losses(lines(table)))) == warns


def test_all_missing_columns_are_reported_at_once(lines):
    said = refusal(lines("a,b|1,2|3,4"))
    assert "no loss column" in said
    assert "no trial, date or rate column" in said
    said = refusal(lines("a,b|1,2"), columns={"loss": "x", "trial": "y"}, select={"z": 1})
    assert all(f"no column named {name}" in said for name in "xyz")


@pytest.mark.parametrize("year", ["Year", "trial"])
def test_remarks_in_place_of_dates_are_set_aside(lines, year):
    losses = helios.read_losses(lines(f"{year},Date,Loss|2015,7Mar,40|2016,12-14Sep,70"))
    assert ceded("occurrence 50 xs 10", losses) == 40
    assert "--column date=" in warnings_of(losses)
    with pytest.raises(HeliosError, match="no date"):
        ceded("share 50% during Mar 1 to Mar 31", losses)


def test_one_bad_date_names_the_way_out(lines):
    table = lines("Year,Date,Loss|2015,2015-03-07,40|2016,12-14Sep,70")
    assert "--column date=" in refusal(table)
    assert ceded("occurrence 50 xs 10", helios.read_losses(table, columns={"date": None})) == 40


def test_a_key_says_what_a_risk_of_a_period_table_is(lines):
    table = "LocName,PeriodId,Weight,EventId,Loss|mill,1,0.5,5,70|mill,1,0.5,5,30|shop,1,0.5,5,30"
    losses = helios.read_losses(lines(table))
    assert ceded("risk 50 xs 10 per LocName", losses) == (50 + 20) / 2
    with pytest.raises(HeliosError, match="event totals"):
        ceded("risk 50 xs 10", losses)


def test_an_event_tables_dates_do_not_time_its_events(lines):
    result = helios.compile("share 100% during Jun 1 to Nov 30").run(helios.read_losses(lines(CLIMADA)))
    assert any("event_date" in text and "random day" in text for text in result.notes)
