"""Checks of the columns that a contract reads as numbers. In any other column these faults do no harm."""

from collections.abc import Callable, Mapping, Sequence

import attrs

from helios_dsl.diagnostics import Diagnostic, HeliosError, error, warning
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
    # Where it says per cent of a column whose numbers have no sign.
    in_percent: Mapping[str, str]

    def __call__(self, needs: Needs) -> list[Diagnostic]:
        """Raises the faults, and gives the doubts."""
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
        return [
            warning(
                "percent-share",
                f"it says percent {self.in_percent[key]}, but shares are read as parts of 1, so 0.5 is 50%, not 0.5%",
                "write each with its sign, as in 0.5%; or, if they are parts of 1, take the percent out of the heading",
            )
            for key in sorted(needs.shares & self.in_percent.keys())
        ]


def merged_amount(name: str, place: str) -> HeliosError:
    return error(
        "merged-amount",
        f"the amount in column {name} at {place} is merged over several rows, so each row's part is unknown",
        "unmerge it, and give each row its own amount, or 0",
    )
