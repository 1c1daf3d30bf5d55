"""Models and terms from text, for the tests of this folder."""

from helios_dsl.clauses import compile_source
from helios_dsl.diagnostics import Source
from helios_dsl.models.model import LossModel


def compiled(text="", name="<test>"):
    return compile_source(Source(name, text))


def model(text):
    return LossModel.from_terms(compiled().model(text))
