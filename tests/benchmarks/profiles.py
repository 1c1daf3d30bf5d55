"""Exposure rating, from the file to a reinstated layer's price: `python -m tests.benchmarks.profiles`.

The profiles are invented. Each band has a sum insured and a curve, or a limit and a lognormal, of its own.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import helios_dsl as helios
from tests.benchmarks.timing import least_time

CONTRACT = "contract xl = risk 4M xs 1M with 2 reinstatements at 100% premium 2M"
SIZES = {"property": "mbbefd(c = column c)", "casualty": "lognormal(mu = column mu, sigma = column sigma)"}


def write_profile(path, kind, bands):
    tops, steps = np.geomspace(1.2e6, 25e6, bands).round(), np.linspace(0, 1, bands)
    columns = {"sum_insured": tops, "c": 1.5 + 3.5 * steps}
    if kind == "casualty":
        columns = {"limit": tops, "deductible": (tops / 100).round(), "mu": 8 + steps, "sigma": 2.5 + steps / 2}
    columns["premium"] = np.full(bands, 1e7 / bands)
    np.savetxt(path, np.transpose([*columns.values()]), "%.10g", ",", header=",".join(columns), comments="")


def result(path, kind):
    model = helios.model(f'profile("{path.as_posix()}", loss_ratio = 60%) of {SIZES[kind]}')
    return helios.compile(CONTRACT).run(model, method="fft")


def price(path, kind):
    found = result(path, kind)
    return found["xl"].mean, found["xl"].sd, found["xl.reinstatement_premium"].mean


def summary(path, kind):
    return result(path, kind).to_dict()


def main():
    print(f"{'':20}{'10 bands, ms':>14}{'1,000 bands, ms':>18}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        for kind in SIZES:
            paths = {bands: Path(folder, f"{bands}.csv") for bands in (10, 1000)}
            for bands, path in paths.items():
                write_profile(path, kind, bands)
            for job, repeats in ((price, 5), (summary, 1)):
                few, many = (least_time(partial(job, path, kind), repeats)[0] for path in paths.values())
                print(f"{f'{kind}, {job.__name__}':20}{few:14.1f}{many:18.1f}{many / few:8.1f}")


if __name__ == "__main__":
    main()
