import tomllib

import pytest

import helios_dsl as helios

_CLAIMS = 2_000_000


def test_simulated_means_are_within_four_standard_errors_of_the_cases(shared):
    checked = 0
    for case in tomllib.loads((shared / "cases" / "models.toml").read_text())["case"]:
        flag, given, *_ = case["args"]
        if case["issue"] != 4:
            continue
        text = given if flag == "--model" else f'event_table("{given.replace("$LOSSES", str(shared / "losses"))}")'
        model = helios.model(text)
        trials = int(_CLAIMS / sum(source.counts.mean for source in model.sources))
        result = helios.compile(case["contract"]).run(model, method="simulate", trials=trials)
        for path, expected in case["expect"].items():
            _, name, measure, *_ = path.split("/")
            # A few trials may all miss a remote layer, and an infinite variance gives no standard error.
            if measure == "mean" and trials >= 1000 and result[name].sd < float("inf"):
                assert result[name].mean == pytest.approx(expected, abs=4 * result[name].standard_error), case["name"]
                checked += 1
    assert checked >= 15
