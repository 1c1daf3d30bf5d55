"""Rows that repeat their trial's total under a label, as `Total` among the events or `All` among the perils."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.losses.reading.cells import HEAD_ROWS, as_text, encoded, flags
from helios_dsl.losses.reading.numerals import read_numerals, weigh_marks
from helios_dsl.losses.reading.tidy import TOTAL

_LABEL = re.compile(rf"{TOTAL}|^all(?: \w+)?$")


def find_subtotals(head: pa.Table, trial: str, loss: str, passed_over: Collection[str]) -> tuple[str, str] | None:
    """The column and the label, if the first trials bear them out."""
    for name in head.column_names:
        if name in (trial, loss, *passed_over) or not pa.types.is_string(head[name].type):
            continue
        cells = as_text(head[name])
        for label in filter(_LABEL.search, pc.unique(cells).to_pylist()):
            amounts = as_text(head[loss])
            values = read_numerals(amounts, weigh_marks(amounts).mark or "point", money=True).values
            trials = encoded(as_text(head[trial]))[0]
            # The first rows may stop within a trial.
            whole = (trials != trials[-1]) | (head.num_rows < HEAD_ROWS // 2)
            if _are_sums(values[whole], trials[whole], flags(pc.equal(cells, label))[whole]):
                return name, label
    return None


def _are_sums(values: Floats, trials: Integers, labelled: Flags) -> bool:
    values = np.where(np.abs(values) < 1e100, values, np.nan)
    totals, others = (np.bincount(trials, np.where(rows, values, 0)) for rows in (labelled, ~labelled))
    counts, has_total = np.bincount(trials, ~labelled), np.bincount(trials, labelled) > 0
    # Each amount may have been rounded after the total was taken.
    agree = np.abs(totals - others) <= np.minimum(0.5 * (counts + 1), 1e-3 * totals) + 1e-9 * totals
    return bool(agree[has_total].all() and (has_total & (counts > 1) & (totals > 0)).any())
