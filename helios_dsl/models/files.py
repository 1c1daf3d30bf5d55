"""The one place where a model opens files. The readers load pyarrow, so they are imported only when one is read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import Diagnostic, HeliosError, Span, error
from helios_dsl.diagnostics.keywords import for_the_caller
from helios_dsl.files import DISK, FileReader
from helios_dsl.losses.currency import StatedCurrency
from helios_dsl.losses.event_table import EventTable
from helios_dsl.terms.models import DataFile
from helios_dsl.terms.needs import Needs

if TYPE_CHECKING:
    from helios_dsl.losses.reading import Table


@contextmanager
def faults_at(span: Span) -> Iterator[None]:
    """Gives this place in the model's text to errors that have none."""
    try:
        yield
    except HeliosError as fault:
        raise HeliosError(each._replace(span=each.span or span) for each in fault.diagnostics) from None


class ModelFiles:
    """Reads the files of one model, whose amounts are in this currency, and keeps what the readers noted."""

    def __init__(self, reader: FileReader = DISK, currency: str | None = None) -> None:
        self._reader = reader
        self._currency = currency
        self.notes: list[Diagnostic] = []
        self.currencies: list[StatedCurrency] = []

    def events(self, file: DataFile) -> EventTable:
        from helios_dsl.losses.reading import read_losses

        table = read_losses(self._reader.table(file.path))
        if not isinstance(table, EventTable):
            message = f"{file.path} holds trials or dated claims, not events with yearly rates"
            hint = f"an event table has a rate and a mean loss for each event; {_run_on_it()}"
            raise error("not-an-event-table", message, hint)
        self.notes += table.notes
        return table

    def claims(self, file: DataFile) -> Floats:
        """The loss of each row of a loss table, or of a plain list of amounts."""
        from helios_dsl.losses.amounts import checked_losses
        from helios_dsl.losses.reading import names, read_losses

        try:
            losses = read_losses(self._reader.table(file.path), stream=False)
        except HeliosError as fault:
            if fault.diagnostics[0].code != "missing-column":
                raise
            table = self.table(file, ("loss", *names.LOSS))
            if len(found := set(names.matching(table.names, ("loss", *names.LOSS)))) != 1:
                raise
            return checked_losses(table.amounts(found.pop()), table.origin, copy=False)
        if isinstance(losses, EventTable):
            hint = f'it is a model already: use `event_table("{file.written}")`'
            raise error("not-claims", f"{file.path} is an event loss table, not a list of claims", hint)
        batches = losses.batches(Needs(currency=self._currency))
        if batches.trials.weights is not None:
            message = f"the trials of {file.path} have unequal weights, so its claims are not equally likely"
            raise error("not-claims", message, f"remove the column of weights, or {_run_on_it()}")
        self.currencies += batches.currencies
        self.notes += (each for each in batches.notes if each.severity == "warning")
        return np.concatenate([layout.loss for layout in batches.layouts()])

    def table(self, file: DataFile, money: Sequence[str], ratios: Sequence[str] = ()) -> "Table":
        """Any table. The first of the `money` columns that it has is the one that a totals row would add up."""
        from helios_dsl.losses.reading.figures import read_figures

        table, currencies = read_figures(self._reader.table(file.path), money, ratios, self._currency)
        self.currencies += currencies
        self.notes += table.notes
        return table


def _run_on_it() -> str:
    return for_the_caller("run on this table with --losses", "read this table with helios.read_losses, and run on it")
