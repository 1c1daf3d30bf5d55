"""Bounds under expenses, index and hours clauses, sublimits and several years."""

import pytest

from helios_dsl.analysis.bounds.extremes import Extremes
from helios_dsl.analysis.bounds.upper import Bounds
from tests.analysis.helpers import codes, compiled

TERM = "period 2027-01-01 to 2029-12-31\n"
INCLUDED, ADDED = " expenses column alae included", " expenses column alae pro rata in addition"
LAYER = "occurrence 10 xs 5"

# By hand: the most for one occurrence, in a year and in a trial, and the fewest occurrences that pay.
WORKED = [
    (LAYER + " with aal 30" + INCLUDED, 10, 30, 30, 1),
    (LAYER + " with aal 30" + ADDED, None, None, None, 1),
    (LAYER + " with aad 20" + ADDED, None, None, None, 3),
    (f"contract a = occurrence xs 10{INCLUDED}\ncontract b = share 50% on net of a{INCLUDED}", 5, None, None, 1),
    (f"contract a = share 50%{ADDED}\ncontract b = {LAYER} with aal 30 on net of a expenses excluded", 10, 30, 30, 1),
    (LAYER + " with index column wages base 100 and aal 30", None, None, None, 1),
    (LAYER + " with 10% franchise index column wages base column w0 and aal 30", None, None, None, 1),
    (LAYER + " with 72 hours", 10, None, None, 1),
    (LAYER + " with 72 hours for (peril = wind) and 168 hours for (peril = quake)", 10, None, None, 1),
    (LAYER + " with 72 hours divisible", None, None, None, 1),
    (LAYER + " with 72 hours divisible and at least 2 risks per site and 2 free reinstatements", 30, 30, 30, 1),
    (LAYER + " with 72 hours and occurrence limit 4 for (peril = flood) and aal 30", 10, 30, 30, 1),
    (LAYER + " with aal 4 for (peril = a) and aal 6 for (peril = b) and aal 30", 10, 30, 30, 1),
    (LAYER + " with occurrence limit 4 for (peril = a)", 10, None, None, 1),
    ("risk 4 xs 1 per site with occurrence limit 3 for (peril = a) and occurrence limit 9", 9, None, None, 1),
    ("risk column pol xs column ded with aal 30", 30, 30, 30, 1),
    ("occurrence column pol xs 5", None, None, None, 1),
    ("occurrence 10 xs column ded", 10, None, None, 1),
    ("sliding payout 25 at 7 to 100 at 8 on event column magnitude", 100, None, None, 1),
    (LAYER + " with aal 30 where reported <= 2031-12-31", 10, 30, 30, 1),
    (TERM + LAYER + " with 1 free reinstatement", 10, 20, 60, 1),
    (TERM + LAYER + " with 1 free reinstatement and term limit 45", 10, 20, 45, 1),
    (TERM + LAYER + " with aad 20 and term limit 45", 10, 45, 45, 3),
    (TERM + LAYER, 10, None, None, 1),
    (TERM + "aggregate 100 xs 200 on occurrence 50 xs 10", 50, 100, 300, 5),
    (TERM + "aggregate 10 xs 5 with term limit 25", 10, 10, 25, 1),
    (TERM + "aggregate 100 xs 50 for the term on occurrence 10 with aal 30", 10, 40, 40, 6),
    (TERM + "aggregate 5 xs 1 per peril where peril in (wind, quake)", 10, 10, 30, 1),
    (TERM + "first 2 occurrences on occurrence 10", 10, 20, 60, 1),
    (TERM + "occurrence 4 on largest 2 occurrences", 4, 8, 24, 1),
    (TERM + "share 50% premium 100 loss ratio cap 150%", 150, 150, 450, 1),
    (TERM + LAYER + " with aal 20 during 2028-03-01 to 2029-02-01", 10, 20, 40, 1),
    (TERM + LAYER + " with aal 20 effective 2028-01-01 to 2028-12-31", 10, 20, 20, 1),
    (TERM + LAYER + " with aal 20 effective 2027-07-01 to 2028-06-30", 10, 20, 20, 1),
    (TERM + LAYER + " with aal 20 effective 2027-01-01 to 2027-12-31 for risks attaching by start", 10, 20, 20, 1),
    (TERM + "contract a = running aggregate xs 100\ncontract b = share 100% on net of a", 100, 100, 300, 1),
]


@pytest.mark.parametrize(("text", "by_occurrence", "by_year", "by_trial", "fewest"), WORKED)
def test_bounds_are_exact_and_shown_to_be_reached(text, by_occurrence, by_year, by_trial, fewest):
    treaty = compiled(text).treaty
    term, bounds = list(treaty.contracts.values())[-1].term, Bounds(treaty.period)
    assert (bounds.by_occurrence(term), bounds.by_year(term), bounds.by_trial(term)) == (
        by_occurrence,
        by_year,
        by_trial,
    )
    assert bounds.fewest_occurrences(term) == fewest
    extremes = Extremes(term, treaty.period)
    assert (extremes.by_occurrence(by_occurrence), extremes.by_trial(by_trial)) == (by_occurrence, by_trial)


def test_included_expenses_are_at_most_the_recovery():
    contract = compiled(LAYER + " with aal 30 where line = a" + INCLUDED).treaty.contracts.popitem()[1]
    assert Bounds(None).by_trial(contract.split.expenses) == 30


def test_a_limit_from_a_column_holds_for_each_key_apart():
    losses = "10 (event = 1, policy = a, pol = 3, ded = 1), 2 (event = 1, policy = b, pol = 30, ded = 5)"
    assert not codes(f'contract a = risk column pol xs column ded per policy\nexample "x" losses {losses} expect a = 3')
