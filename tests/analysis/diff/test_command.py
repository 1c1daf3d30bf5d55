import json
import math

import pytest
from click.testing import CliRunner

from helios_dsl.analysis.diff import comparison
from helios_dsl.cli import helios
from tests.analysis.diff.support import compared

OLD = "aggregate 100M xs 200M on occurrence 50M xs 10M"
NEW = "aggregate 100M xs 201M on occurrence 50M xs 10M"


def call(*arguments):
    return CliRunner().invoke(helios, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def diff(tmp_path):
    def run(old, new, *arguments):
        (tmp_path / "old.helios").write_text(old, "utf-8")
        (tmp_path / "new.helios").write_text(new, "utf-8")
        return call("diff", tmp_path / "old.helios", tmp_path / "new.helios", *arguments)

    return run


def test_the_exit_status_is_the_verdict(diff, tmp_path, monkeypatch):
    monkeypatch.setattr(comparison, "_SEARCH_STEPS", 20_000)
    assert diff(OLD, f"# renewed\n{OLD}").exit_code == 0
    assert diff(OLD, NEW).exit_code == 1
    assert diff(OLD, "occurrence 1,5m").exit_code == 2
    assert call("diff", tmp_path / "old.helios", tmp_path / "none.helios").exit_code == 2
    assert diff(OLD, NEW, "--losses", tmp_path / "none.csv").exit_code == 2
    assert diff(OLD, NEW, "--trials", "5").exit_code == 2
    unknown = diff("largest occurrence on occurrence 5M", "occurrence 5M on largest occurrence")
    assert unknown.exit_code == 3
    assert unknown.stdout.startswith("cannot tell")
    assert unknown.stdout.endswith("Not proved the same: ceded.\n")


def test_the_text_gives_the_change_the_year_and_both_amounts(diff):
    assert diff(OLD, NEW).stdout == (
        "different\n"
        "  ceded: the attachment of the aggregate layer rises from 200M to 201M\n\n"
        "On this year of 5 losses:\n"
        "  60M, 60M, 60M, 60M, 60M\n\n"
        "         old  new\n"
        "  ceded  50M  49M\n"
    )


def test_the_witness_can_be_pasted_into_a_scenario_and_an_example(diff, tmp_path):
    cover = (
        "contract a = surplus 4 lines of {} by si where \"line of business\" = 'fire & theft' during Jun 1 to Nov 30"
    )
    witness = json.loads(diff(cover.format("1M"), cover.format("2M"), "--format", "json").stdout)["witness"]
    for side in ("old", "new"):
        file, paid = tmp_path / f"{side}.helios", witness["amounts"]["a"][side]
        run = call("run", file, "--scenario", witness["scenario"], "--format", "json")
        assert json.loads(run.stdout)["results"]["a"]["mean"] == pytest.approx(paid)
        file.write_text(f'{file.read_text()}\nexample "w" losses {witness["scenario"]} expect a = {paid}')
        assert call("check", file).exit_code == 0


@pytest.mark.parametrize(
    ("old", "new", "changes"),
    [
        ("risk 4M xs 1M", "risk xs 1M", ["the limit of the risk layer rises from 4M to unlimited"]),
        ("risk 4M", "risk 4M with aad 1M placed 50%", ["`aad 1M` is added", "`placed 50%` is added"]),
        ("risk 4M where a = x", "risk 4M", ["`where a = x` is removed"]),
        ("risk 4M", "occurrence 4M", ["`risk 4M` becomes `occurrence 4M`"]),
        (
            "share 50% on risk 4M",
            "risk 4M on share 50%",
            ["`risk 4M` comes at another place in the order of the terms"],
        ),
        (
            "let r = 1M risk 4M xs (2 * r)",
            "let r = 2M risk 4M xs (2 * r)",
            ["`r` rises from 1M to 2M", "the attachment of the risk layer rises from 2M to 4M"],
        ),
        (
            "cover x = subject where s = FL contract a = risk 4M on x",
            "cover y = subject where s = GA contract a = risk 4M on y",
            ["`where s = FL` becomes `where s = GA`"],
        ),
        (
            "contract q = share 20% contract c = risk 4M on net of q",
            "contract q = share 25% contract c = risk 4M on net of q",
            ["the share rises from 20% to 25%", "its own terms stand, but it follows `q`"],
        ),
    ],
)
def test_the_changed_terms_in_plain_words(old, new, changes):
    assert [change.text for change in compared(old, new).changes] == changes


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("contract a = risk 4M", "contract b = risk 4M", "`a` is now called `b`"),
        ("occurrence 4M with aal 8M", "aggregate 8M on occurrence 4M", "by trial where it paid by occurrence"),
        (
            "risk 4M premium 3M minimum premium 2M",
            "risk 4M premium 3M minimum premium 2.5M",
            "has `premium 3M minimum premium 2.5M` where it had `premium 3M minimum premium 2M`",
        ),
        ("risk 4M premium 3M", "risk 4M premium 3M minimum premium 1M", "where it had no minimum"),
        ("let r = 1M risk 4M", "let r = 2M risk 4M", "`r` rises from 1M to 2M; that matters to any file that includes"),
        ("let r = 1M risk 4M", "let r = 2M risk 5M", "`r` rises from 1M to 2M"),
        ("cover c = risk 1M contract a = risk 4M", "cover c = risk 2M contract a = risk 4M", "`cover c` is not proved"),
        ("exchange rate EUR = 2 USD risk 4M", "exchange rate EUR = 3 USD risk 4M", "the rate for EUR changes"),
        ("risk 4M", "risk $4M", "only the new file states a currency"),
        ("risk 4M", "risk 4M where a = x or a != x", "only the new file needs losses with the column `a`"),
        (
            "contract a = occurrence 1M contract b = occurrence 2M xs 1M",
            "contract a = occurrence 2M contract b = occurrence 1M xs 2M",
            "`ceded`, the total, is the same on all losses",
        ),
    ],
)
def test_notes_say_what_the_verdict_leaves_out(diff, old, new, note):
    assert note in diff(old, new).stderr


