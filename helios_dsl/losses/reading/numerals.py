"""Numbers as people write them: either decimal mark, thousands marks, currency signs and percentages."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Flags, Floats
from helios_dsl.diagnostics import HeliosError, error
from helios_dsl.losses.reading.cells import Array, as_text, converted, encoded, flags
from helios_dsl.losses.reading.options import DecimalMark
from helios_dsl.text.currencies import ANY_SIGN, COMMON_CODES, RARER_CODES, usual_code
from helios_dsl.text.numbers import MAGNITUDES, NUMERALS, SUFFIXES, THOUSANDS_MARKS

_CURRENCY = rf"{ANY_SIGN}|{COMMON_CODES}|\b(?:{RARER_CODES})\b|kr\.?|Fr\."
_WORDS = {size: "|".join(word for word in MAGNITUDES if MAGNITUDES[word] == size) for size in SUFFIXES}
_EXPONENTS = [(rf"(?i)(\d) ?(?:{words})$", rf"\1e{len(str(size)) - 1}") for size, words in _WORDS.items()]


class Numerals(NamedTuple):
    # NaN for a blank, and for a cell that is no number.
    values: Floats
    unreadable: Flags
    # Each currency, with the first row that has it.
    currencies: tuple[tuple[str, int], ...] = ()
    # The first row that is a percentage other than 0%.
    percent_row: int | None = None


class MarkEvidence(NamedTuple):
    """What some cells say of the decimal mark."""

    mark: DecimalMark | None
    # The first row that reads two ways, if most of those with a mark do.
    unclear_row: int | None = None


def read_numerals(column: Array, mark: DecimalMark, *, money: bool = False) -> Numerals:
    """Money may be written 10M, and may not be a percentage."""
    if (values := _plain(column, mark)) is not None:
        return Numerals(values, np.zeros(len(values), bool))
    codes, labels = encoded(as_text(column))
    bare = _bare(labels, money)
    percent = np.zeros(len(labels), bool)
    if not money:
        # The point is moved in the text where it can be, since 33.3 / 100 is not the float 0.333.
        bare = pc.replace_substring_regex(bare, r"^([^eE]*\d) ?%$", r"\1e-2")
        percent = flags(pc.match_substring_regex(bare, r"\d ?%$"))
        bare = pc.replace_substring_regex(bare, r"(\d) ?%$", r"\1")
    readable = pc.match_substring_regex(bare, NUMERALS[mark])
    digits = pc.replace_substring_regex(bare, THOUSANDS_MARKS[mark], "")
    digits = pc.if_else(readable, pc.replace_substring(digits, ",", "."), "nan")
    values = pc.cast(digits, pa.float64()).to_numpy() / np.where(percent, 100, 1)
    unreadable = ~flags(readable) & flags(pc.not_equal(labels, ""))
    currencies: dict[str, tuple[str, int]] = {}
    for sign, code in signs_in(pc.if_else(readable, labels, "")):
        currencies.setdefault(usual_code(sign), (sign, int(np.argmax(codes == code))))
    signed = flags(pc.match_substring(labels, "%")) & (np.abs(values) > 0)
    percent_row = int(np.argmax(signed[codes])) if signed.any() else None
    return Numerals(values[codes], unreadable[codes], tuple(currencies.values()), percent_row)


def signs_in(column: Array) -> list[tuple[str, int]]:
    """Each currency sign or code, with the first row that has it."""
    signs = pc.struct_field(pc.extract_regex(column, f"(?P<sign>{_CURRENCY})"), "sign")
    return [(sign, pc.index(signs, sign).as_py()) for sign in filter(None, pc.unique(signs).to_pylist())]


def _plain(column: Array, mark: DecimalMark) -> Floats | None:
    """The quick way, for cells that hold nothing but digits and the decimal mark."""
    if mark == "comma":
        if pc.any(pc.match_substring(column, ".")).as_py():
            return None
        column = pc.replace_substring(column, ",", ".")
    if (floats := converted(column, pa.float64())) is None:
        return None
    values = floats.to_numpy(zero_copy_only=False)
    return values if np.isfinite(values).all() else None


def _bare(labels: Array, money: bool) -> Array:
    """Without the currency, and with any minus sign in front."""
    steps = [
        ("[−–]", "-"),
        # A spreadsheet's accounting format writes zero as a dash.
        (rf"^(?:(?:{_CURRENCY}) *-|- *(?:{_CURRENCY}))$", "0"),
        (rf"^([-+(]?) *(?:{_CURRENCY}) *", r"\1"),
        (rf" *(?:{_CURRENCY})(\)?)$", r"\1"),
        # A dash after the decimal mark stands for no cents.
        (r"(\d[.,])(?:--?|—)(\)?)$", r"\100\2"),
        (r"^\((.*)\)$", r"-\1"),
    ]
    if money:
        steps += [(r"^([\d.,]+)-$", r"-\1"), *_EXPONENTS]
    if not pc.all(pc.string_is_ascii(labels)).as_py():
        labels = pc.utf8_normalize(labels, "NFKC")
    for pattern, replacement in steps:
        labels = pc.replace_substring_regex(labels, pattern, replacement)
    return labels


def weigh_marks(column: Array) -> MarkEvidence:
    if not pa.types.is_string(column.type):
        return MarkEvidence(None)
    if len(column) > 2000 and (early := weigh_marks(column[:2000])).mark:
        return early
    marked = np.flatnonzero(flags(pc.fill_null(pc.match_substring_regex(column, "[.,．，]"), False)))
    if not len(marked):
        return MarkEvidence(None)
    bare = pc.replace_substring_regex(_bare(as_text(column.take(marked)), money=True), " ?%$", "")
    point, comma = (flags(pc.match_substring_regex(bare, NUMERALS[mark])) for mark in ("point", "comma"))
    unclear = point & comma & flags(pc.match_substring_regex(bare, "[.,]"))
    row = int(marked[np.argmax(unclear)]) if unclear.sum() > (point != comma).sum() else None
    return MarkEvidence(None if (point == comma).all() else "point" if point.sum() >= comma.sum() else "comma", row)


def unclear_number(text: str, name: str, place: str) -> HeliosError:
    return error(
        "ambiguous-number",
        f"{text} in column {name} at {place} reads two ways: its mark may be a decimal or a thousands mark",
        "say which the decimal mark is, with --decimal point or --decimal comma",
    )
