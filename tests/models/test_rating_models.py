"""The counts, sizes and sources for rating: closed forms, and simulation beside each exact value."""

import csv
import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import helios_dsl as helios
from helios_dsl.clauses import Compilation
from helios_dsl.clauses.includes import read_wording
from helios_dsl.diagnostics import Source
from helios_dsl.program import compilation_of
from helios_dsl.spec.writing import Writer
from helios_dsl.syntax.to_spec import read_file
from tests.command import call

TRIALS = 40_000
BANDS = "sum_insured,premium,c,line\n15,40,1.5,home\n25,30,2,home\n50,20,3,shop\n100,15,4,shop\n"
POLICIES = "premium,loss_ratio,limit,deductible,mu,a\n30,65%,15,1,1,0.8\n40,70%,30,2,1.5,2\n20,75%,60,0,2,3\n"
ROWS = "event,rate,mean,region\n1,0.5,10,north\n1,0.5,6,south\n2,0.8,4,south\n"
UNCERTAIN = "event,rate,mean,sd,exposure\n1,0.5,10,5,40\n2,0.8,4,0,9\n"
EXPONENTIAL = "exponential(mean = 6)"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = {"bands": BANDS, "policies": POLICIES, "rows": ROWS, "a": UNCERTAIN, "b": UNCERTAIN}
    tables |= {"claims": "trial,loss\n1,2\n1,8\n2,8\n3,30\n", "amounts": "loss\n2\n8\n8\n30\n"}
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)


def run(contract, model, method="fft"):
    options = {"trials": TRIALS, "seed": 3} if method == "simulate" else {}
    return helios.compile(contract).run(helios.model(model), method=method, **options)


def codes(result):
    return [note.code for note in result.diagnostics]


def refusal(model):
    with pytest.raises(helios.HeliosError) as caught:
        helios.model(model)
    return caught.value.diagnostics[0]


def mbbefd_survival(b, g):
    return lambda x: (1 - b) / ((g - 1) * b ** (1 - x / 50) + 1 - g * b) * (x < 50)


SURVIVALS = {
    "burr(shape = 3, power = 1.5, scale = 8)": stats.burr12(1.5, 3, scale=8).sf,
    "loglogistic(shape = 4.5, scale = 6)": lambda x: 1 / (1 + (x / 6) ** 4.5),
    "uniform(low = 2, high = 20)": stats.uniform(2, 18).sf,
    "beta(a = 0.7, b = 2, maximum = 50)": stats.beta(0.7, 2, scale=50).sf,
    "mbbefd(c = 3, maximum = 50)": mbbefd_survival(math.exp(1.3), math.exp(3.42)),
    "mbbefd(b = 0.2, g = 10, maximum = 50)": mbbefd_survival(0.2, 10),
    "mbbefd(b = 1, g = 10, maximum = 50)": lambda x: (x < 50) / (1 + 9 * x / 50),
    "mbbefd(b = 0.1, g = 10, maximum = 50)": lambda x: (x < 50) * 0.1 ** (x / 50),
    "mbbefd(c = 0, maximum = 50)": lambda x: float(x < 50),
    "piecewise_pareto(2: 1, 8: 4.5)": lambda x: min(1, 2 / x) if x < 8 else (8 / x) ** 4.5 / 4,
    'empirical("claims.csv")': lambda x: np.mean(np.array([2, 8, 8, 30]) > x),
    'truncated(empirical("amounts.csv"), low = 2, high = 30)': lambda x: np.mean(np.array([8, 8, 30]) > x),
    "truncated(gamma(shape = 2, scale = 5), low = 8)": lambda x: (
        min(1, (1 + x / 5) * math.exp((8 - x) / 5) / 2.6) if x > 8 else 1
    ),
    "truncated(weibull(shape = 0.5, scale = 2), high = 50)": lambda x: (
        max(math.exp(-math.sqrt(x / 2)) - math.exp(-5), 0) / (1 - math.exp(-5))
    ),
    "limited(lognormal(mu = 2, sigma = 1), limit = 30, deductible = 2)": lambda x: (
        (x < 30) * stats.norm.sf(math.log(x + 2) - 2)
    ),
    "limited(loglogistic(shape = 0.8, scale = 3), limit = 50)": lambda x: (x < 50) / (1 + (x / 3) ** 0.8),
    "limited(limited(lomax(shape = 4.5, scale = 40), deductible = 1), deductible = 2)": lambda x: (
        (40 / (43 + x)) ** 4.5
    ),
}


