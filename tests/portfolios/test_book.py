"""A book's figures, against hand arithmetic and plain numpy."""

import math

import numpy as np
import pyarrow.parquet as pq
import pytest

import helios_dsl as helios
from helios_dsl import Holding
from helios_dsl.portfolios import passes

ALL = helios.compile("share 100%")
LAYER = helios.compile("occurrence 10 xs 5")


def table(rows, **options):
    """From (trial, loss) or (trial, event, loss)."""
    trial, *event, loss = map(list, zip(*rows, strict=True))
    return helios.Losses.from_arrays(trial=trial, loss=loss, event=event[0] if event else None, **options)


def book_of(*tables, program=ALL, **options):
    return helios.portfolio(
        [Holding(name, program, each) for name, each in zip("abc", tables, strict=False)], **options
    )


def refusal(*tables, **options):
    with pytest.raises(helios.HeliosError) as caught:
        book_of(*tables, **options)
    [found] = caught.value.diagnostics
    return found


def codes(book):
    return {each.code for each in book.diagnostics}


def plain_tvar(values, weights, level):
    order = np.argsort(-values)
    inside = np.diff(np.minimum(np.cumsum(weights[order]), 1 - level), prepend=0)
    return values[order] @ inside / (1 - level)


def test_contributions_and_marginals_by_hand():
    a, b = table([(1, 10), (3, 6)]), table([(3, 12), (2, 18)])
    book = helios.portfolio([Holding("a", ALL, a), Holding("b", ALL, b, share=0.5)], trials=4)
    assert list(book) == ["a", "b", "book"]
    assert book["book"].values.tolist() == [10, 9, 12, 0]
    assert book.contributions(0.5) == {"a": 8, "b": 3}
    assert book.marginals(0.5) == {"a": 3.5, "b": 3}
    assert book.marginals(0.5, ["b"]) == {"b": 3}


def test_trials_that_tie_at_the_var_share_the_tail():
    book = book_of(table([(1, 10)]), table([(2, 10)]), trials=4)
    assert book.contributions(0.75) == {"a": 5, "b": 5}
    assert book.marginals(0.75) == {"a": 0, "b": 0}


@pytest.mark.parametrize("basis", ["loss", "result"])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_every_figure_is_that_of_separate_runs_added_up(basis, is_weighted, monkeypatch):
    monkeypatch.setattr(passes, "_AMOUNTS_IN_JOB", 1_000)
    rng, size = np.random.default_rng(1), 400
    weights = rng.dirichlet(np.ones(size)) if is_weighted else np.full(size, 1 / size)
    tables = [
        helios.Losses.from_arrays(
            trial=rng.integers(1, size + 1, 900), loss=rng.lognormal(1, 1.2, 900), weights=weights, first_trial=1
        )
        for _ in range(2)
    ]
    texts = ["share 90% premium 9 commission 25%", "aggregate 30 xs 25 premium 2", "occurrence xs 1 premium 4"]
    texts += [f"occurrence 9 xs {start} with 1 reinstatement at 100% premium 2 brokerage 10%" for start in (4, 15, 999)]
    holdings = [
        Holding(f"h{n}", helios.compile(f"contract c = {text}"), tables[n % 2], share=1 / (n + 1))
        for n, text in enumerate(texts)
    ]
    book = helios.portfolio(holdings, basis=basis)
    key, sign = ("c", 1) if basis == "loss" else ("c.reinsurer_result", -1)
    own = {each.name: sign * each.share * each.program.run(each.losses)[key].values for each in holdings}
    total = sum(own.values())
    for name, values in own.items():
        assert book[name].values == pytest.approx(values)
    for level in (0.001, 0.5, 0.9, 0.9931, 0.9999):
        whole = plain_tvar(total, weights, level)
        assert sum(book.contributions(level).values()) == pytest.approx(whole)
        without = {name: whole - plain_tvar(total - values, weights, level) for name, values in own.items()}
        assert book.marginals(level) == pytest.approx(without, abs=1e-8)
    if basis == "loss":
        found, alone = book.to_dict()["results"]["h3"], holdings[3].program.run(tables[1]).to_dict()["results"]["c"]
        for key in ("premium", "reinstatement_premium", "brokerage", "reinsurer_result", "sd"):
            assert found[key] == pytest.approx(alone[key] / 4), key
        for key in ("attach_probability", "exhaust_probability", "loss_ratio"):
            assert found[key] == pytest.approx(alone[key]), key
        assert found["oep"]["10"] == pytest.approx(alone["oep"]["10"] / 4)


