"""Oasis's own validation suites, and the example of the OED specification."""

from collections import Counter
from fractions import Fraction

import pytest
from click.testing import CliRunner

from helios_dsl.analysis.checking import check_compilation
from helios_dsl.cli import helios
from helios_dsl.cli.oed import export_command, import_command
from helios_dsl.diagnostics import Source
from helios_dsl.oed import import_oed
from helios_dsl.syntax.formatter import format_source

SUITES = [("reinsurance1", 290, "1156380036.38"), ("reinsurance2", 1149, "740939725.72")]


def location(row):
    return row["PortNumber"], row["AccNumber"], row["LocNumber"]


def assert_matches_oasis(rows, nets, summary, count):
    found = Counter()
    for row, net in zip(rows, nets, strict=True):
        found[location(row)] += float(net)
    assert len(found) == len(summary) == count
    for row in summary:
        assert abs(found[location(row)] - float(row["loss_ri"])) <= 2e-6 * float(row["loss_il"]), location(row)


@pytest.mark.parametrize(("suite", "count", "ceded"), SUITES)
def test_every_location_is_as_oasis_has_it_before_and_after_export(shared, desk, suite, count, ceded):
    folder = shared / "losses" / "oed" / suite
    text, _ = import_oed(str(folder / "ri_info.csv"), str(folder / "ri_scope.csv"))
    assert format_source(Source(suite, text)) == text
    assert not [each for each in check_compilation(desk.compiled(text)) if each.severity == "error"]
    subject = desk.table(folder / "subject.csv")
    nets = desk.net_by_row(text, subject)
    assert_matches_oasis(subject, nets, desk.table(folder / "loc_summary.csv"), count)
    assert round(sum(Fraction(row["Loss"]) for row in subject) - sum(nets), 2) == Fraction(ceded)
    assert desk.net_by_row(desk.round_trip(text), subject) == nets


@pytest.mark.parametrize(("suite", "count"), [each[:2] for each in SUITES])
def test_a_run_by_row_is_as_oasis_has_it(shared, desk, suite, count):
    folder = shared / "losses" / "oed" / suite
    contract, out = str(desk.folder / "suite.helios"), str(desk.folder / "rows.csv")
    for arguments in (
        ["import", "oed", str(folder / "ri_info.csv"), str(folder / "ri_scope.csv"), "--out", contract],
        ["run", contract, "--losses", str(folder / "subject.csv"), "--per", "row", "--out", out],
    ):
        assert CliRunner().invoke(helios, arguments).exit_code == 0
    rows = desk.table(out)
    assert_matches_oasis(rows, [row["net"] for row in rows], desk.table(folder / "loc_summary.csv"), count)


def test_the_specifications_example_drops_nothing_silently(shared, desk):
    folder = shared / "losses" / "oed" / "spec_example"
    files = [str(folder / f"property_reins_{name}.csv") for name in ("info", "scope")]
    result = CliRunner().invoke(import_command, ["oed", *files])
    assert result.exit_code == 0
    carried = {"ReinsNumber", "ReinsName", "ReinsLayerNumber", "ReinsPeril", "CededPercent", "PlacedPercent"}
    carried |= {"RiskLimit", "RiskAttachment", "OccLimit", "OccAttachment", "RiskLevel"}
    carried |= {"ReinsCurrency", "InuringPriority", "ReinsType", "ReinsPremium"}
    for field in desk.table(files[0])[0].keys() - carried:
        assert field in result.stderr
        assert field in result.stdout
    treaty = desk.compiled(result.stdout).treaty
    assert (treaty.currency, treaty.contracts["ss_1"].title, treaty.contracts["ss_1"].premium) == ("GBP", "ABCQS", 6)
    place = {"PortNumber": 1, "AccNumber": "A11111"}
    losses = [{"Loss": 100, **place, "LocNumber": number, "peril": "WTC"} for number in (1, 2, 3)]
    assert desk.net_by_row(result.stdout, [*losses, losses[0] | {"peril": "QEQ"}]) == [90, 80, 100, 100]


def test_the_commands_write_where_they_are_told(desk):
    runner, out = CliRunner(), desk.folder / "back.helios"
    assert runner.invoke(export_command, ["oed", "-e", "occurrence 30 xs 10", str(desk.folder)]).exit_code == 0
    result = runner.invoke(import_command, ["oed", *desk.pair, "--out", str(out)])
    assert (result.exit_code, result.stdout) == (0, "")
    assert desk.paid(out.read_text(), [25]) == 15
    assert runner.invoke(import_command, ["oed", *desk.pair, "--out", desk.pair[0]]).exit_code == 2
    assert runner.invoke(export_command, ["oed", str(out)]).exit_code == 2
    assert runner.invoke(export_command, ["oed", str(out), str(desk.folder), "--rename", "line"]).exit_code == 2
