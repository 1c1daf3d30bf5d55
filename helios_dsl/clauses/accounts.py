"""The cash flows that a contract's clauses give, each as a payoff on what it pays in a year."""

from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import assert_never

from helios_dsl import spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.premiums import part_priced
from helios_dsl.clauses.stream import Stream
from helios_dsl.diagnostics import Span, error
from helios_dsl.frozen import Frozen
from helios_dsl.terms.build import combine, fixed, scaled, total
from helios_dsl.terms.flows import FLOWS, Flow
from helios_dsl.terms.nodes import YEAR, AfterDeficit, Grain, Map, Term
from helios_dsl.terms.payoff import ONE, ZERO, Payoff, Piece
from helios_dsl.text.money import money_text


class Account(Frozen):
    """The flows of one contract, before `placed`. It pays `cover` before any corridor or cap, and `paid` after."""

    statement: spec.ContractStatement
    fixed_premium: Fraction | None
    cover: Stream
    paid: Term
    # What the premium and each clause on it apply once in.
    grain: Grain
    amounts: Amounts

    def flows(self, reinstated_share: Term | None) -> list[Flow]:
        found: dict[str, Flow] = {}
        if flow := self._reinstatement_premium(reinstated_share):
            found[flow.name] = flow
        # A profit commission reads the other flows.
        for clause in sorted(self.statement.clauses, key=lambda each: isinstance(each, spec.ProfitCommission)):
            if flow := self._flow(clause, found):
                found[flow.name] = flow
        # A flow that is missing from FLOWS fails here, where a filter would drop it unseen.
        return sorted(found.values(), key=lambda flow: list(FLOWS).index(flow.name))

    def _reinstatement_premium(self, share: Term | None) -> Flow | None:
        if share is not None and self.fixed_premium is not None:
            return Flow("reinstatement_premium", scaled(share, self.fixed_premium), share)
        if share is None and any(step.options.reinstatements for step in self.cover.all_steps):
            nothing = fixed(ZERO, self.cover.term, self.grain)
            return Flow("reinstatement_premium", nothing, nothing)
        return None

    def _flow(self, clause: spec.Clause, earlier: Mapping[str, Flow]) -> Flow | None:
        span = clause.span
        match clause:
            case spec.PremiumClause() | spec.Placed() | spec.Expenses() | spec.Effective():
                return None
            case spec.LossCorridor() | spec.LossRatioCap():
                return None
            case spec.SwingPremium():
                return Flow("premium", self._on_recovery(self._premium, span))
            case spec.AdditionalPremium():
                return Flow("additional_premium", self._on_recovery(self._additional(clause), span))
            case spec.FlatCommission():
                return Flow("commission", *self._part_of_premium(clause.rate, "a commission", span))
            case spec.SlidingCommission():
                return Flow("commission", self._sliding(clause))
            case spec.ProfitCommission():
                return Flow("profit_commission", self._profit_commission(clause, earlier.values()))
            case spec.NoClaimsBonus():
                bonus = Payoff.of([Piece(ZERO, self.amounts.ratio(clause.rate, "a bonus"), ZERO, ZERO)])
                amount = self._on_recovery(bonus.times(self._premium(ZERO)), span)
                return Flow("no_claims_bonus", amount, self._on_recovery(bonus, span))
            case spec.Brokerage():
                amount, per_premium = self._part_of_premium(clause.rate, "brokerage", span)
                rate = self.amounts.ratio(clause.on_reinstatements, "brokerage") if clause.on_reinstatements else None
                reinstated = earlier.get("reinstatement_premium")
                if rate is not None and reinstated and reinstated.per_premium:
                    amount = combine("+", [amount, scaled(reinstated.amount, rate)], span)
                    per_premium = combine("+", [per_premium, scaled(reinstated.per_premium, rate)], span)
                return Flow("brokerage", amount, per_premium)
        assert_never(clause)

    @cached_property
    def _premium(self) -> Payoff:
        """The year's premium, as a payoff of its recovery."""
        swing = self.statement.clause(spec.SwingPremium)
        if swing is None:
            return Payoff.constant(self.fixed_premium or ZERO)
        part = part_priced(swing, self.cover)
        least = part * self.amounts.money(swing.minimum, "a swing's minimum")
        most = self.amounts.limit(swing.maximum, "a swing's maximum")
        if most is not None and part * most < least:
            message = f"the swing's maximum, {money_text(most)}, is below its minimum"
            raise error("out-of-range", message, "write the lower amount as the minimum", swing.span)
        start = part * self.amounts.money(swing.fixed, "a swing's fixed part") if swing.fixed else ZERO
        rate = self.amounts.ratio(swing.rate, "a swing's part of the recovery", most=None)
        premium = Payoff.linear(rate, start).greater(Payoff.constant(least))
        return premium if most is None else premium.lesser(Payoff.constant(part * most))

    def _on_recovery(self, payoff: Payoff, span: Span | None) -> Term:
        if len(payoff.pieces) == 1 and payoff == Payoff.constant(payoff(ZERO)):
            # A flat amount is yearly even where the recovery is not.
            return fixed(payoff(ZERO), self.paid, self.grain, span)
        return Map(total(self.paid, self.grain), payoff, span=span)

    def _part_of_premium(self, written: spec.Amount, what: str, span: Span) -> tuple[Term, Term]:
        """The amount, and what it is for each unit of a flat premium."""
        rate = self.amounts.ratio(written, what)
        return self._on_recovery(self._premium.times(rate), span), self._on_recovery(Payoff.constant(rate), span)

    def _for_the_cover(self, amount: Fraction, clause: spec.Clause) -> Fraction:
        """An amount that is written, like the premium, for 100% of a layer or for the part of it."""
        if self.cover.parts == {None}:
            return amount
        prices = [each for each in self.statement.clauses if isinstance(each, spec.PremiumClause | spec.SwingPremium)]
        parts = {part_priced(price, self.cover) for price in prices if price.basis != "rate on line"}
        if len(parts) != 1:
            message = "with `part of`, these amounts follow the premium's, which does not say what they are for"
            hint = "give each premium as an amount, all `for 100%` or all `for the part`"
            raise error("unclear-premium", message, hint, clause.span)
        return amount * parts.pop()

    def _additional(self, clause: spec.AdditionalPremium) -> Payoff:
        rate = self.amounts.ratio(clause.rate, "an additional premium's part of the recovery", most=None)
        above = self._for_the_cover(self.amounts.money(clause.above, "a recovery"), clause) if clause.above else ZERO
        most = self.amounts.limit(clause.maximum, "the most additional premium") if clause.maximum else None
        charge = Payoff.layer(None, above).times(rate)
        return charge if most is None else Payoff.layer(self._for_the_cover(most, clause)).after(charge)

    def _sliding(self, clause: spec.SlidingCommission) -> Term:
        if bool(clause.corridor) != bool(self.statement.clause(spec.LossCorridor)):
            if clause.corridor:
                raise error("unclear-slide", "this contract has no corridor", "drop those two words", clause.span)
            message = "the slide may read the loss ratio before the corridor or after it"
            raise error("unclear-slide", message, "add `before corridor` or `after corridor`", clause.span)
        ratio = self.amounts.ratio
        points = sorted(
            (ratio(x.loss_ratio, "a loss ratio", most=None), ratio(x.commission, "a commission")) for x in clause.points
        )
        if any(one[0] == other[0] for one, other in pairwise(points)):
            hint = "give each point its own loss ratio"
            raise error("unclear-slide", "two points of the slide are at one loss ratio", hint, clause.span)
        premium = self.fixed_premium or ZERO
        in_money = [(loss_ratio * premium, rate * premium) for loss_ratio, rate in points]
        payoff = Payoff.through(in_money) if premium else Payoff.constant(ZERO)
        read = self.cover.term if clause.corridor == "before" else self.paid
        return Map(total(read, self.grain), payoff, span=clause.span)

    def _profit_commission(self, clause: spec.ProfitCommission, flows: Collection[Flow]) -> Term:
        what, span = "a profit commission's rate", clause.span
        rate = self.amounts.ratio(clause.rate, what)
        expenses = self.amounts.ratio(clause.expenses, what) if clause.expenses else ZERO
        opening = ZERO
        if clause.brought_forward:
            opening = self._for_the_cover(self.amounts.money(clause.brought_forward, "a deficit"), clause)
        charges = [flow.amount for flow in flows if flow.payee == "reinsurer" and flow.name != "premium"]
        income = combine("+", [self._on_recovery(self._premium, None), *charges], span)
        outgo = [self.paid, *(flow.amount for flow in flows if flow.name == "commission")]
        if self.grain == YEAR and (opening or clause.carried_forward):
            profit = combine("-", [scaled(income, ONE - expenses, span), *outgo], span)
            return scaled(AfterDeficit(profit, opening, clause.carried_forward, span=span), rate, span)
        outgo += [fixed(opening, self.paid, self.grain)] if opening else []
        profit = combine("-", [scaled(income, ONE - expenses, span), *outgo], span)
        return scaled(combine("max", [profit, fixed(ZERO, self.paid, self.grain)], span), rate, span)
