"""A year of losses typed in: an `example`, or a `--scenario`."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from helios_dsl.diagnostics import Diagnostic, error, nearest, warning
from helios_dsl.reference.year import Year, arranged
from helios_dsl.spec.writing import column_text
from helios_dsl.terms.calendar import Period, month_day
from helios_dsl.terms.needs import columns_read, reads_dates
from helios_dsl.terms.nodes import Select, Term, walk
from helios_dsl.terms.predicates import Season
from helios_dsl.terms.treaty import Row, Treaty
from helios_dsl.text.money import money_text


def year_of(rows: Sequence[Row], treaty: Treaty, roots: Iterable[Term], name: str) -> Year:
    """The rows as a year on which `roots` can be worked out. `name` is as in "the scenario".

    Losses with no date count as inside a short period, unless something else reads their dates.
    """
    require_columns(rows, treaty, roots, name)
    if rows and rows[0].day is None and treaty.period and treaty.period.is_short:
        rows = [row._replace(day=treaty.period.start) for row in rows]
    return arranged(rows, treaty.period, name)


def doubts_about(rows: Sequence[Row], treaty: Treaty, roots: Iterable[Term]) -> Iterator[Diagnostic]:
    """What looks like a slip in a scenario, which unlike an example has no expected figure to show one."""
    period = treaty.period
    read = {column for term in walk(roots) for column in columns_read(term)}
    for number, row in enumerate(rows, 1):
        if period and (day := moved_into(period, row)):
            message = f"loss {number} is dated {row.day}, outside the period, {period.start} to {period.end}"
            yield warning("outside-period", message, f"a scenario is one contract year, so it counts as if on {day}")
        lacking = [column for column in read if not row.cells[column].text]
        for given in sorted(row.cells.keys() - read - {"loss"}):
            if row.cells[given].text and (meant := nearest(given, lacking, most=1, cutoff=0.75)):
                message = f"loss {number} has `{given}`, which nothing reads, and has no `{meant[0]}`"
                yield warning("unread-attribute", message, f"did you mean `{meant[0]}`?")
    given_columns = rows[0].cells.keys() if rows else set()
    for given in sorted(given_columns - read):
        role = next((role for role in ("date", "event") if role in given), None)
        if role and role not in given_columns:
            message = f"the losses have `{given}`, which nothing reads, and have no `{role}`"
            yield warning("unread-attribute", message, f"did you mean `{role}`?")


def moved_into(period: Period, row: Row) -> date | None:
    """The day of the period on which a loss dated outside it is paid, if there is one."""
    # Over several years nothing is moved: only the later rows of an event can lie outside the period.
    if row.day is None or period.years > 1 or period.start <= row.day <= period.end:
        return None
    day = period.as_if(month_day(row.day))
    return day if day <= period.end else None


def require_columns(
    rows: Sequence[Row], treaty: Treaty, roots: Iterable[Term], name: str, reader: str = "this"
) -> None:
    for term in walk(roots) if rows else ():
        for column in columns_read(term):
            if column not in rows[0].cells:
                message = f"{reader} reads `{column}`, which the losses of {name} do not give"
                raise error("missing-column", message, _add(column, rows[0]), term.span)
        if rows[0].day is None and reads_dates(term) and not _is_the_period(term, treaty):
            day = treaty.period.start if treaty.period else "2026-09-28"
            hint = f"add a date to each loss, as in `{money_text(rows[0].loss)} (date = {day})`"
            message = f"{reader} reads dates, which the losses of {name} do not give"
            raise error("missing-column", message, hint, term.span)


def _add(column: str, row: Row) -> str:
    hint = f"add it to the losses, as in `{money_text(row.loss)} ({column_text(column)} = ...)`"
    similar = nearest(column, row.cells.keys() - {"loss"}, most=1, cutoff=0.75)
    return f"{hint}; is `{similar[0]}` meant to be it?" if similar else hint


def _is_the_period(term: Term, treaty: Treaty) -> bool:
    """Whether this is the narrowing that a short period puts on the losses."""
    period = treaty.period
    return (
        period is not None and period.is_short and isinstance(term, Select) and term.condition == Season(*period.days)
    )
