"""Event ids that would group rows in a way that their owner may not mean."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Flags, Integers
from helios_dsl.diagnostics import Diagnostic, warning
from helios_dsl.losses.reading.cells import (
    Array,
    as_text,
    encoded,
    ends_in_digits,
    flags,
    has_any,
    has_leading_zeros,
    has_only,
)
from helios_dsl.losses.reading.names import NO_VALUE
from helios_dsl.losses.reading.table import Table
from helios_dsl.losses.reading.text_column import FileColumn

ROUNDED_ID = r"(?i)^\d(?:[.,]\d{1,5})?e\+[1-9]\d$"
SETTLE_EVENTS = (
    "leave the cell empty where a row is an occurrence of its own; --column event= makes every row one, "
    "and --repeats merge says that these belong together"
)
_KIND = (
    r"hail|flood(?:ing)?|(?:wild|bush|forest)?fire|wind|(?:wind|hail|thunder|snow|rain)?storm|(?:earth)?quake|eq|ws|tc"
    r"|hurricane|typhoon|cyclone|tornado(?:e)?|tsunami|surge|freeze|frost|snow|ice|rain|lightning|drought|landslide"
    r"|volcano|eruption|subsidence|explosion|theft|burglary|collision|accident|crash|riot|terror(?:ism)?|cyber|water"
    r"|damage|weather|winter|severe|tropical|convective|flash|liability|injury|cat|catastrophe|non|noncat|no|yes|true"
    r"|false|attritional|large|loss(?:e)?|claim|event|other|misc|various|and"
    r"|single|individual|standalone|isolated|ordinary|normal|per|risk"
    r"|not(?:[ _-][a-z]+)+|un(?:assigned|allocated|specified|coded|named)"
)
_KINDS = rf"(?i)^(?:(?:{_KIND})s?(?:[ _/&,-]+|$))+$"


def are_placeholders(labels: Array) -> Flags:
    return flags(pc.is_in(pc.utf8_lower(labels), pa.array([*NO_VALUE, "#n/a"])))


def are_kinds(codes: Integers, labels: Array, years: Integers | None) -> Flags:
    """The labels that name a kind of event: a peril, or any word if most real years use the same words again."""
    kinds = flags(pc.match_substring_regex(labels, _KINDS))
    words = flags(pc.match_substring_regex(labels, r"^\pL[\pL _/&,-]{2,}$")) & ~are_placeholders(labels)
    if years is not None and words.any():
        some_year = np.zeros(len(labels), years.dtype)
        some_year[codes] = years
        recurs = words & (np.bincount(codes, years != some_year[codes], len(labels)) > 0)
        if 2 * recurs.sum() >= words.sum():
            kinds |= recurs
    return kinds


def _are_sound(ids: Array) -> bool:
    """Whether the bytes alone show that no id is doubtful, which spares finding the distinct ones."""
    if not pa.types.is_string(ids.type):
        return False
    if has_only(ids, "0", "9"):
        return not has_leading_zeros(ids) or len(pc.unique(pc.binary_length(ids))) == 1
    ids = pc.fill_null(ids, "") if ids.null_count else ids
    # A rounded id has a plus sign. Two ids can be alike only by a point, by case, or by a letter beyond ASCII.
    if any(has_any(ids, *ends) for ends in ("++", "..", "\x80\xff")):
        return False
    if has_any(ids, "a", "z") and has_any(ids, "A", "Z"):
        return False
    labels = as_text(ids.filter(~ends_in_digits(ids)))
    return not are_placeholders(labels).any()


def doubtful_event(table: Table, name: str, *, merges: bool) -> Diagnostic | None:
    """With `merges`, the user has said that the rows which share an id are one occurrence."""
    column = table.column(name)
    if not isinstance(column, FileColumn) or _are_sound(column.text.cells):
        return None
    codes, labels = column.text.encoded

    def found(code: int) -> str:
        return f"the event id {labels[code].as_py()} at {table.origin.place(int(np.argmax(codes == code)))}"

    lower = pc.utf8_lower(labels)
    if (missing := are_placeholders(labels)).any() and not merges:
        message = f"{found(int(np.argmax(missing)))} is read as an id, so the rows that share it are grouped"
        return warning("doubtful-event", message, SETTLE_EVENTS)
    if (rounded := flags(pc.match_substring_regex(labels, ROUNDED_ID))).any() and not merges:
        message = f"{found(int(np.argmax(rounded)))} has been rounded, so different events may share it"
        hint = "export it again, with the ids formatted as text; --column event= makes each row an occurrence"
        return warning("doubtful-event", message, hint)
    alike, distinct = encoded(pc.replace_substring_regex(lower, r"^0+(\d+)$|\.0$", r"\1"))
    if len(distinct) < len(labels):
        one, other = np.flatnonzero(alike == np.argmax(np.bincount(alike)))[:2].tolist()
        message = f"{found(one)} and {found(other)} are read as different events"
        return warning("doubtful-event", message, "if they are one, spell them alike")
    return None
