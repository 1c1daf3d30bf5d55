"""Amounts that are out of scale with their contract, as from a wrong suffix or a misplaced point."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import inf
from typing import NamedTuple

from helios_dsl import spec
from helios_dsl.analysis.explain.describing import amount_text, ratio_text
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import Diagnostic, Span, warning
from helios_dsl.terms.needs import reads_an_index
from helios_dsl.terms.payoff import ONE
from helios_dsl.terms.steps import Layer
from helios_dsl.terms.treaty import Contract

# A smaller limit may be paid thousands of times a year.
_LARGE_LIMIT = 100_000


class _Measure(NamedTuple):
    """An amount, and the least and the most that it can plausibly be, as multiples of another."""

    name: str
    amount: Fraction | None
    other_name: str
    other: Fraction | None
    least: Fraction | float
    most: Fraction | float
    span: Span
    text: Callable[[Fraction], str] = amount_text


def out_of_scale(compilation: Compilation) -> Iterator[Diagnostic]:
    for contract in compilation.treaty.contracts.values():
        measures = list(_of_premiums(contract, compilation))
        for layer in contract.layers:
            measures += _of_options(layer)
            # A cover on an index, such as an industry loss, may have a layer of any shape.
            if not reads_an_index(contract.term):
                measures.append(_of_shape(layer))
        for name, amount, other_name, other, least, most, span, text in measures:
            if amount and other and not least <= amount / other <= most:
                how = "tiny" if amount / other < least else "huge"
                message = f"{name}, {text(amount)}, is {how} beside {other_name}"
                message += f", {text(other)}" * (text is amount_text)
                yield warning("out-of-scale", message, "check the suffix and the decimal point of each", span)


def _of_shape(layer: Layer) -> _Measure:
    """A vast limit may stand for none at all, unless it is reinstated."""
    most = 1_000 if layer.options.reinstatements else inf
    return _Measure("the limit", layer.limit, "the attachment", layer.attachment, Fraction(1, 200), most, layer.span)


def _of_options(layer: Layer) -> Iterator[_Measure]:
    limit, options, span = layer.limit, layer.options, layer.span
    most = 1_000 if limit and limit >= _LARGE_LIMIT else inf
    if written := options.reinstatements:
        for tier in written.tiers:
            yield _Measure("a reinstatement's price", tier.price, "the premium", ONE, 0, 5, written.span, ratio_text)
    yield _Measure("the annual deductible", options.aad, "the limit", limit, Fraction(1, 500), most / 2, span)
    # A cap below the limit is left to `idle-cap`.
    yield _Measure("the occurrence limit", options.occurrence_limit, "the limit", limit, 0, most, span)
    yield _Measure("the annual limit", options.aal, "the limit", limit, 0, most, span)
    yield _Measure("the term limit", options.term_limit, "the limit", limit, 0, most, span)
    for sublimit in (*options.occurrence_sublimits, *options.annual_sublimits):
        yield _Measure("a sublimit", sublimit.cap, "the limit", limit, Fraction(1, 500), most, span)


def _of_premiums(contract: Contract, compilation: Compilation) -> Iterator[_Measure]:
    prices = {each.kind: each for each in contract.statement.clauses if isinstance(each, spec.PremiumClause)}
    if first := next(iter(prices.values()), None):
        is_high = all(layer.attachment and (layer.limit or 0) >= _LARGE_LIMIT for layer in contract.layers)
        least, most = Fraction(1, 1_000), 200 if is_high else inf
        yield _Measure("the premium", contract.premium, "the limit", contract.line, least, most, first.span)
    if brokerage := contract.statement.clause(spec.Brokerage):
        rate = compilation.evaluate(brokerage.rate).value
        yield _Measure("the brokerage", rate, "the premium", ONE, 0, Fraction(1, 2), brokerage.span, ratio_text)
    if cap := contract.statement.clause(spec.LossRatioCap):
        ratio = compilation.evaluate(cap.ratio).value
        yield _Measure("the loss ratio cap", ratio, "the premium", ONE, Fraction(1, 2), inf, cap.span, ratio_text)
    if (swing := contract.statement.clause(spec.SwingPremium)) and first and first.basis == swing.basis:
        deposit, maximum = _money(first, contract, compilation), compilation.evaluate(swing.maximum).value
        yield _Measure("the deposit premium", deposit, "the swing's maximum", maximum, Fraction(1, 100), 3, first.span)
    if not (plain := prices.pop("premium", None)):
        return
    for kind, price in prices.items():
        # A price for 100% of a layer written in part cannot be held against one for the part.
        if price.basis == plain.basis or {price.basis, plain.basis} == {None, "rate on line"}:
            amount, premium = (_money(each, contract, compilation) for each in (price, plain))
            least = Fraction(1, 10 if price.is_deposit else 100)
            yield _Measure(f"the {kind}", amount, "the premium", premium, least, 3, price.span)


def _money(price: spec.PremiumClause, contract: Contract, compilation: Compilation) -> Fraction | None:
    """Before `placed`."""
    value = compilation.evaluate(price.amount).value
    if value and price.is_on_line:
        return value * contract.line / contract.placed if contract.line else None
    return value
