"""The vector engine against exact arithmetic, and the laws that any engine must keep."""

from contextlib import nullcontext
from fractions import Fraction
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import helios_dsl as helios
from helios_dsl.arrays import places_of
from helios_dsl.engines.job import Job
from helios_dsl.engines.requests import Settings, Want
from helios_dsl.engines.vector import size_index
from helios_dsl.program import compilation_of
from helios_dsl.reference.engine import Reference, largest
from helios_dsl.reference.year import arranged
from helios_dsl.terms.detail import details
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.nodes import OCCURRENCE, RISK, Resolution
from helios_dsl.terms.outputs import outputs
from helios_dsl.terms.treaty import Row
from tests.strategies import amounts, as_losses, chains, contract_files, layers, tables, tenths


def close(got, want):
    np.testing.assert_allclose(got, [float(each) for each in want], rtol=1e-10, atol=1e-11)


def treaty_of(text):
    return compilation_of(helios.compile(text)).treaty


def exactly(treaty, table):
    """A reference engine for each year, which groups and orders the rows itself. None if an amount is negative."""
    references = [Reference(arranged(year, treaty.period)) for year in table]
    try:
        for reference in references:
            for output in outputs(treaty).values():
                reference.total(output.annual)
    except helios.HeliosError as refusal:
        assert refusal.diagnostics[0].code == "negative-amount"
        return None
    return references


def answers(treaty, losses, wants, **options):
    layout = losses.batches(Needs(treaty.period)).parts[0]()
    return Job(wants, None, Settings(**options)).answers(layout, options.get("threads", 1))[0]


@settings(max_examples=400)
@given(contract_files(), tables)
def test_the_vector_engine_pays_what_exact_arithmetic_pays(text, table):
    treaty = treaty_of(text)
    references = exactly(treaty, table)
    if references is None:
        with pytest.raises(helios.HeliosError, match=r"negative amount .* in trial \d"):
            helios.compile(text).run(as_losses(table))
        return
    result = helios.compile(text).run(as_losses(table))
    for name, output in outputs(treaty).items():
        totals = [reference.total(output.term) for reference in references]
        close(result[name].values, totals)
        if output.role == "contract":
            assert result[name].attach_probability == sum(total > 0 for total in totals) / len(table)
        if output.term.resolution < Resolution.YEAR:
            close([result[name].oep(len(table))], [max(largest(reference, output.term) for reference in references)])


@settings(max_examples=100)
@given(contract_files(), tables, st.sampled_from([RISK, OCCURRENCE]))
def test_amounts_by_row_and_by_occurrence_are_exact_too(text, table, grain):
    treaty, losses = treaty_of(text), as_losses(table)
    references = exactly(treaty, table)
    assume(references)
    wants = [Want(detail.term) for detail in details(outputs(treaty), grain).values()]
    for want, fast, audit in zip(
        wants, answers(treaty, losses, wants), answers(treaty, losses, wants, audit=True), strict=True
    ):
        expected = [amount for reference in references for amount in reference.amounts(want.term).values()]
        close(fast, expected)
        close(audit, expected)


@settings(max_examples=100)
@given(contract_files(), tables)
def test_no_bit_depends_on_threads_blocks_back_end_or_earlier_runs(text, table):
    treaty, losses = treaty_of(text), as_losses(table)
    assume(exactly(treaty, table))
    wants = [Want(output.annual) for output in outputs(treaty).values()]
    first = answers(treaty, losses, wants)
    for options in ({}, {}, {"block_rows": 4, "threads": 3}, {"block_rows": 4}, {"backend": "numexpr"}):
        with patch.object(size_index, "_THINNEST_COLUMN", 2):
            again = answers(treaty, losses, wants, **options)
        for one, other in zip(first, again, strict=True):
            np.testing.assert_array_equal(one, other)


@settings(max_examples=60)
@given(contract_files(), tables, st.randoms())
def test_row_order_changes_nothing_once_dates_settle_the_order(text, table, random):
    table = [[row._replace(day=row.day.replace(month=3 * row.event + 1, day=5)) for row in year] for year in table]
    assume(exactly(treaty_of(text), table))
    order = list(range(sum(map(len, table))))
    random.shuffle(order)
    one, other = (helios.compile(text).run(as_losses(table, each)) for each in (None, order))
    for name in one:
        close(one[name].values, other[name].values)


@settings(max_examples=60)
@given(contract_files(), tables)
def test_ceded_and_net_add_up_to_the_subject(text, table):
    assume(exactly(treaty_of(text), table))
    result = helios.compile(text).run(as_losses(table))
    close(result["ceded"].values + result["net"].values, [sum(row.loss for row in year) for year in table])


@settings(max_examples=50)
@given(st.sampled_from(["risk", "occurrence", "aggregate", "running aggregate"]), amounts, amounts, amounts, tables)
def test_adjacent_layers_add_up(kind, attachment, lower, upper, table):
    result = helios.compile(
        f"""contract low = {kind} {lower} xs {attachment}
            contract high = {kind} {upper} xs ({attachment} + {lower})
            contract both = {kind} ({lower} + {upper}) xs {attachment}"""
    ).run(as_losses(table))
    close(result["low"].values + result["high"].values, result["both"].values)


@settings(max_examples=60)
@given(layers, chains(depth=0), tables)
def test_running_totals_equal_the_collapsed_aggregate(layer, chain, table):
    assume(chain[1] < Resolution.YEAR)
    treaty = treaty_of(
        f"contract a = running aggregate {layer} on {chain[0]}\ncontract b = aggregate {layer} on {chain[0]}"
    )
    running, collapsed = (contract.term for contract in treaty.contracts.values())
    references = exactly(treaty, table)
    expected = [reference.total(collapsed) for reference in references]
    assert [reference.total(running) for reference in references] == expected
    # Asked for amount by amount, so that the plan cannot collapse it.
    [paid] = answers(treaty, as_losses(table), [Want(running)])
    ends = np.cumsum([len(reference.amounts(running)) for reference in references])
    close([part.sum() for part in np.split(paid, ends[:-1])], expected)


