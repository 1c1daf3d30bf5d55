"""One finding, and the exception that carries findings."""

from collections.abc import Hashable, Iterable
from dataclasses import KW_ONLY
from typing import Any, Literal

from helios_dsl.diagnostics.keywords import for_the_caller
from helios_dsl.diagnostics.spans import Span, excerpt, printable
from helios_dsl.frozen import Frozen

Severity = Literal["error", "warning", "note"]


class Diagnostic(Frozen):
    """A finding. One about data has no span, and names the file and row in its message.

    `about` is for one whose message has figures that differ from run to run, so that a sweep tells it only once.
    """

    code: str
    severity: Severity
    _message: str
    _hint: str | None
    span: Span | None
    related: tuple[tuple[Span, str], ...]
    _: KW_ONLY
    _about: Hashable

    def __init__(
        self,
        code: str,
        severity: Severity,
        message: str,
        hint: str | None = None,
        span: Span | None = None,
        related: Iterable[tuple[Span, str]] = (),
        about: Hashable = None,
    ) -> None:
        super().__init__(code, severity, message, hint, span, tuple(related), _about=about)

    def _replace(self, **changes: Any) -> "Diagnostic":
        fields = {name.lstrip("_"): value for name, value in vars(self).items() if name != "_values"}
        return Diagnostic(**fields | changes)

    @property
    def message(self) -> str:
        return f"{path}: {self._message}" if (path := self.path) else self._message

    @property
    def hint(self) -> str | None:
        return self._hint and for_the_caller(self._hint)

    @property
    def path(self) -> str | None:
        """In a JSON contract, the path to the key, as `statements[0].cover.limit`. It has no line or column."""
        return self.span.path if self.span else None

    @property
    def file(self) -> str | None:
        return self.span.source.name if self.span else None

    @property
    def line(self) -> int | None:
        return self.span.line if self.span and not self.span.source.paths else None

    @property
    def column(self) -> int | None:
        return self.span.column if self.span and not self.span.source.paths else None

    def __str__(self) -> str:
        place = f"{self.span!r}: " if self.span else ""
        lines = [printable(f"{place}{self.severity}[{self.code}]: {self.message}")]
        if self.span:
            lines += excerpt(self.span)
        for span, label in self.related:
            elsewhere = f" ({span!r})" if span.source.name != self.file else ""
            lines += excerpt(span, label + elsewhere)
        if self.hint:
            lines.append(printable(f"  hint: {self.hint}"))
        return "\n".join(lines)


class HeliosError(Exception):
    """A fault in the contract, the data or the call. `diagnostics` says where, why and what to do."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


def error(
    code: str, message: str, hint: str, span: Span | None = None, related: Iterable[tuple[Span, str]] = ()
) -> HeliosError:
    """An exception to raise. The message gives the place and the cause, and the hint the fix."""
    return HeliosError([Diagnostic(code, "error", message, hint, span, related)])


def warning(
    code: str,
    message: str,
    hint: str | None = None,
    span: Span | None = None,
    related: Iterable[tuple[Span, str]] = (),
    *,
    about: Hashable = None,
) -> Diagnostic:
    return Diagnostic(code, "warning", message, hint, span, related, about)


def note(
    code: str, message: str, hint: str | None = None, span: Span | None = None, *, about: Hashable = None
) -> Diagnostic:
    return Diagnostic(code, "note", message, hint, span, about=about)


def identity_of(diagnostic: Diagnostic) -> Hashable:
    """What is equal for one finding in several runs, whatever its figures."""
    about, span = diagnostic._about, diagnostic.span
    return (diagnostic.code, span, about) if span or about else diagnostic
