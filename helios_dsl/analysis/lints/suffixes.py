"""Amounts that have lost their k or M."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, assert_never

from helios_dsl import spec
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.clauses.warnings import SMALL_AMOUNT, lost_suffix, lost_suffix_in_new_value
from helios_dsl.diagnostics import Diagnostic
from helios_dsl.syntax.literals import read_number
from helios_dsl.terms.needs import reads_an_index
from helios_dsl.terms.payoff import ZERO
from helios_dsl.text.numbers import decimal_text

_LIMITS = ("limit", "cap")
# A file whose amounts are all below this may be written in thousands or millions.
_LARGE = 100_000
_HUGE = 1_000_000


class _Figure(NamedTuple):
    """An amount of money in a contract or a cover."""

    role: spec.Role
    amount: spec.Amount
    value: Fraction
    # The layer, the options, the term or the contract that it is written in.
    within: spec.Spec


def lost_suffixes(compilation: Compilation) -> Iterator[Diagnostic]:
    treaty, statements = compilation.treaty, compilation.wording.of_kind(spec.LetStatement)
    lets: dict[str, spec.Amount | spec.ValueList] = {}
    for each in statements:
        if each.name.text not in compilation.overrides:
            lets[each.name.text] = each.value
        elif isinstance(number := compilation.overrides[each.name.text], Fraction):
            yield from _bound_number(each, number, compilation, lets)
    written = [(each, list(_figures(each.statement, compilation))) for each in treaty.named.values()]
    large = sorted(figure.value for _, figures in written for figure in figures if figure.value >= _LARGE)
    # Beside small amounts and no suffix at all, a premium income of 200000 is more likely in thousands too.
    if large and large[-1] < _HUGE and not any(_has_suffix(figure) for _, figures in written for figure in figures):
        large = []
    typical = large[len(large) // 2] if large else ZERO
    reported = set()
    for named, figures in written:
        bare = [(figure, *number) for figure in figures for number in _bare_numbers(figure, lets)]
        if bare:
            by_index = reads_an_index(named.term)
            unlimited = bool(named.layers) and all(layer.limit is None for layer in named.layers)
            for figure, literal, value in bare:
                neighbour = _neighbour(figure, figures, typical, by_index=by_index)
                ratio = _telling_ratio(figure, value, figures, unlimited=unlimited)
                # A fixed sum is a small part of the industry loss that sets it off.
                most = neighbour / 10 if figure.role == "payout" and neighbour >= 10**9 else None
                slip = lost_suffix(literal.text, neighbour, ratio, literal.span, most)
                if slip and literal.span not in reported:
                    reported.add(literal.span)
                    is_here = any(each is literal for each in spec.descendants(figure.amount))
                    yield slip if is_here else slip._replace(related=((figure.amount.span, "used here"),))


def _bound_number(
    let: spec.LetStatement, number: Fraction, compilation: Compilation, lets: dict[str, spec.Amount | spec.ValueList]
) -> Iterator[Diagnostic]:
    """Holds a number given to `bind` against the value that it replaces, or adds it to `lets` as if written."""
    assert not isinstance(let.value, spec.ValueList)
    (kind, written), text = compilation.evaluate(let.value), decimal_text(number)
    slip = lost_suffix_in_new_value(let.name.text, text, written or ZERO, let.value.span)
    if slip and written and written >= SMALL_AMOUNT:
        yield slip
    elif kind != "ratio" and number > 0:
        lets[let.name.text] = spec.NumberLiteral(text, span=let.value.span)


def _has_suffix(figure: _Figure) -> bool:
    return isinstance(figure.amount, spec.NumberLiteral) and read_number(figure.amount).has_suffix


def _neighbour(figure: _Figure, figures: Sequence[_Figure], typical: Fraction, *, by_index: bool) -> Fraction:
    """The amount to compare it with, or 0 if none is large enough to tell."""
    # An index may be a wind speed or a magnitude, or be kept in millions.
    if by_index and figure.role == "threshold":
        return ZERO
    if by_index and figure.role == "payout":
        figures = [each for each in figures if each.role != "threshold" or each.value >= _HUGE]
    elif by_index and figure.role != "premium":
        figures, typical = [each for each in figures if each.within is figure.within], ZERO
    largest = max(each.value for each in figures)
    if largest >= _LARGE:
        return largest
    # A contract that writes a small amount with its k is small on purpose, whatever the others are.
    suffixed = [each for each in figures if _has_suffix(each)]
    near = (each.value for each in suffixed if each.within is figure.within or figure.role == "premium")
    return max((value for value in near if value >= SMALL_AMOUNT), default=ZERO) if suffixed else typical


def _telling_ratio(figure: _Figure, value: Fraction, figures: Sequence[_Figure], *, unlimited: bool) -> int:
    """How much larger a neighbour must be. A small deductible under a large limit is ordinary; the reverse is not."""
    if value < 1_000:
        return 100 if figure.role in _LIMITS or (unlimited and figure.role == "premium") else 1_000
    own_layer = (each for each in figures if each.within is figure.within and each.role == "attachment")
    return 1_000 if figure.role == "limit" and any(each.value >= 1_000 * value for each in own_layer) else 100_000


def _figures(statement: spec.Spec, compilation: Compilation) -> Iterator[_Figure]:
    groups: dict[int, spec.Spec] = {id(x): each for each in spec.find(spec.With, statement) for x in each.options}
    groups |= {id(point): each for each in spec.find(spec.SlidingPayoutTerm, statement) for point in each.points}
    for _, role, amount, holder in spec.figures(statement):
        if role not in ("ratio", "count"):
            kind, value = compilation.evaluate(amount)
            if value and kind != "ratio" and not (isinstance(holder, spec.PremiumClause) and holder.is_on_line):
                yield _Figure(role, amount, value, statement if role == "premium" else groups.get(id(holder), holder))


def _bare_numbers(
    figure: _Figure, lets: Mapping[str, spec.Amount | spec.ValueList]
) -> Iterator[tuple[spec.NumberLiteral, Fraction]]:
    """The small numbers with no suffix that stand for money in it, through its `let`s."""
    stack: list[spec.Amount | spec.ValueList] = [figure.amount]
    seen = set()
    while stack:
        match amount := stack.pop():
            case spec.NumberLiteral():
                number = read_number(amount)
                if not number.has_suffix and not number.is_percent and 0 < number.value < SMALL_AMOUNT:
                    yield amount, number.value
            case spec.Parameter(name=spec.Name(text=name)):
                stack += [lets[name]] if name in lets and name not in seen else []
                seen.add(name)
            case spec.PartOf():
                stack.append(amount.whole)
            case spec.Bracketed():
                stack.append(amount.amount)
            case spec.Arithmetic():
                if not amount.is_product:
                    stack += amount.operands
                elif figure.value < SMALL_AMOUNT:
                    # Either factor may be a count, as in members times a rate, so a product tells only if it is small.
                    stack.append(next((x for x in amount.operands if isinstance(x, spec.Parameter)), amount.first))
            case spec.ExtremeAmount():
                stack += amount.amounts
            case spec.Unlimited() | spec.Negative() | spec.PremiumOf() | spec.ValueList():
                pass
            case _:
                assert_never(amount)
