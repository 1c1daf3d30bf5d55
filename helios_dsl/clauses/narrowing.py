"""`where` and `during`."""

from helios_dsl.clauses.amounts import Amounts
from helios_dsl.diagnostics import error
from helios_dsl.syntax.literals import read_date, read_month_day, read_text
from helios_dsl.syntax.phrases import Phrase, Token
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.predicates import (
    AllOf,
    AnyOf,
    Compare,
    Comparison,
    Dates,
    Not,
    OneOf,
    Predicate,
    Season,
    Value,
    column_key,
)

_ORDERS: dict[str, Comparison] = {"=": "=", "<": "<", "<=": "<=", "≤": "<=", ">": ">", ">=": ">=", "≥": ">="}


def column_name(token: Token) -> str:
    return column_key(read_text(token))


def comparison_in(phrase: Phrase) -> Comparison:
    return next(_ORDERS[item.span.text] for item in phrase.items if item.kind in ("ORDER", "EQUAL"))


def attributes_of(phrase: Phrase, amounts: Amounts) -> dict[str, Value]:
    """The `column = value` pairs directly inside a phrase."""
    found: dict[str, Value] = {}
    for attribute in phrase.phrases:
        if attribute.kind == "attribute":
            column = column_name(attribute.words[0])
            if column in found:
                raise error("repeated-clause", f"`{column}` is given twice", "keep one", attribute.span)
            found[column] = amounts.value(attribute.phrases[0])
    return found


def predicate_of(phrase: Phrase, amounts: Amounts, period: Period | None) -> Predicate:
    match phrase.kind:
        case "during":
            return _during(phrase, period)
        case "where" | "bracketed_test":
            return predicate_of(phrase.phrases[0], amounts, period)
        case "negation":
            return Not(predicate_of(phrase.phrases[0], amounts, period))
        case "all_of" | "any_of":
            operands = tuple(predicate_of(operand, amounts, period) for operand in phrase.phrases)
            return AllOf(operands) if phrase.kind == "all_of" else AnyOf(operands)
        case "comparison":
            number = amounts.evaluate(phrase.phrases[0]).value
            if number is None:
                raise error("out-of-range", "nothing compares with `unlimited`", "give an amount", phrase.span)
            return Compare(column_name(phrase.words[0]), comparison_in(phrase), number, phrase.span)
    test = OneOf(column_name(phrase.words[0]), tuple(map(amounts.value, phrase.phrases)), phrase.span)
    return test if phrase.kind == "one_of" else Not(test)


def _during(phrase: Phrase, period: Period | None) -> Predicate:
    first, last = phrase.phrases
    if first.has("DATE") != last.has("DATE"):
        hint = "write `Jun 1 to Nov 30`, or `2026-06-01 to 2026-11-30`"
        raise error("bad-date", "one end has a year and the other has none", hint, phrase.span)
    if not first.has("DATE"):
        ends = [read_month_day(*sorted(day.words, key=lambda word: word.kind != "WORD")) for day in (first, last)]
        return Season(ends[0], ends[1], phrase.span)
    start, end = read_date(first.words[0]), read_date(last.words[0])
    if end < start:
        raise error("bad-date", f"{end} is before {start}", "put the earlier date first", phrase.span)
    return Dates(start, end, period, phrase.span)
