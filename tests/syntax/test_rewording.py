"""First spellings, as people type them from a slip. They are model-written, and their figures invented."""

import re
from pathlib import Path

import pytest

import helios_dsl as helios
from helios_dsl.analysis.checking import check_compilation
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
    ("4 000 000 xs 1 000 000 any one risk", RISK),
    ("stop loss 30% xs 90% of gnpi", "aggregate 30M xs 90M"),
    (f"{RISK}, reinstatements: unlimited free", f"{RISK} with unlimited free reinstatements"),
    (f"{CAT}, M&D premium 4M adjustable at 3.25% of gnpi", f"{CAT} premium 3.25M minimum and deposit premium 4M"),
    (f"{QS}, profit commission 20% after 5% management expenses", f"{QS} profit commission 20% after 5% expenses"),
    (f"{QS}, loss corridor between 70% and 80% loss ratio", f"{QS} loss corridor 70% to 80%"),
    (
        f"{CAT}, rol 10%, brokerage 10%, 5% on reinstatements, 1@100%",
        f"{CAT} with 1 reinstatement at 100% premium 3M brokerage 10% and 5% on reinstatements",
    ),
    ("4M xs 1M each and every loss, each and every risk", RISK),
    ("4M xs 1M any one risk, 9M any one event", f"{RISK} with occurrence limit 9M"),
    ("30M xs 10M each accident", CAT),
    ("30M xs 10M per occurence", CAT),
    ("4M each risk excess of 1M each risk", RISK),
    ("20M xs 80M per annum", "aggregate 20M xs 80M"),
    (f"{RISK} where tiv =< 5M || peril = wind", f"{RISK} where tiv <= 5M or peril = wind"),
    (f"{CAT} premium 3M, min premium 2M, brokerage: 10%", f"{CAT} premium 3M minimum premium 2M brokerage 10%"),
    ("occurrence 30 mio xs 10 mio", CAT),
    ("occurrence 30M above 10M", CAT),
    ("occurrence from 10M up to 40M", CAT),
    ("occurrence attachment 10M exhaustion 40M", CAT),
    ("occurrence 10M retention, 30M limit", CAT),
    ("surplus 9 lines retention 1M by tiv", "surplus 9 lines of 1M by tiv"),
    (f"{CAT}, 60M in the aggregate", f"{CAT} with aal 60M"),
    (f"{CAT} with 2 reinstatements at nil additional premium", f"{CAT} with 2 free reinstatements"),
    (f"{CAT} with 1 reinstatement at 100% as to time premium 5M", f"{CAT} with 1 reinstatement at 100% premium 5M"),
    (f"{CAT} M&D 3M", f"{CAT} minimum and deposit premium 3M"),
    (f"{CAT} at 10% ROL", f"{CAT} premium 3M"),
    (f"{CAT} premium 3M per annum", f"{CAT} premium 3M"),
    (f"{CAT} excluding expenses", f"{CAT} expenses excluded"),
    (f"{QS} loss cap 120%", f"{QS} loss ratio cap 120%"),
    (f"{QS} profit commission 20%, management expenses 5%", f"{QS} profit commission 20% after 5% expenses"),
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
    ("layer 1: 30M xs 10M per event", f"contract layer_1 = {CAT}"),
    (
        "period from July 1, 2026 to June 30, 2027, both days inclusive\ncontract x = share 30%",
        "period 2026-07-01 to 2027-06-30 contract x = share 30%",
    ),
    ("contract x: share 30%", "contract x = share 30%"),
    (f"{RISK} expenses column lae in addition", f"{RISK} expenses column lae pro rata in addition"),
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
    (f"{RISK} all perils except flood", [f"{RISK} where peril != flood"]),
    (f"{RISK}, all perils, excluding Florida", [f"{RISK} where your_column != Florida"]),
    (f"{CAT} gross of q premium 3M", [f"{CAT} premium 3M"]),
    ("quota share 70% retained", ["share 30%"]),
    (f"{CAT} signed line 7.5%", [f"{CAT} placed 7.5%"]),
    (f"{RISK} excluding Florida", [f"{RISK} where your_column != Florida"]),
    (f"{RISK} wind and hail only", [f"{RISK} where peril in (wind, hail)"]),
    (f"{RISK} where peril = wind, hail", [f"{RISK} where peril in (wind, hail)"]),
    (f"{RISK} where state != FL or GA", [f"{RISK} where state not in (FL, GA)"]),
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
        (f"contract x = {CAT} including flood", "slip wording"),
        ("contract x = aggregate 9M xs 5M with 2M franchise", "`on franchise 5M`"),
        ("contract x = ILW 10M at 20bn", "on event column"),
        (f"contract x = {CAT} flood sublimit 10M", "for (peril = flood)"),
        (f"contract x = {CAT} with 72 hours wind", "for (peril = wind)"),
        (f"contract x = {CAT} losses occurring during", "leave it out"),
        (f"contract x = {CAT} risks attaching", "by policy_start"),
        (f"contract x = {QS} sliding scale commission 25% to 35%", "its loss ratio"),
        (f"contract x = {QS} loss participation 50%", "retained 50%"),
        (f"contract Cat Layer 1 = {CAT}", "a name of one word"),
        ("contract x = 4M xs 1M per risk per event", "`per event` could not be understood"),
        ("contract x = 50% quota share, reinsured to retain 50%", "the rest is written `contract x = share 50%`"),
        ("contract x = 30% quota share, annual aggregate limit 50M", "for 100% or"),
        ("contract x = 30% quota share, aad 5M", "for 100% or"),
        (f"contract x = {CAT}, reinstatements: 1 at 50%, 2 at 100%", "two more reinstatements, or the second"),
        (f"contract x = {CAT}, reinstatements second at 50%", "could not be understood"),
        (f"contract x = {CAT}, 3 reinstatements, 1st free, 2nd at 50%", "could not be understood"),
        ("contract x = 3M xs 1M per risk\n  ECO 90%  # ask\n  event limit 9M", "1M with occurrence limit 9M`"),
        (f"contract x = {CAT} // remark", "start a comment with `#`"),
        ("contract x = occurrence 2 * 5M", "put arithmetic in brackets"),
        ("contract x = occurrence 5M 2M", "put `xs` between"),
        (f"contract x = {RISK} where state in (FL, New York)", "several words in quotes"),
        (f'contract x = {RISK} where state = "New York', "close the quotation"),
        ("model m = poisson(2) of 5000", "`discrete(5000: 100%)`"),
        ("require x.premium == 5M", "write `=`"),
        ("contract x = per risk 4M xs 1M per event", ""),
        ("contract x = occurrence 10M x 2", ""),
        ("contract x = share 30% on occurrence 50M, aal 20M", "after the term that it is for"),
        (f"contract x = {CAT}\npremium = 5M", "`let premium = 5M` or `premium 5M`"),
        (
            f"contract x = {CAT} on net of q + column alae\ncontract q = share 5%",
            "if the column holds expenses, say how they are treated",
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
    for text, (span, lets) in statements.items():
        statement = rewording._Statement(span, lets, False, lambda place, text: [], 10**6)
        assert statement.whole() is None, text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"contract x = {CAT} with 1@100", "percent sign"),
        (f"contract x = {CAT}, 1@100, 2@50", "percent sign"),
        ("contract x = 25% of 20M xs 10M per occurrence", "may be a share of a layer"),
        (f"contract x = {CAT}, order 85%, co-participation 10%", "`placed` twice"),
        (f"contract x = {CAT}, rol 10%, flat premium 3M", "twice"),
        ("contract x = 30% quota share, ceding commission 25%", "add `premium"),
        (f"contract x = {RISK} excluding peril = flood\ncontract y = share 5% on peril", "`peril` is not defined"),
        ("contract x = stop loss 20% xs 80%", "say which premium"),
        ("contract x = 9M xs 5M in the aggregate\ncontract y = occurrence 1M on x", "occurrence"),
    ],
)
def test_a_rewrite_that_would_not_compile_gives_way_to_the_cause(text, cause):
    compilation = compiled(text)
    [error] = compilation.errors
    assert not compilation.fixes
    assert cause in error.hint
    for shown in re.findall("`(contract x .*?)`", error.hint):
        assert not compiled("\n".join([shown, *text.splitlines()[1:]])).errors
    with pytest.raises(helios.HeliosError) as refusal:
        helios.compile(text)
    assert refusal.value.diagnostics[0].hint == error.hint


