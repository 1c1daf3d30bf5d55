"""A `model` statement: a sum of sources."""

from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.distributions import EVENT_TABLE, counts_of, family_of, sizes_of
from helios_dsl.clauses.includes import beside
from helios_dsl.clauses.narrowing import attributes_of, column_name
from helios_dsl.diagnostics import error
from helios_dsl.syntax.literals import read_text
from helios_dsl.syntax.phrases import Phrase
from helios_dsl.terms.models import Compound, EventTableFile, Model

# The columns that have a role in a loss table. A model fills them in itself.
ROLES = ("trial", "event", "date", "sequence", "loss")


def model_from(phrase: Phrase, amounts: Amounts) -> Model:
    """`phrase` is a `sources`."""
    return Model(tuple(_source(source, amounts) for source in phrase.phrases), phrase.span.text)


def _source(source: Phrase, amounts: Amounts) -> Compound | EventTableFile:
    first, *second = (phrase for phrase in source.phrases if phrase.kind == "call")
    for attribute in source.phrases[1 + len(second) :]:
        if (column := column_name(attribute.words[0])) in ROLES:
            message = f"`{column}` cannot be an attribute: a model gives each claim its own"
            raise error("bad-attribute", message, "use another name, such as `peril` or `line`", attribute.span)
    if family_of(first) == EVENT_TABLE:
        if second:
            raise error("bad-model", "an event table has its own claim sizes", "drop the `of`", second[0].span)
        return EventTableFile(_path(first), attributes_of(source, amounts), source.span)
    counts = counts_of(first, amounts)
    if not second:
        hint = "add them after `of`, as in `poisson(10) of lognormal(mean = 5000, sd = 2000)`"
        raise error("bad-model", "this source has a number of claims but no claim sizes", hint, first.span)
    return Compound(counts, sizes_of(second[0], amounts), attributes_of(source, amounts), source.span)


def _path(call: Phrase) -> str:
    strings = call.words[1:]
    if call.phrases or len(strings) != 1 or not read_text(strings[0]).strip():
        hint = 'put the file\'s path in quotes, as in `event_table("elt.csv")`'
        raise error("bad-parameter", "`event_table` takes one path", hint, call.span)
    return beside(call.span.source, read_text(strings[0]))
