from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helios_dsl.analysis.bounds.extremes import Extremes
from helios_dsl.analysis.bounds.repeated import Run, Trier
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.diagnostics import HeliosError
from helios_dsl.reference.engine import Reference, largest
from helios_dsl.reference.year import Occurrence, Year, arranged
from helios_dsl.terms.build import annual
from helios_dsl.terms.nodes import TRIAL, Rank, Resolution, walk
from helios_dsl.terms.outputs import outputs
from helios_dsl.terms.predicates import Value
from tests.analysis.helpers import compiled, last_term
from tests.strategies import contract_files, years

QUOTA = "contract q = share 20% where line = home\n"

# By hand: the most for one occurrence, the most in a year, and the fewest occurrences that pay.
WORKED = [
    ("aggregate 100 xs 200 on occurrence 50 xs 10", 50, 100, 5),
    ("aggregate 100 xs 199 on occurrence 50 xs 10", 50, 100, 4),
    ("aggregate 1 xs 1000 on occurrence 1", 1, 1, 1001),
    ("aggregate 30 xs 25 on occurrence 50", 30, 30, 1),
    ("aggregate 10 xs 60 on occurrence 30 xs 10 with 1 free reinstatement", 0, 0, None),
    ("occurrence 30 xs 10 with 2 free reinstatements placed 50%", 15, 45, 1),
    ("occurrence 30 xs 10 with 9000 free reinstatements", 30, 270030, 1),
    ("occurrence 30 xs 10 with aad 25 and aal 30", 30, 30, 1),
    ("occurrence 10 xs 10 with aad 20", 10, None, 3),
    ("occurrence 5 part of 20 xs 10 with no reinstatements", 5, 5, 1),
    ("occurrence 20 xs 10 with at least 2 risks and no reinstatements", 20, 20, 1),
    ("occurrence 10 xs 10 + occurrence 20 xs 20", 30, None, 1),
    ("occurrence 30 xs 10 - occurrence 10 xs 10", 20, None, 1),
    ("occurrence xs 10 - occurrence xs 25", 15, None, 1),
    ("lesser of (occurrence 30 xs 10, occurrence 5)", 5, None, 1),
    ("greater of (occurrence 30 xs 10, occurrence 5)", 30, None, 1),
    ("(occurrence 10 during Jan 1 to Mar 1) + (occurrence 20 during Jun 1 to Aug 1)", 20, None, 1),
    ("(occurrence 10 with aal 10 where peril = a) + (occurrence 20 with aal 40 where peril = b)", 30, 50, 1),
    ("occurrence 5 xs 5 on occurrence 10 xs 10 with 1 free reinstatement", 5, 10, 1),
    ("first 2 occurrences on occurrence 10", 10, 20, 1),
    ("largest 3 occurrences on occurrence 20 xs 10", 20, 60, 1),
    ("aggregate 100 on largest 3 occurrences on occurrence 20 xs 10", 20, 60, 1),
    ("from occurrence 3 on occurrence 20 xs 10", 20, None, 3),
    ("from occurrence 2 on first 3 occurrences on occurrence 20 xs 10", 20, 40, 2),
    ("risk 4 xs 1", None, None, 1),
    ("risk 4 xs 1 with occurrence limit 12 and aal 30", 12, 30, 1),
    ("risk 4 xs 1 per site with 2 free reinstatements", 12, 12, 1),
    ("occurrence 100 xs 50 on risk 1 xs 1", 100, None, 1),
    ("risk 4 xs 1 per site where site = north", 4, None, 1),
    ("risk 4 xs 1 per site where site != north", None, None, 1),
    ("aggregate 5 xs 1 per member", None, None, 1),
    ("aggregate 5 xs 1 per peril where peril in (wind, quake)", 10, 10, 1),
    ("surplus 4 lines of 100 by sum_insured with occurrence limit 1000", 1000, None, 1),
    ("share column ceded with aal 7", 7, 7, 1),
    ("share 50% premium 100 loss corridor 80% to 90% loss ratio cap 150%", 150, 150, 1),
    ("aggregate 200 premium 100 loss corridor 80% to 90%", 190, 190, 1),
    ("running aggregate 3 on franchise 20 pays 2 on event column industry", 2, 3, 1),
    ("contract a = occurrence xs 10\ncontract b = share 50% on net of a", 5, None, 1),
    ("contract a = aggregate xs 100\ncontract b = share 100% on net of a", 100, 100, 1),
    ("contract a = running aggregate xs 100\ncontract b = share 100% on net of a", 100, 100, 1),
    ("contract x = risk xs 1 where line = motor\ncontract r = risk 5 xs 2 on net of x where line = motor", 0, 0, None),
    (
        "contract x = risk xs 1 where l in (a, b)\ncontract r = risk 5 xs 2 on net of x where l = A and k = c",
        0,
        0,
        None,
    ),
    ("contract x = risk xs 1 where l = a\ncontract r = risk 5 xs 2 on net of x where l in (a, b)", None, None, 1),
    ("contract a = occurrence xs 10 where p = w\ncontract c = share 50% on net of a where p = w", 5, None, 1),
    (
        "contract a = occurrence xs 10 during Jun 1 to Jul 1 where p = w\n"
        "contract c = share 50% on net of a where p = w during Jun 1 to Jul 1",
        *(5, None, 1),
    ),
    ("contract a = occurrence xs 10\ncontract c = share 50% on net of allocated a where l = x", 5, None, 1),
    ("contract a = aggregate xs 10\ncontract c = share 50% on net of allocated a where l = x", 5, 5, 1),
    ("contract a = occurrence xs 10 with aad 5\ncontract c = share 100% on net of a", 15, None, 1),
    (
        "contract a = occurrence xs 10 with aad 5\ncontract c = share 100% on net of allocated a where l = x",
        15,
        None,
        1,
    ),
    ("contract a = occurrence xs 10 with aal 5\ncontract c = share 100% on net of a", None, None, 1),
    ("contract a = occurrence xs 10\ncontract s = aggregate 10 xs 95 on net of a", 10, 10, 10),
    ("aggregate 10 xs 95 on greater of (occurrence 10, occurrence 10 xs 5)", 10, 10, 10),
    ("occurrence 10 xs 10 with no reinstatements + occurrence 10 xs 10 with aad 10 and aal 10", 10, 20, 1),
    ("occurrence 10 xs 10 with no reinstatements + occurrence 10 xs 10 with aad 6 and aal 10", 14, 20, 1),
    (QUOTA + "contract a = occurrence xs 10 on net of q\ncontract b = share 100% on net of q, a", 10, None, 1),
    (
        QUOTA + "contract a = occurrence 20 xs 10 with aal 30 on net of q\ncontract b = share 50% on allocated a",
        10,
        15,
        1,
    ),
    (
        "contract a = occurrence 30 xs 10 with 2 reinstatements at 100% pro rata as to time premium 3\n"
        "contract b = share 100% on a.reinstatement_premium",
        *(3, 6, 1),
    ),
    ("period 2026-03-01 to 2026-10-31\noccurrence 10 with aal 25 during Oct 1 to Dec 31", 10, 25, 1),
]


