"""Lower bounds on the most that a term can pay, found by trying it on extreme years."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, islice, product

from helios_dsl.analysis.bounds.maxima import Most
from helios_dsl.analysis.bounds.repeated import Run, Trier
from helios_dsl.analysis.kinds import VAST, keys_in, kinds_of_loss, number, predicates_in, values_read
from helios_dsl.terms import nodes
from helios_dsl.terms.build import annual, total
from helios_dsl.terms.calendar import Period, month_day, years_in
from helios_dsl.terms.needs import factors_in
from helios_dsl.terms.nodes import OCCURRENCE, Resolution, Term, walk
from helios_dsl.terms.payoff import ZERO
from helios_dsl.terms.predicates import OneOf, tests_in
from helios_dsl.terms.treaty import Row

# A term that has no bound, and pays this much on some year, is taken to be unlimited. No amount can be written
# that comes near it.
_ENDLESS = 10**60
_MANY = 10**90
# Enough for a divisible hours clause to pay without end, with many risks in each.
_BURSTS = 10**70
_HUGE = Fraction(10**120)
_CENT = Fraction(1, 100)
# In steps of the tree worked out, so that a search ends soon on a large one.
_EFFORT = 30_000
_QUICK_EFFORT, _QUICK_TERMS, _QUICK_TESTS = 2_000, 400, 24

_Years = Callable[[], Iterator[list[Run]]]


class Extremes:
    """A search of extreme years for the most that one term pays."""

    def __init__(self, term: Term, period: Period | None, effort: int = _EFFORT) -> None:
        self._term = term
        self._terms = walk([term])
        self._kinds = kinds_of_loss(predicates_in(self._terms), period, self._terms)
        self._period = period
        keys, read = keys_in(self._terms), values_read(self._terms)
        subjects = [each for each in self._terms if isinstance(each, nodes.Subject)]
        self._columns = [each.column for each in subjects if each.column and not each.expenses]
        # What is paid on top of a limit has no end only if expenses or an index have none.
        indexes = [each for each in factors_in(self._terms) if isinstance(each, nodes.Deflator)]
        self._inflated = {each.column: number(VAST * _HUGE) for each in subjects if each.column and each.expenses}
        self._plain = dict.fromkeys(self._inflated, number(ZERO))
        self._inflated |= {index.column: number(VAST) for index in indexes}
        self._plain |= {index.column: self._kinds[0].cells[index.column] for index in indexes}
        is_divisible = any(isinstance(each, nodes.HourPeriods) and each.divisible for each in self._terms)
        self._bursts = _BURSTS if is_divisible else 1
        self._listed_keys = keys & read
        # A key that a `where` reads is tried with the values it lists, and then with many others.
        self._own_keys = [keys - read, keys] if self._listed_keys else [keys]
        self._effort = effort
        self._trier = Trier(keys, effort)

    def by_trial(self, bound: Most) -> Most:
        """The most found, given a bound at which to stop. None is unlimited."""
        term = annual(self._term)
        return self._best(lambda runs: self._largest(term, runs), bound, self._years)

    def by_occurrence(self, bound: Most) -> Most:
        if self._term.resolution >= Resolution.YEAR:
            return self._best(self._added_by_last, bound, self._years_to_a_payment)
        term = total(self._term, OCCURRENCE)
        return self._best(lambda runs: self._largest(term, runs), bound, self._years, self._years_to_a_payment)

    def _best(self, paid_on: Callable[[list[Run]], Fraction | None], bound: Most, *sources: _Years) -> Most:
        best = ZERO
        for own_keys, years in product(self._own_keys, sources):
            self._trier = Trier(own_keys, self._effort * years_in(self._period), years_in(self._period))
            for runs in years():
                best = max(best, paid_on(runs) or ZERO)
                if best >= (_ENDLESS if bound is None else bound):
                    return bound
                if self._trier.is_spent:
                    break
        return best

    def _largest(self, term: Term, runs: Sequence[Run]) -> Fraction | None:
        amounts = self._trier.amounts(term, runs)
        return None if amounts is None else max(amounts, default=ZERO)

    def _added_by_last(self, runs: Sequence[Run]) -> Fraction | None:
        term = annual(self._term)
        before, after = self._largest(term, runs[:-1]), self._largest(term, runs)
        return None if before is None or after is None else after - before

    def _loss(self, kind: Row, size: Fraction, columns: Fraction | None = None) -> Row:
        cells = dict.fromkeys(self._columns, number(size if columns is None else columns)) if self._columns else {}
        own = {"loss": number(size)} if "loss" in kind.cells else {}
        added = self._inflated if size == _HUGE and columns is None else self._plain
        return kind._replace(loss=size, cells={**kind.cells, **cells, **added, **own})

    def _run(self, rows: tuple[Row, ...], times: int, copies: int) -> Run:
        return Run(rows, times, copies, min(copies, self._bursts))

    def _in_every_year(self, occurrences: list[tuple[Row, ...]]) -> list[tuple[Row, ...]]:
        period = self._period
        if period is None or period.years == 1:
            return occurrences
        moved = (
            tuple(row._replace(day=row.day and period.as_if(month_day(row.day), year), year=year) for row in rows)
            for year in range(period.years)
            for rows in occurrences
        )
        return sorted(moved, key=lambda rows: (rows[0].year, rows[0].day))

    def _occurrences(self, size: Fraction) -> Iterator[list[tuple[Row, ...]]]:
        """Each kind of loss alone; then all kinds, apart and together."""
        yield [(self._loss(self._kinds[0], size),)]
        losses = [self._loss(kind, size) for kind in self._every_kind()]
        if len(losses) > 1:
            days = sorted({loss.day for loss in losses}, key=str)
            yield [(loss,) for day in days for loss in losses if loss.day == day]
            yield [tuple(loss for loss in losses if loss.day == day) for day in days]
            for loss in losses[1:]:
                yield [(loss,)]
        if self._columns or self._inflated:
            yield [(self._loss(self._kinds[0], size, ZERO),)]

    def _every_kind(self) -> list[Row]:
        """The kinds of loss, with each listed value of a key, since each key has a limit of its own."""
        kinds = self._kinds
        for predicate in predicates_in(self._terms) if self._listed_keys else ():
            for test in tests_in(predicate):
                if isinstance(test, OneOf) and test.column in self._listed_keys:
                    more = (k._replace(cells={**k.cells, test.column: value}) for k in kinds for value in test.values)
                    kinds = [*kinds, *islice(more, 100)]
        return kinds

    def _sizes(self) -> Iterator[Fraction]:
        """A huge loss; then, for covers that a huge one would exhaust below them, those at the breakpoints."""
        yield _HUGE
        payoffs = [x.payoff for x in self._terms if isinstance(x, nodes.Map | nodes.Running | nodes.HourPeriods)]
        points = sorted({point for payoff in payoffs for point in payoff.breakpoints if point})[:12]
        yield from dict.fromkeys([*points, *accumulate(points), *(a + b for a in points for b in points), _CENT])

    def _years(self) -> Iterator[list[Run]]:
        for size in self._sizes():
            for occurrences in self._occurrences(size):
                for times, copies in ((_MANY, _MANY), (_MANY, 1), (1, 1)):
                    yield [self._run(rows, times, copies) for rows in self._in_every_year(occurrences)]
        yield []

    def _years_to_a_payment(self) -> Iterator[list[Run]]:
        """Years that end in a huge occurrence, after others that use up the deductibles and no more."""
        lasts = [
            self._run(rows, 1, copies)
            for year in self._occurrences(_HUGE)
            for rows in year[:1]
            for copies in (_MANY, 1)
        ]
        yield from ([last] for last in lasts)
        term = annual(self._term)
        for last in lasts:
            runs = [last._replace(rows=rows, times=_MANY) for rows in self._in_every_year([last.rows])]
            # A deductible for the term may take whole years to use up.
            paying = next((year for year in range(len(runs)) if self._largest(term, runs[: year + 1])), None)
            if paying is not None:
                yield from self._up_to_the_deductible(term, runs[:paying], runs[paying]._replace(times=1))

    def _up_to_the_deductible(self, term: Term, earlier: list[Run], last: Run) -> Iterator[list[Run]]:
        def sized(cents: int) -> Run:
            return Run(tuple(self._loss(row, cents * _CENT) for row in last.rows))

        count = _greatest(lambda n: not self._largest(term, [*earlier, last._replace(times=n)]))
        unpaid = [*earlier, last._replace(times=count)]
        yield [*unpaid, last]
        yield [*unpaid, last, last]
        yield [*unpaid, sized(_greatest(lambda cents: not self._largest(term, [*unpaid, sized(cents)]))), last]


def quick_extremes(term: Term, period: Period | None) -> Extremes | None:
    """A search short enough to make for every contract of a file. None if the term is too large for one."""
    if term.depth > _QUICK_TERMS or len(terms := walk([term])) > _QUICK_TERMS:
        return None
    # Each test is tried on each kind of loss that the tests tell apart, so their cost is quadratic.
    tests = {test for predicate in predicates_in(terms) for test in tests_in(predicate)}
    return Extremes(term, period, _QUICK_EFFORT) if len(tests) <= _QUICK_TESTS else None


def _greatest(holds: Callable[[int], bool]) -> int:
    """The greatest whole number for which a test holds, if it holds up to some point and then fails."""
    low, high = 0, 1
    while high < 2**64 and holds(high):
        low, high = high, 16 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
