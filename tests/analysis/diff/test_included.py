"""Files with no contract, which mean what they give to those that include them."""

import pytest

from helios_dsl.analysis.diff import compare
from helios_dsl.clauses import compile_source
from helios_dsl.files import read_source
from tests.analysis.diff.support import compared, compiled

CAT = "cover c = occurrence 30M xs 10M"
MODEL = "model m = poisson({}) of exponential(mean = 10)"
JUNE = "period 2026-06-01 to 2027-05-31"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("let retention = 10M", "let retention = 15M", "`retention` rises from 10M to 15M"),
        ("let part = 50%", "let part = 0.5", "`part` changes from 50% to 0.5"),
        ("let a = 1M", "let b = 1M", "`let a` is removed"),
        ("", "let a = 1M", "`let a` is added"),
        ("let a = 1M", "let a = EUR 1M", "the currency changes from none to EUR"),
        ("let a = 1M let b = EUR 1M", "let a = EUR 1M let b = EUR 1M", "`a` changes from 1M to 1M EUR"),
        ("exchange rate EUR = 1.1 USD", "exchange rate EUR = 1.2 USD", "EUR changes from 1.1 USD to 1.2 USD"),
        ("currency USD exchange rate USD = 2 EUR", "currency USD exchange rate USD = 4 EUR", "0.5 USD to 0.25 USD"),
        ("currency USD exchange rate GBP = 2 EUR", "currency USD exchange rate GBP = 4 EUR", "GBP = 4 EUR"),
        ("", "period 2026-01-01 to 2026-12-31", "the period changes"),
        (MODEL.format(2), MODEL.format(3), "`model m` changes"),
        (CAT, "cover c = occurrence 30M xs 15M", "the attachment of the occurrence layer rises from 10M to 15M"),
        (CAT, CAT.replace("cover c", "cover d"), "the cover is removed"),
        ("cover c = subject where s = FL", "cover c = subject where s = GA", "`where s = FL` becomes"),
        (f"{CAT} with 1 reinstatement at 100%", f"{CAT} with 1 reinstatement at 50%", "becomes"),
        ("cover c = running aggregate 5M", "cover c = aggregate 5M", "it pays by trial where it paid by risk"),
    ],
)
def test_a_change_to_what_is_included_is_a_difference(old, new, words):
    comparison = compared(old, new)
    assert comparison.verdict == "different"
    assert any(words in change.text for change in comparison.changes)


def test_a_changed_cover_has_a_year_that_shows_it():
    comparison = compared(CAT, "cover c = occurrence 30M xs 15M")
    (loss,) = (row.loss for row in compiled(CAT).scenario(comparison.witness.scenario))
    (figure,) = comparison.witness.finding.figures
    assert (figure.old, figure.new) == tuple(min(max(loss - n * 10**6, 0), 30 * 10**6) for n in (10, 15))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("let a = 10M let b = (2 * a)", "let b = 20,000,000 # doubled\nlet a = 10 million"),
        ("currency USD let a = 10M", "currency USD let a = $10M"),
        ("currency USD exchange rate EUR = 2 USD", "currency USD exchange rate USD = 0.5 EUR"),
        (f"{JUNE} {MODEL.format(2)}", f"{MODEL.format('mean = 2')} {JUNE}"),
        (CAT, "cover c = occurrence 10M xs 10M + occurrence 20M xs 20M"),
        ("cover c = subject where s in (FL, GA)", "cover c = subject where s = ga or s = fl"),
    ],
)
def test_a_restatement_is_the_same(old, new):
    assert compared(old, new, effort=0).verdict == "same"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        # Each pair pays the same in a year: but on other occurrences, on other rows, and with another rate on line.
        ("cover c = running aggregate 5M on occurrence xs 0", "cover c = allocated (aggregate 5M) + occurrence 0"),
        ("cover c = occurrence 5M xs 5M on risk 10M", "cover c = occurrence 5M xs 5M"),
        (f"{CAT} with aal 20M", "cover c = occurrence 20M xs 10M with no reinstatements"),
    ],
)
def test_an_equal_total_is_not_enough(old, new):
    assert compared(old, new, effort=0.01).verdict == "unknown"


def test_two_checkouts_are_each_read_with_their_own_includes(tmp_path):
    def compared_with(retention):
        for folder, amount in (("old", "10M"), ("new", retention)):
            (tmp_path / folder).mkdir(exist_ok=True)
            (tmp_path / folder / "common.helios").write_text(f'let r = {amount} model m = event_table("elt.csv")')
            (tmp_path / folder / "cat.helios").write_text('include "common.helios" occurrence 30M xs r')
        return [
            compare(*(compile_source(read_source(tmp_path / folder / name)) for folder in ("old", "new")))
            for name in ("common.helios", "cat.helios")
        ]

    assert [(each.verdict, each.notes) for each in compared_with("10M")] == [("same", ())] * 2
    assert [each.verdict for each in compared_with("15M")] == ["different"] * 2
