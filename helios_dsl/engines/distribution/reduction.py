"""What each node means on a model, where every claim is one risk and its own occurrence."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce

from helios_dsl import limits
from helios_dsl.diagnostics import HeliosError, error
from helios_dsl.engines.distribution.blend import Base, Blend, Claimwise, each, is_nothing
from helios_dsl.engines.distribution.book import Book, can_pay
from helios_dsl.engines.distribution.cells import TRUE, UNKNOWN, Cell
from helios_dsl.engines.distribution.law import Grid, Law
from helios_dsl.engines.distribution.payoffs import NOTHING, indicator, masked
from helios_dsl.engines.distribution.reach import OutOfReach
from helios_dsl.terms import faults
from helios_dsl.terms.nodes import (
    TRIAL,
    ColumnShare,
    Combine,
    Gate,
    Guard,
    Map,
    Rank,
    Resolution,
    Running,
    Select,
    Spread,
    Subject,
    Term,
    TimeLeft,
    Total,
    Weigh,
    walk,
)
from helios_dsl.terms.payoff import IDENTITY, ONE, ZERO, Payoff
from helios_dsl.terms.predicates import Compare, Predicate, tests_in

_MOST_PIECES = 500
_ERODED = "it reads each occurrence after an annual limit or deductible, which depends on their order"
_SEVERAL = "it applies a yearly term to an amount that needs the joint law of several yearly totals"


class Reduction:
    """Brings terms to blends. Raises HeliosError for a fault, and OutOfReach for what needs simulation."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self._cells = book.cells.all
        self._nothing = (NOTHING,) * len(self._cells)
        self._done: dict[Term, Blend | OutOfReach] = {}

    def __call__(self, root: Term) -> Blend:
        for term in walk([root], stop=self._done):
            try:
                self._done[term] = self._meaning(term)
            except OutOfReach as fault:
                fault.span = fault.span or term.span
                self._done[term] = fault
        return self._of(root)

    def is_negative(self, blend: Blend) -> bool | None:
        """Whether a trial's amount can be below 0; None if that cannot be told."""
        bound = blend.lower_bound(by_occurrence=False)
        if bound is not None and self.book.nonnegative(bound) is not None:
            return False
        if (single := self.book.single(blend)) is not None:
            law = Law(self.book.total(single[0].claims), single[1], Grid(), lambda *_: None)
            return law.chance("<", ZERO) > 0
        may_be_alone = not any(source.counts.least for source in self.book.cells.kinds.model.sources)
        return True if may_be_alone and not blend.curved and blend.constant <= 0 else None

    def _of(self, term: Term) -> Blend:
        found = self._done[term]
        if isinstance(found, OutOfReach):
            raise found.with_traceback(None)
        return found

    def _meaning(self, term: Term) -> Blend:
        match term:
            case Subject(column=None):
                return Blend((IDENTITY,) * len(self._cells))
            case Subject(column=str(column)):
                return Blend(tuple(Payoff.constant(self._number(term, column, cell)) for cell in self._cells))
            case Map() | Running():
                return self._mapped(term)
            case Total():
                return self._total(term)
            case Combine():
                return self._combined(term, [self._of(operand) for operand in term.operands])
            case Select(condition=Gate() as gate):
                masks = each(lambda x: indicator(x, gate.operator, Fraction(gate.number)), self._claimwise(gate.term))
                return Blend(each(masked, self._claimwise(term.input), masks))
            case Select(condition=predicate) if not isinstance(predicate, Gate):
                pairs = zip(self._cells, self._claimwise(term.input), strict=True)
                return Blend(tuple(self._selected(term, predicate, cell, payoff) for cell, payoff in pairs))
            case Weigh():
                return self._weighed(term)
            case Spread():
                return self._spread(term)
            case Guard():
                return self._guarded(term)
            case Rank():
                raise OutOfReach("it picks occurrences by their order or their size within the year")
        raise AssertionError(term)

    def _claimwise(self, term: Term) -> Claimwise:
        blend = self._of(term)
        if blend.curved:
            raise OutOfReach(_ERODED)
        return blend.linear

    def _single(self, blend: Blend) -> tuple[Base, Payoff]:
        found = self.book.single(blend)
        if found is None:
            raise OutOfReach(_SEVERAL)
        return found

    def _mapped(self, term: Map | Running) -> Blend:
        payoff, first = term.payoff, term.payoff.pieces[0]
        if len(payoff.pieces) == 1 and first.at == first.value:
            blend = self._of(term.input).times(first.slope) if first.slope else Blend(self._nothing)
            return blend._replace(constant=blend.constant + first.at)
        if isinstance(term, Map) and term.grain != TRIAL:
            return Blend(each(lambda inner: _after(payoff, inner), self._claimwise(term.input)))
        base, inner = self._single(self._of(term.input))
        return Blend.of(base, _after(payoff, inner))

    def _total(self, term: Total) -> Blend:
        blend = self._of(term.input)
        if term.to.keys and term.resolution == Resolution.TRIAL:
            raise OutOfReach("it keeps a yearly total for each key")
        for key in term.to.keys:
            for place, cell in enumerate(self._cells):
                amounts = [blend.linear[place], *(base.claims[place] for base in blend.curved)]
                if not self.book.cells.kinds.value(key, cell).text.strip() and any(can_pay(cell, x) for x in amounts):
                    raise self.book.cells.kinds.bad_cell(key, cell, faults.KEY, term.span)
        return blend

    def _combined(self, term: Combine, blends: Sequence[Blend]) -> Blend:
        if term.operator in "+-":
            others = [blend if term.operator == "+" else blend.times(-ONE) for blend in blends[1:]]
            return reduce(Blend.plus, others, blends[0])
        pick: Callable[[Payoff, Payoff], Payoff] = Payoff.lesser if term.operator == "min" else Payoff.greater
        if term.grain != TRIAL:
            return Blend(each(lambda *payoffs: _small(reduce(pick, payoffs)), *map(self._claimwise, term.operands)))
        singles = [self._single(blend) for blend in blends]
        bases = {base for base, _ in singles if not is_nothing(base.claims)}
        if len(bases) > 1:
            raise OutOfReach(_SEVERAL)
        return Blend.of(next(iter(bases), singles[0][0]), _small(reduce(pick, (payoff for _, payoff in singles))))

    def _selected(self, term: Select, predicate: Predicate, cell: Cell, payoff: Payoff) -> Payoff:
        cells = self.book.cells
        verdict = cells.verdict(predicate, cell)
        if verdict == UNKNOWN and can_pay(cell, payoff):
            test = next(x for x in tests_in(predicate) if isinstance(x, Compare) and cells.verdict(x, cell) == UNKNOWN)
            raise cells.kinds.bad_cell(test.column, cell, faults.NUMBER, term.span)
        return payoff if verdict == TRUE else NOTHING

    def _weighed(self, term: Weigh) -> Blend:
        factor = term.factor
        if isinstance(factor, TimeLeft):
            # Weighing each step of a running total by the time left is averaging that total over the days.
            base, payoff = self._single(self._of(term.input))
            return Blend.of(base._replace(timed=True), payoff)
        found = []
        for cell, payoff in zip(self._cells, self._claimwise(term.input), strict=True):
            wanted = faults.PART if isinstance(factor, ColumnShare) else faults.AMOUNT
            part = self._number(term, factor.column, cell, wanted) if can_pay(cell, payoff) else ZERO
            if part and not isinstance(factor, ColumnShare):
                part = Payoff.layer(factor.capacity, factor.retention)(part) / part
            found.append(payoff.times(part))
        return Blend(tuple(found))

    def _number(self, term: Term, column: str, cell: Cell, wanted: str = faults.AMOUNT) -> Fraction:
        kinds = self.book.cells.kinds
        number = kinds.value(column, cell).number
        if number is None or number < 0 or (wanted == faults.PART and number > 1):
            raise kinds.bad_cell(column, cell, wanted, term.span)
        return number

    def _spread(self, term: Spread) -> Blend:
        blend = self._of(term.input)
        if term.input.resolution == Resolution.TRIAL:
            raise OutOfReach("it shares a yearly amount out among the claims")
        if term.whole:
            return blend
        masks = each(lambda x: Payoff.constant(ONE) - indicator(x, "=", ZERO), self._claimwise(term.basis))
        if any(each(masked, base.claims, masks) != base.claims for base in blend.curved):
            raise OutOfReach(_ERODED)
        return blend._replace(linear=each(masked, blend.linear, masks))

    def _guarded(self, term: Guard) -> Blend:
        blend = self._of(term.input)
        if not blend.curved and not blend.constant and (amounts := self.book.nonnegative(blend.linear)) is not None:
            return Blend(amounts)
        if term.grain == TRIAL:
            negative = self.is_negative(blend)
        elif not blend.curved:
            negative = True
        else:
            bound = blend.lower_bound(by_occurrence=True)
            negative = False if bound is not None and self.book.nonnegative(bound) is not None else None
        if negative:
            raise _negative(term)
        if negative is None:
            raise OutOfReach(f"it cannot tell whether a negative amount {term.role}")
        single = self.book.single(blend)
        return blend if single is None or single[1].is_nonnegative else Blend.of(single[0], single[1].greater(NOTHING))


def _after(outer: Payoff, inner: Payoff) -> Payoff:
    if inner == IDENTITY:
        return outer
    if not inner.is_nonnegative:
        raise OutOfReach("it applies a term to an amount that may be negative")
    return _small(outer.after(inner))


def _small(payoff: Payoff) -> Payoff:
    """A short file could otherwise build a huge payoff."""
    bits = max(x.numerator.bit_length() + x.denominator.bit_length() for piece in payoff.pieces for x in piece)
    if len(payoff.pieces) > _MOST_PIECES or bits > limits.FRACTION_BITS // 2:
        raise OutOfReach(f"its terms make a payoff of more than {_MOST_PIECES} pieces, or with too many digits")
    return payoff


def _negative(guard: Guard) -> HeliosError:
    return error(
        "negative-amount",
        f"a negative amount {guard.role} in some years of this model",
        "more is taken off than there is: look for contracts that overlap, or one that should be net of another",
        guard.span,
    )
