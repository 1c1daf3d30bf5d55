"""The past years that a rating rests on, and their claims as they would finally stand."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from helios_dsl.arrays import Flags, Floats, Integers
from helios_dsl.diagnostics import Diagnostic, error, listed, note, plural, warning
from helios_dsl.losses.layout import Batches, Layout
from helios_dsl.losses.slicing import selection
from helios_dsl.losses.trend import multiplied
from helios_dsl.losses.trial_range import YearChoice
from helios_dsl.losses.trials import Trials
from helios_dsl.terms.needs import Needs

# These say how many years a table was taken to cover, which the experience table settles instead.
_ON_THE_COUNT = ("derived-trials", "stray-date")
# An exposure this many times the latest year's, or that much smaller, is more likely to be in other units.
_MOST_GROWTH = 10


class Experience(NamedTuple):
    """An experience table. Each array has an entry for each contract year, in rising order."""

    name: str
    years: Integers
    exposure: Floats
    on_level: Floats
    development: Floats
    reported: Floats
    notes: Sequence[Diagnostic] = ()
    # The first year that is written over two calendar years, as `2021/22` is.
    split_year: str | None = None

    @property
    def adjusted_exposure(self) -> Floats:
        """The exposure, on next year's terms, whose claims are known."""
        return self.exposure * self.on_level * self.reported

    @property
    def places(self) -> Integers:
        """Each year's place among all those from the first to the last."""
        return self.years - self.years[0]

    def within(self, choice: YearChoice) -> "Experience":
        """The years whose claims were read. The exposure of any other would dilute the rate."""
        if choice.selected:
            message = f"selecting by {listed(choice.selected)} leaves out claims whose exposure stays in {self.name}"
            hint = f"choose the years with --trial-range FIRST..LAST, or list only those to rate in {self.name}"
            raise error("bad-option", message, hint)
        if choice.trial_range is None:
            return self
        wanted = choice.trial_range.in_four_digits()
        if (kept := wanted.holds(self.years)).all():
            return self
        if not kept.any():
            message = f"no year of {self.name} is in the range {wanted}"
            raise error("bad-option", message, f"its years run from {self.years[0]} to {self.years[-1]}")
        message = f"left out {listed(self.years[~kept].tolist(), most=6)} of {self.name}, {wanted.outside}"
        rows = {key: getattr(self, key)[kept] for key in ("years", "exposure", "on_level", "development", "reported")}
        return self._replace(**rows, notes=(*self.notes, note("left-out-rows", message)))

    def doubts_about(self, exposure: float) -> Iterator[Diagnostic]:
        year, latest = self.years[-1], self.exposure[-1] * self.on_level[-1]
        if not 1 / _MOST_GROWTH < exposure / latest < _MOST_GROWTH:
            message = f"next year's exposure is {exposure:,.10g}, but that of {year} is {latest:,.10g} on-level"
            yield warning("exposure-scale", message, "check that both are in one unit, and that on_level is a factor")


class HeldLosses(NamedTuple):
    """A `LossSource` that is laid out already, for one set of needs."""

    layout: Layout
    notes: Sequence[Diagnostic] = ()

    def batches(self, needs: Needs) -> Batches:
        return Batches("table", self.layout.trials, [lambda: self.layout], self.notes)


def contract_year(label: str) -> int | None:
    """The year of inception in `2019`, `2019/20` or `2019-2020`."""
    found = re.fullmatch(r"(1[7-9]\d\d|2[01]\d\d)(?:\.0+| ?[-/–] ?(\d\d|\d{4}))?", label.strip())
    return int(found[1]) if found and (not found[2] or str(int(found[1]) + 1).endswith(found[2])) else None


def in_years(batches: Batches, experience: Experience) -> HeldLosses:
    """The claims of the listed years. Every year from the first to the last is a trial, and one not listed is empty."""
    if len(batches.parts) != 1:
        raise error("bad-option", "claims that are rated cannot be read in parts", "use --no-stream")
    layout = batches.parts[0]()
    own = _trial_of_each_year(layout)
    years = range(experience.years[0], experience.years[-1] + 1)
    wanted = set(experience.years.tolist())
    # One more trial, with no claim, stands for each year that has none to give.
    padded = attrs.evolve(layout, trial_starts=np.append(layout.trial_starts, layout.trial_starts[-1]))
    chosen = np.array([own.get(year, layout.size) if year in wanted else layout.size for year in years])
    kept = attrs.evolve(selection(padded, chosen), trials=Trials(len(years), years[0]))
    notes = [each for each in batches.notes if each.code not in _ON_THE_COUNT]
    if rows := len(layout.loss) - len(kept.loss):
        others = listed(sorted(own.keys() - wanted), most=6)
        if not len(kept.loss):
            message = f"{layout.origin.name} has claims only of {others}, and {experience.name} lists none of those"
            raise error("no-losses", message, "name each contract year by the year of its inception")
        amount = layout.loss.sum() - kept.loss.sum()
        message = f"left out {plural(rows, 'claim')} of {others}, {amount:,.2f} in all"
        notes.append(note("unrated-years", f"{message}, since {experience.name} has no such year"))
    return HeldLosses(kept, notes)


def developed(layout: Layout, experience: Experience, columns: Sequence[str], passes: Flags | None) -> Layout:
    """The loss and these columns times each year's development, in the rows that pass. It takes `in_years`' layout."""
    by_year = np.ones(layout.size)
    by_year[experience.places] = experience.development
    factors = np.repeat(by_year, np.diff(layout.row_starts()))
    if passes is not None:
        factors[~passes] = 1
    return multiplied(layout, factors, columns)


def _trial_of_each_year(layout: Layout) -> dict[int, int]:
    """The trial of each year that has a claim."""
    name, found = layout.origin.name, dict[int, int]()
    if layout.trials.weights is not None:
        raise error("not-claims", f"the trials of {name} have unequal weights", "use --column weight=")
    for trial in np.flatnonzero(np.diff(layout.trial_starts)).tolist():
        label = layout.trial_label(trial)
        if (year := contract_year(label)) is None or found.setdefault(year, trial) != trial:
            cause = "which is no contract year" if year is None else "which is also written in another way"
            message = f"the claim at {layout.place(int(layout.row_starts()[trial]))} is of {label}, {cause}"
            raise error("bad-trial", message, "give each claim its date, or its year in four digits")
    return found
