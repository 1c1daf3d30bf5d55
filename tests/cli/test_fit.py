import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from helios_dsl.cli.experience import fit_command as command
from helios_dsl.diagnostics import HeliosError
from helios_dsl.pricing.model_fit import read_claims
from tests.models.wording import compiled

CLAIMS = Path(__file__).parents[2] / "contracts" / "claims.csv"
AMOUNTS = [3, 8, 1, 20, 5, 2]


def fit(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def table(tmp_path, header, rows):
    path = tmp_path / "claims.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return str(path)


def test_the_danish_claims_give_mcneils_generalized_pareto(shared):
    found = json.loads(fit(shared / "losses/danish/danish.csv", "--threshold", 10, "--format", "json").stdout)
    tail = found["sizes"]["generalized_pareto"]
    assert tail["parameters"] == pytest.approx({"shape": 0.497, "scale": 6.98, "threshold": 10}, rel=2e-3)
    assert tail["anderson_darling"]["p_value"] > 0.1
    assert (found["claims"], len(found["yearly_counts"])) == (109, 11)
    assert found["counts"]["poisson"]["parameters"]["mean"] == pytest.approx(109 / 11)


def test_the_output_ends_in_a_statement_and_the_plot_is_saved(tmp_path):
    result = fit(CLAIMS, "--threshold", "0.5M", "--plot", tmp_path / "fit.svg")
    assert "Histogram" in result.stdout and "Q-Q plot" in result.stdout and "note[threshold]" in result.stderr
    assert list(compiled(result.stdout.split("\n\n")[-1]).treaty.models) == ["fitted"]
    assert "<svg" in (tmp_path / "fit.svg").read_text()


@pytest.mark.parametrize("arguments", [["--threshold", "5%"], ["--threshold", "-1"], ["--plot", "fit.txt"]])
def test_a_wrong_call_is_refused(arguments):
    assert fit(CLAIMS, *arguments).exit_code == 2


@pytest.mark.parametrize(
    ("header", "times"),
    [("year,loss", [2020] * 3 + [2023] * 3), ("Date,Amount", ["2020-03-01"] * 3 + ["2023-12-31"] * 3)],
)
def test_years_with_no_claim_are_counted(tmp_path, header, times):
    claims = read_claims(table(tmp_path, header, zip(times, AMOUNTS, strict=True)))
    assert (claims.years, claims.year_of.tolist()) == (4, [0, 0, 0, 3, 3, 3])


def test_rows_of_one_event_are_one_claim(tmp_path):
    claims = read_claims(table(tmp_path, "trial,event,loss", zip("111222", "aabacc", AMOUNTS, strict=True)), 5)
    assert (claims.amounts.tolist(), claims.years) == ([11, 1, 20, 7], 5)


def test_amounts_alone_give_a_count_only_with_years(tmp_path):
    path = table(tmp_path, "id,Claim Amount", enumerate(AMOUNTS))
    assert "poisson(mean = 1.5)" in fit(path, "--years", 4).stdout
    result = fit(path)
    assert "fixed(n = 1)" in result.stdout and "warning[no-years]" in result.stderr


def test_a_year_covered_in_part_gets_a_warning(tmp_path):
    header, *lines = CLAIMS.read_text().splitlines()
    cut = read_claims(table(tmp_path, header, [[line] for line in lines if line < "2025-05"]))
    assert [note.code for note in cut.notes].count("part-year") == 1
    assert "part-year" not in [note.code for note in read_claims(str(CLAIMS)).notes]


@pytest.mark.parametrize(
    ("header", "message"), [("rate,loss", "event loss table"), ("date,cost", "no loss column"), ("a,b", "no loss")]
)
def test_other_tables_are_refused(tmp_path, header, message):
    with pytest.raises(HeliosError, match=message):
        read_claims(table(tmp_path, header, enumerate(AMOUNTS)))


def test_a_list_whose_loss_role_is_taken_away_is_refused(tmp_path):
    with pytest.raises(HeliosError, match="no loss column"):
        read_claims(table(tmp_path, "loss", zip(AMOUNTS)), columns={"loss": None})
