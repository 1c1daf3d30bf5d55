"""Currencies and other units that a table states."""

import pytest

import helios_dsl as helios
from helios_dsl.diagnostics import HeliosError
from helios_dsl.losses.reading import delimited, partition, read_losses
from tests.losses.support import refusal


def mean_in(currency, losses):
    return helios.compile(f"currency {currency}\nshare 50%").run(losses)["subject"].mean


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "trial,loss\n1,12 EUR\n",
        "trial,loss\n1,2\n1,€10\n",
        "trial,Loss (EUR)\n1,12\n",
        "trial,Loss [€m]\n1,12\n",
        "trial,Loss (kEUR)\n1,12\n",
        "trial,loss_eur\n1,12\n",
        "trial,loss\n,EUR 000\n1,12\n",
        "Amounts in EUR\ntrial,loss\n1,12\n",
        "trial,Currency,loss\n1,eur,2\n1,€,4\n1,,6\n",
        "trial,currency,Loss (EUR)\n1,USD,2\n1,GBP,10\n",
        "date,ccy,loss\n2026-01-01,EUR,12\n",
        "id,rate,Loss (EUR)\n1,0.5,24\n",
        "id,rate,loss\n1,0.5,€24\n",
        "id,rate,currency,loss\n1,0.5,EUR,24\n",
    ],
)
def test_a_stated_currency_must_be_the_contracts(save, text, stream):
    losses = read_losses(save(text), stream=stream)
    assert mean_in("EUR", losses) == pytest.approx(12)
    assert helios.compile("share 50%").run(losses)["subject"].mean == pytest.approx(12)
    with pytest.raises(HeliosError, match=r"(?s)two-currencies.*losses\.csv.*`currency EUR`"):
        mean_in("USD", losses)


@pytest.mark.parametrize(
    ("cell", "fits", "other"),
    [("$12", "CAD", "EUR"), ("USD 12", "USD", "CAD"), ("12 kr", "SEK", "USD"), ("¥12", "CNY", "USD")],
)
def test_a_shared_sign_fits_any_currency_that_uses_it(save, cell, fits, other):
    losses = read_losses(save(f"trial,loss\n1,{cell}\n"))
    assert mean_in(fits, losses) == 12
    with pytest.raises(HeliosError, match="two-currencies"):
        mean_in(other, losses)


@pytest.mark.parametrize(
    "top", ["trial,Loss (ALL)", "trial,Loss (Europe)", "Claims over EUR 1m\ntrial,loss", "In EUR, as USD\ntrial,loss"]
)
def test_other_words_are_no_statement_of_currency(save, top):
    assert mean_in("USD", read_losses(save(f"{top}\n1,12\n"))) == 12


def test_the_event_table_of_a_model_is_checked(save):
    path = save("id,rate,Loss (EUR)\n1,0.5,24\n").as_posix()
    with pytest.raises(HeliosError, match="two-currencies"):
        helios.compile(f'currency USD\nmodel m = event_table("{path}")\nshare 50%').run("m")


@pytest.mark.parametrize("stream", [False, True])
def test_several_currencies_are_not_added_unasked(save, stream):
    path = save("trial,currency,loss\n1,USD,$5\n1,EUR,6\n")
    assert "--select currency=" in refusal(path, stream=stream)
    assert mean_in("EUR", read_losses(path, select={"currency": "EUR"}, stream=stream)) == 6
    assert mean_in("USD", read_losses(path, columns={"currency": None}, stream=stream)) == 11
    with pytest.raises(HeliosError, match="two-currencies"):
        mean_in("USD", read_losses(path, select={"currency": ["EUR", "USD"]}, stream=stream))


def test_currencies_in_different_parts_of_a_stream(save, monkeypatch):
    monkeypatch.setattr(partition, "PART_ROWS", 1)
    monkeypatch.setattr(partition, "SAMPLE_STEP", 1)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 8)
    assert "mixed-currencies" in refusal(save("trial,loss\n1,$5\n2,5\n3,5\n4,5\n5,£5\n"), stream=True)


def test_a_currency_column_among_arrays():
    with pytest.raises(HeliosError, match="mixed-currencies"):
        helios.Losses.from_arrays(trial=[1, 1], loss=[1, 2], columns={"currency": ["USD", "EUR"]})
    with pytest.raises(HeliosError, match="two-currencies"):
        mean_in("USD", helios.Losses.from_arrays(trial=[1], loss=[1], columns={"Currency": ["EUR"]}))


