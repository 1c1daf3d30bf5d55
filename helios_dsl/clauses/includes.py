"""A file's statements, with those of the files that it includes."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from helios_dsl import limits, spec
from helios_dsl.diagnostics import Diagnostic, HeliosError, Source, Span, error
from helios_dsl.files import DISK, FileReader
from helios_dsl.syntax.literals import read_text
from helios_dsl.syntax.to_spec import read_file
from helios_dsl.syntax.tokens import tokenize


class Wording(NamedTuple):
    """All that was parsed. The first document is the file itself."""

    documents: tuple[spec.FileSpec, ...]
    statements: tuple[spec.Statement, ...]
    diagnostics: tuple[Diagnostic, ...]
    # False if an include failed, so that an unknown name may only be out of sight.
    complete: bool
    reader: FileReader = DISK

    def of_kind(self, kind: type[spec.Wanted]) -> list[spec.Wanted]:
        return [statement for statement in self.statements if isinstance(statement, kind)]

    @property
    def characters(self) -> int:
        return sum(len(each.source.text) for each in self.documents)

    @property
    def lets(self) -> dict[str, spec.Amount | spec.ValueList]:
        """The value that is written for each `let`."""
        return {each.name.text: each.value for each in self.of_kind(spec.LetStatement)}


def beside(source: Source, path: str) -> str:
    """A path written in a file, which is relative to that file."""
    return os.path.join(os.path.dirname(source.name), path.replace("\\", "/"))


def is_json(source: Source) -> bool:
    return source.name.lower().endswith(".json")


def read_document(source: Source) -> spec.FileSpec:
    """One file, of wording or in the JSON form."""
    if not is_json(source):
        return read_file(source)
    from helios_dsl.syntax.from_json import read_json

    return read_json(source)


def read_wording(first: Source | spec.FileSpec, reader: FileReader = DISK) -> Wording:
    """Parses a file and all that it includes. A file reached by two ways counts once."""
    documents: list[spec.FileSpec] = []
    statements: list[spec.Statement] = []
    failures: list[Diagnostic] = []
    seen: set[str] = set()
    open_files: dict[str, str] = {}

    def visit(document: spec.FileSpec) -> None:
        source = document.source
        identity = reader.identity(source.name)
        documents.append(document)
        seen.add(identity)
        open_files[identity] = source.name
        for statement in document.statements:
            if not isinstance(statement, spec.IncludeStatement):
                statements.append(statement)
                continue
            try:
                include(statement, source)
            except HeliosError as failure:
                failures.extend(failure.diagnostics)
        del open_files[identity]

    def include(statement: spec.IncludeStatement, includer: Source) -> None:
        path = beside(includer, statement.path.replace("\0", ""))
        identity = reader.identity(path)
        if identity in open_files:
            cycle = [*list(open_files.values())[list(open_files).index(identity) :], path]
            message = f"these files include each other in a cycle: {' -> '.join(cycle)}"
            raise error("include-cycle", message, "move what they share to a file of its own", statement.span)
        if identity in seen:
            return
        size = sum(len(document.source.text) for document in documents)
        if len(seen) > limits.INCLUDED_FILES or size > limits.CONTRACT_CHARACTERS:
            message = (
                f"the includes are past the limit of {limits.INCLUDED_FILES} files "
                f"or {limits.CONTRACT_CHARACTERS:,} characters in all"
            )
            raise error("limit-exceeded", message, "include only what this file uses", statement.span)
        if not reader.has(path):
            message = f"cannot include {path}: there is no such file"
            raise error("missing-include", message, reader.missing_hint, statement.span)
        try:
            included = reader.source(path)
        except HeliosError as failure:
            cause = failure.diagnostics[0]
            raise error(cause.code, cause.message, cause.hint or "", statement.span) from None
        visit(read_document(included))

    visit(read_document(first) if isinstance(first, Source) else first)
    syntax = [diagnostic for document in documents for diagnostic in document.diagnostics]
    is_complete = not failures and not any(each.diagnostics and is_json(each.source) for each in documents)
    return Wording(tuple(documents), tuple(statements), (*syntax, *failures), is_complete, reader)


def with_replaced(wording: Wording, place: Span, new: spec.FileSpec) -> Wording:
    """The wording with other statements for those in a place. Nothing else is parsed again."""

    def is_there(span: Span | None) -> bool:
        return span is not None and span.source is place.source and place.start <= span.start < place.end

    statements = [each for each in wording.statements if not is_there(each.span)]
    # A statement's turn matters only among those of its own file.
    later = (
        n for n, each in enumerate(statements) if each.span.source is place.source and each.span.start > place.start
    )
    turn = next(later, len(statements))
    statements[turn:turn] = (each for each in new.statements if not isinstance(each, spec.IncludeStatement))
    defined = {spec.name_of(each) for each in new.statements if isinstance(each, spec.Definition)}
    left = tuple(each for each in wording.diagnostics if not is_there(each.span))
    # With no error left, no name is excused as broken or out of sight.
    documents = [each._replace(broken=each.broken - defined if left else frozenset()) for each in wording.documents]
    return Wording(tuple(documents), tuple(statements), left, wording.complete or not left, wording.reader)


def included_paths(source: Source) -> list[str]:
    """The paths that a file may include, as written. They are found without parsing, which is slow."""
    if is_json(source):
        return [each.path for each in read_document(source).statements if isinstance(each, spec.IncludeStatement)]
    tokens = tokenize(source)[0] if re.search(r"include\b", source.text, re.IGNORECASE) else []
    pairs = pairwise(tokens)
    return [read_text(path) for word, path in pairs if word.text.lower() == "include" and path.kind == "STRING"]


def with_includers(diagnostics: Iterable[Diagnostic], wording: Wording) -> Iterator[Diagnostic]:
    """The diagnostics, where one that lies in an included file gains each `include` that leads there."""
    includes: dict[str, Span | None] = {wording.documents[0].source.name: None}
    for document in wording.documents:
        for statement in document.statements:
            if isinstance(statement, spec.IncludeStatement):
                includes.setdefault(beside(document.source, statement.path), statement.span)
    for diagnostic in diagnostics:
        include, way = diagnostic.span, []
        while include and (include := includes.get(include.source.name)):
            way.append((include, "included here"))
        yield diagnostic._replace(related=tuple(dict.fromkeys((*diagnostic.related, *way)))) if way else diagnostic
