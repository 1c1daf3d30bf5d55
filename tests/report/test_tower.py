from fractions import Fraction
from itertools import combinations
from pathlib import Path

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import helios_dsl as helios
from helios_dsl import charts
from helios_dsl.program import compilation_of
from helios_dsl.report.stacks import inuring_steps, stacks_of
from tests.report.pages import words_of

CONTRACTS = Path(__file__).parents[2] / "contracts"


def columns(text):
    stacks = stacks_of(compilation_of(helios.compile(text)).treaty)
    return [(stack.heading, stack.reads, [(block.name, block.share) for block in stack.blocks]) for stack in stacks]


def test_layers_stack_only_on_the_same_loss():
    assert columns("""
        contract top = occurrence 20M xs 30M
        contract low = occurrence 20M xs 10M
        contract wind = occurrence 20M xs 50M where peril = wind
        contract later = occurrence 20M xs 50M on net of low
        contract year = aggregate 20M xs 50M
        contract member = aggregate xs 1M per member
    """) == [
        ("Each occurrence", "on the subject losses", [("low", 1), ("top", 1)]),
        ("Each occurrence", "on the subject losses, where peril is wind", [("wind", 1)]),
        ("The year's total", "on the subject losses", [("year", 1)]),
        ("Each member, in the year", "on the subject losses", [("member", 1)]),
        ("Each occurrence", "net of low", [("later", 1)]),
    ]


def test_layers_that_overlap_stand_side_by_side():
    found = columns("contract a = occurrence xs 10M contract b = occurrence 5M xs 20M contract c = occurrence 5M xs 5M")
    assert [[name for name, _ in blocks] for *_, blocks in found] == [["c", "a"], ["b"]]


def test_the_ceded_part_counts_part_of_later_shares_and_placement():
    [(*_, blocks)] = columns("share 50% on occurrence 5M part of 20M xs 10M placed 80%")
    assert blocks == [("ceded", Fraction(1, 10))]


def test_a_layer_that_feeds_another_is_not_shown_as_ceded():
    assert columns("cover inner = occurrence 50M xs 10M contract outer = aggregate 100M xs 200M on inner") == [
        ("Each occurrence", "on the subject losses", [("inner", None)]),
        ("The year's total", "on inner", [("outer", 1)]),
    ]


def test_inuring_steps():
    treaty = compilation_of(helios.load(CONTRACTS / "programme.helios")).treaty
    steps = [[contract.name for contract in step] for step in inuring_steps(treaty.contracts.values())]
    assert steps == [["quota", "first_surplus"], ["per_risk"], ["cat1", "cat2"], ["stop"]]


def test_a_tower_is_to_scale_or_says_that_it_is_not():
    figure = charts.tower(helios.compile("contract a = occurrence 30M xs 10M contract b = occurrence 60M xs 40M"))
    height = {text.get_text(): text.get_position()[1] for text in figure.axes[0].texts}
    assert (height["40M"] - height["0"]) / (height["100M"] - height["0"]) == pytest.approx(0.4)
    assert "not to scale" not in height
    thin = helios.compile("contract a = occurrence 1k xs 10M contract b = occurrence 1bn xs 40M")
    assert "not to scale" in words_of(charts.tower(thin))


def test_seventy_layers_are_all_named_and_no_labels_collide():
    layers = [
        f"contract layer{n} = occurrence {n}M xs {n * n}M with 2 free reinstatements placed 85%" for n in range(1, 61)
    ]
    layers += [f"contract a_rather_long_name_for_region_{n} = risk xs {n}M where region = R{n}" for n in range(10)]
    figure = charts.tower(helios.compile("\n".join(layers)))
    words = " ".join(words_of(figure))
    assert all(f"{n}M xs {n * n / 1000:g}bn" in words or f"{n}M xs {n * n}M" in words for n in range(1, 61))
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [text.get_window_extent(renderer).padded(-1) for text in figure.axes[0].texts]
    assert all(figure.bbox.contains(box.x0, box.y0) and figure.bbox.contains(box.x1, box.y1) for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


@pytest.mark.parametrize("text", ["occurrence unlimited", "occurrence 0 xs 5M", "occurrence 0", "risk 0.001 xs 1e15"])
def test_odd_layers_are_drawn(text):
    assert any(words.startswith("Each") for words in words_of(charts.tower(helios.compile(text))))


def test_no_layer_is_an_error_that_says_so():
    with pytest.raises(helios.HeliosError, match="no contract has a layer"):
        charts.tower(helios.compile("share 20%"))


def test_two_conditions_keep_their_grouping():
    [(_, reads, _)] = columns("occurrence 5 where a = x or b = y where c = z")
    assert reads == "on the subject losses, where (a is x or b is y) and c is z"
