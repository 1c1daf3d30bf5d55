"""Input past a stated limit is refused, and input within them costs no exponential time."""

import pickle

import pytest

import helios_dsl as helios

LOSSES = helios.Losses.from_arrays(trial=[1, 1], event=[1, 1], loss=[3.0, 1.0], trials=1)


def doubling(levels, template="({0} + {0})"):
    covers = [f"cover c{level} = {template.format(f'c{level - 1}')}" for level in range(1, levels + 1)]
    return "\n".join(["cover c0 = occurrence 3", *covers, f"contract a = c{levels}"])


@pytest.mark.parametrize(
    "text",
    [
        "# " + "x" * 2_000_000,
        "share 5% where a in (" + "b, " * 160_000 + "b)",
        "(" * 5000 + "share 5%" + ")" * 5000,
        "occurrence " + "(" * 5000 + "5" + ")" * 5000,
        "share 5% where " + "not " * 5000 + "a = b",
        "allocated " * 5000 + "subject",
        "share 99% on " * 3000 + "subject",
        "occurrence " + "9" * 100,
        "let a0 = 1e20\n" + "".join(f"let a{i} = (a{i - 1} * a{i - 1})\n" for i in range(1, 50)),
        "let a0 = 1.1\n" + "".join(f"let a{i} = (a{i - 1} * a{i - 1} / 1.1000001)\n" for i in range(1, 50)),
        "occurrence 5 with 1M free reinstatements",
        "scale 1e20% on " * 50 + "subject",
        doubling(400),
    ],
    ids=range(13),
)
def test_past_a_limit_is_refused(text):
    assert "limit-exceeded" in [each.code for each in helios.check(text)]


@pytest.mark.parametrize("number", ["1e999999999", "1e-999999999", "1e25"])
def test_a_number_of_absurd_size_is_refused(number):
    assert "limit" in helios.check(f"occurrence {number}")[0].message


@pytest.mark.parametrize("engine", ["vector", "reference"])
@pytest.mark.parametrize(
    ("template", "pays"),
    [
        ("({0} + {0})", 3 * 2.0**100),
        ("lesser of ({0}, (first 1 occurrence on {0}))", 3),
        ("allocated (aggregate 9 on {0})", 3),
    ],
)
def test_shared_subtrees_cost_once(template, pays, engine, monkeypatch):
    monkeypatch.setenv("HELIOS_ENGINE", engine)
    text = doubling(100, template)
    program = pickle.loads(pickle.dumps(helios.compile(text)))
    result = program.run(LOSSES)
    assert result.to_dict()["results"]["a"]["mean"] == pytest.approx(pays)
    assert result.statement(1)[0]["a"] == pytest.approx(pays)
    assert len(program.explain()) < 200_000
    assert [each for each in helios.check(text) if each.severity == "error"] == []


def test_a_long_line_of_inuring_runs():
    lines = [f"contract c{i} = occurrence 2.5 xs 0.001 on c{i - 1}" for i in range(1, 1000)]
    result = helios.compile("\n".join(["contract c0 = share 50%", *lines])).run(LOSSES)
    assert result["c999"].mean == pytest.approx(2 - 0.999)


def test_tiny_shares_under_a_layer_pay_nothing():
    assert helios.compile("occurrence 5 xs 1 on " + "share 1e-50% on " * 30 + "subject").run(LOSSES)["ceded"].mean == 0


def test_files_that_each_include_the_next_twice_are_read_once(tmp_path):
    for level in range(250):
        (tmp_path / f"{level}.helios").write_text(f'include "{level + 1}.helios"\n' * 2)
    (tmp_path / "250.helios").write_text("share 5%")
    assert list(helios.load(tmp_path / "100.helios").tree) == ["ceded"]
    with pytest.raises(helios.HeliosError, match="limit of 200 files"):
        helios.load(tmp_path / "0.helios")
