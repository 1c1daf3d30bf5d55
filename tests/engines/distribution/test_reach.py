"""What the engine refuses, leaves out or hands to simulation, and how it reads a model's attributes."""

import math

import numpy as np
import pytest

from helios_dsl import HeliosError
from helios_dsl.losses.columns import column_from_values
from helios_dsl.losses.event_table import EventTable
from tests.engines.distribution.runs import METHODS, codes, run

CLAIMS = "poisson(3) of exponential(mean = 10)"
PERILS = f"{CLAIMS} with peril = fire + poisson(1) of discrete(50: 100%) with peril = wind"
REINSTATED = "occurrence 10 xs 5 with 1 free reinstatement"
TOWER = f"contract low = {REINSTATED}\ncontract high = occurrence 10 xs 15 with aal 10"


def refusal(contract, model, method="fft", **options):
    with pytest.raises(HeliosError) as caught:
        assert run(contract, model, method, **options)["ceded"].mean is None
    return caught.value.diagnostics[0]


@pytest.mark.parametrize(
    ("cover", "cause"),
    [
        ("largest 2 occurrences", "order or their size"),
        (f"occurrence 5 xs 2 on {REINSTATED}", "after an annual limit"),
        (f"aggregate xs 5 on (({REINSTATED}) + (aggregate xs 40))", "joint distribution"),
        ("aggregate xs 5 per peril", "each key"),
    ],
)
def test_a_contract_out_of_reach_is_refused_by_name_or_simulated(cover, cause):
    for method in METHODS:
        found = refusal(f"contract top = {cover}", PERILS, method)
        assert (found.code, found.line) == ("out-of-reach", 1)
        assert all(words in found.message for words in (method, "`top`", cause))
    result = run(f"contract top = {cover}", PERILS, "auto", trials=100)
    assert (result.method, result.trials) == ("simulate", 100)
    assert cause in result.notes[0]


def test_a_joint_measure_is_left_out_with_a_note():
    result = run(TOWER, CLAIMS)
    net = result["net"]
    assert net.mean == pytest.approx(30 - result["ceded"].mean)
    assert not result.notes
    assert (net.sd, net.var(0.99), net.distribution()) == (None, None, None)
    assert "no SD, VaR, distribution of `net`" in result.notes[0]


def test_auto_simulates_only_the_joint_measure_and_marks_it():
    result = run(TOWER, CLAIMS, "auto", trials=2000, seed=3)
    assert result["net"].var(0.9) == run(TOWER, CLAIMS, "simulate", trials=2000, seed=3)["net"].var(0.9)
    assert result["net"].mean == run(TOWER, CLAIMS)["net"].mean
    summary = result.to_dict()
    assert summary["method"] == "fft"
    assert "var" in summary["results"]["net"]["simulated"]
    assert "mean" not in summary["results"]["net"]["simulated"]
    assert "simulated" not in summary["results"]["low"]
    assert "simulated-measure" in codes(result)


def test_auto_keeps_exact_figures_where_the_model_is_too_large_to_simulate():
    result = run("occurrence 1 xs 30 with 1 free reinstatement", "poisson(1e10) of exponential(mean = 1)", "auto")
    assert result["ceded"].mean == pytest.approx(1e10 * (math.exp(-30) - math.exp(-31)), rel=1e-5)
    assert result["net"].oep(10) is None
    assert "limit-exceeded" in codes(result)


def test_there_are_no_values_by_trial():
    with pytest.raises(HeliosError, match="simulate"):
        len(run(REINSTATED, CLAIMS)["ceded"].values)


def test_a_stop_loss_on_what_a_capped_share_leaves_is_one_total():
    contracts = "contract q = share 50% with aal 5\ncontract stop = aggregate xs 20 on net of q"
    assert run(contracts, CLAIMS)["stop"].mean == pytest.approx(run("aggregate xs 25", CLAIMS)["ceded"].mean)


def test_panjer_refuses_a_grid_past_the_limit():
    found = refusal("aggregate xs 100.01M", "poisson(1e8) of exponential(mean = 1)", "panjer")
    assert "past the limits" in found.message
    assert "fft" in found.hint


