"""A contract's chain, read from the inside out into the OED rows that pay the same."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from helios_dsl import limits
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.clauses.layers import LAYER_KINDS
from helios_dsl.clauses.names import definitions_in, in_order_of_use
from helios_dsl.clauses.stream import words_of
from helios_dsl.clauses.terms import TERM_KINDS
from helios_dsl.diagnostics import Span, error
from helios_dsl.oed import cessions
from helios_dsl.oed.cessions import Cession, Inuring
from helios_dsl.oed.findings import Findings
from helios_dsl.oed.records import RISK_KEYS, LayerTerms, Record
from helios_dsl.oed.scopes import Scopes, UnsayableError
from helios_dsl.syntax.phrases import Phrase
from helios_dsl.terms.nodes import Resolution
from helios_dsl.terms.payoff import ONE, ZERO
from helios_dsl.terms.treaty import Layer

_SUBJECT = Cession(Record())
_BY_RISK = "OED lists a CededPercent for each risk: write a sum of `share` terms, each `where` its risks are"
_HINTS = {
    "surplus": _BY_RISK,
    "share_column": _BY_RISK,
    "franchise": "OED's franchise pays the whole loss once it is exceeded: write `franchise over` an amount",
}
_OED_TERMS = "OED has only shares, layers, franchises and reinstatements, on the losses net of earlier contracts"


class ChainExporter:
    def __init__(self, compilation: Compilation, scopes: Scopes, findings: Findings) -> None:
        self._compilation = compilation
        self._treaty = treaty = compilation.treaty
        self._scopes = scopes
        self._findings = findings
        holders = (*(each.layers for each in treaty.contracts.values()), *(c.layers for c in treaty.covers.values()))
        self._layers = {layer.span: layer for layers in holders for layer in layers}
        self._covers: dict[str, list[Cession] | UnsayableError] = {}
        # Covers that are only a sum of what some contracts pay.
        self._recoveries: dict[str, list[Inuring]] = {}
        self._annual = {name for name, each in treaty.contracts.items() if each.term.resolution == Resolution.TRIAL}
        self._annual |= {name for name, each in treaty.covers.items() if each.term.resolution == Resolution.TRIAL}
        definitions = definitions_in(compilation.wording.statements, [])
        self.order = in_order_of_use(definitions, {}, [])
        for name in self.order:
            if name in treaty.covers:
                self._read_cover(name, definitions[name].phrases[0])

    def sum(self, phrase: Phrase) -> list[Cession]:
        """Amounts to be added up."""
        signs = ["PLUS", *(item.kind for item in phrase.items[1::2])]
        signed = list(zip(signs, phrase.phrases, strict=True))
        pieces: list[Cession] = []
        for chain in (chain for sign, chain in signed if sign == "PLUS"):
            pieces += self._chain(chain)
            if len(pieces) > limits.OED_PIECES:
                message = f"this sum is past the limit of {limits.OED_PIECES:,} pieces"
                raise error("limit-exceeded", message, "split the contract", phrase.span)
        if taken := [chain for sign, chain in signed if sign == "MINUS"]:
            return [self._less(self.single(pieces, phrase.span), taken)]
        return pieces

    def single(self, pieces: list[Cession], span: Span) -> Cession:
        if whole := cessions.merged(pieces):
            return whole
        raise UnsayableError(span, "OED cannot apply a term to a sum of covers", "write each cover as a contract")

    def amount(self, phrase: Phrase) -> Fraction | None:
        return self._compilation.amount(phrase.span.text, "<amount>").value

    def _read_cover(self, name: str, phrase: Phrase) -> None:
        with suppress(UnsayableError):
            self._recoveries[name] = list(self._contracts_in(phrase))
        try:
            self._covers[name] = self.sum(phrase)
        except UnsayableError as fault:
            # It matters only if a contract reads this cover.
            self._covers[name] = fault

    def _chain(self, phrase: Phrase) -> list[Cession]:
        pieces = None
        for link in reversed(phrase.phrases):
            head = link.phrases[0]
            is_term = head.kind in TERM_KINDS
            pieces = (pieces or [_SUBJECT]) if is_term else self._origin(head)
            for narrowing in (each for each in link.phrases if each.kind in ("where", "during")):
                pieces = [self._narrowed(piece, narrowing) for piece in pieces]
            if is_term:
                pieces = self._applied(head, link.find("options"), pieces)
        assert pieces is not None
        return pieces

    def _origin(self, phrase: Phrase) -> list[Cession]:
        match phrase.kind:
            case "subject":
                return [_SUBJECT]
            case "group":
                return self.sum(phrase.phrases[0])
            case "net_of":
                return [self._less(_SUBJECT, phrase.phrases)]
            case "allocated":
                self._refuse_annual(phrase)
                return self._origin(phrase.phrases[0])
            case "reference" if phrase.words[0].text in self._covers:
                cover = self._covers[phrase.words[0].text]
                if isinstance(cover, UnsayableError):
                    raise cover
                return cover
        raise UnsayableError(phrase.span, f"an OED contract cannot read `{words_of(phrase.span)}`", _OED_TERMS)

    def _refuse_annual(self, allocated: Phrase) -> None:
        for each in allocated.descendants():
            if isinstance(each, Phrase) and (
                each.kind == "aggregate" or (each.kind == "reference" and each.words[0].text in self._annual)
            ):
                cause = "OED cannot spread a whole year's recovery back over its losses"
                raise UnsayableError(allocated.span, cause, "write the inuring cover with `running aggregate`")

    def _less(self, whole: Cession, taken: list[Phrase]) -> Cession:
        if len(taken) == 1 and taken[0].kind == "chain" and _has_franchise(taken[0]):
            other = self.single(self._chain(taken[0]), taken[0].span)
            if reversed_franchise := cessions.below_franchise(whole, other):
                return reversed_franchise
        inuring = [*whole.net_of, *(each for phrase in taken for each in self._contracts_in(phrase))]
        if not whole.is_whole or len({each.contract for each in inuring}) < len(inuring):
            hint = "write `net of` the contracts first, each once, and narrow the result"
            raise UnsayableError(taken[0].span, "OED takes a recovery only from the whole of the losses", hint)
        return whole._replace(net_of=frozenset(inuring))

    def _contracts_in(self, phrase: Phrase) -> Iterator[Inuring]:
        """The contracts whose recoveries these words add up, and nothing more."""
        reference = phrase.phrases[0] if phrase.kind == "deemed" else phrase
        name = reference.words[0].text if reference.kind == "reference" and len(reference.words) == 1 else ""
        is_sum = phrase.kind == "sum" and not phrase.has("MINUS")
        if name in self._treaty.contracts:
            yield Inuring(name, phrase.kind == "deemed" and self._treaty.contracts[name].placed != 1)
        elif name in self._recoveries and len(self._recoveries[name]) <= len(self._treaty.contracts):
            yield from self._recoveries[name]
        elif is_sum or (phrase.kind in ("chain", "link", "group", "allocated") and len(phrase.phrases) == 1):
            if phrase.kind == "allocated":
                self._refuse_annual(phrase)
            for each in phrase.phrases:
                yield from self._contracts_in(each)
        else:
            cause = f"`{words_of(phrase.span)}` is not a contract, and in OED only contracts inure"
            raise UnsayableError(phrase.span, cause, "make it a contract of its own")

    def _narrowed(self, piece: Cession, phrase: Phrase) -> Cession:
        if piece.record.has_terms:
            raise UnsayableError(phrase.span, "OED narrows the losses before any layer", "narrow the layer's input")
        return piece._replace(record=self._scopes.narrowed(piece.record, phrase))

    def _applied(self, term: Phrase, options: Phrase | None, pieces: list[Cession]) -> list[Cession]:
        span = term.span
        if term.kind in ("share", "scale"):
            factor = self.amount(term.phrases[0]) or ZERO
            pieces = [piece._replace(record=cessions.shared(piece.record, factor)) for piece in pieces]
            if not options:
                return pieces
            record, net_of = self.single(pieces, span)
            caps = {option.kind: self.amount(option.phrases[0]) for option in options.phrases}
            record = cessions.with_occurrence(record, LayerTerms(caps.get("occurrence_limit")), options.span)
            record = cessions.with_aggregate(record, LayerTerms(caps.get("aal"), caps.get("aad") or ZERO), options.span)
        elif term.kind in LAYER_KINDS:
            record, net_of = self.single(pieces, span)
            record = self._layered(record, self._layers[span])
        elif term.kind == "franchise" and term.has("OVER") and not term.has("PAYS"):
            record, net_of = self.single(pieces, span)
            record = cessions.with_franchise(record, self.amount(term.phrases[0]) or ZERO, span)
        else:
            raise UnsayableError(span, f"OED has no `{words_of(span)}`", _HINTS.get(term.kind, _OED_TERMS))
        return [Cession(record, net_of)]

    def _layered(self, record: Record, layer: Layer) -> Record:
        span, band = layer.span, LayerTerms(layer.limit, layer.attachment)
        if (layer.least_risks or 0) > 1:
            raise UnsayableError(span, "OED has no warranty on the number of risks", _OED_TERMS)
        if layer.kind == "risk":
            level, exact = self._scopes.level(layer.keys, span)
            record = cessions.with_risk(record, band, level, span)
            if not exact:
                message = f"this is written as RiskLevel {level}, where a risk is one {', '.join(RISK_KEYS[level])}"
                self._findings.warn("assumed", message, "for another level, add `per` and its fields", span=span)
        elif layer.kind == "occurrence":
            record = cessions.with_occurrence(record, band, span)
        elif layer.keys:
            raise UnsayableError(span, "OED has no aggregate for each key", _OED_TERMS)
        else:
            record = cessions.with_aggregate(record, band, span)
        record = cessions.with_occurrence(record, LayerTerms(layer.occurrence_limit), span)
        record = cessions.with_aggregate(record, LayerTerms(layer.aal, layer.aad or ZERO), span)
        return cessions.shared(self._reinstated(record, layer), ONE if layer.part is None else layer.part)

    def _reinstated(self, record: Record, layer: Layer) -> Record:
        clause = layer.reinstatements
        if clause is None:
            return record
        if clause.times is None:
            if clause.are_paid:
                message = (
                    "OED cannot say `unlimited` reinstatements, so their price is left out; there is no annual cap"
                )
                self._findings.warn("left-out", message, span=clause.span)
            return record
        if clause.pro_rata_time:
            self._findings.warn("left-out", "OED has no `pro rata as to time`; it is left out", span=clause.span)
        on_risk = layer.kind == "risk"
        reinstated = record.risk if on_risk else record.occurrence
        if reinstated.limit != layer.limit or record.aggregate != LayerTerms(layer.aal, layer.aad or ZERO):
            cause = "another term cuts the limit that is reinstated"
            raise UnsayableError(clause.span, cause, "give the annual cap as `with aal`")
        if record.risk.limit and record.occurrence.limit and len(set(record.scope.values())) > 1:
            cause = "on a surplus treaty with two limits, OED cannot say which is reinstated"
            raise UnsayableError(clause.span, cause, "give the annual cap as `with aal`")
        prices = tuple(tier.price for tier in clause.tiers for _ in range(tier.times or 0))
        return record._replace(reinstatements=prices, type="PR" if on_risk else "CXL")


def _has_franchise(phrase: Phrase) -> bool:
    return any(each.kind == "franchise" for each in phrase.descendants())
