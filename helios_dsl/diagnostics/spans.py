"""Places in contract text, and how they are shown."""

from typing import NamedTuple

_WIDTH = 140
_CONTROLS = dict.fromkeys([*range(9), *range(10, 32), *range(127, 160)], "\ufffd") | {9: " "}


class KeyPaths:
    """For wording that was written from JSON: the start and the end of each piece, and the path to its key."""

    def __init__(self, places: list[tuple[int, int, str]]) -> None:
        self.places = places

    def at(self, start: int, end: int) -> str:
        """The path of the smallest piece that holds this stretch."""
        holders = (each for each in reversed(self.places) if each[0] <= start and end <= each[1])
        return min(holders, key=lambda each: each[1] - each[0], default=(0, 0, ""))[2]


class Source(NamedTuple):
    """Contract text, whose lines end in a line feed, and the name it goes by in messages."""

    name: str
    text: str
    paths: KeyPaths | None = None

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column of a character, both counted from 1."""
        return self.text.count("\n", 0, offset) + 1, offset - self.text.rfind("\n", 0, offset)


class Span(NamedTuple):
    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.position(self.start)[0]

    @property
    def column(self) -> int:
        return self.source.position(self.start)[1]

    @property
    def path(self) -> str | None:
        """In a JSON contract, whose lines are not those of the wording: the path to the key."""
        return self.source.paths.at(self.start, self.end) if self.source.paths else None

    def through(self, last: "Span") -> "Span":
        return Span(self.source, self.start, last.end)

    def __repr__(self) -> str:
        return self.source.name if self.source.paths else f"{self.source.name}:{self.line}:{self.column}"


def printable(text: str) -> str:
    """The text without control characters, so that users' text cannot drive a terminal."""
    return text.translate(_CONTROLS)


def excerpt(span: Span, label: str = "") -> list[str]:
    """A source line with the span marked under it."""
    text = span.source.text
    if span.source.paths and not text:
        return []
    line_start = text.rfind("\n", 0, span.start) + 1
    line_end = text.find("\n", span.start)
    if line_end < 0:
        line_end = len(text)
    first = line_start if span.start - line_start < _WIDTH - 20 else span.start - _WIDTH // 2
    last = min(line_end, first + _WIDTH)
    marks = " " * (span.start - first) + "^" * max(1, min(span.end, last) - span.start)
    number = f"{'' if span.source.paths else span.line:>4}"
    return [
        f"{number} | {printable(text[first:last])}",
        f"{' ' * len(number)} | {marks} {printable(label)}".rstrip(),
    ]
