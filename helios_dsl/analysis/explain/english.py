"""A contract or a cover in plain English, from its wording and its bounds."""

from collections.abc import Iterator
from fractions import Fraction

from helios_dsl.analysis.bounds.extremes import quick_extremes
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.explain.describing import amount_text, ordinal, ratio_text
from helios_dsl.analysis.explain.narration import Narrator
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import did_you_mean, error, listed
from helios_dsl.syntax.phrases import Phrase
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import Term
from helios_dsl.terms.treaty import Contract

_UNKNOWN = "Helios cannot tell whether there is a limit for"


def plain_english(compilation: Compilation, name: str, bounds: Bounds | None = None) -> list[str]:
    """Sentences on what it pays and on what, its clauses, and the most that it can pay."""
    treaty = compilation.treaty
    named = treaty.contracts.get(name) or treaty.covers.get(name)
    if named is None:
        hint = did_you_mean(name, [*treaty.contracts, *treaty.covers], "name a contract or a cover of the file")
        raise error("unknown-name", f"there is no contract or cover `{name}`", hint)
    statement = next(each for each in compilation.wording.statements if each.span == named.span)
    cover, *clauses = statement.phrases
    narrator = Narrator(compilation)
    sentences = narrator.sentences(cover)
    if treaty.period and treaty.period.is_short:
        sentences.append(f"Only occurrences from {treaty.period.start} to {treaty.period.end} count.")
    if isinstance(named, Contract):
        sentences += _clauses(named, {clause.kind: clause for clause in clauses}, narrator)
    else:
        sentences.append("It is a cover, and cedes nothing by itself.")
    return [*sentences, *_limits(named.term, bounds or Bounds(), treaty.period)]


def _clauses(contract: Contract, clauses: dict[str, Phrase], narrator: Narrator) -> Iterator[str]:
    def ratios(phrase: Phrase) -> list[str]:
        return [narrator.ratio(each) for each in phrase.phrases]

    if contract.protects_premium:
        yield "It repays premium, not loss, so it is no part of ceded or net."
    if "loss_corridor" in clauses:
        low, high = ratios(clauses["loss_corridor"])
        yield f"The cedant keeps the recoveries between loss ratios of {low} and {high}."
    if "loss_ratio_cap" in clauses:
        yield f"Recoveries stop at a loss ratio of {ratios(clauses['loss_ratio_cap'])[0]}."
    if contract.placed != 1:
        yield f"It is {ratio_text(contract.placed)} placed, and the amounts that follow are for that part."
    if contract.premium is not None:
        yield _premium(contract, contract.premium, bool(clauses.keys() & {"minimum_premium", "minimum_and_deposit"}))
    if "commission" in clauses:
        yield f"Commission is {ratios(clauses['commission'])[0]} of the premium."
    if slide := clauses.get("sliding_commission"):
        points = listed("{} at a loss ratio of {}".format(*ratios(point)) for point in slide.phrases)
        side = f", read {'before' if slide.has('BEFORE') else 'after'} the corridor" if slide.has("CORRIDOR") else ""
        yield f"Commission slides between {points}{side}."
    if "profit_commission" in clauses:
        rate, *expenses = ratios(clauses["profit_commission"])
        after = f", after expenses of {expenses[0]} of its income" if expenses else ""
        yield f"Profit commission is {rate} of the reinsurer's profit{after}."
    if "brokerage" in clauses:
        rate, *reinstated = ratios(clauses["brokerage"])
        also = f", and {reinstated[0]} of reinstatement premium" if reinstated else ""
        yield f"Brokerage is {rate} of the premium{also}."
    if "no_claims_bonus" in clauses:
        yield f"In a year with no recovery, {ratios(clauses['no_claims_bonus'])[0]} of the premium is paid back."


def _premium(contract: Contract, premium: Fraction, has_minimum: bool) -> str:
    words = f"The premium{', after its minimum,' * has_minimum} is {amount_text(premium)}"
    if contract.line:
        words += f", a rate on line of {ratio_text(round(premium / contract.line, 5))}"
    return words + ("." if contract.deposit is None else f"; the deposit is {amount_text(contract.deposit)}.")


def _limits(term: Term, bounds: Bounds, period: Period | None) -> Iterator[str]:
    by_trial, by_occurrence = bounds.by_trial(term), bounds.by_occurrence(term)
    fewest = bounds.fewest_occurrences(term)
    if fewest is None:
        yield "It can never pay anything."
        return
    if by_trial is not None and by_occurrence not in (None, by_trial):
        yield f"It pays at most {amount_text(by_occurrence)} for one occurrence, and {amount_text(by_trial)} in a year."
    elif by_trial is not None:
        yield f"It pays at most {amount_text(by_trial)} in a year."
    else:
        yield from _without_a_bound(term, by_occurrence, period)
    if fewest > 1:
        yield f"It pays nothing before the {ordinal(fewest)} occurrence."


def _without_a_bound(term: Term, by_occurrence: Fraction | None, period: Period | None) -> Iterator[str]:
    """That no bound is found does not show that there is none: a year that pays without end does."""
    extremes = quick_extremes(term, period)
    endless = extremes is not None and extremes.by_trial(None) is None
    if by_occurrence is not None:
        most = f"It pays at most {amount_text(by_occurrence)} for one occurrence"
        yield f"{most}, with no limit for the year." if endless else f"{most}. {_UNKNOWN} the year."
    elif extremes is None or not endless:
        yield f"{_UNKNOWN} one occurrence or for the year."
    elif extremes.by_occurrence(None) is None:
        yield "It has no limit for one occurrence or for the year."
    else:
        yield f"It has no limit for the year. {_UNKNOWN} one occurrence."
