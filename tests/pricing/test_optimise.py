"""Optimal retentions. For a stop-loss at a loading t, d + premium is least where P(loss > d) = 1 / (1 + t)."""

import math
from pathlib import Path

import pytest

import helios_dsl as helios

STOP_LOSS = "let d = 100 aggregate xs d"
EXPONENTIAL = "fixed(n = 1) of exponential(mean = 1000)"
BEST = 1000 * math.log(1.2)
VAR = 1000 * math.log(10)


def optimise(minimise, vary="0..2000", *, contract=STOP_LOSS, model=EXPONENTIAL, price="expected(20%)", **options):
    vary = vary if isinstance(vary, dict) else {"d": vary}
    losses = helios.model(model) if isinstance(model, str) else model
    return helios.optimise(
        helios.compile(contract), losses, vary=vary, price=price, minimise=minimise, **options
    ).to_dict()


@pytest.mark.parametrize("objective", ["var(90%)", "tvar(90%)", "cte(90%)"])
def test_an_exponential_loss(objective):
    study = optimise(objective)
    assert study["best"]["d"] == pytest.approx(BEST, rel=1e-4)
    assert study["objective"] == pytest.approx(BEST + 1000, rel=1e-6)
    assert study["saving"] == pytest.approx(VAR - BEST - (1000 if objective == "var(90%)" else 0), rel=1e-5)
    assert (study["buy_nothing"], study["at_end"], study["flat"], study["notes"]) == (False, {}, {}, [])
    assert len(study["points"]) == 42
    assert study["best_point"] in study["points"]


def test_a_pareto_loss_in_a_range_far_too_wide():
    study = optimise("var(90%)", (0, 1e7), model="fixed(n = 1) of lomax(shape = 3, scale = 2000)")
    assert study["best"]["d"] == pytest.approx(2000 * (1.2 ** (1 / 3) - 1), rel=1e-4)


def test_total_cost_of_risk():
    # With s = P(loss > d), the slope is -0.2 s + 10% of (1 - s), which is 0 at s = 1/3.
    study, best = optimise("total_cost(rate = 10%, level = 99%)"), 1000 * math.log(3)
    assert study["best"]["d"] == pytest.approx(best, rel=1e-4)
    assert study["objective"] == pytest.approx(400 + 2000 / 3 + 0.1 * (best - 2000 / 3), rel=1e-6)


def test_buying_nothing_may_be_better():
    study = optimise("var(90%)", "0..5000", price="expected(270%)")
    assert study["best"]["d"] == pytest.approx(1000 * math.log(3.7), rel=1e-4)
    assert study["buy_nothing"]
    assert study["nothing"]["objective"] == pytest.approx(VAR)


def test_the_end_of_a_range_is_pointed_out():
    study = optimise("var(90%)", "500..2000")
    assert (study["best"], study["at_end"]) == ({"d": 500}, {"d": "low"})
    assert "low end" in study["notes"][0]


@pytest.mark.parametrize(
    ("limits", "best"),
    [
        ("premium <= 600", 1000 * math.log(2)),
        ("net_cost <= 100", 1000 * math.log(2)),
        ("net_var(99%) <= 123", 123),
        ("premium <= d", 635.5640),
        # No point of the first grid meets both.
        (["premium <= 600", "net_tvar(99%) <= 695"], 1000 * math.log(2)),
    ],
)
def test_constraints(limits, best):
    study = optimise("var(90%)", subject_to=limits)
    assert study["best"]["d"] == pytest.approx(best, rel=1e-4)
    assert study["best_point"]["feasible"]
    assert not all(point["feasible"] for point in study["points"])


@pytest.mark.parametrize(("limits", "best"), [([], BEST), (["premium <= 500"], -1000 * math.log(500 / 1200 + 0.1))])
def test_the_best_layer_ends_at_var(limits, best):
    contract, vary = "let d = 1 let l = 1 aggregate l xs d", {"d": (0, 2000), "l": (100, 4000)}
    study = optimise("var(90%)", vary, contract=contract, subject_to=limits)
    assert study["best"] == pytest.approx({"d": best, "l": VAR - best}, rel=1e-3)


