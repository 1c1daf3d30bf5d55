"""A column of narrow floats or long integers compares as its CSV would."""

import numpy as np
import pyarrow as pa
import pytest

import helios_dsl as helios


@pytest.mark.parametrize("engine", ["vector", "reference"])
@pytest.mark.parametrize("as_frame", [False, True])
@pytest.mark.parametrize(
    ("values", "test", "paid"),
    [
        (np.float32([6.1, 6.7, 0]), "x >= 6.1", 3),
        (np.float32([0.1, 0.3, np.nan]), "x = 10%", 1),
        (np.float32([5.1e9, 5e9, 16777215]), "x >= 5.1bn or x = 16777215", 5),
        (np.array([2**53, 2**53 + 1, 7]), f"x in ({2**53 + 1}, 7)", 6),
    ],
)
def test_where(values, test, paid, as_frame, engine, monkeypatch):
    monkeypatch.setenv("HELIOS_ENGINE", engine)
    table = {"trial": [1, 1, 1], "loss": [1, 2, 4]}
    losses = pa.table(table | {"x": values}) if as_frame else helios.Losses.from_arrays(**table, columns={"x": values})
    assert helios.compile(f"share 100% where {test}").run(losses)["ceded"].mean == paid
