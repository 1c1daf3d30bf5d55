"""What every piece of a spec shares: a place in the text, and the figures that it holds."""

from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any, Literal, NamedTuple

import attrs

from helios_dsl.diagnostics import Source, Span

# The span of a piece that was never text.
NOWHERE = Span(Source("<spec>", ""), 0, 0)

# What a figure is to its clause. All but the last two are money.
Role = Literal["limit", "cap", "attachment", "retention", "threshold", "payout", "premium", "ratio", "count"]


@attrs.frozen(eq=False, repr=False)
class Spec:
    """A piece of a file as it was written. Two pieces are equal if they say the same, wherever they stand."""

    span: Span = attrs.field(default=NOWHERE, kw_only=True, eq=False, repr=False)

    # These are written once here, since generating them for each class slows every command's start.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self._values()))})"

    def _values(self) -> tuple[object, ...]:
        names: tuple[str, ...] = self.__match_args__
        return tuple(getattr(self, name) for name in names)


@attrs.frozen(eq=False, repr=False)
class Name(Spec):
    """A name that the file defines or uses. It is not yet known to exist."""

    text: str


class FigureField(NamedTuple):
    """Marks a field that holds an amount. Lints and `diff` find it by this, and messages call it `name`."""

    name: str
    role: Role


def children(piece: Spec) -> Iterator[Spec]:
    for value in piece._values():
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
    return change(kind(*map(rewritten, piece._values(), repeat(change)), span=piece.span))
