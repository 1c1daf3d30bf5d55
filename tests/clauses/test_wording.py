"""Spellings that are read, and mistakes that are named."""

import lark
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import helios_dsl as helios
from helios_dsl.syntax import grammar
from helios_dsl.syntax.vocabulary import keywords
from tests.strategies import contract_files


def errors(text):
    return [each for each in helios.check(text) if each.severity == "error"]


def test_the_grammar_has_no_conflict():
    assert lark.Lark(grammar.grammar_text(), strict=True, **grammar.OPTIONS).rules


def test_a_damaged_parser_cache_is_rebuilt(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    grammar.lark_parser.__wrapped__()
    [cached] = (tmp_path / "helios").iterdir()
    cached.write_bytes(cached.read_bytes()[:1000])
    assert grammar.lark_parser.__wrapped__().rules
    assert cached.stat().st_size > 1000 and not capsys.readouterr().err


def test_a_parser_cache_that_others_can_write_or_that_cannot_be_made_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "helios").mkdir()
    (tmp_path / "helios").chmod(0o777)
    (tmp_path / "file").touch()
    for home in (tmp_path, tmp_path / "file"):
        monkeypatch.setenv("XDG_CACHE_HOME", str(home))
        assert grammar.lark_parser.__wrapped__().rules
    assert not list((tmp_path / "helios").iterdir())


@pytest.mark.parametrize(
    "spelling",
    ["10M", "10m", "10mm", "10mn", "10 million", "10000k", "0.01bn", ".01b", "10,000,000", "10_000_000", "1e7", "1E+7",
     "$10M", "USD 10M", "10M USD", "€10M", "£10 M", "US$10m", "(4M * 2 + 4M / 2)", "50% of 20M", "50% of 50% of 40M"],
)  # fmt: skip
def test_spellings_of_ten_million(spelling):
    assert helios.compile(f"let x = {spelling}").parameters == {"x": 10e6}


@pytest.mark.parametrize(
    "text",
    [
        "OCCURRENCE 30M X/S 10M WHERE Peril = wind DURING June 1 TO 30 November",
        "occurrence 30M in excess of 10M where peril in (wind) during Jun 1st to Nov 30",
        "\ufeffoccurrence\u00a030M\texcess of 10M # cat\r\n where peril = wind\rduring jun 1 to nov 30",
    ],
)
def test_spellings_of_one_cover(text):
    assert (
        helios.compile(text).tree
        == helios.compile("occurrence 30M xs 10M where peril = wind during Jun 1 to Nov 30").tree
    )


@pytest.mark.parametrize("words", ["time and amount", "amount and as to time"])
def test_pro_rata_as_to_both(words):
    text = "occurrence 10 with 1 reinstatement at 100% pro rata as to {} and aad 1 premium 365"
    losses = helios.Losses.from_arrays(trial=[1], date=["2026-12-22"], loss=[6])
    assert helios.compile(text.format(words)).run(losses)["ceded.reinstatement_premium"].mean == pytest.approx(5)


def test_text_from_a_word_processor():
    pasted = "period 2026–06–01 to 2027–05–31\ncontract a “Cat” = occurrence (30M – 5M) xs 10M where r = ‘New York’"
    typed = 'period 2026-06-01 to 2027-05-31\ncontract a "Cat" = occurrence 25M xs 10M where r = "New York"'
    assert helios.compile(pasted).tree == helios.compile(typed).tree


def test_any_word_may_be_a_value_and_any_but_not_a_column():
    for word in keywords():
        column = "kind" if word == "not" else word
        text = f"contract a = share 5% where {column} = {word} and {column} in ({word}, {word})\ncontract b = share 1% where x = {word}\nlet y = 1"
        assert list(helios.compile(text).tree) == ["a", "b"], word


