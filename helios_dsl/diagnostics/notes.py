"""What is said beside a run's figures. A note keeps its severity until a user gets it as text."""

from collections.abc import Iterable, Mapping
from typing import Any

from helios_dsl.diagnostics.core import Diagnostic, Severity
from helios_dsl.frozen import Frozen


class Note(Frozen):
    """One of the `notes` of a summary. As a string, it is what the JSON has."""

    text: str
    severity: Severity = "note"

    @staticmethod
    def of(diagnostic: Diagnostic) -> "Note":
        place = f" ({diagnostic.file}, line {diagnostic.line})" if diagnostic.line else ""
        hint = f"; {diagnostic.hint}" if diagnostic.hint else ""
        return Note(f"{diagnostic.message}{place}{hint}", diagnostic.severity)

    def __str__(self) -> str:
        return f"warning: {self.text}" if self.severity == "warning" else self.text


def notes_from(diagnostics: Iterable[Diagnostic]) -> list[Note]:
    return list(map(Note.of, diagnostics))


def note_text(diagnostic: Diagnostic) -> str:
    return str(Note.of(diagnostic))


def published(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A summary as plain JSON, with its notes as strings."""
    return {**summary, "notes": list(map(str, summary["notes"]))}
