import subprocess
import sys

import pytest
from click.testing import CliRunner

from helios_dsl.cli import helios

CLEAN = 'contract a "Zürich" = risk 4M xs 1M  # é\n'
UNTIDY = "Contract\ta “Zürich”=risk\xa04m   x/s 1m # é\r\n\r\n"


def fmt(*arguments, **keywords):
    return CliRunner().invoke(helios, ["fmt", *map(str, arguments)], catch_exceptions=False, **keywords)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_people_save_it_comes_out_clean(tmp_path, encoding):
    file = tmp_path / "a.helios"
    file.write_bytes(UNTIDY.encode(encoding))
    assert fmt(file).exit_code == 0
    assert file.read_bytes() == CLEAN.encode()
    assert list(tmp_path.iterdir()) == [file]


def test_check_changes_nothing_and_names_what_would_change(tmp_path):
    (tmp_path / "deep").mkdir()
    (tmp_path / "clean.helios").write_bytes(CLEAN.encode())
    (tmp_path / "notes.txt").write_text("not a contract")
    crlf = tmp_path / "deep" / "crlf.helios"
    crlf.write_bytes(CLEAN.replace("\n", "\r\n").encode())
    result = fmt("--check", tmp_path)
    assert (result.exit_code, result.stdout) == (1, f"would reformat {crlf}\n")
    assert b"\r\n" in crlf.read_bytes()
    assert fmt(tmp_path).exit_code == 0
    assert fmt("--check", tmp_path).exit_code == 0


def test_a_formatted_file_is_not_written_again(tmp_path):
    file = tmp_path / "a.helios"
    file.write_bytes(CLEAN.encode())
    inode = file.stat().st_ino
    assert fmt(file).stderr == "1 file already formatted\n"
    assert file.stat().st_ino == inode


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"Risk   4M xs", "unfinished-statement"),
        (b"Occurrence 5M on   aggregate 9M", "finer-resolution"),
        (b"Risk   4M # \x81", "bad-encoding"),
    ],
)
def test_a_file_with_errors_is_left_alone_and_the_others_are_not(tmp_path, data, code):
    (tmp_path / "a.helios").write_bytes(data)
    (tmp_path / "b.helios").write_bytes(UNTIDY.encode())
    result = fmt(tmp_path)
    assert result.exit_code == 1
    assert code in result.stderr
    assert (tmp_path / "a.helios").read_bytes() == data
    assert (tmp_path / "b.helios").read_bytes() == CLEAN.encode()


def test_standard_input():
    result = fmt("-", input=UNTIDY.encode())
    assert (result.exit_code, result.stdout_bytes, result.stderr) == (0, CLEAN.encode(), "")
    assert fmt("-", "--check", input=UNTIDY.encode()).exit_code == 1
    refused = fmt("-", input="risk xs")
    assert (refused.exit_code, refused.stdout) == (1, "")


def test_a_missing_file(tmp_path):
    result = fmt(tmp_path / "none.helios")
    assert result.exit_code == 1
    assert "unreadable-file" in result.stderr


def test_the_wording_commands_load_no_numpy(tmp_path):
    (tmp_path / "a").write_text("risk 4M")
    (tmp_path / "b").write_text("risk 5M")
    script = (
        "import sys, helios_dsl.lsp.server; from helios_dsl.cli import helios\n"
        "helios(['fmt', 'a'], standalone_mode=False); helios(['diff', 'a', 'b'], standalone_mode=False)\n"
        "assert 'numpy' not in sys.modules"
    )
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    assert "different" in result.stdout
