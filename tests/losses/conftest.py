import pytest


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
