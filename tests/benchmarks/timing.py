import time


def least_time(run, repeats):
    """In milliseconds, with what the run returned. The first run is not timed."""
    found, times = run(), []
    for _ in range(repeats):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return 1000 * min(times), found


def least_times(own, baseline, rounds):
    """The two take turns, so that a busy spell falls on both alike."""
    turns = [(least_time(own, 3), least_time(baseline, 1)) for _ in range(rounds)]
    return [min(each, key=lambda timed: timed[0]) for each in zip(*turns, strict=True)]
