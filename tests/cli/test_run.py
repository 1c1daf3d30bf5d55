import csv
import os
import signal
import subprocess
import sys
import time

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.command import call, call_json

CONTRACT = """contract cat = occurrence 30 xs 10 with 1 reinstatement at 100% premium 6
contract stop = aggregate 4 xs 12 on net of cat
"""
LOSSES = """trial,event,date,state,note,loss
3,b,2026-09-01,FL,=1+1,30
3,a,2026-03-01,GA,@x,20
3,b,2026-09-02,GA,-5,10
1,a,2026-01-01,FL,,5
"""
RUN = ("run", "c.helios", "--losses", "losses.csv", "--trials", 4)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "c.helios").write_text(CONTRACT)
    (tmp_path / "losses.csv").write_text(LOSSES)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def written(*options):
    done = call(*RUN, "--out", "out.csv", *options)
    with open("out.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    return {key: [row[key] for row in rows] for key in rows[0]}, done.stderr


def test_json_has_the_promised_keys():
    summary = call_json(*RUN, "--return-periods", "4,5", "--levels", "75%")
    assert [summary[key] for key in ("format", "method", "trials", "currency")] == [1, "table", 4, None]
    assert list(summary["results"]) == ["subject", "cat", "stop", "ceded", "net"]
    cat = summary["results"]["cat"]
    assert (cat["resolution"], cat["mean"], cat["sd"], cat["standard_error"]) == ("occurrence", 10, 20, 10)
    assert (cat["aep"], cat["oep"], cat["var"], cat["tvar"]) == (
        {"4": 40, "5": None},
        {"4": 30, "5": None},
        {"0.75": 0},
        {"0.75": 40},
    )
    assert [cat[key] for key in ("premium", "reinstatement_premium", "commission", "profit_commission")] == [
        6,
        1.5,
        0,
        0,
    ]
    assert any("5 years lie beyond the data" in note for note in summary["notes"])


def test_a_level_beyond_the_data_is_noted():
    notes = call_json(*RUN, "--return-periods", 4, "--levels", "0.75,0.9")["notes"]
    assert notes[-1] == "VaR and TVaR at 90% lie beyond the data, which has 4 trials, so they are only its worst trial"


def test_csv_summary_has_a_row_for_each_result():
    rows = list(csv.DictReader(call(*RUN, "--format", "csv", "--return-periods", 4).stdout.splitlines()))
    assert [(row["result"], float(row["aep_4"])) for row in rows] == [
        ("subject", 60),
        ("cat", 40),
        ("stop", 4),
        ("ceded", 44),
        ("net", 16),
    ]


def test_out_has_every_trial():
    columns, _ = written()
    assert list(columns) == ["trial", "subject", "cat", "stop", "ceded", "net", "cat.reinstatement_premium"]
    assert (columns["trial"], columns["net"]) == (["1", "2", "3", "4"], ["5", "0", "16", "0"])


def test_by_occurrence_is_in_time_order_with_the_limit_left():
    columns, notes = written("--per", "occurrence")
    assert (columns["event"], columns["state"], columns["date"][2]) == (["a", "a", "b"], ["FL", "GA", ""], "2026-09-01")
    assert (columns["cat"], columns["cat.limit_left"]) == (["0", "10", "30"], ["60", "50", "20"])
    assert (columns["cat.reinstatement_premium"], columns["stop"]) == (["0", "2", "4"], ["0", "2", "2"])
    assert "allocated to occurrences in proportion to their own input: stop" in notes


def test_by_row_keeps_the_files_order_and_defuses_formulas():
    columns, _ = written("--per", "row")
    assert (columns["cat"], columns["net"]) == (["22.5", "10", "7.5", "0"], ["6", "8", "2", "5"])
    assert columns["note"] == ["'=1+1", "'@x", "-5", ""]


def test_parquet_and_workbooks_hold_text_as_text():
    for name in ("out.parquet", "out.xlsx"):
        call(*RUN, "--out", name, "--per", "row")
    assert pq.read_table("out.parquet").select(["note", "cat"]).to_pylist()[0] == {"note": "=1+1", "cat": 22.5}
    cell = openpyxl.load_workbook("out.xlsx").active["E2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_money_that_no_row_can_take_is_reported():
    with open("index.csv", "w") as file:
        file.write("trial,industry,loss\n1,50,0\n")
    done = call(
        "run",
        "-e",
        "franchise 20 pays 2 on event column industry",
        "--losses",
        "index.csv",
        "--out",
        "o.csv",
        "--per",
        "row",
    )
    assert "warning: the rows add up to less than the trials for ceded" in done.stderr


def test_a_scenario_is_a_statement_of_account():
    summary = call_json("run", "c.helios", "--scenario", "8 (event = a); 60; 8 (event = a)")
    assert [(row["subject"], row["cat"], row["cat.limit_left"]) for row in summary["statement"]] == [
        (16, 6, 54),
        (60, 30, 24),
    ]
    assert summary["results"]["net"]["mean"] == 36


def test_a_scenario_needs_no_match_for_every_value():
    done = call("run", "-e", "share 50% where peril in (wind, quake)", "--scenario", "10 (peril = wind)")
    assert done.stderr == "" and "5.00" in done.stdout


def test_a_scenario_warns_of_its_slips():
    text = "period 2026-07-01 to 2027-06-30 occurrence 30 where peril = wind"
    done = call(
        "run", "-e", text, "--scenario", "5 (peril = wind, date = 2026-03-01); 7 (perl = wind, date = 2026-08-01)"
    )
    assert "as if on 2027-03-01" in done.stderr and "loss 2 has `perl`" in done.stderr


def test_an_empty_trial_has_a_statement():
    assert "cat.premium" in call("explain", *RUN[1:], "--trial", 2).stdout


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["run", "--losses", "losses.csv"], 2, "give a contract"),
        (["run", "c.helios"], 2, "--losses, --model or --scenario"),
        ([*RUN, "--scenario", "5"], 2, "only one of"),
        ([*RUN, "--per", "row"], 2, "needs --out"),
        ([*RUN, "--levels", "99.5"], 2, "0.995"),
        ([*RUN, "--method", "fft"], 2, "cannot apply to a loss table"),
        ([*RUN, "--out", "losses.csv"], 2, "would be lost"),
        ([*RUN, "--out", "out.json"], 2, ".parquet"),
        ([*RUN, "--out", "nowhere/out.csv"], 1, "folder does not exist"),
        ([*RUN, "--set", "x=1"], 1, "no `let x`"),
        (["run", "gone.helios", "--scenario", "5"], 1, "cannot read gone.helios"),
        (["run", "c.helios", "--scenario", "100,200"], 1, "100_200"),
        (["explain", *RUN[1:], "--trial", 9], 1, "run from 1 to 4"),
    ],
)
def test_a_mistake_has_its_exit_status(arguments, status, words):
    done = call(*arguments, status=status)
    assert words in done.stderr and not done.stdout


