"""A plain table whose columns are known by name, such as a risk profile or a listing."""

import re
from collections.abc import Sequence
from typing import Any

from helios_dsl.diagnostics import error
from helios_dsl.losses.currency import StatedCurrency, check_currency, currencies_in, refuse_clash, refuse_mixture
from helios_dsl.losses.reading import names
from helios_dsl.losses.reading.cells import Request, TableSource
from helios_dsl.losses.reading.opening import open_source
from helios_dsl.losses.reading.options import ReadOptions, checked_options
from helios_dsl.losses.reading.table import Table, whole_table
from helios_dsl.losses.reading.units import labelled_currencies, scaled_amounts, written_currencies
from helios_dsl.terms.predicates import column_key


def read_figures(
    path: Any, money: Sequence[str], others: Sequence[str], currency: str | None = None
) -> tuple[Table, list[StatedCurrency]]:
    """The table with no totals row, and what it says of the currency of its `money`, which must be this one.

    Any of the columns named may be absent.
    """
    source, options = _opened(path, [*money, *others])
    amounts, numbers = (names.matching(source.names, map(names.squash, each)) for each in (money, others))
    request = Request(keys=[*amounts[1:], *numbers][:1], loss=next(iter(amounts), None))
    table = whole_table(source, options, request, [*amounts, *numbers])
    table = Table(table.cells._replace(notes=(*table.notes, *scaled_amounts(source, amounts))), table.dialect)
    return table, stated_currencies(source, table, amounts, currency)


def read_records(path: Any, columns: Sequence[str], subject: str) -> Table:
    """A table of words with some of these columns. A row that fills `subject` is data, whatever else it holds."""
    source, options = _opened(path, columns)
    name = next((each for each in source.names if column_key(each) == subject), None)
    return whole_table(source, options, Request(subject=name), ())


def _opened(path: Any, columns: Sequence[str]) -> tuple[TableSource, ReadOptions]:
    """These columns help to find the header. None may come twice, since it would then seem to be absent."""
    options = checked_options()
    source = open_source(path, options._replace(columns={name: name for name in columns}))
    keys = list(map(column_key, source.names))
    for key in (each for each in map(column_key, columns) if each not in keys):
        if (count := sum(bool(re.fullmatch(rf"{re.escape(key)}_\d+", each)) for each in keys)) > 1:
            raise error("repeated-column", f"{source.name} has {count} columns of `{key}`", "keep one, with that name")
    return source, options


def stated_currencies(
    source: TableSource, table: Table, amounts: Sequence[str], currency: str | None
) -> list[StatedCurrency]:
    """What the headings, the cells and a currency column say of these amounts. Refuses two, or any but this one."""
    labelled = labelled_currencies(source, amounts[0]) if amounts else {}
    stated = [x for name in amounts for x in (*labelled.get(column_key(name), ()), *written_currencies(table, name))]
    # Beside `Premium (USD)` and the like, a currency column gives each row's original currency.
    is_labelled = all(column_key(name) in labelled for name in amounts)
    columns = [] if is_labelled else names.matching(table.names, names.CURRENCY)
    by_row = [each for name in columns for each in currencies_in(table.column(name), source.name)]
    for each in stated:
        refuse_clash(stated, each)
    check_currency([*stated, *by_row], currency, f"the amounts of {source.name}")
    refuse_mixture(by_row, "convert the amounts to one currency; if that is done, give the column another name")
    for each in by_row:
        refuse_clash(stated, each)
    return [*stated, *by_row]
