"""A contract's clauses, each as a payoff on what its cover pays."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.options import reinstated_share
from helios_dsl.clauses.premiums import line_of, paid_layer, premium_of
from helios_dsl.clauses.stream import Stream, words_of
from helios_dsl.diagnostics import Span, error
from helios_dsl.syntax.phrases import Phrase
from helios_dsl.terms.build import annual, combine, eroded, fixed, scaled
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import Guard, Map, Term
from helios_dsl.terms.payoff import IDENTITY, ONE, ZERO, Payoff, Piece
from helios_dsl.terms.treaty import Contract

_STANDS_FOR = {"minimum_and_deposit": ("minimum_premium", "deposit_premium"), "sliding_commission": ("commission",)}
_NEED_PREMIUM = ("commission", "profit_commission", "loss_corridor", "loss_ratio_cap", "brokerage", "no_claims_bonus")


def contract_from(
    name: str,
    title: str | None,
    stream: Stream,
    written: Sequence[Phrase],
    amounts: Amounts,
    period: Period | None,
    span: Span,
) -> Contract:
    clauses = _by_kind(written)
    layer = paid_layer(stream)
    premium, deposit = premium_of(clauses, stream, amounts)
    placed = amounts.ratio(clauses["placed"].phrases[0], "the part placed") if "placed" in clauses else ONE
    cover = Guard(stream.term, f"is paid by `{name}`", span=span) if stream.may_be_negative else stream.term
    share = reinstated_share(layer, period) if layer else None
    layers = (*stream.borrowed, *stream.layers)
    flows: dict[str, Term] = {}
    if share is not None and premium is not None:
        flows["reinstatement_premium"] = scaled(share, premium)
    elif share is None and any(each.reinstatements for each in layers):
        flows["reinstatement_premium"] = fixed(ZERO, cover)
    recovery = cover
    if premium is not None:
        recovery = _after_corridor_and_cap(cover, clauses, premium, amounts)
        flows |= _Flows(clauses, premium, cover, recovery, flows.get("reinstatement_premium"), amounts).all()
    elif needy := [clauses[kind] for kind in _NEED_PREMIUM if kind in clauses]:
        message = f"`{words_of(needy[0].span)}` is worked out from the premium, and `{name}` has none"
        raise error("no-premium", message, "add `premium ...` to the contract", needy[0].span)
    line = line_of(stream)
    placed_span = clauses["placed"].span if "placed" in clauses else None
    return Contract(
        name=name,
        title=title,
        term=scaled(recovery, placed, placed_span),
        deemed=recovery,
        placed=placed,
        premium=None if premium is None else premium * placed,
        deposit=None if deposit is None else deposit * placed,
        line=None if line is None else line * placed,
        flows={flow: scaled(term, placed, placed_span) for flow, term in flows.items()},
        reinstated_share=share,
        protects_premium=stream.is_premium,
        layers=layers,
        needs=stream.needs,
        clauses={clause.kind: clause.span for clause in written},
        span=span,
    )


def _by_kind(written: Sequence[Phrase]) -> dict[str, Phrase]:
    clauses: dict[str, Phrase] = {}
    for clause in written:
        for kind in _STANDS_FOR.get(clause.kind, (clause.kind,)):
            if kind in clauses:
                message = f"this contract has `{kind.replace('_', ' ')}` twice"
                raise error("repeated-clause", message, "keep one", clause.span, [(clauses[kind].span, "first here")])
            clauses[kind] = clause
    return clauses


def _after_corridor_and_cap(cover: Term, clauses: Mapping[str, Phrase], premium: Fraction, amounts: Amounts) -> Term:
    if corridor := clauses.get("loss_corridor"):
        low, high = (amounts.ratio(end, "a loss ratio", most=None) for end in corridor.phrases)
        if high <= low:
            raise error(
                "out-of-range", "the corridor ends before it starts", "put the lower ratio first", corridor.span
            )
        cover = eroded(cover, IDENTITY - Payoff.layer((high - low) * premium, low * premium), corridor.span)
    if cap := clauses.get("loss_ratio_cap"):
        cover = eroded(
            cover, Payoff.layer(amounts.ratio(cap.phrases[0], "a loss ratio", most=None) * premium), cap.span
        )
    return cover


class _Flows:
    """The amounts by trial that pass between cedant, reinsurer and broker, before `placed`."""

    def __init__(
        self,
        clauses: Mapping[str, Phrase],
        premium: Fraction,
        cover: Term,
        recovery: Term,
        reinstatement_premium: Term | None,
        amounts: Amounts,
    ) -> None:
        self._clauses = clauses
        self._premium = premium
        self._before_corridor = annual(cover)
        self._recovery = annual(recovery)
        self._reinstatements = [reinstatement_premium] if reinstatement_premium else []
        self._amounts = amounts

    def all(self) -> dict[str, Term]:
        flows: dict[str, Term] = {}
        if clause := self._clauses.get("commission"):
            flows["commission"] = self._sliding(clause) if clause.has("SLIDING") else self._flat(clause, "a commission")
        if clause := self._clauses.get("profit_commission"):
            flows["profit_commission"] = self._profit_commission(clause, flows.get("commission"))
        if clause := self._clauses.get("no_claims_bonus"):
            bonus = self._amounts.ratio(clause.phrases[0], "a bonus") * self._premium
            flows["no_claims_bonus"] = Map(self._recovery, Payoff((Piece(ZERO, bonus, ZERO, ZERO),)), span=clause.span)
        if clause := self._clauses.get("brokerage"):
            rates = [self._amounts.ratio(rate, "brokerage") for rate in clause.phrases[1:]]
            on_reinstatements = [scaled(term, rate) for term in self._reinstatements for rate in rates]
            flows["brokerage"] = combine("+", [self._flat(clause, "brokerage"), *on_reinstatements], clause.span)
        return flows

    def _flat(self, clause: Phrase, what: str) -> Term:
        amount = self._amounts.ratio(clause.phrases[0], what) * self._premium
        return Map(self._recovery, Payoff.constant(amount), span=clause.span)

    def _sliding(self, clause: Phrase) -> Term:
        sided = clause.has("CORRIDOR")
        if sided != ("loss_corridor" in self._clauses):
            if sided:
                raise error("unclear-slide", "this contract has no corridor", "drop those two words", clause.span)
            message = "the slide may read the loss ratio before the corridor or after it"
            raise error("unclear-slide", message, "add `before corridor` or `after corridor`", clause.span)
        points = sorted(
            (
                self._amounts.ratio(point.phrases[1], "a loss ratio", most=None),
                self._amounts.ratio(point.phrases[0], "a commission"),
            )
            for point in clause.phrases
        )
        if any(one[0] == other[0] for one, other in pairwise(points)):
            hint = "give each point its own loss ratio"
            raise error("unclear-slide", "two points of the slide are at one loss ratio", hint, clause.span)
        in_money = [(ratio * self._premium, rate * self._premium) for ratio, rate in points]
        payoff = Payoff.through(in_money) if self._premium else Payoff.constant(ZERO)
        return Map(self._before_corridor if clause.has("BEFORE") else self._recovery, payoff, span=clause.span)

    def _profit_commission(self, clause: Phrase, commission: Term | None) -> Term:
        rate, *expenses = (self._amounts.ratio(part, "a profit commission's rate") for part in clause.phrases)
        span = clause.span
        income = combine("+", [fixed(self._premium, self._recovery), *self._reinstatements], span)
        outgo = [self._recovery, *([commission] if commission else [])]
        profit = combine("-", [scaled(income, ONE - sum(expenses), span), *outgo], span)
        return scaled(combine("max", [profit, fixed(ZERO, self._recovery)], span), rate, span)
