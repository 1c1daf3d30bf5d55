"""From a file to its whole summary: `python -m tests.benchmarks.real_tables [CASE ...] [--scale 0.1]`.

Every table has about 10M invented rows, and is kept in the temporary folder for the next run. With no case named,
all are run.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

import helios_dsl as helios
from tests.benchmarks import programmes as p
from tests.benchmarks.reading import peak_gigabytes
from tests.command import call

FOLDER = Path(tempfile.gettempdir(), "helios-benchmarks")
TEXT = ["line", "peril", "region"]


class Bench:
    def __init__(self, scale, repeats):
        self.years, self.periods, self.repeats = int(400_000 * scale), int(100_000 * scale), repeats

    def saved(self, name, tables):
        """`tables` gives the file's rows, in one table or several."""
        path = FOLDER / f"{self.years}-{name}"
        if not path.exists():
            FOLDER.mkdir(exist_ok=True)
            parts, unfinished = iter(tables()), path.with_suffix(".part")
            first, options = next(parts), pyarrow.csv.WriteOptions(quoting_style="none")
            opened = partial(pyarrow.csv.CSVWriter, write_options=options) if name.endswith("csv") else pq.ParquetWriter
            with opened(unfinished, first.schema) as writer:
                writer.write_table(first)
                for part in parts:
                    writer.write_table(part)
            unfinished.rename(path)
        return path

    def claims(self, name="w8.parquet", change=lambda table: table):
        return self.saved(name, lambda: [change(p.claims(self.years))])

    def least(self, job):
        """The least time of several runs in a row, since fresh memory is slow to get, and what the job gave."""
        times = []
        for _ in range(self.repeats):
            start = time.perf_counter()
            found = job()
            times.append(time.perf_counter() - start)
        return min(times), found

    def in_turns(self, *jobs):
        """`least` of each job, twice over and in turn, so that a busy spell falls on all alike."""
        turns = [[self.least(job) for job in jobs] for _ in range(2)]
        return [min(own, key=lambda timed: timed[0]) for own in zip(*turns, strict=True)]

    def against_numpy(self, text, trials, losses, baseline, table):
        program = helios.compile(text)
        (own, summary), (plain, expected) = self.in_turns(
            lambda: program.run(losses()).to_dict()["results"], lambda: baseline(table(), trials)
        )
        for name, figures in expected.items():
            each = summary[name]
            found = [each["mean"], each["sd"], each["aep"]["200"], each["tvar"]["0.995"], each["oep"]["200"]]
            np.testing.assert_allclose(found[: len(figures)], figures, rtol=1e-7, err_msg=name)
        return f"Helios {own:.2f} s, numpy {plain:.2f} s: {plain / own:.2f} times as fast"

    def from_file(self, text, trials, path, baseline):
        losses = partial(helios.read_losses, path, trials=trials)
        return self.against_numpy(text, trials, losses, baseline, partial(read, path))

    def beside_w8(self, text, path):
        (own, _), (plain, _) = self.in_turns(self.from_python(text, path), self.from_python(p.W8, self.claims()))
        return f"{own:.2f} s: {own / plain:.2f} times W8's own time"

    def from_python(self, text, path):
        program = helios.compile(text)
        return lambda: program.run(helios.read_losses(path, trials=self.years)).to_dict()

    def command(self, *flags):
        """In this process, so that start-up is left out."""
        return partial(call, "run", "-e", p.W8, "--losses", self.claims(), "--trials", self.years, *flags)

    def beside_python(self, *flags):
        (own, _), (plain, _) = self.in_turns(self.command(*flags), self.from_python(p.W8, self.claims()))
        return f"{own:.2f} s: {own / plain:.2f} times W8's own time from Python"


def read(path):
    if path.suffix == ".csv":
        coded = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(TEXT, pa.dictionary(pa.int32(), pa.string())))
        return pyarrow.csv.read_csv(path, convert_options=coded).unify_dictionaries()
    return pq.read_table(path, read_dictionary=set(TEXT) & set(pq.read_schema(path).names)).unify_dictionaries()


def w8(bench, name="w8.parquet"):
    return bench.from_file(p.W8, bench.years, bench.claims(name), p.plain_w8)


def w8_again(bench):
    losses = helios.read_losses(bench.claims(), trials=bench.years, stream=False)
    table = read(bench.claims()).combine_chunks()
    return bench.against_numpy(p.W8, bench.years, lambda: losses, p.plain_w8, lambda: table)


def casualty(bench):
    return bench.beside_w8(p.W8_CASUALTY, bench.claims("casualty.parquet", p.with_expenses_and_wages))


def hours(bench):
    program = helios.compile("occurrence 40M xs 20M with 72 hours divisible")

    def job(arrays):
        return program.run(helios.Losses.from_arrays(**arrays, trials=1))["ceded"].mean

    (small, _), (large, _) = bench.in_turns(*(partial(job, p.one_event(claims)) for claims in (100_000, 1_000_000)))
    return f"{small:.3f} s for an event of 100,000 claims, and {large / small:.1f} times that for ten times as many"


