"""Pairs whose sameness or difference follows by hand from the language's definitions."""

import tomllib

import pytest

from tests.analysis.diff.support import assert_witness_is_real, compared

CAT = "occurrence 30M xs 10M"
PERIOD = "period 2026-06-01 to 2027-05-31\n"
LAYERS = ", ".join(f"l{i}" for i in range(1, 201))

SAME = [
    (CAT, "# renewed\nOccurrence 30,000,000 excess of 10 million"),
    ("occurrence 10M xs 10M + occurrence 20M xs 20M", CAT),
    (f"{CAT} with 1 free reinstatement", f"aggregate 60M on {CAT}"),
    (f"share 50% on {CAT}", "occurrence 15M xs 5M on share 50%"),
    (f"{CAT} placed 25%", "occurrence 7.5M part of 30M xs 10M"),
    ("occurrence 10M xs 5M on occurrence 50M xs 10M", "occurrence 10M xs 15M"),
    ("subject - occurrence xs 10M", "occurrence 10M"),
    ("lesser of (occurrence 10M, occurrence 20M)", "occurrence 10M"),
    ("greater of (occurrence 10M, risk 3M)", "greater of (risk 3M, occurrence 10M)"),
    ("lesser of (occurrence 10M, risk 3M) + greater of (occurrence 10M, risk 3M)", "occurrence 10M + risk 3M"),
    ("franchise 5M", "occurrence xs 5M + franchise 5M pays 5M"),
    ("(risk 1M + occurrence 2M xs 9M) + aggregate 3M xs 50M", "aggregate 3M xs 50M + (occurrence 2M xs 9M + risk 1M)"),
    (
        "aggregate 9M on (risk 1M with aal 4M + occurrence xs 7M with aal 5M)",
        "risk 1M with aal 4M + occurrence xs 7M with aal 5M",
    ),
    ("running aggregate 10M xs 5M", "aggregate 10M xs 5M"),
    (f"aggregate 60M on first 2 occurrences on {CAT}", f"first 2 occurrences on {CAT}"),
    (f"{CAT} with aal 100M on largest 2 occurrences", f"{CAT} on largest 2 occurrences"),
    ("risk 3M xs 2M with occurrence limit 20M and aal 6M", "risk 3M xs 2M with aal 6M"),
    (f"{CAT} with no reinstatements", "aggregate 30M on occurrence xs 10M"),
    (f"{CAT} with aal 20M", "occurrence 20M xs 10M with no reinstatements"),
    ("occurrence 5M xs 5M on risk 10M", "occurrence 5M xs 5M"),
    ("aggregate 10M on franchise 20M pays 5M", "first 2 occurrences on franchise 20M pays 5M"),
    ("aggregate xs 5M on franchise 20M pays 5M", "from occurrence 2 on franchise 20M pays 5M"),
    ("first 2 occurrences on first 3 occurrences", "first 2 occurrences"),
    ("occurrence 10M on first occurrence", "first occurrence on occurrence 10M"),
    ("occurrence 10M with aal 30M on from occurrence 3", "aggregate 30M on from occurrence 3 on occurrence 10M"),
    (f"{CAT} with at least 1 risk", CAT),
    ("from occurrence 2 on from occurrence 2", "from occurrence 3"),
    ("first occurrence on from occurrence 2", "from occurrence 2 on first 2 occurrences"),
    (
        "contract a = risk xs 1M contract b = occurrence 5M xs 5M on net of a",
        "contract a = risk xs 1M contract b = occurrence 5M xs 5M on risk 1M",
    ),
    ("risk 4M xs 1M with aad 2M and aal 9M", "aggregate 9M xs 2M on risk 4M xs 1M"),
    ("risk 4M xs 1M with occurrence limit 12M", "occurrence 12M on risk 4M xs 1M"),
    ("risk 2M xs 1M per a, b + risk 2M xs 3M per b, a", "risk 4M xs 1M per a, b"),
    ("aggregate 1M xs 1M per m + aggregate xs 2M per m", "aggregate xs 1M per m"),
    ("surplus 2 lines of 1M by si + surplus 1 line of 3M by si", "surplus 5 lines of 1M by si"),
    ("share column a on share column b", "share column b on share column a"),
    ("first 2 occurrences + from occurrence 3", "subject"),
    ("largest 2 occurrences on share 50%", "share 50% on largest 2 occurrences"),
    (f"allocated ({CAT})", CAT),
    (
        "risk 1M on (allocated (occurrence 10M xs 10M) + allocated (occurrence 20M xs 20M))",
        f"risk 1M on allocated ({CAT})",
    ),
    (
        f"occurrence 5M on share 50% on {CAT} with aal 40M",
        "occurrence 5M on occurrence 15M xs 5M with aal 20M on share 50%",
    ),
    (
        "risk 1M on share 50% on risk 4M xs 1M with aal 8M",
        "risk 1M on risk 2M xs 500k with aal 4M on share 50%",
    ),
    (f"{CAT} where peril in (wind, flood)", f'{CAT} where Peril = FLOOD or peril = " Wind "'),
    (f"{CAT} where not (a = x or b < 5)", f"{CAT} where b >= 5 where a != x"),
    (f"{CAT} where a > 1 and a > 2", f"{CAT} where a > 2"),
    ("(risk 1M where a = x) + (risk 1M where a = y)", "risk 1M where a in (y, x)"),
    ("(risk 4M xs 1M) where a = x", "risk 4M xs 1M where a = x"),
    ("subject - (share 100% where a = x)", "subject where a != x"),
    (f"({CAT} during Jan 1 to Jun 30) + ({CAT} during Jul 1 to Dec 31)", CAT),
    (f"({CAT} during Nov 1 to Mar 31) during Jan 1 to Jun 30", f"{CAT} during Jan 1 to Mar 31"),
    (
        f"({CAT} with aal 40M during Jan 1 to Jun 30)",
        f"aggregate 40M on (({CAT} during Jan 1 to Mar 31) + ({CAT} during Apr 1 to Jun 30))",
    ),
    (
        "let a = 10M\ncover x = subject where r = FL\ncontract c = occurrence 30M xs a on x",
        "let b = 5M\ncover y = subject where r = fl\ncontract c = occurrence 30M xs (2 * b) on y",
    ),
    (
        f"contract q = share 20%\ncontract c = {CAT} on net of q",
        f"contract c = {CAT} on share 80%\ncontract q = share 40% placed 50%",
    ),
    (
        f"contract c = {CAT} with aal 40M\ncontract s = aggregate 9M xs 90M on net of c",
        f"contract c = running aggregate 40M on {CAT}\ncontract s = aggregate 9M xs 90M on (subject - c)",
    ),
    (f"{CAT} premium 3M", f"{CAT} premium 10% rate on line minimum premium 1M"),
    (f"{CAT} with 2 reinstatements at 100% premium 3M", f"{CAT} with reinstatements 1@100%, 1@100% premium 3M"),
    ("share 20% premium 9M commission 30%", "share 20% premium 9M commission sliding 30% at 50% to 30% at 60%"),
    (
        "share 20% premium 9M commission 30% profit commission 20% after 10% expenses",
        "share 10% + share 10% profit commission 20% after 10% expenses commission 30% premium 9M",
    ),
    ("share 20% premium 10M loss ratio cap 150%", "aggregate 15M on share 20% premium 10M"),
    (f"contract a = {CAT}\ncontract b = risk 1M", f"contract y = risk 1M\ncontract x = {CAT}"),
    (f"currency USD\nexchange rate EUR = 2 USD\n{CAT}", "occurrence EUR 15M xs $10M exchange rate EUR = 2 USD"),
]

