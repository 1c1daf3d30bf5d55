"""A simulation as a plain loss table that gives the same figures when it is read back."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Floats, Integers, Moments
from helios_dsl.clauses.models import ROLES
from helios_dsl.diagnostics.notes import Note
from helios_dsl.losses.columns import Column, NumberColumn, TextColumn
from helios_dsl.losses.layout import Layout
from helios_dsl.models.attributes import OWN_COLUMNS, missing_expenses
from helios_dsl.models.model import LossModel
from helios_dsl.models.simulation import Simulation
from helios_dsl.terms.build import SUBJECT
from helios_dsl.terms.calendar import COMMON_YEAR, years_in
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.treaty import Treaty
from helios_dsl.text.numbers import plain_number

Rows = dict[str, Column | NDArray[Any]]

# Ids that begin later than this could be taken for calendar years.
_LATE_START = 100


class SimulatedTable:
    """A simulation as rows: `trial`, `date`, `loss`, the attributes, and `event` if events have several rows."""

    def __init__(self, model: LossModel, trials: int, seed: int, treaty: Treaty) -> None:
        """The treaty gives only its period and its column of expenses."""
        self._model, self._treaty = model, treaty
        period, expense_column = treaty.period, treaty.expense_column
        simulation = Simulation(model, trials, seed, years_in(period))
        needs = Needs(period, columns=None, dates=True, order=True, expense_column=expense_column)
        self.parts, self.trials = simulation.batches(needs).parts, simulation.trials
        self._has_events = any(source.has_shared_events for source in model.sources)
        # What the rows so far have held.
        self.claims, self._occurrences, self._ends_empty = 0, 0, False
        self._by_kind = {key: simulation.columns[key] for key in simulation.columns if key not in OWN_COLUMNS}
        if expense_column:
            self._by_kind[expense_column] = NumberColumn(expense_column, np.zeros(0))
        self._respelled = {key for key, column in self._by_kind.items() if _has_suffixes(column)}

    def rows_of(self, layout: Layout) -> Iterator[Rows]:
        """The layout's rows, and a loss of 0 at either end of the run where the file would not show the count."""
        assert layout.dates is not None
        counts = np.diff(layout.trial_starts)
        self.claims, self._ends_empty = self.claims + len(layout.loss), not counts[-1]
        if not layout.first and layout.size > _LATE_START and not counts[:_LATE_START].any():
            yield self._no_loss(1)
        if len(layout.loss):
            trials = np.repeat(np.arange(layout.size) + layout.first + 1, counts)
            attributes = {key: layout.columns[key] for key in self._by_kind}
            widths = 1 if layout.occurrence_starts is None else np.diff(layout.occurrence_starts)
            yield self._rows(trials, layout.dates, layout.loss, attributes, widths)
        if layout.first + layout.size == self.trials and self._ends_empty:
            yield self._no_loss(self.trials)

    def notes(self) -> Iterator[Note]:
        """What to say of the table, once every part has been read."""
        model, period, expenses = self._model, self._treaty.period, self._treaty.expense_column
        said = [*model.notes, *(missing_expenses(model.sources, expenses) if expenses else ())]
        yield from (Note(each.message, each.severity) for each in said)
        if (years := years_in(period)) > 1:
            yield Note(f"each trial of the table is one year, and each {years} in turn are one term of the contract")
        if model.infinite_moments(SUBJECT)[1]:
            moment = "mean" if model.mean == float("inf") else "variance"
            message = f"the model's {moment} is infinite, though that of any table drawn from it is finite"
            yield Note(message, "warning")
        if self._ends_empty:
            yield Note("the last trial has no claim, so it has a row with a loss of 0 to show the trial count")
        if period is None:
            yield Note(f"the dates are in {COMMON_YEAR.start.year}; to move them, name a contract that has a `period`")

    def _no_loss(self, trial: int) -> Rows:
        start = np.array([(self._treaty.period or COMMON_YEAR).start], "datetime64[D]")
        nothing = {key: _nothing(column) for key, column in self._by_kind.items()}
        return self._rows(np.array([trial]), start, np.zeros(1), nothing)

    def _rows(
        self,
        trials: Integers,
        dates: Moments,
        loss: Floats,
        attributes: Mapping[str, Column],
        widths: Integers | int = 1,
    ) -> Rows:
        """`trials` and `dates` are by occurrence, and `widths` says how many rows each has."""
        by_occurrence = {"trial": trials, "date": dates.astype("datetime64[D]")}
        if self._has_events:
            by_occurrence["event"] = self._occurrences + 1 + np.arange(len(trials))
            self._occurrences += len(trials)
            by_occurrence = {key: np.repeat(values, widths) for key, values in by_occurrence.items()}
        rows: Rows = {**by_occurrence, "loss": loss}
        for key, column in attributes.items():
            # An event table's own `event` would merge two occurrences of one event, so it takes another name.
            name = f"source_{key}" if key in ROLES else key
            rows[name] = column.numbers if key in self._respelled and column.numbers is not None else column
        return rows


def _has_suffixes(column: Column) -> bool:
    """Whether its numbers are spelled in a way that only a contract reads, such as `5M`."""
    return column.numbers is not None and any(plain_number(label) is None for label in column.coded[1])


def _nothing(like: Column) -> Column:
    if isinstance(like, NumberColumn):
        return NumberColumn(like.name, np.zeros(1, like.values.dtype))
    return TextColumn(like.name, np.zeros(1, np.intp), ["" if like.numbers is None else "0"])
