"""The density chart, and the bands on the exceedance curves."""

import math

import numpy as np
import pytest

import helios_dsl as helios
from helios_dsl import charts


def spikes(axes):
    return [{x: pytest.approx(top, rel=1e-5) for (x, _), (_, top) in each.get_segments()} for each in axes.collections]


def test_an_exact_law_has_its_density_and_its_atom_apart():
    result = helios.compile("aggregate xs 10").run(helios.model("fixed(n = 1) of exponential(mean = 10)"))
    density, atoms = charts.density(result).axes
    chances, edges, _ = density.patches[0].get_data()
    assert chances == pytest.approx(-np.diff(np.exp(-edges / 10)), rel=2e-3)
    assert spikes(atoms) == [{10: math.exp(-1)}]
    assert density.patches[2].get_data()[0].sum() == pytest.approx(1 - math.exp(-1), rel=1e-3)


def test_trials_that_differ_only_by_rounding_are_one_atom():
    losses = helios.Losses.from_arrays(trial=np.arange(1, 81), loss=np.arange(1, 81) * 0.37, trials=100)
    density, atoms = charts.density(helios.compile("aggregate xs 18.7").run(losses)).axes
    assert spikes(atoms) == [{0: 0.2}, {0: 0.2, 18.7: 0.3}]
    assert density.patches[2].get_data()[0].sum() == pytest.approx(0.5)


def test_a_discrete_law_is_all_spikes():
    result = helios.compile("aggregate xs 3").run(helios.model("binomial(n = 2, p = 50%) of discrete(4: 100%)"))
    [atoms] = charts.density(result).axes
    assert spikes(atoms) == [{0: 0.25, 4: 0.5, 8: 0.25}, {0: 0.25, 3: 0.75}]


def test_a_law_that_is_not_available_is_named():
    result = helios.compile("occurrence xs 2").run(helios.model("poisson(1) of pareto(shape = 0.5, minimum = 1)"))
    assert "Not available: subject" in charts.density(result).axes[0].texts[0].get_text()


def test_a_curve_from_trials_has_a_band_and_an_exact_one_has_none():
    program = helios.compile("share 50%")
    losses = helios.Losses.from_arrays(trial=np.arange(1, 101), loss=np.arange(1.0, 101))
    aep = charts.exceedance(program.run(losses), ["subject"]).axes[0]
    corners = aep.collections[0].get_paths()[0].vertices
    assert set(corners[corners[:, 0] == 2, 1]) == {40, 61}
    assert corners[:, 1].max() == aep.get_ylim()[1]
    exact = program.run(helios.model("poisson(1) of exponential(mean = 1)"))
    assert not charts.exceedance(exact, ["subject"]).axes[0].collections