# Each with the fewest losses that can show the difference.
DIFFERENT = [
    (f"share 50% on {CAT}", f"{CAT} on share 50%", 1),
    ("aggregate 100M xs 200M on occurrence 50M xs 10M", "aggregate 100M xs 201M on occurrence 50M xs 10M", 5),
    ("aggregate 1M xs 20M on occurrence 50k xs 10k", "aggregate 1M xs 20.01M on occurrence 50k xs 10k", 401),
    ("aggregate 1M xs 9M on occurrence 1M with aad 30M", "aggregate 1M xs 9.5M on occurrence 1M with aad 30M", 40),
    (f"{CAT} with 20 free reinstatements", CAT, 22),
    (f"{CAT} where peril in (wind, flood)", f"{CAT} where peril = wind", 1),
    (f"{CAT} with 1 reinstatement at 100% premium 3M", f"{CAT} with 1 reinstatement at 50% premium 3M", 1),
    (f"{CAT} with 1 reinstatement at 100%", f"{CAT} with 1 free reinstatement", 1),
    (f"{CAT} with reinstatements 2@100%, 1@50% premium 3M", f"{CAT} with 3 reinstatements at 100% premium 3M", 3),
    (
        f"{CAT} with 1 reinstatement at 100% premium 3M",
        f"{CAT} with 1 reinstatement at 100% pro rata as to time premium 3M",
        1,
    ),
    (
        "aggregate 8.9M on (risk 4M with aal 4M + occurrence xs 7M with aal 5M)",
        "risk 4M with aal 4M + occurrence xs 7M with aal 5M",
        1,
    ),
    ("risk 4M xs 1M", "occurrence 4M xs 1M", 2),
    ("occurrence 4M xs 1M", "aggregate 4M xs 1M", 2),
    ("risk 4M xs 1M per a", "risk 4M xs 1M per a, b", 2),
    ("risk 4M xs 1M per a", "risk 4M xs 1M", 2),
    ("aggregate xs 1M per m", "aggregate xs 1M", 2),
    ("risk 1M with occurrence limit 25M", "risk 1M with occurrence limit 26M", 26),
    (f"{CAT} with at least 2 risks", f"{CAT} with at least 3 risks", 2),
    ("franchise 5_123_456.78", "franchise over 5_123_456.78", 1),
    ("franchise 1M on risk 300k", "franchise over 1M on risk 300k", 4),
    ("occurrence 0.01 xs 10M", "occurrence 0.01 xs 10_000_000.01", 1),
    ("aggregate 1 xs 200M on occurrence 70M", "aggregate 1 xs 200_000_001 on occurrence 70M", 3),
    ("first 2 occurrences", "largest 2 occurrences", 3),
    (f"first occurrence on {CAT}", f"{CAT} on first occurrence", 2),
    (f"{CAT} with at least 2 risks", CAT, 1),
    ("first 30 occurrences", "first 31 occurrences", 31),
    ("surplus 4 lines of 1M by si", "surplus 5 lines of 1M by si", 1),
    ("share column a", "share column b", 1),
    ("risk 1M xs 5M on column alae", "risk 1M xs 5M", 1),
    ("franchise 20bn pays 10M on event column ilw", "franchise over 20bn pays 10M on event column ilw", 1),
    (f"{CAT} where a > 5", f"{CAT} where a >= 5", 1),
    (f"{CAT} where loss > 15M", f"{CAT} where loss >= 15M", 1),
    (f"{CAT} where class = 1B", f"{CAT} where class = 1bn", 1),
    (f'{CAT} where "sum insured €" = "a \\"b\\""', f'{CAT} where "sum insured €" = in', 1),
    (f"{CAT} where a = x and b = y and c = z and d < 4", f"{CAT} where a = x and b = y and c = z and d < 5", 1),
    (f"{CAT} during Jun 1 to Nov 30", f"{CAT} during Jun 1 to Nov 29", 1),
    (f"{CAT} during Jan 1 to Feb 28", f"{CAT} during Jan 1 to Feb 29", 1),
    (f"{CAT} during Jun 1 to Nov 30", f"{CAT} during 2026-06-01 to 2026-11-30", 1),
    (f"{CAT} where peril = wind", f"({CAT}) where peril = wind", 2),
    ("first occurrence", f"{PERIOD}first occurrence", 2),
    (CAT, f"period 2026-01-01 to 2026-06-30\n{CAT}", 1),
    (
        "contract a = occurrence 10M with aal 10M\ncontract b = occurrence 5M xs 5M on net of a",
        "contract a = aggregate 10M on occurrence 10M\ncontract b = occurrence 5M xs 5M on net of allocated a",
        2,
    ),
    ("share 20% premium 9M no claims bonus 10%", "share 20% premium 9M", 1),
    ("share 20% premium 9M brokerage 10%", "share 20% premium 9M brokerage 11%", 1),
    (
        "share 20% premium 9M commission sliding 35% at 55% to 25% at 65%",
        "share 20% premium 9M commission sliding 35% at 55% to 30.1% at 60% to 25% at 65%",
        1,
    ),
    (f"contract a = {CAT}\ncontract b = risk 1M", f"contract b = {CAT}\ncontract a = risk 1M", 1),
    (f"contract a = {CAT}\ncontract b = risk 1M", f"contract a = {CAT}", 1),
    (
        "aggregate xs 0 on (occurrence 9M - occurrence xs 20M)",
        "aggregate xs 0 on (occurrence 9M - occurrence xs 21M)",
        1,
    ),
    ("share 0% on (subject - risk 1M - risk 1M)", "share 0%", 1),
]

