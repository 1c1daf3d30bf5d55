"""Reading an experience table: a row for each past contract year."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import Diagnostic, HeliosError, error, listed, nearest, note, warning
from helios_dsl.losses.experience import Experience, contract_year
from helios_dsl.losses.reading import names
from helios_dsl.losses.reading.figures import stated_currencies
from helios_dsl.losses.reading.opening import open_source
from helios_dsl.losses.reading.options import DecimalMark, checked_options
from helios_dsl.losses.reading.table import Table, plain_table, settle_dialect
from helios_dsl.losses.reading.total_labels import ONLY_TOTAL
from helios_dsl.losses.reading.units import scaled_amounts

# Each role's headings, as `names.squash` spells them. The first that a table has is used.
_HEADINGS = {
    "year": ("year", "contractyear", "treatyyear", "underwritingyear", "accidentyear"),
    "exposure": ("exposure", "premium", "subjectpremium"),
    "on_level": ("onlevel", "onlevelfactor"),
    "development": ("development", "developmentfactor"),
    "reported": ("reported",),
}
# Each factor's greatest value, and what it should be. A larger one is an index or a percentage that has no sign.
_FACTORS = {
    "on_level": (50, "a factor above 0 and up to 50, such as 1.08 or 108%"),
    "development": (50, "a factor above 0 and up to 50, such as 1.25 or 125%"),
    "reported": (1, "a part above 0 and up to 1, such as 0.8 or 80%"),
}


def read_experience(given: Any, decimal: DecimalMark | None, currency: str | None = None) -> Experience:
    """The experience table in a file or a data frame. `currency` is the contract's."""
    options = checked_options(decimal=decimal)
    source = open_source(given, options)
    table = plain_table(source, options)
    roles = _roles(table)
    figures = [name for role, name in roles.items() if role != "year"]
    dialect, notes = settle_dialect([table.cells], source, figures, None, options)
    table = Table(table.cells, dialect)
    notes = [*table.notes, *notes, *_unread(table, roles)]
    table = _without_total(table, roles, notes)
    stated_currencies(source, table, [roles["exposure"]], currency)
    years = _years(table, roles["year"])
    exposure = table.amounts(roles["exposure"], "exposure")
    _checked(table, roles["exposure"], exposure, limits.LARGEST_LOSS, "an amount above 0, or remove the row")
    factors = [_factors(table, roles[role], role) if role in roles else np.ones(len(table)) for role in _FACTORS]
    order = np.argsort(years)
    exposure, on_level, development, reported = (each[order] for each in (exposure, *factors))
    hint = "the rate is the claims over these figures: write them in full, and next year's exposure too"
    notes += (each._replace(hint=hint) for each in scaled_amounts(source, [roles["exposure"]]))
    if development.max() <= 1 and development[-1] < development[0]:
        message = (
            f"column {roles['development']} of {table.origin.name} falls to {development[-1]:.4g} in {max(years)}, "
            "like a pattern of percent developed, but it multiplies the claims and so shrinks them"
        )
        hint = "give its reciprocal, as 1.25 for 80%, or name the column `reported`"
        notes.append(warning("bad-experience", message, hint))
    labels = (table.column(roles["year"]).spelled(row).strip() for row in range(len(table)))
    split = next((label for label in labels if re.search("[-/–]", label)), None)
    said = tuple(dict.fromkeys(notes))
    return Experience(table.origin.name, np.array(years)[order], exposure, on_level, development, reported, said, split)


def _roles(table: Table) -> dict[str, str]:
    found = {role: match[0] for role, known in _HEADINGS.items() if (match := names.matching(table.names, known))}
    for role, wanted in (("year", "`year`"), ("exposure", "`exposure` or `premium`")):
        if role not in found:
            message = f"the experience table, {table.origin.name}, has no column {wanted}"
            raise error("missing-column", message, f"rename one of {listed(table.names, 'or', most=20)}")
    return found


def _unread(table: Table, roles: Mapping[str, str]) -> Iterator[Diagnostic]:
    """Names the figures that were not read, since a factor under another heading would be taken as 1."""
    unread = [name for name in table.names if name not in roles.values()]
    absent = [role for role in _FACTORS if role not in roles]
    if figures := [name for name in unread if table.column(name).numbers is not None or nearest(name, absent)]:
        message = f"the exposure is column {roles['exposure']} of {table.origin.name}; {listed(figures)} went unread"
        if absent:
            hint = f"{listed(absent)} {'are' if absent[1:] else 'is'} taken as 1: rename any column that holds one"
            yield warning("unread-column", message, hint)
        else:
            yield note("unread-column", message)


def _without_total(table: Table, roles: Mapping[str, str], notes: list[Diagnostic]) -> Table:
    """The table less a last row that says it is a total, or that has no year and the sum of the exposures."""
    if len(table) < 2:
        return table
    last = len(table) - 1
    label, exposure = table.column(roles["year"]).spelled(last).strip(), table.amounts(roles["exposure"], "exposure")
    is_sum = not label and np.isclose(exposure[last], exposure[:last].sum(), rtol=1e-3)
    if not (is_sum or re.fullmatch(ONLY_TOTAL, label, re.IGNORECASE)):
        return table
    notes.append(note("skipped-rows", f"left out the total at {table.origin.place(last)}"))
    return table.keep(np.arange(len(table)) < last)


def _years(table: Table, name: str) -> list[int]:
    rows: dict[int, int] = {}
    for row in range(len(table)):
        if (year := contract_year(table.column(name).spelled(row))) is None:
            raise _bad_cell(table, name, row, "the year of the contract's inception, in four digits")
        if rows.setdefault(year, row) != row:
            message = f"{year} is at {table.origin.place(rows[year])}, and again at {table.origin.place(row)}"
            raise error("bad-experience", message, "give each contract year one row")
    if not rows:
        raise error("bad-experience", f"{table.origin.name} has no rows", "add a row for each contract year to rate")
    return list(rows)


def _factors(table: Table, name: str, role: str) -> Floats:
    (most, wanted), rows = _FACTORS[role], np.arange(len(table))
    if (numbers := table.column(name).numbers) is None:
        unreadable = (row for row in rows.tolist() if table.keep(rows == row).column(name).numbers is None)
        raise _bad_cell(table, name, next(unreadable, 0), wanted)
    return _checked(table, name, numbers, most, wanted)


def _checked(table: Table, name: str, values: Floats, most: float, wanted: str) -> Floats:
    if (faulty := ~((values > 0) & (values <= most))).any():
        raise _bad_cell(table, name, int(np.argmax(faulty)), wanted)
    return values


def _bad_cell(table: Table, name: str, row: int, wanted: str) -> HeliosError:
    text = table.column(name).spelled(row).strip()[:60]
    message = f"column {name} is {repr(text) if text else 'blank'} at {table.origin.place(row)}"
    return error("bad-experience", message, f"give it {wanted}")
