"""The attributes of simulated claims.

Claims come in kinds: one for each plain source, and one for each row of an event table or a profile,
in the model's order. A column is built once with a row for each kind, and each claim takes the row of its own.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.losses.columns import Column, LazyColumns, TextColumn, concatenated_as_text
from helios_dsl.models.source import ClaimSource
from helios_dsl.terms.predicates import Value

_BLANK = Value("")


def kinds_in(source: ClaimSource) -> int:
    return 1 if source.table is None else len(source.table)


def columns_by_kind(sources: Sequence[ClaimSource]) -> Mapping[str, Column]:
    """A source that lacks an attribute has a blank there."""
    keys = (key for source in sources for key in [*source.columns, *source.attributes])
    return LazyColumns({key: partial(_column, sources, key) for key in dict.fromkeys(keys)})


def _column(sources: Sequence[ClaimSource], key: str) -> Column:
    pieces = [_piece(source, key) for source in sources]
    return pieces[0] if len(pieces) == 1 else concatenated_as_text(key, pieces)


def _piece(source: ClaimSource, key: str) -> Column:
    if key in source.columns:
        return source.columns[key]
    text, number = source.attributes.get(key, _BLANK)
    by_label = np.array([float(number)]) if number is not None else None if text.strip() else np.array([np.nan])
    return TextColumn(key, np.zeros(kinds_in(source), np.intp), [text], partial(_known, by_label))


def _known(numbers: Floats | None) -> Floats | None:
    return numbers
