"""Warnings of sources that a book draws as independent, though they seem to have the same events."""

from collections.abc import Hashable, Iterator

from helios_dsl.diagnostics import Diagnostic, listed, warning
from helios_dsl.models.catalogues import near_ids, shared_ids
from helios_dsl.models.model import LossModel
from helios_dsl.portfolios.assembly import Assembly
from helios_dsl.portfolios.sources import BookSource


def notes_on_independence(book: Assembly) -> Iterator[Diagnostic]:
    tables = book.tables_by_catalogue
    for catalogue, drawn in book.drawn_by_catalogue.items():
        if years := [run for run in tables.get(catalogue, ()) if run.figures.traits.has_events]:
            message = (
                f"{drawn[0].positions[0].name} has an event table and {years[0].positions[0].name} a table of years "
                "in one catalogue, but the events that are drawn cannot fall in those years, so they are independent"
            )
            yield warning("unjoined-events", message, "use one kind of table, or give each kind its own `catalogue`")
        own = dict.fromkeys(x.table for run in drawn for x in run.source.common.values() if x.catalogue == catalogue)
        yield from near_ids(list(own)) if len(own) > 1 else ()
    events = [
        (source.common[place].catalogue if place in source.common else None, each.events)
        for source in book.sources.values()
        if isinstance(source.losses, LossModel)
        for place, each in enumerate(source.losses.sources)
        if each.events is not None
    ]
    hint = "give both one `catalogue`, in the listing or in the model; or give each its own"
    yield from (each._replace(hint=hint) for each in shared_ids(events))
    yield from _copied_models(book)


def _copied_models(book: Assembly) -> Iterator[Diagnostic]:
    """Text and the JSON form take in what they include, so one model may have become several."""
    holdings = {id(run.source): run.positions[0].name for run in reversed(book.passes)}
    alike: dict[Hashable, list[list[BookSource]]] = {}
    for source in book.sources.values():
        model, origin = source.losses, source.origin
        if origin.model and isinstance(model, LossModel) and len(source.common) < len(model.sources):
            sets = alike.setdefault((origin.model, *(each.counts.mean for each in model.sources)), [])
            if own := next((x for x in sets if x[0].origin.given.sources == origin.given.sources), None):
                own.append(source)
            else:
                sets.append([source])
    for copies in (own for sets in alike.values() for own in sets):
        if len(copies) > 1 and any(each.origin.may_be_copy for each in copies):
            names = listed((holdings[id(each)] for each in copies), most=4)
            yield warning(
                "shared-events",
                f"{names} each have a copy of model {copies[0].origin.model}, and the copies are independent: "
                "if they are one cedant's losses, the tail is understated",
                "to share it, `include` one file or give each holding the same losses; if not, name the models apart",
            )
