"""Checks of the columns that a contract reads as numbers. In any other column these faults do no harm."""

from collections.abc import Callable, Iterator, Sequence

from helios_dsl.diagnostics import Diagnostic, HeliosError, error, warning
from helios_dsl.losses.currency import StatedCurrency, check_currency, refuse_clash
from helios_dsl.losses.reading.cells import Cells, TableSource
from helios_dsl.losses.reading.folder_marks import FolderMarks
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.schema import Format
from helios_dsl.losses.reading.text_column import Manner
from helios_dsl.losses.reading.units import percent_labels, scale_labels
from helios_dsl.terms import faults
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.predicates import column_key


class ContractColumns:
    """What a table says of its columns, by `column_key`. `held` is its rows, if they are in memory."""

    def __init__(
        self,
        source: TableSource,
        form: Format,
        options: ReadOptions,
        loss_currencies: Sequence[StatedCurrency],
        written: Callable[[str], Manner],
        held: Cells | None = None,
    ) -> None:
        self.currencies, self.labelled, self.written = loss_currencies, form.units, written
        self.merged = {column_key(name): place for name, place in source.merged.items()}
        self.in_percent, self.scaled = percent_labels(source), scale_labels(source)
        # The loss has its warning whatever the contract.
        self.scaled.pop(column_key(form.roles["loss"]), None)
        self.marks = FolderMarks(source, form.amounts, held) if source.members and not options.decimal else None

    def __call__(self, needs: Needs) -> list[Diagnostic]:
        """Raises the faults, and gives the doubts."""
        for key in sorted(needs.numbers | needs.shares):
            if self.marks and (mark := self.written(key).mark):
                self.marks.check(mark, key)
        added = list(self.currencies)
        for key in sorted(needs.numbers):
            stated = [*self.labelled.get(key, ()), *self.written(key).currencies]
            check_currency(stated, needs.currency, f"the amounts of column {key}")
            if key in needs.added:
                if key in self.merged:
                    raise merged_amount(key, self.merged[key])
                for each in stated:
                    refuse_clash(added, each)
                added += stated
        return [*self._scales(needs), *self._percentages(needs)]

    def _scales(self, needs: Needs) -> Iterator[Diagnostic]:
        for key in sorted(needs.numbers & self.scaled.keys()):
            doubt, may_be_measure = self.scaled[key]
            if key in needs.money or not may_be_measure:
                yield doubt

    def _percentages(self, needs: Needs) -> Iterator[Diagnostic]:
        for key in sorted(needs.money):
            if cell := self.written(key).percentage:
                found = f"is {cell}"
            elif key in self.in_percent:
                found = f"says percent {self.in_percent[key]}"
            else:
                continue
            if key in needs.only_money:
                raise faults.percent_as_money(key, found)
            yield warning("wrong-unit", f"column `{key}` {found}, but is read as money", faults.GIVE_AMOUNTS)
        for key in sorted(needs.shares & self.in_percent.keys()):
            yield warning(
                "percent-share",
                f"it says percent {self.in_percent[key]}, but shares are read as parts of 1, so 0.5 is 50%, not 0.5%",
                "write each with its sign, as in 0.5%; or, if they are parts of 1, take the percent out of the heading",
            )


def merged_amount(name: str, place: str) -> HeliosError:
    message = f"the amount in column {name} at {place} is merged over several rows, so each row's part is unknown"
    return error("merged-amount", message, "unmerge it, and give each row its own amount, or 0")
