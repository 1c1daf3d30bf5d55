"""A plain table with several columns of figures, such as a risk profile."""

from collections.abc import Sequence
from typing import Any

from helios_dsl.losses.currency import StatedCurrency, refuse_clash
from helios_dsl.losses.reading import names
from helios_dsl.losses.reading.cells import Request, read_all
from helios_dsl.losses.reading.opening import open_source
from helios_dsl.losses.reading.options import checked_options
from helios_dsl.losses.reading.subtotals import Totals
from helios_dsl.losses.reading.table import Table, settle_dialect
from helios_dsl.losses.reading.units import labelled_currencies, written_currencies
from helios_dsl.terms.predicates import column_key


def read_figures(path: Any, money: Sequence[str], others: Sequence[str]) -> tuple[Table, list[StatedCurrency]]:
    """The table with no totals row, and the currencies of its `money`. Any of the columns named may be absent."""
    options = checked_options()
    source = open_source(path, options)
    amounts, numbers = (names.matching(source.names, map(names.squash, each)) for each in (money, others))
    cells = read_all(source, Request(keys=[*amounts[1:], *numbers][:1], loss=next(iter(amounts), None)))
    dialect, notes = settle_dialect([cells], source, [*amounts, *numbers], None, options)
    if amounts:
        cells = Totals(amounts[0], None, dialect.decimal).without(cells)
    table = Table(cells._replace(notes=(*source.notes, *cells.notes, *notes)), dialect)
    labelled = labelled_currencies(source, amounts[0]) if amounts else {}
    stated = [x for name in amounts for x in (*labelled.get(column_key(name), ()), *written_currencies(table, name))]
    for each in stated:
        refuse_clash(stated, each)
    return table, stated
