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

_HOMES = {
    "Diagnostic": "diagnostics",
    "HeliosError": "diagnostics",
    "Holding": "portfolios.holdings",
    "LossModel": "models.model",
    "Losses": "losses.table",
    "Optimum": "optimisation",
    "Outcome": "results.outcome",
    "Price": "pricing.prices",
    "Result": "results.result",
    "breakdown": "pricing.breakdown",
    "optimise": "optimisation",
    "price": "pricing.prices",
    "read_losses": "losses.reading",
    **dict.fromkeys(["Book", "portfolio"], "portfolios.book"),
    **dict.fromkeys(["ModelFit", "fit"], "pricing.model_fit"),
    **dict.fromkeys(["BurningCost", "ExperienceRate", "burn"], "pricing.burning_cost"),
    **dict.fromkeys(["Program", "check", "compile", "from_dict", "load", "model"], "program"),
    **dict.fromkeys(["ContractSummary", "LayerSummary"], "analysis.summaries"),
    **dict.fromkeys(["Diff", "diff"], "diffing"),
    **dict.fromkeys(["export_oed", "format", "import_oed"], "program"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return list(__all__)
