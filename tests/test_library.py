"""The files of contracts/, which people start from."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from helios_dsl.clauses import compile_source
from helios_dsl.cli import helios
from helios_dsl.files import read_source

LIBRARY = Path(__file__).resolve().parent.parent / "contracts"
FILES = sorted(LIBRARY.glob("*.helios"))
# Each file that runs on a sample table says so in its opening comment.
SAMPLES = {
    path: found[1] for path in FILES if (found := re.search(r"--losses contracts/(\S+)", path.read_text("utf-8")))
}


def succeed(*arguments):
    result = CliRunner().invoke(helios, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result


def test_every_file_passes_the_strict_check_and_is_formatted():
    assert json.loads(succeed("check", "--strict", "--format", "json", LIBRARY).stdout)["diagnostics"] == []
    succeed("fmt", "--check", LIBRARY)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_file_explains_and_checks_itself(path):
    source = read_source(path)
    treaty = compile_source(source).treaty
    assert source.text.startswith("# ")
    assert "invented" in source.text
    assert treaty.examples
    assert treaty.requirements
    assert f"[{path.name}]({path.name})" in (LIBRARY / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_every_contract_pays_in_some_of_the_sample_years(path):
    assert len(SAMPLES) >= len(FILES) - 2
    report = json.loads(succeed("run", path, "--losses", LIBRARY / SAMPLES[path], "--format", "json").stdout)
    assert report["trials"] >= 66
    for name in compile_source(read_source(path)).treaty.contracts:
        assert report["results"][name]["attach_probability"] > 0.01
