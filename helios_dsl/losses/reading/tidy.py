"""Leaving out the rows that are not data: empty rows, units, totals, footnotes and repeated headers."""

import re
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Flags
from helios_dsl.diagnostics import Diagnostic, note, warning
from helios_dsl.losses.reading.cells import Array, Cells, Request, as_text, flags, has_only, is_text
from helios_dsl.losses.reading.date_spellings import iso_timestamps
from helios_dsl.losses.reading.numerals import read_numerals, weigh_marks
from helios_dsl.losses.reading.total_labels import ONLY_TOTAL, TOTAL
from helios_dsl.text.dates import spelling_of

SCALE = re.compile(
    r"(?i)(?<![2-9])000|thousand|million|billion|(?<![a-z])(?:k|m|mm|mn|mio|bn|[kmt](?:usd|eur|gbp))(?![a-z])"
)
_ONLY_TOTAL = re.compile(f"(?i){ONLY_TOTAL}")
_SUMMARY = re.compile(rf"{TOTAL}|^(?:average|mean|aal):?$")
_MISSING = re.compile(r"(?i)n/?a|nan|null|none|nil|tb[acd]|unknown|[-+]?inf(inity)?|#.*|[?.]")


def may_need_tidying(table: pa.Table, request: Request) -> bool:
    """A quick look at a table that was read with its numbers as numbers."""
    if any(table[name].null_count for name in filter(None, (*request.keys, request.loss))):
        return True
    if pa.types.is_string((loss := table[request.loss]).type) and not _has_digits(loss).all():
        return True
    # Digits, with the marks of a date among them, are never odd.
    texts = [name for name in request.keys if is_text(table[name]) and not has_only(table[name], "-", ":")]
    return any(
        _odd(as_text(pc.unique(table[name])), name).any() for name in texts if iso_timestamps(table[name]) is None
    )


def _has_digits(column: Array) -> Flags:
    return flags(pc.match_substring_regex(column, r"\d"))


def _odd(column: Array, name: str) -> Flags:
    odd = pc.or_(pc.match_substring_regex(column, TOTAL + r"|^(?:$|#|[(\[]|```)"), pc.equal(column, name))
    return flags(odd)


def tidied(cells: Cells, request: Request, *, is_first: bool, is_last: bool) -> Cells:
    """`cells` has every column, as text. Each row that is left out, unless it is empty, gets a note."""
    table = pa.table({name: as_text(cells.table[name]) for name in cells.table.column_names})
    filled = sum(flags(pc.not_equal(column, "")).astype(np.int32) for column in table.columns)
    cells = cells._replace(table=table).keep(np.asarray(filled) > 0)
    if not cells.size:
        return cells
    suspect = np.zeros(cells.size, bool)
    for name in request.keys or table.column_names[:1]:
        suspect |= _odd(cells.table[name], name)
    if request.loss:
        suspect |= ~_has_digits(cells.table[request.loss])
    suspect[0] = suspect[-5:] = True
    indices = np.flatnonzero(suspect)
    rows = dict(zip(indices.tolist(), cells.table.take(indices).to_pylist(), strict=True))
    # A key is one of figures if most rows have some in it.
    figures = [
        name for name in request.keys or table.column_names[:1] if _has_digits(cells.table[name][:100]).mean() >= 0.5
    ]
    kinds = {index: kind for index, row in rows.items() if (kind := _kind(row, request, figures))}
    notes: list[Diagnostic] = []
    if is_first and 0 not in kinds and cells.size > 1 and _is_units(rows[0], request, figures):
        kinds[0] = "row of units"
        if SCALE.search(unit := rows[0].get(request.loss, "")):
            notes.append(scale_warning(unit, cells.origin.name))
    last = cells.size - 1
    while is_last and last > 0 and last in rows and (last in kinds or _is_footnote(rows[last], request)):
        kinds.setdefault(last, "footnote")
        last -= 1
    keep = np.ones(cells.size, bool)
    keep[list(kinds)] = False
    if (
        is_last
        and last in rows
        and keep[last]
        and "totals row" not in kinds.values()
        and not _is_data(rows[last], request)
    ):
        match _as_total(cells.keep(keep), request, is_whole=is_first):
            case "certain":
                kinds[last], keep[last] = "totals row", False
            case "possible":
                message = f"{cells.origin.place(last)} looks like a totals row, but is read as data"
                notes.append(warning("possible-total", message, "if it is one, remove it"))
    for kind in dict.fromkeys(kinds.values()):
        found = sorted(index for index in kinds if kinds[index] == kind)
        more = f", and {len(found) - 1:,} more like it" if len(found) > 1 else ""
        notes.append(note("skipped-rows", f"skipped the {kind} at {cells.origin.place(found[0])}{more}"))
    numbers = cells.origin.numbered(cells.size)
    totals = tuple(
        (int(numbers[index]), rows[index][request.loss])
        for index, kind in kinds.items()
        if kind == "totals row" and request.loss and re.search(TOTAL, " ".join(rows[index].values()))
    )
    return cells._replace(notes=(*cells.notes, *notes), totals=totals).keep(keep)


