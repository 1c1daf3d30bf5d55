"""Confidence intervals and standard errors of figures from trials."""

import math

import numpy as np
import pytest
from scipy.stats import binom

import helios_dsl as helios
from helios_dsl.results.intervals import rank_interval
from helios_dsl.results.sample import Sample

REPEATS = 600
# The 99% point of an exponential law with a mean of 1, and the mean past it.
VAR = math.log(100)
TVAR = VAR + 1


def coverage(intervals, truth):
    return np.mean([(low is None or low <= truth) and (high is None or truth <= high) for low, high in intervals])


def outcome(losses, contract="share 100%", name="ceded"):
    table = helios.Losses.from_arrays(trial=np.arange(1, len(losses) + 1), loss=losses)
    return helios.compile(contract).run(table)[name]


@pytest.mark.parametrize(
    ("trials", "chance"), [(1, 0.5), (10, 0.1), (100, 0.5), (735, 0.005), (10**7, 0.01), (50, 0.99)]
)
def test_the_ranks_are_the_binomial_quantiles(trials, chance):
    assert rank_interval(trials, chance) == (binom.ppf(0.025, trials, chance), binom.ppf(0.975, trials, chance) + 1)


def test_the_median_of_a_hundred_lies_from_the_40th_to_the_61st():
    assert outcome(np.arange(1.0, 101)).confidence_interval("var", 0.5) == (40, 61)


def test_equal_trials_cover_a_known_law():
    rng = np.random.default_rng(1)
    samples = [Sample(rng.exponential(size=5000), None) for _ in range(REPEATS)]
    assert 0.93 < coverage([each.quantile_interval(0.01) for each in samples], VAR) < 0.985
    assert 0.93 < coverage([each.tvar_interval(0.99) for each in samples], TVAR) < 0.985
    spread = np.std([each.tvar(0.99) for each in samples])
    assert np.mean([each.tvar_error(0.99) for each in samples]) == pytest.approx(spread, rel=0.1)


def test_a_skewed_tail_is_covered():
    """A Pareto with a shape of 3 has a TVaR of 1.5 times its VaR."""
    rng = np.random.default_rng(2)
    samples = (Sample(1 + rng.pareto(3, 5000), None) for _ in range(REPEATS))
    assert 0.92 < coverage([each.tvar_interval(0.99) for each in samples], 1.5 * 100 ** (1 / 3)) < 0.99


@pytest.mark.parametrize("scale", [3, 0.8], ids=["light weights in the tail", "heavy weights in the tail"])
def test_importance_weights_cover_a_known_law(scale):
    rng, samples = np.random.default_rng(3), []
    for _ in range(REPEATS):
        values = rng.exponential(scale, 8000 if scale < 1 else 2000)
        weights = np.exp(values / scale - values)
        samples.append(Sample(values, weights / weights.sum()))
    quantiles = [each.quantile_interval(0.01) for each in samples]
    assert 0.93 < coverage(quantiles, VAR) < 0.995
    assert np.mean([high is not None for _, high in quantiles]) > 0.9
    assert 0.91 < coverage([each.tvar_interval(0.99) for each in samples], TVAR) < 0.995


def test_equal_weights_are_no_weights():
    values = np.random.default_rng(4).exponential(size=2000)
    plain, weighted = Sample(values, None), Sample(values, np.full(2000, 1 / 2000))
    assert weighted.quantile_interval(0.02) == plain.quantile_interval(0.02)
    assert weighted.tvar_interval(0.98) == pytest.approx(plain.tvar_interval(0.98))


def test_an_end_that_the_trials_cannot_bound_is_none():
    losses = np.arange(1.0, 201)
    found = outcome(losses)
    assert found.confidence_interval("aep", 200) == (197, None)
    assert found.confidence_interval("tvar", 0.99).high is None
    assert found.confidence_interval("aep", 1000) is None
    # No trial reaches the layer, which does not show that no year would.
    assert outcome(losses, "occurrence xs 500").confidence_interval("tvar", 0.9) == (0, None)
    assert outcome(losses, "aggregate 70 xs 500").confidence_interval("tvar", 0.9) == (0, 70)


def test_a_layer_that_is_only_just_exhausted_may_have_a_lower_tvar():
    low, high = outcome(np.arange(1.0, 1001), "aggregate 100 xs 889").confidence_interval("tvar", 0.99)
    assert 90 < low < high == 100


def test_only_simulated_figures_have_errors_in_the_json():
    program = helios.compile("occurrence 10 xs 5 with aad 3 and aal 20")
    results = program.run(helios.model("poisson(3) of exponential(mean = 10)"), trials=5000).to_dict([10], [])[
        "results"
    ]
    assert not {"standard_errors", "confidence_intervals"} & set(results["subject"])
    net = results["net"]
    assert list(net["standard_errors"]) == list(net["confidence_intervals"]) == net["simulated"] == ["oep"]
    ends = net["confidence_intervals"]["oep"]["10"]
    assert ends["low"] < net["oep"]["10"] < ends["high"]


def test_an_infinite_variance_leaves_the_tvar_unbounded():
    model = helios.model("poisson(1) of pareto(shape = 1.5, minimum = 1)")
    ceded = (
        helios.compile("share 100%").run(model, method="simulate", trials=5000).to_dict([], [0.9])["results"]["ceded"]
    )
    assert ceded["confidence_intervals"]["tvar"]["0.9"]["high"] is None
    assert ceded["standard_errors"]["tvar"] == {"0.9": "infinite"}


def test_an_unknown_measure_is_refused():
    with pytest.raises(helios.HeliosError, match="aep, oep, var or tvar"):
        outcome(np.ones(3)).confidence_interval("mean", 0.5)
