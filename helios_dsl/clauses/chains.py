"""Chains: what they start from, how they are narrowed, and how they combine."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import assert_never

from helios_dsl import limits, spec
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.expenses import as_read, combined_split
from helios_dsl.clauses.narrowing import predicate_of
from helios_dsl.clauses.options import read_options
from helios_dsl.clauses.scope import Scope
from helios_dsl.clauses.setting import Setting, plain_setting
from helios_dsl.clauses.stream import Stream, words_of
from helios_dsl.clauses.terms import apply_term
from helios_dsl.diagnostics import Span, error
from helios_dsl.terms.build import allocated, combine
from helios_dsl.terms.calendar import Period
from helios_dsl.terms.nodes import Operator, Resolution, Select, Subject
from helios_dsl.terms.predicates import Season, column_key
from helios_dsl.terms.steps import Layer, Step, StepId
from helios_dsl.terms.treaty import Split


class Chains:
    """Compiles chains to streams, and records the step that each term becomes."""

    def __init__(
        self, amounts: Amounts, scope: Scope, period: Period | None, period_span: Span | None, expenses: str | None
    ) -> None:
        self._amounts = amounts
        self._scope = scope
        self._period = period
        self._period_span = period_span
        self._expense_column = expenses
        self._setting = plain_setting(period)
        self.risk_terms: list[Span] = []
        # Each written term's step, by the identity of its link.
        self.steps: dict[int, Step] = {}
        # The contract or cover being compiled, how many terms it has had, and the contracts that it has read.
        self._owner, self._count = "", 0
        self.read: set[str] = set()

    def cover(self, owner: str, cover: spec.ChainSum, setting: Setting) -> Stream:
        self._owner, self._count, self.read, self._setting = owner, 0, set(), setting
        return self._sum(cover)

    def dated(self, stream: Stream) -> Stream:
        """The stream narrowed to the contract's own dates, if it is not yet."""
        dates = self._setting.dates
        if stream.is_dated or dates is None:
            return stream
        hint = "give the contract that it reads the same dates, or spread that back to rows with `allocated`"
        _refuse_total(stream, "this contract's own dates", hint, dates.span)
        return stream.mapped(partial(Select, condition=dates, span=dates.span))._replace(is_dated=True)

    def _sum(self, cover: spec.ChainSum) -> Stream:
        if len(cover.chains) == 1:
            return self._chain(cover.chains[0])
        for chain in cover.chains:
            _refuse_loose(chain, _loose_part(chain), "`+` or `-`")
        added = [self._chain(chain) for chain in cover.chains if not chain.subtracted]
        taken = [chain for chain in cover.chains if chain.subtracted]
        return self._less(self._combined("+", added, cover.span), taken, cover.span)

    def _chain(self, chain: spec.Chain) -> Stream:
        stream = None
        for link in reversed(chain.links):
            head = link.head
            if isinstance(head, spec.TermSpec):
                stream = self._applied(head, link, stream or self._subject(Subject(), head.span))
            elif stream is None:
                stream = self._narrowed(self._origin(head), link)
            else:
                message = f"`{words_of(head.span)}` is an amount, so it cannot be applied `on` another"
                hint = "put it last in the chain: only terms such as `occurrence` and `share` stand before `on`"
                raise error("not-a-term", message, hint, head.span)
            if stream.term.depth > limits.TERM_DEPTH:
                message = f"this chain, with all that inures to it, is past the limit of {limits.TERM_DEPTH:,} steps"
                raise error("limit-exceeded", message, "put contracts that do not inure side by side", head.span)
            if stream.multiple > limits.LARGEST_MULTIPLE:
                message = f"this counts each loss more times over than the limit of {limits.LARGEST_MULTIPLE:g}"
                raise error("limit-exceeded", message, "check its sums and `scale` terms", head.span)
        assert stream is not None
        return stream

    def _applied(self, term: spec.TermSpec, link: spec.Link, stream: Stream) -> Stream:
        stream = self._narrowed(self.dated(stream), link)
        self._count += 1
        step = Step(
            id=StepId(self._owner, self._count),
            link=link,
            options=read_options(link, self._amounts, self._period),
            input=stream.term,
            read=as_read(stream, self._setting.treatment).term,
            paid=stream.term,
            annual=self._setting.annual,
        )
        stream = apply_term(term, step, stream, self._amounts, self._setting.treatment)
        self.steps[id(link)] = stream.steps[-1]
        # With `per`, the key says what a risk is, so the table need not.
        is_by_row = isinstance(term, spec.LayerTerm) and term.basis == "risk" and not term.per
        if is_by_row or isinstance(term, spec.SurplusTerm):
            self.risk_terms.append(term.span)
        self.risk_terms += [option.span for option in link.option_list if isinstance(option, spec.RiskWarranty)]
        return stream

    def _origin(self, origin: spec.Origin | spec.Chain) -> Stream:
        span = origin.span
        match origin:
            case spec.Chain():
                return self._chain(origin)
            case spec.Group():
                return self._sum(origin.sum)
            case spec.SubjectOrigin():
                return self._subject(Subject(span=span), span)
            case spec.ColumnOrigin():
                if column_key(origin.column) == self._expense_column:
                    message = f"`{origin.column}` is the column of expenses, so it cannot be read as losses too"
                    hint = "leave it to the `expenses` clause, which already counts it"
                    raise error("unclear-expenses", message, hint, span)
                return self._subject(Subject(column_key(origin.column), origin.by_event, span=span), span)
            case spec.NamedOrigin():
                stream, contracts = self._scope.stream(origin, self._setting)
                self.read |= contracts
                stream = stream._replace(span=span)
                # A coarser amount can be narrowed only once it is allocated.
                return self.dated(stream) if stream.term.resolution <= Resolution.OCCURRENCE else stream
            case spec.NetOf():
                return self._less(self._subject(Subject(), span), origin.payers, span)._replace(span=span)
            case spec.Allocated():
                stream = self._origin(origin.origin)
                rows = stream.mapped(partial(allocated, span=span))._replace(span=span)
                if rows.term == stream.term:
                    return rows
                if rows.split:
                    rows = rows._replace(term=combine("+", rows.split, span))
                # Rows can be negative where their total is not, if anything was subtracted on the way.
                return self.dated(rows.followed()._replace(may_be_negative=True))
            case spec.Extreme():
                for argument in origin.arguments:
                    for chain in argument.chains:
                        _refuse_loose(chain, _list_in(chain), "a comma")
                arguments = list(map(self._sum, origin.arguments))
                return self._combined("min" if origin.which == "lesser" else "max", arguments, span)
        assert_never(origin)

    def _subject(self, column: Subject, span: Span) -> Stream:
        stream, period = Stream(column, span, is_dated=self._setting.dates is None), self._period
        if column.column is None and self._setting.treatment != "excluded":
            split = Split(column, Subject(self._expense_column, expenses=True, span=span))
            stream = stream._replace(term=combine("+", split), split=split)
        if period and period.is_short:
            days = Season(*period.days, span=self._period_span)
            stream = stream.mapped(partial(Select, condition=days, span=self._period_span))
        return self.dated(stream)

    def _less(self, whole: Stream, taken: Sequence[spec.Origin | spec.Chain], span: Span) -> Stream:
        if not taken:
            return whole
        before, self.read = self.read, set()
        others = [self._origin(payer) for payer in taken]
        inuring, self.read = self.read, self.read | before
        seen: dict[spec.Spec, spec.Spec] = {}
        for payer, other in zip(taken, others, strict=True):
            if isinstance(payer, spec.NamedOrigin) and not payer.deemed and seen.setdefault(payer, payer) is not payer:
                raise error("repeated-name", f"`{payer.span.text}` is taken off twice", "name it once", other.span)
        result, whole = self._combined("-", [whole, *others], span), whole.followed()
        result = result._replace(steps=whole.steps, borrowed=whole.borrowed, parts=whole.parts)
        return result._replace(needs=result.needs | inuring, may_be_negative=True)

    def _narrowed(self, stream: Stream, link: spec.Link) -> Stream:
        for narrowing in link.narrowings:
            hint = "narrow the losses before they are totalled, or spread the amount back to rows with `allocated`"
            _refuse_total(stream, _keyword(narrowing), hint, narrowing.span)
            condition = predicate_of(narrowing, self._amounts, self._period)
            stream = stream.followed().mapped(partial(Select, condition=condition, span=narrowing.span))
        return stream

    def _combined(self, operator: Operator, streams: Sequence[Stream], span: Span) -> Stream:
        if len(streams) == 1:
            return streams[0]
        stream, treatment = _combined(operator, streams, span), self._setting.treatment
        split = combined_split(operator, streams, treatment, span)
        if split and treatment == "pro rata in addition" and operator in ("min", "max"):
            stream = stream._replace(term=combine("+", split, span), base=split.loss)
        elif operator == "+" and any(each.base for each in streams):
            stream = stream._replace(base=combine("+", [each.base or each.term for each in streams], span))
        return stream._replace(split=split, is_dated=all(each.is_dated for each in streams))


