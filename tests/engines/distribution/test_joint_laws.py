"""The net of a layer with annual terms, which depends on two yearly totals at once."""

import math
from itertools import product

import numpy as np
import pytest

import helios_dsl as helios
from tests.engines.distribution.runs import codes, run

CAT = "poisson(2) of lognormal(mean = 12M, cv = 2)"
REINSTATED = "occurrence 30M xs 10M with 1 free reinstatement"
SHARED = f"contract xl = {REINSTATED}\ncontract q = share 30% on net of xl"


def test_two_claims_by_hand():
    """Two claims of 2 or 10 leave 4, or 2 + 5, or 5 + 5 and the 3 of the layer's 10 that are past its annual limit."""
    result = run("occurrence 5 xs 5 with aal 7", "fixed(n = 2) of discrete(2: 50%, 10: 50%)")
    net = result["net"]
    amounts, chances = net.distribution()
    assert (amounts.tolist(), chances.tolist()) == ([4, 7, 13], pytest.approx([0.25, 0.5, 0.25], abs=1e-8))
    assert (net.var(0.5), net.var(0.75), net.var(0.76), net.aep(4), net.aep(3)) == (7, 7, 13, 13, 7)
    assert (net.tvar(0.5), net.cte(0.5), net.cte(0.9)) == pytest.approx((10, 13, 13))
    assert net.sd == pytest.approx(math.sqrt((16 + 2 * 49 + 169) / 4 - 7.75**2))
    assert not result.notes


def test_an_annual_deductible_and_two_sources_by_listing_every_year():
    model = "binomial(n = 3, p = 50%) of discrete(3: 50%, 9: 50%) + fixed(n = 1) of discrete(6: 25%, 20: 75%)"
    law = {}
    for year in product(*[[(0, 0.5), (3, 0.25), (9, 0.25)]] * 3, [(6, 0.25), (20, 0.75)]):
        layer = sum(min(max(claim - 4, 0), 8) for claim, _ in year)
        net = sum(claim for claim, _ in year) - min(max(layer - 3, 0), 12) / 2
        law[net] = law.get(net, 0) + math.prod(chance for _, chance in year)
    amounts, chances = run("share 50% on occurrence 8 xs 4 with aad 3 and aal 12", model)["net"].distribution()
    assert dict(zip(amounts, chances, strict=True)) == pytest.approx(law, abs=1e-8)


def test_a_quantile_of_continuous_claims_in_closed_form():
    """One claim leaves min(X, 10) and, of the layer, all but 5: P(net > x) = P(X > x + 5) past 10."""
    net = run("occurrence 20 xs 10 with aal 5", "fixed(n = 1) of exponential(mean = 10)")["net"]
    assert net.var(0.99) == pytest.approx(10 * math.log(100) - 5, rel=1e-5)
    assert net.tvar(0.99) == pytest.approx(10 * math.log(100) + 5, rel=1e-5)
    assert net.var(0.7) == 10
    assert net.cte(0.7) == pytest.approx(20, rel=1e-4)
    assert net.var(0.5) == pytest.approx(10 * math.log(2), rel=1e-5)


@pytest.mark.parametrize(
    ("contract", "model", "name"),
    [
        (REINSTATED, "poisson(2) of gamma(shape = 0.8, scale = 20M)", "net"),
        ("occurrence unlimited xs 10M with aad 15M", CAT, "net"),
        (SHARED, "poisson(3) of exponential(mean = 15M)", "ceded"),
        (
            "occurrence 60% part of 7.3M xs 1234567 with aad 1M and aal 11M",
            "negative_binomial(mean = 5, variance = 15) of lomax(shape = 5, scale = 9M)",
            "net",
        ),
        ("risk 100k xs 50k with aal 300k", "poisson(40) of lognormal(mean = 20k, cv = 1.5)", "net"),
    ],
)
def test_simulation_agrees_within_four_standard_errors(contract, model, name):
    exact = run(contract, model)[name]
    drawn = run(contract, model, "simulate", trials=100_000).to_dict([20], [0.99])["results"][name]
    errors = drawn["standard_errors"]
    assert abs(exact.sd - drawn["sd"]) <= 4 * errors["sd"]
    for measure, at in [("aep", 20), ("var", 0.99), ("tvar", 0.99), ("cte", 0.99)]:
        assert abs(getattr(exact, measure)(at) - drawn[measure][str(at)]) <= 4 * errors[measure][str(at)], measure


