"""Which trial each row belongs to, how many trials there are, and what each weighs."""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from helios_dsl import limits
from helios_dsl.arrays import Floats, Integers
from helios_dsl.diagnostics import Diagnostic, HeliosError, error, listed, note, plural, warning
from helios_dsl.losses.columns import Column, NumberColumn
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.sorted_trials import SortedTrials, sorted_ids
from helios_dsl.text.numbers import plain_number

CALENDAR_YEARS = range(1700, 2201)
_GIVE_COUNT = "give the true count with --trials"
# Weights are often written to six decimals, so their sum can be a little off.
_WEIGHT_SLACK = 1e-6


class Trials(NamedTuple):
    """Every trial, with or without a loss. They are numbered from `first` unless they have `names`."""

    size: int
    first: int = 1
    names: Sequence[str] = ()
    # Probabilities that add up to 1; None if they are all equal.
    weights: Floats | None = None
    # In a table of samples, each period is this many consecutive trials.
    samples: int = 1
    # Whether the count came only from the ids that have rows, so that empty trials may be missing.
    is_open: bool = False

    @property
    def are_calendar_years(self) -> bool:
        return not self.names and self.first in CALENDAR_YEARS and self.first + self.size - 1 in CALENDAR_YEARS

    def label(self, index: int) -> str:
        if not self.names:
            return str(self.first + index)
        return self.names[index] if index < len(self.names) else f"empty {index - len(self.names) + 1}"

    def labels(self) -> NDArray[Any]:
        if self.names:
            return np.array([self.label(index) for index in range(self.size)], dtype=object)
        return np.arange(self.first, self.first + self.size)

    def index_of(self, label: str) -> int:
        if label in self.names:
            return self.names.index(label)
        if not self.names and label.isdecimal() and 0 <= int(label) - self.first < self.size:
            return int(label) - self.first
        raise error(
            "unknown-trial",
            f"there is no trial {label}",
            f"the trials run from {self.label(0)} to {self.label(self.size - 1)}",
        )


class Membership(NamedTuple):
    """Rows that are in order of trial have `in_order`; others have their trials' `indices`."""

    in_order: SortedTrials | None
    indices: Integers | None

    def by_row(self) -> Integers:
        if self.in_order is not None:
            return self.in_order.by_row(0, self.in_order.size)
        assert self.indices is not None
        return self.indices


def checked_count(count: Any, most: int = limits.TRIALS) -> int:
    if isinstance(count, bool) or not isinstance(count, int | float | np.integer) or not count >= 1 or count % 1:
        raise error("bad-trial-count", f"the trial count is {count!r}", "give a whole number, 1 or more")
    if count > most:
        raise error(
            "limit-exceeded",
            f"{int(count):,} trials are more than the limit of {most:,}",
            "number the trials from 1, and use fewer of them",
        )
    return int(count)


def number_trials(
    lowest: int, highest: int, count: int | None, first: int | None = None
) -> tuple[Trials, list[Diagnostic]]:
    """The trials that whole-number ids in this range stand for, and a note of anything derived."""
    years = lowest in CALENDAR_YEARS and highest in CALENDAR_YEARS
    if first is None:
        first = lowest if years and (count is None or count < lowest) else min(lowest, 1)
    if count is not None:
        return Trials(count, first), []
    count = checked_count(highest - first + 1)
    kind = "calendar years" if years and first == lowest else "ids"
    message = f"took {count:,} as the trial count, from the {kind} {first} to {highest}"
    if lowest - first > max(highest - lowest, 100):
        hint = "if they are not trials with no loss, number the trials from 1"
        found = warning("derived-trials", f"{message}, though none below {lowest} has a row", hint)
    else:
        found = note("derived-trials", message, f"if trials with no loss are missing at the end, {_GIVE_COUNT}")
    return Trials(count, first, is_open=True), [found]


def guessed_first(trials: Trials, highest: int, how: str = "--trial-range FIRST..LAST") -> list[Diagnostic]:
    """Where the last trials have no row, the same count of calendar years could as well begin earlier."""
    last = trials.first + trials.size - 1
    if trials.first <= 1 or highest >= last:
        return []
    message = f"took the trials as {trials.first} to {last}, though none after {highest} has a row"
    return [note("first-trial", message, f"if they begin earlier, say so with {how}")]