@pytest.mark.parametrize(
    ("text", "code", "place", "words"),
    [
        ("ocurrence 10M", "unknown-keyword", (1, 1), "did you mean `occurrence`?"),
        ("contract a = agregate 10M", "unknown-keyword", (1, 14), "did you mean `aggregate`?"),
        ("share 5%\n  premum 5", "unknown-keyword", (2, 3), "did you mean `premium`?"),
        ("let gnpi = 5\naggregate 5% of gnip", "unknown-name", (2, 17), "did you mean `gnpi`?"),
        ("occurrence 10M xs\ncontract b = share 5%", "unfinished-statement", (1, 16), "add an amount"),
        ("10M xs 5M", "syntax", (1, 1), "`occurrence 10M xs 5M`"),
        ("occurrence 10 000 000", "syntax", (1, 15), "`occurrence 10_000_000`"),
        ("share 5% where line = motor-tpl", "syntax", (1, 28), '`"motor-tpl"`'),
        ("occurrence 5 with aggregate limit 20", "syntax", (1, 19), "`occurrence 5 with aal 20`"),
        ("share 5% on allocated aggregate 5", "syntax", (1, 23), "`allocated (aggregate ...)`"),
        ("share 20% premium 100M for 100%", "unclear-premium", (1, 11), "20% of gnpi"),
        (
            "occurrence 5 part of 20 + occurrence 9 xs 20 premium 4 for 100%",
            "unclear-premium",
            (1, 46),
            "different parts",
        ),
        (
            "cover l = occurrence 5 part of 20\ncontract a = aggregate 8 on l premium 4",
            "unclear-premium",
            (2, 31),
            "`for the part`",
        ),
        ("scale 1.1", "wrong-unit", (1, 7), "`110%`"),
        ("occurrence 1,5m", "bad-amount", (1, 12), "`1.5m`"),
        ("occurrence 1.000.000", "bad-amount", (1, 12), "`1_000_000`"),
        ("occurrence 10x", "bad-amount", (1, 12), "unknown suffix"),
        ("occurrence 20%", "wrong-unit", (1, 12), "of gnpi"),
        ("occurrence (10M + 5%)", "wrong-unit", (1, 13), "cannot add"),
        ("share 25", "wrong-unit", (1, 7), "`25%`"),
        ("share 110%", "out-of-range", (1, 7), "`scale`"),
        ("occurrence (5 - 6)", "out-of-range", (1, 12), "0 or more"),
        ("first 1.5 occurrences", "out-of-range", (1, 7), "whole number"),
        ("occurrence 25% of 20M xs 10M", "share-or-limit", (1, 12), "25% part of 20M xs 10M"),
        ("share 5% where n in (100,200)", "ambiguous-comma", (1, 22), "`100, 200` or `100_200`"),
        ("occurrence 5 on aggregate 9", "finer-resolution", (1, 1), "`running aggregate 9`"),
        ("risk 5 on occurrence 9", "finer-resolution", (1, 1), "`allocated"),
        ("occurrence 5 with at least 2 risks on occurrence 9", "finer-resolution", (1, 14), "each risk"),
        ("(aggregate 5) where a = b", "narrowed-trial", (1, 15), "allocated"),
        ("share 5% where a = b + share 1%", "needs-brackets", (1, 1), "(share 5% where a = b)"),
        ("lesser of (risk 5 per a, share 1%)", "needs-brackets", (1, 12), "`per`"),
        ("contract a = share 5% on b\ncover b = net of a", "cycle", (2, 18), "a -> b -> a"),
        ("let a = (b + 1)\nlet b = a", "cycle", (2, 9), "a -> b -> a"),
        ("contract share = share 5%", "reserved-name", (1, 10), "keyword"),
        ("cover net = subject", "reserved-name", (1, 7), "result"),
        ("occurrence 5\nshare 5%", "bare-cover", (2, 1), "add `on`"),
        ("let a = 5\nshare 5% on a", "wrong-kind", (2, 13), "is a `let`"),
        ("aggregate 5 with aad 1", "misplaced-option", (1, 18), "`risk` or `occurrence`"),
        ("occurrence xs 5 with no reinstatements", "misplaced-option", (1, 22), "no limit"),
        ("occurrence 5 with 2 reinstatements", "unpriced-reinstatement", (1, 19), "at 100%"),
        (
            "occurrence 5 with 1 reinstatement at 5% + occurrence 5 xs 5 with 1 reinstatement at 5%",
            "two-paid-layers",
            (1, 43),
            "one layer",
        ),
        ("aggregate 9 on occurrence 5 premium 5% rol", "unclear-rate-on-line", (1, 29), "several layers"),
        ("share 5% commission 30%", "no-premium", (1, 10), "add `premium"),
        ("share 5% premium 9 placed 5% placed 6%", "repeated-clause", (1, 30), "twice"),
        (
            "share 5% premium 9 loss corridor 1% to 2% commission sliding 3% at 1% to 2% at 5%",
            "unclear-slide",
            (1, 43),
            "before corridor",
        ),
        ("currency USD\noccurrence €5", "two-currencies", (2, 12), "exchange rate EUR"),
        ("period 2026-01-01 to 2027-01-01", "bad-period", (1, 1), "2026-12-31"),
        ("share 5% during Feb 30 to Mar 1", "bad-date", (1, 21), "no day 30"),
        ("period 2026-01-01 to 2028-06-30", "bad-period", (1, 1), "2028-12-31"),
        ("share 5% premium 5 interest 3%", "unsupported-clause", (1, 20), "interest"),
        ("share 5% payment pattern 50%, 50%", "unsupported-clause", (1, 10), "payment pattern"),
        ("share 5% experience account", "unsupported-clause", (1, 10), "experience account"),
    ],
)
def test_a_mistake_is_named_at_its_place_with_its_fix(text, code, place, words):
    [found] = errors(text)
    assert (found.code, (found.line, found.column)) == (code, place)
    assert words in str(found)


