"""`example` and `require`, and the losses of a year typed in."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.narrowing import attributes_of, predicate_of
from helios_dsl.diagnostics import did_you_mean, error, listed
from helios_dsl.syntax.literals import read_number
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.predicates import OneOf, Value, tests_in
from helios_dsl.terms.treaty import FIGURES, Assertion, Contract, Example, Row, Treaty
from helios_dsl.text.numbers import decimal_text

_FIRST_WORDS = {spec.SurplusTerm: "surplus", spec.FranchiseTerm: "franchise", spec.SlidingPayoutTerm: "sliding"}
BASES = ("risk", "occurrence", "aggregate", "running", "share", "first", "largest", "from", *_FIRST_WORDS.values())


def example_from(statement: spec.ExampleStatement, amounts: Amounts, period: Period | None) -> Example:
    for expected in statement.expectations:
        if expected.path[0] == "*":
            hint = "name a contract here, or write the rule as `require *...`"
            raise error("bad-rule", "an example cannot expect a figure of `*`", hint, expected.span)
    expectations = tuple(_assertion_from(each, amounts) for each in statement.expectations)
    return Example(statement.title, rows_from(statement.losses, amounts, period), expectations, statement.span)


def requirement_from(statement: spec.RequireStatement, amounts: Amounts) -> Assertion:
    first, *rest = statement.expectation.path
    if first == "*" and (figure := ".".join(rest).lower()) not in FIGURES:
        hint = did_you_mean(figure, FIGURES, f"use {listed((f'`*.{each}`' for each in FIGURES), 'or')}")
        raise error("bad-rule", "`*` needs a figure that a contract has without losses", hint, statement.span)
    assertion = _assertion_from(statement.expectation, amounts)
    if statement.where is None:
        return assertion
    if first != "*":
        message = f"`where` chooses among contracts, but this `require` names `{first}`"
        raise error("bad-rule", message, "write `*` in place of the name, or drop the `where`", statement.where.span)
    test = predicate_of(statement.where, amounts, None)
    # A misspelt test would choose no contract, and so let every one through.
    for each in tests_in(test):
        if not isinstance(each, OneOf) or each.column not in ("name", "basis"):
            message = "a rule chooses contracts only by matching their `name` or `basis`"
            raise error("bad-rule", message, "write a test such as `basis = occurrence`", each.span)
        for value in each.values if each.column == "basis" else ():
            if value.folded not in BASES:
                hint = did_you_mean(value.folded, BASES, f"use {listed(BASES, 'or')}")
                raise error("bad-rule", f"no contract has the basis `{value.text}`", hint, each.span)
    return assertion._replace(test=test)


def basis_of(contract: Contract, treaty: Treaty) -> str:
    """The first word of its leftmost term that is not a share or a scale, with its covers read in their places."""
    stack: list[spec.Spec] = [contract.statement.cover]
    seen = set()
    while stack:
        match piece := stack.pop():
            case spec.LayerTerm():
                return piece.basis.split()[0]
            case spec.RankedTerm():
                return piece.which
            case spec.SurplusTerm() | spec.FranchiseTerm() | spec.SlidingPayoutTerm():
                return _FIRST_WORDS[type(piece)]
            case spec.NamedOrigin(name=spec.Name(text=name)) if name in treaty.covers and name not in seen:
                seen.add(name)
                stack.append(treaty.covers[name].statement.cover)
            case spec.NetOf():
                pass
            case _:
                stack += reversed(list(spec.children(piece)))
    return "share"


def _assertion_from(expected: spec.Expectation, amounts: Amounts) -> Assertion:
    amount = expected.amount
    quantity = amounts.evaluate(amount)
    assertion = Assertion(expected.path, expected.order, quantity.value, None, expected.span)
    if assertion.is_ratio:
        amounts.ratio(amount, f"`{expected.path[-1]}`", most=None)
    elif quantity.kind == "ratio":
        raise error("wrong-unit", "this figure is money, not a percentage", "give an amount", amount.span)
    rounding = None
    if expected.about:
        written = amount.amount if isinstance(amount, spec.Negative) else amount
        if not isinstance(written, spec.NumberLiteral):
            raise error("bad-amount", "`about` needs the digits written out", "write it like `about 8.7M`", amount.span)
        number = read_number(written)
        rate = abs(quantity.value / number.value) if number.value and quantity.value else 1
        rounding = number.last_digit * rate
    return assertion._replace(rounding=rounding)


def rows_from(losses: Sequence[spec.TypedLoss], amounts: Amounts, period: Period | None) -> tuple[Row, ...]:
    """The rows of one trial. A loss that leaves out an attribute that another gives has a blank there."""
    attributes = [attributes_of(loss.attributes, amounts) for loss in losses]
    blanks = {column: Value("") for cells in attributes for column in cells}
    rows = []
    for loss, cells in zip(losses, attributes, strict=True):
        for role in ("date", "sequence"):
            if role in blanks and role not in cells:
                hint = f"give every loss a {role}, or none of them"
                raise error("missing-column", f"this loss has no {role}, but others do", hint, loss.span)
        if "sequence" in cells and cells["sequence"].number is None:
            raise error("bad-sequence", "this loss's sequence is not a number", "give a number", loss.span)
        if "loss" in cells or "trial" in cells:
            raise error("bad-attribute", "a loss cannot have `loss` or `trial` as an attribute", "drop it", loss.span)
        amount = amounts.money(loss.amount, "a loss")
        moment = _moment(cells["date"], loss) if "date" in cells else None
        rows.append(Row.typed(amount, {**blanks, **cells, "loss": Value(decimal_text(amount), amount)}, moment))
    return tuple(_in_their_years(rows, losses, period) if period and period.years > 1 else rows)


def first_days(rows: Sequence[Row]) -> list[date]:
    """For each row, the date of its occurrence's earliest row. With no date, it is the last date that there is."""
    events = [index if row.event is None else row.event for index, row in enumerate(rows)]
    starts: dict[object, date] = {}
    for event, row in zip(events, rows, strict=True):
        starts[event] = min(starts.get(event, date.max), row.day or date.max)
    return [starts[event] for event in events]


def _in_their_years(rows: Sequence[Row], losses: Sequence[spec.TypedLoss], period: Period) -> Iterator[Row]:
    """The rows with their contract years. An occurrence belongs to the year of its earliest row."""
    for row, loss, start in zip(rows, losses, first_days(rows), strict=True):
        if not period.start <= start <= period.end:
            dates = f"from {period.start} to {period.end}"
            message = f"the period has {period.years} years, so each loss needs a date {dates}"
            hint = f"write it as `{loss.amount.span.text} (date = {period.start})`"
            raise error("bad-date", message, hint, loss.span)
        yield row._replace(year=period.year_of(start))


def _moment(value: Value, loss: spec.TypedLoss) -> datetime:
    try:
        return datetime.fromisoformat(value.text)
    except ValueError:
        message = f"`{value.text}` is not a date"
        hint = 'write `date = 2026-09-28`, or `date = "2026-09-28 14:00"`'
        raise error("bad-date", message, hint, loss.span) from None
