"""The losses that holdings run on. Each source is read once, and has a random stream that is keyed by a name."""

import itertools
import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from helios_dsl.clauses.includes import is_json
from helios_dsl.diagnostics import Diagnostic, HeliosError, error, listed, note, warning
from helios_dsl.dispatch import RunOptions, loss_source, model_named
from helios_dsl.engines.passes import with_progress
from helios_dsl.losses.layout import LossSource, Progress
from helios_dsl.models.model import LossModel
from helios_dsl.portfolios.events import CatalogueTable, key_of
from helios_dsl.portfolios.holdings import Faults, Position, or_fault
from helios_dsl.portfolios.reading import table_at
from helios_dsl.terms.models import EventTableFile, Model
from helios_dsl.terms.predicates import fold_text


class LossOrigin(NamedTuple):
    """What a holding names as its losses, before anything is read."""

    # Equal for the holdings that name the same table or model.
    losses: Hashable
    # A file's name is the same in every book. Losses with no file take the name of their first holding.
    name: str
    given: Any
    catalogue: str | None
    # For a contract file's model: its name, and whether it may have been taken in from another file.
    model: str | None = None
    may_be_copy: bool = False
    # Other values of its `let`s make it another model. Those after the first are numbered from 1.
    variant: int = 0

    @property
    def is_model(self) -> bool:
        return isinstance(self.given, Model | LossModel)

    @property
    def key(self) -> Hashable:
        """Equal for the holdings that share their losses. Those of a model do, whatever their catalogues."""
        return self.losses, self.variant, None if self.is_model else self.catalogue


class BookSource(NamedTuple):
    origin: LossOrigin
    losses: LossSource | LossModel
    # The key of its random stream.
    stream: int
    # For a model: the sources that are drawn from a catalogue, by their places in it.
    common: Mapping[int, CatalogueTable]
    notes: tuple[Diagnostic, ...] = ()


class SourceReader(NamedTuple):
    """How a book's losses are opened."""

    trials: int | None
    seed: int
    threads: int | None
    # Files are named from here, so that a book gives the same losses wherever it is kept.
    folder: str
    # The keywords of `read_losses`.
    reading: Mapping[str, Any]
    progress: Progress | None

    def opened(
        self, positions: Sequence[Position], known: dict[Hashable, BookSource], faults: Faults
    ) -> Iterator[tuple[Position, BookSource]]:
        """Each position whose losses are sound, with them. Those that are new are added to `known`."""
        keys: dict[str, Hashable] = {}
        origins = {key: each.origin for key, each in known.items()}
        for position in positions:
            with faults.of(position.label):
                keys[position.name] = _among(self._origin(position), origins, position.name).key
        new = {key: each for key, each in origins.items() if key not in known}
        read = with_progress(partial(or_fault, self._read), list(new.values()), self.threads, self.progress)
        found = dict(zip(new, read, strict=True))
        known |= {key: each for key, each in found.items() if isinstance(each, BookSource)}
        for position in (each for each in positions if each.name in keys):
            if isinstance(fault := found.get(keys[position.name]), HeliosError):
                faults.add(fault.diagnostics, [position.label])
            else:
                yield position, known[keys[position.name]]

    def _origin(self, position: Position) -> LossOrigin:
        given, name = position.holding.losses, f"holding {position.name}"
        catalogue = None if position.holding.catalogue is None else fold_text(str(position.holding.catalogue)) or None
        if isinstance(given, os.PathLike):
            return LossOrigin(os.path.realpath(given), self._named(given), given, catalogue)
        if given is not None and not isinstance(given, str):
            return LossOrigin(id(given), name, given, catalogue)
        treaty = position.treaty
        if given is None and len(treaty.models) != 1:
            models = f"the models {listed(treaty.models)}" if treaty.models else "no model"
            hint = "give it `losses`, or a file with just one `model`"
            raise error("no-losses", f"it has no losses, and its file has {models}", hint)
        model = model_named(position.compilation, given)
        own = next((each for each, known in treaty.models.items() if known is model), None)
        if own is None:
            return LossOrigin((id(position.compilation.wording), model.text), name, model, catalogue)
        file = treaty.definitions[own].source
        if not os.path.isfile(file.name):
            return LossOrigin((id(file), own), name, model, catalogue, own, may_be_copy=True)
        name = f"model {own} of {self._named(file.name)}"
        return LossOrigin((os.path.realpath(file.name), own), name, model, catalogue, own, may_be_copy=is_json(file))

    def _named(self, path: str | os.PathLike[str]) -> str:
        return os.path.relpath(path, self.folder or os.curdir).replace(os.sep, "/")

    def _read(self, origin: LossOrigin) -> BookSource:
        given, stream = origin.given, key_of(self.seed, origin.name, None if origin.is_model else origin.catalogue)
        if isinstance(given, os.PathLike):
            given = table_at(given, self.trials, self.reading)
        if isinstance(given, Model):
            given = LossModel.from_terms(given)
        losses = loss_source(given, RunOptions(trials=self.trials))
        if not isinstance(losses, LossModel):
            return BookSource(origin, losses, stream, {})
        common, notes = {}, []
        if origin.variant:
            message = "the model has other values than it has for an earlier holding, so their losses are independent"
            notes.append(note("shared-events", message))
        for place, source in enumerate(losses.sources):
            catalogue = source.catalogue or origin.catalogue
            # A table that a holding gives as its losses is in the one catalogue for all, if it has ids to share.
            is_bare = given is not losses
            if (table := source.events) is None or not (catalogue or (is_bare and table.ids)):
                continue
            if source.shock:
                message = f"{table.origin.name} is under a common shock, so no other holding shares its events"
                notes.append(warning("shared-events", message, "the book's tail is understated if they should"))
            else:
                common[place] = CatalogueTable(table, catalogue or "", source.season, self.seed, key_of(stream, place))
        return BookSource(origin, losses, stream, common, tuple(notes))


def _among(origin: LossOrigin, origins: dict[Hashable, LossOrigin], holding: str) -> LossOrigin:
    """The one of these that has the same losses. If none has, this one is added."""
    for variant in itertools.count(1):
        other = origins.setdefault(origin.key, origin)
        # A model's currency is that of the file which includes it, and changes no loss.
        if not isinstance(origin.given, Model) or origin.given._replace(currency=other.given.currency) == other.given:
            break
        origin = origin._replace(variant=variant, name=f"holding {holding}")
    if origin.catalogue != other.catalogue and _takes_a_catalogue(origin.given):
        own, theirs = (f"catalogue `{x.catalogue}`" if x.catalogue else "no catalogue" for x in (origin, other))
        message = f"it gives its model's event table {own}, but an earlier holding of that model gives it {theirs}"
        raise error("bad-holding", message, "they share the model's losses, so give them the same `catalogue`")
    return other


def _takes_a_catalogue(model: Model | LossModel) -> bool:
    if isinstance(model, Model):
        return any(isinstance(each, EventTableFile) and not each.catalogue for each in model.sources)
    return any(each.events is not None and not each.catalogue for each in model.sources)
