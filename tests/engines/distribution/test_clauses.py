"""Expenses, indexes, hours, sublimits, swings and dates by the exact methods."""

import itertools
import math
from datetime import date
from fractions import Fraction

import pytest

import helios_dsl as helios
from helios_dsl.engines.distribution.cells import ClaimCells, Kinds, questions_in
from helios_dsl.models.tails import tail_index
from helios_dsl.reference.engine import Reference
from helios_dsl.reference.year import arranged
from helios_dsl.results.exact import ExactEvaluation
from helios_dsl.terms.nodes import walk
from helios_dsl.terms.outputs import outputs
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Row
from tests.engines.distribution.runs import METHODS, codes, run
from tests.engines.test_equality import treaty_of

SIZES = {2: Fraction(1, 2), 5: Fraction(3, 10), 12: Fraction(1, 5)}
SHARED = {"wages": 150, "start": 120, "cap": 4, "magnitude": 7.5, "claimant": 1}
PERILS = ("wind", "fire", "fire")
ADDED, INCLUDED = "expenses column alae pro rata in addition", "expenses column alae included"


def model(expenses):
    sizes = ", ".join(f"{size}: {float(100 * chance):g}%" for size, chance in SIZES.items())
    shared = ", ".join(f"{column} = {value}" for column, value in SHARED.items())
    return " + ".join(
        f"fixed(n = 1) of discrete({sizes}) with peril = {peril}, alae = {own}, {shared}"
        for peril, own in zip(PERILS, expenses, strict=True)
    )


def by_enumeration(treaty, expenses):
    """The mean and variance of each amount over every year that the model can have."""
    moments = {name: [0, 0] for name in outputs(treaty)}
    for sizes in itertools.product(SIZES, repeat=len(PERILS)):
        rows = []
        for event, (size, peril, own) in enumerate(zip(sizes, PERILS, expenses, strict=True)):
            alae = size * Fraction(own[:-1]) / 100 if own.endswith("%") else Fraction(own)
            cells = {key: Value(str(x), Fraction(x)) for key, x in (SHARED | {"alae": alae}).items()}
            rows.append(Row(Fraction(size), cells | {"peril": Value(peril)}, event, date(2027, 1, 1 + event)))
        reference, chance = Reference(arranged(rows, None)), math.prod(map(SIZES.get, sizes))
        for name, output in outputs(treaty).items():
            amount = reference.total(output.annual)
            moments[name][0] += chance * amount
            moments[name][1] += chance * amount**2
    return {name: (float(first), float(second - first**2)) for name, (first, second) in moments.items()}


ALIKE, UNLIKE, FLAT = ("25%",) * 3, ("10%", "50%", "0%"), ("1", "2", "0")


@pytest.mark.parametrize(
    ("contract", "expenses"),
    [
        ("risk 4 xs 1 swing premium 1 plus 110% of recovery minimum 6 maximum 12 brokerage 10%", ALIKE),
        ("aggregate 20 xs 8 premium 4 additional premium 40% of recovery above 2 maximum 3", ALIKE),
        ("share 50% premium 10 loss corridor 75% to 95% retained 50%", ALIKE),
        ("share 50% premium 10 profit commission 20% after 5% expenses deficit brought forward 1", ALIKE),
        ("sliding payout 25 at 7.0 to 100 at 8.0 on event column magnitude", ALIKE),
        ("occurrence 6 xs 3 with 72 hours divisible for (peril = wind) and 168 hours and aal 9", ALIKE),
        ("occurrence 6 xs 3 with 72 hours and at least 2 risks per claimant", ALIKE),
        ("risk column cap xs column claimant", ALIKE),
        ("occurrence 3 xs 2 with index column wages base column start and 1 reinstatement at 100% premium 2", ALIKE),
        ("occurrence 6 xs 1 with occurrence limit 2 for (peril = fire) and term limit 7", ALIKE),
        ("occurrence 6 xs 1 with aal 2 for (peril = flood) and aal 9", ALIKE),
        ("share column alae", ("0.1", "0.5", "0")),
        ("risk 2 xs 1 on allocated (occurrence 6 xs 3)", ALIKE),
        ("risk 2 xs 1 on allocated (lesser of (occurrence 6 xs 3, occurrence 4))", ALIKE),
        ("(aggregate 9) + (aggregate xs 9)", ALIKE),
        (f"occurrence 4 xs 3 {ADDED}", UNLIKE),
        (f"occurrence 4 xs 3 {INCLUDED}", UNLIKE),
        (f"occurrence 4 xs 3 with aad 1 and aal 6 {ADDED} premium 3 loss ratio cap 200%", ALIKE),
        (f"aggregate 9 xs 12 {ADDED}", ALIKE),
        (f"share 50% with aal 8 {ADDED}", ALIKE),
        (f"share 50% {ADDED}", FLAT),
        (f"share 25% {INCLUDED}\ncontract b = occurrence 4 xs 1 on net of a expenses excluded", FLAT),
        (f"lesser of (share 50%, occurrence xs 2) {ADDED}", UNLIKE),
    ],
)
def test_each_amount_has_the_moments_of_every_possible_year(contract, expenses):
    treaty = treaty_of(f"contract a = {contract}")
    exact = ExactEvaluation(treaty, helios.model(model(expenses)), "fft")
    result = {name: exact.outcome(name, output, None) for name, output in outputs(treaty).items()}
    for name, (mean, variance) in by_enumeration(treaty, expenses).items():
        assert result[name].mean == pytest.approx(mean, abs=1e-8), name
        if name == "a" or result[name].sd is not None:
            assert result[name].sd ** 2 == pytest.approx(variance, abs=1e-7), name


