"""A program as a value, the files that it may read, and the commands as functions."""

import builtins
import math
import os
import pickle
import re
from pathlib import Path

import pytest
from mypy import api as mypy

import helios_dsl as helios
from tests.command import call, call_json
from tests.test_docs import BLOCK, PAGES, ROOT

LOSSES = helios.Losses.from_arrays(trial=[1, 1, 3], loss=[25e6, 90e6, 12e6], trials=4)
EVENTS = "event,rate,loss\n1,0.1,30\n2,0.5,4\n"


def test_programs_are_equal_if_their_canonical_wording_is():
    one = helios.compile('# A comment.\nOCCURRENCE 30m in excess of 10 million where peril in ("wind")')
    assert one.text == "occurrence 30M xs 10M where peril = wind\n"
    assert len({one, helios.compile(one.text), pickle.loads(pickle.dumps(one))}) == 1
    assert one != helios.compile(one.text.replace("30", "31")) and one != one.text


@pytest.mark.parametrize(
    ("let", "value", "written"),
    [
        ("10M", 2e7, "20M"),
        ("10M", math.inf, "unlimited"),
        ("10M", -1234.5, "-1234.5"),
        ("EUR 10M", 2e7, "EUR 20M"),
        ("5%", 0.125, "12.5%"),
        ("1 / 3", 0.25, "0.25 / 1"),
        ("4M + 6M", "105% of a", "105% of (4M + 6M)"),
        ("[wind]", ['x" y', 7], '["x\\" y", 7]'),
    ],
)
def test_a_bound_value_is_taken_in_and_displayed(let, value, written):
    program = helios.compile(f"let a = {let}\nshare 5%").bind(a=value)
    assert f"let a = {written}\n" in program.text and repr(program) == f"<Program: ceded, with a = {written}>"
    assert helios.compile(program.text).parameters == program.parameters
    assert f"let a = {written[:1]}" in program._repr_html_()


def test_binding_loses_no_currency():
    program = helios.compile("let a = EUR 10M\noccurrence a").bind(a="5M")
    assert helios.compile(program.text).run(LOSSES).currency == "EUR"


def test_the_contracts_are_frozen_records():
    program = helios.compile(
        'contract low "First" = risk column Deductible per LocNumber where "Line Code" = 1'
        " contract cat = share 50% on occurrence 40M xs 10M with aad 1M and reinstatements 1@50%, 2@100% on net of low premium 4M placed 80%"
    )
    low, cat = program.contracts.values()
    assert (low.title, low.resolution, low.premium, low.max_recovery, low.net_of) == (
        "First",
        "risk",
        None,
        math.inf,
        (),
    )
    assert (low.layers[0].limit, low.layers[0].per, low.layers[0].conditions) == (
        None,
        ("locnumber",),
        ('where "Line Code" = 1',),
    )
    assert (cat.premium, cat.placed, cat.rate_on_line, cat.max_recovery, cat.net_of) == (
        3.2e6,
        0.8,
        0.2,
        64e6,
        ("low",),
    )
    [layer] = cat.layers
    assert (layer.basis, layer.limit, layer.attachment, layer.share, layer.aad, layer.aal) == (
        "occurrence",
        40e6,
        10e6,
        0.5,
        1e6,
        None,
    )
    assert (layer.reinstatements, layer.reinstatement_tiers) == (3, ((1, 0.5), (2, 1)))
    assert program.columns == ("Deductible", "Line Code", "LocNumber")
    with pytest.raises(AttributeError):
        cat.premium = 1
    with pytest.raises(TypeError):
        program.contracts["cat"] = low


@pytest.mark.parametrize(
    ("text", "value", "codes"),
    [
        ("let r = 10M occurrence 30M xs r", 10, ["lost-suffix"]),
        ("let r = 10M occurrence xs r", 10, ["lost-suffix"]),
        ("let r = 0 occurrence 30M xs r", 10, ["lost-suffix"]),
        ("let r = 10M occurrence 30M xs r", 0, []),
        ("let r = 10 occurrence 30M xs r", 10e6, []),
        ("let r = 50% share r on occurrence 30M", 0.0001, []),
        ("let r = 1 occurrence 30M xs 10M with r free reinstatements", 2, []),
        ("let r = 10M occurrence r require ceded.max_occurrence_recovery <= 10M", 20e6, ["requirement-failed"]),
    ],
)
def test_check_has_the_bound_values(text, value, codes):
    assert [each.code for each in helios.compile(text).bind(r=value).check()] == codes


def test_includes_and_tables_come_from_the_files_given():
    files = {"lib/cat.helios": b'let r = 10\nmodel m = event_table("elt.csv")', "./lib/elt.csv": EVENTS}
    program = helios.compile('include "lib/cat.helios"\noccurrence xs r', files=files)
    assert 'event_table("lib/elt.csv")' in program.text
    assert helios.from_dict(program.to_dict(), files=files).run()["ceded"].mean == pytest.approx(2)
    assert helios.model('event_table("e")', files={"e": EVENTS}).mean == pytest.approx(5)
    files.clear()
    assert pickle.loads(pickle.dumps(program.bind(r=20))).run()["ceded"].mean == pytest.approx(1)


