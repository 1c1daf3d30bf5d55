"""Where a table's rows came from, for messages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Integers

# In a table made of several files, a row's number carries its file's index above this bit.
FILE_SHIFT = 40


class Origin(NamedTuple):
    """Row i is `unit` number `numbers[i]` of the table, or `first + i` where none was skipped."""

    name: str = "the losses"
    unit: str = "index"
    first: int = 0
    numbers: Integers | None = None
    # For a folder: each file's name and unit.
    files: Sequence[tuple[str, str]] = ()

    def place(self, row: int) -> str:
        number = self.first + row if self.numbers is None else int(self.numbers[row])
        if not self.files:
            return f"{self.unit} {number} of {self.name}"
        name, unit = self.files[number >> FILE_SHIFT]
        return f"{unit} {number % (1 << FILE_SHIFT)} of {name}"

    def take(self, rows: Integers) -> "Origin":
        return self._replace(
            numbers=np.add(rows, self.first, dtype=np.int64) if self.numbers is None else self.numbers[rows]
        )

    def numbered(self, size: int) -> Integers:
        return np.arange(self.first, self.first + size) if self.numbers is None else self.numbers
