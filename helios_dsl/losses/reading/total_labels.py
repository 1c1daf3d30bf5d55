"""Cells that may label a total, as `Total`, `Fire Total` or `All perils` does."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Integers
from helios_dsl.losses.reading.cells import Array, as_text, encoded, flags, has_letters, is_text
from helios_dsl.losses.reading.names import squash

_WORDS = "(?:sub)?total(?:s|e|en)?|sum|(?:zwischen)?summe|somme|suma|gesamt\\w*|(?:teil)?ergebnis|(?:sub)?totaal|i alt"
_WHOLES = "overall|combined|aggregate|insgesamt"
_IDEOGRAMS = "合計|合计|小計|小计|総計|总计|集計"
TOTAL = rf"(?i)\b(?:{_WORDS})\b|{_IDEOGRAMS}"
_WORD = f"(?:{_WORDS}|{_IDEOGRAMS})"
ONLY_TOTAL = rf"(?:(?:grand|sub|sous)[ -]|\S*\d\S* )?{_WORD}(?: (?:for |of )?\S*\d\S*)?:?"
_BETWEEN = "[ :_,;/(–—-]+"
# The labels that are kept of one chunk. Their forms matter, and a few show those.
_MOST_LABELS = 100
# A label has the first of these forms that fits it.
FORMS = (
    rf"(?i)^[* ]*(?:{ONLY_TOTAL}|{_WORD}_?\d+|\(?all\)?)[* ]*$",
    rf"(?i)^(?P<rest>.{{1,80}}?){_BETWEEN}{_WORD}[:)]?$",
    rf"(?i)^(?:(?:grand|sub)[ -])?{_WORD}{_BETWEEN}(?:for |of )?(?P<rest>.{{1,80}}?)\)?$",
    rf"(?i)^(?:all[ _-](?P<rest>\w+)(?: combined)?|all(?:perils|lines|regions|classes)|{_WHOLES})$",
    rf"(?i)^(?P<rest>(?:.{{1,80}}{_BETWEEN})?)(?:{_WHOLES})(?:{_BETWEEN}.{{0,80}})?$",
)


class LabelFamily(NamedTuple):
    """The labels of one form in one column. They are all totals, or all data."""

    column: str
    form: int
    # As `Total` does, or `Fire Total` beside `Fire`; and as `Total loss` does not.
    reads_as_total: bool


def families_in(name: str, cells: Array) -> Iterator[LabelFamily]:
    if not is_text(cells) or not _may_have_labels(cells):
        return
    labels = pc.unique(as_text(pc.unique(cells)))
    forms = _forms(labels)
    for form in np.unique(forms[forms >= 0]).tolist() if len(labels) > 1 else ():
        if form:
            rests = pc.struct_field(pc.extract_regex(labels.filter(forms == form), FORMS[form]), "rest")
            headed = [
                squash(rest).removesuffix("s") == squash(name) or rest.lower().split()[:1] == ["all"]
                for rest in rests.to_pylist()
            ]
            yield LabelFamily(name, form, bool((flags(pc.is_in(rests, labels)) | headed).mean() >= 0.5))
        else:
            yield LabelFamily(name, form, True)


def labels_in(cells: Array) -> list[str]:
    """Some distinct cells of each form that the column has."""
    if not is_text(cells) or not _may_have_labels(cells):
        return []
    is_coded = pa.types.is_dictionary(cells.type)
    labels = as_text(pc.unique(pa.chunked_array([x.dictionary for x in cells.chunks]) if is_coded else cells))
    forms = _forms(labels)
    return [each for form in range(len(FORMS)) for each in labels.filter(forms == form)[:_MOST_LABELS].to_pylist()]


def forms_of(cells: Array) -> Integers:
    """Each row's form, and -1 where it has no label."""
    codes, labels = encoded(as_text(cells))
    return _forms(labels)[codes]


def _forms(labels: Array) -> Integers:
    forms = np.full(len(labels), -1, np.int8)
    for form, pattern in enumerate(FORMS):
        forms[(forms < 0) & flags(pc.match_substring_regex(labels, pattern))] = form
    return forms


def _may_have_labels(cells: Array) -> bool:
    """Searches each chunk's bytes as one text, which is far quicker than a cell at a time."""
    chunks = cells.chunks
    if chunks and pa.types.is_dictionary(cells.type):
        chunks = [pa.concat_arrays([chunk.dictionary for chunk in chunks])]
    for chunk in chunks:
        if len(chunk) and has_letters(pa.chunked_array([chunk])):
            _, offsets, data = chunk.buffers()
            ends = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset)[[0, -1]]
            # Ids such as L0001 have no three letters in a row, which is quicker still to see.
            letters = np.frombuffer(data, np.uint8)[ends[0] : ends[1]] >= ord("A")
            if not (letters[2:] & letters[1:-1] & letters[:-2]).any():
                continue
            text = pa.Array.from_buffers(pa.string(), 1, [None, pa.py_buffer(ends), data])
            if pc.match_substring_regex(text, f"(?i){_WORD}|{_WHOLES}|all")[0].as_py():
                return True
    return False
