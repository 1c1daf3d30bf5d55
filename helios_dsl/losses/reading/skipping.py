"""Rows with no usable loss, which are left out where the user asks for that."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Flags, Floats
from helios_dsl.losses.reading.cells import as_text, flags, is_numeric
from helios_dsl.losses.reading.names import NO_VALUE
from helios_dsl.losses.reading.options import Skip
from helios_dsl.losses.reading.table import Table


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
