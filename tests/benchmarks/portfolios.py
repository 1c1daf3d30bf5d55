"""A reinsurer's book against hand-written numpy: `python -m tests.benchmarks.portfolios`.

Each cedant has an invented table of 200,000 rows on the same 100,000 trials. One treaty in twenty is a quota share
with an event limit, which pays in most trials. The others are layers that pay in about 1% to 25% of them.
"""

import gc
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import helios_dsl as helios
import helios_dsl.portfolios

CEDANTS, ROWS, TRIALS, LEVEL, TREATIES = 30, 200_000, 100_000, 0.99, 500


def invented_tables():
    """The cedants share their events, and each has a part of every event's loss."""
    rng = np.random.default_rng(1)
    trial, market = np.sort(rng.integers(1, TRIALS + 1, 2 * ROWS)), rng.lognormal(14.5, 1.3, 2 * ROWS)
    rows = [np.sort(rng.choice(2 * ROWS, ROWS, replace=False)) for _ in range(CEDANTS)]
    return [{"trial": trial[own], "event": own, "loss": market[own] * rng.lognormal(0, 0.5, ROWS)} for own in rows]


def invented_terms(count):
    """Each treaty's cedant, share, attachment, limit and number of limits. A quota share attaches at 0."""
    rng = np.random.default_rng(2)
    attachments = np.round(np.geomspace(10e6, 75e6, count)[rng.permutation(count)], -3)
    return [
        (n % CEDANTS, 0.05 + n % 7 / 50, *((0.0, 2 * start, None) if n % 20 == 19 else (start, start, 2 + n % 2)))
        for n, start in enumerate(attachments.tolist())
    ]


def wording(start, limit, limits):
    if limits is None:
        return f"share 100% with occurrence limit {limit:.0f}\n"
    return f"occurrence {limit:.0f} xs {start:.0f} with {limits - 1} free reinstatements\n"


def by_hand(tables, terms):
    paid, tail = np.empty((len(terms), TRIALS)), round(TRIALS * (1 - LEVEL))
    for row, (cedant, share, start, limit, limits) in zip(paid, terms, strict=True):
        table = tables[cedant]
        year = np.bincount(table["trial"], (table["loss"] - start).clip(0, limit), TRIALS + 1)[1:]
        np.multiply(year if limits is None else np.minimum(year, limits * limit), share, out=row)
    total = paid.sum(axis=0)
    worst = np.argpartition(total, -tail)[-tail:]
    without = np.array([np.partition(total - row, -tail)[-tail:].mean() for row in paid])
    return paid[:, worst].mean(axis=1), total[worst].mean() - without


def measured(book):
    return [np.array(list(each.values())) for each in (book.contributions(LEVEL), book.marginals(LEVEL))]


def book_of(tables, terms, programs):
    losses = [helios.Losses.from_arrays(**table, trials=TRIALS) for table in tables]
    holdings = [
        helios.Holding(f"t{n}", program, losses[cedant], share=share, catalogue="wind")
        for n, ((cedant, share, *_), program) in enumerate(zip(terms, programs, strict=True))
    ]
    return helios.portfolio(holdings)


def compiled(terms):
    return [helios.compile(wording(*each[2:])) for each in terms]


def timed(run):
    # Or a collection that earlier work has made due would fall on this.
    gc.collect()
    start = time.perf_counter()
    found = run()
    return time.perf_counter() - start, found


def roll_up(tables, terms):
    """The programs are new each time, so that nothing is remembered of them."""
    programs = compiled(terms)
    return timed(lambda: measured(book_of(tables, terms, programs)))


def write_files(folder, tables, terms):
    for number, table in enumerate(tables):
        pq.write_table(pa.table(table), folder / f"c{number}.parquet")
    lines = ["name,file,losses,share,catalogue"]
    for number, (cedant, share, *rest) in enumerate(terms):
        (folder / f"t{number}.helios").write_text(wording(*rest))
        lines.append(f"t{number},t{number}.helios,c{cedant}.parquet,{share!r},wind")
    (folder / "book.csv").write_text("\n".join(lines))


def by_hand_from_files(folder, terms):
    read = (pq.read_table(folder / f"c{number}.parquet", columns=["trial", "loss"]) for number in range(CEDANTS))
    return by_hand([{name: table[name].to_numpy() for name in table.column_names} for table in read], terms)


def compare(title, own, baseline, rounds):
    """They take turns, and must agree."""
    turns = [(own(), timed(baseline)) for _ in range(rounds)]
    (seconds, found), (plain, expected) = (min(each, key=lambda x: x[0]) for each in zip(*turns, strict=True))
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=0.01)
    print(f"{title}: {seconds:.2f} s, numpy {plain:.2f} s, {plain / seconds:.2f} times as fast", flush=True)
    return seconds


def whole_command(folder):
    arguments = ["portfolio", folder / "book.csv", "--trials", str(TRIALS), "--format", "json"]
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "helios_dsl", *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert not status
    print(f"the command, with every measure: {time.perf_counter() - start:.1f} s, {usage.ru_maxrss / 1e6:.2f} GB")


def in_own_process(treaties):
    """The roll-up's time. In one process, only the smaller book would find its memory ready from an earlier run."""
    command = [sys.executable, "-m", __spec__.name, str(treaties)]
    return float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main():
    if sys.argv[1:]:
        print(roll_up(invented_tables(), invented_terms(int(sys.argv[1])))[0])
        return
    tables, terms = invented_tables(), invented_terms(TREATIES)
    with tempfile.TemporaryDirectory() as name:
        write_files(folder := Path(name), tables, terms)
        # First, since a new process starts with the peak memory of this one.
        whole_command(folder)
        seconds = compare("the roll-up", lambda: roll_up(tables, terms), lambda: by_hand(tables, terms), 5)
        compare(
            "from the files",
            lambda: timed(lambda: measured(helios.portfolio(folder / "book.csv", trials=TRIALS))),
            lambda: by_hand_from_files(folder, terms),
            4,
        )
    book = book_of(tables, terms, compiled(terms))
    for title, names in (("its own figures", ["quote"]), ("those of every holding", None)):
        times = []
        for program in compiled(invented_terms(10)):

            def quote(program=program, names=names):
                grown = book.added(helios.Holding("quote", program, book.holdings[0].losses, catalogue="wind"))
                return grown.contributions(LEVEL, names), grown.marginals(LEVEL, names)

            times.append(timed(quote)[0])
        print(f"a quote, with {title}: {1000 * min(times):.1f} ms, 1/{seconds / min(times):.0f} of the book")
    smaller, larger = np.min([[in_own_process(n) for n in (TREATIES, 10 * TREATIES)] for _ in range(3)], axis=0)
    print(f"ten times the treaties: {larger:.1f} s, {larger / smaller:.1f} times as long")


if __name__ == "__main__":
    main()
