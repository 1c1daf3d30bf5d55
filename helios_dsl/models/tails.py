"""How heavy the tail of a term is under a model, read from the tree.

A heavy-tailed total is large because one claim is. Every term is piecewise linear, so past some size it
grows by a fixed multiple of that claim, and it inherits the claim's tail unless the multiple is 0. The
multiple depends on the claim's source, its date and its rank, so each kind of claim is tried in turn.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from fractions import Fraction
from functools import partial
from typing import NamedTuple, assert_never

import attrs
import numpy as np

from helios_dsl.models.attributes import value_at
from helios_dsl.models.profiles import Profile
from helios_dsl.models.source import ClaimSource
from helios_dsl.terms import nodes
from helios_dsl.terms.calendar import calendar_year, month_day
from helios_dsl.terms.needs import columns_read
from helios_dsl.terms.nodes import TRIAL, YEAR, Operator, Term, walk
from helios_dsl.terms.payoff import ONE, ZERO, Payoff
from helios_dsl.terms.predicates import COMPARISONS, Compare, Dates, Season, Test, Value, settled, tests_in

# Past this many visits to a node the search stops, and the term is taken to keep the heaviest tail.
_MOST_VISITS = 1_000_000
# Stands for a factor that is somewhere between none and all.
_SOME = Fraction(1, 2)


class _HugeClaim(NamedTuple):
    attributes: Mapping[str, Value]
    day: date
    place_in_time: int
    place_by_size: int

    def value(self, column: str) -> Value:
        return self.attributes.get(column, Value(""))


def tail_index(root: Term, sources: Sequence[ClaimSource], side: int = 0, power: float = 1) -> float:
    """The order from which the term's moments are infinite. Any index above 2 is given as infinity.

    A `side` of 1 or -1 reads only the upper or the lower tail. Each claim's survival function is first raised
    to the `power`.
    """
    if all(source.sizes.tail_index * power > 2 for source in sources):
        return math.inf
    terms = walk([root])
    if not (heavy := [each for source in sources for each in _heavy_kinds(source, terms, power)]):
        return math.inf
    days = _distinct_days(terms, {part.days for source in sources for part in source.season})
    places = _distinct_places(terms, sum(source.counts.most for source in sources))
    if len(heavy) * len(days) * len(places) ** 2 * len(terms) > _MOST_VISITS:
        return math.inf if side < 0 else min(index for index, _ in heavy)
    found = math.inf
    for (index, source), by_size in itertools.product(heavy, places):
        # A huge claim comes k-th by size only behind k - 1 others, which is that much rarer.
        joint = index + sum(itertools.islice(_rival_indexes(source, heavy), by_size - 1), start=0.0)
        if by_size > sum(other.counts.most for _, other in heavy) or joint > 2 or joint >= found:
            continue
        own = _days_in_season(source, days)
        claims = (_HugeClaim(source.attributes, day, in_time, by_size) for day in own for in_time in places)
        if any(_leans(_slopes(terms, claim)[root], side) for claim in claims):
            found = joint
    return min(found, _paired_index(terms, heavy, days, side))


def _leans(slope: Fraction, side: int) -> bool:
    return slope * side > 0 if side else slope != 0


def _paired_index(
    terms: Sequence[Term], heavy: Sequence[tuple[float, ClaimSource]], days: Sequence[date], side: int
) -> float:
    """The tail from two huge claims at once, since the lesser of two yearly totals may grow only if each has one."""
    combined = (term for term in terms if isinstance(term, nodes.Combine))
    if not any(term.operator in ("min", "max") and term.grain in (YEAR, TRIAL) for term in combined):
        return math.inf
    kinds = [(index, source, day) for index, source in heavy for day in _days_in_season(source, days)]
    pairs = [(a, b) for a, b in itertools.combinations(kinds, 2) if a[0] + b[0] <= 2]
    pairs = [(a, b) for a, b in pairs if a[1] is not b[1] or a[1].counts.most > 1]
    pairs.sort(key=lambda pair: pair[0][0] + pair[1][0])
    for visits, (a, b) in enumerate(pairs):
        first, second = (_HugeClaim(source.attributes, day, 1, 1) for _, source, day in (a, b))
        if 2 * visits * len(terms) > _MOST_VISITS:
            return math.inf if side < 0 else a[0] + b[0]
        if _leans(_slopes(terms, first, _slopes(terms, second))[terms[-1]], side):
            return a[0] + b[0]
    return math.inf


def _heavy_kinds(source: ClaimSource, terms: Sequence[Term], power: float) -> Iterator[tuple[float, ClaimSource]]:
    """The tails of 2 or less, each with its source. A profile's bands become sources, if the terms tell them apart."""
    if not source.counts.mean or source.sizes.tail_index * power > 2:
        return
    if not isinstance(profile := source.table, Profile):
        yield source.sizes.tail_index * power, source
        return
    read = {key: profile.columns[key] for term in terms for key in columns_read(term) if key in profile.columns}
    indexes, found = profile.sizes.tail_indexes * power, dict[tuple[Value, ...], float]()
    for band in np.flatnonzero((indexes <= 2) & (profile.rate > 0)).tolist():
        values = tuple(value_at(column, band) for column in read.values())
        found[values] = min(found.get(values, math.inf), float(indexes[band]))
    for values, index in found.items():
        yield index, attrs.evolve(source, attributes={**source.attributes, **dict(zip(read, values, strict=True))})


def _days_in_season(source: ClaimSource, days: Sequence[date]) -> list[date]:
    return [day for day in days if not source.season or any(x.days.holds(month_day(day)) for x in source.season)]


