"""The attributes of simulated claims, and their expenses as money.

Claims come in kinds: one for each plain source, and one for each row of an event table or a profile,
in the model's order. A column is built once with a row for each kind, and each claim takes the row of its own.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import attrs
import numpy as np

from helios_dsl.arrays import Integers
from helios_dsl.diagnostics import Diagnostic, listed, warning
from helios_dsl.losses.columns import Column, LazyColumns, NumberColumn, concatenated_as_text
from helios_dsl.losses.layout import Layout
from helios_dsl.losses.typed_year import typed_column
from helios_dsl.models.source import ClaimSource
from helios_dsl.terms.predicates import Value
from helios_dsl.text.numbers import exact, plain_number

# These describe the simulated claim, whatever an event table has under the same name.
OWN_COLUMNS = ("trial", "date", "loss")


def kinds_in(source: ClaimSource) -> int:
    return 1 if source.table is None else len(source.table)


def columns_by_kind(sources: Sequence[ClaimSource]) -> Mapping[str, Column]:
    """Each attribute, with a row for each kind of claim. A source that lacks it has a blank there."""
    keys = (key for source in sources for key in [*source.columns, *source.attributes])
    return LazyColumns({key: partial(_column, sources, key) for key in dict.fromkeys(keys)})


def _column(sources: Sequence[ClaimSource], key: str) -> Column:
    def piece(source: ClaimSource) -> Column:
        if key in source.columns:
            return source.columns[key]
        return typed_column(key, [source.attributes.get(key, Value(""))], np.zeros(kinds_in(source), np.intp))

    return piece(sources[0]) if len(sources) == 1 else concatenated_as_text(key, list(map(piece, sources)))


def values_in(column: Column) -> tuple[Integers, list[Value]]:
    """Each row's index into the distinct values that the rows have."""
    codes, labels = column.coded
    used, firsts, codes = np.unique(codes, return_index=True, return_inverse=True)
    texts = [labels[code] for code in used.tolist()]
    numbers = map(plain_number, texts) if column.numbers is None else column.numbers[firsts].tolist()
    finite = (None if number is None or not np.isfinite(number) else exact(number) for number in numbers)
    return codes, list(map(Value, texts, finite))


def value_at(column: Column, row: int) -> Value:
    return values_in(column.take(slice(row, row + 1)))[1][0]


def with_expenses(part: Callable[[], Layout], key: str) -> Layout:
    """The part, with this column as money: a percentage is that part of the claim, and a blank is 0."""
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
