"""`where` and `during`."""

from collections.abc import Iterable
from datetime import date
from typing import assert_never

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.diagnostics import error
from helios_dsl.terms import predicates
from helios_dsl.terms.calendar import Period, years_in
from helios_dsl.terms.predicates import Predicate, Value, column_key


def attributes_of(attributes: Iterable[spec.Attribute], amounts: Amounts) -> dict[str, Value]:
    found: dict[str, Value] = {}
    for attribute in attributes:
        column = column_key(attribute.column)
        if column in found:
            raise error("repeated-clause", f"`{column}` is given twice", "keep one", attribute.span)
        found[column] = amounts.value(attribute.value)
    return found


def predicate_of(test: spec.Narrowing | spec.Condition, amounts: Amounts, period: Period | None) -> Predicate:
    match test:
        case spec.Where():
            return predicate_of(test.test, amounts, period)
        case spec.DuringSeason(first=first, last=last):
            return predicates.Season(100 * first.month + first.day, 100 * last.month + last.day, span=test.span)
        case spec.DuringDates():
            if test.last < test.first:
                raise error("bad-date", f"{test.last} is before {test.first}", "put the earlier date first", test.span)
            return predicates.Dates(test.first, test.last, period, as_if=years_in(period) > 1, span=test.span)
        case spec.NotTest():
            return predicates.Not(predicate_of(test.test, amounts, period), span=test.span)
        case spec.AllTests() | spec.AnyTest():
            operands = tuple(predicate_of(operand, amounts, period) for operand in test.tests)
            return (predicates.AllOf if isinstance(test, spec.AllTests) else predicates.AnyOf)(operands, span=test.span)
        case spec.OrderTest():
            number = amounts.evaluate(test.amount).value
            if number is None:
                raise error("out-of-range", "nothing compares with `unlimited`", "give an amount", test.span)
            return predicates.Compare(column_key(test.column), test.order, number, span=test.span)
        case spec.DateTest(order=order, day=day):
            first_day = day.toordinal() + (order == ">") if order not in ("<", "<=") else 1
            last_day = day.toordinal() - (order == "<") if order not in (">", ">=") else date.max.toordinal()
            if not last_day:
                raise error("bad-date", f"no date is before {day}", "give a later one", test.span)
            since, until = date.fromordinal(first_day), date.fromordinal(last_day)
            return predicates.ColumnDates(column_key(test.column), since, until, span=test.span, period=period)
        case spec.MatchTest() | spec.ListTest():
            values = (
                amounts.names.values(test.name) if isinstance(test, spec.ListTest) else map(amounts.value, test.values)
            )
            one_of = predicates.OneOf(column_key(test.column), tuple(values), span=test.span)
            return predicates.Not(one_of, span=test.span) if test.negated else one_of
    assert_never(test)
