"""The decimal mark of each file in a folder. One file's cells say nothing of another's."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from helios_dsl.diagnostics import error
from helios_dsl.losses.origin import FILE_SHIFT
from helios_dsl.losses.reading.cells import Cells, Request, TableSource, as_text, is_numeric
from helios_dsl.losses.reading.numerals import unclear_number, weigh_marks
from helios_dsl.losses.reading.options import DecimalMark
from helios_dsl.terms.predicates import column_key


class _File(NamedTuple):
    name: str
    decimal_point: bool
    # It is `_own_mark`, for this file's rows.
    mark: Callable[[Sequence[str], bool], DecimalMark | None]


class FolderMarks:
    """Refuses a file that would have another mark, or an unclear one, if it were read alone.

    With `held`, the folder's rows in memory, no file is read again.
    """

    def __init__(self, folder: TableSource, amounts: Sequence[str], held: Cells | None = None) -> None:
        self._folder, self._mixes_kinds = folder.name, folder.mixes_kinds
        self._amounts = list(map(column_key, amounts))
        marks = [partial(_saved_mark, file) for file in folder.members] if held is None else _held_marks(folder, held)
        self._files = [_File(x.name, x.decimal_point, mark) for x, mark in zip(folder.members, marks, strict=True)]

    def check(self, mark: DecimalMark, *others: str) -> None:
        """For the amounts and the columns with these keys, which are all read by this mark."""
        for file in self._files:
            if mark == "point" and file.decimal_point:
                continue
            if file.mark([*self._amounts, *others], file.decimal_point and self._mixes_kinds) not in (None, mark):
                message = (
                    f"{self._folder} has numbers with a decimal {mark}, but those of {file.name} have the other mark"
                )
                raise error("mixed-tables", message, "save them all in the same way")


def _held_marks(folder: TableSource, held: Cells) -> Iterable[partial[DecimalMark | None]]:
    firsts = np.arange(len(folder.members) + 1) << FILE_SHIFT
    ends = np.searchsorted(held.origin.numbered(held.size), firsts).tolist()
    return [partial(_own_mark, [held.between(start, end)]) for start, end in pairwise(ends)]


def _saved_mark(file: TableSource, keys: Sequence[str], assumes_point: bool) -> DecimalMark | None:
    names = [name for name in file.names if column_key(name) in keys]
    for name in names:
        if mark := weigh_marks(file.head[name]).mark:
            return mark
    return _own_mark((cells for cells, _ in file.chunks(Request(names))), keys, assumes_point)


def _own_mark(chunks: Iterable[Cells], keys: Sequence[str], assumes_point: bool) -> DecimalMark | None:
    """With `assumes_point`, a number that reads two ways has a decimal point."""
    unclear = None
    for cells in chunks:
        for name in (name for name in cells.table.column_names if column_key(name) in keys):
            column = cells.table[name]
            if assumes_point and is_numeric(column):
                # Beside another file's text, stored numbers are read as text too.
                column = as_text(column)
            mark, row = weigh_marks(column)
            if mark:
                return mark
            if row is not None and unclear is None:
                unclear = unclear_number(column[row].as_py().strip(), name, cells.origin.place(row))
    if unclear and not assumes_point:
        raise unclear
    return "point" if unclear else None
