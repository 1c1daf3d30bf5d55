import typing
from pathlib import Path

import pytest
from hypothesis import given, settings

from helios_dsl import spec
from helios_dsl.diagnostics import Source
from helios_dsl.spec.writing import Writer
from helios_dsl.syntax.to_spec import read_amount, read_file
from tests.strategies import contract_files

LIBRARY = sorted((Path(__file__).parents[2] / "contracts").rglob("*.helios"))


def statements(text):
    file = read_file(Source("<text>", text))
    assert not file.diagnostics, text
    return file.statements


def assert_reads_back(text):
    written = statements(text)
    assert statements("\n".join(map(Writer().statement, written))) == written


@pytest.mark.parametrize("path", LIBRARY, ids=lambda path: path.name)
def test_a_library_file_is_written_as_it_was_read(path):
    assert_reads_back(path.read_text("utf-8"))


@settings(max_examples=60)
@given(contract_files())
def test_any_file_is_written_as_it_was_read(text):
    assert_reads_back(text)


def test_where_words_stand_and_how_keywords_are_spelled_is_no_part_of_a_spec():
    one = statements("occurrence 30M xs 10M with aad 5M where (a = b)")
    assert one == statements("\n\nOCCURRENCE 30M in excess of 10M\nwith annual aggregate deductible 5M where a in (b)")
    assert one != statements("occurrence 30M xs 10M with aal 5M where a = b")


def test_arithmetic_that_was_never_text_is_bracketed_where_it_must_be():
    difference = read_amount(Source("<amount>", "5 - 3"))
    product = spec.Arithmetic(spec.NumberLiteral("2"), (spec.Operation("*", difference),))
    assert Writer().figure(product) == "(2 * (5 - 3))"


def holders(kinds):
    """The classes of these unions, and those that their fields hold, short of amounts and conditions."""
    for kind in kinds:
        if isinstance(kind, type) and issubclass(kind, spec.Spec):
            if not issubclass(kind, spec.Amount | spec.Condition):
                yield kind
                yield from holders(kind.__annotations__.values())
        else:
            yield from holders(typing.get_args(kind))


@pytest.mark.parametrize("kind", dict.fromkeys(holders([spec.TermSpec, spec.Option, spec.Clause])))
def test_each_amount_of_a_term_or_a_clause_is_a_figure_with_a_role(kind):
    for name, hint in kind.__annotations__.items():
        assert spec.NumberLiteral not in typing.get_args(hint), f"{name} needs a FigureField"