@pytest.mark.parametrize("sizes", SURVIVALS)
def test_sizes_have_the_moments_and_layers_of_their_survival_function(sizes):
    def area(power, *edges):
        parts = pairwise(edges)
        return sum(integrate.quad(lambda x: power * x ** (power - 1) * SURVIVALS[sizes](x), a, b)[0] for a, b in parts)

    first, second, third = (area(power, 0, 2, 8, 20, 30, 50, math.inf) for power in (1, 2, 3))
    model = helios.model(f"poisson(1) of {sizes}")
    assert (model.mean, model.variance, model.skewness) == pytest.approx((first, second, third / second**1.5), 1e-7)
    # With one claim, a layer on the total is a layer on the claim, but it is worked out on a grid.
    for contract in ("occurrence 15 xs 5", "aggregate 15 xs 5"):
        assert run(contract, f"fixed(n = 1) of {sizes}")["ceded"].mean == pytest.approx(area(1, 5, 8, 20), 2e-6)


def zero_modified(law, p0):
    chances = law.pmf(np.arange(400))
    return np.append(p0, chances[1:] * (1 - p0) / (1 - chances[0]))


COUNTS = {
    "discrete(0: 60%, 1: 30%, 4: 10%)": [0.6, 0.3, 0, 0, 0.1],
    "discrete(2: 50%, 3: 50%)": [0, 0, 0.5, 0.5],
    "zero_modified(poisson(3), p0 = 50%)": zero_modified(stats.poisson(3), 0.5),
    "zero_modified(poisson(0.3), p0 = 0)": zero_modified(stats.poisson(0.3), 0),
    "zero_modified(poisson(200), p0 = 0.1%)": zero_modified(stats.poisson(200), 0.001),
    "zero_modified(negative_binomial(r = 0.2, p = 0.25), p0 = 10%)": zero_modified(stats.nbinom(0.2, 0.25), 0.1),
    "zero_modified(binomial(n = 5, p = 0.1), p0 = 20%)": zero_modified(stats.binom(5, 0.1), 0.2),
    "zero_modified(fixed(n = 3), p0 = 25%)": [0.25, 0, 0, 0.75],
    "zero_modified(discrete(0: 50%, 2: 50%), p0 = 0)": [0, 0, 1],
}


@pytest.mark.parametrize("counts", COUNTS)
def test_counts_have_their_own_probabilities(counts):
    chances = np.array(COUNTS[counts])
    numbers = np.arange(len(chances))
    mean = chances @ numbers
    variance, third = (chances @ (numbers - mean) ** power for power in (2, 3))
    model = helios.model(f"{counts} of discrete(1: 100%)")
    assert (model.mean, model.variance, model.skewness * model.sd**3) == pytest.approx((mean, variance, third))
    # A total of n exponentials is a gamma of shape n.
    stop_loss = chances[1:] @ (
        6 * numbers[1:] * stats.gamma.sf(1.5, numbers[1:] + 1) - 9 * stats.gamma.sf(1.5, numbers[1:])
    )
    for method in ("fft", "panjer"):
        assert run("aggregate xs 9", f"{counts} of {EXPONENTIAL}", method)["ceded"].mean == pytest.approx(
            stop_loss, 2e-6
        )


