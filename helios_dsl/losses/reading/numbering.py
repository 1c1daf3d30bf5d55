"""From a census to the trials: how many there are, what each weighs, and which one a row is in."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import Diagnostic, error, note, warning
from helios_dsl.losses.currency import StatedCurrency
from helios_dsl.losses.reading.census import Census, selected, whole_numbers
from helios_dsl.losses.reading.schema import Format
from helios_dsl.losses.reading.table import Table
from helios_dsl.losses.trials import (
    Trials,
    checked_count,
    doubtful_years,
    number_trials,
    share_remainder,
    too_few_trials,
    trials_of_names,
    weighted,
)

# Oasis writes a weight to six decimals.
_ROUNDING = 5.01e-7


class Numbering(NamedTuple):
    # None for a claims list or an event table.
    trials: Trials | None
    stated_years: int | None = None
    # The one sample id or type that is read; or else each period has `samples` trials.
    only: int | None = None
    samples: int = 1
    currencies: tuple[StatedCurrency, ...] = ()

    def wanted(self, table: Table, form: Format) -> Flags | None:
        chosen = selected(table, form.select)
        for name in form.named("sample_id", "sample_type")[:1]:
            values = whole_numbers(table, name)
            matches = values > 0 if self.only is None else values == self.only
            chosen = matches if chosen is None else chosen & matches
        return chosen

    def _file_ids(self, table: Table, form: Format) -> Integers:
        """Each row's trial or period as the file numbers it. Names are numbered from 1."""
        if self.trials is None or not self.trials.names:
            return whole_numbers(table, form.roles["trial"])
        codes, labels = table.column(form.roles["trial"]).coded
        spelled = pa.array([label.strip() for label in labels], pa.string())
        return pc.index_in(spelled, pa.array(self.trials.names)).to_numpy()[codes] + 1

    def ids(self, table: Table, form: Format) -> Integers:
        """Each row's trial. The samples of a period are consecutive trials."""
        assert self.trials is not None
        ids = self._file_ids(table, form)
        if self.samples == 1:
            return ids
        sample, first = whole_numbers(table, form.roles["sample_id"]), self.trials.first
        return (ids.astype(np.int64) - first) * self.samples + sample - 1 + first


def number(census: Census, table: str) -> tuple[Numbering, list[Diagnostic]]:
    form, count = census.form, census.options.trials
    notes = census.choices(table)
    only, samples, sampling = census.sampling(table)
    notes += sampling
    currencies = census.currencies()
    if not census.is_empty and not any(each > 0 if only is None else each == only for each in census.chosen_samples):
        message = f"no row of {table} has all the values that were chosen"
        raise error("unknown-value", message, "check --select and --sample")
    if census.doubt:
        notes.append(census.doubt)
    if form.needs_effective_time and count is None:
        raise error(
            "unknown-trial-count",
            f"{table} does not say how many years it covers",
            "give the effective time with --trials: investigation_time x event sets x realisations",
        )
    if "trial" not in form.roles:
        return Numbering(None, count, only, currencies=currencies), notes
    if census.lowest is None or census.highest is None:
        if count is None:
            message = f"{table} has no rows, so its trial count is unknown"
            raise error("no-losses", message, "export it again; if no trial has a loss, give the count with --trials")
        return Numbering(Trials(count)), [*notes, warning("no-losses", f"{table} has no rows, so every loss is 0")]
    if census.names:
        periods, counting = trials_of_names(list(census.names), count, form.roles["trial"], table)
    elif form.is_period_table:
        first = min(census.lowest[0], 1)
        # A model's ids are calendar years only in a historical catalogue, or where the user's count says so.
        if "weight" not in form.roles and (count is not None or census.is_historical):
            first = number_trials(census.lowest[0], census.highest[0], count)[0].first
        periods, samples, counting = _periods(census, first, census.highest[0], samples, table)
    else:
        periods, counting = number_trials(census.lowest[0], census.highest[0], count)
        if count is None and census.ids is not None:
            counting = doubtful_years(census.ids, periods, form.roles["trial"], table) or counting
    if census.highest[0] - periods.first >= periods.size:
        raise too_few_trials(periods, *census.highest)
    trials = periods._replace(size=checked_count(periods.size * samples), samples=samples)
    if "weight" in form.roles:
        weights = np.full(periods.size, np.nan)
        seen = census.weights[periods.first : periods.first + periods.size]
        weights[: len(seen)] = seen
        if not (form.is_period_table and _are_even(weights[~np.isnan(weights)], periods.size)):
            trials, scaling = weighted(trials, np.repeat(share_remainder(weights), samples) / samples)
            counting += scaling
    if census.spans_years:
        message = f"a period of {table} spans more than a year, but each is read as one contract year"
        counting.append(
            warning("long-periods", message, "if annual terms should apply yearly, export one-year periods")
        )
    return Numbering(trials, count, only, samples, currencies), notes + counting


