"""A contract or a cover in plain English, from its wording and its bounds."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import assert_never

from helios_dsl import spec
from helios_dsl.analysis.bounds.extremes import quick_extremes
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.explain.describing import amount_text, ordinal, ratio_text
from helios_dsl.analysis.explain.narration import Narrator
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import did_you_mean, error, listed
from helios_dsl.terms.calendar import Period, years_in
from helios_dsl.terms.nodes import Resolution, Term
from helios_dsl.terms.treaty import Contract

_UNKNOWN = "Helios cannot tell whether there is a limit for"
_EXPENSES: dict[spec.Treatment, str] = {
    "included": "The expenses in column {} count as part of the loss.",
    "pro rata in addition": "Of the expenses in column {} it also pays the same part as of the loss, on top.",
    "excluded": "It reads and pays the loss alone, with no expenses.",
}


def plain_english(compilation: Compilation, name: str, bounds: Bounds | None = None) -> list[str]:
    """Sentences on what it pays and on what, its clauses, and the most that it can pay."""
    treaty = compilation.treaty
    named = treaty.named.get(name)
    if named is None:
        hint = did_you_mean(name, [*treaty.contracts, *treaty.covers], "name a contract or a cover of the file")
        raise error("unknown-name", f"there is no contract or cover `{name}`", hint)
    narrator = Narrator(compilation)
    sentences = narrator.sentences(named.statement.cover)
    if treaty.period and treaty.period.is_short:
        sentences.append(f"Only occurrences from {treaty.period.start} to {treaty.period.end} count.")
    if treaty.period and treaty.period.years > 1 and not (isinstance(named, Contract) and named.own_dates):
        sentences.append(
            f"The term is {treaty.period.years} years, from {treaty.period.start} to {treaty.period.end}, "
            "and whatever is annual starts afresh each year."
        )
    if isinstance(named, Contract):
        sentences += _clauses(named, narrator)
    else:
        sentences.append("It is a cover, and cedes nothing by itself.")
    bounds = bounds or Bounds(treaty.period)
    limits = list(_limits(named.term, bounds, treaty.period))
    if isinstance(named, Contract) and bounds.by_occurrence(named.base) != bounds.by_occurrence(named.term):
        written = next(_limits(named.base, bounds, treaty.period))
        limits[:1] = [
            _after("In base money and without added expenses", written),
            _after("With those counted", limits[0]),
        ]
    return [*sentences, *limits]


def _after(opening: str, sentence: str) -> str:
    return f"{opening}, {re.sub('^It ', 'it ', sentence)}"


def _clauses(contract: Contract, narrator: Narrator) -> Iterator[str]:
    if contract.protects_premium:
        yield "It repays premium, not loss, so it is no part of ceded or net."
    told = sorted(_clause(clause, contract, narrator) for clause in contract.statement.clauses)
    yield from dict.fromkeys(sentence for _, sentence in told if sentence)


def _clause(clause: spec.Clause, contract: Contract, narrator: Narrator) -> tuple[int, str]:
    """A clause's place in the order in which the clauses act, and its sentence."""
    ratio, money = narrator.ratio, narrator.money
    before_placed = ", as if it were wholly placed" * (contract.placed != 1)
    match clause:
        case spec.Effective(first=first, last=last):
            seen = f"losses whose {clause.attaching_by} is" if clause.attaching_by else "occurrences"
            return -1, f"Only {seen} from {first} to {last} count. Its annual terms and its premium apply once."
        case spec.Expenses():
            return 0, _EXPENSES[clause.treatment].format(clause.column)
        case spec.LossCorridor():
            kept = f"{ratio(clause.retained)} of the recoveries" if clause.retained else "the recoveries"
            return 1, f"The cedant keeps {kept} between loss ratios of {ratio(clause.low)} and {ratio(clause.high)}."
        case spec.LossRatioCap():
            return 2, f"Recoveries stop at a loss ratio of {ratio(clause.ratio)}."
        case spec.Placed():
            words = f"It is {ratio(clause.part)} placed, and the amounts that follow are for that part."
            return 3, words if contract.placed != 1 else ""
        case spec.PremiumClause():
            if contract.premium is None:
                return 5, f"The deposit is {amount_text(contract.deposit)}."
            return 4, _premium(contract)
        case spec.SwingPremium():
            start = f"{money(clause.fixed)} plus " if clause.fixed else ""
            bounds = f"at least {money(clause.minimum)} and at most {money(clause.maximum)}"
            words = f"The year's premium is {start}{ratio(clause.rate)} of its recovery, {bounds}"
            return 4, f"{words}{f', {clause.basis}' if clause.basis else ''}{before_placed}."
        case spec.AdditionalPremium():
            above = f" above {money(clause.above)}" if clause.above else ""
            most = f", at most {money(clause.maximum)}" if clause.maximum else ""
            words = f"Additional premium is {ratio(clause.rate)} of the year's recovery{above}{most}"
            return 5, f"{words}{before_placed}."
        case spec.FlatCommission():
            return 5, f"Commission is {ratio(clause.rate)} of the premium."
        case spec.SlidingCommission():
            points = listed(f"{ratio(x.commission)} at a loss ratio of {ratio(x.loss_ratio)}" for x in clause.points)
            side = f", read {clause.corridor} the corridor" if clause.corridor else ""
            return 5, f"Commission slides between {points}{side}."
        case spec.ProfitCommission():
            after = f", after expenses of {ratio(clause.expenses)} of its income" if clause.expenses else ""
            words = f"Profit commission is {ratio(clause.rate)} of the reinsurer's profit{after}."
            if clause.brought_forward:
                deficit = money(clause.brought_forward)
                words += f" The first year's profit is less by a deficit of {deficit}{before_placed}."
            return 6, words + " A deficit is carried forward until it is gone." * clause.carried_forward
        case spec.Brokerage():
            other = clause.on_reinstatements
            also = f", and {ratio(other)} of reinstatement premium" if other else ""
            return 7, f"Brokerage is {ratio(clause.rate)} of the premium{also}."
        case spec.NoClaimsBonus():
            return 8, f"In a year with no recovery, {ratio(clause.rate)} of the premium is paid back."
    assert_never(clause)


