"""On random treaties of every clause, no losses contradict a bound, a normal form or a verdict."""

from random import Random

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from helios_dsl.analysis.bounds.extremes import Extremes
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.checking import check_compilation
from helios_dsl.analysis.diff import compare
from helios_dsl.analysis.diff.budget import Budget
from helios_dsl.analysis.diff.normal import Normaliser, conditions_in
from helios_dsl.analysis.diff.trimming import Trimmer
from helios_dsl.diagnostics import HeliosError
from helios_dsl.reference.engine import Reference, largest
from helios_dsl.reference.year import arranged
from helios_dsl.terms.build import annual, total
from helios_dsl.terms.nodes import YEAR, Rank, Resolution, walk
from helios_dsl.terms.outputs import outputs
from tests.analysis.diff.support import assert_witness_is_real, compiled, figures
from tests.analysis.diff.test_random_pairs import MUTATIONS, agree, edited
from tests.strategies import timed_year, treaties

SEEDS = st.integers(0, 10**6)
CHANGES = [
    *MUTATIONS,
    (r" divisible| for the term| deficit carried forward| for risks attaching by policy_start| per member", ""),
    (r"term limit", "aal"),
    (r"included", "pro rata in addition"),
    (r"10% franchise", "10% excess"),
    (r"\d+ hours", "30 hours"),
]


def trials(seed, years, count=3):
    random = Random(seed)
    for _ in range(count):
        size = random.choice([1, 1, 10, 1000])
        yield [row._replace(loss=row.loss * size, year=year) for year in range(years) for row in timed_year(random)]


def amounts_of(engine, terms):
    """Each term that does not refuse the losses, with its amounts."""
    for term in terms:
        try:
            yield term, engine.amounts(term)
        except HeliosError:
            continue


def within(amount, bound):
    return bound is None or amount <= bound


@settings(max_examples=40)
@given(treaties(), SEEDS)
def test_no_random_loss_exceeds_a_bound(drawn, seed):
    text, years = drawn
    treaty = compiled(text).treaty
    terms = walk(output.term for output in outputs(treaty).values() if output.role != "account")
    for rows in trials(seed, years, 2):
        year = arranged(rows, treaty.period)
        engine, earlier = Reference(year), Reference(year._replace(occurrences=year.occurrences[:-1]))
        before = dict(amounts_of(earlier, (term for term in terms if term.resolution >= Resolution.YEAR)))
        for bounds in (Bounds(treaty.period), Bounds(treaty.period, len(year.occurrences))):
            for term, amounts in amounts_of(engine, (term for term in terms if not isinstance(term, Rank))):
                assert all(within(amount, bounds.by_cell(term)) for amount in amounts.values())
                assert within(sum(amounts.values()), bounds.by_trial(term))
                if term.resolution < Resolution.YEAR:
                    assert within(largest(engine, term), bounds.by_occurrence(term))
                elif term in before:
                    assert within(sum(amounts.values()) - sum(before[term].values()), bounds.by_occurrence(term))
                if years > 1 and term.resolution < Resolution.TRIAL:
                    assert within(max(engine.amounts(total(term, YEAR)).values()), bounds.by_year(term))


@settings(max_examples=15)
@given(treaties())
def test_any_treaty_is_checked_and_no_extreme_trial_exceeds_a_bound(drawn):
    compilation = compiled(drawn[0])
    assert not [each for each in check_compilation(compilation) if each.severity == "error"]
    period, term = compilation.treaty.period, list(compilation.treaty.contracts.values())[-1].term
    bounds, extremes = Bounds(period), Extremes(term, period, effort=300)
    if (bound := bounds.by_trial(term)) is not None:
        assert extremes.by_trial(bound + 1) <= bound
    if (bound := bounds.by_occurrence(term)) is not None:
        assert extremes.by_occurrence(bound + 1) <= bound


@settings(max_examples=25)
@given(treaties(), SEEDS)
def test_terms_with_one_normal_form_pay_alike_and_trimming_changes_no_amount(drawn, seed):
    text, years = drawn
    treaty = compiled(text).treaty
    roots = [output.annual for output in outputs(treaty).values()]
    terms = walk(roots)
    terms += map(annual, list(terms))
    normal, trimmed = Normaliser(conditions_in(terms), Budget(10**8)), Trimmer(Budget(10**8), treaty.period)
    for rows in trials(seed, years, 2):
        engine, by_form = Reference(arranged(rows, treaty.period)), {}
        for term, amounts in amounts_of(engine, terms):
            assert by_form.setdefault((term.grain, frozenset(normal(term).items())), amounts) == amounts
        for term, amounts in amounts_of(engine, roots):
            assert engine.amounts(trimmed(term)) == amounts


@settings(max_examples=25)
@given(st.data(), treaties(), SEEDS)
def test_after_a_change_every_verdict_holds(data, drawn, seed):
    old, years = drawn
    new = data.draw(edited(old, CHANGES))
    sides = compiled(old), compiled(new)
    assume(not sides[1].errors)
    comparison = compare(*sides, effort=0.01)
    if comparison.witness:
        assert_witness_is_real(old, new, comparison)
    for rows in trials(seed, years) if comparison.verdict == "same" else ():
        assert agree(*(figures(side, rows) for side in sides)), rows
