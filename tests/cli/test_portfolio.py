"""`helios portfolio`."""

import csv
import io
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from distributed import LocalCluster

from helios_dsl.cli import portfolio
from tests.command import call, call_json

LIBRARY = Path(__file__).parents[2] / "contracts" / "book"
FILES = {
    "t.helios": "share 100% premium 4",
    "a.csv": "trial,event,loss\n1,1,10\n3,2,6\n",
    "b.csv": "trial,event,loss\n3,2,12\n2,3,18\n",
    "book.csv": "name,file,losses,share,zone\nTotal,t.helios,a.csv,,East\n<b>=1,t.helios,b.csv,50%,east\nc,t.helios,b.csv,0,\n",
}
RUN = "portfolio", "book.csv", "--trials", "4", "--levels", "0.5"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def test_the_json_has_each_holding_and_the_breakdown():
    found = call_json(*RUN, "--by", "Zone")
    assert list(found["results"]) == ["Total", "<b>=1", "c", "book"]
    assert (found["results"]["book"]["premium"], found["results"]["book"]["reinsurer_result"]) == (6, 6 - 31 / 4)
    assert found["by"]["results"]["book"]["tvar"]["0.5"] == {"East": 11, "(blank)": 0}


def test_the_result_basis_is_recoveries_less_premium():
    found = call_json(*RUN, "--basis", "result")["results"]
    assert (found["book"]["tvar"]["0.5"], found["Total"]["marginal"]["0.5"]) == (11 - 6, 3.5 - 4)


def test_the_summary_and_the_trials_are_written():
    rows = list(csv.DictReader(io.StringIO(call(*RUN, "--format", "csv", "--out", "out.csv").stdout)))
    assert float(rows[0]["contribution_0.5"]) == 8
    assert Path("out.csv").read_text().split() == [
        "trial,Total,<b>=1,c,book",
        "1,10,0,0,10",
        "2,0,9,0,9",
        "3,6,6,0,12",
        "4,0,0,0,0",
    ]


def test_the_csv_has_a_row_of_the_book_for_each_value():
    rows = list(csv.DictReader(io.StringIO(call(*RUN, "--format", "csv", "--by", "zone").stdout)))
    assert [(row["result"], row["by"], float(row["tvar_0.5"])) for row in rows[3:]] == [
        ("book", "", 11),
        ("book", "East", 11),
        ("book", "(blank)", 0),
    ]


def test_no_input_is_written_over():
    assert "is an input" in call(*RUN, "--out", "b.csv", status=2).output
    assert Path("b.csv").read_text() == FILES["b.csv"]


def test_every_bad_row_is_reported_at_once():
    Path("bad.helios").write_text("occurrence 10 xs")
    Path("bad.csv").write_text("trial,loss\n1,x\n")
    rows = ["a,t.helios,,a.csv,", "b,gone.helios,,a.csv,", "c,bad.helios,,a.csv,", "d,t.helios,,gone.csv,"]
    rows += ["e,t.helios,,bad.csv,", "f,t.helios,,a.csv,50", "g,t.helios,cat,a.csv,", "a,t.helios,,a.csv,"]
    rows += [",t.helios,,a.csv,", "book,t.helios,,a.csv,", "h,t.helios,,,", "i,gone.helios,,a.csv,"]
    Path("book.csv").write_text("\n".join(["name,file,contract,losses,share", *rows]))
    output = call(*RUN, status=1).output
    assert [line for line in range(3, 14) if f"line {line} of book.csv" not in output] == []


def test_a_listing_may_have_a_decimal_comma_and_a_misspelt_column_gets_a_warning():
    Path("book.csv").write_text("Name;File;Losses;Share\na;t.helios;a.csv;12,5%\n")
    assert call_json(*RUN)["results"]["a"]["mean"] == 0.5
    Path("book.csv").write_text("name,file,losses,our share\na,t.helios,a.csv,10%\n")
    assert "no column `share`" in call(*RUN, "--strict", status=1).output


def test_a_book_draws_the_same_losses_wherever_it_is_kept(monkeypatch):
    shutil.copytree(LIBRARY, "copy")
    found = call_json("portfolio", LIBRARY / "book.csv", "--trials", "500")
    monkeypatch.chdir("copy")
    assert call_json("portfolio", "book.csv", "--trials", "500", "--strict")["results"] == found["results"]


def test_progress_is_shown_for_reading_and_for_running(monkeypatch):
    steps = []

    @contextmanager
    def bar(total):
        steps.append(total)
        yield lambda: steps.append(-1)

    monkeypatch.setattr(portfolio, "progress_bar", bar)
    call(*RUN)
    assert steps == [2, -1, -1, 2, -1, -1]


def test_the_report_has_the_charts_and_keeps_names_as_text():
    call(*RUN, "--report", "book.html")
    page = Path("book.html").read_text("utf-8")
    assert page.count("<svg") == 2
    assert "&lt;b&gt;=1" in page
    assert "<b>=1" not in page


def test_the_report_shows_no_tvar_beyond_the_data():
    call(*RUN, "--report", "book.html", "--levels", "99.9%")
    page = Path("book.html").read_text("utf-8")
    assert page.count("<svg") == 1 and "TVaR 99.9%" not in page


def test_a_cluster_gives_the_figures_of_one_process():
    shutil.copytree(LIBRARY, ".", dirs_exist_ok=True)
    with open("book.csv", "a") as listing:
        listing.write("own,t.helios,,a.csv,,other,US\n")
    arguments = "portfolio", Path("book.csv").resolve(), "--trials", "70000", "--retro", "retro.helios"
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, silence_logs=50) as cluster:
        assert call_json(*arguments, "--scheduler", cluster.scheduler_address) == call_json(*arguments)
        assert cluster.scheduler.n_tasks >= 5
