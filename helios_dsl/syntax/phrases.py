"""The parse tree. A phrase's kind is its rule in the grammar, and a token's kind its terminal."""

from collections.abc import Iterator
from typing import NamedTuple

from helios_dsl.diagnostics import Diagnostic, Source, Span

# The tokens that carry the writer's own words, unlike keywords and punctuation.
CONTENT = frozenset({"WORD", "NAME", "NUMBER", "DATE", "STRING"})


class Token(NamedTuple):
    kind: str
    text: str
    span: Span


class Phrase(NamedTuple):
    kind: str
    # Everything in it, in order, keywords and punctuation too.
    items: tuple["Phrase | Token", ...]
    span: Span

    @property
    def phrases(self) -> list["Phrase"]:
        return [item for item in self.items if isinstance(item, Phrase)]

    @property
    def words(self) -> list[Token]:
        """Its own names, numbers, dates and strings."""
        return [item for item in self.items if isinstance(item, Token) and item.kind in CONTENT]

    def has(self, kind: str) -> bool:
        return any(item.kind == kind for item in self.items)

    def find(self, kind: str) -> "Phrase | None":
        return next((item for item in self.items if isinstance(item, Phrase) and item.kind == kind), None)

    def descendants(self) -> Iterator["Phrase | Token"]:
        """This phrase and all inside it, in the order of the text."""
        stack: list[Phrase | Token] = [self]
        while stack:
            item = stack.pop()
            yield item
            if isinstance(item, Phrase):
                stack += reversed(item.items)


class Document(NamedTuple):
    """The statements that parsed, and an error for each one that did not."""

    source: Source
    statements: tuple[Phrase, ...]
    comments: tuple[Token, ...]
    diagnostics: tuple[Diagnostic, ...]
    # Names whose statements did not parse: their uses are not further errors.
    broken: frozenset[str]
