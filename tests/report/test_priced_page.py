"""What the command line adds to the page: prices, and the files that were read."""

import hashlib
from pathlib import Path

import pytest
from click.testing import CliRunner

from helios_dsl import cli
from tests.report.pages import Page

LAYER = "occurrence 100 with 1 reinstatement at 100%"
PRICED = "--losses", "years.csv", "--trials", "4", "--price", "expected(40%)"


@pytest.fixture
def report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The layer's mean is 100, and it is reinstated in three years of four, so its premium is 140 / 1.75.
    Path("years.csv").write_text("trial,loss\n2,100\n3,100\n4,100\n4,100\n")

    def written(*arguments):
        done = CliRunner().invoke(cli.helios, [*arguments, "--report", "report.html"])
        assert done.exit_code == 0, done.output
        return Page(Path("report.html").read_text(encoding="utf-8")), done.output

    return written


@pytest.mark.parametrize("command", [["run"], ["sweep", "--vary", "r=0,1"]])
def test_a_technical_premium_answers_the_want_of_a_quote(report, command):
    page, output = report(*command, "-e", "let r = 0 occurrence 100 xs r with 1 reinstatement at 100%", *PRICED)
    for complaint in ("is not known", "has none"):
        assert complaint not in page[""] + output


def test_programmes_keep_quoted_and_technical_costs_apart(report):
    page, _ = report(
        "run", "-e", f"contract a = {LAYER} premium 20 contract b = {LAYER} programme p = a programme q = b", *PRICED
    )
    rows = {row[0]: row[2:] for row in page.rows if row}
    assert rows["mean reinstatement premium, as quoted"] == ["15", "-"]
    assert rows["cedant's net cost, as quoted"] == ["-65", "-"]
    assert rows["mean reinstatement premium, technical"] == ["60", "60"]
    assert rows["cedant's net cost, technical"] == ["40", "40"]
    (headings,) = (row for row in page.rows if "loss on line" in row)
    assert len(set(headings)) == len(headings)


def test_every_file_that_is_read_is_identified(report):
    Path("parts").mkdir()
    texts = {
        "main.helios": 'include "parts/layer.helios"',
        "parts/layer.helios": 'contract a = occurrence 5 xs 5 model m = event_table("events.csv")',
        "parts/events.csv": "event,rate,mean\n1,0.1,20\n",
    }
    for name, text in texts.items():
        Path(name).write_bytes(text.encode())
    page, _ = report("run", "main.helios")
    for text in texts.values():
        assert hashlib.sha256(text.encode()).hexdigest() in page["inputs"]


def test_a_folder_of_losses_is_identified(report):
    Path("parts").mkdir()
    texts = [b"trial,loss\n1,10\n", b"trial,loss\n2,20\n"]
    for number, text in enumerate(texts):
        Path(f"parts/{number}.csv").write_bytes(text)
    listing = "".join(hashlib.sha256(text).hexdigest() + "\n" for text in texts)
    assert hashlib.sha256(listing.encode()).hexdigest() in report("run", "-e", LAYER, "--losses", "parts")[0]["inputs"]
