"""The columns beside the loss that a contract reads: their units, times, decimal marks and skipped rows."""

import pickle
import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import helios_dsl as helios
from helios_dsl.diagnostics import HeliosError

EXPENSES = 'share 100%\nexpenses column "{}" included'
SURPLUS = 'surplus 5 lines of 2M by "{}"'
LIMIT = 'risk column "{}" xs 0'
COMPARED = 'share 100% where "{}" > 5'
HOURS = "occurrence 100 xs 100 with 72 hours"
PERIOD = "period 2027-01-01 to 2027-12-31\n"


@pytest.fixture
def run(lines, stream):
    """Gives the mean that is ceded, and the text of each diagnostic by its code."""

    def ran(contract, table, **options):
        source = lines(table) if isinstance(table, str) else table
        result = helios.compile(contract).run(helios.read_losses(source, stream=stream, **options))
        return result["ceded"].mean, {each.code: str(each) for each in result.diagnostics}

    return ran


@pytest.mark.parametrize(
    ("contract", "heading", "is_doubted"),
    [
        (SURPLUS, "Sum Insured (000)", True),
        (SURPLUS, "TIV $m", True),
        (EXPENSES, "ALAE (USD 000)", True),
        (EXPENSES, "alae_k", True),
        (LIMIT, "Limit (USD m)", True),
        (COMPARED, "TIV (USD m)", True),
        (COMPARED, "Depth (m)", False),
        (EXPENSES, "ALAE (2000 prices)", False),
        (LIMIT, "Limit (100%)", False),
        (LIMIT, "limit_xs_5m", False),
    ],
)
def test_a_scale_in_the_heading_of_any_amount(run, contract, heading, is_doubted):
    _, said = run(contract.format(heading), f"year,loss,{heading},Unread (000)|2020,30,10,1")
    assert ("scaled-amounts" in said) == is_doubted


def test_a_scale_in_a_row_of_units(run):
    mean, said = run(EXPENSES.format("alae"), "year,loss,alae|,USD,USD 000|2020,30,10")
    assert mean == 40 and "USD 000" in said["scaled-amounts"]


@pytest.mark.parametrize(("heading", "cell"), [("x", "2%"), ("x %", "2"), ("x_pct", "2")])
def test_a_percentage_is_no_money(run, heading, cell):
    table = f"year,loss,{heading}|2020,30,10|2021,30,{cell}"
    for contract in (EXPENSES, LIMIT, 'risk 1000 xs column "{}"'):
        with pytest.raises(HeliosError, match="is read as money"):
            run(contract.format(heading), table)
    mean, said = run(SURPLUS.format(heading), table)
    assert mean == 0 and "is read as money" in said["wrong-unit"]
    assert "wrong-unit" not in run(COMPARED.format(heading), table)[1]


def test_a_percentage_in_arrays_is_no_money():
    losses = helios.Losses.from_arrays(loss=[30, 30], trial=[1, 1], columns={"x": ["10", "2%"]})
    with pytest.raises(HeliosError, match="'2%' at index 1"):
        helios.compile(LIMIT.format("x")).run(losses)


@pytest.mark.parametrize(
    ("index", "base", "is_doubted"),
    [("150%", 100, True), (1.5, 100, True), (150, 1, True), (1.5, "column b", True), (150, 100, False)],
)
def test_an_index_far_from_its_base(run, index, base, is_doubted):
    _, said = run(f"risk 100 xs 100 with index column i base {base}", f"year,loss,i,b|2020,300,{index},100")
    assert ("out-of-scale" in said) == is_doubted


# The two rows are 50 hours apart, and 3 days by their dates alone.
@pytest.mark.parametrize(
    "table",
    [
        "date,time,event,loss|2020-01-01,23:00,A,100|2020-01-04,01:00,A,100",
        "date,Time of Loss,event,loss|2020-01-04,1 am,A,100|2020-01-01,2300,A,100",
        "year,month,day,hour,event,loss|2020,1,1,23,A,100|2020,1,4,1,A,100",
        "trial,date,time,event,loss|1,2020-01-01 23:00,long,A,100|1,2020-01-04 01:00,short,A,100",
    ],
)
def test_an_hours_clause_reads_a_column_of_times(run, table):
    mean, said = run(HOURS, table)
    assert mean == 100 and "no-times" not in said


def test_times_stay_with_their_rows_in_a_range_of_years(run):
    table = "date,time,event,loss|2019-01-01,0:00,B,1|2020-01-01,23:00,A,100|2020-01-04,01:00,A,100"
    assert run(HOURS, table, trial_range=(2020, 2020))[0] == 100


def test_an_hours_clause_reads_each_loss_date(run):
    table = (
        "PeriodId,EventId,EventDate,LossDate,LocationID,Loss|1,5,2020-01-01,2020-01-01,1,100|1,5,2020-01-01,{},2,100"
    )
    assert run(HOURS, table.format("2020-01-09"), trials=1)[0] == 0
    mean, said = run(HOURS, table.format("2020-01-03"), trials=1)
    assert mean == 100 and "no-times" in said


