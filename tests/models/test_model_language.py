import math

import pytest

from helios_dsl.diagnostics import HeliosError
from tests.models.wording import compiled

SIZE = "exponential(mean = 1)"


def source(text):
    return compiled().model(text).sources[0]


@pytest.mark.parametrize(
    ("text", "family", "parameters"),
    [
        ("poisson(10)", "poisson", {"mean": 10}),
        ("Poisson(Mean = 100k)", "poisson", {"mean": 100_000}),
        ("poisson(1 / 4)", "poisson", {"mean": 0.25}),
        ("negative_binomial(overdispersion = 2, mean = 40)", "negative_binomial", {"mean": 40, "overdispersion": 2}),
        ("negative_binomial(mean = 40, variance = 100)", "negative_binomial", {"mean": 40, "overdispersion": 2.5}),
        ("negative_binomial(r = 3, p = 25%)", "negative_binomial", {"mean": 9, "overdispersion": 4}),
        ("binomial(n = 100, p = 0.9)", "binomial", {"n": 100, "p": 0.9}),
        ("fixed(n = 1)", "fixed", {"n": 1}),
    ],
)
def test_counts_take_their_canonical_form(text, family, parameters):
    assert source(f"{text} of {SIZE}").counts[:2] == (family, parameters)


@pytest.mark.parametrize(
    ("text", "family", "parameters"),
    [
        ("lognormal(mu = -1.5, sigma = 2)", "lognormal", {"mu": -1.5, "sigma": 2}),
        ("lognormal(mean = 2, sd = 2)", "lognormal", {"mu": math.log(2) / 2, "sigma": math.sqrt(math.log(2))}),
        ("lognormal(mean = $2, cv = 100%)", "lognormal", {"mu": math.log(2) / 2, "sigma": math.sqrt(math.log(2))}),
        ("gamma(mean = 2000, sd = 1000)", "gamma", {"shape": 4, "scale": 500}),
        ("exponential(mean = 1k)", "gamma", {"shape": 1, "scale": 1000}),
        ("weibull(shape = 0.6, scale = 100k)", "weibull", {"shape": 0.6, "scale": 1e5}),
        ("pareto(shape = 1.5, minimum = 1M)", "pareto", {"shape": 1.5, "minimum": 1e6}),
        ("lomax(shape = 3, scale = 10)", "lomax", {"shape": 3, "scale": 10}),
        (
            "generalized_pareto(shape = -0.2, scale = 7, threshold = 0)",
            "generalized_pareto",
            {"shape": -0.2, "scale": 7, "threshold": 0},
        ),
    ],
)
def test_sizes_take_their_canonical_form(text, family, parameters):
    sizes = source(f"poisson(1) of {text}").sizes
    assert (sizes.family, sizes.parameters) == (family, pytest.approx(parameters))


def test_mixtures_nest_and_drop_parts_that_cannot_happen():
    sizes = source(f"poisson(1) of mixture(25%: {SIZE}, 75%: discrete(1M: 1 / 3, 5M: 0%, 10M: 2 / 3))").sizes
    assert [chance for chance, _ in sizes.parts] == [0.25, 0.75]
    points = [(chance, law.parameters["value"]) for chance, law in sizes.parts[1][1].parts]
    assert points == [(1 / 3, 1e6), (2 / 3, 1e7)]


def test_a_statement_reads_lets_attributes_and_paths_beside_its_file():
    text = f'let n = 4\nmodel m = poisson(n) of {SIZE} with peril = fire, tsi = 5M + event_table("elt.csv")'
    claims, events = compiled(text, "treaties/a.helios").treaty.models["m"].sources
    assert claims.counts.parameters == {"mean": 4}
    assert claims.attributes == {"peril": ("fire", None), "tsi": ("5M", 5_000_000)}
    assert events.file.path == "treaties/elt.csv"


