"""A cash flow counts by its two parties, whoever they are. Here an additional premium is given each pair in turn."""

import pytest

from helios_dsl.terms.flows import FLOWS

# On the four years of `shell` the mean recovery is 17.5, so the flow's is 7.
CONTRACT = "let d = 10 contract a = aggregate 50 xs d premium 30 additional premium 40% of recovery"
OPTIONS = "-e", CONTRACT, "--losses", "years.csv", "--trials", 4


@pytest.mark.parametrize(
    ("parties", "net_cost", "reinsurer_result", "technical_premium"),
    [
        (("cedant", "reinsurer"), 19.5, 19.5, 10.5 / 0.7),
        (("reinsurer", "cedant"), 5.5, 5.5, 24.5 / 0.7),
        (("cedant", "broker"), 19.5, 12.5, 17.5 / 0.7),
        (("broker", "cedant"), 5.5, 12.5, 17.5 / 0.7),
        (("broker", "reinsurer"), 12.5, 19.5, 10.5 / 0.7),
        # The wording's own brokerage takes the place of the principle's.
        (("reinsurer", "broker"), 12.5, 5.5, 24.5),
    ],
)
def test_accounts_prices_and_sweeps(shell, monkeypatch, parties, net_cost, reinsurer_result, technical_premium):
    monkeypatch.setitem(FLOWS, "additional_premium", parties)
    found = shell.json("run", *OPTIONS, "--price", "expected(loading = 0%, brokerage = 30%)")["results"]
    assert found["a"]["net_cost"] == pytest.approx(net_cost)
    assert found["a"]["reinsurer_result"] == pytest.approx(reinsurer_result)
    assert found["a"]["technical_premium"] == pytest.approx(technical_premium)
    assert found["ceded"]["technical_net_cost"] == pytest.approx(net_cost - 30 + technical_premium)
    assert shell.json("sweep", *OPTIONS, "--vary", "d=10,20")["points"][0]["net_cost"] == pytest.approx(net_cost)
