"""The decimal mark of each file in a folder. One file's cells say nothing of another's."""

from collections.abc import Sequence

from helios_dsl.diagnostics import error
from helios_dsl.losses.reading.cells import Request, TableSource
from helios_dsl.losses.reading.numerals import unclear_number, weigh_marks
from helios_dsl.losses.reading.options import DecimalMark
from helios_dsl.terms.predicates import column_key


def check_each_file(folder: TableSource, amounts: Sequence[str], mark: DecimalMark) -> None:
    """Refuses a file that would have another mark, or an unclear one, if it were read alone."""
    keys = set(map(column_key, amounts))
    for file in folder.members:
        if mark == "point" and file.decimal_point:
            continue
        if _own_mark(file, [name for name in file.names if column_key(name) in keys]) not in (None, mark):
            message = f"{folder.name} has numbers with a decimal {mark}, but those of {file.name} have the other mark"
            raise error("mixed-tables", message, "save them all in the same way")


def _own_mark(file: TableSource, amounts: Sequence[str]) -> DecimalMark | None:
    for name in amounts:
        if mark := weigh_marks(file.head[name]).mark:
            return mark
    unclear = None
    for cells, _ in file.chunks(Request(amounts)):
        for name in amounts:
            mark, row = weigh_marks(cells.table[name])
            if mark:
                return mark
            if row is not None and unclear is None:
                unclear = unclear_number(cells.table[name][row].as_py().strip(), name, cells.origin.place(row))
    if unclear:
        raise unclear
    return None
