"""What a table says of its currency. A table is never converted, so that must be the contract's."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from helios_dsl.diagnostics import error, listed
from helios_dsl.losses.columns import Column
from helios_dsl.text.currencies import codes_for, usual_code


class StatedCurrency(NamedTuple):
    spelled: str
    # As in "at line 2 of losses.csv".
    where: str


def currencies_in(column: Column, table: str) -> list[StatedCurrency]:
    codes, labels = column.coded
    used = (labels[code].strip() for code in np.unique(codes).tolist())
    return [StatedCurrency(label, f"in column {column.name} of {table}") for label in used if label]


def refuse_mixture(stated: Iterable[StatedCurrency], hint: str) -> None:
    distinct = list({usual_code(each.spelled): each for each in stated}.values())
    if len(distinct) < 2:
        return
    one, other = distinct[:2]
    found = f"{one.spelled} {one.where}, and {other.spelled} {other.where}"
    if one.where == other.where:
        found = f"{listed(each.spelled for each in distinct)}, {one.where}"
    raise error("mixed-currencies", f"losses in different currencies cannot be added: {found}", hint)


def refuse_clash(stated: Iterable[StatedCurrency], other: StatedCurrency) -> None:
    """Unless they may be one currency, as `$` and `CAD` may."""
    for each in stated:
        if (codes := codes_for(each.spelled)) and set(codes).isdisjoint(codes_for(other.spelled)):
            refuse_mixture([each, other], "convert the amounts to one currency")


def check_currency(stated: Iterable[StatedCurrency], contract: str | None, what: str = "the losses") -> None:
    for spelled, where in stated:
        if contract and (codes := codes_for(spelled)) and contract not in codes:
            raise error(
                "two-currencies",
                f"the contract is in {contract}, but {what} are in {spelled}, as stated {where}",
                f"convert the table to {contract}; or give the contract `currency {codes[0]}` and "
                f"`exchange rate {contract} = ... {codes[0]}`, and write {contract} on each amount that is in it",
            )
