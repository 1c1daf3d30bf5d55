"""Figures that have a formula: a Poisson sum of gammas is a series of gammas."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from tests.engines.distribution.runs import METHODS, codes, run


class GammaSeries:
    def __init__(self, mean, shape):
        counts = np.arange(max(int(mean - 12 * mean**0.5), 1), int(mean + 12 * mean**0.5) + 40)
        self.chances, self.shapes = stats.poisson.pmf(counts, mean), counts * shape

    def beyond(self, order, x):
        return self.chances @ (special.poch(self.shapes, order) * special.gammaincc(self.shapes + order, x))

    def stop_loss(self, x):
        return self.beyond(1, x) - x * self.beyond(0, x)


@pytest.mark.parametrize(
    ("mean", "shape", "method"),
    [(m, s, method) for m, s in [(0.001, 1), (0.3, 0.2), (3, 50), (130, 1), (2000, 2)] for method in METHODS]
    + [(1e6, 1, "fft")],
)
def test_a_stop_loss_from_rare_claims_to_a_million_a_year(mean, shape, method):
    series, sd = GammaSeries(mean, shape), math.sqrt(mean * shape * (shape + 1))
    d = round(mean * shape + 2 * sd, 3)
    result = run(f"aggregate xs {d}", f"poisson({mean}) of gamma(shape = {shape}, scale = 1)", method)
    ceded, subject, price = result["ceded"], result["subject"], series.stop_loss(d)
    assert abs(ceded.mean - price) <= ceded.error_estimate + 1e-8 * price < 1e-4 * price
    square = series.beyond(2, d) - 2 * d * series.beyond(1, d) + d * d * series.beyond(0, d)
    assert ceded.sd == pytest.approx(math.sqrt(square - price**2), rel=1e-5)
    assert ceded.attach_probability == pytest.approx(series.beyond(0, d), rel=1e-5)
    var = optimize.brentq(lambda x: series.beyond(0, x) - 1e-4, 0, mean * shape + 30 * sd + 50)
    assert subject.var(0.9999) == pytest.approx(var, rel=2e-6) == subject.aep(10_000)
    assert subject.tvar(0.9999) == pytest.approx(var + 1e4 * series.stop_loss(var), rel=2e-6) == subject.cte(0.9999)
    assert result["net"].var(0.9999) == d
    assert not codes(result)


@pytest.mark.parametrize("method", METHODS)
def test_breakpoints_of_very_different_sizes_are_each_resolved(method):
    model, series = "poisson(10) of gamma(shape = 2, scale = 1)", GammaSeries(10, 2)
    assert run("aggregate 1e15 xs 25", model, method)["ceded"].mean == pytest.approx(series.stop_loss(25), rel=1e-6)
    assert run("aggregate 1e15", model, method)["ceded"].sd == pytest.approx(math.sqrt(60), rel=1e-6)
    thin = run("aggregate 0.000001 xs 25", model, method)["ceded"]
    assert thin.mean == pytest.approx(1e-6 * series.beyond(0, 25), rel=1e-5)
    assert run("aggregate xs 1e9", model, method)["ceded"].mean == 0


@pytest.mark.parametrize("shape", [0.8, 1.1, 2.5])
def test_one_pareto_claim(shape):
    result = run("aggregate 900 xs 100", f"fixed(n = 1) of pareto(shape = {shape}, minimum = 1)")
    assert result["ceded"].mean == pytest.approx((100 ** (1 - shape) - 1000 ** (1 - shape)) / (shape - 1), rel=1e-6)
    assert result["ceded"].exhaust_probability == pytest.approx(1000**-shape, rel=1e-5)
    var = 0.001 ** (-1 / shape)
    assert result["subject"].var(0.999) == pytest.approx(var, rel=1e-5) == result["subject"].oep(1000)
    assert result["subject"].tvar(0.999) == pytest.approx(var * shape / (shape - 1) if shape > 1 else math.inf)
    assert (result["net"].sd == math.inf) == (shape < 2)


@pytest.mark.parametrize("method", METHODS)
def test_two_heavy_claims_against_quadrature(method):
    law = stats.lomax(1.1)
    below = integrate.quad(lambda x: law.pdf(x) * law.cdf(50 - x), 0, 50)[0]
    ceded = run("aggregate xs 50", "fixed(n = 2) of lomax(shape = 1.1, scale = 1)", method)["ceded"]
    assert ceded.attach_probability == pytest.approx(1 - below, rel=1e-5)


@pytest.mark.parametrize("mean", [0.001, 5, 1e6])
@pytest.mark.parametrize("shape", [1.01, 1.1, 2.5])
def test_the_distribution_keeps_the_mean_of_a_heavy_tail(mean, shape):
    subject = run("share 100%", f"poisson({mean}) of pareto(shape = {shape}, minimum = 1)")["subject"]
    values, chances = subject.distribution()
    assert np.all(np.diff(values) > 0)
    assert chances.sum() == pytest.approx(1, abs=1e-12)
    assert values @ chances == pytest.approx(mean * shape / (shape - 1), rel=2e-5)


@pytest.mark.parametrize(
    ("sizes", "expected"), [("exponential(mean = 10)", 30), ("lomax(shape = 4.5, scale = 10)", 10 / (4.5 / 3 - 1))]
)
def test_the_far_tail_serves_a_proportional_hazards_premium(sizes, expected):
    values, chances = run("share 100%", f"fixed(n = 1) of {sizes}")["ceded"].distribution()
    reaching = np.cumsum(chances[::-1])[::-1]
    assert np.diff(values, prepend=0) @ reaching ** (1 / 3) == pytest.approx(expected, rel=1e-4)


def test_an_infinite_mean_cancels_in_what_is_kept():
    result = run("occurrence xs 10 with aad 5", "poisson(2) of pareto(shape = 0.5, minimum = 1)")
    deducted = run("aggregate 5 on occurrence xs 10", "poisson(2) of pareto(shape = 0.5, minimum = 1)")["ceded"].mean
    assert result["subject"].mean == result["ceded"].mean == result["ceded"].tvar(0.9) == math.inf
    assert result["net"].mean == pytest.approx(2 * (2 * math.sqrt(10) - 1) + deducted)


def test_a_thin_high_layer_keeps_its_digits():
    ceded = run("occurrence 1 xs 1bn", "poisson(2) of lomax(shape = 2, scale = 1bn)")["ceded"]
    assert (ceded.mean, ceded.sd**2) == pytest.approx((0.5, 0.5), rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_no_claims_bonus_is_paid_on_exactly_nothing(method):
    result = run("occurrence 5 xs 3 premium 100 no claims bonus 10%", "poisson(2) of exponential(mean = 2)", method)
    clean = math.exp(-2 * math.exp(-1.5))
    bonus = result["ceded.no_claims_bonus"]
    assert bonus.mean == pytest.approx(10 * clean, rel=1e-13)
    assert np.array(bonus.distribution()) == pytest.approx(np.array([[0, 10], [1 - clean, clean]]))
    assert result["ceded"].attach_probability == pytest.approx(1 - clean, rel=1e-13)


@pytest.mark.parametrize("method", METHODS)
def test_the_atom_at_a_limit(method):
    """With claims of min(X, 1), a total of exactly 1 is one claim at the limit, and nothing else."""
    ceded = run("occurrence 1", "poisson(0.1) of exponential(mean = 1)", method)["ceded"]
    under = math.exp(-0.1) * (1 + sum(0.1**n / math.factorial(n) * special.gammainc(n, 1) for n in range(1, 9)))
    atom = math.exp(-0.1) * 0.1 * math.exp(-1)
    assert ceded.var(under + 0.01 * atom) == ceded.var(under + 0.99 * atom) == 1
    assert ceded.var(under - 0.01 * atom) < 1 < ceded.var(under + 1.01 * atom)
    capped = run("occurrence 1 with no reinstatements", "poisson(0.1) of exponential(mean = 1)", method)["ceded"]
    assert capped.exhaust_probability == pytest.approx(1 - under, rel=1e-6)
    above = ceded.mean - capped.mean
    assert ceded.cte(under + atom / 2) == pytest.approx(1 + above / (1 - under - atom), rel=1e-5)


def test_the_largest_occurrence():
    result = run("occurrence 30 xs 10", "poisson(2) of exponential(mean = 10)")
    claim = -10 * math.log(-math.log(1 - 1 / 10) / 2)
    assert [result[name].oep(10) for name in ("subject", "ceded")] == pytest.approx([claim, claim - 10])
    assert (result["ceded"].oep(1.1), result["ceded"].oep(200), result["net"].oep(10)) == (0, 30, 10)
    assert run("aggregate xs 1", "poisson(2) of exponential(mean = 10)")["ceded"].oep(10) is None


def test_the_largest_occurrence_under_an_annual_limit():
    """Of 4 then 10 the second gets 6. So 10 is paid in 1/2 of years, 6 in 1/4, and 4 at most in the rest."""
    ceded = run("occurrence 10 with no reinstatements", "fixed(n = 2) of discrete(4: 50%, 10: 50%)")["ceded"]
    assert [ceded.oep(years) for years in (2, 1.9, 4 / 3, 1.3)] == [10, 6, 6, 4]


def test_reinstatement_premium_pro_rata_as_to_time():
    contract = "occurrence 10 with 1 reinstatement at 100% pro rata as to time premium 1"
    first_by = 1 - np.exp(-2 * np.arange(366) / 365)
    expected = np.diff(first_by) @ (np.arange(365, 0, -1) / 365)
    found = run(contract, "poisson(2) of discrete(10: 100%)")["ceded.reinstatement_premium"].mean
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "sizes",
    [
        "lognormal(mu = 2, sigma = 0.00001)",
        "gamma(shape = 1e6, scale = 0.00001)",
        "mixture(99.9%: exponential(mean = 1), 0.1%: lognormal(mu = 20, sigma = 0.1))",
    ],
)
def test_the_distribution_keeps_the_mean_of_a_spiky_law(sizes):
    result = run("share 100%", f"poisson(3) of {sizes}")
    values, chances = result["subject"].distribution()
    assert np.sum(values * chances) == pytest.approx(result["subject"].mean, rel=1e-5)
    assert not codes(result)