def _premium(contract: Contract) -> str:
    has_minimum = any(each.is_minimum for each in contract.statement.premiums)
    words = f"The premium{', after its minimum,' * has_minimum} is {amount_text(contract.premium)}"
    if contract.rate_on_line is not None:
        words += f", a rate on line of {ratio_text(round(contract.rate_on_line, 5))}"
    return words + ("." if contract.deposit is None else f"; the deposit is {amount_text(contract.deposit)}.")


def _limits(term: Term, bounds: Bounds, period: Period | None) -> Iterator[str]:
    by_trial, by_occurrence = bounds.by_trial(term), bounds.by_occurrence(term)
    fewest = bounds.fewest_occurrences(term)
    if fewest is None:
        yield "It can never pay anything."
        return
    is_long = years_in(period) > 1
    if by_trial is None:
        yield from _without_a_bound(term, by_occurrence, period, "the term" if is_long else "the year")
    else:
        # A figure that is no less than the next says nothing more.
        limits = {by_trial: "over the term" if is_long else "in a year"}
        if is_long and term.resolution < Resolution.TRIAL and (by_year := bounds.by_year(term)) is not None:
            limits.setdefault(by_year, "in a year")
        limits.setdefault(by_trial if by_occurrence is None else by_occurrence, "for one occurrence")
        *others, last = (f"{amount_text(amount)} {span}" for amount, span in reversed(limits.items()))
        yield f"It pays at most {''.join(f'{each}, ' for each in others)}{'and ' * bool(others)}{last}."
    if fewest > 1:
        yield f"It pays nothing before the {ordinal(fewest)} occurrence."


def _without_a_bound(term: Term, by_occurrence: Fraction | None, period: Period | None, trial: str) -> Iterator[str]:
    """Sentences for a term with no bound. Only a trial that pays without end shows that it has no limit."""
    extremes = quick_extremes(term, period)
    endless = extremes is not None and extremes.by_trial(None) is None
    if by_occurrence is not None:
        most = f"It pays at most {amount_text(by_occurrence)} for one occurrence"
        yield f"{most}, with no limit for {trial}." if endless else f"{most}. {_UNKNOWN} {trial}."
    elif extremes is None or not endless:
        yield f"{_UNKNOWN} one occurrence or for {trial}."
    elif extremes.by_occurrence(None) is None:
        yield f"It has no limit for one occurrence or for {trial}."
    else:
        yield f"It has no limit for {trial}. {_UNKNOWN} one occurrence."
