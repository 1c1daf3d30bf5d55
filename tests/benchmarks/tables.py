"""The vector engine beside plain numpy: `python -m tests.benchmarks.tables`."""

import argparse
import tracemalloc
from functools import partial

import numpy as np

import helios_dsl as helios
from helios_dsl.engines.requests import Settings
from helios_dsl.engines.vector.kernels import combined, kernel_for
from tests.benchmarks import workloads as w
from tests.benchmarks.timing import least_time, least_times


def means(program, losses, names, **options):
    result = program.run(losses, **options)
    return [result[name].mean for name in names]


def report(name, own, baseline, target, rounds=6, tolerance=1e-9):
    (own_ms, found), (plain_ms, expected) = least_times(own, baseline, rounds)
    np.testing.assert_allclose(found, expected, rtol=tolerance)
    print(f"{name:28}{own_ms:12.1f}{plain_ms:12.1f}{plain_ms / own_ms:10.2f}{target:>10}", flush=True)
    return plain_ms


def speeds(table, trial, loss, trials, threads):
    run = partial(means, threads=threads)
    w1, w2, w6, w7 = map(helios.compile, (w.W1, w.W2, w.W6, w.W7))
    plain_w1, plain_w2, plain_w6 = (
        partial(plain, trial, loss, trials) for plain in (w.plain_w1, w.plain_w2, w.plain_w6)
    )
    losses, model = table(), helios.model(w.MODEL)
    print(f"{'':28}{'Helios, ms':>12}{'numpy, ms':>12}{'speed-up':>10}{'target':>10}")
    one_run = report("W1, table used again", lambda: run(w1, losses, ["ceded"]), plain_w1, "4", 12)
    report("W1, first run from arrays", lambda: run(w1, table(), ["ceded"]), plain_w1, "1", 12)
    report("W2, table used again", lambda: run(w2, losses, w.W2_NAMES), plain_w2, "7", 12)
    report("W2, first run from arrays", lambda: run(w2, table(), w.W2_NAMES), plain_w2, "")
    # The baseline's one cumsum over the whole table costs it the ninth digit.
    report("W6, table used again", lambda: run(w6, losses, w.W6_NAMES), plain_w6, "4", tolerance=1e-7)
    simulate = partial(run, w1, model, ["ceded"], method="simulate", trials=trials)
    report("W3, simulate and run", simulate, partial(w.plain_w3, trials), "2.3", tolerance=10 / np.sqrt(trials))
    elapsed, swept = least_time(
        lambda: [each["ceded"].mean for each in w7.sweep(table(), attachment=w.ATTACHMENTS, threads=threads)], 2
    )
    for index in (0, 500, -1):
        np.testing.assert_allclose(swept[index], plain_w1(w.ATTACHMENTS[index]), rtol=1e-9)
    print(
        f"W7, 1,000 structures: {elapsed:.0f} ms, or {elapsed / one_run:.0f} runs of W1's baseline (target: 200 or fewer)"
    )


def peaks(program, names, table, threads):
    """Bytes beyond the input arrays: in the first run, in a later one, and in all. tracemalloc sees numpy's arrays."""
    tracemalloc.start()
    losses, found = table(), []
    for _ in range(3):
        before = tracemalloc.get_traced_memory()[0]
        means(program, losses, names, threads=threads)
        found.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.reset_peak()
    tracemalloc.stop()
    return found[0], found[2] - before, max(found)


def memory(table, given, threads):
    print(f"\nExtra memory, as a part of the input arrays' {given / 1e6:.0f} MB (target: 1 or less)")
    print(f"{'':16}{'table and first run':>22}{'a later run':>14}{'all, with index':>18}{'all, copy=False':>18}")
    for name, text, names in [
        ("W1", w.W1, ["ceded"]),
        ("W2, recoveries", w.W2_RECOVERIES, w.W2_NAMES[::2]),
        ("W2", w.W2, w.W2_NAMES),
        ("W6", w.W6, w.W6_NAMES),
    ]:
        measure = partial(peaks, helios.compile(text), names, threads=threads)
        first, later, whole, shared = np.array([*measure(table), measure(partial(table, copy=False))[-1]]) / given
        print(f"{name:16}{first:22.2f}{later:14.2f}{whole:18.2f}{shared:18.2f}")


def back_ends(loss):
    x = loss[: Settings().block_rows]
    out = np.empty(len(x))
    print(f"\nOne block's stage, in microseconds\n{'':12}{'numpy':>10}{'numexpr':>10}")
    texts = {"layer": "occurrence 50M xs 10M", "share": "share 20%", "franchise": "franchise 5M"}
    stages = {
        name: [
            partial(kernel_for(helios.compile(text).tree["ceded"].payoff, numexpr), x, out) for numexpr in (False, True)
        ]
        for name, text in texts.items()
    }
    stages["net of two"] = [partial(combined, "-", [x, x, x], out, numexpr) for numexpr in (False, True)]
    for name, both in stages.items():
        print(f"{name:12}" + "".join(f"{1000 * least_time(stage, 50)[0]:10.0f}" for stage in both))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1_000_000)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    trial, loss = w.draw(options.trials)
    table = partial(helios.Losses.from_arrays, trial=trial, loss=loss, trials=options.trials, first_trial=0)
    speeds(table, trial, loss, options.trials, options.threads)
    memory(table, trial.nbytes + loss.nbytes, options.threads)
    back_ends(loss)


if __name__ == "__main__":
    main()
