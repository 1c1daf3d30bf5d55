"""The columns that a contract reads as dates, respelled as ISO days for the engines."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from helios_dsl.diagnostics import Diagnostic
from helios_dsl.losses.columns import Column, LazyColumns, TextColumn
from helios_dsl.losses.reading.cells import Array, Cells, as_text, encoded
from helios_dsl.losses.reading.date_spellings import OrderFinder, moments_in
from helios_dsl.losses.reading.options import DateOrder
from helios_dsl.losses.reading.table import Table
from helios_dsl.terms.predicates import column_key

# By `column_key`.
Orders = Mapping[str, DateOrder | None]


def date_orders(
    names: Sequence[str], keys: Collection[str], chunks: Callable[[list[str]], Iterable[Cells]], given: DateOrder | None
) -> tuple[Orders, list[Diagnostic]]:
    """The order of day and month in each column that has one of these keys. The table's own, if `given`, holds."""
    orders, notes = {}, []
    for name in (name for name in names if column_key(name) in keys):
        finder = OrderFinder(name, given)
        for cells in chunks([name]):
            finder.add(cells.table[name], cells.origin)
            if finder.is_settled:
                break
        orders[column_key(name)], said = finder.order()
        notes += said
    return orders, notes


def with_iso_days(table: Table, orders: Orders) -> Mapping[str, Column]:
    """All the table's columns."""
    return LazyColumns({column_key(name): partial(_column, table, name, orders) for name in table.names})


def whole_with_iso_days(table: Table, keys: Collection[str]) -> tuple[Mapping[str, Column], list[Diagnostic]]:
    orders, notes = date_orders(table.names, keys, lambda _: [table.cells], table.dialect.dates)
    return with_iso_days(table, orders), notes


def _column(table: Table, name: str, orders: Orders) -> Column:
    key = column_key(name)
    return _iso_days(name, table.cells.table[name], orders[key]) if key in orders else table.columns[key]


def _iso_days(name: str, cells: Array, order: DateOrder | None) -> Column:
    """A cell that is no date keeps its spelling, for the error if a figure hangs on it."""
    days = moments_in(cells, order).astype("datetime64[D]")
    distinct, codes = np.unique(days.view(np.int64), return_inverse=True)
    labels = distinct.view(days.dtype).astype(str).tolist()
    if len(unread := np.flatnonzero(np.isnat(days))):
        own, spellings = encoded(as_text(cells.take(unread)))
        codes[unread] = len(labels) + own
        labels += spellings.to_pylist()
    return TextColumn(name, codes, labels)
