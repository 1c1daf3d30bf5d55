"""The law of a total on a lattice, by the fast Fourier transform."""

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Floats
from helios_dsl.models.counts import Counts

_PADDING = 4
# The exponent of the damping over one length of the grid.
_TILT = 6.0
# The part of the probability past the padded grid that wraps round to its start.
WRAPPED = math.exp(-_TILT * _PADDING)
# Below this exponent a term of the transform is lost in rounding.
_VANISHED = -45.0
_WORTH_BOUNDING = 2**13
# A probability this small does not show once it has wrapped round.
_LOG_UNSEEN = -28.0
_LARGEST_KEPT = 2**18


class Lattice(NamedTuple):
    """A number of claims, and for each k the probability that a claim is more than k steps."""

    counts: Counts
    tail: Floats


def transformed(streams: Sequence[Lattice], origin: int, buckets: int) -> Floats:
    """P(total > origin + k) for each bucket k. The total is all but never below the origin.

    It is the tail that is transformed, not the probabilities, so that rare claims keep their digits.
    """
    length = _fast_length(buckets)
    # No padding is needed where nothing lies past the grid, which takes a moment to show.
    is_spent = length >= _WORTH_BOUNDING and _log_bound(streams, origin + length) < _LOG_UNSEEN
    size = length if is_spent else _PADDING * length
    tilt, gap = _kept_factors(length, size) if size <= _LARGEST_KEPT else _factors(length, size)
    logs = (counts.log_pgf(gap * np.fft.rfft(tail * tilt[: len(tail)], size)) for counts, tail in streams)
    exponent = reduce(np.add, logs)
    lift = origin * _TILT / length
    live = np.flatnonzero(exponent.real > _VANISHED - lift)
    exponent = exponent[live]
    if origin:
        exponent += lift + (2j * np.pi / size) * (origin % size * live % size)
    spectrum = np.full(len(gap), -1, np.complex128)
    spectrum[live] = np.expm1(exponent)
    spectrum /= gap
    return np.fft.irfft(spectrum, size)[:buckets] / tilt[:buckets]


def _log_bound(streams: Sequence[Lattice], end: int) -> float:
    """Chernoff's bound on the log of P(total >= end), as a part of P(total > 0)."""
    tails = [tail[: int(np.flatnonzero(tail)[-1]) + 1] for _, tail in streams]
    places = [np.arange(len(tail)) for tail in tails]
    mean = variance = log_zero = 0.0
    for (counts, _), tail, place in zip(streams, tails, places, strict=True):
        first = float(tail.sum())
        mean += counts.mean * first
        variance += counts.mean * float(np.sum((2 * place + 1) * tail)) + counts.variance * first**2
        log_zero += counts.log_none(float(tail[0]))
    if not 0 < variance < math.inf:
        return 0.0
    best = 0.0
    for rate in (max(end - mean, 0) / variance * part for part in (0.1, 0.3, 1)):
        if rate * max(map(len, tails)) > 300:
            break
        growth = [math.expm1(rate) * np.sum(tail * np.exp(rate * k)) for tail, k in zip(tails, places, strict=True)]
        pairs = [(counts, x) for (counts, _), x in zip(streams, growth, strict=True)]
        # Past this a negative binomial's generating function has no value.
        if any(x >= 0.99 * counts.largest_shift for counts, x in pairs):
            break
        best = min(best, sum(float(counts.log_pgf(np.array([x]))[0]) for counts, x in pairs) - rate * end)
    return best - math.log(-math.expm1(log_zero))


def _factors(length: int, size: int) -> tuple[Floats, NDArray[np.complex128]]:
    """The damping of each bucket, and z - 1 at each frequency."""
    rate = _TILT / length
    sine = np.sin(np.arange(size // 2 + 1) * (np.pi / size))
    gap = np.empty(len(sine), np.complex128)
    gap.real = math.expm1(-rate) - 2 * math.exp(-rate) * sine * sine
    gap.imag = -2 * math.exp(-rate) * sine * sine[::-1]
    return np.exp(-rate * np.arange(length)), gap


_kept_factors = lru_cache(maxsize=16)(_factors)


def _fast_length(buckets: int) -> int:
    return min(odd << (-(-buckets // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25))
