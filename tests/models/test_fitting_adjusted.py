import numpy as np
import pyarrow as pa
import pytest
from scipy import optimize, stats

import helios_dsl as helios
from helios_dsl.models.fitting import size_fits
from helios_dsl.models.fitting.charts import product_limit, tail_estimates
from helios_dsl.models.fitting.claims import piled_up
from helios_dsl.models.fitting.count_fits import fit_counts
from helios_dsl.models.fitting.size_likelihood import Likelihood, PolicyTerms

LAWS = {
    "lognormal": (lambda sigma, median: stats.lognorm(sigma, scale=median), (1.2, 5000)),
    "gamma": (lambda shape, scale: stats.gamma(shape, scale=scale), (2.5, 3000)),
    "weibull": (lambda shape, scale: stats.weibull_min(shape, scale=scale), (0.7, 6000)),
    "lomax": (lambda shape, scale: stats.lomax(shape, scale=scale), (2.5, 9000)),
    "loglogistic": (lambda shape, scale: stats.fisk(shape, scale=scale), (1.8, 5000)),
    "burr": (lambda power, shape, scale: stats.burr12(power, shape, scale=scale), (2.0, 0.8, 4000)),
}
AMOUNTS = [150, 200, 400, 1000, 1000, 120, 310, 640, 180, 260, 130, 1000]


@pytest.fixture(autouse=True)
def few_replicates(monkeypatch):
    monkeypatch.setattr(size_fits, "REPLICATES", 39)


def observed(law, size, seed):
    rng = np.random.default_rng(seed)
    terms = PolicyTerms(rng.choice([0, 1000, 3000.0], size), rng.choice([8000, 20_000, np.inf], size))
    claims = np.minimum(law.isf(rng.random(size) * law.sf(terms.thresholds)), terms.limits)
    return np.sort(claims), terms.take(np.argsort(claims))


def codes(fitted):
    return [each.code for each in fitted.diagnostics]


@pytest.mark.parametrize("family", LAWS)
def test_estimates_match_scipys_likelihood_under_limits_and_thresholds(family):
    make, truth = LAWS[family]
    claims, terms = observed(make(*truth), 300, 1)
    capped = claims >= terms.limits

    def cost(logs):
        law = make(*np.exp(logs))
        return law.logsf(terms.thresholds).sum() - law.logpdf(claims[~capped]).sum() - law.logsf(claims[capped]).sum()

    best, amounts = optimize.minimize(cost, np.log(truth)), np.array([2e3, 1e4, 4e4])
    likelihood = Likelihood(family, claims, terms, 0)
    found = likelihood.estimate()
    assert not found.at_edge
    assert found.law.sf(amounts).ravel() == pytest.approx(make(*np.exp(best.x)).sf(amounts), rel=2e-4)
    # A replicate is fitted by another search, which must end where the first would.
    other, own = observed(make(*truth), 300, 2)
    again = likelihood.estimate_again(other[np.newaxis], own).law.sf(amounts)
    assert again == pytest.approx(Likelihood(family, other, own, 0).estimate().law.sf(amounts), abs=2e-3)


def test_p_values_are_uniform_under_the_true_family_and_small_under_another():
    def p_values(law, seed, size=80):
        fit = size_fits._fit("lognormal", *observed(law, size, seed), 0, np.random.default_rng(seed))
        return [test.p_value for test in fit.tests.values()]

    true = np.array([p_values(stats.lognorm(1.2, scale=5000), seed) for seed in range(40)])
    assert true.mean(axis=0) == pytest.approx([0.5] * 3, abs=0.14)
    assert max(p_values(stats.uniform(0, 12_000), 1, 600)) < 0.05


def test_censored_statistics_rest_on_the_kaplan_meier_estimate():
    levels, censored = np.array([0.1, 0.3, 0.35, 0.6, 0.9]), np.array([False, True, False, False, True])
    distance, anderson, _ = size_fits._censored_statistics(1 - levels[np.newaxis], censored[np.newaxis], 3)[:, 0]
    estimate = stats.ecdf(stats.CensoredData.right_censored(levels, censored)).cdf
    grid = (np.arange(90_000) + 0.5) / 100_000
    gaps = estimate.evaluate(grid) - grid
    assert distance == pytest.approx(np.abs(gaps).max(), abs=1e-4)
    assert anderson == pytest.approx(5 * 0.9 * np.mean(gaps**2 / (grid * (1 - grid))), rel=1e-4)


def test_counts_follow_each_years_exposure():
    counts, volumes = np.array([3, 0, 19, 14, 2, 26]), np.array([0.3, 0.4, 0.6, 0.7, 0.9, 1.1])
    poisson, negative_binomial, binomial = fit_counts(counts, 1, volumes)
    assert poisson.parameters["mean"] == pytest.approx(64 / 4) and "exposure" in binomial.reason
    assert poisson.log_likelihood == pytest.approx(stats.poisson(16 * volumes).logpmf(counts).sum())

    def cost(x):
        return -stats.nbinom(x[0] * volumes / (x[1] - 1), 1 / x[1]).logpmf(counts).sum()

    best = optimize.minimize(cost, [15, 5]).x
    assert list(negative_binomial.parameters.values()) == pytest.approx(best, rel=1e-3)
    assert poisson.tests["anderson_darling"].p_value < 0.05
    steady = fit_counts(np.array([33, 37, 66, 66, 97, 101]), 1, volumes)[0]
    assert min(test.p_value for test in steady.tests.values()) > 0.1


