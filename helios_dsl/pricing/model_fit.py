"""A loss model for next year, fitted to past claims."""

import os
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from helios_dsl.diagnostics import Diagnostic, HeliosError, error, listed
from helios_dsl.files import TableInput
from helios_dsl.losses.layout import LossSource
from helios_dsl.losses.reading.experience_table import read_experience
from helios_dsl.models.fitting import charts, summary
from helios_dsl.models.fitting.claims import TERM_ROLES, ClaimList, claims_in, undated_claims
from helios_dsl.models.fitting.fitted import Fitted, fit_claims
from helios_dsl.models.model import LossModel
from helios_dsl.pricing.adjustment import Adjustment, checked_exposure, claims_from, number_from
from helios_dsl.program import compilation_of, compile, model
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.calendar import inception as first_day
from helios_dsl.terms.needs import Needs


class ModelFit:
    """What `fit` returns. As text it is the command's tables and plots."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted

    @property
    def text(self) -> str:
        """The chosen model, as `helios.model` and `--model` take it."""
        return self._fitted.text

    @property
    def model(self) -> LossModel:
        return model(self.text)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return tuple(self._fitted.notes)

    @property
    def notes(self) -> list[str]:
        return [each.message for each in self._fitted.notes]

    def to_dict(self) -> dict[str, Any]:
        """What `helios fit --format json` prints."""
        return summary.as_json(self._fitted)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Save the four plots as PNG, SVG or PDF, by the path's suffix."""
        charts.save_plot(self._fitted, path)

    def __repr__(self) -> str:
        return f"<ModelFit: {self.text}>"

    def __str__(self) -> str:
        return summary.as_text(self._fitted)


def fit(
    claims: TableInput | LossSource,
    *,
    threshold: float | str = 0,
    years: int | None = None,
    sizes: str | None = None,
    counts: str | None = None,
    trend: float | str | None = None,
    trend_to: date | str | None = None,
    experience: TableInput | None = None,
    exposure: float | str | None = None,
    develop: str | None = None,
    inception: date | str | None = None,
    **reading: Any,
) -> ModelFit:
    """Fit claim sizes and yearly counts to a path or a data frame, as `helios fit` does.

    The keywords are the command's flags, and those of `read_losses`. `columns` also takes the roles `limit` and
    `threshold`. `inception` is the first day of next year's contract: past years are cut on that day.
    """
    if not (least := number_from(threshold)) >= 0 or "%" in str(threshold):
        raise error("bad-option", f"the threshold is {threshold!r}", "give an amount such as 250000 or 250k")
    if experience is None and (given := [x for x, y in (("exposure", exposure), ("develop", develop)) if y]):
        raise error("bad-option", f"{listed(given)} cannot apply with no experience table", "give --experience")
    if experience is not None and years is not None:
        raise error("bad-option", "the experience table says which years are fitted", "leave out --years")
    if trend is not None and trend_to is None and inception is None:
        raise error("bad-option", "there is no date to trend the claims to", "give --trend-to or --inception")
    table = None if experience is None else read_experience(experience, reading.get("decimal"))
    volume = None if table is None else checked_exposure(exposure)
    adjustment = Adjustment(table, develop, trend, trend_to)
    found = read_claims(claims, years, adjustment, _period(inception), volume, **reading)
    return ModelFit(fit_claims(found, least, sizes=sizes, counts=counts))


def read_claims(
    given: object,
    years: int | None = None,
    adjustment: Adjustment | None = None,
    period: Period | None = None,
    volume: float | None = None,
    **reading: Any,
) -> ClaimList:
    """Any loss table, with the options of `read_losses`; or a list of amounts with no dates.

    `volume` is next year's exposure.
    """
    adjustment, roles = adjustment or Adjustment(), dict[str, str]()
    is_adjusted = any(each is not None for each in adjustment)
    if isinstance(columns := reading.get("columns"), Mapping):
        roles = {role: str(name) for role, name in columns.items() if role in TERM_ROLES and name}
        reading["columns"] = {role: name for role, name in columns.items() if role not in TERM_ROLES}
        if not reading["columns"]:
            del reading["columns"]
    try:
        source = claims_from(given, reading if years is None else {**reading, "trials": years})
    except HeliosError as fault:
        may_be_undated = fault.diagnostics[0].code == "missing-column" and not is_adjusted
        if may_be_undated and (claims := undated_claims(given, years, reading, roles)):
            return claims
        raise
    # A fit adjusts the claims as a rating of the whole of them would.
    whole = compile(f"period {period.start} to {period.end}\nshare 100%" if period else "share 100%")
    history, needs = adjustment.applied(compilation_of(whole), source), Needs(period, columns=None)
    adjusted = history.adjusted.batches(needs) if is_adjusted else None
    claims = claims_in(history.reported.batches(needs), adjusted, roles, first_day(period))
    found, table = claims._replace(notes=[*claims.notes, *history.notes]), history.experience
    if table is not None and volume is not None and found.year_of is not None:
        found = found._replace(
            years=len(table.years),
            year_of=np.searchsorted(table.places, found.year_of),
            volumes=table.adjusted_exposure / volume,
            notes=[*found.notes, *table.doubts_about(volume)],
        )
    return found


def _period(inception: date | str | None) -> Period | None:
    if inception is None:
        return None
    try:
        start = date.fromisoformat(str(inception.date() if isinstance(inception, datetime) else inception))
        return Period(start, Period(start, start).renewal - timedelta(days=1))
    except ValueError:
        raise error("bad-option", f"the inception is {inception!r}", "write it like 2026-07-01") from None
