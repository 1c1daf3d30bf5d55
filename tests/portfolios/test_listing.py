"""How a listing and its tables are read, and how their faults are told."""

import pickle

import pytest

import helios_dsl as helios


@pytest.fixture
def listing(tmp_path):
    files = {
        "c.helios": "share 100%",
        "w.helios": "share 50% where peril = wind",
        "r.helios": "risk xs 1",
        "a.csv": "trial,loss\n1,10\n2,4",
        "years.csv": "date,loss\n2020-03-01,6",
        "e.csv": "event,rate,mean\n1,0.5,0",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)

    def write(*lines):
        (tmp_path / "book.csv").write_text("\n".join(lines))
        return tmp_path / "book.csv"

    return write


def faults(path, **options):
    with pytest.raises(helios.HeliosError) as caught:
        helios.portfolio(path, **options)
    return caught.value.diagnostics


@pytest.mark.parametrize("names", ["QS R1 R2 R3", "harbour 1001 1002", "Total R1 R2", "R1 R2 Total", "1 2 3 4 10"])
def test_every_row_with_a_file_is_a_holding(listing, names):
    book = helios.portfolio(listing("name,file,losses", *(f"{name},c.helios,a.csv" for name in names.split())))
    assert book["book"].mean == 7 * len(names.split())
    assert not [each for each in book.diagnostics if each.severity == "warning"]


def test_a_column_that_comes_twice_is_refused(listing, tmp_path):
    assert faults(listing("name,file,losses,share,Share", "a,c.helios,a.csv,0.1,0.2"))[0].code == "repeated-column"
    bands = {"b.csv": "premium,deductible,deductible\n100,1,2"}
    with pytest.raises(helios.HeliosError, match="2 columns of `deductible`"):
        helios.model('profile("b.csv", loss_ratio = 60%) of exponential(mean = 5)', files=bands)


def test_a_row_with_a_cell_too_many_is_named(listing):
    [found] = faults(listing("name,file,losses,share", "a,c.helios,a.csv,12,5%"))
    assert (found.code, found.message[:6]) == ("ragged-row", "line 2")


def test_a_contract_that_does_not_suit_its_losses_is_told_with_the_other_faults(listing):
    rows = "a,gone.helios,a.csv", "b,w.helios,a.csv", "c,c.helios,a.csv", "d,r.helios,e.csv", "e,c.helios,e.csv"
    found = faults(listing("name,file,losses", *rows))
    assert [each.message[:11] for each in found] == ["holding `a`", "holding `b`", "holding `d`"]
    assert [each.code for each in found[1:]] == ["missing-column", "no-risks"]


def test_a_trial_range_passes_over_an_event_table(listing):
    path = listing("name,file,losses", "a,c.helios,a.csv", "e,c.helios,e.csv")
    assert helios.portfolio(path, reading={"trial_range": (2, 3)})["book"].values.tolist() == [4, 0]


def test_a_hint_in_python_names_a_keyword_that_works(listing):
    [said] = [
        each for each in helios.portfolio(listing("name,file,losses", "a,c.helios,years.csv")).notes if "=" in each
    ]
    assert "trial_range=(FIRST, LAST)" in said
    assert "reading={'trial_range': ...}" in said


@pytest.mark.parametrize("reading", [{"foo": 1}, {"trials": 2}, {1: 2}, "comma"])
def test_reading_takes_only_the_keywords_of_a_reader(listing, reading):
    assert faults(listing("name,file,losses", "a,c.helios,a.csv"), reading=reading)[0].code == "bad-option"


def test_a_book_is_pickled_by_its_holdings(listing):
    book = helios.portfolio(listing("name,file,losses", "a,c.helios,a.csv"))
    for each in (book, book["book"], helios.compile("share 5%").run(book.losses)["ceded"]):
        with pytest.raises(helios.HeliosError, match="cannot be pickled"):
            pickle.dumps(each)
    assert helios.portfolio(pickle.loads(pickle.dumps(book.holdings)))["book"].mean == 7
