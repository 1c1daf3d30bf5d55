import json

import pytest
from click.testing import CliRunner

from helios_dsl.cli import helios


class Shell:
    def __call__(self, *arguments, status=0):
        done = CliRunner().invoke(helios, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--format", "json", status=status).stdout)


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """The `helios` command, in a folder that holds four years of losses: totals of 0, 10, 30 and 80."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "years.csv").write_text("trial,peril,loss\n2,wind,10\n3,wind,20\n3,quake,10\n4,Wind,20\n4,quake,60\n")
    return Shell()
