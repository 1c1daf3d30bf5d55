"""Where a table's rows came from, for messages."""

from typing import NamedTuple

from helios_dsl.arrays import Integers


class Origin(NamedTuple):
    """Row i is `unit` number `numbers[i]` of the table, or `first + i` where none was skipped."""

    name: str = "the losses"
    unit: str = "index"
    first: int = 0
    numbers: Integers | None = None

    def place(self, row: int) -> str:
        number = self.first + row if self.numbers is None else int(self.numbers[row])
        return f"{self.unit} {number} of {self.name}"
