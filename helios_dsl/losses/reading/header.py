"""Finding the row of column names, under any titles."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from helios_dsl.diagnostics import Diagnostic, error, note, plural
from helios_dsl.losses.reading.cells import HEAD_ROWS
from helios_dsl.losses.reading.names import KNOWN, distinct_names, squash
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.tidy import scale_warning

MOST_TITLE_ROWS = 100
_SCALE = re.compile(r"(?i)\b(?:thousands|millions|billions|000s)\b|(?<![0-9])['’$€£]000")
_VALUE = re.compile(r"[-+$€£(]*\s*[0-9.,][-+0-9.,:/eE%)\s]*")


class Header(NamedTuple):
    row: int
    # A name for each position, and those of the positions that are in use.
    positions: Sequence[str]
    names: Sequence[str]
    head: pa.Table
    notes: Sequence[Diagnostic]
    title: str


def is_value(cell: str) -> bool:
    return len(cell) < 60 and _VALUE.fullmatch(cell) is not None


def best_row(rows: Sequence[Sequence[str]], options: ReadOptions) -> tuple[tuple[int, ...], int]:
    """The row that is most like a header, after a score by which to compare it with other readings."""
    known = KNOWN | {squash(name) for name in options.columns.values() if name}
    filled = [[text for cell in row if (text := cell.strip())] for row in rows[: MOST_TITLE_ROWS + 20]]
    used = [index for index, cells in enumerate(filled) if cells]
    best: tuple[tuple[int, ...], int] = (), 0
    for rank, index in enumerate(used[:MOST_TITLE_ROWS]):
        cells, below = filled[index], used[rank + 1 : rank + 11]
        recognised = len({squash(cell) for cell in cells[:300]} & known)
        fits = 2 * sum(len(filled[row]) <= len(rows[index]) for row in below) >= len(below)
        wordy = not any(map(is_value, cells[:300]))
        # Words with no figures below them are a footnote.
        leads = not rank or any(char.isdigit() for row in below for cell in filled[row] for char in cell[:30])
        score = (recognised > 1, wordy and leads, fits, len(cells) > 1, recognised, len(cells))
        if score > best[0]:
            best = score, index
    return best


def find_header(rows: Sequence[Sequence[str]], name: str, options: ReadOptions) -> Header:
    score, row = best_row(rows, options)
    if not score:
        raise error("empty-file", f"{name} is empty", "export it again, with a row of column names and then the losses")
    if not any(score[:2]):
        message = f"{name} has no row of column names"
        raise error("no-header", message, "add a first row that names the columns, such as trial,loss")
    header = [cell.strip() for cell in rows[row]]
    header[0] = header[0].removeprefix("#").strip() or header[0]
    positions = distinct_names(header, name)
    data = [cells for cells in rows[row + 1 : row + 1 + HEAD_ROWS] if any(cell.strip() for cell in cells)]
    columns = {}
    for index, position in enumerate(positions):
        cells = [cells[index].strip() if index < len(cells) else "" for cells in data]
        if header[index] or any(cells):
            columns[position] = pa.array(cells, pa.string())
    notes = []
    if titles := sum(any(cell.strip() for cell in cells) for cells in rows[:row]):
        notes.append(note("skipped-rows", f"skipped {plural(titles, 'row')} above the column names of {name}"))
    title = " ".join(cell for cells in rows[:row] for cell in cells if cell)
    if unit := _SCALE.search(title):
        notes.append(scale_warning(unit[0], name))
    return Header(row, positions, list(columns), pa.table(columns), notes, title)