@pytest.mark.parametrize("claims_a_year", [0.3, 10, 400])
def test_large_tables_take_the_indexed_routes_to_the_same_figures(claims_a_year):
    rng = np.random.default_rng(7)
    trials = int(min(150_000 / claims_a_year, 100_000))
    trial = np.repeat(np.arange(trials), rng.poisson(claims_a_year, trials))
    loss = rng.lognormal(15.5, 1.5, len(trial))
    losses = helios.Losses.from_arrays(trial=trial, loss=loss, trials=trials, first_trial=0)
    program = helios.compile(
        """contract a = occurrence 30M xs 10M with 1 free reinstatement
           contract b = occurrence 50M xs 20M on net of a
           contract c = occurrence xs 100M"""
    )
    low = np.clip(loss - 10e6, 0, 30e6)
    by_trial = np.split(low, np.searchsorted(trial, np.arange(1, trials)))
    paid = np.concatenate([np.diff(np.minimum(np.cumsum(year), 60e6), prepend=0) for year in by_trial if len(year)])
    expected = {"a": paid, "b": np.clip(loss - paid - 20e6, 0, 50e6), "c": np.clip(loss - 100e6, 0, None)}
    runs = [program.run(losses, threads=threads) for threads in (1, 2, 3)]
    for name, rows in expected.items():
        np.testing.assert_allclose(runs[0][name].values, np.bincount(trial, rows, trials), rtol=1e-11, atol=1e-6)
        assert all(np.array_equal(run[name].values, runs[0][name].values) for run in runs)


@st.composite
def towers(draw):
    """Layers on each occurrence that inure in any order: what the plan works out on the large amounts alone."""
    lines = []
    for index in range(draw(st.integers(1, 4))):
        layer = f"occurrence {draw(amounts)} xs {draw(amounts)}"
        term = draw(
            st.sampled_from([layer, f"{layer} with aad 2 and aal 5", f"{layer} with no reinstatements", "share 30%"])
        )
        inuring = draw(st.lists(st.sampled_from([f"c{each}" for each in range(index)]), unique=True)) if index else []
        lines.append(f"contract c{index} = {term}" + (f" on net of {', '.join(inuring)}" if inuring else ""))
    return "\n".join(lines)


@settings(max_examples=150)
@given(towers(), st.lists(st.lists(tenths, max_size=6), min_size=1, max_size=6).filter(any))
def test_a_pruned_tower_is_exact_by_every_route(text, years):
    treaty = treaty_of(text)
    references = exactly(treaty, [[Row(loss) for loss in year] for year in years])
    trial = [number for number, year in enumerate(years, 1) for _ in year]
    losses = helios.Losses.from_arrays(trial=trial, loss=[float(x) for year in years for x in year], trials=len(years))
    for _ in range(3):
        with (
            patch.object(size_index, "_THINNEST_COLUMN", 2),
            nullcontext() if references else pytest.raises(helios.HeliosError),
        ):
            result = helios.compile(text).run(losses)
        for name, contract in treaty.contracts.items() if references else ():
            close(result[name].values, [reference.total(contract.term) for reference in references])


def test_a_late_trial_keeps_its_cents():
    loss = np.concatenate([np.full(100_000, 1e12), [0.01, 0.02, 0.04]])
    trial = np.concatenate([np.arange(1, 100_001), [100_001] * 3])
    program = helios.compile("contract a = running aggregate 0.02\ncontract b = occurrence xs 0.015 on net of a")
    result = program.run(helios.Losses.from_arrays(trial=trial, loss=loss))
    assert result["b"].values[-1] == pytest.approx(float(Fraction(25, 1000)), rel=1e-12)


def test_long_years_are_added_up_in_order():
    rng = np.random.default_rng(3)
    counts = rng.choice([0, 1, 40, 300], 200)
    years = [rng.lognormal(10, 4, count) for count in counts]
    losses = helios.Losses.from_arrays(
        trial=np.repeat(np.arange(200), counts), loss=np.concatenate(years), trials=200, first_trial=0
    )
    totals = helios.compile("share 100%").run(losses)["subject"].values
    assert totals.tolist() == [np.cumsum([0.0, *year])[-1] for year in years]


@pytest.mark.parametrize("unit", [1, 10**6, 10**12, 10**15])
@pytest.mark.parametrize(("wind", "due"), [(1.1, 0.01), (1.0000001, 1e-8)])
@pytest.mark.parametrize("basis", ["occurrence", "risk"])
def test_a_reinstatement_premium_reaches_its_rows_in_any_unit(basis, wind, due, unit):
    program = helios.compile(
        f"contract cat = {basis} {unit} xs {unit} with 1 reinstatement at 100% premium {unit / 10:f}\n"
        "contract rpp = share 100% on allocated cat.reinstatement_premium where peril = wind"
    )
    rows = {"loss": [wind * unit, 1.9 * unit], "event": [1, 2], "columns": {"peril": ["wind", "quake"]}}
    result = program.run(helios.Losses.from_arrays(trial=[1, 1], **rows))
    assert result["rpp"].mean == pytest.approx(due * unit, rel=1e-7)


@pytest.mark.parametrize("share", [0, 0.01, 0.03, 0.1, 0.11, 1])
def test_the_places_of_flags(share):
    flags = np.random.default_rng(1).permutation(1000) < 1000 * share
    assert places_of(flags).tolist() == [place for place, flag in enumerate(flags) if flag]
