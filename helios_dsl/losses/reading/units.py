"""The units that a table gives in a heading, a row of units, a title or its cells."""

import re
from collections.abc import Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import Diagnostic, error, note, warning
from helios_dsl.losses.columns import Column
from helios_dsl.losses.currency import StatedCurrency
from helios_dsl.losses.reading.cells import TableSource, as_text, flags, has_letters
from helios_dsl.losses.reading.numerals import signs_in
from helios_dsl.losses.reading.table import Table
from helios_dsl.losses.reading.text_column import FileColumn, Manner
from helios_dsl.losses.reading.tidy import SCALE
from helios_dsl.terms.predicates import column_key
from helios_dsl.text.currencies import ANY_SIGN, COMMON_CODES, RARER_CODES

_CURRENCY = re.compile(
    rf"{ANY_SIGN}|(?:(?<![A-Za-z])[kKmMT]?|(?<=loss)|(?<=Loss))"
    rf"((?i:{COMMON_CODES}|euros?)|{RARER_CODES})(?:k|m|mn|bn)?(?![A-Za-z])"
)
_IN_TITLE = re.compile(r"(?i)(?:\bin|\bcurrency\W*|\()\s*(?:(?:thousands|millions|billions) of )?$")
_PERCENT = re.compile(r"(?i)%|\bper ?cent|\bpct\b")
# `Limit (100%)` is an amount before any share.
_PERCENT_LABEL = re.compile(r"(?i)(?<!\d)(?<!\d[ _])(?:%|(?<![a-z])(?:per ?cent(?!ile)|pct(?![a-z])))")
_UNIT = re.compile(r"[(\[](.*)[)\]]|[ _]([^ _1-9]+)$")
_MEASURE = re.compile(r"(?i)(?<![a-z])(?:k|m|mm)(?![a-z])")
_NOT_YEARLY = re.compile(r"(?i)\b1[ -]in\b|‰|\bper (?:mille|[0-9])|\bbps?\b|return period")


def _labels(source: TableSource) -> dict[str, list[tuple[str, str]]]:
    """By `column_key`: each column's heading and its cell in any row of units, each with its place."""
    labels = {column_key(name): [(name, f"in the heading {name!r} of {source.name}")] for name in source.names}
    for name, first in (source.head[:1].to_pylist() or [{}])[0].items():
        if isinstance(first, str) and not re.search(r"[0-9]", re.sub(r"(?i)(?<![0-9.,])000|1[ -]in", "", first)):
            labels[column_key(name)].append((first, f"under the heading {name!r} of {source.name}"))
    return labels


def named_currencies(text: str) -> list[tuple[str, int]]:
    """The currencies in a text, each as spelled and with its place."""
    return [(match[1] or match[0], match.start()) for match in _CURRENCY.finditer(text[:2000])]


def labelled_currencies(source: TableSource, loss: str) -> dict[str, tuple[StatedCurrency, ...]]:
    """The currencies in each column's labels, by `column_key`. A title speaks for the loss."""
    every: dict[str, dict[str, StatedCurrency]] = {}
    for file in source.members or [source]:
        for key, labels in _labels(file).items():
            # A label that names two currencies says nothing for certain, and nor does a title's passing mention.
            named = ((named_currencies(text), where) for text, where in labels)
            stated = [StatedCurrency(found[0][0], where) for found, where in named if len(found) == 1]
            if key == column_key(loss):
                found = [] if stated else named_currencies(file.title)
                if len(found) == 1 and _IN_TITLE.search(file.title[: found[0][1]]):
                    stated = [StatedCurrency(found[0][0], f"above the column names of {file.name}")]
            for each in stated:
                every.setdefault(key, {}).setdefault(each.spelled, each)
    return {key: tuple(stated.values()) for key, stated in every.items()}


def scale_in(heading: str) -> str | None:
    """The unit in a heading's brackets or last word, if it is thousands or more."""
    units = (match[1] or match[2] or "" for match in _UNIT.finditer(heading[:200]))
    return next(filter(SCALE.search, units), None)


def says_percent(label: str) -> bool:
    return _PERCENT_LABEL.search(label) is not None


def percent_labels(source: TableSource) -> dict[str, str]:
    """By `column_key`: where it says per cent of a column whose numbers have no sign."""
    texts = {name: cells for name in source.head.column_names if pa.types.is_string((cells := source.head[name]).type)}
    signed = {column_key(x) for x, cells in texts.items() if flags(pc.match_substring_regex(cells, r"\d ?%")).any()}
    labels = ((key, label) for key, labels in _labels(source).items() if key not in signed for label in labels)
    return {key: where for key, (text, where) in labels if says_percent(text)}


def scaled_amounts(source: TableSource, money: Sequence[str]) -> list[Diagnostic]:
    """A warning for each of these columns that is labelled as thousands or more."""
    scaled = scale_labels(source)
    return [scaled[key][0] for key in dict.fromkeys(map(column_key, money)) if key in scaled]


def scale_labels(source: TableSource) -> dict[str, tuple[Diagnostic, bool]]:
    """By `column_key`: the warning that a scale earns if the column is money, and whether it may be a measure (`m`)."""
    found = {}
    for file in source.members or [source]:
        for key, ((heading, where), *below) in _labels(file).items():
            in_row = [(text, place) for text, place in below if SCALE.search(text) and not text.isdigit()]
            for text, place in [(unit, where)] if (unit := scale_in(heading)) else in_row:
                message = f"it says {text!r} {place}, but those amounts are read as written, not multiplied"
                hint = "write them in the same unit as the losses and the contract"
                is_plain = named_currencies(f"{heading} {text}") or SCALE.search(_MEASURE.sub("", text))
                found[key] = warning("scaled-amounts", message, hint), not is_plain or "=" in text
    return found


def attribute_manner(columns: Mapping[str, Column], key: str) -> Manner:
    if not isinstance(column := columns.get(key), FileColumn):
        return Manner()
    return Manner(column.text.evidence.mark, None, tuple(column.text.currencies), column.text.percentage)


def written_currencies(table: Table, loss: str) -> list[StatedCurrency]:
    cells = table.cells.table[loss]
    if not pa.types.is_string(cells.type) or not has_letters(cells):
        return []
    return [StatedCurrency(sign, f"at {table.origin.place(row)}") for sign, row in signs_in(cells)]


def yearly_rates(source: TableSource, table: Table, name: str) -> tuple[Floats, list[Diagnostic]]:
    rates = table.amounts(name, "rate")
    hint = "give each rate as a number of events a year, such as 0.01, under the plain heading Rate"
    for text, where in _labels(source)[column_key(name)]:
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
