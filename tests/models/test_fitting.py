import numpy as np
import pytest
from scipy import optimize, stats

from helios_dsl.diagnostics import HeliosError
from helios_dsl.models.fitting import size_estimators
from helios_dsl.models.fitting.candidates import Fit, NoFit
from helios_dsl.models.fitting.claims import ClaimList
from helios_dsl.models.fitting.count_fits import fit_counts
from helios_dsl.models.fitting.fitted import fit_claims
from helios_dsl.models.fitting.size_fits import fit_sizes
from helios_dsl.models.fitting.summary import as_text
from helios_dsl.models.simulation import Simulation
from helios_dsl.terms.needs import Needs
from tests.models.wording import compiled, model

LAWS = {
    "lognormal": (lambda sigma, median: stats.lognorm(sigma, scale=median), (1.2, 5000)),
    "gamma": (lambda shape, scale: stats.gamma(shape, scale=scale), (2.5, 3000)),
    "weibull": (lambda shape, scale: stats.weibull_min(shape, scale=scale), (0.7, 6000)),
    "lomax": (lambda shape, scale: stats.lomax(shape, scale=scale), (2.5, 9000)),
}


def by_family(fits):
    return {fit.family: fit for fit in fits}


def codes(fitted):
    return {note.code for note in fitted.notes}


def simulated(text, years):
    (layout,) = Simulation(model(text), years, 1).batches(Needs()).layouts()
    return ClaimList("claims", layout.loss, years, np.repeat(np.arange(years), np.diff(layout.trial_starts)))


@pytest.mark.parametrize("threshold", [0, 4000])
@pytest.mark.parametrize("family", LAWS)
def test_estimates_match_a_direct_search_of_the_truncated_likelihood(family, threshold):
    make, truth = LAWS[family]
    claims = make(*truth).rvs(800, random_state=1)
    claims = claims[claims >= threshold]

    def cost(logs):
        law = make(*np.exp(logs))
        return len(claims) * law.logsf(threshold) - law.logpdf(claims).sum()

    best = optimize.minimize(cost, np.log(truth), method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9})
    found = getattr(size_estimators, family)(claims[np.newaxis], threshold)
    expected, amounts = make(*np.exp(best.x)), np.array([5e3, 1e4, 4e4])
    assert not np.any(found.at_edge)
    assert (found.law.sf(amounts) / found.law.sf(threshold)).ravel() == pytest.approx(
        expected.sf(amounts) / expected.sf(threshold), rel=1e-4
    )


def test_statistics_are_the_textbook_ones_and_p_values_allow_for_the_fit():
    claims = np.sort(stats.gamma(6).rvs(100, random_state=3))
    fit = by_family(fit_sizes(claims, 0, 1))["lognormal"]
    logs = np.log(claims)
    normal = stats.norm(logs.mean(), logs.std())
    assert fit.aic == pytest.approx(4 - 2 * (normal.logpdf(logs) - logs).sum())
    naive = stats.kstest(logs, normal.cdf)
    assert fit.tests["kolmogorov_smirnov"].statistic == pytest.approx(naive.statistic)
    assert fit.tests["kolmogorov_smirnov"].p_value < naive.pvalue - 0.2
    known = {"loc": logs.mean(), "scale": logs.std()}
    anderson = stats.goodness_of_fit(stats.norm, logs, known_params=known, n_mc_samples=1).statistic
    assert fit.tests["anderson_darling"].statistic == pytest.approx(anderson)
    estimated = stats.goodness_of_fit(stats.norm, logs, n_mc_samples=4000, random_state=1)
    assert fit.tests["anderson_darling"].p_value == pytest.approx(estimated.pvalue, abs=0.06)
    cells = np.histogram(logs, normal.ppf(np.linspace(0, 1, 14)))[0]
    assert fit.tests["chi_square"].statistic == pytest.approx(stats.chisquare(cells).statistic)


def test_p_values_are_uniform_under_the_true_family():
    samples = np.random.default_rng(1).poisson(30, (50, 12))
    found = np.array([[test.p_value for test in fit_counts(row, 1)[0].tests.values()] for row in samples])
    assert found.mean(axis=0) == pytest.approx([0.5] * 3, abs=0.12)


