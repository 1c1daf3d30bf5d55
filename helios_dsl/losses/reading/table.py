"""A table's cells, read by the conventions of its file."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from helios_dsl.arrays import Flags, Floats, Moments
from helios_dsl.diagnostics import Diagnostic, HeliosError, error, note
from helios_dsl.losses.columns import Column, LazyColumns, NumberColumn
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.reading import names
from helios_dsl.losses.reading.cells import Array, Cells, Request, TableSource, as_text, is_numeric, read_all
from helios_dsl.losses.reading.date_spellings import OrderFinder, read_dates
from helios_dsl.losses.reading.folder_marks import FolderMarks
from helios_dsl.losses.reading.numerals import read_numerals, unclear_number, weigh_marks
from helios_dsl.losses.reading.options import DateOrder, DecimalMark, ReadOptions
from helios_dsl.losses.reading.subtotals import Totals
from helios_dsl.losses.reading.text_column import FileColumn, Manner, Text
from helios_dsl.terms.predicates import column_key
from helios_dsl.threads import cached_property

# The roles that may be written as percentages.
_RATIOS = ("rate", "weight")


class Dialect(NamedTuple):
    """How a table writes numbers and dates. None leaves it to each column to show."""

    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    # For a part of a table: what the whole shows of some columns.
    manners: Mapping[str, Manner] | None = None


class Table:
    """Cells in a dialect. Its methods take a column's name in any case, and raise errors that name the line."""

    def __init__(self, cells: Cells, dialect: Dialect) -> None:
        self.cells = cells
        self.dialect = dialect

    def __len__(self) -> int:
        return self.cells.size

    @property
    def origin(self) -> Origin:
        return self.cells.origin

    @property
    def names(self) -> list[str]:
        return self.cells.table.column_names

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        return self.cells.notes

    @cached_property
    def columns(self) -> Mapping[str, Column]:
        """By `column_key`, in the file's order."""
        table, manners, usual = self.cells.table, self.dialect.manners or {}, Manner(self.dialect.decimal)
        return LazyColumns(
            {
                column_key(name): partial(_column, name, table[name], manners.get(name, usual), self.origin)
                for name in table.column_names
            }
        )

    def column(self, name: str) -> Column:
        return self.columns[column_key(self._found(name))]

    def keep(self, wanted: Flags) -> "Table":
        cells = self.cells.keep(wanted)
        return self if cells is self.cells else Table(cells, self.dialect)

    def amounts(self, name: str, role: str = "loss", called: str | None = None) -> Floats:
        """The column's numbers, NaN where it is blank. Other text is an error, which names it `called`."""
        name = self._found(name)
        cells, mark = self.cells.table[name], self.dialect.decimal
        if is_numeric(cells):
            return cells.to_numpy().astype(np.float64, copy=False)
        cells = cells if pa.types.is_string(cells.type) else as_text(cells)
        if mark is None:
            mark, row = weigh_marks(cells)
            if mark is None and row is not None:
                raise unclear_number(cells[row].as_py(), name, self.origin.place(row))
        read = read_numerals(cells, mark or "point", money=role not in _RATIOS)
        if read.unreadable.any():
            raise self._not_a_number(cells, int(np.argmax(read.unreadable)), role, mark or "point", called)
        if len(read.currencies) > 1:
            one, other = (f"{currency} at {self.origin.place(row)}" for currency, row in read.currencies[:2])
            message = f"column {name} is in {one} and in {other}"
            raise error("mixed-currencies", message, "convert the amounts to one currency")
        return read.values

    def dates(self, name: str) -> Moments:
        name = self._found(name)
        cells, order = self.cells.table[name], self.dialect.dates
        if order is None:
            finder = OrderFinder(name, None)
            finder.add(cells, self.origin)
            order, _ = finder.order()
        return read_dates(cells, order, self.origin)

    def _found(self, name: str) -> str:
        return names.find_column(name, self.names, self.origin.name)

    def _not_a_number(self, cells: Array, row: int, role: str, mark: DecimalMark, called: str | None) -> HeliosError:
        other: DecimalMark = "comma" if mark == "point" else "point"
        hint = "put the number there, or remove the row"
        if role == "loss" and cells[row].as_py().strip().lower() in names.NO_VALUE:
            hint += "; --skip blank leaves such rows out"
        elif role not in _RATIOS and "%" in cells[row].as_py():
            hint = "it must be an amount, not a percentage: work out the amount, and put that there"
        elif not read_numerals(cells[row : row + 1], other).unreadable[0]:
            hint = f"numbers are being read with a decimal {mark}: write them all one way, or use --decimal {other}"
        called = called or f"the {role}"
        message = f"{called} at {self.origin.place(row)} is {cells[row].as_py().strip()[:60]!r}, not a number"
        return error(f"bad-{role.split('_')[0]}", message, hint)


