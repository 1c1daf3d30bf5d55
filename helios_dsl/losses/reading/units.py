"""The units that a table gives in a heading, a row of units, a title or its cells."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import Diagnostic, error, note
from helios_dsl.losses.currency import StatedCurrency, codes_for
from helios_dsl.losses.reading.cells import Array, Source, as_text
from helios_dsl.losses.reading.numerals import CURRENCY_CODES, CURRENCY_SIGNS, signs_in
from helios_dsl.losses.reading.table import Table

# The rarer codes count only in capitals, and some are everyday words even so.
_CURRENCY = re.compile(
    rf"{CURRENCY_SIGNS}|(?:(?<![A-Za-z])[kKmMT]?|(?<=loss)|(?<=Loss))"
    rf"((?i:{CURRENCY_CODES}|euros?)|(?!ALL|TOP)[A-Z]{{3}})(?:k|m|mn|bn)?(?![A-Za-z])"
)
_IN_TITLE = re.compile(r"(?i)(?:\bin|\bcurrency\W*|\()\s*(?:(?:thousands|millions|billions) of )?$")
_PERCENT = re.compile(r"(?i)%|\bper ?cent|\bpct\b")
_NOT_YEARLY = re.compile(r"(?i)\b1[ -]in\b|‰|\bper (?:mille|[0-9])|\bbps?\b|return period")


def _labels(source: Source, name: str) -> list[tuple[str, str]]:
    """A column's heading and its cell in any row of units, each with its place."""
    labels = [(name, f"in the heading {name!r} of {source.name}")]
    first = as_text(source.head[name][:1]).to_pylist()
    if first and not re.search(r"[0-9]", re.sub(r"(?i)(?<![0-9.,])000|1[ -]in", "", first[0])):
        labels.append((first[0], f"under the heading {name!r} of {source.name}"))
    return labels


def _currencies(text: str) -> list[tuple[str, int]]:
    found = ((match[1] or match[0], match.start()) for match in _CURRENCY.finditer(text[:2000]))
    return [(spelled, start) for spelled, start in found if codes_for(spelled)]


def labelled_currency(source: Source, loss: str) -> tuple[StatedCurrency, ...]:
    """A label that names two currencies says nothing for certain, and nor does a title's passing mention of one."""
    stated = [
        StatedCurrency(found[0][0], where)
        for text, where in _labels(source, loss)
        if len(found := _currencies(text)) == 1
    ]
    if not stated and len(found := _currencies(source.title)) == 1 and _IN_TITLE.search(source.title[: found[0][1]]):
        return (StatedCurrency(found[0][0], f"above the column names of {source.name}"),)
    return tuple(stated)


def written_currencies(table: Table, loss: str) -> list[StatedCurrency]:
    cells = table.cells.table[loss]
    if not pa.types.is_string(cells.type) or not _may_have_signs(cells):
        return []
    return [StatedCurrency(sign, f"at {table.origin.place(row)}") for sign, row in signs_in(cells)]


def _may_have_signs(cells: Array) -> bool:
    """A look at the raw bytes is far quicker than a pattern. Only `$` comes before the digits in UTF-8."""
    texts = (np.frombuffer(chunk.buffers()[2] or b"", np.uint8) for chunk in cells.chunks)
    return any(text.max(initial=0) > ord("9") or (text == ord("$")).any() for text in texts)


def yearly_rates(source: Source, table: Table, name: str) -> tuple[Floats, list[Diagnostic]]:
    rates = table.amounts(name, "rate")
    hint = "give each rate as a number of events a year, such as 0.01, under the plain heading Rate"
    for text, where in _labels(source, name):
        if unit := _NOT_YEARLY.search(text):
            raise error("bad-rate", f"the rates are not events a year: it says {unit[0]!r} {where}", hint)
        if not _PERCENT.search(text):
            continue
        has_sign = pc.ends_with(as_text(table.cells.table[name]), "%").to_numpy()
        if has_sign.all():
            break
        # A spreadsheet stores what it shows as 10% as 0.1. Only a text file holds what was shown.
        if table.origin.unit != "line" or has_sign.any():
            raise error("ambiguous-number", f"it says per cent {where}, so a rate of 0.1 may be 10% or 0.1%", hint)
        return rates / 100, [note("percent-rates", f"the rates are read as percentages, as stated {where}")]
    return rates, []
