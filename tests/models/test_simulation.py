import pickle
from datetime import date

import numpy as np
import pytest
from scipy import stats

from helios_dsl.diagnostics import HeliosError
from helios_dsl.losses.columns import column_from_values
from helios_dsl.losses.event_table import EventTable
from helios_dsl.models.model import LossModel
from helios_dsl.models.sampling import Picker, count_sampler, size_sampler
from helios_dsl.models.simulation import Simulation
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.needs import Needs
from helios_dsl.threads import in_threads
from tests.models.wording import model

ONE = "poisson(10) of lognormal(mu = 15.5, sigma = 1.5)"
TWO = (
    "negative_binomial(mean = 6, overdispersion = 3) of gamma(shape = 2, scale = 1) with peril = fire, tsi = 5M"
    " + fixed(n = 2) of discrete(1000: 100%) with peril = wind"
)
EVERYTHING = Needs(Period(date(2027, 6, 1), date(2028, 5, 31)), None, dates=True, order=True)
NOTHING = Needs()
# The seeds are fixed, so a sound sampler passes every time.
UNLIKELY = 1e-3


def drawn(text, trials, seed=1, needs=NOTHING, threads=1):
    """Every loss, and the number in each trial."""
    layouts = in_threads(lambda part: part(), Simulation(model(text), trials, seed).batches(needs).parts, threads)
    return np.concatenate([x.loss for x in layouts]), np.concatenate([np.diff(x.trial_starts) for x in layouts])


def first_block(source, trials=20_000):
    return Simulation(source, trials, 1).batches(EVERYTHING).parts[0]()


@pytest.mark.parametrize("text", [ONE, TWO])
def test_a_seed_gives_the_same_losses_for_any_contract_threads_and_length(text):
    loss, counts = drawn(text, 70_000)
    other_loss, other_counts = drawn(text, 70_000, needs=EVERYTHING, threads=2)
    assert np.array_equal(loss, other_loss) and np.array_equal(counts, other_counts)
    short_loss, short_counts = drawn(text, 40_001)
    assert np.array_equal(short_counts, counts[:40_001]) and np.array_equal(short_loss, loss[: short_counts.sum()])
    assert not np.array_equal(drawn(text, 100, seed=2)[1], counts[:100])
    assert not np.array_equal(counts[:100], counts[32_768:32_868])


def test_a_part_can_be_pickled_and_called_again():
    part = Simulation(model(TWO), 100, 3).batches(EVERYTHING).parts[0]
    first, again = part(), pickle.loads(pickle.dumps(part))()
    assert np.array_equal(first.loss, again.loss) and np.array_equal(first.dates, again.dates)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("lognormal(mu = 15.5, sigma = 1.5)", stats.lognorm(1.5, scale=np.exp(15.5))),
        ("gamma(shape = 0.5, scale = 3)", stats.gamma(0.5, scale=3)),
        ("weibull(shape = 0.6, scale = 3)", stats.weibull_min(0.6, scale=3)),
        ("pareto(shape = 1.1, minimum = 3)", stats.pareto(1.1, scale=3)),
        ("mixture(30%: lomax(shape = 2, scale = 3), 70%: lomax(shape = 2, scale = 3))", stats.lomax(2, scale=3)),
    ],
)
def test_sizes_follow_their_law(text, law):
    assert stats.kstest(drawn(f"fixed(n = 1) of {text}", 50_001)[0], law.cdf).pvalue > UNLIKELY


def test_lognormals_have_the_right_tails():
    draw = size_sampler(model("fixed(n = 1) of lognormal(mu = 0, sigma = 1)").sources[0].sizes)
    normals = np.log(draw(np.random.default_rng(1), 1 << 22))
    for beyond in (normals > 4, normals < -4):
        assert stats.binomtest(int(beyond.sum()), len(normals), stats.norm.sf(4)).pvalue > UNLIKELY
    assert [len(draw(np.random.default_rng(1), size)) for size in (0, 1, 65_537)] == [0, 1, 65_537]


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("poisson(0.001)", stats.poisson(0.001)),
        ("poisson(10)", stats.poisson(10)),
        ("poisson(480)", stats.poisson(480)),
        ("negative_binomial(r = 0.3, p = 0.1)", stats.nbinom(0.3, 0.1)),
        ("binomial(n = 100, p = 0.9)", stats.binom(100, 0.9)),
    ],
)
def test_tabled_counts_invert_their_law_into_the_far_tail(text, law):
    picker = count_sampler(model(f"{text} of exponential(mean = 1)").sources[0].counts)
    levels = np.concatenate([np.random.default_rng(1).random(2000), 1 - np.geomspace(1e-3, 1e-11, 9), [1e-12]])
    assert np.array_equal(picker.at(levels), law.ppf(levels))


