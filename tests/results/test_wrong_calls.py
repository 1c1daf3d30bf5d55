import numpy as np
import pytest

import helios_dsl as helios
from helios_dsl.engines import suitability
from tests.command import call

PROGRAM = helios.compile("occurrence 10 xs 10")
LOSSES = helios.Losses.from_arrays(trial=[1, 2], loss=[15, 30], columns={"peril": ["wind", "quake"]})


@pytest.mark.parametrize(
    "wrong",
    [
        lambda: PROGRAM.run(LOSSES)["ceded"].var("99%"),
        lambda: PROGRAM.run(LOSSES)["ceded"].aep(None),
        lambda: PROGRAM.run(LOSSES, client="tcp://127.0.0.1:8786"),
        lambda: PROGRAM.run(LOSSES)["ceded"].aep(np.array([2, 4])),
        lambda: PROGRAM.run(LOSSES).to_dict(200, 0.5),
        lambda: helios.load(None),
        lambda: helios.price(PROGRAM, "wang(0.3)"),
        lambda: helios.breakdown(PROGRAM, "peril"),
    ],
)
def test_an_argument_of_the_wrong_type_is_a_helios_error(wrong):
    with pytest.raises(helios.HeliosError) as refusal:
        wrong()
    assert refusal.value.diagnostics[0].code == "bad-option"


def test_a_long_list_of_absent_values_costs_few_searches(monkeypatch):
    searched, search = [], suitability.nearest_values
    monkeypatch.setattr(suitability, "nearest_values", lambda *each: searched.append(each) or search(*each))
    values = ", ".join(f"p{n}" for n in range(300))
    result = helios.compile(f"share 50% where peril in (wind, quak, {values})").run(LOSSES)
    assert result["ceded"].mean == 3.75
    [found] = [each for each in result.diagnostics if each.code == "unmatched-value"]
    assert found.hint == "the nearest values that exist are quake and wind"
    assert len(searched) < 20


def test_check_takes_the_long_spelling_of_e_as_other_commands_do():
    assert "no problems" in call("check", "--expression", "share 50%").stdout