def _are_even(weights: Floats, periods: int) -> bool:
    """Whether every period weighs the same: its share of 1 as rounded, or 1 itself."""
    return bool((weights == weights[0]).all() and (weights[0] == 1 or abs(weights[0] - 1 / periods) <= _ROUNDING))


def _periods(census: Census, first: int, last: int, samples: int, table: str) -> tuple[Trials, int, list[Diagnostic]]:
    """A catastrophe model's periods, and the samples in each. The table has only the periods with a loss."""
    count, least = census.options.trials, last - first + 1
    weights = census.weights[~np.isnan(census.weights)]
    # Weights that are not probabilities, such as 1 on every row, say nothing of the count.
    implied = (
        1 / weights.mean() if 0 < weights.sum() <= 1 + _ROUNDING * len(weights) and weights.max() > 1e-12 else None
    )
    is_equal = implied is not None and bool((weights == weights[0]).all())
    if count is not None:
        periods, samples = _stated_periods(count, samples, least, implied)
        if is_equal and implied and not _are_even(weights, periods):
            message = f"the trial count is {count:,}, but the weights of {table} mean {implied:,.0f} periods"
            raise error(
                "bad-trial-count", message, "leave out --trials, or set the weights aside with --column weight="
            )
        message = f"the {periods * samples:,} trials are {periods:,} periods of {samples:,} samples"
        return Trials(periods, first), samples, [note("derived-trials", message)] if samples > 1 else []
    if implied is None:
        source = f"the calendar years {first} to {last}" if first > 1 else "its largest id"
        message = f"{table} does not say how many periods it has: took {least:,}, from {source}"
        hint = "if the last periods have no loss, every figure is too high: give the true count with --trials"
        if first <= 1 and census.lowest and (start := number_trials(census.lowest[0], last, None)[0].first) > 1:
            hint = f"give the true count with --trials, which is {last - start + 1} if the ids are calendar years"
        found = warning("derived-trials", message + _in_all(least, samples), hint)
        return Trials(checked_count(least), first), samples, [found]
    periods = checked_count(max(round(implied), least + (len(weights) == least and weights.sum() < 1 - 1e-3)))
    if is_equal and (periods > round(implied) or _is_rounded(float(weights[0]), periods)):
        message = f"the period weight in {table} is {weights[0]:g}, which does not settle the number of periods"
        raise error("unknown-trial-count", message, "give the count with --trials")
    message = f"took {periods:,} periods from the weights{_in_all(periods, samples)}"
    if not _are_even(weights, periods) and len(weights) < periods:
        message += f"; the {periods - len(weights):,} with no row share the remaining {max(1 - weights.sum(), 0):.6g}"
    return Trials(periods, first), samples, [note("derived-trials", message)]


def _in_all(periods: int, samples: int) -> str:
    return f", and so {periods * samples:,} trials" if samples > 1 else ""


def _stated_periods(count: int, samples: int, least: int, implied: float | None) -> tuple[int, int]:
    """The user's count is of trials where that fits the table, and otherwise of periods."""
    known = max(round(implied or 0), least)
    if implied and samples > 1 and not count % known and (count == known or count >= known * samples):
        # The last samples may have had no loss at all.
        return known, max(count // known, samples)
    return (count, samples) if count % samples or count // samples < least else (count // samples, samples)


def _is_rounded(weight: float, periods: int) -> bool:
    """0.000033 stands for any count near 30,303, but 0.000020 is taken at its word."""
    millionths = max(round(weight * 1e6), 1)
    if abs(weight * 1e6 - millionths) > 1e-6 * millionths or not 1_000_000 % millionths:
        return False
    return any(abs(weight - 1 / other) <= _ROUNDING for other in (max(periods - 1, 0.5), periods + 1))
