"""The law of a total on a lattice, by the fast Fourier transform."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Floats
from helios_dsl.models.counts import Counts

_PADDING = 4
_TILT = 24.0
# The part of the probability past the padded grid that wraps round to its start.
WRAPPED = math.exp(-_TILT)
# Below this exponent a term of the transform is lost in rounding.
_VANISHED = -45.0
_LARGEST_KEPT = 2**18


class Lattice(NamedTuple):
    """A number of claims, and for each k the probability that a claim is more than k steps."""

    counts: Counts
    tail: Floats


def transformed(streams: Sequence[Lattice], origin: int, buckets: int) -> Floats:
    """P(total > origin + k) for each bucket k. The total is all but never below the origin.

    It is the tail that is transformed, not the probabilities, so that rare claims keep their digits.
    """
    size = _PADDING * _fast_length(buckets)
    tilt, gap = _kept_factors(size) if size <= _LARGEST_KEPT else _factors(size)
    exponent = sum(
        (counts.log_pgf(gap * np.fft.rfft(tail * tilt[: len(tail)], size)) for counts, tail in streams),
        np.zeros(len(gap), np.complex128),
    )
    live = np.flatnonzero(exponent.real > _VANISHED - origin * _TILT / size)
    exponent = exponent[live]
    if origin:
        exponent += origin * _TILT / size + (2j * np.pi / size) * (origin % size * live % size)
    spectrum = np.full(len(gap), -1, np.complex128)
    spectrum[live] = np.expm1(exponent)
    spectrum /= gap
    return np.fft.irfft(spectrum, size)[:buckets] / tilt[:buckets]


def _factors(size: int) -> tuple[Floats, NDArray[np.complex128]]:
    """The damping of each bucket, and z - 1 at each frequency."""
    rate = _TILT / size
    half_angle = np.arange(size // 2 + 1) * (np.pi / size)
    sine = np.sin(half_angle)
    gap = np.empty(len(sine), np.complex128)
    gap.real = math.expm1(-rate) - 2 * math.exp(-rate) * sine * sine
    gap.imag = -2 * math.exp(-rate) * sine * sine[::-1]
    return np.exp(-rate * np.arange(size // _PADDING)), gap


_kept_factors = lru_cache(maxsize=16)(_factors)


def _fast_length(buckets: int) -> int:
    return min(odd << (-(-buckets // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25))
