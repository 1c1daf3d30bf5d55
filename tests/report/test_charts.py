import subprocess
import sys

import numpy as np
import pytest

import helios_dsl as helios
from helios_dsl import charts
from helios_dsl.report.canvas import HUES
from helios_dsl.report.text import clipped, parameter_text
from helios_dsl.report.year import ChartYear, telling_trial
from helios_dsl.text.money import short
from tests.report.pages import PERILS, words_of

table = helios.Losses.from_arrays


def run(text, losses, **options):
    return helios.compile(text).run(losses, **options)


def height(line, years):
    across, up = line.get_data()
    return up[np.searchsorted(across, years * (1 + 1e-9), side="right") - 1]


def bars(axes):
    return [(round(x, 2), low, high) for (x, low), (_, high) in axes.collections[0].get_segments()]


def levels(axes):
    return [line.get_ydata()[0] for line in axes.lines if line.get_linestyle() == "--"]


def test_curves_step_at_each_trial_and_stop_with_the_data():
    losses = table(trial=[1, 1, 2, 3, 4, 5, 6], loss=[40, 30, 60, 50, 20, 10, 5], trials=7)
    aep, oep = charts.exceedance(run("occurrence 20 xs 25", losses)).axes
    subject, ceded, net = aep.lines
    assert [height(subject, 7 / k) for k in range(1, 8)] == [70, 60, 50, 20, 10, 5, 0]
    assert [height(oep.lines[0], 7 / k) for k in range(1, 4)] == [60, 50, 40]
    assert (height(ceded, 7), height(net, 7), height(net, 3.5)) == (20, 50, 40)
    assert max(subject.get_xdata()) == 7


def test_curves_follow_weights():
    losses = table(trial=[1, 2, 3], loss=[1, 10, 100], weights=[0.9, 0.09, 0.01])
    subject = charts.exceedance(run("share 50%", losses)).axes[0].lines[0]
    assert [height(subject, years) for years in (5, 10, 99, 100)] == [1, 10, 10, 100]
    assert max(subject.get_xdata()) == 100


@pytest.mark.parametrize("method", ["fft", "panjer"])
def test_exact_curves_match_a_formula(method):
    model = helios.model("poisson(2) of exponential(mean = 10)")
    years, losses = charts.exceedance(run("occurrence 5 xs 5", model, method=method)).axes[1].lines[0].get_data()
    assert losses == pytest.approx(-10 * np.log(-np.log(1 - 1 / np.array(years)) / 2), rel=1e-3)


def test_a_curve_that_is_missing_or_simulated_says_so():
    text, model = "aggregate 20 xs 5 on occurrence 5 xs 5", helios.model("poisson(2) of exponential(mean = 10)")
    assert "No ceded or net: a term applies to the year's total" in words_of(charts.exceedance(run(text, model)))
    text = f"contract a = {text} contract b = aggregate 9 on occurrence xs 10"
    assert "net (AEP simulated)" in words_of(charts.exceedance(run(text, model, trials=1000)))
    assert "No ceded or net: not available" in words_of(charts.exceedance(run(text, model, method="fft")))


def test_a_million_trials_make_a_small_curve():
    losses = table(trial=np.arange(1, 1_000_001), loss=np.arange(1.0, 1_000_001))
    subject = charts.exceedance(run("share 50%", losses), "subject").axes[0].lines[0]
    assert len(subject.get_xdata()) < 300
    assert height(subject, 200) == 995_001


def test_the_year_against_attachment_and_exhaustion():
    from matplotlib.colors import to_hex

    losses = table(
        trial=[1, 1, 1],
        date=["2027-03-01", "2026-09-01", "2026-06-01"],
        loss=[100, 30, 45],
        columns={"peril": ["quake", "Wind", "wind "]},
    )
    result = run("period 2026-06-01 to 2027-05-31 aggregate 60 xs 25 on occurrence 50 xs 10", losses)
    subject, occurrence, aggregate = charts.year(result).axes
    assert bars(subject) == [(0.02, 0, 45), (3.02, 45, 75), (9.02, 75, 175)]
    assert [to_hex(colour) for colour in subject.collections[0].get_colors()] == [HUES[1], HUES[1], HUES[0]]
    assert subject.get_xticklabels()[0].get_text() == "Jun"
    assert list(subject.lines[-1].get_ydata()) == [0, 45, 75, 175, 115]
    assert (sorted(bars(occurrence)), levels(occurrence)) == ([(0.02, 0, 45), (3.02, 0, 30), (9.02, 0, 100)], [10, 60])
    assert (bars(aggregate), levels(aggregate)) == ([(0.02, 0, 35), (3.02, 35, 55), (9.02, 55, 105)], [25, 85])


def test_a_risk_layer_is_held_against_risks_not_event_totals():
    losses = table(trial=[1, 1, 1], event=[1, 1, 2], loss=[6, 7, 3], columns={"peril": ["fire", "flood", "fire"]})
    figure = charts.year(run("risk 4 xs 2 with aal 20 placed 50%", losses))
    _, layer, recovery = figure.axes
    assert bars(layer) == [(1, 0, 7), (2, 0, 3)]
    assert (bars(recovery), levels(recovery)) == ([(1, 0, 4), (2, 4, 4.5)], [10])
    assert "(several perils)" in words_of(figure)


