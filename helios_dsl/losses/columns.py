"""The columns of a loss table, each readable as text and, where it can be, as numbers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from helios_dsl.arrays import Floats, Integers
from helios_dsl.text.numbers import number_text, plain_number
from helios_dsl.threads import cached_property

_Value = TypeVar("_Value")


class Column(ABC):
    name: str

    @property
    @abstractmethod
    def numbers(self) -> Floats | None:
        """Each row's number, NaN where it is blank; None unless every filled cell is a number."""

    @property
    @abstractmethod
    def coded(self) -> tuple[Integers, Sequence[str]]:
        """Each row's index into a list of labels, as spelled. A blank cell's label is empty."""

    @abstractmethod
    def take(self, rows: Integers | slice) -> "Column": ...

    @cached_property
    def first_rows(self) -> tuple[Integers, Integers]:
        """The codes that some row has, in order of first appearance, and the first row with each."""
        codes, labels = self.coded
        # Most often the first rows have every label between them.
        for some in (codes[: 1024 + 16 * len(labels)], codes):
            rows = np.full(len(labels), -1)
            rows[some[::-1]] = np.arange(len(some))[::-1]
            if (rows >= 0).all():
                break
        rows = np.sort(rows[rows >= 0])
        return codes[rows], rows

    def spelled(self, row: int) -> str:
        codes, labels = self.take(slice(row, row + 1)).coded
        return labels[codes[0]]

    def first_text_row(self) -> int:
        """For a column that has no `numbers`: the first row that is the cause."""
        codes, labels = self.coded
        return int(np.argmax(np.array([plain_number(label) is None for label in labels])[codes]))

    def identities(self, same: Callable[[str], str]) -> Integers:
        """A number for each row that is equal where `same` makes the labels equal, and -1 for a blank."""
        codes, labels = self.coded
        known = {"": -1}
        return np.array([known.setdefault(same(label), len(known) - 1) for label in labels], np.int64).take(codes)


class NumberColumn(Column):
    def __init__(self, name: str, values: NDArray[Any]) -> None:
        self.name = name
        self.values = values

    @cached_property
    def numbers(self) -> Floats | None:
        values = self.values
        if values.dtype == np.float32:
            return _as_written(values)
        # As floats, two such identifiers could fall together.
        is_identifier = values.dtype.kind in "iu" and len(values) and max(-int(values.min()), values.max()) > 2**53
        return None if is_identifier else values.astype(np.float64, copy=False)

    @cached_property
    def coded(self) -> tuple[Integers, Sequence[str]]:
        values = self.values
        if len(values) and values[0] == values[-1] and (values == values[0]).all():
            distinct, codes = values[:1], np.zeros(len(values), np.intp)
        else:
            distinct, codes = np.unique(values, return_inverse=True)
        distinct = _as_written(distinct) if distinct.dtype == np.float32 else distinct
        return codes, [number_text(number) for number in distinct.tolist()]

    def take(self, rows: Integers | slice) -> Column:
        return NumberColumn(self.name, self.values[rows])

    def identities(self, same: Callable[[str], str]) -> Integers:
        values = self.values
        if values.dtype.kind == "i" and len(values) and 0 <= values.min() <= values.max() < 2**31:
            return values.astype(np.int64, copy=False)
        codes = np.unique(values, return_inverse=True)[1]
        return np.where(np.isnan(values), -1, codes)


class TextColumn(Column):
    """`label_numbers` reads all the labels as numbers, or gives None; a file's dialect may supply it."""

    def __init__(
        self,
        name: str,
        codes: Integers,
        labels: Sequence[str],
        label_numbers: Callable[[], Floats | None] | None = None,
    ) -> None:
        self.name = name
        self._codes = codes
        self._labels = labels
        self._label_numbers = label_numbers or _PlainNumbers(labels)

    @cached_property
    def numbers(self) -> Floats | None:
        by_label = self._label_numbers()
        return None if by_label is None else by_label[self._codes]

    @property
    def coded(self) -> tuple[Integers, Sequence[str]]:
        return self._codes, self._labels

    def take(self, rows: Integers | slice) -> Column:
        return TextColumn(self.name, self._codes[rows], self._labels, self._label_numbers)


