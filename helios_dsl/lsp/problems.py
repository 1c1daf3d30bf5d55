"""What `helios check` finds, as the protocol's diagnostics."""

from lsprotocol import types

from helios_dsl import spec
from helios_dsl.analysis.checking import check_compilation
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import Diagnostic, HeliosError, Span
from helios_dsl.lsp.buffers import Buffers

_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
}
_TOP = types.Range(types.Position(0, 0), types.Position(0, 0))


def problems_in(compilation: Compilation, buffers: Buffers, uri: str) -> list[types.Diagnostic]:
    """One in an included file is shown on the `include` that leads to it, and one in `helios.toml` at the top."""
    own = compilation.wording.documents[0].source
    try:
        config = buffers.config(uri)
    except HeliosError as fault:
        return [problem(each, buffers, Span(own, 0, 0)) for each in fault.diagnostics]
    if config.excludes(own.name):
        return []
    return [problem(each, buffers, _include_of(each, compilation)) for each in check_compilation(compilation, config)]


def problem(diagnostic: Diagnostic, buffers: Buffers, include: Span | None = None) -> types.Diagnostic:
    span, related, message = diagnostic.span, diagnostic.related, diagnostic.message
    if include and span:
        related = tuple(each for each in related if each[0] != include)
        span, related, message = include, ((span, "here"), *related), f"in {span!r}: {message}"
    return types.Diagnostic(
        range=buffers.range(span) if span else _TOP,
        message=f"{message}\nhint: {diagnostic.hint}" if diagnostic.hint else message,
        severity=_SEVERITIES[diagnostic.severity],
        code=diagnostic.code,
        source="helios",
        related_information=[types.DiagnosticRelatedInformation(buffers.location(at), text) for at, text in related],
    )


def quick_fixes(compilation: Compilation, buffers: Buffers, uri: str, asked: types.Range) -> list[types.CodeAction]:
    """The fixes of this file whose errors or edits lie on the lines asked about."""
    actions = []
    for diagnostic, fix in compilation.fixes.items():
        if fix.span.source != compilation.wording.documents[0].source:
            continue
        shown, edit = problem(diagnostic, buffers), types.TextEdit(buffers.range(fix.span), fix.text)
        if any(at.start.line <= asked.end.line and asked.start.line <= at.end.line for at in (shown.range, edit.range)):
            title = diagnostic.hint or ""
            actions.append(
                types.CodeAction(
                    title[:1].upper() + title[1:],
                    types.CodeActionKind.QuickFix,
                    diagnostics=[shown],
                    is_preferred=True,
                    edit=types.WorkspaceEdit({uri: [edit]}),
                )
            )
    return actions


def _include_of(diagnostic: Diagnostic, compilation: Compilation) -> Span | None:
    """The file's own `include` among the related places, where `with_includers` has put the way to the fault."""
    own = {each.span for each in compilation.wording.documents[0].statements if isinstance(each, spec.IncludeStatement)}
    return next((at for at, _ in diagnostic.related if at in own), None)
