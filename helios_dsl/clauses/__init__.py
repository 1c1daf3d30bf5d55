"""Each market clause as an expansion into core nodes; names and types."""

from helios_dsl.clauses.compiler import Compilation
from helios_dsl.clauses.includes import read_wording
from helios_dsl.diagnostics import Source
from helios_dsl.files import DISK, FileReader

__all__ = ["Compilation", "compile_source"]


def compile_source(source: Source, reader: FileReader = DISK) -> Compilation:
    """Compiles a file and its includes. A fault in the text raises nothing, and is in the `diagnostics`."""
    return Compilation(read_wording(source, reader))
