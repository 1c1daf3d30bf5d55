"""Expenses, options, premiums and terms of several years, worked by hand on the reference engine. All are invented."""

import pytest

import helios_dsl as helios
from helios_dsl.analysis.assertions import failed_assertions
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.program import compilation_of

ADDED = "expenses column alae pro rata in addition"
INCLUDED = "expenses column alae included"
TWO_YEARS = "period 2027-01-01 to 2028-12-31\n"

# The contract, the losses, and what is expected.
# fmt: off
PAYMENTS = [
    # Expenses.
    (f"contract a = occurrence 4 xs 1 {INCLUDED}", "3 (alae = 1)", "a = 3; a.expenses = 0.75; net = 1"),
    (f"contract a = occurrence 4 xs 1 {ADDED}", "0 (alae = 5), 8 (alae = 2)", "a = 5; a.expenses = 1; net = 10"),
    (f"contract a = occurrence 4 xs 1 with aal 6 {ADDED}", "5 (alae = 10), 5 (alae = 20)", "a.expenses = 16"),
    (f"contract a = aggregate 3 xs 2 on occurrence 4 xs 1 {ADDED}", "4 (alae = 4), 4 (alae = 8)", "a = 7.5"),
    (f"contract a = risk 4 xs 2 per k {ADDED}", "4 (event = 1, k = x, alae = 0), 0 (event = 1, k = x, alae = 6), 1 (event = 1, k = y, alae = 9)", "a = 5"),
    (f"contract a = aggregate xs 2 per k {ADDED}", "4 (k = x, alae = 2), 1 (k = y, alae = 9)", "a = 3"),
    (f"contract a = share 50% with aal 1 {ADDED}", "4 (alae = 8), 0 (alae = 6)", "a = 6"),
    (f"contract a = surplus 1 line of 5 by si {ADDED}", "0 (si = 10, alae = 6)", "a = 3"),
    (f"contract a = occurrence 50% part of 4 xs 1 {ADDED} placed 50%", "5 (alae = 10)", "a = 3; a.expenses = 2"),
    (f"contract a = share 50% {INCLUDED} contract b = occurrence xs 1 on net of a expenses excluded", "6 (alae = 8)", "b = 2; b.expenses = 0; net = 5"),
    (f"cover c = occurrence 4 xs 1 contract a = share 50% on c {INCLUDED} contract b = share 50% on c {ADDED}", "2 (alae = 2)", "a = 1.5; b = 1"),
    (f"contract a = lesser of ((subject where k = x), (subject where k = y)) {ADDED}", "2 (k = x, alae = 9)", "a = 0"),
    (f"contract a = greater of (aggregate 9 where k = x, aggregate 9 where k = y) {ADDED}", "2 (k = x, alae = 1), 2 (k = y, alae = 7)", "a = 3"),
    (f"contract a = greater of (aggregate 99 where k = x, aggregate 99 where k = y) {INCLUDED}", "3 (k = x, alae = 1), 2 (k = y, alae = 7)", "a.expenses = 7"),
    (f"contract a = share 100% {INCLUDED} premium 10 loss ratio cap 100%", "15 (alae = 5)", "a = 10; a.expenses = 2.5"),
    (f"contract a = aggregate xs 4 {ADDED} contract b = share 100% on net of allocated a where k = x {INCLUDED}", "6 (k = x, alae = 0), 2 (k = y, alae = 8)", "b = 3"),
    # Index and hours.
    ("contract a = occurrence 5 xs 5 with index column w base column b", "16 (w = 80, b = 40)", "a = 6"),
    ("contract a = occurrence 5 xs 5 with index column w base 100", "6 (w = 50)", "a = 2.5"),
    ("contract a = occurrence 5 xs 5 with 10% franchise index column w base 100", "8 (w = 110)", "a = 3"),
    ("contract a = risk 5 xs 5 per c with index column w base 100 and occurrence limit 4", "20 (event = 1, c = x, w = 200), 10 (event = 1, c = y, w = 100)", "a = 6"),
    (f"contract a = occurrence 5 xs 5 with index column w base 100 {ADDED}", "16 (w = 200, alae = 8)", "a = 9"),
    ("contract a = occurrence 20 xs 10 with 24 hours for (p = wind)", "15 (event = 1, p = fire, date = 2026-01-01), 15 (event = 1, p = fire, date = 2026-01-05)", "a = 20"),
    ("contract a = occurrence 20 xs 10 with 24 hours divisible and occurrence limit 3", "15 (event = 1, date = 2026-01-01), 15 (event = 1, date = 2026-01-05)", "a = 6"),
    ("contract a = occurrence 20 xs 10 with 24 hours and at least 2 risks", "30 (event = 1, date = 2026-01-01), 6 (event = 1, date = 2026-01-05), 6 (event = 1, date = 2026-01-05)", "a = 2"),
    ("contract a = occurrence 20 xs 10 with 2 hours", '9 (event = 1, date = "2026-01-01 00:59"), 9 (event = 1, date = "2026-01-01 02:00")', "a = 0"),
    # Other options and terms.
    ("contract a = occurrence 40 with occurrence limit 10 for (p = flood) and occurrence limit 30", "50 (p = flood), 50 (p = fire)", "a = 40"),
    ("contract a = occurrence 40 with aal 10 for (p = flood) and aad 15", "20 (p = flood), 20 (p = flood)", "a = 10"),
    ("contract a = risk column l xs column d", "100 (l = 50, d = 10), 30 (l = 50, d = 10), 5 (l = 50, d = 10)", "a = 70"),
    ("contract a = risk 10 xs column d per k", "8 (event = 1, k = x, d = 10), 8 (event = 1, k = x, d = 10)", "a = 6"),
    ("contract a = sliding payout 10 at 950 to 40 at 920 on event column p", "1 (p = 951), 1 (p = 950), 1 (p = 940), 1 (p = 900), 1 (p = 0)", "a = 70"),
    ("let ps = [x, 2] contract a = share 100% where k not in ps and r > 2030-01-01", "1 (k = X, r = 2031-01-01), 2 (k = y, r = 2030-01-01), 4 (k = y, r = 2030-01-02)", "a = 4"),
    ("let cost = c.premium contract a = share 10% premium lesser of (9, 50% of (20 - cost)) contract c = risk xs 90 premium 8 placed 50%", "1", "a.premium = 8"),
    # Premiums.
    ("contract a = share 100% swing premium 2 plus 50% of recovery minimum 3 maximum 9 commission 10% placed 50%", "8", "a.commission = 0.3; a.net_cost = -1.3"),
    ("contract a = risk 50% part of 20 swing premium 100% of recovery minimum 8 maximum 12 for 100%", "20", "a.net_cost = -4"),
    ("contract a = share 100% premium 10 additional premium 50% of recovery above 2 brokerage 10% profit commission 10%", "6", "a.brokerage = 1; a.profit_commission = 0.6; a.net_cost = 5.4"),
    ("contract a = risk 50% part of 20 premium 8 for 100% additional premium 50% of recovery above 4 maximum 6", "12", "a.additional_premium = 2"),
    ("contract a = risk 50% part of 20 premium 8 for 100% additional premium 50% of recovery above 4 maximum 6", "20", "a.additional_premium = 3"),
    ("contract a = risk 50% part of 20 premium 4 for the part additional premium 50% of recovery above 4 maximum 6", "12", "a.additional_premium = 1"),
    ("contract a = risk 50% part of 20 premium 20 for 100% profit commission 10% deficit brought forward 8", "2", "a.profit_commission = 0.5"),
    # Arithmetic and currencies.
    ("contract a = share (2M / 8M)", "12", "a = 3"),
    ("contract a = occurrence (3M / 50%) xs (3M / 2)", "7M", "a = 5.5M"),
    ("currency EUR exchange rate USD = 0.5 EUR contract a = share 100% where si >= USD 10 and cap = USD 8", "1 (si = 5, cap = 4), 2 (si = 4, cap = 4), 4 (si = 10, cap = 8)", "a = 1"),
    # Several years.
    (f"{TWO_YEARS}contract a = first occurrence", "1 (date = 2027-03-01), 2 (date = 2027-04-01), 4 (date = 2028-05-01)", "a = 5"),
    (f"{TWO_YEARS}contract a = share 50% premium 10 no claims bonus 10%", "4 (date = 2028-05-01)", "a.no_claims_bonus = 1; a.net_cost = 17"),
    (f"{TWO_YEARS}contract a = aggregate 10 xs 2 with term limit 12", "12 (date = 2027-03-01), 12 (date = 2028-05-01)", "a = 12"),
    (f"{TWO_YEARS}contract a = occurrence 10 with 1 reinstatement at 100% and term limit 25 premium 2", "10 (date = 2027-03-01), 10 (date = 2028-05-01)", "a.reinstatement_premium = 3"),
    (f"{TWO_YEARS}contract a = share 100% premium 10 profit commission 10% deficit brought forward 15", "", "a.profit_commission = 1"),
    (f"{TWO_YEARS}contract a = share 100% premium 10 profit commission 10% deficit brought forward 15 deficit carried forward", "", "a.profit_commission = 0.5"),
    (f"{TWO_YEARS}contract a = occurrence 10 with 1 reinstatement at 100% pro rata as to time premium 366", "10 (date = 2028-12-01)", "a.reinstatement_premium = 31"),
    (f"{TWO_YEARS}contract a = occurrence 10 with 1 reinstatement at 100% pro rata as to time effective 2027-12-01 to 2028-01-31 premium 62", "10 (date = 2028-01-01)", "a.reinstatement_premium = 31; a.net_cost = 83"),
    (f"{TWO_YEARS}cover c = aggregate 10 contract a = c effective 2027-07-01 to 2028-06-30", "8 (date = 2027-01-01), 8 (date = 2027-08-01), 8 (date = 2028-02-01)", "a = 10"),
]