def test_a_censored_pareto_has_its_closed_form_and_a_pile_up_is_warned_of():
    table = pa.table({"cap": [1000] * 11 + [None], "loss": AMOUNTS})
    fitted = helios.fit(table, threshold=100, columns={"limit": "cap"}, sizes="pareto")
    found = fitted.to_dict()
    assert found["sizes"]["pareto"]["parameters"]["shape"] == pytest.approx(10 / np.log(np.divide(AMOUNTS, 100)).sum())
    assert found["censored"] == 2 and "claims-at-limits" not in codes(fitted) and "2 of them censored" in str(fitted)
    named = helios.fit(table.rename_columns(["Policy Limit", "loss"]), threshold=100)
    assert codes(named).count("claims-at-limits") == 1 and any("Policy Limit" in note for note in named.notes)


def test_piles_are_told_from_rounding():
    claims = stats.lognorm(1.5, scale=20_000).rvs(2000, random_state=1)
    assert not list(piled_up(claims.round(-3)))
    (found,) = piled_up(np.minimum(claims, np.resize([100_000, 1e9], 2000)))
    assert f"{(claims[::2] > 100_000).sum()} at 100,000" in found.message


def test_the_model_is_for_next_years_money_and_exposure():
    losses, status = [150, 200, 400, 120, 310, 640, 999], ["open", *["closed"] * 4, "open", "open"]
    claims = pa.table({"year": [2022] * 3 + [2025] * 3 + [2024], "status": status, "loss": losses, "from": [100] * 7})
    years = pa.table({"year": [2022, 2023, 2025], "premium": [10, 10, 40], "development": [1.1, 1, 1.5]})
    years = years.append_column("reported", [[1, 1, 0.5]])
    options = {"experience": years, "exposure": 60, "develop": "status = open", "sizes": "pareto", "counts": "poisson"}
    found = helios.fit(claims, threshold=130, trend="10%", inception="2026-01-01", **options)
    adjusted = np.array([150 * 1.1, 200, 400, 120, 310, 640 * 1.5]) * 1.1 ** np.repeat([4, 1], 3)
    assert found.to_dict()["yearly_counts"] == [3, 0, 3] and "trended-threshold" in codes(found)
    assert found.text == f"poisson(mean = 9) of pareto(shape = {6 / np.log(adjusted / 130).sum():.6g}, minimum = 130)"
    # A claim's own threshold moves with it, and each claim stands for those that its threshold hid.
    found = helios.fit(claims, trend="10%", trend_to="2026-07-02", columns={"threshold": "from"}, **options)
    shape, thresholds = 6 / np.log(np.divide(losses[:6], 100)).sum(), 100 * adjusted / losses[:6]
    count = ((thresholds / 110) ** shape).sum() * 60 / 40
    assert found.text == f"poisson(mean = {count:.6g}) of pareto(shape = {shape:.6g}, minimum = 110)"


@pytest.mark.parametrize("family", ["burr", "loglogistic"])
def test_the_language_reads_the_new_families_as_they_were_fitted(family):
    make, truth = LAWS[family]
    fitted = helios.fit(pa.table({"loss": make(*truth).rvs(100, random_state=4)}), sizes=family)
    found = fitted.to_dict()["sizes"][family]["parameters"]
    law = make(*(found[name] for name in ("power", "shape", "scale") if name in found))
    mean = helios.compile("risk 10k xs 5k").run(fitted.model)["ceded"].mean
    assert mean == pytest.approx(law.sf(np.arange(5000.5, 15_000)).sum(), rel=1e-4)


def test_mean_excess_and_hill_are_the_textbook_ones():
    claims = np.sort(stats.pareto(2).rvs(30, random_state=1))
    tail = tail_estimates(claims, PolicyTerms(np.zeros(30), np.full(30, np.inf)))
    assert (tail.thresholds[9], tail.claims[9]) == (claims[9], 20)
    assert tail.mean_excess[9] == pytest.approx(np.mean(claims[10:] - claims[9]))
    assert tail.hill[9] == pytest.approx(1 / np.mean(np.log(claims[10:] / claims[9])))
    # At risk are 3, then 3 with one censored, then 2 and 1.
    terms = PolicyTerms(np.array([0, 0, 0, 1.5]), np.array([9, 2, 9, 9.0]))
    assert product_limit(np.array([1, 2, 3, 4.0]), terms) == pytest.approx([1, 2 / 3, 2 / 3, 1 / 3, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"limit": "note"}}, "column `note` is 'none' at"),
        ({"columns": {"limit": "zero"}}, "an amount above 0, or leave it blank"),
        ({"columns": {"limit": "cap", "threshold": "cap"}}, "is not above the threshold"),
        ({"columns": {"limit": "caps"}}, "did you mean `cap`"),
        ({"trend": "5%"}, "give trend_to= or inception="),
        ({"exposure": 5}, "give experience="),
        ({"experience": pa.table({"year": [2024], "premium": [1]})}, "exposure is not given"),
    ],
)
def test_refusals(options, message):
    table = pa.table(
        {"year": [2024] * 12, "loss": AMOUNTS, "cap": [1000] * 12, "zero": [0] * 12, "note": ["none"] * 12}
    )
    with pytest.raises(helios.HeliosError, match=message):
        helios.fit(table, **options)
