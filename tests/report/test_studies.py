import math

import pytest
from click.testing import CliRunner
from matplotlib.text import Text

import helios_dsl as helios
from helios_dsl import charts, cli
from tests.report.pages import Page, words_of

WORDING = "let retention = 10 let part = 100% share part on occurrence xs retention"
LOADED = "expected(loading = 50%)"


@pytest.fixture
def losses():
    return helios.Losses.from_arrays(trial=[1, 2, 3, 4], loss=[10, 20, 30, 40])


def drawn(figure):
    """Each line's points, by its label in the key."""
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    return {
        label: line.get_xydata().round(6).tolist() for label, line in zip(labels, figure.axes[0].lines, strict=True)
    }


def test_the_cost_curve_of_a_sweep(losses):
    results = helios.compile(WORDING).sweep(losses, retention=[30, 10, 20])
    assert drawn(charts.cost_curve(results, LOADED)) == {
        "premium": [[10, 22.5], [20, 11.25], [30, 3.75]],
        "expected recovery": [[10, 15], [20, 7.5], [30, 2.5]],
        "net cost": [[10, 7.5], [20, 3.75], [30, 1.25]],
    }


def test_an_unlimited_value_is_on_the_frontier_but_not_on_the_curve(losses):
    results = helios.compile("let limit = 5 occurrence limit xs 10").sweep(losses, limit=[5, 10, "unlimited"])
    assert "limit (unlimited is not drawn)" in words_of(charts.cost_curve(results, LOADED))
    assert "limit unlimited" in words_of(charts.frontier(results, LOADED))


def test_the_frontier_leaves_out_what_is_beaten(losses):
    results = helios.compile(WORDING).sweep(losses, retention=[0, 20], part=["50%", "100%"])
    assert drawn(charts.frontier(results, LOADED)) == {
        "the frontier": [[0, 12.5], [20, 3.75], [30, 1.875]],
        "beaten on both": [[20, 6.25]],
        "buying nothing": [[40, 0]],
    }
    assert list(drawn(charts.cost_curve(results, LOADED))) == ["part 50%", "part 100%"]


def test_with_no_premium_the_charts_do_not_claim_a_cost(losses):
    results = helios.compile(WORDING).sweep(losses, retention=[10, 20])
    assert list(drawn(charts.cost_curve(results))) == ["expected recovery"]
    assert "Expected recovery against net TVaR at 99.5%" in words_of(charts.frontier(results))


def test_an_infinite_tvar_gives_way_to_var():
    program = helios.compile("let limit = 1 occurrence limit xs 1 premium 1")
    results = program.sweep(helios.model("poisson(1) of pareto(shape = 0.9, minimum = 1)"), limit=[1, 2])
    assert "Net cost against net VaR at 99.5%" in words_of(charts.frontier(results))


def test_an_optimum_shows_its_best_and_its_constraints(losses):
    best = helios.optimise(
        helios.compile(WORDING),
        losses,
        vary={"retention": [10, 20, 30]},
        minimise="var(99%)",
        price=LOADED,
        subject_to="premium <= 12",
    )
    lines = drawn(charts.frontier(best))
    assert (lines["best"], lines["breaks a constraint"]) == ([[20, 3.75]], [[10, 7.5]])
    figure = charts.cost_curve(best)
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[10, 32.5], [20, 31.25], [30, 33.75]]
    assert {"best: retention 20", "buying nothing"} <= set(words_of(figure))


def test_the_command_line_writes_a_study_with_its_prices(tmp_path):
    table, report = tmp_path / "losses.csv", tmp_path / "report.html"
    table.write_text("trial,peril,loss\n1,wind,10\n2,wind,20\n3,hail,30\n4,wind,40\n")
    flags = ["--losses", str(table), "--price", LOADED, "--by", "peril", "--report", str(report)]
    done = CliRunner().invoke(cli.helios, ["sweep", "-e", WORDING, "--vary", "retention=10..30:10", *flags])
    assert done.exit_code == 0, done.output
    page = Page(report.read_text(encoding="utf-8"))
    assert "3 structures, varying retention, priced by expected(loading = 50%)" in page["study"]
    assert "is for retention = 10" in page["study"]
    # It is 22.5, and four trials leave no digit after the point.
    assert "Technical premium 22 " in page[""]
    assert ["hail", "7.5", "5.0", "2.50"] in page.rows
    assert "helios sweep" in page["inputs"]


def test_no_frontier_is_drawn_across_different_losses():
    program = helios.compile("let f = 1 occurrence 100 xs 100 model m = poisson(f) of lomax(shape = 3, scale = 100)")
    assert list(drawn(charts.frontier(program.sweep(f=[3, 2]), LOADED))) == ["each on its own losses"]


def test_the_frontier_draws_the_points_that_are_finite():
    program = helios.compile("let limit = 1 occurrence limit xs 0")
    results = program.sweep(
        helios.model("poisson(1) of lomax(shape = 0.9, scale = 10)"), limit=[100, 1000, "unlimited"]
    )
    figure = charts.frontier(results, LOADED)
    assert len(drawn(figure)["the frontier"]) == 2
    assert "1 with no finite figure not drawn" in figure.axes[0].get_xlabel()


def test_a_label_is_tied_to_its_point_and_covers_no_other(losses):
    figure = charts.frontier(helios.compile(WORDING).sweep(losses, retention=range(0, 40, 3)), LOADED)
    figure.draw_without_rendering()
    axes = figure.axes[0]
    marks = axes.transData.transform(axes.lines[0].get_xydata())
    assert len(axes.texts) > 2
    for label in axes.texts:
        # The net TVaR is the retention.
        assert label.get_text() == f"retention {label.xy[0]:g}"
        assert label.arrow_patch is not None
        assert not Text.get_window_extent(label).count_contains(marks)


def best_limit(losses, limits):
    program = helios.compile("let limit = 5 occurrence limit xs 10")
    return helios.optimise(program, losses, vary={"limit": limits}, price="expected(0%)", minimise="tvar(75%)")


def test_a_best_value_that_is_unlimited_is_not_drawn_at_0(losses):
    figure = charts.cost_curve(best_limit(losses, [5, 10, "unlimited"]))
    assert "best: limit unlimited" in words_of(figure)
    assert math.isnan(figure.axes[0].lines[-1].get_xydata()[0, 0])
    assert figure.axes[0].get_xlim()[0] > 0


def test_a_flat_band_that_reaches_unlimited_stops_at_the_last_value_drawn(losses):
    # No loss is more than 30 above the attachment.
    found = best_limit(losses, [1, 40, 50, "unlimited"])
    assert found.to_dict()["flat"] == {"limit": [40, "unlimited"]}
    assert charts.cost_curve(found).axes[0].patches[0].get_bbox().intervalx.tolist() == [40, 50]
