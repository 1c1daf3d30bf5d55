"""Trends, breakdowns by a column, and net with reinstatement premium."""

from pathlib import Path

import pytest

import helios_dsl as helios
from helios_dsl.losses.trend import Trend
from helios_dsl.program import compilation_of

CLAIMS = """date,event,loss,alae,sum_insured,ceded_part
2020-07-01,a,100,10,400,50%
2020-07-03,a,100,0,400,50%
2022-07-01,b,100,20,100,50%
"""
TREND = "--losses", "claims.csv", "--trend", "10%", "--trend-to", "2023-07-01"


@pytest.fixture
def claims(shell):
    Path("claims.csv").write_text(CLAIMS)


def by_year(summary, name="ceded"):
    return [year["results"][name] for year in summary["years"]]


@pytest.mark.usefixtures("claims")
@pytest.mark.parametrize(
    ("contract", "expected"),
    [
        ("occurrence xs 105", [266.2 - 105, 0, 5]),
        ("share 100% on column alae", [13.31, 0, 22]),
        ("share column ceded_part", [133.1, 0, 55]),
        ("share 100% where loss > 120", [266.2, 0, 0]),
        # The sums insured become 532.4 and 110, so each risk keeps 100 of its sum insured.
        ("surplus 9 lines of 100 by sum_insured", [266.2 * 432.4 / 532.4, 0, 10]),
    ],
)
def test_each_occurrence_is_trended_from_its_own_date(shell, contract, expected):
    summary = shell.json("run", "-e", contract, *TREND)
    assert by_year(summary) == pytest.approx(expected)
    assert [(year["year"], year["as_reported"]) for year in summary["years"]] == [
        ("2020", 200),
        ("2021", 0),
        ("2022", 100),
    ]


@pytest.mark.usefixtures("claims")
def test_the_default_date_is_the_middle_of_the_period(shell):
    summary = shell.json("run", "-e", "period 2022-12-31 to 2023-12-30 share 100%", *TREND[:2], "--trend", "-10%")
    assert summary["trend"] == {"rate": -0.1, "to": "2023-07-01", "columns": ["loss"]}
    assert by_year(summary) == pytest.approx([145.8, 0, 90])


@pytest.mark.usefixtures("claims")
def test_a_column_that_is_only_compared_is_left_and_named(shell):
    summary = shell.json("run", "-e", "share 100% where sum_insured <= 100", *TREND)
    assert by_year(summary) == pytest.approx([0, 0, 110])
    assert any("left as written" in text and "sum_insured" in text for text in summary["notes"])


@pytest.mark.usefixtures("claims")
@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (TREND[:4], 2, "no date to trend"),
        ((*TREND[:2], *TREND[4:]), 2, "needs --trend"),
        ((*TREND[:3], "5", *TREND[4:]), 2, "like 5%"),
        ((*TREND[:5], "1/7/2023"), 2, "like 2026-07-01"),
        (("--losses", "years.csv", *TREND[2:]), 1, "no real dates"),
        (("--model", "poisson(1) of exponential(mean = 1)", *TREND[2:]), 2, "loss model"),
        (("--losses", "years.csv", "--by", "perl"), 1, "did you mean `peril`"),
    ],
)
def test_refusals(shell, arguments, status, said):
    assert said in shell("run", "-e", "share 50%", *arguments, status=status).stderr


@pytest.mark.usefixtures("claims")
def test_years_are_shown_for_a_claims_list_and_not_for_trials(shell):
    assert "Year by year" in shell("run", "-e", "share 50%", "--losses", "claims.csv").stdout
    assert "Year by year" not in shell("run", "-e", "share 50%", "--losses", "years.csv").stdout


def test_a_trend_in_python_and_on_a_streamed_table(shell):
    losses = helios.Losses.from_arrays(loss=[100], date=["2024-01-01"])
    result = helios.compile("share 50%").run(losses, trend=0.1, trend_to="2026-01-01")
    assert result["ceded"].mean == pytest.approx(60.5)
    Path("claims.csv").write_text("trial,date,loss\n1,2022-07-01,100\n2,2021-07-01,100\n")
    assert by_year(shell.json("run", "-e", "share 100%", *TREND, "--stream")) == pytest.approx([110, 121])


