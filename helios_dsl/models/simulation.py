"""A loss model as trials, drawn one block at a time.

A block's length depends only on the model, it is always drawn whole, and each source has a random stream of
its own in each block. So a seed gives the same losses in the same order for any contract and any number of
threads, and a longer run begins with the trials of a shorter one.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence
from numpy.typing import NDArray

from helios_dsl import limits
from helios_dsl.arrays import Floats, Integers, Moments
from helios_dsl.diagnostics import HeliosError, error
from helios_dsl.losses.columns import Column, LazyColumns, NumberColumn, column_from_values
from helios_dsl.losses.dates import SECONDS_IN_DAY, years_later
from helios_dsl.losses.layout import Batches, Layout
from helios_dsl.losses.origin import Origin
from helios_dsl.losses.trials import Trials, checked_count
from helios_dsl.models.attributes import OWN_COLUMNS, columns_by_kind, kinds_in, with_expenses
from helios_dsl.models.model import LossModel
from helios_dsl.models.sampling import Picker, TableDraws, claim_sampler, count_sampler, ranges
from helios_dsl.models.seasons import common_days_in, day_weights
from helios_dsl.terms.calendar import COMMON_YEAR, Period, years_in
from helios_dsl.terms.needs import Needs
from helios_dsl.threads import cached_property, keep_freed_memory

DEFAULT_SEED = 1
# Among the sources of a book: each row's occurrence. No contract can name this column.
OCCURRENCE_IDS = " occurrence"

# Changing either of these changes the losses that a seed gives.
_BLOCK_DRAWS = 1 << 19
_TRIAL_BITS = 16

_USE_TRANSFORM = "use --method fft, whose work does not grow with the number of claims"


class CommonDraws(NamedTuple):
    """A block of a source whose occurrences other models share, in order of trial and then of time."""

    counts: Integers
    # By occurrence. The top bits are its time, as a part of the common year.
    ids: NDArray[np.uint64]
    claims: TableDraws


# By its place in the model, what draws such a source for so many trials from the first.
CommonSources = Mapping[int, Callable[[int, int], CommonDraws]]


class Simulation:
    """A `LossSource` that draws from a model. It holds no losses: each part draws its block when it is called.

    Its own trials are years: as many as make that many trials of so many `years`. A model in a book has `common`,
    and each of its occurrences has one month and day whatever the contract year.
    """

    def __init__(
        self,
        model: LossModel,
        trials: int,
        seed: int = DEFAULT_SEED,
        years: int = 1,
        common: CommonSources | None = None,
    ) -> None:
        self.model, self.common = model, common
        self.trials = checked_count(trials, limits.SIMULATED_TRIALS // years) * years
        self.seed = checked_seed(seed)
        claims = sum(x.counts.mean if x.events is None else x.events.rate.sum() for x in model.sources)
        if claims > limits.CLAIMS_IN_TRIAL:
            raise _too_many_claims(f"the model has {claims:,.0f} claims a year on average")
        if claims * self.trials > limits.SIMULATED_CLAIMS:
            raise error(
                "limit-exceeded",
                f"{self.trials // years:,} trials of this model are about {claims * self.trials:,.0f} claims, "
                f"more than the limit of {limits.SIMULATED_CLAIMS:,}",
                f"simulate at most {int(limits.SIMULATED_CLAIMS / claims / years):,} trials, or {_USE_TRANSFORM}",
            )
        fitting = int(_BLOCK_DRAWS / (claims + len(model.sources)))
        self.block_trials = 1 << min(max(fitting.bit_length() - 1, 0), _TRIAL_BITS)
        self.count_samplers = [count_sampler(source.counts) for source in model.sources]
        self.size_samplers = [claim_sampler(source) for source in model.sources]
        self.columns = columns_by_kind(model.sources)

    def batches(self, needs: Needs) -> Batches:
        keep_freed_memory()
        dated = needs.dates or needs.columns is None or "date" in needs.columns
        year = needs.period or COMMON_YEAR
        parts = [partial(self._layout, first, year, dated) for first in range(0, self.trials, self.block_trials)]
        if needs.expense_column:
            parts = [partial(with_expenses, part, needs.expense_column) for part in parts]
        return Batches("simulate", Trials(self.trials), parts, self.model.notes)

    def _layout(self, first: int, year: Period, dated: bool) -> Layout:
        block = _Block(self, first, year)
        dates = block.dates() if dated else None
        if dates is not None and (years := years_in(year)) > 1:
            dates = years_later(dates, np.repeat((first + np.arange(block.size)) % years, np.diff(block.trial_starts)))
        makers: dict[str, Callable[[], Column]] = {"trial": block.trial_column}
        if dates is not None:
            makers["date"] = lambda: column_from_values("date", block.by_row(dates).astype("datetime64[D]"))
        makers["loss"] = partial(NumberColumn, "loss", block.loss)
        makers |= {key: partial(block.attribute, key) for key in self.columns if key not in OWN_COLUMNS}
        if self.common is not None:
            makers[OCCURRENCE_IDS] = block.occurrence_ids
        return Layout(
            loss=block.loss,
            trial_starts=block.trial_starts,
            occurrence_starts=block.occurrence_starts,
            dates=dates,
            real_dates=False,
            ordered=True,
            untimed=True,
            totals_only=any(source.events is not None for source in self.model.sources),
            columns=LazyColumns(makers),
            origin=Origin(f"simulated trials {first + 1:,} to {first + block.size:,}", "claim", 1),
            trials=Trials(self.trials),
            first=first,
        )


class _Block:
    """The claims of one block in time order, cut short at the last trial of the run."""

    def __init__(self, simulation: Simulation, first: int, year: Period) -> None:
        self._simulation = simulation
        self._first = first
        self._year = year
        whole = simulation.block_trials
        self.size = min(whole, simulation.trials - first)
        self._common = {place: draw(first, whole) for place, draw in (simulation.common or {}).items()}
        streams = [self._stream(1 + source) for source in range(len(simulation.count_samplers))]
        self._counts = [self._drawn_counts(source, rng) for source, rng in enumerate(streams)]
        starts = np.zeros(whole + 1, np.intp)
        np.cumsum(sum(self._counts[1:], self._counts[0]), out=starts[1:])
        self._drawn, self._kept = int(starts[-1]), int(starts[self.size])
        if self._drawn > 2 * limits.CLAIMS_IN_TRIAL:
            trials = f"trials {first + 1:,} to {first + whole:,}"
            raise _too_many_claims(f"the model drew {self._drawn:,} claims in {trials}")
        self.trial_starts = starts[: self.size + 1]
        self.occurrence_starts: Integers | None = None
        # By source, for those with a table: the row of each claim, and the rows of each occurrence if not always 1.
        self._rows: dict[int, Integers] = {}
        self._widths: dict[int, Integers] = {}
        self._timeline: NDArray[np.uint64] | None = None
        self._order: Integers | None = None
        if len(streams) > 1 or simulation.common is not None:
            # Sources are always interleaved, needed or not, so that a trial's total is the same to the last bit.
            self._timeline = self._drawn_timeline()
            self._order = self._timeline.view(np.int64) & ((1 << self._drawn.bit_length()) - 1)
        losses = [self._sizes(source, rng) for source, rng in enumerate(streams)]
        if self._widths:
            self._order, self.occurrence_starts = self._rows_in_order()
        self.loss = self._in_order(losses)
        if not self.loss.max(initial=0) <= limits.LARGEST_LOSS:
            hint = "check the parameters of its claim sizes: the tail is too heavy to simulate"
            raise error("limit-exceeded", f"the model drew a claim above the limit of {limits.LARGEST_LOSS:g}", hint)

    def dates(self) -> Moments:
        """The time of each occurrence."""
        year = self._year
        seconds = (year.renewal - year.start).days * SECONDS_IN_DAY
        time = (self._drawn_timeline() if self._timeline is None else self._timeline) << _TRIAL_BITS
        time >>= 32
        time *= np.uint64(seconds)
        time >>= 32
        dates = time.view(np.int64)
        dates += np.datetime64(year.start, "s").astype(np.int64)
        return dates.view("datetime64[s]")

    def trial_column(self) -> Column:
        numbers = np.arange(self._first + 1, self._first + 1 + self.size)
        return NumberColumn("trial", self.by_row(np.repeat(numbers, np.diff(self.trial_starts))))

    def by_row(self, by_occurrence: NDArray[Any]) -> NDArray[Any]:
        starts = self.occurrence_starts
        return by_occurrence if starts is None else np.repeat(by_occurrence, np.diff(starts))

    def attribute(self, key: str) -> Column:
        return self._simulation.columns[key].take(self._kinds)

    def occurrence_ids(self) -> Column:
        rng, by_source = self._stream(0, 0, 0), []
        for source, counts in enumerate(self._counts):
            ids = self._common[source].ids if source in self._common else rng.bit_generator.random_raw(counts.sum())
            by_source.append(np.repeat(ids, self._widths[source]) if source in self._widths else ids)
        return NumberColumn(OCCURRENCE_IDS, self._in_order(by_source))

    def _stream(self, *purpose: int) -> Generator:
        return Generator(SFC64(SeedSequence(self._simulation.seed, spawn_key=(self._first, *purpose))))

    def _drawn_counts(self, place: int, rng: Generator) -> Integers:
        source, years = self._simulation.model.sources[place], self._simulation.block_trials
        if place in self._common:
            return self._common[place].counts
        if (shock := source.shock) is None:
            return self._simulation.count_samplers[place](rng, years)
        # Each source under a shock starts the shock's stream afresh, and so draws the same factors.
        factors = self._stream(0, shock.number).gamma(1 / shock.variance, shock.variance, years)
        return rng.poisson(source.counts.mean * factors)

    def _sizes(self, source: int, rng: Generator) -> Floats:
        draw, claims = self._simulation.size_samplers[source], int(self._counts[source].sum())
        # A claim that overflows is refused, with its cause, once the block is drawn.
        with np.errstate(over="ignore"):
            drawn = self._common[source].claims if source in self._common else draw(rng, claims)
        if not isinstance(drawn, TableDraws):
            return drawn
        self._rows[source] = drawn.rows
        if drawn.widths is not None:
            self._widths[source] = drawn.widths
        return drawn.loss

    def _rows_in_order(self) -> tuple[Integers, Integers]:
        """Each row's place among those drawn; and each occurrence's first row, and the end of the last."""
        singles = (np.ones(counts.sum(), np.intp) for counts in self._counts)
        widths = np.concatenate([self._widths.get(source, ones) for source, ones in enumerate(singles)])
        order = np.arange(self._kept) if self._order is None else self._order
        return ranges((np.cumsum(widths) - widths)[order], widths[order]), np.append(0, np.cumsum(widths[order]))

    def _in_order(self, by_source: Sequence[NDArray[Any]]) -> NDArray[Any]:
        # One source's claims are alike and independent, so the order of drawing is as good as any.
        return by_source[0][: self._kept] if self._order is None else np.concatenate(by_source).take(self._order)

    def _drawn_timeline(self) -> NDArray[np.uint64]:
        """A number for each claim, in rising order: its trial, a random time, then its place in the draws."""
        place_bits = self._drawn.bit_length()
        keys = self._stream(0).bit_generator.random_raw(self._drawn)
        end = 0
        for place, (source, counts) in enumerate(zip(self._simulation.model.sources, self._counts, strict=True)):
            start, end = end, end + int(counts.sum())
            if place in self._common:
                keys[start:end] = self._common[place].ids
            if self._simulation.common is not None:
                days = common_days_in(self._year)[_days(keys[start:end], day_weights(source.season, COMMON_YEAR))]
                keys[start:end] = _times_on(days, keys[start:end], self._year)
            elif source.season:
                days = _days(keys[start:end], day_weights(source.season, self._year))
                keys[start:end] = _times_on(days, keys[start:end], self._year)
        keys >>= _TRIAL_BITS + place_bits
        keys <<= place_bits
        keys |= np.arange(self._drawn, dtype=np.uint64)
        trials = np.arange(self._simulation.block_trials, dtype=np.uint64) << (64 - _TRIAL_BITS)
        keys |= np.repeat(np.tile(trials, len(self._counts)), np.concatenate(self._counts))
        keys.sort()
        return keys[: self._kept]

    @cached_property
    def _kinds(self) -> Integers:
        by_source, first_kind = [], 0
        for index, source in enumerate(self._simulation.model.sources):
            rows = self._rows.get(index)
            by_source.append(np.full(self._counts[index].sum(), first_kind) if rows is None else first_kind + rows)
            first_kind += kinds_in(source)
        return self._in_order(by_source)


def _days(random: NDArray[np.uint64], weights: Floats) -> Integers:
    """Turns times that are even over the year, as parts of 2 ** 64, into days of these weights."""
    return Picker(weights).at((random >> 11) * 2.0**-53)


def _times_on(days: Integers, random: NDArray[np.uint64], year: Period) -> NDArray[np.uint64]:
    """A time on each of these days of the contract year, as a part of 2 ** 64."""
    # The margin keeps a claim in its day when its time loses its last bits.
    within = 0.001 + 0.998 * 2.0**-24 * (random & 0xFFFFFF)
    return ((days + within) * (2.0**64 / (year.renewal - year.start).days)).astype(np.uint64)


def checked_seed(seed: Any) -> int:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise error("bad-option", f"the seed is {seed!r}", "give a whole number, 0 or more")
    return int(seed)


def _too_many_claims(cause: str) -> HeliosError:
    message = f"{cause}; simulation is limited to {limits.CLAIMS_IN_TRIAL:,} a year"
    return error("limit-exceeded", message, _USE_TRANSFORM)
