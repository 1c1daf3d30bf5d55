"""The check that every loss is a real amount."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from helios_dsl import limits
from helios_dsl.arrays import Flags, Floats
from helios_dsl.diagnostics import HeliosError, error
from helios_dsl.losses.origin import Origin
from helios_dsl.threads import in_threads

CHECK_ROWS = 1 << 19
_LARGEST_BITS = np.float64(limits.LARGEST_LOSS).view(np.uint64)


def checked_losses(given: NDArray[Any], origin: Origin, *, copy: bool, can_skip: bool = False) -> Floats:
    """The losses as read-only floats. Each block is checked while the copy has it in cache."""
    shared = not copy and given.dtype == np.float64 and given.flags.c_contiguous
    loss = given.view() if shared else np.empty(len(given))

    def is_sound(start: int) -> bool:
        block = loss[start : start + CHECK_ROWS]
        if not shared:
            block[:] = given[start : start + CHECK_ROWS]
        # As bits, a negative amount and NaN are above the limit too, and so is a harmless -0.
        return bool(block.view(np.uint64).max() <= _LARGEST_BITS or _are_sound(block).all())

    if not all(in_threads(is_sound, range(0, len(loss), CHECK_ROWS))):
        raise _first_fault(loss, origin, can_skip)
    loss.flags.writeable = False
    return loss


def _are_sound(loss: Floats) -> Flags:
    return (loss >= 0) & (loss <= limits.LARGEST_LOSS)


def _first_fault(loss: Floats, origin: Origin, can_skip: bool) -> HeliosError:
    faulty = ~_are_sound(loss)
    row, count = int(np.argmax(faulty)), int(faulty.sum())
    value = float(loss[row])
    if value != value:
        cause, hint = (
            "is missing or not a number (NaN)",
            "fill in the amount, with 0 for no loss, or remove the row",
        )
    elif np.isinf(value):
        cause, hint = "is infinite", "put the real amount there, or remove the row"
    elif value < 0:
        cause, hint = (
            f"is negative ({value:g})",
            "net a refund or salvage off its own claim, so that no loss is below 0",
        )
    else:
        cause, hint = f"is {value:g}, past the limit of {limits.LARGEST_LOSS:g}", "put the real amount there"
    if can_skip and (value != value or -np.inf < value < 0):
        hint += f"; --skip {'negative' if value < 0 else 'blank'} leaves such rows out"
    others = f"; {count:,} rows or more have no usable loss" if count > 1 else ""
    return error("bad-loss", f"the loss at {origin.place(row)} {cause}{others}", hint)
