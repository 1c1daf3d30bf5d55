"""Past claims brought to next year: cut to the years that are rated, developed, and trended."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from numbers import Real
from typing import Any, NamedTuple

import attrs
import numpy as np

from helios_dsl import limits
from helios_dsl.arrays import Flags
from helios_dsl.clauses import Compilation
from helios_dsl.diagnostics import Diagnostic, Source, did_you_mean, error, listed, note
from helios_dsl.engines.job import Job
from helios_dsl.engines.requests import Want, settings_from
from helios_dsl.engines.suitability import Suitability
from helios_dsl.losses.event_table import EventTable
from helios_dsl.losses.experience import Experience, HeldLosses, developed, in_years
from helios_dsl.losses.layout import Layout, LossSource
from helios_dsl.losses.reading import read_losses
from helios_dsl.losses.reading.options import ReadOptions
from helios_dsl.losses.reading.streaming import StreamedLosses
from helios_dsl.losses.table import Losses
from helios_dsl.losses.trend import Trend, TrendedLosses
from helios_dsl.syntax.literals import number_or_none
from helios_dsl.syntax.to_spec import read_condition
from helios_dsl.terms.build import SUBJECT
from helios_dsl.terms.needs import needs_of
from helios_dsl.terms.nodes import Select, Subject, Term, walk

_READING = frozenset({*ReadOptions._fields, "stream"})


class History(NamedTuple):
    """The same claims twice, row for row."""

    reported: LossSource
    adjusted: LossSource
    trend: Trend | None
    notes: Sequence[Diagnostic]
    # The years that are rated.
    experience: Experience | None


class Adjustment(NamedTuple):
    """What the user asked for, with the keywords' names."""

    experience: Experience | None = None
    develop: str | None = None
    trend: float | str | None = None
    trend_to: date | str | None = None
    no_trend: str | Sequence[str] | None = None

    def applied(self, compilation: Compilation, claims: LossSource) -> History:
        treaty, notes = compilation.treaty, list[Diagnostic]()
        if self.trend is None and self.trend_to is not None:
            raise error("bad-option", "there is a date to trend to, but no trend", "give --trend too")
        # Development leaves alone what a trend would, so it needs to know that even where there is none.
        to = self.trend_to if self.trend is not None else date.min
        trend = Trend.of([treaty], 0 if self.trend is None else self.trend, to, self.no_trend or ())
        reported = adjusted = claims
        if (table := self.experience) is not None:
            if table.split_year and treaty.period is None and isinstance(claims, Losses) and claims.trials is None:
                message = f"{table.name} has the year {table.split_year}, but nothing says on which day a year starts"
                hint = "give the inception, at which dated claims are cut: a `period` for burn, or --inception for fit"
                raise error("bad-option", message, hint)
            if isinstance(claims, Losses | StreamedLosses):
                table = table.within(claims._year_choice)
            test = [] if self.develop is None else [_selection(compilation, self.develop)]
            needs = needs_of([*treaty.roots, *test], treaty.period)
            needs = needs._replace(columns=None, dates=True, currency=treaty.currency)
            reported = held = in_years(claims.batches(needs), table)
            trend.check_exempt(held.layout)
            passes = _passing(test[0], held.layout, notes) if test else None
            # A sum insured and an index are trended too, but they are no part of a claim.
            parts = {each.column for each in walk(treaty.roots) if isinstance(each, Subject) and not each.index}
            money = [key for key in trend.money if key in parts]
            adjusted = HeldLosses(developed(held.layout, table, money, passes), held.notes)
            notes += [*table.notes, *self._development_notes(table, money, passes)]
        if self.trend is None:
            return History(reported, adjusted, None, notes, table)
        return History(reported, TrendedLosses(adjusted, trend), trend, notes, table)

    def _development_notes(self, table: Experience, money: Sequence[str], passes: Flags | None) -> list[Diagnostic]:
        if (table.development == 1).all():
            return [note("not-developed", f"no claim is developed: {table.name} has no `development` other than 1")]
        which = (
            "every claim" if passes is None else f"the {passes.sum():,} of {len(passes):,} claims where {self.develop}"
        )
        return [note("developed", f"{listed(dict.fromkeys(['loss', *money]))} developed in {which}")]


def claims_from(given: Any, reading: Mapping[str, Any]) -> LossSource:
    """The claims of a path or a data frame, by the keywords of `read_losses`; or losses that are read already."""
    for name in reading.keys() - _READING:
        raise error("bad-option", f"there is no keyword {name}", did_you_mean(name, _READING, "leave it out"))
    if not hasattr(given, "batches") and not isinstance(given, EventTable):
        given = read_losses(given, **reading)
    elif reading:
        raise error("bad-option", f"the claims are read already, so {listed(reading)} cannot apply", "give the path")
    if isinstance(given, EventTable):
        hint = "it is a model already: use `event_table(...)`"
        raise error("not-claims", "the table is an event loss table, not a list of claims", hint)
    return given


def number_from(given: object) -> float:
    """A number, or text such as "120M" or "60%". Anything else is NaN, which no range holds."""
    if isinstance(given, str):
        number = number_or_none(given.strip())
        return math.nan if number is None or number.currency else float(number.value)
    return float(given) if isinstance(given, Real) and not isinstance(given, bool) else math.nan


def checked_exposure(given: object) -> float:
    if not 0 < (exposure := number_from(given)) <= limits.LARGEST_LOSS or "%" in str(given):
        cause = "not given" if given is None else f"{given!r}, not an amount above 0"
        hint = "give it in the units of the experience table, as in --exposure '120M'"
        raise error("bad-option", f"next year's exposure is {cause}", hint)
    return exposure


def _selection(compilation: Compilation, text: str) -> Term:
    if not isinstance(text, str):
        raise error("bad-option", f"the claims to develop are {text!r}", "give a test, such as 'status = open'")
    condition = read_condition(Source("<develop>", text))
    return Select(SUBJECT, compilation.predicate(condition), span=condition.span)


def _passing(test: Term, layout: Layout, notes: list[Diagnostic]) -> Flags:
    """The rows that pass as they were reported. A claim of 0 may have expenses, so every loss stands in as 1."""
    suitability = Suitability([test], ())
    job = Job([Want(test)], suitability, settings_from(None, "auto"))
    (amounts,), found = job.answers(attrs.evolve(layout, loss=np.ones(len(layout.loss))), None)
    notes += suitability.warnings([found.unmatched])
    return amounts > 0