def test_counts_too_wide_for_the_table_keep_their_tail():
    counts = drawn("negative_binomial(mean = 5, overdispersion = 1000) of discrete(1: 100%)", 200_000)[1]
    assert (
        stats.binomtest(int((counts > 2048).sum()), len(counts), stats.nbinom(5 / 999, 1e-3).sf(2048)).pvalue > UNLIKELY
    )


def test_a_weight_of_zero_is_never_picked():
    assert Picker(np.array([0, 1, 0, 3, 0.0])).at(np.array([0, 0.2499, 0.25, 1 - 2**-53])).tolist() == [1, 1, 3, 3]


def test_the_total_has_the_models_mean_and_sd():
    loss, counts = drawn(TWO, 100_000)
    totals = np.add.reduceat(loss, np.cumsum(counts) - counts)
    # Gamma claims add a mean of 6 x 2 and a variance of 6 x 2 + 18 x 4.
    assert totals.mean() == pytest.approx(2012, abs=4 * np.sqrt(84 / 100_000))
    assert totals.var() == pytest.approx(84, rel=0.03)


@pytest.mark.parametrize("text", [ONE, TWO])
def test_dates_rise_through_the_contract_year_and_are_uniform(text):
    layout = first_block(model(text))
    part = (layout.dates - np.datetime64("2027-06-01")) / np.timedelta64(366, "D")
    assert part.min() >= 0 and part.max() < 1 and stats.kstest(part, "uniform").pvalue > UNLIKELY
    assert (np.diff(part + layout.columns["trial"].numbers) >= 0).all()
    assert layout.ordered and not layout.real_dates and not layout.totals_only


def test_sources_interleave_and_keep_their_attributes():
    layout = first_block(model(TWO))
    codes, labels = layout.columns["peril"].coded
    wind = np.array(labels)[codes] == "wind"
    assert np.array_equal(wind, layout.loss == 1000)
    assert np.array_equal(layout.columns["tsi"].numbers, np.where(wind, np.nan, 5e6), equal_nan=True)
    chances = 2 / np.diff(layout.trial_starts)
    opens_with_wind = wind[layout.trial_starts[:-1]].sum()
    assert opens_with_wind == pytest.approx(chances.sum(), abs=4 * np.sqrt((chances * (1 - chances)).sum()))


def test_events_occur_at_their_rates_with_beta_losses():
    regions = {"region": column_from_values("region", np.array(["north", "south", "never"]))}
    table = EventTable(rate=[3, 1, 0], mean=[10, 70, 5], sd=[10, 0, 0], exposure=[40, 100, 100], columns=regions)
    events = LossModel.from_events(table)
    layout = first_block(LossModel((*model("poisson(1) of discrete(99: 100%)").sources, *events.sources), ""))
    codes, labels = layout.columns["region"].coded
    region = np.array(labels)[codes]
    assert layout.totals_only and set(region) == {"", "north", "south"}
    assert set(layout.loss[region == ""]) == {99} and set(layout.loss[region == "south"]) == {70}
    assert (region == "north").sum() == pytest.approx(60_000, abs=4 * np.sqrt(60_000))
    assert stats.kstest(layout.loss[region == "north"], stats.beta(0.5, 1.5, scale=40).cdf).pvalue > UNLIKELY


def test_blocks_stay_small_however_many_claims_there_are():
    assert len(Simulation(model(ONE), 10**8, 1).batches(NOTHING).parts[-1]().loss) < 600_000
    parts = Simulation(model("poisson(1M) of exponential(mean = 1)"), 1000, 1).batches(NOTHING).parts
    assert len(parts) == 1000 and len(parts[7]().loss) == pytest.approx(1e6, rel=0.005)


def test_a_model_with_no_claims_gives_empty_trials():
    loss, counts = drawn("poisson(0) of exponential(mean = 1) + fixed(n = 0) of discrete(1: 100%)", 5, needs=EVERYTHING)
    assert len(loss) == 0 and counts.tolist() == [0] * 5


@pytest.mark.parametrize(
    ("text", "trials", "seed", "message"),
    [
        ("poisson(1bn) of exponential(mean = 1)", 1, 1, "limited to 10,000,000 a year"),
        ("poisson(1M) of exponential(mean = 1)", 10**6, 1, "at most 100,000 trials"),
        ("poisson(9) of pareto(shape = 0.001, minimum = 1)", 9, 1, "too heavy"),
        (ONE, 0, 1, "trial count"),
        (ONE, 1, -1, "seed"),
    ],
)
def test_refusals(text, trials, seed, message):
    with pytest.raises(HeliosError, match=message):
        drawn(text, trials, seed)