def test_thousands_of_occurrences_and_many_perils_keep_their_total():
    perils = [f"peril {n % 20}" for n in range(5000)]
    figure = charts.year(run("aggregate 9 xs 9", table(trial=[1] * 5000, loss=[2] * 5000, columns={"peril": perils})))
    areas = figure.axes[0].collections
    assert len(areas) == 8
    assert areas[-1].get_paths()[0].vertices[:, 1].max() == 10_000
    assert "13 other perils" in words_of(figure)


@pytest.mark.parametrize("trial", ["1", "150000", "300000"])
def test_a_simulated_year_is_the_one_that_was_run(trial):
    result = run(
        "occurrence 5 xs 5", helios.model("poisson(20) of exponential(mean = 10)"), method="simulate", trials=3e5
    )
    assert ChartYear(result, trial).losses.sum() == pytest.approx(result["subject"].values[int(trial) - 1])


def test_the_telling_trial():
    losses = table(trial=np.arange(1, 301), loss=np.arange(1.0, 301))
    assert telling_trial(run("share 50%", losses))[0] == "298"
    assert telling_trial(run("occurrence 5 xs 299", losses)) == ("300", "It has the largest ceded loss.")
    assert "Nothing is ceded" in telling_trial(run("occurrence 5 xs 400", losses))[1]
    assert telling_trial(run("share 50%", table(trial=[1, 2, 3], loss=[1, 2, 3], weights=[0.5, 0.5, 0])))[0] == "2"


def test_labels_stay_text_and_a_notebook_gets_a_picture():
    perils = [*PERILS[:3], "Буря"]
    figure = charts.year(run("share 50%", table(trial=[1] * 4, loss=[4, 3, 2, 1], columns={"peril": perils})))
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [*perils, "net"]
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("draw", "code"),
    [
        (lambda result: charts.year(result, 9), "unknown-trial"),
        (lambda result: charts.year(result, contracts=["cat"]), "unknown-name"),
        (lambda result: charts.exceedance(result, ["gross"]), "unknown-name"),
        (lambda result: charts.exceedance(result, []), "bad-option"),
        (lambda result: charts.tower(result), "bad-option"),
        (lambda result: charts.frontier(result), "bad-option"),
        (lambda result: charts.cost_curve([]), "bad-option"),
        (lambda result: charts.cost_curve(result.to_dict()), "bad-option"),
        (lambda _: charts.year(run("share 5%", helios.model("poisson(1) of exponential(mean = 1)"))), "no-trials"),
    ],
)
def test_wrong_arguments(draw, code):
    with pytest.raises(helios.HeliosError) as refusal:
        draw(run("share 50%", table(trial=[1, 2], loss=[1, 2])))
    assert refusal.value.diagnostics[0].code == code


def test_charts_load_matplotlib_late_and_pyplot_never():
    script = """
import sys
import helios_dsl as helios
from helios_dsl import charts
assert "matplotlib" not in sys.modules
charts.tower(helios.compile("occurrence 5M xs 5M"))._repr_png_()
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_short_labels():
    assert [short(each) for each in (0, -0.0, 0.25, 999_960, 72_154_000, -1.5e9)] == [
        "0",
        "0",
        "0.25",
        "1M",
        "72.15M",
        "-1.5bn",
    ]
    assert clipped("a_long_name_that_ends_in_17", 12) == "a_long_n…_17"
    assert [parameter_text(5_116_102.5, "money", digits) for digits in (4, 12)] == ["5.116M", "5,116,102.5"]


def test_thousands_are_not_given_to_many_decimals():
    assert [short(each, 5) for each in (1308.3, 12_345, 12_500)] == ["1,308.3", "12,345", "12.5k"]


@pytest.mark.parametrize("most", [8, 20, 30])
@pytest.mark.parametrize("form", ["property_catastrophe_{}_layer_japan_2026", "a" * 40 + "{}" + "b" * 40])
def test_long_names_stay_apart(most, form):
    names = [form.format(word) for word in ("first", "second", "third")]
    labels = [clipped(name, most, names) for name in names]
    assert len(set(labels)) == 3
    assert max(map(len, labels)) <= most


def test_charts_keep_the_word_that_tells_long_names_apart():
    names = [f"property_catastrophe_excess_of_loss_{word}_layer_for_japan_and_korea" for word in ("first", "second")]
    program = helios.compile(f"contract {names[0]} = occurrence 5 contract {names[1]} = occurrence 5 xs 5")
    result = program.run(helios.Losses.from_arrays(trial=[1, 2, 3], loss=[10, 20, 30]))
    for figure in (charts.tower(program), charts.exceedance(result, names), charts.year(result)):
        assert all(word in " ".join(words_of(figure)) for word in ("first", "second"))
