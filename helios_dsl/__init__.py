"""Helios: a language for reinsurance contracts.

The names in `__all__` are the public interface. Each is imported when first used, so that checking a
contract never loads numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from helios_dsl.version import __version__

if TYPE_CHECKING:
    from helios_dsl.diagnostics import Diagnostic, HeliosError
    from helios_dsl.losses.reading import read_losses
    from helios_dsl.losses.table import Losses
    from helios_dsl.optimisation import optimise
    from helios_dsl.pricing.breakdown import breakdown
    from helios_dsl.pricing.burning_cost import BurningCost, ExperienceRate, burn
    from helios_dsl.pricing.model_fit import ModelFit, fit
    from helios_dsl.pricing.prices import price
    from helios_dsl.program import Program, check, compile, load, model
    from helios_dsl.results.result import Result

__all__ = [
    "BurningCost",
    "Diagnostic",
    "ExperienceRate",
    "HeliosError",
    "Losses",
    "ModelFit",
    "Program",
    "Result",
    "__version__",
    "breakdown",
    "burn",
    "check",
    "compile",
    "fit",
    "load",
    "model",
    "optimise",
    "price",
    "read_losses",
]

_HOMES = {
    "Diagnostic": "diagnostics",
    "HeliosError": "diagnostics",
    "Losses": "losses.table",
    "Result": "results.result",
    "breakdown": "pricing.breakdown",
    "optimise": "optimisation",
    "price": "pricing.prices",
    "read_losses": "losses.reading",
    **dict.fromkeys(["ModelFit", "fit"], "pricing.model_fit"),
    **dict.fromkeys(["BurningCost", "ExperienceRate", "burn"], "pricing.burning_cost"),
    **dict.fromkeys(["Program", "check", "compile", "load", "model"], "program"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return list(__all__)
