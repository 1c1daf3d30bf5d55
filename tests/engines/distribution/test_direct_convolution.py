"""`--method convolution`."""

import pytest

from helios_dsl import HeliosError
from tests.engines.distribution.runs import run


def test_two_claims_by_hand():
    """Each of two is 0, 1 or 3, with the chances 0.5, 0.3 and 0.2."""
    result = run("aggregate xs 2", "binomial(n = 2, p = 50%) of discrete(1: 60%, 3: 40%)", "convolution")
    amounts, chances = result["subject"].distribution()
    assert result.method == "convolution"
    assert amounts.tolist() == [0, 1, 2, 3, 4, 6]
    assert chances == pytest.approx([0.25, 0.3, 0.09, 0.2, 0.12, 0.04], abs=1e-13)
    assert result["ceded"].mean == pytest.approx(0.2 + 2 * 0.12 + 4 * 0.04, abs=1e-13)


@pytest.mark.parametrize(
    "model",
    [
        "poisson(3) of exponential(mean = 10)",
        "negative_binomial(mean = 4, variance = 9) of discrete(2: 70%, 9: 30%) + fixed(n = 2) of discrete(5: 100%)",
        "poisson(150) of discrete(0.1: 50%, 0.3: 50%)",
    ],
)
def test_it_agrees_with_the_transform(model):
    direct, transformed = (run("aggregate 20 xs 30", model, method)["ceded"] for method in ("convolution", "fft"))
    assert (direct.mean, direct.sd) == pytest.approx((transformed.mean, transformed.sd), rel=1e-8)


def test_past_its_limit_it_refuses_and_offers_the_transform():
    with pytest.raises(HeliosError) as caught:
        _ = run("aggregate xs 101k", "poisson(100k) of exponential(mean = 1)", "convolution")["ceded"].mean
    [found] = caught.value.diagnostics
    assert "2,147,483,648 multiplications" in found.message
    assert "method='fft'" in found.hint
