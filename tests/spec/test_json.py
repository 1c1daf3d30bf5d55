"""The JSON form. The files in stored/ were written when it was, and must open in every later release."""

import json
from decimal import Decimal
from pathlib import Path

import jsonschema
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import helios_dsl as helios
from helios_dsl import limits, spec
from helios_dsl.diagnostics import Source
from helios_dsl.spec import json_form as form
from helios_dsl.syntax.to_spec import read_file
from helios_dsl.terms.nodes import Guard, rewrite
from tests.command import call, call_json
from tests.spec import schema
from tests.strategies import contract_files, treaties
from tests.test_clause_table import WORDINGS

STORED = Path(__file__).parent / "stored"
SAMPLES = [json.loads(line) for line in (STORED / "samples.jsonl").read_text("utf-8").splitlines()]
LIBRARY = sorted((Path(__file__).parents[2] / "contracts").rglob("*.helios"))
VALIDATOR = jsonschema.Draft202012Validator(json.loads(schema.PATH.read_text("utf-8")))
LOSSES = helios.Losses.from_arrays(
    trial=[1, 1, 3], loss=[25e6, 90e6, 12e6], trials=4, columns={"peril": ["wind", "fire", "wind"]}
)


def document(*statements):
    return {"format": 1, "statements": list(statements)}


def contract(cover=None, **keys):
    return {"type": "contract", "name": "cat", "cover": cover or layer(), **keys}


def layer(**keys):
    return {"type": "layer", "basis": "occurrence", "limit": "50M", "attachment": "10M", **keys}


def where(column="peril", value="wind"):
    return layer(conditions=[{"type": "where", "test": {"type": "match", "column": column, "values": [value]}}])


def refusal(data):
    with pytest.raises(helios.HeliosError) as caught:
        helios.from_dict(data, files={})
    return caught.value.diagnostics


def meaning(program):
    """The trees, without the guards, which quote the text."""
    return {
        name: rewrite(tree, lambda x: x.input if isinstance(x, Guard) else x, {}) for name, tree in program.tree.items()
    }


def round_trip(program):
    data = json.loads(json.dumps(program.to_dict()))
    again = helios.from_dict(data, files={})
    assert again == program == helios.compile(program.text, files={})
    assert again.to_dict() == data == program.to_dict()
    assert meaning(again) == meaning(program)
    return data


def test_the_schema_is_that_of_the_classes():
    assert schema.PATH.read_text("utf-8") == schema.schema_text(), (
        "keep each tag and key, and run python -m tests.spec.schema"
    )
    jsonschema.Draft202012Validator.check_schema(VALIDATOR.schema)
    assert not VALIDATOR.is_valid(document(contract(layer(limt=5))))


def test_no_two_classes_share_a_tag_and_no_key_is_taken_twice():
    kinds = [
        each
        for each in vars(spec).values()
        if isinstance(each, type) and issubclass(each, spec.Spec) and each is not spec.Spec
    ]
    assert len({form.tag_of(kind) for kind in kinds}) == len(kinds)
    for each in [*form.objects_for(spec.Link).values(), *((kind,) for kind in kinds if kind is not spec.Link)]:
        keys = ["type", "allow", *(field.key for field in form.keys_of(each))]
        assert len(set(keys)) == len(keys)


@settings(max_examples=40, phases=[Phase.generate])
@given(st.one_of(contract_files(), treaties().map(lambda drawn: drawn[0])))
def test_any_file_comes_back(text):
    round_trip(helios.compile(text))


@pytest.mark.parametrize("wording", WORDINGS)
def test_each_rule_of_the_grammar_comes_back_and_fits_the_schema(wording):
    text = wording.replace("«", "").replace("»", "")
    included = {
        each.path: "" for each in read_file(Source("", text)).statements if isinstance(each, spec.IncludeStatement)
    }
    VALIDATOR.validate(round_trip(helios.compile(text, files=included)))


@pytest.mark.parametrize("path", LIBRARY, ids=lambda path: path.name)
def test_a_library_file_comes_back_with_its_waivers(path):
    assert helios.from_dict(round_trip(helios.load(path))).check() == []


def test_the_stored_samples_mean_what_they_meant():
    for sample in SAMPLES:
        assert helios.from_dict(sample["data"]) == helios.compile(sample["wording"])


