import csv
from pathlib import Path

import pytest

from tests.command import call_json

LAYER = "-e", "let a = 10 let part = 100% share part on aggregate xs a"
YEARS = "--losses", "years.csv"


def column(study, key):
    return [point[key] for point in study["points"]]


def test_each_structure_is_priced_and_measured(shell):
    study = shell.json("sweep", *LAYER, *YEARS, "--vary", "a=0..45:20", "--price", "expected(50%)", "--levels", "50%")
    assert column(study, "parameters") == [{"a": 0}, {"a": 20}, {"a": 40}]
    assert column(study, "expected_recovery") == [30, 17.5, 10]
    assert column(study, "premium") == [45, 26.25, 15]
    assert column(study, "net_cost") == [15, 8.75, 5]
    assert column(study, "net_tvar") == [{"0.5": 0}, {"0.5": 20}, {"0.5": 35}]
    assert (study["nothing"]["premium"], study["nothing"]["net_tvar"]) == (0, {"0.5": 55})


def test_percentages_step_exactly_and_the_last_name_changes_fastest(shell):
    study = shell.json("sweep", *LAYER, *YEARS, "--vary", "part=10%..30%:10%", "--vary", "a=0,80")
    assert [tuple(each.values()) for each in column(study, "parameters")] == [
        (p, a) for p in (0.1, 0.2, 0.3) for a in (0, 80)
    ]
    assert column(study, "expected_recovery") == pytest.approx([3, 0, 6, 0, 9, 0])
    assert column(study, "premium") == [None] * 6


def test_quoted_premiums_count_reinstatements_and_commission(shell):
    text = "let l = 20 occurrence l xs 10 with 1 reinstatement at 100% premium 40% rate on line commission 25%"
    point = shell.json("sweep", "-e", text, *YEARS, "--vary", "l=20")["points"][0]
    assert (point["premium"], point["reinstatement_premium"], point["net_cost"]) == (8, 3, 8 + 3 - 2 - 10)


def test_the_net_of_one_layer_is_exact_and_that_of_two_is_simulated(shell):
    arguments = "sweep", "-e", "let a = 1 aggregate 60 on occurrence xs a", "--vary", "a=50,70"
    arguments += "--model", "fixed(n = 2) of discrete(10: 50%, 100: 50%)", "--trials", "1000"
    study = shell.json(*arguments)
    assert column(study, "expected_recovery") == pytest.approx([25 + 15, 15 + 15], rel=1e-9)
    assert [each["0.99"] for each in column(study, "net_var")] == [140, 140]
    assert not study["points"][0].get("simulated")
    tower = "let a = 1 contract x = aggregate 60 on occurrence xs a contract y = aggregate 30 on occurrence 20"
    arguments = "sweep", "-e", tower, *arguments[3:]
    assert "net_var" in shell.json(*arguments)["points"][0]["simulated"]
    assert shell.json(*arguments, "--method", "fft")["points"][0]["net_var"]["0.99"] is None


def test_a_contract_with_no_exact_law_is_simulated_throughout(shell):
    text = "let n = 1 model m = fixed(n = 3) of discrete(10: 100%) first n occurrences"
    study = shell.json("sweep", "-e", text, "--vary", "n=1..3:1", "--trials", "10")
    assert (study["method"], column(study, "expected_recovery")) == ("simulate", [10, 20, 30])


def test_a_let_of_the_model_may_vary(shell):
    text = "let rate = 1 model m = poisson(rate) of exponential(mean = 10) share 50%"
    assert column(shell.json("sweep", "-e", text, "--vary", "rate=1,3"), "net_mean") == pytest.approx([5, 15])


def test_csv_a_file_and_the_table_hold_the_same_rows(shell):
    arguments = "sweep", "-e", "let l = 5 aggregate l", *YEARS, "--vary", "l=10,unlimited"
    printed = list(csv.DictReader(shell(*arguments, "--format", "csv", "--out", "out.csv").stdout.splitlines()))
    written = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    for rows in (printed, written):
        assert [float(row["ceded.mean"]) for row in rows] == [7.5, 30]
        assert rows[1]["l"] == "unlimited"
    assert "unlimited 30 0.00" in " ".join(shell(*arguments).stdout.split())


@pytest.mark.parametrize(
    ("vary", "status", "said"),
    [
        ("a=0..10", 2, "has no step"),
        ("a=10..0:1", 2, "lower end first"),
        ("a=0..10:0", 2, "above 0"),
        ("a=0...10:1", 2, "not a range"),
        ("a=100,200", 2, "100_200"),
        ("a=0..10%:1%", 2, "not a percentage"),
        ("part=0..50:10", 2, "with a percent sign"),
        ("a=0..1bn:1", 1, "limit-exceeded"),
        ("prt=1%,2%", 1, "did you mean `part`"),
        ("part=90%..110%:10%", 1, "with part = 110%"),
        ("a", 2, "not of the form"),
    ],
)
def test_a_faulty_range(shell, vary, status, said):
    assert said in shell("sweep", *LAYER, *YEARS, "--vary", vary, status=status).stderr


