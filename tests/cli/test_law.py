"""`helios run --law`."""

import csv
import json

import pyarrow.parquet as pq
import pytest

from tests.command import call

COINS = "binomial(n = 2, p = 50%) of discrete(4: 100%)"


def laws(path):
    found = {}
    with open(path, newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            found.setdefault(row["result"], {})[float(row["amount"])] = float(row["probability"])
    return found


def test_an_exact_law_is_written_with_no_simulation(tmp_path):
    done = call("run", "-e", "aggregate xs 3", "--model", COINS, "--law", tmp_path / "law.csv", "--format", "json")
    assert "seed" not in json.loads(done.stdout)
    found = laws(tmp_path / "law.csv")
    assert found["subject"] == pytest.approx({0: 0.25, 4: 0.5, 8: 0.25})
    assert found["ceded"] == pytest.approx({0: 0.25, 1: 0.5, 5: 0.25})
    assert found["net"] == pytest.approx({0: 0.25, 3: 0.75})


def test_a_table_gives_its_trials_and_a_cte(tmp_path):
    (tmp_path / "l.csv").write_text("trial,loss\n1,1\n2,5\n3,5\n4,9\n")
    options = "--losses", tmp_path / "l.csv", "--law", tmp_path / "law.parquet", "--levels", "0.5", "--format", "json"
    ceded = json.loads(call("run", "-e", "share 100%", *options).stdout)["results"]["ceded"]
    assert (ceded["cte"], ceded["tvar"]) == ({"0.5": 9}, {"0.5": 7})
    assert pq.read_table(tmp_path / "law.parquet").slice(0, 3).to_pydict() == {
        "result": ["subject"] * 3,
        "amount": [1, 5, 9],
        "probability": [0.25, 0.5, 0.25],
    }


@pytest.mark.parametrize("name", ["law.csv", "law.parquet"])
def test_a_law_that_is_left_out_has_a_note(tmp_path, name):
    model = "poisson(1) of pareto(shape = 0.5, minimum = 1)"
    done = call("run", "-e", "occurrence 1", "--model", model, "--law", tmp_path / name, "--levels", "0.5")
    assert "no distribution of `subject` and `net`" in done.stderr
    written = laws(tmp_path / name) if name == "law.csv" else pq.read_table(tmp_path / name)["result"].to_pylist()
    assert "ceded" in written
    assert "subject" not in written


def test_it_writes_over_no_input_and_no_other_output(tmp_path):
    losses, out = tmp_path / "l.csv", tmp_path / "out.csv"
    losses.write_text("trial,loss\n1,1\n")
    assert "is an input" in call("run", "-e", "share 5%", "--losses", losses, "--law", losses, status=2).stderr
    assert (
        "of its own" in call("run", "-e", "share 5%", "--losses", losses, "--law", out, "--out", out, status=2).stderr
    )
    assert losses.read_text() == "trial,loss\n1,1\n"
