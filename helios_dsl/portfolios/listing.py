"""A table with a row for each holding."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from helios_dsl.diagnostics import Diagnostic, error, listed, nearest, warning
from helios_dsl.losses.reading.figures import read_records
from helios_dsl.portfolios.holdings import Faults, Holding, label_of
from helios_dsl.program import Program, load
from helios_dsl.text.numbers import NUMERALS, bare_numeral

_REQUIRED, _OPTIONAL = ("name", "file"), ("contract", "losses", "share", "catalogue")


class Listing(NamedTuple):
    """Holdings, each with its place in a file if it came from one."""

    rows: list[tuple[Holding, str | None]]
    notes: tuple[Diagnostic, ...] = ()


def read_listing(path: str, faults: Faults) -> Listing:
    """The sound rows. What is wrong with the others is added to `faults`."""
    table = read_records(path, (*_REQUIRED, *_OPTIONAL), "file")
    if missing := [f"`{key}`" for key in _REQUIRED if key not in table.columns]:
        hint = f"a listing has the columns name and file, and may have {listed(_OPTIONAL)}; this has "
        raise error("missing-column", f"{path} has no column {listed(missing, 'or')}", hint + listed(table.names))
    coded = {key: column.coded for key, column in table.columns.items()}
    programs: dict[Path, Program] = {}
    rows: list[tuple[Holding, str | None]] = []
    for row in range(len(table)):
        cells = {key: labels[codes[row]].strip() for key, (codes, labels) in coded.items()}
        place = table.origin.place(row)
        faults.rows.append(label_of(cells["name"], place) if cells["name"] else place)
        with faults.of(faults.rows[-1]):
            rows.append((_holding(cells, os.path.dirname(path), programs), place))
    percentages = [key for key, (_, labels) in coded.items() if _are_percentages(labels)]
    return Listing(rows, (*table.notes, *_misspelt(list(coded), percentages, path)))


def _are_percentages(cells: Iterable[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    return bool(filled) and all(x.endswith("%") and any(bare_numeral(x, mark) for mark in NUMERALS) for x in filled)


def _holding(cells: Mapping[str, str], folder: str, programs: dict[Path, Program]) -> Holding:
    if blank := [key for key in _REQUIRED if not cells[key]]:
        raise error("bad-holding", f"it has no {listed(blank, 'or')}", "give every row a name and a contract file")
    file, losses = (Path(folder, cells.get(key, "").replace("\\", "/")) for key in ("file", "losses"))
    if file not in programs:
        programs[file] = load(file)
    return Holding(
        cells["name"],
        programs[file],
        losses if cells.get("losses") else None,
        contract=cells.get("contract") or None,
        share=_share(cells.get("share") or "1"),
        catalogue=cells.get("catalogue") or None,
        attributes={key: cell for key, cell in cells.items() if key not in (*_REQUIRED, *_OPTIONAL)},
    )


def _share(text: str) -> float:
    """Either decimal mark will do, since no share is large enough for a thousands mark."""
    for mark in NUMERALS:
        if (numeral := bare_numeral(text, mark)) and 0 <= float(numeral) <= 1:
            return float(numeral)
    raise error("bad-holding", f"its share is {text!r}", "give a part from 0 to 100%, such as 12.5% or 0.125")


def _misspelt(keys: list[str], percentages: list[str], path: str) -> Iterator[Diagnostic]:
    """Warns of an attribute that looks meant as a column which is absent, and whose default would then apply."""
    others = [key for key in keys if key not in (*_REQUIRED, *_OPTIONAL)]
    for absent in (key for key in _OPTIONAL if key not in keys):
        near = nearest(absent, others, most=1, cutoff=0.8) or [key for key in others if absent == "share" in key]
        if absent == "share":
            near = near or [key for key in others if key in percentages]
        if near:
            message = f"column {near[0]} of {path} is only an attribute, and there is no column `{absent}`"
            message += ", so every holding is held at 100%" if absent == "share" else ""
            yield warning("unused-column", message, f"if that is what it means, name it `{absent}`")