def test_only_listed_values_are_tried():
    assert optimise("var(90%)", [0, 150, 400])["best"] == {"d": 150}
    assert optimise("var(90%)", "0..1000:100")["best"] == {"d": 200}


def test_retained_cost_counts_reinstatement_premium():
    # In the worst year 200 is lost, and the premium of 100 / 1.75 is paid twice.
    contract = "let part = 50% share part on occurrence 100 with 1 reinstatement at 100%"
    model = helios.Losses.from_arrays(trial=[2, 3, 4, 4], loss=[100] * 4, trials=4)
    study = optimise("var(90%)", {"part": "0..100%"}, contract=contract, model=model, price="expected(0%)")
    assert (study["best"], study["objective"]) == ({"part": 1}, pytest.approx(200 / 1.75))


def test_noise_is_a_wide_band_on_few_trials_and_a_narrow_one_on_many():
    few = optimise("tvar(90%)", "0..500", method="simulate", trials=200)
    low, high = few["flat"]["d"]
    assert low <= few["best"]["d"] <= high
    assert any("sampling noise" in text for text in few["notes"])
    many = optimise("tvar(90%)", method="simulate", trials=20_000)
    assert many["best"]["d"] == pytest.approx(BEST, rel=0.05)
    assert many["flat"] == {}


def test_cte_is_not_moved_by_rounding_at_the_retention():
    # The net is 0.1 in nine years, give or take rounding, and 10 in the tenth.
    losses = helios.Losses.from_arrays(trial=range(1, 11), loss=[0.2 + 0.7 * k for k in range(9)] + [110])
    study = optimise("cte(50%)", [0.1], contract="let d = 1 aggregate 100 xs d premium 1", model=losses, price=None)
    assert study["objective"] == pytest.approx(11)


def test_a_joint_law_is_simulated_unless_a_method_is_named():
    problem = {
        "contract": "let d = 1 contract a = aggregate 500 on occurrence xs d contract b = aggregate 50 on occurrence 40",
        "model": "poisson(2) of exponential(mean = 300)",
    }
    study = optimise("var(90%)", [100, 200], **problem, trials=500)
    assert (study["method"], study["trials"]) == ("simulate", 500)
    assert "joint distribution" in study["notes"][0]
    with pytest.raises(helios.HeliosError, match="joint distribution"):
        optimise("var(90%)", [100, 200], **problem, method="fft")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"subject_to": "premium <= 1"}, "infeasible"),
        ({"subject_to": "premium >= 1"}, "not a constraint"),
        ({"subject_to": "cat.premium <= 1"}, "bad-option"),
        ({"subject_to": "premum <= 1"}, "did you mean `premium`"),
        ({"price": None}, "no premium"),
        ({"model": "fixed(n = 1) of lomax(shape = 0.9, scale = 1)"}, "infinite"),
        ({"contract": "let d = 1 model m = poisson(d) of exponential(mean = 1) share 5%", "model": None}, "loss model"),
        ({"sed": 1}, "did you mean `seed`"),
    ],
)
def test_refusals(options, said):
    with pytest.raises(helios.HeliosError, match=said):
        optimise("var(90%)", [1, 2], **options)


def test_the_best_value_has_no_idle_digits():
    assert optimise("var(90%)")["best"] == {"d": 182.32}


def test_a_curve_that_levels_off_at_an_end_is_best_there():
    # The objective is 1500 + d^3 / 6M near 0.
    study = optimise("var(99%)", "0..5000", price="standard_deviation(0.5)")
    assert (study["best"], study["at_end"]) == ({"d": 0}, {"d": "low"})
    assert "can go no further" in study["notes"][0]


@pytest.mark.parametrize(("top", "said"), [("100%", "can go no further"), ("50%", "may lie beyond it")])
def test_only_a_range_that_can_be_widened_is_said_to_hide_a_better_value(top, said):
    study = optimise("tvar(90%)", f"0%..{top}", contract="let d = 10% share d")
    assert said in study["notes"][0]