def _combined(operator: Operator, streams: Sequence[Stream], span: Span) -> Stream:
    premium = next((stream for stream in streams if stream.is_premium), None)
    if premium and not all(stream.is_premium for stream in streams):
        message = f"`{words_of(premium.span)}` is premium, and cannot be combined with losses"
        hint = "write the premium protection as a contract of its own; it does not inure"
        raise error("premium-and-loss", message, hint, premium.span)
    followed = [stream.followed() for stream in streams]
    return Stream(
        term=combine(operator, [stream.term for stream in streams], span),
        span=max(streams, key=lambda stream: stream.term.resolution).span,
        steps=_distinct(step for stream in followed for step in stream.steps),
        borrowed=_distinct(step for stream in followed for step in stream.borrowed),
        needs=frozenset().union(*(stream.needs for stream in streams)),
        is_premium=premium is not None,
        is_shared=any(stream.is_shared for stream in streams),
        may_be_negative=any(stream.may_be_negative for stream in streams),
        multiple=sum(x.multiple for x in streams) if operator == "+" else max(x.multiple for x in streams),
        parts=frozenset().union(*(stream.parts for stream in streams)),
    )


def _distinct(steps: Iterable[Step]) -> tuple[Step, ...]:
    """Each step once. One that arrives by two ways has no one share, so no rate on line can be read from it."""
    found: dict[StepId, Step] = {}
    for step in steps:
        found[step.id] = replace(step, later_share=None) if step.id in found and isinstance(step, Layer) else step
    return tuple(found.values())