@pytest.mark.parametrize(
    ("contract", "expenses", "cause"),
    [
        (f"occurrence 4 xs 1 with aal 6 {ADDED}", UNLIKE, "pro rata"),
        (f"aggregate 4 xs 10 {ADDED}", UNLIKE, "pro rata"),
        (f"occurrence 4 xs 1 {ADDED}", FLAT, "pro rata"),
        ("occurrence 6 xs 1 with aal 2 for (peril = fire) and aal 9", ALIKE, "joint distribution"),
        ("period 2027-01-01 to 2029-12-31\noccurrence 6 xs 1", ALIKE, "3 years"),
    ],
)
def test_a_named_method_refuses_what_has_no_exact_law(contract, expenses, cause):
    with pytest.raises(helios.HeliosError, match=cause) as refusal:
        run(contract, model(expenses))
    assert refusal.value.diagnostics[0].code == "out-of-reach"


@pytest.mark.parametrize("method", METHODS)
def test_bear_and_nemlicks_swing(method):
    sources = [(5.154079987, 0.9), (1.342507945, 0.95)]
    claims = " + ".join(f"poisson({rate}) of pareto(shape = {shape}, minimum = 40)" for rate, shape in sources)
    result = run(
        "contract s = risk 160 xs 40 swing premium (100 / 75) of recovery minimum 360 maximum 1200", claims, method
    )
    assert result.to_dict()["results"]["s"]["premium"] / 12_000 == pytest.approx(0.0520, abs=5e-5)
    assert "inexact" not in codes(result)


def test_time_left_is_of_a_contracts_own_dates():
    contract = """
        period 2027-01-01 to 2027-12-31
        contract a = occurrence 4 xs 1 with 1 reinstatement at 100% pro rata as to time premium 2
            effective 2027-03-01 to 2027-03-10"""
    result = run(contract, "fixed(n = 1) of discrete(5: 100%)")
    assert result["a"].mean == pytest.approx(4 * 10 / 365)
    # The ten days leave 10, 9, ..., 1 tenths.
    assert result["a.reinstatement_premium"].mean == pytest.approx(2 * 5.5 / 365)


def test_a_source_is_tested_by_its_date():
    claims = 'fixed(n = 1) of discrete(1: 100%) with reported = "2031-12-31" + fixed(n = 1) of discrete(10: 100%) with reported = "{}"'
    contract = "share 100% where reported <= 2031-12-31"
    assert run(contract, claims.format("2032-01-01"))["ceded"].mean == pytest.approx(1)
    with pytest.raises(helios.HeliosError, match="soon"):
        run(contract, claims.format("soon"))


@pytest.mark.parametrize(
    ("contract", "name", "index"),
    [
        (f"occurrence 4 xs 1 {ADDED}", "a", math.inf),
        (f"occurrence xs 1 {ADDED}", "a.expenses", 1.5),
        (f"occurrence xs 1 {INCLUDED}", "net", math.inf),
        ("occurrence xs 1 with index column wages base 100", "net", math.inf),
        ("occurrence xs 1 with 72 hours", "a", 1.5),
        ("risk column cap xs 1", "a", math.inf),
        (f"lesser of (share 50%, occurrence 4) {ADDED}", "a", math.inf),
        ("share 50% effective 2028-03-01 to 2028-03-10", "a", 1.5),
    ],
)
def test_tails(contract, name, index):
    treaty = treaty_of(f"period 2027-01-01 to 2028-12-31\ncontract a = {contract}")
    claims = helios.model("poisson(1) of pareto(shape = 1.5, minimum = 1) with alae = 20%, wages = 150, cap = 4")
    assert tail_index(outputs(treaty)[name].annual, claims.sources) == index


def test_the_cells_do_not_follow_the_order_of_the_questions(tmp_path):
    """A set's order changes from one process to the next, and the last digits of a sum would change with it."""
    (tmp_path / "events.csv").write_text("rate,mean,region,peril\n1,10,a,x\n1,20,a,y\n1,30,b,x\n1,40,b,y\n")
    kinds = Kinds(helios.model(f'event_table("{tmp_path / "events.csv"}")'))
    treaty = treaty_of("share 100% where region = a or peril = x")
    orders = itertools.permutations(questions_in(walk(treaty.roots)))
    found = {tuple((cell.kind, cell.day) for cell in ClaimCells(kinds, None, order).all) for order in orders}
    assert [len(cells) for cells in found] == [4]
