"""What Helios says about a contract or its data: spans, codes, messages and hints."""

from helios_dsl.diagnostics.core import Diagnostic, HeliosError, Severity, error, note, warning
from helios_dsl.diagnostics.spans import Source, Span, printable
from helios_dsl.diagnostics.words import did_you_mean, listed, nearest, plural

__all__ = [
    "Diagnostic",
    "HeliosError",
    "Severity",
    "Source",
    "Span",
    "did_you_mean",
    "error",
    "listed",
    "nearest",
    "note",
    "plural",
    "printable",
    "warning",
]
