"""Every command shows a figure only within the data, once, and to the digits that its error allows."""

import math
from pathlib import Path

import pytest

from tests.command import call, call_json

# Of invented losses, 100 years have 1,234,567 and 100 have none. The mean is 617,283.5, with an error of 43,758.
ERROR = 617_283.5 / math.sqrt(199)
TABLE = "--losses", "losses.csv", "--trials", 200
SHARE = "let part = 100% contract quota = share part"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "losses.csv").write_text("trial,peril,loss\n" + "".join(f"{n},wind,1234567\n" for n in range(1, 101)))
    monkeypatch.chdir(tmp_path)


def lines(*arguments, **options):
    return [" ".join(line.split()) for line in call(*arguments, **options).stdout.splitlines()]


def test_a_mean_swing_premium():
    given = (
        "run",
        "-e",
        "contract w = risk 2M swing premium 100% of recovery minimum 0 maximum 2M brokerage 10%",
        *TABLE,
    )
    errors = call_json(*given)["results"]["w"]["cash_flow_errors"]
    assert errors == pytest.approx({"premium": ERROR, "brokerage": ERROR / 10})
    shown = lines(*given, "--full")
    assert shown[2].startswith("w 620k 44k 620k ")
    assert {"w 620,000 62,000", "w 31% 620,000 31% 3.2"} < set(shown)


def test_a_sweep_ends_at_the_last_level_in_the_data():
    given = "sweep", "-e", SHARE, *TABLE, "--vary", "part=50%", "--price", "expected(100%)", "--levels", "75%,99.9%"
    assert call_json(*given)["points"][0]["sampling_errors"]["premium"] == pytest.approx(ERROR)
    header, half, nothing = lines(*given)[1:]
    assert header.endswith("net mean net VaR 75% net TVaR 75%")
    # The VaR is sure to be the one size of loss.
    assert half.startswith("50% 620,000 310,000 310,000 310,000 617,284 ")
    assert nothing.startswith("no cover 0 0 0 620,000 1,234,567 ")


def test_a_sweep_marks_what_it_simulated():
    text = "let r = 1 contract a = occurrence 1 xs r with aal 2 contract b = occurrence 1 xs 5 with aal 1"
    given = "sweep", "-e", text, "--model", "poisson(2) of exponential(mean = 2)", "--trials", 2000, "--vary", "r=1"
    title, _, row, _ = lines(*given)
    assert title.endswith("(~ simulated)")
    assert [cell.startswith("~") for cell in row.split()] == [False, False, False, True, True]


def test_the_price_of_a_change():
    Path("old.helios").write_text("contract quota = share 100% premium 1M")
    Path("new.helios").write_text("contract quota = share 99% premium 1M")
    shown = lines("diff", "old.helios", "new.helios", *TABLE, status=1)
    assert "quota 620,000 610,000 -6,200 440" in shown
    assert not [line for line in shown if line.startswith("quota.premium")]


def test_a_book():
    Path("quota.helios").write_text(SHARE)
    Path("book.csv").write_text("name,file,losses\nonly,quota.helios,losses.csv\n")
    shown = lines("portfolio", "book.csv", "--trials", 200, "--return-periods", "10,500", "--levels", "75%,99.9%")
    assert {"only 100% 620,000 44,000 620,000 50%", "mean 1 in 10 VaR 75% TVaR 75%"} < set(shown)
    assert not [line for line in shown if "99.9%" in line]
    assert [x for x in lines("portfolio", "book.csv") if x.endswith("by holding")] == ["TVaR 99% by holding"]


def test_an_exact_quantile_has_six_digits():
    # The 1 in 10 of an exponential is ln 10 times its mean.
    given = "run", "-e", "share 50%", "--model", "fixed(n = 1) of exponential(mean = 100M)", "--return-periods", 10
    assert "subject 230,259,000" in lines(*given, "--full")


@pytest.mark.parametrize("losses", [("--scenario", "5"), (*TABLE, "--full", "--by", "peril")])
def test_the_first_programme_is_shown_once(losses):
    text = "contract a = share 10% premium 1 contract b = share 20% premium 2 programme p = a programme q = b"
    shown = lines("run", "-e", text, *losses)
    assert "subject a b p.ceded p.net q.ceded q.net" in shown
    assert not [line for line in shown if line.startswith("ceded")]


def test_one_warning_serves_all_that_has_no_variance():
    given = "run", "-e", "share 50% premium 1", "--model", "poisson(2) of pareto(shape = 1.5, minimum = 1)"
    assert call(*given, "--method", "simulate", "--trials", 1000).stderr.count("is infinite") == 1
