"""What a contract's dates and its treatment of expenses mean for every term that it has or reads."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from helios_dsl import spec
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import error
from helios_dsl.terms.calendar import Period, years_in
from helios_dsl.terms.nodes import TRIAL, YEAR, Grain
from helios_dsl.terms.predicates import ColumnDates, Dates, column_key


class Setting(NamedTuple):
    """A contract's dates and treatment of expenses. A cover is compiled once for each in which it is read."""

    # What annual terms run over.
    annual: Grain
    treatment: spec.Treatment = "excluded"
    # The losses that a contract with its own dates sees.
    dates: Dates | ColumnDates | None = None

    def sees_all_of(self, other: "Setting") -> bool:
        """Whether every loss that the other setting lets through is within this one's dates."""
        mine, theirs = self.dates, other.dates
        if isinstance(mine, Dates) and isinstance(theirs, Dates):
            return mine.first <= theirs.first and theirs.last <= mine.last
        return mine in (None, theirs)


def plain_setting(period: Period | None) -> Setting:
    return Setting(YEAR if years_in(period) > 1 else TRIAL)


def setting_of(statement: spec.ContractStatement, period: Period | None) -> Setting:
    setting = plain_setting(period)
    if expenses := statement.clause(spec.Expenses):
        _refuse_after_commission(statement)
        setting = setting._replace(treatment=expenses.treatment)
    effective = statement.clause(spec.Effective)
    if effective is None:
        return setting
    first, last, span = effective.first, effective.last, effective.span
    if last < first:
        raise error("bad-period", "these dates end before they start", "put the earlier date first", span)
    if Period(first, last).years > 1:
        hint = f"both ends count, so a year from {first} ends on {Period(first, last).renewal - last.resolution}"
        raise error("bad-period", "a contract's own dates span a year or less", hint, span)
    if period is None or first < period.start or last > period.end:
        lack = f"they are not within the file's period, {period.start} to {period.end}" if period else "it has none"
        message = f"a contract's own dates lie within the file's `period`, but {lack}"
        raise error("bad-period", message, "give the file a `period` of whole years that holds them", span)
    if effective.attaching_by is not None:
        dated = ColumnDates(column_key(effective.attaching_by), first, last, period, span=span)
        return setting._replace(annual=TRIAL, dates=dated)
    crosses = period.year_of(first) != period.year_of(last)
    dates = Dates(first, last, period, as_if=True, span=span)
    return setting._replace(annual=TRIAL if crosses else setting.annual, dates=dates)


def expense_clause_in(statements: Iterable[spec.ContractStatement]) -> spec.Expenses | None:
    """The first clause that names the file's column of expenses."""
    clauses = (statement.clause(spec.Expenses) for statement in statements)
    return next((clause for clause in clauses if clause and clause.column is not None), None)


def check_expenses(statement: spec.ContractStatement, first: spec.Expenses | None, *, is_premium: bool) -> None:
    """Refuses a contract of losses that does not say how it treats the expenses that another names."""
    own, name = statement.clause(spec.Expenses), spec.name_of(statement)
    if is_premium:
        if own:
            message = f"`{name}` repays premium, which has no expenses"
            raise error("unclear-expenses", message, "drop the clause", own.span)
    elif first is None or first.column is None:
        return
    elif own is None:
        named = f"expenses column {first.column if first.column.isidentifier() else repr(first.column)}"
        hint = f"add `{named} included`, `{named} pro rata in addition` or `expenses excluded`"
        message = f"the losses have expenses, and `{name}` does not say how it treats them"
        raise error("unclear-expenses", message, hint, (statement.name or statement).span, [(first.span, "named here")])
    elif own.column is not None and column_key(own.column) != column_key(first.column):
        message = f"a file has one column of expenses, and this one's is `{first.column}`"
        hint = "name that column; if there are several kinds of expense, add them up in the table"
        raise error("unclear-expenses", message, hint, own.span, [(first.span, "named here")])
    elif own.column is not None and column_key(own.column) == "loss":
        raise error("unclear-expenses", "the loss cannot be its own expenses", "name another column", own.span)


def _refuse_after_commission(statement: spec.ContractStatement) -> None:
    for before, clause in pairwise(statement.clauses):
        is_commission = isinstance(before, spec.FlatCommission | spec.SlidingCommission | spec.ProfitCommission)
        if is_commission and isinstance(clause, spec.Expenses):
            message = f"after `{words_of(before.span)}`, this seems to qualify the commission"
            raise error("unclear-expenses", message, "write it earlier, before the commission", clause.span)
