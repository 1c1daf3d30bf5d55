import os
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

import helios_dsl as helios
from helios_dsl import extras
from helios_dsl.report.page import fitted
from helios_dsl.results.tables import DisplayTable
from tests.command import call
from tests.report.pages import PERILS, write, write_hostile

CONTRACTS = Path(__file__).parents[2] / "contracts"
MODEL = "poisson(2) of exponential(mean = 10)"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.html"


@pytest.fixture
def losses():
    return helios.Losses.from_arrays(trial=[1, 1, 2, 4], loss=[60e6, 20e6, 30e6, 10e6], trials=5)


@pytest.fixture(scope="module")
def programme(tmp_path_factory):
    program = helios.load(CONTRACTS / "programme.helios").bind(retention="12M")
    losses = helios.read_losses(CONTRACTS / "programme-losses.csv")
    return write(tmp_path_factory.mktemp("page") / "p.html", program, losses, trial="9", inputs={"losses": "ylt.csv"})


def test_the_page_has_its_parts(programme):
    assert "Run with retention = 12M" in programme[""]
    assert "30M xs 12M" in programme["tower"]
    assert "No layer to draw: quota and first_surplus" in programme["tower"]
    assert "OEP" in programme["curves"]
    assert "Trial 9: subject" in programme["year"]
    assert "It is 90% placed" in programme["contracts"]
    assert "risk → occurrence" in programme["contracts"]
    assert "require stop.max_recovery = 15M" in programme["wording"]
    assert "losses ylt.csv" in programme["inputs"]
    assert helios.__version__ in programme["inputs"]


def test_the_page_is_self_contained(programme):
    ids = [attributes["id"] for _, attributes in programme.elements if "id" in attributes]
    assert len(ids) == len(set(ids))
    for tag, attributes in programme.elements:
        assert tag not in ("script", "link", "img", "image", "iframe")
        assert not {"style", "src"} & attributes.keys()
        for name in {"href", "clip-path"} & attributes.keys():
            assert attributes[name].removeprefix("url(").removesuffix(")").removeprefix("#") in ids
    assert "http:" not in programme.source and "https:" not in programme.source
    assert len(programme.source) < 200_000


def test_programmes_side_by_side(path, losses):
    wording = """
        contract low = occurrence 20M xs 10M premium 12M
        contract high = occurrence 30M xs 30M premium 7M
        contract spare = occurrence 1M xs 90M
        programme one = low
        programme both = low, high
    """
    page = write(path, wording, losses)
    assert ["buying nothing", "one", "both"] in page.rows
    assert ["mean recovery", "0", "10,000,000", "16,000,000"] in page.rows
    assert ["cedant's net cost, as quoted", "0", "2,000,000", "3,000,000"] in page.rows
    assert ["net mean", "24,000,000", "14,000,000", "8,000,000"] in page.rows
    assert {"Programme one", "Programme both", "In no programme", "both.net"} <= set(page.labels)
    assert "those of programme one" in page[""]


def test_what_the_losses_lack_is_said(path, losses):
    page = write(path, "share 20%", losses)
    assert "no dates" in page["year"] and "no peril column" in page["year"]
    assert "no layer to draw" in page["tower"]
    assert "beyond the data" in page[""]
    assert "It has no losses" in write(path, "share 20%", losses, trial="3")["year"]


def test_one_trial_has_no_curves(path):
    page = write(path, "occurrence 5 xs 5", helios.Losses.from_arrays(trial=[1], loss=[8]))
    assert "curves" not in page
    assert "TVaR" not in page["figures"]
    assert "subject 8, ceded 3, net 5" in page["year"]


def test_an_exact_run_has_no_year(path):
    page = write(path, "occurrence 5 xs 5", helios.model(MODEL), method="panjer")
    assert "no single year to show" in page["year"]
    assert "AEP" in page["curves"]


def test_a_run_that_auto_had_to_simulate_has_a_year_and_its_seed(path):
    page = write(path, "occurrence 5 xs 5 on largest 2 occurrences", helios.model(MODEL), trials=500, seed=77)
    assert "Cumulative loss" in page["year"]
    assert "Seed 77" in page["inputs"]


def test_no_warning_is_lost(path):
    wording = "\n".join(f"contract c{n} = share 1% where peril = absent{n}" for n in range(12))
    page = write(path, wording, helios.Losses.from_arrays(trial=[1], loss=[8], columns={"peril": ["wind"]}))
    assert all(f"absent{n}" in page[""] + page["warnings"] for n in range(12))


def test_users_text_stays_text(path):
    page = write_hostile(path)
    assert not {tag for tag, _ in page.elements} & {"script", "img"}
    assert "<script>document.title='run'</script><img src=x> {{ 7*7 }}" in page[""]
    assert {*PERILS[:5], "bell\ufffd", "_再保険"} <= set(page.labels)
    assert "trial <b>one</b>" in page["year"]
    assert "<u>label</u> <a href='x'>\ufffd</a>" in page["inputs"]


def test_the_same_run_gives_the_same_bytes(path, tmp_path):
    with matplotlib.rc_context({"lines.linewidth": 9, "font.size": 30, "svg.fonttype": "path"}):
        write_hostile(path)
        assert matplotlib.rcParams["font.size"] == 30
    script = "import sys, pathlib, tests.report.pages as pages; pages.write_hostile(pathlib.Path(sys.argv[1]))"
    again = tmp_path / "again.html"
    environment = os.environ | {"PYTHONHASHSEED": "5"}
    subprocess.run([sys.executable, "-c", script, again], check=True, cwd=CONTRACTS.parent, env=environment)
    assert path.read_bytes() == again.read_bytes()


def test_a_failure_leaves_the_old_report(path):
    path.write_text("old")
    done = call("run", "-e", "share 20%", "--scenario", "5", "--report", path, "--trial", "99", status=1)
    assert "no trial 99" in done.stderr
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]


def test_a_missing_extra_names_the_install_command(path, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda module: None)
    assert "[report]" in call("run", "-e", "share 20%", "--scenario", "5", "--report", path, status=1).stderr


def test_a_wide_table_is_cut_without_losing_a_cell():
    cells = [f"{n},000,000" for n in range(70)]
    parts = fitted([DisplayTable("By year", ["", *(f"c{n}" for n in range(70))], [["2019", *cells]])])
    assert len(parts) > 5
    assert all(part.rows[0][0] == "2019" for part in parts)
    assert [cell for part in parts for cell in part.rows[0][1:]] == cells


def test_layers_past_the_last_row_of_the_tower_are_named(path, losses, monkeypatch):
    monkeypatch.setattr("helios_dsl.report.page._MOST_TOWER_ROWS", 1)
    wording = "".join(f"contract c{n} = occurrence 1M xs 1M on share {n}%\n" for n in range(1, 6))
    page = write(path, wording, losses)
    assert "for want of room: layers of c4 and c5." in page["tower"]