def doubtful_years(ids: Collection[int], trials: Trials, column: str, table: str) -> list[Diagnostic]:
    """Ids that look like years with a slip among them, or with two digits. The gap would dilute every mean."""
    seen = np.array(sorted(ids))
    gaps = np.diff(seen, prepend=trials.first - 1) - 1
    place, gap = int(gaps.argmax()), int(gaps.max())
    years = seen[(seen >= 1900) & (seen <= 2100)]
    is_named = "year" in column.casefold() and "sim" not in column.casefold()
    # Apart from that gap, most years have a loss. The ids of a sparse simulation are scattered.
    is_dense = len(seen) > 1 and len(seen) >= 0.7 * (trials.size - gap)
    strays = [each for each in seen.tolist() if each not in CALENDAR_YEARS]
    if strays and 2 * len(years) + is_named > len(seen) and np.ptp(years) < 10 * len(years):
        cause, hint = f"{strays[0]} is among calendar years", "correct that year"
    elif is_named and is_dense and len(years) and trials.first > 1 and gap >= 60:
        cause, hint = f"no year between {seen[place - 1]} and {seen[place]} has a row", "check those two years"
    elif is_named and is_dense and seen[-1] < 100 and (gaps[0] >= 10 or (gap >= 30 and seen[-1] >= 90)):
        cause, hint = "the ids look like years with two digits", "give them with --trial-range, as in 85..99 or 98..03"
    else:
        return []
    message = f"took {trials.size:,} as the trial count, but in column {column} of {table} {cause}"
    return [warning("derived-trials", message, f"{hint}; or, if the ids are right, {_GIVE_COUNT}")]


def assign_trials(
    column: Column, count: int | None, first: int | None, origin: Origin
) -> tuple[Trials, Membership, list[Diagnostic]]:
    ids = whole_ids(column, origin)
    if ids is None:
        return _named_trials(column, count, origin)
    if not len(ids):
        if count is None:
            raise error("no-losses", f"{origin.name} has no rows, so its trial count is unknown", _GIVE_COUNT)
        return Trials(count, 1 if first is None else first), Membership(None, ids), []
    in_order = sorted_ids(ids)
    lowest, highest = (int(ids[0]), int(ids[-1])) if in_order else (int(ids.min()), int(ids.max()))
    if lowest < (first or 0):
        place = origin.place(int(np.argmin(ids)))
        raise error("bad-trial", f"the trial at {place} is {lowest}", f"number the trials from {first or 1}")
    trials, notes = number_trials(lowest, highest, count, first)
    if first is None:
        notes += guessed_first(trials, highest, "first_trial=")
    if highest - trials.first >= trials.size:
        raise too_few_trials(trials, highest, origin.place(int(np.argmax(ids))))
    if in_order:
        return trials, Membership(SortedTrials(in_order, trials.first, trials.size), None), notes
    return trials, Membership(None, ids - trials.first), notes


def too_few_trials(trials: Trials, highest: int, place: str) -> HeliosError:
    return error(
        "too-few-trials",
        f"the trial count is {trials.size:,}, but {place} is in trial {highest}",
        f"the ids run from {trials.first} to {highest}, so give --trials a count of at least "
        f"{highest - trials.first + 1}, or leave it out; to read only some trials, use --trial-range FIRST..LAST",
    )


def starts_of(index: Integers, size: int) -> Integers:
    """Where each of `size` groups starts once the members are in order, and where the last one ends."""
    starts = np.zeros(size + 1, np.intp)
    np.cumsum(np.bincount(index, minlength=size), out=starts[1:])
    return starts


def whole_ids(column: Column, origin: Origin, role: str = "trial") -> Integers | None:
    """None if the column holds words."""
    if isinstance(column, NumberColumn) and column.values.dtype.kind == "i":
        return column.values if column.values.itemsize >= 4 else column.values.astype(np.int64)
    numbers = column.numbers
    if numbers is None:
        return None
    faulty = ~(np.abs(numbers) < 2**53) | (numbers != np.floor(numbers))
    if faulty.any():
        row = int(np.argmax(faulty))
        raise error(
            "bad-trial",
            f"the {role} at {origin.place(row)} is {column.spelled(row) or 'blank'}",
            f"give every row its {role}, as a whole number",
        )
    return numbers.astype(np.int64)


def _named_trials(column: Column, count: int | None, origin: Origin) -> tuple[Trials, Membership, list[Diagnostic]]:
    names: dict[str, int] = {}
    indices = name_indices(column, names, origin)
    trials, notes = trials_of_names(list(names), count, column.name, origin.name)
    return trials, Membership(None, indices), notes


