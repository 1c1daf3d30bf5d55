"""A contract's clauses, each as a payoff on what its cover pays."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import assert_never

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.options import reinstated_share
from helios_dsl.clauses.premiums import line_of, paid_layer, premium_of
from helios_dsl.clauses.stream import Stream, words_of
from helios_dsl.diagnostics import Span, error
from helios_dsl.terms.build import annual, combine, eroded, fixed, scaled
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.flows import FLOWS, Flow, FlowName
from helios_dsl.terms.nodes import Guard, Map, Term
from helios_dsl.terms.payoff import IDENTITY, ONE, ZERO, Payoff, Piece
from helios_dsl.terms.steps import layers_among
from helios_dsl.terms.treaty import Contract


def contract_from(
    statement: spec.ContractStatement, stream: Stream, amounts: Amounts, period: Period | None
) -> Contract:
    name = spec.name_of(statement)
    _refuse_repeats(statement.clauses)
    layer = paid_layer(stream)
    premium, deposit = premium_of(statement.clauses, stream, amounts)
    placement = statement.clause(spec.Placed)
    placed = amounts.ratio(placement.part, "the part placed") if placement else ONE
    placed_span = placement.span if placement else None
    cover = Guard(stream.term, f"is paid by `{name}`", span=statement.span) if stream.may_be_negative else stream.term
    share = reinstated_share(layer, period) if layer else None
    flows: list[Flow] = []
    if share is not None and premium is not None:
        flows.append(Flow("reinstatement_premium", scaled(share, premium), scales=True))
    elif share is None and any(each.options.reinstatements for each in layers_among(stream.all_steps)):
        flows.append(Flow("reinstatement_premium", fixed(ZERO, cover), scales=True))
    recovery = cover
    if premium is not None:
        recovery = _after_corridor_and_cap(cover, statement, premium, amounts)
        flows = _Account(statement, premium, cover, recovery, flows, amounts).flows()
    elif needy := [clause for clause in statement.clauses if not isinstance(clause, spec.Placed)]:
        message = f"`{words_of(needy[0].span)}` is worked out from the premium, and `{name}` has none"
        raise error("no-premium", message, "add `premium ...` to the contract", needy[0].span)
    line = line_of(stream)
    return Contract(
        name=name,
        title=statement.title,
        term=scaled(recovery, placed, placed_span),
        deemed=recovery,
        placed=placed,
        premium=None if premium is None else premium * placed,
        deposit=None if deposit is None else deposit * placed,
        line=None if line is None else line * placed,
        flows={flow.name: flow._replace(amount=scaled(flow.amount, placed, placed_span)) for flow in flows},
        reinstated_share=share,
        protects_premium=stream.is_premium,
        steps=(stream if recovery is stream.term else stream.followed()).all_steps,
        needs=stream.needs,
        statement=statement,
    )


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
    cover: Term, statement: spec.ContractStatement, premium: Fraction, amounts: Amounts
) -> Term:
    if corridor := statement.clause(spec.LossCorridor):
        low, high = (amounts.ratio(end, "a loss ratio", most=None) for end in (corridor.low, corridor.high))
        if high <= low:
            raise error(
                "out-of-range", "the corridor ends before it starts", "put the lower ratio first", corridor.span
            )
        cover = eroded(cover, IDENTITY - Payoff.layer((high - low) * premium, low * premium), corridor.span)
    if cap := statement.clause(spec.LossRatioCap):
        cover = eroded(cover, Payoff.layer(amounts.ratio(cap.ratio, "a loss ratio", most=None) * premium), cap.span)
    return cover


class _Account:
    """The flows that a contract's clauses give, before `placed`."""

    def __init__(
        self,
        statement: spec.ContractStatement,
        premium: Fraction,
        cover: Term,
        recovery: Term,
        reinstatements: Sequence[Flow],
        amounts: Amounts,
    ) -> None:
        self._statement = statement
        self._premium = premium
        self._before_corridor = annual(cover)
        self._recovery = annual(recovery)
        self._flows = list(reinstatements)
        self._amounts = amounts

    def flows(self) -> list[Flow]:
        # A profit commission reads the other flows.
        for clause in sorted(self._statement.clauses, key=lambda each: isinstance(each, spec.ProfitCommission)):
            if flow := self._flow(clause):
                self._flows.append(flow)
        return sorted(self._flows, key=lambda flow: list(FLOWS).index(flow.name))

    def _flow(self, clause: spec.Clause) -> Flow | None:
        span = clause.span
        match clause:
            case spec.PremiumClause() | spec.Placed() | spec.LossCorridor() | spec.LossRatioCap():
                return None
            case spec.FlatCommission():
                return Flow("commission", self._flat(clause.rate, "a commission", span), scales=True)
            case spec.SlidingCommission():
                return Flow("commission", self._sliding(clause), scales=False)
            case spec.ProfitCommission():
                return Flow("profit_commission", self._profit_commission(clause), scales=False)
            case spec.NoClaimsBonus():
                bonus = Payoff((Piece(ZERO, self._amounts.ratio(clause.rate, "a bonus") * self._premium, ZERO, ZERO),))
                return Flow("no_claims_bonus", Map(self._recovery, bonus, span=span), scales=True)
            case spec.Brokerage():
                parts = [self._flat(clause.rate, "brokerage", span)]
                if clause.on_reinstatements:
                    rate = self._amounts.ratio(clause.on_reinstatements, "brokerage")
                    parts += [scaled(amount, rate) for amount in self._amounts_of("reinstatement_premium")]
                return Flow("brokerage", combine("+", parts, span), scales=True)
        assert_never(clause)

    def _amounts_of(self, name: FlowName) -> list[Term]:
        return [flow.amount for flow in self._flows if flow.name == name]

    def _flat(self, rate: spec.Amount, what: str, span: Span) -> Term:
        return Map(self._recovery, Payoff.constant(self._amounts.ratio(rate, what) * self._premium), span=span)

    def _sliding(self, clause: spec.SlidingCommission) -> Term:
        if bool(clause.corridor) != bool(self._statement.clause(spec.LossCorridor)):
            if clause.corridor:
                raise error("unclear-slide", "this contract has no corridor", "drop those two words", clause.span)
            message = "the slide may read the loss ratio before the corridor or after it"
            raise error("unclear-slide", message, "add `before corridor` or `after corridor`", clause.span)
        points = sorted(
            (
                self._amounts.ratio(point.loss_ratio, "a loss ratio", most=None),
                self._amounts.ratio(point.commission, "a commission"),
            )
            for point in clause.points
        )
        if any(one[0] == other[0] for one, other in pairwise(points)):
            hint = "give each point its own loss ratio"
            raise error("unclear-slide", "two points of the slide are at one loss ratio", hint, clause.span)
        in_money = [(ratio * self._premium, rate * self._premium) for ratio, rate in points]
        payoff = Payoff.through(in_money) if self._premium else Payoff.constant(ZERO)
        return Map(self._before_corridor if clause.corridor == "before" else self._recovery, payoff, span=clause.span)

    def _profit_commission(self, clause: spec.ProfitCommission) -> Term:
        what, span = "a profit commission's rate", clause.span
        rate = self._amounts.ratio(clause.rate, what)
        expenses = self._amounts.ratio(clause.expenses, what) if clause.expenses else ZERO
        charges = [flow.amount for flow in self._flows if flow.payee == "reinsurer"]
        income = combine("+", [fixed(self._premium, self._recovery), *charges], span)
        profit = combine(
            "-", [scaled(income, ONE - expenses, span), self._recovery, *self._amounts_of("commission")], span
        )
        return scaled(combine("max", [profit, fixed(ZERO, self._recovery)], span), rate, span)
