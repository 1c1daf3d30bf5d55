"""Technical premiums, against closed forms and hand arithmetic."""

import math
from statistics import NormalDist

import pytest

import helios_dsl as helios

# Yearly totals of 0, 10, 30 and 80: a mean of 30, and a sample variance of 3800 / 3.
YEARS = helios.Losses.from_arrays(trial=[2, 3, 3, 4, 4], loss=[10, 20, 10, 20, 60], trials=4)
EXPONENTIAL = "fixed(n = 1) of exponential(mean = 1000)"
# With two chances of a total loss, 0, 1 or 2 limits are paid with probability 1/4, 1/2 and 1/4.
COINS = "binomial(n = 2, p = 50%) of discrete(100: 100%)"
REINSTATED = "occurrence 100 with 1 reinstatement at 100%"


def price(contract, losses, principle, name="ceded", **options):
    losses = helios.model(losses) if isinstance(losses, str) else losses
    return helios.price(helios.compile(contract).run(losses, **options), principle)[name]


def premium(*arguments, **options):
    return price(*arguments, **options).technical_premium


def wang(chance, shift):
    return NormalDist().cdf(NormalDist().inv_cdf(chance) + shift)


@pytest.mark.parametrize(
    ("principle", "expected"),
    [
        ("expected(loading = 20%)", 36),
        ("expected(20%, brokerage = 15%, expenses = 5%)", 45),
        ("standard_deviation(loading = 0.15)", 30 + 0.15 * math.sqrt(3800 / 3)),
        ("variance(loading = 0.003)", 33.8),
        ("cost_of_capital(rate = 6%, level = 90%)", 30 + 0.06 * 50),
        ("cost_of_capital(rate = 6%, level = 50%)", 30),
        ("cost_of_capital(rate = 6%, level = 50%, measure = tvar)", 30 + 0.06 * 25),
        ("proportional_hazards(rho = 2)", 10 * math.sqrt(0.75) + 20 * math.sqrt(0.5) + 50 * 0.5),
        ("wang(lambda = 0.4)", 10 * wang(0.75, 0.4) + 20 * wang(0.5, 0.4) + 50 * wang(0.25, 0.4)),
    ],
)
@pytest.mark.parametrize("engine", ["vector", "reference"])
def test_each_principle_on_four_years(principle, expected, engine, monkeypatch):
    monkeypatch.setenv("HELIOS_ENGINE", engine)
    assert premium("aggregate xs 0", YEARS, principle) == pytest.approx(expected, rel=1e-12)


def test_weights_are_probabilities():
    losses = helios.Losses.from_arrays(trial=[1, 2, 3], loss=[0, 100, 300], weights=[0.75, 0.21, 0.04])
    assert premium("aggregate xs 0", losses, "expected(0%)") == pytest.approx(33)
    assert premium("aggregate xs 0", losses, "proportional_hazards(rho = 2)") == pytest.approx(100 * 0.5 + 200 * 0.2)


@pytest.mark.parametrize(
    ("model", "principle", "expected"),
    [
        (EXPONENTIAL, "standard_deviation(0.15)", 1150),
        (EXPONENTIAL, "variance(1e-4)", 1100),
        (EXPONENTIAL, "cost_of_capital(rate = 10%, level = 99%)", 900 + 100 * math.log(100)),
        (EXPONENTIAL, "cost_of_capital(rate = 10%, level = 99%, measure = tvar)", 1000 + 100 * math.log(100)),
        (EXPONENTIAL, "proportional_hazards(rho = 2)", 2000),
        ("fixed(n = 1) of lomax(shape = 3, scale = 2000)", "proportional_hazards(rho = 2)", 2000 / (3 / 2 - 1)),
        ("fixed(n = 1) of lognormal(mu = 1, sigma = 1.5)", "wang(0.5)", math.exp(1 + 0.5 * 1.5 + 1.5**2 / 2)),
    ],
)
@pytest.mark.parametrize("method", ["auto", "panjer", "fft"])
def test_closed_forms(model, principle, expected, method):
    assert premium("aggregate xs 0", model, principle, method=method) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("shape", "principle"),
    [(0.9, "expected(0%)"), (1, "wang(0.1)"), (1.5, "standard_deviation(0.1)"), (3, "proportional_hazards(rho = 3)")],
)
@pytest.mark.parametrize(
    ("contract", "method"),
    [("aggregate xs 0", "fft"), ("aggregate xs 0", "auto"), ("share 50%", "simulate"), ("first 1 occurrence", "auto")],
)
def test_a_tail_too_heavy_has_an_infinite_price(shape, principle, contract, method):
    model = f"poisson(1) of lomax(shape = {shape}, scale = 10)"
    found = price(contract, model, principle, method=method, trials=100)
    assert found.technical_premium == math.inf
    assert "infinite" in found.notes[0]
    assert premium(f"aggregate 50 on {contract}", model, principle, method=method, trials=100) <= 50


