import csv
import io
import json
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pytest
from click.testing import CliRunner

import helios_dsl as helios
from helios_dsl.cli import helios as command

CLAIMS = "year,status,alae,loss\n2019,closed,0,900\n2023,closed,10,180\n2023,open,20,100\n2025,open,40,125\n"
YEARS = "year,premium,on_level,development,reported\n2023,800,1.1,1.1,1\n2024,280,1,1,1\n2025,1000,1.05,1.2,0.8\n"
LAYER = "contract xl = occurrence 100 xs 100"
# 800 x 1.1 + 280 + 1,000 x 1.05 x 0.8
BASE = 2000


@pytest.fixture
def rated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def rate(text=LAYER, claims=CLAIMS, years=YEARS, exposure=1200, **options):
        (tmp_path / "l.csv").write_text(claims)
        (tmp_path / "y.csv").write_text(years)
        return helios.burn(helios.compile(text), "l.csv", "y.csv", exposure=exposure, **options)

    return rate


def column(found, key, name="xl"):
    return [year[key] for year in found.to_dict()["results"][name]["years"]]


def called(*arguments):
    files = ["--losses", "l.csv", "--experience", "y.csv", "--exposure", "1200"]
    return CliRunner().invoke(command, ["burn", "-e", LAYER, *files, *arguments], catch_exceptions=False)


def test_the_rate_is_adjusted_recovery_over_adjusted_exposure(rated):
    found = rated(develop="status = open")
    assert column(found, "as_reported") == [80, 0, 25]
    assert column(found, "adjusted") == pytest.approx([80 + 10, 0, 50])
    assert column(found, "claims") == [2, 0, 1]
    assert column(found, "rate") == pytest.approx([90 / 880, 0, 50 / 840])
    assert found["xl"] == pytest.approx((140 / BASE, 84, None, None))
    assert any("left out 1 claim of 2019, 900.00" in note for note in found.notes)
    assert column(rated(), "adjusted") == pytest.approx([98 + 10, 0, 50])


def test_a_trend_runs_from_the_middle_of_a_year_that_has_no_dates(rated):
    found = rated("period 2026-01-01 to 2026-12-31\ncontract xl = share 100%", trend="10%", develop="status = open")
    assert column(found, "adjusted") == pytest.approx([(180 + 110) * 1.1**3, 0, 150 * 1.1])


def test_dates_are_cut_at_inception_and_listed_years_count_with_no_claim(rated):
    claims = "date,loss\n2024-06-30,150\n2024-07-01,130\n2023-01-01,999\n"
    years = "year,exposure\n2026,100\n2023/24,100\n2024,100\n2020,100\n"
    found = rated(f"period 2027-07-01 to 2028-06-30\n{LAYER}", claims, years, 100)
    assert column(found, "year") == [2020, 2023, 2024, 2026] and column(found, "adjusted") == [0, 50, 30, 0]
    assert found["xl"].loss_cost == pytest.approx(20)


def test_expenses_are_developed_with_their_claim_unless_exempt(rated):
    text = f"{LAYER} expenses column alae included"
    assert column(rated(text, develop="status = open"), "adjusted") == pytest.approx([90 + 32, 0, 98])
    assert column(rated(text, develop="status = open", no_trend="alae"), "adjusted") == pytest.approx([120, 0, 90])


def test_a_sum_insured_is_not_developed(rated):
    found = rated("contract xl = surplus 4 lines of 100 by sum_insured", "year,sum_insured,loss\n2025,200,50\n")
    assert column(found, "adjusted") == pytest.approx([0, 0, 30])


@pytest.mark.parametrize(
    ("cover", "claims", "is_warned"),
    [
        ("risk 100 xs 100", [2, 0, 1], False),
        ("risk 100 xs 100 with aad 500", [2, 0, 1], True),
        ("occurrence 100 xs 100 with aal 10", [2, 0, 1], True),
        ("share 50%", [2, 0, 1], False),
        ("aggregate 100 xs 100", [None] * 3, True),
    ],
)
def test_claims_are_counted_before_annual_terms_which_get_a_warning(rated, cover, claims, is_warned):
    found = rated(f"contract xl = {cover}")
    assert column(found, "claims") == claims
    assert any("annual terms of xl" in note for note in found.notes) == is_warned


def test_a_model_is_blended_by_the_credibility(rated):
    text = f"{LAYER}\nmodel m = poisson(2) of discrete(50: 50%, 160: 50%)"
    found = rated(text, develop="status = open", credibility="60%")
    assert found["xl"][2:] == pytest.approx((60, 0.6 * 84 + 0.4 * 60))
    assert rated(text, model="m")["xl"][2:] == pytest.approx((60, None))


