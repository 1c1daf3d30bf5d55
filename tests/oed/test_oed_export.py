from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helios_dsl.diagnostics import HeliosError

LOSSES = [
    {"Loss": loss, "Event": event, "Date": day, "peril": peril, "LOB": line}
    | {"PortNumber": "P", "AccNumber": account, "PolNumber": "1", "LocNumber": location}
    for event, day, peril, rows in [
        (1, "2026-02-01", "BFR", [(37, "home", "A", 1)]),
        (2, "2026-08-09", "WTC", [(90, "home", "A", 1), (41, "home", "A", 2), (66, "shop", "B", 1)]),
        (3, "2026-09-30", "QEQ", [(12, "home", "A", 2), (150, "shop", "B", 1), (7, "shop", "B", 2)]),
        (4, "2026-12-01", "WTC", [(58, "shop", "B", 2), (23, "home", "A", 1)]),
    ]
    for loss, line, account, location in rows
]


def test_a_tower_over_a_quota_share(desk):
    info, scope, diagnostics = desk.exported(
        """currency USD period 2026-01-01 to 2026-12-31
        contract quota "Homes" = share 20% where line = home premium 9M commission 30%
        contract cat = occurrence 15M part of 30M xs 10M with reinstatements 1@0%, 1@100%
        on net of quota where peril in (hurricane, QQ1)
        premium 10% rate on line placed 80%""",
        {"line": "LOB", "hurricane": "WTC,WSS"},
    )
    fields = ("ReinsName", "ReinsType", "InuringPriority", "ReinsPeril", "CededPercent", "OccLimit", "OccAttachment")
    fields += ("PlacedPercent", "Reinstatement", "ReinstatementCharge", "ReinsPremium")
    assert [[row[field] for field in fields] for row in info] == [
        ["Homes", "QS", "1", "AA1", "0.2", "0", "0", "1", "", "", "9000000"],
        ["cat", "CXL", "2", "QQ1;WSS;WTC", "1", "30000000", "10000000", "0.4", "2", "0;1", "3000000"],
    ]
    assert [(row["ReinsNumber"], row["LOB"]) for row in scope] == [("1", "home"), ("2", "")]
    assert any(each.severity == "warning" and "commission 30%" in each.message for each in diagnostics)


@pytest.mark.parametrize(
    "text",
    [
        "aggregate 100 xs 20 on occurrence 50 xs 10",
        "occurrence 20 xs 5 on share 50% on risk 60 xs 10 per AccNumber",
        "occurrence 20 xs 5 on occurrence 22 xs 30",
        "share 30% with occurrence limit 40 and aad 5 and aal 70 premium 40 loss ratio cap 150% placed 50%",
        "(occurrence 20 xs 10) + (occurrence 50 xs 60 with no reinstatements)",
        "occurrence 40 on ((share 10% where PortNumber = P and AccNumber = A) + (share 30% where PortNumber = P and AccNumber = B))",
        "occurrence 50 where PortNumber = P and peril != BFR and (LOB = shop or AccNumber = A and LocNumber = 2)",
        "period 2026-01-01 to 2026-12-31 occurrence 50 xs 10 during Jun 1 to Nov 30",
        "contract a = share 10% during 2026-09-01 to 2026-11-30 contract b = occurrence 50 with aal 60 "
        "contract c = share 50% on net of a, b during 2026-09-01 to 2026-12-31",
        "period 2026-08-01 to 2026-10-31 share 10%",
        "period 2026-09-01 to 2027-08-31 "
        "contract a = occurrence 90 with aal 100 contract b = occurrence xs 99 on net of a",
        "contract a = occurrence 50 xs 10 contract b = aggregate 90 xs 9 on net of a "
        "contract c = share 5% on net of a, b",
        "contract a = occurrence 50 xs 10 contract b = risk 9 xs 20 on net of allocated a where LOB = home",
        "contract a = share 10% where LOB = home contract b = share 20% where LOB = shop "
        "contract c = occurrence 50 xs 10 on net of a where LOB = home",
        "contract a = share 10% contract b = share 20% cover both = a + b contract c = occurrence xs 40 on net of both",
        "contract a = occurrence 50% part of 50 xs 10 placed 40% contract b = occurrence xs 90 on net of deemed a",
    ],
)
def test_export_then_import_pays_the_same(desk, text):
    assert desk.paid(desk.round_trip(text), LOSSES) == desk.paid(text, LOSSES) > 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("surplus 4 lines of 1M by sum_insured", "surplus 4 lines"),
        ("franchise 5M", "franchise over"),
        ("from occurrence 2", "from occurrence 2"),
        ("aggregate xs 5 per member", "for each key"),
        ("occurrence 5 with at least 2 risks", "OED has no `at least 2 risks`"),
        ("occurrence 0 xs 5", "a limit of 0"),
        ("occurrence 5 on running aggregate 9", "out of OED's order"),
        ("scale 110%", "at most 100%"),
        ("share 5% premium 9 loss corridor 80% to 90%", "corridor"),
        ("share 5% where region = FL", "rename={'region'"),
        ("share 5% where peril = hurricane", "rename={'hurricane'"),
        ("share 5% where LOB != home", "cannot exclude"),
        ("share 5% where LOB = home or peril = WTC", "same perils"),
        ("share 5% during Jun 1 to Nov 30", "period"),
        ("aggregate 5 during 2026-06-01 to 2027-05-31", "start again"),
        ("share 5% on column alae", "column alae"),
        ("share 5% on kept", "cannot read `kept`"),
        ("risk 5 on net of allocated yearly contract yearly = aggregate 9", "running aggregate"),
        ("share 5% on net of later contract later = share 9% on net of kept", "InuringPriority"),
    ],
)
def test_what_oed_cannot_say_is_refused_unless_lossy(desk, text, words):
    text = f"contract kept = share 1% contract odd = {text}"
    with pytest.raises(HeliosError, match=words):
        desk.exported(text)
    assert not list(desk.folder.iterdir())
    info, _, diagnostics = desk.exported(text, lossy=True)
    names = [row["ReinsName"] for row in info]
    assert "kept" in names
    assert "odd" not in names
    assert any("cannot export `odd`" in each.message for each in diagnostics)


