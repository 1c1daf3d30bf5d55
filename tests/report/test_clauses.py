"""The tower, the chart of a trial and the page, under expenses, index and hours clauses and several years."""

import numpy as np
import pytest

import helios_dsl as helios
from helios_dsl import charts
from helios_dsl.program import compilation_of
from helios_dsl.report.stacks import stacks_of, terms_of
from tests.report.pages import words_of, write

TWO_YEARS = "period 2027-01-01 to 2028-12-31\n"


def heights(axes):
    """The top of each bar."""
    return sorted(round(float(top), 9) for bars in axes.collections for _, (_, top) in bars.get_segments())


def test_layers_share_a_column_only_if_their_figures_mean_the_same():
    wording = """
        contract a = occurrence 4 xs 1 with term limit 9 and aal 6 for (peril = flood) expenses column alae pro rata in addition
        contract b = occurrence 5 xs 5 expenses excluded
        contract c = occurrence 5 xs 10 expenses column alae included
        contract d = occurrence 5 xs 15 with index column wages base 100 expenses excluded
        contract e = occurrence 5 xs 20 with 72 hours divisible expenses excluded
        contract f = aggregate 5 xs 25 for the term expenses excluded
        contract g = risk column cap xs 1 expenses excluded"""
    stacks = stacks_of(compilation_of(helios.compile(TWO_YEARS + wording)).treaty)
    assert [(each.heading, [(x.name, *terms_of(x)) for x in each.blocks]) for each in stacks] == [
        ("Each occurrence", [("a", "term limit 9", "annual sublimit 6", "expenses in addition"), ("b",)]),
        ("Each occurrence", [("c",)]),
        ("Each occurrence, indexed", [("d", "indexed by wages")]),
        ("Each occurrence", [("e", "72 hours divisible")]),
        ("The term's total", [("f",)]),
    ]
    assert stacks[1].reads == "on the losses with their expenses"


def test_a_layer_is_drawn_against_what_its_figures_apply_to():
    wording = "contract a = occurrence 4 xs 1 with index column wages base 100 and aal 6 expenses column alae pro rata in addition"
    losses = helios.Losses.from_arrays(trial=[1, 1], loss=[6, 20], columns={"alae": [3, 2], "wages": [200, 200]})
    subject, layer, recovery = charts.year(helios.compile(wording).run(losses)).axes
    assert (heights(subject), heights(layer), heights(recovery)) == ([9, 31], [3, 10], [2, 6])
    assert " annual limit 6" in words_of(recovery)
    # It pays 4 and 8 of the losses, and 2 and 0.8 of the expenses.
    assert subject.lines[-1].get_ydata()[-1] == pytest.approx(16.2)


def test_an_annual_aggregate_starts_afresh_in_each_year_of_the_chart():
    wording = TWO_YEARS + "contract a = aggregate 5 xs 6\ncontract t = aggregate 1 xs 12 for the term"
    result = helios.compile(wording).run(helios.Losses.from_arrays(trial=[1, 1, 2], loss=[4, 5, 7]))
    subject, annual, term = charts.year(result).axes
    assert (heights(annual), heights(term)) == ([4, 7, 9], [4, 9, 16])
    times, net = subject.lines[-1].get_data()
    assert (list(times), list(net)) == ([0, 0.25, 0.75, 1.5, 2], [0, 4, 6, 12, 11])


def test_a_long_term_is_added_up_within_its_years():
    losses = helios.Losses.from_arrays(trial=np.repeat(np.arange(1, 8), 10), loss=np.ones(70))
    figure = charts.year(helios.compile("period 2027-01-01 to 2033-12-31\naggregate 5 xs 6").run(losses))
    areas = [each.get_paths()[0].get_extents() for each in figure.axes[1].collections]
    assert [(area.x0, area.x1, area.y1) for area in areas] == [(x, x + 1, 10) for x in range(7)]


def test_the_page_says_that_its_figures_are_for_the_term(tmp_path):
    wording = TWO_YEARS + "contract a = aggregate 5 xs 6 swing premium 100% of recovery minimum 1 maximum 4"
    losses = helios.Losses.from_arrays(trial=[1, 1, 2, 4], loss=[4, 5, 7, 20])
    page = write(tmp_path / "page.html", wording, losses)
    assert "Losses over the term of 2 years" in page[""] and "Premium for the term 4.5" in page[""]
    assert "One term: trial 2" in page["year"]
    assert "return period, terms" in page.labels
    assert ["a", "1.5", "3.0"] in page.rows
