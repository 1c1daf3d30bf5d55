"""Signs that claims were capped at policy limits, in a list that is fitted with none."""

from collections.abc import Iterator, Mapping

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import Diagnostic, listed, plural, warning
from helios_dsl.losses.columns import Column
from helios_dsl.losses.reading import names

_EFFECT = "fitted as their full size, they make the tail too light"
_LEAST_AT_LARGEST, _LEAST_BELOW = 3, 5
# Amounts rounded to fewer values than this are all in piles.
_LEAST_DISTINCT = 20


def at_named_limits(loss: Floats, columns: Mapping[str, Column]) -> Iterator[Diagnostic]:
    """By row: claims that equal a column whose heading speaks of a limit."""
    for key in columns:
        limits = columns[key].numbers if "limit" in key or names.squash(key) in ("suminsured", "tiv") else None
        if limits is not None and (count := int(((loss == limits) & (loss > 0)).sum())):
            message = f"column {columns[key].name} is reached by {plural(count, 'claim')}: {_EFFECT}"
            yield warning("claims-at-limits", message, f"use {names.flag('column', 'limit', columns[key].name)}")


def piled_up(amounts: Floats) -> Iterator[Diagnostic]:
    """At the largest amount, or at one in the upper half that stops a third of the claims that reach it."""
    values, counts = np.unique(amounts, return_counts=True)
    reaching = np.cumsum(counts[::-1])[::-1]
    is_pile = (counts >= _LEAST_BELOW) & (3 * counts >= reaching) & (2 * reaching <= len(amounts))
    is_pile &= len(values) >= _LEAST_DISTINCT
    is_pile[-1] = counts[-1] >= _LEAST_AT_LARGEST
    if is_pile.any():
        piles = listed(f"{counts[each]:,} at {values[each]:,.10g}" for each in np.flatnonzero(is_pile))
        hint = "if those are policy limits, name their column with --column limit=NAME"
        yield warning("claims-at-limits", f"claims pile up, {piles}: {_EFFECT}", hint)
