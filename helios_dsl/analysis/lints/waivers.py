"""`# allow: CODE`. A waiver holds for the statement that it is in, or just above, since line breaks mean nothing."""

import re
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from helios_dsl import spec
from helios_dsl.clauses.includes import Wording
from helios_dsl.diagnostics import Diagnostic, Span, did_you_mean, note, warning

_ALLOW = re.compile(r"#\s?\s?\s?allow\s?:", re.IGNORECASE)
_CODE = re.compile(r"\s*(,\s*)?(\w[\w-]*)")


class _Waiver(NamedTuple):
    code: str
    span: Span
    statement: Span | None


def after_waivers(diagnostics: Iterable[Diagnostic], wording: Wording, codes: Collection[str]) -> list[Diagnostic]:
    """The diagnostics that are not waived, and a word on each idle waiver. `codes` are those that can be."""
    waivers = [waiver for document in wording.documents for waiver in _waivers(document, codes)]
    by_statement: dict[tuple[str, Span | None], list[_Waiver]] = {}
    for waiver in waivers:
        by_statement.setdefault((waiver.code, waiver.statement), []).append(waiver)
    documents = {document.source.name: document for document in wording.documents}
    used: set[_Waiver] = set()
    kept = []
    for diagnostic in diagnostics:
        places = [diagnostic.span, *(span for span, _ in diagnostic.related)] if waivers else []
        statements = [_statement_of(span, documents[span.source.name]) for span in places if span]
        waived_by = [waiver for each in statements for waiver in by_statement.get((diagnostic.code, each), ())]
        if diagnostic.severity == "error" or not waived_by:
            kept.append(diagnostic)
        else:
            used.update(waived_by)
    for waiver in waivers:
        if waiver.code not in codes:
            hint = did_you_mean(waiver.code, codes, "give the code that a warning shows; errors cannot be waived")
            kept.append(warning("unknown-waiver", f"`{waiver.code}` is not the code of a lint", hint, waiver.span))
        elif waiver not in used and waiver.span.source is wording.documents[0].source:
            message = f"there is no `{waiver.code}` here to allow"
            kept.append(note("unused-waiver", message, "remove it, or move it to the statement meant", waiver.span))
    return kept


def waived_codes(document: spec.FileSpec, codes: Collection[str]) -> dict[Span | None, tuple[str, ...]]:
    """The codes that are waived for each statement, by its span."""
    found: dict[Span | None, set[str]] = {}
    for waiver in _waivers(document, codes):
        if waiver.code in codes:
            found.setdefault(waiver.statement, set()).add(waiver.code)
    return {span: tuple(sorted(own)) for span, own in found.items()}


def _waivers(document: spec.FileSpec, codes: Collection[str]) -> Iterator[_Waiver]:
    for comment in document.comments:
        for allow in _ALLOW.finditer(comment.text):
            position = allow.end()
            # After the codes comes the reason, if any.
            while (word := _CODE.match(comment.text, position)) and (
                position == allow.end() or word[2] in codes or (word[1] and "-" in word[2])
            ):
                span = Span(document.source, comment.start + word.start(2), comment.start + word.end(2))
                yield _Waiver(word[2].lower(), span, _statement_of(comment, document))
                position = word.end()


def _statement_of(place: Span, document: spec.FileSpec) -> Span | None:
    """The statement that the place is in, or on the last line of, or else the next."""
    statements, start = document.statements, place.start
    after = bisect_right(statements, start, key=lambda statement: statement.span.start)
    if after and document.source.text.find("\n", statements[after - 1].span.end, start) < 0:
        return statements[after - 1].span
    return statements[after].span if after < len(statements) else None
