"""The most that a payoff can pay. In every amount and count here, None is unlimited."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise
from typing import TypeVar

from helios_dsl.terms.payoff import ZERO, Payoff

Most = Fraction | None
_Number = TypeVar("_Number", int, Fraction)


def least(*bounds: _Number | None) -> _Number | None:
    found = None
    for bound in bounds:
        if bound is not None and (found is None or bound < found):
            found = bound
    return found


def greatest(bounds: Iterable[Most]) -> Most:
    found = ZERO
    for bound in bounds:
        if bound is None:
            return None
        found = max(found, bound)
    return found


def summed(bounds: Iterable[Most]) -> Most:
    found = ZERO
    for bound in bounds:
        if bound is None:
            return None
        found += bound
    return found


def times(bound: Most, factor: Fraction | int | None) -> Most:
    if bound is not None and factor is not None:
        return bound * factor
    return ZERO if bound == 0 or factor == 0 else None


def steepest(payoff: Payoff) -> Most:
    """The most that the payoff moves for each unit of its input, if it never falls or jumps."""
    if payoff.is_continuous and all(piece.slope >= 0 for piece in payoff.pieces):
        return max(piece.slope for piece in payoff.pieces)
    return None


def best_rate(payoff: Payoff, cell: Most) -> Most:
    """The most paid for each unit of an amount up to `cell`."""
    rates = [ZERO]
    for piece, end in payoff.spans():
        if cell is not None and piece.start > cell:
            break
        if piece.start:
            rates.append(max(piece.at, piece.value) / piece.start)
        elif piece.at > 0 or piece.value > 0:
            return None
        stop = least(end, cell)
        rates.append(piece.line(stop) / stop if stop else piece.slope)
    return max(rates)


def best_step(payoff: Payoff, step: Most, total: Most) -> Most:
    """The most that the payoff rises when its input, at most `total`, rises by at most `step`."""
    step = least(step, total)
    if step is None or steepest(payoff) is None:
        return payoff.greatest(total)
    starts = {start for point in payoff.breakpoints for start in (point, point - step) if start >= 0}
    if total is not None:
        starts = {min(start, total - step) for start in starts} | {total - step}
    return max(payoff(start + step) - payoff(start) for start in starts)


def greatest_shortfall(payoff: Payoff) -> Fraction:
    """The most by which a step along a continuous payoff can pay less than its last slope would."""
    slope = payoff.pieces[-1].slope
    return sum((max(slope - a.slope, ZERO) * (b.start - a.start) for a, b in pairwise(payoff.pieces)), ZERO)


def best_split(payoff: Payoff, cell: Most, total: Most, count: int | None) -> Most:
    """The most paid on `count` amounts, each at most `cell`, that add up to at most `total`."""
    top = payoff.greatest(cell)
    if total is None or not top:
        return times(top, count)
    size = least(cell, total, _top_of_ramp(payoff))
    if size and _is_ramp(payoff):
        # A convex payoff does best on amounts that are as large as is any use.
        whole = total // size
        return count * top if count is not None and whole >= count else whole * top + payoff(total - whole * size)
    return least(times(top, least(count, paying_amounts(payoff, total))), times(total, best_rate(payoff, cell)))


def paying_amounts(payoff: Payoff, total: Most) -> int | None:
    """How many amounts can be paid on, if they add up to at most `total`."""
    attachment = payoff.attachment
    if total is None or not attachment:
        return None
    whole, rest = divmod(total, attachment)
    return whole if rest or payoff(attachment) else max(whole - 1, 0)


def _top_of_ramp(payoff: Payoff) -> Most:
    last = payoff.pieces[-1]
    return None if last.slope else last.start


def _is_ramp(payoff: Payoff) -> bool:
    """Whether the payoff is like a layer: convex from 0, and then perhaps flat."""
    rising = payoff.pieces if payoff.pieces[-1].slope else payoff.pieces[:-1]
    return (
        payoff.is_continuous
        and not payoff.pieces[0].at
        and payoff.pieces[0].slope >= 0
        and all(before.slope <= after.slope for before, after in pairwise(rising))
    )
