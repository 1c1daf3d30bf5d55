"""CSV that a spreadsheet can safely open."""

import csv
import io
import re
from collections.abc import Iterable

from helios_dsl.text.numbers import plain_number

# What looks guarded already is guarded again, so that `unguarded` gives back every text.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")


def inert(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would run it as a formula."""
    return "'" + text if _FORMULA.match(text) and plain_number(text) is None else text


def unguarded(text: str) -> str:
    """The text as it was before `inert`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()