def _refuse_total(stream: Stream, narrower: str, hint: str, span: Span | None) -> None:
    """Refuses to narrow anything but rows and occurrences."""
    if (resolution := stream.term.resolution) > Resolution.OCCURRENCE:
        message = f"{narrower} cannot narrow `{words_of(stream.span)}`, which is one amount for the whole {resolution}"
        raise error("narrowed-trial", message, hint, span, [(stream.span, f"this is by {resolution}")])


def _keyword(narrowing: spec.Narrowing) -> str:
    return "`where`" if isinstance(narrowing, spec.Where) else "`during`"


def _is_net_of(head: spec.Spec) -> bool:
    while isinstance(head, spec.Allocated):
        head = head.origin
    return isinstance(head, spec.NetOf)


def _list_in(chain: spec.Chain) -> str | None:
    """The words in a chain that take a list of their own."""
    if any(_is_net_of(link.head) for link in chain.links):
        return "`net of`"
    pieces = (each for link in chain.links for each in (link.head, *link.option_list))
    has_keys = any(isinstance(each, spec.LayerTerm | spec.RiskWarranty) and each.per for each in pieces)
    return "`per`" if has_keys else None


def _loose_part(chain: spec.Chain) -> str | None:
    link = chain.links[0]
    if len(chain.links) > 1:
        return "`on`"
    return "`net of`" if _is_net_of(link.head) else max(map(_keyword, link.narrowings), default=None)


def _refuse_loose(chain: spec.Chain, part: str | None, neighbour: str) -> None:
    if part:
        raise error(
            "needs-brackets",
            f"{part} beside {neighbour} can be grouped in two ways",
            f"add brackets to say which: `({words_of(chain.span)})` keeps {part} to these words alone; "
            "if it is meant to reach further, bracket all that it reads",
            chain.span,
        )
