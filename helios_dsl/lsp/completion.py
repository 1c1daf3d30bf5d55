"""The words that the parser could take next, and the names that would make sense there."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from lsprotocol import types

from helios_dsl import spec
from helios_dsl.clauses.compiler import Compilation
from helios_dsl.clauses.families import FAMILIES
from helios_dsl.clauses.names import definitions_in
from helios_dsl.diagnostics import Source
from helios_dsl.syntax.parser import expected_at_end
from helios_dsl.syntax.phrases import Token
from helios_dsl.syntax.tokens import tokenize
from helios_dsl.syntax.vocabulary import STATEMENTS, keywords, spellings
from helios_dsl.terms.flows import FLOWS
from helios_dsl.terms.needs import needs_of
from helios_dsl.terms.treaty import FIGURES
from helios_dsl.text.currencies import CURRENCIES
from helios_dsl.text.dates import MONTHS

_Kind = types.CompletionItemKind
_AFTER_A_COUNT = ("HOUR", "LINE", "OCCURRENCE", "REINSTATEMENT", "RISK")
_ALWAYS_PLURAL = ("CLAIM", "EXPENSE")


def completions_at(compilation: Compilation, offset: int) -> list[types.CompletionItem]:
    """For the word being typed, whatever has been typed of it: the editor does the filtering."""
    name, text, _ = compilation.wording.documents[0].source
    line = text[text.rfind("\n", 0, offset) + 1 : offset]
    typed = re.split(r"\W", line)[-1]
    before = Source(name, text[: offset - len(typed)])
    tokens, comments = tokenize(before)
    in_comment = bool(comments) and comments[-1].span.end == len(before.text)
    if in_comment or typed[:1].isdigit():
        return []
    expected = expected_at_end(before)
    # A `let` may be named like a keyword, and then takes its place.
    found = [*_items(_keywords(tokens, expected), _Kind.Keyword), *_names(compilation, tokens, expected)]
    return list({item.label: item for item in found}.values())


def _items(
    labels: Iterable[str], kind: types.CompletionItemKind, detail: str | None = None
) -> list[types.CompletionItem]:
    return [types.CompletionItem(label, kind=kind, detail=detail) for label in labels]


def _keywords(tokens: Sequence[Token], expected: Collection[str]) -> Iterator[str]:
    last = tokens[-1].kind if tokens else None
    for kind in sorted(set(keywords().values()).intersection(expected)):
        word = spellings()[kind]
        if kind == "LOSS" and last == "STRING" and "LET" not in expected:
            yield "losses"
        elif kind in _ALWAYS_PLURAL:
            yield f"{word}s"
        else:
            yield word
            if kind == "REINSTATEMENT" or (kind in _AFTER_A_COUNT and last == "NUMBER" and "LET" not in expected):
                yield f"{word}s"


def _kind_of(definition: spec.Definition) -> str:
    is_list = isinstance(definition, spec.LetStatement) and isinstance(definition.value, spec.ValueList)
    return "list" if is_list else spec.keyword_of(definition)


def _names(compilation: Compilation, tokens: Sequence[Token], expected: Collection[str]) -> list[types.CompletionItem]:
    treaty = compilation.treaty
    words = [token.text.lower() for token in tokens]
    last = words[-1] if words else ""
    statement = next((word for word in reversed(words) if keywords().get(word) in STATEMENTS), "")

    def defined(*kinds: str) -> list[types.CompletionItem]:
        definitions = definitions_in(compilation.wording.statements, [])
        found = ((name, _kind_of(definition)) for name, definition in definitions.items())
        return [types.CompletionItem(name, kind=_Kind.Variable, detail=kind) for name, kind in found if kind in kinds]

    if "WORD" in expected:
        if last == "currency" or words[-2:] == ["exchange", "rate"]:
            return _items(sorted(CURRENCIES), _Kind.Unit)
        if last in ("expect", "require"):
            return [*defined("contract", "programme"), *_items(("ceded", "net"), _Kind.Variable, "result")]
        if statement == "model" and "season" in words and "STRING" not in expected and last != "model":
            return _items((month[:3].title() for month in MONTHS), _Kind.Constant, "month")
        if last == ".":
            attributes = {"require": FIGURES, "example": (*FIGURES, *FLOWS, "expenses", "ceded", "net")}
            return _items(attributes.get(statement, ["reinstatement_premium", "premium"]), _Kind.Property)
        if "STRING" in expected and "NUMBER" not in expected:
            terms = [each.term for each in treaty.contracts.values()] + [each.term for each in treaty.covers.values()]
            columns = sorted(filter(str.isidentifier, needs_of(terms, None).columns or ()))
            return _items(columns, _Kind.Field, "column")
    if "NAME" not in expected or "LET" in expected:
        return []
    if last == "in":
        return defined("list")
    if statement == "model":
        families = _items(FAMILIES, _Kind.Function)
        return [*families, *defined("let")] if "UNLIMITED" in expected else families
    if "UNLIMITED" in expected:
        return defined("let")
    return (
        defined("contract")
        if statement in ("programme", "program") or last == "deemed"
        else defined("contract", "cover")
    )
