"""How a book's models and event tables are drawn."""

import numpy as np
import pytest

import helios_dsl as helios
from helios_dsl import Holding

ALL = helios.compile("share 100%")
MODELLED = "share 100%\nmodel m = poisson(5) of exponential(mean = 1)\n"


@pytest.fixture
def events(tmp_path):
    def write(name, rows, header="event,rate,mean"):
        (tmp_path / name).write_text("\n".join([header, *rows.split()]))
        return tmp_path / name

    return write


def correlation(book):
    return np.corrcoef(book["a"].values, book["b"].values)[0, 1]


def test_like_models_of_two_programs_are_independent_and_one_program_shares_its_own():
    one, other = helios.compile(MODELLED), helios.compile(MODELLED)
    book = helios.portfolio([Holding("a", one), Holding("b", other), Holding("c", one)], trials=20_000)
    assert abs(correlation(book)) < 0.03
    assert np.array_equal(book["a"].values, book["c"].values)


def test_files_that_include_one_model_share_its_losses(tmp_path):
    (tmp_path / "cedant.helios").write_text("model m = poisson(5) of exponential(mean = 1)")
    for name in "ab":
        (tmp_path / f"{name}.helios").write_text('include "cedant.helios"\nshare 100%')
    book = helios.portfolio([Holding(name, helios.load(tmp_path / f"{name}.helios")) for name in "ab"], trials=50)
    assert np.array_equal(book["a"].values, book["b"].values)


def test_losses_do_not_change_with_the_rest_of_the_book_or_the_trial_count(events):
    a, b = Holding("a", ALL, events("a.csv", "1,0.5,10 2,0.1,3")), Holding("b", helios.compile(MODELLED))
    others = [Holding("c", ALL, events("c.csv", "3,0.2,4 1,0.5,7")), Holding("d", helios.compile(MODELLED))]
    small, large = helios.portfolio([a, b], trials=5_000), helios.portfolio([*others, b, a], trials=9_000)
    reseeded = helios.portfolio([a, b], trials=5_000, seed=2)
    for name in "ab":
        assert np.array_equal(small[name].values, large[name].values[:5_000])
        assert abs(np.corrcoef(small[name].values, reseeded[name].values)[0, 1]) < 0.06


@pytest.mark.parametrize(
    ("one", "other", "is_warned", "largest"),
    [
        ("1,0.1,50", "001,0.1,50", False, 100),
        ("E1,0.1,50", "E001,0.1,50", True, 50),
        ("1,0.1,50 001,0.1,50", "2,0.1,1", False, 50),
    ],
)
def test_a_book_matches_ids_with_leading_zeros_as_a_model_does(events, one, other, is_warned, largest):
    book = helios.portfolio(
        [Holding("a", ALL, events("a.csv", one)), Holding("b", ALL, events("b.csv", other))], trials=2_000
    )
    assert book["book"].oep(50) == largest
    assert any(each.code == "near-values" for each in book.diagnostics) == is_warned


