"""Checks of the columns that a contract reads as numbers. In any other column these faults do no harm."""

from collections.abc import Callable, Mapping, Sequence

import attrs

from helios_dsl.diagnostics import HeliosError, error
from helios_dsl.losses.currency import StatedCurrency, check_currency, refuse_clash
from helios_dsl.terms.needs import Needs


@attrs.frozen
class ContractColumns:
    """Each mapping is by `column_key`."""

    # Those of the losses.
    currencies: Sequence[StatedCurrency]
    labelled: Mapping[str, Sequence[StatedCurrency]]
    written: Callable[[str], Sequence[StatedCurrency]]
    # A place where one cell spans several rows.
    merged: Mapping[str, str]

    def __call__(self, needs: Needs) -> None:
        added = list(self.currencies)
        for key in sorted(needs.numbers):
            stated = [*self.labelled.get(key, ()), *self.written(key)]
            check_currency(stated, needs.currency, f"the amounts of column {key}")
            if key in needs.added:
                if key in self.merged:
                    raise merged_amount(key, self.merged[key])
                for each in stated:
                    refuse_clash(added, each)
                added += stated


def merged_amount(name: str, place: str) -> HeliosError:
    return error(
        "merged-amount",
        f"the amount in column {name} at {place} is merged over several rows, so each row's part is unknown",
        "unmerge it, and give each row its own amount, or 0",
    )
