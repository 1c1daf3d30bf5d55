"""A `model` statement: a sum of sources."""

from collections.abc import Iterator
from typing import Any

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.distributions import (
    checked,
    counts_of,
    family_of,
    file_of,
    named_arguments,
    shares_of_one,
    sizes_of,
)
from helios_dsl.clauses.families import COMMON_SHOCK, EVENT_TABLE, LOSS_RATIO, PROBABILITY, PROFILE, SHOCK_VARIANCE
from helios_dsl.clauses.narrowing import attributes_of
from helios_dsl.diagnostics import error
from helios_dsl.files import FileReader
from helios_dsl.terms.models import Compound, EventTableFile, Model, ModelSource, ProfileFile, SeasonPart, Shock
from helios_dsl.terms.predicates import Season, column_key, fold_text

# The columns that have a role in a loss table. A model fills them in itself.
ROLES = ("trial", "event", "date", "sequence", "loss")

_SHOCK = "write `common_shock(variance = 0.04) of (SOURCE + SOURCE)`"
_PROFILE = 'write `profile("bands.csv", loss_ratio = 60%) of mbbefd(c = 3)`'
_CATALOGUE = 'write `event_table("elt.csv", catalogue = "us_wind")`'


def model_from(model: spec.ModelSpec, amounts: Amounts, reader: FileReader) -> Model:
    sources: list[ModelSource] = []
    for number, source in enumerate(model.sources):
        is_shock = family_of(source.call) == COMMON_SHOCK
        sources += _shocked(source, number, amounts) if is_shock else [_source(source, None, amounts)]
    _check_catalogues(sources)
    return Model(tuple(sources), model.span.text, amounts.currency, reader)


def _shocked(source: spec.SourceSpec, number: int, amounts: Amounts) -> Iterator[ModelSource]:
    given = named_arguments(COMMON_SHOCK, source.call.arguments, ["variance"], _SHOCK)
    if not given:
        raise error("missing-parameter", "`common_shock` needs `variance`", _SHOCK, source.call.span)
    variance = checked(given["variance"], SHOCK_VARIANCE, "`variance` of `common_shock`", amounts)
    if not isinstance(source.of, spec.ModelSpec):
        raise error("bad-model", "a common shock needs its sources after `of`, in brackets", _SHOCK, source.span)
    if extra := source.season or next(iter(source.attributes), None):
        hint = "put it on each source, inside the brackets"
        raise error("bad-model", "a common shock has no season or attributes of its own", hint, extra.span)
    for inner in source.of.sources:
        if family_of(inner.call) not in ("poisson", EVENT_TABLE, PROFILE):
            message = f"a common shock multiplies Poisson rates, and `{inner.call.name.text}` has none"
            hint = "use `poisson`, `profile` or `event_table`, or move this source out of the brackets"
            raise error("bad-model", message, hint, inner.call.span)
        yield _source(inner, Shock(number, float(variance)) if variance else None, amounts)


def _source(source: spec.SourceSpec, shock: Shock | None, amounts: Amounts) -> ModelSource:
    first, second = source.call, source.of
    for attribute in source.attributes:
        if (column := column_key(attribute.column)) in ROLES:
            message = f"`{column}` cannot be an attribute: a model gives each claim its own"
            raise error("bad-attribute", message, "use another name, such as `peril` or `line`", attribute.span)
    shared: dict[str, Any] = {
        "attributes": attributes_of(source.attributes, amounts),
        "season": _season(source.season, amounts),
        "shock": shock,
        "span": source.span,
    }
    if (family := family_of(first)) == EVENT_TABLE:
        if second:
            raise error("bad-model", "an event table has its own claim sizes", "drop the `of`", second.span)
        return EventTableFile(file_of(first, "elt.csv"), _catalogue(first), **shared)
    if isinstance(second, spec.ModelSpec):
        hint = "write the claim sizes with no brackets round them; for several, use `mixture`"
        raise error("bad-model", "only `common_shock` takes sources in brackets", hint, second.span)
    if family == PROFILE:
        if not second:
            raise error("bad-model", "this profile has no claim sizes", _PROFILE, first.span)
        file, ratio = file_of(first, "bands.csv"), _loss_ratio(first, amounts)
        return ProfileFile(file, ratio, sizes_of(second, amounts, in_profile=True), **shared)
    counts = counts_of(first, amounts)
    if not second:
        hint = "add them after `of`, as in `poisson(10) of lognormal(mean = 5000, sd = 2000)`"
        raise error("bad-model", "this source has a number of claims but no claim sizes", hint, first.span)
    return Compound(counts, sizes_of(second, amounts), **shared)


def _loss_ratio(call: spec.CallSpec, amounts: Amounts) -> float | str | None:
    ratio = named_arguments(PROFILE, call.arguments[1:], ["loss_ratio"], _PROFILE).get("loss_ratio")
    if isinstance(ratio, spec.ColumnFigure):
        return ratio.column
    return None if ratio is None else float(checked(ratio, LOSS_RATIO, "the loss ratio", amounts))


def _catalogue(call: spec.CallSpec) -> str | None:
    name = named_arguments(EVENT_TABLE, call.arguments[1:], ["catalogue"], _CATALOGUE).get("catalogue")
    if name is None:
        return None
    if not isinstance(name, spec.QuotedText) or not fold_text(name.text):
        raise error("bad-parameter", "a catalogue is a name in quotes", _CATALOGUE, name.span)
    return fold_text(name.text)


def _check_catalogues(sources: list[ModelSource]) -> None:
    firsts: dict[str, EventTableFile] = {}
    for source in sources:
        if isinstance(source, EventTableFile) and source.catalogue:
            first = firsts.setdefault(source.catalogue, source)
            if (first.season, first.shock) != (source.season, source.shock):
                message = f"the tables of catalogue {source.catalogue} share their events, which occur in all at once"
                raise error("bad-model", message, "give them all the same season, and the same shock", source.span)


def _season(season: spec.DuringSeason | spec.MonthlySeason | None, amounts: Amounts) -> tuple[SeasonPart, ...]:
    if season is None:
        return ()
    if isinstance(season, spec.DuringSeason):
        first, last = (100 * day.month + day.day for day in (season.first, season.last))
        if first == last == 229:
            raise error("bad-date", "most years have no 29 February", "give the season another day too", season.span)
        return (SeasonPart(Season(first, last), 1.0),)
    chances = {}
    for each in season.months:
        if each.month in chances:
            raise error("repeated-clause", "this month is given twice", "keep one", each.span)
        chances[each.month] = checked(each.share, PROBABILITY, "a month's share", amounts)
    shares = shares_of_one(list(chances.values()), "the months of the season", season.span)
    months = sorted(zip(chances, shares, strict=True))
    return tuple(SeasonPart(Season(100 * month + 1, 100 * month + 31), share) for month, share in months if share)
