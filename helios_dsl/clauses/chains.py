"""Chains: what they start from, how they are narrowed, and how they combine."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from helios_dsl import limits
from helios_dsl.clauses.amounts import Amounts
from helios_dsl.clauses.narrowing import column_name, predicate_of
from helios_dsl.clauses.stream import Stream, words_of
from helios_dsl.clauses.terms import TERM_KINDS, apply_term
from helios_dsl.diagnostics import Span, error
from helios_dsl.syntax.phrases import Phrase
from helios_dsl.terms.build import allocated, combine
from helios_dsl.terms.calendar import Period, month_day
from helios_dsl.terms.nodes import Operator, Resolution, Select, Subject
from helios_dsl.terms.predicates import Season
from helios_dsl.terms.treaty import Layer


class Names(Protocol):
    def stream(self, reference: Phrase, *, deemed: bool) -> tuple[Stream, frozenset[str]]:
        """What a name pays, and the contracts whose recoveries that is made of."""


class Chains:
    def __init__(self, amounts: Amounts, names: Names, period: Period | None, period_span: Span | None) -> None:
        self._amounts = amounts
        self._names = names
        self._period = period
        self._period_span = period_span
        self.risk_terms: list[Span] = []
        # The contracts read since this was last cleared.
        self.read: set[str] = set()

    def sum(self, phrase: Phrase) -> Stream:
        chains = phrase.phrases
        if len(chains) == 1:
            return self._chain(chains[0])
        for chain in chains:
            _refuse_loose(chain, _loose_part(chain), "`+` or `-`")
        signs = ["PLUS", *(item.kind for item in phrase.items[1::2])]
        added = [self._chain(chain) for sign, chain in zip(signs, chains, strict=True) if sign == "PLUS"]
        taken = [chain for sign, chain in zip(signs, chains, strict=True) if sign == "MINUS"]
        return self._less(_combined("+", added, phrase.span), taken, phrase.span)

    def _chain(self, phrase: Phrase) -> Stream:
        links = phrase.phrases
        stream = None
        for link in reversed(links):
            head, *rest = link.phrases
            if head.kind in TERM_KINDS:
                stream = self._narrowed(stream or self._subject(Subject(), head.span), rest)
                stream = apply_term(head, link.find("options"), stream, self._amounts)
                self._note_risk_terms(head, link.find("options"))
            elif stream is None:
                stream = self._narrowed(self._origin(head), rest)
            else:
                raise error(
                    "not-a-term",
                    f"`{words_of(head.span)}` is an amount, so it cannot be applied `on` another",
                    "put it last in the chain: only terms such as `occurrence` and `share` stand before `on`",
                    head.span,
                )
            if stream.term.depth > limits.TERM_DEPTH:
                message = f"this chain, with all that inures to it, is past the limit of {limits.TERM_DEPTH:,} steps"
                raise error("limit-exceeded", message, "put contracts that do not inure side by side", head.span)
            if stream.multiple > limits.LARGEST_MULTIPLE:
                message = f"this counts each loss more times over than the limit of {limits.LARGEST_MULTIPLE:g}"
                raise error("limit-exceeded", message, "check its sums and `scale` terms", head.span)
        assert stream is not None
        return stream

    def _note_risk_terms(self, term: Phrase, options: Phrase | None) -> None:
        if term.kind in ("risk", "surplus"):
            self.risk_terms.append(term.span)
        if options and (warranty := options.find("least_risks")):
            self.risk_terms.append(warranty.span)

    def _origin(self, phrase: Phrase) -> Stream:
        span = phrase.span
        match phrase.kind:
            case "chain":
                return self._chain(phrase)
            case "group":
                return self.sum(phrase.phrases[0])
            case "subject":
                return self._subject(Subject(span=span), span)
            case "column" | "event_column":
                column = Subject(column_name(phrase.words[0]), phrase.kind == "event_column", span=span)
                return self._subject(column, span)
            case "reference" | "deemed":
                deemed = phrase.kind == "deemed"
                stream, contracts = self._names.stream(phrase.phrases[0] if deemed else phrase, deemed=deemed)
                self.read |= contracts
                return stream._replace(span=span)
            case "net_of":
                return self._less(self._subject(Subject(), span), phrase.phrases, span)._replace(span=span)
            case "allocated":
                stream = self._origin(phrase.phrases[0])
                rows = allocated(stream.term, span=span)
                # Rows can be negative where their total is not, if anything was subtracted on the way.
                return stream._replace(
                    term=rows, span=span, may_be_negative=stream.may_be_negative or rows != stream.term
                )
        for argument in phrase.phrases:
            for chain in argument.phrases:
                heads = [link.phrases[0] for link in chain.phrases]
                lists = next(("`net of`" for head in heads if _is_net_of(head)), None)
                lists = lists or next(("`per`" for head in heads if head.find("per")), None)
                _refuse_loose(chain, lists, "a comma")
        return _combined("min" if phrase.has("LESSER") else "max", list(map(self.sum, phrase.phrases)), span)

    def _subject(self, column: Subject, span: Span) -> Stream:
        period = self._period
        if period and period.is_short:
            days = Season(month_day(period.start), month_day(period.end), self._period_span)
            return Stream(Select(column, days, span=self._period_span), span)
        return Stream(column, span)

    def _less(self, whole: Stream, taken: Sequence[Phrase], span: Span) -> Stream:
        if not taken:
            return whole
        before, self.read = self.read, set()
        others = [self._origin(phrase) for phrase in taken]
        inuring, self.read = self.read, self.read | before
        seen: dict[str, Phrase] = {}
        for phrase, other in zip(taken, others, strict=True):
            if phrase.kind == "reference" and seen.setdefault(words_of(phrase.span), phrase) is not phrase:
                raise error("repeated-name", f"`{phrase.span.text}` is taken off twice", "name it once", other.span)
        result = _combined("-", [whole, *others], span)
        result = result._replace(layers=whole.layers, borrowed=whole.borrowed, parts=whole.parts)
        return result._replace(needs=result.needs | inuring, may_be_negative=True)

    def _narrowed(self, stream: Stream, phrases: Iterable[Phrase]) -> Stream:
        for phrase in phrases:
            if phrase.kind == "options":
                continue
            if stream.term.resolution == Resolution.TRIAL:
                raise error(
                    "narrowed-trial",
                    f"`{phrase.kind}` cannot narrow `{words_of(stream.span)}`, which is one amount for the whole trial",
                    "narrow the losses before they are totalled, or spread the amount back to rows with `allocated`",
                    phrase.span,
                    [(stream.span, "this is by trial")],
                )
            predicate = predicate_of(phrase, self._amounts, self._period)
            stream = stream._replace(term=Select(stream.term, predicate, span=phrase.span))
        return stream


def _combined(operator: Operator, streams: Sequence[Stream], span: Span) -> Stream:
    if len(streams) == 1:
        return streams[0]
    premium = next((stream for stream in streams if stream.is_premium), None)
    if premium and not all(stream.is_premium for stream in streams):
        raise error(
            "premium-and-loss",
            f"`{words_of(premium.span)}` is premium, and cannot be combined with losses",
            "write the premium protection as a contract of its own; it does not inure",
            premium.span,
        )
    return Stream(
        combine(operator, [stream.term for stream in streams], span),
        max(streams, key=lambda stream: stream.term.resolution).span,
        _distinct(layer for stream in streams for layer in stream.layers),
        _distinct(layer for stream in streams for layer in stream.borrowed),
        frozenset().union(*(stream.needs for stream in streams)),
        premium is not None,
        any(stream.is_shared for stream in streams),
        any(stream.may_be_negative for stream in streams),
        sum(stream.multiple for stream in streams) if operator == "+" else max(stream.multiple for stream in streams),
        frozenset().union(*(stream.parts for stream in streams)),
    )


def _distinct(layers: Iterable[Layer]) -> tuple[Layer, ...]:
    """A layer that arrives by two ways has no one share, so no rate on line can be read from it."""
    found: dict[Span, Layer] = {}
    for layer in layers:
        found[layer.span] = layer._replace(later_shares=None) if layer.span in found else layer
    return tuple(found.values())


def _is_net_of(origin: Phrase) -> bool:
    while origin.kind == "allocated":
        origin = origin.phrases[0]
    return origin.kind == "net_of"


def _loose_part(chain: Phrase) -> str | None:
    link = chain.phrases[0]
    if len(chain.phrases) > 1:
        return "`on`"
    if _is_net_of(link.phrases[0]):
        return "`net of`"
    return next((f"`{kind}`" for kind in ("where", "during") if link.has(kind)), None)


def _refuse_loose(chain: Phrase, part: str | None, neighbour: str) -> None:
    if part:
        raise error(
            "needs-brackets",
            f"{part} beside {neighbour} can be grouped in two ways",
            f"add brackets to say which, as in `({words_of(chain.span)})`",
            chain.span,
        )
