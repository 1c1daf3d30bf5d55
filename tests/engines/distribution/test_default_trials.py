"""With very many claims, a simulation that was given no trial count stays short, and says so."""

import pytest

from tests.engines.distribution.runs import run

TOWER = "contract a = occurrence 1 xs 8 with aal 2\ncontract b = occurrence 1 xs 9 with aal 2"


def claims(count):
    return f"poisson({count}) of exponential(mean = 1)"


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr("helios_dsl.results.default_trials._CLAIMS", 10**6)
    monkeypatch.setattr("helios_dsl.results.default_trials._SORTED_CLAIMS", 2 * 10**5)


def test_a_measure_that_would_rest_on_a_few_trials_is_left_out():
    result = run(TOWER, claims("1M"), "auto")
    assert (result["net"].sd, result["net"].var(0.5)) == (None, None)
    assert "only 100 trials" in result.notes[0]
    assert "trials=" in result.notes[0]


@pytest.mark.usefixtures("small_budget")
def test_a_short_simulation_gives_only_the_levels_that_it_can():
    result = run(TOWER, claims(900), "auto")
    net, same = result["net"], run(TOWER, claims(900), "simulate", trials=1000)
    assert net.sd == same["net"].sd
    # The cover is smaller than the sampling error, so only the difference that it makes is simulated.
    # It is read at the rank where the simulated subject is nearest to the exact one.
    subjects, nets = (sorted(same[name].values) for name in ("subject", "net"))
    for read in (lambda each: each.var(0.99), lambda each: each.aep(100)):
        exact = read(result["subject"])
        rank = min(range(1000), key=lambda rank: abs(subjects[rank] - exact))
        assert exact - read(net) == pytest.approx(subjects[rank] - nets[rank], abs=1e-9)
    assert (net.var(0.995), net.tvar(0.995), net.aep(200)) == (None, None, None)
    assert "simulated on 1,000 trials" in result.notes[1]
    assert all("trials=" in each for each in result.notes)


@pytest.mark.usefixtures("small_budget")
def test_a_given_count_is_kept():
    result = run(TOWER, claims(20_000), "auto", trials=200)
    assert result["net"].var(0.995) is not None
    assert "simulated on 200 trials" in result.notes[0]


@pytest.mark.usefixtures("small_budget")
@pytest.mark.parametrize("method", ["auto", "simulate"])
@pytest.mark.parametrize(
    ("term", "count", "trials", "said"),
    [("first", 2, 100_000, []), ("first", 300, 3000, ["note"]), ("largest", 300, 600, ["warning"])],
)
def test_a_whole_run_is_cut_short(method, term, count, trials, said):
    result = run(f"{term} 2 occurrences", claims(count), method)
    assert result.trials == trials
    assert [each.severity for each in result.diagnostics if each.code == "fewer-trials"] == said


@pytest.mark.usefixtures("small_budget")
def test_a_term_of_two_years_halves_the_trials():
    # A million claims are 5,000 terms of 200.
    assert run("period 2026-01-01 to 2027-12-31 share 10%", claims(100), "simulate").trials == 5000