def test_the_price_of_a_change_on_a_table(diff, tmp_path):
    (tmp_path / "losses.csv").write_text("trial,loss\n1,15\n1,40\n2,11\n")
    old, new = "contract a = occurrence 20 xs 10 premium 5", "contract b = occurrence 20 xs 12 premium 4"
    result = diff(old, new, "--losses", tmp_path / "losses.csv", "--trials", "2", "--format", "json")
    amounts = json.loads(result.stdout)["price"]["amounts"]
    assert result.exit_code == 1
    # The trials pay 25 and 1, and then 23 and 0.
    errors = {"standard_error": 0.5, "old_standard_error": 12, "new_standard_error": 11.5}
    assert amounts["b"] == pytest.approx({"old": 13, "new": 11.5, "change": -1.5, **errors})
    assert (amounts["b.premium"]["change"], amounts["b.net_cost"]["change"], amounts["net"]["change"]) == (-1, 0.5, 1.5)
    assert " -1.5 " in diff(old, new, "--losses", tmp_path / "losses.csv", "--trials", "2").stdout


@pytest.mark.parametrize(("method", "tolerance"), [("auto", 1e-4), ("simulate", 0.03)])
def test_the_price_of_a_change_on_the_new_files_model(diff, method, tolerance):
    text = "model m = poisson({}) of exponential(mean = 10)\noccurrence xs {}"
    result = diff(text.format(9, 10), text.format(2, 20), "--model", "m", "--method", method, "--format", "json")
    change = json.loads(result.stdout)["price"]["amounts"]["ceded"]["change"]
    assert change == pytest.approx(2 * 10 * (math.exp(-2) - math.exp(-1)), rel=tolerance)


def test_no_losses_are_common_to_two_currencies(diff):
    result = diff("risk $4M", "risk €4M", "--scenario", "5M")
    assert result.exit_code == 2
    assert "two-currencies" in result.stderr
