from pathlib import Path

import pytest
from hypothesis import given, settings

import helios_dsl as helios
from helios_dsl.analysis.checking import check_compilation, lints
from helios_dsl.analysis.lints import LINTS
from helios_dsl.clauses import compile_source
from helios_dsl.diagnostics import Source
from helios_dsl.files import read_source
from helios_dsl.syntax.formatter import format_source
from tests.analysis.helpers import codes, compiled, findings
from tests.strategies import contract_files


def named(text):
    """`x | y` as contracts a and b. What follows `;` is left as it is."""
    covers, _, rest = text.partition(";")
    lines = [f"contract {name} = {cover.strip()}" for name, cover in zip("abcde", covers.split("|"), strict=False)]
    return "\n".join([*lines, rest])


YEAR, SUMMER = "; period 2026-01-01 to 2026-12-31", "; period 2026-06-01 to 2026-08-31"


def tower(*words, basis="occurrence"):
    """Layers of 10M xs 10M, 20M xs 20M and so on, each with its own further words."""
    return " | ".join(f"{basis} {10 << place}M xs {10 << place}M{own}" for place, own in enumerate(words))


CORRECT = [
    "occurrence 10 xs 10 premium 2",
    "occurrence 1000 xs 0.5",
    "occurrence 1M xs 25k",
    "occurrence 100M xs 250k",
    "occurrence 10M xs 0",
    "risk 1M xs 5,000",
    "risk 100k xs 500",
    "risk 50k xs 250",
    "risk 60M on share 33% | risk 60M on share 33%",
    "aggregate 20M on occurrence 10M xs 10M | occurrence 10M xs 10M with aad 20M",
    "aggregate 10M on share 50% on occurrence 10M xs 10M | occurrence 10M xs 10M with aad 20M",
    "occurrence 10M xs 10M premium 5M loss ratio cap 400% | occurrence 10M xs 10M with aad 20M",
    "occurrence 10M xs 10M with 1 free reinstatement | from occurrence 3 on occurrence 10M xs 10M",
    "aggregate 10M on from occurrence 2 on occurrence 10M xs 10M | from occurrence 3 on occurrence 10M xs 10M",
    "share 20% premium 200000 | occurrence 900 xs 100 on net of a premium 50",
    "surplus 4 lines of 1M by tiv placed 50% | surplus 4 lines of 1M by tiv placed 50%",
    "surplus 4 lines of 1M by tiv | surplus 4 lines of 1M by tiv on net of a",
    "share 50% with aal 7.5M premium 10M commission 20% loss corridor 70% to 80%",
    "risk 3M xs 2M with occurrence limit 6M and 1 free reinstatement",
    "franchise 30bn pays 5M on event column industry premium 1M",
    "occurrence 10M xs 5M with 2 free reinstatements where floors > 5",
    "occurrence (2 * line) xs line; let line = 5M",
    "aggregate 5M xs (members * 450); let members = 9000",
    "franchise 120 pays 10M on event column wind_speed",
    "scale 20_000_000% on occurrence 50 xs 100 on event column wind_speed premium 1M",
    "surplus 4 lines of 1M by sum_insured | surplus 2 lines of 5M by sum_insured",
    "occurrence 10M xs 10M | occurrence 30M xs 20M | occurrence xs 50M",
    "occurrence 30M xs 20M | occurrence 10M xs 10M",
    "occurrence 10M xs 10M with at least 2 risks | occurrence 30M xs 20M with at least 3 risks",
    "share 50% | occurrence 30M xs 10M with at least 2 risks on net of a",
    "occurrence 10M xs 10M | occurrence 10M xs 20M on (subject + column alae) | occurrence 30M xs 30M",
    "occurrence 10M xs 10M | occurrence 10M xs 20M on event column i | occurrence 30M xs 30M",
    "occurrence 10M xs 10M where p in (x, y) | occurrence 5M xs 20M where p = x | occurrence 30M xs 25M where p = x",
    "occurrence 10M xs 10M where state = FL | occurrence 30M xs 25M where peril = wind",
    "franchise 150000 pays 10 on event column industry",
    "franchise 20bn pays 10M on event column industry | franchise 7 pays 5M on event column magnitude",
    "risk 100k xs 500 premium 250",
    "risk 50k xs 250k premium 400",
    "risk 5000 xs 1000 with aal 10M premium 5M",
    "occurrence 10M xs 10M where peril = wind | occurrence 10M xs 10M where peril = quake",
    "occurrence 10M xs 10M where peril = wind | occurrence 10M xs 10M where peril != Wind",
    "occurrence 10M xs 10M where peril = wind | occurrence 10M xs 50M where peril = quake",
    "occurrence 10M xs 10M | occurrence 10M xs 50M where peril = quake",
    "risk 1M xs 1M where size < 5 | risk 1M xs 1M where size >= 5",
    "occurrence 10M xs 10M during Jun 1 to Nov 30 | occurrence 10M xs 10M during Dec 1 to May 31",
    "occurrence 10 xs 10 during 2026-01-01 to 2026-12-31 | occurrence 10 xs 10 during 2027-01-01 to 2027-12-31",
    "occurrence 10M xs 10M placed 60% | occurrence 10M xs 10M placed 40%",
    "occurrence 5M part of 20M xs 10M | occurrence 15M part of 20M xs 10M",
    "share 50% on occurrence 20M xs 10M | occurrence 10M xs 10M placed 50% | occurrence 10M xs 20M placed 50%",
    "occurrence 10M xs 10M | occurrence 20M xs 10M; programme x = a programme y = b",
    "share 60% | share 60%; programme x = a programme y = b",
    "occurrence 10M xs 10M | occurrence 10M xs 10M on net of a",
    "occurrence 10M xs 10M | occurrence 5M xs 10M on net of a | occurrence 30M xs 25M",
    "occurrence 10M xs 10M with 1 free reinstatement | occurrence 10M xs 10M with aad 20M",
    "occurrence 10M xs 10M with no reinstatements | from occurrence 2 on occurrence 10M xs 10M",
    "first occurrence on occurrence 10M xs 10M | from occurrence 2 on occurrence 10M xs 10M",
    "occurrence 10M xs 10M with no reinstatements | aggregate 20M xs 10M on occurrence 10M xs 10M",
    "aggregate 20M on (occurrence 20M xs 100M + occurrence 10M xs 10M)",
    "occurrence 90M xs 10M | aggregate 20M on (occurrence 20M xs 100M + occurrence 5M xs 5M with aad 5M)",
    "aggregate 20M xs 10M on occurrence 4M xs 1M | occurrence 40M xs 10M",
    "share 30% | occurrence 10M xs 10M on net of a | occurrence xs 20M on net of a",
    "share 20% | occurrence 30M xs 10M",
    "share 60% | share 40%",
    "share 60% | share 90% on net of a",
    "share 60% where line = x | share 70% where line = y",
    "share column fac | share 50%",
    "risk 4M xs 1M | occurrence 20M xs 5M on net of a | aggregate xs 30M on net of a, b",
    "occurrence xs 1M | franchise 20bn pays 10M on event column industry",
    "occurrence xs 1M on (subject + column alae)",
    "occurrence 30M xs 10M with 1 free reinstatement and aal 60M",
    "occurrence 30M xs 10M with unlimited free reinstatements and aal 100M",
    "aggregate 60M on occurrence 30M xs 10M with 1 free reinstatement",
    "risk 1M xs 500k premium 3M",
    "occurrence 1M xs 1M with unlimited free reinstatements premium 3M",
    "occurrence 10M xs 1M premium 100% rol",
    # Working layers with no annual cap.
    "occurrence 1M xs 1M premium 145% rol",
    "occurrence 1M xs 1M premium 3M",
    "risk 1M xs 1M with aal 10M premium 120% rol",
    # A year that uses all 60M costs 12M, and 15M more for the reinstatements.
    "occurrence 10M xs 5M with 5 reinstatements at 25% premium 120% rol",
    # Amounts that are far apart, and rightly so.
    "occurrence 100M xs 40M premium 8.4M minimum premium 12M",
    "occurrence 100M xs 40M premium 8% rol minimum and deposit premium 6.4M placed 10%",
    "occurrence 1% part of 100M xs 40M premium 8M for 100% minimum premium 70k for the part",
    "occurrence 10M xs 20bn on event column industry premium 1M",
    "occurrence 999bn xs 1M",
    "occurrence 10k premium 5M",
    # Towers whose ends differ as they often do.
    tower("", "", " where peril = quake"),
    tower(" where peril = wind", "", ""),
    tower("", " with aal 40M", " with aal 80M"),
    tower(" with aal 20M", " with unlimited free reinstatements", " with aal 80M"),
    tower(" with 2 free reinstatements", " with 1 free reinstatement", " with 1 free reinstatement"),
    tower(*(f"{per} placed 30%" for per in (" per member", " per member", "")), basis="aggregate"),
    tower(" premium 30% rol", " premium 10% rol", ""),
    tower(" premium 30% rol", " premium 2% rol", " premium 2% rol"),
    tower(" with aad 30M premium 5% rol", " premium 10% rol", " premium 2% rol"),
    tower(" where peril in (wind, hail)", " where peril = hail or peril = wind", " where peril in (hail, wind)"),
    tower(*[" where peril = wind"] * 3) + " | " + tower(*[" where peril = quake"] * 3),
    "share 50% premium 100 commission sliding 25% at 65% to 35% at 55%",
    "share 50% during 2026-03-01 to 2026-12-31" + YEAR,
    "share 50% during Aug 1 to Nov 30" + SUMMER,
    "occurrence 10M xs 10M placed 0%",
    "occurrence 30 xs 10 with 1 reinstatement at 100% premium 3 | share 100% on a.reinstatement_premium",
]

