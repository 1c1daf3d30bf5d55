"""What every piece of a spec shares: a place in the text, and the figures that it holds."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY
from itertools import repeat
from typing import Any, Literal, NamedTuple, TypeVar

from helios_dsl import limits
from helios_dsl.diagnostics import HeliosError, Source, Span, error
from helios_dsl.frozen import Frozen

# The span of a piece that was never text.
NOWHERE = Span(Source("<spec>", ""), 0, 0)

# What a figure is to its clause. All but the last two are money.
Role = Literal["limit", "cap", "attachment", "retention", "threshold", "payout", "premium", "ratio", "count"]


class Spec(Frozen):
    """A piece of a file as it was written. Two pieces are equal if they say the same, wherever they stand."""

    _: KW_ONLY
    span: Span = NOWHERE


Wanted = TypeVar("Wanted", bound=Spec)


class Name(Spec):
    """A name that the file defines or uses. It is not yet known to exist."""

    text: str


class FigureField(NamedTuple):
    """Marks a field that holds an amount. Lints and `diff` find it by this, and messages call it `name`."""

    name: str
    role: Role


def too_deep(span: Span) -> HeliosError:
    message = f"this is nested more deeply than the limit of {limits.NESTING} brackets"
    return error("limit-exceeded", message, "name the inner parts with `cover` or `let`", span)


def children(piece: Spec) -> Iterator[Spec]:
    for value in piece._values:
        if isinstance(value, Spec):
            yield value
        elif type(value) is tuple:
            yield from (each for each in value if isinstance(each, Spec))


def descendants(piece: Spec, bodies: Mapping[str, Spec] = {}) -> Iterator[Spec]:
    """This piece and all inside it, outermost first. A name in `bodies` leads on, once, to what it stands for."""
    stack, opened = [piece], set()
    while stack:
        yield (piece := stack.pop())
        if isinstance(piece, Name) and piece.text in bodies and piece.text not in opened:
            opened.add(piece.text)
            stack.append(bodies[piece.text])
        stack += reversed(list(children(piece)))


def find(kind: type[Wanted], *pieces: Spec) -> list[Wanted]:
    """The pieces of one kind among these and inside them."""
    return [each for piece in pieces for each in descendants(piece) if isinstance(each, kind)]


def rewritten(piece: Any, change: Callable[[Spec], Spec]) -> Any:
    """A copy in which `change` has replaced each piece, the innermost first."""
    if type(piece) is tuple:
        return tuple(map(rewritten, piece, repeat(change)))
    if not isinstance(piece, Spec):
        return piece
    kind: Any = type(piece)
    return change(kind(*map(rewritten, piece._values, repeat(change)), span=piece.span))
