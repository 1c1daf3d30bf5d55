"""Operations on payoffs that only the distribution engine needs."""

from fractions import Fraction

import numpy as np

from helios_dsl.arrays import Floats
from helios_dsl.terms.payoff import ONE, ZERO, Payoff, Piece
from helios_dsl.terms.predicates import COMPARISONS, Comparison

NOTHING = Payoff.constant(ZERO)


def indicator(payoff: Payoff, operator: Comparison, level: Fraction) -> Payoff:
    """What pays 1 where the payoff compares so with the level, and 0 elsewhere."""

    def holds(amount: Fraction) -> Fraction:
        return ONE if COMPARISONS[operator](amount, level) else ZERO

    pieces = []
    for piece, end in payoff.spans():
        crossing = piece.start + (level - piece.value) / piece.slope if piece.slope else piece.start
        starts = [piece.start, *([crossing] if piece.start < crossing and (end is None or crossing < end) else [])]
        for start, stop in zip(starts, [*starts[1:], end], strict=True):
            inside = piece.line(start + 1 if stop is None else (start + stop) / 2)
            pieces.append(Piece(start, holds(payoff(start)), holds(inside), ZERO))
    return Payoff.of(pieces)


def masked(payoff: Payoff, mask: Payoff) -> Payoff:
    """The payoff where an indicator pays 1."""
    pieces = []
    for x in sorted({*payoff.breakpoints, *mask.breakpoints}):
        piece, kept = payoff.piece_at(x), mask.piece_at(x).value
        pieces.append(Piece(x, payoff(x) * mask(x), piece.line(x) * kept, piece.slope * kept))
    return Payoff.of(pieces)


def prorated(payoff: Payoff, part: Payoff, whole: Payoff) -> Payoff | None:
    """The payoff times `part` over `whole`, and 0 where the whole is 0. None if that is not piecewise linear."""
    pieces = []
    for x in sorted({*payoff.breakpoints, *part.breakpoints, *whole.breakpoints}):
        here = (each.piece_at(x) for each in (payoff, part, whole))
        one, other, (value, slope) = ((piece.line(x), piece.slope) for piece in here)
        if one[0] * slope != one[1] * value:
            one, other = other, one
        # Between breakpoints the product is a line only if one of the two keeps in proportion to the whole.
        if one[0] * slope != one[1] * value:
            return None
        ratio = one[0] / value if value else slope and one[1] / slope
        pieces.append(Piece(x, whole(x) and payoff(x) * part(x) / whole(x), other[0] * ratio, other[1] * ratio))
    return Payoff.of(pieces)


def least_ratio(payoff: Payoff, *, of_steps: bool) -> Fraction | None:
    """The least that is paid on each unit of the amount, or of any step up in it. None if there is no least."""
    if of_steps:
        return min(piece.slope for piece in payoff.pieces)
    first = payoff.pieces[0]
    if min(first.at, first.value) < 0:
        return None
    ratios = [payoff.pieces[-1].slope]
    for piece, end in payoff.spans():
        ratios += [min(piece.at, piece.value) / piece.start] if piece.start else []
        ratios += [piece.line(end) / end] if end else []
    return min(ratios if first.value else [*ratios, first.slope])


def paid(payoff: Payoff, amounts: Floats, *, side: int = 0) -> Floats:
    """What the payoff pays, in floats. A side of 1 or -1 gives the limit from above or from below."""
    starts, at, values, slopes = np.array(payoff.pieces, dtype=np.float64).T
    if len(starts) == 1 and at[0] == values[0]:
        return values[0] + slopes[0] * amounts
    index = np.maximum(np.searchsorted(starts, amounts, side="left" if side < 0 else "right") - 1, 0)
    past = amounts - starts[index]
    lines = values[index] + slopes[index] * past
    return lines if side else np.where(past == 0, at[index], lines)