def test_trials_are_matched_by_id_from_the_first_of_any_table():
    book = book_of(table([(0, 1), (2, 10)]), table([(2, 10)], trials=4), trials=4)
    assert book["book"].values.tolist() == [1, 0, 20, 0]
    found = refusal(table([(0, 1)]), table([(4, 1)]), trials=4)
    assert found.code == "mismatched-trials"
    assert "holding `b`" in found.message


def test_trials_are_matched_by_name():
    book = book_of(table([("x", 7, 1), ("y", 8, 2)]), table([("z", 9, 10), ("x", 7, 20)]), trials=4)
    assert book["book"].values.tolist() == [21, 2, 10, 0]
    assert book["book"].oep(4) == 21
    assert ALL.run(book.losses)["subject"].values.tolist() == [21, 2, 10, 0]


def test_an_empty_year_that_a_table_lacks_still_earns_premium():
    priced = helios.compile("share 100% premium 3")
    book = book_of(table([(1, 10)]), table([(0, 1), (2, 5)]), program=priced, basis="result")
    assert book["a"].values.tolist() == [-3, 7, -3]


def test_calendar_years_that_a_table_lacks_get_a_warning():
    book = book_of(table([(2020, 1), (2022, 2)]), table([(2021, 10), (2022, 20)]))
    assert book["book"].values.tolist() == [1, 10, 22]
    assert "mismatched-trials" in codes(book)


def test_terms_of_several_years_are_cut_after_the_years_are_matched():
    program = helios.compile("period 2026-01-01 to 2027-12-31\nshare 100%")
    book = book_of(table([(0, 5, 1), (3, 6, 2)]), table([(1, 5, 10), (3, 6, 20)]), program=program)
    assert book["book"].values.tolist() == [11, 22]
    # Event 5 comes in two years of the first term, and so is two occurrences.
    assert (book["book"].oep(1), book["book"].oep(2)) == (10, 22)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (table([(1, 1)], trials=3), table([(1, 1)], trials=4)),
        (table([(1, 1)]), table([("x", 1)])),
        (table([(1, 1), (9, 1)]), table([(2020, 1), (2021, 1)])),
        (table([(1, 1), (2, 1)], weights=[0.3, 0.7]), table([(1, 1), (2, 1)], weights=[0.4, 0.6])),
        (table([(1, 1), (2, 1)], weights=[0.3, 0.7]), table([(1, 1), (2, 1)])),
    ],
)
def test_tables_that_disagree_on_their_trials_are_refused(a, b):
    found = refusal(a, b)
    assert found.code == "mismatched-trials"
    assert "`a`" in found.message
    assert "`b`" in found.message


def test_each_table_gives_the_weights_of_the_trials_that_it_has():
    a = table([(1, 10), (2, 20)], weights=[0.1, 0.2], trials=4)
    b = table([(2, 1), (3, 2)], weights=[0.2, 0.6], trials=4)
    assert book_of(a, b)["book"].mean == pytest.approx(0.1 * 10 + 0.2 * 21 + 0.6 * 2)


def test_currencies_and_periods_must_agree():
    usd, eur = (table([(1, 1)], columns={"currency": [code]}) for code in ("USD", "EUR"))
    assert refusal(usd, eur).code == "mixed-currencies"
    book = book_of(usd)
    assert book.currency == "USD"
    for head, code in [("currency EUR", "mixed-currencies"), ("period 2026-01-01 to 2027-12-31", "bad-period")]:
        with pytest.raises(helios.HeliosError, match=code):
            book.added(Holding("b", helios.compile(f"{head}\nshare 100%"), table([(2, 1)])))


