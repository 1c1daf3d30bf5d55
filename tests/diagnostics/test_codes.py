"""The list of codes agrees with the source, the manual and the release."""

import json
import re
from pathlib import Path

import pytest

import helios_dsl
from helios_dsl.diagnostics import codes
from helios_dsl.diagnostics.codes import MEANINGS
from tests.diagnostics.index import PAGE, codes_in, page_with_todays_table


@pytest.fixture(scope="module")
def used():
    return codes_in(Path(helios_dsl.__file__).parent)


def test_every_code_in_the_source_is_listed(used):
    assert {code: place for code, place in used.items() if code not in MEANINGS} == {}


def test_every_listed_code_is_raised(used):
    assert [code for code in MEANINGS if code not in used] == []


def test_the_scan_follows_a_code_through_helpers(tmp_path):
    (tmp_path / "module.py").write_text(
        """
class Finding:
    place: int
    code: str
class Reader:
    def say(self, code, message): ...
Finding(1, "by-field")
reader.say("one" if flag else "other", "message")
reader.say(message="text", code="by-keyword")
reader.say(f"odd-{role}", "text")
print("error[by-hand]: text", "no-code")
"""
    )
    assert set(codes_in(tmp_path)) == {"by-field", "one", "other", "by-keyword", "f'odd-{role}'", "by-hand"}


def test_the_list_has_one_line_for_each_code_in_alphabetical_order():
    written = re.findall(r'^    "([a-z]+(?:-[a-z]+)*)": ".+",$', Path(codes.__file__).read_text("utf-8"), re.MULTILINE)
    assert written == sorted(MEANINGS)


def test_the_manual_has_the_list():
    assert PAGE.read_text("utf-8") == page_with_todays_table(), "run `python -m tests.diagnostics.index`"


def test_every_released_code_remains():
    released = json.loads((Path(__file__).parent.parent / "released" / "pins" / "codes.json").read_text("utf-8"))
    assert [code for code in released["codes"] if code not in MEANINGS] == []
