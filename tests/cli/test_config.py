"""`helios.toml`, and failures in included files."""

from pathlib import Path

import pytest

from tests.command import call, call_json

GAP = "contract a = occurrence 10M xs 10M\ncontract b = occurrence 20M xs 30M\n"
RULES = 'rules = "house.helios"\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(text.encode())


def places(*paths, status):
    found = call_json("check", *paths, status=status)["diagnostics"]
    return [(each["code"], each["file"], each["line"]) for each in found]


def test_strict_and_ignore_hold_under_the_nearest_file():
    config = '\ufeffstrict = true\r\n[ignore]\r\n"in/*" = ["layer-gap"]\r\n'
    write({"t/helios.toml": config, "t/own/helios.toml": ""})
    write(dict.fromkeys(["t/a.helios", "t/in/deep/a.helios", "t/own/a.helios", "u/a.helios"], GAP))
    assert places("t/in", status=0) == []
    assert places("t/a.helios", status=1) == [("layer-gap", "t/a.helios", 2)]
    assert len(places("t/in", "t/own", "u", status=0)) == 2


def test_the_file_is_found_from_a_folder_below_it(monkeypatch):
    write({"helios.toml": '[ignore]\n"in/*" = ["layer-gap"]\n', "in/a.helios": GAP})
    monkeypatch.chdir("in")
    assert places("a.helios", status=0) == []


@pytest.mark.parametrize("pattern", ["parts/*", "parts", "./parts/", "*/x.helios"])
def test_an_excluded_file_is_neither_checked_nor_formatted(pattern):
    write({"helios.toml": f'exclude = ["{pattern}"]', "parts/x.helios": "share   unknown", "a.helios": "share 5%\n"})
    assert call("check", ".").stdout == "Checked 1 file: no problems. 1 excluded.\n"
    assert "1 file excluded" in call("fmt", "parts/x.helios").stderr


def test_house_rules_apply_to_every_other_file():
    house = "let most = 40%\nrequire *.rate_on_line <= most\nrequire ceded.max_recovery <= 15M\n"
    dear = "let most = 1M\ncontract dear = occurrence 10M xs most with 1 free reinstatement premium 5M\n"
    write({"helios.toml": RULES, "house.helios": house, "a.helios": dear, "common.helios": "let x = 1\n"})
    assert places(".", status=1) == [("requirement-failed", "a.helios", 1), ("requirement-failed", "a.helios", 2)]
    assert "the rule (house.helios:2:1)" in call("check", "a.helios", status=1).stdout
    assert "the rule: house.helios:2:1" in call("check", "a.helios", "--format", "github", status=1).stdout


def test_house_rules_reach_a_check_of_many_files():
    write({"helios.toml": RULES, "house.helios": "require *.placed = 100% where basis = share"})
    write({f"{number}.helios": f"contract q = share 5% placed {number + 51}%" for number in range(50)})
    assert len(places(".", status=1)) == 49


def test_a_rule_in_another_currency_takes_the_file_s_own_rate():
    write({"helios.toml": RULES, "house.helios": "require *.premium <= USD 10M"})
    for premium, rate, codes in [("9M", "0.9", []), ("9.1M", "0.9", ["requirement-failed"])]:
        write({"a.helios": f"currency EUR exchange rate USD = {rate} EUR contract q = share 5% premium {premium}"})
        assert [code for code, _, _ in places("a.helios", status=len(codes))] == codes
    write({"a.helios": "currency EUR contract q = share 5% premium 1M"})
    assert "a house rule is in USD, and this file is in EUR" in call("check", "a.helios", status=1).stdout


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("strict = yes", "line 1"),
        ("# stric\nstric = true", "helios.toml:2:1: error[bad-config]: there is no setting `stric`"),
        ('strict = "true"', "write strict = true"),
        ('exclude = "parts/*"', "write exclude = ["),
        ('rules = "gone.helios"', "gone.helios: there is no such file"),
        ('rules = "a.toml"', "a.toml:1"),
        ('[ignore]\n"*" = ["layer-gaps"]', "did you mean `layer-gap`"),
        ('[ignore]\n"*" = ["syntax"]', "not the code of a lint"),
        ('[ignore]\nexclude = ["parts"]', "move `exclude` above [ignore]"),
    ],
)
def test_a_bad_file_stops_each_command(config, words):
    write({"t/helios.toml": config, "t/a.toml": "require require", "t/a.helios": "share  5%", "t/b.helios": "share 6%"})
    assert call("check", "t", status=1).stdout.count(words) == 1
    assert words in call("diff", "t", "t", status=2).stderr
    assert words in call("fmt", "t", status=1).output
    assert Path("t/a.helios").read_text() == "share  5%"


def test_a_failure_in_an_included_file_names_the_files_that_it_fails_for():
    write({"rule.helios": "require cat.max_occurrence_recovery <= 10M\n", "common.helios": 'include "rule.helios"\n'})
    for name, limit in {"a": "20M", "b": "10M", "c": "20M"}.items():
        write({f"{name}.helios": f'contract cat = occurrence {limit}\ninclude "common.helios"\n'})
    [failure] = call_json("check", "a.helios", "b.helios", "c.helios", status=1)["diagnostics"]
    assert [(each["file"], each["line"]) for each in (failure, *failure["related"])] == [
        *[("rule.helios", 1), ("common.helios", 1)],
        *[("a.helios", 2), ("c.helios", 2)],
    ]
    write({"rule.helios": "let x = unknown\n"})
    assert "included here (b.helios:2:1)" in call("explain", "b.helios", status=1).output