# The contract, the code of its first error, and words of that error.
MISTAKES = [
    (f"contract a = share 5% contract b = risk 5 {ADDED}", "unclear-expenses", "expenses excluded"),
    (f"contract a = share 5% expenses column costs included contract b = risk 5 {ADDED}", "unclear-expenses", "one column"),
    (f"risk 5 on (subject + column alae) {ADDED}", "unclear-expenses", "already counts"),
    (f"share 5% premium 5 commission 5% {INCLUDED}", "unclear-expenses", "write it earlier"),
    ("risk 5 with 72 hours", "misplaced-option", "`occurrence` layer"),
    ("occurrence 5 with 72 hours and index column w base 100", "misplaced-option", "both"),
    ("occurrence 5 with 72 hours and 96 hours for (p = wind)", "misplaced-option", "never reached"),
    ("occurrence 5 with 72 hours on occurrence 9", "finer-resolution", "risk"),
    ("occurrence 5 with index column w base 100 on occurrence 9", "finer-resolution", "risk"),
    ("occurrence 5 with index column w base 0", "out-of-range", "base 100"),
    ("occurrence 5 with 8785 hours", "limit-exceeded", "8,784"),
    ("occurrence 5 with aal 5 for (p = x) and aal 6 for (p = x)", "repeated-clause", "twice"),
    ("risk column l with 1 free reinstatement", "misplaced-option", "aal"),
    ("risk column l premium 5% rol", "unclear-rate-on-line", "from a column"),
    ("aggregate column l", "misplaced-option", "from a column"),
    ("sliding payout 10 at 7 to 5 at 8", "unclear-slide", "rising payout"),
    ("sliding payout 1 at 7 to 5 at 8 to 9 at 7.5", "unclear-slide", "two payouts"),
    ("let a = [2019,2020] share 5% where y in a", "ambiguous-comma", "2019, 2020"),
    ("let a = [x] occurrence a", "wrong-kind", "is a list"),
    ("let a = 5 share 5% where y in a", "wrong-kind", "square brackets"),
    ("contract a = risk 5 premium a.premium", "cycle", "a -> a"),
    ("risk 5 premium lesser of (5M, 5%)", "wrong-unit", "of gnpi"),
    ("risk 5 swing premium 100% of recovery minimum 5 maximum 4", "out-of-range", "below its minimum"),
    ("risk 5 swing premium 100% of recovery minimum 1 maximum 4 premium 3", "unclear-premium", "swings"),
    ("risk 5 with 1 reinstatement at 5% swing premium 100% of recovery minimum 1 maximum 4", "unclear-premium", "reinstatements"),
    ("risk 50% part of 5 swing premium 100% of recovery minimum 1 maximum 4", "unclear-premium", "for the part"),
    ("risk 50% part of 5 premium 9% rol additional premium 50% of recovery above 1", "unclear-premium", "all `for 100%`"),
    ("share 5% premium 9 commission sliding 30% at 50% to 20% at 50%", "unclear-slide", "its own loss ratio"),
    ("occurrence (5M / 0)", "out-of-range", "divides by 0"),
    ("occurrence (USD 5M * USD 2M)", "wrong-unit", "cannot multiply"),
    ("period 2027-01-01 to 2037-12-31", "limit-exceeded", "10 years"),
    ("period 2027-01-01 to 2029-01-01", "bad-period", "2028-12-31"),
    (f"{TWO_YEARS}aggregate 5 for the term premium 5 no claims bonus 5%", "finer-resolution", "running aggregate"),
    (f'{TWO_YEARS}share 5% example "x" losses 5 expect ceded = 1', "bad-date", "date = 2027-01-01"),
    ("share 5% effective 2027-01-01 to 2027-12-31", "bad-period", "`period`"),
    (f"{TWO_YEARS}share 5% effective 2027-01-01 to 2028-01-01", "bad-period", "2027-12-31"),
    (f"{TWO_YEARS}contract a = aggregate 5 contract b = aggregate 5 on net of a effective 2027-07-01 to 2028-06-30", "narrowed-trial", "allocated"),
    (f"{TWO_YEARS}risk 5 with 1 reinstatement at 5% pro rata as to time effective 2027-01-01 to 2027-12-31 for risks attaching by s", "misplaced-option", "no time left"),
]
# fmt: on