def test_a_name_is_not_both_set_and_varied(shell):
    assert "both set and varied" in shell("sweep", *LAYER, *YEARS, "--vary", "a=1,2", "--set", "a=3", status=2).stderr


@pytest.mark.parametrize(
    "command",
    [("run",), ("sweep", "--vary", "a=1,2"), ("optimise", "--vary", "a=1,2", "--minimise", "var(50%)")],
    ids=lambda command: command[0],
)
def test_a_report_says_how_to_repeat_the_run(shell, command):
    shell(*command, *LAYER, *YEARS, "--price", "wang(0.1)", "--report", "page.html", "--trial", "3")
    page = Path("page.html").read_text(encoding="utf-8")
    assert f"helios {command[0]} " in page
    assert "years.csv (69 bytes, SHA-256" in page


def test_a_report_never_replaces_an_input(shell):
    assert "would be lost" in shell("run", *LAYER, *YEARS, "--report", "years.csv", status=2).stderr
    assert "needs --report" in shell("run", *LAYER, *YEARS, "--trial", "3", status=2).stderr


def test_impossible_combinations_are_left_out(shell):
    arguments = "sweep", "-e", "let a = 1 let b = 2 aggregate (b - a) xs a", *YEARS, "--vary", "a=10,40"
    study = shell.json(*arguments, "--vary", "b=30,50")
    assert [tuple(each.values()) for each in column(study, "parameters")] == [(10, 30), (10, 50), (40, 50)]
    assert column(study, "expected_recovery") == [10, 15, 2.5]
    assert any("left out: with a = 40 and b = 30" in text for text in study["notes"])
    assert "with a = 10 and b = 3" in shell(*arguments, "--vary", "b=3,5", status=1).stderr


VARYING = "let f = 1 let d = 100 occurrence 100 xs d model m = poisson(f) of lomax(shape = 3, scale = 100)"


def test_losses_that_vary_share_no_row_for_no_cover(shell):
    arguments = "sweep", "-e", VARYING, "--vary", "f=3, 2", "--price", "expected(20%)"
    assert shell.json(*arguments)["nothing"] is None
    done = shell(*arguments)
    assert "no cover" not in done.stdout
    assert "the losses vary" in done.stderr
    assert "changes nothing" not in done.stderr


def test_no_cover_is_on_the_losses_of_the_sweep_and_not_the_file(shell):
    study = shell.json("sweep", "-e", VARYING, "--vary", "f=3", "--vary", "d=50, 100")
    assert study["nothing"]["net_mean"] == pytest.approx(3 * 50)


@pytest.mark.parametrize(
    ("own", "values", "is_doubted"),
    [
        ("10", "5..20M:5M", True),
        ("10", "250k,500k,750", True),
        ("10", "0..2:1M", True),
        ("10M", "5..20:5", True),
        ("10M", "0..5M:1M", False),
        ("10", "500..2k:500", False),
        ("10", "1, 1000", False),
    ],
)
def test_a_lost_suffix(shell, own, values, is_doubted):
    arguments = "-e", f"let r = {own} aggregate xs r premium 1", "--losses", "years.csv", "--vary", f"r={values}"
    assert ("has been lost" in shell("sweep", *arguments).stderr) == is_doubted
    assert ("has been lost" in shell("optimise", *arguments, "--minimise", "var(50%)").stderr) == is_doubted


@pytest.mark.parametrize(("values", "said"), [("0..unlimited:5M", "list the values"), ("5M..20:5M", "lost k or M")])
def test_a_range_that_does_not_rise_gets_its_own_hint(shell, values, said):
    arguments = "sweep", "-e", "let r = 10M aggregate xs r", "--losses", "years.csv", "--vary", f"r={values}"
    assert said in shell(*arguments, status=2).stderr


def test_a_let_that_the_first_programme_never_reads(shell):
    text = "let r = 5 let s = 5 contract a = aggregate xs r contract b = aggregate xs s programme p = a programme q = b"
    arguments = "-e", text, "--losses", "years.csv", "--vary", "r=1,2", "--price", "expected(20%)"
    said = "varying `s` over these values changes nothing in `p`, the first programme"
    assert said in shell("sweep", *arguments, "--vary", "s=1,2").stderr
    assert said in shell("optimise", *arguments, "--vary", "s=0..9", "--minimise", "var(50%)", status=2).stderr
    assert "changes nothing" not in shell("sweep", *arguments, "--vary", "s=1").stderr


def test_a_warning_is_told_once_for_each_amount_whatever_its_figures(shell):
    text = "let a = 1 contract x = share 100% contract y = aggregate a xs 0 programme p = x, y programme q = y, x"
    notes = call_json("sweep", "-e", text, *YEARS, "--vary", "a=1,2,3")["notes"]
    assert [sum(f"{net} is negative" in each for each in notes) for net in ("p.net", "q.net")] == [1, 1]
