"""What a conversion has to say: each thing that it left out, assumed, or could not carry over."""

from helios_dsl.diagnostics import Diagnostic, HeliosError, Span, listed

# Invisible, but part of the spelling of some scripts.
_JOINERS = "\u200c\u200d"


class OedFindings:
    """Collects a conversion's findings. `about` is the label of the OED contract that one concerns, if any."""

    def __init__(self, *, lossy: bool) -> None:
        self._lossy = lossy
        self._subjects: dict[Diagnostic, dict[str | None, None]] = {}
        self._by_subject: dict[str | None, dict[Diagnostic, None]] = {}

    def note(self, code: str, message: str, about: str | None = None) -> None:
        self._add(Diagnostic(code, "note", message), about)

    def warn(
        self, code: str, message: str, hint: str | None = None, about: str | None = None, span: Span | None = None
    ) -> None:
        self._add(Diagnostic(code, "warning", message, hint, span), about)

    def omit(self, message: str, hint: str, without: str, about: str | None = None, span: Span | None = None) -> None:
        """Something that changes what is paid. `without` says what --lossy does about it."""
        if self._lossy:
            self._add(Diagnostic("not-carried", "warning", f"{message}; {without}", hint, span), about)
        else:
            self._add(Diagnostic("not-carried", "error", message, f"{hint}. With --lossy, {without}", span), about)

    def about(self, subject: str | None) -> list[Diagnostic]:
        return list(self._by_subject.get(subject, ()))

    def settle(self) -> tuple[Diagnostic, ...]:
        """One diagnostic for each distinct finding. Raises them all if one is an error."""
        diagnostics = []
        for finding, subjects in self._subjects.items():
            labels = [subject for subject in subjects if subject]
            labelled = finding._replace(message=f"ReinsNumber {listed(labels)}: {finding.message}")
            diagnostics.append(labelled if labels else finding)
        if any(diagnostic.severity == "error" for diagnostic in diagnostics):
            raise HeliosError(sorted(diagnostics, key=lambda diagnostic: diagnostic.severity == "error"))
        return tuple(diagnostics)

    def _add(self, finding: Diagnostic, about: str | None) -> None:
        self._subjects.setdefault(finding, {})[about] = None
        self._by_subject.setdefault(about, {})[finding] = None


def shown(text: str) -> str:
    """A user's text inside a message: one short line."""
    return f"`{one_line(text if len(text) <= 60 else text[:57] + '...')}`"


def one_line(text: str) -> str:
    return "".join(each if each.isprintable() or each in _JOINERS else " " for each in text)
