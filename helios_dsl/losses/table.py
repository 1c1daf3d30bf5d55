"""A loss table in memory."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from helios_dsl.arrays import Floats, Integers, Moments
from helios_dsl.diagnostics import Diagnostic, error, note, plural, warning
from helios_dsl.losses.amounts import checked_losses
from helios_dsl.losses.arrange import arrange, repeat_numbers
from helios_dsl.losses.columns import Column, LazyColumns, NumberColumn, column_from_values, ready, rows_of
from helios_dsl.losses.currency import StatedCurrency, check_currency, currencies_in, refuse_mixture
from helios_dsl.losses.dates import checked_dates, contract_years
from helios_dsl.losses.findings import Findings
from helios_dsl.losses.layout import Batches, Layout
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.timing import changed_order, with_merged_events
from helios_dsl.losses.trial_range import LeftOut, TrialRange, YearChoice
from helios_dsl.losses.trials import (
    Membership,
    Trials,
    assign_trials,
    checked_count,
    record_weights,
    share_remainder,
    weighted,
)
from helios_dsl.terms.calendar import MonthDay, in_year, inception
from helios_dsl.terms.needs import Needs
from helios_dsl.terms.predicates import column_key

Repeats = Literal["merge", "separate"]


@attrs.frozen(eq=False, kw_only=True)
class Rows:
    """A table's rows in the order they came, each checked."""

    loss: Floats
    # None for a dated claims list, which is cut into trials at each contract's inception.
    membership: Membership | None
    trials: Trials | None
    # For a claims list: the count of years that the user gave.
    stated_years: int | None = None
    # The years that the user chose. Those of a claims list are picked out only once it is cut into contract years.
    year_choice: YearChoice = attrs.field(factory=YearChoice)
    # For a claims list of which only some rows were read: the first and last date of them all.
    covered: Moments | None = None
    event: Column | None = None
    dates: Moments | None = None
    real_dates: bool = True
    # Gives each row's time for an hours clause, where other columns say more of it than `dates` does.
    times: Callable[[], Moments] | None = None
    sequence: Floats | None = None
    # Every column of the input, by `column_key`, in its order.
    columns: Mapping[str, Column] = attrs.field(factory=dict)
    loss_column: str = "loss"
    # The names of the columns that give `sequence`, and a vendor's model, where there are any.
    sequence_column: str = "sequence"
    model_column: str = ""
    # None merges too, but says where that is doubtful.
    repeats: Repeats | None = None
    # For a claims list: the columns that give a year beside the date.
    years: Sequence[Column] = ()
    currencies: tuple[StatedCurrency, ...] = ()
    # Refuses a contract that reads a column which is unfit for it.
    check: Callable[[Needs], list[Diagnostic]] | None = None
    # Gives the columns again, with those of these keys spelled as ISO days, and its notes. None if they are so already.
    with_iso_days: Callable[[frozenset[str]], tuple[Mapping[str, Column], list[Diagnostic]]] | None = None
    # For a table in which an event that comes again is another occurrence: what tells the parts of one apart.
    views: Sequence[Integers] | None = None
    totals_only: bool = False
    untimed: bool = False
    origin: Origin = attrs.field(factory=Origin)
    notes: tuple[Diagnostic, ...] = ()


