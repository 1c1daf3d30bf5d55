"""How long `helios check` takes on one file and on many, and `diff --base`: `python -m tests.benchmarks.checking`."""

import argparse
import compileall
import random
import re
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import helios_dsl
from helios_dsl.files import read_source
from helios_dsl.syntax.literals import read_number
from helios_dsl.syntax.tokens import tokenize
from helios_dsl.text.money import money_text

LIBRARY = Path(__file__).resolve().parents[2] / "contracts"
HELIOS = [sys.executable, "-c", "from helios_dsl.cli import main; main()"]


def rescaled(path, factor):
    """The file with every amount of money times a factor, so that it is new and its examples still hold."""
    source = read_source(path)
    text = source.text
    for token in reversed(tokenize(source)[0]):
        if token.kind == "NUMBER" and re.fullmatch(r"[0-9_.]+(k|M|bn)|[0-9]+(_[0-9]{3})+", token.text):
            amount = money_text(read_number(token).value * factor)
            text = text[: token.span.start] + amount + text[token.span.end :]
    return text


def write_files(folder, count):
    library = sorted(LIBRARY.glob("*.helios"))
    for number, factor in enumerate(random.Random(1).sample(range(1001, 9999), count)):
        path = library[number % len(library)]
        (folder / f"{number:04}-{path.name}").write_text(rescaled(path, Fraction(factor, 1000)), "utf-8")


def commit_and_change(folder):
    """Every file includes a shared one, so that `diff` must look for includes in all. Five then change their terms."""
    paths = sorted(folder.glob("*.helios"))
    (folder / "common.helios").write_text("let shared_figure = 1M\n", "utf-8")
    for path in paths:
        path.write_text(f'include "common.helios"\n{path.read_text("utf-8")}', "utf-8")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "-A"], ["commit", "-m", "Wording"]):
        subprocess.run(["git", "-C", folder, *author, *arguments], check=True, capture_output=True)
    for path in random.Random(2).sample(paths, 5):
        path.write_text(rescaled(path, Fraction(11, 10)), "utf-8")


def least_times(commands, runs):
    """In milliseconds. The commands take turns, so that a busy spell falls on all alike."""
    times = dict.fromkeys(commands, float("inf"))
    for _ in range(runs):
        for name, command in commands.items():
            start = time.perf_counter()
            done = subprocess.run(command, capture_output=True, text=True)
            times[name] = min(times[name], 1000 * (time.perf_counter() - start))
            if done.returncode != ("diff" in command):
                sys.exit(f"{name} failed:\n{done.stdout[:2000]}{done.stderr[-2000:]}")
    return times


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    # An installed package has its bytecode, as numpy does; a checkout may not.
    compileall.compile_dir(Path(helios_dsl.__file__).parent, quiet=1)
    check = [*HELIOS, "check", "--strict"]
    library = sorted(LIBRARY.glob("*.helios"), key=lambda path: path.stat().st_size)
    commands = {
        "import numpy, numexpr": [sys.executable, "-c", "import numpy, numexpr"],
        "one file, the median": [*check, library[len(library) // 2]],
        "one file, the largest": [*check, library[-1]],
    }
    times = least_times(commands, 3 * options.runs)
    baseline, one, largest = times.values()
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), options.files)
        commit_and_change(Path(folder))
        diff = [*HELIOS, "diff", "--base", "HEAD", folder]
        times |= least_times(
            {"diff --base, 5 changed": diff, f"{options.files:,} files": [*check, folder]}, options.runs
        )
    for name, milliseconds in times.items():
        print(f"{name:<24}{milliseconds:>8.0f} ms")
    *_, changed, many = times.values()
    print(f"the largest file less the baseline: {largest - baseline:+.0f} ms (target: under +100 ms)")
    print(f"{options.files:,} files over one: {many / one:.1f} times (target for 1,000: under 40)")
    print(f"diff --base over a check of all: {changed / many:.2f} times (target: at most 1)")


if __name__ == "__main__":
    main()