LAYER = "occurrence 10 xs 4 with aad 2 and aal 15"
SHOCK = f"common_shock(variance = 0.5) of (poisson(2) of {EXPONENTIAL} with line = a + {{}})"
AGREEING = [
    *((LAYER, f"poisson(2) of {sizes}") for sizes in SURVIVALS),
    *((LAYER, f"{counts} of mixture(70%: {EXPONENTIAL}, 30%: 9)") for counts in COUNTS if "200" not in counts),
    (LAYER, 'profile("bands.csv", loss_ratio = 60%) of mbbefd(c = column c)'),
    (f"{LAYER} where line = shop", 'profile("bands.csv", loss_ratio = 60%) of mbbefd(c = 3)'),
    ("surplus 2 lines of 20 by sum_insured", 'profile("bands.csv", loss_ratio = 60%) of mbbefd(c = 2)'),
    (LAYER, 'profile("policies.csv") of lognormal(mu = column mu, sigma = 1)'),
    (
        LAYER,
        'profile("policies.csv") of mixture(60%: lomax(shape = column a, scale = 5), 40%: empirical("claims.csv"))',
    ),
    (LAYER, 'profile("policies.csv") of truncated(burr(shape = column a, power = 1, scale = 5), low = column mu)'),
    (f"{LAYER} during Aug 20 to Sep 10", f"poisson(6) of {EXPONENTIAL} season (Aug: 25%, Sep: 50%, Oct: 25%)"),
    (
        f"period 2027-07-01 to 2028-06-30 contract c = {LAYER} during Feb 1 to Jul 31",
        f"poisson(2) of {EXPONENTIAL} season Dec 1 to Mar 31 + fixed(n = 2) of {EXPONENTIAL} season Jun 30 to Jul 1",
    ),
    ("aggregate 30 xs 30", SHOCK.format(f"poisson(3) of {EXPONENTIAL}") + f" + poisson(1) of {EXPONENTIAL}"),
    (
        "aggregate 30 xs 30",
        SHOCK.format('event_table("a.csv") + profile("bands.csv", loss_ratio = 9%) of mbbefd(c = 1)'),
    ),
    (LAYER, f'event_table("rows.csv") + poisson(1) of {EXPONENTIAL}'),
]


@pytest.mark.parametrize(("contract", "model"), AGREEING)
def test_simulation_agrees_with_the_exact_methods(contract, model):
    exact, drawn = run(contract, model), run(contract, model, "simulate")
    for name in ("subject", "ceded"):
        values = drawn[name].values
        squares = (values - exact[name].mean) ** 2
        assert abs(values.mean() - exact[name].mean) < 4 * values.std() / math.sqrt(TRIALS)
        assert abs(squares.mean() - exact[name].sd ** 2) < 4 * squares.std() / math.sqrt(TRIALS)
    assert run(contract, model, "panjer")["ceded"].mean == pytest.approx(exact["ceded"].mean, 1e-5)


def test_time_left_follows_the_season():
    contract = "contract c = occurrence 10 xs 4 with 1 reinstatement at 100% pro rata as to time premium 5"
    model = "fixed(n = 1) of discrete(20: 100%) season Dec 22 to Dec 31"
    # The layer is used up once, with 10 to 1 of the 365 days left.
    for method, within in (("fft", 1e-6), ("simulate", 0.02)):
        assert run(contract, model, method)["c.reinstatement_premium"].mean == pytest.approx(5 * 5.5 / 365, within)


def test_a_shock_adds_its_variance_to_the_whole():
    model = helios.model(SHOCK.format("poisson(3) of discrete(1: 100%)"))
    assert (model.mean, model.variance) == pytest.approx((15, 2 * 72 + 3 + 0.5 * 15**2))


@pytest.mark.parametrize(
    ("sizes", "infinite"),
    [
        ("burr(shape = 1.2, power = 1.5, scale = 5)", (False, True)),
        ("loglogistic(shape = 1, scale = 5)", (True, True)),
        ("piecewise_pareto(1: 0.5, 2: 3)", (False, False)),
        ("truncated(pareto(shape = 1.5, minimum = 1), low = 3)", (False, True)),
        ("limited(pareto(shape = 0.5, minimum = 1), deductible = 3)", (True, True)),
        ("limited(pareto(shape = 0.5, minimum = 1), limit = 3)", (False, False)),
    ],
)
def test_tails(sizes, infinite):
    model = helios.model(f"poisson(1) of {sizes}")
    assert (math.isinf(model.mean), math.isinf(model.sd)) == infinite


def test_a_heavy_tail_reaches_only_the_bands_and_days_that_have_it():
    model = 'profile("bands.csv", loss_ratio = 60%) of lomax(shape = column c, scale = 1) season Jun 1 to Jun 30'
    text = "contract a = subject where line = home contract b = subject where line = shop contract c = a during Jul 1 to Jul 9"
    loss_model, contracts = helios.model(model), compilation_of(helios.compile(text)).treaty.contracts
    assert [loss_model.infinite_moments(each.term)[1] for each in contracts.values()] == [True, False, False]


