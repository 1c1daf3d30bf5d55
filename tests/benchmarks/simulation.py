"""The mean of a very long simulation, and the memory it takes: `python -m tests.benchmarks.simulation [TRIALS]`."""

import resource
import sys
import time

import helios_dsl as helios

CONTRACT = "aggregate 100M xs 20M on occurrence 50M xs 10M"
MODEL = "poisson(10) of lognormal(mu = 15.5, sigma = 1.5)"
# From the law of the total on a fine grid, with no simulation.
EXACT_MEAN = 43_223_306.26
TRIALS = 100_000_000
MOST_BYTES = 4e9


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main(trials=TRIALS):
    program, model = helios.compile(CONTRACT), helios.model(MODEL)
    start = time.perf_counter()
    ceded = program.run(model, method="simulate", trials=trials, seed=1)["ceded"]
    mean = ceded.mean
    seconds, peak = time.perf_counter() - start, peak_bytes()
    errors = (mean - EXACT_MEAN) / ceded.standard_error
    print(f"{trials:,} trials in {seconds:.1f} s")
    print(f"mean {mean:,.2f}, {errors:+.2f} standard errors from the exact {EXACT_MEAN:,.2f}")
    print(f"peak memory {peak / 1e9:.2f} GB; the target is under {MOST_BYTES / 1e9:g} GB")
    return 0 if peak < MOST_BYTES and abs(errors) < 4 else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
