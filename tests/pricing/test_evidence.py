"""Prices and sweeps say when their trials are too few, and only then."""

import numpy as np
import pytest
from scipy import integrate, stats

import helios_dsl as helios

# A thousand years, with one loss each of 1, 2, ... 1000.
YEARS = helios.Losses.from_arrays(trial=range(1, 1001), loss=range(1, 1001))


def notes(contract, principle):
    return " ".join(helios.price(helios.compile(contract).run(YEARS), principle)["ceded"].notes)


@pytest.mark.parametrize(
    ("contract", "principle", "said"),
    [
        ("occurrence 100 xs 2000", "expected(20%)", "pays nothing in any of the 1,000 trials"),
        ("occurrence xs 500", "cost_of_capital(rate = 6%, level = 99.5%)", "fewer than 10 lie beyond"),
        # The worst year weighs 0.001 ^ (1 / 3) = 10%, which makes 10 of a price of 35.
        ("occurrence xs 900", "proportional_hazards(3)", "one worst trial"),
        ("occurrence xs 900", "wang(2)", "one worst trial"),
    ],
)
def test_too_few_trials(contract, principle, said):
    assert said in notes(contract, principle)


@pytest.mark.parametrize(
    ("contract", "principle"),
    [
        ("occurrence 100 placed 0%", "expected(20%)"),
        ("occurrence xs 500", "cost_of_capital(rate = 6%, level = 99%)"),
        ("aggregate 100 xs 500", "cost_of_capital(rate = 6%, level = 99.5%)"),
        ("aggregate 50 xs 900", "proportional_hazards(3)"),
        ("occurrence xs 500", "wang(0.3)"),
    ],
)
def test_enough_trials(contract, principle):
    assert not notes(contract, principle)


@pytest.mark.parametrize(
    ("contract", "rho", "is_doubted"),
    [("occurrence 1", 10, True), ("occurrence 1", 4, False), ("aggregate 9", 10, False)],
)
def test_a_distortion_that_reaches_past_the_law(contract, rho, is_doubted):
    result = helios.compile(contract).run(helios.model("poisson(3) of discrete(2: 100%)"))
    found = helios.price(result, f"proportional_hazards({rho})")["ceded"]
    assert any("one in ten billion" in text for text in found.notes) == is_doubted


def test_a_search_doubts_only_its_best():
    program = helios.compile("let d = 1 aggregate xs d")
    asked = {"price": "expected(20%)", "minimise": "var(90%)"}
    assert not any("pays nothing" in x for x in helios.optimise(program, YEARS, vary={"d": [100, 2000]}, **asked).notes)
    assert any("pays nothing" in x for x in helios.optimise(program, YEARS, vary={"d": [2000, 3000]}, **asked).notes)


def test_a_sweep_says_what_it_cannot_tell(shell):
    contract = "let d = 1 aggregate xs d premium 5"
    said = shell("sweep", "-e", contract, "--losses", "years.csv", "--vary", "d=0,20", "--levels", "75%,99%").stderr
    assert "VaR and TVaR at 99% are only the worst" in said
    assert "quoted premium is the same for every structure" in said


@pytest.mark.parametrize("retention", [0, 2000, 3000, 5000, 7000])
@pytest.mark.parametrize("rho", [2, 4, 6])
def test_a_distortion_is_good_to_a_thousandth_or_says_that_it_may_not_be(retention, rho):
    counts = np.arange(1, 500)

    def distorted(x):
        return (stats.poisson.pmf(counts, 10) @ stats.gamma.sf(x, counts, scale=100)) ** (1 / rho)

    true = integrate.quad(distorted, retention, retention + 30_000, epsabs=0, epsrel=1e-6)[0]
    result = helios.compile(f"aggregate xs {retention}").run(helios.model("poisson(10) of exponential(mean = 100)"))
    found = helios.price(result, f"proportional_hazards({rho})")["ceded"]
    assert found.notes or found.technical_premium == pytest.approx(true, rel=1e-3)
    assert retention or not found.notes


def test_a_layer_beyond_the_whole_law_is_not_free_without_a_word():
    result = helios.compile("aggregate xs 30").run(helios.model("poisson(3) of discrete(1: 100%)"))
    assert helios.price(result, "proportional_hazards(10)")["ceded"].notes