@pytest.mark.parametrize(("text", "by_occurrence", "by_trial", "fewest"), WORKED)
def test_ordinary_bounds_are_exact_and_shown_to_be_reached(text, by_occurrence, by_trial, fewest):
    term, bounds = last_term(text), Bounds(None)
    assert (bounds.by_occurrence(term), bounds.by_trial(term)) == (by_occurrence, by_trial)
    assert bounds.fewest_occurrences(term) == fewest
    extremes = Extremes(term, compiled(text).treaty.period)
    assert (extremes.by_occurrence(by_occurrence), extremes.by_trial(by_trial)) == (by_occurrence, by_trial)


def test_occurrences_that_only_use_up_a_deductible_have_no_place_in_a_count():
    # Two use up the deductible, and the third is the first to be counted.
    assert Bounds(None).fewest_occurrences(last_term("from occurrence 2 on occurrence 5 xs 5 with aad 10")) == 4


def test_rows_that_are_negative_elsewhere_do_not_lower_a_bound():
    # The home rows keep all their losses, however far below 0 the motor rows go.
    text = "contract a = scale 150% on risk xs 0 where l = motor\ncontract c = share 100% on net of a where l = home"
    assert Bounds(None).by_occurrence(last_term(text)) is None


def test_a_deep_chain_is_bounded_without_recursion():
    lines = ["contract c0 = occurrence 8"] + [f"contract c{n} = occurrence 9 on c{n - 1}" for n in range(1, 1500)]
    assert Bounds(None).by_occurrence(last_term("\n".join(lines))) == 8


