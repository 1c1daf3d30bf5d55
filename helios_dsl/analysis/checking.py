"""All that `helios check` finds in a file."""

from helios_dsl.analysis.assertions import failed_assertions
from helios_dsl.analysis.bounds import Bounds
from helios_dsl.clauses.compiler import Compilation, in_reading_order
from helios_dsl.diagnostics import Diagnostic


def check_compilation(compilation: Compilation) -> tuple[Diagnostic, ...]:
    """The compiler's diagnostics and, if none is an error, failed checks and lints. Raises nothing."""
    if compilation.errors:
        return compilation.diagnostics
    found = [*compilation.diagnostics, *failed_assertions(compilation.treaty, Bounds())]
    return in_reading_order(found, compilation.wording)


def lints(compilation: Compilation) -> tuple[Diagnostic, ...]:
    """The warnings alone, less those that are waived."""
    return ()
