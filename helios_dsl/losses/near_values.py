"""Values of a column that a person would take for one, and that `where` and `per` tell apart."""

import unicodedata

import numpy as np

from helios_dsl.diagnostics import Diagnostic, warning
from helios_dsl.losses.columns import Column, NumberColumn
from helios_dsl.losses.origin import Origin
from helios_dsl.terms.predicates import fold

# A column with more values than this holds ids or amounts.
_MOST_VALUES = 5000


def near_values(column: Column, origin: Origin) -> list[Diagnostic]:
    """For a column with rows. One that opens with a figure is passed over, since coding amounts is slow."""
    if isinstance(column, NumberColumn) or column.spelled(0)[:1].isdigit():
        return []
    codes, labels = column.coded
    seen: dict[str, int] = {}
    for code, label in enumerate(labels if len(labels) <= _MOST_VALUES else ()):
        bare = " ".join(unicodedata.normalize("NFKC", label).casefold().strip(" .,;:'\"").split())
        if fold(labels[first := seen.setdefault(bare, code)]) != fold(label) and any(map(str.isalpha, bare)):
            one, other = (
                f"{labels[each]!r} at {origin.place(int(np.argmax(codes == each)))}" for each in (first, code)
            )
            message = f"in column {column.name}, {one} and {other} are different values"
            return [warning("near-values", message, "if they are one, spell them alike")]
    return []
