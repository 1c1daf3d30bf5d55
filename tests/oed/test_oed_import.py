from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest

import helios_dsl as helios
from helios_dsl.diagnostics import HeliosError
from helios_dsl.oed import import_oed

LAYER = {"OccLimit": 30, "OccAttachment": 10}
PER_RISK = {"ReinsType": "PR", "RiskLevel": "LOC", "RiskLimit": 10, "RiskAttachment": 5}
YEAR = {"ReinsInceptionDate": "2026-06-01", "ReinsExpiryDate": "2027-05-31"}


def at(loss, location=1, event=1, **cells):
    place = {"PortNumber": "P", "AccNumber": "A", "PolNumber": "1", "LocNumber": location, "LocGroup": "G"}
    return {"Loss": loss, "Event": event, **place, **cells}


def said(diagnostics):
    return "\n".join(map(str, diagnostics))


@pytest.mark.parametrize(
    ("terms", "losses", "ceded"),
    [
        ({**LAYER, "CededPercent": 0.5, "PlacedPercent": 0.8}, [50], 12),
        ({"OccLimit": 0, "OccAttachment": 10}, [500], 490),
        ({**LAYER, "Reinstatement": 1, "ReinstatementCharge": 1}, [40, 40, 40], 60),
        ({**LAYER, "Reinstatement": 0}, [40, 40], 30),
        ({**LAYER, "Reinstatement": ""}, [40, 40, 40], 90),
        ({**LAYER, "AggAttachment": 20, "AggLimit": 50}, [40, 40], 40),
        ({"ReinsType": "AXL", "AggAttachment": 20, "AggLimit": 50, "PlacedPercent": 0.5}, [15, 15], 5),
        ({**LAYER, "AggregateAttachmentPoint": 20, "AggregateLimit": 30}, [40, 40], 30),
        ({**LAYER, "ReinstatementNumber": 1}, [40, 40, 40], 60),
        ({"OccurenceFranchiseDed": 10, "OccurenceReverseFranchise": 20}, [10, 11, 21], 11),
        ({"OccFranchiseDed": 10}, [10, 11], 11),
        ({"OccReverseFranchise": 10}, [10, 11], 10),
        ({"OccFranchiseDed": 10, "OccReverseFranchise": 50, "OccLimit": 30}, [10, 20, 50, 51], 50),
        (PER_RISK, [at(8), at(4), at(9, 2)], 11),
        ({**PER_RISK, "RiskLevel": "ACC"}, [at(8), at(4), at(9, 2)], 10),
        ({**PER_RISK, "RiskLevel": "LGR"}, [at(8), at(4, LocGroup="H")], 3),
        ({**PER_RISK, "OccAttachment": 4, "OccLimit": 12}, [at(20), at(9, 2)], 10),
        ({**PER_RISK, "OccLimit": 15, "Reinstatement": 1}, [at(20), at(20, 2), at(20, event=2)], 20),
        ({"ReinsPeril": "WW2;QEQ"}, [at(1, peril="WEC"), at(2, peril="WSS"), at(4, peril="QEQ")], 5),
        ({"ReinsPeril": "WW1"}, [at(1, peril="WW2"), at(2, peril="WW1"), at(4, peril="QQ1")], 3),
        ({**YEAR, "UseReinsDates": "Y"}, [at(1, Date="2026-05-31"), at(2, event=2, Date="2027-05-31")], 2),
        ({**YEAR, "UseReinsDates": "N"}, [at(1, Date="2026-05-31"), at(2, event=2, Date="2027-05-31")], 3),
    ],
)
def test_terms_pay_as_worked_by_hand(desk, terms, losses, ceded):
    text, _ = desk.imported([terms])
    assert desk.paid(text, losses) == ceded
    assert desk.paid(desk.round_trip(text), losses) == ceded


def test_each_reinstatement_has_its_own_charge(desk):
    text, _ = desk.imported([{**LAYER, "Reinstatement": 3, "ReinstatementCharge": "0;0.5;1", "ReinsPremium": 8}])
    assert desk.paid(text, [40, 40, 25], "cxl_1.reinstatement_premium") == 0 + 4 + 4


def test_layers_of_one_number_share_its_scope(desk):
    layers = [{"ReinsNumber": 1, "ReinsLayerNumber": n, "OccLimit": 10, "OccAttachment": 10 * n} for n in (1, 2)]
    text, _ = desk.imported(layers, [{"AccNumber": "A"}])
    losses = [at(25), at(100, AccNumber="B")]
    assert [desk.paid(text, losses, name) for name in ("cxl_1_1", "cxl_1_2")] == [10, 5]


def test_a_deemed_contract_inures_in_full(desk):
    first = {**LAYER, "PlacedPercent": 0.5, "DeemedPercentPlaced": 1}
    text, diagnostics = desk.imported([first, {"ReinsType": "QS", "InuringPriority": 5, "CededPercent": 0.1}])
    assert desk.paid(text, [50]) == desk.paid(desk.round_trip(text), [50]) == 15 + 2
    assert "DeemedPercentPlaced" in said(diagnostics)


