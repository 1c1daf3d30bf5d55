"""Event ids that would group rows in a way that their owner may not mean."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.diagnostics import Diagnostic, warning
from helios_dsl.losses.reading.cells import encoded, flags, has_only
from helios_dsl.losses.reading.table import Table
from helios_dsl.losses.reading.text_column import FileColumn

_PLACEHOLDERS = ("na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n")


def doubtful_event(table: Table, name: str) -> Diagnostic | None:
    column = table.column(name)
    if not isinstance(column, FileColumn) or has_only(column.text.cells, "0", "9"):
        return None
    codes, labels = column.text.encoded
    if pc.all(pc.ascii_is_decimal(labels)).as_py():
        return None

    def found(code: int) -> str:
        return f"the event id {labels[code].as_py()} at {table.origin.place(int(np.argmax(codes == code)))}"

    lower = pc.utf8_lower(labels)
    if (missing := flags(pc.is_in(lower, pa.array(_PLACEHOLDERS)))).any():
        message = f"{found(int(np.argmax(missing)))} is read as an id, so the rows that share it are grouped"
        return warning("doubtful-event", message, "leave the cell empty where a row is an occurrence of its own")
    if (rounded := flags(pc.match_substring_regex(lower, r"^\d[.,]\d{1,5}e\+[1-9]\d$"))).any():
        message = f"{found(int(np.argmax(rounded)))} has been rounded, so different events may share it"
        return warning("doubtful-event", message, "export it again, with the ids formatted as text")
    alike, distinct = encoded(pc.replace_substring_regex(lower, r"\.0$", ""))
    if len(distinct) < len(labels):
        one, other = np.flatnonzero(alike == np.argmax(np.bincount(alike)))[:2].tolist()
        message = f"{found(one)} and {found(other)} are read as different events"
        return warning("doubtful-event", message, "if they are one, spell them alike")
    return None
