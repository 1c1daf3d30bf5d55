"""Prices of swings, additional premiums, expenses and terms of several years. The figures are by hand."""

import math
from pathlib import Path

import pytest

# On the four years of `shell`, the layer pays 0, 0, 20 and 50, and the swing is 10, 10, 20 and 40.
LAYER = "let d = 10 contract a = aggregate 50 xs d "
SWING = LAYER + "swing premium 100% of recovery minimum 10 maximum 40 "
TWO_YEARS = "period 2027-01-01 to 2028-12-31\n"
LOSSES = "--losses", "years.csv", "--trials", 4


def priced(shell, contract, principle="expected(20%)"):
    return shell.json("run", "-e", contract, *LOSSES, "--price", principle)


def picked(found, **expected):
    return {key: found[key] for key in expected} == pytest.approx(expected)


def test_a_swings_technical_premium_is_the_flat_one(shell):
    summary = priced(shell, SWING + "brokerage 10% commission 15%")
    assert picked(summary["results"]["a"], technical_premium=21 / 0.75, premium=20, rate_on_line=0.4, payback=2.5)
    assert picked(summary["results"]["ceded"], technical_net_cost=28 * 0.85 - 17.5, net_cost=20 * 0.85 - 17.5)
    assert any("flat one" in note for note in summary["notes"])


def test_quoted_costs_use_the_swing(shell):
    study = shell.json("optimise", "-e", SWING, *LOSSES, "--vary", "d=10,30", "--minimise", "tvar(75%)")
    # The worst year keeps 30 and pays 40. From 30, the layer pays 0, 0, 0 and 50.
    assert picked(study["points"][0], premium=20, net_cost=2.5, objective=70)
    assert picked(study["points"][1], premium=17.5, net_cost=5, objective=70)
    point = shell.json("sweep", "-e", SWING + "commission 10%", *LOSSES, "--vary", "d=10")["points"][0]
    assert picked(point, premium=20, net_cost=0.5) and point["results"]["a"]["premium"] == 20


def test_a_swing_is_costed_on_the_exact_engine(shell):
    model = "--model", "fixed(n = 1) of discrete(0: 25%, 10: 25%, 30: 25%, 80: 25%)", "--method", "fft"
    study = shell.json("optimise", "-e", SWING, *model, "--vary", "d=10,30", "--minimise", "tvar(50%)")
    assert [point["objective"] for point in study["points"]] == pytest.approx([(30 + 70) / 2, (40 + 70) / 2])


@pytest.mark.parametrize("quote", ["premium 1", "premium 99"])
def test_additional_premium_is_income_that_does_not_scale(shell, quote):
    # It is 0, 0, 4 and 16, so the outgo is 0, 0, 16 and 34.
    contract = f"{LAYER}{quote} brokerage 20% additional premium 40% of recovery above 10"
    assert picked(priced(shell, contract)["results"]["ceded"], technical_premium=16 / 0.8, technical_net_cost=7.5)
    sd = math.sqrt((2 * 12.5**2 + 3.5**2 + 21.5**2) / 3)
    assert picked(
        priced(shell, contract, "standard_deviation(0.5)")["results"]["a"], technical_premium=(12.5 + sd / 2) / 0.8
    )


@pytest.mark.parametrize("principle", ["expected(20%)", "standard_deviation(0.1)"])
def test_no_premium_is_below_0(shell, principle):
    assert (
        priced(shell, LAYER + "additional premium 200% of recovery", principle)["results"]["a"]["technical_premium"]
        == 0
    )


def test_no_protection_repays_additional_premium(shell):
    contract = """
        contract a = occurrence 20 with 1 reinstatement at 100% premium 8 additional premium 10% of recovery
        contract rpp = share 100% on a.reinstatement_premium"""
    results = priced(shell, contract, "expected(0%)")["results"]
    # It pays 0, 10, 30 and 40, and reinstates 0, 1/2, 1 and 1 times.
    assert picked(results["a"], technical_premium=18 / 1.625)
    assert picked(results["rpp"], technical_premium=0.625 * 18 / 1.625, mean=5)


