"""The requests that the server answers."""

import asyncio
import os
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from helios_dsl.diagnostics import HeliosError, Span
from helios_dsl.lsp.buffers import Buffers
from helios_dsl.lsp.completion import completions_at
from helios_dsl.lsp.cursor import cursor_at
from helios_dsl.lsp.hover import as_markdown, paragraphs_at
from helios_dsl.lsp.problems import problem, problems_in, quick_fixes
from helios_dsl.syntax.formatter import format_source
from helios_dsl.version import __version__

Params = TypeVar("Params")
Answer = TypeVar("Answer")

# Checking waits for a pause in the typing.
_PAUSE_SECONDS = 0.1


class HeliosServer(LanguageServer):
    def __init__(self) -> None:
        super().__init__("helios", __version__, types.TextDocumentSyncKind.Full)
        self._stale: set[str] = set()
        self._edits = 0

    @property
    def buffers(self) -> Buffers:
        return Buffers(self.workspace)

    async def check_after_pause(self, changed: str) -> None:
        """Any open file that has an `include` may read the one that changed, and any may be under its rules."""
        documents = self.workspace.text_documents.values()
        is_rule = any(each.uri == changed and "require" in each.source.lower() for each in documents)
        self._stale |= {x.uri for x in documents if is_rule or x.uri == changed or "include" in x.source.lower()}
        self._edits = edit = self._edits + 1
        await asyncio.sleep(_PAUSE_SECONDS)
        if edit == self._edits:
            stale, self._stale = self._stale, set()
            for document in list(self.workspace.text_documents.values()):
                if document.uri in stale:
                    self._publish(document.uri, document.version)

    def _publish(self, uri: str, version: int | None) -> None:
        buffers = self.buffers
        try:
            problems = problems_in(buffers.compiled(uri), buffers, uri)
        except HeliosError as refusal:
            problems = [problem(each, buffers) for each in refusal.diagnostics]
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, problems, version))


def _silent_on_refusal(
    answer: Callable[[HeliosServer, Params], Answer],
) -> Callable[[HeliosServer, Params], Answer | None]:
    """Text past a limit has its diagnostic already, and every hover over it need not fail as well."""

    @wraps(answer)
    def guarded(server: HeliosServer, params: Params) -> Answer | None:
        try:
            return answer(server, params)
        except HeliosError:
            return None

    return guarded


async def _changed(
    server: HeliosServer,
    params: types.DidOpenTextDocumentParams | types.DidChangeTextDocumentParams | types.DidSaveTextDocumentParams,
) -> None:
    await server.check_after_pause(params.text_document.uri)


async def _closed(server: HeliosServer, params: types.DidCloseTextDocumentParams) -> None:
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(params.text_document.uri, []))
    await server.check_after_pause(params.text_document.uri)


@_silent_on_refusal
def _hover(server: HeliosServer, params: types.HoverParams) -> types.Hover | None:
    buffers, uri = server.buffers, params.text_document.uri
    compilation = buffers.compiled(uri)
    cursor = cursor_at(compilation, buffers.offset(buffers.source(uri), params.position))
    if not cursor or not (paragraphs := paragraphs_at(compilation, cursor)):
        return None
    abilities = server.client_capabilities.text_document
    if abilities and abilities.hover and types.MarkupKind.Markdown in (abilities.hover.content_format or ()):
        contents = types.MarkupContent(types.MarkupKind.Markdown, as_markdown(paragraphs))
    else:
        contents = types.MarkupContent(types.MarkupKind.PlainText, "\n\n".join(paragraphs))
    return types.Hover(contents, buffers.range(cursor.token.span))


@_silent_on_refusal
def _definition(server: HeliosServer, params: types.DefinitionParams) -> types.Location | None:
    buffers, uri = server.buffers, params.text_document.uri
    compilation = buffers.compiled(uri)
    cursor = cursor_at(compilation, buffers.offset(buffers.source(uri), params.position))
    if cursor is None:
        return None
    if (path := cursor.included_path) and os.path.isfile(path):
        return types.Location(buffers.uri(path), types.Range(types.Position(0, 0), types.Position(0, 0)))
    span = compilation.treaty.definitions.get(cursor.name or "")
    return buffers.location(span) if span else None


@_silent_on_refusal
def _completion(server: HeliosServer, params: types.CompletionParams) -> list[types.CompletionItem]:
    buffers, uri = server.buffers, params.text_document.uri
    return completions_at(buffers.compiled(uri), buffers.offset(buffers.source(uri), params.position))


@_silent_on_refusal
def _formatting(server: HeliosServer, params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    """As `helios fmt`, a file that is excluded or has errors is left alone. Line ends stay as they are."""
    buffers, uri = server.buffers, params.text_document.uri
    if buffers.config(uri).excludes(buffers.source(uri).name) or buffers.compiled(uri).errors:
        return None
    source = buffers.source(uri)
    text = format_source(source)
    if text == source.text:
        return []
    line_end = "\r\n" if "\r\n" in server.workspace.get_text_document(uri).source else "\n"
    return [types.TextEdit(buffers.range(Span(source, 0, len(source.text))), text.replace("\n", line_end))]


@_silent_on_refusal
def _code_actions(server: HeliosServer, params: types.CodeActionParams) -> list[types.CodeAction]:
    buffers, uri = server.buffers, params.text_document.uri
    return quick_fixes(buffers.compiled(uri), buffers, uri, params.range)


def language_server() -> HeliosServer:
    server = HeliosServer()
    for event in (types.TEXT_DOCUMENT_DID_OPEN, types.TEXT_DOCUMENT_DID_CHANGE, types.TEXT_DOCUMENT_DID_SAVE):
        server.feature(event)(_changed)
    server.feature(types.TEXT_DOCUMENT_DID_CLOSE)(_closed)
    server.feature(types.TEXT_DOCUMENT_HOVER)(_hover)
    server.feature(types.TEXT_DOCUMENT_DEFINITION)(_definition)
    server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["."]))(_completion)
    server.feature(types.TEXT_DOCUMENT_FORMATTING)(_formatting)
    server.feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix]))(
        _code_actions
    )
    return server