@pytest.mark.parametrize(
    "sizes",
    [
        "mbbefd(c = column s, maximum = 40)",
        "lognormal(mu = 1, sigma = column s)",
        "weibull(shape = column s, scale = 4)",
        "gamma(shape = column s, scale = 4)",
        "beta(a = column s, b = column s, maximum = 30)",
        "burr(shape = column s, power = 1, scale = 4)",
        "generalized_pareto(shape = column t, scale = 3, threshold = column s)",
    ],
)
def test_many_bands_are_interpolated_to_the_sum_of_each_in_turn(tmp_path, sizes):
    # The shapes run across each family's change of formula.
    bands = [(10 + band / 2, band % 3, round(0.1 + band / 10, 1), round(band / 20 - 0.5, 2)) for band in range(40)]
    rows = (",".join(map(str, (1, *band))) for band in bands)
    (tmp_path / "many.csv").write_text("\n".join(["premium,limit,deductible,s,t", *rows]))
    sources = []
    for limit, deductible, s, t in bands:
        own = sizes.replace("column s", str(s)).replace("column t", str(t))
        own = f"limited({own}, limit = {limit}, deductible = {deductible})"
        sources.append(f"poisson({0.6 / helios.model(f'poisson(1) of {own}').mean:.15f}) of {own}")
    models = f'profile("many.csv", loss_ratio = 60%) of {sizes}', " + ".join(sources)
    pooled, apart = (run(LAYER, model)["ceded"].mean for model in models)
    assert pooled == pytest.approx(apart, 1e-6)


def test_a_profile_as_people_save_it(tmp_path):
    text = (
        "Fire profile\n\nSum Insured;Premium (EUR);Loss Ratio;c\n1.500.000;4.000,50;60%;1,5\n2.500.000;3.000,00;50%;2\n"
    )
    (tmp_path / "saved.csv").write_text(text + "Total;7.000,50;;\n")
    assert helios.model('profile("saved.csv") of mbbefd(c = column c)').mean == pytest.approx(2400.3 + 1500)
    with pytest.raises(helios.HeliosError, match="are in EUR"):
        helios.compile('currency USD share 10% model m = profile("saved.csv") of mbbefd(c = 2)').run("m")


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("-1,60%,5,0,2", "premium cannot be -1"),
        ("1,60,5,0,2", "loss_ratio cannot be 60"),
        ("1,60%,,0,2", "column limit is blank"),
        ("1,60%,5,0,-2", "a cannot be -2"),
        ("1,60%,5,9,2", "no claim pays anything"),
        ("1,60%,five,0,2", "not a number"),
    ],
)
def test_a_bad_band_is_an_error_with_its_row(tmp_path, row, says):
    (tmp_path / "bad.csv").write_text(f"premium,loss_ratio,limit,deductible,a\n2,60%,5,0,2\n{row}\n7,60%,5,0,2\n")
    message = refusal('profile("bad.csv") of beta(a = column a, b = 2, maximum = 8)').message
    assert says in message
    assert "line 3 of bad.csv" in message


def test_a_limit_under_another_name_is_not_passed_over(tmp_path):
    (tmp_path / "named.csv").write_text("premium,Policy Limit\n1,5\n")
    assert "unused-column" in codes(run("share 10%", f'profile("named.csv", loss_ratio = 60%) of {EXPONENTIAL}'))


@pytest.mark.parametrize(
    ("model", "says"),
    [
        (f"discrete(0.5: 100%) of {EXPONENTIAL}", "number of claims cannot be 0.5"),
        (f"zero_modified(poisson(0), p0 = 10%) of {EXPONENTIAL}", "always 0"),
        ("poisson(1) of uniform(low = 2, high = 2)", "must be above its low"),
        ("poisson(1) of piecewise_pareto(2: 1, 1: 2)", "must rise"),
        ("poisson(1) of truncated(uniform(low = 0, high = 2), low = 3)", "leaves no claims"),
        ("poisson(1) of limited(limit = 3)", "needs a distribution first"),
        ("poisson(1) of mbbefd(c = 3)", "needs `maximum`"),
        ("poisson(1) of exponential(mean = column m)", "cannot be a column here"),
        ('poisson(1) of empirical("a.csv")', "not a list of claims"),
        (f"poisson(1) of {EXPONENTIAL} season (Aug: 25%, Sep: 50%)", "add up to 75%"),
        (f"poisson(1) of {EXPONENTIAL} season 2027-06-01 to 2027-07-01", "every year"),
        (SHOCK.format(f"fixed(n = 1) of {EXPONENTIAL}"), "multiplies Poisson rates"),
        (SHOCK.format(f"poisson(1) of {EXPONENTIAL}") + " with peril = wind", "no season or attributes"),
        (f'profile("policies.csv", loss_ratio = 60%) of {EXPONENTIAL}', "given twice"),
        (f'profile("bands.csv") of {EXPONENTIAL}', "no column named loss_ratio"),
        ('profile("bands.csv", loss_ratio = 60%) of lomax(shape = 1, scale = 1)', "mean claim is infinite"),
        (
            'event_table("a.csv", catalogue = "x") + event_table("b.csv", catalogue = "x") season Jun 1 to Jun 9',
            "at once",
        ),
    ],
)
def test_refusals(model, says):
    assert says in refusal(model).message