def test_an_event_has_poisson_counts_and_falls_in_every_table_at_once(events):
    a, b = events("a.csv", "1,0.5,1 rare,0.0001,1000"), events("b.csv", "9,2.25,0 1,0.500001,3")
    book = helios.portfolio([Holding("a", ALL, a), Holding("b", ALL, b)], trials=200_000)
    counts = (book["a"].values % 1000).astype(int)
    assert np.bincount(counts)[:4] / 200_000 == pytest.approx(
        np.exp(-0.5) * np.array([1, 0.5, 1 / 8, 1 / 48]), abs=0.003
    )
    assert abs(np.corrcoef(counts[1:], counts[:-1])[0, 1]) < 0.01
    assert 8 <= (book["a"].values // 1000).sum() <= 36
    assert np.count_nonzero(book["b"].values != 3 * counts) <= 2
    assert book["book"].oep(10) == 4


def test_one_quantile_serves_every_row_of_an_event(events):
    header = "event,rate,mean,sd,exposure,line"
    a, b = events("a.csv", "1,1,10,5,100,x 1,1,30,15,300,y", header), events("b.csv", "1,1,20,10,200,x", header)
    book = helios.portfolio([Holding("a", ALL, a), Holding("b", ALL, b)], trials=20_000)
    assert book["a"].values == pytest.approx(2 * book["b"].values)
    assert (book["b"].mean, book["b"].sd) == pytest.approx((20, 500**0.5), rel=0.03)
    assert book["book"].oep(50) == pytest.approx(3 * book["b"].oep(50))


def test_the_models_of_two_files_share_a_catalogue_that_both_name(events):
    source = f'event_table("{events("a.csv", "1,0.5,10").as_posix()}", catalogue = "wind")'
    texts = source, f"poisson(200) of uniform(low = 0, high = 0.001) + {source}"
    programs = [helios.compile(f"occurrence xs 1\nmodel m = {text}") for text in texts]
    book = helios.portfolio([Holding("a", programs[0]), Holding("b", programs[1])], trials=5_000)
    assert np.array_equal(book["a"].values, book["b"].values)
    assert book["book"].oep(10) == 18


def test_one_catalogue_cannot_give_an_event_two_rates(events):
    a, b = events("a.csv", "1,0.5,10"), events("b.csv", "2,0.1,1 1,0.4,10")
    with pytest.raises(helios.HeliosError, match=r"event 1 has a rate of 0.5 at line 2 .*a.csv, and of 0.4 at line 3"):
        helios.portfolio([Holding("a", ALL, a), Holding("b", ALL, b)])
    book = helios.portfolio([Holding("a", ALL, a), Holding("b", ALL, b, catalogue="other")], trials=20_000)
    assert abs(correlation(book)) < 0.03


def test_a_model_is_drawn_for_as_many_trials_as_the_tables_have():
    losses = helios.Losses.from_arrays(trial=[0, 6], loss=[1, 2])
    book = helios.portfolio([Holding("a", helios.compile(MODELLED))], trials=7).added(Holding("b", ALL, losses))
    assert (book["book"].values - book["a"].values).round(9).tolist() == [1, 0, 0, 0, 0, 0, 2]
    assert book.to_dict() == helios.portfolio(book.holdings, trials=7).to_dict()


def warnings_of(book):
    return [each.code for each in book.diagnostics if each.severity == "warning"]


@pytest.mark.parametrize("season", ["season Jun 1 to Nov 30", "season Jan 1 to Dec 31"])
@pytest.mark.parametrize("source", ['event_table("e.csv", catalogue = "w")', "poisson(3) of exponential(mean = 10)"])
def test_an_occurrence_has_one_day_whatever_the_inception(events, tmp_path, source, season):
    events("e.csv", "1,1,10 2,2,7")
    (tmp_path / "m.helios").write_text(f"model m = {source} {season}")
    periods = {"a": "2027-01-01 to 2027-12-31", "b": "2026-07-01 to 2027-06-30", "leap": "2027-09-15 to 2028-09-14"}
    for name, period in periods.items():
        (tmp_path / name).write_text(f'period {period}\ninclude "m.helios"\nshare 100% during Aug 1 to Oct 31')
    book = helios.portfolio([Holding(name, helios.load(tmp_path / name)) for name in periods], trials=20_000)
    assert book["b"].values == pytest.approx(book["a"].values)
    assert book["leap"].values == pytest.approx(book["a"].values)
    assert book["book"].oep(10) == pytest.approx(3 * book["a"].oep(10))
    yearly, days = 24 if "e.csv" in source else 30, 183 if "Jun" in season else 365
    assert book["a"].mean == pytest.approx(yearly * 92 / days, rel=0.03)


def test_one_catalogue_cannot_give_an_event_two_seasons():
    def holding(name, event, season):
        text = f'event_table("e.csv", catalogue = "w") {season}'
        return Holding(name, ALL, helios.model(text, files={"e.csv": f"event,rate,mean\n{event},1,10"}))

    spring = holding("a", 1, "season Jan 1 to Mar 31")
    with pytest.raises(helios.HeliosError, match="different seasons"):
        helios.portfolio([spring, holding("b", 1, "season Aug 1 to Oct 31")])
    others = holding("b", 2, "season Jan 1 to Dec 31"), holding("c", 2, "")
    assert helios.portfolio([spring, *others], trials=5_000)["book"].oep(5) == 20


def test_neither_a_catalogue_nor_a_currency_parts_a_model(tmp_path):
    (tmp_path / "m.helios").write_text("model m = poisson(5) of exponential(mean = 1)")
    for name, line in (("a", "currency USD"), ("b", "")):
        (tmp_path / name).write_text(f'{line}\ninclude "m.helios"\nshare 100%')
    holdings = [Holding("a", helios.load(tmp_path / "a"), catalogue="wind"), Holding("b", helios.load(tmp_path / "b"))]
    book = helios.portfolio(holdings, trials=50)
    assert np.array_equal(book["a"].values, book["b"].values)


def test_holdings_with_the_same_values_share_a_model_that_another_binds_otherwise():
    program = helios.compile("let n = 5\nshare 100%\nmodel m = poisson(n) of exponential(mean = 1)")
    book = helios.portfolio([Holding("c", program), *(Holding(name, program.bind(n=6)) for name in "ab")], trials=50)
    assert np.array_equal(book["a"].values, book["b"].values)
    assert not warnings_of(book)


def test_the_holdings_of_a_model_cannot_put_its_table_in_two_catalogues(events):
    model = helios.model(f'event_table("{events("a.csv", "1,0.5,10").as_posix()}")')
    with pytest.raises(helios.HeliosError, match=r"`b`.*no catalogue.*catalogue `wind`"):
        helios.portfolio([Holding("a", ALL, model, catalogue="wind"), Holding("b", ALL, model)])


@pytest.mark.parametrize(("name", "warned"), [("m", ["shared-events"]), ("other", [])])
def test_stored_copies_of_a_model_get_a_warning(name, warned):
    stored = [helios.compile(text).to_dict() for text in (MODELLED, MODELLED.replace("model m", f"model {name}"))]
    book = helios.portfolio(
        [Holding(x, helios.from_dict(data)) for x, data in zip("ab", stored, strict=True)], trials=50
    )
    assert warnings_of(book) == warned


@pytest.mark.parametrize(
    ("catalogues", "event", "largest", "warned"),
    [
        (("US_Wind", " us_wind"), "Ian", 20, []),
        (("wind", None), "Ian", 10, ["shared-events"]),
        (("wind", "quake"), "Ian", 10, []),
        (("wind", "wind"), "IAN", 10, ["near-values"]),
    ],
)
def test_event_tables_that_seem_to_share_events(events, catalogues, event, largest, warned):
    tables = events("a.csv", "Ian,1,10"), events("b.csv", f"{event},1,10")
    holdings = [Holding(x, ALL, y, catalogue=z) for x, y, z in zip("ab", tables, catalogues, strict=True)]
    book = helios.portfolio(holdings, trials=1_000)
    assert (book["book"].oep(5), warnings_of(book)) == (largest, warned)


def test_a_shared_model_is_checked_against_the_currency_of_each_holding(tmp_path):
    (tmp_path / "claims.csv").write_text("trial,loss,currency\n1,5,EUR")
    (tmp_path / "m.helios").write_text('model m = poisson(5) of empirical("claims.csv")')
    for name, line in (("a", ""), ("b", "currency USD")):
        (tmp_path / name).write_text(f'{line}\ninclude "m.helios"\nshare 100%')
    with pytest.raises(helios.HeliosError, match=r"EUR"):
        helios.portfolio([Holding(name, helios.load(tmp_path / name)) for name in "ab"], trials=5)
