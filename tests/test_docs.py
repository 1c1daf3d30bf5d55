"""The examples of each page run in order, in a folder that holds a copy of contracts/.

A `helios` block must pass `check --strict`, or give the code in `error=CODE`. A block with `file=NAME` is saved
for later ones. In a `console` block each `$ helios` line is run, must exit with `status=N` (0 by default), and must
print the lines under it, in order. The `python` blocks of a page share their names.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.command import call, call_json

ROOT = Path(__file__).parent.parent
PAGES = sorted([ROOT / "README.md", ROOT / "contracts" / "README.md", *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(r"^( *)```(\w+)([^\n]*)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def page_id(page):
    return str(page.relative_to(ROOT))


def run_console(text, status):
    for session in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, *expected = session.splitlines()
        program, *arguments = shlex.split(command, comments=True)
        assert program == "helios", command
        output = call(*arguments, status=status).output
        printed = " ".join(output.split())
        for line in (" ".join(line.split()) for line in expected if line.strip() != "..."):
            assert line in printed, f"{command}\ndid not print {line!r} in its place:\n{output}"
            printed = printed[printed.index(line) + len(line) :]


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "contracts", tmp_path / "contracts")
    monkeypatch.chdir(tmp_path)
    names = {}
    for _, language, info, text in BLOCK.findall(page.read_text("utf-8")):
        options = dict(option.split("=") for option in info.split())
        path = Path(options.get("file", "example.helios"))
        if "file" in options or language == "helios":
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
        if language == "helios" and "error" in options:
            found = call_json("check", path, "--strict", status=1)["diagnostics"]
            assert options["error"] in [diagnostic["code"] for diagnostic in found], text
        elif language == "helios":
            call("check", path, "--strict")
        elif language == "console":
            run_console(text, int(options.get("status", 0)))
        elif language == "python":
            exec(compile(text, page_id(page), "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], anchor


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []


def test_ci_runs_the_readme_test_command():
    [command] = [line for line in (ROOT / "README.md").read_text("utf-8").splitlines() if "bin/pytest" in line]
    assert command in (ROOT / ".ci" / "run").read_text("utf-8").splitlines()
