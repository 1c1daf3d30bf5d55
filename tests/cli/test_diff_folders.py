"""`helios diff` on two folders, and against a git revision."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from tests.cli.test_config import write
from tests.command import call, call_json
from tests.test_docs import BLOCK, ROOT

CAT = 'include "../common.helios"\ncontract cat = occurrence 30M xs retention\ncontract q = share 5% on net of cat\n'
FILES = {
    "common.helios": "let retention = 10M\n",
    "t/cat.helios": CAT + "contract fixed = aggregate 1M xs 90M\n",
    "t/stop.helios": "contract stop = aggregate 9M xs 80M\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def git(*arguments):
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"
    subprocess.run(["git", *author, *arguments], check=True, capture_output=True)


def commit(files):
    write(files)
    git("init", "-b", "main")
    git("add", "-A")
    git("commit", "-m", "Wording")


def between(old, new, status):
    write({f"{side}/{name}": text for side, files in (("old", old), ("new", new)) for name, text in files.items()})
    return call_json("diff", "old", "new", status=status)


def statuses(report):
    return {
        each["new"] or each["old"]: (each["status"], {x["name"]: x["status"] for x in each["contracts"]})
        for each in report["files"]
    }


def test_files_and_contracts_are_added_removed_renamed_and_changed():
    old = {"a": "contract x = risk 1M contract y = risk 2M contract z = risk 3M", "b": "contract gone = share 1%"}
    new = {"a": "contract x = risk 1000k contract y = risk 4M contract w = risk 3M", "c": "contract fresh = risk 9M"}
    old |= {"d": "contract m = risk 5M", "e": "contract n = risk 6M", "f": "share 2%", "g": "share 3%"}
    new |= {"moved/h": "contract m = risk 5M", "i": "contract n = risk 7M", "f": "share  2%", "g": "share 3%"}
    report = between(*({f"{name}.helios": text for name, text in side.items()} for side in (old, new)), status=1)
    assert statuses(report) == {
        "a.helios": ("changed", {"x": "same", "y": "changed", "w": "renamed"}),
        "b.helios": ("removed", {"gone": "removed"}),
        "c.helios": ("added", {"fresh": "added"}),
        "f.helios": ("same", {"ceded": "same"}),
        "i.helios": ("changed", {"n": "changed"}),
        "moved/h.helios": ("renamed", {"m": "same"}),
    }
    assert report["untouched"] == 1
    text = call("diff", "old", "new", status=1).stdout
    assert "i.helios (was e.helios): changed\n  changed: n\n" in text
    assert "rises from 6M to 7M" in text


def test_moving_a_figure_into_an_included_file_changes_nothing():
    new = {"a.helios": 'include "terms.helios" risk limit', "terms.helios": "let limit = 1M"}
    assert between({"a.helios": "risk 1M"}, new, status=0)["verdict"] == "same"


def test_an_excluded_fragment_counts_at_the_contracts_that_it_moves():
    report = between(FILES, FILES | {"common.helios": "let retention = 11M", "helios.toml": 'exclude = ["c*"]'}, 1)
    assert statuses(report) == {"t/cat.helios": ("changed", {"cat": "changed", "q": "changed", "fixed": "same"})}
    assert report["notes"] == ["helios.toml is added"]


def test_different_outranks_cannot_tell_and_an_error_outranks_both():
    old, new = {"a.helios": "risk 4M xs 1M"}, {"a.helios": "risk 4M xs 1M where loss > 1M"}
    assert between(old, new, status=3)["verdict"] == "unknown"
    assert between({"b.helios": "share 1%"}, {"b.helios": "share 2%"}, status=1)["verdict"] == "different"
    report = between({}, {"c.helios": "share"}, status=2)
    assert [each["status"] for each in report["files"]] == ["unknown", "changed", "trouble"]


def test_weakened_checks_are_noted():
    checks = 'example "One" losses 4M expect a = 1M\nrequire a.max_occurrence_recovery <= most\n'
    old = {"a.helios": f"let most = 1M contract a = risk 1M\n{checks}", "house.helios": "require *.placed = 100%"}
    new = {"a.helios": "let most = 1M # allow: unused-name\ncontract a = risk 1M\n", "house.helios": ""}
    assert [(x["what"], x["text"]) for file in between(old, new, status=0)["files"] for x in file["checks"]] == [
        ("removed example", "One"),
        ("removed or changed require", "require a.max_occurrence_recovery <= most"),
        ("new waiver", "unused-name on most"),
        ("removed or changed require", "require *.placed = 100%"),
    ]


def test_users_text_stays_text_in_markdown():
    marked = "`` ``` <img src=x> [a](b) **c** | @team"
    old = f'contract _a_ = risk 1M where peril = "{marked}" example "{marked}" losses 0 (peril = x) expect _a_ = 0'
    name = "`<b>[a](b)\n# x.helios"
    between({name: old}, {name: "contract _a_ = risk 1M", "bad.helios": f"share {marked}"}, status=2)
    tokens = MarkdownIt().parse(call("diff", "old", "new", "--format", "markdown", status=2).stdout)
    inline = [child for token in tokens for child in token.children or ()]
    assert {each.type for each in inline} == {"text", "code_inline"}
    assert {marked, "_a_"} <= {each.content for each in inline if each.type == "code_inline"}
    assert not set("<[*|@`") & set("".join(each.content for each in inline if each.type == "text"))
    assert [token.type for token in tokens if token.type in ("fence", "html_block")] == ["fence", "fence"]


def test_two_files_have_markdown_too():
    write({"a.helios": "risk 1M", "b.helios": "risk 2M"})
    text = call("diff", "a.helios", "b.helios", "--format", "markdown", "--scenario", "5M", status=1).stdout
    assert "### `b.helios`: changed" in text
    assert "1,000,000" in text


def test_includes_are_read_at_the_revision(monkeypatch):
    commit(FILES)
    assert call("diff", "--base", "main").stdout == "same (3 files untouched)\n"
    write({"common.helios": "let retention = 11M\n"})
    monkeypatch.chdir("t")
    report = call_json("diff", "--base", "main", ".", status=1)
    assert statuses(report) == {"cat.helios": ("changed", {"cat": "changed", "q": "changed", "fixed": "same"})}
    assert {"contract": None, "text": "`retention` rises from 10M to 11M"} in report["files"][0]["comparison"][
        "changes"
    ]
    call("diff", "--base", "main", "stop.helios")


def test_the_working_tree_has_new_files_and_not_deleted_or_ignored_ones():
    commit(FILES | {".gitignore": "build\n", "gone/é x.helios": "contract g = share 1%"})
    Path("gone/é x.helios").unlink()
    Path("gone").rmdir()
    write({"t/new.helios": "contract n = risk 1M", "build/copy.helios": "share 9%"})
    write({"t/stop.helios": FILES["t/stop.helios"].replace("\n", "\r\n")})
    removed = {"gone/é x.helios": ("removed", {"g": "removed"})}
    added = {"t/new.helios": ("added", {"n": "added"})}
    assert statuses(call_json("diff", "--base", "HEAD", ".", status=1)) == removed | added
    assert statuses(call_json("diff", "--base", "HEAD", "gone", status=1)) == removed


def test_a_link_is_followed_as_the_revision_has_it():
    write({"2026/terms.helios": "let limit = 1M", "2027/terms.helios": "let limit = 2M"})
    os.symlink("2026", "current")
    commit({"a.helios": 'include "current/terms.helios" risk limit'})
    call("diff", "--base", "main")
    os.remove("current")
    os.symlink("2027", "current")
    assert "rises from 1M to 2M" in call("diff", "--base", "main", status=1).stdout


@pytest.mark.parametrize("revision", ["--output=made", "-h", "--all", "", "nowhere", "main..main", "^main", "main:t"])
def test_what_is_no_revision_is_refused(revision):
    commit(FILES)
    assert "has no revision" in call("diff", f"--base={revision}", status=2).stderr
    assert sorted(os.listdir()) == [".git", "common.helios", "t"]


def test_wrong_calls_are_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))
    assert "needs a path in a git repository" in call("diff", "--base", "main", status=2).stderr
    commit(FILES)
    assert "typo has no .helios file" in call("diff", "--base", "main", "typo", status=2).stderr
    assert "outside the repository" in call("diff", "--base", "main", "t", "..", status=2).stderr
    assert "between two files" in call("diff", "t", "t", "--scenario", "1M", status=2).stderr
    assert "two files or two folders" in call("diff", "t", status=2).stderr


def documented(word):
    """The block of docs/team.md that has this word."""
    page = (ROOT / "docs" / "team.md").read_text("utf-8")
    return next(text for _, language, _, text in BLOCK.findall(page) if language == "yaml" and word in text)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("PRE_COMMIT_HOME", str(tmp_path / ".cache"))


def test_the_workflow_posts_a_summary_and_fails_only_on_trouble(installed, monkeypatch):
    [step] = re.findall(r"run: (helios diff .*)", documented("GITHUB_STEP_SUMMARY"))
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", ".summary")
    commit({"treaties/a.helios": "risk 1M"})
    for text, status, words in [("risk 2M", 0, "rises from 1M to 2M"), ("risk", 1, "in the new version")]:
        commit({"treaties/a.helios": text})
        assert subprocess.run(["bash", "-e", "-c", step]).returncode == status
        assert words in Path(".summary").read_text("utf-8")


def test_the_pre_commit_example_works_as_it_is_written(installed):
    commit({".pre-commit-config.yaml": documented("repos:"), "a.helios": "risk  1M", "b.helios": "risk 1M xs 5\n"})
    done = subprocess.run([sys.executable, "-m", "pre_commit", "run", "--all-files"], capture_output=True, text=True)
    assert (done.returncode, "warning[lost-suffix]" in done.stdout) == (1, True), done.stdout + done.stderr
    assert Path("a.helios").read_text("utf-8") == "risk 1M\n"


def test_the_published_hooks_work_from_a_repository(installed, tmp_path, monkeypatch):
    for folder in ("helios", "treaties"):
        (tmp_path / folder).mkdir()
    monkeypatch.chdir(tmp_path / "helios")
    commit({".pre-commit-hooks.yaml": (ROOT / ".pre-commit-hooks.yaml").read_text("utf-8")})
    revision = subprocess.check_output(["git", "rev-parse", "HEAD"], text=True).strip()
    monkeypatch.chdir(tmp_path / "treaties")
    # Installing Helios afresh takes a minute and a network, so the hooks use the one on the path.
    hooks = [{"id": each, "language": "system"} for each in ("helios-check", "helios-fmt")]
    config = json.dumps({"repos": [{"repo": str(tmp_path / "helios"), "rev": revision, "hooks": hooks}]})
    commit({".pre-commit-config.yaml": config, "a.helios": "risk  1M", "b.helios": "risk 1M xs 5\n"})
    done = subprocess.run([sys.executable, "-m", "pre_commit", "run", "--all-files"], capture_output=True, text=True)
    assert (done.returncode, done.stdout.count("Failed")) == (1, 2), done.stdout + done.stderr
    assert "Checked 2 files: 1 warning" in done.stdout
    assert Path("a.helios").read_text("utf-8") == "risk 1M\n"


def test_house_rules_outside_the_folder_are_noted(tmp_path, monkeypatch):
    from helios_dsl.cli.diff_sides import against_revision

    monkeypatch.chdir(tmp_path)
    (tmp_path / "t").mkdir()
    (tmp_path / "t/a.helios").write_text("share 10%\n")
    (tmp_path / "helios.toml").write_text('rules = "house.helios"\n')
    (tmp_path / "house.helios").write_text("currency USD\n")
    for command in ("init -q", "add .", "-c user.name=a -c user.email=a@example.com commit -qm first"):
        subprocess.run(["git", *command.split()], check=True)
    assert against_revision("HEAD", ["t"]).notes == ()
    (tmp_path / "house.helios").write_text("currency EUR\n")
    assert against_revision("HEAD", ["t"]).notes == ("house.helios is changed",)
