"""Expenses, indexes, hours, sublimits, swings and several years: the vector engine against exact arithmetic."""

from random import Random
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st

import helios_dsl as helios
from helios_dsl.engines.job import Job
from helios_dsl.engines.requests import Settings, Want
from helios_dsl.engines.vector import size_index
from helios_dsl.losses.multiyear import MultiYearLosses
from helios_dsl.reference.engine import largest
from helios_dsl.terms.build import total
from helios_dsl.terms.detail import details
from helios_dsl.terms.needs import needs_of
from helios_dsl.terms.nodes import RISK, YEAR, Resolution
from helios_dsl.terms.outputs import outputs
from tests.engines.test_equality import close, exactly, treaty_of
from tests.strategies import as_losses, timed_year, treaties


@st.composite
def runs(draw):
    """A file, the years of a table, and the trials that those make. A year may be left over."""
    text, years = draw(treaties())
    random, table = Random(draw(st.integers())), []
    while not any(table):
        table = [timed_year(random) for _ in range(random.randint(years, 3 * years + 1))]
    terms = [table[start : start + years] for start in range(0, len(table) - years + 1, years)]
    return text, table, [[row._replace(year=k) for k, rows in enumerate(term) for row in rows] for term in terms]


def answers(treaty, losses, wants, **options):
    layout = MultiYearLosses(losses).batches(needs_of(treaty.roots, treaty.period)).parts[0]()
    return Job(wants, None, Settings(**options)).answers(layout, options.get("threads", 1))[0]


# Shrinking one of these takes minutes.
@settings(max_examples=50, phases=[Phase.generate])
@given(runs())
def test_every_clause_pays_what_exact_arithmetic_pays_by_every_route(run):
    text, table, trials = run
    note(text)
    treaty, losses = treaty_of(text), as_losses(table)
    references = exactly(treaty, trials)
    if references is None:
        with pytest.raises(helios.HeliosError, match=r"negative amount .* in trial \d"):
            helios.compile(text).run(losses)
        return
    result, named = helios.compile(text).run(losses), outputs(treaty)
    for name, output in named.items():
        totals = [reference.total(output.term) for reference in references]
        close(result[name].values, totals)
        if output.role == "contract":
            assert result[name].attach_probability == sum(each > 0 for each in totals) / len(trials)
        if output.term.resolution < Resolution.YEAR:
            close([result[name].oep(len(trials))], [max(largest(each, output.term) for each in references)])

    terms = [*(output.annual for output in named.values()), *(each.term for each in details(named, RISK).values())]
    if treaty.period.years > 1:
        terms += [total(each.term, YEAR) for each in named.values() if each.term.resolution <= Resolution.YEAR]
    wants = list(map(Want, terms))
    first = answers(treaty, losses, wants)
    for term, fast, audit in zip(terms, first, answers(treaty, losses, wants, audit=True), strict=True):
        expected = [amount for reference in references for amount in reference.amounts(term).values()]
        close(fast, expected)
        close(audit, expected)
    for options in ({}, {"block_rows": 4, "threads": 3}):
        with patch.object(size_index, "_THINNEST_COLUMN", 2):
            for one, other in zip(first, answers(treaty, losses, wants, **options), strict=True):
                np.testing.assert_array_equal(one, other)
