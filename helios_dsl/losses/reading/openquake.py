"""OpenQuake files whose `year` starts again in each event set.

Older versions draw each event's year from 1 to the investigation time, whichever set and realisation it is in. Later
ones draw it from the whole effective time. The draw is uniform, so the events and their rates say all that it does.
"""

import re

import pyarrow.compute as pc

from helios_dsl.diagnostics import Diagnostic, note
from helios_dsl.losses.reading.cells import TableSource
from helios_dsl.losses.reading.census import whole_numbers
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.schema import Format
from helios_dsl.losses.reading.table import Dialect, Table

_INVESTIGATION_TIME = re.compile(r"\binvestigation_time=(\d+)")
# With no investigation time to go by, years so bunched must be less likely than this.
_CHANCE = 1e-3


def restarted_years(source: TableSource, form: Format, options: ReadOptions) -> Diagnostic | None:
    """A note that the years are set aside, if they cover only the first of several event sets."""
    if not (form.needs_effective_time and options.trials and len(columns := form.named("trial", "event")) == 2):
        return None
    if "trial" in options.columns or options.trial_range:
        return None
    last, events = 0, 0
    for cells, _ in source.chunks(form.request(columns)):
        if cells.size:
            last = max(last, int(whole_numbers(Table(cells, Dialect()), columns[0]).max()))
            events += pc.count_distinct(cells.table[columns[1]]).as_py()
        if 2 * last > options.trials:
            return None
    if stated := _INVESTIGATION_TIME.search((source.members or [source])[0].title):
        restarts = 0 < last <= int(stated[1]) < options.trials
    else:
        restarts = last > 0 and (last / options.trials) ** events < _CHANCE
    if not restarts:
        return None
    message = (
        f"column {columns[0]} of {source.name} stops at {last:,} of the {options.trials:,} years, "
        "since it starts again in each event set, so it is set aside"
    )
    return note("restarted-years", message, f"--column trial={columns[0]} takes the years as they are")
