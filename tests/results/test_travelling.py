"""A result as an Arrow table, and as a pickle."""

import pickle
from datetime import date, datetime

import numpy as np
import pyarrow.parquet
import pytest

import helios_dsl as helios

TOWER = "let r = 10M contract cat = occurrence 50M xs r with 1 reinstatement at 100% premium 5M placed 80% contract stop = aggregate 9M xs 20M on net of cat"
LOSSES = helios.Losses.from_arrays(trial=[1, 1, 3], loss=[25e6, 90e6, 12e6], trials=4)
MODEL = helios.model("poisson(2) of discrete(5M: 60%, 25M: 30%, 90M: 10%)")


def copy_of(result):
    return pickle.loads(pickle.dumps(result))


def test_a_table_by_trial_is_what_is_written(tmp_path):
    result = helios.compile(TOWER).run(LOSSES)
    result.write(tmp_path / "out.parquet")
    assert result.table().equals(pyarrow.parquet.read_table(tmp_path / "out.parquet"))
    assert result.table()["trial"].to_pylist() == [1, 2, 3, 4]
    assert result.table()["cat"].to_pylist() == [52e6, 0, 1.6e6, 0]


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("heading", ["date", "Date of Loss"])
def test_trials_are_ids_and_dates_are_dates_however_a_file_spells_them(heading, stream, tmp_path):
    (path := tmp_path / "t.csv").write_text(
        f"trial,event,{heading},loss\n1,7,16/03/2020,25\n1,7,15/03/2020,5\n3,8,20/04/2020,12\n"
    )
    result = helios.compile("occurrence xs 10").run(
        helios.read_losses(path, trials=3, columns={"date": heading}, stream=stream)
    )
    rows, occurrences = (result.table(per).to_pydict() for per in ("row", "occurrence"))
    assert (rows["trial"], rows["date"]) == ([1, 1, 3], [date(2020, 3, 16), date(2020, 3, 15), date(2020, 4, 20)])
    assert (occurrences["trial"], occurrences["date"], occurrences["ceded"]) == (
        [1, 3],
        [date(2020, 3, 15), date(2020, 4, 20)],
        [20, 2],
    )
    assert result.statement(3)[0]["trial"] == 3


def test_a_row_keeps_its_time_of_day():
    losses = helios.Losses.from_arrays(trial=[1, 1], loss=[1, 2], date=["2020-03-15T10:00", "2020-03-14"])
    assert helios.compile("share 5%").run(losses).table("row")["date"].to_pylist() == [
        datetime(2020, 3, 15, 10),
        datetime(2020, 3, 14),
    ]


@pytest.mark.parametrize(
    ("text", "losses", "options"),
    [
        (TOWER, LOSSES, {}),
        (TOWER, helios.Losses.from_arrays(trial=[1, 2], loss=[25e6, 90e6], weights=[3, 1]), {}),
        (f"period 2026-01-01 to 2027-12-31 {TOWER}", LOSSES, {}),
        (TOWER, MODEL, {"method": "simulate", "trials": 500}),
        (TOWER, MODEL, {"trials": 500}),
        ("occurrence 50M xs 10M with aal 60M", MODEL, {"method": "panjer"}),
        ("occurrence 50M xs 10M with aal 60M", MODEL, {"trials": 500}),
    ],
)
def test_a_pickled_result_has_every_figure(text, losses, options):
    result = helios.compile(text).run(losses, **options)
    again = copy_of(copy_of(result))
    assert again.to_dict([2, 3], [0.6]) == result.to_dict([2, 3], [0.6])
    assert [each.mean for each in again.values()] == [each.mean for each in result.values()]
    assert helios.price(again, "standard_deviation(0.1)") == helios.price(result, "standard_deviation(0.1)")
    if result.trials:
        assert again.table("year").equals(result.table("year"))


def test_a_pickled_result_has_no_losses_and_none_of_its_sweep():
    losses = helios.Losses.from_arrays(trial=np.arange(200_000) % 1000, loss=np.linspace(1e6, 2e7, 200_000))
    results = helios.compile(TOWER).sweep(losses, r=range(10**6, 4 * 10**7, 10**6))
    assert len(pickle.dumps(results[0])) < 150_000
    for needs_losses in (lambda x: x.table("row"), lambda x: x.statement(1), lambda x: helios.breakdown(x, "loss")):
        with pytest.raises(helios.HeliosError, match="needs the losses"):
            needs_losses(copy_of(results[0]))


def test_a_deep_tree_is_pickled():
    assert copy_of(helios.compile(" on ".join(["occurrence xs 1"] * 600)).run(LOSSES))["ceded"].values[2] == 12e6 - 600
