"""A file's contracts as plain records, and the columns that they read."""

import math
from fractions import Fraction
from functools import partial

import attrs

from helios_dsl import spec
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.canonical import plainest
from helios_dsl.clauses import Compilation
from helios_dsl.spec.writing import Writer
from helios_dsl.terms.needs import needs_of
from helios_dsl.terms.predicates import column_key
from helios_dsl.terms.steps import Layer
from helios_dsl.terms.treaty import Contract, Treaty


@attrs.frozen(kw_only=True)
class LayerSummary:
    """One layer, at 100%. Unlimited is infinity, and an option that it lacks is None or empty."""

    basis: spec.Basis
    # None where the figure is read from a column.
    limit: float | None
    attachment: float | None
    # The part of it that the contract takes, before `placed`. None where a column gives that.
    share: float | None
    per: tuple[str, ...]
    # Each `where` and `during`, as wording.
    conditions: tuple[str, ...]
    occurrence_limit: float | None
    aad: float | None
    aal: float | None
    term_limit: float | None
    reinstatements: float | None
    # The count and the price of each tier.
    reinstatement_tiers: tuple[tuple[float, float], ...]
    pro_rata_time: bool
    # All that follows `with`, as wording.
    options: tuple[str, ...]


@attrs.frozen(kw_only=True)
class ContractSummary:
    """One contract. Its money is after `placed`, and unlimited is infinity."""

    title: str | None
    resolution: str
    # The fixed premium of one year.
    premium: float | None
    placed: float
    rate_on_line: float | None
    max_recovery: float
    net_of: tuple[str, ...]
    layers: tuple[LayerSummary, ...]


def contract_summaries(compilation: Compilation) -> dict[str, ContractSummary]:
    treaty = compilation.treaty
    bounds = treaty.remembered("bounds", lambda: Bounds(treaty.period))
    return {name: _contract(each, treaty, bounds) for name, each in treaty.contracts.items()}


def column_names(compilation: Compilation) -> tuple[str, ...]:
    """The columns that a file reads, in alphabetical order, each as it is first spelled."""
    spellings: dict[str, str] = {}
    for piece in spec.find(spec.Spec, *compilation.wording.statements):
        named = getattr(piece, "column", None), getattr(piece, "attaching_by", None), *getattr(piece, "columns", ())
        for name in filter(None, named):
            spellings.setdefault(column_key(name), name)
    keys = needs_of(compilation.treaty.roots, compilation.treaty.period).columns or ()
    return tuple(spellings.get(key, key) for key in sorted(keys))


def _contract(contract: Contract, treaty: Treaty, bounds: Bounds) -> ContractSummary:
    return ContractSummary(
        title=contract.title,
        resolution=str(contract.term.resolution),
        premium=_optional(contract.premium),
        placed=float(contract.placed),
        rate_on_line=_optional(contract.rate_on_line),
        max_recovery=_limit(bounds.by_trial(contract.term)),
        net_of=() if contract.protects_premium else tuple(name for name in treaty.contracts if name in contract.needs),
        layers=tuple(_layer(layer, treaty) for layer in contract.layers),
    )


def _layer(layer: Layer, treaty: Treaty) -> LayerSummary:
    options, link, reinstatements = layer.options, layer.link, layer.options.reinstatements
    tiers = reinstatements.tiers if reinstatements else ()
    narrowings, clauses = spec.rewritten((link.narrowings, link.option_list), partial(plainest, treaty))
    return LayerSummary(
        basis=layer.kind,
        limit=None if layer.limit_column else _limit(layer.limit),
        attachment=None if layer.attachment_column else float(layer.attachment),
        share=_optional(layer.share),
        per=layer.keys,
        conditions=tuple(map(Writer().narrowing, narrowings)),
        occurrence_limit=_optional(options.occurrence_limit),
        aad=_optional(options.aad),
        aal=_optional(options.aal),
        term_limit=_optional(options.term_limit),
        reinstatements=_limit(reinstatements.times) if reinstatements else None,
        reinstatement_tiers=tuple((_limit(tier.times), float(tier.price)) for tier in tiers),
        pro_rata_time=bool(reinstatements and reinstatements.pro_rata_time),
        options=tuple(map(Writer().option, clauses)),
    )


def _limit(amount: Fraction | int | None) -> float:
    return math.inf if amount is None else float(amount)


def _optional(amount: Fraction | None) -> float | None:
    return None if amount is None else float(amount)
