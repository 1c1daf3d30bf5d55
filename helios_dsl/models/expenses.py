"""The expenses of simulated claims, as money."""

from collections.abc import Callable, Iterable
from functools import partial

import attrs
import numpy as np

from helios_dsl.diagnostics import Diagnostic, listed, warning
from helios_dsl.losses.columns import Column, LazyColumns, NumberColumn
from helios_dsl.losses.layout import Layout
from helios_dsl.models.source import ClaimSource


def with_expenses(part: Callable[[], Layout], key: str) -> Layout:
    """In this column, a percentage is that part of the claim, and a blank is 0."""
    layout = part()
    makers = {each: partial(layout.columns.__getitem__, each) for each in layout.columns}
    return attrs.evolve(layout, columns=LazyColumns(makers | {key: partial(_in_money, layout, key)}))


def missing_expenses(sources: Iterable[ClaimSource], key: str) -> list[Diagnostic]:
    has = [key in each.attributes or key in each.columns for each in sources]
    if all(has):
        return []
    lacking = [str(place) for place, found in enumerate(has, 1) if not found]
    which = f"source{'s' * (len(lacking) > 1)} {listed(lacking, most=5)} of the model" if any(has) else "the model"
    message = f"there is no `{key}` in {which}, so those claims have no expenses"
    hint = f"add `with {key} = 15%` for that part of each claim, or `with {key} = 0` if there are none"
    return [warning("no-expenses", message, hint)]


def _in_money(layout: Layout, key: str) -> Column:
    if (column := layout.columns.get(key)) is None:
        return NumberColumn(key, np.zeros(len(layout.loss)))
    if column.numbers is None:
        # The engine refuses text, at its row.
        return column
    amounts = np.nan_to_num(column.numbers)
    if not isinstance(column, NumberColumn):
        codes, labels = column.coded
        amounts *= np.where(np.array([label.endswith("%") for label in labels]).take(codes), layout.loss, 1.0)
    return NumberColumn(column.name, amounts)
