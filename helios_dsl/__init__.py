"""Helios: a language for reinsurance contracts.

The names in `__all__` are the public interface. Each is imported when first used, so that checking a
contract never loads numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from helios_dsl.version import __version__

if TYPE_CHECKING:
    from helios_dsl.analysis.summaries import ContractSummary, LayerSummary
    from helios_dsl.diagnostics import Diagnostic, HeliosError
    from helios_dsl.diffing import Diff, diff
    from helios_dsl.losses.reading import read_losses
    from helios_dsl.losses.table import Losses
    from helios_dsl.models.model import LossModel
    from helios_dsl.optimisation import Optimum, optimise
    from helios_dsl.portfolios.book import Book, portfolio
    from helios_dsl.portfolios.holdings import Holding
    from helios_dsl.pricing.breakdown import breakdown
    from helios_dsl.pricing.burning_cost import BurningCost, ExperienceRate, burn
    from helios_dsl.pricing.model_fit import ModelFit, fit
    from helios_dsl.pricing.prices import Price, price
    from helios_dsl.program import Program, check, compile, export_oed, format, from_dict, import_oed, load, model
    from helios_dsl.results.outcome import Outcome
    from helios_dsl.results.result import Result

__all__ = [
    "Book",
    "BurningCost",
    "ContractSummary",
    "Diagnostic",
    "Diff",
    "ExperienceRate",
    "HeliosError",
    "Holding",
    "LayerSummary",
    "LossModel",
    "Losses",
    "ModelFit",
    "Optimum",
    "Outcome",
    "Price",
    "Program",
    "Result",
    "__version__",
    "breakdown",
    "burn",
    "check",
    "compile",
    "diff",
    "export_oed",
    "fit",
    "format",
    "from_dict",
    "import_oed",
    "load",
    "model",
    "optimise",
    "portfolio",
    "price",
    "read_losses",
]

_NAMES_IN = {
    "analysis.summaries": "ContractSummary LayerSummary",
    "diagnostics": "Diagnostic HeliosError",
    "diffing": "Diff diff",
    "losses.reading": "read_losses",
    "losses.table": "Losses",
    "models.model": "LossModel",
    "optimisation": "Optimum optimise",
    "portfolios.book": "Book portfolio",
    "portfolios.holdings": "Holding",
    "pricing.breakdown": "breakdown",
    "pricing.burning_cost": "BurningCost ExperienceRate burn",
    "pricing.model_fit": "ModelFit fit",
    "pricing.prices": "Price price",
    "program": "Program check compile export_oed format from_dict import_oed load model",
    "results.outcome": "Outcome",
    "results.result": "Result",
}
_HOMES = {name: module for module, names in _NAMES_IN.items() for name in names.split()}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return list(__all__)