@pytest.mark.parametrize(
    ("text", "code", "place", "hint"),
    [
        (f"poison(10) of {SIZE}", "unknown-distribution", "poison", "`poisson`"),
        ("poisson(1) of gpd(shape = 1)", "unknown-distribution", "gpd", "`generalized_pareto`"),
        ("poisson(1) of normal(mean = 1, sd = 1)", "unknown-distribution", "normal", "the claim sizes are"),
        (f"poisson(lambda = 1) of {SIZE}", "unknown-parameter", "lambda", "did you mean `mean`"),
        ("poisson(1) of lognormal(mu = 1, sigam = 1)", "unknown-parameter", "sigam", "did you mean `sigma`"),
        ("poisson(1) of lognormal(15.5, 1.5)", "unnamed-parameter", "15.5", "mu = ..., sigma = ..."),
        (f"fixed(1) of {SIZE}", "unnamed-parameter", "1", "fixed(n = ...)"),
        ("poisson(1) of pareto(shape = 2, scale = 1M)", "ambiguous-pareto", "scale", "lomax"),
        ("poisson(1) of gamma(shape = 2)", "missing-parameter", "gamma(shape = 2)", "scale"),
        ("poisson(1) of gamma(shape = 2, sd = 1)", "bad-parameter", "gamma(shape = 2, sd = 1)", "mean"),
        ("poisson(1) of gamma(sd = 2, sd = 1)", "repeated-clause", "sd = 1", "keep one"),
        (f"poisson(-1) of {SIZE}", "bad-parameter", "-1", "0 or more"),
        (f"poisson(unlimited) of {SIZE}", "bad-parameter", "unlimited", "0 or more"),
        (f"poisson($5) of {SIZE}", "wrong-unit", "$5", "claims in a year"),
        ("poisson(1) of exponential(mean = 5%)", "wrong-unit", "5%", "amount"),
        (f"binomial(n = 2.5, p = 0.5) of {SIZE}", "bad-parameter", "2.5", "whole"),
        (f"binomial(n = 2, p = 90) of {SIZE}", "bad-parameter", "90", "probability"),
        (f"negative_binomial(mean = 4, overdispersion = 0.5) of {SIZE}", "bad-parameter", "0.5", "binomial"),
        (f"negative_binomial(mean = 4, variance = 3) of {SIZE}", "bad-parameter", "3", "binomial"),
        (f"negative_binomial(r = 4, p = 0) of {SIZE}", "bad-parameter", "0", "above 0"),
        ("poisson(1) of lognormal(mu = 5M, sigma = 1)", "bad-parameter", "5M", "logarithm"),
        ("poisson(1) of lognormal(mu = 5, sigma = 0)", "bad-parameter", "0", "above 0"),
        ("poisson(1) of discrete(1: 70%, 2: 20%)", "bad-parameter", "discrete(1: 70%, 2: 20%)", "100%"),
        ("poisson(1) of discrete(70%: 1M, 30%: 2M)", "wrong-unit", "70%", "1M: 70%"),
        ("poisson(1) of discrete()", "bad-parameter", "discrete()", "1M: 70%"),
        ("poisson(1) of mixture(100%: poisson(2))", "bad-model", "poisson(2)", "lognormal"),
        ("poisson(1)", "bad-model", "poisson(1)", "of"),
        (f"{SIZE} of poisson(1)", "bad-model", SIZE, "comes first"),
        (f'event_table("a.csv") of {SIZE}', "bad-model", SIZE, "drop"),
        ("event_table(5)", "bad-parameter", "event_table(5)", "quotes"),
        (f"poisson(1) of {SIZE} with event = 3", "bad-attribute", "event = 3", "another name"),
    ],
)
def test_a_fault_is_reported_at_its_place(text, code, place, hint):
    with pytest.raises(HeliosError) as raised:
        source(text)
    (found,) = raised.value.diagnostics
    assert (found.code, found.span.text) == (code, place)
    assert hint in found.hint


@pytest.mark.parametrize(
    ("sizes", "fix"),
    [("mixture(50%:10,50%:20)", "`10, 50%`"), ("discrete(10:0.5,20:0.5)", "`0.5, 20`"), ("5", "`discrete(5: 100%)`")],
)
def test_a_slip_in_the_claim_sizes_is_told_its_fix(sizes, fix):
    with pytest.raises(HeliosError) as caught:
        source(f"poisson(2) of {sizes}")
    assert fix in caught.value.diagnostics[0].hint
