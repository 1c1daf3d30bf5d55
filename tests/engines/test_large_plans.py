"""Plans with many contracts, and groupings with many keys."""

import tracemalloc

import numpy as np
import pytest

import helios_dsl as helios
from helios_dsl.engines.vector import segments


def test_a_summary_of_many_layers_holds_few_arrays():
    layers, loss = 100, np.random.default_rng(3).uniform(0, 120, 30_000)
    losses = helios.Losses.from_arrays(trial=np.repeat([1, 2, 3], 10_000), loss=loss, trials=3)
    program = helios.compile("\n".join(f"contract c{k} = occurrence 1 xs {k}" for k in range(1, layers + 1)))
    result = program.run(losses)
    tracemalloc.start()
    ceded = result.to_dict([3])["results"]["ceded"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ceded["mean"] == pytest.approx((loss - 1).clip(0, layers).sum() / 3) and ceded["oep"] == {"3": layers}
    assert result["net"].oep(3) == pytest.approx(loss.max() - layers)
    assert peak < layers / 2 * loss.nbytes


@pytest.mark.parametrize("step", [1, 1000, 2**59])
def test_keys_are_numbered_as_they_first_appear(step):
    groups, firsts = segments.numbered(np.array([5, 0, 5, 3, 0, 3, 1]) * step)
    assert groups.tolist() == [0, 1, 0, 2, 1, 2, 3] and firsts.tolist() == [0, 1, 3, 6]