SLIPS = {
    "lost-suffix": [
        "occurrence $115M xs $755",
        "occurrence 1M xs 500",
        "occurrence 750 xs 250k",
        "risk 50k xs 25",
        "occurrence 10,000,000 xs 10,000,000 | aggregate xs 60 on net of a",
        "occurrence 2bn xs 1500",
        "occurrence 1200 xs 100M",
        "franchise 20bn pays 10 on event column i",
        "aggregate xs 250k per member premium 310",
        "occurrence 75k xs 50k premium 12",
        "occurrence 10,000,000 xs 5",
        "occurrence 30M xs retention; let retention = 10",
        "occurrence 30M xs (retention + 20); let retention = 10M",
        "occurrence 30M xs 10M premium 4.35",
        "occurrence 30M xs 10M premium 2% of gnpi; let gnpi = 400",
        "occurrence 30M xs 10M with aad 5",
        "share 20% with aal 60 premium 10M",
        "occurrence 5 part of 20M xs 10M",
        "surplus 4 lines of 1 by sum_insured premium 5M",
        "occurrence 30M xs 10M | aggregate xs 60 on net of a",
    ],
    "layer-gap": [
        "occurrence 10M xs 10M | occurrence 30M xs 25M",
        "occurrence 10M xs 10M | occurrence 30M xs 20M | occurrence 50M xs 55M",
        "occurrence 50M xs 55M | occurrence 10M xs 10M | occurrence 30M xs 20M",
        "occurrence 10M xs 10M + occurrence 30M xs 25M",
        "risk 1M xs 1M | risk 2M xs 3M",
        "occurrence 10M xs 10M with at least 2 risks | occurrence 30M xs 25M",
        "occurrence 10M xs 10M with at least 2 risks | occurrence 30M xs 25M with at least 2 risks",
        "occurrence 10M xs 10M where peril in (wind, quake) | occurrence 30M xs 25M where peril = wind",
        "occurrence 10M xs 10M where peril = wind | occurrence 30M xs 25M",
        "occurrence 10M xs 10M | occurrence 5M xs 20M on (subject + column alae) | occurrence 30M xs 30M",
        "occurrence 1M xs 1M where p = x | occurrence 1M xs 2M on column alae where p = y"
        " | occurrence 3M xs 3M where p = x",
        "surplus 4 lines of 1M by tiv | surplus 2 lines of 6M by tiv",
        "aggregate 1M xs 1M | running aggregate 2M xs 3M",
        "occurrence 10M xs 10M with aad 5M placed 90% | aggregate 60M on occurrence 30M xs 25M",
        "occurrence 10 xs 10 where peril in (x, y) | occurrence 30 xs 25 where peril = y or peril = X",
        "share 5% | share 5% | occurrence 10 xs 10 on net of a, b | occurrence 30 xs 25 on net of b, a",
    ],
    "layer-overlap": [
        "occurrence 20M xs 10M | occurrence 30M xs 25M",
        "occurrence 20M xs 10M where peril = wind | occurrence 30M xs 25M where peril = wind",
        "occurrence 20M xs 10M where peril in (wind, hail) | occurrence 30M xs 25M where peril in (hail, flood)",
        "occurrence 20M xs 10M on fl | occurrence 30M xs 25M; cover fl = subject where state = FL",
        "occurrence 10M xs 10M during Jan 1 to Jun 1 | occurrence 10M xs 10M during Jun 1 to Dec 31",
        "occurrence 10M xs 10M placed 60% | occurrence 10M xs 10M placed 50%",
        "occurrence 20M xs 10M placed 50% | occurrence 30M xs 25M placed 50%",
        "occurrence 10M xs 10M with 1 free reinstatement | occurrence 10M xs 10M with aad 10M",
        "occurrence xs 10M | occurrence xs 20M",
        "occurrence 30M xs 10M with at least 2 risks | occurrence 30M xs 10M with at least 2 risks",
        "occurrence 30M xs 10M with at least 2 risks | occurrence 30M xs 25M",
        "risk 60M on share 51% | risk 60M on share 51%",
        "occurrence 20M xs 10M on share 50% | occurrence 30M xs 25M on share 50%",
        "aggregate 30M on occurrence 10M xs 10M | occurrence 10M xs 10M with aad 20M",
        "occurrence 10M xs 10M with 1 free reinstatement | from occurrence 2 on occurrence 10M xs 10M",
        "surplus 4 lines of 1M by tiv | surplus 2 lines of 4M by tiv",
    ],
    "over-ceded": [
        "share 60% | share 50%",
        "share 60% + share 50%",
        "share 60% where line = x | share 50% where line in (x, y)",
        "share 50% | occurrence 30M xs 10M",
        "share 5% | occurrence xs 10M",
        "occurrence 30M xs 10M with at least 2 risks | share 50%",
        "occurrence 10M xs 1M with at least 3 risks | aggregate 100M xs 20M",
        "risk 4M xs 1M | occurrence 10M xs 5M with at least 5 risks",
        "share 50% | surplus 4 lines of 1M by sum_insured",
        "risk 4M xs 1M | occurrence 50M xs 10M",
        "occurrence 10M xs 1M | aggregate 100M xs 20M",
        "share 50% | share 50% on net of a | share 50% on net of b",
        "share 60% | share 50% | share 10%; programme x = a, c programme y = a, b",
        "franchise 5M pays 10M",
    ],
    "never-attaches": [
        "aggregate 10M xs 60M on occurrence 30M xs 10M with 1 free reinstatement",
        "occurrence 10M xs 20M on occurrence 10M xs 10M",
        "risk 1M xs 5M on risk 4M xs 1M with aal 20M",
        "occurrence xs 10M | occurrence 5M xs 10M on net of a",
        "occurrence 10M with aad 30M on first 2 occurrences",
        "franchise 20M on occurrence 10M",
        "risk xs 1M where line = motor | risk 5M xs 2M on net of a where line = motor",
        "share 50% with aal 7M premium 10M loss corridor 70% to 80%",
        "from occurrence 3 on first 2 occurrences",
        "share 100% | occurrence 5M xs 1M on net of a",
        "occurrence 5M xs 1M where peril = wind and peril = quake",
        "share 10% during Jan 1 to Feb 1 during Mar 1 to Apr 1",
    ],
    "idle-cap": [
        "aggregate 100M on occurrence 30M xs 10M with 1 free reinstatement",
        "occurrence 30M xs 10M with occurrence limit 40M",
        "occurrence 10M xs 5M with aal 50M on first 2 occurrences",
        "occurrence 30M xs 10M with aal 20M",
        "risk 4M xs 1M with occurrence limit 3M",
        "risk 3M xs 2M with occurrence limit 20M and 1 free reinstatement",
        "aggregate 10M xs 5M premium 5M loss ratio cap 300%",
    ],
    "aal-mismatch": [
        "occurrence 30M xs 10M with 1 free reinstatement and aal 90M",
        "occurrence 30M xs 10M with 2 free reinstatements and aal 60M",
        "occurrence 30M xs 10M with no reinstatements and aal 60M",
    ],
    "odd-layer": [
        tower(" with 72 hours", " with 27 hours", " with 72 hours"),
        tower("", " on net of a"),
        tower(" where peril = wind", "", " where peril = wind"),
        tower("", " where peril = wind", ""),
        tower(" where peril = wind", " where peril = wind", " where peril = wnid"),
        tower("", " where peril = wind", " where peril = wind"),
        tower(" per site", " per site", "", basis="risk"),
        tower(" per site", "", basis="risk"),
        "risk 1M xs 1M placed 1% | " + tower(*(f"{on} placed 50%" for on in (" on net of a", "", " on net of a"))),
        tower(" with aal 20M", "", " with aal 80M"),
        tower(" with aal 20M", " with aal 40M", ""),
        tower("", " with aal 40M", ""),
        tower(" with 1 free reinstatement", " with 10 free reinstatements", " with 1 free reinstatement"),
        tower(*(f" with 1 reinstatement at {price}% premium 1M" for price in (100, 10, 100))),
        tower(" premium 3M", "", " premium 2M"),
        tower(" premium 30% rol", " premium 1.5% rol", " premium 6% rol"),
        tower(" premium 3% rol", " premium 15% rol"),
    ],
    "out-of-scale": [
        "share 30% premium 10M loss ratio cap 14%",
        "occurrence 100M xs 40M premium 8.4M minimum premium 70M",
        "occurrence 100M xs 40M premium 8% rol deposit premium 700k",
        "occurrence 100M xs 40M premium 8.4k",
        "risk 20M xs 5M premium 9.5bn",
        "occurrence 30k xs 10M",
        "occurrence 40M xs 30k with 1 free reinstatement",
        "occurrence 15M xs 15M with aad 15k",
        "risk 3M xs 2M with occurrence limit 9bn",
        "occurrence 30M xs 10M with aal 10k for (peril = flood)",
        "occurrence 30M xs 10M with 1 reinstatement at 1000% premium 3M",
        "occurrence 30M xs 10M premium 3M brokerage 100%",
        "risk 3M xs 2M swing premium 110% of recovery minimum 2M maximum 9M deposit premium 50M",
    ],
    "missing-premium": ["occurrence 30M xs 10M with reinstatements 1@0%, 1@100%"],
    "high-rate-on-line": [
        "occurrence 10M xs 10M with 1 reinstatement at 100% premium 145% rol",
        "risk 1M xs 1M with no reinstatements premium 120% rol",
        "risk 1M xs 1M with 5 reinstatements at 100% premium 120% rol",
        "franchise 30bn pays 5M on event column industry premium 6M",
        "occurrence 10M xs 10M with no reinstatements premium 12M placed 50%",
        "aggregate 10M xs 20M on occurrence 5M xs 1M premium 11M",
    ],
    "rising-slide": [
        "share 50% premium 100 commission sliding 25% at 55% to 35% at 65%",
        "share 50% premium 100 commission sliding 35% at 55% to 25% at 65% to 27% at 75%",
    ],
    "outside-period": [
        "share 50% during 2025-06-01 to 2025-11-30" + YEAR,
        "share 50% during 2026-06-01 to 2027-01-31" + YEAR,
        "share 50% during Oct 1 to Nov 30" + SUMMER,
        "share 50%" + YEAR + ' example "x" losses 4 (date = 2025-03-01) expect a = 2',
    ],
    "unused-name": ["share 50%; let gnpi = 5M", "share 50%; cover fl = subject where state = FL"],
}


