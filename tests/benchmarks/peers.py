"""Helios beside its peers: `python -m tests.benchmarks.peers pal=PYTHON prospicio=PYTHON ...`.

Each peer is run by the Python of an environment that has it. None is a dependency, and CI runs none.
"""

import json
import subprocess
import sys

import helios_dsl as helios
from tests.benchmarks import distributions
from tests.benchmarks import workloads as w
from tests.benchmarks.peer_runs import TRIALS
from tests.benchmarks.tables import means
from tests.benchmarks.timing import least_time


def own_runs():
    trial, loss = w.draw(TRIALS)
    losses = helios.Losses.from_arrays(trial=trial, loss=loss, trials=TRIALS)
    w1, w2, model = helios.compile(w.W1), helios.compile(w.W2), helios.model(w.MODEL)
    return {
        "W1": lambda: means(w1, losses, ["ceded"])[0],
        "W2": lambda: means(w2, losses, w.W2_NAMES)[0],
        "W3": lambda: means(w1, model, ["ceded"], method="simulate", trials=TRIALS)[0],
        "W4 by FFT": distributions.w4_fft,
        "W4 by Panjer": distributions.w4_panjer,
        "W5": distributions.w5,
    }


def main():
    own = {name: least_time(run, 9) for name, run in own_runs().items()}
    print(f"{'':26}{'peer, ms':>10}{'Helios, ms':>12}{'speed-up':>10}{'gap in mean':>13}")
    for peer, python in (argument.split("=", 1) for argument in sys.argv[1:]):
        done = subprocess.run([python, "-m", "tests.benchmarks.peer_runs", peer], capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        for name, found in json.loads(done.stdout.splitlines()[-1]).items():
            ms, mean = own[name]
            if not isinstance(found, str):
                found = f"{found[0]:10.1f}{ms:12.2f}{found[0] / ms:10.1f}{abs(found[1] / mean - 1):13.0e}"
            print(f"{peer:12}{name:14}{found}", flush=True)


if __name__ == "__main__":
    main()