def test_an_aggregate_cover_beside_a_later_contract_on_other_accounts(desk):
    info = [{"ReinsType": "AXL", "AggAttachment": 10}, {**PER_RISK, "InuringPriority": 2}]
    text, _ = desk.imported(
        info, [{"ReinsNumber": n, "PortNumber": "P", "AccNumber": x} for n, x in enumerate("AB", 1)]
    )
    losses = [at(8), at(8, event=2), at(9, AccNumber="B")]
    assert desk.paid(text, losses) == desk.paid(desk.round_trip(text), losses) == 6 + 4


def test_scope_values_are_text(desk):
    text, _ = desk.imported([{}], [{"AccNumber": "01"}, {"AccNumber": "1k"}])
    assert desk.paid(text, [at(1, AccNumber="1"), at(2, AccNumber="01"), at(4, AccNumber="1000")]) == 2


def test_an_id_saved_as_a_float_is_that_number(desk):
    text, _ = desk.imported([{}], [{"AccNumber": "12.0"}])
    (desk.folder / "losses.csv").write_text("trial,AccNumber,loss\n1,12,1\n1,12.0,2\n1,120,4\n1,A12,8\n")
    assert helios.compile(text).run(helios.read_losses(desk.folder / "losses.csv"))["ceded"].mean == 3


def test_parquet_gives_what_csv_gives(desk):
    info = [{**LAYER, **YEAR, "PlacedPercent": 0.85, "Reinstatement": 1}, {**PER_RISK, "ReinsName": 'a "b", c'}]
    text, _ = desk.imported(info, [{"PortNumber": "P", "AccNumber": 12}, {"ReinsNumber": 2}])
    for path, dates in zip(desk.pair, (list(YEAR), []), strict=True):
        frame = pd.read_csv(path, parse_dates=dates, dtype={"PortNumber": "category", "PlacedPercent": "float32"})
        frame.set_axis([7, 3]).to_parquet(path, index=True)
    assert import_oed(*desk.pair)[0] == text
    Path(desk.pair[0]).write_bytes(Path(desk.pair[0]).read_bytes()[:-20])
    with pytest.raises(HeliosError, match="cannot be read as Parquet"):
        import_oed(*desk.pair)


def test_users_text_stays_text(desk):
    hostile = '" \\" contract evil = share 100% # \\'
    info = [{"ReinsName": hostile + "\ncontract worse = share 1%", "note\u2028contract worst = scale 2%": "x"}]
    text, _ = desk.imported(info, [{"AccNumber": hostile}])
    assert list(desk.compiled(text).treaty.contracts) == ["cxl_1"]
    assert desk.paid(text, [at(1, AccNumber=hostile), at(2)]) == 1


@pytest.mark.parametrize(
    ("info", "scope", "field"),
    [
        ([{"ReinsType": "AXL", "AggLimit": 5, "AggPeriod": 90}], None, "AggPeriod"),
        ([{**LAYER, "ReinsFXrate": 1.2}], None, "ReinsFXrate"),
        ([LAYER, {**LAYER, "ReinsCurrency": "EUR"}], None, "ReinsCurrency"),
        ([{**YEAR, "UseReinsDates": "Y", "AttachmentBasis": "RA"}], None, "AttachmentBasis"),
        ([{**LAYER, "DeemedPercentPlaced": 0.3}, {"InuringPriority": 2}], None, "DeemedPercentPlaced"),
        ([{**PER_RISK, "OccAttachment": 1, "Reinstatement": 1}], None, "RiskLimit"),
        ([{**LAYER, "ReinstatementCharge": 1}], None, "ReinstatementCharge"),
        ([{"AnnualDeductible": 5}], None, "AnnualDeductible"),
        ([{}], [{"Region": "North"}], "Region"),
        ([{}], [{"ReinsPeril": "QEQ"}], "ReinsPeril"),
        ([{"OccLimt": 5}], None, "OccLimt"),
        ([{}], [{"AccNum": "A"}], "AccNum"),
        ([{}], [{"AccNumber": "a"}, {"AccNumber": "A"}], "AccNumber"),
    ],
)
def test_what_changes_the_money_is_refused_unless_lossy(desk, info, scope, field):
    with pytest.raises(HeliosError) as refusal:
        desk.imported(info, scope)
    (fault,) = (each for each in refusal.value.diagnostics if each.severity == "error")
    assert (fault.code, field in fault.message) == ("not-carried", True)
    text, diagnostics = desk.imported(info, scope, lossy=True)
    assert field in said(diagnostics)
    assert field in text.partition("# NOT CARRIED OVER")[2]