@pytest.mark.parametrize(
    "years",
    [
        "Year;Premium;On-level;Development;Reported\n2023;800;1,1;1,100;100%\n2024;280;1;1;100%\n2025;1.000;1,05;1,2;80%\n",
        YEARS + "Total,2080,,,\n",
        YEARS + ",2080,,,\n",
        "Motor excess\n\n" + YEARS,
    ],
)
def test_a_table_as_people_save_it_gives_the_same_rate(rated, years):
    assert rated(years=years)["xl"].rate == pytest.approx(158 / BASE)


def test_data_frames_serve_as_both_tables():
    claims, years = pa.table({"year": [2024], "loss": [150]}), pa.table({"year": [2024, 2025], "exposure": [4, 6]})
    assert helios.burn(helios.compile(LAYER), claims, years, exposure=8)["xl"].loss_cost == 40


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": YEARS.replace("0.8", "80")}, "reported is '80' at line 4 of y.csv"),
        ({"years": YEARS.replace("1.05", "")}, "on_level is blank at line 4"),
        ({"years": YEARS.replace("1.2", "tbc")}, "development is 'tbc' at line 4"),
        ({"years": YEARS.replace("280", "-280")}, "premium is '-280' at line 3"),
        ({"years": YEARS.replace("2024", "2023")}, "2023 is at line 2 of y.csv, and again at line 3"),
        ({"years": YEARS.replace("2024", "24")}, "year is '24' at line 3"),
        ({"years": "year,gnpi\n2023,1\n"}, "no column `exposure` or `premium`"),
        ({"years": "year,premium\n2001,1\n"}, "lists none of those"),
        ({"claims": "trial,loss\n1,5\n"}, "is of 1, which is no contract year"),
        ({"text": f"period 2026-01-01 to 2028-12-31\n{LAYER}"}, "the period is 3 years"),
        ({"develop": "state = open"}, "no column `state`"),
        ({"develop": "status = open contract b = share 1%"}, "<develop>"),
        ({"credibility": "60%"}, "name one with model="),
        ({"credibility": 60, "model": "m"}, "not from 0 to 100%"),
        ({"trend": "5%"}, "give trend_to=DATE, or"),
        ({"exposure": "5%"}, "not an amount"),
        ({"trends": 1}, "no keyword trends"),
    ],
)
def test_refusals_name_the_place_and_no_flag(rated, options, message):
    with pytest.raises(helios.HeliosError, match=message) as refusal:
        rated(**options)
    assert "--" not in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": YEARS.replace("development", "ldf")}, "ldf went unread"),
        ({"exposure": "1.2M"}, "one unit"),
        ({"develop": "status = opne"}, "no loss has status = opne"),
        ({"text": "contract xl = occurrence 1M xs 1M"}, "no claim reaches xl"),
    ],
)
def test_likely_slips_get_a_warning(rated, options, message):
    assert any(note.startswith("warning") and message in note for note in rated(**options).notes)


def test_the_command_prints_what_the_function_gives(rated):
    found = rated(develop="status = open")
    assert json.loads(called("--develop", "status = open", "--format", "json").stdout) == found.to_dict()
    rows = list(csv.DictReader(io.StringIO(called("--format", "csv").stdout)))
    assert (rows[3]["year"], float(rows[3]["loss_cost"])) == ("next", pytest.approx(158 / BASE * 1200))
    table = called("--strict")
    assert table.exit_code == 0 and "7.900%" in table.stdout
    assert called("--strict", "--develop", "status = opne").exit_code == 1
    assert "--trend-to" in called("--trend", "5%").stderr


def test_only_a_plain_run_on_past_years_says_that_nothing_was_developed(rated):
    def is_said(notes):
        return any("nothing was developed or on-levelled" in note for note in notes)

    program = helios.compile(LAYER)
    assert not is_said(rated().notes) and is_said(program.run(helios.read_losses("l.csv")).notes)
    assert is_said(program.run(helios.Losses.from_arrays(loss=[5], date=["2024-03-01"])).notes)
    assert not is_said(program.run(helios.Losses.from_arrays(loss=[5], trial=[1])).notes)


TWO_YEARS = "year,premium\n2021,1000\n2022,1000\n"


