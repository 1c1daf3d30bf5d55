"""When in the contract year a source's claims fall, and the warning for dates that cut a source with no season."""

from collections.abc import Sequence
from datetime import timedelta
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from helios_dsl.arrays import Floats, Integers
from helios_dsl.diagnostics import Diagnostic, listed, warning
from helios_dsl.models.attributes import OWN_COLUMNS
from helios_dsl.models.source import ClaimSource
from helios_dsl.terms.calendar import COMMON_YEAR, Period, month_day
from helios_dsl.terms.models import SeasonPart
from helios_dsl.terms.nodes import Select, Term, fold
from helios_dsl.terms.predicates import Compare, Dates, OneOf, Season, Test, Value, settled, tests_in


@lru_cache(maxsize=64)
def day_weights(season: tuple[SeasonPart, ...], year: Period) -> Floats:
    """The part of a source's claims that falls on each day of the contract year."""
    days = contract_days(year)
    found = np.zeros(len(days))
    for part in season or [SeasonPart(Season(101, 1231), 1.0)]:
        within = part.days.holds(days)
        found[within] = part.share / within.sum()
    return found


@lru_cache(maxsize=64)
def common_days_in(year: Period) -> Integers:
    """For each day of the common year, the place of its month and day in this contract year."""
    days = contract_days(year)
    order = np.argsort(days)
    return order[days[order].searchsorted(contract_days(COMMON_YEAR))]


def contract_days(year: Period) -> Integers:
    return np.array([month_day(year.start + timedelta(n)) for n in range((year.renewal - year.start).days)])


class _Arrival(NamedTuple):
    """Whether a source's claims reach a term, and a test of dates that cuts them on the way."""

    reaches: bool
    cut: Season | Dates | None = None


def unseasoned_cuts(roots: Sequence[Term], sources: Sequence[ClaimSource]) -> list[Diagnostic]:
    cut: dict[Season | Dates, dict[str, None]] = {}
    for number, source in enumerate(sources, 1):
        done: dict[Term, _Arrival] = {}
        for root in roots if source.counts.mean and not source.season else ():
            if test := fold(root, partial(_reach, source), done).cut:
                cut.setdefault(test, {})[f"source {number}"] = None
    hint = "give it its season, as in `... season Jun 1 to Nov 30`; for the whole year, `season Jan 1 to Dec 31`"
    return [
        warning(
            "no-season",
            f"these dates take only part of the year, and no season is given for {listed(names)} of the model: "
            "claims are spread evenly over all 12 months",
            hint,
            test.span,
        )
        for test, names in cut.items()
    ]


def _reach(source: ClaimSource, term: Term, inputs: list[_Arrival]) -> _Arrival:
    if not inputs:
        return _Arrival(True)
    found = _Arrival(any(each.reaches for each in inputs), next((each.cut for each in inputs if each.cut), None))
    if not isinstance(term, Select) or not found.reaches:
        return found
    left = settled(term.condition, partial(_answer, source))
    if isinstance(left, bool):
        return found if left else _Arrival(False)
    cuts = (test for test in tests_in(left) if isinstance(test, Season | Dates) and _cuts_the_year(test))
    return _Arrival(True, next(cuts, found.cut))


def _answer(source: ClaimSource, test: Test) -> bool | None:
    """The answer that all the source's claims give to a test, or None if they may differ."""
    if not isinstance(test, OneOf | Compare) or test.column in (*OWN_COLUMNS, *source.columns):
        return None
    return test.holds(source.attributes.get(test.column, Value("")))


def _cuts_the_year(test: Season | Dates) -> bool:
    if isinstance(test, Season):
        return not test.holds(contract_days(COMMON_YEAR)).all()
    if test.period is None:
        return False
    first = max(test.first, test.period.start)
    after = min(test.last, test.period.anniversary(test.period.years) - timedelta(1)) + timedelta(1)
    return first < after and month_day(first) != month_day(after)
