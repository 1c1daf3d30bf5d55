"""Optional dependencies."""

from importlib.util import find_spec

from helios_dsl.diagnostics import error


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Refuse, with the install command, unless these modules can be imported."""
    for module in modules:
        if find_spec(module) is None:
            raise error(
                "missing-extra",
                f"{purpose} needs {module}, which is not installed",
                f"in your checkout of Helios, run: pip install '.[{extra}]'",
            )
