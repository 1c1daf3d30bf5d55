"""The losses that holdings run on. Each source is read once, and has a random stream that is keyed by a name."""

import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from helios_dsl.diagnostics import Diagnostic, HeliosError, error, listed, warning
from helios_dsl.dispatch import RunOptions, loss_source, model_named
from helios_dsl.engines.passes import with_progress
from helios_dsl.losses.layout import LossSource, Progress
from helios_dsl.models.model import LossModel
from helios_dsl.portfolios.events import CatalogueTable, key_of
from helios_dsl.portfolios.holdings import Faults, Position
from helios_dsl.terms.models import Model


class LossOrigin(NamedTuple):
    """What a holding names as its losses, before anything is read."""

    # Equal for the holdings that share their losses.
    key: Hashable
    # A file's name is the same in every book. Losses with no file take the name of their first holding.
    name: str
    given: Any
    catalogue: str | None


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
        new: dict[Hashable, LossOrigin] = {}
        for position in positions:
            with faults.of(position.label):
                origin = self._origin(position)
                if (other := known[origin.key].origin if origin.key in known else new.get(origin.key)) is None:
                    new[origin.key] = origin
                elif isinstance(origin.given, Model) and origin.given != other.given:
                    # Other values of its `let`s make it another model.
                    origin = origin._replace(key=position.name, name=f"holding {position.name}")
                    new[origin.key] = origin
                keys[position.name] = origin.key
        read = with_progress(self._source_or_fault, list(new.values()), self.threads, self.progress)
        found = dict(zip(new, read, strict=True))
        known |= {key: each for key, each in found.items() if isinstance(each, BookSource)}
        for position in (each for each in positions if each.name in keys):
            if isinstance(fault := found.get(keys[position.name]), HeliosError):
                faults.add(fault.diagnostics, [position.label])
            else:
                yield position, known[keys[position.name]]

    def _origin(self, position: Position) -> LossOrigin:
        given, catalogue, name = position.holding.losses, position.holding.catalogue, f"holding {position.name}"
        if isinstance(given, os.PathLike):
            return LossOrigin((os.path.realpath(given), catalogue), self._named(given), given, catalogue)
        if given is not None and not isinstance(given, str):
            return LossOrigin((id(given), catalogue), name, given, catalogue)
        treaty = position.treaty
        if given is None and len(treaty.models) != 1:
            models = f"the models {listed(treaty.models)}" if treaty.models else "no model"
            hint = "give it `losses`, or a file with just one `model`"
            raise error("no-losses", f"it has no losses, and its file has {models}", hint)
        model = model_named(position.compilation, given)
        own = next((each for each, known in treaty.models.items() if known is model), None)
        if own is None:
            return LossOrigin((id(position.compilation.wording), model.text, catalogue), name, model, catalogue)
        file = treaty.definitions[own].source
        if not os.path.isfile(file.name):
            return LossOrigin((id(file), own, catalogue), name, model, catalogue)
        key = os.path.realpath(file.name), own, catalogue
        return LossOrigin(key, f"model {own} of {self._named(file.name)}", model, catalogue)

    def _named(self, path: str | os.PathLike[str]) -> str:
        return os.path.relpath(path, self.folder or os.curdir).replace(os.sep, "/")

    def _source_or_fault(self, origin: LossOrigin) -> BookSource | HeliosError:
        try:
            return self._read(origin)
        except HeliosError as fault:
            return fault

    def _read(self, origin: LossOrigin) -> BookSource:
        given, stream = origin.given, key_of(self.seed, origin.name, origin.catalogue)
        if isinstance(given, os.PathLike):
            from helios_dsl.losses.reading import read_losses

            given = read_losses(given, trials=self.trials, **self.reading)
        if isinstance(given, Model):
            given = LossModel.from_terms(given)
        losses = loss_source(given, RunOptions(trials=self.trials))
        if not isinstance(losses, LossModel):
            return BookSource(origin, losses, stream, {})
        common, notes = {}, []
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
                common[place] = CatalogueTable(table, catalogue or "", self.seed, key_of(stream, place))
        return BookSource(origin, losses, stream, common, tuple(notes))