def failures(contract, losses, expectations):
    expected = " ".join(f"expect {each}" for each in expectations.split(";"))
    treaty = compilation_of(helios.compile(f'{contract}\nexample "x" losses {losses} {expected}')).treaty
    return [each.message for each in failed_assertions(treaty, Bounds(treaty.period))]


@pytest.mark.parametrize(("contract", "losses", "expectations"), PAYMENTS)
def test_a_clause_pays_what_hand_arithmetic_gives(contract, losses, expectations):
    assert failures(contract, losses, expectations) == []


def test_a_wrong_expectation_fails():
    assert len(failures(*PAYMENTS[0][:2], "a = 2; a.expenses = 1")) == 2


@pytest.mark.parametrize(("contract", "code", "words"), MISTAKES)
def test_a_wrong_use_names_its_cause_or_its_fix(contract, code, words):
    with pytest.raises(helios.HeliosError) as caught:
        helios.compile(contract)
    first = caught.value.diagnostics[0]
    assert first.code == code
    assert words in f"{first.message} {first.hint}"


@pytest.mark.parametrize("given", [["hail", 3], "[hail, 3]"])
def test_a_list_is_bound_like_any_let(given):
    program = helios.compile("let perils = [wind] share 100% where peril in perils").bind(perils=given)
    assert [value.text for value in compilation_of(program).treaty.lists["perils"]] == ["hail", "3"]
    with pytest.raises(helios.HeliosError, match="is a list"):
        program.bind(perils=5)


