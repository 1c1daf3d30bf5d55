"""First spellings, as people type them from a slip. They are model-written, and their figures invented."""

import re
from pathlib import Path

import pytest

from helios_dsl.analysis.diff import compare
from helios_dsl.clauses import compile_source
from helios_dsl.diagnostics import Source
from helios_dsl.syntax import rewording
from helios_dsl.syntax.parser import parse

FILE = "let gnpi = 100M\ncontract quota = share 20%\ncontract x = {}\n"
CAT = "occurrence 30M xs 10M"
RISK = "risk 4M xs 1M"
QS = "share 30% premium 9M"

# What is typed, and what the market means by it.
CERTAIN = [
    ("quota share 30%", "share 30%"),
    ("Quota Share of 30%", "share 30%"),
    ("30% quota share", "share 30%"),
    ("QS 30%", "share 30%"),
    ("cede 30 percent", "share 30%"),
    ("30% share", "share 30%"),
    ("5 line surplus, retention 2M by tiv", "surplus 5 lines of 2M by tiv"),
    ("surplus five lines of 2M based on tiv", "surplus 5 lines of 2M by tiv"),
    ("30M xs 10M per occurrence", CAT),
    ("30M xs 10M per event", CAT),
    ("30,000,000 in excess of 10,000,000 each and every loss occurrence", CAT),
    (
        "30M ultimate net loss each and every loss occurrence, in excess of 10M ultimate net loss each and every loss occurrence",
        CAT,
    ),
    ("30 million xs 10 million any one event", CAT),
    ("per occurrence 30M xs 10M", CAT),
    ("cat xl 30M xs 10M", CAT),
    ("catastrophe excess of loss 30M xs 10M", CAT),
    ("event 30M x 10M", CAT),
    ("occurrence 30M xs 10M per occurrence", CAT),
    ("occurrence 30M excess 10M", CAT),
    ("occurrence 30M xs of 10M", CAT),
    ("occurrence limit 30M retention 10M", CAT),
    ("retention 10M, limit 30M per occurrence", CAT),
    ("occurrence 30M xs nil", "occurrence 30M"),
    ("occurrence 6M p/o 30M xs 10M", "occurrence 20% part of 30M xs 10M"),
    ("4M xs 1M each and every risk", RISK),
    ("4M xs 1M per risk", RISK),
    ("4M xs 1M each and every risk, each and every loss", RISK),
    ("per risk xl 4M xs 1M", RISK),
    ("per risk xl 4M xs 1M per risk", RISK),
    ("per-risk 4M xs 1M", RISK),
    ("stop loss 20M xs 80M", "aggregate 20M xs 80M"),
    ("stop-loss 20% of gnpi xs 80% of gnpi", "aggregate 20M xs 80M"),
    ("20M xs 80M in the aggregate", "aggregate 20M xs 80M"),
    ("20M in the aggregate in excess of 80M in the aggregate", "aggregate 20M xs 80M"),
    ("annual aggregate 20M xs 80M", "aggregate 20M xs 80M"),
    ("agg 20M xs 80M on 30M xs 10M per event", f"aggregate 20M xs 80M on {CAT}"),
    (f"{CAT} with nil reinstatements", f"{CAT} with no reinstatements"),
    (f"{CAT} nil reinstatements", f"{CAT} with no reinstatements"),
    (f"{CAT}, no reinstatements", f"{CAT} with no reinstatements"),
    (f"{CAT} without reinstatement", f"{CAT} with no reinstatements"),
    (f"{CAT} single shot", f"{CAT} with no reinstatements"),
    (f"{CAT} with 1@100% premium 5M", f"{CAT} with 1 reinstatement at 100% premium 5M"),
    (f"{CAT} 1@50%, 1@100% premium 5M", f"{CAT} with reinstatements 1@50%, 1@100% premium 5M"),
    (f"{CAT} with one reinstatement at 100% premium 5M", f"{CAT} with reinstatements 1@100% premium 5M"),
    (
        f"{CAT}, two reinstatements at 100% additional premium, premium 5M",
        f"{CAT} with reinstatements 2@100% premium 5M",
    ),
    (f"{CAT} reinstatements: 2 at 50% premium 5M", f"{CAT} with 2 reinstatements at 50% premium 5M"),
    (f"{CAT} with 1 reinstatement free", f"{CAT} with 1 free reinstatement"),
    (f"{CAT} one prepaid reinstatement", f"{CAT} with 1 free reinstatement"),
    (
        f"{CAT} 2 reinstatements, first free, second at 50% premium 5M",
        f"{CAT} with reinstatements 1@0%, 1@50% premium 5M",
    ),
    (
        f"{CAT} with 1 reinstatement at 100%, 100% as to time and pro rata as to amount premium 5M",
        f"{CAT} with 1 reinstatement at 100% premium 5M",
    ),
    (
        f"{CAT} with 1 reinstatement at 100% pro rata temporis premium 5M",
        f"{CAT} with 1 reinstatement at 100% pro rata as to time premium 5M",
    ),
    (
        f"{CAT} with 1 reinstatement at 100% pro rata capita premium 5M",
        f"{CAT} with 1 reinstatement at 100% premium 5M",
    ),
    (f"{CAT} with aggregate limit 60M", f"{CAT} with aal 60M"),
    (f"{CAT} annual limit of 60M", f"{CAT} with aal 60M"),
    (f"{CAT} aal 60M aad 5M", f"{CAT} with aad 5M and aal 60M"),
    (f"{CAT} with aad 5M, aal 60M", f"{CAT} with aad 5M and aal 60M"),
    (f"{CAT} with 5M aad", f"{CAT} with aad 5M"),
    (f"{CAT} with aal = 60M", f"{CAT} with aal 60M"),
    (f"{CAT} annual aggregate deductible of 5M", f"{CAT} with aad 5M"),
    (f"{CAT} with 5M otherwise recoverable", f"{CAT} with aad 5M"),
    (f"{CAT} with aal 40M for peril = terror", f"{CAT} with aal 40M for (peril = terror)"),
    (f"{RISK} event limit 12M", f"{RISK} with occurrence limit 12M"),
    (f"{RISK} subject to 12M any one loss occurrence", f"{RISK} with occurrence limit 12M"),
    (f"{CAT} 72 hours clause", f"{CAT} with 72 hours"),
    (f"{CAT} with 168-hour clause", f"{CAT} with 168 hours"),
    (f"{CAT} hours clause 72", f"{CAT} with 72 hours"),
    (f"{CAT} with 72 consecutive hours", f"{CAT} with 72 hours"),
    (f"{CAT} two-risk warranty", f"{CAT} with at least 2 risks"),
    (f"{CAT} warranted two or more risks", f"{CAT} with at least 2 risks"),
    (f"{CAT} on net of quota with 1 free reinstatement", f"{CAT} with 1 free reinstatement on net of quota"),
    (f"{CAT} with aad 5M premium 3M with aal 60M", f"{CAT} with aal 60M and aad 5M premium 3M"),
    (f"{CAT} net of quota", f"{CAT} on net of quota"),
    (f"{RISK} excluding peril = flood", f"{RISK} where peril != flood"),
    (f"{RISK} except state in (CA, OR)", f"{RISK} where state not in (OR, CA)"),
    (f"{RISK} where a = x or b = y excluding peril = flood", f"{RISK} where (a = x or b = y) and peril != flood"),
    (f"{RISK} where peril == wind", f"{RISK} where peril = wind"),
    (f"{RISK} where peril <> wind", f"{RISK} where peril != wind"),
    (f"{RISK} where peril is wind & tiv => 5M", f"{RISK} where peril = wind and tiv >= 5M"),
    (f"{RISK} where peril is not flood", f"{RISK} where peril != flood"),
    (f"{RISK} where peril in [wind, hail]", f"{RISK} where peril in (wind, hail)"),
    (f"{RISK} where peril = wind or hail", f"{RISK} where peril in (wind, hail)"),
    (f"{RISK} premium 2M where state = FL placed 90%", f"{RISK} where state = FL placed 90% premium 2M"),
    (f"{CAT} from 1 June to 30 November", f"{CAT} during Jun 1 to Nov 30"),
    (f"{CAT} where peril = wind, 72 hours clause", f"{CAT} with 72 hours where peril = wind"),
    (
        f"{RISK}, excluding peril = flood, 1 free reinstatement",
        f"{RISK} with 1 free reinstatement where peril != flood",
    ),
    (f"{CAT} rol 10%", f"{CAT} premium 3M"),
    (f"{CAT} 10% rate on line", f"{CAT} premium 3M"),
    (f"{CAT} placed 90% rate on line of 10%", f"{CAT} premium 3M placed 90%"),
    (f"{CAT}, premium: 3M.", f"{CAT} premium 3M"),
    (f"{CAT} with flat premium of 3M", f"{CAT} premium 3M"),
    (f"{CAT} adjustable at 3% of gnpi, MDP 2.5M", f"{CAT} premium 3M minimum and deposit premium 2.5M"),
    (f"{CAT} premium 3% on gnpi M&D 2.5M", f"{CAT} premium 3M minimum and deposit premium 2.5M"),
    (f"{CAT} co-participation 20%", f"{CAT} placed 80%"),
    (f"{CAT} with 7.5% co-participation", f"{CAT} placed 92.5%"),
    (f"{CAT} reinsured to retain 15% net and unreinsured", f"{CAT} placed 85%"),
    (f"{CAT} order 85%", f"{CAT} placed 85%"),
    (f"{CAT} 85% placed", f"{CAT} placed 85%"),
    (f"{CAT} premium 3M NCB 10%", f"{CAT} premium 3M no claims bonus 10%"),
    (f"{QS} ceding commission 25%", f"{QS} commission 25%"),
    (f"{QS}, 25% commission, 2% brokerage", f"{QS} commission 25% brokerage 2%"),
    (f"{QS} commission 25% and 15% profit commission", f"{QS} commission 25% profit commission 15%"),
    (f"{QS} sliding scale commission 32% at 55% to 22% at 75%", f"{QS} commission sliding 32% at 55% to 22% at 75%"),
    (f"{QS} loss corridor 75% - 85%", f"{QS} loss corridor 75% to 85%"),
    (f"{QS} loss ratio cap of 140%", f"{QS} loss ratio cap 140%"),
    ("quota share 30% where line = qs and cede = nil", "share 30% where line = qs and cede = nil"),
    (
        "30M xs 10M per occurrence,  # quota share 5%\n  two risk warranty, 1@100%,\n  rol 10%, order 85%",
        f"{CAT} with 1 reinstatement at 100% and at least 2 risks premium 3M placed 85%",
    ),
]
WHOLE_FILES = [
    ("retention = 10M\ncontract x = occurrence 30M xs retention", f"contract x = {CAT}"),
    ("contract x = occurrence 30M xs retention\nretention = 10M", f"contract x = {CAT}"),
    ("let retention: 10M\ncontract x = occurrence 30M xs retention", f"contract x = {CAT}"),
    ("let limit = 30M\ncontract x = limit xs 10M per event", f"contract x = {CAT}"),
    (
        "let one = 2\ncontract x = occurrence 30M xs 10M, one free reinstatement",
        f"contract x = {CAT} with 2 free reinstatements",
    ),
    ("contract quota = quota share 30%", "contract quota = share 30%"),
    ('contract x "Cat XL 1" = cat xl 30M xs 10M', f'contract x "Cat XL 1" = {CAT}'),
    ("contract x = quota-share 12.5%", "contract x = share (1 / 8)"),
    ("treaty x = 30% quota share", "contract x = share 30%"),
    ("contract x: share 30%", "contract x = share 30%"),
    ("30M xs 10M per occurrence", CAT),
    ("currency: USD\ncontract x = share 30%", "currency USD contract x = share 30%"),
    (
        "period 1 July 2026 to 30 June 2027\ncontract x = share 30%",
        "period 2026-07-01 to 2027-06-30 contract x = share 30%",
    ),
    (
        "period 12 months from 1st March 2027\ncontract x = share 30%",
        "period 2027-03-01 to 2028-02-29 contract x = share 30%",
    ),
]
# Words with several meanings, or that lack a fact, and each contract that the hint shows.
UNCLEAR = [
    ("30M xs 10M", ["risk 30M xs 10M", CAT, "aggregate 30M xs 10M"]),
    ("4M xs 1M each and every loss", [RISK, "occurrence 4M xs 1M"]),
    ("stop loss 20% xs 80%", ["aggregate 20M xs 80M"]),
    ("surplus 5 lines of 2M", ["surplus 5 lines of 2M by sum_insured"]),
    ("risk limit 5M deductible 1M", ["risk 5M xs 1M", RISK]),
    ("franchise of 5M", ["franchise 5M", "franchise over 5M"]),
    (f"{CAT} with 2 reinstatements", [f"{CAT} with reinstatements 2@100%", f"{CAT} with 2 free reinstatements"]),
    (f"{CAT} with 1@50%, 2@100%", [f"{CAT} with reinstatements 1@50%, 2@100%", f"{CAT} with reinstatements 1@50%, 1@100%"]),
    (f"{CAT} aggregate deductible 5M", [f"{CAT} with aad 5M"]),
    ("quota share 30% event limit 15M", ["share 30% with occurrence limit 15M"]),
    (f"{CAT} with stability clause", [f"{CAT} with index column wages base 100"]),
    (f"{RISK} excluding flood", [f"{RISK} where peril != flood"]),
    (f"{RISK} excluding flood and quake", [f"{RISK} where peril not in (flood, quake)"]),
    (f"{RISK} wind only", [f"{RISK} where peril = wind"]),
    (f"{RISK} excluding state = CA and peril = quake", [f"{RISK} where not (state = CA or peril = quake)", f"{RISK} where not (state = CA and peril = quake)"]),
    (f"{CAT} premium 3M co-participation 20%", [f"{CAT} premium 3M placed 80%"]),
    (f"{CAT} coinsurance 20%", [f"{CAT} placed 20%", f"{CAT} placed 80%"]),
    (f"{RISK} costs in addition", [f"{RISK} expenses column alae pro rata in addition"]),
    (f"{RISK} costs inclusive", [f"{RISK} expenses column alae included"]),
    (f"{RISK} on subject + column lae", [f"{RISK} expenses column lae included", f"{RISK} expenses column lae pro rata in addition"]),
]  # fmt: skip