def _rival_indexes(own: ClaimSource, heavy: Sequence[tuple[float, ClaimSource]]) -> Iterator[float]:
    """The tails of the other claims that a year can hold, heaviest first."""
    for index, source in sorted(heavy, key=lambda pair: pair[0]):
        most = source.counts.most - (source is own)
        yield from itertools.repeat(index) if most == math.inf else itertools.repeat(index, int(most))


def _distinct_days(terms: Sequence[Term], seasons: Iterable[Season]) -> list[date]:
    """One day for each way in which the tests on dates, and the sources' seasons, can come out."""
    asked = (test for term in terms if isinstance(term, nodes.Select) for test in tests_in(term.condition))
    tests = [*(test for test in asked if isinstance(test, Season | Dates)), *seasons]
    period = next((test.period for test in tests if isinstance(test, Dates) and test.period), calendar_year(2000))
    days = (period.start + timedelta(n) for n in range((period.anniversary(period.years) - period.start).days))
    return list({tuple(_falls_in(test, day) for test in tests): day for day in days}.values())


def _distinct_places(terms: Sequence[Term], most_claims: float) -> list[int]:
    gates = [term for term in terms if isinstance(term, nodes.Gate)]
    edges = {gate.number + step for gate in gates if isinstance(gate.count, nodes.Rank) for step in (0, 1)}
    return sorted({1} | {place for place in edges if 1 <= place <= most_claims})


def _slopes(
    terms: Sequence[Term], claim: _HugeClaim, beside: Mapping[Term, Fraction] | None = None
) -> dict[Term, Fraction]:
    """What each term gains for each unit that the claim gains. `beside` is this for another claim of the year."""
    slopes: dict[Term, Fraction] = {}
    for term in terms:
        match term:
            case nodes.Subject(column=str(column), expenses=True):
                slope = claim.value(column).percentage or ZERO
            case nodes.Subject():
                slope = ONE if term.column in (None, "loss") else ZERO
            case nodes.Map() | nodes.Running():
                slope = slopes[term.input] * term.payoff.pieces[-1].slope
            case nodes.HourPeriods():
                slope = slopes[term.input] * term.payoff.pieces[-1].slope * (term.least_risks <= 1)
            case nodes.Prorate():
                slope = _prorated(*(slopes[each] for each in term.inputs))
            case nodes.AfterDeficit():
                slope = max(slopes[term.input], ZERO)
            case nodes.Gate() as gate:
                slope = slopes[term.input] * _opens(gate, claim, slopes)
            case nodes.Select():
                slope = slopes[term.input] * (settled(term.condition, partial(_passes, claim)) is True)
            case nodes.Weigh(factor=nodes.ColumnAmount(column="loss")):
                slope = ONE
            case nodes.Weigh():
                slope = slopes[term.input] * _factor(term, claim)
            case nodes.Combine():
                slope = _combined(term.operator, [slopes[operand] for operand in term.operands])
            case nodes.Total() if beside and term.to in (YEAR, TRIAL) and term.input.grain != YEAR:
                slope = slopes[term.input] + beside[term.input]
            case nodes.Total() | nodes.Rank() | nodes.Spread() | nodes.Guard():
                slope = slopes[term.input]
            case _:
                assert_never(term)
        slopes[term] = slope
    return slopes


def _combined(operator: Operator, slopes: Sequence[Fraction]) -> Fraction:
    if operator in ("min", "max"):
        return min(slopes) if operator == "min" else max(slopes)
    return slopes[0] + (1 if operator == "+" else -1) * sum(slopes[1:])


def _prorated(amount: Fraction, part: Fraction, whole: Fraction) -> Fraction:
    # Where the whole stays bounded, the ratio to it is unknown.
    return amount * part / whole if whole else (amount + part) * _SOME


def _opens(gate: nodes.Gate, claim: _HugeClaim, slopes: Mapping[Term, Fraction]) -> bool:
    if isinstance(gate.count, nodes.Map):
        # The count is 1 for an amount above 0, as one that grows with the claim is.
        number = int(slopes[gate.count.input] > 0)
    elif not isinstance(gate.count, nodes.Rank):
        # The count of risks in an occurrence, and a modelled occurrence has one.
        number = 1
    elif gate.count.by == "size" and slopes[gate.count.input]:
        number = claim.place_by_size
    else:
        number = claim.place_in_time
    return COMPARISONS[gate.operator](number, gate.number)


def _passes(claim: _HugeClaim, test: Test) -> bool:
    if isinstance(test, Season | Dates):
        return _falls_in(test, claim.day)
    if isinstance(test, Compare) and test.column == "loss":
        return COMPARISONS[test.operator](math.inf, test.number)
    return test.column in ("trial", "date") or bool(test.holds(claim.value(test.column)))


def _falls_in(test: Season | Dates, day: date) -> bool:
    if isinstance(test, Season):
        return test.holds(month_day(day))
    if test.period is None:
        whole_year = (test.last - test.first).days >= 364
        return whole_year or Season(month_day(test.first), month_day(test.last)).holds(month_day(day))
    return test.first <= day <= test.last


def _factor(term: nodes.Weigh, claim: _HugeClaim) -> Fraction:
    match factor := term.factor:
        case nodes.TimeLeft():
            return _SOME
        case nodes.ColumnShare() | nodes.ColumnAmount():
            return claim.value(factor.column).number or ZERO
        case nodes.SurplusShare(column="loss"):
            return Fraction(factor.capacity is None)
        case nodes.SurplusShare():
            insured = claim.value(factor.column).number or ZERO
            return insured and Payoff.layer(factor.capacity, factor.retention)(max(insured, ZERO)) / insured
        case nodes.Deflator():
            index, *named = (claim.value(column).number for column in factor.columns)
            base = named[0] if isinstance(factor.base, str) else factor.base
            return factor.at(index / base) if index and base else ONE
    assert_never(factor)