def within(amount, bound):
    return bound is None or amount <= bound


TAKEN = [
    *("risk xs 1", "occurrence xs 2", "occurrence xs 1 with aad 3", "risk xs 1 with aad 2", "share 50%"),
    *("aggregate xs 3", "occurrence 2 xs 1 with aal 2", "occurrence 2 xs 1 with aad 2", "scale 150% on risk xs 1"),
]
WHERE = st.sampled_from(["", "", " where peril = wind", " where peril in (wind, fire)", " during Jun 1 to Nov 30"])


@st.composite
def nets(draw):
    """Differences that cancel, which `contract_files` seldom makes."""
    a, b = (draw(st.sampled_from(TAKEN)) for _ in range(2))
    b += draw(st.sampled_from(["", " on net of allocated a"]))
    taken = draw(st.sampled_from(["allocated a", "allocated a, allocated b", *["a", "a, b"] * ("aggre" not in a + b)]))
    where = draw(WHERE | st.just(" where line = a") if "allocated" in taken else WHERE)
    return f"contract a = {a}{draw(WHERE)}\ncontract b = {b}{draw(WHERE)}\ncontract c = net of {taken}{where}"


@settings(max_examples=120)
@given(contract_files() | nets(), st.lists(years(), min_size=2, max_size=2), st.sampled_from([1, 1, 10, 1000]))
def test_no_random_loss_exceeds_a_bound(text, table, size):
    treaty = compiled(text).treaty
    terms = walk(output.term for output in outputs(treaty).values() if output.role != "account")
    for rows in table:
        year = arranged([row._replace(loss=row.loss * size) for row in rows], treaty.period)
        engine, earlier = Reference(year), Reference(year._replace(occurrences=year.occurrences[:-1]))
        for bounds in (Bounds(treaty.period), Bounds(treaty.period, len(year.occurrences))):
            for term in terms:
                if isinstance(term, Rank):
                    continue
                try:
                    amounts = engine.amounts(term).values()
                    added = engine.total(term) - earlier.total(term) if term.grain == TRIAL else 0
                except HeliosError:
                    continue
                assert all(within(amount, bounds.by_cell(term)) for amount in amounts)
                assert within(sum(amounts), bounds.by_trial(term))
                one = largest(engine, term) if term.resolution < Resolution.TRIAL else added
                assert within(one, bounds.by_occurrence(term))


@settings(max_examples=20)
@given(contract_files())
def test_no_extreme_year_exceeds_a_bound(text):
    treaty = compiled(text).treaty
    bounds = Bounds(treaty.period)
    term = list(treaty.contracts.values())[-1].term
    if (bound := bounds.by_trial(term)) is not None:
        assert Extremes(term, treaty.period, effort=600).by_trial(bound + 1) <= bound
    if (bound := bounds.by_occurrence(term)) is not None:
        assert Extremes(term, treaty.period, effort=600).by_occurrence(bound + 1) <= bound


@settings(max_examples=40)
@given(contract_files(), years(3), st.integers(1, 5), st.integers(1, 3))
def test_a_repeated_year_pays_as_if_it_were_written_out(text, rows, times, copies):
    text = text.replace("per member", "per site")
    written, occurrences = [], []
    for row in rows:
        for _ in range(times):
            numbers = range(len(written), len(written) + copies)
            written += [row._replace(cells={**row.cells, "site": Value(str(number))}) for number in numbers]
            occurrences.append(Occurrence(tuple(numbers), row.day))
    engine = Reference(Year(written, occurrences))
    for contract in compiled(text).treaty.contracts.values():
        try:
            expected = engine.total(contract.term)
        except HeliosError:
            continue
        runs = [Run((row,), times, copies) for row in rows]
        assert Trier({"site"}, 10**6).amounts(annual(contract.term), runs) == [Fraction(expected)]