def test_the_name_of_a_list_in_round_brackets_is_a_word_and_is_warned_of():
    found = compilation_of(helios.compile("let perils = [wind] share 100% where peril in (perils)")).diagnostics
    assert [each.code for each in found] == ["list-as-word"]


def test_only_columns_of_money_are_trended():
    text = """let top = 2bn
        contract a = risk column l with index column w base column b
        contract c = sliding payout 1M at 7 to 2M at 8 on event column magnitude
        contract d = sliding payout 1M at 1000 to 2M at top on event column industry"""
    assert compilation_of(helios.compile(text)).treaty.untrended == {"l", "w", "b", "magnitude"}


def test_a_reinstatement_charge_is_no_limit_that_anyone_wrote():
    text = """period 2027-01-01 to 2029-12-31
        contract x = occurrence 100M xs 20M with 1 reinstatement at 100% pro rata as to time and term limit 150M
            premium 30M effective 2027-07-01 to 2028-06-30
        contract p = share 100% on x.reinstatement_premium premium 1M"""
    assert helios.check(text) == []


def test_explain_tells_the_limits_from_the_expenses_on_top_of_them():
    words = " ".join(helios.compile(f"occurrence 4M xs 1M with aal 9M {ADDED}").explain().split())
    assert "without added expenses, it pays at most 4M for one occurrence, and 9M in a year" in words
    assert "With those counted, it has no limit" in words