@pytest.mark.parametrize("text", CORRECT)
def test_a_correct_programme_gets_no_warning(text):
    assert findings(named(text)) == ()


@pytest.mark.parametrize(("code", "text"), [(code, text) for code, texts in SLIPS.items() for text in texts])
def test_a_slip_gets_one_warning_which_can_be_waived(code, text):
    (found,) = findings(named(text))
    assert (found.code, found.severity) == (code, "warning")
    assert found.hint
    lines = named(text).split("\n")
    lines[found.line - 1] += f"  # allow: {code}"
    assert findings("\n".join(lines)) == ()


def test_every_lint_is_tested_and_has_a_heading_in_the_docs():
    # These three are tested with their clauses.
    assert SLIPS.keys() | {"basis-as-key", "corridor-share", "short-run-off", "separate-periods"} == LINTS
    page = (Path(__file__).parents[2] / "docs" / "lints.md").read_text("utf-8")
    assert all(f"\n## {code}\n" in page for code in LINTS)
    assert all(f"error={code}" in page for code in LINTS - {"separate-periods"})


def test_an_odd_layer_is_marked_and_told_from_its_neighbours():
    [found] = findings(named(tower(" premium 30% rol", " premium 1.5% rol", " premium 6% rol")))
    assert found.span.text == "occurrence 20M xs 20M"
    assert found.message == "`c` costs 6% on line, more than the 1.5% of `b` below it"
    found = findings(named("share 20% | " + tower(" on net of a", "", " on net of a")))
    [odd] = [each for each in found if each.code == "odd-layer"]
    assert odd.message == "`c` is unlike `b` and `d` in its losses: it is on the gross losses, but `b` is on `net of a`"