class Losses:
    """A checked, immutable table of losses. Make it once: later runs on it are faster than the first."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._arranged: dict[tuple[MonthDay, bool, frozenset[str]], Batches] = {}

    @staticmethod
    def from_arrays(
        *,
        loss: ArrayLike,
        trial: ArrayLike | None = None,
        trials: int | None = None,
        event: ArrayLike | None = None,
        date: ArrayLike | None = None,
        sequence: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
        first_trial: int | None = None,
        repeats: Repeats | None = None,
        copy: bool = True,
    ) -> "Losses":
        """A table with one row for each loss. The arrays are copied, so later changes to them do no harm.

        With `copy=False` the table shares `loss` where it can, and then makes that array read-only.

        Trials are numbered from `first_trial`: by default 0 if that id appears, and otherwise 1.
        With `date` and no `trial`, each contract year is a trial. `weights` has one entry for each
        trial; failing that, one for each row. The rows of a trial that share an `event` are one occurrence,
        unless their dates differ and `repeats` is "separate".
        """
        origin = Origin()
        amounts = checked_losses(_given_numbers("loss", loss, None), origin, copy=copy)
        size = len(amounts)
        if repeats not in (None, "merge", "separate"):
            raise error("bad-option", f"repeats is {repeats!r}", "give 'merge' or 'separate'")
        if trial is None and (date is None or weights is not None):
            raise error("missing-column", "the losses have no trial", "give trial=, or date= alone for a claims list")
        count = None if trials is None else checked_count(trials)
        numbered, membership, notes = None, None, list[Diagnostic]()
        if trial is not None:
            ids = _given_array("trial", trial, size)
            column = NumberColumn("trial", ids) if ids.dtype.kind in "iuf" else column_from_values("trial", ids)
            if count is None and weights is not None and np.size(weights) != size:
                count = checked_count(np.size(weights))
            numbered, membership, notes = assign_trials(column, count, first_trial, origin)
            if weights is not None:
                numbered, scaling = weighted(numbered, _given_weights(weights, numbered, membership, column, size))
                notes += scaling
                if first_trial is None and np.size(weights) == numbered.size:
                    doubts = _doubtful_numbering(numbered, membership)
                    notes = [each for each in notes if not doubts or each.code != "first-trial"] + doubts
        rows = Rows(
            loss=amounts,
            membership=membership,
            trials=numbered,
            stated_years=count,
            event=None if event is None else column_from_values("event", _given_array("event", event, size)),
            dates=None if date is None else checked_dates(_given_array("date", date, size), origin, copy=True),
            sequence=None if sequence is None else checked_sequence(_given_numbers("sequence", sequence, size), origin),
            repeats=repeats,
            notes=tuple(notes),
        )
        every = _all_columns(rows, columns or {})
        currencies = currencies_in(every["currency"], origin.name) if "currency" in every else []
        refuse_mixture(currencies, "convert them to one currency; if that is done, give the column another name")
        if isinstance(loss, np.ndarray) and np.may_share_memory(loss, amounts):
            # A later write would slip past the checks, and leave the table's index stale.
            loss.flags.writeable = False
        return Losses(attrs.evolve(rows, columns=every, currencies=tuple(currencies)))

    @property
    def trials(self) -> int | None:
        """The trial count, empty ones included. None for a claims list, where the contract's inception decides."""
        return self._rows.trials.size if self._rows.trials else None

    @property
    def _year_choice(self) -> YearChoice:
        return self._rows.year_choice

    def __len__(self) -> int:
        return len(self._rows.loss)

    def __repr__(self) -> str:
        trials = plural(self.trials, "trial") if self.trials else "a dated claims list"
        return f"<Losses: {plural(len(self), 'row')}, {trials}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Losses, (self._rows,)

    def batches(self, needs: Needs) -> Batches:
        """For the engines."""
        check_currency(self._rows.currencies, needs.currency)
        doubts = self._rows.check(needs) if self._rows.check else []
        start = inception(needs.period) if self._rows.dates is not None else 101
        if (key := (start, needs.hours, needs.date_columns)) not in self._arranged:
            rows = self._rows
            if needs.date_columns and rows.with_iso_days:
                columns, spelling = rows.with_iso_days(needs.date_columns)
                rows = attrs.evolve(rows, columns=columns, notes=tuple(dict.fromkeys([*rows.notes, *spelling])))
            layout, notes = lay_out(rows, start, hours=needs.hours)
            self._arranged[key] = Batches("table", layout.trials, [ready(layout)], notes, currencies=rows.currencies)
        batches = self._arranged[key]
        return batches._replace(notes=[*batches.notes, *doubts]) if doubts else batches


def lay_out(rows: Rows, start: MonthDay, *, hours: bool = False) -> tuple[Layout, list[Diagnostic]]:
    """The rows as trials that begin on this day of the year, and the notes on the table as a whole."""
    notes = list(rows.notes)
    trials, membership = rows.trials, rows.membership
    if trials is None or membership is None:
        rows, trials, membership, cutting = _cut_into_years(rows, start)
        notes += cutting
    events = None if rows.event is None else rows.event.identities(str.strip)
    findings = Findings(blank_events=0 if events is None else int(np.count_nonzero(events < 0)))
    if rows.views is not None and events is not None and len(events):
        again = repeat_numbers(membership.by_row(), events, rows.dates, rows.sequence, rows.views)
        if again is not None:
            place = rows.origin.place(int(np.argmax(again > 0)))
            findings = attrs.evolve(findings, second_events=int(np.count_nonzero(again)), first_second_event=place)
            events = np.where(events < 0, -1, np.unique(events * (again.max() + 1) + again, return_inverse=True)[1])
        events = events if rows.views else None
    order, trial_starts, occurrence_starts, dates, has_spans = arrange(
        membership,
        trials.size,
        events,
        rows.dates,
        rows.sequence,
        start,
        separate_repeats=rows.repeats == "separate",
    )
    times = None if not hours else rows.times() if rows.times and not rows.totals_only else rows.dates
    layout = Layout(
        loss=rows.loss if order is None else rows.loss[order],
        trial_starts=trial_starts,
        occurrence_starts=occurrence_starts,
        dates=dates,
        real_dates=rows.real_dates,
        row_dates=times if times is None or order is None else times[order],
        ordered=rows.dates is not None or rows.sequence is not None,
        totals_only=rows.totals_only,
        untimed=rows.untimed,
        columns=rows.columns if order is None else rows_of(rows.columns, order),
        loss_column=rows.loss_column,
        order=order,
        origin=rows.origin,
        trials=trials,
    )
    findings = attrs.evolve(
        findings,
        rows=len(rows.loss),
        occurrences=layout.occurrences,
        event_column="" if rows.event is None else rows.event.name,
        model_column=rows.model_column,
        sequence_column="" if rows.sequence is None else rows.sequence_column,
        repeats=rows.repeats,
    )
    if rows.dates is not None and rows.real_dates:
        if rows.event is not None and rows.repeats is None and (has_spans or rows.years):
            findings = with_merged_events(findings, layout, rows.dates, rows.event, rows.years)
        findings = attrs.evolve(findings, remarks=[*findings.remarks, *changed_order(layout, start)])
    return attrs.evolve(layout, findings=findings), notes


