"""`require *.figure`, and the figures `placed` and `rate_on_line`."""

import pytest

import helios_dsl as helios

FILE = """contract quota = share 20% premium 9M
contract low = occurrence 10M xs 10M with 1 free reinstatement on net of quota premium 4.5M placed 80%
contract high = share 50% on occurrence 30M xs 20M on net of quota premium 5M
"""


def errors(text):
    return [each for each in helios.check(text) if each.severity == "error"]


@pytest.mark.parametrize(
    ("rule", "lines"),
    [
        # 4.5M on 10M is 45%, and 5M on half of 30M is a third. The quota share has no rate on line.
        ("*.rate_on_line <= 45%", []),
        ("*.rate_on_line <= 40%", [2]),
        ("*.rate_on_line <= 33%", [2, 3]),
        ("*.placed = 100%", [2]),
        ("*.premium >= 4M", [2]),
        ("*.max_recovery < unlimited", [1, 3]),
        ("*.max_recovery < unlimited where basis = occurrence", [3]),
        ("*.max_recovery < unlimited where basis = share", [1]),
        ("*.max_recovery < unlimited where name not in (quota, high)", []),
        ("*.max_occurrence_recovery <= 10M where not (basis = share or name = low)", [3]),
        ("low.rate_on_line = 45%", []),
        ("high.rate_on_line = 33.33%", []),
        ("high.rate_on_line = about 33%", []),
        ("high.rate_on_line = 33.3%", [4]),
        ("low.placed = 80.1%", [4]),
    ],
)
def test_a_rule_fails_at_each_contract_that_breaks_it(rule, lines):
    assert [(each.code, each.line) for each in errors(f"{FILE}require {rule}")] == [
        ("requirement-failed", line) for line in lines
    ]


def test_a_failure_gives_both_figures_and_points_to_the_rule():
    [failure] = errors(f"{FILE}require *.rate_on_line <= 40%")
    assert failure.message == "`low.rate_on_line` is 45%, but should be at most 40%"
    assert [(span.line, label) for span, label in failure.related] == [(4, "the rule")]


@pytest.mark.parametrize(
    ("cover", "basis"),
    [
        ("scale 110% on share 30%", "share"),
        ("share 30% on net of other", "share"),
        ("share 30% on other", "share"),
        ("share 30% on layer", "risk"),
        ("aggregate 9M on layer", "aggregate"),
        ("running aggregate 9M on layer", "running"),
        ("first 2 occurrences on occurrence 9M", "first"),
        ("share 50% on (franchise 1M + layer)", "franchise"),
        ("surplus 4 lines of 1M by sum_insured", "surplus"),
    ],
)
def test_the_basis_is_the_first_word_of_the_leftmost_term_that_is_no_share(cover, basis):
    text = f"cover layer = risk 1M xs 1M contract other = occurrence 9M contract c = {cover} placed 50%\n"
    assert len(errors(f"{text}require *.placed = 100% where basis = {basis}")) == 1
    assert not errors(f"{text}require *.placed = 100% where basis != {basis}")


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("require *.rate_online <= 40%", "bad-rule"),
        ("require * <= 4M", "bad-rule"),
        ("require *.placed = 100% where basis = ocurrence", "bad-rule"),
        ("require *.placed = 100% where peril = wind", "bad-rule"),
        ("require *.placed = 100% where name > 3", "bad-rule"),
        ("require low.placed = 80% where basis = risk", "bad-rule"),
        ('example "x" losses 1M expect *.placed = 100%', "bad-rule"),
        ("require *.rate_on_line <= 40", "wrong-unit"),
        ("require *.premium <= 40%", "wrong-unit"),
        ("require quota.rate_on_line <= 40%", "unclear-rate-on-line"),
        ("require ceded.placed = 100%", "wrong-kind"),
    ],
)
def test_a_rule_that_could_check_nothing_is_an_error(line, code):
    assert [each.code for each in errors(FILE + line)] == [code]


def test_an_example_can_expect_the_ratios():
    assert not errors(f'{FILE}example "x" losses 1M expect low.placed = 80% expect low.rate_on_line = 45%')
