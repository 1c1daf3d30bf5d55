import pickle
from datetime import date, datetime, timedelta, timezone
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import helios_dsl as helios
from helios_dsl.diagnostics import HeliosError
from helios_dsl.losses import arrange
from helios_dsl.losses.table import Losses
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.needs import Needs
from tests.losses.support import dates, labels, layout_of, mean, occurrences, said, totals

JUNE = Needs(Period(date(2026, 6, 1), date(2027, 5, 31)))
ROWS = st.tuples(st.integers(1, 4), st.sampled_from(["a", "b", "c", ""]), st.integers(0, 8), st.integers(0, 2))


@given(st.lists(ROWS, max_size=14), st.booleans(), st.booleans(), st.booleans(), st.booleans())
def test_occurrences_are_grouped_and_ordered_as_by_hand(rows, has_event, has_date, has_sequence, separate):
    days = [date(2026, 1, 1) + timedelta(45 * row[2]) for row in rows]
    groups = {}
    for index, (trial, event, day, sequence) in enumerate(rows):
        again = (day if has_date else sequence if has_sequence else 0) if separate else 0
        groups.setdefault((trial, event if has_event and event else index, again), []).append(index)

    def when(members):
        first = min(days[index] for index in members)
        return (first.month < 6, first) if has_date else (), min(rows[i][3] for i in members) if has_sequence else 0

    expected = [sorted((rows for key, rows in groups.items() if key[0] == trial), key=when) for trial in range(1, 5)]
    losses = Losses.from_arrays(
        loss=np.arange(len(rows)),
        trial=np.array([row[0] for row in rows], int),
        trials=4,
        event=[row[1] for row in rows] if has_event else None,
        date=days if has_date else None,
        sequence=[row[3] for row in rows] if has_sequence else None,
        repeats="separate" if separate else "merge",
    )
    assert occurrences(losses, JUNE) == expected


def test_sorted_ids_with_gaps_across_check_blocks():
    ids = np.sort(np.random.default_rng(1).integers(3, 400_000, 300_000))
    starts = layout_of(Losses.from_arrays(trial=ids, loss=np.ones(len(ids)), trials=400_005)).trial_starts
    assert (starts == np.searchsorted(ids, np.arange(1, 400_007))).all()


@pytest.mark.parametrize(
    ("ids", "trials", "expected"),
    [
        ([1, 3], None, [5, 0, 7]),
        ([0, 2], None, [5, 0, 7]),
        ([2, 3], 4, [0, 5, 7, 0]),
        ([2019, 2021], None, [5, 0, 7]),
        ([2019, 2021], 4, [5, 0, 7, 0]),
        (["wet", "dry"], 3, [5, 7, 0]),
    ],
)
def test_trials_with_no_loss_count(ids, trials, expected):
    assert totals(Losses.from_arrays(trial=ids, loss=[5, 7], trials=trials)) == expected


def test_weights_by_trial_or_by_row():
    assert mean(Losses.from_arrays(trial=[1, 1, 2, 2], loss=[4, 6, 10, 10], weights=[1, 2, 1])) == 12.5
    by_row = Losses.from_arrays(trial=[1, 1, 2], loss=[4, 6, 20], weights=[0.1, 0.1, 0.2], trials=4)
    assert layout_of(by_row).trials.weights == pytest.approx([0.1, 0.2, 0.35, 0.35])


def test_a_claims_list_is_cut_at_inception_without_splitting_an_occurrence():
    days = ["2020-05-31", "2020-06-02", "2020-06-01", "2022-07-01"]
    losses = Losses.from_arrays(date=days, event=["a", "a", "b", "c"], loss=[1, 2, 4, 8])
    assert occurrences(losses, JUNE) == [[[1, 2]], [[4]], [], [[8]]]
    assert totals(losses) == [7, 0, 8]
    assert "2020 to 2022" in said(losses)["derived-trials"]


