"""The clauses of a treaty on each kind of source: held whole, streamed, simulated or typed in."""

import numpy as np
import pytest

import helios_dsl as helios
from helios_dsl.losses.reading import delimited, partition
from tests.command import call

TWO_YEARS = "period 2027-01-01 to 2028-12-31\n"
ADDED = "occurrence 4 xs 1 expenses column alae pro rata in addition"


@pytest.fixture(params=[False, True], ids=["whole", "streamed"])
def run(request, tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 200)
    monkeypatch.setattr(partition, "PART_ROWS", 3)
    monkeypatch.setattr(partition, "SAMPLE_STEP", 1)

    def run(text, table, trend=None, **options):
        (tmp_path / "losses.csv").write_text(table)
        losses = helios.read_losses(tmp_path / "losses.csv", stream=request.param, **options)
        return helios.compile(text).run(losses, trend=trend)

    return run


def said(result):
    return {each.code: each.message for each in result.diagnostics}


def test_consecutive_years_make_a_term_and_the_rest_are_dropped(run):
    table = "trial,loss\n" + "".join(f"{year},{year}\n" for year in range(1, 12) for _ in range(2))
    result = run("period 2027-01-01 to 2029-12-31\nshare 100% with aal 10", table)
    assert result["ceded"].values.tolist() == [2 + 4 + 6, 8 + 10 + 10, 30]
    assert "the last 2, from 10, are dropped" in said(result)["dropped-years"]


def test_a_term_is_one_sample_of_consecutive_periods(run):
    rows = [f"{period},0.2,1,1,{sample},{sample * 10**period}\n" for period in range(1, 6) for sample in (1, 2)]
    result = run(TWO_YEARS + "share 100%", "Period,PeriodWeight,EventId,SummaryId,SampleId,Loss\n" + "".join(rows))
    assert result["ceded"].values.tolist() == [110, 220, 11_000, 22_000]


def test_years_that_make_no_terms_are_refused(run):
    with pytest.raises(helios.HeliosError, match="unequal weight"):
        run(TWO_YEARS + "share 100%", "trial,chance,loss\n1,0.4,1\n2,0.6,1\n", columns={"weight": "chance"})
    with pytest.raises(helios.HeliosError, match="cover only 1 year"):
        run(TWO_YEARS + "share 100%", "trial,loss\n1,1\n")


def test_a_trend_takes_loss_and_expenses_to_the_year_that_they_are_read_as(run):
    rows = "".join(f"{year},{year}-07-0{2 - year % 2},100,10,50\n" for year in (2020, 2021))
    contract = "risk column limit xs 0 expenses column alae pro rata in addition"
    result = run(TWO_YEARS + contract, "trial,date,loss,alae,limit\n" + rows, trend="10%")
    assert result["subject"].mean == pytest.approx(2 * 110 * 1.1**7)
    assert result["ceded"].mean == pytest.approx(2 * 55)


def test_an_hours_clause_reads_each_row_s_own_time(run):
    times = ["09-05 04:00,15", "09-01 00:00,8", "09-06 20:00,9", "09-03 02:00,12"]
    table = "trial,event,date,loss\n" + "".join(f"{trial},1,2026-{each}\n" for trial in range(1, 6) for each in times)
    assert run(TWO_YEARS + "occurrence 20 xs 10 with 72 hours divisible", table)["ceded"].values.tolist() == [48, 48]


@pytest.mark.parametrize(
    ("days", "options"),
    [
        (["1/2/2031", "2/1/2031", "13/1/2031"], {}),
        (["2/1/2031", "1/2/2031", "1/13/2031"], {}),
        (["1 Feb 2031", "2 Jan 2031", "31 Jan 2031 23:59"], {}),
        (["47880", "47850", "47861"], {"dates": "excel"}),
    ],
)
def test_a_column_of_dates_is_read_as_it_was_saved(run, days, options):
    rows = [*(f"{trial},{days[0]},1\n{trial},{days[1]},10\n" for trial in range(1, 9)), f"9,{days[2]},100\n9,,0\n"]
    result = run("share 100% where reported <= 2031-01-31", "trial,reported,loss\n" + "".join(rows), **options)
    assert result["ceded"].values.tolist() == [10] * 8 + [100]


