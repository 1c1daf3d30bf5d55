"""Warnings about wording that is valid, and most likely not what was meant."""

from collections.abc import Iterator

from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.lints.bands import bands_of
from helios_dsl.analysis.lints.cessions import over_ceded
from helios_dsl.analysis.lints.odd_layers import odd_layers
from helios_dsl.analysis.lints.reach import out_of_reach
from helios_dsl.analysis.lints.scale import out_of_scale
from helios_dsl.analysis.lints.slips import bases_as_keys, contract_slips, dates_outside_period, unused_names
from helios_dsl.analysis.lints.suffixes import lost_suffixes
from helios_dsl.analysis.lints.towers import gaps_and_overlaps, separate_periods
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import Diagnostic

# Each has a heading in docs/lints.md.
LINTS = {
    "lost-suffix",
    "out-of-scale",
    "odd-layer",
    "layer-gap",
    "layer-overlap",
    "over-ceded",
    "never-attaches",
    "idle-cap",
    "aal-mismatch",
    "missing-premium",
    "high-rate-on-line",
    "rising-slide",
    "corridor-share",
    "basis-as-key",
    "outside-period",
    "short-run-off",
    "separate-periods",
    "unused-name",
}


def findings(compilation: Compilation, bounds: Bounds) -> Iterator[Diagnostic]:
    """What the lints find in a compilation with no errors, before any waiver."""
    treaty = compilation.treaty
    lost = list(lost_suffixes(compilation))
    yield from lost
    # A lost suffix has said already why an amount is out of scale.
    yield from () if lost else out_of_scale(compilation)
    yield from contract_slips(compilation, bounds)
    yield from bases_as_keys(compilation)
    yield from dates_outside_period(compilation)
    yield from unused_names(compilation)
    contracts = treaty.contracts
    bands = {name: bands_of(each, len(contracts)) for name, each in contracts.items() if not each.protects_premium}
    yield from out_of_reach(treaty, bands, bounds)
    for names in [programme.contracts for programme in treaty.programmes.values()] or [tuple(bands)]:
        bought = [band for name in names for band in bands.get(name, ())]
        overlapping: set[str] = set()
        yield from gaps_and_overlaps(bought, treaty.period, overlapping)
        yield from odd_layers(bought, treaty.period)
        yield from separate_periods(bought, treaty.period)
        # An overlap has said already why those contracts pay too much.
        yield from over_ceded([band for band in bought if band.contract.name not in overlapping], treaty)
