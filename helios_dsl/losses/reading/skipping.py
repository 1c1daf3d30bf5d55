"""Rows with no usable loss, which are left out where the user asks for that."""

from collections.abc import Collection, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Flags, Floats
from helios_dsl.diagnostics import Diagnostic, warning
from helios_dsl.losses.reading.cells import as_text, flags, is_numeric
from helios_dsl.losses.reading.names import NO_VALUE
from helios_dsl.losses.reading.numerals import read_numerals, weigh_marks
from helios_dsl.losses.reading.options import Skip
from helios_dsl.losses.reading.table import Table
from helios_dsl.losses.trial_range import LeftOut
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.predicates import column_key


def losses_among(table: Table, name: str, rows: Flags) -> Floats:
    """The losses of these rows. Any other row, and one that says in a word that it has no amount, has NaN."""
    if not is_numeric(cells := table.cells.table[name]):
        rows = rows & ~flags(pc.is_in(pc.utf8_lower(as_text(cells)), pa.array(NO_VALUE)))
    if rows.all():
        return table.amounts(name)
    loss = np.full(len(table), np.nan)
    loss[rows] = table.keep(rows).amounts(name)
    return loss


def skipped(loss: Floats, kinds: Collection[Skip], rows: Flags) -> dict[str, Flags]:
    """Those of these rows that are left out, by the reason."""
    found = {"blank": np.isnan(loss), "negative": (loss < 0) & np.isfinite(loss)}
    return {f"with a {kind} loss": rows & found[kind] for kind in kinds}


def lost_amounts(skipped_rows: Iterable[Table], loss: str, needs: Needs) -> list[Diagnostic]:
    """What the skipped rows hold in the other columns that a contract adds up, such as expenses."""
    keys, lost = needs.added - {column_key(loss)}, dict[str, LeftOut]()
    for table in skipped_rows if keys else ():
        for name in (name for name in table.names if column_key(name) in keys):
            cells = as_text(table.cells.table[name])
            values = read_numerals(cells, table.dialect.decimal or weigh_marks(cells).mark or "point").values
            lost[name] = lost.get(name, LeftOut(name)).add(values > 0, values, table.origin)
    return [
        warning(
            "left-out-rows",
            f"the skipped rows take {each.amount:,.2f} of column {name} with them, as at {each.first_place}",
            "to keep those amounts, write 0 for the loss",
        )
        for name, each in lost.items()
        if each.rows
    ]