def test_adding_runs_only_the_new_holding(monkeypatch):
    a, b = table([(1, 10), (4, 6)]), table([(3, 12), (2, 18)])
    book, ran = book_of(a), []
    collected = passes._collected
    monkeypatch.setattr(passes, "_collected", lambda run, *rest: ran.extend(run.positions) or collected(run, *rest))
    grown = book.added(Holding("b", ALL, b))
    assert [each.name for each in ran] == ["b"]
    assert book["book"].values.tolist() == [10, 0, 0, 6]
    assert grown.to_dict() == book_of(a, b).to_dict()
    assert book.added(Holding("b", ALL, table([(0, 1)])))["book"].values.tolist() == [1, 10, 0, 0, 6]


def test_a_retrocession_sees_common_events_and_attributes():
    a, b = table([(1, 71, 20), (2, 72, 20)]), table([(1, "71", 12), (2, "73", 20)])
    retro = helios.compile("contract top = occurrence 100 xs 12\ncontract east = share 10% where zone = east")
    holdings = [Holding("a", LAYER, a, attributes={"Zone": "east"}), Holding("b", LAYER, b)]
    book = helios.portfolio(holdings, retro=retro)
    assert book["top"].values.tolist() == [5, 0]
    assert book["east"].values.tolist() == [1, 1]
    assert book["net"].values.tolist() == [11, 19]
    assert (book["book"].oep(2), len(book.losses)) == (17, 4)
    assert "joined-events" in codes(book)


@pytest.mark.parametrize("dates", [None, ["2026-03-01", "2026-09-01"] * 2])
def test_a_recovery_in_a_year_with_no_loss_is_an_occurrence_of_its_own(dates):
    bond = helios.compile("aggregate 6 per k on franchise 9 pays 4 on event column index")
    losses = table([(1, 10), (1, 30), (2, 0), (2, 0)], date=dates, columns={"index": [9] * 4, "k": ["x"] * 4})
    book = book_of(losses, program=bond, retro=helios.compile("contract r = occurrence xs 1"))
    assert book["book"].values.tolist() == [6, 6]
    assert book["r"].values.tolist() == [2 + 2, 5]


def test_a_retrocession_keeps_the_order_of_its_only_table():
    losses = table([(1, 10), (1, 30), (2, 5), (2, 7)], sequence=[2, 1, 1, 2])
    assert book_of(losses, retro=helios.compile("contract r = first occurrence"))["r"].values.tolist() == [30, 5]


@pytest.mark.parametrize(("other", "largest"), [("wind", 30), ("quake", 20)])
def test_only_the_events_of_one_catalogue_are_joined(other, largest):
    a, b = table([(1, 7, 10)]), table([(1, 7, 20)])
    book = helios.portfolio([Holding("a", ALL, a, catalogue="wind"), Holding("b", ALL, b, catalogue=other)])
    assert book["book"].oep(1) == largest
    assert "joined-events" not in codes(book)


def test_an_event_that_comes_twice_in_a_year_is_two_occurrences():
    twice = table([(1, 7, 10), (1, 7, 20)], date=["2026-03-01", "2026-09-01"], repeats="separate")
    other = table([(1, 7, 1), (1, 7, 2)], date=["2026-03-01", "2026-09-01"], repeats="separate")
    assert book_of(twice, other)["book"].oep(1) == 22


def test_tables_with_no_event_ids_give_no_oep():
    book = book_of(table([(1, 10)]), table([(1, 20)]))
    assert book["book"].oep(1) is None
    assert book["b"].oep(1) == 20
    assert "unjoined-events" in codes(book)