@pytest.mark.parametrize(
    "source",
    ['event_table("{}")', 'poisson(1) of empirical("{}")', 'profile("{}", loss_ratio = 60%) of mbbefd(c = 3)'],
)
def test_no_files_means_no_disk(source, tmp_path, monkeypatch):
    (path := tmp_path / "secret.csv").write_text(EVENTS)
    source = source.format(path.as_posix())
    program = pickle.loads(
        pickle.dumps(helios.compile(f"let r = 1 model m = {source} occurrence r", files={}).bind(r=2))
    )

    def watched(real):
        def call(name, *rest, **keywords):
            assert "secret" not in str(name)
            return real(name, *rest, **keywords)

        return call

    for module, name in [(builtins, "open"), (os, "stat"), (os, "lstat")]:
        monkeypatch.setattr(module, name, watched(getattr(module, name)))
    include = f'include "{path.as_posix()}"'
    for work in (
        program.run,
        lambda: program.run(source),
        lambda: helios.model(source, files={}),
        lambda: helios.format(include, files={}),
    ):
        with pytest.raises(helios.HeliosError, match="files="):
            work()
    assert [each.code for each in helios.check(include, files={})] == ["missing-include"]


def test_diff_is_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.helios").write_text("occurrence 30M xs 10M")
    Path("b.helios").write_text("occurrence 30M xs 15M")
    old, new = helios.load("a.helios"), helios.load("b.helios")
    found = helios.diff(old, new, scenario="20M")
    assert found.to_dict() == call_json("diff", "a.helios", "b.helios", "--scenario", "20M", status=1)
    assert f"{found}\n" == call("diff", "a.helios", "b.helios", "--scenario", "20M", status=1).stdout
    assert helios.diff(old, new, LOSSES).to_dict()["price"]["amounts"]["ceded"]["change"] == -7e6 / 4
    assert (found.verdict, helios.diff(old, old).verdict) == ("different", "same")


def test_oed_goes_out_and_comes_back_with_what_was_assumed(tmp_path):
    program = helios.compile("currency USD contract cat = occurrence 30M xs 10M where line = marine premium 1M")
    assert all(each.severity != "error" for each in helios.export_oed(program, tmp_path, rename={"line": "LOB"}))
    again = helios.import_oed(tmp_path / "ri_info.csv", tmp_path / "ri_scope.csv")
    assert [(x.limit, x.attachment) for each in again.contracts.values() for x in each.layers] == [(30e6, 10e6)]
    said = call("import", "oed", tmp_path / "ri_info.csv", tmp_path / "ri_scope.csv").stderr
    assert said == "".join(f"{each}\n" for each in again.check())


@pytest.mark.parametrize(
    "wrong",
    [
        lambda program: helios.compile("share 5%", files=["a"]),
        lambda program: helios.compile("share 5%", files={"a": 5}),
        lambda program: helios.diff(program, "share 5%"),
        lambda program: helios.diff(program, program, trials=5),
        lambda program: helios.diff(program, program, LOSSES, trails=5),
        lambda program: helios.export_oed(program, None),
        lambda program: helios.format(program),
        lambda program: program.run(LOSSES).table("day"),
    ],
)
def test_a_wrong_call_is_a_helios_error(wrong):
    with pytest.raises(helios.HeliosError) as refusal:
        wrong(helios.compile("share 5%"))
    assert refusal.value.diagnostics[0].code == "bad-option"


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "embedding.md").read_text("utf-8")
    assert [name for name in helios.__all__ if getattr(helios, name) and not re.search(rf"[`.]{name}\b", page)] == []


def test_the_examples_pass_mypy_and_a_wrong_call_fails_it(tmp_path, monkeypatch):
    (tmp_path / "wrong.py").write_text("import helios_dsl as helios\n\nhelios.compile('share 5%').run(42)\n")
    for number, page in enumerate(PAGES):
        if blocks := [text for _, language, _, text in BLOCK.findall(page.read_text("utf-8")) if language == "python"]:
            (tmp_path / f"page_{number}_{page.stem.replace('-', '_')}.py").write_text("\n".join(blocks), "utf-8")
    # The project's own settings, so that its cache serves.
    monkeypatch.chdir(ROOT)
    report, trouble, _ = mypy.run([*map(str, tmp_path.glob("*.py"))])
    errors = [line for line in report.splitlines() if ": error:" in line]
    assert len(errors) == 1 and "wrong.py:3" in errors[0] and "[arg-type]" in errors[0], report + trouble


def test_equal_programs_have_equal_contracts_which_pickle():
    bare, quoted = (helios.compile(f"risk 10 xs 5 where location = {value}") for value in ("C40", '"C40"'))
    assert bare.contracts == quoted.contracts == helios.from_dict(bare.to_dict()).contracts
    assert pickle.loads(pickle.dumps(bare.contracts)) == bare.contracts