def test_a_type_error_marks_both_terms():
    assert str(errors("occurrence 5 on\n  aggregate 9")[0]).splitlines()[1:5] == [
        "   1 | occurrence 5 on",
        "     | ^^^^^^^^^^^^",
        "   2 |   aggregate 9",
        "     |   ^^^^^^^^^^^ this is by trial",
    ]


def test_each_faulty_statement_gives_one_error_and_its_users_none():
    text = (
        "contract a = occurence 5\ncontract b = share 5% on net of a\ncontract c = share 5\nlet d = 1,5\ncover e = zz"
    )
    assert [each.line for each in errors(text)] == [1, 3, 4, 5]


def test_includes_are_relative_count_once_and_name_their_faults(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "base.helios").write_text("let retention = 7")
    (tmp_path / "lib" / "more.helios").write_text('include "base.helios"')
    main = tmp_path / "main.helios"
    main.write_text('include "lib/more.helios"\ninclude "lib/base.helios"\noccurrence xs retention')
    assert helios.load(main).parameters == {"retention": 7}
    for text, code in [('include "../main.helios"', "include-cycle"), ('include "gone.helios"', "missing-include")]:
        (tmp_path / "lib" / "base.helios").write_text(text)
        with pytest.raises(helios.HeliosError) as refusal:
            helios.load(main)
        [found] = refusal.value.diagnostics
        assert (found.code, found.file.endswith("base.helios"), found.line) == (code, True, 1)


PIECES = [
    *sorted(keywords()),
    *[
        "(",
        ")",
        ",",
        ".",
        "=",
        "+",
        "-",
        "*",
        "/",
        "@",
        "%",
        '"',
        "#",
        ";",
        ":",
        "<",
        "!=",
        "\n",
        "\x00",
        "é",
        "1",
        "0",
        "1,5",
        "5M",
        "10%",
        "1e99",
        "2026-02-30",
        "a",
        "c0",
        "USD",
        "$",
    ],
]


@settings(max_examples=150)
@given(
    contract_files(), st.lists(st.tuples(st.integers(0, 200), st.sampled_from(["", *PIECES])), min_size=1, max_size=3)
)
def test_mangled_wording_gives_diagnostics_and_never_an_exception(text, edits):
    words = text.split(" ")
    for position, piece in edits:
        words[position % len(words)] = piece
    assert all(each.hint and each.line and str(each) for each in errors(" ".join(words)))


@settings(max_examples=200)
@given(st.one_of(st.text(max_size=40), st.lists(st.sampled_from(PIECES), max_size=12).map(" ".join)))
def test_any_text_gives_diagnostics_and_never_an_exception(text):
    assert all(each.hint and each.line and str(each) for each in errors(text))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("occurrence 5M on aggregate 9M", "write `running aggregate 9M`"),
        ("risk 5M on (occurrence 9M)", "swap them, as `occurrence 9M on risk 5M`"),
        ("share 50% with occurrence limit 5M on aggregate 9M", "spread it back to rows"),
        ("cover aggregate_xl = aggregate 9M\ncontract c = occurrence 5M on aggregate_xl", "spread it back to rows"),
    ],
)
def test_only_two_layers_are_told_to_change_places(text, advice):
    (found,) = helios.check(text)
    assert found.code == "finer-resolution" and advice in found.hint
