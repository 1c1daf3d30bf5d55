"""Discrete claim sizes, against direct convolution in exact arithmetic."""

from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from helios_dsl.engines.distribution.panjer import recursed
from helios_dsl.engines.distribution.transform import Lattice, transformed
from helios_dsl.models.counts import Binomial, NegativeBinomial, Poisson
from tests.engines.distribution.runs import METHODS, codes, run

COUNTS = {
    "poisson(1.5)": stats.poisson(1.5),
    "negative_binomial(mean = 1, overdispersion = 1.25)": stats.nbinom(4, 0.8),
    "binomial(n = 6, p = 0.9)": stats.binom(6, 0.9),
}


def convolved(counts, claims):
    law, total = defaultdict(float), {Fraction(0): 1.0}
    for number in range(30):
        following = defaultdict(float)
        for amount, chance in total.items():
            law[amount] += counts.pmf(number) * chance
            for claim, share in claims.items():
                following[amount + claim] += chance * share
        total = following
    return dict(sorted(law.items()))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("counts", COUNTS)
@pytest.mark.parametrize(("small", "large"), [("0.1", "0.3"), ("1000000", "10000000"), ("1234567.89", "7654321.07")])
def test_every_measure_of_a_discrete_total(method, counts, small, large):
    law = convolved(COUNTS[counts], {Fraction(small): 0.7, Fraction(large): 0.3})
    attachment, limit = 2 * Fraction(small), Fraction(large)
    result = run(f"aggregate {large} xs (2 * {small})", f"{counts} of discrete({small}: 70%, {large}: 30%)", method)
    chances, totals = np.array(list(law.values())), np.array([float(x) for x in law])
    paid = np.array([float(min(max(x - attachment, 0), limit)) for x in law])
    ceded, subject = result["ceded"], result["subject"]
    assert ceded.mean == pytest.approx(paid @ chances, rel=1e-9)
    assert ceded.sd == pytest.approx(np.sqrt((paid - paid @ chances) ** 2 @ chances), rel=1e-8)
    assert ceded.attach_probability == pytest.approx(chances[paid > 0].sum(), rel=1e-9)
    assert ceded.exhaust_probability == pytest.approx(chances[paid == float(limit)].sum(), rel=1e-9)
    var = totals[np.searchsorted(np.cumsum(chances), 0.99)]
    assert subject.var(0.99) == pytest.approx(var, rel=1e-15) == subject.aep(100)
    assert subject.tvar(0.99) == pytest.approx(var + 100 * np.maximum(totals - var, 0) @ chances, rel=1e-9)
    assert subject.cte(0.99) == pytest.approx(np.average(totals[totals > var], weights=chances[totals > var]), rel=1e-9)
    values, found = subject.distribution()
    assert values[found > 1e-9] == pytest.approx(totals[chances > 1e-9], rel=1e-15)
    assert found[found > 1e-9] == pytest.approx(chances[chances > 1e-9], abs=1e-10)
    assert codes(result) <= {"unstable-recursion"}


def test_var_and_aep_part_where_the_probability_is_met_exactly():
    subject = run("share 100%", "fixed(n = 1) of discrete(1M: 90%, 10M: 10%)")["subject"]
    assert (subject.var(0.9), subject.aep(10), subject.aep(1)) == (1e6, 10e6, 1e6)
    assert (subject.tvar(0.8), subject.cte(0.8), subject.cte(0.95)) == pytest.approx((5.5e6, 10e6, 10e6))


def test_a_payoff_that_falls_and_rises():
    """The cedant's cost is 3 less a recovery of 0, 1 or 2, and less a bonus of 1.5 on none."""
    contract = "contract c = aggregate xs 0 premium 3 no claims bonus 50%"
    result = run(contract, "binomial(n = 2, p = 0.5) of discrete(1: 100%)")
    cost = result["c.net_cost"]
    assert np.array(cost.distribution()) == pytest.approx(np.array([[1, 1.5, 2], [0.25, 0.25, 0.5]]))
    assert (cost.var(0.25), cost.var(0.3), cost.aep(2), cost.tvar(0.25)) == pytest.approx((1, 1.5, 2, 11 / 6))


@pytest.mark.parametrize("solve", [recursed, lambda streams, buckets: transformed(streams, 0, buckets)])
def test_both_solvers_on_a_lattice_longer_than_a_block(solve):
    claims = np.random.default_rng(1).dirichlet(np.ones(300))
    laws = [(Poisson(2), stats.poisson(2)), (NegativeBinomial(0.5, 3), stats.nbinom(0.5, 0.25))]
    laws.append((Binomial(3, 0.7), stats.binom(3, 0.7)))
    powers, total = [np.eye(1, 1000)[0]], np.eye(1, 1000)[0]
    for _ in range(40):
        powers.append(np.convolve(powers[-1], claims)[:1000])
    for _, known in laws:
        total = np.convolve(total, known.pmf(range(41)) @ np.array(powers))[:1000]
    tail = np.cumsum(claims[::-1])[::-1][1:]
    assert solve([Lattice(counts, tail) for counts, _ in laws], 1000) == pytest.approx(1 - np.cumsum(total), abs=1e-10)


# Each has no claim with the chance 0.4, one with 0.375 and two with 0.225. The binomial's odds of one to two are 5 to 3.
UP_TO_TWO = [
    "discrete(0: 40%, 1: 37.5%, 2: 22.5%)",
    "zero_modified(discrete(0: 20%, 1: 50%, 2: 30%), p0 = 40%)",
    "zero_modified(binomial(n = 2, p = 6 / 11), p0 = 40%)",
]


@pytest.mark.parametrize("counts", UP_TO_TWO)
def test_a_layer_that_half_the_claims_miss_on_amounts_that_fit_no_grid(counts):
    sizes = "discrete(1: 50%, 1234567.89: 25%, 7654321.07: 25%)"
    paid = run("occurrence xs 1", f"{counts} of {sizes}")["ceded"]
    # Two large claims have the chance 0.225 / 16, and a large one with a middling one twice that.
    assert paid.var(0.99) == pytest.approx(2 * 7654320.07, rel=1e-12)
    assert paid.var(0.97) == pytest.approx(7654320.07 + 1234566.89, rel=1e-12)
    assert paid.attach_probability == pytest.approx(0.375 / 2 + 0.225 * 3 / 4)


@pytest.mark.parametrize("counts", UP_TO_TWO)
def test_one_claim_at_the_limit_is_an_atom_of_the_total(counts):
    contracts = "contract a = aggregate 2 on occurrence 2 contract b = aggregate xs 2 on occurrence 2"
    result = run(contracts, f"{counts} of exponential(mean = 1)")
    # One claim reaches 2 with the chance exp(-2), and the sum of two with three times that.
    assert result["a"].exhaust_probability == pytest.approx((0.375 + 0.225 * 3) * np.exp(-2), rel=1e-5)
    assert result["b"].attach_probability == pytest.approx(0.225 * 3 * np.exp(-2), rel=1e-5)
