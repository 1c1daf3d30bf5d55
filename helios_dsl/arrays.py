"""The kinds of numpy array that pass between packages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Moments = NDArray[np.datetime64]


def places_of(flags: Flags) -> Integers:
    """As `np.flatnonzero`, which is twice as fast once over a tenth of the flags are set. So spare ones are added."""
    count = int(np.count_nonzero(flags))
    if not len(flags) // 50 < count <= len(flags) // 10:
        return flags.nonzero()[0]
    return np.concatenate([flags, np.ones(len(flags) // 9 - count + 2, bool)]).nonzero()[0][:count]