@pytest.mark.parametrize("day", [datetime(2026, 1, 1, tzinfo=timezone(timedelta(hours=9))), "2026-01-01T00:00+09:00"])
def test_a_local_time_stays_in_its_own_year(day):
    assert dates(Losses.from_arrays(date=[day], loss=[1])) == ["2026-01-01T00:00:00"]


@pytest.mark.parametrize(("other", "warned"), [("wind.", True), ("ｗｉｎｄ", True), (" WIND", False), ("fire", False)])
def test_nearly_equal_values_of_a_column_that_is_read_earn_a_warning(other, warned):
    losses = Losses.from_arrays(trial=[1, 1], loss=[1, 2], trials=1, columns={"peril": ["wind", other]})
    read, unread = (helios.compile(text).run(losses) for text in ("share 1% where peril = wind", "share 1%"))
    assert [note.code for note in read.diagnostics] == ["near-values"] * warned
    assert not unread.diagnostics


def test_a_table_is_a_copy_and_can_be_pickled():
    loss, trial = np.array([1.0, 2.0]), np.array([2, 1])
    losses = Losses.from_arrays(trial=trial, loss=loss, columns={"Peril": ["wind", "quake"]})
    loss[:], trial[:] = 9, 1
    layout = layout_of(pickle.loads(pickle.dumps(losses)))
    assert layout.loss.tolist() == [2, 1]
    assert labels(layout.columns["peril"]) == ["quake", "wind"]


def test_an_array_that_is_shared_can_no_longer_be_changed():
    loss, whole_numbers = np.array([1.0, 2.0]), np.array([1, 2])
    assert np.shares_memory(layout_of(Losses.from_arrays(trial=[1, 2], loss=loss, copy=False)).loss, loss)
    with pytest.raises(ValueError, match="read-only"):
        loss[0] = 9
    converted = Losses.from_arrays(trial=[1, 2], loss=whole_numbers, copy=False)
    whole_numbers[0] = 9
    assert layout_of(converted).loss.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"loss": [1, np.nan]}, "index 1 .* missing"),
        ({"loss": [np.inf, 1]}, "index 0 .* infinite"),
        ({"loss": [1, -2]}, "negative"),
        ({"loss": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"loss": [1, 2, 3]}, "shape"),
        ({"trials": 1}, "at least 2"),
        ({"trials": 10**12}, "limit-exceeded"),
        ({"trial": [1, 1.5]}, "whole number"),
        ({"trial": [1, -1]}, "is -1"),
        ({"trial": [1, 1], "trials": 3, "weights": [0.1, 0.2]}, "earlier row"),
        ({"trials": 3, "weights": [0, 0]}, "weight of 0"),
        ({"date": ["2026-01-01", "2026"]}, "index 1"),
        ({"date": [date(2026, 1, 1), None]}, "missing"),
    ],
)
def test_bad_arrays_are_refused(arrays, message):
    with pytest.raises(HeliosError, match=message):
        Losses.from_arrays(**{"trial": [1, 2], "loss": [1, 2], **arrays})


@given(st.lists(ROWS, min_size=1, max_size=20), st.booleans(), st.booleans())
def test_a_table_is_arranged_the_same_in_blocks_as_whole(rows, has_events, has_dates):
    trial, event, day, _ = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    arrays = {"trial": trial, "trials": 5, "loss": np.arange(len(rows)), "event": event if has_events else None}
    arrays["date"] = np.datetime64("2026-01-01") + 50 * np.array(day) if has_dates else None
    whole = Losses.from_arrays(**arrays)
    expected = occurrences(whole), said(whole), has_dates and dates(whole)
    with patch.object(arrange, "BLOCK_ROWS", 2):
        cut = Losses.from_arrays(**arrays)
        assert (occurrences(cut), said(cut), has_dates and dates(cut)) == expected


def test_a_negative_zero_is_a_loss_of_nothing():
    assert totals(Losses.from_arrays(trial=[1, 2], loss=[-0.0, 3.0])) == [0, 3]
