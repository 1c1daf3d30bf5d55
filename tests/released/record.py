"""Record the pins and the stored files from the release. README.md says how to run it."""

import json
import runpy
import sys
from contextlib import chdir
from pathlib import Path

import observing
from observing import HERE

import helios_dsl
from helios_dsl.syntax.vocabulary import keywords

MODEL = "-e 'share 100%' --model 'poisson(2) of lognormal(mean = 9M, cv = 1.5) with peril = wind' --trials 6"
RUN = "run -e 'contract xl = occurrence 1M xs 100k' --losses ../inputs/members.csv"
STUDY = (
    "../inputs/aggregate-xol.helios --losses ../inputs/losses.csv --vary retention=5M..15M:10M --price 'expected(20%)'"
)
WRITING = [
    f"simulate {MODEL} --out stored-simulation.csv",
    f"simulate {MODEL} --out stored-simulation.parquet",
    f"{RUN} --per row --out stored-rows.csv",
    f"{RUN} --per row --out stored-rows.xlsx",
    f"{RUN} --per occurrence --out stored-occurrences.csv.gz",
    f"{RUN} --out stored-trials.parquet",
    "export oed ../inputs/oed.helios .",
]
PRINTING = {
    "stored-sweep.json": f"sweep {STUDY} --format json",
    "stored-optimise.json": f"optimise {STUDY} --minimise 'tvar(80%)' --format json",
}
DOCUMENTED = {
    "helios": " ".join(helios_dsl.__all__),
    "charts": "tower exceedance year cost_curve frontier",
    "Losses": "from_arrays",
    "program": "bind parameters run sweep explain tree",
    "result": "method trials currency parameters notes diagnostics to_dict write statement",
    "outcome": "values mean sd standard_error attach_probability exhaust_probability resolution "
    "aep oep var tvar cte distribution",
    "exact": "mean sd error_estimate aep oep var tvar cte distribution",
    "model": "mean variance sd skewness",
    "price": "technical_premium rate_on_line loss_on_line reinstatement_premium payback notes",
    "found": "best objective to_dict",
    "diagnostic": "code severity message hint file line column",
    "error": "diagnostics",
}


def store():
    with chdir(HERE / "stored"):
        for line in WRITING:
            assert observing.invoke(line).exit_code == 0, line
        for name, line in PRINTING.items():
            Path(name).write_text(json.dumps(json.loads(observing.invoke(line).stdout)) + "\n", "utf-8")


def save(name, pins):
    """Write a JSON object with one key on each line."""
    lines = [f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}" for key, value in pins.items()]
    (HERE / "pins" / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    if Path(helios_dsl.__file__).is_relative_to(HERE.parent.parent):
        sys.exit("This would pin the checkout to itself. Put the release on PYTHONPATH.")
    store()
    with observing.among_the_inputs():
        save("commands", {line: observing.outcome_of(line) for line in observing.command_lines()})
    codes_in = runpy.run_path(HERE.parent / "diagnostics" / "index.py")["codes_in"]
    save("codes", {"codes": sorted(codes_in(Path(helios_dsl.__file__).parent))})
    save("flags", observing.flags())
    objects = observing.documented_objects()
    names = [(owner, name) for owner, names in DOCUMENTED.items() for name in names.split()]
    save("python", {f"{owner}.{name}": observing.signature_of(getattr(objects[owner], name)) for owner, name in names})
    words = sorted(keywords())
    kinds = ("let", "cover", "contract")
    save(
        "refused-names",
        {kind: [word for word in words if observing.errors_with_the_name(word, kind)] for kind in kinds},
    )
