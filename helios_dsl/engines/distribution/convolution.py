"""The law of a total on a lattice, by convolving the claim's law with itself once for each number of claims.

With claim probabilities f and tail t, P(total > k) is the sum over n of P(N > n) (f^n * t)[k]: the first n claims stay
within k, and the next one passes it. Every term is positive, whatever the counts.
"""

from collections.abc import Sequence

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.engines.distribution.transform import Lattice, transformed

_NEGLIGIBLE = 1e-15


def work(streams: Sequence[Lattice], buckets: int) -> float:
    """The number of multiplications."""
    own = (len(_more_than(each, buckets)) * len(np.trim_zeros(each.tail, "b")) for each in streams if each.tail[0] > 0)
    return buckets * (sum(own) + (len(streams) - 1) * buckets)


def convolved(streams: Sequence[Lattice], buckets: int) -> Floats:
    """P(total > k) for each bucket k."""
    found = _tail(streams[0], buckets)
    for stream in streams[1:]:
        found = found + np.convolve(-np.diff(found, prepend=1.0), _tail(stream, buckets))[:buckets]
    return found


def _more_than(stream: Lattice, buckets: int) -> Floats:
    """P(N > n) for the claims that are above 0. More of those than there are buckets would pass them all."""
    chances = transformed([Lattice(stream.counts, stream.tail[:1])], 0, buckets)
    return chances[np.logical_and.accumulate(chances > _NEGLIGIBLE * chances[0])]


def _tail(stream: Lattice, buckets: int) -> Floats:
    tail = np.trim_zeros(stream.tail, "b") / stream.tail[0]
    masses = -np.diff(tail, prepend=1.0, append=0.0)
    found = np.zeros(buckets)
    for chance in _more_than(stream, buckets)[::-1]:
        found = np.convolve(found, masses)[:buckets]
        found[0] += chance
    return np.convolve(found, tail)[:buckets]
