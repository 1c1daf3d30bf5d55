import pickle

import pytest

from helios_dsl import spec
from helios_dsl.diagnostics import Source, Span
from helios_dsl.terms.nodes import ColumnAmount, ColumnShare, Subject, Weigh

SPAN = Span(Source("<text>", "share 5%"), 0, 5)


def test_fields_are_given_by_place_by_name_or_by_default():
    name = spec.Name("cat")
    assert spec.NamedOrigin(name, deemed=True) == spec.NamedOrigin(name, None, True)
    assert repr(spec.NamedOrigin(name)) == "NamedOrigin(name=Name(text='cat'), flow=None, deemed=False)"


def test_a_span_is_kept_and_is_no_part_of_the_identity():
    here = spec.Name("cat", span=SPAN)
    assert (here.span, len({here, spec.Name("cat")})) == (SPAN, 1)


def test_values_of_two_classes_differ_though_their_fields_agree():
    assert len({ColumnShare("a"), ColumnAmount("a")}) == 2


def test_a_value_cannot_be_changed():
    with pytest.raises(AttributeError, match="cannot be changed"):
        spec.Name("cat").text = "dog"


def test_a_node_survives_pickling():
    node = Weigh(Subject(), ColumnShare("a"), span=SPAN)
    copy = pickle.loads(pickle.dumps(node))
    assert (copy, copy.inputs, copy.factor, copy.span) == (node, (Subject(),), ColumnShare("a"), SPAN)
