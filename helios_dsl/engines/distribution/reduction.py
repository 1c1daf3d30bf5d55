"""What each node means on a model, where every claim is one risk and its own occurrence."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import assert_never

from helios_dsl import limits
from helios_dsl.diagnostics import error
from helios_dsl.engines.distribution.aggregate_cache import AggregateCache, can_pay
from helios_dsl.engines.distribution.cells import ClaimCell
from helios_dsl.engines.distribution.law import Grid, Law
from helios_dsl.engines.distribution.normal_form import Base, Claimwise, NormalForm, based, each, is_nothing
from helios_dsl.engines.distribution.payoffs import NOTHING, indicator, masked, prorated
from helios_dsl.engines.distribution.reach import OutOfReach
from helios_dsl.terms import faults, nodes
from helios_dsl.terms.nodes import TRIAL, Resolution, Term, fold
from helios_dsl.terms.payoff import IDENTITY, ONE, ZERO, Payoff
from helios_dsl.terms.predicates import ColumnDates, Compare, Predicate, tests_in

_ByColumn = nodes.ColumnShare | nodes.SurplusShare | nodes.Deflator | nodes.ColumnAmount

_MOST_PIECES = 500
_ERODED = "it reads each occurrence after an annual limit or deductible, which depends on their order"
_SEVERAL = "it applies a yearly term to an amount that needs the joint distribution of several yearly totals"
_PRO_RATA = "it takes a part pro rata, such as expenses or an index, in a proportion that differs from claim to claim"


class Reduction:
    """Brings terms to normal forms. Raises HeliosError for a fault, and OutOfReach for what needs simulation."""

    def __init__(self, aggregates: AggregateCache) -> None:
        self.aggregates = aggregates
        self._cells, self._kinds = aggregates.cells.all, aggregates.cells.kinds
        self._nothing = (NOTHING,) * len(self._cells)
        self._done: dict[Term, NormalForm | OutOfReach] = {}

    def __call__(self, root: Term) -> NormalForm:
        fold(root, self._attempt, self._done)
        return self._of(root)

    def _attempt(self, term: Term, _: object) -> NormalForm | OutOfReach:
        try:
            return self._meaning(term)
        except OutOfReach as fault:
            fault.span = fault.span or term.span
            return fault

    def is_negative(self, normal: NormalForm) -> bool | None:
        """Whether a trial's amount can be below 0; None if that cannot be told."""
        if self._is_never_negative(normal, by_occurrence=False):
            return False
        if (single := self.aggregates.single(normal)) is not None:
            law = Law(self.aggregates.total(single[0].claims), single[1], Grid(), lambda *_: None)
            return law.chance("<", ZERO) > 0
        pools = self._kinds.model.pools
        may_be_alone = all(pool.counts.is_regular and not pool.counts.least for pool in pools)
        return True if may_be_alone and not normal.curved and normal.constant <= 0 else None

    def _is_never_negative(self, normal: NormalForm, *, by_occurrence: bool) -> bool:
        bound = normal.lower_bound(by_occurrence=by_occurrence)
        return bound is not None and self.aggregates.nonnegative(bound) is not None

    def _of(self, term: Term) -> NormalForm:
        found = self._done[term]
        if isinstance(found, OutOfReach):
            raise found.with_traceback(None)
        return found

    def _meaning(self, term: Term) -> NormalForm:
        match term:
            case nodes.Subject(column=column):
                if column is None:
                    return NormalForm((IDENTITY,) * len(self._cells))
                return NormalForm(tuple(self._column(term, column, cell) for cell in self._cells))
            case nodes.Map() | nodes.Running():
                return self._mapped(term)
            case nodes.Total():
                return self._total(term)
            case nodes.Combine():
                return self._combined(term, [self._of(operand) for operand in term.operands])
            case nodes.Gate() as gate:
                if gate.grain == TRIAL:
                    raise OutOfReach(_SEVERAL)
                masks = each(lambda x: indicator(x, gate.operator, Fraction(gate.number)), self._claimwise(gate.count))
                return NormalForm(each(masked, self._claimwise(term.input), masks))
            case nodes.Select(condition=predicate):
                pairs = zip(self._cells, self._claimwise(term.input), strict=True)
                return NormalForm(tuple(self._selected(term, predicate, cell, payoff) for cell, payoff in pairs))
            case nodes.Weigh():
                return self._weighed(term)
            case nodes.Spread():
                return self._spread(term)
            case nodes.Guard():
                return self._guarded(term)
            case nodes.Rank():
                raise OutOfReach("it picks occurrences by their order or their size within the year")
            case nodes.Prorate():
                return self._prorated(term)
            case nodes.HourPeriods():
                self._require_keys(term, term.keys, self._of(term.input))
                paid = term.payoff if term.least_risks <= 1 else NOTHING
                return NormalForm(each(lambda inner: _after(paid, inner), self._claimwise(term.input)))
            case nodes.AfterDeficit():
                raise OutOfReach("it takes a deficit from one year to the next")
        assert_never(term)

    def _claimwise(self, term: Term) -> Claimwise:
        normal = self._of(term)
        if normal.curved:
            raise OutOfReach(_ERODED)
        return normal.linear

    def _single(self, normal: NormalForm) -> tuple[Base, Payoff]:
        if (found := self.aggregates.single(normal)) is None:
            raise OutOfReach(_SEVERAL)
        return found

    def _mapped(self, term: nodes.Map | nodes.Running) -> NormalForm:
        payoff, first = term.payoff, term.payoff.pieces[0]
        if len(payoff.pieces) == 1 and first.at == first.value:
            normal = self._of(term.input).times(first.slope) if first.slope else NormalForm(self._nothing)
            return normal._replace(constant=normal.constant + first.at)
        if isinstance(term, nodes.Map) and term.grain != TRIAL:
            return NormalForm(each(lambda inner: _after(payoff, inner), self._claimwise(term.input)))
        base, inner = self._single(self._of(term.input))
        return NormalForm.of(base, _after(payoff, inner))

    def _total(self, term: nodes.Total) -> NormalForm:
        normal = self._of(term.input)
        if term.to.keys and term.resolution == Resolution.TRIAL:
            raise OutOfReach("it keeps a yearly total for each key")
        self._require_keys(term, term.to.keys, normal)
        return normal

    def _require_keys(self, term: Term, keys: Sequence[str], normal: NormalForm) -> None:
        for key in keys:
            for place, cell in enumerate(self._cells):
                amounts = [normal.linear[place], *(base.claims[place] for base in normal.curved)]
                if not self._kinds.value(key, cell).text.strip() and any(can_pay(cell, x) for x in amounts):
                    raise self._kinds.bad_cell(key, cell, faults.KEY, term.span)

    def _combined(self, term: nodes.Combine, normals: Sequence[NormalForm]) -> NormalForm:
        if term.operator in "+-":
            others = [normal if term.operator == "+" else normal.times(-ONE) for normal in normals[1:]]
            return reduce(NormalForm.plus, others, normals[0])
        pick: Callable[[Payoff, Payoff], Payoff] = Payoff.lesser if term.operator == "min" else Payoff.greater
        if term.grain != TRIAL:
            amounts = map(self._claimwise, term.operands)
            return NormalForm(each(lambda *payoffs: _small(reduce(pick, payoffs)), *amounts))
        singles = [self._single(normal) for normal in normals]
        bases = {base for base, _ in singles if not is_nothing(base.claims)}
        if len(bases) > 1:
            raise OutOfReach(_SEVERAL)
        return NormalForm.of(next(iter(bases), singles[0][0]), _small(reduce(pick, (payoff for _, payoff in singles))))

    def _selected(self, term: nodes.Select, predicate: Predicate, cell: ClaimCell, payoff: Payoff) -> Payoff:
        verdict = self.aggregates.cells.verdict(predicate, cell)
        if not isinstance(verdict, bool) and can_pay(cell, payoff):
            test = next(x for x in tests_in(verdict) if isinstance(x, Compare | ColumnDates))
            wanted = faults.NUMBER if isinstance(test, Compare) else faults.DATE
            raise self._kinds.bad_cell(test.column, cell, wanted, term.span)
        return payoff if verdict is True else NOTHING

    def _weighed(self, term: nodes.Weigh) -> NormalForm:
        factor = term.factor
        if isinstance(factor, nodes.TimeLeft):
            # Weighing each step of a running total by the time left is averaging that total over the days.
            base, payoff = self._single(self._of(term.input))
            cells = self.aggregates.cells
            first, last = ((day - cells.year.start).days + 1 for day in factor.own_dates or cells.year)
            days = range(first, (last if factor.own_dates else cells.days) + 1)
            return NormalForm.of(base._replace(timed=days), payoff)
        pairs = zip(self._cells, self._claimwise(term.input), strict=True)
        paid = (x.times(self._factor(term, factor, cell)) if can_pay(cell, x) else NOTHING for cell, x in pairs)
        return NormalForm(tuple(paid))

    def _factor(self, term: Term, factor: _ByColumn, cell: ClaimCell) -> Fraction:
        match factor:
            case nodes.ColumnShare():
                return self._number(term, factor.column, cell, faults.PART)
            case nodes.SurplusShare():
                insured = self._number(term, factor.column, cell)
                return insured and Payoff.layer(factor.capacity, factor.retention)(insured) / insured
            case nodes.Deflator(base=base):
                index = self._number(term, factor.column, cell, faults.INDEX)
                at_base = self._number(term, base, cell, faults.INDEX) if isinstance(base, str) else base
                return factor.at(index / at_base)
            case nodes.ColumnAmount():
                return self._number(term, factor.column, cell)
        assert_never(factor)

    def _column(self, term: nodes.Subject, column: str, cell: ClaimCell) -> Payoff:
        value = self._kinds.value(column, cell)
        if term.expenses and not value.text.strip():
            return NOTHING
        number = self._number(term, column, cell)
        return Payoff.linear(number) if term.expenses and value.percentage is not None else Payoff.constant(number)

    def _number(self, term: Term, column: str, cell: ClaimCell, wanted: faults.Wanted = faults.AMOUNT) -> Fraction:
        number = self._kinds.value(column, cell).number
        if number is None or not wanted.allows(number):
            raise self._kinds.bad_cell(column, cell, wanted, term.span)
        return number

    def _prorated(self, term: nodes.Prorate) -> NormalForm:
        normal, part, whole = map(self._of, term.inputs)
        if term.grain != TRIAL and not (normal.curved or part.curved or whole.curved):
            return NormalForm(each(_pro_rata, normal.linear, part.linear, whole.linear))
        ratio = _ratio(normal, whole)
        if ratio is None or not self._is_within(part, whole):
            raise OutOfReach(_PRO_RATA)
        return part.times(ratio)

    def _is_within(self, part: NormalForm, whole: NormalForm) -> bool:
        """Whether the part is sure to be 0 wherever the whole is."""
        if whole.curved:
            (base, payoff), (own_base, own) = self._single(whole), self._single(part)
            return base == own_base and masked(own, indicator(payoff, "=", ZERO)) == NOTHING
        empty = each(lambda x: indicator(x, "=", ZERO), whole.linear)
        amounts = [part.linear, *(base.claims for base in part.curved)]
        return not part.constant and all(is_nothing(each(masked, claims, empty)) for claims in amounts)

    def _spread(self, term: nodes.Spread) -> NormalForm:
        normal = self._of(term.input)
        if term.input.resolution == Resolution.TRIAL:
            raise OutOfReach("it shares a yearly amount out among the claims")
        if term.whole:
            return normal
        masks = each(lambda x: Payoff.constant(ONE) - indicator(x, "=", ZERO), self._claimwise(term.basis))
        if any(each(masked, base.claims, masks) != base.claims for base in normal.curved):
            raise OutOfReach(_ERODED)
        return normal._replace(linear=each(masked, normal.linear, masks))

    def _guarded(self, term: nodes.Guard) -> NormalForm:
        normal = self._of(term.input)
        is_linear = not normal.curved and not normal.constant
        if is_linear and (amounts := self.aggregates.nonnegative(normal.linear)) is not None:
            return NormalForm(amounts)
        if term.grain == TRIAL:
            negative = self.is_negative(normal)
        elif not normal.curved:
            negative = True
        else:
            negative = False if self._is_never_negative(normal, by_occurrence=True) else None
        if negative:
            message = f"a negative amount {term.role} in some years of this model"
            raise error("negative-amount", message, faults.OVERLAP, term.span)
        if negative is None:
            raise OutOfReach(f"it cannot tell whether a negative amount {term.role}")
        if (single := self.aggregates.single(normal)) is None or single[1].is_nonnegative:
            return normal
        return NormalForm.of(single[0], single[1].greater(NOTHING))


