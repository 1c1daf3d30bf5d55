"""A trial that was typed in, as a table of its years."""

from collections.abc import Iterable, Sequence

import numpy as np

from helios_dsl.arrays import Integers
from helios_dsl.diagnostics import Diagnostic
from helios_dsl.losses.columns import Column, NumberColumn, TextColumn, ready
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.table import Losses, Rows
from helios_dsl.losses.trials import Membership, Trials
from helios_dsl.terms.predicates import Value
from helios_dsl.terms.treaty import Row


def losses_from_rows(rows: Sequence[Row], name: str, notes: Iterable[Diagnostic], years: int = 1) -> Losses:
    """The rows must all have the same columns. They are in time order unless dates or a sequence say otherwise."""
    loss = np.array([float(row.loss) for row in rows])
    columns = {key: typed_column(key, [row.cells[key] for row in rows], np.arange(len(rows))) for key in rows[0].cells}
    sequence = [float(index if row.sequence is None else row.sequence) for index, row in enumerate(rows)]
    times = np.array([row.time for row in rows], "timedelta64[s]")
    return Losses(
        Rows(
            loss=loss,
            membership=Membership(None, np.array([row.year for row in rows], np.intp)),
            trials=Trials(years),
            event=columns.get("event"),
            dates=np.array([row.day for row in rows], "datetime64[s]") + times if rows[0].day else None,
            sequence=np.array(sequence),
            untimed=not rows[0].day and "event" not in columns,
            columns=columns | {"loss": NumberColumn("loss", loss)},
            origin=Origin(name, "loss", 1),
            notes=tuple(notes),
        )
    )


def typed_column(name: str, values: Sequence[Value], codes: Integers) -> Column:
    """Each row has the value that its code points to. The column is numbers if every value is one, or is blank."""
    numeric = all(value.number is not None or not value.text.strip() for value in values)
    numbers = np.array([np.nan if value.number is None else float(value.number) for value in values])
    return TextColumn(name, codes, [value.text for value in values], ready(numbers if numeric else None))
