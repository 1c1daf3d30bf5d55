"""All that `helios check` finds in a file."""

from helios_dsl.analysis.assertions import failed_assertions
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.lints import LINTS, findings
from helios_dsl.analysis.lints.waivers import after_waivers
from helios_dsl.clauses.compiler import Compilation, in_reading_order
from helios_dsl.diagnostics import Diagnostic, listed, warning


def check_compilation(compilation: Compilation) -> tuple[Diagnostic, ...]:
    """The compiler's diagnostics and, if none is an error, failed checks and lints. Raises nothing."""
    if compilation.errors:
        return compilation.diagnostics
    bounds = Bounds(compilation.treaty.period)
    found = [*failed_assertions(compilation.treaty, bounds), *findings(compilation, bounds)]
    unwaived = after_waivers(found, compilation.wording, LINTS)
    return in_reading_order([*compilation.diagnostics, *unwaived], compilation.wording)


def lints(compilation: Compilation) -> tuple[Diagnostic, ...]:
    """What a run warns of in the wording: the lints that are not waived, and `broken_requirements`."""

    def find() -> tuple[Diagnostic, ...]:
        unwaived = after_waivers(findings(compilation, Bounds(compilation.treaty.period)), compilation.wording, LINTS)
        found = [each for each in unwaived if each.severity == "warning" or each.code in LINTS]
        return in_reading_order([*found, *broken_requirements(compilation)], compilation.wording)

    return () if compilation.errors else compilation.treaty.remembered("lints", find)


def broken_requirements(compilation: Compilation) -> list[Diagnostic]:
    """A warning of each `require` that fails with new values for `let`s, which `helios check` never sees."""
    if not compilation.overrides or not compilation.treaty.requirements:
        return []
    changed = listed(f"`{name}`" for name in compilation.overrides)
    return [
        warning(
            each.code,
            f"with the value given to {changed}, a `require` fails: {each.message}",
            "give a value that meets it, or change the `require`",
            each.span,
        )
        for each in failed_assertions(compilation.treaty._replace(examples=()), Bounds(compilation.treaty.period))
    ]