@pytest.mark.parametrize(
    ("narrowing", "season", "warns"),
    [
        ("during Jun 1 to Nov 30", "", True),
        ("during Jun 1 to Nov 30", "season Jan 1 to Dec 31", False),
        ("during Jul 1 to Jun 30", "", False),
        ("where peril = fire during Jun 1 to Nov 30", "", False),
        ("during Jun 1 to Nov 30 where peril = fire", "", False),
    ],
)
def test_dates_that_cut_a_source_with_no_season(narrowing, season, warns):
    model = f"poisson(1) of {EXPONENTIAL} {season} with peril = wind"
    assert ("no-season" in codes(run(f"share 10% {narrowing}", model))) == warns


def test_the_rows_of_an_event_are_one_occurrence():
    assert run("occurrence xs 12", 'event_table("rows.csv")')["ceded"].mean == pytest.approx(0.5 * 4)
    assert helios.model('event_table("rows.csv")').variance == pytest.approx(0.5 * 16**2 + 0.8 * 4**2)
    with pytest.raises(helios.HeliosError, match="tells apart the rows of one event"):
        run("occurrence xs 5 where region = south", 'event_table("rows.csv")')
    drawn = run(
        "contract n = share 100% where region = north contract s = occurrence xs 5 where region = south",
        'event_table("rows.csv")',
        "simulate",
    )
    assert drawn["n"].values.any()
    assert np.array_equal(drawn["n"].values, 10 * drawn["s"].values)


@pytest.mark.parametrize(("row", "says"), [("1,0.5,6,North", "is at line 2"), ("1,0.4,6,east", "has a rate of 0.5")])
def test_rows_of_an_event_need_their_own_attribute_and_one_rate(tmp_path, row, says):
    (tmp_path / "bad.csv").write_text(ROWS + row)
    assert says in refusal('event_table("bad.csv")').message


CATALOGUE = 'event_table("a.csv", catalogue = "x") with book = a + event_table("b.csv", catalogue = "x") with book = b'


def test_a_catalogue_shares_its_events_and_their_uncertainty():
    model = helios.model(CATALOGUE)
    assert (model.mean, model.variance) == pytest.approx((2 * 8.2, 4 * (0.5 * 125 + 0.8 * 16)))
    drawn = run("contract a = subject where book = a contract b = subject where book = b", CATALOGUE, "simulate")
    assert np.array_equal(drawn["a"].values, drawn["b"].values)
    assert abs(drawn["a"].mean - 8.2) < 4 * math.sqrt(75.3 / TRIALS)
    assert drawn["subject"].sd == pytest.approx(model.sd, 0.03)
    with pytest.raises(helios.HeliosError, match="several rows with secondary uncertainty"):
        run("occurrence xs 12", CATALOGUE)


def test_tables_that_share_ids_and_rates_want_a_catalogue(tmp_path):
    (tmp_path / "c.csv").write_text("event,rate,mean\n1,0.5,3\n2,0.7,3\n")

    def warns(model):
        return any(each.code == "shared-events" for each in helios.model(model).notes)

    assert warns('event_table("a.csv") + event_table("b.csv")')
    assert not warns('event_table("a.csv") + event_table("c.csv")')
    assert not warns('event_table("a.csv", catalogue = "x") + event_table("b.csv", catalogue = "y")')
    assert "0.7" in refusal('event_table("a.csv", catalogue = "x") + event_table("c.csv", catalogue = "x")').message


def test_simulated_losses_read_back_the_same():
    model = f'{CATALOGUE} + profile("bands.csv", loss_ratio = 9%) of mbbefd(c = 1) season Jun 1 to Jun 2'
    call("simulate", "--model", model, "--trials", "300", "--out", "years.csv")
    program = helios.compile(LAYER)
    drawn = program.run(helios.model(model), method="simulate", trials=300)["ceded"].values
    assert program.run(helios.read_losses("years.csv", trials=300))["ceded"].values == pytest.approx(drawn)
    with open("years.csv") as file:
        assert {row["date"] for row in csv.DictReader(file) if row["line"]} == {"2001-06-01", "2001-06-02"}


