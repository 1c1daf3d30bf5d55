"""The expected results and public files that may sit beside the checkout."""

import csv
import os
import subprocess
import sys

import pytest

import helios_dsl as helios
from helios_dsl.results.result import parts_of
from helios_dsl.results.sample import Sample
from helios_dsl.terms.build import SUBJECT

FILES = ("treaties", "clauses", "models", "wording", "faults", "rating", "embedding", "portfolios", "teams")


@pytest.mark.parametrize(
    ("engine", "name"), [("vector", each) for each in FILES] + [("reference", each) for each in FILES[:2]]
)
def test_the_cases_pass(shared, engine, name):
    command = [sys.executable, shared / "cases" / "run", shared / "cases" / f"{name}.toml"]
    environment = os.environ | {"HELIOS": f"{sys.executable} -m helios_dsl", "HELIOS_ENGINE": engine}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(("sample", "kind"), [("mean", "1"), ("samples", "2")])
def test_piwind_agrees_with_oasis(shared, sample, kind):
    """Oasis works in float32, and interpolates at return periods that do not divide the trial count."""
    folder = shared / "losses" / "piwind"
    result = helios.compile("share 100%").run(helios.read_losses(folder / "gul_S1_splt.csv", sample=sample))
    subject = result["subject"]
    [moments] = [
        row
        for row in csv.DictReader((folder / "gul_S1_palt.csv").read_text().splitlines())
        if row["SampleType"] == kind
    ]
    assert subject.mean == pytest.approx(float(moments["MeanLoss"]), abs=0.5)
    assert subject.sd == pytest.approx(float(moments["SDLoss"]), abs=0.5)
    largest = Sample(parts_of(result).evaluation.cache.largest(SUBJECT), None)
    measures = {
        "1": subject.oep,
        "2": lambda years: largest.tvar(1 - 1 / years),
        "3": subject.aep,
        "4": lambda years: subject.tvar(1 - 1 / years),
    }
    rows = [
        row for row in csv.DictReader((folder / "gul_S1_ept.csv").read_text().splitlines()) if row["EPCalc"] == kind
    ]
    rows = [row for row in rows if result.trials % float(row["ReturnPeriod"]) == 0]
    assert len(rows) >= 44
    for row in rows:
        assert measures[row["EPType"]](float(row["ReturnPeriod"])) == pytest.approx(float(row["Loss"]), abs=0.5), row
