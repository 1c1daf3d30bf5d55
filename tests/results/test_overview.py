"""The first screen of a run, and the keys behind it. The losses are invented, and the figures are by hand."""

import math
from pathlib import Path

import pytest

import helios_dsl as helios
from helios_dsl import charts
from helios_dsl.results import trial_cache
from helios_dsl.results.precision import FigureWriter
from tests.command import call, call_json

CAT = "contract cat = occurrence 30 xs 10 with 1 reinstatement at 100% premium 12 brokerage 10%\n"
STOP = "contract stop = aggregate 20 xs 25 on net of cat premium 2\n"
# By trial, cat pays 30 + 20, 18, 20, 5 and 0; it leaves 20 + 10, 10, 10, 10 and 4; and stop pays 5 in the first.
LOSSES = "trial,sequence,loss\n1,1,50\n1,2,30\n2,1,28\n3,1,30\n4,1,15\n5,1,4\n"
TABLE = ("--losses", "losses.csv", "--trials", 10, "--return-periods", "5,10,50")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "losses.csv").write_text(LOSSES)
    monkeypatch.chdir(tmp_path)


def lines(*arguments):
    return [" ".join(line.split()) for line in call("run", *arguments).stdout.splitlines()]


def test_how_often_a_contract_attaches_pays_a_limit_and_loses():
    results = call_json("run", "-e", CAT + STOP, *TABLE)["results"]
    keys = "attach_return_period", "full_limit_probability", "full_limit_return_period", "reinsurer_loss_probability"
    # The reinsurer keeps 10.8 and 0.4 of each recovery, so a recovery of 18 breaks even and is no loss.
    assert [results["cat"][key] for key in keys] == [2.5, 0.1, 10, 0.2]
    assert [results["stop"][key] for key in keys] == [10, 0, None, 0.1]
    bare = call_json("run", "-e", "share 50%", *TABLE)["results"]["ceded"]
    assert [bare[key] for key in keys] == [2, None, None, None]


def test_the_chances_of_an_exact_run():
    text = "occurrence 10 xs 10 with 2 free reinstatements premium 25"
    cat = call_json("run", "-e", text, "--model", "poisson(1) of discrete(20: 100%)")["results"]["ceded"]
    assert cat["full_limit_return_period"] == pytest.approx(1 / (1 - math.exp(-1)))
    assert cat["reinsurer_loss_probability"] == pytest.approx(1 - 2.5 * math.exp(-1))
    assert "simulated" not in cat


def test_an_exact_run_gives_no_chance_that_it_would_have_to_simulate():
    text = "(occurrence 10 with aal 20) + (occurrence 5 xs 10 with aal 5) premium 12"
    result = helios.compile(text).run(helios.model("poisson(1) of exponential(mean = 9)"), trials=500)
    assert result["ceded.reinsurer_result"]._chance("<", 0) is None
    assert not [note for note in result.notes if "simulated" in note]


def test_the_summary_takes_one_pass(monkeypatch):
    passes, run_pass = [], trial_cache.run_pass
    monkeypatch.setattr(trial_cache, "run_pass", lambda *given: passes.append(1) or run_pass(*given))
    cat = "contract cat = occurrence 30 xs 10 with aal 60 premium 12 profit commission 10% brokerage 10%\n"
    call("run", "-e", cat + STOP, *TABLE, "--full")
    assert len(passes) == 1


def test_the_first_screen():
    assert lines("-e", CAT + STOP, *TABLE) == [
        "Losses a year, from a loss table, 10 trials",
        "pays std error premium net cost attaches full limit reinsurer loses",
        "cat 9.3 5.1 12 5.6 1 in 2.5 1 in 10 20%",
        "stop 0.5 0.5 2 1.5 1 in 10 not seen 10%",
        "ceded 9.8 5.6 14 7.1 1 in 2.5 - -",
        "",
        "Gross against net",
        "mean 1 in 5 1 in 10",
        "subject year's total (AEP) 16 30 80",
        "net year's total (AEP) 5.9 10 25",
        "subject largest occurrence (OEP) 30 50",
        "net before stop largest occurrence (OEP) 10 20",
        "",
        "--full adds every measure of each contract, and its cash flows.",
    ]