@pytest.mark.parametrize("reading", ["--stream", "--no-stream"])
def test_shares_by_a_column(shell, reading):
    arguments = "run", "-e", "aggregate 20 xs 5", "--losses", "years.csv", reading, "--by", "Peril", "--levels", "0.625"
    found = shell.json(*arguments)["by"]["results"]
    assert found["subject"]["mean"] == {"quake": 17.5, "wind": 12.5}
    # The worst three eighths are the fourth year and half of the third.
    assert found["subject"]["tvar"]["0.625"] == pytest.approx({"quake": 65 / 1.5, "wind": 30 / 1.5})
    # Both those years exhaust the layer, so they weigh the same.
    assert found["ceded"]["tvar"]["0.625"] == pytest.approx({"quake": (20 / 3 + 15) / 2, "wind": (40 / 3 + 5) / 2})
    assert "subject,quake,,17.5" in shell(*arguments, "--format", "csv").stdout


def test_shares_follow_weights():
    columns = {"peril": ["wind", "quake", ""]}
    losses = helios.Losses.from_arrays(trial=[1, 2, 3], loss=[10, 20, 50], weights=[0.5, 0.4, 0.1], columns=columns)
    found = helios.breakdown(helios.compile("share 50%").run(losses), "peril", [0.8])["results"]["ceded"]
    assert found["mean"] == pytest.approx({"wind": 2.5, "quake": 4, "(blank)": 2.5})
    assert found["tvar"]["0.8"] == pytest.approx({"wind": 0, "quake": 5, "(blank)": 12.5})


def test_a_payment_with_no_loss_is_left_unallocated():
    losses = helios.Losses.from_arrays(trial=[1, 2], loss=[0, 5], columns={"peril": ["a", "b"], "index": [9, 9]})
    result = helios.compile("franchise 9 pays 4 on event column index").run(losses)
    assert helios.breakdown(result, "peril")["results"]["ceded"]["mean"] == {"b": 2, "a": 0, "(unallocated)": 2}


def test_shares_of_a_simulation_add_up_over_its_blocks(shell):
    model = "poisson(30) of exponential(mean = 1) with peril = a + poisson(10) of exponential(mean = 1) with peril = b"
    summary = shell.json("run", "-e", "aggregate 5 xs 40", "--model", model, "--trials", "20k", "--by", "peril")
    assert summary["by"]["results"]["subject"]["mean"] == pytest.approx({"a": 30, "b": 10}, rel=0.01)
    for name, shares in summary["by"]["results"].items():
        assert list(shares["mean"]) == ["a", "b"]
        assert sum(shares["mean"].values()) == pytest.approx(summary["results"][name]["mean"], rel=1e-9)
        assert sum(shares["tvar"]["0.99"].values()) == pytest.approx(summary["results"][name]["tvar"]["0.99"], rel=1e-9)


def test_net_with_reinstatement_premium_counts_its_protection(shell):
    text = "contract a = occurrence 20 xs 10 with 1 reinstatement at 100% premium 8\n"
    text += "contract b = share 25% on a.reinstatement_premium"
    net = shell.json("run", "-e", text, "--losses", "years.csv", "--return-periods", "2,4")["results"]["net"]
    # Nets of 20 and 50, with three quarters of reinstatement premiums of 4 and 8.
    assert net["aep"] == {"2": 20, "4": 50}
    assert net["with_reinstatement_premium"]["aep"] == {"2": 23, "4": 56}


@pytest.mark.parametrize(("trend", "expected"), [("5%", 105), (" -10% ", 90), ("0.05", 105)])
def test_a_trend_may_be_text(tmp_path, trend, expected):
    (tmp_path / "claims.csv").write_text("date,loss\n2025-07-01,100\n")
    program, claims = helios.compile("share 100%"), helios.read_losses(tmp_path / "claims.csv")
    assert program.run(claims, trend=trend, trend_to="2026-07-01")["subject"].mean == pytest.approx(expected)
    for wrong in ("5", "", "five", "$0.05"):
        with pytest.raises(helios.HeliosError, match="write it like 5%"):
            program.run(claims, trend=wrong, trend_to="2026-07-01")