LONG_RUN = [sys.executable, "-m", "helios_dsl", "run", "c.helios", "--model", "poisson(10) of exponential(mean = 9)"]
LONG_RUN += ["--trials", "300k", "--out", "out.csv", "--per", "row"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_the_old_file(folder, interruption):
    (folder / "out.csv").write_text("old")
    restore = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    process = subprocess.Popen(LONG_RUN, stderr=subprocess.PIPE, text=True, preexec_fn=restore)
    while process.poll() is None and not any(path.stat().st_size for path in folder.glob(".*partial*")):
        time.sleep(0.01)
    process.send_signal(interruption)
    assert (process.communicate()[1], process.returncode) == ("interrupted\n", 130)
    assert (sorted(os.listdir()), (folder / "out.csv").read_text()) == (["c.helios", "losses.csv", "out.csv"], "old")


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
def test_a_full_disk_leaves_nothing():
    import resource

    done = subprocess.run(
        LONG_RUN,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
    )
    assert done.returncode == 1 and "cannot write out.csv" in done.stderr and "Traceback" not in done.stderr
    assert sorted(os.listdir()) == ["c.helios", "losses.csv"]


@pytest.mark.parametrize(
    ("contract", "losses", "left"),
    [
        ("aggregate 100 xs 120 on occurrence 50 xs 10", "60; 60; 60; 60", [100, 100, 70, 20]),
        ("occurrence 10 xs 5 with aal 20 on occurrence 12 with aal 24", "6; 12; 12; 12", [19, 12, 11, 11]),
        ("occurrence 5 with aal 8 + occurrence 5 xs 5 with aal 5", "7; 20", [6, 0]),
        ("first 2 occurrences on occurrence 10 xs 5", "6; 7; 50", [None] * 3),
    ],
)
def test_the_limit_left_is_that_of_the_annual_cap_in_order_of_time(contract, losses, left):
    rows = call_json("run", "-e", contract, "--scenario", losses)["statement"]
    assert [row.get("ceded.limit_left") for row in rows] == left


def test_a_negative_net_in_one_occurrence_is_named(folder):
    (folder / "c.helios").write_text("franchise 20 pays 10 on event column index")
    (folder / "losses.csv").write_text("trial,event,index,loss\n1,1,30,3\n1,2,1,100\n")
    columns, notes = written("--per", "occurrence")
    assert columns["net"] == ["-7", "100"]
    assert "warning: net is negative in some occurrences" in notes


def test_a_scenario_names_an_event_id_that_groups_nothing():
    done = call("run", "-e", "occurrence 4", "--scenario", "5 (event_id = 1); 3 (event_id = 1)")
    assert "did you mean `event`?" in done.stderr


def test_a_second_table_is_not_dropped():
    assert "more than once" in call(*RUN, "--losses", "losses.csv", status=2).stderr


def test_a_workbook_keeps_every_digit_of_a_long_id(folder):
    pq.write_table(pa.table({"trial": [1], "loss": [5.0], "claim": [12345678901234567]}), "l.parquet")
    call("run", "-e", "share 50%", "--losses", "l.parquet", "--per", "row", "--out", "out.xlsx")
    assert openpyxl.load_workbook("out.xlsx").active["C2"].value == "12345678901234567"


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "-e", 'share 5% model m = event_table("events.csv")'],
        ["sweep", "-e", "let r = 1 occurrence r", "--vary", "r=1, 2", "--model", 'event_table("events.csv")'],
        ["simulate", "--trials", 5, "--model", 'event_table("events.csv")'],
    ],
)
def test_a_models_event_table_is_never_replaced(folder, arguments):
    (folder / "events.csv").write_text("rate,mean\n1,5\n")
    assert "would be lost" in call(*arguments, "--out", "events.csv", status=2).stderr
    assert (folder / "events.csv").read_text() == "rate,mean\n1,5\n"