def sundt_deviation(loading):
    """Outgo is 0, 100 - P or 200 - P, so 1.75 P - 100 = loading sqrt(5000 - 50 P + 3 P^2 / 16): its least root."""
    a, b, c = 1.75**2 - loading**2 * 3 / 16, -350 + 50 * loading**2, 100**2 - 5000 * loading**2
    return (-b + math.sqrt(b * b - 4 * a * c)) / (2 * a)


@pytest.mark.parametrize(
    ("principle", "expected"),
    [
        ("expected(loading = 40%)", 140 / 1.75),
        ("standard_deviation(0.5)", sundt_deviation(0.5)),
        ("standard_deviation(3)", sundt_deviation(3)),
        # The mean outgo is 100 - 0.75 P and its VaR is 200 - P, so P = 100 - 0.75 P + 10% of (100 - 0.25 P).
        ("cost_of_capital(rate = 10%, level = 90%)", 110 / 1.775),
        ("proportional_hazards(rho = 2)", (100 * math.sqrt(0.75) + 100 * 0.5) / (1 + math.sqrt(0.75))),
    ],
)
def test_paid_reinstatements_are_solved_for(principle, expected):
    found = price(REINSTATED, COINS, principle, method="fft")
    assert found.technical_premium == pytest.approx(expected, rel=1e-6)
    assert found.reinstatement_premium == pytest.approx(0.75 * expected, rel=1e-6)
    assert (found.rate_on_line, found.payback) == pytest.approx((expected / 100, 100 / expected), rel=1e-6)
    assert premium(REINSTATED, COINS, principle, method="simulate") == pytest.approx(expected, rel=0.01)


def test_the_least_of_two_premiums_is_taken():
    # 1.75 P - 100 = 0.04 (5000 - 50 P + 3 P^2 / 16) at P = 100 and P = 400.
    assert premium(REINSTATED, COINS, "variance(0.04)") == pytest.approx(100, rel=1e-6)


@pytest.mark.parametrize(
    ("contract", "principle"),
    [(REINSTATED, "standard_deviation(10)"), ("share 50% premium 9 commission 70%", "expected(0%, expenses = 30%)")],
)
def test_a_principle_that_no_premium_meets_is_refused(contract, principle):
    with pytest.raises(helios.HeliosError, match=r"error\[no-price\]"):
        premium(contract, COINS, principle)


def test_a_measure_that_the_engine_lacks_gives_no_price():
    contract = REINSTATED + " pro rata as to time"
    found = price(contract, COINS, "standard_deviation(0.1)", method="fft")
    assert found.technical_premium is None
    assert "no technical premium" in found.notes[0]
    assert premium(contract, COINS, "standard_deviation(0.1)", trials=1000) > 100 / 1.75


@pytest.mark.parametrize(
    ("clauses", "expected", "said"),
    [
        ("placed 50%", 15, None),
        ("premium 7 brokerage 10% commission 30% placed 50%", 15 / 0.6, "grossed up"),
        # The bonus is paid in one year of four.
        ("premium 7 no claims bonus 20%", 30 / 0.95, "grossed up"),
        # Half of the profits of 40, 30, 10 and 0.
        ("premium 40 profit commission 50%", 30 + 10, "quoted premium"),
        ("premium 40 loss ratio cap 100%", 20, "quoted premium"),
        # Commissions of 12, 12, 8 and 8.
        ("premium 40 commission sliding 30% at 25% to 20% at 75%", 30 + 10, "quoted premium"),
    ],
)
def test_clauses(clauses, expected, said):
    found = price(f"share 100% {clauses}", YEARS, "expected(0%)")
    assert found.technical_premium == pytest.approx(expected)
    assert said in found.notes[0] if said else not found.notes


