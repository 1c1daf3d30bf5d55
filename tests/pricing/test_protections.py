"""A protection repays the reinstatement premium that the technical premium gives, whatever the quote."""

import pytest

import helios_dsl as helios

# Years of 0, 100, 100 and 200. The layer's mean is 100, and it is reinstated in three years of four.
YEARS = helios.Losses.from_arrays(trial=[2, 3, 4, 4], loss=[100] * 4, trials=4)
CAT = "let r = 0 contract cat = occurrence 100 xs r with 1 reinstatement at 100%"
PREMIUM = 1.4 * 100 / 1.75


def premiums(text, losses=YEARS):
    prices = helios.price(helios.compile(text).run(losses), "expected(40%)")
    return {name: price.technical_premium for name, price in prices.items()}


@pytest.mark.parametrize("quote", [0, 1, 30, 1000])
@pytest.mark.parametrize(
    ("placed", "protection", "repaid"),
    [
        (1, "cat.reinstatement_premium", PREMIUM),
        (1, "allocated cat.reinstatement_premium", PREMIUM),
        (1, "aggregate 25 xs 60 on cat.reinstatement_premium", PREMIUM - 60),
        (0.5, "share 80% on cat.reinstatement_premium", 0.4 * PREMIUM),
        (0.5, "deemed cat.reinstatement_premium", PREMIUM),
    ],
)
def test_the_price_does_not_hang_on_the_quote(quote, placed, protection, repaid):
    found = premiums(f"{CAT} premium {quote} placed {placed:.0%}\ncontract rpp = {protection}")
    assert found == pytest.approx({"cat": placed * PREMIUM, "rpp": 1.4 * 0.75 * repaid})


def test_a_protection_of_a_protection_written_first():
    text = f"contract b = share 50% on a\ncontract a = cat.reinstatement_premium\n{CAT} premium 7"
    assert premiums(text)["b"] == pytest.approx(1.4 * 0.75 * PREMIUM / 2)


def test_on_a_model():
    model = helios.model("binomial(n = 2, p = 0.5) of discrete(100: 100%)")
    found = premiums(f"{CAT} premium 7\ncontract rpp = cat.reinstatement_premium", model)
    assert found["rpp"] == pytest.approx(1.4 * 0.75 * PREMIUM)


def test_twins_that_are_priced_apart_are_not_mixed_up():
    layer = "occurrence 100 with 1 reinstatement at 100% premium 7 placed 50%"
    text = f"contract a = {layer}\ncontract b = {layer} brokerage 10%\n"
    with pytest.raises(helios.HeliosError, match="quoted alike but priced apart"):
        premiums(text + "contract rpp = a.reinstatement_premium + b.reinstatement_premium")


@pytest.mark.parametrize("quote", [1, 30, 1000])
def test_a_full_protection_cancels_the_reinstatement_premium(quote):
    program = helios.compile(f"{CAT} premium {quote}\ncontract rpp = cat.reinstatement_premium")
    found = helios.optimise(program, YEARS, vary={"r": [0, 50]}, price="expected(40%)", minimise="tvar(75%)")
    # At a retention of 50 the mean is 50, half a limit is reinstated on average, and the worst year keeps 100.
    higher = 1.4 * 50 / 1.5
    expected = [PREMIUM * (1 + 1.4 * 0.75), higher * (1 + 1.4 * 0.5) + 100]
    assert [point["objective"] for point in found.to_dict()["points"]] == pytest.approx(expected)


def test_a_sweep_shows_the_protection_as_it_was_priced(shell):
    text = "let r = 10 contract cat = occurrence 20 xs r with 1 reinstatement at 100% premium 999\n"
    text += "contract rpp = cat.reinstatement_premium"
    flags = "--losses", "years.csv", "--vary", "r=10", "--price", "expected(0%)"
    (point,) = shell.json("sweep", "-e", text, *flags)["points"]
    # Recoveries of 10 and 30 reinstate a half and a whole limit.
    repaid = 10 / 1.375 * 0.375
    assert (point["results"]["rpp"]["mean"], point["reinstatement_premium"]) == pytest.approx((repaid, repaid))
    assert point["net_cost"] == pytest.approx(0, abs=1e-12)
