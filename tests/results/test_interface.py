import math
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import helios_dsl as helios
from helios_dsl.engines import series
from helios_dsl.losses.reading import partition, typed
from helios_dsl.results import by_trial, trial_cache
from helios_dsl.results.result import parts_of
from helios_dsl.syntax import parser
from helios_dsl.syntax.tokens import tokenize

PROGRAM = helios.compile("let retention = 10\nlet part = 100%\nshare part on occurrence 50 xs retention")
TABLE = {"trial": [1, 1, 3], "loss": [25.0, 90.0, 12.0]}
LOSSES = helios.Losses.from_arrays(**TABLE, trials=4)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_frame_runs(frame):
    assert PROGRAM.run(frame(TABLE), trials=4)["ceded"].values.tolist() == [65, 0, 2, 0]


@pytest.mark.parametrize("value", [20, 20.0, np.float32(20), np.int64(20), Decimal(20), "0.02k", "(2 * 10)"])
def test_bind_gives_a_new_program_and_parses_no_file(value, monkeypatch):
    # Every parse looks this name up in its module, however its caller imported the parser.
    parsed = []
    monkeypatch.setattr(parser, "tokenize", lambda source: parsed.append(source.text) or tokenize(source))
    assert PROGRAM.bind(retention=value).bind(part=0.5).run(LOSSES)["ceded"].mean == 55 / 8
    assert set(parsed) <= {value}
    helios.compile("share 5%")
    assert parsed[-1] == "share 5%"
    assert PROGRAM.parameters == {"retention": 10, "part": 1}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"retension": 1}, "did you mean `retention`"),
        ({"retention": -1}, "0 or more"),
        ({"retention": math.nan}, "cannot be set"),
        ({"retention": math.inf}, "cannot be unlimited"),
        ({"retention": "5%"}, "not a percentage"),
        ({"part": 50}, "5000%"),
    ],
)
def test_bind_refuses(values, words):
    with pytest.raises(helios.HeliosError, match=words):
        PROGRAM.bind(**values)


@pytest.mark.parametrize(
    "call",
    [
        lambda: PROGRAM.run([1, 2]),
        lambda: PROGRAM.run(),
        lambda: PROGRAM.run(LOSSES, method="fft"),
        lambda: PROGRAM.run(LOSSES, trials=9),
        lambda: PROGRAM.run(LOSSES, threads=0),
        lambda: PROGRAM.run(LOSSES)["cede"],
        lambda: PROGRAM.run(LOSSES)["net"].var(99.5),
        lambda: PROGRAM.sweep(LOSSES, retention=5),
        lambda: helios.compile("let a = 1").run(LOSSES),
        lambda: helios.load("no such file.helios"),
    ],
)
def test_a_wrong_call_is_a_helios_error_with_a_hint(call):
    with pytest.raises(helios.HeliosError) as refusal:
        call()
    assert pickle.loads(pickle.dumps(refusal.value)).diagnostics[0].hint


def test_a_new_value_may_read_itself_and_any_other_let():
    program = helios.compile("let a = 10\nlet b = 4\nlet c = (a + 1)\noccurrence a xs b")
    assert program.bind(a="110% of a").parameters == {"a": 11, "b": 4, "c": 12}
    assert program.bind(a="b", b="(2 * b)").parameters == {"a": 8, "b": 8, "c": 9}
    with pytest.raises(helios.HeliosError, match="a -> c -> a"):
        program.bind(a="c")


def test_a_new_value_that_may_have_lost_its_suffix_is_noted():
    program = helios.compile("let retention = 10M\noccurrence xs retention")
    assert "is set to 20, where the file has 10M" in program.bind(retention="20").run(LOSSES).notes[0]


@pytest.mark.parametrize("weights", [None, np.arange(1.0, 61)])
def test_trials_kept_on_disk_give_the_same_figures(weights, tmp_path, monkeypatch):
    rng = np.random.default_rng(1)
    trial = np.repeat(np.arange(1, 61), 5)
    table = {"trial": trial, "loss": rng.exponential(20, 300)} | ({} if weights is None else {"w": weights[trial - 1]})
    pq.write_table(pa.table(table), tmp_path / "losses.parquet", row_group_size=40)
    monkeypatch.setattr(typed, "CHUNK_ROWS", 40)
    monkeypatch.setattr(partition, "PART_ROWS", 14)
    monkeypatch.setattr(partition, "SAMPLE_STEP", 4)
    monkeypatch.setattr(trial_cache, "_STREAMED_BYTES", 0)
    for module in (series, trial_cache):
        monkeypatch.setattr(module, "CHUNK", 7)
    program = helios.compile("occurrence 30 xs 10 with 1 reinstatement at 100% premium 5")
    columns = {} if weights is None else {"weight": "w"}
    spilled, held = (
        program.run(helios.read_losses(tmp_path / "losses.parquet", columns=columns, stream=stream))
        for stream in (True, False)
    )
    assert spilled.to_dict([2, 10], [0.5, 0.9])["results"] == held.to_dict([2, 10], [0.5, 0.9])["results"]
    assert spilled["net"].values.tolist() == held["net"].values.tolist()
    assert parts_of(spilled).evaluation.cache.scratch and not parts_of(held).evaluation.cache.scratch


