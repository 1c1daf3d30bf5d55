"""Which occurrences of a book's tables are one, and the order in which a retrocession sees them."""

import pytest

import helios_dsl as helios
from helios_dsl import Holding

ALL = helios.compile("share 100%")
PERIODS, VERISK = "PeriodId,EventId,EventDate,Loss", "YearID,ModelCode,EventID,GrossLoss"
PLAIN, DATED, DAYS = "trial,event,loss", "trial,event,date,loss", "Trial,Day,EventId,Loss"


@pytest.fixture
def book_of(tmp_path):
    def make(*tables, retro="occurrence xs 15", programs=(ALL, ALL), catalogues="xX", **options):
        holdings = []
        for name, text, program, catalogue in zip("ab", tables, programs, catalogues, strict=True):
            (path := tmp_path / f"{name}.csv").write_text(text.replace(" ", "\n"))
            holdings.append(Holding(name, program, path, catalogue=catalogue))
        return helios.portfolio(holdings, retro=helios.compile(retro), **options)

    return make


def warned(book):
    return " ".join(each.message for each in book.diagnostics if each.severity == "warning")


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    ("a", "b", "largest", "words"),
    [
        (f"{PLAIN} 1,7,10", f"{PLAIN} 1,7,10", 20, ""),
        (f"{PERIODS} 1,7,2026-02-01,1 1,7,2026-09-01,10", f"{PERIODS} 1,7,2026-09-01,10", 20, ""),
        (f"{PERIODS} 1,7,2026-02-01,1 1,7,2026-09-01,10", f"{DATED} 1,7,2026-09-01,10", 20, ""),
        (f"{PERIODS} 1,7,2026-02-01,1 1,7,2026-09-01,10", f"{DATED} 1,7,2026-09-02,10", 10, "more than once"),
        (f"{PERIODS} 1,7,2026-02-01,1 1,7,2026-09-01,10", f"{PLAIN} 1,7,10", 11, "more than once"),
        (f"{PERIODS} 1,7,2026-02-01,10", f"{PERIODS} 1,7,2026-09-01,10", 10, ""),
        (f"{DAYS} 1,20,7,1 1,200,7,10", f"{DAYS} 1,200,7,10", 20, ""),
        (f"{DATED} 1,7,2026-01-31,10", f"{DATED} 1,7,2026-02-02,10", 20, ""),
        (f"{DATED} 1,7,2026-02-01,10", f"{DATED} 1,7,2026-09-01,10", 20, "months apart"),
        (f"{VERISK} 1,27,7,10", f"{VERISK} 1,11,7,10", 10, ""),
        (f"{VERISK} 1,11,7,1 1,27,7,10", f"{VERISK} 1,27,7,10", 20, ""),
        (f"{VERISK} 1,27,7,10", f"{PLAIN} 1,7,10", 20, ""),
        (f"{VERISK} 1,11,7,10 1,27,7,10", f"{PLAIN} 1,7,10", 20, "which model"),
        (f"{PLAIN} 1,Ian,10", f"{PLAIN} 1,IAN,10", 10, "only by case"),
        (f"{PLAIN} 1,Ian,10 1,7,1", f"{PLAIN} 1,Ian,10", 20, ""),
        (f"{PLAIN} 1,Ian,1 1,7,10", f"{PLAIN} 1,7,10", 20, ""),
    ],
)
def test_the_occurrences_that_are_one(book_of, a, b, largest, words, stream):
    book = book_of(a, b, trials=1, reading={"stream": stream})
    assert (book["book"].oep(1), book["ceded"].mean) == (largest, max(largest - 15, 0))
    assert words in warned(book) and bool(warned(book)) == bool(words)


def test_a_repeat_that_pays_nothing_still_counts(book_of):
    a, b = "PeriodId,EventId,Loss 1,7,1 1,7,12", "PeriodId,EventId,Loss 1,7,1 1,7,12"
    book = book_of(a, b, programs=(helios.compile("occurrence xs 2"), ALL), trials=1)
    assert (book["book"].oep(1), warned(book)) == (22, "")


@pytest.mark.parametrize(
    ("a", "b", "first", "is_warned"),
    [
        (f"{DAYS} 1,200,7,10", f"{DAYS} 1,20,8,3", 3, False),
        ("trial,sequence,loss,event 1,200,10,7", "trial,sequence,loss,event 1,20,3,8", 3, False),
        (f"{DAYS} 1,200,7,10", f"{PLAIN} 1,8,3", 10, True),
        # Each table counts its own occurrences.
        ("trial,sequence,loss,event 1,1,10,7", "trial,sequence,loss,event 1,1,3,8", 10, True),
        # Event 7 shows that the scales differ.
        (f"{DAYS} 1,200,7,10", f"{DAYS} 1,20,8,3 1,30,7,1", 11, True),
    ],
)
def test_a_retrocession_follows_a_sequence_that_the_tables_share(book_of, a, b, first, is_warned):
    book = book_of(a, b, retro="first occurrence", trials=1)
    assert book["ceded"].mean == first
    assert ("order of the listing" in warned(book)) == is_warned


@pytest.mark.parametrize(
    ("day", "paid", "words"), [("2020-02-01", 0, "2020 for a, but 2019 for b"), ("2020-08-01", 5, "")]
)
def test_a_real_event_in_two_contract_years_gets_a_warning(book_of, day, paid, words):
    claims, periods = f"date,event,loss {day},1,10", ("2027-01-01 to 2027-12-31", "2026-07-01 to 2027-06-30")
    programs = [helios.compile(f"period {each}\nshare 100%") for each in periods]
    book = book_of(claims, claims, programs=programs, reading={"trial_range": (2019, 2021)})
    assert book["ceded"].values.sum() == paid
    assert words in warned(book) and bool(warned(book)) == bool(words)


def test_one_table_in_a_catalogue_and_in_none_gets_a_warning():
    losses = helios.Losses.from_arrays(trial=[1], event=[7], loss=[10])
    book = helios.portfolio([Holding("a", ALL, losses, catalogue="wind"), Holding("b", ALL, losses)])
    assert book["book"].oep(1) == 10
    assert "the same table" in warned(book)


@pytest.mark.parametrize(
    ("one", "other", "trials", "words"),
    [
        ("2019/20", "2019-20", None, "are two trials"),
        ("S1", "s01", 2, "are two trials"),
        ("Ian", "Tohoku", None, "no trial name in common"),
        ("Ian", "Tohoku", 2, ""),
        ("1-12", "11-2", 2, ""),
        ("Ian", "Ian,1 Tohoku", None, ""),
    ],
)
def test_named_trials_that_do_not_meet(book_of, one, other, trials, words):
    book = book_of(f"trial,loss {one},1", f"trial,loss {other},1", catalogues="xy", trials=trials)
    assert book.trials == 2
    assert words in warned(book) and bool(warned(book)) == bool(words)
