import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import helios_dsl as helios
from helios_dsl.engines import series


def subject(values, **options):
    losses = helios.Losses.from_arrays(trial=np.arange(len(values)), loss=values, trials=len(values), **options)
    return helios.compile("share 100%").run(losses)["subject"]


def test_ranks_on_ten_thousand_trials(monkeypatch):
    monkeypatch.setattr(series, "CHUNK", 1500)
    outcome = subject(np.random.default_rng(1).permutation(10_000) + 1.0)
    assert (outcome.aep(200), outcome.var(0.995)) == (9951, 9950)
    assert outcome.tvar(0.995) == outcome.cte(0.995) == 9975.5
    assert outcome.aep(30) == 10_001 - 334
    assert (outcome.aep(1), outcome.aep(10_000), outcome.aep(10_001)) == (1, 10_000, None)
    assert outcome.var(1 - 1 / 3) == 6667
    assert outcome.sd == pytest.approx(math.sqrt(10_000 * 10_001 / 12))
    assert outcome.standard_error == pytest.approx(outcome.sd / 100)


def test_tvar_splits_an_atom_and_cte_does_not():
    outcome = subject([0, 0, 0, 0, 0, 0, 0, 50, 50, 100])
    assert (outcome.var(0.75), outcome.tvar(0.75), outcome.cte(0.75)) == (50, 70, 100)
    assert [each.tolist() for each in outcome.distribution()] == [[0, 50, 100], [0.7, 0.2, 0.1]]


def test_cte_counts_no_trial_that_only_rounding_puts_above_var():
    losses = helios.Losses.from_arrays(trial=range(10), loss=[*(0.2 + 0.7 * k for k in range(9)), 110])
    assert helios.compile("aggregate 100 xs 0.1").run(losses)["net"].cte(0.5) == pytest.approx(10)


def test_weighted_trials():
    outcome = subject([0, 10, 100, 1000], weights=[0.7, 0.2, 0.1, 0])
    assert outcome.mean == pytest.approx(12)
    assert outcome.attach_probability == pytest.approx(0.3)
    assert outcome.sd == pytest.approx(math.sqrt((0.2 * 100 + 0.1 * 10_000 - 144) / (1 - 0.54)))
    assert (outcome.aep(10), outcome.aep(5), outcome.aep(11)) == (100, 10, None)
    assert (outcome.var(0.9), outcome.var(0.91)) == (10, 100)
    assert outcome.tvar(0.8) == pytest.approx(55)


@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(1, 4)), min_size=2, max_size=8), st.sampled_from([2, 4, 5, 10])
)
def test_a_weight_is_the_same_as_repeating_the_trial(pairs, years):
    values, weights = np.array(pairs, dtype=float).T
    weighted, repeated = subject(values, weights=weights), subject(np.repeat(values, weights.astype(int)))
    level = 1 - 1 / years
    assert weighted.var(level) == repeated.var(level)
    assert weighted.tvar(level) == pytest.approx(repeated.tvar(level))
    assert weighted.cte(level) == pytest.approx(repeated.cte(level))
    assert weighted.aep(years) in (repeated.aep(years), None)


def test_attachment_and_exhaustion_ignore_residue():
    losses = helios.Losses.from_arrays(trial=[1, 1, 2, 2], loss=[0.1, 0.2, 0.1, 0.7], trials=4)
    ceded = helios.compile("aggregate 0.5 xs 0.3").run(losses)["ceded"]
    assert (ceded.attach_probability, ceded.exhaust_probability, ceded.oep(2)) == (0.25, 0.25, None)


def test_the_account_of_a_protected_layer():
    text = """contract cat = occurrence 30 xs 10 with 1 reinstatement at 100% premium 6 deposit premium 5 brokerage 10%
              contract protection = share 50% on cat.reinstatement_premium premium 1"""
    losses = helios.Losses.from_arrays(trial=[1], loss=[25], trials=2)
    results = helios.compile(text).run(losses).to_dict()["results"]
    keys = ["mean", "premium", "reinstatement_premium", "loss_ratio", "net_cost", "reinsurer_result"]
    assert [results["cat"][key] for key in keys] == pytest.approx([7.5, 6, 1.5, 1.25, 0, -0.6])
    assert (results["cat"]["adjustment_premium"], results["cat"]["max_recovery"]) == (1, 60)
    assert (results["ceded"]["mean"], results["ceded"]["net_cost"], results["net"]["total_cost"]) == (7.5, 0.25, 12.75)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "contract a = share 60%\ncontract b = share 50%",
            "warning: net is negative in 1 trial, down to -3 in trial 1",
        ),
        (
            "share 5% where peril in (wnid, fire)",
            "no loss has peril = wnid (<text>, line 1); the nearest values that exist are wind",
        ),
        ("from occurrence 2", "their order in the file decides ceded"),
        ("occurrence 5 with 1 reinstatement at 100%", "its reinstatement premium is not known"),
    ],
)
def test_a_doubt_is_noted(text, words):
    losses = helios.Losses.from_arrays(trial=[1, 1], loss=[10, 20], trials=1, columns={"peril": ["wind", "fire"]})
    # The lints of the wording come beside it.
    assert sum(words in note for note in helios.compile(text).run(losses).notes) == 1


def test_a_net_that_rounding_swamps_is_noted():
    losses = helios.Losses.from_arrays(trial=[1, 2], loss=[1e20, 50], trials=2)
    assert "rounding in their difference" in helios.compile("occurrence xs 10").run(losses).notes[0]


def test_real_dates_that_no_loss_has_are_noted():
    losses = helios.Losses.from_arrays(date=["2020-07-01", "2021-07-01"], loss=[10, 20])
    notes = helios.compile("share 5% during 2026-06-01 to 2026-11-30").run(losses).notes
    assert "no loss is dated 2026-06-01 to 2026-11-30: they run from 2020-07-01 to 2021-07-01" in notes[-1]


def test_order_is_noted_only_once_a_figure_depends_on_it():
    losses = helios.Losses.from_arrays(trial=[1, 1], loss=[10, 20], trials=1)
    result = helios.compile("occurrence 20 with no reinstatements").run(losses)
    assert (result["ceded"].mean, result.notes) == (20, [])
    assert result["ceded"].oep(1) == 10
    assert "the OEP of ceded" in result.notes[0]


@pytest.mark.parametrize("kind", ["smooth", "mostly nil", "capped", "every 64th is large"])
def test_the_tail_of_many_trials_is_that_of_a_full_sort(kind):
    loss = np.random.default_rng(4).lognormal(0, 1, 40_000)
    if kind == "every 64th is large":
        loss[::64] += 100
    loss = {"mostly nil": (loss - 8).clip(0), "capped": loss.clip(0, 2)}.get(kind, loss)
    losses = helios.Losses.from_arrays(trial=np.arange(40_000), loss=loss)
    subject, falling = helios.compile("share 100%").run(losses)["subject"], np.sort(loss)[::-1]
    assert [subject.aep(years) for years in (10, 50, 40_000, 2)] == falling[[3999, 799, 0, 19_999]].tolist()
    assert subject.tvar(0.9) == pytest.approx(falling[:4000].mean(), rel=1e-12)