def test_a_contract_is_left_out_with_the_one_it_is_net_of(desk):
    text = "contract a = largest occurrence contract b = share 5% on net of a contract c = share 1%"
    assert [row["ReinsName"] for row in desk.exported(text, lossy=True)[0]] == ["c"]


def test_only_the_first_programme_is_exported(desk):
    info, _, diagnostics = desk.exported("contract a = share 1% contract b = share 2% programme p = b programme q = a")
    assert [row["ReinsName"] for row in info] == ["b"]
    assert any("programme `q` and contract `a`" in each.message for each in diagnostics)


@pytest.mark.parametrize("value", ["=1+1", "+A1", "-A1", "@SUM(A1)", "'=1", "''@"])
def test_a_formula_stays_text_and_comes_back(desk, value):
    text = f'contract a "{value}" = share 10% where LOB = "{value}"'
    info, scope, _ = desk.exported(text)
    assert info[0]["ReinsName"] == scope[0]["LOB"] == "'" + value
    again = desk.round_trip(text)
    assert desk.compiled(again).treaty.contracts["qs_1"].title == value
    assert desk.paid(again, [{"Loss": 50, "LOB": value}]) == 5


def test_a_failed_write_changes_neither_file(desk):
    Path(desk.pair[0]).write_text("as it was")
    Path(desk.pair[1]).mkdir()
    with pytest.raises(HeliosError, match="cannot write"):
        desk.exported("share 5%")
    assert Path(desk.pair[0]).read_text() == "as it was"
    assert len(list(desk.folder.iterdir())) == 2


def layer(amount, limit, attachment):
    return min(max(amount - attachment, 0), limit or amount)


def recoveries(terms, rows, net):
    """OED's rules, straight from the specification: what one contract pays on each loss."""
    inside = [any(all(loss[field] == value for field, value in row.items()) for row in rows) for loss in LOSSES]
    paid = [amount * Fraction(terms["CededPercent"]) * within for amount, within in zip(net, inside, strict=True)]

    def apply(fields, pays):
        groups = {}
        for index, loss in enumerate(LOSSES):
            groups.setdefault(tuple(loss[field] for field in fields), []).append(index)
        for members in groups.values():
            total = sum(paid[index] for index in members)
            rate = total and pays(total) / total
            for index in members:
                paid[index] *= rate

    def annual(total):
        year.append(year[-1] + total)
        before, after = (layer(each, terms["AggLimit"], terms["AggAttachment"]) for each in year[-2:])
        return after - before

    year = [0]
    risk = ["Event", "AccNumber", *(["LocNumber"] if terms["RiskLevel"] == "LOC" else [])]
    apply(risk, lambda total: layer(total, terms["RiskLimit"], terms["RiskAttachment"]))
    apply(
        ["Event"], lambda total: total * (terms["OccFranchiseDed"] < total <= (terms["OccReverseFranchise"] or total))
    )
    apply(["Event"], lambda total: layer(total, terms["OccLimit"], terms["OccAttachment"]))
    apply(["Event"], annual)
    return [amount * Fraction(terms["PlacedPercent"]) for amount in paid]


