"""What is wrong when a tree meets losses that it cannot read. Every engine says it in these words."""

from collections.abc import Iterable
from enum import StrEnum
from fractions import Fraction

from helios_dsl import limits
from helios_dsl.diagnostics import Diagnostic, HeliosError, Span, did_you_mean, error, listed, warning
from helios_dsl.terms.nodes import Guard


def negative_amount(guard: Guard, amount: float, trial: str) -> HeliosError:
    return error("negative-amount", f"a negative amount ({amount:,.10g}) {guard.role} in {trial}", OVERLAP, guard.span)


def single_risks(warranty: Span | None) -> Diagnostic:
    message = "each occurrence of these losses is one risk, so this warranty is never met and the layer pays nothing"
    hint = "run it on a table in which the rows of an occurrence share an `event`, or leave the warranty out"
    return warning("single-risks", message, hint, warranty)


def too_many_digits(trial: str, span: Span | None) -> HeliosError:
    """The error for an exact amount that is too long. Each pro rata step can double its digits."""
    message = f"exact arithmetic in {trial} needs more than the limit of {limits.EXACT_BITS * 3 // 10:,} digits"
    return error("limit-exceeded", message, "use fewer rows in each occurrence, or fewer pro rata steps", span)


def missing_column(column: str, known: Iterable[str], table: str, span: Span | None) -> HeliosError:
    known = list(known)
    hint = did_you_mean(column, known, f"add it, or use one of {listed(known, 'or', most=20)}")
    return error("missing-column", f"there is no column `{column}` in {table}", hint, span)


def missing_dates(table: str, span: Span | None) -> HeliosError:
    return error(
        "missing-column", f"this reads dates, and there is no date in {table}", "give each loss its date", span
    )


def unreal_dates(table: str, span: Span | None) -> HeliosError:
    hint = "write the days without a year, as in `during Jun 1 to Nov 30`, or give the file a `period`"
    return error("no-real-dates", f"this compares real dates, but the years of {table} are simulated", hint, span)


def differs_in_occurrence(column: str, place: str, span: Span | None, *, index: bool) -> HeliosError:
    message = f"column `{column}` differs within one occurrence, at {place}, so a whole occurrence has no one value"
    if index:
        return error("varying-index", message, "repeat the event's value on each of its rows", span)
    hint = (
        "for `where` or `share column`, spread the amount back to rows first, as in `net of allocated cat1`; "
        "for an option's `for (...)`, give each event one value, or cap those rows under the layer, "
        "as in `on ((share 100% with aal 5M where peril = flood) + (subject where peril != flood))`"
    )
    return error("varying-column", message, hint, span)


def differs_in_key(column: str, keys: Iterable[str], place: str, span: Span | None) -> HeliosError:
    message = f"column `{column}` differs within one {listed(keys)}, at {place}, so its total has no one value"
    return error("varying-column", message, f"give those rows one value, or add `{column}` after `per`", span)


def bad_cell(column: str, text: str, place: str, wanted: str, span: Span | None) -> HeliosError:
    found = repr(text) if text.strip() else "blank"
    return error("bad-cell", f"column `{column}` is {found} at {place}", f"give it {wanted}", span)


class Wanted(StrEnum):
    """What a cell must hold, in the words of the hint."""

    AMOUNT = "an amount of 0 or more"
    PART = "a part from 0 to 1, such as 0.25, or a percentage with its sign, such as 25%"
    NUMBER = "a number"
    KEY = "a value, so that it is not taken together with other blank rows"
    DATE = "a date"
    INDEX = "an index above 0"

    def allows(self, number: Fraction) -> bool:
        """Whether a number is in the range of an amount, a part or an index."""
        return (number > 0 if self is INDEX else number >= 0) and (self is not PART or number <= 1)


AMOUNT, PART, NUMBER, KEY, DATE, INDEX = Wanted
OVERLAP = "more is taken off than there is: look for contracts that overlap, or one that should be net of another"
GIVE_AMOUNTS = "give each row an amount, under a heading that does not say percent"


def percent_as_money(column: str, found: str, span: Span | None = None) -> HeliosError:
    return error("bad-cell", f"column `{column}` {found}, but is read as money", GIVE_AMOUNTS, span)