def _after(outer: Payoff, inner: Payoff) -> Payoff:
    if inner == IDENTITY:
        return outer
    if not inner.is_nonnegative:
        raise OutOfReach("it applies a term to an amount that may be negative")
    return _small(outer.after(inner))


def _pro_rata(payoff: Payoff, part: Payoff, whole: Payoff) -> Payoff:
    if (found := prorated(payoff, part, whole)) is None:
        raise OutOfReach(_PRO_RATA)
    return _small(found)


def _ratio(normal: NormalForm, whole: NormalForm) -> Fraction | None:
    """The multiple that one amount always is of another, if there is one."""
    if normal == NormalForm(normal.linear) and is_nothing(normal.linear):
        return ZERO
    own, other = (based(tuple(x.curved.values()) or x.linear)[1] for x in (normal, whole))
    return own / other if whole.times(own / other) == normal else None


def _small(payoff: Payoff) -> Payoff:
    """The payoff, refused if it is too large, since a short file could build a huge one."""
    bits = max(x.numerator.bit_length() + x.denominator.bit_length() for piece in payoff.pieces for x in piece)
    if len(payoff.pieces) > _MOST_PIECES or bits > limits.FRACTION_BITS // 2:
        raise OutOfReach(f"its terms make a payoff of more than {_MOST_PIECES} pieces, or with too many digits")
    return payoff