def test_only_an_hours_clause_refuses_a_bad_time(run):
    table = "trial,date,time,event,loss|1,2020-01-01,23:00,A,100|1,2020-01-04,,A,100"
    assert run("share 100%", table)[0] == 200
    with pytest.raises(HeliosError, match=r"line 3 .* is no time of day"):
        run(HOURS, table)


@pytest.mark.parametrize(
    ("other", "found"),
    [
        ("year,loss,alae|2021,100,1.250", "mixed-tables"),
        ("year;loss;alae|2021;100;1.250", "ambiguous-number"),
        ("year;loss;alae|2021;100,5;1.250", (101.5 + 1350.5) / 2),
        ("year,loss,alae|2021,100,2", (101.5 + 102) / 2),
    ],
)
def test_each_file_shows_the_mark_of_its_expenses(run, lines, other, found):
    lines("year;loss;alae|2020;100;1,5", "f/a.csv")
    folder = lines(other, "f/b.csv").parent
    if isinstance(found, str):
        assert run("share 100%", folder)[0] == 100
        with pytest.raises(HeliosError, match=rf"(?s){found}.*b\.csv"):
            run(EXPENSES.format("alae"), folder)
    else:
        assert run(EXPENSES.format("alae"), folder)[0] == found


def test_stored_numbers_take_no_mark_from_another_file(run, lines):
    folder = lines("year;loss;alae|2020;100;1,5", "f/a.csv").parent
    pq.write_table(pa.table({"year": [2021], "loss": [100], "alae": [1.125]}), folder / "b.parquet")
    with pytest.raises(HeliosError, match="mixed-tables"):
        run(EXPENSES.format("alae"), folder)


def test_a_folder_in_memory_needs_its_files_no_more(lines):
    lines("year;loss;alae|2020;100;1,5", "f/a.csv")
    folder = lines("year;loss;alae|2021;100;2", "f/b.csv").parent
    losses = pickle.loads(pickle.dumps(helios.read_losses(folder)))
    shutil.rmtree(folder)
    assert list(helios.compile(EXPENSES.format("alae")).run(losses)["ceded"].values) == [101.5, 102]


@pytest.mark.parametrize(
    ("contract", "year", "is_doubted"),
    [
        (PERIOD + "share 100% where reported <= 2031-12-31", 2020, True),
        (PERIOD + "share 100% where date >= 2027-07-01", 2020, True),
        (PERIOD + "share 100% where reported <= 2031-12-31", 2027, False),
        (PERIOD + "share 100% where date >= 2015-01-01", 2020, False),
        ("share 100% where reported <= 2031-12-31", 2020, False),
    ],
)
def test_a_date_of_the_period_against_claims_of_other_years(run, contract, year, is_doubted):
    _, said = run(contract, f"date,reported,loss|{year}-08-01,2028-01-01,10")
    assert ("other-years" in said) == is_doubted


def test_skipped_rows_say_what_expenses_go_with_them(run):
    table = "year,loss,alae|2019,,7|2020,,500|2020,10,1|2020,,n/a"
    mean, said = run(EXPENSES.format("alae"), table, skip=["blank"], trial_range=(2020, 2020))
    assert mean == 11 and "500.00 of column alae" in said["left-out-rows"] and "write 0" in said["left-out-rows"]
    assert "alae" not in run("share 100%", table, skip=["blank"])[1]["left-out-rows"]


@pytest.mark.parametrize(
    ("event", "is_doubted"),
    [("Not applicable", True), ("Single loss", True), ("Not a cat", True), ("Unassigned", True), ("Nottingham", False)],
)
def test_an_event_id_that_says_there_is_no_event(run, event, is_doubted):
    _, said = run("occurrence 10 xs 10", f"year,event,loss|2020,{event},8|2020,{event},7|2020,Ian,1")
    assert ("doubtful-event" in said) == is_doubted


@pytest.mark.parametrize("label", ["Annual aggregate", "Aggregate loss", "Commercial combined"])
def test_an_aggregate_is_a_total_only_if_it_is_a_sum(run, label):
    table = "year,peril,loss|2020,Fire,20|2020,Wind,7|2020,{0},{1}|2021,Fire,5|2021,Wind,8|2021,{0},{2}"
    assert run("share 100%", table.format(label, 27, 13))[0] == 20
    mean, said = run("share 100%", table.format(label, 1, 3))
    assert mean == 22 and "possible-total" not in said


def test_a_trend_says_how_to_give_it_years(lines):
    def trended(table, **options):
        losses = helios.read_losses(lines(table), **options)
        return helios.compile("share 100%").run(losses, trend="10%", trend_to="1986-07-02")["ceded"].values

    with pytest.raises(HeliosError, match=r"(?s)85 to 86 are not years of four digits.*1985\.\.1986"):
        trended("year,loss|85,100|86,200", trial_range=(85, 86))
    assert list(trended("year,loss|85,100|86,200", trial_range=(1985, 1986))) == pytest.approx([110, 200])
    with pytest.raises(HeliosError, match=r"(?s)have names, such as 2019/20.*in which it starts"):
        trended("year,loss|2019/20,100|2020/21,200")