def w9(bench):
    path = bench.saved("w9.parquet", lambda: [p.catastrophes(bench.periods)])
    return bench.from_file(p.W9, bench.periods, path, p.plain_w9)


def shuffled(bench):
    path = bench.claims("shuffled.parquet", lambda table: table.take(np.random.default_rng(1).permutation(len(table))))
    return bench.from_file(p.W8, bench.years, path, p.plain_w8_shuffled)


def keys(bench):
    return bench.from_file(p.KEYED, bench.years, bench.claims(), p.plain_keyed)


def text_ids(bench):
    def spelled(table):
        return table.set_column(1, "event", pc.binary_join_element_wise("EV", table["event"].cast(pa.string()), "-"))

    return bench.from_file(p.W8, bench.years, bench.claims("text-ids.parquet", spelled), p.plain_w8)


def frame(bench):
    data = read(bench.claims()).to_pandas(date_as_object=False)
    losses = partial(helios.read_losses, data, trials=bench.years)
    return bench.against_numpy(p.W8, bench.years, losses, p.plain_w8, partial(pa.Table.from_pandas, data))


def ord_table(bench):
    path = bench.saved("splt.parquet", lambda: [p.as_period_table(p.catastrophes(bench.periods), bench.periods)])
    return bench.from_file(p.TOWER, bench.periods, path, p.plain_tower)


def per_row(bench):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.parquet")
        (own, _), written = bench.least(bench.command("--out", path, "--per", "row")), pq.read_table(path)
        plain, _ = bench.least(partial(pq.write_table, written, path))
    return f"{own:.2f} s: {own / plain:.2f} times pyarrow's time to write the same table"


def report(bench):
    with tempfile.TemporaryDirectory() as folder:
        return bench.beside_python("--report", Path(folder, "report.html"))


def in_own_process(*arguments):
    command = [sys.executable, "-m", __spec__.name, "--child", *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def child(path, trials):
    """One job's seconds, peak memory and mean recovery. With no path, that job is the 1,000 layers."""
    if path:
        text, losses = p.W8, helios.read_losses(path, trials=trials, stream=True)
    else:
        text = "\n".join(f"contract layer{k} = occurrence 1M xs {k}M" for k in range(1, 1001))
        losses = helios.Losses.from_arrays(**many_claims(trials), trials=trials)
    program, start = helios.compile(text), time.perf_counter()
    mean = program.run(losses).to_dict()["results"]["ceded"]["mean"]
    print(json.dumps([time.perf_counter() - start, peak_gigabytes(), mean]))


def many_claims(trials):
    random = np.random.default_rng(2)
    trial = np.repeat(np.arange(1, trials + 1), random.poisson(110, trials))
    return {"trial": trial, "loss": random.lognormal(15.5, 1.5, len(trial))}


def streamed(bench):
    seconds, gigabytes, _ = zip(
        *(in_own_process(bench.claims(), bench.years) for _ in range(bench.repeats)), strict=True
    )
    return f"{min(seconds):.2f} s, and {max(gigabytes):.2f} GB at the peak"


def streamed_tenfold(bench):
    def tables():
        table = p.claims(bench.years)
        return (table.set_column(0, "trial", pc.add(table["trial"], k * bench.years)) for k in range(10))

    path = bench.saved("tenfold.parquet", tables)
    jobs = (path, 10 * bench.years), (bench.claims(), bench.years)
    turns = np.array([[in_own_process(*job) for job in jobs] for _ in range(bench.repeats)])
    (seconds, once), gigabytes = turns[:, :, 0].min(axis=0), turns[:, 0, 1].max()
    return f"{seconds:.2f} s, which is {seconds / once:.1f} times W8's, and {gigabytes:.2f} GB at the peak"


def layers(bench):
    trials = bench.periods // 10
    seconds, gigabytes, mean = in_own_process("", trials)
    # Together they are one layer.
    assert math.isclose(mean, (many_claims(trials)["loss"] - 1e6).clip(0, 1e9).sum() / trials, rel_tol=1e-9)
    return f"{seconds:.2f} s, and {gigabytes:.2f} GB at the peak"


CASES = {
    "W8": w8,
    "W8-csv": partial(w8, name="w8.csv"),
    "W8-again": w8_again,
    "W8-casualty": casualty,
    "W8-three-years": lambda bench: bench.beside_w8(p.W8_THREE_YEARS, bench.claims()),
    "hours": hours,
    "W9": w9,
    "shuffled": shuffled,
    "keys": keys,
    "text-ids": text_ids,
    "frame": frame,
    "ord": ord_table,
    "command": Bench.beside_python,
    "by": lambda bench: bench.beside_python("--by", "peril"),
    "report": report,
    "per-row": per_row,
    "streamed": streamed,
    "streamed-tenfold": streamed_tenfold,
    "layers": layers,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--scale", type=float, default=1, help="multiply every trial count by this")
    parser.add_argument("--repeats", type=int, default=3, help="run each side this many times in each of its two turns")
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        return child(options.child[0], int(options.child[1]))
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {', '.join(unknown)}")
    for name in options.cases or CASES:
        print(f"{name:18}{CASES[name](Bench(options.scale, options.repeats))}", flush=True)
    return None


if __name__ == "__main__":
    main()
