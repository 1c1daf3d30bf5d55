import numpy as np
import pytest
from click.testing import CliRunner

import helios_dsl as helios
from helios_dsl.cli import helios as command

EVENTS = "event,rate,mean,sd,exposure,region\n1,2,20,10,200,north\n2,0.5,90,0,400,south\n"
TREATY = """
period 2027-06-01 to 2028-05-31
model book =
    poisson(2) of lognormal(mu = 3, sigma = 1) with peril = wind, tsi = 5M
  + negative_binomial(mean = 3, overdispersion = 2) of gamma(mean = 10, sd = 8) with peril = "fire, large"
  + event_table("events.csv") with peril = quake
contract a = occurrence 30 xs 10 with 1 reinstatement at 100% pro rata as to time premium 5
contract b = first 2 occurrences on net of a where peril in ("fire, large", wind) during Sep 1 to Mar 15
contract c = share 10% where tsi = 5M or region = north
"""
RARE = "poisson(0.01) of exponential(mean = 5) with peril = fire, index = 7"


def simulate(*arguments):
    return CliRunner().invoke(command, ["simulate", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def treaty(tmp_path):
    (tmp_path / "events.csv").write_text(EVENTS)
    (tmp_path / "treaty.helios").write_text(TREATY)
    return tmp_path / "treaty.helios"


@pytest.mark.parametrize("name", ["years.csv", "years.parquet"])
def test_the_table_gives_the_figures_of_the_simulation(treaty, name):
    out = treaty.with_name(name)
    assert simulate(treaty, "--trials", "33k", "--seed", 5, "--out", out).exit_code == 0
    program = helios.load(treaty)
    read, drawn = program.run(helios.read_losses(out)), program.run(method="simulate", trials=33_000, seed=5, threads=2)
    for output in ("subject", "a", "b", "c", "a.reinstatement_premium"):
        assert drawn[output].mean > 0
        np.testing.assert_allclose(read[output].values, drawn[output].values, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("name", ["rare.csv", "rare.parquet"])
@pytest.mark.parametrize("trials", [3, 1000])
def test_empty_trials_at_the_end_are_kept(tmp_path, name, trials):
    result = simulate("--model", RARE, "--trials", trials, "--out", tmp_path / name)
    assert "loss of 0" in result.stderr
    program = helios.compile("franchise 5 pays 1 on event column index")
    read = program.run(helios.read_losses(tmp_path / name))["ceded"].values
    drawn = program.run(helios.model(RARE), method="simulate", trials=trials)["ceded"].values
    assert read.tolist() == drawn.tolist() and read[-1] == 0


def test_a_failed_simulation_leaves_the_old_file(tmp_path):
    out = tmp_path / "years.csv"
    out.write_text("old")
    result = simulate("--model", "poisson(9) of pareto(shape = 0.001, minimum = 1)", "--trials", 9, "--out", out)
    assert (result.exit_code, out.read_text(), list(tmp_path.iterdir())) == (1, "old", [out])


def test_an_infinite_moment_is_announced(tmp_path):
    result = simulate(
        "--model", "poisson(1) of lomax(shape = 2, scale = 1)", "--trials", 9, "--out", tmp_path / "a.csv"
    )
    assert "warning: the model's variance is infinite" in result.stderr


def test_an_event_table_holds_no_risks_and_a_year_table_is_no_event_table(treaty):
    risk = helios.compile("risk 5 xs 1")
    assert risk.run(helios.model("fixed(n = 2) of discrete(4: 100%)"), method="simulate", trials=3)["ceded"].mean == 6
    with pytest.raises(helios.HeliosError, match="total"):
        risk.run(helios.read_losses(treaty.with_name("events.csv")), method="simulate", trials=3)
    treaty.with_name("events.csv").write_text("trial,loss\n1,5\n")
    with pytest.raises(helios.HeliosError, match=r"treaty\.helios:6:5: error\[not-an-event-table\]"):
        helios.load(treaty).run(method="simulate", trials=3)


def test_the_public_event_table_has_its_published_moments(shared):
    model = helios.model(f'event_table("{shared}/losses/eltr/example_elt.csv")')
    assert (model.mean, model.sd) == pytest.approx((470, 831.20), abs=0.005)
    subject = helios.compile("aggregate xs 0").run(model, method="simulate", trials=200_000)["subject"]
    assert subject.mean == pytest.approx(470, abs=4 * subject.standard_error)
    assert subject.sd == pytest.approx(831.20, rel=0.03)


def test_late_trials_are_not_read_back_as_calendar_years_and_a_signed_label_still_matches(tmp_path):
    model, out = 'poisson(0.001) of discrete(1M: 100%) with s = "-A"', tmp_path / "rare.csv"
    assert simulate("--model", model, "--trials", 2000, "--seed", 8, "--out", out).exit_code == 0
    result = helios.compile('share 100% where s = "-A"').run(helios.read_losses(out))
    assert (result.trials, result["ceded"].mean) == (2000, 500)
    assert result["ceded"].values.argmax() > 1700