@pytest.mark.parametrize(
    ("contract", "mean"),
    [
        ("share 100% where peril = WIND", 50),
        ("share 100% where not peril = wind during Dec 1 to Jan 31", 30 * 62 / 365),
        ("period 2027-06-01 to 2028-05-31\nshare 100% during Feb 1 to Feb 29", 80 * 29 / 366),
        ("period 2026-01-01 to 2026-06-30\nshare 100%", 80 * 181 / 365),
        ("period 2026-01-01 to 2026-12-31\nshare 100% during 2026-03-01 to 2026-03-10", 80 * 10 / 365),
        ("occurrence xs 0 with at least 2 risks", 0),
    ],
)
def test_narrowing_picks_sources_and_thins_by_days(contract, mean):
    assert run(contract, PERILS)["ceded"].mean == pytest.approx(mean)


def test_attributes_may_be_numbers():
    model = f"{CLAIMS} with insured = 40 + {CLAIMS} with insured = 10"
    assert run("surplus 2 lines of 10 by insured", model)["ceded"].mean == pytest.approx(15)
    assert run("share 10% where insured > 10", model)["ceded"].mean == pytest.approx(3)
    assert refusal("share 10% where insured > 10", f"{model} + {CLAIMS}").code == "bad-cell"


@pytest.mark.parametrize("method", ["fft", "auto"])
def test_faults_are_errors_as_on_a_table(method):
    assert "`peril`" in refusal("share 10% where perl = fire", PERILS, method).hint
    assert refusal("share 10% where peril = fire", CLAIMS, method).code == "missing-column"
    assert "unmatched-value" in codes(run("share 10% where peril = fier", PERILS, method))
    overlapping = "contract a = occurrence xs 5\ncontract b = share 50%\n"
    assert refusal(overlapping + "contract c = share 10% on net of a, b", CLAIMS, method).code == "negative-amount"
    assert refusal("(aggregate 10) - (aggregate xs 30)", CLAIMS, method).code == "negative-amount"
    result = run(overlapping, CLAIMS, method)
    assert result["net"].mean == pytest.approx(15 - 30 * math.exp(-0.5))
    assert "negative-net" in codes(result)


def test_an_amount_that_is_negative_only_on_impossible_claims_is_no_fault():
    contracts = "contract a = occurrence xs 5\ncontract b = share 50%\ncontract c = share 10% on net of a, b"
    assert run(contracts, "poisson(1) of discrete(8: 100%)")["c"].mean == pytest.approx(0.1)


@pytest.mark.parametrize("method", METHODS)
def test_an_event_table(method):
    """The first event is 100 times a Beta(1, 1), and so uniform."""
    columns = {"region": column_from_values("region", np.array(["FL", "TX", "FL"]))}
    table = EventTable(
        rate=[0.5, 2, 0], mean=[50, 7, 9], sd=[100 / 12**0.5, 0, 0], exposure=[100, 7, 9], columns=columns
    )
    result = run("aggregate 100 on occurrence xs 0 where region = FL", table, method)
    under = sum(math.exp(-0.5) * 0.5**n / math.factorial(n) ** 2 for n in range(12))
    assert result["ceded"].exhaust_probability == pytest.approx(1 - under, rel=1e-6)
    assert result["subject"].sd == pytest.approx(math.sqrt(0.5 * 10_000 / 3 + 2 * 49))
    assert run("occurrence 20 xs 60", table, method)["ceded"].mean == pytest.approx(0.5 * 20 * 0.3)
    assert refusal("risk 5 xs 5", table, method).code == "no-risks"


def test_a_model_with_no_claims_pays_nothing():
    summary = run(f"{REINSTATED} premium 10 no claims bonus 10%", "poisson(0) of exponential(mean = 1)").to_dict()
    ceded = summary["results"]["ceded"]
    assert (ceded["mean"], ceded["sd"], ceded["tvar"]["0.99"], ceded["oep"]["10"]) == (0, 0, 0, 0)
    assert ceded["no_claims_bonus"] == 1


def test_a_long_event_table_is_read_on_a_grid_of_round_amounts():
    """The limit is left unfilled only by no event, one of the two small ones, or the smaller twice."""
    means = np.concatenate([[1e6, 2e6], 3e6 + 1234.567 * np.arange(1, 1000)])
    table = EventTable(rate=np.concatenate([[1e-4, 1e-4], np.full(999, 1e-3)]), mean=means)
    ceded = run("occurrence 3M with no reinstatements", table)["ceded"]
    assert ceded.exhaust_probability == pytest.approx(1 - math.exp(-0.9992) * (1 + 2e-4 + 1e-8 / 2), abs=1e-9)
    assert ceded.oep(10) == ceded.var(0.9) == 3e6
