"""CLIMADA's impact table, which sets lists of several lengths side by side: events, exposures and single facts."""

from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.diagnostics import error
from helios_dsl.losses.currency import StatedCurrency
from helios_dsl.losses.reading import names
from helios_dsl.losses.reading.cells import Array, as_text, flags
from helios_dsl.losses.reading.schema import Format
from helios_dsl.losses.reading.table import Table
from helios_dsl.losses.reading.units import named_currencies

# These are written once, on the first row, and hold for every event.
_FACTS = ("haztype", "taghazard", "unit", "frequencyunit")
_NOT_BY_EVENT = ("tagexposure", "tagimpactfunc", "totvalue", "aaiagg", "eaiexp", "explat", "explon", "expcrs")
_YEARLY = ("", "1/year", "1/yr", "1/y", "1/a", "annual", "yearly")


def impact_events(table: Table, form: Format) -> tuple[Table, list[StatedCurrency]]:
    """The events alone, each with the table's facts and a calendar date, and the currency that `unit` states."""
    if not len(table):
        return table, []
    facts = {name: table.column(name).spelled(0).strip() for name in names.matching(table.names, _FACTS)}
    for name in names.matching(facts, ["frequencyunit"]):
        if facts[name].casefold() not in _YEARLY:
            message = f"the rates of {table.origin.name} are not events a year: its {name} is {facts[name]!r}"
            raise error("bad-rate", message, f"convert the frequencies to yearly ones, and make {name} 1/year")
    own = (as_text(table.cells.table[name]) for name in form.named("event", "rate", "loss"))
    table = table.keep(np.any([flags(pc.not_equal(column, "")) for column in own], axis=0))
    dropped = set(names.matching(table.names, _NOT_BY_EVENT)) - set(form.roles.values())
    columns = {name: table.cells.table[name] for name in table.names if name not in dropped}
    columns |= {name: pa.repeat(pa.scalar(fact, pa.string()), len(table)) for name, fact in facts.items()}
    columns |= {name: _calendar_dates(columns[name]) for name in names.matching(columns, ["eventdate"])}
    stated = [
        StatedCurrency(spelled, f"in column {name} of {table.origin.name}")
        for name in names.matching(facts, ["unit"])
        for spelled, _ in named_currencies(facts[name])
    ]
    return Table(table.cells._replace(table=pa.table(columns)), table.dialect), stated


def _calendar_dates(ordinals: Array) -> Array:
    """Day 1 is 1 January of the year 1, as in Python. A cell that is no such day stays as it is."""

    def spelled(cell: str) -> str:
        try:
            return date.fromordinal(int(cell.removesuffix(".0"))).isoformat()
        except (ValueError, OverflowError):
            return cell

    return pa.array(map(spelled, as_text(ordinals).to_pylist()), pa.string())
