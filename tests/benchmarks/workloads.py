"""The table workloads, each beside what an actuary would write in plain numpy. Every one ends with means."""

import numpy as np

MODEL = "poisson(10) of lognormal(mu = 15.5, sigma = 1.5)"
TOWER = [(10e6, 10e6), (30e6, 20e6), (50e6, 50e6), (100e6, 100e6), (300e6, 200e6)]
ATTACHMENTS = np.linspace(5e6, 55e6, 1000)

W1 = "aggregate 100M xs 20M on occurrence 50M xs 10M"
W2 = "\n".join(
    f"contract layer{index} = occurrence {limit:.0f} xs {attachment:.0f} with 2 reinstatements at 100% premium 10% rol"
    for index, (limit, attachment) in enumerate(TOWER)
)
W2_RECOVERIES = "\n".join(
    f"contract layer{index} = aggregate {3 * limit:.0f} on occurrence {limit:.0f} xs {attachment:.0f}"
    for index, (limit, attachment) in enumerate(TOWER)
)
W2_NAMES = [f"layer{index}{flow}" for index in range(len(TOWER)) for flow in ("", ".reinstatement_premium")]
W6 = """
contract q = share 20%
contract a = occurrence 30M xs 10M with 1 free reinstatement on net of q
contract b = occurrence 50M xs 20M with 1 free reinstatement on net of q, a
contract stop = aggregate 100M xs 150M on net of q, a, b
"""
W6_NAMES = ["q", "a", "b", "stop"]
W7 = "let attachment = 10M\naggregate 100M xs 20M on occurrence 50M xs attachment"


def draw(trials, seed=1):
    rng = np.random.default_rng(seed)
    trial = np.repeat(np.arange(trials), rng.poisson(10, trials))
    return trial, rng.lognormal(15.5, 1.5, len(trial))


def plain_w1(trial, loss, trials, attachment=10e6):
    by_trial = np.bincount(trial, np.clip(loss - attachment, 0, 50e6), trials)
    return [np.clip(by_trial - 20e6, 0, 100e6).mean()]


def plain_w2(trial, loss, trials):
    means = []
    for limit, attachment in TOWER:
        paid = np.minimum(np.bincount(trial, np.clip(loss - attachment, 0, limit), trials), 3 * limit)
        means += [paid.mean(), (0.1 * np.minimum(paid, 2 * limit)).mean()]
    return means


def plain_w3(trials):
    return plain_w1(*draw(trials), trials)


def plain_w6(trial, loss, trials):
    def eroded(paid, cap):
        by_trial = np.bincount(trial, paid, trials)
        so_far = np.cumsum(paid) - (np.cumsum(by_trial) - by_trial)[trial]
        return np.minimum(so_far, cap) - np.minimum(so_far - paid, cap)

    q = 0.2 * loss
    net = loss - q
    a = eroded(np.clip(net - 10e6, 0, 30e6), 60e6)
    net = net - a
    b = eroded(np.clip(net - 20e6, 0, 50e6), 100e6)
    stop = np.clip(np.bincount(trial, net - b, trials) - 150e6, 0, 100e6)
    return [*(np.bincount(trial, paid, trials).mean() for paid in (q, a, b)), stop.mean()]
