"""A real Dask cluster, on this machine's loopback address."""

import os
import signal
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster

import helios_dsl as helios
from helios_dsl.dispatch import RunOptions, run
from helios_dsl.engines import cluster as cluster_engine
from helios_dsl.program import compilation_of
from tests.command import call_json

TEXT = """contract a = occurrence 30M xs 10M with 1 reinstatement at 100% where peril = wind premium 3M
contract b = occurrence 50M xs 5M on net of a"""
MODEL = "poisson(6) of lognormal(mu = 15.5, sigma = 1.5) with peril = wind + poisson(4) of exponential(mean = 9M) with peril = fire"
PROGRAM = helios.compile(TEXT)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, silence_logs=50) as cluster, Client(cluster) as client:
        yield client


def assert_same(one, other):
    for name in ("subject", "a", "b", "net", "a.reinstatement_premium"):
        assert np.array_equal(one[name].values, other[name].values), name
    assert one["b"].oep(100) == other["b"].oep(100) > 0


@pytest.mark.parametrize("stream", [False, True])
def test_a_table_gives_the_figures_of_one_process(client, stream, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_engine, "_ROWS_IN_TASK", 5_000)
    rng = np.random.default_rng(1)
    trial = np.sort(rng.integers(1, 3000, 30_000))
    columns = {"event": rng.integers(0, 9, len(trial)), "loss": rng.lognormal(15.5, 1.5, len(trial))}
    columns["peril"] = np.where(columns["event"] % 2, "wind", "fire")
    pq.write_table(pa.table({"trial": trial, **columns}), tmp_path / "losses.parquet", row_group_size=4_000)
    losses = helios.read_losses(tmp_path / "losses.parquet", trials=3_100, stream=stream)
    assert_same(PROGRAM.run(losses, client=client), PROGRAM.run(losses))


@pytest.mark.parametrize("source", ["whole", "streamed", "model"])
def test_a_treaty_of_several_years_gives_the_figures_of_one_process(client, source, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_engine, "_ROWS_IN_TASK", 500)
    rng, rows = np.random.default_rng(2), 3_000
    dates = np.datetime64("2026-03-01T00:00:00") + 3600 * rng.integers(0, 300, rows)
    columns = {"trial": np.sort(rng.integers(1, 300, rows)), "event": rng.integers(0, 2, rows), "date": dates}
    columns |= {"loss": rng.lognormal(1, 1, rows), "alae": rng.random(rows), "seen": dates[::-1]}
    pq.write_table(pa.table(columns), tmp_path / "losses.parquet")
    losses, test, options = (
        "poisson(5) of exponential(mean = 5) with alae = 10%",
        "",
        {"method": "simulate", "trials": 99},
    )
    if source != "model":
        losses = helios.read_losses(tmp_path / "losses.parquet", stream=source == "streamed")
        test, options = "where seen < 2026-03-09", {}
    program = helios.compile(
        f"""period 2027-01-01 to 2029-12-31
            occurrence 8 xs 2 with 72 hours divisible and term limit 50 {test} expenses column alae pro rata in addition"""
    )
    one, other = (program.run(losses, client=each, **options)["ceded"] for each in (client, None))
    assert np.array_equal(one.values, other.values)
    assert one.by_year == other.by_year
    assert one.mean > 0


def test_the_command_takes_a_scheduler(client):
    arguments = ["run", "-e", TEXT, "--model", MODEL, "--method", "simulate", "--trials", "70k"]
    assert call_json(*arguments, "--scheduler", client.scheduler.address) == call_json(*arguments)


def test_a_fault_in_the_data_comes_back_as_itself(client):
    with pytest.raises(helios.HeliosError, match=r"negative amount .* in trial 1\b"):
        helios.compile("occurrence 1 - occurrence 2").run(
            "fixed(n = 1) of discrete(5: 100%)", method="simulate", client=client
        )


def test_a_worker_killed_in_mid_run_changes_nothing(client):
    victim = next(iter(client.run(os.getpid).values()))
    killed = []

    @contextmanager
    def kill_after_the_first_part(parts):
        def advance():
            if not killed:
                killed.append(parts)
                os.kill(victim, signal.SIGKILL)

        yield advance

    options = RunOptions("simulate", trials=1_000_000)
    spread = run(compilation_of(PROGRAM), MODEL, options._replace(client=client, progress=kill_after_the_first_part))
    assert killed[0] > 20
    assert_same(spread, run(compilation_of(PROGRAM), MODEL, options))


def test_a_result_and_a_book_outlive_their_client(client):
    program, losses = helios.compile("share 50%"), helios.Losses.from_arrays(trial=[1, 1], event=[1, 2], loss=[10, 4])
    with Client(client.scheduler.address, set_as_default=False) as own:
        result = program.run(losses, client=own)
        book = helios.portfolio([helios.Holding("a", program, losses)], client=own)
    assert (result["ceded"].oep(1), book["book"].oep(1), len(book.losses)) == (5, 5, 2)
    assert book.added(helios.Holding("b", program, losses))["book"].mean == 14
