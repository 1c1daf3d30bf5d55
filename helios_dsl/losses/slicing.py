"""Some of a layout's trials, as a layout of their own."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise

import attrs
import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.losses.columns import Column, LazyColumns, NumberColumn, TextColumn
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
            return detached(trials_of(layout, index, index + 1), layout.columns)
        low, high = (low, middle) if index < 0 else (middle + 1, high)


def in_runs(batches: Batches, rows: int) -> Sequence[Callable[[], Layout]]:
    """The parts, with a table in memory cut into runs of trials that have about this many rows."""
    if not batches.is_in_memory:
        return batches.parts
    layout = batches.parts[0]()
    cuts = np.searchsorted(layout.row_starts(), np.arange(rows, len(layout.loss), rows)).tolist()
    return [partial(trials_of, layout, *ends) for ends in pairwise(sorted({0, *cuts, layout.size}))]


def trials_of(layout: Layout, first: int, stop: int) -> Layout:
    starts = layout.occurrence_starts
    begin, end = int(layout.trial_starts[first]), int(layout.trial_starts[stop])
    rows = slice(begin, end) if starts is None else slice(int(starts[begin]), int(starts[end]))
    return attrs.evolve(
        layout,
        loss=layout.loss[rows],
        trial_starts=layout.trial_starts[first : stop + 1] - begin,
        occurrence_starts=None if starts is None else starts[begin : end + 1] - rows.start,
        dates=None if layout.dates is None else layout.dates[begin:end],
        columns=LazyColumns({key: partial(_rows_of, layout.columns, key, rows) for key in layout.columns}),
        order=None,
        origin=layout.origin.take(np.arange(rows.start, rows.stop) if layout.order is None else layout.order[rows]),
        first=layout.first + first,
        findings=layout.findings and (Findings() if first else layout.findings),
    )


def detached(layout: Layout, keys: Iterable[str]) -> Layout:
    """With only these columns, and no tie to the whole table, so that it is small when pickled."""
    return attrs.evolve(layout, columns={key: _detached(layout.columns[key]) for key in keys})


def _rows_of(columns: Mapping[str, Column], key: str, rows: slice) -> Column:
    return columns[key].take(rows)


def _detached(column: Column) -> Column:
    if isinstance(column, NumberColumn):
        return column
    codes, labels = column.coded
    used, first_rows, own_codes = np.unique(codes, return_index=True, return_inverse=True)
    numbers = None if column.numbers is None else column.numbers[first_rows]
    return TextColumn(column.name, own_codes, [labels[code] for code in used.tolist()], partial(_given, numbers))


def _given(numbers: Floats | None) -> Floats | None:
    return numbers