@pytest.mark.parametrize("options", ["", " with 1 free reinstatement"])
def test_after_a_contract_is_net_of_it(options):
    start = f"contract q = share 20%\ncontract x = {CAT}{options}"
    assert fixed(f"{start} after q placed 90%")[0] == f"{start} on net of q placed 90%"


def test_a_fault_elsewhere_stops_no_fix():
    text = "contract a = quota share 5%\ncontract b = share 5\ncontract c = 4M xs 1M per risk on net of a"
    assert [each.hint for each in compiled(text).fixes] == [
        "write `contract a = share 5%`",
        f"write `contract c = {RISK} on net of a`",
    ]


def test_a_rewrite_in_an_included_file_is_tried_there():
    for own, hint in [("let size = 4M", "write `contract x = risk size xs 1M`"), ("let size = 4%", "mend this first")]:
        with pytest.raises(helios.HeliosError) as refusal:
            helios.compile(f'include "a.helios"\n{own}', files={"a.helios": "contract x = size xs 1M per risk"})
        assert refusal.value.diagnostics[0].hint.startswith(hint)


def test_a_correct_file_is_compiled_once(monkeypatch):
    monkeypatch.setattr("helios_dsl.clauses.compiler.Compilation.errors_after", None)
    assert not check_compilation(compiled(f"contract x = {RISK} per region"))