def test_a_limit_that_is_never_reached_changes_nothing_even_on_a_heavy_tail():
    model = "poisson(1) of pareto(shape = 2.2, minimum = 3M)"
    joint, single = (run(f"occurrence 5M xs 5M{terms}", model)["net"] for terms in (" with aal 200M", ""))
    assert (joint.sd, joint.aep(1000), joint.tvar(0.99)) == pytest.approx(
        (single.sd, single.aep(1000), single.tvar(0.99)), rel=5e-5
    )
    amounts, chances = joint.distribution()
    assert amounts @ chances == pytest.approx(single.mean, rel=2e-5)


def test_infinite_moments_stay_infinite():
    net = run("occurrence 5M xs 5M with aal 7M", "poisson(1) of pareto(shape = 0.9, minimum = 1M)")["net"]
    assert (net.sd, net.tvar(0.99)) == (math.inf, math.inf)
    assert 1e8 < net.var(0.99) < 2e8


def test_an_atom_between_nodes_is_not_given_as_exact():
    """The 80% point is the total 2 * 1,234,567 + 5M, which no grid holds."""
    result = run("occurrence 5M xs 5M with aal 7M", "fixed(n = 3) of discrete(1234567: 80%, 8111113: 20%)")
    found = result["net"].var(0.8)
    assert found == pytest.approx(7_469_134, rel=1e-5) or codes(result) & {"inexact", "needs-simulation"}


def test_a_grid_past_the_limit_gives_way_to_simulation():
    contract, model = "occurrence 1 xs 5 with aal 3", "poisson(1e6) of exponential(mean = 0.4)"
    result = run(contract, model)
    assert result["net"].var(0.99) is None
    assert "1,048,576 buckets" in result.notes[0]


def test_a_mean_that_is_a_sum_of_exact_means_is_exact():
    tower = "contract a = occurrence 10 xs 5 with aal 20\ncontract b = occurrence 20 xs 15 with aal 20\n"
    result = run(f"{tower}contract q = share 30% on net of a, b", "poisson(3) of exponential(mean = 10)", "auto")
    assert result.method == "fft"
    assert result["q"].mean == pytest.approx(0.3 * (30 - result["a"].mean - result["b"].mean))
    assert result["q"].standard_error is None


def test_what_needs_trials_still_gets_them_where_a_contract_depends_on_several_totals(tmp_path):
    model = f"{CAT} with peril = wind"
    automatic, simulated = (run(SHARED, model, method, trials=200) for method in ("auto", "simulate"))
    assert np.array_equal(automatic["q"].values, simulated["q"].values)
    assert automatic.statement(3) == simulated.statement(3)
    assert helios.breakdown(automatic, "peril") == helios.breakdown(simulated, "peril")
    automatic.write(tmp_path / "a.csv")
    simulated.write(tmp_path / "b.csv")
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_largest_payment_where_every_claim_reaches_the_layer():
    model = "discrete(0: 50%, 1: 30%, 4: 20%) of gamma(shape = 400, scale = 60k)"
    drawn = run(REINSTATED, model, "simulate", trials=100_000).to_dict([50], [])["results"]["ceded"]
    assert abs(run(REINSTATED, model)["ceded"].oep(50) - drawn["oep"]["50"]) < 4 * drawn["standard_errors"]["oep"]["50"]
