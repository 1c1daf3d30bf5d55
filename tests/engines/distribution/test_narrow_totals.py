"""Totals that are narrow beside their size, or lumpy. A sum of gammas is a gamma, which gives the true figures."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from helios_dsl.engines.distribution.measures import AmountMeasures
from helios_dsl.engines.distribution.reach import GridTooLarge
from tests.engines.distribution.runs import codes, run


@pytest.fixture
def small_grids(monkeypatch):
    monkeypatch.setattr("helios_dsl.limits.BUCKETS", 2**16)


def gammas(count, shape, scale):
    return f"fixed(n = {count}) of gamma(shape = {shape}, scale = {scale})"


def test_a_quantile_is_held_to_the_size_of_the_layer():
    result = run("aggregate xs 100bn", gammas(100_000, 400, 2500))
    var = stats.gamma.ppf(0.995, 4e7, scale=2500)
    assert result["ceded"].var(0.995) == pytest.approx(var - 1e11, rel=2e-6)
    tvar = 1e11 * special.gammaincc(4e7 + 1, var / 2500) / 0.005
    assert result["ceded"].tvar(0.995) == pytest.approx(tvar - 1e11, rel=2e-6)
    assert not codes(result)


def test_the_grid_is_refined_until_it_shows_a_peak():
    result = run("aggregate xs 500", gammas(5, 10**8, 1e-6))
    assert result["ceded"].var(0.995) == pytest.approx(stats.gamma.ppf(0.995, 5e8, scale=1e-6) - 500, rel=1e-4)


@pytest.mark.usefixtures("small_grids")
@pytest.mark.parametrize("count", [1, 5, 100])
@pytest.mark.parametrize("shape", [10**4, 10**6, 10**8, 10**10])
def test_a_narrow_total_is_right_or_warned_of_or_left_out(count, shape):
    scale, mean = 100 / shape, 100 * count
    result = run(f"aggregate xs {mean}", gammas(count, shape, scale))
    found, true = result["ceded"].var(0.995), stats.gamma.ppf(0.995, count * shape, scale=scale) - mean
    if found is None:
        assert codes(result) == {"needs-simulation"}
    else:
        assert found == pytest.approx(true, rel=1e-2 if "inexact" in codes(result) else 1e-4)
    # By Stirling's formula, the mean excess of a gamma over its own mean.
    excess = scale * np.sqrt(count * shape / (2 * np.pi)) * (1 - 1 / (12 * count * shape))
    assert abs(result["net"].mean - (mean - excess)) <= result["net"].error_estimate


@pytest.mark.usefixtures("small_grids")
def test_ripples_that_every_grid_smooths_away_are_warned_of():
    result = run("aggregate 248600 xs 61924300", "poisson(61800) of gamma(mean = 1000, sd = 1)")
    counts = np.arange(58_000, 66_000)
    true = stats.poisson.pmf(counts, 61_800) @ special.gammaincc(counts * 1e6, 61_924_300e3)
    assert result["ceded"].attach_probability == pytest.approx(true, rel=1e-3)
    assert codes(result) == {"inexact", "out-of-scale"}


def test_a_remote_layer_on_many_claims_is_refined_as_far_as_rounding_allows():
    counts = np.arange(252_000, 266_000)
    chances = stats.poisson.pmf(counts, 259_000)
    true = integrate.quad(lambda x: chances @ special.gammaincc(counts / 2, x / 1234.5), 162_044_100, 162_049_541)[0]
    ceded = run("aggregate 5441 xs 162044100", "poisson(259000) of gamma(shape = 0.5, scale = 1234.5)")["ceded"]
    assert abs(ceded.mean - true) <= ceded.error_estimate <= 1e-4 * true


def test_rounding_above_the_promised_error_is_warned_of():
    result = run("aggregate xs 24", "fixed(n = 1) of exponential(mean = 1)")
    assert result["ceded"].attach_probability == pytest.approx(np.exp(-24), rel=1e-2)
    assert codes(result) == {"inexact"}


def test_only_the_levels_that_were_simulated_are_listed(monkeypatch):
    def var(amount, level):
        if level > 0.99:
            raise GridTooLarge("fft")
        return exact_var(amount, level)

    exact_var = AmountMeasures.var
    monkeypatch.setattr(AmountMeasures, "var", var)
    result = run("aggregate xs 25", "poisson(3) of exponential(mean = 10)", "auto", trials=1000)
    assert result.to_dict()["results"]["ceded"]["simulated"] == ["var 0.995"]