def test_retained_losses_count_expenses(shell):
    Path("costs.csv").write_text("trial,alae,loss\n1,2,4\n2,4,8\n")
    contract = "let d = 2 contract a = occurrence 4 xs d premium 5 expenses column alae pro rata in addition"
    arguments = "-e", contract, "--losses", "costs.csv", "--price", "expected(0%)"
    assert picked(shell.json("run", *arguments)["results"]["a"], technical_premium=4.5, line=4, rate_on_line=1.25)
    study = shell.json("optimise", *arguments, "--vary", "d=2,6", "--minimise", "tvar(50%)")
    assert picked(study["points"][0], net_mean=4.5, objective=4.5 + 6)
    assert picked(study["nothing"], net_mean=9, objective=12)


def test_a_years_premium_prices_the_terms_outgo(shell):
    contract = TWO_YEARS + LAYER + "premium 10 commission 10%"
    # The two terms pay 0 and 70.
    results = priced(shell, contract, "standard_deviation(0.2, expenses = 10%)")["results"]
    premium = (35 + 0.2 * 70 / math.sqrt(2)) / 2 / 0.8
    assert picked(results["a"], technical_premium=premium, technical_rate_on_line=premium / 50, loss_on_line=0.35)
    assert picked(results["a"], premium=20, annual_premium=10, rate_on_line=0.2, payback=5)
    assert picked(results["ceded"], technical_premium=premium, technical_net_cost=2 * premium * 0.9 - 35)
    assert "Prices, for one year" in shell("run", "-e", contract, *LOSSES, "--full").stdout
    study = shell.json("optimise", "-e", contract, *LOSSES, "--vary", "d=10,30", "--minimise", "tvar(50%)")
    assert study["term_years"] == 2 and picked(study["points"][0], premium=20, net_cost=-17, objective=18 + 40)


def test_reinstatements_of_each_year_are_charged_on_a_years_premium(shell):
    contract = """contract a = occurrence 20 with 1 reinstatement at 100% premium 8
        contract rpp = share 100% on a.reinstatement_premium"""
    results = priced(shell, TWO_YEARS + contract, "expected(0%)")["results"]
    # A term pays 40 and reinstates 1.25 times, on average.
    premium = 40 / 3.25
    assert picked(results["a"], technical_premium=premium, technical_reinstatement_premium=premium * 0.625)
    assert picked(results["rpp"], technical_premium=premium * 0.625)
    assert picked(results["ceded"], technical_net_cost=0)
    assert picked(
        priced(shell, TWO_YEARS + contract.splitlines()[0])["results"]["net"]["with_reinstatement_premium"], mean=30
    )


def test_a_contract_with_its_own_dates_has_one_premium(shell):
    Path("claims.csv").write_text(
        "date,loss\n2020-01-05,1\n2020-09-01,10\n2021-02-01,30\n2022-08-01,20\n2023-12-30,5\n"
    )
    contract = TWO_YEARS + "contract a = occurrence 25 premium 5 effective 2027-07-01 to 2028-06-30"
    summary = shell.json("run", "-e", contract, "--losses", "claims.csv", "--price", "expected(0%)")
    assert picked(summary["results"]["a"], technical_premium=27.5, premium=5, annual_premium=5, loss_on_line=1.1)
    assert [(each["year"], each["results"]["a"]) for each in summary["years"]] == [
        ("2020 to 2021", 35),
        ("2022 to 2023", 20),
    ]


def test_the_price_of_a_change_to_a_swing(shell):
    Path("old.helios").write_text(LAYER + "premium 15")
    Path("new.helios").write_text(SWING + "additional premium 10% of recovery")
    amounts = shell.json("diff", "old.helios", "new.helios", *LOSSES, status=1)["price"]["amounts"]
    assert picked(amounts["a.premium"], old=15, new=20, standard_error=math.sqrt(200) / 2)
    assert picked(amounts["a.additional_premium"], old=0, new=1.75)
    assert picked(amounts["a.net_cost"], change=6.75)
    Path("new.helios").write_text(TWO_YEARS + LAYER + "premium 15")
    price = shell.json("diff", "old.helios", "new.helios", *LOSSES, status=1)["price"]
    assert picked(price["amounts"]["a.premium"], old=15, new=30)
    assert any("not like for like" in note for note in price["notes"])