def test_a_protection_is_marked_and_left_out_of_what_is_ceded():
    # It repays 0.4 of each of cat's first 30 a year: 12 + 7.2 + 8 + 2 in ten years.
    shown = lines("-e", CAT + "contract rpp = cat.reinstatement_premium premium 4", *TABLE)
    assert shown[0].endswith("(* repays premium, so counts in net cost but not in ceded losses)")
    assert [[line.split()[n] for n in (0, 1, 3, 4)] for line in shown[2:5]] == [
        ["cat", "9.3", "12", "5.6"],
        ["rpp", "*2.9", "4", "1.1"],
        ["ceded", "9.3", "16", "6.7"],
    ]


@pytest.mark.parametrize(
    ("figures", "shown"),
    [
        ([(10.4e6, 570e3), (11.0e6, 1e6), (21.4e6, 1.6e6)], ["10M", "11M", "21M"]),
        ([(-1.8e6, 3e6), (0.2e6, 0.5e6), (-1.6e6, 3.4e6)], ["-1.8M", "200k", "-1.6M"]),
        ([(23e3, 380e3), (5.58e6, 1e6), (5.603e6, 1e6)], ["20k", "5.6M", "about 5.6M"]),
        # Neither a small figure nor a sure one is rounded away.
        ([(1.7e6, 150e3), (28.1e6, 2e6), (29.8e6, 2.1e6)], ["1.7M", "28M", "about 30M"]),
        ([(10.4e6, 20e3), (11.0e6, 1e6), (21.4e6, 1e6)], ["10.4M", "11M", "about 21M"]),
        ([(12e6, None), (2.25e6, None), (14.25e6, None)], ["12M", "2.25M", "14.25M"]),
    ],
)
def test_a_column_adds_up_or_its_total_says_about(figures, shown):
    *parts, total = [{"mean": mean, "standard_error": error} for mean, error in figures]
    write = FigureWriter({"trials": 200, "results": {"subject": {"mean": 5e7}}}, is_brief=True)
    assert write.addends(parts, total, "mean") == shown


def test_full_gives_the_rest_and_nothing_beyond_the_data():
    shown = lines("-e", CAT + STOP, *TABLE, "--levels", "80%,99%", "--full")
    assert {"Gross against net", "Cash flows, mean for a year", "Accounts", "Prices", "VaR 80% TVaR 80%"} < set(shown)
    assert "mean 1 in 5 1 in 10 VaR 80% TVaR 80%" in shown and "net before stop 10 20" in shown
    assert not [line for line in shown if "99%" in line]
    summary = call_json("run", "-e", CAT, *TABLE, "--levels", "80%,99%")
    assert (summary["levels_beyond_data"], summary["results"]["net"]["var"]["0.99"]) == (["0.99"], 30)


def test_only_a_net_with_annual_and_finer_covers_has_an_oep_before_them():
    net = call_json("run", "-e", CAT + STOP, *TABLE)["results"]["net"]
    assert net["oep"] == {"5": None, "10": None, "50": None}
    assert net["before_annual_covers"]["covers"] == ["stop"]
    assert net["before_annual_covers"]["oep"] == {"5": 10, "10": 20, "50": None}
    for text in (CAT, "aggregate 20 xs 25"):
        assert "before_annual_covers" not in call_json("run", "-e", text, *TABLE)["results"]["net"]


def test_the_chart_draws_the_net_before_annual_covers():
    chart = charts.exceedance(helios.compile(CAT + STOP).run(helios.read_losses("losses.csv", trials=10)))
    [dashed] = [line for line in chart.axes[1].lines if line.get_linestyle() == "--"]
    assert max(dashed.get_ydata()) == 20
    assert "net before stop (OEP)" in [text.get_text() for legend in chart.legends for text in legend.get_texts()]