def name_indices(column: Column, names: dict[str, int], origin: Origin) -> Integers:
    """Each row's index among `names`, to which new ones are added in the order they come."""
    is_first = not names
    codes, labels = column.coded
    used, first_rows = np.unique(codes, return_index=True)
    by_code = np.zeros(len(labels), np.intp)
    for row, code in sorted(zip(first_rows.tolist(), used.tolist(), strict=True)):
        if not (name := labels[code].strip()):
            raise error("bad-trial", f"the trial at {origin.place(row)} is blank", "give every row its trial")
        by_code[code] = names.setdefault(name, len(names))
    if is_first and names and 2 * sum(plain_number(name) is not None for name in names) >= len(names):
        # Among numbered trials a word is a slip or a totals row, never one more trial.
        row = column.first_text_row()
        raise error(
            "bad-trial",
            f"the trial at {origin.place(row)} is {column.spelled(row)!r}, but the others are numbers",
            "correct or remove that row",
        )
    return by_code[codes]


def trials_of_names(
    names: Sequence[str], count: int | None, column: str, table: str
) -> tuple[Trials, list[Diagnostic]]:
    if count is not None and count < len(names):
        raise error(
            "too-few-trials",
            f"the trial count is {count:,}, but {table} names {len(names):,} trials",
            f"give a count of at least {len(names)}, or leave it out",
        )
    message = f"took {len(names):,} as the trial count, from the names in column {column}"
    notes = [] if count else [note("derived-trials", message, f"if some trials have no loss, {_GIVE_COUNT}")]
    if not count and (missing := _missing_years(names)):
        hint = f"if those are years with no loss, every mean is too high: {_GIVE_COUNT}"
        notes = [warning("derived-trials", f"{message}, which leave out {listed(missing, most=5)}", hint)]
    return Trials(count or len(names), names=names, is_open=not count), notes


def _missing_years(names: Sequence[str]) -> list[int]:
    """The gaps among names such as 2019/20 or FY2019."""
    matches = [re.fullmatch(r"[A-Za-z ]{0,4}((?:19|20)\d\d)(?: ?[-/] ?\d{2,4})?", name) for name in names[:400]]
    years = {int(match[1]) for match in matches if match}
    return sorted(set(range(min(years), max(years))) - years) if len(years) == len(names) else []


def weighted(trials: Trials, weights: Floats) -> tuple[Trials, list[Diagnostic]]:
    """With one weight for each trial, scaled to add up to 1."""
    faulty = ~((weights >= 0) & (weights <= limits.LARGEST_LOSS))
    if faulty.any() or not weights.any():
        index = int(np.argmax(faulty))
        raise error(
            "bad-weight",
            f"the weight of trial {trials.label(index)} is {weights[index]:g}",
            "give every trial a weight of 0 or more, and at least one above 0",
        )
    whole = float(weights.sum())
    notes = []
    if abs(whole - 1) > _WEIGHT_SLACK:
        notes.append(note("scaled-weights", f"the weights add up to {whole:.10g}, and were scaled to add up to 1"))
    if (weights == weights[0]).all():
        return trials, notes
    probabilities = weights / whole
    probabilities.flags.writeable = False
    return trials._replace(weights=probabilities), notes


def record_weights(weights: Floats, index: Integers, by_row: Floats, trial: Column, origin: Origin) -> None:
    """Fill in `weights`, which is NaN for each trial not yet seen. A trial's weight is repeated on its rows."""
    if (faulty := ~((by_row >= 0) & (by_row <= limits.LARGEST_LOSS))).any():
        row = int(np.argmax(faulty))
        value = "missing" if np.isnan(by_row[row]) else f"{by_row[row]:g}"
        raise error("bad-weight", f"the weight at {origin.place(row)} is {value}", "give a weight of 0 or more")
    unseen = np.isnan(weights[index])
    weights[index[unseen][::-1]] = by_row[unseen][::-1]
    if (differs := weights[index] != by_row).any():
        row = int(np.argmax(differs))
        raise error(
            "bad-weight",
            f"the weight at {origin.place(row)} is {by_row[row]:g}, but trial {trial.spelled(row)} "
            f"has {weights[index[row]]:g} on an earlier row",
            "a weight belongs to a trial: repeat the same one on each of its rows",
        )


def share_remainder(weights: Floats) -> Floats:
    """Fill the NaNs, the trials with no row, with equal parts of what the others leave of 1."""
    empty = np.isnan(weights)
    if not empty.any():
        return weights
    if not empty.all() and not weights[~empty].any():
        raise error("bad-weight", "every trial that has a loss has a weight of 0", "give the weights to more decimals")
    seen = float(weights[~empty].sum())
    if seen > 1 + min(_WEIGHT_SLACK * len(weights), 0.01):
        raise error(
            "bad-weight",
            f"the weights add up to {seen:.10g}, which leaves none for {plural(int(empty.sum()), 'trial')} with no row",
            "give weights as probabilities, or give each empty trial a row with a loss of 0",
        )
    return np.where(empty, max(1 - seen, 0) / empty.sum(), weights)