def _column(name: str, cells: Array, manner: Manner, origin: Origin) -> Column:
    if not manner.word and (pa.types.is_floating(cells.type) or (is_numeric(cells) and not cells.null_count)):
        return NumberColumn(name, cells.to_numpy())
    return FileColumn(Text(name, cells, manner, origin))


def settle_dialect(
    chunks: Iterable[Cells], source: TableSource, amounts: Sequence[str], date: str | None, options: ReadOptions
) -> tuple[Dialect, list[Diagnostic]]:
    """Read on until the cells show the decimal mark and the order of dates."""
    mark, unclear = options.decimal, None
    finder = OrderFinder(date or "", options.dates)
    for cells in chunks:
        for name in amounts:
            if mark is None:
                mark, row = weigh_marks(cells.table[name])
                if row is not None and unclear is None:
                    unclear = cells.table[name][row].as_py().strip(), name, cells.origin.place(row)
                if mark == "comma" and row is not None and unclear and source.decimal_point:
                    # In such a file the few cells that speak for a comma may be slips.
                    raise unclear_number(*unclear)
        if date:
            finder.add(cells.table[date], cells.origin)
        if cells.size and (mark or source.decimal_point) and not finder.is_open:
            break
    order, notes = finder.order()
    if mark is None and unclear:
        if not source.decimal_point:
            raise unclear_number(*unclear)
        if "," in unclear[0]:
            message = "took the comma of {} in column {} at {} as a thousands mark".format(*unclear)
            notes.append(note("thousands-commas", message, "if it is a decimal comma, use --decimal comma"))
    if mark == "comma" and source.mixes_kinds:
        message = f"only some of the files in {source.name} can have a decimal comma"
        raise error("mixed-tables", message, "save them all in the same way")
    if mark and not options.decimal:
        FolderMarks(source, amounts).check(mark)
    if mark == "comma" and not options.decimal:
        notes.append(note("decimal-comma", f"the numbers of {source.name} have a decimal comma"))
    return Dialect(mark or ("point" if source.decimal_point else None), order), notes


def plain_table(source: TableSource, options: ReadOptions) -> Table:
    """The whole of a source whose columns have no roles. The likely ones still help to find a totals row."""
    amounts = names.matching(source.names, (*names.MEAN, *names.LOSS, *names.RATE))[:1]
    keys = names.matching(source.names, ("trial", "date", *names.TRIAL, *names.DATE, *names.EVENT))[:1]
    return whole_table(source, options, Request(keys=keys, loss=next(iter(amounts), None)), amounts)


def whole_table(source: TableSource, options: ReadOptions, request: Request, figures: Sequence[str]) -> Table:
    """A source's rows but for the totals of the request's loss, with the decimal mark that these columns show."""
    cells = read_all(source, request)
    dialect, notes = settle_dialect([cells], source, figures, None, options)
    if request.loss:
        cells = Totals(request.loss, None, dialect.decimal).without(cells)
    return Table(cells._replace(notes=(*source.notes, *cells.notes, *notes)), dialect)