class _PlainNumbers:
    """Reads the labels once, however many slices of the column ask."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._labels = labels

    @cached_property
    def _read(self) -> Floats | None:
        numbers = [plain_number(label) for label in self._labels]
        return None if None in numbers else np.array(numbers, dtype=np.float64)

    def __call__(self) -> Floats | None:
        return self._read


def ready(value: _Value) -> Callable[[], _Value]:
    """A maker of something that is made already. Unlike a lambda, it can be pickled."""
    return partial(itemgetter(0), [value])


class LazyColumns(Mapping[str, Column]):
    """Columns by `column_key`, each made when it is first asked for."""

    def __init__(self, makers: Mapping[str, Callable[[], Column]]) -> None:
        self._makers = makers
        self._made: dict[str, Column] = {}

    def __getitem__(self, key: str) -> Column:
        if key not in self._made:
            self._made[key] = self._makers[key]()
        return self._made[key]

    def __contains__(self, key: object) -> bool:
        return key in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


def rows_of(columns: Mapping[str, Column], rows: Integers | slice) -> Mapping[str, Column]:
    """These rows of every column, each taken when it is first asked for."""
    return LazyColumns({key: partial(_taken, columns, key, rows) for key in columns})


def _taken(columns: Mapping[str, Column], key: str, rows: Integers | slice) -> Column:
    return columns[key].take(rows)


def concatenated(pieces: Sequence[Column]) -> Column:
    """One column with the rows of all these, under the name of the first."""
    name, numeric = pieces[0].name, [piece.values for piece in pieces if isinstance(piece, NumberColumn)]
    if len(numeric) == len(pieces):
        return NumberColumn(name, np.concatenate(numeric))
    return concatenated_as_text(name, pieces)


def concatenated_as_text(name: str, pieces: Sequence[Column]) -> Column:
    places: dict[str, int] = {}
    codes = np.concatenate(
        [
            np.array([places.setdefault(label, len(places)) for label in labels], dtype=np.intp)[own]
            for own, labels in (piece.coded for piece in pieces)
        ]
    )
    return TextColumn(name, codes, list(places), partial(_numbers_by_label, pieces, codes, len(places)))


def _numbers_by_label(pieces: Sequence[Column], codes: Integers, labels: int) -> Floats | None:
    numbers = [piece.numbers for piece in pieces if piece.numbers is not None]
    if len(numbers) < len(pieces):
        return None
    by_label = np.full(labels, np.nan)
    by_label[codes] = np.concatenate(numbers)
    return by_label


def _as_written(values: NDArray[np.float32]) -> Floats:
    """A float32 6.1 is a little under 6.1. Each becomes the decimal of seven digits that it stands for, if any does."""
    wide = values.astype(np.float64)
    with np.errstate(all="ignore"):
        places = 6 - np.floor(np.log10(np.abs(wide)))
        up, down = 10 ** places.clip(min=0), 10 ** (-places).clip(min=0)
        short = np.rint(wide * up / down) * down / up
        return np.where(short.astype(np.float32) == values, short, wide)


def column_from_values(name: str, values: NDArray[Any]) -> Column:
    """A column that owns a copy of these values."""
    if values.dtype.kind in "iuf":
        return NumberColumn(name, values.copy())
    if values.dtype.kind in "OT":
        known: dict[str, int] = {}
        codes = [known.setdefault(_cell_text(cell), len(known)) for cell in values.tolist()]
        return TextColumn(name, np.array(codes, dtype=np.intp), list(known))
    distinct, inverse = np.unique(values, return_inverse=True)
    return TextColumn(name, inverse, distinct.astype(str).tolist())


def _cell_text(cell: object) -> str:
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return ""
    return number_text(float(cell)) if isinstance(cell, float) else str(cell)
