"""The distribution engine beside plain numpy, and beside simulation: `python -m tests.benchmarks.distributions`.

Each function does one whole run and returns a figure that it found. Only the contract and the model are made once.
"""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr

import helios_dsl as helios
from tests.benchmarks.timing import least_time

W4_STEP, W4_BUCKETS = 16, 65_536
W4_MEAN, W5_MEAN = 500_000, 43_223_306.26
_W4 = "aggregate xs 0", "poisson(100) of lognormal(mean = 5000, sd = 2000)"
_W5 = "aggregate 100M xs 20M on occurrence 50M xs 10M", "poisson(10) of lognormal(mu = 15.5, sigma = 1.5)"
_NET = "occurrence 30M xs 10M with 1 free reinstatement", "poisson(2) of lognormal(mean = 12M, cv = 2)"
NET_TVAR, NET_TRIALS = 286_731_000, 10_000_000


@cache
def _compiled(contract, model):
    return helios.compile(contract), helios.model(model)


def _w4(method):
    program, model = _compiled(*_W4)
    values, chances = program.run(model, method=method, step=W4_STEP, buckets=W4_BUCKETS)["ceded"].distribution()
    return float(np.sum(values * chances))


def w4_fft():
    return _w4("fft")


def w4_panjer():
    return _w4("panjer")


def w5():
    program, model = _compiled(*_W5)
    return program.run(model, method="fft")["ceded"].mean


def _net(**options):
    """Every figure of the year's total that a summary has, and last of all the TVaR at 99.5%."""
    program, model = _compiled(*_NET)
    net = program.run(model, **options)["net"]
    figures = [net.mean, net.sd, *map(net.aep, (10, 50, 100, 200))]
    figures += [measure(level) for measure in (net.var, net.cte, net.tvar) for level in (0.99, 0.995)]
    return figures[-1]


def net():
    return _net(method="fft")


def net_baseline():
    return _net(method="simulate", trials=NET_TRIALS)


def _w4_claims():
    sigma = math.sqrt(math.log(1 + 0.4**2))
    edges = W4_STEP * (np.arange(W4_BUCKETS) + 0.5)
    return np.diff(ndtr((np.log(edges / 5000) + sigma**2 / 2) / sigma), prepend=0)


def _w4_mean(chances):
    return float(np.sum(W4_STEP * np.arange(W4_BUCKETS) * chances))


def w4_fft_baseline():
    """One transform, with no padding and no tilt."""
    return _w4_mean(np.fft.irfft(np.exp(100 * (np.fft.rfft(_w4_claims()) - 1))))


def w4_panjer_baseline():
    """One dot product for each bucket, over the claim sizes that have any probability."""
    claims = np.trim_zeros(_w4_claims(), "b")
    backwards = (100 * np.arange(len(claims)) * claims)[:0:-1].copy()
    chances = np.zeros(W4_BUCKETS)
    chances[0] = math.exp(100 * (claims[0] - 1))
    for k in range(1, W4_BUCKETS):
        reach = min(k, len(backwards))
        chances[k] = backwards[-reach:] @ chances[k - reach : k] / k
    return _w4_mean(chances)


def w5_baseline():
    """One transform on a grid with a step of 100,000, chosen by hand."""
    step, buckets = 100_000, 16_384
    edges = 10e6 + step * (np.arange(500) + 0.5)
    claims = np.diff(ndtr((np.log(edges) - 15.5) / 1.5), prepend=0, append=1)
    chances = np.fft.irfft(np.exp(10 * (np.fft.rfft(claims, buckets) - 1)))
    return float(np.sum(np.clip(step * np.arange(buckets) - 20e6, 0, 100e6) * chances))


def main():
    print(f"{'':14}{'Helios, ms':>12}{'error':>10}{'other, ms':>12}{'error':>10}{'ratio':>8}")
    for name, own, baseline, expected, repeats in [
        ("W4 by FFT", w4_fft, w4_fft_baseline, W4_MEAN, 15),
        ("W4 by Panjer", w4_panjer, w4_panjer_baseline, W4_MEAN, 3),
        ("W5", w5, w5_baseline, W5_MEAN, 50),
        ("net of a layer", net, net_baseline, NET_TVAR, 2),
    ]:
        runs = [least_time(run, repeats) for run in (own, baseline)]
        figures = "".join(f"{ms:12.2f}{abs(found / expected - 1):10.0e}" for ms, found in runs)
        print(f"{name:14}{figures}{runs[0][0] / runs[1][0]:8.2f}")


if __name__ == "__main__":
    main()
