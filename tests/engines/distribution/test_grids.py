"""A grid that the user gives, and one that many evaluations share."""

import math

import numpy as np
import pytest
from scipy import optimize

import helios_dsl as helios
from helios_dsl.program import compilation_of
from helios_dsl.results.exact import ExactEvaluation, SharedLaws
from helios_dsl.results.result import Result
from tests.benchmarks import distributions as workloads
from tests.engines.distribution.runs import METHODS, codes, run

GAMMAS, PRICE, VAR = "poisson(10) of gamma(shape = 2, scale = 1)", 1.33884, 40.811793


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("grid", [{"step": 0.005}, {"buckets": 16384}, {"step": 0.005, "buckets": 40_000}])
def test_a_good_grid_gives_the_figure_and_no_warning(method, grid):
    result = run("aggregate xs 25", GAMMAS, method, **grid)
    values, chances = result["ceded"].distribution()
    assert (result["ceded"].mean, values @ chances) == pytest.approx((PRICE, PRICE), rel=1e-5)
    assert result["subject"].var(0.99) == pytest.approx(VAR, rel=1e-5)
    assert not codes(result)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("grid", [{"step": 2}, {"step": 1e6}, {"buckets": 2}, {"buckets": 32}])
def test_a_coarse_grid_is_used_and_its_error_is_told(method, grid):
    result = run("aggregate xs 25", GAMMAS, method, **grid)
    ceded = result["ceded"]
    assert ceded.error_estimate == pytest.approx(abs(ceded.mean - PRICE), abs=1e-5)
    assert codes(result) == {"coarse-grid"}


@pytest.mark.parametrize("method", METHODS)
def test_a_short_grid_does_not_wrap_round(method):
    result = run("aggregate xs 25", GAMMAS, method, step=0.01, buckets=1024)
    values, chances = result["subject"].distribution()
    found = result["ceded"].mean, result["subject"].var(0.99), values @ chances
    assert found == pytest.approx((PRICE, VAR, 20), rel=1e-5)
    assert codes(result) == {"short-grid"}


def test_a_given_grid_moves_to_where_a_large_total_lies():
    model = "poisson(100k) of lognormal(mean = 5000, sd = 2000)"
    values, chances = run("aggregate xs 0", model, step=1000, buckets=65_536)["ceded"].distribution()
    assert values @ chances == pytest.approx(500e6, rel=1e-9)
    assert math.sqrt((values - 500e6) ** 2 @ chances) == pytest.approx(1_702_939, rel=5e-3)
    assert np.all(values % 1000 == 0)


@pytest.mark.parametrize(
    ("grid", "code"),
    [({"step": step}, "bad-option") for step in (0, -1, math.nan, math.inf, "1")]
    + [({"buckets": buckets}, "bad-option") for buckets in (0, 1, 2.5, True)]
    + [({"buckets": 10**9}, "limit-exceeded"), ({"step": 1e-9}, "limit-exceeded")],
)
def test_a_bad_grid_is_refused(grid, code):
    with pytest.raises(helios.HeliosError) as caught:
        assert run("aggregate xs 25", GAMMAS, **grid)["ceded"].mean is None
    assert caught.value.diagnostics[0].code == code


@pytest.mark.parametrize(
    ("model", "measure", "best", "least"),
    [
        ("fixed(n = 1) of exponential(mean = 1000)", "var", 1000 * math.log(1.2), 1000 * (1 + math.log(1.2))),
        ("poisson(10) of exponential(mean = 100)", "tvar", 569.53975, 1117.73466),
    ],
)
def test_a_shared_grid_finds_cai_and_tans_best_retentions(model, measure, best, least):
    program, model, shared = helios.compile("let d = 1\naggregate xs d"), helios.model(model), SharedLaws()

    def cost(retention):
        treaty = compilation_of(program.bind(d=float(retention))).treaty
        result = Result(treaty, ExactEvaluation(treaty, model, "fft", shared=shared))
        return getattr(result["net"], measure)(0.9) + 1.2 * result["ceded"].mean

    found = optimize.minimize_scalar(cost, bounds=(0, 1500), options={"xatol": 1e-3})
    assert found.x == pytest.approx(best, rel=2e-5)
    assert found.fun == pytest.approx(least, rel=1e-8)


def test_the_benchmarks_compute_what_they_claim():
    assert workloads.w5() == pytest.approx(workloads.W5_MEAN, rel=1e-8)
    assert workloads.w5_baseline() == pytest.approx(workloads.W5_MEAN, rel=1e-5)
    runs = workloads.w4_fft, workloads.w4_panjer, workloads.w4_fft_baseline
    assert [each() for each in runs] == pytest.approx([workloads.W4_MEAN] * 3)