TERMS = st.fixed_dictionaries(
    {
        "ReinsType": st.sampled_from(["FAC", "QS", "PR", "CXL", "AXL"]),
        "InuringPriority": st.sampled_from([1, 2, 7]),
        "RiskLevel": st.sampled_from(["LOC", "ACC"]),
        "CededPercent": st.sampled_from(["1", "0.8"]),
        "PlacedPercent": st.sampled_from(["0.25", "0.1"]),
        **{prefix + "Limit": st.sampled_from([0, size]) for prefix, size in [("Risk", 40), ("Occ", 55), ("Agg", 80)]},
        **{prefix + "Attachment": st.sampled_from([0, 9]) for prefix in ("Risk", "Occ", "Agg")},
        "OccFranchiseDed": st.sampled_from([0, 0, 37]),
        "OccReverseFranchise": st.sampled_from([0, 0, 81]),
    }
)
SCOPES = st.lists(
    st.sampled_from([{}, {"AccNumber": "A"}, {"LOB": "shop"}, {"AccNumber": "B", "LocNumber": 2}]),
    min_size=1,
    max_size=2,
)


def test_any_programme_pays_by_the_rules_before_and_after_export(desk):
    @settings(max_examples=25)
    @given(st.lists(st.tuples(TERMS, SCOPES), min_size=1, max_size=4))
    def holds(contracts):
        net = [Fraction(loss["Loss"]) for loss in LOSSES]
        for priority in (1, 2, 7):
            paid = [recoveries(terms, rows, net) for terms, rows in contracts if terms["InuringPriority"] == priority]
            net = [amount - sum(taken) for amount, *taken in zip(net, *paid, strict=True)]
        scope = [
            {"ReinsNumber": number, "PortNumber": "P", **row}
            for number, (_, rows) in enumerate(contracts, 1)
            for row in rows
        ]
        text, _ = desk.imported([terms for terms, _ in contracts], scope)
        assert desk.paid(text, LOSSES, "net") == desk.paid(desk.round_trip(text), LOSSES, "net") == sum(net)

    holds()


@pytest.mark.parametrize(
    ("test", "words"),
    [
        ("peril = WW2", "WW2 also covers"),
        ("peril != QEQ", "any other label"),
        ("PortNumber = 1_000", "by its spelling"),
        ('peril in (WW2, WTC, WEC) and PortNumber = "1"', None),
    ],
)
def test_a_scope_that_oed_matches_otherwise_is_named(desk, test, words):
    *_, diagnostics = desk.exported(f"currency USD share 50% where {test}")
    found = [each.message for each in diagnostics if each.code == "assumed"]
    assert [words in message for message in found] == ([True] if words else [])


@pytest.mark.parametrize(
    ("test", "lacking"),
    [
        ("AccNumber = A", "PortNumber"),
        ("PortNumber = P and (LOB = shop or PolNumber = X)", "AccNumber"),
        ("LocNumber = L", "PortNumber and AccNumber"),
    ],
)
def test_a_scope_that_breaks_rule_cr5_is_refused(desk, test, lacking):
    with pytest.raises(HeliosError, match=f"CR5, its scope must also give {lacking}\n"):
        desk.exported(f"share 20% where {test}")


@pytest.mark.parametrize(
    ("text", "differences"),
    [
        ('occurrence 30 xs 10 where PortNumber = "1"', []),
        ("occurrence 30 xs 10 where peril = QEQ", ["ignores ReinsPeril"]),
        ("share 20% where LOB = home", ["matches LOB with case"]),
        ("aggregate 30 xs 10", ["stops on ReinsType AXL"]),
        ('(share 20% where LOB = "1") + (share 30% where LOB = "2")', ["cedes nothing"]),
    ],
)
def test_where_oasis_would_pay_otherwise_is_said(desk, text, differences):
    found = [each.message for each in desk.exported(text)[2] if each.code == "oasis-differs"]
    assert len(found) == len(differences) and all(map(str.__contains__, found, differences))
