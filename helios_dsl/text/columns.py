"""Rows of text lined up in columns."""

from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len

from helios_dsl.diagnostics import printable


def aligned(rows: Iterable[Sequence[str]], word_columns: int = 1) -> Iterator[str]:
    """Indented lines. The leading columns hold words, and line up on the left; the others on the right."""
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = [(cell, " " * (width - cell_len(cell))) for cell, width in zip(row, widths, strict=True)]
        yield "".join(f"  {a}{b}" if n < word_columns else f"  {b}{a}" for n, (a, b) in enumerate(padded)).rstrip()
