"""Simulation, Panjer's recursion and the transform, held together on random contracts."""

import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import helios_dsl as helios

TRIALS = 20_000
TOTALS = ("ceded", "net")

counts = st.sampled_from(
    [
        "poisson(0.4)",
        "poisson(4)",
        "negative_binomial(mean = 3, overdispersion = 2.5)",
        "binomial(n = 5, p = 0.6)",
        "fixed(n = 1)",
        "fixed(n = 2)",
    ]
)
sizes = st.sampled_from(
    [
        "lognormal(mean = 10, cv = 1.5)",
        "gamma(shape = 0.7, scale = 15)",
        "weibull(shape = 1.5, scale = 12)",
        "pareto(shape = 5, minimum = 7)",
        "generalized_pareto(shape = -0.3, scale = 12, threshold = 1)",
        "discrete(2: 50%, 10: 30%, 25: 20%)",
        "discrete(3.1415927: 60%, 17.182818: 40%)",
        "mixture(80%: exponential(mean = 6), 20%: discrete(20: 100%))",
    ]
)
amounts = st.sampled_from([2, 5, 7.3, 10, 20, 25])


@st.composite
def models(draw):
    perils = ["fire", "wind"][: draw(st.integers(1, 2))]
    return " + ".join(f"{draw(counts)} of {draw(sizes)} with peril = {peril}" for peril in perils)


@st.composite
def contracts(draw):
    a, b, c, d = (draw(amounts) for _ in range(4))
    each = [
        "share 30%",
        f"franchise {a}",
        f"franchise over {a} pays {b}",
        f"risk {a} xs {b}",
        f"occurrence xs {a}",
        f"occurrence {a} xs {b} with 1 reinstatement at 100%",
        f"occurrence {a} with 2 reinstatements at 50% pro rata as to time",
        f"risk {a} xs {b} with aad {c} and aal {d}",
        f"share 60% with occurrence limit {a} and aal {2 * b}",
    ]
    yearly = ["", "", f"aggregate {c} xs {d} on ", f"aggregate xs {c} on ", f"running aggregate {c} xs {d} on "]
    starts = ["", "", " where peril = fire", " during Jun 1 to Nov 30", " on net of quota"]
    clauses = ["", "placed 85%", "no claims bonus 10%", "commission sliding 35% at 55% to 25% at 65%"]
    cover = "".join(draw(st.sampled_from(choices)) for choices in (yearly, each, starts))
    # Beside a premium that depends on time, a profit commission needs a joint law.
    clauses += ["loss corridor 80% to 120%", "" if "time" in cover else "profit commission 20% after 10% expenses"]
    quota = "contract quota = share 25% where peril = fire\n" if "quota" in cover else ""
    return f"{quota}contract c = {cover} premium 6 {draw(st.sampled_from(clauses))}"


def assert_near_in_probability(chance, sampled):
    assert abs(chance - sampled) <= 4.5 * math.sqrt(chance * (1 - chance) / TRIALS) + 4 / TRIALS


def assert_is_quantile(amount, chance, values, error=1e-6):
    """No more than `chance` of the trials are above it, and no fewer reach it."""
    slack, residue = 4.5 * math.sqrt(chance * (1 - chance) / TRIALS), error * (1 + abs(amount))
    assert np.mean(values > amount + residue) <= chance + slack
    assert np.mean(values >= amount - residue) >= chance - slack


def assert_methods_agree(contract, model):
    program, model = helios.compile(contract), helios.model(model)
    fft, panjer = (program.run(model, method=method) for method in ("fft", "panjer"))
    simulated = program.run(model, method="simulate", trials=TRIALS, seed=1)
    for name in fft:
        exact, recursed, sampled = fft[name], panjer[name], simulated[name]
        assert recursed.mean == pytest.approx(exact.mean, rel=1e-6, abs=1e-9), name
        error = max(sampled.standard_error, (exact.sd or 0) / math.sqrt(TRIALS))
        assert abs(exact.mean - sampled.mean) <= 4.5 * error + 1e-3, name
        if (attach := exact.attach_probability) is not None:
            assert_near_in_probability(attach, sampled.attach_probability)
        if (exhaust := exact.exhaust_probability) is not None:
            assert_near_in_probability(exhaust, sampled.exhaust_probability)
        if exact.sd is None or exact.var(0.9) is None:
            continue
        # A total may be of two yearly amounts, and the two-dimensional transform promises only 1e-3.
        assert_is_quantile(exact.var(0.9), 0.1, sampled.values, 1e-3 if name.startswith(TOTALS) else 1e-6)
        assert recursed.tvar(0.9) == pytest.approx(exact.tvar(0.9), rel=1e-4, abs=1e-9), name
        values, chances = exact.distribution()
        assert chances.sum() == pytest.approx(1)
        assert np.sum(values * chances) == pytest.approx(exact.mean, rel=1e-4, abs=1e-4 * exact.sd + 1e-9), name
        assert math.sqrt(np.sum((values - exact.mean) ** 2 * chances)) == pytest.approx(exact.sd, rel=1e-3, abs=1e-4), (
            name
        )
    if (largest := fft["c"].oep(5)) is not None:
        assert simulated["c"].oep(4.6) * (1 - 1e-6) <= largest <= simulated["c"].oep(5.4) * (1 + 1e-6)
    # The two-dimensional transform may own to an error in a total. No other figure may be in doubt.
    doubts = [each for each in fft.diagnostics if each.code in ("inexact", "coarse-grid", "short-grid")]
    assert all(each.code == "inexact" and any(f" of `{name}" in each.message for name in TOTALS) for each in doubts)


# Each example takes seconds, so a failing one is not shrunk.
@settings(max_examples=25, phases=[Phase.generate])
@given(contracts(), models())
def test_the_three_methods_agree(contract, model):
    assert_methods_agree(contract, model)
