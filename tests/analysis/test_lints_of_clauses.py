"""Lints and checks under expenses, index and hours clauses, sublimits, swings and several years."""

import pytest

from helios_dsl.analysis.checking import lints
from tests.analysis.helpers import codes, compiled, findings

TERM = "period 2027-01-01 to 2029-12-31\n"
INCLUDED, ADDED = " expenses column alae included", " expenses column alae pro rata in addition"
LOW, HIGH, XL = "occurrence 10M xs 10M", "occurrence 30M xs 20M", "occurrence 10M xs 5M"
FIRST, SECOND = (f" effective {year}-01-01 to {year}-12-31" for year in (2027, 2028))
ATTACHING = " for risks attaching by start"
SWING = " swing premium 125% of recovery minimum 2M maximum 17M"


def file(*contracts, period=""):
    return period + "\n".join(f"contract {name} = {text}" for name, text in zip("abcd", contracts, strict=False))


ALIKE = [
    (INCLUDED, ""),
    (ADDED, ""),
    (" with index column wages base 100 and 1 free reinstatement", ""),
    (" with 10% franchise index column wages base column start" + ADDED, ""),
    (" with 72 hours for (peril = wind) and 168 hours and occurrence limit 5M for (peril = flood)", ""),
    (" with aal 15M for (peril = terrorism) and aal 40M", ""),
    (" with 1 free reinstatement and term limit 40M", TERM),
    (SECOND, TERM),
    (FIRST + ATTACHING, TERM),
]


@pytest.mark.parametrize(("clause", "period"), ALIKE)
@pytest.mark.parametrize(("attachment", "expected"), [(20, []), (25, ["layer-gap"]), (15, ["layer-overlap"])])
def test_a_tower_is_judged_as_it_is_without_the_clause(clause, period, attachment, expected):
    assert codes(file(LOW + clause, f"occurrence 30M xs {attachment}M{clause}", period=period)) == expected


@pytest.mark.parametrize(("clause", "period"), ALIKE)
def test_a_forgotten_net_of_is_found_under_each_clause(clause, period):
    share = "share 80%" + next((each for each in (INCLUDED, ADDED) if each in clause), "")
    assert codes(file(share, LOW + clause, period=period)) == ["over-ceded"]


@pytest.mark.parametrize(
    "text",
    [
        file(LOW + INCLUDED, HIGH + ADDED),
        file("share 50%" + INCLUDED, f"{LOW} on net of a{ADDED}", f"{HIGH} on net of a expenses excluded"),
        file(f"lesser of ({XL}, occurrence 20M xs 5M){ADDED}"),
        file(XL + FIRST, XL + SECOND, period=TERM),
        file("share 60%" + FIRST + ATTACHING, "share 60%" + SECOND + ATTACHING, period=TERM),
        file("share 60%" + FIRST, f"{XL} on net of a{SECOND}", period=TERM),
        file("aggregate 10M xs 5M", "aggregate 10M xs 40M for the term on net of a", period=TERM),
        file("risk column pol xs column ded", "risk 5M xs column top", "risk column ded"),
        file("risk 1M xs 1M", "risk column pol xs 2M", "risk 5M xs 10M"),
        file(XL + " with occurrence limit 4M for (peril = flood)", "occurrence 6M xs 9M where peril = flood"),
        file("share 50% with aal 5M for (peril = a) and aal 6M for (peril = b)"),
        file("share 50% with aal 5M for (peril = a) where peril in (a, b)"),
        file(XL + " with 72 hours for (peril = wind) and occurrence limit 4M for (peril = flood)", "share 5% on a"),
        file(XL + " with 72 hours divisible where line = x", XL + " with 72 hours divisible where line = y"),
        file(XL + SWING + " deposit premium 12M"),
        file(XL + " with no reinstatements premium 9M", period=TERM),
        file("sliding payout 25M at 960 to 100M at 920 on event column pressure premium 5M"),
        file("share 50% premium 10M loss corridor 75% to 85% retained 50%"),
    ],
)
def test_a_sound_use_gets_no_lint(text):
    assert codes(text) == []


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (file(XL + FIRST, XL + " effective 2027-07-01 to 2028-06-30", period=TERM), "layer-overlap", "both pay"),
        (file(XL + FIRST, "share 5% on a" + SECOND, period=TERM), "never-attaches", "leaves nothing"),
        (TERM + XL + " with aal 20M and term limit 70M", "idle-cap", "at most 60M can reach it in one trial"),
        (TERM + XL + " with aal 20M and term limit 15M", "idle-cap", "since the term limit is 15M"),
        (TERM + "aggregate 5M xs 20M on " + XL + " with aal 20M", "never-attaches", "20M can reach it in one year"),
        (f"{XL} with 72 hours on risk 1M with occurrence limit 4M", "never-attaches", "at most 4M"),
        (TERM + "risk 5M xs 1M with term limit 24M premium 9M", "high-rate-on-line", "27M over 3 years"),
        ("risk 5M xs 1M with aal 10M premium 12M" + ADDED, "high-rate-on-line", "before any added expenses"),
        (TERM + XL + " during 2031-01-01 to 2031-06-30", "outside-period", "is wholly outside"),
        ("share 50% premium 10M loss corridor 50% of 75% to 85%", "corridor-share", "75% to 85% retained 50%"),
        (TERM + "share 5% effective 2028-07-01 to 2029-06-30" + ATTACHING, "short-run-off", "run to 2030-12-31"),
        (file(LOW + " with 72 hours divisible", HIGH + " with 96 hours divisible"), "separate-periods", "`a` and `b`"),
    ],
)
def test_a_slip_gets_its_lint_from_a_check_and_from_a_run(text, code, words):
    [found] = findings(text)
    assert found.code == code
    assert words in f"{found.message} {found.hint}"
    assert lints(compiled(text)) == (found,)


@pytest.mark.parametrize(
    ("text", "losses", "expected"),
    [
        (file(XL + ADDED), "10M (alae = 2M)", "subject = 12M, a = 6M, a.expenses = 1M, net = 6M"),
        (file(XL + SWING), "9M", "a.premium = 5M, ceded.premium = 5M"),
        (file(XL + " premium 1M additional premium 40% of recovery above 2M"), "12M", "a.additional_premium = 2M"),
        (
            file(XL + " with no reinstatements premium 1M", period=TERM),
            "20M (date = 2027-03-01), 20M (date = 2027-04-01), 9M (date = 2029-01-01)",
            "a = 14M, a.premium = 1M, a.max_recovery = 30M, a.net_cost = -11M",
        ),
    ],
)
def test_an_example_reads_each_figure(text, losses, expected):
    figures = expected.split(", ")
    assert codes(f'{text}\nexample "x" losses {losses} expect {" expect ".join(figures)}') == []
    wrong = " expect ".join(figure.replace("M", "k") for figure in figures)
    assert codes(f'{text}\nexample "x" losses {losses} expect {wrong}') == ["example-failed"] * len(figures)


def test_a_swing_has_no_premium_to_require():
    assert codes(file(XL + SWING) + "\nrequire a.premium <= 17M") == ["needs-losses"]
    assert codes(file(XL + SWING) + "\nrequire a.premium.max_recovery = 17M") == []
