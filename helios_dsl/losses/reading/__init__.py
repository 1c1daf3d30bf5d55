"""Reading loss tables from files and data frames.

A source (`opening`) gives cells, and a format (`recognise`) gives the columns their roles. One scan (`survey`) learns
what must be known of the whole, and numbers the trials. Then `rows` checks the rows, all at once or (`streaming`) a
part at a time, and they are laid out. Every table takes those steps, so a check is written once: in the `Census` if it
needs the whole table, in `checked_rows` if it needs one row, and in `lay_out` if it needs whole trials.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import attrs

from helios_dsl.diagnostics import note
from helios_dsl.files import TableInput
from helios_dsl.losses.event_table import EventTable
from helios_dsl.losses.layout import Progress
from helios_dsl.losses.reading.cells import read_all
from helios_dsl.losses.reading.events import read_event_table
from helios_dsl.losses.reading.opening import open_source
from helios_dsl.losses.reading.options import DateOrder, DecimalMark, Skip, checked_options
from helios_dsl.losses.reading.recognise import recognise
from helios_dsl.losses.reading.rows import whole_rows
from helios_dsl.losses.reading.streaming import StreamedLosses
from helios_dsl.losses.reading.survey import Survey
from helios_dsl.losses.reading.table import Table, plain_table
from helios_dsl.losses.reading.vendors import restarted_years
from helios_dsl.losses.table import Losses, Repeats

__all__ = ["StreamedLosses", "Table", "read_losses", "read_table"]

# A table with more cells than this is streamed.
STREAM_CELLS = 50_000_000
# One with up to this many fits easily in memory, which is used where that is quicker.
FITTING_CELLS = 150_000_000


def read_losses(
    path: TableInput,
    *,
    trials: int | None = None,
    trial_range: tuple[int, int] | None = None,
    skip: Iterable[Skip] | None = None,
    columns: Mapping[str, str | None] | None = None,
    select: Mapping[str, object] | None = None,
    sample: Literal["mean", "samples"] | None = None,
    repeats: Repeats | None = None,
    rates: TableInput | None = None,
    decimal: DecimalMark | None = None,
    dates: DateOrder | None = None,
    sheet: str | None = None,
    stream: bool | None = None,
    progress: Progress | None = None,
) -> Losses | StreamedLosses | EventTable:
    """Read a local file, a folder of them, standard input ("-"), or a pandas, polars or Arrow table.

    The format is recognised by its columns. `trials` is the trial count, empty trials included.
    `trial_range` gives the first and the last trial, by id or year, and leaves out the rows of any other.
    `skip` leaves out the rows whose loss is "blank" or "negative".
    `columns` maps roles to column names, as {"loss": "GrossLoss"}; None takes a role away.
    `select` keeps the rows with a value, or one of a list, as {"loss_type": "structural"}.
    `rates` is the table of rates for an event table that has none. `decimal`, `dates` and `sheet` settle
    what a file leaves unclear. A large table is streamed unless `stream` says otherwise.
    """
    options = checked_options(trials, trial_range, skip, columns, select, sample, repeats, rates, decimal, dates, sheet)
    source = open_source(path, options)
    form = recognise(source, options)
    if restarted := restarted_years(source, form, options):
        form = recognise(source, options._replace(columns={**options.columns, "trial": ""}))
        form = attrs.evolve(form, notes=(*form.notes, restarted))
    if form.is_event_table:
        return read_event_table(source, form, options)
    if stream or (stream is None and source.cell_count > STREAM_CELLS):
        if "trial" in form.roles:
            fits = not stream and source.cell_count <= FITTING_CELLS
            return StreamedLosses(source, form, options, progress, fits=fits)
        whole = note("not-streamed", f"{source.name} is read whole, since it has no trial column")
        form = attrs.evolve(form, notes=(*form.notes, whole))
    return Losses(whole_rows(Survey(source, form, options, [read_all(source, form.request())])))


def read_table(path: TableInput, **dialect: Any) -> Table:
    """Any table, with no role required of its columns. It takes `decimal`, `dates` and `sheet`."""
    options = checked_options(**dialect)
    return plain_table(open_source(path, options), options)
