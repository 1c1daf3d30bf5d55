"""A source's years, taken several at a time as the trials of a contract of several years."""

from collections.abc import Callable, Sequence
from functools import partial

import attrs
import numpy as np

from helios_dsl.diagnostics import Diagnostic, error, note, plural
from helios_dsl.losses.layout import Batches, Layout, LossSource
from helios_dsl.losses.slicing import joined, selection
from helios_dsl.losses.trials import Trials
from helios_dsl.terms.calendar import years_in
from helios_dsl.terms.needs import Needs


@attrs.frozen(eq=False)
class MultiYearLosses:
    """A `LossSource` whose trials are whole terms, numbered from 1. A `trial` column still names each row's year."""

    source: LossSource

    def batches(self, needs: Needs) -> Batches:
        batches, years = self.source.batches(needs), years_in(needs.period)
        if years == 1:
            return batches
        terms = _terms(batches.trials, years)
        # A table cuts its parts between terms. A model's blocks are alike in length, and must be drawn whole.
        step = years if batches.method == "simulate" else 1
        runs = [batches.parts[start : start + step] for start in range(0, len(batches.parts), step)]
        return batches._replace(
            trials=terms,
            years=years,
            parts=[partial(_part, run, terms, years) for run in runs],
            notes=[*batches.notes, *(_notes(batches.trials, terms, years) if step == 1 else ())],
        )


def _terms(trials: Trials, years: int) -> Trials:
    if trials.weights is not None:
        message = f"the period is {years} years, and trials of unequal weight cannot be joined into terms"
        raise error("bad-weight", message, "use a table whose years weigh the same, or a period of one year")
    if (held := trials.size // trials.samples) < years:
        message = f"the period is {years} years, but the losses cover only {plural(held, 'year')}"
        raise error("too-few-trials", message, "if the last years have no loss, give the count of years with --trials")
    return Trials(held // years * trials.samples)


def _notes(trials: Trials, terms: Trials, years: int) -> list[Diagnostic]:
    unit = "years" if trials.samples == 1 else "periods of one sample"
    found = []
    if trials.size > years:
        message = f"each {years} consecutive {unit} are one term: {plural(terms.size, 'trial')} in all"
        found.append(note("term-trials", message))
    if left := trials.size // trials.samples % years:
        first = trials.label(trials.size // trials.samples - left)
        which = f"the last {left}, from {first}, are" if left > 1 else f"the last, {first}, is"
        message = f"the {'years' if trials.samples == 1 else 'periods'} do not make whole terms, so {which} dropped"
        found.append(note("dropped-years", message))
    return found


def _part(run: Sequence[Callable[[], Layout]], terms: Trials, years: int) -> Layout:
    layout = run[0]() if len(run) == 1 else joined([part() for part in run])
    # A table that is used again keeps its terms, and so the indexes that an engine builds on them.
    if (key := ("terms", years)) not in layout.indexes:
        layout.indexes[key] = _in_terms(layout, terms, years)
    return layout.indexes[key]


def _in_terms(layout: Layout, terms: Trials, years: int) -> Layout:
    samples = layout.trials.samples
    kept = layout.size - layout.size % (years * samples)
    if samples > 1:
        layout = selection(layout, np.arange(kept).reshape(-1, years, samples).swapaxes(1, 2).ravel())
    elif kept < layout.size:
        layout = selection(layout, kept)
    starts = layout.trial_starts
    return attrs.evolve(
        layout, trial_starts=starts[::years].copy(), year_starts=starts, trials=terms, first=layout.first // years
    )