@pytest.mark.parametrize("claims", ["year,loss\n2021,900\n2022,200\n", "date,loss\n2021-03-01,900\n2022-03-01,200\n"])
def test_a_choice_of_years_narrows_the_exposure_or_is_refused(rated, claims):
    assert rated(LAYER, claims, TWO_YEARS, trial_range=(2022, 2022))["xl"].rate == pytest.approx(0.1)
    for stream in (False, True):
        read = helios.read_losses("l.csv", trial_range=(2022, 2022), stream=stream)
        assert helios.burn(helios.compile(LAYER), read, "y.csv", exposure=1000)["xl"].rate == pytest.approx(0.1)
    select = {claims[:4].upper(): claims.split()[-1].split(",")[0]}
    with pytest.raises(helios.HeliosError, match="exposure stays"):
        rated(LAYER, claims, TWO_YEARS, select=select)
    with pytest.raises(helios.HeliosError, match="no year of"):
        rated(LAYER, claims, "year,premium\n2021,1000\n", trial_range=(2022, 2022))


def test_a_choice_of_years_narrows_a_fit(rated):
    rated(LAYER, "year,loss\n2021,50\n" + "".join(f"2022,{n * n}\n" for n in range(5, 17)), TWO_YEARS)
    found = helios.fit("l.csv", experience="y.csv", exposure=1000, trial_range=(2022, 2022), counts="poisson")
    assert "poisson(mean = 12)" in repr(found)


def test_split_years_with_dated_claims_need_an_inception(rated):
    years = "year,premium\n2021/22,1000\n"
    assert rated(LAYER, "year,loss\n2021,200\n", years)["xl"].rate == pytest.approx(0.1)
    with pytest.raises(helios.HeliosError, match="on which day"):
        rated(LAYER, "date,loss\n2022-03-01,200\n", years)
    with pytest.raises(helios.HeliosError, match="on which day"):
        helios.fit("l.csv", experience="y.csv", exposure=1000)


@pytest.mark.parametrize(
    ("years", "words", "is_warned"),
    [
        ("year,premium (000)\n2023,800\n", "not multiplied", True),
        (YEARS, "not multiplied", False),
        ("year,premium,development\n2025,800,60%\n2023,800,90%\n", "percent developed", True),
        ("year,premium,development\n2023,800,0.98\n2025,800,1\n", "percent developed", False),
    ],
)
def test_doubtful_experience_earns_a_warning(rated, years, words, is_warned):
    assert any(words in note for note in rated(years=years).notes) == is_warned


@pytest.mark.parametrize("label", ["Total", ""])
def test_a_total_under_the_years_is_left_out_of_a_file_or_a_frame(rated, label):
    from_file = rated(years=f"{YEARS}{label},2080,,,\n")
    from_frame = helios.burn(helios.compile(LAYER), "l.csv", pyarrow.csv.read_csv("y.csv"), exposure=1200)
    for found, place in ((from_file, "line 5"), (from_frame, "row 3")):
        # Developed, 180 is 198, 100 is 110 and 125 is 150.
        assert found["xl"].loss_cost == pytest.approx((98 + 10 + 50) / BASE * 1200)
        assert any("total" in note and place in note for note in found.notes)


def in_currencies(*codes, heading="premium"):
    return f"year,{heading},currency\n" + "".join(f"{2023 + n},1000,{code}\n" for n, code in enumerate(codes))


@pytest.mark.parametrize(
    ("text", "years", "code"),
    [
        (LAYER, in_currencies("USD", "EUR", "USD"), "mixed-currencies"),
        (f"currency EUR {LAYER}", in_currencies("USD", "USD", "USD"), "two-currencies"),
        (f"currency EUR {LAYER}", "year,Premium (USD)\n2023,1000\n", "two-currencies"),
    ],
)
def test_exposures_in_several_currencies_or_a_foreign_one_are_refused(rated, text, years, code):
    with pytest.raises(helios.HeliosError, match=r"y\.csv") as refusal:
        rated(text, years=years)
    assert refusal.value.diagnostics[0].code == code


@pytest.mark.parametrize(
    "years", [in_currencies("EUR", "€", "eur"), in_currencies("USD", "GBP", "EUR", heading="Premium (EUR)")]
)
def test_exposures_in_the_contracts_currency_are_rated(rated, years):
    assert rated(f"currency EUR {LAYER}", years=years)["xl"].rate == pytest.approx((80 + 25) / 3000)


def test_a_fit_refuses_exposures_in_several_currencies(rated):
    rated()
    Path("y.csv").write_text(in_currencies("USD", "EUR", "USD"))
    with pytest.raises(helios.HeliosError, match="mixed-currencies"):
        helios.fit("l.csv", experience="y.csv", exposure=1000)
