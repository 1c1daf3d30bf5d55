"""A file's column of text. It keeps its spelling, and is converted only when it is asked for."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Floats, Integers
from helios_dsl.diagnostics import error
from helios_dsl.losses.columns import Column
from helios_dsl.losses.currency import StatedCurrency
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.reading.cells import Array, as_text, encoded, flags, has_only, is_text, plain_integers
from helios_dsl.losses.reading.numerals import MarkEvidence, Numerals, read_numerals, unclear_number, weigh_marks
from helios_dsl.losses.reading.options import DecimalMark
from helios_dsl.terms.predicates import fold_text
from helios_dsl.threads import cached_property

_FIRST_ROWS = 20


class Manner(NamedTuple):
    """What is known of a column from beyond the rows at hand."""

    mark: DecimalMark | None = None
    # A cell that is no number, and its place.
    word: str | None = None
    currencies: tuple[StatedCurrency, ...] = ()
    # A cell that is a percentage, and its place.
    percentage: str | None = None


class Text:
    """The whole column, converted once however many slices of it ask."""

    def __init__(self, name: str, cells: Array, manner: Manner, origin: Origin) -> None:
        self.name = name
        self.cells = cells if is_text(cells) else _as_coded_text(cells)
        self.manner = manner
        self._origin = origin

    @cached_property
    def encoded(self) -> tuple[Integers, Array]:
        is_coded = pa.types.is_dictionary(self.cells.type)
        codes, labels = encoded(pc.fill_null(self.cells, "") if self.cells.null_count and not is_coded else self.cells)
        # Most columns have no space at all, and their bytes show that sooner than trimming would.
        if not is_coded and has_only(pa.chunked_array([labels]), "!", "~"):
            return codes, labels
        tidy = as_text(labels)
        if pc.all(pc.string_is_ascii(tidy)).as_py() is False:
            tidy = pa.array([unicodedata.normalize("NFC", label).replace("\u00a0", " ") for label in tidy.to_pylist()])
        if tidy.equals(labels) and not (is_coded and len(pc.unique(labels)) < len(labels)):
            return codes, labels
        merged, labels = encoded(tidy)
        return merged[codes], labels

    @cached_property
    def labels(self) -> Sequence[str]:
        return self.encoded[1].to_pylist()

    @property
    def plain(self) -> Array:
        """The cells, out of their dictionary if they are in one."""
        return pc.cast(self.cells, pa.string())

    @cached_property
    def first_word(self) -> int | None:
        """One of the first rows, if it is no number by either decimal mark. That spares reading the rest."""
        first = pc.cast(self.cells[:_FIRST_ROWS], pa.string())
        words = read_numerals(first, "point").unreadable
        if words.any():
            words &= read_numerals(first, "comma").unreadable
        return int(np.argmax(words)) if words.any() else None

    @cached_property
    def evidence(self) -> MarkEvidence:
        return MarkEvidence(self.manner.mark) if self.manner.mark else weigh_marks(self.plain)

    @cached_property
    def numerals(self) -> Numerals:
        cells, (mark, row) = self.plain, self.evidence
        read = read_numerals(cells, mark or "point")
        if not mark and row is not None and not read.unreadable.any():
            raise unclear_number(self.cells[row].as_py(), self.name, self._origin.place(row))
        # Sixteen digits in a row are an identifier: as floats, two of them could fall together.
        if len(large := np.flatnonzero(read.values >= 1e15)):
            read.unreadable[large] = flags(pc.ascii_is_decimal(as_text(cells.take(large))))
        for _, row in read.currencies[1:]:
            read.unreadable[row] = True
        return read

    def cited(self, row: int) -> str:
        return f"{self.cells[row].as_py()[:60]!r} at {self._origin.place(row)}"

    @property
    def currencies(self) -> list[StatedCurrency]:
        return [StatedCurrency(sign, f"at {self._origin.place(row)}") for sign, row in self.numerals.currencies]

    @property
    def percentage(self) -> str | None:
        return None if (row := self.numerals.percent_row) is None else self.cited(row)

    @cached_property
    def numbers(self) -> Floats | None:
        has_word = self.manner.word or self.first_word is not None or self.numerals.unreadable.any()
        return None if has_word else self.numerals.values


def _as_coded_text(cells: Array) -> Array:
    """Spelling is slow, so each distinct value is spelled once."""
    coded = pc.dictionary_encode(cells.combine_chunks())
    return pa.chunked_array([pa.DictionaryArray.from_arrays(coded.indices, as_text(coded.dictionary))])


class FileColumn(Column):
    def __init__(self, text: Text, rows: Integers | range | None = None) -> None:
        self.name = text.name
        self.text = text
        self._rows = range(len(text.cells)) if rows is None else rows

    @property
    def _index(self) -> Integers | slice:
        rows = self._rows
        return slice(rows.start, None if rows.stop < 0 else rows.stop, rows.step) if isinstance(rows, range) else rows

    @cached_property
    def numbers(self) -> Floats | None:
        return None if self.text.numbers is None else self.text.numbers[self._index]

    @cached_property
    def coded(self) -> tuple[Integers, Sequence[str]]:
        return self.text.encoded[0][self._index], self.text.labels

    def take(self, rows: Integers | slice) -> Column:
        mine = self._rows
        if isinstance(rows, slice):
            return FileColumn(self.text, mine[rows])
        if not isinstance(mine, range):
            return FileColumn(self.text, mine[rows])
        return FileColumn(self.text, rows if mine == range(len(self.text.cells)) else mine.start + mine.step * rows)

    def spelled(self, row: int) -> str:
        return (self.text.cells[int(self._rows[row])].as_py() or "").strip()

    def first_text_row(self) -> int:
        unreadable = self.text.numerals.unreadable[self._index]
        if (word := self.text.manner.word) and not unreadable.any():
            raise error("bad-cell", f"column {self.name} is read as numbers, but has {word}", "put a number there")
        return int(np.argmax(unreadable))

    def identities(self, same: Callable[[str], str]) -> Integers:
        if (numbers := plain_integers(self.text.cells)) is not None:
            return numbers[self._index]
        codes, labels = self.text.encoded
        if same is not str.strip:
            # Folding changes only the case of such ids, and they may be too many to fold one by one.
            if same is not fold_text or not flags(pc.match_substring_regex(labels, r"^(?:\w[ -~]*)?$")).all():
                return super().identities(same)
            folded, labels = encoded(pc.ascii_lower(labels))
            codes = codes if len(labels) == len(folded) else folded[codes]
        codes = codes[self._index].astype(np.int64)
        if (blank := pc.index(labels, "").as_py()) >= 0:
            codes[codes == blank] = -1
        return codes
