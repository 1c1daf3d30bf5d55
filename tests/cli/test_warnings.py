"""The warnings of a run, and `--strict`."""

from pathlib import Path

import pytest

import helios_dsl as helios
from tests.command import call

REQUIRED = "let limit = 20\ncontract cat = aggregate limit xs 10\nrequire cat.max_recovery <= 25\n"
LOSSES = "--losses", "t.csv"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{2000 + n % 4},{n * n + 3},hail\n" for n in range(1, 13))
    Path("t.csv").write_text(f"year,loss,peril\n{rows}")
    Path("doubtful.csv").write_text(f"year,Loss (USD 000),peril\n{rows}")
    Path("c.helios").write_text(REQUIRED)


def codes(text, table):
    Path("u.csv").write_text(table.replace("|", "\n") + "\n")
    return [each.code for each in helios.compile(text).run(helios.read_losses("u.csv")).diagnostics]


@pytest.mark.parametrize(
    "command",
    [
        "run c.helios --return-periods 2 --levels 0.5 --losses",
        "explain c.helios --trial 2001 --losses",
        "diff c.helios c.helios --losses",
        "sweep c.helios --vary limit=10,20 --return-periods 2 --levels 0.5 --losses",
        "optimise c.helios --vary limit=10,20 --minimise tvar(50%) --price expected(loading=20%) --losses",
        "fit",
    ],
)
def test_a_warning_fails_a_strict_command(command):
    call(*command.split(), "doubtful.csv")
    failed = call(*command.split(), "doubtful.csv", "--strict", status=1)
    assert failed.stdout
    assert "--strict" in failed.stderr


def test_a_note_does_not():
    assert "note: " in call("run", "c.helios", *LOSSES, "--return-periods", "2", "--levels", "0.5", "--strict").stderr


@pytest.mark.parametrize("command", [("run", *LOSSES), ("explain",), ("explain", *LOSSES, "--trial", "2001")])
def test_a_set_value_that_breaks_a_require_is_reported(command):
    assert "is 30, but should be at most 25" in call(*command, "c.helios", "--set", "limit=30").stderr
    assert "require" not in call(*command, "c.helios", "--set", "limit=25").stderr


@pytest.mark.parametrize(
    ("during", "table", "warns"),
    [
        ("2025-07-01 to 2025-12-31", "date,loss|2024-08-01,1|2025-08-01,1", True),
        ("2024-01-01 to 2025-12-31", "date,loss|2022-02-01,1|2025-08-01,1", True),
        ("2025-07-01 to 2025-12-31", "trial,date,loss|1,2025-02-01,1|2,2025-08-01,1|3,2026-03-01,1", False),
        ("Jul 1 to Dec 31", "date,loss|2024-08-01,1|2025-08-01,1", False),
    ],
)
def test_full_dates_that_empty_other_years(during, table, warns):
    assert ("other-years" in codes(f"share 10% during {during}", table)) == warns


@pytest.mark.parametrize(("last", "day", "warns"), [(28, 29, True), (29, 29, False), (28, 28, False)])
def test_a_season_that_leaves_out_a_leap_day(last, day, warns):
    assert ("leap-day" in codes(f"share 10% during Dec 1 to Feb {last}", f"date,loss|2024-02-{day},1")) == warns


def test_every_column_that_a_contract_lacks_is_named():
    with pytest.raises(helios.HeliosError) as caught:
        codes("aggregate 5 xs 1 per member where state = FL during Jun 1 to Nov 30", "trial,loss|1,5")
    assert len(caught.value.diagnostics) == 3
    assert all(word in str(caught.value) for word in ("`member`", "`state`", "no date"))


def test_python_hears_what_the_command_says():
    losses = helios.read_losses("t.csv")
    program = helios.compile("let limit = 30M\noccurrence limit xs 10")
    for result in (program.run(losses), *program.sweep(losses, limit=[40e6])):
        assert "lost-suffix" in [each.code for each in result.diagnostics]
    broken = helios.compile(REQUIRED).bind(limit=30).run(losses)
    assert [each.severity for each in broken.diagnostics if each.code == "requirement-failed"] == ["warning"]


def test_users_get_notes_as_plain_strings():
    result = helios.compile("share 10%").run(helios.read_losses("doubtful.csv"))
    assert any(each.startswith("warning: ") for each in result.notes)
    assert {type(each) for each in [*result.notes, *result.to_dict()["notes"]]} == {str}