def test_programmes_stand_side_by_side():
    shown = lines("-e", CAT + STOP + "programme lean = cat programme safe = cat, stop", *TABLE)
    assert shown[shown.index("What each programme costs, and what it leaves (* before annual covers)") + 1] == (
        "buying nothing lean safe"
    )
    assert {"quoted premium 0 12 14", "net AEP, 1 in 10 80 30 25", "net OEP, 1 in 10 50 20 *20"} < set(shown)


@pytest.mark.parametrize("claims", ["date,loss\n2020-03-01,25\n2021-05-01,15\n", "year,loss\n2020,25\n2021,15\n"])
def test_a_claims_list_leads_with_its_years(tmp_path, claims):
    (tmp_path / "claims.csv").write_text(claims)
    shown = lines("-e", "occurrence 30 xs 10", "--losses", "claims.csv")
    assert shown[:3] == ["Year by year", "subject ceded net", "2020 25.00 15.00 10.00"]
    assert not [line for line in shown if "1 in 10" in line]


@pytest.mark.parametrize(("flags", "is_noted"), [((), False), (("--full",), True), (("--levels", "99%"), True)])
def test_no_note_speaks_of_a_measure_that_was_not_asked_for(flags, is_noted):
    assert ("VaR and TVaR" in call("run", "-e", CAT, *TABLE, *flags).stderr) == is_noted


def test_shares_by_a_column_have_no_residue_and_the_digits_of_their_whole():
    library = Path(__file__).parents[2] / "contracts"
    given = library / "programme.helios", "--losses", library / "programme-losses.csv", "--by", "peril"
    # In the stop-loss's two worst years, the covers before it leave nothing of any earthquake.
    assert call_json("run", *given)["by"]["results"]["stop"]["tvar"]["0.99"]["earthquake"] == 0
    (Path.cwd() / "losses.csv").write_text("trial,peril,loss\n1,wind,4123456\n2,fire,1234567\n")
    shown = lines("-e", "share 100%", "--losses", "losses.csv", "--by", "peril", "--levels", "50%")
    assert {"wind 2,100,000 2,100,000 0", "all 2,700,000 2,700,000 0", "wind 100% 100% -"} < set(shown)


@pytest.mark.parametrize(
    ("result", "brief", "full"),
    [
        ({"mean": 52_181_215.0, "standard_error": 2_843_990.0}, "52M", "52,000,000"),
        ({"mean": 52_181_215.0, "standard_error": 28_439.0}, "52.18M", "52,180,000"),
        ({"mean": 52_181_215.0, "standard_error": None}, "52.18M", "52,181,215"),
        ({"mean": 52_181_215.0, "standard_error": "infinite"}, "52M", "52,000,000"),
        ({"mean": -22_649.0, "standard_error": 381_862.0}, "-20k", "-20,000"),
        ({"mean": 27.6e6, "standard_error": 3e6, "max_recovery": 27.7e6}, "27.6M", "27,600,000"),
        ({"mean": 27.25e6, "standard_error": 3e6, "max_recovery": 27.25e6}, "27.25M", "27,250,000"),
    ],
)
def test_an_amount_has_the_digits_that_its_error_allows(result, brief, full):
    summary = {"trials": 200, "results": {"subject": {"mean": 5e7}}}
    assert [FigureWriter(summary, is_brief=each).amount(result, "mean") for each in (True, False)] == [brief, full]


@pytest.mark.parametrize(("chance", "text"), [(0.4937, "49%"), (0.995, "99.5%"), (1.0, "100%"), (0.085, "8.5%")])
def test_a_chance_has_the_digits_that_its_error_allows(chance, text):
    write = FigureWriter({"trials": 200, "results": {"subject": {"mean": 1.0}}})
    assert write.ratio({"attach_probability": chance}, "attach_probability") == text


@pytest.mark.parametrize(
    ("command", "own"), [("run", "--law"), ("sweep", "--out"), ("optimise", "--minimise"), ("explain", "--plan")]
)
def test_help_puts_a_commands_own_options_first(command, own):
    options = call(command, "--help").stdout.partition("Options:")[2]
    assert options.index(f"  {own}") < options.index("  --losses") < options.index("  --sheet")
