"""The options that leave out some of a table's years, which a rating must know of."""

from typing import Any

from helios_dsl.losses.reading import names
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.schema import Format
from helios_dsl.losses.table import Losses, Rows
from helios_dsl.losses.trial_range import YearChoice


def chosen_years(form: Format, options: ReadOptions) -> YearChoice:
    known = ("trial", "date", *names.TRIAL, *names.CONTRACT_YEAR, *names.DATE)
    times = {*form.named("trial", "date", "year"), *names.matching(form.select, known)}
    return YearChoice(options.trial_range, tuple(name for name in form.select if name in times))


class NarrowedLosses(Losses):
    """A table of which only some years were read."""

    def __init__(self, rows: Rows, year_choice: YearChoice) -> None:
        super().__init__(rows)
        self.year_choice = year_choice

    def __reduce__(self) -> tuple[Any, ...]:
        return NarrowedLosses, (self._rows, self.year_choice)
