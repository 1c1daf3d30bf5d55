"""Models on which sampling, or a grid, could mislead."""

import math

import numpy as np
import pytest
from scipy import stats

import helios_dsl as helios
from tests.command import call_json
from tests.engines.distribution.runs import codes, run

HEAVY = "poisson(2) of lognormal(mu = 12, sigma = 3)"
LAYER = "occurrence 10M xs 10M with 1 free reinstatement"
TOWER = "contract a = occurrence 5M xs 10M with aal 10M\ncontract b = occurrence 5M xs 15M with aal 10M"


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_simulated_net_stays_within_the_cover_of_the_exact_subject(seed):
    result = run(TOWER, HEAVY, "auto", seed=seed, trials=20_000)
    subject, net = result["subject"], result["net"]
    assert abs(net.sd - subject.sd) <= 10e6
    for measure, level in [("aep", 200), ("oep", 200), ("var", 0.99), ("tvar", 0.995)]:
        assert 0 <= getattr(subject, measure)(level) - getattr(net, measure)(level) <= 20e6, measure
    shown_sd = next(line for line in str(result).splitlines() if line.startswith("  net ")).split()[2]
    assert shown_sd[0] == "~" and float(shown_sd[1:].replace(",", "")) == pytest.approx(net.sd, rel=0.5)


@pytest.mark.parametrize("trials", [300, 20_000])
@pytest.mark.parametrize("seed", range(1, 13))
def test_a_simulated_net_at_a_step_of_the_subject(seed, trials):
    # The 90M event comes in 0.995% of years, so the 1 in 100 is a 20M event, of which the layer leaves 10M.
    text = "occurrence 30M xs 10M with 1 free reinstatement"
    model = "poisson(0.1) of discrete(20M: 100%) + poisson(0.01) of discrete(90M: 100%)"
    assert run(text, model, "auto", seed=seed, trials=trials)["net"].oep(100) == 10e6


@pytest.mark.parametrize(("sigma", "is_noisy"), [(2.2, True), (0.8, False)])
@pytest.mark.parametrize(
    "command",
    [["run"], ["sweep", "--vary", "r=1M,2M"], ["optimise", "--vary", "r=1M,2M", "--minimise", "tvar(99.5%)"]],
)
def test_a_simulated_tail_that_a_few_years_decide_gets_a_warning(command, sigma, is_noisy):
    text = "let r = 1M contract q = share 60% contract a = occurrence 2M xs r with 1 free reinstatement on net of q"
    text += " contract b = occurrence 1M xs 5M with aal 1M on net of q"
    model = f"poisson(2) of lognormal(mu = 14, sigma = {sigma})"
    notes = call_json(*command, "-e", text, "--model", model, "--price", "expected(20%)")["notes"]
    assert any("TVaR" in each and "standard error" in each for each in notes) == is_noisy


def test_reinstatement_premium_adds_to_a_simulated_net_on_a_heavy_tail():
    text = "occurrence 20M xs 10M with 1 reinstatement at 100% premium 3M"
    text = f"contract a = {text} contract b = occurrence 5M xs 30M with aal 5M premium 1M"
    net = call_json("run", "-e", text, "--model", HEAVY)["results"]["net"]
    assert 0 <= net["with_reinstatement_premium"]["tvar"]["0.995"] - net["tvar"]["0.995"] <= 3e6


@pytest.mark.parametrize("method", ["fft", "simulate"])
def test_an_infinite_loss_is_no_profit(method):
    result = run("share 50% premium 5", "poisson(3) of pareto(shape = 0.9, minimum = 1)", method, trials=100)
    assert (result["ceded"].mean, result["ceded.reinsurer_result"].mean) == (math.inf, -math.inf)
    assert result["ceded.reinsurer_result"].tvar(0.9) <= 5


@pytest.mark.parametrize("listed", [True, False])
def test_an_atom_at_the_attachment_among_many_claims_is_right_or_doubted(listed, monkeypatch):
    if not listed:
        monkeypatch.setattr("helios_dsl.engines.distribution.enumeration._MOST_CLAIMS", 100)
    model = "poisson(500) of discrete(1000: 100%) + poisson(300) of discrete(3141.59: 100%)"
    result = run("aggregate 2000 xs 1442477", model)
    large = np.arange(1000)
    expected = stats.poisson(300).pmf(large) @ stats.poisson(500).sf((144_247_700 - 314_159 * large) // 100_000)
    assert result["ceded"].mean > 0
    is_right = result["ceded"].attach_probability == pytest.approx(expected, rel=1e-7)
    assert is_right if listed else "inexact" in codes(result)


def test_a_quantile_is_never_below_the_least_claim():
    result = run("share 100%", "binomial(n = 1, p = 0.005) of pareto(shape = 2, minimum = 1M)")
    assert result["subject"].aep(200) == 1e6


def test_an_event_at_the_bound_on_its_sd_is_all_or_nothing(tmp_path):
    """It costs 1000 at a rate of 0.01."""
    (tmp_path / "events.csv").write_text("event,rate,mean,sd,exposure\n1,0.1,100,5000,1000\n")
    result = run("occurrence 500 xs 60", helios.read_losses(tmp_path / "events.csv"))
    assert (result["subject"].aep(200), result["ceded"].aep(200), result["subject"].aep(50)) == (1000, 500, 0)
    assert result["ceded"].mean == pytest.approx(5, rel=1e-6)


def test_more_claims_than_a_grid_can_show_get_a_warning():
    assert "inexact" in codes(run("share 100%", "poisson(1e9) of exponential(mean = 1)"))
