"""Each market clause as an expansion into core nodes; names and types."""

from helios_dsl.clauses.compiler import Compilation
from helios_dsl.clauses.includes import read_wording
from helios_dsl.diagnostics import Source
from helios_dsl.files import DISK, FileReader

__all__ = ["Compilation", "compile_source"]


def compile_source(source: Source, reader: FileReader = DISK) -> Compilation:
    """Raises nothing for a fault in the text: see the compilation's `diagnostics`."""
    return Compilation(read_wording(source, reader))
