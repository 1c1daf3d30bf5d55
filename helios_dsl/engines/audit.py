"""A table run on the reference engine."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.engines.requests import Want
from helios_dsl.engines.vector import segments
from helios_dsl.losses.layout import Layout
from helios_dsl.reference.engine import Reference, largest
from helios_dsl.reference.year import Occurrence, Year
from helios_dsl.terms.needs import needs_of
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Row
from helios_dsl.text.numbers import exact


class AuditEngine:
    def __init__(self, wants: Sequence[Want]) -> None:
        self._wants = wants
        self._needs = needs_of((want.term for want in wants), None)

    def fill(self, layout: Layout, answers: Sequence[Floats], threads: int | None) -> None:
        found: list[list[float]] = [[] for _ in self._wants]
        for year in _years(layout, list(self._needs.columns or ()), is_timed=self._needs.hours):
            reference = Reference(year)
            for (term, measure), amounts in zip(self._wants, found, strict=True):
                amounts += map(
                    float, [largest(reference, term)] if measure == "largest" else reference.amounts(term).values()
                )
        weights = layout.trials.weights
        for want, amounts, answer in zip(self._wants, found, answers, strict=True):
            if want.measure == "sum":
                answer[:] = np.sum(
                    np.multiply(amounts, 1 if weights is None else weights[layout.first :][: layout.size])
                )
            else:
                answer[:] = amounts


def _years(layout: Layout, keys: Sequence[str], *, is_timed: bool) -> Iterator[Year]:
    losses = layout.loss.tolist()
    cells = {key: _values(layout, key) for key in keys}
    trial_starts = layout.trial_starts.tolist()
    starts = range(len(losses) + 1) if layout.occurrence_starts is None else layout.occurrence_starts.tolist()
    days: list[date] | None = None if layout.dates is None else layout.dates.astype("datetime64[D]").tolist()
    timed = layout.hours_clause_times() if is_timed else None
    # Rows that have no times of their own are all at one.
    moments: list[datetime] = [datetime.min] * len(losses) if timed is None else timed.tolist()
    years = segments.owners(layout.trial_starts if layout.year_starts is None else layout.year_starts).tolist()
    for trial in range(layout.size):
        occurrences = range(trial_starts[trial], trial_starts[trial + 1])
        rows = range(starts[occurrences.start], starts[occurrences.stop])
        yield Year(
            [_row(losses[row], {key: cells[key][row] for key in keys}, moments[row]) for row in rows],
            [
                Occurrence(
                    tuple(range(starts[each] - rows.start, starts[each + 1] - rows.start)),
                    days[each] if days else None,
                    years[each] % layout.years,
                )
                for each in occurrences
            ],
            f"trial {layout.trial_label(trial)}",
            [layout.place(row) for row in rows],
            layout.real_dates,
            layout.years,
        )


def _row(loss: float, cells: Mapping[str, Value], moment: datetime) -> Row:
    return Row(exact(loss), cells, day=moment.date(), time=3600 * moment.hour + 60 * moment.minute + moment.second)


def _values(layout: Layout, key: str) -> list[Value]:
    column = layout.columns[key]
    codes, labels = column.coded
    numbers = [np.nan] * len(codes) if column.numbers is None else column.numbers.tolist()
    return [
        Value(labels[code], exact(number) if np.isfinite(number) else None)
        for code, number in zip(codes.tolist(), numbers, strict=True)
    ]
