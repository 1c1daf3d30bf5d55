"""Differences that need no losses to show, and notes on what differs without changing any amount."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from helios_dsl.analysis.diff.pairing import Pair
from helios_dsl.analysis.diff.proof import Prover, in_one_order
from helios_dsl.analysis.diff.wording import TermTexts, movement
from helios_dsl.diagnostics import listed
from helios_dsl.terms.build import total
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.needs import needs_of
from helios_dsl.terms.nodes import Grain, Resolution, Subject, walk
from helios_dsl.terms.treaty import Contract, Quantity, Treaty
from helios_dsl.text.money import money_text


class Change(NamedTuple):
    # None for a change to the file as a whole.
    contract: str | None
    text: str


def stated_differences(old: Treaty, new: Treaty, pairs: Sequence[Pair]) -> Iterator[Change]:
    """The changes that make the files different, whatever the losses."""
    if old.currency and new.currency and old.currency != new.currency:
        yield Change(None, f"the currency changes from {old.currency} to {new.currency}")
    if old.period != new.period and not _only_one_states_the_default(old.period, new.period):
        yield period_change(old.period, new.period)
    if old.expense_column != new.expense_column:
        was, now = (f"the expenses in `{x.expense_column}`" if x.expense_column else "no expenses" for x in (old, new))
        yield Change(None, f"`subject` and `net` count {now}, where they counted {was}")
    for pair in pairs:
        if pair.old and pair.new:
            yield from (Change(pair.name, text) for text in _premium_changes(pair.old, pair.new))
        else:
            yield Change(pair.name, f"the contract is {'added' if pair.new else 'removed'}")
    yield from (Change(None, text) for text in _programme_changes(old, new, pairs))


def _only_one_states_the_default(old: Period | None, new: Period | None) -> bool:
    stated = [period for period in (old, new) if period]
    return len(stated) == 1 and in_one_order(stated[0], None) and not stated[0].is_short


def period_change(old: Period | None, new: Period | None) -> Change:
    return Change(None, f"the period changes from {_period_text(old)} to {_period_text(new)}")


def _period_text(period: Period | None) -> str:
    return f"`{period.start} to {period.end}`" if period else "the calendar year"


def _premium_changes(old: Contract, new: Contract) -> Iterator[str]:
    # A swing is compared with the other premium as a cash flow is.
    if old.premium != new.premium and not (None in (old.premium, new.premium) and old.is_priced and new.is_priced):
        yield _figure_change("the premium payable", old.premium, new.premium)
    if old.deposit != new.deposit:
        yield _figure_change("the deposit payable", old.deposit, new.deposit)
    if old.payments != new.payments and any(each.premium or each.deposit for each in (old, new)):
        was, now = ("once" if each.payments == 1 else f"in each of {each.payments} years" for each in (old, new))
        yield f"the premium is payable {now}, where it was payable {was}"
    if old.protects_premium != new.protects_premium:
        yield f"it now repays {'premium, not loss' if new.protects_premium else 'loss, not premium'}"


def _figure_change(what: str, old: Fraction | None, new: Fraction | None) -> str:
    if old is None:
        return f"{what}, not stated before, is {money_text(new)}"
    if new is None:
        return f"{what}, {money_text(old)} before, is no longer stated"
    return movement(what, Quantity("money", old), Quantity("money", new))


def _members(old: Treaty, new: Treaty, pairs: Sequence[Pair]) -> tuple[dict[str, set[str]], dict[str, set[str]]]:
    """Each file's structures, under the contracts' new names."""
    renamed = {pair.old.name: pair.name for pair in pairs if pair.old}
    before = {name: {renamed[member] for member in members} for name, members in old.structures.items()}
    return before, {name: set(members) for name, members in new.structures.items()}


def _renamed_programmes(before: dict[str, set[str]], after: dict[str, set[str]]) -> dict[str, str]:
    renamed: dict[str, str] = {}
    for name in (name for name in before if name not in after):
        free = (each for each in after if each not in before and each not in renamed.values())
        if twin := next((each for each in free if after[each] == before[name]), None):
            renamed[name] = twin
    return renamed


def _programme_changes(old: Treaty, new: Treaty, pairs: Sequence[Pair]) -> Iterator[str]:
    before, after = _members(old, new, pairs)
    renamed = _renamed_programmes(before, after)
    in_both = {pair.name for pair in pairs if pair.old and pair.new}
    yield from (f"programme `{name}` is removed" for name in before if name not in after and name not in renamed)
    for name, members in after.items():
        if name not in before:
            yield from [] if name in renamed.values() else [f"programme `{name}` is added"]
        elif name or list(before)[1:2] != list(after)[1:2]:
            holder = f"programme `{name}`" if name else "the programme that `ceded` and `net` count"
            for verb, names in (("gains", members - before[name]), ("loses", before[name] - members)):
                if shown := sorted(names if name else names & in_both):
                    yield f"{holder} {verb} {listed(f'`{each}`' for each in shown)}"


def notes_on(old: Treaty, new: Treaty, pairs: Sequence[Pair]) -> Iterator[str]:
    for pair in pairs:
        if pair.old and pair.new and pair.old.name != pair.new.name:
            yield f"`{pair.old.name}` is now called `{pair.new.name}`"
    for name, twin in _renamed_programmes(*_members(old, new, pairs)).items():
        yield f"programme `{name}` is now called `{twin}`"
    if bool(old.currency) != bool(new.currency):
        stated = old.currency or new.currency
        yield f"only the {'old' if old.currency else 'new'} file states a currency; both are taken to be in {stated}"
    if _only_one_states_the_default(old.period, new.period):
        yield f"only the {'old' if old.period else 'new'} file states a period; the other's is the calendar year too"
    for column in sorted((old.untrended ^ new.untrended) & _amount_columns(old) & _amount_columns(new)):
        yield f"`--trend` moves the column `{column}` only in the {'old' if column in new.untrended else 'new'} file"
    needs = _needs(old), _needs(new)
    for side, own in (("old", needs[0] - needs[1]), ("new", needs[1] - needs[0])):
        if own:
            yield f"only the {side} file needs losses with {listed(sorted(own))}"


def minimum_note(old: Contract, new: Contract, wordings: tuple[TermTexts, TermTexts]) -> str | None:
    """A note on a changed minimum, or a premium under it, that will matter once the income changes."""
    before, after = wordings[0].prices(old), wordings[1].prices(new)
    if before == after or old.premium != new.premium:
        return None
    was, now = (f"`{' '.join(texts)}`" if texts else "no minimum" for texts in (before, after))
    return f"`{new.name}` has {now} where it had {was}; the premium payable is the same"


def _amount_columns(treaty: Treaty) -> set[str]:
    terms = walk(each.term for each in treaty.contracts.values())
    return {term.column for term in terms if isinstance(term, Subject) and term.column}


def _needs(treaty: Treaty) -> set[str]:
    needs = needs_of((term for each in treaty.contracts.values() for term in each.amounts), treaty.period)
    others = {"dates": needs.dates or needs.hours, "a row for each risk": treaty.risk_terms}
    return {f"the column `{column}`" for column in needs.columns or ()} | {text for text in others if others[text]}


def timing_note(old: Contract, new: Contract, prover: Prover, trial: str) -> str | None:
    """A note on a contract that pays the same in every `trial`, a year or a term, but may not within one."""
    before, after = old.term.resolution, new.term.resolution
    grain = Grain(max(before, after))
    if not prover.same(total(old.term, grain), total(new.term, grain)):
        how = "perhaps not on the same losses"
    elif before != after:
        how = f"by {after} where it paid by {before}"
    else:
        return None
    matters = "figures by occurrence, and to " if max(before, after) > Resolution.RISK else ""
    words = f"`{new.name}` pays the same in every {trial}, but {how}"
    return f"{words}; that matters to {matters}any cover later put net of it"
