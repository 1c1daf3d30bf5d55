"""`where` and `during` as OED's scope rows, perils and dates."""

from collections.abc import Iterable, Mapping
from datetime import date
from fractions import Fraction
from itertools import product
from typing import assert_never

from helios_dsl import limits, spec
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Span, error, listed
from helios_dsl.oed import perils
from helios_dsl.oed.findings import OedFindings, shown
from helios_dsl.oed.records import FILTERS, RISK_KEYS, Filter, Record
from helios_dsl.terms import predicates
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.predicates import column_key, fold_text

_FIELDS = {field.casefold(): field for field in FILTERS} | {"peril": "peril", "reinsperil": "peril"}

# Scope rows, each with the perils that it takes.
Choices = dict[Filter, frozenset[str]]


class UnsayableError(Exception):
    """OED has no way to say these words."""

    def __init__(self, span: Span, cause: str, hint: str) -> None:
        super().__init__(cause)
        self.span, self.cause, self.hint = span, cause, hint


class Scopes:
    """Turns conditions into scopes. `renames` gives the OED field for a column, and the OED codes for a peril."""

    def __init__(self, renames: Mapping[str, str], period: Period | None, findings: OedFindings) -> None:
        self._period = period
        self._findings = findings
        self._fields = dict(_FIELDS)
        self._perils: dict[str, frozenset[str]] = {}
        self._renamed: dict[str, str] = {}
        for old, new in renames.items():
            groups = [perils.members(code) for code in perils.split_codes(new)]
            if new.strip().casefold() in _FIELDS:
                self._fields[column_key(old)] = _FIELDS[new.strip().casefold()]
            elif groups and None not in groups:
                self._perils[fold_text(old)] = frozenset().union(*filter(None, groups))
            else:
                hint = f"give one of {listed(FILTERS, 'or')}; or peril codes, as in `hurricane=WTC,WSS`"
                raise error("bad-rename", f"{shown(new)} is neither an OED scope field nor OED perils", hint)
        for (one, these), (other, those) in product(self._perils.items(), repeat=2):
            if one != other and these & those:
                message = f"{shown(one)} and {shown(other)} would both be the peril {min(these & those)}"
                raise error("bad-rename", message, "give each peril codes of its own")

    def level(self, keys: Iterable[str], span: Span) -> tuple[str, bool]:
        """The RiskLevel for the keys after `per`, and whether it has exactly those keys."""
        fields = {self._field(key, span) for key in keys} or {"LocNumber"}
        for level, wanted in RISK_KEYS.items():
            if wanted[-1] in fields and fields <= set(wanted):
                return level, fields == set(wanted)
        levels = listed((f"`per {', '.join(wanted)}`" for wanted in RISK_KEYS.values()), "or")
        raise UnsayableError(span, "these keys are no RiskLevel", f"write {levels}")

    def narrowed(self, record: Record, condition: predicates.Predicate, span: Span) -> Record:
        if isinstance(condition, predicates.Dates | predicates.Season):
            return between(record, *self._dates(condition, span), span)
        wanted = _either(self._choices(condition).items(), span)
        scope: dict[Filter, Fraction] = {}
        covered: set[frozenset[str]] = set()
        for part in dict.fromkeys(record.scope.values()):
            rows = {row: record.perils or perils.SINGLE for row, each in record.scope.items() if each == part}
            both = _both(rows, wanted, span)
            scope |= dict.fromkeys(both, part)
            covered |= set(both.values())
        if not scope:
            raise UnsayableError(span, "no loss can pass this test", "remove the contract, or correct the test")
        if len(covered) > 1:
            hint = "write a contract for each set of perils"
            raise UnsayableError(span, "an OED contract has the same perils on all its scope rows", hint)
        codes = covered.pop()
        return record._replace(scope=scope, perils=None if codes == perils.SINGLE else codes)

    def _dates(self, during: predicates.Dates | predicates.Season, span: Span) -> tuple[date, date]:
        if isinstance(during, predicates.Dates):
            return during.first, during.last
        if self._period is None:
            raise UnsayableError(span, "OED's dates have a year", "give the file a `period`")
        start, end = map(self._period.as_if, (during.first, during.last))
        if end < start:
            hint = "an OED contract has one run of dates"
            raise UnsayableError(span, "these days are two parts of the contract year", hint)
        return start, end

    def _field(self, column: str, span: Span) -> str:
        if column not in self._fields:
            hint = f"say which of {listed(FILTERS, 'or')} holds it, as in `--rename {column}=LOB`"
            raise UnsayableError(span, f"OED has no field {shown(column)}", hint)
        field = self._fields[column]
        if self._renamed.setdefault(field, column) != column:
            cause = f"{shown(column)} and {shown(self._renamed[field])} would both be {field}"
            raise UnsayableError(span, cause, "give each column a field of its own")
        return field

    def _choices(self, test: predicates.Predicate) -> Choices:
        span = test.span or spec.NOWHERE
        match test:
            case predicates.AnyOf():
                return _either((pair for each in test.operands for pair in self._choices(each).items()), span)
            case predicates.AllOf():
                choices, *others = map(self._choices, test.operands)
                for other in others:
                    choices = _both(choices, other, span)
                return choices
            case predicates.Not():
                return self._except(self._choices(test.operand), span)
            case predicates.Compare() | predicates.ColumnDates() | predicates.Dates() | predicates.Season():
                raise UnsayableError(span, "an OED scope only matches values", "list them with `in (...)`")
            case predicates.OneOf():
                return self._matched(test, span)
        assert_never(test)

    def _matched(self, test: predicates.OneOf, span: Span) -> Choices:
        field = self._field(test.column, span)
        values = [each.text.strip() for each in test.values]
        if "" in values:
            raise UnsayableError(span, "a blank field of an OED scope matches every value", "give those rows a value")
        choices: Choices = (
            {(): frozenset().union(*(self._codes(value, span) for value in values))}
            if field == "peril"
            else {((field, value),): perils.SINGLE for value in values}
        )
        if field == "peril":
            named = {value.upper() for value in values if fold_text(value) not in self._perils}
            if groups := sorted(code for code in named if not (perils.members(code) or named) <= named):
                message = f"in OED, {listed(groups)} also covers losses labelled with the perils in it"
                self._findings.warn("assumed", message, "list those perils too, and Helios pays the same", span=span)
        elif any(each.number is not None for each in test.values):
            message = f"OED matches {field} by its spelling, where Helios matches a number by its value"
            self._findings.warn("assumed", message, "quote each value as the exposure spells it", span=span)
        return choices

    def _except(self, choices: Choices, span: Span) -> Choices:
        if set(choices) != {()}:
            hint = f"in place of `{words_of(span)}`, list the values that are covered"
            raise UnsayableError(span, "an OED scope cannot exclude a value", hint)
        message = (
            "OED lists the perils that are left, so a loss with any other label, such as AA1, is no longer covered"
        )
        self._findings.warn("assumed", message, span=span)
        others = perils.SINGLE - choices[()]
        return {(): others} if others else {}

    def _codes(self, peril: str, span: Span) -> frozenset[str]:
        codes = self._perils.get(fold_text(peril)) or perils.members(peril)
        if codes is None:
            hint = "give its codes, as in `--rename hurricane=WTC,WSS` or `--rename earthquake=QQ1`"
            raise UnsayableError(span, f"{shown(peril)} is not an OED peril code", hint)
        return codes