def test_the_warnings_give_the_figures():
    assert "from 20M to 25M" in findings(named("occurrence 10M xs 10M | occurrence 30M xs 25M"))[0].message
    assert "from 25M to 30M" in findings(named("occurrence 20M xs 10M | occurrence 30M xs 25M"))[0].message
    assert "50M on one loss of 40M" in findings(named("share 50% | occurrence 30M xs 10M"))[0].message
    warranted = named("share 50% | occurrence 30M xs 10M with at least 2 risks")
    assert "50M on 2 losses of 20M in one occurrence" in findings(warranted)[0].message
    assert "`10M`" in findings("franchise 20bn pays 10 on event column i")[0].hint
    assert "`$755M`" in findings("occurrence $115M xs $755")[0].hint


def test_an_overlap_gives_the_band_on_which_its_percentage_holds():
    (found,) = findings(named("occurrence 1M xs 5M | occurrence 2M xs 5M"))
    assert found.message == "`a` and `b` both pay from 5M to 6M, so 200% of it is ceded"
    first = findings(named("occurrence 250k xs 5M | occurrence 900k xs 5M | occurrence 1M xs 5M"))[0]
    assert first.message == "`b` and `c` both pay from 5M to 5.9M; with 1 other layer, 300% is ceded from 5M to 5.25M"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# allow: lost-suffix\ncontract a =\n    occurrence 115M xs 755", []),
        ("contract a =\n    # allow: lost-suffix, a real deductible\n    occurrence 115M xs 755", []),
        ("occurrence 115M xs 755 with 1 reinstatement at 100% # allow: lost-suffix, missing-premium", []),
        ("occurrence 115M xs 755 with 1 reinstatement at 100% # allow: lost-suffix", ["missing-premium"]),
        ("contract a = occurrence 10 xs 10 # allow: layer-gap\ncontract b = occurrence 30 xs 25", []),
        ("currency USD # allow: lost-suffix\noccurrence 115M xs 755", ["unused-waiver", "lost-suffix"]),
        ("occurrence 115M xs 755 # allow: lost-sufix", ["lost-suffix", "unknown-waiver"]),
        ('share 5%\nexample "x" losses 1 expect net = 0 # allow: example-failed', ["example-failed", "unknown-waiver"]),
        ('contract a "# allow: lost-suffix" = occurrence 115M xs 755', ["lost-suffix"]),
        ("share 5% # we allow: nothing", []),
    ],
)
def test_waivers(text, expected):
    assert codes(text) == expected
    assert codes(format_source(Source("test.helios", text))) == expected


def test_names_in_a_library_are_not_unused(tmp_path):
    (tmp_path / "common.helios").write_text("let one = 1M\nlet two = 2M\ncover fl = subject where state = FL")
    (tmp_path / "main.helios").write_text('include "common.helios"\ncontract a = occurrence one xs one')
    for name in ("common.helios", "main.helios"):
        assert check_compilation(compile_source(read_source(tmp_path / name))) == ()


def test_lints_alone_leave_out_examples_and_waived_warnings():
    text = 'occurrence 115M xs 755\nlet x = 1 # allow: unused-name\nexample "x" losses 1 expect ceded = 5'
    assert [each.code for each in lints(compiled(text))] == ["lost-suffix"]


@settings(max_examples=25)
@given(contract_files())
def test_any_file_is_checked_without_an_exception(text):
    assert all(each.code in LINTS and each.span for each in findings(text))


def test_a_small_contract_among_large_ones_has_lost_no_suffix():
    assert helios.check("contract a = risk 1.5k xs 500\ncontract b = occurrence 5M xs 5M on net of a") == []


def test_a_facultative_cover_above_a_treaty_makes_no_gap():
    assert helios.check('contract fac = risk 15M xs 15M where policy = "P123" contract xl = risk 8M xs 2M') == []
