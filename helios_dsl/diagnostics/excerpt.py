"""A source line with a span marked under it."""

from helios_dsl.diagnostics.spans import Span

_WIDTH = 140
_CONTROLS = dict.fromkeys([*range(9), *range(10, 32), *range(127, 160)], "\ufffd") | {9: " "}


def printable(text: str) -> str:
    """The text without control characters, so that users' text cannot drive a terminal."""
    return text.translate(_CONTROLS)


def excerpt(span: Span, label: str = "") -> list[str]:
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