def checked_sequence(given: NDArray[Any], origin: Origin) -> Floats:
    sequence = given.astype(np.float64)
    if (faulty := ~np.isfinite(sequence)).any():
        place = origin.place(int(np.argmax(faulty)))
        raise error("bad-sequence", f"the sequence at {place} is missing", "give every row a number for its order")
    return sequence


def _cut_into_years(rows: Rows, start: MonthDay) -> tuple[Rows, Trials, Membership, list[Diagnostic]]:
    dates = rows.dates
    if dates is None or not len(dates):
        raise error("no-losses", f"{rows.origin.name} has no rows, so it covers no years", "add the claims")
    ends = np.array([dates.min(), dates.max()]).astype("datetime64[D]")
    if rows.event is not None and rows.repeats != "separate":
        # An occurrence is dated by its earliest row, and the cut must not split it.
        events = rows.event.identities(str.strip)
        _, groups = np.unique(np.where(events < 0, -1 - np.arange(len(events)), events), return_inverse=True)
        earliest = np.full(groups.max() + 1, dates.max())
        np.minimum.at(earliest, groups, dates)
        if (late := dates - earliest[groups] > np.timedelta64(300, "D")).any():
            row = int(np.argmax(late))
            raise error(
                "repeated-event",
                f"event {rows.event.spelled(row)} at {rows.origin.place(row)} is dated "
                f"{dates[row].astype('datetime64[D]')}, but began on {earliest[groups[row]].astype('datetime64[D]')}",
                "if ids are used again each year, add a trial column or use --repeats separate; "
                "if it is one occurrence, give its rows the date on which it began",
            )
        dates = earliest[groups]
    years = contract_years(dates, start)
    if wanted := rows.year_choice.trial_range:
        return _years_in_range(rows, years, wanted.in_four_digits(), start)
    spanned = years if rows.covered is None else np.append(years, contract_years(rows.covered, start))
    first, last = int(spanned.min()), int(spanned.max())
    count = rows.stated_years or last - first + 1
    if count <= last - first:
        raise error(
            "too-few-trials",
            f"the trial count is {count:,}, but the claims span the contract years {first} to {last}",
            f"give a count of at least {last - first + 1}, or leave it out",
        )
    begins = in_year(2000, start)
    cut = note(
        "derived-trials",
        f"each contract year from {begins.day} {begins:%B} is a trial: {count:,} in all, "
        f"{first} to {first + count - 1}, with claims from {ends[0]} to {ends[1]}",
        "a first or last year that the list covers only in part still counts as a whole one; "
        "--trial-range FIRST..LAST chooses the years",
    )
    trials = Trials(count, first, is_open=not rows.stated_years)
    return rows, trials, Membership(None, years - first), [cut, *_stray_dates(rows, dates, years)]


def _years_in_range(
    rows: Rows, years: Integers, wanted: TrialRange, start: MonthDay
) -> tuple[Rows, Trials, Membership, list[Diagnostic]]:
    """A claims list, less the occurrences of other contract years."""
    wanted.check_count(rows.stated_years)
    inside, begins = wanted.holds(years), in_year(2000, start)
    if years.max() < wanted.first or years.min() > wanted.last:
        raise wanted.no_rows(rows.origin.name, int(years.min()), int(years.max()))
    message = f"each contract year from {begins.day} {begins:%B} is a trial, {wanted.first} to {wanted.last}"
    notes = [note("derived-trials", message), *LeftOut(wanted.outside).add(~inside, rows.loss, rows.origin).notes()]
    kept, times = np.flatnonzero(inside), rows.times
    rows = attrs.evolve(
        rows,
        loss=rows.loss[kept],
        event=None if rows.event is None else rows.event.take(kept),
        dates=None if rows.dates is None else rows.dates[kept],
        times=None if times is None else lambda: times()[kept],
        sequence=None if rows.sequence is None else rows.sequence[kept],
        columns=rows_of(rows.columns, kept),
        years=[column.take(kept) for column in rows.years],
        origin=rows.origin.take(kept),
    )
    return rows, wanted.trials, Membership(None, years[kept] - wanted.first), notes


