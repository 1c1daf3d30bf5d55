"""Some of a layout's trials, as a layout of their own."""

from collections.abc import Iterable
from functools import partial

import attrs
import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.losses.columns import Column, NumberColumn, TextColumn
from helios_dsl.losses.findings import Findings
from helios_dsl.losses.layout import Batches, Layout


def one_trial(batches: Batches, label: str) -> Layout:
    """With all its columns. It is found by halving, so few parts are loaded."""
    trial = batches.trials.index_of(label)
    low, high = 0, len(batches.parts)
    while True:
        middle = (low + high) // 2
        layout = batches.parts[middle]()
        if 0 <= (index := trial - layout.first) < layout.size:
            return trials_of(layout, index, index + 1, layout.columns)
        low, high = (low, middle) if index < 0 else (middle + 1, high)


def trials_of(layout: Layout, first: int, stop: int, keys: Iterable[str]) -> Layout:
    """It has only these columns, and no tie to the whole table, so it is small when pickled."""
    starts = layout.occurrence_starts
    begin, end = int(layout.trial_starts[first]), int(layout.trial_starts[stop])
    rows = slice(begin, end) if starts is None else slice(int(starts[begin]), int(starts[end]))
    return attrs.evolve(
        layout,
        loss=layout.loss[rows],
        trial_starts=layout.trial_starts[first : stop + 1] - begin,
        occurrence_starts=None if starts is None else starts[begin : end + 1] - rows.start,
        dates=None if layout.dates is None else layout.dates[begin:end],
        columns={key: _detached(layout.columns[key], rows) for key in keys},
        order=None,
        origin=layout.origin.take(np.arange(rows.start, rows.stop) if layout.order is None else layout.order[rows]),
        first=layout.first + first,
        findings=layout.findings and (Findings() if first else layout.findings),
    )


def _detached(column: Column, rows: slice) -> Column:
    part = column.take(rows)
    if isinstance(part, NumberColumn):
        return part
    codes, labels = part.coded
    used, first_rows, own_codes = np.unique(codes, return_index=True, return_inverse=True)
    numbers = None if column.numbers is None else column.numbers[rows][first_rows]
    return TextColumn(column.name, own_codes, [labels[code] for code in used.tolist()], partial(_given, numbers))


def _given(numbers: Floats | None) -> Floats | None:
    return numbers
