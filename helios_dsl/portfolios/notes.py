"""What the user should know of a book. A note that holds for several holdings is given once."""

from collections.abc import Hashable, Iterable, Iterator

from helios_dsl.analysis.checking import lints
from helios_dsl.diagnostics import Diagnostic, listed, note, warning
from helios_dsl.losses.trials import Trials
from helios_dsl.models.catalogues import near_ids, shared_ids
from helios_dsl.models.model import LossModel
from helios_dsl.portfolios import recoveries
from helios_dsl.portfolios.alignment import are_alike, notes_on_trials
from helios_dsl.portfolios.assembly import Assembly
from helios_dsl.portfolios.holdings import Position
from helios_dsl.portfolios.passes import Pass
from helios_dsl.portfolios.sources import BookSource
from helios_dsl.results.result import Result
from helios_dsl.text.money import percent_text

# What a table says of its own numbering, which the book's takes the place of.
_OF_NUMBERING = ("derived-trials", "first-trial")
_LISTING_ORDER = warning(
    "file-order",
    "the order of the listing decides what is paid, since the holdings' losses do not all have dates or one sequence",
    "give every table a date, or a column of one name that places each event in its year, such as `day`",
)


def notes_on_book(
    book: Assembly, retro: Result | None, doubts: Iterable[Diagnostic], *, has_oep: bool, has_losses: bool
) -> Iterator[Diagnostic]:
    """`has_oep` and `has_losses` say whether those have been asked for. `doubts` are those of joining them."""
    yield from book.notes
    if book.table_trials:
        yield from notes_on_trials(book.tables, book.table_trials)
    names: dict[Diagnostic, dict[str, None]] = {}
    for run, group in zip(book.passes, book.groups, strict=True):
        shared = [*run.notes, *run.batches.notes, *run.figures.notes]
        if group.own and book.table_trials and _is_renumbered(group.own.trials, book):
            shared = [each for each in shared if each.code not in _OF_NUMBERING]
        for position in run.positions:
            for found in (*shared, *_on_holding(run, position)):
                names.setdefault(found, {})[position.name] = None
    for found, own in names.items():
        # A note with a span says itself where it is from.
        yield found if found.span else found._replace(message=f"for {listed(own, most=4)}, {found.message}")
    yield from _notes_on_independence(book)
    if has_oep and (unmatched := recoveries.unmatched_holdings(book)):
        message = f"the book has no OEP, since the losses of {listed(unmatched, most=4)} have no event ids to join"
        yield note("unjoined-events", message, "add the ids; or, if they share no event, give each its own `catalogue`")
        has_oep = False
    if has_oep or has_losses:
        yield from recoveries.notes_on_joins(book, is_retro=has_losses)
        yield from doubts
    if retro:
        if book.basis == "result":
            yield note("retro-basis", "the retrocession's figures, `net` too, are recoveries and not results")
        for each in retro.diagnostics:
            if each.code == "file-order" and len(book.sources) > 1:
                each = _LISTING_ORDER
            yield each._replace(message=f"in the retrocession, {each.message}")


def _is_renumbered(own: Trials, book: Assembly) -> bool:
    """Whether other tables, or the user's count, have settled what this table left open."""
    assert book.table_trials is not None
    return not are_alike(own, book.table_trials) or (own.is_open and not book.table_trials.is_open)


def _on_holding(run: Pass, position: Position) -> Iterator[Diagnostic]:
    yield from (*position.compilation.diagnostics, *lints(position.compilation))
    if position.holding.contract is None and len(programmes := list(position.treaty.programmes)) > 1:
        message = f"the file has several programmes, and only the first, `{programmes[0]}`, is held"
        yield note("first-programme", message, "to hold others, name each contract in a row of its own")
    for contract in position.output.contracts:
        if contract.placed < 1:
            placed = f"{contract.name} is {percent_text(contract.placed)} placed"
            message = f"{placed}, so the share of {100 * position.share:.10g}% is of that part"
            yield note("placed-share", f"{message}: {100 * position.share * contract.placed:.10g}% of the whole")
    if position.name in run.figures.unordered:
        message = "the losses have no date or sequence, so their order in the file decides what is paid"
        yield note("file-order", message, "add a date or sequence column to say what came first")
    mean, variance = run.infinite_moments(position)
    if variance:
        figures = "no mean or TVaR is given" if mean else "the sample mean and TVaR are most often low"
        yield warning("infinite-moment", f"the {'mean' if mean else 'variance'} is infinite under the model: {figures}")


def _notes_on_independence(book: Assembly) -> Iterator[Diagnostic]:
    """Warns of sources that are drawn as independent, though they seem to have the same events."""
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
