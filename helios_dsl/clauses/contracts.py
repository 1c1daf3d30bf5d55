"""A contract from its cover and its clauses."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Literal, NamedTuple, assert_never

from helios_dsl import spec
from helios_dsl.clauses.accounts import Account
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.expenses import cut_pro_rata
from helios_dsl.clauses.options import reinstated_share
from helios_dsl.clauses.premiums import line_of, paid_layer, premium_of
from helios_dsl.clauses.setting import Setting
from helios_dsl.clauses.stream import Stream, words_of
from helios_dsl.diagnostics import HeliosError, Span, error
from helios_dsl.terms.build import eroded, scaled
from helios_dsl.terms.calendar import Period, years_in
from helios_dsl.terms.nodes import TRIAL, Grain, Guard
from helios_dsl.terms.payoff import IDENTITY, ONE, Payoff
from helios_dsl.terms.steps import Layer
from helios_dsl.terms.treaty import Contract


def contract_from(
    statement: spec.ContractStatement, stream: Stream, setting: Setting, amounts: Amounts, period: Period | None
) -> Contract:
    name = spec.name_of(statement)
    _refuse_repeats(statement.clauses)
    effective = statement.clause(spec.Effective)
    own_dates = Period(effective.first, effective.last) if effective else None
    # A contract with its own dates has one premium, however many years the period has.
    account = TRIAL if effective else setting.annual
    layer = paid_layer(stream)
    _refuse_clashes(statement, stream, layer, account)
    premium, deposit = premium_of(statement, stream, amounts)
    placement = statement.clause(spec.Placed)
    placed = amounts.ratio(placement.part, "the part placed") if placement else ONE
    place = partial(scaled, factor=placed, span=placement.span if placement else None)
    cover = stream
    if stream.may_be_negative:
        cover = stream.mapped(partial(Guard, role=f"is paid by `{name}`", span=statement.span)).followed()
    recovery = cover if premium is None else _after_corridor_and_cap(cover, statement, premium, amounts, setting.annual)
    share = reinstated_share(layer, period, own_dates) if layer else None
    flows = Account(statement, premium, cover, recovery.term, account, amounts).flows(share)
    line, term = line_of(stream), place(recovery.term)
    return Contract(
        name=name,
        title=statement.title,
        term=term,
        deemed=recovery.term,
        placed=placed,
        premium=None if premium is None else premium * placed,
        deposit=None if deposit is None else deposit * placed,
        line=None if line is None else line * placed,
        flows={flow.name: flow._replace(amount=place(flow.amount)) for flow in flows},
        reinstated_share=share,
        protects_premium=stream.is_premium,
        steps=recovery.all_steps,
        needs=stream.needs,
        statement=statement,
        base=place(recovery.base) if recovery.base else term,
        split=recovery.split,
        account=account,
        payments=1 if effective else years_in(period),
        own_dates=own_dates,
    )


def _refuse_clashes(statement: spec.ContractStatement, stream: Stream, paid: Layer | None, account: Grain) -> None:
    name, swing = spec.name_of(statement), statement.clause(spec.SwingPremium)
    is_priced = swing or statement.clause(spec.PremiumClause)
    for clause in statement.clauses:
        reads, words = _reads(clause), words_of(clause.span)
        if reads.premium and not is_priced:
            message = f"`{words}` is worked out from the premium, and `{name}` has none"
            raise error("no-premium", message, "add `premium ...` to the contract", clause.span)
        if reads.premium == "fixed" and swing:
            raise _beside_a_swing(f"`{words}` needs a fixed premium", clause.span, swing)
        if reads.recovery and stream.term.resolution > account.resolution:
            message = f"`{words}` reads each year's recovery, but `{name}` pays one amount for the whole term"
            hint = "drop the clause, or write `running aggregate ... for the term`, which pays year by year"
            raise error("finer-resolution", message, hint, clause.span, [(stream.span, "this is by trial")])
    if paid and (reinstatements := paid.options.reinstatements):
        if swing:
            raise _beside_a_swing("paid reinstatements need a fixed premium", reinstatements.span, swing)
        effective = statement.clause(spec.Effective)
        if effective and effective.attaching_by is not None and reinstatements.pro_rata_time:
            message = "under `risks attaching`, a loss may come after the contract's dates, with no time left"
            raise error("misplaced-option", message, "drop `pro rata as to time`", reinstatements.span)


def _beside_a_swing(cause: str, span: Span, swing: spec.SwingPremium) -> HeliosError:
    hint = "drop it, or give a flat `premium`; a swing has its own minimum and maximum"
    return error("unclear-premium", f"{cause}, and this one swings", hint, span, [(swing.span, "the swing")])


class _Reads(NamedTuple):
    """What a clause is worked out from."""

    premium: Literal["any", "fixed"] | None = None
    recovery: bool = False


def _reads(clause: spec.Clause) -> _Reads:
    match clause:
        case spec.Placed() | spec.Expenses() | spec.Effective():
            return _Reads()
        case spec.PremiumClause():
            return _Reads(None if clause.kind == "deposit premium" else "fixed")
        case spec.SwingPremium() | spec.AdditionalPremium():
            return _Reads(recovery=True)
        case spec.FlatCommission() | spec.Brokerage():
            return _Reads("any")
        case spec.ProfitCommission() | spec.NoClaimsBonus():
            return _Reads("any", recovery=True)
        case spec.SlidingCommission() | spec.LossCorridor() | spec.LossRatioCap():
            return _Reads("fixed", recovery=True)
    assert_never(clause)


def _refuse_repeats(clauses: Sequence[spec.Clause]) -> None:
    seen: dict[str, Span] = {}
    for clause in clauses:
        for subject in _settles(clause):
            if subject in seen:
                first = [(seen[subject], "first here")]
                raise error("repeated-clause", f"this contract has `{subject}` twice", "keep one", clause.span, first)
            seen[subject] = clause.span


def _settles(clause: spec.Clause) -> tuple[str, ...]:
    """What a clause says, which no other clause may say too."""
    if isinstance(clause, spec.PremiumClause) and clause.is_minimum and clause.is_deposit:
        return "minimum premium", "deposit premium"
    return ("commission" if isinstance(clause, spec.SlidingCommission) else spec.clause_name(clause),)


def _after_corridor_and_cap(
    cover: Stream, statement: spec.ContractStatement, premium: Fraction, amounts: Amounts, annual: Grain
) -> Stream:
    cuts = []
    if corridor := statement.clause(spec.LossCorridor):
        low, high = (amounts.ratio(end, "a loss ratio", most=None) for end in (corridor.low, corridor.high))
        if high <= low:
            message = "the corridor ends before it starts"
            raise error("out-of-range", message, "put the lower ratio first", corridor.span)
        retained = amounts.ratio(corridor.retained, "the part retained") if corridor.retained else ONE
        cuts.append((IDENTITY - Payoff.layer((high - low) * premium, low * premium).times(retained), corridor.span))
    if cap := statement.clause(spec.LossRatioCap):
        cuts.append((Payoff.layer(amounts.ratio(cap.ratio, "a loss ratio", most=None) * premium), cap.span))
    for payoff, span in cuts:
        # Only a contract with its own dates has both a cover by trial and annual terms by year.
        within = TRIAL if cover.term.grain == TRIAL else annual
        cover = cut_pro_rata(cover, eroded(cover.term, payoff, span, within), span)
    return cover
