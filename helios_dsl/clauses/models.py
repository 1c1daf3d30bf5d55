"""A `model` statement: a sum of sources."""

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.distributions import EVENT_TABLE, counts_of, family_of, sizes_of
from helios_dsl.clauses.includes import beside
from helios_dsl.clauses.narrowing import attributes_of
from helios_dsl.diagnostics import error
from helios_dsl.terms.models import Compound, EventTableFile, Model
from helios_dsl.terms.predicates import column_key

# The columns that have a role in a loss table. A model fills them in itself.
ROLES = ("trial", "event", "date", "sequence", "loss")


def model_from(model: spec.ModelSpec, amounts: Amounts) -> Model:
    return Model(tuple(_source(source, amounts) for source in model.sources), model.span.text)


def _source(source: spec.SourceSpec, amounts: Amounts) -> Compound | EventTableFile:
    first, second = source.call, source.of
    for attribute in source.attributes:
        if (column := column_key(attribute.column)) in ROLES:
            message = f"`{column}` cannot be an attribute: a model gives each claim its own"
            raise error("bad-attribute", message, "use another name, such as `peril` or `line`", attribute.span)
    if family_of(first) == EVENT_TABLE:
        if second:
            raise error("bad-model", "an event table has its own claim sizes", "drop the `of`", second.span)
        return EventTableFile(_path(first), attributes_of(source.attributes, amounts), source.span)
    counts = counts_of(first, amounts)
    if not second:
        hint = "add them after `of`, as in `poisson(10) of lognormal(mean = 5000, sd = 2000)`"
        raise error("bad-model", "this source has a number of claims but no claim sizes", hint, first.span)
    return Compound(counts, sizes_of(second, amounts), attributes_of(source.attributes, amounts), source.span)


def _path(call: spec.CallSpec) -> str:
    match call.arguments:
        case (spec.QuotedText(text=path),) if path.strip():
            return beside(call.span.source, path)
    hint = 'put the file\'s path in quotes, as in `event_table("elt.csv")`'
    raise error("bad-parameter", "`event_table` takes one path", hint, call.span)
