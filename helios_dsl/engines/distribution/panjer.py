"""The law of a total on a lattice, by Panjer's recursion.

With claim probabilities f and counts in the (a, b, 0) class, the total's probabilities g satisfy

    (1 - a f[0]) k g[k] = sum over j >= 1 of ((a + b) j f[j] g[k - j] + a f[j] (k - j) g[k - j]).

Every term is positive for Poisson and negative binomial counts, so it is stable. A block of g at a time is
found by one triangular solve, once the earlier blocks' part of the sum is known.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from helios_dsl.arrays import Floats
from helios_dsl.engines.distribution.transform import Lattice, transformed
from helios_dsl.models.counts import Counts, NegativeBinomial, Poisson, ZeroModified

_BLOCK = 256
# Earlier probabilities are summed so many at a time: they stay in the cache, and BLAS starts no threads.
_STRETCH = 1536
# The most, as a power of e, that the probabilities may grow within a block, and before they are scaled back.
_MOST_GROWTH = 550
_LARGEST = 2.0**100


def is_stable(counts: Counts) -> bool:
    """Whether the recursion keeps its digits. A binomial's has terms of both signs, which cancel; a table has none."""
    return isinstance(_unmodified(counts), Poisson | NegativeBinomial)


def _unmodified(counts: Counts) -> Counts:
    return counts.base if isinstance(counts, ZeroModified) else counts


def work(streams: Sequence[Lattice], buckets: int) -> float:
    """The number of multiplications."""
    stable = [(_unmodified(counts), tail) for counts, tail in streams if is_stable(counts)]
    lengths = [(len(_trimmed(tail)), 1 if isinstance(counts, Poisson) else 2) for counts, tail in stable]
    return sum(sums * length * (buckets - length / 2) for length, sums in lengths)


def recursed(streams: Sequence[Lattice], buckets: int) -> Floats:
    """P(total > k) for each bucket k."""
    tails = [_tail(each, buckets) if is_stable(each.counts) else transformed([each], 0, buckets) for each in streams]
    found = tails[0]
    for tail in tails[1:]:
        # P(A + B > k) = P(A > k) + the sum over j <= k of P(A = j) P(B > k - j).
        masses, size = -np.diff(found, prepend=1.0), 1 << (2 * buckets).bit_length()
        found = found + np.fft.irfft(np.fft.rfft(masses, size) * np.fft.rfft(tail, size), size)[:buckets]
    return found


def _trimmed(tail: Floats) -> Floats:
    return tail[: int(np.flatnonzero(tail >= 1e-19 * tail[0])[-1]) + 1]


def _tail(stream: Lattice, buckets: int) -> Floats:
    if isinstance(stream.counts, ZeroModified):
        return stream.counts.scale * _tail(Lattice(stream.counts.base, stream.tail), buckets)
    counts, claims = stream.counts, _trimmed(stream.tail)
    paying = float(claims[0])
    masses = -np.diff(claims, prepend=paying, append=0.0)[:buckets]
    by_size = masses * np.arange(len(masses))
    if isinstance(counts, NegativeBinomial):
        a = counts.odds / (1 + counts.odds * paying)
        kernels = [counts.size * a * by_size, a * masses]
    else:
        kernels = [counts.mean * by_size]
    log_start = counts.log_none(paying)
    scaled, log_scale = _recursion(kernels, buckets)
    top = float(scaled.max())
    found = scaled / top * math.exp(log_start + log_scale * math.log(2) + math.log(top))
    found[0] = 0
    return -math.expm1(log_start) - np.cumsum(found)


def _recursion(kernels: list[Floats], buckets: int) -> tuple[Floats, int]:
    """g / g[0], divided by a power of 2 that is returned too. g[0] itself may be too small for a float."""
    from scipy.linalg.blas import dtrsv

    reach = len(kernels[0])
    backwards = [np.concatenate([np.zeros(_BLOCK), kernel[::-1]]) for kernel in kernels]
    near = [_lower_toeplitz(kernel) for kernel in kernels]
    growth = float(kernels[0].sum())
    # g[k], and k g[k] where the counts need it.
    series = np.zeros((len(kernels), buckets))
    series[0, 0], log_scale, done = 1.0, 0, 1
    system, diagonal = np.asfortranarray(-near[0]), np.arange(_BLOCK)
    while done < buckets:
        size = min(_BLOCK, buckets - done, max(int(_MOST_GROWTH / math.log(2 + growth / done)), 1))
        history = min(done, max(reach - 1, 1))
        known = np.zeros(size)
        for kernel, values in zip(backwards, series, strict=True):
            for near_end in range(0, history, _STRETCH):
                far_end = min(near_end + _STRETCH, history)
                weights = kernel[-(far_end + size) : -(near_end + 1)]
                known += np.correlate(weights, values[done - far_end : done - near_end])[::-1]
        places = done + diagonal.astype(np.float64)
        if len(kernels) > 1:
            system = -(near[0] + near[1] * places)
        system[diagonal, diagonal] = places
        block = dtrsv(system[:size, :size], known, lower=1)
        series[0, done : done + size] = block
        series[1:, done : done + size] = block * places[:size]
        done += size
        if (top := block.max()) > _LARGEST:
            power = math.frexp(top)[1]
            first = int(np.argmax(series[0, :done] > 0))
            alive = series[:, first:done]
            alive *= 2.0**-power
            # Subnormal numbers are slow, and are nothing beside the block just found.
            alive[alive < 1e-250] = 0
            log_scale += power
    return series[0], log_scale


def _lower_toeplitz(kernel: Floats) -> Floats:
    padded = np.zeros(2 * _BLOCK - 1)
    padded[_BLOCK - 1 : _BLOCK - 1 + len(kernel)] = kernel[:_BLOCK]
    return np.asfortranarray(sliding_window_view(padded, _BLOCK)[:, ::-1])
