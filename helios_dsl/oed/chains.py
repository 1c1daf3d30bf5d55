"""A contract's chain, read from the inside out into the OED rows that pay the same."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import assert_never

from helios_dsl import limits, spec
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.clauses.stream import words_of
from helios_dsl.diagnostics import Span, error
from helios_dsl.oed import cessions
from helios_dsl.oed.cessions import Cession, Inuring
from helios_dsl.oed.findings import OedFindings
from helios_dsl.oed.records import RISK_KEYS, LayerTerms, Record
from helios_dsl.oed.scopes import Scopes, UnsayableError
from helios_dsl.terms.nodes import Resolution
from helios_dsl.terms.payoff import ONE, ZERO
from helios_dsl.terms.steps import Layer, Options

_SUBJECT = Cession(Record())
_BY_RISK = "OED lists a CededPercent for each risk: write a sum of `share` terms, each `where` its risks are"
_FRANCHISE = "OED's franchise pays the whole loss once it is exceeded: write `franchise over` an amount"
_OED_TERMS = "OED has only shares, layers, franchises and reinstatements, on the losses net of earlier contracts"


class ChainExporter:
    """Turns chains into cessions, and raises `UnsayableError` at what OED cannot say."""

    def __init__(self, compilation: Compilation, scopes: Scopes, findings: OedFindings) -> None:
        self._compilation = compilation
        self._treaty = treaty = compilation.treaty
        self._scopes = scopes
        self._findings = findings
        self._covers: dict[str, list[Cession] | UnsayableError] = {}
        # Covers that are only a sum of what some contracts pay.
        self._recoveries: dict[str, list[Inuring]] = {}
        self._annual = {name for name, each in treaty.named.items() if each.term.resolution == Resolution.TRIAL}
        for name in compilation.order:
            if name in treaty.covers:
                self._read_cover(name, treaty.covers[name].statement.cover)

    def sum(self, cover: spec.ChainSum) -> list[Cession]:
        """The cessions that a sum of chains adds up."""
        pieces: list[Cession] = []
        for chain in (chain for chain in cover.chains if not chain.subtracted):
            pieces += self._chain(chain)
            if len(pieces) > limits.OED_PIECES:
                message = f"this sum is past the limit of {limits.OED_PIECES:,} pieces"
                raise error("limit-exceeded", message, "split the contract", cover.span)
        if taken := [chain for chain in cover.chains if chain.subtracted]:
            return [self._less(self.single(pieces, cover.span), taken)]
        return pieces

    def single(self, pieces: list[Cession], span: Span) -> Cession:
        if whole := cessions.merged(pieces):
            return whole
        raise UnsayableError(span, "OED cannot apply a term to a sum of covers", "write each cover as a contract")

    def _read_cover(self, name: str, cover: spec.ChainSum) -> None:
        with suppress(UnsayableError):
            self._recoveries[name] = list(self._contracts_in(cover))
        try:
            self._covers[name] = self.sum(cover)
        except UnsayableError as fault:
            # It matters only if a contract reads this cover.
            self._covers[name] = fault

    def _chain(self, chain: spec.Chain) -> list[Cession]:
        pieces = [_SUBJECT]
        for link in reversed(chain.links):
            if not isinstance(link.head, spec.TermSpec):
                pieces = self._origin(link.head)
            for narrowing in link.narrowings:
                pieces = [self._narrowed(piece, narrowing) for piece in pieces]
            if isinstance(link.head, spec.TermSpec):
                pieces = self._applied(link.head, link, pieces)
        return pieces

    def _origin(self, origin: spec.Origin) -> list[Cession]:
        match origin:
            case spec.SubjectOrigin():
                return [_SUBJECT]
            case spec.Group():
                return self.sum(origin.sum)
            case spec.NetOf():
                return [self._less(_SUBJECT, origin.payers)]
            case spec.Allocated():
                self._refuse_annual(origin)
                return self._origin(origin.origin)
            case spec.NamedOrigin() if origin.name.text in self._covers:
                cover = self._covers[origin.name.text]
                if isinstance(cover, UnsayableError):
                    raise cover
                return cover
        raise UnsayableError(origin.span, f"an OED contract cannot read `{words_of(origin.span)}`", _OED_TERMS)

    def _refuse_annual(self, allocated: spec.Allocated) -> None:
        for each in spec.descendants(allocated):
            if (isinstance(each, spec.LayerTerm) and each.basis == "aggregate") or (
                isinstance(each, spec.NamedOrigin) and each.name.text in self._annual
            ):
                cause = "OED cannot spread a whole year's recovery back over its losses"
                raise UnsayableError(allocated.span, cause, "write the inuring cover with `running aggregate`")

    def _less(self, whole: Cession, taken: Sequence[spec.Origin | spec.Chain]) -> Cession:
        if len(taken) == 1 and isinstance(taken[0], spec.Chain) and spec.find(spec.FranchiseTerm, taken[0]):
            other = self.single(self._chain(taken[0]), taken[0].span)
            if reversed_franchise := cessions.below_franchise(whole, other):
                return reversed_franchise
        inuring = [*whole.net_of, *(each for payer in taken for each in self._contracts_in(payer))]
        if not whole.is_whole or len({each.contract for each in inuring}) < len(inuring):
            hint = "write `net of` the contracts first, each once, and narrow the result"
            raise UnsayableError(taken[0].span, "OED takes a recovery only from the whole of the losses", hint)
        return whole._replace(net_of=frozenset(inuring))

    def _contracts_in(self, piece: spec.Spec) -> Iterator[Inuring]:
        """The contracts whose recoveries these words add up, and nothing more."""
        contracts = self._treaty.contracts
        match piece:
            case spec.NamedOrigin(spec.Name(name), flow=None) if name in contracts:
                yield Inuring(name, piece.deemed and contracts[name].placed != 1)
            case spec.NamedOrigin(spec.Name(name)) if 0 < len(self._recoveries.get(name, ())) <= len(contracts):
                yield from self._recoveries[name]
            case spec.ChainSum() if not any(chain.subtracted for chain in piece.chains):
                for chain in piece.chains:
                    yield from self._contracts_in(chain)
            case spec.Chain(links=(spec.Link(head, narrowings=()),)):
                yield from self._contracts_in(head)
            case spec.Group():
                yield from self._contracts_in(piece.sum)
            case spec.Allocated():
                self._refuse_annual(piece)
                yield from self._contracts_in(piece.origin)
            case _:
                cause = f"`{words_of(piece.span)}` is not a contract, and in OED only contracts inure"
                raise UnsayableError(piece.span, cause, "make it a contract of its own")

    def _narrowed(self, piece: Cession, narrowing: spec.Narrowing) -> Cession:
        if piece.record.has_terms:
            raise UnsayableError(narrowing.span, "OED narrows the losses before any layer", "narrow the layer's input")
        condition = self._compilation.predicate(narrowing)
        return piece._replace(record=self._scopes.narrowed(piece.record, condition, narrowing.span))

    def _applied(self, term: spec.TermSpec, link: spec.Link, pieces: list[Cession]) -> list[Cession]:
        span, step = term.span, self._compilation.step(link)
        for option in link.option_list:
            if not _is_carried(option, step.options):
                raise UnsayableError(option.span, f"OED has no `{words_of(option.span)}`", _OED_TERMS)
        match term:
            case spec.ShareTerm(share=share) | spec.ScaleTerm(scale=share):
                factor = self._compilation.value(share)
                pieces = [piece._replace(record=cessions.shared(piece.record, factor)) for piece in pieces]
                if not link.options:
                    return pieces
                record, net_of = self.single(pieces, span)
                record = _capped(record, step.options, link.options.span)
            case spec.LayerTerm():
                assert isinstance(step, Layer)
                if step.has_column_figure:
                    raise UnsayableError(span, f"OED has no `{words_of(span)}`", "give the layer's figures as amounts")
                record, net_of = self.single(pieces, span)
                record = self._layered(record, step)
            case spec.FranchiseTerm():
                if not term.over or term.pays:
                    raise UnsayableError(span, f"OED has no `{words_of(span)}`", _FRANCHISE)
                record, net_of = self.single(pieces, span)
                record = cessions.with_franchise(record, self._compilation.value(term.threshold), span)
            case spec.SurplusTerm() | spec.ColumnShareTerm():
                raise UnsayableError(span, f"OED has no `{words_of(span)}`", _BY_RISK)
            case spec.RankedTerm() | spec.SlidingPayoutTerm():
                raise UnsayableError(span, f"OED has no `{words_of(span)}`", _OED_TERMS)
            case _:
                assert_never(term)
        return [Cession(record, net_of)]

    def _layered(self, record: Record, layer: Layer) -> Record:
        span, band = layer.span, LayerTerms(layer.limit, layer.attachment)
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
        record = _capped(record, layer.options, span)
        return cessions.shared(self._reinstated(record, layer), ONE if layer.part is None else layer.part)

    def _reinstated(self, record: Record, layer: Layer) -> Record:
        clause = layer.options.reinstatements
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
        annual = LayerTerms(layer.options.aal, layer.options.aad or ZERO)
        if reinstated.limit != layer.limit or record.aggregate != annual:
            cause = "another term cuts the limit that is reinstated"
            raise UnsayableError(clause.span, cause, "give the annual cap as `with aal`")
        if record.risk.limit and record.occurrence.limit and len(set(record.scope.values())) > 1:
            cause = "on a surplus treaty with two limits, OED cannot say which is reinstated"
            raise UnsayableError(clause.span, cause, "give the annual cap as `with aal`")
        prices = tuple(tier.price for tier in clause.tiers for _ in range(tier.times or 0))
        return record._replace(reinstatements=prices, type="PR" if on_risk else "CXL")


def _is_carried(option: spec.Option, options: Options) -> bool:
    match option:
        case spec.AnnualDeductible() | spec.ReinstatementOption():
            return True
        case spec.OccurrenceLimit() | spec.AnnualLimit():
            return option.only_for is None
        case spec.RiskWarranty():
            return options.least_risks == 1
        case spec.IndexOption() | spec.HoursOption() | spec.TermLimit():
            return False
    assert_never(option)


def _capped(record: Record, options: Options, span: Span) -> Record:
    record = cessions.with_occurrence(record, LayerTerms(options.occurrence_limit), span)
    return cessions.with_aggregate(record, LayerTerms(options.aal, options.aad or ZERO), span)