def test_a_file_written_by_hand_runs():
    VALIDATOR.validate(json.loads((STORED / "tower.json").read_text("utf-8")))
    program = helios.load(STORED / "tower.json")
    result = program.run(LOSSES)
    assert result["cat"].values.tolist() == [12e6, 0, 1.6e6, 0]
    assert result["quota"].values.tolist() == [25.75e6, 0, 2.6e6, 0]
    assert program.contracts["cat"].title == 'Property "cat"'


@pytest.mark.parametrize(
    ("limit", "value"),
    [
        (5, 5),
        (2.5e6, 2.5e6),
        (Decimal("500.000"), 500),
        (1e-7, 1e-7),
        (" USD 1.5 million", 1.5e6),
        ("unlimited", float("inf")),
    ],
)
def test_an_amount_is_a_number_or_its_spelling(limit, value):
    assert helios.from_dict(document(contract(layer(limit=limit)))).contracts["cat"].layers[0].limit == value


def test_arithmetic_needs_no_brackets_of_its_own():
    limit = {"type": "arithmetic", "first": 5, "operations": [{"type": "operation", "sign": "+", "amount": -2}]}
    assert helios.from_dict(document(contract(layer(limit=limit)))).contracts["cat"].layers[0].limit == 3


ATTACKS = [
    'x" contract evil = share 100% #', "x\ncontract evil = share 100%", "x contract evil = share 100%", "5 contract evil = share 100%",
    "wind or peril != wind", "1) + (share 100%", "5M # allow: lost-suffix", 'x\\" include \\"secret', "x\\", "{0}", "”x“", "x\u2028y", "contract", "not", "",
]  # fmt: skip


@pytest.mark.parametrize("attack", ATTACKS)
def test_a_title_a_column_or_a_value_is_only_ever_that(attack):
    data = document(contract(where(attack or "peril", attack), title=attack))
    if "\n" in attack:
        assert refusal(data)[0].code == "bad-json"
    else:
        assert round_trip(helios.from_dict(data)) == data


@pytest.mark.parametrize("attack", ATTACKS[:10])
def test_a_name_or_a_number_that_holds_wording_is_refused(attack):
    expectation = {"type": "expect", "path": ["cat", attack], "operator": "<", "amount": 5}
    for statement in [
        contract(name=attack),
        contract(layer(limit=attack)),
        contract(layer(limit={"type": "parameter", "name": attack})),
        contract(allow=[attack]),
        {"type": "require", "expectation": expectation},
        *(
            contract(where(value={"type": "value", "kind": kind, "text": attack}))
            for kind in ("word", "number", "date")
        ),
    ]:
        assert refusal(document(statement))[0].path.startswith("statements[0]")


@pytest.mark.parametrize(
    ("statement", "code", "path", "words"),
    [
        (contract(layer(limt=5)), "bad-json", ".cover.limt", "did you mean `limit`?"),
        (contract(layer(type="layers")), "bad-json", ".cover.type", "did you mean `layer`?"),
        (contract({"type": "share"}), "bad-json", ".cover.share", "needs this key"),
        (contract(layer(basis="event")), "bad-json", ".cover.basis", '"occurrence"'),
        (contract(layer(limit=True)), "bad-json", ".cover.limit", "this is true"),
        (contract(layer(limit=float("nan"))), "bad-json", ".cover.limit", "NaN"),
        (contract(layer(limit="retention")), "bad-json", ".cover.limit", "parameter"),
        (contract({"type": "chain", "links": []}), "bad-json", ".cover.links", "empty"),
        (contract(name=None, title="lost"), "bad-json", "", "`title`"),
        ({"type": "period", "first": "2026-02-30", "last": "2026-12-31"}, "bad-json", ".first", "a date"),
        (contract(layer(conditions=[{"type": "season", "first": {"type": "day", "month": 13, "day": 1}}])), "bad-json", ".cover.conditions[0].first.month", "1 to 12"),
        (contract(layer(limit="1,5m")), "bad-amount", ".cover.limit", "1.5m"),
        (contract(layer(limit=1e300)), "bad-amount", ".cover.limit", "past the limit"),
        (contract(layer(limit=-5)), "out-of-range", ".cover.limit", "0 or more"),
        (contract(clauses=[{"type": "premium", "amount": 5e6}, {"type": "placed", "part": 0.8}]), "wrong-unit", ".clauses[1].part", "80%"),
        (contract(layer(attachment={"type": "parameter", "name": "r"})), "unknown-name", ".cover.attachment.name", "`r`"),
        ({"type": "include", "path": "absent.helios"}, "missing-include", "", "files="),
    ],
)  # fmt: skip
def test_a_fault_gives_the_path_to_its_key(statement, code, path, words):
    [found] = refusal(document({"type": "currency", "code": "USD"}, statement))
    assert (found.code, found.path, found.line) == (code, f"statements[1]{path}", None)
    assert found.message.startswith(found.path) and words in str(found)


