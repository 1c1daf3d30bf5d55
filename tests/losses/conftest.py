import pytest

from helios_dsl.diagnostics.keywords import flag_hints
from helios_dsl.losses.reading import delimited, partition


@pytest.fixture(autouse=True)
def _hints_as_the_command_gives_them():
    with flag_hints():
        yield


@pytest.fixture(params=["whole", "streamed", "in small parts"])
def stream(request, monkeypatch):
    if request.param == "in small parts":
        monkeypatch.setattr(delimited, "BLOCK_BYTES", 60)
        monkeypatch.setattr(partition, "PART_ROWS", 1)
        monkeypatch.setattr(partition, "SAMPLE_STEP", 1)
    return request.param != "whole"


@pytest.fixture
def save(tmp_path):
    def write(content, name="losses.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def lines(save):
    """Saves a table in which `|` is a line break."""
    return lambda text, name="losses.csv": save(text.replace("|", "\n") + "\n", name)
