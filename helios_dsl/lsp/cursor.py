"""What the cursor is on."""

from typing import NamedTuple

from helios_dsl.clauses.compiler import Compilation
from helios_dsl.clauses.includes import beside
from helios_dsl.syntax.literals import read_text
from helios_dsl.syntax.parser import parse
from helios_dsl.syntax.phrases import Phrase, Token
from helios_dsl.syntax.vocabulary import DEFINITIONS


class Cursor(NamedTuple):
    # From the statement inwards.
    phrases: tuple[Phrase, ...]
    token: Token

    @property
    def name(self) -> str | None:
        """The name that is used or defined here. A column or a value may be spelled like one, and is none."""
        phrase = self.phrases[-1]
        is_first_word = phrase.kind.upper() in (*DEFINITIONS, "PATH") and self.token is phrase.words[0]
        is_use = phrase.kind == "name" or (self.token.kind == "NAME" and phrase.kind not in ("call", "named_argument"))
        return self.token.text if is_first_word or is_use else None

    @property
    def included_path(self) -> str | None:
        statement = self.phrases[0]
        return beside(statement.span.source, read_text(statement.words[0])) if statement.kind == "include" else None


def cursor_at(compilation: Compilation, offset: int) -> Cursor | None:
    """Just after a word counts as on it, even where a comma or a bracket follows."""
    statements = parse(compilation.wording.documents[0].source).statements
    here, before = (_on_character(statements, each) for each in (offset, offset - 1))
    return before if before and (here is None or not any(map(str.isalnum, here.token.text))) else here


def _on_character(items: tuple[Phrase | Token, ...], offset: int) -> Cursor | None:
    phrases: list[Phrase] = []
    while item := next((each for each in items if each.span.start <= offset < each.span.end), None):
        if isinstance(item, Token):
            return Cursor(tuple(phrases), item)
        phrases.append(item)
        items = item.items
    return None