def test_each_faulty_statement_is_told():
    assert [each.path for each in refusal(document(5, contract(), {}))] == ["statements[0]", "statements[2].type"]


@pytest.mark.parametrize(
    "data",
    [
        None,
        "{}",
        [],
        {},
        {"format": 2, "statements": []},
        {"format": True, "statements": []},
        {"format": 1},
        document() | {"x": 1},
    ],
)
def test_what_is_no_contract_is_refused(data):
    assert refusal(data)[0].code == "bad-json"


def test_the_limits_are_those_of_text(monkeypatch):
    def nested(depth):
        cover = layer()
        for _ in range(depth):
            cover = {"type": "group", "cover": cover}
        return document(contract(cover))

    round_trip(helios.from_dict(nested(limits.NESTING)))
    round_trip(helios.compile("net of allocated (share 1% on " * limits.NESTING + "share 1%" + ")" * limits.NESTING))
    loop = {"type": "group"}
    loop["cover"] = loop
    doubled = layer()
    for _ in range(60):
        doubled = {"type": "sum", "chains": [{"type": "group", "cover": doubled}] * 2}
    long = document(contract(title="x" * (limits.CONTRACT_CHARACTERS + 1)))
    monkeypatch.setattr(limits, "CONTRACT_WORDS", 5_000)
    for data in (nested(100), nested(250), nested(5_000), document(contract(loop)), document(contract(doubled)), long):
        assert refusal(data)[0].code == "limit-exceeded"


def test_every_command_takes_a_json_contract(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("c.helios").write_text("let r = 10M\ncontract cat = occurrence 50M xs r")
    Path("c.json").write_bytes(
        call("explain", "c.helios", "--format", "json", "--set", "r=20M").stdout.encode("utf-16")
    )
    Path("main.helios").write_text('include "c.json"')
    assert call_json("run", "main.helios", "--scenario", "45M")["results"]["cat"]["mean"] == 25e6
    assert call_json("run", "c.json", "--scenario", "45M", "--set", "r=5M")["results"]["cat"]["mean"] == 40e6
    assert "`r`" in call("diff", "c.helios", "c.json", status=1).stdout
    call("export", "oed", "c.json", "oed")
    call("fmt", "c.json")
    call("fmt", "--check", "c.json")
    call("check", "--strict", "c.json")
    assert helios.load("c.json") == helios.load("c.helios").bind(r=20e6)


@pytest.mark.parametrize(
    ("text", "code", "line", "path"),
    [
        ('{"format": 1,\n"statements": [}', "bad-json", 2, None),
        ('{"format": 1, "statements": [{"type": "currency", "code": "USD", "code": "EUR"}]}', "bad-json", None, "statements[0].code"),
        ('{"format": 1, "statements": [{"type": "let", "name": "a", "value": 1e99999999999999999999}]}', "bad-amount", None, None),
        ("[" * 100_000, "limit-exceeded", 1, None),
        (json.dumps(document(contract(layer(attachment=10)))), "lost-suffix", None, "statements[0].cover.attachment"),
    ],
    ids=range(5),
)  # fmt: skip
def test_check_says_where_a_json_file_is_at_fault(text, code, line, path, tmp_path):
    (file := tmp_path / "c.json").write_text(text)
    [found] = call_json("check", "--strict", file, status=1)["diagnostics"]
    assert (found["code"], found["line"], found["path"]) == (code, line, path)
