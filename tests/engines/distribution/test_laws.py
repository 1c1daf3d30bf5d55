"""Counts and claim sizes, against scipy.stats and quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from helios_dsl.losses.event_table import EventTable
from helios_dsl.models.counts import counts_from
from helios_dsl.models.event_sizes import sizes_from_events
from helios_dsl.models.sampling import size_sampler
from helios_dsl.models.sizes import sizes_from
from helios_dsl.terms.models import Distribution

SIZES = [
    ("lognormal", {"mu": 1, "sigma": 0.7}, stats.lognorm(0.7, scale=math.e)),
    ("lognormal", {"mu": 1, "sigma": 4}, stats.lognorm(4, scale=math.e)),
    ("gamma", {"shape": 2.5, "scale": 2}, stats.gamma(2.5, scale=2)),
    ("gamma", {"shape": 1, "scale": 2}, stats.expon(scale=2)),
    ("weibull", {"shape": 0.6, "scale": 3}, stats.weibull_min(0.6, scale=3)),
    ("weibull", {"shape": 0.15, "scale": 3}, stats.weibull_min(0.15, scale=3)),
    *(
        ("generalized_pareto", {"shape": shape, "scale": 3, "threshold": 1}, stats.genpareto(shape, 1, 3))
        for shape in (-0.4, 0, 1e-7, 0.2)
    ),
    *(("pareto", {"shape": shape, "minimum": 1.5}, stats.pareto(shape, scale=1.5)) for shape in (0.7, 1, 1.1, 2, 4)),
    ("lomax", {"shape": 3, "scale": 10}, stats.lomax(3, scale=10)),
]
COUNTS = [
    ("poisson", {"mean": 3}, stats.poisson(3)),
    ("negative_binomial", {"mean": 3, "overdispersion": 2.5}, stats.nbinom(2, 0.4)),
    ("negative_binomial", {"mean": 3, "overdispersion": 1}, stats.poisson(3)),
    ("binomial", {"n": 7, "p": 0.3}, stats.binom(7, 0.3)),
]


@pytest.mark.parametrize(("family", "parameters", "known"), SIZES)
def test_claim_sizes_match_their_densities(family, parameters, known):
    law = sizes_from(Distribution(family, parameters))
    x = np.array([0, 0.5, 2, 7, 40])
    assert law.survival(x) == pytest.approx(known.sf(x))
    assert -np.diff(law.excess(np.array([0.5, 7]))) == pytest.approx(
        integrate.quad(known.sf, 0.5, 7, points=[1, 1.5])[0]
    )
    for order in range(4):
        area = integrate.quad(lambda x, k=order: x**k * known.pdf(x), 2, 7)[0]
        assert law.moment_between(order, 2, 7) == pytest.approx(area)
    assert law.mean == pytest.approx(known.mean())
    assert stats.kstest(size_sampler(law)(np.random.default_rng(1), 2000), known.cdf).pvalue > 1e-3


def test_a_moment_at_or_past_the_pareto_shape_is_infinite():
    pareto = sizes_from(Distribution("pareto", {"shape": 3, "minimum": 2}))
    assert list(map(pareto.moment, (1, 2, 3))) == pytest.approx([3, 12, math.inf])
    lomax = sizes_from(Distribution("lomax", {"shape": 1, "scale": 2}))
    assert list(map(lomax.moment, (1, 2, 3))) == [math.inf] * 3


@pytest.mark.parametrize(("family", "parameters", "known"), COUNTS)
def test_counts_match_their_probabilities(family, parameters, known):
    counts = counts_from(Distribution(family, parameters))
    mean, variance, skewness = known.stats("mvs")
    assert counts.cumulants == pytest.approx((mean, variance, skewness * variance**1.5))
    n, z = np.arange(200), np.array([0.3 + 0.4j, -0.9, 0.999j])
    assert np.exp(counts.log_pgf(z - 1)) == pytest.approx(z[:, None] ** n @ known.pmf(n))
    assert counts.draw(np.random.default_rng(1), 20_000).mean() == pytest.approx(mean, rel=0.03)


def test_events_mix_by_rate():
    table = EventTable(rate=[0.1, 0.3, 0], mean=[100, 20, 5], sd=[50, 0, 1], exposure=[1000, 20, 10])
    assert list(map(sizes_from_events(table).moment, (1, 2))) == pytest.approx([40, (12_500 + 3 * 400) / 4])
    certain = sizes_from_events(table, np.array([False, True, True]))
    assert list(map(certain.moment, (1, 2, 3))) == pytest.approx([20, 400, 8000])


def test_a_large_table_of_betas_reads_the_same_from_its_knots():
    mean = np.geomspace(1, 1000, 600)
    law = sizes_from_events(EventTable(rate=1 / mean, mean=mean, sd=mean / 2, exposure=20 * mean))
    x = np.linspace(0, 2000, 1001)
    assert law.excess(x)[::50] == pytest.approx(law.excess(x[::50]), rel=1e-6)
    assert law.survival(x)[::50] == pytest.approx(law.survival(x[::50]), rel=1e-4)
    layer = law.moment_between(1, 100, math.inf) - 100 * law.moment_between(0, 100, math.inf)
    assert law.excess(np.array([100.0])) == pytest.approx(layer)