def test_a_program_and_a_table_pickle_and_serve_many_threads():
    program, losses = pickle.loads(pickle.dumps((PROGRAM.bind(part=0.5), LOSSES)))
    with ThreadPoolExecutor(8) as pool:
        means = list(
            pool.map(lambda retention: program.bind(retention=retention).run(losses)["ceded"].mean, [10, 20] * 20)
        )
    assert means == [67 / 8, 55 / 8] * 20


def test_neither_the_input_nor_the_output_can_change_a_result():
    loss = np.array(TABLE["loss"])
    losses = helios.Losses.from_arrays(trial=TABLE["trial"], loss=loss, trials=4)
    loss[:] = 0
    values = PROGRAM.run(losses)["ceded"].values
    assert values.sum() == 67
    with pytest.raises(ValueError, match="read-only"):
        values[0] = 1


@pytest.mark.parametrize("room", [1 << 29, 0], ids=["trials kept", "means kept"])
@pytest.mark.parametrize("weights", [None, [1, 1, 2, 4]])
def test_a_sweep_gives_what_single_runs_give(room, weights, monkeypatch):
    monkeypatch.setattr(by_trial, "SPARE_BYTES", room)
    losses = helios.Losses.from_arrays(**TABLE, trials=4, weights=weights)
    results = PROGRAM.sweep(losses, retention=np.array([10, 10.5, 11, 11.5, 20]), part=["50%", 1])
    assert [tuple(result.parameters.values()) for result in results[:3]] == [(10, 0.5), (10, 1), (10.5, 0.5)]
    for result in results:
        retention, part = result.parameters.values()
        paid = np.bincount([0, 0, 2], part * np.clip(np.array(TABLE["loss"]) - retention, 0, 50), 4)
        assert result["ceded"].mean == pytest.approx(np.average(paid, weights=weights))
        assert result["net"].mean == pytest.approx(np.average([115, 0, 12, 0] - paid, weights=weights))
        assert result["ceded"].values.tolist() == paid.tolist()


def test_the_results_of_a_large_sweep_do_not_hoard_their_trials(monkeypatch):
    for module in (by_trial, trial_cache):
        monkeypatch.setattr(module, "SPARE_BYTES", 0)
    losses = helios.Losses.from_arrays(trial=np.arange(50_000), loss=np.full(50_000, 100.0))
    results = PROGRAM.sweep(losses, retention=range(50, 100))
    tracemalloc.start()
    assert [each["net"].tvar(0.99) + each["net"].values[0] for each in results] == list(range(100, 200, 2))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 20 * 8 * 50_000


def test_a_sweep_follows_a_let_into_the_model():
    program = helios.compile("let size = 1\nmodel m = fixed(n = 2) of discrete(size: 100%)\naggregate xs 1")
    assert [each["ceded"].mean for each in program.sweep("m", size=[1, 5], method="simulate", trials=3)] == [1, 9]


def test_a_notebook_shows_users_text_as_text():
    program = helios.compile('contract a "<b>bold</b>" = share 5% where loss = "<i>"')
    assert "&lt;b&gt;" in program._repr_html_() and "<b>" not in program._repr_html_()
    assert "&lt;i&gt;" in program.run(LOSSES)._repr_html_()


def test_a_bound_that_was_not_found_is_told_from_no_limit():
    # `kept` pays at most half of 10 + 5. The other two have no limit.
    text = """contract wind = aggregate xs 10 where peril = wind
    contract other = aggregate xs 5 where peril != wind
    contract kept = share 50% on net of wind, other"""
    losses = helios.Losses.from_arrays(trial=[1, 1], loss=[30, 9], columns={"peril": ["wind", "fire"]}, trials=1)
    found = helios.compile(text).run(losses).to_dict()
    assert {name: each["bound_found"] for name, each in found["results"].items() if "bound_found" in each} == {
        "kept": False
    }
    assert found["results"]["kept"]["max_recovery"] == found["results"]["wind"]["max_recovery"] == "unlimited"
    assert sum("no bound was found for `kept`" in note for note in found["notes"]) == 1


def test_in_a_new_value_a_name_stands_for_what_the_file_says():
    program = PROGRAM.bind(retention=3)
    assert program.bind(retention="2 * retention").parameters["retention"] == 20
    assert helios.from_dict(program.to_dict()).bind(retention="2 * retention").parameters["retention"] == 6


@pytest.mark.parametrize("per", ["row", "occurrence"])
@pytest.mark.parametrize(("period", "year"), [("period 2026-07-01 to 2027-06-30", 2027), ("", 2001)])
def test_a_simulation_has_dates_in_its_table(per, period, year):
    files = {"e.csv": "event,rate,mean,line\n1,9,1,x\n1,9,2,y"}
    model = helios.model('event_table("e.csv") season Mar 3 to Mar 3', files=files)
    table = helios.compile(f"{period}\nshare 5%").run(model, method="simulate", trials=3).table(per)
    assert set(table["date"].to_pylist()) == {date(year, 3, 3)}
