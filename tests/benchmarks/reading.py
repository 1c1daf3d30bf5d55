"""What it costs to read a loss table: `python -m tests.benchmarks.reading [--scale 0.1]`.

A clean CSV is timed beside pyarrow's own read. Parquet files of two sizes are streamed through five
reinstated layers, each in a process of its own, for their time and peak memory. The losses are invented.
"""

import argparse
import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

import helios_dsl as helios
from tests.benchmarks.workloads import W2, W2_NAMES

CSV_ROWS, PARQUET_ROWS = 10_000_000, (20_000_000, 200_000_000)
MOST_CSV_RATIO, MOST_GIGABYTES, MOST_GROWTH = 1.5, 1.5, 11


def invented_tables(rows, rows_in_trial):
    """Whole trials, about a million rows at a time."""
    random, trials, step = np.random.default_rng(1), rows // rows_in_trial, 1_000_000 // rows_in_trial
    for first in range(0, trials, step):
        ids = np.arange(first, min(first + step, trials)) + 1
        trial = np.repeat(ids, random.poisson(rows_in_trial, len(ids)))
        yield pa.table({"trial": trial, "loss": random.lognormal(15.5, 1.5, len(trial)).round(2)})


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def csv_ratio(folder, rows):
    path = folder / "losses.csv"
    pyarrow.csv.write_csv(pa.concat_tables(invented_tables(rows, 10)), path)
    pairs = [(seconds(lambda: pyarrow.csv.read_csv(path)), seconds(lambda: helios.read_losses(path))) for _ in range(7)]
    baseline, ours = np.min(pairs, axis=0)
    print(f"CSV, {rows:,} rows: {ours:.3f} s; pyarrow {baseline:.3f} s")
    path.unlink()
    return ours / baseline


def write_parquet(path, rows, rows_in_trial):
    """Gives the first layer's total recovery, by plain numpy."""
    recovered = 0.0
    with pq.ParquetWriter(path, pa.schema({"trial": pa.int64(), "loss": pa.float64()})) as writer:
        for table in invented_tables(rows, rows_in_trial):
            writer.write_table(table)
            trial, paid = table["trial"].to_numpy(), np.clip(table["loss"].to_numpy() - 10e6, 0, 10e6)
            recovered += np.minimum(np.bincount(trial - trial[0], paid), 30e6).sum()
    return recovered


def peak_gigabytes():
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, ru_maxrss would include the parent's peak.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def run_tower(path, trials):
    program, read = helios.compile(W2), helios.read_losses
    start = time.perf_counter()
    result = program.run(read(path, trials=trials, stream=True))
    means = [result[name].mean for name in W2_NAMES]
    print(json.dumps({"seconds": time.perf_counter() - start, "gigabytes": peak_gigabytes(), "mean": means[0]}))


def stream(folder, rows, rows_in_trial):
    path, trials = folder / "losses.parquet", rows // rows_in_trial
    expected = write_parquet(path, rows, rows_in_trial) / trials
    command = [sys.executable, "-m", __spec__.name, "--child", str(path), str(trials)]
    runs = [json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout) for _ in range(2)]
    if not math.isclose(runs[0]["mean"], expected, rel_tol=1e-9):
        sys.exit(f"the first layer's mean is {runs[0]['mean']}, but numpy gives {expected}")
    least, peak = min(run["seconds"] for run in runs), max(run["gigabytes"] for run in runs)
    print(f"Parquet, {rows:,} rows in {trials:,} trials: {least:.2f} s, {peak:.2f} GB at the peak")
    return least, peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiply every row count by this")
    parser.add_argument("--rows-in-trial", type=int, default=10, help="the mean, for the Parquet files")
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        return run_tower(arguments.child[0], int(arguments.child[1]))
    with tempfile.TemporaryDirectory() as name:
        ratio = csv_ratio(Path(name), int(CSV_ROWS * arguments.scale))
        small, large = (stream(Path(name), int(n * arguments.scale), arguments.rows_in_trial) for n in PARQUET_ROWS)
    figures = [
        ("CSV, as a multiple of pyarrow's time", ratio, MOST_CSV_RATIO),
        ("peak memory of the larger Parquet file, GB", large[1], MOST_GIGABYTES),
        ("ten times the rows, as a multiple of the time", large[0] / small[0], MOST_GROWTH),
    ]
    for label, figure, most in figures:
        print(f"{label:<48}{figure:6.2f}   at most {most:<4} {'met' if figure <= most else 'MISSED'}")
    return int(any(figure > most for _, figure, most in figures))


if __name__ == "__main__":
    sys.exit(main())
