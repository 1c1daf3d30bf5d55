"""A file's statements, with those of the files that it includes."""

import os
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from helios_dsl import limits, spec
from helios_dsl.diagnostics import Diagnostic, HeliosError, Source, error
from helios_dsl.files import read_source
from helios_dsl.syntax.to_spec import read_file

Reader = Callable[[str], Source]
Wanted = TypeVar("Wanted", bound=spec.Spec)


class Wording(NamedTuple):
    """All that was parsed. The first document is the file itself."""

    documents: tuple[spec.FileSpec, ...]
    statements: tuple[spec.Statement, ...]
    diagnostics: tuple[Diagnostic, ...]
    # False if an include failed, so that an unknown name may only be out of sight.
    complete: bool

    def of_kind(self, kind: type[Wanted]) -> list[Wanted]:
        return [statement for statement in self.statements if isinstance(statement, kind)]


def beside(source: Source, path: str) -> str:
    """A path written in a file, which is relative to that file."""
    return os.path.join(os.path.dirname(source.name), path.replace("\\", "/"))


def read_wording(source: Source, read: Reader = read_source) -> Wording:
    """A file reached by two ways counts once."""
    documents: list[spec.FileSpec] = []
    statements: list[spec.Statement] = []
    failures: list[Diagnostic] = []
    seen: set[str] = set()
    open_files: dict[str, str] = {}

    def visit(source: Source, identity: str) -> None:
        document = read_file(source)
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
        identity = os.path.realpath(path)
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
        if not os.path.isfile(path):
            hint = "the path is relative to the folder of the file that includes it"
            raise error("missing-include", f"cannot include {path}: there is no such file", hint, statement.span)
        try:
            included = read(path)
        except HeliosError as failure:
            cause = failure.diagnostics[0]
            raise error(cause.code, cause.message, cause.hint or "", statement.span) from None
        visit(included, identity)

    visit(source, os.path.realpath(source.name.replace("\0", "")))
    syntax = [diagnostic for document in documents for diagnostic in document.diagnostics]
    return Wording(tuple(documents), tuple(statements), (*syntax, *failures), not failures)
