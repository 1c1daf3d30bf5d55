import pytest
from hypothesis import given, settings

import helios_dsl as helios
from helios_dsl.analysis.explain.english import plain_english
from helios_dsl.analysis.explain.tree import explain, tree_of
from helios_dsl.diagnostics import HeliosError
from tests.analysis.helpers import compiled
from tests.strategies import contract_files

HEADLINE = "aggregate 100M xs 200M on occurrence 50M xs 10M"


def test_the_headline_in_words():
    assert plain_english(compiled(HEADLINE), "ceded") == [
        "It starts from the subject losses.",
        "On each occurrence it pays up to 50M in excess of 10M.",
        "Then, of that: on the year's total it pays up to 100M in excess of 200M.",
        "It pays at most 50M for one occurrence, and 100M in a year.",
        "It pays nothing before the fifth occurrence.",
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("occurrence 30M xs 10M with reinstatements 1@0%, 2@50% premium 3M", "once free of charge, then twice at 50%"),
        ("occurrence 30M xs 10M premium 10% rol placed 50%", "The premium is 1.5M, a rate on line of 10%."),
        ("occurrence 5M part of 20M xs 10M", "takes 25% of a layer"),
        ("risk 4M xs 1M per site with aad 2M", "The cedant keeps the first 2M"),
        (
            "share 5% where a = x or b > 2 during Jun 1 to Nov 30",
            "(a is x or b is above 2) and the date is from 1 June",
        ),
        ("share 5% where not (a = 1 or b = 2) and c = 3", "where (a is not 1 and b is not 2) and c is 3."),
        ("share 5% where not (a > 1 and not b = 2)", "where a is not above 1 or b is 2."),
        ("share 5% where a not in (x, y) and b in (x, y)", "where (a is neither x nor y) and (b is x or y)."),
        ("aggregate xs 45M", "it pays everything in excess of 45M."),
        ("surplus 4 lines of 1M by tiv", "up to 4 lines in excess of a retained line of 1M."),
        ("risk 4M xs 1M", "It has no limit for one occurrence or for the year."),
        ("occurrence 4M xs 1M", "It pays at most 4M for one occurrence, with no limit for the year."),
        ("share 50% where peril = wind on share 10%", "only where peril is wind"),
        ("occurrence 10 xs 10 - occurrence 5 xs 10", "It pays part 1 less part 2."),
        ("from occurrence 22", "nothing before the 22nd occurrence"),
        ("aggregate 1 xs 9 on first occurrence on occurrence 5", "It can never pay anything."),
        ("share 50% premium 100 loss corridor 80% to 90%", "between loss ratios of 80% and 90%"),
    ],
)
def test_each_term_and_clause_is_told(text, words):
    assert words in " ".join(plain_english(compiled(text), "ceded"))


@pytest.mark.parametrize(
    ("taken", "left", "words"),
    [
        # Each has a limit that the bounds do not find: 15M for an occurrence, and 10M for the year.
        ("occurrence xs 10M with aad 5M where p = w", "net of a where p = w", "whether there is a limit for one occ"),
        ("from occurrence 2 on occurrence 10M", "(occurrence 10M - a)", "whether there is a limit for the year"),
    ],
)
def test_a_limit_that_is_not_found_is_not_said_to_be_absent(taken, left, words):
    assert words in " ".join(plain_english(compiled(f"contract a = {taken}\ncontract c = {left}"), "c"))


def test_the_tree_says_what_each_input_is_for():
    treaty = compiled("contract q = share 5%\ncontract c = risk 4M with occurrence limit 9M on net of q").treaty
    assert [branch.text for branch in tree_of(treaty, "c")] == [
        *("shared back out pro rata", "up to 9M", "total for each occurrence", "up to 4M (step 1)"),
        *("an error if negative", "what is left of", "the subject losses", "less: q"),
        "in proportion to: the same as step 1 above",
    ]


def test_an_unknown_name_is_an_error():
    with pytest.raises(HeliosError, match="did you mean `ceded`"):
        plain_english(compiled(HEADLINE), "cede")


def test_the_tree_shows_each_change_of_resolution():
    assert [branch[:4] for branch in tree_of(compiled(HEADLINE).treaty, "ceded")] == [
        (0, "100M xs 200M", "trial", None),
        (1, "total for each trial", "trial", "occurrence"),
        (2, "50M xs 10M", "occurrence", None),
        (3, "total for each occurrence", "occurrence", "risk"),
        (4, "the subject losses", "risk", None),
    ]


def test_a_contract_is_named_only_where_it_is_read():
    treaty = compiled("contract a = share 10%\ncontract b = share 10%\ncontract c = share 50% on net of b").treaty
    assert [branch.text for branch in tree_of(treaty, "b")] == ["10% of it", "the subject losses"]
    assert tree_of(treaty, "c")[-1].text == "less: b"


def test_shared_and_deep_trees_are_written_once():
    # Each `with aal` reads the term under it twice, so written out in full this would have 2 ** 60 lines.
    lines = explain(compiled(" on ".join(f"risk {100 + n} with aal 500" for n in range(60)))).splitlines()
    assert len(lines) < 600
    assert max(map(len, lines)) < 200
    assert all(any(f" up to {100 + n} (step " in line for line in lines) for n in range(60))


@settings(max_examples=50)
@given(contract_files())
def test_any_file_can_be_explained(text):
    compilation = compiled(text)
    told = explain(compilation)
    assert all(f"contract {name}\n" in told for name in compilation.treaty.contracts)


def test_the_options_of_a_part_are_said_to_be_for_the_whole_layer():
    text = helios.compile("occurrence 5M part of 20M xs 10M with aad 4M and aal 40M").explain()
    assert "the first 4M of 100% of the layer" in text and "100% of the layer is capped at 40M" in text


def test_brackets_and_a_premium_read_plainly():
    text = "contract a = occurrence 5 with 1 reinstatement at 100% premium 4M contract b = a.reinstatement_premium"
    told = helios.compile(f"{text} contract c = share 50% on (subject - (a + a))").explain()
    assert "times 4M" in told
    assert "Part 2 pays what a pays plus what a pays." in told
