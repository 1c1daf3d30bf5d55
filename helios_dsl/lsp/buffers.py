"""The editor's open files as sources, and places in them as the protocol counts them."""

import os
import re

from lsprotocol import types
from pygls.uris import from_fs_path
from pygls.workspace import TextDocument, Workspace

from helios_dsl.analysis.config import NO_CONFIG, Config, Configs
from helios_dsl.clauses import compile_source
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.diagnostics import Source, Span
from helios_dsl.files import DISK, FileReader, read_source, source_from_text

_SOFT_HYPHEN = "\xad"


identity = DISK.identity


class _OpenFirst(FileReader):
    """An included file that is open is read as it stands in the editor."""

    def __init__(self, documents: dict[str, TextDocument]) -> None:
        self._documents = documents

    def source(self, path: str) -> Source:
        document = self._documents.get(identity(path))
        return _source(document, path) if document else read_source(path)


class Buffers:
    """Lines are counted here, since pygls also ends one at a form feed or U+2028, and the protocol does not."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._open = {identity(each.path): each for each in workspace.text_documents.values() if _is_file(each)}

    def source(self, uri: str) -> Source:
        document = self._workspace.get_text_document(uri)
        return _source(document, document.path if _is_file(document) else uri)

    def compiled(self, uri: str) -> Compilation:
        return compile_source(self.source(uri), _OpenFirst(self._open))

    def config(self, uri: str) -> Config:
        """Raises the faults of the file's `helios.toml`. A buffer that is no file has none."""
        document = self._workspace.get_text_document(uri)
        return Configs(_OpenFirst(self._open)).of(document.path) if _is_file(document) else NO_CONFIG

    def uri(self, path: str) -> str:
        document = self._open.get(identity(path))
        is_uri = path in self._workspace.text_documents
        return document.uri if document else path if is_uri else from_fs_path(os.path.abspath(path)) or path

    def location(self, span: Span) -> types.Location:
        return types.Location(self.uri(span.source.name), self.range(span))

    def range(self, span: Span) -> types.Range:
        return types.Range(self._position(span.source, span.start), self._position(span.source, span.end))

    def offset(self, source: Source, position: types.Position) -> int:
        """A position past the end of its line stands for that end."""
        lines = source.text.split("\n")
        if position.line >= len(lines):
            return len(source.text)
        offset, units = sum(len(line) + 1 for line in lines[: position.line]), 0
        for character in self._typed_line(source, position.line):
            units += self._workspace.position_codec.client_num_units(character)
            if units > position.character:
                break
            offset += character != _SOFT_HYPHEN
        return offset

    def _position(self, source: Source, offset: int) -> types.Position:
        line, column = source.position(offset)
        typed = self._typed_line(source, line - 1)
        end = column - 1
        if _SOFT_HYPHEN in typed:
            end = [*(index for index, each in enumerate(typed) if each != _SOFT_HYPHEN), len(typed)][end]
        return types.Position(line - 1, self._workspace.position_codec.client_num_units(typed[:end]))

    def _typed_line(self, source: Source, line: int) -> str:
        """A line as the editor has it, with the soft hyphens that a source has lost."""
        document = self._workspace.text_documents.get(source.name) or self._open.get(identity(source.name))
        if document and _SOFT_HYPHEN in document.source:
            return re.split(r"\r\n?|\n", document.source, maxsplit=line + 1)[line]
        return source.text.split("\n", line + 1)[line]


def _is_file(document: TextDocument) -> bool:
    return document.uri.startswith("file:")


def _source(document: TextDocument, name: str) -> Source:
    """A byte-order mark that the editor counts must stay, as a space, for the columns after it to be right."""
    text = document.source
    return source_from_text(" " + text[1:] if text.startswith("\ufeff") else text, name)
