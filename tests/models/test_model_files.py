import pytest

import helios_dsl as helios

PROFILE = 'profile("p.csv", loss_ratio = 60%) of mbbefd(c = 3)'


def run(model, files, currency=""):
    return helios.compile(f"{currency}\nmodel m = {model}\noccurrence xs 10", files=files).run("m", trials=10)


@pytest.mark.parametrize(
    ("bands", "currency", "code", "words"),
    [
        ("currency\n100,50,EUR", "currency USD", "two-currencies", "EUR"),
        ("ccy\n100,50,USD\n200,60,EUR", "currency USD", "two-currencies", "EUR"),
        ("currency\n100,50,USD\n200,60,EUR", "", "mixed-currencies", "EUR"),
        ("deductible\n100,50,2%", "", "bad-band", "column deductible"),
        ("deductible\n100,50,2%", "", "bad-band", "must be an amount"),
        ("deductible (%)\n100,50,2", "", "bad-band", "must be an amount"),
    ],
)
def test_a_profile_in_other_units_is_refused(bands, currency, code, words):
    with pytest.raises(helios.HeliosError) as caught:
        run(PROFILE, {"p.csv": f"sum_insured,premium,{bands}\n"}, currency)
    fault = caught.value.diagnostics[0]
    assert fault.code == code and words in f"{fault.message} {fault.hint}"


@pytest.mark.parametrize(
    ("bands", "count"),
    [
        ("sum_insured (000),premium (000)\n100,50\n", 2),
        ("sum_insured,premium,currency\n100,50,USD\n200,5,USD\nTotal,55,\n", 0),
        ("sum_insured (USD),premium (USD),currency\n100,50,EUR\n", 0),
    ],
)
def test_a_profile_in_thousands_earns_a_warning(bands, count):
    found = run(PROFILE, {"p.csv": bands}, "currency USD")
    assert [each.code for each in found.diagnostics].count("scaled-amounts") == count


@pytest.mark.parametrize(
    ("one", "other", "is_warned", "largest"),
    [("1", "001", False, 100), ("1", "1", False, 100), ("1", "10", False, 50), ("E1", "E001", True, 50)],
)
def test_leading_zeros_change_no_number_of_an_event_and_are_doubted_in_other_ids(one, other, is_warned, largest):
    files = {"a.csv": f"event,rate,loss\n{one},0.1,50\n", "b.csv": f"event,rate,loss\n{other},0.1,50\n"}
    found = run(" + ".join(f'event_table("{name}", catalogue = "w")' for name in files), files)
    assert any(each.code == "near-values" for each in found.diagnostics) == is_warned
    assert found["subject"].oep(50) == largest


def test_a_model_made_apart_is_checked_against_the_currency(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.csv").write_text("sum_insured,premium,currency\n100,50,EUR\n")
    with pytest.raises(helios.HeliosError, match="are in EUR"):
        helios.compile("currency USD\nrisk xs 10").run(helios.model(PROFILE), trials=10)
