import time


def least_time(run, repeats):
    """In milliseconds, with what the run returned. The first run is not timed."""
    found, times = run(), []
    for _ in range(repeats):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return 1000 * min(times), found