def compiled(text):
    return compile_source(Source("slip.helios", text))


def assert_same(suggested, meant):
    first, second = compiled(suggested), compiled(meant)
    assert first.errors == second.errors == []
    assert not compare(first, second).changes, suggested


def fixed(text):
    compilation = compiled(text)
    [(error, fix)] = compilation.fixes.items()
    assert compilation.errors == [error]
    return text[: fix.span.start] + fix.text + text[fix.span.end :], error.hint


@pytest.mark.parametrize(("typed", "meant"), [(FILE.format(a), FILE.format(b)) for a, b in CERTAIN] + WHOLE_FILES)
def test_the_fix_means_what_the_market_means(typed, meant):
    text, hint = fixed(typed)
    assert_same(text, meant)
    assert re.fullmatch("write `(.*)`", hint)[1] in " ".join(re.sub("#.*", "", text).split())


@pytest.mark.parametrize(("typed", "meanings"), UNCLEAR)
def test_unclear_words_get_each_meaning_and_no_fix(typed, meanings):
    compilation = compiled(f"let gnpi = 100M\ncontract x = {typed}")
    [error] = compilation.errors
    assert not compilation.fixes
    for shown, meant in zip(re.findall("`(contract .*?)`", error.hint), meanings, strict=True):
        assert_same(f"let gnpi = 100M\n{shown}", f"let gnpi = 100M\ncontract x = {meant}")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (f"contract x = {RISK} swing rated", "`swing premium 125% of recovery"),
        (f"contract x = {CAT} second event", "`from occurrence 2"),
        (f"contract x = {CAT} with aal 40M excluding peril = flood", "this option only"),
        (f"x = {CAT}", f"`contract x = {CAT}` or `cover x = {CAT}`"),
        ("period 01/07/2026 to 30/06/2027", "year-month-day"),
        (f"period 2027-01-01 to 2029-12-31\ncontract x = {CAT} aggregate limit 60M", "term limit 60M"),
        ("period 2027-01-01 to 2029-12-31\ncontract x = 9M xs 5M in the aggregate", "for the term"),
        ("contract x = quota share 30% retained", ""),
        ("contract x = 4M xs 1M per risk per event", ""),
        ("contract x = per risk 4M xs 1M per event", ""),
        ("contract x = occurrence 10M x 2", ""),
        ("contract x = share 30% on occurrence 50M, aal 20M", "after the term that it is for"),
        (f"contract x = {CAT}\npremium = 5M", "`let premium = 5M` or `premium 5M`"),
        (
            f"contract x = {CAT} on net of q + column alae\ncontract q = share 5%",
            "on net of q expenses column alae included",
        ),
        ("contract x = share 30%\n30M xs 10M per occurrence", ""),
        ("contract x = occurrence 30M\nretention = 10M", ""),
        (f"contract x = {RISK} excluding peril = flood or state = CA", ""),
        (f"contract x = aggregate 9M xs 5M on {CAT} on subject with nil reinstatements", ""),
        (f"contract x = {CAT} co-participation 120%", ""),
        (f"contract x = {CAT} premium rate_1", "let rate_1"),
        ("contract x = quota share 30%" + " # remark\n" * 200 + "placed 90%", ""),
    ],
)
def test_no_fix_is_guessed(text, advice):
    compilation = compiled(text)
    assert advice in compilation.errors[0].hint
    assert not compilation.fixes