@pytest.mark.parametrize(
    ("contract", "table", "cause"),
    [
        ("share 100% where seen < 2031-01-31", "seen,loss\n1,1/2/2031,1", "reads more than one way"),
        ("share 100% where seen < 2031-01-31", "seen,loss\n1,2031-01-01,1\n1,soon,1", "`seen` is 'soon' at line 3"),
        ("risk 5 xs 5 with index column wages base 100", "wages,loss\n1,0,1", "an index above 0"),
        ("risk column cap xs 0 per claim", "event,claim,cap,loss\n1,1,a,5,1\n1,1,a,6,1", "differs within one claim"),
        (ADDED, "alae,loss\n1,15%,3", "is read as money"),
    ],
)
@pytest.mark.parametrize("engine", ["vector", "reference"])
def test_a_cell_that_leaves_a_figure_in_doubt_is_refused(run, contract, table, cause, engine, monkeypatch):
    monkeypatch.setenv("HELIOS_ENGINE", engine)
    with pytest.raises(helios.HeliosError, match=cause):
        run(contract, f"trial,{table}\n")


def test_a_blank_expense_is_nothing(run):
    result = run(ADDED, "trial,alae,loss\n1,,3\n2,0.6,3\n")
    assert result["ceded"].values.tolist() == pytest.approx([2, 2.4])
    assert "blank-expenses" in said(result)


def test_no_expenses_are_paid_on_a_loss_that_is_only_residue():
    losses = helios.Losses.from_arrays(trial=[1], loss=[0.1 + 0.2], columns={"alae": [7], "other": [0.3]})
    text = "occurrence xs 0 on (subject - column other) expenses column alae pro rata in addition"
    assert helios.compile(text).run(losses)["ceded"].mean < 1e-15


@pytest.mark.parametrize(
    ("table", "codes"),
    [
        ("1,1,a,110,6\n1,1,a,120,6\n2,2,a,110,6", set()),
        ("1,1,a,110,6\n1,2,a,120,6", {"split-claims"}),
        ("2020,1,a,110,6\n2021,2,b,120,6", {"fixed-base"}),
    ],
)
def test_doubtful_uses_of_an_index_earn_a_warning(run, table, codes):
    result = run("risk 5 xs 5 per claim with index column wages base 100", f"trial,event,claim,wages,loss\n{table}\n")
    assert said(result).keys() & {"split-claims", "fixed-base"} == codes


def test_a_model_s_terms_are_its_years_in_turn():
    model = helios.model("poisson(200) of exponential(mean = 2) with peril = wind + fixed(n = 1) of discrete(3: 100%)")
    contract, options = "occurrence 4 xs 1 with aal 150 where peril = wind", {"method": "simulate"}
    years = helios.compile(contract).run(model, trials=7500, **options)["ceded"].values
    terms = helios.compile(f"period 2027-01-01 to 2029-12-31\n{contract}").run(model, trials=2500, **options)
    np.testing.assert_allclose(terms["ceded"].values, years.reshape(-1, 3).sum(axis=1), rtol=1e-12)


def test_a_model_s_expenses_are_money_wherever_they_are_written(tmp_path):
    one = "fixed(n = 1) of discrete(3: 100%)"
    model, text = (
        f"{one} with alae = 20% + {one} with alae = 0.9 + {one}",
        f"{TWO_YEARS}{ADDED} effective 2028-01-01 to 2028-12-31",
    )
    drawn = helios.compile(text).run(helios.model(model), method="simulate", trials=3)
    assert "source 3" in said(drawn)["no-expenses"]
    call("simulate", "-e", text, "--model", model, "--trials", 3, "--out", tmp_path / "years.csv")
    for result in (drawn, helios.compile(text).run(helios.read_losses(tmp_path / "years.csv"))):
        assert result["ceded"].values.tolist() == pytest.approx([2.4 + 2.6 + 2] * 3)
    call("run", "-e", text, "--model", model, "--trials", 3, "--out", tmp_path / "rows.csv", "--per", "row")
    assert np.genfromtxt(tmp_path / "rows.csv", delimiter=",", names=True)["ceded"].sum() == pytest.approx(21)