def test_count_estimates_maximise_the_likelihood():
    counts = np.array([3, 0, 9, 14, 2, 6, 1, 11])
    fits = by_family(fit_counts(counts, 1))
    assert fits["poisson"].parameters == {"mean": 5.75} and isinstance(fits["binomial"], NoFit)
    spreads = np.linspace(1.01, 12, 5000)[:, np.newaxis]
    likelihoods = stats.nbinom(5.75 / (spreads - 1), 1 / spreads).logpmf(counts).sum(axis=1)
    assert fits["negative_binomial"].parameters["overdispersion"] == pytest.approx(
        spreads[likelihoods.argmax(), 0], 1e-3
    )
    steady = np.array([4, 5, 6, 5, 3, 7, 8, 4])
    fits = by_family(fit_counts(steady, 1))
    n = max(range(8, 200), key=lambda n: stats.binom(n, 5.25 / n).logpmf(steady).sum())
    assert fits["binomial"].parameters == {"n": n, "p": 5.25 / n} and isinstance(fits["negative_binomial"], NoFit)


@pytest.mark.parametrize(
    ("counts", "sizes"),
    [
        ("poisson(40)", "lognormal(mu = 8, sigma = 1)"),
        ("negative_binomial(mean = 40, overdispersion = 9)", "weibull(shape = 0.8, scale = 4000)"),
        ("binomial(n = 50, p = 0.7)", "lognormal(mu = 9, sigma = 0.6)"),
        ("poisson(40)", "pareto(shape = 2.5, minimum = 3000)"),
    ],
)
def test_with_a_threshold_the_model_gives_back_the_reported_claims(counts, sizes):
    given = simulated(f"{counts} of {sizes}", 60)
    fitted = fit_claims(given, 4000, sizes=sizes.split("(")[0], counts=counts.split("(")[0])
    assert not compiled(fitted.statement).errors and "threshold" in codes(fitted)
    again = simulated(fitted.text, 4000)
    reported = np.bincount(again.year_of[again.amounts >= 4000], minlength=4000)
    assert reported.mean() == pytest.approx((given.amounts >= 4000).sum() / 60, rel=0.025)
    assert reported.var() == pytest.approx(fitted.counts_chosen.law.var().item(), rel=0.1)
    assert np.median(again.amounts[again.amounts >= 4000]) == pytest.approx(np.median(fitted.claims), rel=0.05)


def test_the_true_families_are_chosen_and_the_others_rejected():
    fitted = fit_claims(
        simulated("negative_binomial(mean = 50, overdispersion = 6) of gamma(shape = 3, scale = 9)", 40)
    )
    assert (fitted.counts_chosen.family, fitted.sizes_chosen.family) == ("negative_binomial", "gamma")
    for fit in [*fitted.size_fits[1:], *fitted.count_fits[1:]]:
        # With its third parameter a Burr comes close to a gamma.
        assert not isinstance(fit, Fit) or fit.family == "burr" or fit.tests["anderson_darling"].p_value < 0.01
    assert "poor-fit" not in codes(fitted)


def test_years_with_no_claim_above_the_threshold_are_counted():
    given = ClaimList("claims", np.array([5, 11, 12, 15, 19, 30, 70, 0.0]), 5, np.array([0, 1, 1, 1, 3, 3, 3, 4]))
    fitted = fit_claims(given, 10, sizes="pareto", counts="poisson")
    assert fitted.counts.tolist() == [0, 3, 0, 3, 0]
    shape = 6 / np.log(1.1 * 1.2 * 1.5 * 1.9 * 3 * 7)
    assert fitted.text == f"poisson(mean = 1.2) of pareto(shape = {shape:.6g}, minimum = 10)"
    assert {"claims-left-out", "few-claims", "infinite-moment"} <= codes(fitted)


@pytest.mark.parametrize(
    ("amounts", "threshold"),
    [
        ([1, 1, 1, 1, 2, 3], 1),
        ([1, 1, 1, 1, 2, 3], 0),
        ([1e-9, 1, 5, 1e6, 1e15], 0),
        ([1e-9, 1, 5, 1e6, 1e15], 1e-10),
        ([100, 100.2, 100.5, 101, 102], 100),
        ([100, 100.2, 100.5, 101, 102], 1),
        ([*range(1, 50), 1e12], 1),
    ],
)
def test_awkward_claims_still_give_a_model_that_compiles(amounts, threshold):
    fitted = fit_claims(ClaimList("claims", np.array(amounts, float), 3, np.zeros(len(amounts), int)), threshold)
    assert as_text(fitted).endswith(fitted.statement) and not compiled(fitted.statement).errors


@pytest.mark.parametrize(
    ("amounts", "options", "message"),
    [
        ([1, 2, 3, 4, 50], {"threshold": 10}, "has 1 claim of 10 or more"),
        ([7] * 9, {}, "hardly differ"),
        (range(10, 40), {"sizes": "lomax"}, "lomax cannot be used"),
    ],
)
def test_refusals(amounts, options, message):
    with pytest.raises(HeliosError, match=message):
        fit_claims(ClaimList("claims", np.array(amounts, float)), **options)
