"""Each row's own time, for an hours clause, where a table keeps it apart from the date of the occurrence."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow.compute as pc

from helios_dsl.arrays import Moments
from helios_dsl.diagnostics import error
from helios_dsl.losses.dates import has_times
from helios_dsl.losses.reading.cells import as_text, encoded
from helios_dsl.losses.reading.date_spellings import seconds_of
from helios_dsl.losses.reading.names import matching, squash
from helios_dsl.losses.reading.table import Table

_CLOCKS = ("losstime", "timeofloss", "losshour", "time", "timeofday", "hour")
_EVENT_CLOCKS = ("eventtime", "eventhour", "occurrencetime", "accidenttime")
# Each pattern and its replacement bring one more spelling to that of `23:00`. A workbook may put a day in front.
_SPELLINGS = (
    (r"^\d{4}-\d\d-\d\d$", "0:00"),
    (r"^\d{4}-\d\d-\d\d[T ]", ""),
    (r"(:\d\d)[.,]\d+", r"\1"),
    (r"^(\d\d)(\d\d)$", r"\1:\2"),
    (r"(?i)^(\d\d?)( ?[ap]m)$", r"\1:00\2"),
)


def timing_columns(columns: Sequence[str], roles: Mapping[str, str]) -> dict[str, str]:
    """The columns with no role that time a row: its own `day` beside an event's date, and its `clock`."""
    if not roles.keys() & {"date", "day"} or "hour" in roles:
        return {}
    free = [name for name in columns if name not in roles.values()]
    days = matching(free, ("lossdate", "dateofloss")) if squash(roles.get("date", "")) == "eventdate" else []
    clocks = matching(free, _CLOCKS if days else (*_CLOCKS, *_EVENT_CLOCKS))
    return {part: found[0] for part, found in (("day", days), ("clock", clocks)) if found}


def row_times(table: Table, timing: Mapping[str, str], dates: Moments) -> Moments:
    """Dates that have times of their own keep them."""
    dates = table.dates(timing["day"]) if "day" in timing else dates
    if "clock" not in timing or has_times(dates):
        return dates
    name = timing["clock"]
    codes, labels = encoded(as_text(table.cells.table[name]))
    clocks = pc.replace_substring_regex(labels, r"^(\d\d?)(?:[.,]0+)?$", r"\1:00") if "hour" in squash(name) else labels
    for pattern, replacement in _SPELLINGS:
        clocks = pc.replace_substring_regex(clocks, pattern, replacement)
    times = np.array(list(map(seconds_of, clocks.to_pylist())), "timedelta64[s]")[codes]
    if (faulty := np.isnat(times)).any():
        row = int(np.argmax(faulty))
        found = f"{labels[codes[row]].as_py()[:60]!r} at {table.origin.place(row)}"
        message = f"an hours clause reads column {name}, but {found} is no time of day"
        raise error("bad-date", message, "give every row a time from 0:00 to 23:59, or rename the column")
    return dates + times