def test_brokerage_on_reinstatements_and_a_premium_protection():
    text = f"contract a = {REINSTATED} premium 20 brokerage 10% and 20% on reinstatements\n"
    text += "contract b = share 50% on a.reinstatement_premium"
    assert premium(text, COINS, "expected(0%, brokerage = 50%)", "a") == pytest.approx(100 / (0.9 + 0.8 * 0.75))
    assert premium(text, COINS, "expected(0%, brokerage = 50%)", "b") == pytest.approx(0.5 * 100 / 1.5 * 0.75 / 0.5)


@pytest.mark.parametrize(
    ("principle", "said"),
    [
        ("expectd(loading = 20%)", "did you mean `expected`"),
        ("expected", r"expected\(loading = 20%\)"),
        ("expected(loadng = 20%)", "did you mean `loading`"),
        ("expected(loading = 20)", "no percent sign"),
        ("expected(loading = -5%)", "0% or more"),
        ("expected(loading = 1%, loading = 2%)", "twice"),
        ("expected(1%) + wang(1)", "more here than one"),
        ("expected(1%, brokerage = 60%, expenses = 40%)", "whole premium"),
        ("cost_of_capital(6%, 99%)", "must be named"),
        ("cost_of_capital(rate = 6%)", "needs `level`"),
        ("cost_of_capital(rate = 6%, level = 100%)", "between 0% and 100%"),
        ("cost_of_capital(rate = 6%, level = 99%, measure = cte)", "measure = tvar"),
        ("proportional_hazards(rho = 0.5)", "from 1 to 10"),
        ("wang(lambda = margin)", "is a name"),
    ],
)
def test_a_faulty_principle(principle, said):
    with pytest.raises(helios.HeliosError, match=said):
        premium("aggregate xs 0", YEARS, principle)


def test_the_command_shows_the_price_beside_the_quote(shell):
    arguments = "run", "-e", "occurrence 50 xs 10 premium 20 placed 50%", "--losses", "years.csv"
    arguments += "--price", "expected(loading = 20%)"
    found = shell.json(*arguments)["results"]["ceded"]
    keys = "technical_premium", "technical_rate_on_line", "loss_on_line", "rate_on_line", "payback"
    assert [found[key] for key in keys] == pytest.approx([10.5, 0.42, 0.35, 0.4, 2.5])
    assert "ceded 35% 10 42% 2.4 10.00 --full" in " ".join(shell(*arguments).stdout.split())
    assert "ceded 35% 10 42% 2.4 10.00 40.00% 2.5" in " ".join(shell(*arguments, "--full").stdout.split())
    header, _, ceded, _ = (line.split(",") for line in shell(*arguments, "--format", "csv").stdout.splitlines())
    assert float(ceded[header.index("technical_premium")]) == pytest.approx(10.5)
    assert "no parameter" in shell(*arguments[:-1], "wang(x = 1)", status=2).stderr


def test_net_counts_reinstatements_of_the_technical_premium_where_none_is_quoted(shell):
    # It pays 0, 10, 30 and 40, and reinstates 0, 1/2, 1 and 1 limits. So P = 20 / (1 + 5/8).
    contract = "occurrence 20 with 1 reinstatement at 100%"
    arguments = "--losses", "years.csv", "--price", "expected(0%)", "--return-periods", "4"
    net = shell.json("run", "-e", contract, *arguments)["results"]["net"]["with_reinstatement_premium"]
    assert net["aep"]["4"] == pytest.approx(40 + 160 / 13)
    assert net["mean"] == pytest.approx(10 + 100 / 13)


@pytest.mark.parametrize(("expenses", "hint"), [("5", "write `5%`"), ("5k", "part of the premium")])
def test_a_percent_sign_is_suggested_only_where_it_would_do(expenses, hint):
    with pytest.raises(helios.HeliosError, match=hint):
        premium("share 50%", YEARS, f"expected(20%, expenses = {expenses})")
