"""`diff` on expenses, index and hours clauses, sublimits, swings and several years."""

import pytest

from tests.analysis.diff.support import assert_witness_is_real, compared

TERM = "period 2027-01-01 to 2029-12-31\n"
INCLUDED, ADDED = " expenses column alae included", " expenses column alae pro rata in addition"
XL = "occurrence 10M xs 5M"
SPLIT = "occurrence 4M xs 5M{0} + occurrence 6M xs 9M{0}"
INDEX = " with index column wages base 100"
QUOTA = "share 30% premium 10M profit commission 20%"
SWING = " swing premium 125% of recovery minimum 2M maximum 7M"
ATTACHING = " effective 2027-01-01 to 2027-12-31 for risks attaching by start"

SAME = [
    (XL + INCLUDED, SPLIT.format("") + INCLUDED),
    (XL + ADDED, SPLIT.format("") + ADDED),
    ("share 30%" + INCLUDED, "share 30%" + ADDED),
    (XL + INDEX, SPLIT.format(INDEX)),
    (XL + " with 72 hours", SPLIT.format(" with 72 hours")),
    (XL + " with 72 hours divisible and aal 20M", XL + " with 1 free reinstatement and 72 hours divisible"),
    (XL + " with aal 4M for (peril in (a, b))", XL + " with aal 4M for (peril = b or peril = a)"),
    (XL + " where p in (a, b)", "let ps = [b, a]\n" + XL + " where p in ps"),
    (XL + " where reported < 2031-01-01", XL + " where not reported >= 2031-01-01"),
    (XL + SWING, SPLIT.format("") + SWING),
    (TERM + XL + " with aal 20M", TERM + "aggregate 20M on " + XL),
    (TERM + XL + " with term limit 20M", TERM + "aggregate 20M for the term on " + XL),
    (TERM + XL + " with aal 20M and term limit 60M", TERM + XL + " with aal 20M"),
]
DIFFERENT = [
    (XL + INCLUDED, XL + ADDED),
    (XL + " on (subject + column alae)", XL + INCLUDED),
    (f"lesser of ({XL}, share 40%){ADDED}", f"lesser of ({XL}, share 41%){ADDED}"),
    ("share 100% with aal 5M" + ADDED, "running aggregate 5M" + ADDED),
    (XL + INDEX, XL),
    (XL + " with 10% franchise index column wages base 100", XL + " with 10% excess index column wages base 100"),
    (XL + " with 72 hours", XL),
    (XL + " with 72 hours", XL + " with 72 hours divisible"),
    (XL + " with 72 hours divisible", SPLIT.format(" with 72 hours divisible")),
    (XL + " with 72 hours and at least 3 risks", XL + " with 73 hours and at least 3 risks"),
    (XL + " with 72 hours and at least 2 risks per site", XL + " with 72 hours and at least 2 risks"),
    ("risk column pol xs column ded", "risk column ded xs column pol"),
    (XL + SWING, XL + " premium 2M"),
    (TERM + XL + " with aal 20M", TERM + XL + " with term limit 20M"),
    (TERM + XL + " with aal 20M and term limit 59M", TERM + XL + " with aal 20M"),
    (TERM + "aggregate 20M xs 5M", TERM + "aggregate 20M xs 5M for the term"),
    (
        TERM + "first occurrence on franchise 5M pays 1M",
        TERM + "running aggregate 1M for the term on franchise 5M pays 1M",
    ),
    (TERM + QUOTA, TERM + QUOTA + " deficit carried forward"),
    (TERM + QUOTA + " deficit brought forward 1M", TERM + QUOTA + " deficit brought forward 2M"),
    (TERM + XL + " with aal 20M", "period 2027-01-01 to 2027-12-31\n" + XL + " with aal 20M"),
    (TERM + XL + " effective 2028-01-01 to 2028-12-31", TERM + XL + " effective 2029-01-01 to 2029-12-31"),
    (TERM + XL + ATTACHING, TERM + XL + " effective 2027-01-01 to 2027-12-31"),
    # The rows of one occurrence may attach in different years, and a key's rows may differ from another's.
    (
        f"{TERM}occurrence 10M xs 5M where start >= 2020-01-01{ATTACHING}",
        f"{TERM}occurrence 10M xs 5M where start >= 2027-02-01{ATTACHING}",
    ),
    ("risk 3M per site with aal 4M for (peril = a)", "risk 3M per site with aal 4M for (peril = b)"),
]


@pytest.mark.parametrize(("old", "new"), SAME)
def test_a_restatement_is_proved_the_same(old, new):
    assert compared(old, new).verdict == "same"


@pytest.mark.parametrize(("old", "new"), DIFFERENT)
def test_a_change_has_a_witness_that_can_be_pasted(old, new):
    comparison = compared(old, new)
    assert comparison.verdict == "different"
    assert comparison.changes
    assert_witness_is_real(old, new, comparison)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("let ps = [a, b]\nshare 5% where p in ps", "let ps = [a, c]\nshare 5% where p in ps", "`ps` gains `c`"),
        ("let ps = [a, b]", "let ps = [a]", "`ps` loses `b`"),
        (XL + " with aal 20M", XL + " with aal 30M", "rises from 20M to 30M"),
        (XL + " with 72 hours", XL + " with 96 hours", "rises from 72 to 96"),
        ("risk column pol xs 1M", "risk 5M xs 1M", "`risk column pol xs 1M` becomes `risk 5M xs 1M`"),
        (XL, XL + INCLUDED, "count the expenses in `alae`, where they counted no expenses"),
        (XL, TERM + XL, "the period changes from the calendar year to `2027-01-01 to 2029-12-31`"),
        (TERM + XL + " premium 1M", "period 2027-01-01 to 2028-12-31\n" + XL + " premium 1M", "in each of 2 years"),
        (TERM + XL + " with aal 20M", "period 2030-01-01 to 2032-12-31\n" + XL + " with aal 30M", "to 30M"),
    ],
)
def test_the_change_is_named(old, new, words):
    comparison = compared(old, new)
    assert comparison.verdict == "different"
    assert words in " ".join(change.text for change in comparison.changes)


def test_covers_for_a_year_and_for_the_term_are_not_the_same_to_an_includer():
    old, new = (f"cover c = {XL} with {cap} 20M" for cap in ("aal", "term limit"))
    assert compared(old, new, effort=0.01).verdict == "unknown"
