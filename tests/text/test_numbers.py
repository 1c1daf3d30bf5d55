from fractions import Fraction

import pytest

from helios_dsl.text.columns import aligned
from helios_dsl.text.numbers import bare_numeral, plain_number
from helios_dsl.text.spreadsheet import inert, unguarded


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("1,250.5", "point", "1250.5"),
        ("1.250,5", "comma", "1250.5"),
        ("33,3 %", "comma", "0.333"),
        ("1E3%", "point", "10"),
    ],
)
def test_a_numeral_is_exact(text, mark, value):
    assert Fraction(bare_numeral(text, mark)) == Fraction(value)


@pytest.mark.parametrize("text", ["1,250", "1 250", "1234567890123456", "%", "1e", "nan", "٣"])
def test_what_is_no_plain_number(text):
    assert plain_number(text) is None


def test_every_percentage_is_the_float_nearest_to_it():
    assert all(plain_number(f"{n // 10}.{n % 10}%") == n / 1000 for n in range(1001))


@pytest.mark.parametrize("text", ["=A1", " +x", "-x", "@SUM(A1)", "\tx"])
def test_a_formula_is_guarded_and_read_back(text):
    assert inert(text) == "'" + text and unguarded(inert(text)) == text


def test_numbers_and_words_need_no_guard():
    assert [inert("-1.5"), inert("a=b"), unguarded("'tis")] == ["-1.5", "a=b", "'tis"]


def test_wide_letters_line_up():
    assert list(aligned([("台風", "1"), ("hail", "20"), ("x", "3")])) == ["  台風   1", "  hail  20", "  x      3"]