def test_a_fix_keeps_layout_and_comments_and_the_hint_shows_its_line():
    before = "contract x =  # first layer\n    occurrence 30M xs 10M\n    with nil reinstatements  # agreed\n    placed 90%\n"
    assert fixed(before) == (before.replace("nil", "no"), "write `with no reinstatements`")


def test_no_phrasing_changes_a_statement_that_is_right():
    root = Path(__file__).parents[2]
    texts = [path.read_text("utf-8") for path in root.glob("contracts/**/*.helios")]
    texts += re.findall(r"(?s)```helios\n(.*?)```", (root / "docs/language.md").read_text("utf-8"))
    texts += [FILE.format(meant) for _, meant in CERTAIN]
    statements = {
        each.span.text: (each.span, re.findall(r"let (\w+)", text))
        for text in texts
        for each in parse(Source("", text)).statements
        if each.kind not in ("model", "example", "require")
    }
    assert len(statements) > 150
    assert {
        text: found.hint
        for text, (span, lets) in statements.items()
        if (found := rewording._suggestion(span, lets, False))
    } == {}


@pytest.mark.parametrize(
    ("typed", "asks"),
    [
        ("30% quota share, annual aggregate limit 50M", True),
        ("30% quota share, aad 5M", True),
        (f"{CAT}, order 85%, co-participation 10%", False),
    ],
)
def test_no_fix_guesses_whose_amount_or_repeats_a_clause(typed, asks):
    source = Source("", f"contract x = {typed}")
    found, fixes = rewording.reworded(rewording.read_file(source).diagnostics, (), False)
    assert found
    assert not fixes
    assert any("for 100% or" in (each.hint or "") for each in found) == asks
