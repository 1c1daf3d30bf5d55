"""Swings, expenses, index clauses and terms of several years, as a run reports them. The figures are by hand."""

import csv
import re

import pytest

import helios_dsl as helios
from tests.command import call, call_json

ADDED = "expenses column alae pro rata in addition"
TWO_YEARS = "period 2027-01-01 to 2028-12-31\n"
# Two terms. The layer's years pay 16 and 4, then 3 and 0.
LONG = TWO_YEARS + "contract xl = occurrence 8 xs 2 with 1 reinstatement at 100% and term limit 20 premium 4\n"
YEARS = "trial,sequence,peril,loss\n1,1,a,10\n1,2,b,10\n1,3,a,10\n2,1,a,8\n3,1,b,5\n4,1,a,1\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def arguments(contract, losses, *others, command="run"):
        (tmp_path / "losses.csv").write_text(losses)
        return command, "-e", contract, "--losses", "losses.csv", *others

    return arguments


def written(arguments, per):
    said = call(*arguments, "--out", "out.csv", "--per", per).stderr
    with open("out.csv", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    cells = {name: list(column) for name, column in zip(header, zip(*rows, strict=True), strict=True)}
    return {name: x if name == "peril" else [round(float(y), 9) for y in x] for name, x in cells.items()}, said


def words(text):
    """With single spaces, and two decimals at most."""
    return re.sub(r"(\.\d\d)0+\b", r"\1", " ".join(text.split()))


SWING = "contract s = share 100% swing premium 125% of recovery minimum 2.5 maximum 7.5 deposit premium 4 brokerage 10%"


def test_a_swing_is_reported_by_its_mean_and_settled_by_trial(run):
    arguments = run(SWING, "trial,loss\n1,1\n2,4\n3,10\n")
    results = call_json(*arguments)["results"]
    expected = {"premium": 5, "deposit_premium": 4, "adjustment_premium": 1, "loss_ratio": 1, "brokerage": 0.5}
    assert {key: results["s"][key] for key in expected} == pytest.approx(expected)
    assert (results["ceded"]["premium"], results["net"]["total_cost"]) == pytest.approx((5, 5))
    assert written(arguments, "trial")[0]["s.premium"] == [2.5, 5, 7.5]
    statement = words(call("explain", *arguments[1:], "--trial", 1).stdout)
    assert "s.premium 2.50 s.deposit_premium 4.00 s.adjustment_premium -1.50 s.brokerage 0.25" in statement


def test_additional_premium_is_a_cost_that_bears_no_brokerage(run):
    contract = "contract s = aggregate 20 xs 70 premium 4 brokerage 10% additional premium 40% of recovery above 10"
    arguments = run(contract, "trial,loss\n1,85\n2,75\n")
    found = call_json(*arguments)["results"]["s"]
    keys = "additional_premium", "brokerage", "net_cost", "loss_ratio"
    assert [found[key] for key in keys] == pytest.approx([1, 0.4, -5, 2.5])
    assert "addl. premium" in call(*arguments, "--full").stdout


def test_limits_are_used_up_without_added_expenses(run):
    losses = "trial,sequence,peril,alae,loss\n1,1,a,1,5\n1,2,b,2,4\n1,3,a,5,5\n2,1,a,50,5\n"
    arguments = run(f"contract xl = occurrence 4 xs 1 with aal 8 {ADDED}", losses)
    summary = call_json(*arguments, "--by", "peril")
    for name in ("xl", "ceded"):
        found = summary["results"][name]
        # The second trial pays 44, but only 4 of the limit.
        assert [found[key] for key in ("mean", "expenses", "exhaust_probability")] == pytest.approx([27.65, 21.65, 0.5])
    assert summary["results"]["xl"]["max_recovery"] == "unlimited"
    assert summary["by"]["results"]["net"]["mean"] == pytest.approx({"a": 10.1, "b": 0.75})
    columns = written(arguments, "occurrence")[0]
    assert (columns["xl.expenses"], columns["xl.limit_left"]) == ([0.8, 1.5, 1, 40], [4, 1, 0, 4])
    assert columns["subject"] == [6, 6, 10, 55]
    assert "recovery of it expenses limit left 1 1 a 1 4.80 0.80 4.00" in words(
        call("explain", *arguments[1:], "--trial", 1).stdout
    )


def test_an_indexed_limit_is_used_up_in_base_money(run):
    losses = "trial,sequence,wages,loss\n1,1,200,20\n2,1,100,12\n2,2,150,15\n"
    arguments = run("contract xl = occurrence 5 xs 5 with index column wages base 100 and aal 10", losses)
    assert call_json(*arguments)["results"]["xl"]["exhaust_probability"] == 0.5
    columns = written(arguments, "occurrence")[0]
    assert (columns["xl"], columns["xl.limit_left"]) == ([10, 5, 7.5], [5, 5, 0])


@pytest.mark.parametrize("method", ["fft", "simulate"])
def test_a_model_exhausts_a_limit_in_base_money(method):
    model = helios.model("fixed(n = 1) of discrete(3: 75%, 9: 25%) with alae = 200%")
    result = helios.compile(f"contract xl = occurrence 4 xs 1 with aal 4 {ADDED}").run(model, method=method)
    assert result["xl"].exhaust_probability == pytest.approx(0.25, abs=0.01)
    assert result["xl.expenses"].mean == pytest.approx(5, rel=0.01)


def test_a_statement_and_a_breakdown_read_a_models_expenses_as_a_part_of_the_claim():
    model = helios.model("fixed(n = 1) of discrete(5: 100%) with alae = 20%, peril = fire")
    result = helios.compile(f"contract xl = occurrence 4 xs 1 {ADDED}").run(model, method="simulate", trials=10)
    assert [(row["subject"], row["xl"]) for row in result.statement(3)] == [pytest.approx((6, 4.8))]
    assert helios.breakdown(result, "peril")["results"]["net"]["mean"] == pytest.approx({"fire": 1.2})


def test_a_recovery_is_exact_where_its_split_is_not():
    model = helios.model("poisson(2) of exponential(mean = 3) with alae = 1")
    summary = (
        helios.compile("contract xl = occurrence 4 xs 2 expenses column alae included")
        .run(model, method="fft")
        .to_dict()
    )
    assert summary["results"]["xl"]["expenses"] is None
    assert any("no mean of `xl.expenses`" in note for note in summary["notes"])


def test_results_are_for_the_term_and_say_so(run):
    others = "contract sl = aggregate 5 xs 9\ncontract t = aggregate 9 xs 30 for the term\nprogramme p = xl, sl"
    arguments = run(LONG + others, YEARS, "--return-periods", "2")
    summary = call_json(*arguments)
    results = summary["results"]
    assert (summary["term_years"], summary["trials"]) == (2, 2)
    by_year = {"subject": [17.5, 4.5], "xl": [9.5, 2], "sl": [2.5, 0], "t": None, "ceded": [12, 2], "net": [5.5, 2.5]}
    assert {name: results[name]["by_year"] for name in by_year} == by_year
    assert [results[name]["oep"]["2"] for name in ("xl", "sl", "net")] == [8, None, None]
    assert "max_occurrence_recovery" not in results["sl"]
    assert (results["xl"]["premium"], results["xl"]["loss_ratio"]) == (8, 11.5 / 8)
    text = call(*arguments, "--full").stdout
    assert "Losses over the term of 2 years" in text and "a year" not in text
    assert "year 1 year 2 subject 18 4.5" in words(text)
    row = next(csv.DictReader(call(*arguments, "--format", "csv").stdout.splitlines()))
    assert (row["by_year_1"], row["by_year_2"], row["term_years"]) == ("17.5", "4.5", "2")


def test_a_file_of_one_year_has_no_term(run):
    arguments = run("share 50%", YEARS)
    summary = call_json(*arguments)
    assert "term_years" not in summary and "by_year" not in summary["results"]["ceded"]
    columns = written(arguments, "year")[0]
    assert (columns["trial.year"], columns["ceded"]) == ([1] * 4, [15, 4, 2.5, 0.5])


def test_out_has_each_year_of_each_term(run):
    columns, said = written(run(LONG + "contract t = aggregate 9 xs 30 for the term", YEARS), "year")
    assert columns == {
        "trial": [1, 1, 2, 2],
        "trial.year": [1, 2, 1, 2],
        "subject": [30, 8, 5, 1],
        "xl": [16, 4, 3, 0],
        "xl.reinstatement_premium": [4, 0, 1.5, 0],
    }
    assert "of no one year: t, ceded and net" in said


def test_the_limit_left_is_the_lesser_of_the_years_and_the_terms(run):
    arguments = run(LONG + "contract sl = aggregate 9 xs 5 with term limit 10", YEARS)
    columns = written(arguments, "occurrence")[0]
    assert (columns["trial"], columns["trial.year"]) == ([1, 1, 1, 1, 2, 2], [1, 1, 1, 2, 1, 2])
    assert columns["input.trial"] == [1, 1, 1, 2, 3, 4]
    assert columns["xl.limit_left"] == [8, 0, 0, 0, 13, 16]
    assert columns["sl.limit_left"] == [4, 0, 0, 0, 9, 9]
    assert written(arguments, "row")[0]["trial.year"] == [1, 1, 1, 2, 1, 2]
    statement = words(call("explain", *arguments[1:], "--trial", 2).stdout)
    assert "2 2 a 0.00 16.00 0.00 term 3.00 1.50" in statement
    assert "Cash flows of the term amount xl.premium 8.00" in statement


def test_a_scenario_is_one_term():
    scenario = "10 (date = 2027-03-01); 7 (date = 2028-03-01)"
    summary = call_json("run", "-e", LONG, "--scenario", scenario)
    assert [(row["trial.year"], row["xl"], row["xl.limit_left"]) for row in summary["statement"]] == [
        (1, 8, 8),
        (2, 5, 7),
    ]
    assert call("run", "-e", LONG, "--scenario", scenario).stdout.startswith("The term")


def test_a_statement_keeps_the_hours_of_an_event(run):
    losses = "trial,event,date,loss\n1,1,2026-09-01 00:00,8\n1,1,2026-09-03 02:00,12\n1,1,2026-09-05 04:00,15\n"
    arguments = run("contract cat = occurrence 20 xs 10 with 72 hours", losses)
    assert "year 35.00 17.00" in words(call("explain", *arguments[1:], "--trial", 1).stdout)
    assert call_json(*arguments, "--by", "event")["by"]["results"]["cat"]["mean"] == pytest.approx({"1": 17})


INDEXED = "risk 5 xs 5 per claim with index column wages base "


@pytest.mark.parametrize(
    ("contract", "rows", "code"),
    [
        ("occurrence 4 xs 1 on (subject + column wages)", ["1,1,a"], "uncounted-column"),
        (
            "occurrence 4 xs 1 on ((subject where claim = a) + (share 90% on column wages))",
            ["1,1,a"],
            "uncounted-column",
        ),
        ("occurrence 4 xs 1 on (column start + column wages)", ["1,1,a"], None),
        ("occurrence 4 xs 1 expenses column wages included", ["1,1,a"], None),
        (INDEXED + "100", ["1,1,a", "1,1,b", "1,2,A"], "split-claims"),
        (INDEXED + "100", ["1,1,a", "1,1,a", "1,2,b", "2,1,a"], None),
        (INDEXED + "column start", ["2020,1,a", "2021,2,a"], "split-claims"),
        ("aggregate 5 xs 5 per claim with index column wages base 100", ["1,1,a", "1,2,a"], None),
        (INDEXED + "100", ["2020,1,a", "2021,2,b"], "fixed-base"),
        (INDEXED + "column start", ["2020,1,a", "2021,2,b"], None),
    ],
)
def test_warnings(tmp_path, contract, rows, code):
    (tmp_path / "losses.csv").write_text(
        "trial,event,claim,wages,start,loss\n" + "".join(f"{x},110,100,9\n" for x in rows)
    )
    result = helios.compile(contract).run(helios.read_losses(tmp_path / "losses.csv"))
    found = {each.code for each in result.diagnostics} & {"uncounted-column", "split-claims", "fixed-base"}
    assert found == ({code} if code else set())
