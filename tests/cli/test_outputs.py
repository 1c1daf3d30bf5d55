"""Output on a console or a disk that is not the usual one."""

import gc
import os

import pytest
from click.testing import CliRunner

from helios_dsl.cli import helios
from tests.command import call


@pytest.mark.parametrize("console", ["cp1252", "ascii"])
@pytest.mark.parametrize("command", [["run"], ["sweep", "--vary", "доля=10%,20%"]], ids=["run", "sweep"])
def test_csv_is_utf_8_on_any_console(console, command):
    wording = "let доля = 50% contract zürich_東京 = share доля premium 1"
    done = CliRunner(charset=console).invoke(helios, [*command, "-e", wording, "--scenario", "8", "--format", "csv"])
    assert done.exit_code == 0
    assert ("zürich_東京" if command == ["run"] else "доля") in done.stdout_bytes.decode("utf-8")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is always full")
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", ["out.xlsx", "out.csv", "out.csv.gz", "out.parquet"])
def test_a_full_disk_is_one_error_and_no_traceback(tmp_path, name):
    (tmp_path / name).symlink_to("/dev/full")
    said = call("run", "-e", "share 5%", "--scenario", "8", "--out", tmp_path / name, status=1).stderr
    gc.collect()
    assert "error[unwritable-file]" in said
