"""Warnings about wording that is valid, and most likely not what was meant."""

from collections.abc import Iterator

from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.lints.bands import bands_of
from helios_dsl.analysis.lints.cessions import over_ceded
from helios_dsl.analysis.lints.reach import out_of_reach
from helios_dsl.analysis.lints.slips import contract_slips, dates_outside_period, unused_names
from helios_dsl.analysis.lints.suffixes import lost_suffixes
from helios_dsl.analysis.lints.towers import gaps_and_overlaps
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import Diagnostic

# Each has a heading in docs/lints.md.
LINTS = {
    "lost-suffix": "An amount that is tiny beside its neighbours, as if it had lost its k or M",
    "layer-gap": "A gap between layers on the same losses",
    "layer-overlap": "Layers that pay for the same part of a loss",
    "over-ceded": "Contracts that together can pay more than the loss",
    "never-attaches": "A layer or a condition that no loss can reach",
    "idle-cap": "A limit that can never bind",
    "aal-mismatch": "An annual aggregate limit that disagrees with the reinstatements",
    "missing-premium": "Paid reinstatements with no premium",
    "high-rate-on-line": "A rate on line above 100%",
    "rising-slide": "A sliding commission that rises with the loss ratio",
    "outside-period": "Dates outside the period",
    "unused-name": "A `let` or a `cover` that nothing uses",
}


def findings(compilation: Compilation, bounds: Bounds) -> Iterator[Diagnostic]:
    """For a compilation with no errors, before any waiver."""
    treaty = compilation.treaty
    yield from lost_suffixes(compilation)
    yield from contract_slips(compilation, bounds)
    yield from dates_outside_period(compilation)
    yield from unused_names(compilation)
    bands = {name: bands_of(contract) for name, contract in treaty.contracts.items() if not contract.protects_premium}
    yield from out_of_reach(treaty, bands, bounds)
    for names in [programme.contracts for programme in treaty.programmes.values()] or [tuple(bands)]:
        bought = [band for name in names for band in bands.get(name, ())]
        overlapping: set[str] = set()
        yield from gaps_and_overlaps(bought, treaty.period, overlapping)
        # An overlap has said already why those contracts pay too much.
        yield from over_ceded([band for band in bought if band.contract.name not in overlapping], treaty)
