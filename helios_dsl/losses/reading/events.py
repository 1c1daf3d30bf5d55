"""Event loss tables: each event with a yearly rate."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow.compute as pc

from helios_dsl import limits
from helios_dsl.arrays import Floats
from helios_dsl.diagnostics import Diagnostic, error, listed, note, warning
from helios_dsl.losses.event_table import EventTable
from helios_dsl.losses.reading import names
from helios_dsl.losses.reading.cells import TableSource, as_text, flags, read_all
from helios_dsl.losses.reading.census import Census
from helios_dsl.losses.reading.contract_columns import ContractColumns
from helios_dsl.losses.reading.numbering import number
from helios_dsl.losses.reading.opening import open_source
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.schema import Format
from helios_dsl.losses.reading.table import Table, plain_table, settle_dialect
from helios_dsl.losses.reading.units import attribute_manner, yearly_rates
from helios_dsl.losses.reading.vendors import impact_events
from helios_dsl.terms.predicates import fold_text


def read_event_table(source: TableSource, form: Format, options: ReadOptions) -> EventTable:
    cells = read_all(source, form.request())
    dialect, spelling = settle_dialect([cells], source, form.amounts, None, options)
    table = Table(cells, dialect)
    table, stated = impact_events(table, form) if form.is_impact_table else (table, [])
    table, summary = _without_summary(table, form)
    census = Census(form, options)
    census.add(table)
    numbering, choices = number(census, source.name)
    choices += numbering.left_out([table])
    table = numbering.kept(table)
    if "event" in form.roles:
        choices += _rows_of_one_event(table, form)
    rate, rating = _rates(source, table, form, options)
    mean, currencies = table.amounts(form.roles["loss"]), (*numbering.currencies, *stated)
    rating += _rounded_rates(source, table, form, options, rate, mean)
    return EventTable(
        rate=rate,
        mean=mean,
        sd=_sd(table, form),
        exposure=table.amounts(form.roles["exposure"], "exposure") if "exposure" in form.roles else None,
        ids=table.column(form.roles["event"]) if "event" in form.roles else None,
        columns=table.columns,
        origin=table.origin,
        currencies=currencies,
        check=ContractColumns(source, form, options, currencies, partial(attribute_manner, table.columns), cells),
        notes=(*form.notes, *source.notes, *cells.notes, *spelling, *summary, *choices, *rating),
    )


def _sd(table: Table, form: Format) -> Floats | None:
    """The whole SD where a row gives one, and otherwise the sum of its parts."""
    whole = table.amounts(form.roles["sd"], "sd") if "sd" in form.roles else None
    if not (parts := [table.amounts(name, "sd") for name in form.named("sd_independent", "sd_correlated")]):
        return whole
    # The least of the parts stands where it is negative, so that the sum cannot hide it.
    added = np.where(np.min(parts, axis=0) < 0, np.min(parts, axis=0), np.sum(parts, axis=0))
    return added if whole is None else np.where((np.nan_to_num(whole) == 0) & ~np.isnan(added), added, whole)


def _rounded_rates(
    source: TableSource, table: Table, form: Format, options: ReadOptions, rate: Floats, mean: Floats
) -> list[Diagnostic]:
    """Warns of events with a loss whose rate of 0 may be a small one, rounded. A bare 0 leaves an event out."""
    if not (lost := (rate == 0) & (mean > 0)).any():
        return []
    has_decimals = False
    if options.rates is None:
        cells = read_all(source, form.request()._replace(floats=())).table[form.roles["rate"]]
        has_decimals = bool(flags(pc.match_substring_regex(as_text(cells), r"^0?[.,]00+ ?%?$")).any())
    # A spreadsheet drops the zeros' decimals. Then the least rates show them, by being a few units of the last place.
    least, units = rate[rate > 0].min(initial=1), (10.0**-places for places in range(4, 13))
    is_coarse = any(least < 10 * unit and np.allclose(rate / unit, np.rint(rate / unit), 0, 1e-3) for unit in units)
    # Oasis always rounds to six decimals.
    if not (has_decimals or is_coarse or ("sample_type" in form.roles and options.rates is None)):
        return []
    row, count = int(np.argmax(lost)), int(lost.sum())
    others = f"; {count:,} events with a loss have such a rate" if count > 1 else ""
    message = f"the event at {table.origin.place(row)} costs {mean[row]:,.2f}, but its rate is 0, perhaps by rounding"
    hint = "give the rates in full with --rates FILE, or remove the event"
    return [warning("rounded-rates", message + others, f"it never occurs, so the tail may be too light: {hint}")]


def _without_summary(table: Table, form: Format) -> tuple[Table, list[Diagnostic]]:
    """The table less a last row with the total rate and the yearly mean, which is no event whatever its label."""
    if len(table) < 3 or "rate" not in form.roles or _has_no_rates(table, form):
        return table, []
    rate, mean = table.amounts(form.roles["rate"], "rate"), table.amounts(form.roles["loss"])
    if not np.abs([rate, mean]).max() <= limits.LARGEST_LOSS:
        return table, []
    label = table.column(form.roles["event"]).spelled(len(table) - 1) if "event" in form.roles else ""
    # The rates may yet prove to be percentages.
    sums = ([rate[:-1].sum(), rate[:-1] @ mean[:-1] / unit] for unit in (1, 100))
    are_sums = any(np.allclose([rate[-1], mean[-1]], each, rtol=1e-2, atol=0) for each in sums)
    if not are_sums or any(map(str.isdigit, label)):
        return table, []
    found = note("skipped-rows", f"skipped the totals row at {table.origin.place(len(table) - 1)}")
    return table.keep(np.arange(len(table)) < len(table) - 1), [found]


def _has_no_rates(table: Table, form: Format) -> bool:
    """Whether the rates are all blank, or all `nan` as Oasis writes them where it has none."""
    column = table.column(form.roles["rate"])
    return len(table) > 0 and all(column.spelled(row).casefold() in ("", "nan") for row in range(len(table)))


def _rows_of_one_event(table: Table, form: Format) -> list[Diagnostic]:
    """Notes events with several rows, and refuses them unless an attribute tells the rows apart."""
    event = form.roles["event"]
    if (pair := _first_repeat(table, [event])) is None:
        return []
    # Perspectives and the like are views of one loss, and never parts of it.
    taken = {*form.roles.values(), *names.matching(table.names, names.DIMENSIONS)}
    attributes = [name for name in table.names if name not in taken and not _is_a_figure(table, name)]
    _refuse_repeats(table, event, attributes)
    apart = [name for name in attributes if len({table.column(name).spelled(row) for row in pair}) > 1]
    message = f"events of {table.origin.name} have several rows, by {listed(apart)}, which add up to one occurrence"
    return [note("shared-events", message, "if they are different views of one loss, choose one with --select")]


def _is_a_figure(table: Table, name: str) -> bool:
    """Whether the column holds a measure of the loss, which would tell any two rows apart, rather than a label."""
    numbers = table.column(name).numbers
    return numbers is not None and (names.is_a_loss(name) or bool((np.nan_to_num(numbers) % 1).any()))


def _first_repeat(table: Table, keys: Sequence[str]) -> list[int] | None:
    """Two rows that agree in all these columns, of which the first is not blank."""
    first, *others = map(table.column, keys)
    ids = np.array([first.identities(str.strip), *(column.identities(fold_text) for column in others)])
    order = np.lexsort(ids[::-1])
    again = np.flatnonzero(~np.diff(ids[:, order]).any(axis=0) & (ids[0, order[1:]] >= 0))
    return order[again[0] : again[0] + 2].tolist() if len(again) else None


def _refuse_repeats(table: Table, name: str, attributes: Sequence[str] = ()) -> None:
    if pair := _first_repeat(table, [name, *attributes]):
        column, (first, second) = table.column(name), pair
        raise error(
            "repeated-event",
            f"event {column.spelled(first)} is at {table.origin.place(first)} and at {table.origin.place(second)}",
            "total each event's rows, tell them apart by a column such as region, or choose among them with --select; "
            "if they are separate events, use --column event=",
        )


def _rates(source: TableSource, table: Table, form: Format, options: ReadOptions) -> tuple[Floats, list[Diagnostic]]:
    if options.rates is not None:
        return _joined_rates(table, form, options)
    if "rate" in form.roles:
        if not _has_no_rates(table, form):
            return yearly_rates(source, table, form.roles["rate"])
    elif form.needs_effective_time and options.trials:
        found = note("event-rates", f"each event has a rate of once in {options.trials:,} years")
        return np.full(len(table), 1 / options.trials), [found]
    hint = "give a table of event ids and rates with --rates FILE"
    other = "the run's period loss table (splt or mplt)" if "sample_type" in form.roles else "--column rate=NAME"
    raise error("missing-rates", f"{table.origin.name} is {form.title} with no rates", f"{hint}, or use {other}")


def _joined_rates(table: Table, form: Format, options: ReadOptions) -> tuple[Floats, list[Diagnostic]]:
    if "event" not in form.roles:
        message = f"{table.origin.name} has no event ids by which to look up rates"
        raise error("missing-column", message, "name them with --column event=NAME")
    source = open_source(options.rates, options._replace(sheet=None))
    keys = names.matching(source.names, (names.squash(form.roles["event"]), "eventid", "event", "id"))
    values = names.matching(source.names, names.RATE)
    if not keys or len(values) != 1:
        message = f"{source.name} has the columns {listed(source.names)}"
        raise error("missing-column", message, "a table of rates needs one column EventId and one column Rate")
    rates = plain_table(source, options)
    _refuse_repeats(rates, keys[0])
    codes, labels = rates.column(keys[0]).coded
    rows = {labels[code].removesuffix(".0"): row for row, code in enumerate(codes.tolist()) if labels[code]}
    codes, labels = table.column(form.roles["event"]).coded
    found = np.array([rows.get(label.removesuffix(".0"), -1) for label in labels], dtype=np.intp)[codes]
    if (found < 0).any():
        row = int(np.argmin(found))
        message = f"event {labels[codes[row]]} at {table.origin.place(row)} has no rate in {source.name}"
        raise error("missing-rates", message, "use the rates of the same model version, with 0 for an event left out")
    rate, units = yearly_rates(source, rates, values[0])
    return rate[found], [note("event-rates", f"took the rates from {source.name}"), *units]