def between(record: Record, start: date, end: date, span: Span) -> Record:
    start, end = max(start, record.inception or start), min(end, record.expiry or end)
    if end < start:
        raise UnsayableError(span, "no day is left between these dates", "remove the contract, or correct the dates")
    return record._replace(inception=start, expiry=end, uses_dates=True)


def _either(pairs: Iterable[tuple[Filter, frozenset[str]]], span: Span) -> Choices:
    choices: Choices = {}
    for row, codes in pairs:
        choices[row] = choices[row] | codes if row in choices else codes
        _check_size(len(choices), span)
    return choices


def _both(one: Choices, other: Choices, span: Span) -> Choices:
    _check_size(len(one) * len(other), span)
    pairs = []
    for (row, codes), (other_row, other_codes) in product(one.items(), other.items()):
        cells = dict(row)
        agree = all(fold_text(cells.setdefault(field, value)) == fold_text(value) for field, value in other_row)
        if agree and (shared := codes if codes is other_codes else codes & other_codes):
            pairs.append((tuple((field, cells[field]) for field in FILTERS if field in cells), shared))
    return _either(pairs, span)


def _check_size(rows: int, span: Span) -> None:
    if rows > limits.OED_SCOPE_ROWS:
        message = f"this test is past the limit of {limits.OED_SCOPE_ROWS:,} scope rows"
        raise error("limit-exceeded", message, "tag the risks in the exposure, and test ReinsTag", span)
