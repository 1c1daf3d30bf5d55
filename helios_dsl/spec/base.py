"""What every piece of a spec shares: a place in the text, and the figures that it holds."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY
from itertools import repeat
from typing import Any, Literal, NamedTuple

from helios_dsl.diagnostics import Source, Span
from helios_dsl.frozen import Frozen

# The span of a piece that was never text.
NOWHERE = Span(Source("<spec>", ""), 0, 0)

# What a figure is to its clause. All but the last two are money.
Role = Literal["limit", "cap", "attachment", "retention", "threshold", "payout", "premium", "ratio", "count"]


class Spec(Frozen):
    """A piece of a file as it was written. Two pieces are equal if they say the same, wherever they stand."""

    _: KW_ONLY
    span: Span = NOWHERE


class Name(Spec):
    """A name that the file defines or uses. It is not yet known to exist."""

    text: str


class FigureField(NamedTuple):
    """Marks a field that holds an amount. Lints and `diff` find it by this, and messages call it `name`."""

    name: str
    role: Role


def children(piece: Spec) -> Iterator[Spec]:
    for value in piece._values:
        if isinstance(value, Spec):
            yield value
        elif type(value) is tuple:
            yield from (each for each in value if isinstance(each, Spec))


def descendants(piece: Spec) -> Iterator[Spec]:
    """This piece and all inside it, outermost first."""
    stack = [piece]
    while stack:
        yield (piece := stack.pop())
        stack += reversed(list(children(piece)))


def rewritten(piece: Any, change: Callable[[Spec], Spec]) -> Any:
    """A copy in which `change` has replaced each piece, the innermost first."""
    if type(piece) is tuple:
        return tuple(map(rewritten, piece, repeat(change)))
    if not isinstance(piece, Spec):
        return piece
    kind: Any = type(piece)
    return change(kind(*map(rewritten, piece._values, repeat(change)), span=piece.span))