STATED = [
    (f"{CAT} premium 3M", f"{CAT} premium 3.1M", "the premium payable rises from 3M to 3.1M"),
    (f"{CAT} premium 3M", CAT, "the premium payable, 3M before, is no longer stated"),
    (f"{CAT} premium 3M deposit premium 2M", f"{CAT} premium 3M deposit premium 1M", "the deposit payable falls"),
    (f"currency USD\n{CAT}", f"currency EUR\n{CAT}", "the currency changes from USD to EUR"),
    (CAT, PERIOD + CAT, "the period changes from the calendar year to `2026-06-01 to 2027-05-31`"),
    (f"contract a = {CAT}", f"contract a = {CAT}\ncontract b = share 0%", "the contract is added"),
    (
        "contract a = risk 1M\ncontract b = share 0% premium 1M\nprogramme p = a, b",
        "contract a = risk 1M\ncontract b = share 0% premium 1M\nprogramme p = a",
        "programme `p` loses `b`",
    ),
    (
        "contract a = risk 1M\ncontract b = risk 2M\nprogramme p = a\nprogramme q = b",
        "contract a = risk 1M\ncontract b = risk 2M\nprogramme q = b\nprogramme p = a",
        "the programme that `ceded` and `net` count gains `b`",
    ),
]


@pytest.mark.parametrize(("old", "new"), SAME)
def test_proves_the_same(old, new):
    assert compared(old, new, effort=0).verdict == "same"
    assert compared(new, old, effort=0).verdict == "same"


