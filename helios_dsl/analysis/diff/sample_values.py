"""The attributes, dates and other columns that made-up losses need, for both files to read them."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from fractions import Fraction
from itertools import pairwise
from math import ceil
from random import Random

from helios_dsl.analysis.diff.budget import Budget
from helios_dsl.analysis.diff.evaluate import Evaluator
from helios_dsl.analysis.diff.normal import conditions_in
from helios_dsl.analysis.diff.years import LOSS, common_period
from helios_dsl.analysis.kinds import WHEN, Day, RegionValue, keys_in, number_cell, regions_of
from helios_dsl.terms.calendar import Period, inception, month_day
from helios_dsl.terms.needs import columns_read, reads_dates
from helios_dsl.terms.nodes import ColumnAmount, ColumnShare, Deflator, HourPeriods, Subject, SurplusShare, Term, Weigh
from helios_dsl.terms.payoff import ONE, ZERO
from helios_dsl.terms.predicates import ColumnDates, Compare, OneOf, Value, tests_in

Cells = Mapping[str, Value]
_ANY_YEAR = date(2026, 1, 1)
_BASE_INDEX = Fraction(100)
_POLICY_AMOUNTS = [Fraction(each) for each in (10**6, 0, 2 * 10**6, 10**9, 1)]
_PARTS = [Value("50%", Fraction(1, 2)), Value("100%", ONE), Value("25%", Fraction(1, 4)), Value("0%", ZERO)]


class SampleValues:
    """The kinds of loss, the values of other columns and the gaps in hours that a search draws on."""

    def __init__(self, evaluator: Evaluator, budget: Budget) -> None:
        terms, suspect = evaluator.all_terms, [*evaluator.sides[0], *evaluator.sides[1]]
        periods = [period for period in evaluator.periods if period]
        # Where a file has several years, every loss is dated in these.
        self.term = common_period(periods)
        start = self.term.start if self.term else periods[-1].start if periods else _ANY_YEAR
        self.keys = sorted(keys_in(terms))
        clauses = [term for term in suspect if isinstance(term, HourPeriods)]
        # Losses so many hours apart just fit in one period, or just fail to.
        self.gaps = sorted({clause.hours - less for clause in clauses for less in (0, 1)} - {0}, reverse=True)
        self.least_risks = sorted({clause.least_risks for clause in clauses} - {0})
        # Columns that hold money, and so are swept as the losses are.
        self.amounts = _distinct([LOSS, *(term.column or LOSS for term in suspect if isinstance(term, Subject))])
        # The values worth trying in each column that no condition settles. The first is the plainest.
        columns = _distinct(column for term in terms for column in columns_read(term))
        self.choices = {column: _choices(column, terms) for column in columns}
        orders_differ = inception(evaluator.periods[0]) != inception(evaluator.periods[1])
        is_timed = any(reads_dates(term) or isinstance(term, HourPeriods) for term in terms)
        if orders_differ or "date" in self.choices or is_timed or self.term:
            days = [start, start + timedelta(181), *(period.start for period in periods), start + timedelta(364)]
            days += [_ANY_YEAR, date(2028, 7, 1)] if len(periods) < 2 else []
            if self.term:
                years = range(self.term.years)
                days = [self.term.as_if(month_day(day), year) for year in years for day in days]
            self.choices["date"] = [Value(day.isoformat()) for day in dict.fromkeys(days)]
        self.choices.pop(LOSS, None)
        predicates = list(dict.fromkeys(predicate for predicate, _ in conditions_in(suspect)))
        regions = regions_of(predicates, budget.spend, self.term or Period(start, start)).found
        unshared = set(conditions_in(evaluator.sides[0])) ^ set(conditions_in(evaluator.sides[1]))
        changed = [index for index, each in enumerate(predicates) if {(each, 0), (each, 1)} & unshared]
        # First the losses on which changed conditions disagree, then those that most conditions let through.
        regions.sort(key=lambda region: (len({region.answers[i] for i in changed}) < 2, -sum(region.answers)))
        self._settled = [_cells(region.sample) for region in regions]
        plain = {column: values[0] for column, values in self.choices.items()}
        self.kinds = [plain | settled for settled in self._settled]
        factors = _distinct(column for term in suspect if isinstance(term, Weigh) for column in _factor_columns(term))
        self.kinds += [
            kind | {column: value}
            for kind in self.kinds[:8]
            for column in factors
            for value in self.choices.get(column, ())
            if value != kind[column]
        ]

    def any_kind(self, random: Random) -> Cells:
        drawn = {column: random.choice(values) for column, values in self.choices.items()}
        settled = random.choice(self._settled[: random.choice((2, 8, len(self._settled)))])
        return drawn | {column: value for column, value in settled.items() if random.random() < 0.9}


def _distinct(columns: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(columns))


def _factor_columns(term: Weigh) -> list[str]:
    return [*term.factor.columns, *["date"] * reads_dates(term)]


def _cells(sample: Mapping[str, RegionValue | Day]) -> dict[str, Value]:
    cells = {column: each.value for column, each in sample.items() if isinstance(each, RegionValue) and column != LOSS}
    when = sample.get(WHEN)
    return cells | ({"date": Value(str(when.real))} if isinstance(when, Day) else {})


def _index_values(column: str, index: Deflator) -> list[Fraction]:
    """Values of an index to try: well above the base and any margin, then at those, and then below."""
    base = _BASE_INDEX if isinstance(index.base, str) else index.base
    if column != index.column:
        return [base, base / 2]
    margin = 1 + (index.franchise or index.excess or ZERO)
    return [base * ratio for ratio in (ceil(2 * margin), margin, ONE, ONE / 2)]


def _choices(column: str, terms: Sequence[Term]) -> list[Value]:
    factors = [term.factor for term in terms if isinstance(term, Weigh) and column in _factor_columns(term)]
    if any(isinstance(factor, ColumnShare) for factor in factors):
        return _PARTS
    if surpluses := [factor for factor in factors if isinstance(factor, SurplusShare)]:
        levels = sorted({each.retention + extra for each in surpluses for extra in (ZERO, each.capacity or ZERO)})
        between = [(low + high) / 2 for low, high in pairwise(levels)]
        return [number_cell(level) for level in (*reversed(levels), 2 * levels[-1] + (not levels[-1]), *between)]
    if indexes := [factor for factor in factors if isinstance(factor, Deflator)]:
        return list(map(number_cell, dict.fromkeys(x for index in indexes for x in _index_values(column, index))))
    if any(isinstance(factor, ColumnAmount) for factor in factors):
        return list(map(number_cell, _POLICY_AMOUNTS))
    if any(isinstance(term, Subject) and term.column == column for term in terms):
        return [number_cell(ZERO)]
    tests = [test for predicate, _ in conditions_in(terms) for test in tests_in(predicate)]
    if dated := [test for test in tests if isinstance(test, ColumnDates) and test.column == column]:
        ends = [end for test in dated for end in (test.first, test.last) if date.min < end < date.max]
        return [Value(day.isoformat()) for day in (*ends, _ANY_YEAR)]
    if bounds := [test.number for test in tests if isinstance(test, Compare) and test.column == column]:
        return [number_cell(bound + shift) for bound in bounds for shift in (1, -1)]
    named = [value for test in tests if isinstance(test, OneOf) and test.column == column for value in test.values]
    values = [Value(value.text) if value.number is None else number_cell(value.number) for value in named]
    return [*values, number_cell(ONE), number_cell(2 * ONE)] if len(values) < 2 else values
