import numpy as np
import pytest

from helios_dsl.losses import sorted_trials
from helios_dsl.losses.sorted_trials import SortedTrials, sorted_ids


@pytest.mark.parametrize("seed", range(40))
def test_it_tells_what_a_search_of_the_ids_would(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(sorted_trials, "CHECK_ROWS", int(rng.choice([1, 7, 100, 10_000])))
    # A step of a whole page leaves the last byte as it was.
    steps = rng.choice([0, 1, 2, 255, 256, 512, 700], rng.integers(1, 400), p=[0.5, 0.3, 0.1, 0.02, 0.04, 0.02, 0.02])
    first = int(rng.choice([0, 1, 255, 256, 1990]))
    ids = (first + np.cumsum(steps)).astype(rng.choice(["int32", "int64"]))
    size = int(ids[-1]) - first + 1 + int(rng.choice([0, 1, 600]))
    trials = SortedTrials(sorted_ids(ids), first, size)

    starts = np.searchsorted(ids, np.arange(first, first + size + 1))
    assert trials.starts.tolist() == starts.tolist()
    some = [0, size, *rng.integers(0, size, 30).tolist()]
    assert [trials.start(trial) for trial in some] == starts[some].tolist()
    low, high = sorted(some[2:4])
    assert trials.by_row(low, high).tolist() == (ids[starts[low] : starts[high]] - first - low).tolist()
    assert trials.by_row(0, size).tolist() == (ids - first).tolist()
    row = int(rng.integers(len(ids)))
    places = np.flatnonzero(rng.random(len(ids) - row) < 0.3)
    assert trials.at(places, row, 3).tolist() == (ids[row:][places] - first - 3).tolist()


@pytest.mark.parametrize("row", [1, 127, 128, 129, 999])
def test_one_fall_anywhere_is_seen(row, monkeypatch):
    monkeypatch.setattr(sorted_trials, "CHECK_ROWS", 128)
    ids = np.arange(1000) + 500
    ids[row:] -= 257
    assert sorted_ids(ids) is None
