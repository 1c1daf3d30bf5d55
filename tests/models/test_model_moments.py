import math
import pickle

import numpy as np
import pytest

from helios_dsl.diagnostics import HeliosError
from helios_dsl.losses.event_table import EventTable
from helios_dsl.losses.origin import Origin
from helios_dsl.models.model import LossModel
from tests.models.wording import compiled, model

ORIGIN = Origin("elt.csv", "line", 2)


@pytest.mark.parametrize(
    ("text", "mean", "variance", "third"),
    [
        # A compound Poisson's cumulants are the rate times the claim's moments: 2, 6 and 24.
        ("poisson(10) of gamma(shape = 2, scale = 1)", 20, 60, 240),
        ("poisson(4) of gamma(shape = 2, scale = 1) + poisson(6) of gamma(shape = 2, scale = 1)", 20, 60, 240),
        # Four exponentials are a gamma.
        ("fixed(n = 4) of exponential(mean = 3)", 12, 36, 216),
        # A geometric number of exponentials is 0 or, with the chance 1/2, an exponential of mean 2: moments 1, 4, 24.
        ("negative_binomial(r = 1, p = 0.5) of exponential(mean = 1)", 1, 3, 14),
        ("binomial(n = 10, p = 0.2) of discrete(5: 100%)", 10, 40, 120),
    ],
)
def test_moments_of_the_total(text, mean, variance, third):
    found = pickle.loads(pickle.dumps(model(text)))
    assert (found.mean, found.variance, found.sd) == pytest.approx((mean, variance, variance**0.5))
    assert found.skewness == pytest.approx(third / variance**1.5)


@pytest.mark.parametrize(("shape", "infinite"), [(1, 3), (1.5, 2), (2, 2), (3, 1), (3.5, 0)])
@pytest.mark.parametrize("counts", ["poisson(2)", "fixed(n = 2)"])
def test_infinite_moments_are_infinite(counts, shape, infinite):
    found = model(f"{counts} of pareto(shape = {shape}, minimum = 1)")
    moments = [found.mean, found.sd, found.skewness]
    assert moments[3 - infinite :] == [math.inf] * infinite
    assert all(map(math.isfinite, moments[: 3 - infinite]))


def test_a_source_with_no_claims_adds_nothing():
    found = model("poisson(0) of pareto(shape = 0.5, minimum = 1) + fixed(n = 2) of discrete(3: 100%)")
    assert (found.mean, found.sd, found.skewness) == (6, 0, 0)


FINITE, VARIANCE, BOTH = (False, False), (False, True), (True, True)
TAILS = (
    "poisson(1) of pareto(shape = 0.9, minimum = 1) with peril = quake, cession = 0%"
    " + poisson(1) of mixture(99%: exponential(mean = 1), 1%: lomax(shape = 1.5, scale = 1)) with peril = wind"
    " + poisson(1) of lognormal(mu = 0, sigma = 3) with peril = fire"
)


@pytest.mark.parametrize(
    ("cover", "expected"),
    [
        ("subject", BOTH),
        ("occurrence 10 xs 5", FINITE),
        ("aggregate xs 5", BOTH),
        ("share 50% where peril = wind", VARIANCE),
        ("share 50% where peril not in (WIND, quake)", FINITE),
        ("share 50% where loss < 100", FINITE),
        ("share 50% where loss > 100", BOTH),
        ("share column cession where peril = quake", FINITE),
        ("occurrence xs 5 with aal 100", FINITE),
        ("occurrence xs 5 with at least 2 risks", FINITE),
        ("franchise 5 pays 1", FINITE),
        ("net of top", FINITE),
        ("allocated net of top", FINITE),
        ("net of half", BOTH),
        ("net of summer", BOTH),
        ("net of summer, winter", FINITE),
        ("from occurrence 3", BOTH),
        # The second largest claim has twice the tail index, 1.8, and the third 2.7.
        ("(subject - (largest 1 occurrence))", VARIANCE),
        ("(subject - (largest 2 occurrences))", FINITE),
        # Both must be huge: the indexes add, to 1.8 and to 2.4.
        ("lesser of ((aggregate xs 0 on summer), (aggregate xs 0 on winter))", VARIANCE),
        ("lesser of ((aggregate xs 0 where peril = quake), (aggregate xs 0 where peril = wind))", FINITE),
    ],
)
def test_a_term_is_as_heavy_as_what_it_lets_through(cover, expected):
    compilation = compiled(f"""
        cover top = occurrence xs 5
        cover half = share 50% on top
        cover summer = occurrence xs 5 during Apr 1 to Sep 30
        cover winter = occurrence xs 5 during Oct 1 to Mar 31
        cover asked = {cover}""")
    assert not compilation.errors
    assert model(TAILS).infinite_moments(compilation.treaty.covers["asked"].term) == expected


def events(**columns):
    return EventTable(**{"rate": [0.5, 0.25], "mean": [10, 20], **columns}, origin=ORIGIN)


def test_betas_match_each_events_mean_and_sd():
    table = events(sd=[10, 0], exposure=[40, np.nan])
    # A mean of 1/4 and a variance of 1/16 belong to Beta(1/2, 3/2).
    assert (table.betas.alpha[0], table.betas.beta[0]) == pytest.approx((0.5, 1.5))
    assert table.betas.uncertain.tolist() == [True, False]
    found = LossModel.from_events(table)
    assert (found.mean, found.variance, found.notes) == (pytest.approx(10), pytest.approx(0.5 * 200 + 0.25 * 400), ())


def test_an_impossible_sd_is_capped_and_noted():
    table = events(sd=[50, 5], exposure=[50, 20])
    assert table.betas.sd == pytest.approx([20, 0], rel=1e-6)
    (found,) = table.notes
    assert found.code == "capped-sd"
    assert "line 2 of elt.csv" in found.message and "2 events" in found.message


def test_sds_with_no_exposure_get_a_warning():
    table = events(sd=[5, 5])
    assert table.betas is None
    assert [(each.code, each.severity) for each in LossModel.from_events(table).notes] == [("no-exposure", "warning")]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"rate": [1, -1]}, "the rate at line 3 of elt.csv is -1"),
        ({"mean": [np.nan, 1]}, "the mean loss at line 2 of elt.csv is missing"),
        ({"sd": [1, np.inf]}, "the standard deviation at line 3 of elt.csv is inf"),
        ({"sd": [1, 1], "exposure": [30, np.nan]}, "the exposure at line 3 of elt.csv is missing"),
        ({"sd": [1, 1], "exposure": [30, 15]}, "line 3 of elt.csv is 20.00, above its exposure"),
    ],
)
def test_a_bad_event_names_its_row(columns, message):
    with pytest.raises(HeliosError, match=message):
        events(**columns)
