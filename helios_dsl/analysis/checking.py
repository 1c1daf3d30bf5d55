"""All that `helios check` finds in a file."""

from helios_dsl.analysis.assertions import failed_assertions
from helios_dsl.analysis.bounds.upper import Bounds
from helios_dsl.analysis.lints import LINTS, findings
from helios_dsl.analysis.lints.waivers import after_waivers
from helios_dsl.clauses.compiler import Compilation, in_reading_order
from helios_dsl.diagnostics import Diagnostic


def check_compilation(compilation: Compilation) -> tuple[Diagnostic, ...]:
    """The compiler's diagnostics and, if none is an error, failed checks and lints. Raises nothing."""
    if compilation.errors:
        return compilation.diagnostics
    bounds = Bounds()
    found = [*failed_assertions(compilation.treaty, bounds), *findings(compilation, bounds)]
    unwaived = after_waivers(found, compilation.wording, LINTS)
    return in_reading_order([*compilation.diagnostics, *unwaived], compilation.wording)


def lints(compilation: Compilation) -> tuple[Diagnostic, ...]:
    """The lints' warnings alone, less those that are waived."""
    if compilation.errors:
        return ()
    unwaived = after_waivers(findings(compilation, Bounds()), compilation.wording, LINTS)
    return in_reading_order([each for each in unwaived if each.severity == "warning"], compilation.wording)
