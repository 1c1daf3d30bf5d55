"""Piecewise-linear functions of an amount that is 0 or more, in exact arithmetic."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

ZERO = Fraction(0)
ONE = Fraction(1)
_START = attrgetter("start")


class Piece(NamedTuple):
    """Pays `at` exactly at `start`, and `value + slope * (x - start)` from there to the next piece."""

    start: Fraction
    at: Fraction
    value: Fraction
    slope: Fraction

    def line(self, x: Fraction) -> Fraction:
        return self.value + self.slope * (x - self.start) if self.slope else self.value


@dataclass(frozen=True)
class Payoff:
    """A piecewise-linear function, in a normal form: two are equal exactly when they pay the same everywhere."""

    pieces: tuple[Piece, ...]

    @staticmethod
    def of(pieces: Iterable[Piece]) -> "Payoff":
        """A payoff from pieces in order, the first at 0. Those that only continue the one before are dropped."""
        kept: list[Piece] = []
        for piece in pieces:
            last = kept[-1] if kept else None
            if not (last and last.slope == piece.slope and piece.at == piece.value == last.line(piece.start)):
                kept.append(piece)
        return Payoff(tuple(kept))

    @staticmethod
    def linear(slope: Fraction, constant: Fraction = ZERO) -> "Payoff":
        return Payoff((Piece(ZERO, constant, constant, slope),))

    @staticmethod
    def constant(value: Fraction) -> "Payoff":
        return Payoff.linear(ZERO, value)

    @staticmethod
    def layer(limit: Fraction | None, attachment: Fraction = ZERO) -> "Payoff":
        """`limit xs attachment`; a limit of None is unlimited."""
        if limit == 0:
            return Payoff.constant(ZERO)
        below = [Piece(ZERO, ZERO, ZERO, ZERO)] if attachment else []
        above = [] if limit is None else [Piece(attachment + limit, limit, limit, ZERO)]
        return Payoff((*below, Piece(attachment, ZERO, ZERO, ONE), *above))

    @staticmethod
    def franchise(threshold: Fraction, *, strict: bool, pays: Fraction | None = None) -> "Payoff":
        """The whole amount, or the fixed sum `pays`, from the threshold up. No loss pays nothing."""
        value, slope = (threshold, ONE) if pays is None else (pays, ZERO)
        if not threshold:
            return Payoff.of([Piece(ZERO, ZERO, value, slope)])
        return Payoff.of([Piece(ZERO, ZERO, ZERO, ZERO), Piece(threshold, ZERO if strict else value, value, slope)])

    @staticmethod
    def through(points: Sequence[tuple[Fraction, Fraction]]) -> "Payoff":
        """Straight lines between points in rising order of x, and flat outside them."""
        (first_x, first_y), (last_x, last_y) = points[0], points[-1]
        pieces = [Piece(ZERO, first_y, first_y, ZERO)] if first_x else []
        pieces += [Piece(x, y, y, (next_y - y) / (next_x - x)) for (x, y), (next_x, next_y) in pairwise(points)]
        return Payoff.of([*pieces, Piece(last_x, last_y, last_y, ZERO)])

    def piece_at(self, x: Fraction) -> Piece:
        return self.pieces[max(bisect_right(self.pieces, x, key=_START) - 1, 0)]

    def __call__(self, x: Fraction) -> Fraction:
        piece = self.piece_at(x)
        return piece.at if x == piece.start else piece.line(x)

    def spans(self) -> Iterator[tuple[Piece, Fraction | None]]:
        """Each piece and where it ends; the last never does."""
        return zip(self.pieces, [*self.breakpoints[1:], None], strict=True)

    @property
    def breakpoints(self) -> tuple[Fraction, ...]:
        return tuple(piece.start for piece in self.pieces)

    @property
    def share(self) -> Fraction | None:
        """The factor, if this pays a plain multiple of the amount."""
        first = self.pieces[0]
        return first.slope if len(self.pieces) == 1 and not first.at and not first.value else None

    @property
    def attachment(self) -> Fraction | None:
        """The amount below which nothing is paid, or None if nothing ever is."""
        return next((piece.start for piece in self.pieces if piece.at or piece.value or piece.slope), None)

    @cached_property
    def spelled(self) -> str:
        """Equal for equal payoffs, and quick to make."""
        return " ".join([f"{x.numerator}/{x.denominator}" for piece in self.pieces for x in piece])

    @cached_property
    def is_continuous(self) -> bool:
        return all(piece.at == piece.value for piece in self.pieces) and all(
            before.line(after.start) == after.at for before, after in pairwise(self.pieces)
        )

    @property
    def is_nondecreasing(self) -> bool:
        return all(piece.slope >= 0 and piece.at <= piece.value for piece in self.pieces) and all(
            before.line(after.start) <= after.at for before, after in pairwise(self.pieces)
        )

    @property
    def is_nonnegative(self) -> bool:
        return all(
            piece.at >= 0 and piece.value >= 0 and (piece.slope >= 0 or (end is not None and piece.line(end) >= 0))
            for piece, end in self.spans()
        )

    def greatest(self, most: Fraction | None = None) -> Fraction | None:
        """The least upper bound on amounts up to `most`. None, in either place, is unlimited."""
        candidates = []
        for piece, end in self.spans():
            if most is not None and piece.start > most:
                break
            candidates.append(piece.at)
            if piece.start == most:
                break
            stop = most if end is None else end if most is None else min(end, most)
            if stop is None and piece.slope > 0:
                return None
            candidates += [piece.value] if stop is None else [piece.value, piece.line(stop)]
        return max(candidates)

    def times(self, factor: Fraction) -> "Payoff":
        return Payoff.of(Piece(p.start, p.at * factor, p.value * factor, p.slope * factor) for p in self.pieces)

    def __add__(self, other: "Payoff") -> "Payoff":
        return Payoff.of(
            Piece(a.start, a.at + b.at, a.value + b.value, a.slope + b.slope) for a, b in self._beside(other)
        )

    def __sub__(self, other: "Payoff") -> "Payoff":
        return self + other.times(-ONE)

    def lesser(self, other: "Payoff") -> "Payoff":
        return self._envelope(other, min)

    def greater(self, other: "Payoff") -> "Payoff":
        return self._envelope(other, max)

    def after(self, inner: "Payoff") -> "Payoff":
        """This payoff applied to what `inner` pays, which must never be negative."""
        pieces = []
        for piece, end in inner.spans():
            if not piece.slope:
                pieces.append(Piece(piece.start, self(piece.at), self(piece.value), ZERO))
                continue
            reached = (piece.start + (level - piece.value) / piece.slope for level in self.breakpoints)
            cuts = sorted(x for x in reached if piece.start < x and (end is None or x < end))
            for start, stop in zip([piece.start, *cuts], [*cuts, end], strict=True):
                outer = self.piece_at(piece.line(start + 1 if stop is None else (start + stop) / 2))
                level = piece.line(start)
                at = self(piece.at if start == piece.start else level)
                pieces.append(Piece(start, at, outer.line(level), outer.slope * piece.slope))
        return Payoff.of(pieces)

    def _from(self, x: Fraction) -> Piece:
        piece = self.piece_at(x)
        if piece.start == x:
            return piece
        value = piece.line(x)
        return Piece(x, value, value, piece.slope)

    def _beside(self, other: "Payoff", cuts: Iterable[Fraction] = ()) -> list[tuple[Piece, Piece]]:
        return [(self._from(x), other._from(x)) for x in sorted({*self.breakpoints, *other.breakpoints, *cuts})]

    def _envelope(self, other: "Payoff", pick: Callable[..., object]) -> "Payoff":
        gaps = (self - other).pieces
        crossings = [gap.start - gap.value / gap.slope for gap in gaps if gap.value * gap.slope < 0]
        pieces = []
        for a, b in self._beside(other, crossings):
            chosen = a if pick((a.value, a.slope), (b.value, b.slope)) == (a.value, a.slope) else b
            pieces.append(chosen._replace(at=a.at if pick(a.at, b.at) == a.at else b.at))
        return Payoff.of(pieces)


IDENTITY = Payoff.linear(ONE)
