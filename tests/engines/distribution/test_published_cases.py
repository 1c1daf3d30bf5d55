import math
import tomllib

import pytest

import helios_dsl as helios
from tests.engines.distribution.runs import run


def test_each_case_by_each_of_its_methods(shared):
    cases = tomllib.loads((shared / "cases" / "models.toml").read_text())["case"]
    cases = [case for case in cases if "command" not in case and "--price" not in case["args"]]
    assert len(cases) >= 16
    for case in cases:
        option, given = case["args"][:2]
        losses = given if option == "--model" else helios.read_losses(given.replace("$LOSSES", str(shared / "losses")))
        for method in case.get("methods", ["auto"]):
            result = run(case["contract"], losses, method)
            assert result.method == method.replace("auto", "fft")
            for path, expected in case["expect"].items():
                _, name, measure, *level = path.split("/")
                found = getattr(result[name], measure)
                found = found(float(level[0])) if level else found
                expected = math.inf if expected == "infinite" else expected
                assert found == pytest.approx(expected, rel=case["tolerance"]), (case["name"], method, path)