def _stray_dates(rows: Rows, dates: Moments, years: Integers) -> list[Diagnostic]:
    """One mistyped year, or a 1900 that stands for no date, would dilute every mean."""
    seen = np.flatnonzero(np.bincount(years))
    gaps = np.diff(seen) - 1
    if not len(gaps) or gaps.max() < max(len(seen), 15):
        return []
    early = years <= seen[gaps.argmax()]
    row = int(dates.argmin() if 2 * early.sum() <= len(years) else dates.argmax())
    message = (
        f"{gaps.max():,} years with no claim lie between most of the list and "
        f"{dates[row].astype('datetime64[D]')} at {rows.origin.place(row)}, and each counts as a trial"
    )
    return [warning("stray-date", message, "check that date")]


def _trial_column(trials: Trials, membership: Membership) -> Column:
    return column_from_values("trial", trials.labels()[membership.by_row()])


def _date_column(dates: Moments) -> Column:
    days = dates.astype("datetime64[D]")
    return column_from_values("date", days if (days == dates).all() else dates)


def _all_columns(rows: Rows, given: Mapping[str, ArrayLike]) -> Mapping[str, Column]:
    makers: dict[str, Callable[[], Column]] = {}
    if rows.trials is not None and rows.membership is not None:
        makers["trial"] = partial(_trial_column, rows.trials, rows.membership)
    if rows.event is not None:
        makers["event"] = ready(rows.event)
    if rows.dates is not None:
        makers["date"] = partial(_date_column, rows.dates)
    if rows.sequence is not None:
        makers["sequence"] = partial(NumberColumn, "sequence", rows.sequence)
    makers["loss"] = partial(NumberColumn, "loss", rows.loss)
    for name, values in given.items():
        key = column_key(str(name))
        if key in ("trial", "event", "date", "sequence", "loss"):
            raise error("bad-array", f"columns has one named {name}, which has a role", f"pass it as {key}=")
        if key in makers:
            raise error("bad-array", f"two columns are named {name}, case aside", "rename one of them")
        makers[key] = ready(column_from_values(str(name), _given_array(str(name), values, len(rows.loss))))
    return LazyColumns(makers)


def _given_array(name: str, given: object, size: int | None) -> NDArray[Any]:
    if np.ma.is_masked(given):
        raise error("bad-array", f"{name} has masked values", "fill them in, or drop those rows")
    try:
        array = np.asarray(given)
    except (ValueError, TypeError) as cause:
        raise error("bad-array", f"{name} is not an array: {cause}", "give one value for each row") from None
    if array.ndim != 1 or size not in (None, len(array)):
        wanted = "one dimension" if size is None else f"{size:,} values, as loss has"
        raise error("bad-array", f"{name} has the shape {array.shape}", f"give it {wanted}")
    return array


def _given_numbers(name: str, given: object, size: int | None) -> NDArray[Any]:
    array = _given_array(name, given, size)
    if array.dtype.kind in "iuf":
        return array
    column = column_from_values(name, array)
    if column.numbers is None:
        row = column.first_text_row()
        raise error("bad-array", f"{name} at index {row} is {column.spelled(row)!r}", "give numbers")
    return column.numbers


def _doubtful_numbering(trials: Trials, membership: Membership) -> list[Diagnostic]:
    """For weights by trial. Where neither the first nor the last possible id is used, they could be one place off."""
    if trials.weights is None or trials.names or trials.first != 1:
        return []
    if not len(indices := membership.by_row()) or indices.max() == trials.size - 1:
        return []
    message = f"no row is in trial 0 or trial {trials.size}, so the first weight is taken as that of trial 1"
    return [warning("first-trial", message, "give first_trial=0 if the trials are numbered from 0, or first_trial=1")]


def _given_weights(given: ArrayLike, trials: Trials, membership: Membership, trial: Column, rows: int) -> Floats:
    weights = _given_numbers("weights", given, None).astype(np.float64)
    if len(weights) == trials.size:
        return weights
    if len(weights) == rows:
        by_trial = np.full(trials.size, np.nan)
        record_weights(by_trial, membership.by_row(), weights, trial, Origin())
        return share_remainder(by_trial)
    raise error("bad-array", f"there are {len(weights):,} weights", f"give one for each of the {trials.size:,} trials")