@pytest.mark.parametrize(
    ("typed", "meanings"),
    [
        (f"{RISK} per occurrence", ["occurrence 4M xs 1M", RISK]),
        ("aggregate 9M xs 5M per Year placed 50%", ["aggregate 9M xs 5M placed 50%"]),
        # An occurrence layer cannot be read by a risk layer.
        (f"risk 1M on {RISK} per event", [f"risk 1M on {RISK}"]),
        (f"{RISK} per region", []),
        (f"{RISK} per location, event", []),
        (f"{RISK} per event  # allow: basis-as-key", []),
    ],
)
def test_a_basis_after_per_is_warned_of(typed, meanings):
    found = check_compilation(compiled(f"contract x = {typed}"))
    assert [(each.code, each.severity) for each in found] == [("basis-as-key", "warning")] * bool(meanings)
    assert [shown for each in found for shown in re.findall("`contract x = (.*?)`", each.hint)] == meanings


# Events of 120M, 3M, 45M, 100M and 80M, which make 348M. Each falls with a fifth of the year left.
YEAR = ", ".join(
    f"{size}M (event = {event}, peril = {peril}, date = 2027-10-20, sum_insured = 10M, wages = 200)"
    for event, (peril, sizes) in enumerate(
        [("windstorm", [70, 50]), ("flood", [3]), ("terrorism", [45]), ("windstorm", [25] * 4), ("quake", [80])]
    )
    for size in sizes
)
FIX, ASKS = "fix", "asks"
# A whole line of a slip; a fix, a question, or the words that the hint leaves out; what each contract shown pays, on a
# premium of 10M where it has none; and the losses, if not those above.
SLIP_LINES = [
    ("USD 25,000,000 ultimate net loss each and every loss occurrence in excess of USD 15,000,000 ultimate net loss each and every loss occurrence", FIX, ["100M"]),
    ("30M xs 10M per occurrence, reinsured to retain 15%", FIX, ["102M"]),
    ("30M xs 10M per occurrence, ROL 12%, brokerage 10%, nil on reinstatements", FIX, ["120M, premium = 3.6M, brokerage = 360k"]),
    ("30M xs 10M per occurrence, reinstatements first free, second and third at 50%", FIX, ["120M, reinstatement_premium = 10M"]),
    ("30M xs 10M per occurrence, 1 reinstatement pro rata as to amount and 100% as to time", FIX, ["60M, reinstatement_premium = 10M"]),
    ("30M xs 10M any one event, one full reinstatement at 100% additional premium", FIX, ["60M, reinstatement_premium = 10M"]),
    ("20M excess of 5M each loss occurrence, 2 @ 100% AP, ROL 8.5%", FIX, ["60M, reinstatement_premium = 3.4M"]),
    ("50M xs 50M per event, 1 reinstatement at 100% pro rata capita", FIX, ["100M, reinstatement_premium = 10M"]),
    ("50M xs 50M per event, 1 reinstatement at 100% pro rata temporis", FIX, ["100M, reinstatement_premium = 2M"]),
    ("40M xs 10M per occurrence, 80M in all", FIX, ["80M"]),
    ("40M xs 10M per occurrence, subject to an annual aggregate limit of 80M", FIX, ["80M"]),
    ("40M xs 10M per occurrence, two risk warranty, 168 hours clause", FIX, ["80M"]),
    ("40M xs 10M per occurrence, order hereon 62.5% of 100%", FIX, ["96.875M"]),
    ("95% of 100M xs 50M per occurrence, 5% co-participation", "`95% part of 100M xs 50M`", []),
    ("100M xs 50M per occurrence, MDP 4M payable quarterly in advance", "`MDP 4M payable quarterly in advance`", ["150M"]),
    ("100M xs 50M per occurrence, M&D premium 4M adjustable at 3.25% of GNPI", "`GNPI` is not defined", ["150M"]),
    ("10M xs 10M per occurrence, named windstorm only", ASKS, ["20M"]),
    ("10M xs 10M per occurrence, excluding terrorism and nuclear", ASKS, ["30M"]),
    ("10M xs 10M per occurrence, warranted industry loss exceeds 20bn", "`warranted industry loss exceeds 20bn`", ["40M"]),
    ("10M xs 10M per occurrence, second event cover", "`second event cover`", ["40M"]),
    ("10M xs 10M per occurrence, FHCF to inure", "`FHCF to inure`", ["40M"]),
    ("10M xs 10M per occurrence, one prepaid reinstatement, no claims bonus 10%", "`no claims bonus 10%`", ["20M, reinstatement_premium = 0"]),
    ("4M xs 1M each and every risk, each and every loss", FIX, ["34M"]),
    ("4M xs 1M any one risk, subject to 12M any one occurrence", FIX, ["30M"]),
    ("4M xs 1M per risk, unlimited free reinstatements, event limit 12M", FIX, ["30M"]),
    ("4M xs 1M per risk, AAD 2M, 3 free reinstatements", FIX, ["16M"]),
    ("4M xs 1M per risk, 2M otherwise recoverable", FIX, ["32M"]),
    ("4M xs 1M per risk, reinstatements 2 free, 1 at 50%, 1 at 100%", FIX, ["20M, reinstatement_premium = 15M"]),
    ("WXL/R 3M xs 2M, AAL 12M", FIX, ["12M"]),
    ("priority 1M, capacity 4M per risk", "a contract starts with a term", []),
    ("4M xs 1M per risk, swing rated min 2% max 8% loading 100/70", "`swing rated min 2% max 8% loading 100/70`", ["34M"]),
    ("4M xs 1M e.e.l., 5 reinstatements free of charge", ASKS, ["24M", "18M"]),
    ("30% quota share, ceding commission 27.5%", "`ceding commission 27.5%`", ["104.4M"]),
    ("quota share 40%, retention 60%, event limit 50M for 100%", "`retention 60%` and `event limit 50M for 100%`", ["139.2M"]),
    ("25% QS, provisional commission 30%, min 25% at 70% LR, max 35% at 55% LR", "`min 25% at 70% LR`", ["87M"]),
    ("50% quota share, commission 30%, profit commission 20% after 5% management expenses", "`commission 30%`", ["174M"]),
    ("50% quota share, loss ratio cap of 120%", "`loss ratio cap of 120%`", ["174M"]),
    ("50% quota share, loss corridor between 70% and 80% loss ratio", "`loss corridor between", ["174M"]),
    ("quota share, reinsured retains 70%", ASKS, ["104.4M"]),
    ("20% quota share of 5M any one risk", "`of 5M any one risk`", []),
    ("occurrence retention 10M limit 30M inclusive of retention", "`inclusive of retention`", []),
    ("10M xs 10M per occurrence excluding California earthquake", "`earthquake`", []),
    ("35% cession, overrider 2.5%", "`overrider 2.5%`", ["121.8M"]),
    ("first surplus 9 lines of 500k", ASKS, ["156.6M"]),
    ("surplus treaty, retention 1M, 10 lines, commission 32.5%", "a contract starts with a term", []),
    ("5 line surplus, maximum retention 2M, capacity 10M", "`capacity 10M`", ["278.4M"]),
    ("stop loss 30% xs 90% of GNPI", "`GNPI` is not defined", []),
    ("stop loss 20M xs 80M in the annual aggregate", FIX, ["10M"], "90M"),
    ("40M in the aggregate excess of 30M in the aggregate", FIX, ["30M"], "60M"),
    ("aggregate XL 25M xs 50M, franchise deductible 2M each event", "`franchise deductible 2M each event`", ["10M"], "60M"),
    ("stop loss 110% to 140% loss ratio", "the width and the start", []),
    ("25M xs 50M in the aggregate, reinsured to keep 10% net and unreinsured", FIX, ["9M"], "60M"),
    ("aggregate 25M xs 50M, each loss capped at 10M", "`each loss capped at 10M`", ["10M"], "60M"),
    ("unlimited xs 5M each and every occurrence, fully indexed", ASKS, ["305M"]),
    ("5M xs 5M each occurrence, costs inclusive", ASKS, ["3M"], "6M (alae = 2M)"),
    ("5M xs 5M each occurrence, ALAE pro rata in addition", ASKS, ["6M"], "20M (alae = 4M)"),
    ("5M xs 5M per occurrence, ECO/XPL 90%", "`ECO/XPL 90%`", ["20M"]),
    ("10M xs 10M clash, 1 reinstatement at 100%", "`clash`", []),
    ("2M xs 1M each claim each insured, claims made basis", "`each insured`", []),
    ("5M xs 5M per occurrence, 7 year sunset clause", "`7 year sunset clause`", ["20M"]),
    ("9M xs 1M per occurrence, MAOL 3M, flat premium 750k", "`MAOL 3M`", ["38M, premium = 750k"]),
    ("illimité xs 2M par sinistre, clause de stabilité 10%", "a contract starts with a term", []),
]  # fmt: skip


@pytest.mark.parametrize(("typed", "outcome", "payments", "losses"), [(*row, YEAR)[:4] for row in SLIP_LINES])
def test_what_is_shown_of_a_slip_line_pays_what_the_slip_does(typed, outcome, payments, losses):
    head = "period 2027-01-01 to 2027-12-31\nlet gnpi = 100M\n"
    compilation = compiled(f"{head}contract x = {typed}")
    [error] = compilation.errors
    assert bool(compilation.fixes) == (outcome == FIX)
    assert ("the rest" not in error.hint) if outcome in (FIX, ASKS) else (outcome in error.hint)
    for shown, paid in zip(re.findall("`(contract x .*?)`", error.hint), payments, strict=True):
        expected = " ".join(f"expect x{'.' if '=' in each else ' = '}{each}" for each in paid.split(", "))
        text = f'{head}{shown}{" premium 10M" * ("premium" not in shown)}\nexample "e" losses {losses} {expected}'
        assert [str(each) for each in check_compilation(compiled(text)) if each.severity == "error"] == []