@pytest.mark.parametrize(
    "text",
    [
        "id,Rate (%),loss\n1,10,5\n2,0.5,7\n",
        "id,Rate %,loss\n1,10%,5\n2,0.5%,7\n",
        "id,rate,loss\n,%,USD\n1,10,5\n2,0.5,7\n",
        "id,Rate (%),loss\nA,10,5\nB,0.5,7\n,10.5,0.535\n",
    ],
)
def test_rates_labelled_as_percentages(save, text):
    assert read_losses(save(text)).rate.tolist() == [0.1, 0.005]


def test_rates_in_other_units(save):
    rates = save("id,Rate (%)\n1,10\n", "rates.csv")
    assert read_losses(save("id,loss\n1,5\n"), rates=rates).rate.tolist() == [0.1]
    assert "'1 in'" in refusal(save("id,Rate (1 in),loss\n1,200,5\n"))
    assert "10% or 0.1%" in refusal({"Rate (%)": [0.1], "loss": [5]})


def ceded(text, losses):
    return helios.compile(text).run(losses)["ceded"].mean


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    "term",
    [
        "share 100% on (subject + column x_jpy)",
        "surplus 5 lines of 10 by x_jpy",
        "occurrence 50 xs 100 on event column x_jpy",
        "share 100% where x_jpy > 10",
        "share 100% where x_jpy = 5000",
    ],
)
def test_the_currency_of_every_amount_that_is_read(save, term, stream):
    headed = read_losses(save("trial,loss,x_jpy\n1,100 USD,5000\n", "a.csv"), stream=stream)
    written = read_losses(save("trial,loss,x\n1,100 USD,5000 JPY\n", "b.csv"), stream=stream)
    for losses, text in ((headed, term), (written, term.replace("x_jpy", "x"))):
        with pytest.raises(HeliosError, match=r"(?s)two-currencies.*column x.* in (JPY|jpy)"):
            ceded(f"currency USD\n{text}", losses)
        assert ceded("currency USD\nshare 100%", losses) == 100


@pytest.mark.parametrize("stream", [False, True])
def test_columns_in_two_currencies_are_not_added(save, stream):
    text, both = "trial,ccy,loss,alae\n1,USD,$100,{}\n1,EUR,€7,€1\n", "share 100% on (subject + column alae)"
    with pytest.raises(HeliosError, match="mixed-currencies"):
        ceded(both, read_losses(save(text.format("5000 JPY")), select={"ccy": "USD"}, stream=stream))
    assert ceded(both, read_losses(save(text.format("20 USD")), select={"ccy": "USD"}, stream=stream)) == 120


def test_an_id_is_no_amount(save):
    losses = read_losses(save("trial,policy,loss\n1,CAD001,8\n1,CAD001,4\n"))
    assert ceded('currency USD\nshare 50% where policy = "CAD001"', losses) == 6


def test_the_other_columns_of_an_event_table(save):
    with pytest.raises(HeliosError, match="two-currencies"):
        ceded("currency USD\nshare 100% where tiv > 1", read_losses(save("id,rate,loss,tiv\n1,0.5,24,€90\n")))
    assert "mixed-currencies" in refusal(save("id,rate,Loss (USD),SD (EUR)\n1,0.5,24,9\n"))


@pytest.mark.parametrize("top", ["Amounts in {}\ntrial,loss", "trial,loss\n,{}"])
def test_the_files_of_a_folder_must_agree(save, top):
    folder = save(top.format("EUR") + "\n1,5\n", "all/a.csv").parent
    save(top.format("€") + "\n1,7\n", "all/b.csv")
    assert mean_in("EUR", read_losses(folder)) == 12
    save(top.format("USD") + "\n1,7\n", "all/b.csv")
    assert "mixed-currencies" in refusal(folder) and "b.csv" in refusal(folder, stream=True)


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    ("heading", "cell", "mean", "is_doubted"),
    [("Ceded %", "0.5", 50, True), ("Ceded %", "0.5%", 0.5, False), ("Ceded", "0.5", 50, False)],
)
def test_a_share_under_a_heading_in_percent(save, stream, heading, cell, mean, is_doubted):
    losses = read_losses(save(f"trial,{heading},Tax %,loss\n1,{cell},1,100\n"), stream=stream)
    result = helios.compile(f'share column "{heading}"').run(losses)
    assert result["ceded"].mean == mean
    assert any(each.code == "percent-share" for each in result.diagnostics) == is_doubted
