"""From a table's cells to its checked rows."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import attrs
import numpy as np

from helios_dsl.arrays import Integers, Moments
from helios_dsl.diagnostics import Diagnostic, error
from helios_dsl.losses.amounts import checked_losses
from helios_dsl.losses.columns import Column, NumberColumn
from helios_dsl.losses.origin import FILE_SHIFT
from helios_dsl.losses.reading.census import whole_numbers
from helios_dsl.losses.reading.contract_columns import ContractColumns
from helios_dsl.losses.reading.date_columns import whole_with_iso_days
from helios_dsl.losses.reading.names import TRIAL, matching
from helios_dsl.losses.reading.numbering import lost_amounts
from helios_dsl.losses.reading.row_meaning import RowMeaning, first_rows
from helios_dsl.losses.reading.row_times import row_times
from helios_dsl.losses.reading.schema import CALENDAR, Format
from helios_dsl.losses.reading.survey import Survey
from helios_dsl.losses.reading.table import Table
from helios_dsl.losses.reading.units import attribute_manner
from helios_dsl.losses.table import Repeats, Rows, checked_sequence
from helios_dsl.losses.trials import Trials, assign_trials
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.predicates import column_key


def whole_rows(survey: Survey) -> Rows:
    """For a table that is held in memory as one chunk."""
    (table,), source, form, numbering = survey.held, survey.source, survey.form, survey.numbering
    repeats = survey.options.repeats
    meaning = RowMeaning(first_rows([table.cells]), survey.dialect, numbering, repeats)
    ids = None if numbering.trials is None else numbering.ids(table)
    lost = partial(lost_amounts, list(numbering.skipped_rows([table])), form.roles["loss"])
    covered = None
    if (wanted := numbering.wanted(table)) is not None:
        if ids is None:
            dates = table.dates(form.roles["date"])
            covered = np.array([dates.min(), dates.max()])
        table, ids = table.keep(wanted), None if ids is None else ids[wanted]
    rows = checked_rows(table, form, numbering.trials, ids, repeats)
    written = partial(attribute_manner, table.columns)
    check = ContractColumns(source, form, survey.options, numbering.currencies, written, table.cells)
    return attrs.evolve(
        rows,
        stated_years=numbering.stated_years,
        year_choice=form.year_choice(survey.options.trial_range),
        covered=covered,
        currencies=numbering.currencies,
        with_iso_days=partial(whole_with_iso_days, table),
        check=partial(_all_doubts, [check, lost, meaning]),
        notes=survey.notes,
    )


def _all_doubts(checks: Sequence[Callable[[Needs], list[Diagnostic]]], needs: Needs) -> list[Diagnostic]:
    return [doubt for check in checks for doubt in check(needs)]


def checked_rows(
    table: Table, form: Format, trials: Trials | None, ids: Integers | None, repeats: Repeats | None
) -> Rows:
    roles, origin = form.roles, table.origin
    membership = None
    if trials is not None and ids is not None:
        membership = assign_trials(NumberColumn("trial", ids), trials.size, trials.first, origin)[1]
    sequence = table.amounts(roles["sequence"], "sequence") if "sequence" in roles else None
    loss = checked_losses(table.amounts(roles["loss"]), origin, copy=False, can_skip=True)
    dates = table.dates(roles["date"]) if "date" in roles else _from_fields(table, form) if "day" in roles else None
    return Rows(
        loss=loss,
        membership=membership,
        trials=trials,
        event=event_column(table, form),
        dates=dates,
        times=partial(row_times, table, form.timing, dates) if form.timing and dates is not None else None,
        real_dates=not form.is_period_table and "day" not in roles,
        sequence=None if sequence is None else checked_sequence(sequence, origin),
        columns=table.columns,
        loss_column=column_key(roles["loss"]),
        sequence_column=roles.get("sequence", ""),
        model_column=roles.get("model", ""),
        repeats=repeats or ("separate" if form.is_period_table else None),
        years=[table.column(name) for name in matching(table.names, TRIAL) if trials is None],
        views=_views(table, form) if form.lists_occurrences and repeats != "merge" else None,
        totals_only=form.totals_only,
        origin=origin,
    )


def _views(table: Table, form: Format) -> list[Integers]:
    """What tells apart the parts of one event's total: the values that were chosen together, and a folder's files."""
    chosen = [table.column(name).coded[0] for name, values in form.select.items() if len(values) > 1]
    return [*chosen, table.origin.numbered(len(table)) >> FILE_SHIFT] if len(table.origin.files) > 1 else chosen


def event_column(table: Table, form: Format) -> Column | None:
    if "event" not in form.roles:
        return None
    event = table.column(form.roles["event"])
    if "model" not in form.roles:
        return event
    # Verisk uses the same ids in each of its models.
    ids, models = event.identities(str.strip), table.column(form.roles["model"]).identities(str.strip)
    pairs = ids * (models.max(initial=0) + 2) + models + 1
    return NumberColumn(event.name, np.where(ids < 0, np.nan, np.unique(pairs, return_inverse=True)[1]))


@cache
def _calendar() -> Moments:
    """Each day by year (of 24), month (0 to 13) and day (0 to 32), or NaT. Converting every row would be slow."""
    year, month, day = np.indices((24, 14, 33))
    # A simulated year is no calendar year. Leap years stand for them, so that any day exists and years stay apart.
    months = (12 * (30 + 4 * year) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + day - 1
    sound = (days.astype("datetime64[M]") == months) & (month >= 1) & (month <= 12)
    return np.where(sound, days, np.datetime64("NaT")).astype("datetime64[s]")


def _from_fields(table: Table, form: Format) -> Moments:
    year, month, day, hour, minute = (
        whole_numbers(table, form.roles[field]) if field in form.roles else np.zeros(len(table), np.int32)
        for field in CALENDAR
    )
    days = _calendar().take(((year - year // 24 * 24) * 14 + month.clip(0, 13)) * 33 + day.clip(0, 32))
    if not (sound := ~np.isnat(days) & (hour >= 0) & (hour < 24) & (minute >= 0) & (minute < 60)).all():
        row = int(np.argmin(sound))
        raise error(
            "bad-date",
            f"month {month[row]}, day {day[row]}, {hour[row]}:{minute[row]:02} at {table.origin.place(row)} is no date",
            "correct it, or read the table without its dates by --column date=",
        )
    return (days.view(np.int64) + (3600 * hour + 60 * minute)).view(days.dtype)