@pytest.mark.parametrize(("old", "new", "fewest"), DIFFERENT)
def test_finds_the_smallest_year(old, new, fewest):
    comparison = compared(old, new)
    assert comparison.verdict == "different"
    assert comparison.changes
    assert len(comparison.witness.losses) == fewest
    assert_witness_is_real(old, new, comparison)


@pytest.mark.parametrize(("old", "new", "words"), STATED)
def test_a_stated_figure_differs_whatever_the_losses(old, new, words):
    comparison = compared(old, new, effort=0.05)
    assert comparison.verdict == "different"
    assert any(words in change.text for change in comparison.changes)


def test_cannot_tell_when_it_has_neither_proof_nor_witness():
    # The same, since a layer keeps the order of sizes; but a rank is known only by the amounts that it reads.
    comparison = compared("largest occurrence on occurrence 5M", "occurrence 5M on largest occurrence", 0.02)
    assert (comparison.verdict, comparison.witness, comparison.undecided) == ("unknown", None, ("ceded",))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (f"aggregate 59M on first 2 occurrences on {CAT}", f"first 2 occurrences on {CAT}"),
        (f"{CAT} with aal 31M", "aggregate 31M on occurrence xs 10M"),
        ("occurrence 5M xs 5M on risk 9M", "occurrence 5M xs 5M"),
        ("aggregate 9M on franchise 20M pays 5M", "first 2 occurrences on franchise 20M pays 5M"),
        ("first 2 occurrences on largest 3 occurrences", "first 2 occurrences"),
    ],
)
def test_a_cap_that_is_nearly_idle_still_counts(old, new):
    comparison = compared(old, new)
    assert comparison.verdict == "different"
    assert_witness_is_real(old, new, comparison)


def test_the_shared_cases(shared):
    cases = tomllib.loads((shared / "cases" / "wording.toml").read_text())["case"]
    pairs = [case for case in cases if "other" in case]
    assert pairs
    for case in pairs:
        assert compared(case["contract"], case["other"]).verdict == ("same" if case["same"] else "different")


def test_a_long_list_is_compared_by_meaning():
    def listing(numbers):
        return f"risk 1M where postcode in ({', '.join(f'p{number}' for number in numbers)})"

    assert compared(listing(range(1000)), listing(reversed(range(1000)))).verdict == "same"
    assert "postcode = p1000" in compared(listing(range(1000)), listing(range(1001))).witness.scenario


def test_conditions_on_too_many_columns_to_cross_are_still_compared_one_by_one():
    def programme(values):
        shares = [f"contract c{n} = share 5% where k{n} in ({values})" for n in range(12)]
        return "\n".join([*shares, f"contract s = aggregate 10M on net of {', '.join(f'c{n}' for n in range(12))}"])

    assert compared(programme("a, b"), programme("B, A"), effort=0).verdict == "same"


@pytest.mark.parametrize(
    ("layer", "joint", "whole"),
    [
        ("contract l{i} = occurrence {limit} xs {i}M", "\n", "{}"),
        ("(occurrence {limit} xs {i}M)", " + ", "contract tower = {}"),
        ("contract l{i} = occurrence {limit} xs {i}M", "\n", "{}\ncontract rest = share 100% on net of " + LAYERS),
    ],
)
def test_one_changed_layer_among_200_takes_little_searching(layer, joint, whole):
    old, new = (
        whole.format(joint.join(layer.format(i=i, limit=changed if i == 170 else "1M") for i in range(1, 201)))
        for changed in ("1M", "900k")
    )
    comparison = compared(old, new, effort=0.02)
    assert_witness_is_real(old, new, comparison)
    assert {abs(figure.old - figure.new) for figure in comparison.witness.finding.figures} == {100_000}