def scale_warning(unit: str, table: str) -> Diagnostic:
    return warning(
        "scaled-amounts",
        f"{table} labels its losses {unit!r}, and they are read as written, not multiplied",
        "write the contract in the same unit, or start from a term such as `scale 100000%` for thousands",
    )


def _kind(row: dict[str, str], request: Request, figures: list[str]) -> str | None:
    texts = [cell for cell in row.values() if cell]
    if sum(cell.casefold() == name.casefold() for name, cell in row.items()) == len(texts) >= min(2, len(row)):
        return "repeated header"
    if re.match(r"# |```", texts[0]) and not re.search(r"\d", row.get(request.loss or "", "").split("#")[0]):
        return "comment"
    if _is_data(row, request):
        return None
    keys = [row[name] for name in request.keys]
    if any(_ONLY_TOTAL.fullmatch(key) for key in keys) or any(_SUMMARY.search(row[name]) for name in figures):
        return "totals row"
    if keys and not any(keys) and any(_ONLY_TOTAL.fullmatch(cell) for cell in texts):
        return "totals row"
    return None


def _is_data(row: dict[str, str], request: Request) -> bool:
    return bool(row.get(request.subject or ""))


def _is_units(row: dict[str, str], request: Request, figures: list[str]) -> bool:
    if _is_data(row, request) or any(re.search(r"[1-9]", cell) or cell.startswith("0") for cell in row.values()):
        return False
    if _MISSING.fullmatch(row.get(request.loss or "", "")):
        return False
    keys = [row[name] for name in request.keys]
    return (bool(figures) and len(row) > 1) or all(cell[:1] in "([" for cell in keys or row.values())


def _is_footnote(row: dict[str, str], request: Request) -> bool:
    first, *others = row.values()
    is_prose = re.search(r"[^\W\d]{3}.* .*\w|\w .*[^\W\d]{3}", first[:200]) and not spelling_of(first)
    return bool(is_prose and others and not any(others) and next(iter(row)) != request.loss)


def _as_total(cells: Cells, request: Request, *, is_whole: bool) -> Literal["certain", "possible"] | None:
    """Judges a last row that has no label where its trial, date or event should be."""
    row = cells.table.slice(cells.size - 1).to_pylist()[0]
    # With keys, a label in another column is judged with the table's other totals.
    labels = [
        cell
        for name, cell in row.items()
        if not (request.keys and request.loss)
        and re.search(TOTAL, cell)
        and pc.index(cells.table[name], cell).as_py() == cells.size - 1
    ]
    marked = (bool(labels) and cells.size > 2) or not all(row[name] for name in request.keys)
    if is_whole and (marked or (not request.keys and cells.size > 4)) and _ends_in_sum(cells, request):
        return "certain" if marked else "possible"
    in_key = any(_SUMMARY.search(row[name]) for name in request.keys)
    return "possible" if in_key or any(map(_ONLY_TOTAL.fullmatch, labels)) else None


def _ends_in_sum(cells: Cells, request: Request) -> bool:
    for name in [request.loss] if request.loss else cells.table.column_names:
        column = cells.table[name]
        values = read_numerals(column, weigh_marks(column).mark or "point", money=True).values
        # Each amount may have been rounded after the total was taken.
        if len(values) > 1 and np.abs(values).max() < 1e100 and values[-1]:
            slack = min(0.5 * len(values), 1e-3 * abs(values[-1])) + 1e-9 * abs(values[-1])
            if abs(values[:-1].sum() - values[-1]) <= slack:
                return True
    return False
