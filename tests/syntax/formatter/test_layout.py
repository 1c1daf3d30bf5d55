import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helios_dsl.analysis.checking import check_compilation
from helios_dsl.clauses import compile_source
from helios_dsl.diagnostics import HeliosError, Source
from helios_dsl.syntax.formatter import format_source, spelling
from helios_dsl.terms.outputs import outputs
from tests.strategies import contract_files

CANONICAL = """\
# SunCoast property programme
currency USD
period 2026-01-01 to 2026-12-31
let gnpi = 400M
let homeowners_premium = 150M

contract quota "Homeowners quota share" =
    share 20% where line = homeowners
    premium 20% of homeowners_premium
    commission 30%

contract cat1 =
    occurrence 30M xs 10M with 1 reinstatement at 100%
    on net of quota where peril in (hurricane, earthquake)
    premium 14.5% rate on line
    placed 85%

contract stop = aggregate 25% of gnpi xs 60% of gnpi on net of quota, cat1

model book =
    poisson(mean = 10) of lognormal(mu = 15.5, sigma = 1.5) with peril = hurricane
  + negative_binomial(mean = 40, overdispersion = 2) of discrete(1M: 70%, 10M: 30%)

example "A 50M hurricane on commercial lines"
    losses 50M (peril = hurricane, line = commercial)
    expect cat1 = 25.5M

require cat1.max_recovery = 51M
"""


def formatted(text):
    return format_source(Source("treaty.helios", text))


def test_the_canonical_layout_stays():
    assert formatted(CANONICAL) == CANONICAL


@pytest.mark.parametrize("space", [" ", "\n", "\t \xa0"])
def test_the_writers_line_breaks_do_not_matter(space):
    comment, body = CANONICAL.split("\n", 1)
    words = re.findall(r'"[^"]*"|\S+', body)
    assert formatted(f"{comment}\n{space.join(words)}") == CANONICAL


@pytest.mark.parametrize(
    ("written", "canonical"),
    [
        ("OCCURRENCE 30 million In Excess Of 10mm", "occurrence 30M xs 10M"),
        ("risk usd 1.50b x/s $ 750 Thousand", "risk USD 1.50bn xs $750k"),
        ("risk 10,000,000 excess of 1e7", "risk 10,000,000 xs 1e7"),
        ("exchange rate eur=1.08 usd", "exchange rate EUR = 1.08 USD"),
        ("risk 1M with 2 reinstatement @ 50 %", "risk 1M with 2 reinstatements at 50%"),
        ("risk 1M with 1 free reinstatements", "risk 1M with 1 free reinstatement"),
        ("risk 1M with reinstatement 1 @ 0% ,2 @ 100%", "risk 1M with reinstatements 1@0%, 2@100%"),
        ("surplus 4 line of 1M by si on FIRST occurrences", "surplus 4 lines of 1M by si on first occurrence"),
        ("program p=a,b", "programme p = a, b"),
        ("let a=( 2×b–– 3 )/4", "let a = (2 * b - -3) / 4"),
        ("period 2026–6–1 to 2027-5-31", "period 2026-06-01 to 2027-05-31"),
        ("risk 1M during jun 1 to 30th NOVEMBER", "risk 1M during Jun 1 to 30th November"),
        ("risk 1M where a in(“x y”,'z\"\\')and b≥–1", 'risk 1M where a in ("x y", "z\\"\\\\") and b >= -1'),
        ("risk 1M where class=1B or Line in (IN,OR,1m)", "risk 1M where class = 1B or Line in (IN, OR, 1m)"),
        ("let Limit=1m require a . premium=about 8.70m", "let Limit = 1M\nrequire a.premium = about 8.70M"),
        ("risk 1 with Reinstatements free reinstatement", "risk 1 with Reinstatements free reinstatements"),
        ("\n\nlet a = 1\n\n\n\nlet b = 2\n\n", "let a = 1\n\nlet b = 2"),
    ],
)
def test_spelling(written, canonical):
    assert formatted(written) == canonical + "\n"


def test_long_lists_and_chains_wrap():
    states = ", ".join(f"state{n}" for n in range(20))
    assert formatted(f"contract a = share 50% on lesser of ((risk 1M where s in ({states})), risk 2M) + risk 9M") == (
        "contract a =\n"
        "    share 50%\n"
        "    on lesser of (\n"
        "        (\n"
        "            risk 1M\n"
        "                where s in (state0, state1, state2, state3, state4, state5, state6, state7, state8,\n"
        "                    state9, state10, state11, state12, state13, state14, state15, state16, state17,\n"
        "                    state18, state19)\n"
        "        ),\n"
        "        risk 2M\n"
        "    )\n"
        "    + risk 9M\n"
    )


def test_comments_stay_by_their_words():
    written = "# top  \nlet a = 1#one\n  # about b\ncontract b=#why\nrisk 4M # odd\nxs 1M\n# price\n"
    written += "premium 1M\n  # placed 5%\n"
    assert formatted(written) == (
        "# top\nlet a = 1  #one\n\n# about b\ncontract b =  #why\n    risk 4M  # odd\n        xs 1M\n"
        "    # price\n    premium 1M\n    # placed 5%\n"
    )


@pytest.mark.parametrize(("written", "canonical"), [("", ""), (" \n", ""), ("\n# a\n\n\n# b", "# a\n\n# b\n")])
def test_a_file_with_no_statement(written, canonical):
    assert formatted(written) == canonical


def test_a_waiver_stays_beside_the_words_that_it_waives():
    line = "contract a = occurrence 115M xs 755 premium 1M placed 50%  # allow: lost-suffix\n"
    text = formatted(f"let b = 1M {line}contract c = risk b")
    assert text == f"let b = 1M\n{line}contract c = risk b\n"
    assert "lost-suffix" not in {each.code for each in check_compilation(compile_source(Source("a", text)))}


def test_text_that_does_not_parse_is_refused():
    with pytest.raises(HeliosError, match="unfinished-statement"):
        formatted("risk 4M xs")


def test_the_formatter_catches_its_own_fault(monkeypatch):
    monkeypatch.setitem(spelling.SUFFIXES, 10**6, "k")
    with pytest.raises(HeliosError, match="formatter-fault"):
        formatted("risk 4m")


def test_the_library_is_formatted():
    files = sorted((Path(__file__).parents[3] / "contracts").rglob("*.helios"))
    assert files
    assert [file.name for file in files if formatted(text := file.read_text("utf-8")) != text] == []


GAPS = [" "] * 12 + ["\n", "\n\n\n", "\t", " # a\n", "\n  # b\n", "\n\n# c\n\n", " # allow: gap\n", "\n # allow: gap\n"]


@settings(max_examples=60)
@given(contract_files(), st.randoms(use_true_random=False))
def test_any_layout_keeps_its_meaning_and_its_comments(text, random):
    scattered = "".join(word + random.choice(GAPS) for word in text.replace(" xs ", " in excess of ").split())
    result = formatted(scattered)
    assert formatted(result) == result
    assert re.findall("#.*", result) == re.findall("#.*", scattered)
    before, after = (compile_source(Source("a", each)).treaty for each in (text, result))
    assert {name: each.term for name, each in outputs(before).items()} == {
        name: each.term for name, each in outputs(after).items()
    }
    assert not re.search(r" \n|\n\n\n|\t", result)
