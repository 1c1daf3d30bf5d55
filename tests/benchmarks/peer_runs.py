"""One peer's workloads, run by that peer's own Python. Prints milliseconds and a mean for each, as JSON."""

import json
import math
import sys

import numpy as np

from tests.benchmarks.timing import least_time
from tests.benchmarks.workloads import TOWER, draw

TRIALS = 1_000_000
W4_SIGMA = math.sqrt(math.log(1.16))


def prospicio():
    from prospicio.aggregate import EventSet, fft, panjer, simulate_events
    from prospicio.distributions import Grid, Lognormal, Poisson
    from prospicio.reinsurance import Layer, Tower

    trial, loss = draw(TRIALS)
    events = EventSet.from_long(trial.tolist(), loss.tolist(), TRIALS)
    one = Tower([Layer("a", 50e6, 10e6, aggregate_deductible=20e6, aggregate_limit=100e6)])
    five = Tower(
        [Layer("abcde"[i], *each, premium=0.1 * each[0], reinstatement_rates=[1, 1]) for i, each in enumerate(TOWER)]
    )
    claims, large = Lognormal.from_mean_cv(5000, 0.4), Lognormal(15.5, 1.5)

    def first_layer(tower, events):
        return tower.apply(events).marginal(("ceded", "a")).mean()

    def w5():
        paying = Poisson(10 * (1 - large.cdf(10e6)))
        levels = np.array([large.lev(10e6 + 1e5 * k) for k in range(501)])
        survival = np.diff(levels) / 1e5 / (1 - large.cdf(10e6))
        return fft(paying, Grid(1e5, (-np.diff(survival, prepend=1, append=0)).tolist()), 8192)[0].layer(100e6, 20e6)

    return {
        "W1": lambda: first_layer(one, events),
        "W2": lambda: first_layer(five, events),
        "W3": lambda: first_layer(one, simulate_events(Poisson(10), large, TRIALS, 1)),
        "W4 by FFT": lambda: fft(Poisson(100), Grid.rounding(claims, 16, 65_536)[0], 65_536)[0].mean(),
        "W4 by Panjer": lambda: panjer(Poisson(100), Grid.rounding(claims, 16, 65_536)[0], 65_536)[0].mean(),
        "W5": w5,
    }


def pal():
    from pal import distributions
    from pal.contracts import XoL
    from pal.frequency_severity import FreqSevSims, FrequencySeverityModel

    claims = FreqSevSims(*draw(TRIALS), TRIALS)
    one = XoL("a", 50e6, 10e6, 1, aggregate_limit=100e6, aggregate_deductible=20e6)
    five = [XoL("a", *each, 0.1 * each[0], [1, 1], aggregate_limit=3 * each[0]) for each in TOWER]
    model = FrequencySeverityModel(distributions.Poisson(10), distributions.LogNormal(15.5, 1.5))

    def mean(layer, claims):
        return layer.apply(claims).recoveries.aggregate().mean()

    return {
        "W1": lambda: mean(one, claims),
        "W2": lambda: [mean(layer, claims) for layer in five][:1].pop(),
        "W3": lambda: mean(one, model.generate(TRIALS)),
    }


def aggregate():
    from aggregate import build

    w4 = build("agg a 100 claims sev lognorm 5000 cv 0.4 poisson", update=False)
    w5 = build(f"agg b 10 claims 50e6 xs 10e6 sev {math.exp(15.5)} * lognorm 1.5 ! poisson", update=False)

    def law(model, **grid):
        model.update(**grid)
        return model.xs, model.agg_density

    def layer_mean(amounts, chances):
        return np.clip(amounts - 20e6, 0, 100e6) @ chances

    return {
        "W4 by FFT": lambda: np.dot(*law(w4, log2=16, bs=16)),
        "W5": lambda: layer_mean(*law(w5, log2=14, bs=62_500)),
    }


def gemact():
    from gemact import Frequency, Layer, LossModel, PolicyStructure, Severity

    def mean(count, median, sigma, layer, **method):
        frequency = Frequency(dist="poisson", par={"mu": count})
        severity = Severity(dist="lognormal", par={"shape": sigma, "scale": median})
        return LossModel(severity, frequency, PolicyStructure(layers=layer), **method).mean()

    def w1(**method):
        layer = Layer(cover=50e6, deductible=10e6, aggr_cover=100e6, aggr_deductible=20e6)
        return mean(10, math.exp(15.5), 1.5, layer, **method)

    def w4(method):
        grid = {"sev_discr_step": 16, "n_sev_discr_nodes": 65_536, "n_aggr_dist_nodes": 65_536}
        return mean(100, 5000 / math.sqrt(1.16), W4_SIGMA, Layer(), aggr_loss_dist_method=method, **grid)

    return {
        "W3": lambda: w1(aggr_loss_dist_method="mc", n_sim=TRIALS, random_state=1),
        "W4 by FFT": lambda: w4("fft"),
        "W4 by Panjer": lambda: w4("recursion"),
        "W5": lambda: w1(
            aggr_loss_dist_method="fft", n_sev_discr_nodes=501, sev_discr_step=1e5, n_aggr_dist_nodes=8192
        ),
    }


PEERS = {each.__name__: each for each in (prospicio, pal, aggregate, gemact)}


def measure(run):
    try:
        milliseconds, mean = least_time(run, 1)
        return (milliseconds if milliseconds > 1000 else least_time(run, 5)[0]), float(mean)
    except Exception as failure:
        return f"raised {type(failure).__name__}: {failure}"


if __name__ == "__main__":
    print(json.dumps({name: measure(run) for name, run in PEERS[sys.argv[1]]().items()}))
