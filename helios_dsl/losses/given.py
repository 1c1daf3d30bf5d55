"""The arrays that a caller hands in, checked for their shape and kind."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import Diagnostic, error, warning
from helios_dsl.losses.columns import Column, column_from_values
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.trials import Membership, Trials, record_weights, share_remainder


def given_array(name: str, given: object, size: int | None) -> NDArray[Any]:
    if np.ma.is_masked(given):
        raise error("bad-array", f"{name} has masked values", "fill them in, or drop those rows")
    try:
        array = np.asarray(given)
    except (ValueError, TypeError) as cause:
        raise error("bad-array", f"{name} is not an array: {cause}", "give one value for each row") from None
    if array.ndim != 1 or size not in (None, len(array)):
        wanted = "one dimension" if size is None else f"{size:,} values, as loss has"
        raise error("bad-array", f"{name} has the shape {array.shape}", f"give it {wanted}")
    return array


def given_numbers(name: str, given: object, size: int | None) -> NDArray[Any]:
    array = given_array(name, given, size)
    if array.dtype.kind in "iuf":
        return array
    column = column_from_values(name, array)
    if column.numbers is None:
        row = column.first_text_row()
        raise error("bad-array", f"{name} at index {row} is {column.spelled(row)!r}", "give numbers")
    return column.numbers


def doubtful_numbering(trials: Trials, membership: Membership) -> list[Diagnostic]:
    """For weights by trial. Where neither the first nor the last possible id is used, they could be one place off."""
    if trials.weights is None or trials.names or trials.first != 1:
        return []
    if not len(indices := membership.by_row()) or indices.max() == trials.size - 1:
        return []
    message = f"no row is in trial 0 or trial {trials.size}, so the first weight is taken as that of trial 1"
    return [warning("first-trial", message, "give first_trial=0 if the trials are numbered from 0, or first_trial=1")]


def given_weights(given: ArrayLike, trials: Trials, membership: Membership, trial: Column, rows: int) -> Floats:
    weights = given_numbers("weights", given, None).astype(np.float64)
    if len(weights) == trials.size:
        return weights
    if len(weights) == rows:
        by_trial = np.full(trials.size, np.nan)
        record_weights(by_trial, membership.by_row(), weights, trial, Origin())
        return share_remainder(by_trial)
    raise error("bad-array", f"there are {len(weights):,} weights", f"give one for each of the {trials.size:,} trials")
