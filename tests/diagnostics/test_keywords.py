import pytest

import helios_dsl as helios
from helios_dsl.diagnostics import note
from tests.command import call


@pytest.mark.parametrize(
    ("hint", "in_python"),
    [
        ("give the count with --trials", "give the count with trials="),
        ("give --trials for more, or --trials 1.", "give trials= for more, or trials=1."),
        ("give --trend-to DATE, or --no-trend size", "give trend_to=DATE, or no_trend='size'"),
        ("use --method auto or --method fft, not --no-stream", "use method='auto' or method='fft', not stream=False"),
        ("check --select and --sample", "check select= and sample="),
        ('use --column "event=Claim No" or --column date=', "use columns={'event': 'Claim No'} or columns={'date': None}"),
        ("as in `--rename hurricane=WTC,WSS`. With --lossy, it", "as in `rename={'hurricane': 'WTC,WSS'}`. With lossy=True, it"),
        ('as in --sheet "Gross --all"', "as in sheet='Gross --all'"),
        ("measure recoveries with --basis loss", "measure recoveries with basis='loss'"),
        ("did you mean `a--b`?", "did you mean `a--b`?"),
    ],
)  # fmt: skip
def test_a_hint_in_python_names_the_keyword(hint, in_python):
    assert note("assumed", "", hint).hint == in_python


def test_the_command_names_the_flag_for_the_same_fault(tmp_path):
    (path := tmp_path / "t.csv").write_text("trial,los\n1,5\n")
    assert "--column loss=los" in call("run", "-e", "share 5%", "--losses", path, status=1).stderr
    with pytest.raises(helios.HeliosError, match=r"columns=\{'loss': 'los'\}"):
        helios.read_losses(path)


def test_a_hint_names_no_flag_that_python_lacks(monkeypatch):
    monkeypatch.setattr("helios_dsl.limits.BREAKDOWN_VALUES", 1)
    losses = helios.Losses.from_arrays(loss=[1, 2], trial=[1, 2], columns={"peril": ["hail", "wind"]})
    with pytest.raises(helios.HeliosError, match=r"or read every row with result\.table\(per='row'\)"):
        helios.breakdown(helios.compile("share 10%").run(losses), "peril")