def test_shares_of_tvar_are_also_percentages(shell):
    shown = shell("run", "-e", "share 50%", "--losses", "years.csv", "--by", "peril", "--levels", "75%").stdout
    # The worst year has 60 of quake and 20 of wind.
    assert "quake 75% 75% 75%" in " ".join(shown.partition("Share of TVaR 75% by peril")[2].split())


@pytest.mark.parametrize("per", ["row", "occurrence"])
def test_the_loss_is_written_trended_under_any_heading(shell, per):
    Path("claims.csv").write_text("date,event,Incurred\n2021-07-01,a,100\n2021-07-01,a,100\n")
    shell("run", "-e", "share 100%", *TREND, "--out", "o.csv", "--per", per)
    assert helios.compile("share 100%").run(helios.read_losses("o.csv"))["ceded"].mean == pytest.approx(242)
    assert by_year(shell.json("run", "-e", "share 100% where Incurred > 120", *TREND)) == pytest.approx([242])


@pytest.mark.parametrize(
    ("period", "table", "to", "expected"),
    [
        ("", "Year,Loss\n2021,100\n2023,100\n", "2023-07-02", [121, 0, 100]),
        # The contract year 2021 has its middle on 30 December.
        ("period 2026-07-01 to 2027-06-30", "Year,Loss\n2021,100\n2022,100\n", "2022-12-30", [110, 100]),
        ("", "Year,Month,Day,Loss\n2021,3,5,100\n2022,3,5,100\n", "2023-03-05", [121, 110]),
    ],
)
@pytest.mark.parametrize("reading", ["--stream", "--no-stream"])
def test_a_claim_with_a_year_and_no_date(shell, period, table, to, expected, reading):
    Path("claims.csv").write_text(table)
    assert by_year(shell.json("run", "-e", f"{period} share 100%", *TREND[:5], to, reading)) == pytest.approx(expected)


@pytest.mark.parametrize("reading", ["--stream", "--no-stream"])
def test_an_index_that_is_no_money(shell, reading):
    Path("claims.csv").write_text("trial,date,Magnitude,market,loss\n1,2021-07-01,7,7000000,1\n")
    run = "run", *TREND, reading, "-e", "franchise 7.5 pays 50 on event column magnitude"
    assert "--no-trend magnitude" in shell(*run).stderr
    exempt = shell.json(*run, "--no-trend", "Magnitude")
    assert (by_year(exempt), exempt["trend"]["columns"]) == ([0], ["loss"])
    assert "did you mean `magnitude`" in shell(*run, "--no-trend", "magnitud", status=1).stderr
    assert "is the loss" in shell(*run, "--no-trend", "loss", status=2).stderr
    assert "--no-trend" not in shell(*run[:-1], "franchise 8M pays 50 on event column market").stderr


def test_a_column_is_exempted_in_python():
    losses = helios.Losses.from_arrays(loss=[100], date=["2024-01-01"], columns={"alae": [10]})
    program = helios.compile("let part = 100%\nshare part on (subject + column alae)")
    trend = {"trend": 0.1, "trend_to": "2026-01-01"}
    assert program.run(losses, **trend, no_trend="alae")["ceded"].mean == pytest.approx(131)
    assert program.sweep(losses, part=[0.5], **trend, no_trend=["alae"])[0]["ceded"].mean == pytest.approx(65.5)
    with pytest.raises(helios.HeliosError, match="no_trend cannot apply"):
        program.run(losses, no_trend="alae")


@pytest.mark.parametrize(
    ("period", "expected"),
    [("2026-09-01 to 2027-02-28", 501), ("2027-03-01 to 2027-08-31", 0), ("2027-09-01 to 2028-02-28", 1)],
)
def test_a_period_that_ends_with_february_takes_in_a_leap_day(period, expected):
    losses = helios.Losses.from_arrays(trial=[1, 1], loss=[1, 500], date=["2023-10-01", "2024-02-29"])
    assert helios.compile(f"period {period} share 100%").run(losses)["ceded"].mean == expected


def test_a_limit_from_a_column_is_never_trended():
    program = helios.compile("risk column cap xs 0 on (subject + column alae + column cap)")
    assert Trend.of([compilation_of(program).treaty], 0.1, "2026-01-01").columns == ("loss", "alae")