@pytest.mark.parametrize(("limits", "best"), [([], BEST), (["premium <= 500"], -1000 * math.log(500 / 1200 + 0.1))])
def test_ranges_may_overlap(limits, best):
    contract, vary = "let d = 1 let u = 2 aggregate (u - d) xs d", {"d": (0, 4000), "u": (0, 4000)}
    study = optimise("var(90%)", vary, contract=contract, subject_to=limits)
    assert study["best"] == pytest.approx({"d": best, "u": VAR}, rel=1e-3)
    assert "left out" in study["notes"][0]


def test_only_the_limit_that_is_really_missed_is_blamed():
    with pytest.raises(helios.HeliosError, match=r"d = 700, breaks `premium <= 500`(?! and)"):
        optimise("var(90%)", "0..5000", subject_to=["premium <= 500", "net_var(99%) <= 700"])


def test_a_limit_beyond_the_trials_gets_a_warning():
    study = optimise("var(90%)", [100, 200], method="simulate", trials=100, subject_to="net_var(99.5%) <= 500")
    (doubt,) = (text for text in study["notes"] if "very few years" in text)
    assert "net_var(99.5%)" in doubt


def test_a_count_needs_a_step():
    problem = {"contract": "let d = 1 occurrence 5 with d free reinstatements"}
    with pytest.raises(helios.HeliosError, match="give its range a step"):
        optimise("var(90%)", "0..3", **problem)


def test_the_command(shell):
    arguments = "optimize", "-e", STOP_LOSS, "--losses", "years.csv", "--vary", "d=0..80", "--price", "expected(50%)"
    arguments += "--minimise", "tvar(75%)"
    # Each unit of retention saves 1.5 x 3/4 of premium up to 10, and 1.5 x 1/2 after it.
    study = shell.json(*arguments, "--by", "peril")
    assert (study["best"], study["objective"]) == ({"d": 10}, 10 + 1.5 * 22.5)
    assert sum(study["by"]["results"]["ceded"]["mean"].values()) == pytest.approx(22.5)
    # Four trials do not bound the tail, so it has two digits.
    assert "objective 44 80" in " ".join(shell(*arguments).stdout.split())
    best = [line for line in shell(*arguments, "--format", "csv").stdout.splitlines() if line.endswith("True,True")]
    assert [line.split(",")[0] for line in best] == ["10.0"]


def test_the_search_follows_a_budget_past_its_first_hollow():
    losses = helios.read_losses(Path(__file__).parents[2] / "contracts" / "programme-losses.csv")
    problem = {"contract": "let r = 10M let l = 30M occurrence l xs r", "model": losses, "price": "expected(50%)"}
    study = optimise("var(95%)", {"r": "5M..60M", "l": "10M..150M"}, **problem, subject_to="premium <= 10M")
    # By brute force: limits 250k apart, each with 40 retentions from the least that the budget allows.
    assert study["objective"] <= 99_961_584
    assert study["best_point"]["premium"] <= 10_000_001
    assert any("a better one may lie between" in text for text in study["notes"])


def test_equal_objectives_are_not_put_down_to_noise():
    losses = helios.Losses.from_arrays(trial=range(1, 11), loss=range(1, 11))
    notes = " ".join(optimise("var(50%)", [20, 30], model=losses)["notes"])
    assert "the same as the best" in notes
    assert "noise" not in notes


def test_the_tables_add_up_to_the_objective(shell):
    text = "let d = 10 occurrence 20 xs d with 1 reinstatement at 100% premium 8"
    flags = "--losses", "years.csv", "--vary", "d=10", "--subject-to", "net_tvar(50%) <= 99"
    shown = " ".join(shell("optimise", "-e", text, *flags, "--minimise", "var(75%)").stdout.split())
    # The third year keeps 20 and pays half the premium again.
    for row in ("premium 8.00", "net TVaR 50% 35 ", "net VaR 75% 20 ", "retained VaR 75% 24 ", "objective 32 "):
        assert row in shown
    assert "99.5%" not in shown


def test_a_thinned_curve_says_so(shell):
    flags = "--losses", "years.csv", "--vary", "d=0..80", "--price", "expected(50%)", "--minimise", "tvar(75%)"
    assert "(12 of 41 structures; --format json has all)" in shell("optimise", "-e", STOP_LOSS, *flags).stdout