@pytest.mark.parametrize("name", ["bands.csv", "claims.csv"])
def test_a_file_that_a_model_reads_is_not_overwritten(tmp_path, name):
    model = 'common_shock(variance = 1) of (profile("bands.csv", loss_ratio = 9%) of limited(empirical("claims.csv"), limit = 9))'
    before = (tmp_path / name).read_text()
    assert "is an input" in call("simulate", "--model", model, "--trials", "3", "--out", name, status=2).stderr
    assert (tmp_path / name).read_text() == before


# The means of the subject and of the cover on 1,000 trials of seed 7, as release 78026e4 gives them.
RELEASED = [
    ("poisson(3) of lognormal(mu = 1, sigma = 1)", 13.390044091893609, 6.209390097226175),
    (
        "negative_binomial(mean = 4, variance = 9) of mixture(50%: gamma(shape = 2, scale = 3), 30%: pareto(shape = 2.5, minimum = 4), 20%: 7)",
        25.53266230139018,
        9.787422957472026,
    ),
    (
        "binomial(n = 5, p = 0.4) of weibull(shape = 0.7, scale = 3) + fixed(n = 2) of generalized_pareto(shape = 0, scale = 2, threshold = 1) + poisson(1) of exponential(mean = 2)",
        15.354336666611434,
        5.767217787198025,
    ),
    ('event_table("a.csv") + poisson(2) of lomax(shape = 3, scale = 9)', 17.04031602624833, 7.899322126793945),
]


@pytest.mark.parametrize(("model", "subject", "ceded"), RELEASED)
def test_a_seed_draws_the_losses_that_it_drew_in_the_release(model, subject, ceded):
    program = helios.compile("first 2 occurrences during Mar 1 to Oct 31")
    result = program.run(helios.model(model), method="simulate", trials=1000, seed=7)
    assert (result["subject"].mean, result["ceded"].mean) == pytest.approx((subject, ceded), 1e-13)


WRITTEN = """model m =
    common_shock(variance = 0.04) of (
        profile("bands.csv", loss_ratio = 60%) of mbbefd(c = column c) season Jun 1 to Nov 30
      + poisson(2) of limited(empirical("claims.csv"), limit = 9) season (Aug: 25%, Sep: 75%)
    )
  + event_table("a.csv", catalogue = "x")
"""


def test_the_wording_is_formatted_and_written_back(tmp_path):
    (tmp_path / "m.helios").write_text(" ".join(WRITTEN.split()).replace("season", "SEASON").replace("Aug", "aug"))
    call("fmt", "m.helios")
    assert (tmp_path / "m.helios").read_text() == WRITTEN
    (statement,) = read_file(Source("m", WRITTEN)).statements
    assert read_file(Source("m", Writer().statement(statement))).statements == (statement,)


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        ("0.04", "4%", 0),
        ("0.04", "0.05", 1),
        ("Nov 30", "Nov 29", 1),
        ("25%, Sep", "25%, Oct", 1),
        ("60%", "61%", 1),
        ("column c", "column d", 1),
        ("claims.csv", "amounts.csv", 1),
        ('"x"', '"y"', 1),
    ],
)
def test_diff_compares_models_by_their_meaning(tmp_path, old, new, status):
    (tmp_path / "new").mkdir()
    (tmp_path / "m.helios").write_text(WRITTEN)
    (tmp_path / "new/m.helios").write_text(WRITTEN.replace(old, new))
    assert ("`model m` changes" in call("diff", "m.helios", "new/m.helios", status=status).stdout) == bool(status)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("", "common_shock"),
        ("poisson(1) of truncated(", "burr"),
        ("poisson(1) of beta() ", "season"),
        ("a() season (", "Aug"),
    ],
)
def test_completion(typed, offered):
    completion = pytest.importorskip("helios_dsl.lsp.completion")
    text = f"model m = {typed}"
    found = completion.completions_at(Compilation(read_wording(Source("m", text)), {}), len(text))
    assert offered in [item.label for item in found]


def test_no_word_of_a_model_is_reserved():
    text = f"let season = 2 model profile = poisson(season) of {EXPONENTIAL} season May 1 to May 9 contract burr = share 10%"
    assert helios.compile(text).run("profile")["burr"].mean == pytest.approx(1.2)