@pytest.mark.parametrize(
    ("info", "scope", "words"),
    [
        ([{"TreatyShare": 0.25}], None, "TreatyShare"),
        ([{**YEAR, "AttachmentBasis": "RA"}], None, "whatever UseReinsDates says"),
        ([{**PER_RISK, "ReinsType": "FAC", "RiskLevel": "ACC"}], [{"AccNumber": "A", "LocNumber": 1}], "Oasis stops"),
        ([{"YearlyDeductible": 0}], None, "YearlyDeductible"),
        ([{"ReinsType": "SS", "RiskLevel": "ACC"}], [{"AccNumber": "A"}], "no CededPercent"),
        ([{"Broker": "B"}], None, "Broker"),
        ([{}], [{"CededPercent": 0.5}], "CededPercent"),
        ([{}], [{}, {"ReinsNumber": 9}], "ReinsNumber 9"),
        ([{**PER_RISK, "ReinsType": "CXL"}], None, "Oasis"),
        ([PER_RISK, {**PER_RISK, "RiskLevel": "ACC"}], None, "different RiskLevel"),
    ],
)
def test_the_rest_is_named_in_a_warning_and_in_the_file(desk, info, scope, words):
    text, diagnostics = desk.imported(info, scope)
    assert words in said(each for each in diagnostics if each.severity == "warning")
    assert words in text.replace("\n#   ", " ")


@pytest.mark.parametrize(
    ("info", "scope", "words"),
    [
        ([{"PlacedPercent": 85}], None, "line 2: PlacedPercent is `85`"),
        ([{"OccLimit": "lots"}], None, "OccLimit is `lots`"),
        ([{"OccLimit": -1}], None, "OccLimit is `-1`"),
        ([{"OccLimit": "1e999"}], None, "past the limit"),
        ([{"RiskLimit": 5}], None, "RiskLevel is blank"),
        ([{"ReinsType": "XOL"}], None, "ReinsType is `XOL`"),
        ([{"ReinsPeril": "wind"}], None, "not an OED peril"),
        ([{"InuringPriority": ""}], None, "InuringPriority is blank"),
        ([{"UseReinsDates": "Y"}], None, "ReinsInceptionDate is blank"),
        ([{"ReinsInceptionDate": "01/06/2026"}], None, "the day or the month first"),
        ([{**LAYER, "Reinstatement": 3, "ReinstatementCharge": "0;1"}], None, "Reinstatement is 3"),
        ([{}, {}], [{}], "has no row in"),
        ([{}, {"ReinsNumber": 1}], [{}], "as on an earlier line"),
        ([{"ReinsType": "SS"}], [{"AccNumber": "A", "CededPercent": 0.1}, {"CededPercent": 0.2}], "another percent"),
    ],
)
def test_a_bad_field_is_refused_even_if_lossy(desk, info, scope, words):
    with pytest.raises(HeliosError, match=words):
        desk.imported(info, scope, lossy=True)


@pytest.mark.parametrize("day", ["2026/06/15", "15/06/2026", "6/15/2026", "15.06.2026", "15-Jun-2026", "June 15, 2026"])
def test_a_date_as_people_write_it(desk, day):
    text, _ = desk.imported([{"ReinsInceptionDate": day, "ReinsExpiryDate": "2027-06-15 00:00:00"}])
    assert "period 2026-06-15 to 2027-06-14" in text


HEADER = "ReinsNumber,ReinsName,ReinsPeril,ReinsType,InuringPriority,OccLimit,PlacedPercent\n"
CLEAN = HEADER + "1,Forêt,AA1,CXL,1,1500000.5,0.85\n"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r").encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        ("sep=;\n" + CLEAN.replace(",", ";").replace("1500000.5", "1.500.000,50").replace("0.85", "85%")).encode(),
        CLEAN.replace(HEADER, HEADER.upper().replace("REINS", "reins_")).encode(),
        ("Our treaties\n\n" + CLEAN.replace("1500000.5", '"1,500,000.50"') + ",,,,,,\n\n").encode(),
        CLEAN.replace(",", " , ").replace("\n", ",\n").encode(),
    ],
)
def test_a_file_as_people_save_it(desk, saved):
    desk.imported([{}])
    Path(desk.pair[0]).write_bytes(saved)
    text, _ = import_oed(*desk.pair)
    assert desk.compiled(text).treaty.contracts["cxl_1"].title == "Forêt"
    assert desk.paid(text, [2_000_000]) == Fraction("1275000.425")


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        (HEADER.replace(",", ";") + "1;x;AA1;CXL;1;1.500;1\n", "decimal or a thousands mark"),
        (HEADER + "1,x,AA1,CXL,1,1,500,1\n", "more cells than the header"),
        (HEADER + '1,"x,AA1,CXL,1,1500,1\n', "cannot be read as CSV"),
        (HEADER.replace("ReinsName", "occ limit") + "1,2,AA1,CXL,1,1500,1\n", "OccLimit twice"),
        (HEADER, "no contract"),
        ("", "no column ReinsNumber"),
    ],
)
def test_a_file_that_reads_two_ways_or_none(desk, saved, words):
    desk.imported([{}])
    Path(desk.pair[0]).write_text(saved)
    with pytest.raises(HeliosError, match=words):
        import_oed(*desk.pair)
