"""The TextMate grammar keeps to patterns that Python and Oniguruma read alike, so Python can run it here."""

import json
import re
from pathlib import Path

import pytest

from helios_dsl.syntax.vocabulary import keywords
from helios_dsl.text.numbers import MAGNITUDES

FOLDER = Path(__file__).parents[2] / "grammar"
GRAMMAR = json.loads((FOLDER / "helios.tmLanguage.json").read_text("utf-8"))
KEYWORD_SCOPES = ("storage.type", "keyword.control", "keyword.other", "constant.language")


def scopes(line):
    """As TextMate does: the earliest match wins, and then the first rule."""
    found, position = [], 0
    rules = [(re.compile(rule["match"]), rule) for rule in GRAMMAR["patterns"]]
    while matches := [(match, rule) for pattern, rule in rules if (match := pattern.search(line, position))]:
        match, rule = min(matches, key=lambda pair: pair[0].start())
        for group, named in rule.get("captures", {0: rule}).items():
            found.append((match[int(group)], named["name"].removesuffix(".helios")))
        position = match.end()
    return found


def test_every_keyword_of_the_language_is_highlighted_in_any_case():
    for word in (*keywords(), *map(str.upper, keywords())):
        [(text, scope)] = scopes(word)
        assert text == word
        assert scope in KEYWORD_SCOPES


def test_no_other_word_is_highlighted_as_a_keyword():
    listed = set()
    for rule in GRAMMAR["patterns"]:
        if rule.get("name", "").startswith(KEYWORD_SCOPES):
            for word in re.fullmatch(r"\(\?i\)\\b\(\?:(.*)\)\\b", rule["match"])[1].split("|"):
                stem, ending = re.fullmatch(r"([a-z/]+?)(?:\(\?:(\w+)\)\?|s\?)?", word).groups()
                listed |= {stem, stem + (ending or "s") * word.endswith("?")}
    assert listed == {*keywords(), "x/s"}


@pytest.mark.parametrize(
    "amount", ["10M", "1.5bn", "10,000,000", "10_000", "1e7", "$10M", "€10M", "14.5%", *(f"2 {w}" for w in MAGNITUDES)]
)
def test_an_amount_is_one_number(amount):
    assert scopes(amount) == [(amount, "constant.numeric")]


def test_a_line_of_wording():
    assert scopes('contract cat1 "A # b" = risk 4M on onshore2 during 2026-06-01 # on') == [
        ("contract", "storage.type"),
        ("cat1", "entity.name.function"),
        ('"A # b"', "string.quoted"),
        ("=", "keyword.operator"),
        ("risk", "keyword.other"),
        ("4M", "constant.numeric"),
        ("on", "keyword.control"),
        ("during", "keyword.control"),
        ("2026-06-01", "constant.other.date"),
        ("# on", "comment.line.number-sign"),
    ]


def test_the_vs_code_manifest_names_files_that_exist():
    manifest = json.loads((FOLDER / "package.json").read_text("utf-8"))
    [language], [grammar] = manifest["contributes"]["languages"], manifest["contributes"]["grammars"]
    assert (grammar["language"], grammar["scopeName"]) == (language["id"], GRAMMAR["scopeName"])
    assert all((FOLDER / path).is_file() for path in (manifest["main"], grammar["path"], language["configuration"]))
    assert json.loads((FOLDER / language["configuration"]).read_text("utf-8"))["comments"] == {"lineComment": "#"}