def test_a_recovery_by_trial_goes_to_occurrences_pro_rata():
    losses = table([(1, 1, 30), (1, 2, 10)])
    holdings = [Holding("a", helios.compile("aggregate 100 xs 20"), losses), Holding("b", LAYER, losses)]
    book = helios.portfolio(holdings, retro=helios.compile("occurrence xs 12"))
    # The first event has 15 of the aggregate's 20, and 10 from the layer.
    assert book["ceded"].mean == 13
    assert book["book"].oep(1) is None


def test_a_share_is_of_the_part_that_is_placed():
    book = book_of(table([(1, 100)]), program=helios.compile("share 100% placed 80%"))
    assert book["a"].mean == 80
    assert "placed-share" in codes(book)


def test_a_column_that_is_missing_is_laid_to_the_holding_that_reads_it():
    losses = table([(1, 1)])
    with pytest.raises(helios.HeliosError) as caught:
        helios.portfolio([Holding("a", ALL, losses), Holding("b", helios.compile("share 5% where zone = x"), losses)])
    assert [each.message.partition(":")[0] for each in caught.value.diagnostics] == ["holding `b`"]


def test_an_infinite_mean_is_not_shared_out():
    book = book_of(helios.model("poisson(1) of pareto(shape = 0.9, minimum = 1)"), trials=100)
    assert book["book"].mean == math.inf
    assert book.to_dict()["results"]["a"]["contribution"]["0.99"] is None


def test_a_streamed_table_gives_the_figures_of_a_whole_one(tmp_path):
    import pyarrow as pa

    rng = np.random.default_rng(3)
    columns = {"trial": np.sort(rng.integers(1, 90, 600)), "event": rng.integers(0, 9, 600), "loss": rng.random(600)}
    pq.write_table(pa.table(columns), tmp_path / "a.parquet", row_group_size=100)
    found = [
        book_of(table([(0, 1, 1), (50, 1, 1)]), tmp_path / "a.parquet", trials=100, reading={"stream": stream})
        for stream in (False, True)
    ]
    assert found[0].to_dict()["results"] == found[1].to_dict()["results"]
    assert found[1]["b"].values == pytest.approx(np.bincount(columns["trial"], columns["loss"], 100))


def test_a_whole_file_pays_its_premium_protection():
    program = helios.compile(
        "contract x = occurrence 30M xs 10M with 1 reinstatement at 100% premium 6M\n"
        "contract rpp = x.reinstatement_premium premium 1M"
    )
    book = book_of(table([(1, 40e6)]), program=program, trials=2)
    assert book["a"].mean == book["book"].mean == 18e6
    assert book.to_dict()["results"]["a"]["mean"] == 18e6


@pytest.mark.parametrize(
    ("ids", "warns"), [(range(10), True), (range(11, 21), True), (range(1, 1001), True), ([2, 5, 7], False)]
)
def test_unlike_ranges_of_trials(ids, warns):
    book = book_of(table([(each, 1) for each in range(1, 11)]), table([(each, 1) for each in ids]))
    assert any(f"`b` has {ids[0]} to {ids[-1]}" in each.message for each in book.diagnostics) == warns


def test_a_listing_says_what_it_holds_and_orders_its_errors(tmp_path):
    text = "contract x = share 10%\ncontract y = share 20%\nprogramme p = x\nprogramme q = y\n"
    (tmp_path / "t.helios").write_text(text)
    (tmp_path / "l.csv").write_text("trial,loss\n1,10\n")
    path = tmp_path / "book.csv"
    path.write_text("name,file,losses,signed_line\na,t.helios,l.csv,10%\n")
    said = " ".join(each.message for each in helios.portfolio(path, trials=2).diagnostics)
    assert "held at 100%" in said
    assert "only the first, `p`" in said
    path.write_text("name,file,losses,contract,share\na,t.helios,l.csv,z,1\nb,t.helios,l.csv,x,7\n")
    with pytest.raises(helios.HeliosError) as caught:
        helios.portfolio(path)
    assert [each.code for each in caught.value.diagnostics] == ["unknown-name", "bad-holding"]
