"""What a table's columns mean."""

from collections.abc import Collection, Mapping

import attrs

from helios_dsl.diagnostics import Diagnostic
from helios_dsl.losses.currency import StatedCurrency
from helios_dsl.losses.reading import names
from helios_dsl.losses.reading.cells import Request
from helios_dsl.losses.reading.options import EVENT_ROLES
from helios_dsl.losses.trial_range import TrialRange, YearChoice

# Oasis writes a date as a column for each field.
CALENDAR = ("year", "month", "day", "hour", "minute")


@attrs.frozen(kw_only=True)
class Format:
    title: str
    # Each role's column. Vendors add the roles `model`, `sample_id`, `sample_type` and those of CALENDAR.
    roles: Mapping[str, str]
    is_event_table: bool = False
    # A catastrophe model's simulated years.
    is_period_table: bool = False
    totals_only: bool = False
    # Each row is an occurrence, even where an event comes again: no other column could tell its parts apart.
    lists_occurrences: bool = False
    # The user has said that no column is the event.
    events_declined: bool = False
    # It has no trial or date, and the user has said that it is one trial.
    is_one_year: bool = False
    # CLIMADA's events share their rows with its exposures.
    is_impact_table: bool = False
    # OpenQuake's trial count is a time that only the user knows.
    needs_effective_time: bool = False
    # Columns whose values must not be added together, and those where that earns only a warning.
    dimensions: tuple[str, ...] = ()
    watched: tuple[str, ...] = ()
    select: Mapping[str, tuple[str, ...]] = attrs.field(factory=dict)
    # What each column's labels say, by `column_key`.
    units: Mapping[str, tuple[StatedCurrency, ...]] = attrs.field(factory=dict)
    # The columns that only an hours clause reads, from `timing_columns`.
    timing: Mapping[str, str] = attrs.field(factory=dict)
    notes: tuple[Diagnostic, ...] = ()

    def named(self, *roles: str) -> list[str]:
        return [self.roles[role] for role in roles if role in self.roles]

    @property
    def amounts(self) -> list[str]:
        return self.named("loss", "weight", "sequence", *EVENT_ROLES)

    @property
    def money(self) -> list[str]:
        return self.named("loss", "sd", "sd_independent", "sd_correlated", "exposure")

    @property
    def census_columns(self) -> list[str]:
        roles = self.named("trial", "weight", "currency", "sample_id", "sample_type")
        dated = self.named("year", "date") if self.is_period_table else []
        return [*roles, *dated, *self.dimensions, *self.watched, *self.select]

    def year_choice(self, trial_range: TrialRange | None) -> YearChoice:
        """The options that leave out some of the table's years, which a rating must know of."""
        known = ("trial", "date", *names.TRIAL, *names.CONTRACT_YEAR, *names.DATE)
        times = {*self.named("trial", "date", "year"), *names.matching(self.select, known)}
        return YearChoice(trial_range, tuple(name for name in self.select if name in times))

    def request(self, columns: Collection[str] | None = None) -> Request:
        keys = self.named("event") if self.is_event_table else self.named("trial", "date")
        integers = self.named("trial", "sample_id", "sample_type", *CALENDAR)
        wanted = None if columns is None else list(dict.fromkeys(columns))
        plain = None if self.is_event_table else tuple(self.roles.values())
        return Request(wanted, keys, self.roles["loss"], integers, self.amounts, plain, self.named("date"))
